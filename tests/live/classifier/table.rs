//! Frames, and what should become of them.

use std::cell::Cell;
use std::net::{IpAddr, Ipv6Addr};

use coretap_synth::wire::{self, ETHERNET_HEADER, Side, Tcp};
use coretap_synth::wrap::{self, Esp, Tunnel};
use coretap_synth::{Bytes, cat};

use self::Fate::{Ignored, Shipped};
use crate::support::traffic::{echo, noise, sip};
use crate::support::{FAR, NEAR};

pub const IPV4_HOSTS: Tunnel = Tunnel { src: IpAddr::V4(FAR), dst: IpAddr::V4(NEAR) };
pub const IPV6_HOSTS: Tunnel = Tunnel {
    src: IpAddr::V6(Ipv6Addr::new(0x2001, 0xdb8, 0, 0, 0, 0, 0, 2)),
    dst: IpAddr::V6(Ipv6Addr::new(0x2001, 0xdb8, 0, 0, 0, 0, 0, 1)),
};

const NEGOTIATED: u16 = 6101;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fate {
    Shipped,
    Ignored,
}

pub struct Case {
    pub name: String,
    /// Of every frame.
    pub fate: Fate,
    pub frames: Vec<Bytes>,
}

impl Case {
    pub fn new(name: &str, fate: Fate, frames: impl Into<Vec<Bytes>>) -> Self {
        Self { name: name.into(), fate, frames: frames.into() }
    }

    fn wrapped(self, name: &str, wrap: impl Fn(&[u8]) -> Vec<Bytes>) -> Self {
        Self {
            name: format!("{}, {name}", self.name),
            frames: self.frames.iter().flat_map(|frame| wrap(frame)).collect(),
            ..self
        }
    }
}

thread_local! {
    static LAST_NUMBER: Cell<u16> = const { Cell::new(0) };
}

/// The kernel remembers connections and datagrams, so each has a port or identification of its own.
fn fresh() -> u16 {
    LAST_NUMBER.replace(LAST_NUMBER.get() + 1) + 32_768
}

fn udp(hosts: Tunnel, from: u16, to: u16, payload: &[u8]) -> Bytes {
    wire::udp((hosts.src, from).into(), (hosts.dst, to).into(), payload)
}

/// The segments of one payload, and the acknowledgement.
fn tcp(hosts: Tunnel, to: u16, payload: &[u8]) -> Vec<Bytes> {
    let mut connection = Tcp::new((hosts.src, fresh()).into(), (hosts.dst, to).into());
    let mut frames = connection.send(Side::Client, payload);
    frames.push(connection.ack(Side::Server));
    frames
}

fn rtp(length: usize) -> Bytes {
    cat![[0x80, 96], noise(1, length)]
}

fn fragments(frame: &[u8], size: usize) -> Vec<Bytes> {
    wrap::fragments(frame, fresh(), size)
}

/// What is shipped wherever it is, and what never is.
fn anywhere(hosts: Tunnel) -> Vec<Case> {
    let negotiated = |payload: &[u8]| udp(hosts, fresh(), NEGOTIATED, payload);
    vec![
        Case::new("SIP on its port", Shipped, [udp(hosts, fresh(), 5060, b"\r\n\r\n"), udp(hosts, 5060, fresh(), b"")]),
        Case::new("SIP on a negotiated port", Shipped, [negotiated(&sip(1, 0)), negotiated(b"SIP/2.0 200 OK\r\n\r\n")]),
        Case::new("SIP in several segments", Shipped, tcp(hosts, NEGOTIATED, &sip(1, 3000))),
        Case::new("RTP", Ignored, [negotiated(&rtp(160)), negotiated(b""), udp(hosts, 8000, 8000, &rtp(160))]),
        Case::new("bulk TCP", Ignored, tcp(hosts, 443, &noise(2, 3000))),
    ]
}

/// What is signalling between network functions, but a subscriber's own traffic inside GTP-U.
fn outside_gtp_u(hosts: Tunnel, fate: Fate) -> Vec<Case> {
    vec![
        Case::new("SCTP", fate, [wire::ip(hosts.src, hosts.dst, wire::SCTP, &noise(3, 60))]),
        Case::new("GTP-C and PFCP", fate, [udp(hosts, fresh(), 2123, &echo(1)), udp(hosts, 8805, fresh(), &echo(1))]),
        Case::new("Diameter and SBI", fate, [3868, 80, 29_599].map(|port| tcp(hosts, port, b"data")).concat()),
    ]
}

/// IMS between a UE and its P-CSCF.
fn ims(hosts: Tunnel) -> Vec<Case> {
    let mut cases = anywhere(hosts);
    for icv in [12, 16] {
        let protect = |frame: &[u8]| vec![Esp { icv }.protect(frame)];
        cases.extend(anywhere(hosts).into_iter().map(|case| case.wrapped(&format!("null ESP {icv}"), protect)));
    }
    let long = |payload: &[u8]| udp(hosts, fresh(), NEGOTIATED, payload);
    let in_esp = |frame: &[u8]| fragments(&Esp::default().protect(frame), 1000);
    for (fate, payload) in [(Shipped, sip(1, 2500)), (Ignored, rtp(2500))] {
        cases.push(Case::new("fragments", fate, fragments(&long(&payload), 1000)));
        cases.push(Case::new("fragments of ESP", fate, in_esp(&long(&payload))));
        cases.push(Case::new("fragments of ESP in tunnel mode", fate, in_esp(&hosts.ip_in_ip(&long(&payload)))));
        cases.push(Case::new("TCP", fate, tcp(hosts, NEGOTIATED, &payload)).wrapped("fragments of ESP", in_esp));
    }
    let encrypted = (0..5).map(|seed| wire::ip(hosts.src, hosts.dst, Esp::PROTOCOL, &noise(seed, 300)));
    cases.push(Case::new("encrypted ESP", Ignored, encrypted.collect::<Vec<_>>()));
    cases
}

pub type Wrapping = (&'static str, fn(&[u8]) -> Bytes);

pub const TRANSPARENT: [Wrapping; 21] = [
    ("bare", |frame| frame.into()),
    ("VLAN", |frame| wrap::vlan(frame, 7)),
    ("QinQ", |frame| wrap::tagged(&wrap::vlan(frame, 7), 0x88a8, 8)),
    ("three tags", |frame| wrap::tagged(&wrap::vlan(&wrap::vlan(frame, 6), 7), 0x9100, 8)),
    ("MPLS in a VLAN", |frame| wrap::vlan(&wrap::mpls(frame, &[100, 200]), 7)),
    ("pseudowire", |frame| wrap::pseudowire(frame, true)),
    ("pseudowire without a control word", |frame| wrap::pseudowire(frame, false)),
    ("PPPoE", wrap::pppoe),
    ("AH", wrap::authenticated),
    ("ESP in UDP", |frame| Esp { icv: 32 }.protect_in_udp(frame)),
    ("ESP in tunnel mode", |frame| Esp { icv: 24 }.protect(&Tunnel::over_ipv4().ip_in_ip(frame))),
    ("IP in IPv6 with options", |frame| wrap::with_ipv6_options(&Tunnel::over_ipv6().ip_in_ip(frame))),
    ("IP in IPv4 with options", |frame| with_ipv4_options(&Tunnel::over_ipv4().ip_in_ip(frame))),
    ("GRE", |frame| Tunnel::over_ipv4().gre(frame)),
    ("bridged GRE", |frame| Tunnel::over_ipv6().gre_ethernet(frame)),
    ("ERSPAN I", |frame| Tunnel::over_ipv4().erspan_1(frame)),
    ("ERSPAN II", |frame| Tunnel::over_ipv4().erspan_2(&wrap::vlan(frame, 7))),
    ("ERSPAN III", |frame| Tunnel::over_ipv6().erspan_3(frame, false)),
    ("VXLAN", |frame| Tunnel::over_ipv4().vxlan(frame, 4789)),
    ("Geneve", |frame| Tunnel::over_ipv4().geneve(frame)),
    ("VXLAN in ERSPAN III", |frame| Tunnel::over_ipv4().erspan_3(&Tunnel::over_ipv6().vxlan(frame, 8472), true)),
];

pub const GTP_U: [Wrapping; 7] = [
    ("GTP-U", |frame| Tunnel::over_ipv4().gtp_u(frame, 1)),
    ("GTP-U over IPv6", |frame| Tunnel::over_ipv6().gtp_u(frame, 1)),
    ("GTP-U with a sequence number", |frame| gtp_u(0x32, &[0, 1, 0, 0x85], frame)),
    ("GTP-U with a QFI", |frame| gtp_u(0x34, &[0, 0, 0, 0x85, 1, 0, 9, 0], frame)),
    ("GTP-U with a long container", |frame| gtp_u(0x34, &[0, 0, 0, 0x85, 2, 0, 0x89, 0, 0, 0, 0, 0], frame)),
    ("GTP-U with two extensions", |frame| Tunnel::over_ipv4().gtp_u_of_flow(frame, 1, 9, true)),
    ("mirrored GTP-U", |frame| {
        let n3 = wrap::vlan(&Tunnel::over_ipv4().gtp_u_of_flow(frame, 1, 9, false), 7);
        wrap::vlan(&Tunnel::over_ipv6().erspan_3(&n3, false), 8)
    }),
];

fn gtp_u(flags: u8, options: &[u8], frame: &[u8]) -> Bytes {
    let rest = cat![options, wrap::raw(frame)];
    udp(Tunnel::over_ipv4(), 2152, 2152, &cat![[flags, 0xff], (rest.len() as u16).to_be_bytes(), [0, 0, 0, 1], rest])
}

/// AES-GMAC leaves the payload of an IPv4 packet in the clear, behind a vector.
pub fn gmac(frame: &[u8]) -> Bytes {
    let (header, payload) = frame[ETHERNET_HEADER..].split_at(20);
    let [src, dst] = [12, 16].map(|at| IpAddr::from(*header[at..].first_chunk::<4>().unwrap()));
    Esp { icv: 16 }.protect(&wire::ip(src, dst, header[9], &cat![[0, 0, 0, 0, 0, 0, 0, 1], payload]))
}

fn with_ipv4_options(frame: &[u8]) -> Bytes {
    const NO_OPERATION: u8 = 1;
    let (header, payload) = frame.split_at(ETHERNET_HEADER + 20);
    let length = (24 + payload.len() as u16).to_be_bytes();
    cat![header[..ETHERNET_HEADER], [0x46, 0], length, header[ETHERNET_HEADER + 4..], [NO_OPERATION; 4], payload]
}

fn oddities() -> Vec<Case> {
    let hosts = IPV4_HOSTS;
    let negotiated = |payload: &[u8]| udp(hosts, fresh(), NEGOTIATED, payload);
    let methods = "ACK BYE CANCEL INFO INVITE MESSAGE NOTIFY OPTIONS PRACK PUBLISH REFER REGISTER SUBSCRIBE UPDATE";
    let requests = methods.split(' ').map(|method| negotiated(format!("{method} tel:+15550100 SIP/2.0").as_bytes()));
    let others = ["OPTIONS * HTTP/1.1", "NOTIFY * HTTP/1.1", "OPTIONS rtsp://a RTSP/1.0", "INVITED sip:a", "SIP/"];
    let voice = negotiated(&rtp(160));
    let arp = cat![voice[..12], [0x08, 0x06], [0, 1, 8, 0, 6, 4, 0, 2], [0; 6], FAR.octets(), [0; 6], NEAR.octets()];
    let same_id = fresh();
    let deep = (0..25).fold(voice.clone(), |frame, _| hosts.ip_in_ip(&frame));
    vec![
        Case::new("every SIP method", Shipped, requests.collect::<Vec<_>>()),
        Case::new("text that is not SIP", Ignored, others.map(|text| negotiated(text.as_bytes()))),
        Case::new("ARP and ICMP", Ignored, [arp, wire::ip(hosts.src, hosts.dst, 1, &noise(1, 64))]),
        Case::new("a UDP port over TCP", Ignored, tcp(hosts, 2123, b"data")),
        Case::new("a GTP-U echo", Ignored, [udp(hosts, 2152, 2152, &[0x32, 1, 0, 4, 0, 0, 0, 0, 0, 1, 0, 0])]),
        Case::new("an extension of no length", Ignored, [gtp_u(0x34, &[0, 0, 0, 0x85, 0, 0, 9, 0x85], &voice)]),
        Case::new("VXLAN from a SIP port", Ignored, [udp(hosts, 5060, 4789, &cat![[8, 0, 0, 0, 0, 0, 1, 0], voice])]),
        Case::new("GTP-U from the GTP-C port", Ignored, [udp(hosts, 2123, 2152, &gtp_u(0x30, &[], &voice)[42..])]),
        Case::new("a client on a tunnel's port", Shipped, [2152, 4789, 4500].map(|to| udp(hosts, 2123, to, &echo(1)))),
        Case::new(
            "fragments in reverse",
            Shipped,
            fragments(&negotiated(&sip(1, 2500)), 1000).into_iter().rev().collect::<Vec<_>>(),
        ),
        Case::new("a first fragment with no payload", Shipped, fragments(&negotiated(&sip(1, 0)), 8)),
        Case::new("bulk with some id", Ignored, wrap::fragments(&negotiated(&rtp(2500)), same_id, 1000)),
        Case::new("SIP with the same id", Shipped, wrap::fragments(&negotiated(&sip(1, 2500)), same_id, 1000)),
        Case::new("SIP in ESP with AES-GMAC", Shipped, [gmac(&negotiated(&sip(1, 0)))]),
        Case::new("RTP in ESP with AES-GMAC", Ignored, [gmac(&voice)]),
        Case::new("nesting too deep to judge", Shipped, [deep]),
    ]
}

pub fn cases() -> Vec<Case> {
    let mut cases = oddities();
    for (version, hosts) in [("IPv4", IPV4_HOSTS), ("IPv6", IPV6_HOSTS)] {
        let mut add = |inner: Vec<Case>, name: &str, wrap: &dyn Fn(&[u8]) -> Vec<Bytes>| {
            cases.extend(inner.into_iter().map(|case| case.wrapped(&format!("{version}, {name}"), wrap)));
        };
        add(ims(hosts), "bare", &|frame| vec![frame.into()]);
        for (name, wrap) in TRANSPARENT {
            add(anywhere(hosts), name, &|frame| vec![wrap(frame)]);
            add(outside_gtp_u(hosts, Shipped), name, &|frame| vec![wrap(frame)]);
        }
        for (name, wrap) in GTP_U {
            add(ims(hosts), name, &|frame| vec![wrap(frame)]);
            add(outside_gtp_u(hosts, Ignored), name, &|frame| vec![wrap(frame)]);
        }
        for (name, wrap) in &GTP_U[..2] {
            add(ims(hosts), &format!("fragments of {name}"), &|frame| fragments(&wrap(frame), 600));
        }
    }
    cases
}
