//! Link types, tunnels, fragments and copies, with tshark as the second opinion.

use std::net::SocketAddr;
use std::process::Command;
use std::time::Duration;

use coretap_synth::wire::{self, Sctp, Side, Tcp};
use coretap_synth::wrap::{self, Esp, Order, Pcap, PcapNg, Tunnel, link_type};
use coretap_synth::{Bytes, Capture, cat};
use serde_json::json;

use crate::support::{Records, replay, replay_file, temporary, tshark};

const PPID_DIAMETER: u32 = 46;
const SIGNALLING: &str = "(sip or diameter or gtpv2 or s1ap) and not icmp";

fn end(text: &str) -> SocketAddr {
    text.parse().unwrap()
}

/// A request that differs with `number`.
pub fn invite(number: usize, padding: usize) -> Bytes {
    let lines = [
        "INVITE sip:b@example.org SIP/2.0",
        &format!("Via: SIP/2.0/UDP 10.0.0.1;branch=z9hG4bK{number}"),
        "From: <sip:a@example.org>;tag=1",
        "To: <sip:b@example.org>",
        &format!("Call-ID: {number}"),
        "CSeq: 1 INVITE",
        &format!("Subject: x{}", "x".repeat(padding)),
        "Content-Length: 0\r\n\r\n",
    ];
    lines.join("\r\n").into()
}

pub fn over_ipv4(message: &[u8]) -> Bytes {
    wire::udp(end("10.0.0.1:5060"), end("10.0.0.2:5060"), message)
}

fn over_ipv6(message: &[u8]) -> Bytes {
    wire::udp(end("[2001:db8::1]:5060"), end("[2001:db8::2]:5060"), message)
}

/// A Diameter Device-Watchdog-Request.
fn watchdog(number: u8) -> Bytes {
    let origin_host = cat![[0, 0, 1, 8, 0x40, 0, 0, 23], "mme.example.org\0"];
    cat![[1, 0, 0, 44, 0x80, 0, 1, 24], [0; 7], [number], [0; 3], [number], origin_host]
}

fn s6a() -> Sctp {
    Sctp::new(end("10.0.0.1:40000"), end("10.0.0.2:3868"))
}

pub fn message_frames(records: &Records) -> Vec<u64> {
    records.of_type("message").iter().map(|message| message["frame"].as_u64().unwrap()).collect()
}

/// Checks that coretap and tshark find messages at the same frames, and at this many.
#[track_caller]
fn agrees_with_tshark(capture: &[u8], count: usize) -> Records {
    let expected: Vec<u64> =
        tshark(capture, SIGNALLING, &["frame.number"]).iter().map(|line| line.parse().unwrap()).collect();
    assert_eq!(expected.len(), count, "tshark finds messages at {expected:?}");
    let records = replay(capture);
    let mut found = message_frames(&records);
    found.dedup();
    assert_eq!(found, expected);
    assert_eq!(records.summary()["undecoded"], json!({}));
    records
}

type Wrapping = Box<dyn Fn(&[u8]) -> Bytes>;

fn wrappings() -> Vec<Wrapping> {
    let mut all: Vec<Wrapping> = vec![
        Box::new(|frame| wrap::vlan(frame, 5)),
        Box::new(|frame| wrap::tagged(&wrap::vlan(frame, 5), 0x88a8, 6)),
        Box::new(|frame| wrap::tagged(&wrap::vlan(frame, 5), 0x9100, 6)),
        Box::new(|frame| wrap::vlan(&wrap::mpls(frame, &[100, 200, 300]), 5)),
        // tshark guesses at a control word by whether it knows the vendors of the MAC addresses.
        Box::new(|frame| wrap::pseudowire(&cat![[0x02; 12], frame[12..]], true)),
        Box::new(|frame| wrap::vlan(&wrap::pppoe(frame), 7)),
        Box::new(wrap::authenticated),
        Box::new(|frame| Esp::default().protect(frame)),
        Box::new(|frame| Esp { icv: 16 }.protect_in_udp(frame)),
        Box::new(|frame| cat![frame, [0xde; 4]]),
    ];
    for tunnel in [Tunnel::over_ipv4(), Tunnel::over_ipv6()] {
        all.extend::<[Wrapping; _]>([
            Box::new(move |frame| tunnel.ip_in_ip(frame)),
            Box::new(move |frame| tunnel.gre(frame)),
            Box::new(move |frame| tunnel.gre_ethernet(&wrap::vlan(frame, 5))),
            Box::new(move |frame| tunnel.erspan_1(frame)),
            Box::new(move |frame| tunnel.erspan_2(frame)),
            Box::new(move |frame| tunnel.erspan_3(frame, false)),
            Box::new(move |frame| tunnel.erspan_3(frame, true)),
            Box::new(move |frame| tunnel.vxlan(frame, 4789)),
            Box::new(move |frame| tunnel.geneve(frame)),
            Box::new(move |frame| tunnel.gtp_u(frame, 1)),
            Box::new(move |frame| tunnel.gtp_u_of_flow(frame, 1, 5, true)),
            Box::new(move |frame| Esp::default().protect(&tunnel.ip_in_ip(frame))),
            Box::new(move |frame| wrap::with_ipv6_options(&Tunnel::over_ipv6().ip_in_ip(&tunnel.gre(frame)))),
            Box::new(move |frame| {
                let on_n3 = tunnel.gtp_u(&Esp::default().protect(frame), 1);
                tunnel.erspan_2(&wrap::vlan(&Tunnel::over_ipv4().vxlan(&on_n3, 4789), 5))
            }),
        ]);
    }
    all
}

#[test]
fn udp_tcp_and_sctp_are_read_in_every_wrapping() {
    let (mut capture, mut sctp) = (Capture::default(), s6a());
    let mut tcp = Tcp::new(end("[2001:db8::1]:40000"), end("[2001:db8::2]:3868"));
    for (number, wrapping) in wrappings().iter().enumerate() {
        let datagrams = vec![over_ipv4(&invite(number, 0)), over_ipv6(&invite(number, 1))];
        let message = watchdog(number as u8);
        let frames = [datagrams, sctp.send(Side::Client, 0, PPID_DIAMETER, &message), tcp.send(Side::Client, &message)];
        capture.extend(frames.iter().flatten().map(|frame| wrapping(frame)));
    }
    let records = agrees_with_tshark(&capture.pcap(), capture.frames.len());
    let is_innermost = |src: &str| src.starts_with("10.0.0.1") || src.contains("2001:db8::1");
    assert!(records.of_type("message").iter().all(|message| is_innermost(message["src"].as_str().unwrap())));
}

/// tshark needs to be told of these, so each is compared with the same message unwrapped.
#[test]
fn tunnels_that_only_their_content_shows_are_read() {
    let tunnel = Tunnel::over_ipv4();
    let plain = |number| over_ipv4(&invite(number, 0));
    let with_mac_from = |first: u8, frame: Bytes| cat![[first], frame[1..]];
    let capture = Capture::from_iter([
        tunnel.vxlan(&plain(1), 14789),
        tunnel.gtp_u_on(12152, &plain(2), 1),
        wrap::pseudowire(&with_mac_from(0x00, plain(3)), false),
        wrap::pseudowire(&with_mac_from(0x46, plain(4)), false),
        wrap::pseudowire(&with_mac_from(0x60, plain(5)), false),
    ]);
    assert_eq!(message_frames(&replay(&capture.pcap())), [1, 2, 3, 4, 5]);
}

#[test]
fn linux_cooked_v2_and_mixed_link_types_are_not_refused() {
    type Link = (u16, fn(&[u8]) -> Bytes);
    let links: [Link; _] = [
        (link_type::ETHERNET, <[u8]>::to_vec),
        (link_type::COOKED_V1, wrap::cooked_v1),
        (link_type::COOKED_V1, |frame| wrap::cooked_v1(&wrap::vlan(frame, 5))),
        (link_type::COOKED_V2, |frame| wrap::cooked_v2(frame, 2)),
        (link_type::RAW_IP, wrap::raw),
        (12, wrap::raw),
        (14, wrap::raw),
        (link_type::IPV4, |frame| wrap::raw(&Tunnel::over_ipv4().ip_in_ip(frame))),
        (link_type::IPV6, |frame| wrap::raw(&Tunnel::over_ipv6().ip_in_ip(frame))),
        (link_type::BSD_LOOPBACK, |frame| wrap::loopback(frame, Order::Little)),
        (link_type::BSD_LOOPBACK, |frame| wrap::loopback(frame, Order::Big)),
        (link_type::OPENBSD_LOOPBACK, |frame| wrap::loopback(frame, Order::Big)),
    ];
    let mut file = PcapNg::new(Order::Little);
    for (interface, (link, convert)) in (0..).zip(links) {
        file.interface(link, &[]);
        for frame in [over_ipv4, over_ipv6].map(|over| over(&invite(interface as usize, 0))) {
            file.packet(interface, 1_000_000 + u64::from(interface), &convert(&frame), &[]);
        }
    }
    agrees_with_tshark(&file.bytes, 2 * links.len());
}

#[test]
fn exported_pdus_are_read_by_dissector_name_or_table() {
    let (v4, v6) = ((end("10.0.0.1:40000"), end("10.0.0.2:5060")), (end("[2001:db8::1]:1"), end("[2001:db8::2]:2")));
    let pdu = |name, value, (src, dst), bytes: &[u8]| wrap::exported(name, value, src, dst, bytes);
    let capture = Capture::from_iter([
        pdu("sip", None, v4, &invite(1, 0)),
        pdu("diameter", None, v6, &watchdog(1)),
        pdu("gtpv2", None, v4, &[0x40, 1, 0, 9, 0, 0, 1, 0, 3, 0, 1, 0, 7]),
        pdu("sctp.ppi", Some(PPID_DIAMETER), v6, &watchdog(2)),
        pdu("udp.port", Some(5060), v4, &invite(2, 0)),
        pdu("ip", None, v4, &wrap::raw(&over_ipv4(&invite(3, 0)))),
    ]);
    let records =
        agrees_with_tshark(&Pcap { link: link_type::EXPORTED_PDU, ..Pcap::default() }.file(&capture.frames), 6);
    let original = replay(&Capture::from_iter([wire::udp(v4.0, v4.1, &invite(1, 0))]).pcap());
    assert_eq!(records.of_type("message")[0], original.of_type("message")[0]);
}

#[test]
fn what_tshark_exports_gives_the_messages_of_the_original() {
    let mut tcp = Tcp::new(end("10.0.0.1:40000"), end("10.0.0.2:3868"));
    tcp.mss = 20;
    let mut capture = Capture::from_iter(tcp.handshake());
    capture.extend(tcp.send(Side::Client, &cat![watchdog(1), watchdog(2)]));
    capture.push(over_ipv4(&invite(1, 0)));
    let original = temporary(capture.pcap());
    for layer in ["OSI layer 4", "OSI layer 7"] {
        let exported = temporary([]);
        let mut command = Command::new("tshark");
        command.args(["-Q", "-U", layer, "-r"]).arg(original.path()).arg("-w").arg(exported.path());
        assert!(command.output().unwrap().status.success());
        let records = replay_file(exported.path(), &[]);
        let count = |protocol| records.matching(json!({"type": "message", "protocol": protocol})).len();
        assert_eq!((count("diameter"), count("sip")), (2, 1), "{layer}");
    }
}

#[test]
fn the_bare_link_type_of_srsran_is_read() {
    const SRSRAN_S1AP: u16 = 150;
    let error_indication = vec![0, 15, 0x40, 8, 0, 0, 1, 0, 2, 0x40, 1, 0x45];
    let over_sctp =
        Sctp::new(end("10.0.0.1:36412"), end("10.0.0.2:36412")).send(Side::Client, 0, 18, &error_indication);
    agrees_with_tshark(&Capture::from_iter(over_sctp).pcap(), 1);
    let bare = Pcap { link: SRSRAN_S1AP, ..Pcap::default() }.file(&Capture::from_iter([error_indication]).frames);
    replay(&bare).one(json!({"type": "message", "protocol": "s1ap", "code": 15, "frame": 1}));
}

#[test]
fn every_bundled_sctp_chunk_is_read_and_fragments_are_joined() {
    let mut sctp = s6a();
    let split = watchdog(4);
    let whole = Sctp::BEGIN | Sctp::END;
    let parts = [
        (whole, &watchdog(1)[..]),
        (whole, &watchdog(2)),
        (whole, &watchdog(3)),
        (Sctp::BEGIN, &split[..9]),
        (0, &split[9..20]),
        (Sctp::END, &split[20..]),
    ];
    let chunks = parts.map(|(flags, part)| sctp.data_chunk(Side::Client, flags, 0, PPID_DIAMETER, part));
    let capture = Capture::from_iter(
        [&chunks[..4], &chunks[5..], &chunks[4..5]].map(|bundle| sctp.packet(Side::Client, &bundle.concat())),
    );
    assert_eq!(message_frames(&agrees_with_tshark(&capture.pcap(), 2)), [1, 1, 1, 3]);
}

#[test]
fn i_data_fragments_are_joined() {
    let (sctp, message) = (s6a(), watchdog(1));
    let part = |tsn: u32, flags, ppid_or_number: u32, bytes: &[u8]| {
        sctp.packet(
            Side::Client,
            &wire::chunk(64, flags, &cat![tsn.to_be_bytes(), [0; 8], ppid_or_number.to_be_bytes(), bytes]),
        )
    };
    let capture = Capture::from_iter([
        part(1, Sctp::BEGIN, PPID_DIAMETER, &message[..12]),
        part(2, Sctp::END, 1, &message[12..]),
    ]);
    agrees_with_tshark(&capture.pcap(), 1);
}

#[test]
fn a_large_invite_does_not_vanish_when_fragmented_over_ipv4_or_ipv6() {
    let mut capture = Capture::default();
    for over in [over_ipv4, over_ipv6] {
        capture.extend(wrap::fragments(&over(&invite(1, 3000)), 1, 1400));
        capture.extend(wrap::fragments(&over(&invite(2, 3000)), 2, 1400).into_iter().rev());
        let id = capture.frames.len() as u16;
        let inner = (id..).zip(wrap::fragments(&Esp::default().protect(&over(&invite(3, 3000))), 3, 1400));
        capture.extend(inner.flat_map(|(id, part)| wrap::fragments(&Tunnel::over_ipv4().gtp_u(&part, 1), id, 1000)));
    }
    agrees_with_tshark(&capture.pcap(), 6);
}

#[test]
fn ims_sip_inside_null_encrypted_esp_is_not_missed() {
    let (ue, p_cscf) = (end("10.45.0.2:41000"), end("10.0.0.2:6101"));
    let frames = [vec![wire::udp(ue, p_cscf, &invite(1, 0))], Tcp::new(ue, p_cscf).send(Side::Client, &invite(2, 0))];
    let protected = frames.iter().flatten().map(|frame| Tunnel::over_ipv4().gtp_u(&Esp::default().protect(frame), 1));
    agrees_with_tshark(&Capture::from_iter(protected).pcap(), 2);
}

#[test]
fn messages_are_not_doubled_by_capturing_on_any_a_bond_or_a_vlan() {
    let (mut sctp, mut tcp) = (s6a(), Tcp::new(end("10.0.0.1:40001"), end("10.0.0.2:3868")));
    let once = [
        sctp.handshake().to_vec(),
        tcp.handshake().to_vec(),
        sctp.send(Side::Client, 0, PPID_DIAMETER, &watchdog(1)),
        tcp.send(Side::Client, &watchdog(2)),
        vec![over_ipv4(&invite(1, 0)), over_ipv6(&invite(2, 0))],
        wrap::fragments(&over_ipv4(&invite(3, 2000)), 1, 1400),
    ];
    let on_each_device = |frame: &Bytes| {
        [
            wrap::cooked_v2(&wrap::vlan(frame, 5), 2),
            wrap::cooked_v2(&wrap::vlan(frame, 5), 3),
            wrap::cooked_v2(frame, 4),
        ]
    };
    let capture = Capture::from_iter(once.iter().flatten().flat_map(on_each_device));
    let records = replay(&Pcap { link: link_type::COOKED_V2, ..Pcap::default() }.file(&capture.frames));
    assert_eq!(message_frames(&records), [22, 25, 28, 31, 37]);
    assert_eq!(records.summary()["undecoded"], json!({}));
}

#[test]
fn a_request_repeated_over_udp_gives_a_second_message() {
    let mut capture = Capture::from_iter(vec![over_ipv6(&invite(1, 0)); 2]);
    capture.frames[1].time += Duration::from_millis(500);
    agrees_with_tshark(&capture.pcap(), 2);
}

#[test]
fn a_short_snap_length_is_counted() {
    let media = wire::udp(end("10.0.0.1:40000"), end("10.0.0.2:40002"), &[0x80; 172]);
    let capture = Capture::from_iter([over_ipv4(&invite(1, 0)), media]);
    let records = replay(&Pcap { snap_length: 96, ..Pcap::default() }.file(&capture.frames));
    assert_eq!((message_frames(&records), &records.summary()["undecoded"]), (vec![], &json!({"truncated": 1})));
}
