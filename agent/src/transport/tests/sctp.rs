//! The chunks of one association.

use coretap_synth::wire::chunk;

use super::Side::{Client, Server};
use super::*;

const UNORDERED: u8 = 4;

/// The first elements of an Initial UE Message of S1AP, and of one of NGAP.
const S1AP: [u8; 20] = [0, 12, 0x40, 16, 0, 0, 2, 0, 8, 0, 2, 0, 1, 0, 26, 0, 3, 2, 7, 0x43];
const NGAP: [u8; 20] = [0, 15, 0x40, 16, 0, 0, 2, 0, 85, 0, 2, 0, 1, 0, 38, 0, 3, 2, 0x7e, 0];
const SGSAP: [u8; 11] = [0x0c, 1, 8, 0x09, 0x10, 0x10, 0, 0, 0, 0, 0x10];

fn diameter() -> Bytes {
    cat![[1, 0, 0, 32, 0x80, 0, 1, 24], [0; 12], [0, 0, 1, 8, 0x40, 0, 0, 11], "hss\0"]
}

fn protocol_of(port: u16, ppid: u32, message: &[u8]) -> Result<Protocol, Undecoded> {
    let mut association = Sctp::new(end("10.0.1.1:50000"), SocketAddr::new([10, 0, 0, 9].into(), port));
    let seen = read(association.send(Client, 0, ppid, message));
    seen.protocols().pop().ok_or_else(|| seen.undecoded()[0])
}

#[test]
fn the_protocol_goes_by_ppid_then_port_then_content() {
    assert_eq!(protocol_of(36412, 60, b"x"), Ok(Protocol::Ngap));
    assert_eq!(protocol_of(1, 18u32.swap_bytes(), b"x"), Ok(Protocol::S1ap));
    assert_eq!(protocol_of(1, 46, b"x"), Ok(Protocol::Diameter));
    let by_port =
        [(36412, Protocol::S1ap), (38412, Protocol::Ngap), (29118, Protocol::Sgsap), (3868, Protocol::Diameter)];
    by_port.into_iter().for_each(|(port, protocol)| assert_eq!(protocol_of(port, 0, b"x"), Ok(protocol)));
    assert_eq!(protocol_of(1, 0, &S1AP), Ok(Protocol::S1ap));
    assert_eq!(protocol_of(1, 0, &NGAP), Ok(Protocol::Ngap));
    assert_eq!(protocol_of(1, 0, &SGSAP), Ok(Protocol::Sgsap));
    assert_eq!(protocol_of(1, 0, &diameter()), Ok(Protocol::Diameter));
    assert_eq!(protocol_of(1, 0, &invite(0)), Ok(Protocol::Sip));
}

#[test]
fn other_protocols_are_counted_and_not_mistaken() {
    const X2AP: u32 = 27;
    let m3ua = [1, 0, 3, 1, 0, 0, 0, 8];
    assert_eq!(protocol_of(36412, X2AP, &S1AP), Err(Undecoded::UnknownPayload));
    assert_eq!(protocol_of(36422, 0, &S1AP), Err(Undecoded::UnknownPayload));
    assert_eq!(protocol_of(2905, 3, &m3ua), Err(Undecoded::UnknownPayload));
    assert_eq!(protocol_of(5868, 0, &[23, 0xfe, 0xfd, 0, 1]), Err(Undecoded::Tls));
}

#[test]
fn a_retransmission_is_counted_and_gives_no_second_payload() {
    let mut s1 = s1();
    let [one, two] = ["one", "two"].map(|text| s1.data_chunk(Client, WHOLE, 0, PPID_S1AP, text.as_bytes()));
    let seen =
        Tap::new().feed([s1.packet(Client, &one)]).wait(3000).feed([s1.packet(Client, &cat![one, two])]).finish();
    assert_eq!((seen.messages(), seen.undecoded()), (vec![&b"one"[..], b"two"], vec![Undecoded::Duplicate]));
}

#[test]
fn a_skipped_tsn_is_a_gap_at_once_and_is_still_delivered_late() {
    let mut s1 = s1();
    s1.next_tsn[0] = u32::MAX - 1;
    let [before, one, two, three] = ["before", "one", "two", "three"].map(|text| data(&mut s1, Client, text));
    let seen = read([&one, &three, &two, &before, &two]);
    assert_eq!(seen.frames(), [1, 2, 3, 4]);
    assert_eq!(seen.gaps(), [(seen.payloads[1].0, Some(Protocol::S1ap), seen.payloads[0].0.time)]);
}

#[test]
fn tsns_wrap_around_without_a_gap() {
    let mut s1 = s1();
    s1.next_tsn[0] = u32::MAX - 1;
    let handshake = s1.handshake();
    let seen = read(handshake.into_iter().chain((0..4).map(|_| data(&mut s1, Client, "same"))));
    assert_eq!((seen.payloads.len(), seen.notices), (4, vec![]));
}

#[test]
fn a_sack_of_unseen_data_is_one_gap_in_the_other_direction() {
    let mut s1 = s1();
    let handshake = s1.handshake();
    data(&mut s1, Client, "lost");
    let seen = read(handshake.into_iter().chain([s1.sack(Server), s1.sack(Server), data(&mut s1, Client, "next")]));
    let [(gap, ..)] = seen.gaps()[..] else { panic!("{:?}", seen.notices) };
    assert_eq!((gap.frame.0, gap.src, gap.forward), (5, s1.ends[0], seen.payloads[0].0.forward));
}

#[test]
fn a_gap_block_of_unseen_data_is_a_gap() {
    let mut s1 = s1();
    let sack = chunk(Sctp::SACK, 0, &cat![s1.next_tsn[0].to_be_bytes(), [0; 4], [0, 1, 0, 0], [0, 2, 0, 3]]);
    assert_eq!(read([data(&mut s1, Client, "one"), s1.packet(Server, &sack)]).gaps().len(), 1);
}

#[test]
fn tsns_that_the_sender_gives_up_are_no_gap() {
    const FORWARD_TSN: u8 = 192;
    let mut s1 = s1();
    let [first, _] = ["one", "abandoned"].map(|text| data(&mut s1, Client, text));
    let forward = s1.packet(Client, &chunk(FORWARD_TSN, 0, &(s1.next_tsn[0] - 1).to_be_bytes()));
    assert_eq!(read([first, forward, data(&mut s1, Client, "three")]).notices, []);
}

#[test]
fn unordered_fragments_are_joined() {
    let mut s1 = s1();
    let [a, b, c] = [(Sctp::BEGIN, "a"), (0, "b"), (Sctp::END, "c")]
        .map(|(flags, part)| s1.data_chunk(Client, flags | UNORDERED, 1, PPID_S1AP, part.as_bytes()));
    assert_eq!(read([c, a, b].map(|chunk| s1.packet(Client, &chunk))).messages(), [b"abc"]);
}

#[test]
fn interleaved_messages_are_joined_by_stream_and_message_id() {
    let s1 = s1();
    let part = |tsn: u32, flags, stream: u8, ppid_or_number: u32, text: &str| {
        let value = cat![tsn.to_be_bytes(), [0, stream, 0, 0], [0; 4], ppid_or_number.to_be_bytes(), text];
        s1.packet(Client, &chunk(64, flags, &value))
    };
    let seen = read([
        part(1, Sctp::BEGIN, 1, 60, "a"),
        part(2, Sctp::BEGIN, 2, 60, "x"),
        part(3, Sctp::BEGIN | UNORDERED, 1, 60, "u"),
        part(6, Sctp::END, 1, 2, "c"),
        part(4, Sctp::END, 2, 1, "y"),
        part(5, 0, 1, 1, "b"),
        part(7, Sctp::END | UNORDERED, 1, 1, "v"),
    ]);
    assert_eq!((seen.messages(), seen.protocols()), (vec![&b"xy"[..], b"abc", b"uv"], vec![Protocol::Ngap; 3]));
}

#[test]
fn a_message_that_lost_a_fragment_is_counted_once_and_spoils_no_other() {
    let mut s1 = s1();
    let [broken, whole] = [1, 2].map(|fill| s1.send(Client, 0, PPID_S1AP, &[fill; 5000]));
    let mut tap = Tap::new();
    tap.feed(&broken[..3]).feed(&whole).wait(61_000);
    assert_eq!((tap.seen.messages(), tap.seen.undecoded()), (vec![&[2; 5000][..]], vec![Undecoded::Incomplete]));
}

#[test]
fn an_oversized_message_is_refused() {
    let seen = read(s1().send(Client, 0, PPID_S1AP, &vec![0; (1 << 20) + 1]));
    assert_eq!((seen.payloads.len(), seen.undecoded()), (0, vec![Undecoded::TooLarge]));
}

#[test]
fn a_message_that_never_ends_is_shed() {
    let mut s1 = s1();
    let packet = |_| {
        let chunks: Bytes = (0..1000).flat_map(|_| s1.data_chunk(Client, 0, 0, PPID_S1AP, b"x")).collect();
        s1.packet(Client, &chunks)
    };
    assert!(read((0..70).map(packet)).has_shed("sctp-fragments"));
}

#[test]
fn a_cut_bundle_gives_its_whole_chunks_and_a_gap() {
    let mut s1 = s1();
    let bundle = [1, 2].map(|fill| s1.data_chunk(Client, WHOLE, 0, PPID_S1AP, &[fill; 24])).concat();
    for snap_length in [86, 88, 96, 110] {
        let seen = read_snapped(snap_length, [s1.packet(Client, &bundle)]);
        assert_eq!((seen.messages(), seen.undecoded()), (vec![&[1; 24][..]], vec![Undecoded::Truncated]));
        assert_eq!(seen.gaps().len(), 1);
    }
    assert_eq!(read_snapped(52, s1.heartbeat(Client)).undecoded(), []);
}

#[test]
fn a_chunk_of_impossible_length_is_malformed() {
    let s1 = s1();
    for length in [0, 8, 200] {
        let seen = read([s1.packet(Client, &cat![[Sctp::DATA, WHOLE, 0, length], [0; 11], [18], [1; 20]])]);
        assert_eq!((seen.payloads.len(), seen.undecoded()), (0, vec![Undecoded::Malformed]), "{length}");
    }
}

#[test]
fn heartbeats_show_life_once_a_second_with_the_protocol_of_the_ports() {
    let mut s1 = s1();
    let mut tap = Tap::new();
    let seen = tap.feed(s1.heartbeat(Client)).feed(s1.heartbeat(Server)).wait(1000).feed(s1.heartbeat(Client)).finish();
    let frame = |notice: &Notice| match notice {
        Notice::Alive { origin, protocol: Protocol::S1ap } => origin.frame.0,
        other => panic!("{other:?}"),
    };
    assert_eq!(seen.notices.iter().map(frame).collect::<Vec<_>>(), [1, 2, 5, 6]);
}

#[test]
fn an_association_closes_once_in_order_or_by_abort() {
    let mut s1 = s1();
    let opening = data(&mut s1, Client, "one");
    let shutdown = [(Client, 7, &[0; 4][..]), (Server, 8, &[]), (Client, 14, &[])]
        .map(|(from, kind, value)| s1.packet(from, &chunk(kind, 0, value)));
    assert_eq!(read([&opening].into_iter().chain(&shutdown)).closes(), [(3, false)]);
    assert_eq!(read([&opening, &s1.abort(Server), &s1.abort(Server)]).closes(), [(2, true)]);

    let reflected = |tag| {
        let mut stranger = s1.clone();
        stranger.tags[0] = tag;
        stranger.packet(Server, &chunk(Sctp::ABORT, 1, &[]))
    };
    assert_eq!(read([&opening, &reflected(7), &reflected(s1.tags[1])]).closes(), [(3, true)]);
}

#[test]
fn an_abort_with_the_wrong_tag_closes_nothing() {
    let (mut s1, mut stranger) = (s1(), s1());
    stranger.tags = [7, 7];
    let seen = read([data(&mut s1, Client, "one"), stranger.abort(Client), data(&mut s1, Client, "two")]);
    assert_eq!((seen.connections(), seen.notices), (vec![0, 0], vec![]));
}

#[test]
fn a_refused_init_closes_nothing() {
    assert_eq!(read([&s1().handshake()[0], &s1().abort(Server)]).notices, []);
}
