//! UDP, ESP, GTP-U and the copies of a frame.

use coretap_synth::wrap::{self, Esp, Tunnel};

use super::*;
use crate::domain::{Qfi, Teid};

const GTPV2_ECHO: [u8; 13] = [0x40, 1, 0, 9, 0, 0, 1, 0, 3, 0, 1, 0, 7];
const PFCP_HEARTBEAT: [u8; 16] = [0x20, 1, 0, 12, 0, 0, 1, 0, 0, 96, 0, 4, 0xe0, 0, 0, 0];

fn rtp() -> Bytes {
    on_odd_ports(&cat![[0x80, 96], noise(1, 170)])
}

fn is_silent(seen: &Seen) -> bool {
    seen.payloads.is_empty() && seen.notices.is_empty()
}

#[test]
fn protocols_on_odd_ports_are_recognised_by_content() {
    let messages = [&GTPV2_ECHO[..], &PFCP_HEARTBEAT, &invite(0), b"sip/2.0 200 OK\r\n\r\n"];
    let seen = read(messages.map(on_odd_ports));
    assert_eq!(seen.protocols(), [Protocol::Gtpv2, Protocol::Pfcp, Protocol::Sip, Protocol::Sip]);
    assert_eq!(seen.messages(), messages);
}

#[test]
fn content_outweighs_a_source_port_that_a_client_has_by_chance() {
    let seen = read([wire::udp(end("10.0.0.1:2123"), end("10.0.0.2:15060"), &invite(0))]);
    assert_eq!(seen.protocols(), [Protocol::Sip]);
}

#[test]
fn user_traffic_is_neither_delivered_nor_counted() {
    let lookalikes: [&[u8]; 3] =
        [b"NOTIFY * HTTP/1.1\r\n\r\n", b"OPTIONS rtsp://a RTSP/1.0\r\n\r\n", &GTPV2_ECHO[..12]];
    let random = (0..50_000).map(|seed| on_odd_ports(&noise(seed, 1 + seed as usize % 64)));
    assert!(is_silent(&read(random.chain(lookalikes.map(on_odd_ports)).chain([rtp()]))));
}

#[test]
fn a_subscriber_may_use_a_signalling_port_for_anything() {
    let to = |port| {
        wire::udp(end("10.45.0.2:40000"), SocketAddr::new([192, 0, 2, 1].into(), port), b"Hello, whoever you are")
    };
    assert!(is_silent(&read([2123, 4500, 5060, 8805].map(|port| Tunnel::over_ipv4().gtp_u(&to(port), 1)))));
}

#[test]
fn gtpv1_control_is_not_gtpv2() {
    let echo = [0x32, 1, 0, 4, 0, 0, 0, 0, 0, 1, 0, 0];
    assert!(is_silent(&read([wire::udp(end("10.0.0.1:2123"), end("10.0.0.2:2123"), &echo)])));
}

#[test]
fn rubbish_sent_to_a_control_port_is_counted() {
    let seen = read([wire::udp(end("10.0.0.1:40000"), end("10.0.0.2:8805"), &[0xff; 20])]);
    assert_eq!(seen.undecoded(), [Undecoded::Malformed]);
}

#[test]
fn sip_keep_alives_are_nothing() {
    let stun = cat![[0, 1, 0, 0, 0x21, 0x12, 0xa4, 0x42], [7; 12]];
    assert!(is_silent(&read([&b"\r\n\r\n"[..], b"\r\n", b"", &[0; 4], b"jaK\0", &stun].map(sip_over_ipv4))));
}

#[test]
fn a_pair_of_addresses_is_one_connection_with_two_directions() {
    let ends =
        [("10.0.0.1:40000", "10.0.0.2:2123"), ("10.0.0.2:50000", "10.0.0.1:2123"), ("10.0.0.3:2123", "10.0.0.1:2123")];
    let seen = read(ends.map(|(src, dst)| wire::udp(end(src), end(dst), &GTPV2_ECHO)));
    assert_eq!(seen.connections(), [0, 0, 1]);
    assert_ne!(seen.payloads[0].0.forward, seen.payloads[1].0.forward);
}

#[test]
fn padding_and_the_check_sequence_are_no_part_of_a_message() {
    assert_eq!(read([cat![on_odd_ports(&GTPV2_ECHO), [0; 5], [0xde; 4]]]).messages(), [GTPV2_ECHO]);
}

#[test]
fn lengths_and_checksums_left_wrong_by_offload_do_not_matter() {
    const IP_LENGTH: usize = 16;
    const IP_CHECKSUM: usize = 24;
    const UDP_LENGTH: usize = 38;
    const UDP_CHECKSUM: usize = 40;
    for (at, value) in
        [(IP_LENGTH, 0), (IP_LENGTH, 9000), (IP_CHECKSUM, 0), (UDP_LENGTH, 0), (UDP_LENGTH, 9000), (UDP_CHECKSUM, 1)]
    {
        let mut frame = sip_over_ipv4(&invite(10));
        frame[at..at + 2].copy_from_slice(&u16::to_be_bytes(value));
        assert_eq!(read([frame]).messages(), [invite(10)], "{value} at {at}");
    }
}

#[test]
fn a_packet_quoted_by_an_icmp_error_gives_no_message() {
    let Tunnel { src, dst } = Tunnel::over_ipv4();
    let v4 = wire::ip(src, dst, 1, &cat![[3, 3, 0, 0, 0, 0, 0, 0], wrap::raw(&sip_over_ipv4(&invite(0)))]);
    let Tunnel { src, dst } = Tunnel::over_ipv6();
    let v6 = wire::ip(src, dst, 58, &cat![[1, 4, 0, 0, 0, 0, 0, 0], wrap::raw(&sip_over_ipv6(&invite(0)))]);
    assert!(is_silent(&read([v4, v6])));
}

#[test]
fn a_short_snap_length_is_counted_only_where_it_may_hide_signalling() {
    let seen = read_snapped(96, [sip_over_ipv4(&invite(99)), on_odd_ports(&invite(99)), rtp()]);
    assert_eq!((seen.undecoded(), seen.gaps().len()), (vec![Undecoded::Truncated; 2], 2));
    assert!(seen.payloads.is_empty());
    assert!(is_silent(&read_snapped(96, [Tunnel::over_ipv4().gtp_u(&rtp(), 1)])));
    assert_eq!(read_snapped(44, [sip_over_ipv4(&invite(99)), rtp()]).undecoded(), [Undecoded::Truncated]);
    assert_eq!(read_snapped(30, [rtp()]).undecoded(), [Undecoded::Truncated]);
    assert_eq!(
        read_snapped(96, [Esp::default().protect(&sip_over_ipv4(&invite(99)))]).undecoded(),
        [Undecoded::Truncated]
    );
}

#[test]
fn a_packet_that_a_mirror_sliced_is_truncated() {
    let seen = read([Tunnel::over_ipv4().erspan_2(&sip_over_ipv4(&invite(500))[..128])]);
    assert_eq!((seen.payloads.len(), seen.undecoded()), (0, vec![Undecoded::Truncated]));
}

#[test]
fn nesting_is_capped() {
    let nested = |depth| (0..depth).fold(sip_over_ipv4(&invite(0)), |frame, _| Tunnel::over_ipv4().gre(&frame));
    assert_eq!(read([nested(20)]).payloads.len(), 1);
    assert_eq!(read([nested(2000)]).undecoded(), [Undecoded::TooLarge]);
}

#[test]
fn an_unknown_link_type_is_counted() {
    let seen = Tap { link: LinkType(127), ..Tap::new() }.feed([rtp()]).finish();
    assert_eq!(seen.undecoded(), [Undecoded::UnknownLinkType]);
}

#[test]
fn bare_link_types_have_one_connection_and_no_addresses() {
    for (link, protocol) in
        [(148, Protocol::NasEps), (150, Protocol::S1ap), (151, Protocol::Nas5gs), (152, Protocol::Ngap)]
    {
        let seen = Tap { link: LinkType(link), ..Tap::new() }.feed(["one", "one"]).finish();
        assert_eq!((seen.protocols(), seen.connections()), (vec![protocol; 2], vec![0, 0]));
        assert!(seen.payloads[0].0.src.ip().is_unspecified());
    }
    let doubled = Tap { link: LinkType(150), step: Duration::ZERO, ..Tap::new() }.feed(["one", "one", "two"]).finish();
    assert_eq!(doubled.messages(), [b"one", b"two"]);
}

#[test]
fn null_esp_is_read_with_any_length_of_check_value() {
    for (icv, length) in [0, 12, 16, 20, 24, 32].into_iter().flat_map(|icv| (0..4).map(move |length| (icv, length))) {
        assert_eq!(read([Esp { icv }.protect(&on_odd_ports(&invite(length)))]).messages(), [invite(length)]);
    }
}

#[test]
fn encrypted_esp_is_counted_and_never_taken_for_plaintext() {
    const PACKETS: usize = 50_000;
    let Tunnel { src, dst } = Tunnel::over_ipv4();
    let seen =
        read((0..PACKETS).map(|seed| wire::ip(src, dst, Esp::PROTOCOL, &noise(seed as u64, 52 + seed % 8 * 16))));
    assert!(seen.payloads.is_empty());
    assert!(seen.undecoded() == [Undecoded::EncryptedEsp; PACKETS]);
}

#[test]
fn ike_and_nat_keep_alives_are_not_esp() {
    let datagram = |payload: &[u8]| wire::udp(end("10.0.0.1:4500"), end("10.0.0.2:4500"), payload);
    assert!(is_silent(&read([datagram(&[0xff]), datagram(&cat![[0; 4], noise(1, 80)])])));
}

#[test]
fn a_message_in_gtp_u_names_its_tunnel() {
    let tunnel = Tunnel::over_ipv4();
    let seen = read([tunnel.gtp_u_of_flow(&sip_over_ipv6(&invite(0)), 77, 5, false)]);
    assert_eq!(seen.payloads[0].0.tunnel, Some(crate::domain::Tunnel { address: tunnel.dst, teid: Teid(77) }));
    assert_eq!(seen.payloads[0].0.src, end("[2001:db8::1]:5060"));
    assert!(seen.notices.is_empty());
}

#[test]
fn a_watched_flow_is_reported_at_once_and_then_each_second() {
    let mut tap = Tap::with(&Ports { watch_qfi: true, ..Ports::default() });
    let packet = |qfi, downlink| Tunnel::over_ipv4().gtp_u_of_flow(&rtp(), 77, qfi, downlink);
    tap.feed([packet(1, false), packet(5, true)]).feed(vec![packet(1, true); 2500]);
    let traffic = |notice: &Notice| if let Notice::Flow(traffic) = notice { Some(*traffic) } else { None };
    let flows: Vec<_> = tap.finish().notices.iter().filter_map(traffic).collect();
    let first: Vec<_> = flows[..3].iter().map(|flow| (flow.qfi, flow.downlink, flow.packets)).collect();
    assert_eq!(first, [(Qfi(1), false, 1), (Qfi(5), true, 1), (Qfi(1), true, 1)]);
    assert_eq!(flows.len(), 6, "two whole seconds, and the rest at the end");
    assert!(flows[3..].iter().fold(1, |sum, flow| sum + flow.packets) == 2500);
}

#[test]
fn a_frame_seen_at_several_hops_counts_once() {
    for frame in [sip_over_ipv4(&invite(0)), wrap::with_id(&sip_over_ipv4(&invite(0)), 0), sip_over_ipv6(&invite(0))] {
        let tunnelled = Tunnel::over_ipv4().gtp_u(&wrap::forwarded(&frame), 1);
        let seen = read([&frame, &frame, &wrap::vlan(&frame, 5), &tunnelled]);
        assert_eq!((seen.frames(), seen.undecoded()), (vec![1], vec![Undecoded::Duplicate; 3]));
    }
}

#[test]
fn a_request_that_its_sender_repeats_counts_again() {
    for frame in [sip_over_ipv4(&invite(0)), wrap::with_id(&sip_over_ipv4(&invite(0)), 0), sip_over_ipv6(&invite(0))] {
        let twice = [&frame, &frame];
        assert_eq!(Tap::new().feed(twice).wait(500).feed(twice).wait(1000).feed(twice).finish().frames(), [1, 3, 5]);
    }
    assert_eq!(read([1, 2].map(|id| wrap::with_id(&sip_over_ipv4(&invite(0)), id))).frames(), [1, 2]);
}

#[test]
fn copies_written_in_a_later_batch_count_once() {
    let frame = sip_over_ipv6(&invite(0));
    let mut tap = Tap::new();
    let start = tap.time;
    tap.feed([&frame]).wait(500).feed([&frame]).time = start;
    assert_eq!(tap.feed([&frame]).wait(500).feed([&frame]).finish().frames(), [1, 2]);
}

#[test]
fn a_datagram_from_long_ago_makes_no_recent_one_forgotten() {
    let [recent, old] = [0, 100].map(|size| sip_over_ipv6(&invite(size)));
    for tenths in 20..60 {
        let mut tap = Tap::new();
        let start = tap.time;
        let now = tap.wait(100 * tenths).feed([&recent]).time;
        tap.time = start;
        tap.feed([&old]).time = now;
        assert_eq!(tap.feed([&recent]).finish().frames(), [1, 2]);
    }
}
