//! The kernel against replay: the frames that it ships give every message that all the frames give.

use std::collections::BTreeSet;

use coretap_synth::encode::{diameter, s1ap};
use coretap_synth::wire::{self, ETHERNET_HEADER, Http2, Sctp, Side, Tcp};
use coretap_synth::wrap::{self, Esp, Tunnel};
use coretap_synth::{Bytes, Capture, cat};

use super::link;
use super::table::{GTP_U, IPV4_HOSTS, IPV6_HOSTS, TRANSPARENT, Wrapping, gmac};
use crate::support::traffic::{echo, echo_frame, noise, sip};
use crate::support::{Agent, FAR, NEAR, Report, coretap};

/// Each case sends from a port of its own, by which its message is known.
const FIRST_PORT: u16 = 32_768;

/// Places in a frame of IPv4.
const IP_LENGTH: usize = ETHERNET_HEADER + 2;
const UDP_PORT: usize = ETHERNET_HEADER + 20 + 2;
const VXLAN_END: usize = UDP_PORT + 6 + 7;

type Sending = (&'static str, fn(Tunnel, u16) -> Vec<Bytes>);

const SIP: [Sending; 2] = [
    ("SIP over UDP", |hosts, from| udp(hosts, from, 5060, &sip(1, 700))),
    ("SIP over TCP", |hosts, from| tcp(hosts, from, 6060, &sip(1, 700))),
];

const CORE: [Sending; 7] = [
    ("GTPv2", |hosts, from| udp(hosts, from, 2123, &echo(1))),
    ("PFCP", |hosts, from| udp(hosts, from, 8805, &[0x20, 1, 0, 12, 0, 0, 1, 0, 0, 96, 0, 4, 1, 2, 3, 4])),
    ("Diameter", |hosts, from| {
        let host = diameter::ORIGIN_HOST.of("mme.example");
        tcp(hosts, from, 3868, &diameter::message(diameter::REQUEST, diameter::DEVICE_WATCHDOG, 0, 1, &[host]))
    }),
    ("HTTP/1.1", |hosts, from| tcp(hosts, from, 80, b"GET /nnrf-disc/v1/nf-instances HTTP/1.1\r\nHost: a\r\n\r\n")),
    ("HTTP/2", |hosts, from| {
        let headers = [(":method", "GET"), (":scheme", "http"), (":path", "/nnrf-disc/v1/nf-instances")];
        let [(_, preface), ..] = Http2::opening();
        tcp(hosts, from, 29_510, &cat![preface, Http2::default().message(Side::Client, 1, &headers, &[])])
    }),
    ("S1AP", s1ap_packets),
    ("S1AP in UDP", |hosts, from| {
        let header = ETHERNET_HEADER + if hosts.src.is_ipv4() { 20 } else { 40 };
        s1ap_packets(hosts, from).iter().flat_map(|frame| udp(hosts, 9899, 9899, &frame[header..])).collect()
    }),
];

fn s1ap_packets(hosts: Tunnel, from: u16) -> Vec<Bytes> {
    let message = s1ap::UE_CONTEXT_RELEASE_REQUEST.request(&[s1ap::mme_ue_id(1), s1ap::enb_ue_id(1)]);
    Sctp::new((hosts.src, from).into(), (hosts.dst, 36412).into()).send(Side::Client, 1, 18, &message)
}

/// Rare, or against a standard.
const ODD: [Wrapping; 9] = [
    ("LLC/SNAP", |frame| {
        let length = (frame.len() as u16 - 6).to_be_bytes();
        cat![frame[..12], length, [0xaa, 0xaa, 3, 0, 0, 0], frame[12..]]
    }),
    ("a tag of type 0x9200", |frame| wrap::tagged(frame, 0x9200, 7)),
    ("a pseudowire whose MAC address begins like IP", |frame| {
        Tunnel::over_ipv4().gre_ethernet(&wrap::pseudowire(&cat![[0x44], frame[1..]], false))
    }),
    ("ESP with a check value of 20 bytes", |frame| Esp { icv: 20 }.protect(frame)),
    ("ESP with no check value", |frame| Esp { icv: 0 }.protect(frame)),
    ("ESP in UDP whose IP length is too large", |frame| with(Esp::default().protect_in_udp(frame), IP_LENGTH, 9)),
    ("VXLAN whose last reserved byte is set", |frame| with(Tunnel::over_ipv4().vxlan(frame, 4789), VXLAN_END, 1)),
    ("ESP with AES-GMAC", gmac),
    ("ESP with AES-GMAC in tunnel mode", |frame| gmac(&Tunnel::over_ipv4().ip_in_ip(frame))),
];

fn with(mut frame: Bytes, at: usize, byte: u8) -> Bytes {
    frame[at] = byte;
    frame
}

fn udp(hosts: Tunnel, from: u16, to: u16, payload: &[u8]) -> Vec<Bytes> {
    vec![wire::udp((hosts.src, from).into(), (hosts.dst, to).into(), payload)]
}

fn tcp(hosts: Tunnel, from: u16, to: u16, payload: &[u8]) -> Vec<Bytes> {
    Tcp { mss: 500, ..Tcp::new((hosts.src, from).into(), (hosts.dst, to).into()) }.send(Side::Client, payload)
}

/// Inside GTP-U, only SIP is signalling.
fn combinations() -> impl Iterator<Item = (Sending, &'static Wrapping)> + Clone {
    let anywhere = TRANSPARENT.iter().flat_map(|wrapping| SIP.into_iter().chain(CORE).map(move |it| (it, wrapping)));
    anywhere.chain(GTP_U.iter().flat_map(|wrapping| SIP.map(|it| (it, wrapping))))
}

#[derive(Default)]
struct Trial {
    names: Vec<String>,
    frames: Vec<Bytes>,
}

impl Trial {
    fn add(&mut self, (what, send): Sending, hosts: Tunnel, how: &str, wrap: impl Fn(&[u8], u16) -> Vec<Bytes>) {
        let port = FIRST_PORT + self.names.len() as u16;
        self.names.push(format!("{what} from {}, {how}", hosts.src));
        for (id, frame) in (port << 2..).zip(send(hosts, port)) {
            self.frames.extend(wrap(&frame, id));
        }
    }

    /// The cases that give a message from all of the frames, and those that do from the frames that the kernel ships.
    fn run(&self) -> [BTreeSet<&str>; 2] {
        let link = link();
        let agent = Agent::start(&link.near, "-i eth0");
        let (mut ring, port, marker) = (agent.take_ring(), link.far.port("eth0"), echo_frame(FAR, NEAR, 0xff_ffff));
        let mut shipped = Vec::new();
        // Few enough at a time that no queue on the way overflows.
        for batch in self.frames.chunks(64) {
            batch.iter().chain([&marker]).for_each(|frame| port.send(frame));
            shipped.extend(std::iter::repeat_with(|| ring.next()).take_while(|frame| *frame != marker));
        }
        [&self.frames, &shipped].map(|frames| self.decoded(frames))
    }

    fn decoded(&self, frames: &[Bytes]) -> BTreeSet<&str> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, Capture::from_iter(frames.iter().cloned()).pcap()).unwrap();
        let output = coretap().args(["replay", "--json", "--emit", "message"]).arg(file.path()).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let report = Report::parse(&String::from_utf8_lossy(&output.stdout), String::new());
        let case = |source: &str| source.rsplit(':').next()?.parse::<u16>().ok()?.checked_sub(FIRST_PORT);
        let cases = report.records.iter().filter_map(|message| case(message["src"].as_str()?));
        cases.filter_map(|case| self.names.get(usize::from(case))).map(String::as_str).collect()
    }
}

#[test]
fn every_protocol_in_every_wrapping_is_read_from_what_the_kernel_ships() {
    needs_root!();
    let mut trial = Trial::default();
    for (sending, (name, wrap)) in combinations() {
        trial.add(sending, IPV4_HOSTS, name, |frame, _| vec![wrap(frame)]);
        trial.add(sending, IPV6_HOSTS, name, |frame, _| vec![wrap(frame)]);
        // IPsec in transport mode protects whole packets, which are fragmented afterwards (RFC 4301 4.1).
        trial.add(sending, IPV4_HOSTS, &format!("fragments in {name}"), |frame, id| match *name {
            "AH" | "ESP in UDP" => wrap::fragments(&wrap(frame), id, 1000),
            _ => wrap::fragments(frame, id, 304).iter().map(|fragment| wrap(fragment)).collect(),
        });
    }
    let [in_file, live] = trial.run();
    let all: BTreeSet<_> = trial.names.iter().map(String::as_str).collect();
    assert_eq!(&all - &in_file, BTreeSet::new(), "replay does not read these");
    assert_eq!(&all - &live, BTreeSet::new(), "the kernel does not ship these");
}

#[test]
fn a_damaged_header_that_replay_gets_past_does_not_stop_the_kernel() {
    needs_root!();
    /// The outermost Ethernet and IP headers, which keep the frame between the two hosts.
    const CARRIER: usize = ETHERNET_HEADER + 20 + 4;
    /// The ports of tunnels and signalling, off which replay still finds them by their content.
    const PORTS: [u16; 12] = [80, 2123, 2152, 3868, 4500, 4789, 5060, 6060, 8472, 8805, 9899, 29_510];
    let mut trial = Trial::default();
    for (seed, (sending, (name, wrap))) in (0..4000).zip(combinations().cycle()) {
        let [place, bit] = noise(seed, 2).try_into().unwrap();
        let (place, bit) = (usize::from(place), bit % 8);
        trial.add(sending, IPV4_HOSTS, &format!("{name}, seed {seed}"), |frame, _| {
            let mut wrapped = Tunnel::over_ipv4().erspan_1(&wrap(frame));
            let at = CARRIER + place % (wrapped.len() - frame.len() + 16);
            let is_port = |pair: &[u8]| PORTS.iter().any(|port| port.to_be_bytes() == pair);
            if !wrapped[at - 1..at + 2].windows(2).any(is_port) {
                wrapped[at] ^= 1 << bit;
            }
            vec![wrapped]
        });
    }
    let [in_file, live] = trial.run();
    assert!((2000..4000).contains(&in_file.len()), "replay read {} of 4000", in_file.len());
    assert_eq!(&in_file - &live, BTreeSet::new(), "the kernel does not ship these");
}

#[test]
fn the_kernel_reads_every_odd_form_that_replay_does() {
    needs_root!();
    let mut trial = Trial::default();
    for (name, wrap) in ODD {
        for sending in SIP.into_iter().chain(CORE) {
            trial.add(sending, IPV4_HOSTS, name, |frame, _| vec![wrap(frame)]);
        }
    }
    let [in_file, live] = trial.run();
    let all: BTreeSet<_> = trial.names.iter().map(String::as_str).collect();
    assert_eq!(&all - &in_file, BTreeSet::new(), "replay does not read these");
    assert_eq!(&all - &live, BTreeSet::new(), "the kernel does not ship these");
}
