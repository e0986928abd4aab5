//! However a stream is cut up it gives the same messages, and however it is damaged it causes no panic.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

use super::*;

/// A port, the bytes of each side, and the number of messages in them.
fn conversation(kind: usize) -> (u16, [Bytes; 2], usize) {
    let http = &mut Http2::default();
    match kind {
        0 => (DIAMETER, [[0, 1, 2].map(diameter).concat(), [3, 4].map(diameter).concat()], 5),
        1 => {
            let response = "SIP/2.0 200 OK\r\nl: 0\r\n\r\n";
            (SIP, [cat![sip(0, "a\r\n\r\nb"), "\r\n\r\n", sip(1, "")], cat!["\r\n", response, response]], 4)
        }
        2 => {
            let chunked = "HTTP/1.1 201 Created\r\nTransfer-Encoding: chunked\r\n\r\n1\r\n{\r\n1\r\n}\r\n0\r\n\r\n";
            let rest = "HTTP/1.1 204 No Content\r\nContent-Length: 4\r\n\r\nnullHTTP/1.1 200 OK\r\n\r\n[]";
            (SBI, [http1_post(CREATE, JSON).repeat(3).into(), cat![chunked, rest]], 6)
        }
        _ => {
            let [(_, preface), (_, settings), (_, ack)] = Http2::opening();
            let requests = [1, 3, 5].map(|stream| http2_request(http, stream, "PUT", CREATE, JSON));
            let responses = [3, 1, 5].map(|stream| http2_response(http, stream, "201", "{}"));
            (SBI, [cat![preface, ack, requests.concat()], cat![settings, responses.concat()]], 6)
        }
    }
}

/// Segments of the given sizes in turn, each of which also repeats some bytes before it.
fn segmented(tcp: &mut Tcp, side: Side, bytes: &[u8], cuts: &[(usize, usize)]) -> Vec<Bytes> {
    let (mut frames, mut at) = (Vec::new(), 0);
    for &(size, overlap) in cuts.iter().cycle() {
        if at == bytes.len() {
            break;
        }
        let (start, end) = (at.saturating_sub(overlap), bytes.len().min(at + size));
        tcp.next[side as usize] = tcp.next[side as usize].wrapping_sub((at - start) as u32);
        frames.push(tcp.segment(side, Tcp::ACK, &bytes[start..end]));
        at = end;
    }
    frames
}

fn replay(port: u16, sides: &[Bytes; 2], cuts: &[(usize, usize)], disturb: impl Fn(&mut Vec<Bytes>)) -> Tap {
    let (mut tap, mut tcp) = Tap::opened(port);
    for side in [Client, Server] {
        let mut frames = segmented(&mut tcp, side, &sides[side as usize], cuts);
        disturb(&mut frames);
        tap.see(frames);
    }
    tap.see(tcp.close(Client));
    tap.finish();
    tap
}

fn cuts() -> impl Strategy<Value = Vec<(usize, usize)>> {
    vec((prop_oneof![1..4usize, 1..200usize], prop_oneof![3 => Just(0), 1 => 0..20usize]), 1..8)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 600, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_segmenting_reordering_and_doubling_gives_the_same_messages(
        kind in 0..4usize,
        odd_port: bool,
        cuts in cuts(),
        copies in vec(any::<Index>(), 0..6),
        swaps in vec(any::<(Index, Index)>(), 0..12),
    ) {
        let (port, sides, count) = conversation(kind);
        let expected = replay(port, &sides, &[(1400, 0)], |_| {}).messages();
        let tap = replay(if odd_port { ODD } else { port }, &sides, &cuts, |frames| {
            copies.iter().for_each(|copy| frames.push(copy.get(frames).clone()));
            let length = frames.len();
            swaps.iter().for_each(|(a, b)| frames.swap(a.index(length), b.index(length)));
        });
        prop_assert_eq!(expected.len(), count);
        prop_assert_eq!(tap.messages(), expected);
        prop_assert!(tap.undecoded().iter().all(|&reason| reason == Undecoded::Duplicate), "{:?}", tap.undecoded());
    }

    #[test]
    fn loss_never_gives_a_wrong_header_or_a_second_copy(cuts in cuts(), losses in vec(any::<Index>(), 1..4)) {
        let (port, sides, _) = conversation(3);
        let tap = replay(port, &sides, &cuts, |frames| {
            losses.iter().for_each(|lost| if !frames.is_empty() { frames.remove(lost.index(frames.len())); });
        });
        let mut seen = std::collections::HashSet::new();
        for ((origin, _), text) in tap.seen.payloads.iter().zip(tap.texts()) {
            let words: Vec<_> = text.split(' ').collect();
            let (start, target) = if origin.dst.port() == port { ("PUT", CREATE) } else { ("201", "-") };
            prop_assert!(["?", start].contains(&words[1]) && ["?", target].contains(&words[2]), "{text}");
            prop_assert!(seen.insert((origin.forward, words[0].to_owned())), "{text} twice");
        }
    }

    #[test]
    fn damaged_streams_and_headers_never_panic(
        kind in 0..4usize,
        cuts in cuts(),
        in_streams in vec(any::<(Index, u8)>(), 0..10),
        in_headers in vec((any::<Index>(), 4..14usize, any::<u8>()), 0..4),
    ) {
        let (port, mut sides, _) = conversation(kind);
        for (turn, &(at, byte)) in in_streams.iter().enumerate() {
            *at.get_mut(&mut sides[turn % 2]) = byte;
        }
        let mut tap = replay(port, &sides, &cuts, |frames| {
            in_headers.iter().for_each(|&(frame, at, byte)| frame.get_mut(frames)[ETHERNET_HEADER + 20 + at] = byte);
        });
        let before = tap.messages().len();
        tap.send(&mut connection(DIAMETER), Client, diameter(9));
        prop_assert_eq!(tap.messages().split_off(before), [diameter(9)]);
    }
}
