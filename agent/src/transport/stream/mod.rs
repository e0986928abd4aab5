//! TCP, and the protocols that are framed within it.
//!
//! A `Connection` puts each direction in order (`sequence`), a `Framer` cuts the ordered bytes into units, and an
//! `Application` says where each unit ends and delivers the messages.

mod application;
mod connection;
mod diameter;
mod framer;
mod header;
mod hint;
mod http;
mod report;
mod sequence;
mod sip;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod tls;

use std::net::IpAddr;
use std::time::Duration;

use crate::capture::Ports;
use crate::domain::{ConnectionId, FrameNumber, Table, Timestamp, Tunnel};

use super::PayloadSink;
use connection::{Connection, Fit};
use header::Tcp;
use hint::Hints;
use table::{Connections, Limits};

/// Connections known to carry signalling. A P-CSCF holds one or two for each phone that uses TCP. An idle HTTP/2
/// connection is worth keeping for long, since its header tables cannot be learnt again.
const SIGNALLING: Limits = Limits {
    name: Table("tcp-connections"),
    connections: 1 << 18,
    lifetime: Duration::from_secs(2 * 3600),
    bytes: 128 << 20,
};

/// Connections that are opening, closed, encrypted or of no interest. Forgetting one costs little: signalling is
/// recognised again at the next segment that begins a message.
const OTHERS: Limits =
    Limits { name: Table("tcp-candidates"), connections: 1 << 14, lifetime: Duration::from_secs(120), bytes: 32 << 20 };

const TCP_ID: u64 = 1 << 63;

/// A TCP segment, with its header.
pub struct Segment<'a> {
    pub time: Timestamp,
    pub frame: FrameNumber,
    pub src: IpAddr,
    pub dst: IpAddr,
    pub tunnel: Option<Tunnel>,
    pub bytes: &'a [u8],
    /// How many more bytes the segment had before the capture cut it.
    pub cut: usize,
}

/// Every TCP connection. Their ids have the top bit set; those of SCTP and UDP have it clear.
pub struct Streams {
    hints: Hints,
    signalling: Connections,
    /// Apart, so that neither user traffic nor a flood of SYNs can push signalling out.
    others: Connections,
    opened: u64,
    pub closes_holes: bool,
}

impl Streams {
    pub fn new(ports: &Ports) -> Self {
        Self {
            hints: Hints::new(ports),
            signalling: Connections::new(SIGNALLING),
            others: Connections::new(OTHERS),
            opened: 0,
            closes_holes: false,
        }
    }

    #[inline]
    pub fn handle_segment(&mut self, segment: &Segment<'_>, now: Timestamp, sink: &mut impl PayloadSink) {
        match &Tcp::parse(segment) {
            Some(tcp) => self.handle_tcp(tcp, now, sink),
            None => self.hints.count_unreadable(segment, sink),
        }
    }

    pub fn handle_time(&mut self, now: Timestamp, sink: &mut impl PayloadSink) {
        self.signalling.handle_time(now, sink);
        self.others.handle_time(now, sink);
    }

    pub fn finish(&mut self, sink: &mut impl PayloadSink) {
        self.signalling.finish(sink);
        self.others.finish(sink);
    }

    fn handle_tcp(&mut self, tcp: &Tcp<'_>, now: Timestamp, sink: &mut dyn PayloadSink) {
        let key = &tcp.path;
        if self.closes_holes {
            self.signalling.close_hole(key, tcp);
            self.others.close_hole(key, tcp);
        }
        let (table, home, fit) = match self.signalling.handle_segment(key, tcp, now, sink) {
            Some(fit) => (&mut self.signalling, Fit::Signalling, Some(fit)),
            None => {
                let fit = self.others.handle_segment(key, tcp, now, sink);
                (&mut self.others, Fit::Other, fit)
            }
        };
        let connection = match fit {
            None => self.open(tcp, now, sink),
            Some(fit) if fit == home => return,
            Some(Fit::Superseded) => {
                table.discard(key, sink);
                self.open(tcp, now, sink)
            }
            Some(_) => table.remove(key),
        };
        if let Some(connection) = connection {
            let table = if connection.fit() == Fit::Signalling { &mut self.signalling } else { &mut self.others };
            table.insert(*key, connection, now, sink);
        }
    }

    /// Starts to follow a connection if its first segment gives a reason to. Bulk user traffic gives none.
    #[inline(never)]
    fn open(&mut self, tcp: &Tcp<'_>, now: Timestamp, sink: &mut dyn PayloadSink) -> Option<Box<Connection>> {
        if tcp.length() == 0 && !tcp.syn() {
            return None;
        }
        let hint = self.hints.of(tcp);
        let browsing = hint.web && hint.protocol.is_none();
        let wanted = if tcp.syn() { !browsing } else { application::deserves_attention(tcp.data, hint) };
        if !wanted {
            return None;
        }
        self.opened += 1;
        let mut connection = Box::new(Connection::new(ConnectionId(TCP_ID | self.opened), tcp, hint));
        connection.handle_segment(tcp, now, sink);
        Some(connection)
    }
}
