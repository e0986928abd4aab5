//! What holds for any way of cutting, bundling or damaging traffic.

use coretap_synth::wrap::{self, Esp, Tunnel, link_type};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

use super::*;

/// Repeats some items, then puts all in another order.
fn jumble(items: &mut Vec<Bytes>, repeats: &[Index], swaps: &[(Index, Index)]) {
    for repeat in repeats {
        items.push(repeat.get(items).clone());
    }
    let length = items.len();
    swaps.iter().for_each(|(one, other)| items.swap(one.index(length), other.index(length)));
}

/// Frames that between them reach every parser.
fn specimens() -> Vec<(u16, Bytes)> {
    let (v4, v6, sip) = (Tunnel::over_ipv4(), Tunnel::over_ipv6(), sip_over_ipv4(&invite(8)));
    let mut s1 = s1();
    let mut frames =
        [s1.handshake().to_vec(), s1.send(Side::Client, 0, 0, &[0; 1500]), s1.heartbeat(Side::Server).to_vec()]
            .concat();
    frames.extend([s1.sack(Side::Server), s1.abort(Side::Client)]);
    let mut odd = Sctp::new(end("10.0.0.1:1"), end("10.0.0.2:2"));
    frames.extend(odd.send(Side::Client, 0, 0, &[0, 12, 0x40, 9, 0, 0, 1, 0, 8, 0, 2, 0, 1]));
    frames.extend(wrap::fragments(&v4.gtp_u_of_flow(&sip, 1, 1, true), 1, 48));
    frames.extend(wrap::fragments(&wrap::with_ipv6_options(&v6.gre(&sip)), 1, 48));
    frames.extend([
        v4.erspan_3(&wrap::vlan(&wrap::pppoe(&sip), 1), true),
        v6.vxlan(&wrap::pseudowire(&sip, true), 4789),
        v4.geneve(&wrap::authenticated(&sip)),
        Esp::default().protect_in_udp(&v4.ip_in_ip(&sip)),
        on_odd_ports(&[0x40, 1, 0, 9, 0, 0, 1, 0, 3, 0, 1, 0, 7]),
        on_odd_ports(&[0x20, 1, 0, 12, 0, 0, 1, 0, 0, 96, 0, 4, 0, 0, 0, 0]),
    ]);
    let exported = |name, value| wrap::exported(name, value, end("10.0.0.1:1"), end("10.0.0.2:5060"), &invite(8));
    let others = [
        (link_type::COOKED_V2, wrap::cooked_v2(&sip, 1)),
        (link_type::EXPORTED_PDU, exported("sip", None)),
        (link_type::EXPORTED_PDU, exported("tcp.port", Some(5060))),
    ];
    frames.into_iter().map(|frame| (link_type::ETHERNET, frame)).chain(others).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_ip_fragmenting_at_two_layers_gives_the_same_message(
        length in 0..3000usize,
        is_ipv6: bool,
        (inner, outer) in (8..180usize, 8..180usize),
        repeats in vec(any::<Index>(), 0..8),
        swaps in vec(any::<(Index, Index)>(), 0..60),
    ) {
        let (frame, tunnel) = match is_ipv6 {
            true => (sip_over_ipv6(&invite(length)), Tunnel::over_ipv4()),
            false => (sip_over_ipv4(&invite(length)), Tunnel::over_ipv6()),
        };
        let parts = (1..).zip(wrap::fragments(&frame, 1, inner * 8));
        let mut frames = parts.flat_map(|(id, part)| wrap::fragments(&tunnel.gtp_u(&part, 1), id, outer * 8)).collect();
        jumble(&mut frames, &repeats, &swaps);
        let seen = Tap { step: Duration::from_micros(10), ..Tap::new() }.feed(frames).finish();
        prop_assert_eq!(seen.messages(), [invite(length)]);
        prop_assert!(seen.undecoded().iter().all(|reason| *reason == Undecoded::Duplicate));
    }

    #[test]
    fn any_sctp_fragmenting_and_bundling_gives_the_same_messages(
        lengths_and_sizes in vec((1..900usize, 60..900usize), 1..10),
        first_tsn in prop_oneof![any::<u32>(), u32::MAX - 20..],
        bundle in 1..6usize,
        repeats in vec(any::<Index>(), 0..8),
        swaps in vec(any::<(Index, Index)>(), 0..60),
    ) {
        let mut s1 = s1();
        s1.next_tsn[0] = first_tsn;
        let (mut messages, mut chunks) = (Vec::new(), Vec::new());
        for (seed, (length, size)) in (0..).zip(lengths_and_sizes) {
            let message = noise(seed, length);
            for (index, part) in message.chunks(size).enumerate() {
                let flags = (u8::from(index == 0) * Sctp::BEGIN) | (u8::from((index + 1) * size >= length) * Sctp::END);
                chunks.push(s1.data_chunk(Side::Client, flags, 0, PPID_S1AP, part));
            }
            messages.push(message);
        }
        jumble(&mut chunks, &repeats, &swaps);
        let seen = read(chunks.chunks(bundle).map(|chunks| s1.packet(Side::Client, &chunks.concat())));
        let mut delivered = seen.messages();
        delivered.sort();
        messages.sort();
        prop_assert_eq!(delivered, messages);
        prop_assert_eq!(seen.undecoded(), vec![Undecoded::Duplicate; repeats.len()]);
    }

    #[test]
    fn damaged_frames_never_panic_or_blind_the_transport(
        damage in vec((any::<Index>(), vec((0..140usize, prop_oneof![any::<u8>(), Just(0), Just(255)]), 0..4), 0..400usize), 50),
    ) {
        let specimens = specimens();
        let mut tap = Tap::with(&Ports { watch_qfi: true, ..Ports::default() });
        for (specimen, changes, snap_length) in damage {
            let (link, mut frame) = specimen.get(&specimens).clone();
            let length = frame.len();
            changes.into_iter().for_each(|(at, value)| frame[at % length] = value);
            (tap.link, tap.snap_length) = (LinkType(link.into()), snap_length);
            tap.feed([frame]);
        }
        (tap.link, tap.snap_length) = (LinkType::ETHERNET, usize::MAX);
        let seen = tap.feed([sip_over_ipv6(&invite(99))]).finish();
        prop_assert!(seen.messages().contains(&&invite(99)[..]));
    }
}
