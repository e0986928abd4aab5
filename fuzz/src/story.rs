//! Whole messages between nodes, which are framed afresh so that any mutation gets past transport.
//!
//! A part is a pause, a kind, the two IPv4 addresses, and the message.

use std::collections::BTreeMap;
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use coretap::fuzzing::{Content, Http, HttpStart, Packet, Payload, Protocol, Step};
use coretap_synth::Bytes;
use coretap_synth::wire::{Http2, START, Sctp, Side, Tcp, udp};
use coretap_synth::wrap::link_type::ETHERNET;

use crate::{Pause, http, parts};

/// What fits a UDP datagram.
const MAX_MESSAGE: usize = 65_000;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Message(Protocol),
    /// On every association between the two nodes.
    Heartbeat,
    Abort,
    /// The capture drops a frame.
    Loss,
    /// A whole Ethernet frame, such as user traffic.
    Frame,
    Note,
    Question,
}

const KINDS: [Kind; 14] = [
    Kind::Message(Protocol::S1ap),
    Kind::Message(Protocol::Ngap),
    Kind::Message(Protocol::Sgsap),
    Kind::Message(Protocol::Diameter),
    Kind::Message(Protocol::Gtpv2),
    Kind::Message(Protocol::Pfcp),
    Kind::Message(Protocol::Sip),
    Kind::Message(Protocol::Sbi),
    Kind::Heartbeat,
    Kind::Abort,
    Kind::Loss,
    Kind::Frame,
    Kind::Note,
    Kind::Question,
];

pub fn part(pause: Duration, payload: &Payload<'_>) -> Vec<u8> {
    let (protocol, message) = match payload.content {
        Content::Bytes(protocol, bytes) => (protocol, bytes.to_vec()),
        Content::Http(http) => (Protocol::Sbi, http::part(&http)),
    };
    let ends = [payload.origin.src, payload.origin.dst].map(|end| match end.ip() {
        IpAddr::V4(address) => address.to_bits().to_be_bytes(),
        IpAddr::V6(address) => (address.to_bits() as u32).to_be_bytes(),
    });
    [&[Pause::at_least(pause).0, Kind::Message(protocol).code()], ends.as_flattened(), &message].concat()
}

/// A part that passes between no nodes.
pub fn aside(kind: Kind, text: &str) -> Vec<u8> {
    [&[0, kind.code()][..], &[0; 8], text.as_bytes()].concat()
}

impl Kind {
    fn code(self) -> u8 {
        KINDS.iter().position(|&kind| kind == self).unwrap_or_default() as u8
    }
}

pub fn steps(input: &[u8]) -> impl Iterator<Item = Step<'_>> {
    let (mut time, mut links) = (START, Links::default());
    parts(input).filter_map(<[u8]>::split_first_chunk::<10>).flat_map(move |(header, message)| {
        let [pause, kind, a, b, c, d, dst @ ..] = *header;
        time = Pause(pause).after(time);
        let (kind, message) = (KINDS[usize::from(kind) % KINDS.len()], &message[..message.len().min(MAX_MESSAGE)]);
        let frame = |bytes| Step::Frame(Packet { time, link: ETHERNET, bytes, cut: 0 });
        match kind {
            Kind::Loss => vec![Step::Loss(time)],
            Kind::Note => vec![Step::Note(message)],
            Kind::Question => vec![Step::Question(message)],
            _ => links.frames(kind, [a, b, c, d].into(), dst.into(), message).into_iter().map(frame).collect(),
        }
    })
}

#[derive(Default)]
struct Links {
    /// By the lower address, the higher, and the port.
    associations: BTreeMap<(IpAddr, IpAddr, u16), Sctp>,
    /// By client and server.
    connections: BTreeMap<(IpAddr, IpAddr), Connection>,
}

struct Connection {
    tcp: Tcp,
    http2: Http2,
    /// The stream of each exchange.
    streams: BTreeMap<u32, u32>,
}

impl Links {
    fn frames(&mut self, kind: Kind, src: IpAddr, dst: IpAddr, message: &[u8]) -> Vec<Bytes> {
        let (low, high, side) = if src < dst { (src, dst, Side::Client) } else { (dst, src, Side::Server) };
        let datagram = |port| vec![udp((src, port).into(), (dst, port).into(), message)];
        let between = (low, high, 0)..=(low, high, u16::MAX);
        let (port, ppid) = match kind {
            Kind::Message(Protocol::S1ap) => (36412, 18),
            Kind::Message(Protocol::Ngap) => (38412, 60),
            Kind::Message(Protocol::Sgsap) => (29118, 0),
            Kind::Message(Protocol::Diameter) => (3868, 46),
            Kind::Message(Protocol::Gtpv2) => return datagram(2123),
            Kind::Message(Protocol::Pfcp) => return datagram(8805),
            Kind::Message(Protocol::Sip) => return datagram(5060),
            Kind::Message(_) => return http::message(message).map_or(Vec::new(), |http| self.sbi(src, dst, &http)),
            Kind::Heartbeat => {
                return self.associations.range_mut(between).flat_map(|(_, sctp)| sctp.heartbeat(side)).collect();
            }
            Kind::Abort => {
                return self.associations.extract_if(between, |_, _| true).map(|(_, sctp)| sctp.abort(side)).collect();
            }
            Kind::Loss | Kind::Note | Kind::Question => return Vec::new(),
            Kind::Frame => return vec![message.to_vec()],
        };
        let mut frames = Vec::new();
        let sctp = self.associations.entry((low, high, port)).or_insert_with(|| {
            let sctp = Sctp::new((low, port).into(), (high, port).into());
            frames.extend(sctp.handshake());
            sctp
        });
        frames.extend(sctp.send(side, 1, ppid, message));
        frames
    }

    fn sbi(&mut self, src: IpAddr, dst: IpAddr, http: &Http<'_>) -> Vec<Bytes> {
        let is_request = matches!(http.start, HttpStart::Request { .. });
        let (client, server, side) = if is_request { (src, dst, Side::Client) } else { (dst, src, Side::Server) };
        let mut frames = Vec::new();
        let Connection { tcp, http2, streams } = self.connections.entry((client, server)).or_insert_with(|| {
            let mut tcp = Tcp::new(SocketAddr::new(client, 40_000), SocketAddr::new(server, 7777));
            frames.extend(tcp.handshake());
            frames.extend(Http2::opening().iter().flat_map(|(side, bytes)| tcp.send(*side, bytes)));
            Connection { tcp, http2: Http2::default(), streams: BTreeMap::new() }
        });
        let text = |value: Option<&[u8]>| value.map(|value| String::from_utf8_lossy(value).into_owned());
        let mut headers = match http.start {
            HttpStart::Request { method, path } => {
                streams.insert(http.exchange, http2.open_stream());
                vec![(":method", text(method)), (":path", text(path))]
            }
            HttpStart::Response { status } => vec![(":status", status.map(|status| status.to_string()))],
        };
        headers.extend([("content-type", text(http.content_type)), ("location", text(http.location))]);
        let headers: Vec<_> = headers.iter().filter_map(|(name, value)| Some((*name, value.as_deref()?))).collect();
        let stream = streams.get(&http.exchange).copied().unwrap_or(1);
        frames.extend(tcp.send(side, &http2.message(side, stream, &headers, http.body)));
        frames
    }
}
