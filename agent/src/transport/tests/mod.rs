//! Frames in, payloads and notices out, on virtual time.

mod associations;
mod datagrams;
mod fragments;
mod properties;
mod sctp;

use std::net::SocketAddr;
use std::time::Duration;

use coretap_synth::wire::{self, Sctp, Side};
use coretap_synth::{Bytes, cat};

use super::{Content, Payload, PayloadSink, Transport};
use crate::capture::{Frame, LinkType, Ports};
use crate::domain::{FrameNumber, Notice, Origin, Protocol, Timestamp, Undecoded};

const PPID_S1AP: u32 = 18;
const WHOLE: u8 = Sctp::BEGIN | Sctp::END;

#[derive(Default)]
struct Seen {
    payloads: Vec<(Origin, Protocol, Bytes)>,
    notices: Vec<Notice>,
}

impl PayloadSink for Seen {
    fn handle_payload(&mut self, payload: &Payload<'_>) {
        if let Content::Bytes(protocol, bytes) = payload.content {
            self.payloads.push((payload.origin, protocol, bytes.into()));
        }
    }

    fn handle_notice(&mut self, notice: Notice) {
        self.notices.push(notice);
    }
}

impl Seen {
    fn messages(&self) -> Vec<&[u8]> {
        self.payloads.iter().map(|(_, _, bytes)| &bytes[..]).collect()
    }

    fn frames(&self) -> Vec<u64> {
        self.payloads.iter().map(|(origin, ..)| origin.frame.0).collect()
    }

    fn protocols(&self) -> Vec<Protocol> {
        self.payloads.iter().map(|(_, protocol, _)| *protocol).collect()
    }

    /// The connection of each payload, numbered from 0 in order of appearance.
    fn connections(&self) -> Vec<usize> {
        let mut ids = Vec::new();
        let mut number = |id| {
            ids.iter().position(|known| *known == id).unwrap_or_else(|| {
                ids.push(id);
                ids.len() - 1
            })
        };
        self.payloads.iter().map(|(origin, ..)| number(origin.connection)).collect()
    }

    fn undecoded(&self) -> Vec<Undecoded> {
        let reason = |notice: &Notice| if let Notice::Undecoded { reason, .. } = notice { Some(*reason) } else { None };
        self.notices.iter().filter_map(reason).collect()
    }

    fn gaps(&self) -> Vec<(Origin, Option<Protocol>, Timestamp)> {
        let gap = |notice: &Notice| match *notice {
            Notice::Gap { origin, protocol, since } => Some((origin, protocol, since)),
            _ => None,
        };
        self.notices.iter().filter_map(gap).collect()
    }

    /// The frame of each close, and whether it was an abort.
    fn closes(&self) -> Vec<(u64, bool)> {
        let close = |notice: &Notice| match *notice {
            Notice::Closed { origin, aborted, .. } => Some((origin.frame.0, aborted)),
            _ => None,
        };
        self.notices.iter().filter_map(close).collect()
    }

    fn has_shed(&self, table: &str) -> bool {
        self.notices.iter().any(|notice| matches!(notice, Notice::Shed(shed) if shed.0 == table))
    }
}

/// Feeds frames to a transport, a millisecond apart unless told otherwise.
struct Tap {
    transport: Transport,
    seen: Seen,
    link: LinkType,
    snap_length: usize,
    step: Duration,
    time: Timestamp,
    frames: u64,
}

impl Tap {
    fn new() -> Self {
        Self::with(&Ports::default())
    }

    fn with(ports: &Ports) -> Self {
        Self {
            transport: Transport::new(ports),
            seen: Seen::default(),
            link: LinkType::ETHERNET,
            snap_length: usize::MAX,
            step: Duration::from_millis(1),
            time: wire::START.into(),
            frames: 0,
        }
    }

    fn feed(&mut self, frames: impl IntoIterator<Item = impl AsRef<[u8]>>) -> &mut Self {
        for frame in frames {
            let bytes = frame.as_ref();
            self.frames += 1;
            self.time = self.time + self.step;
            self.transport.handle_time(self.time, &mut self.seen);
            let (number, data) = (FrameNumber(self.frames), &bytes[..bytes.len().min(self.snap_length)]);
            let frame = Frame { number, time: self.time, link: self.link, data, wire_length: bytes.len() as u32 };
            self.transport.handle_frame(&frame, &mut self.seen);
        }
        self
    }

    fn wait(&mut self, milliseconds: u64) -> &mut Self {
        self.time = self.time + Duration::from_millis(milliseconds);
        self.transport.handle_time(self.time, &mut self.seen);
        self
    }

    fn finish(&mut self) -> Seen {
        self.transport.finish(&mut self.seen);
        std::mem::take(&mut self.seen)
    }
}

fn read(frames: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Seen {
    Tap::new().feed(frames).finish()
}

fn read_snapped(snap_length: usize, frames: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Seen {
    Tap { snap_length, ..Tap::new() }.feed(frames).finish()
}

fn end(text: &str) -> SocketAddr {
    text.parse().unwrap()
}

fn invite(body_length: usize) -> Bytes {
    let body: Bytes = (0..body_length).map(|index| b'a' + (index % 23) as u8).collect();
    cat![format!("INVITE sip:b@example.org SIP/2.0\r\nCall-ID: 1\r\nContent-Length: {body_length}\r\n\r\n"), body]
}

fn sip_over_ipv4(message: &[u8]) -> Bytes {
    wire::udp(end("10.0.0.1:5060"), end("10.0.0.2:5060"), message)
}

fn sip_over_ipv6(message: &[u8]) -> Bytes {
    wire::udp(end("[2001:db8::1]:5060"), end("[2001:db8::2]:5060"), message)
}

fn on_odd_ports(payload: &[u8]) -> Bytes {
    wire::udp(end("10.0.0.1:40000"), end("10.0.0.2:40002"), payload)
}

fn s1() -> Sctp {
    Sctp::new(end("10.0.1.1:36412"), end("10.0.0.9:36412"))
}

/// A packet with one S1AP message and no SACK.
fn data(association: &mut Sctp, from: Side, message: impl AsRef<[u8]>) -> Bytes {
    let chunk = association.data_chunk(from, WHOLE, 0, PPID_S1AP, message.as_ref());
    association.packet(from, &chunk)
}

/// Bytes that look random, and are the same in every run.
fn noise(seed: u64, length: usize) -> Bytes {
    let words = (0u64..).flat_map(|index| crate::domain::Digest(seed).with(index).0.to_be_bytes());
    words.take(length).collect()
}
