//! What the ports of a connection suggest. Its content has the last word.

use crate::capture::Ports;
use crate::domain::{Notice, Protocol, Undecoded};
use crate::transport::PayloadSink;

use super::Segment;
use super::header::{Side, Tcp};

/// The registered ports of SIP and Diameter over TLS. RFC 6733 printed 5658 for 5868, and both are in use.
const TLS_PORTS: [(u16, Protocol); 3] = [(5061, Protocol::Sip), (5658, Protocol::Diameter), (5868, Protocol::Diameter)];

/// SBI shares these with every other use of HTTP.
const WEB_PORTS: [u16; 5] = [80, 443, 8000, 8080, 8443];

#[derive(Clone, Copy, Debug)]
pub struct Hint {
    pub protocol: Option<Protocol>,
    /// The port is one that the web uses too.
    pub web: bool,
    /// The connection was first seen in GTP-U, and so is a subscriber's.
    pub tunnelled: bool,
    /// The end that probably opened the connection.
    pub client: Side,
}

impl Hint {
    /// The protocol, if the port is set aside for it.
    pub fn dedicated(self) -> Option<Protocol> {
        self.protocol.filter(|_| !self.web)
    }
}

/// The protocol expected on each port.
pub struct Hints(Vec<Option<Protocol>>);

impl Hints {
    pub fn new(ports: &Ports) -> Self {
        let mut table = vec![None; 1 << u16::BITS];
        let sets = [(&ports.sbi, Protocol::Sbi), (&ports.sip, Protocol::Sip), (&ports.diameter, Protocol::Diameter)];
        let configured = sets.into_iter().flat_map(|(set, protocol)| set.iter().map(move |port| (port, protocol)));
        for (port, protocol) in TLS_PORTS.into_iter().chain(configured) {
            table[usize::from(port)] = Some(protocol);
        }
        Self(table)
    }

    pub fn of(&self, tcp: &Tcp<'_>) -> Hint {
        let tunnelled = tcp.stamp.tunnel.is_some();
        let (src, dst) = (tcp.src.port(), tcp.dst.port());
        // A web server's client may draw a signalling port by chance.
        let rank = |port| (!WEB_PORTS.contains(&port), self.at(port, tunnelled).is_none(), port);
        let from_client = if tcp.syn() { tcp.acknowledged.is_none() } else { rank(dst) < rank(src) };
        let (client, server) = if from_client { (tcp.side, dst) } else { (tcp.side.peer(), src) };
        Hint { protocol: self.at(server, tunnelled), web: WEB_PORTS.contains(&server), tunnelled, client }
    }

    /// Counts a segment whose header is cut or broken, if it is on a signalling port.
    pub fn count_unreadable(&self, segment: &Segment<'_>, sink: &mut dyn PayloadSink) {
        let ports = segment.bytes.as_chunks().0.iter().take(2).map(|&port| u16::from_be_bytes(port));
        let protocol =
            ports.filter(|port| !WEB_PORTS.contains(port)).find_map(|port| self.at(port, segment.tunnel.is_some()));
        if protocol.is_some() {
            let reason = if segment.cut > 0 { Undecoded::Truncated } else { Undecoded::Malformed };
            sink.handle_notice(Notice::Undecoded { reason, protocol, origin: None });
        }
    }

    /// Of the three protocols, subscribers speak only SIP.
    fn at(&self, port: u16, tunnelled: bool) -> Option<Protocol> {
        self.0[usize::from(port)].filter(|&protocol| !tunnelled || protocol == Protocol::Sip)
    }
}
