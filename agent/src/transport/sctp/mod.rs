//! SCTP: each message once, whatever its bundling, fragments, path and retransmissions.
//!
//! A message is delivered at the frame that completes it, without waiting for earlier ones.

mod association;
mod chunk;
mod protocol;
mod reassembly;
mod table;
mod tsn;

pub use chunk::is_packet;

use std::net::SocketAddr;
use std::time::Duration;

use super::copies::apart;
use super::packet::{Context, IpHeader, Layer, count};
use super::{Content, Payload, PayloadSink};
use crate::capture::Ports;
use crate::domain::{Notice, Origin, Protocol, Timestamp, Undecoded};
use association::{Association, Packet, State};
use chunk::{Chunk, Chunks, Data};
use protocol::Classifier;
use reassembly::Reassembly;
use table::Associations;
use tsn::Fingerprint;

/// The least time between two `Notice::Alive` of one direction.
const ALIVE_INTERVAL: Duration = Duration::from_secs(1);

pub struct Sctp {
    associations: Associations,
    reassembly: Reassembly,
    classifier: Classifier,
}

impl Sctp {
    pub fn new(ports: &Ports) -> Self {
        Self { associations: Associations::new(), reassembly: Reassembly::new(), classifier: Classifier::new(ports) }
    }

    /// The protocol of a message that comes without its association.
    pub fn protocol_of(&self, ppid: u32, ports: [u16; 2], message: Layer<'_>) -> Option<Protocol> {
        self.classifier.classify(ppid, ports, None, message).ok()
    }

    #[inline(never)]
    pub fn handle_packet(
        &mut self,
        cx: &Context,
        ip: &IpHeader,
        bytes: Layer<'_>,
        now: Timestamp,
        sink: &mut impl PayloadSink,
    ) -> Option<()> {
        let is_cut = bytes.cut > 0 || ip.sliced;
        let Some(rest) = bytes.after(chunk::COMMON_HEADER) else {
            count(if is_cut { cx.lack } else { Undecoded::Malformed }, sink);
            return Some(());
        };
        let (src, dst) = (SocketAddr::new(ip.src, bytes.u16(0)?), SocketAddr::new(ip.dst, bytes.u16(2)?));
        let packet = Packet { src, dst, tag: bytes.u32(4)?, chunks: Chunks { rest } };
        let Some(found) = self.associations.find(&packet, cx.time, now, sink) else { return Some(()) };
        let (reassembly, classifier) = (&mut self.reassembly, &self.classifier);
        if let Some(old) = found.replaces
            && let Some(association) = self.associations.get(old)
        {
            let origin = cx.origin(src, dst, old.connection, old.forward);
            Visit { cx, origin, now, association, reassembly, classifier, sink }.close(true);
        }
        let origin = cx.origin(src, dst, found.direction.connection, found.direction.forward);
        let association = self.associations.get(found.direction)?;
        Visit { cx, origin, now, association, reassembly, classifier, sink }.read(packet.chunks, is_cut);
        Some(())
    }

    pub fn handle_time(&mut self, now: Timestamp, sink: &mut impl PayloadSink) {
        self.associations.handle_time(now);
        self.reassembly.handle_time(now, sink);
    }

    pub fn finish(&mut self, sink: &mut impl PayloadSink) {
        self.reassembly.finish(sink);
    }
}

/// One packet's effect on its association.
struct Visit<'a, S> {
    cx: &'a Context,
    origin: Origin,
    now: Timestamp,
    association: &'a mut Association,
    reassembly: &'a mut Reassembly,
    classifier: &'a Classifier,
    sink: &'a mut S,
}

impl<S: PayloadSink> Visit<'_, S> {
    fn read(&mut self, mut chunks: Chunks<'_>, is_cut: bool) {
        let mut hides_data = false;
        for chunk in chunks.by_ref() {
            match chunk.data() {
                Some(data) if data.payload.cut == 0 => self.handle_data(&data),
                Some(data) => return self.handle_partial_data(&data, is_cut),
                None if matches!(chunk.kind, chunk::DATA | chunk::I_DATA) => hides_data = true,
                None => self.handle_control(&chunk),
            }
        }
        // Less than a DATA chunk, or zeros, is padding or a frame check sequence.
        const SHORTEST_DATA: usize = 17;
        let rest = chunks.rest;
        hides_data |=
            rest.wire_length() >= SHORTEST_DATA && (rest.cut > 0 || rest.bytes.iter().any(|&octet| octet != 0));
        if hides_data && !self.association.is_foreign {
            self.report_unreadable(self.protocol(), is_cut);
        }
    }

    fn handle_control(&mut self, chunk: &Chunk<'_>) {
        if let Some(tsn) = chunk.acknowledged() {
            self.handle_acknowledgement(tsn);
        }
        let sender = self.association.sender_mut(self.origin.forward);
        match chunk.kind {
            chunk::SACK | chunk::NR_SACK | chunk::HEARTBEAT | chunk::HEARTBEAT_ACK => {
                self.establish();
                self.report_alive();
            }
            chunk::COOKIE_ACK => self.establish(),
            chunk::ABORT => self.close(true),
            // After SHUTDOWN alone, the peer may still send what it has queued.
            chunk::SHUTDOWN_ACK | chunk::SHUTDOWN_COMPLETE => self.close(false),
            chunk::ASCONF => chunk.addresses().for_each(|address| sender.learn(address)),
            // The sender has given these up; the capture did not lose them.
            chunk::FORWARD_TSN | chunk::I_FORWARD_TSN => {
                if let Some(tsn) = chunk.value.u32(0) {
                    sender.tsns.advance_to(tsn);
                }
            }
            _ => {}
        }
    }

    fn handle_acknowledgement(&mut self, tsn: u32) {
        let Origin { src, dst, forward, time, .. } = self.origin;
        let peer = self.association.sender_mut(!forward);
        if peer.tsns.acknowledge(tsn) {
            let since = std::mem::replace(&mut peer.complete_at, time);
            self.report_gap(Origin { src: dst, dst: src, forward: !forward, tunnel: None, ..self.origin }, since);
        }
    }

    /// Notes that a TSN was sent, and reports any that it skips.
    fn advance_to(&mut self, tsn: u32) {
        self.establish();
        let sender = self.association.sender_mut(self.origin.forward);
        let (since, added) = (sender.complete_at, sender.tsns.advance_to(tsn));
        if added > 0 {
            sender.complete_at = self.origin.time;
        }
        if added > 1 {
            self.report_gap(self.origin, since);
        }
    }

    fn handle_data(&mut self, data: &Data<'_>) {
        self.advance_to(data.tsn);
        let tsns = &mut self.association.sender_mut(self.origin.forward).tsns;
        if !tsns.capture(data.tsn, Fingerprint::of(data.payload.bytes)) {
            return self.count(Undecoded::Duplicate, self.protocol());
        }
        if data.begins && data.ends {
            return self.deliver(data.ppid, data.payload.bytes);
        }
        let tsn = tsns.extend(data.tsn);
        if let Some(message) = self.reassembly.add(data, tsn, self.origin, self.protocol(), self.now, self.sink) {
            self.deliver(message.ppid, &message.bytes);
        }
    }

    /// The TSN stays open, in case a whole copy follows.
    fn handle_partial_data(&mut self, data: &Data<'_>, is_cut: bool) {
        self.advance_to(data.tsn);
        if self.association.sender(self.origin.forward).tsns.was_captured(data.tsn) {
            return self.count(Undecoded::Duplicate, self.protocol());
        }
        match self.classifier.classify(data.ppid, self.ports(), self.association.protocol, data.payload) {
            Ok(protocol) => self.report_unreadable(Some(protocol), is_cut),
            // Too little may be left to recognise.
            Err(Undecoded::UnknownPayload) if data.ppid == 0 => self.report_unreadable(None, is_cut),
            Err(reason) => self.count(reason, None),
        }
    }

    fn deliver(&mut self, ppid: u32, message: &[u8]) {
        match self.classifier.classify(ppid, self.ports(), self.association.protocol, Layer::whole(message)) {
            // A keep-alive.
            Ok(Protocol::Sip) if message.trim_ascii().is_empty() => {}
            Ok(protocol) => {
                (self.association.protocol, self.association.is_foreign) = (Some(protocol), false);
                self.sink.handle_payload(&Payload { origin: self.origin, content: Content::Bytes(protocol, message) });
            }
            Err(reason) => {
                self.association.is_foreign = self.association.protocol.is_none();
                self.count(reason, self.classifier.by_ports(self.ports()).filter(|_| reason == Undecoded::Tls));
            }
        }
    }

    fn establish(&mut self) {
        if self.association.state == State::Opening {
            self.association.state = State::Open;
        }
    }

    fn close(&mut self, aborted: bool) {
        if std::mem::replace(&mut self.association.state, State::Closed) == State::Open
            && let Some(protocol) = self.protocol()
        {
            self.sink.handle_notice(Notice::Closed { origin: self.origin, protocol, aborted });
        }
    }

    fn report_alive(&mut self) {
        let (origin, reported) = (self.origin, self.association.sender(self.origin.forward).reported_alive);
        if self.association.state == State::Open
            && reported.is_none_or(|reported| apart(reported, origin.time) >= ALIVE_INTERVAL)
            && let Some(protocol) = self.protocol()
        {
            self.association.sender_mut(origin.forward).reported_alive = Some(origin.time);
            self.sink.handle_notice(Notice::Alive { origin, protocol });
        }
    }

    fn report_gap(&mut self, origin: Origin, since: Timestamp) {
        if !self.association.is_foreign {
            self.sink.handle_notice(Notice::Gap { origin, protocol: self.protocol(), since: since.min(origin.time) });
        }
    }

    fn report_unreadable(&mut self, protocol: Option<Protocol>, is_cut: bool) {
        let mut cx = *self.cx;
        if !is_cut {
            cx.lack = Undecoded::Malformed;
        }
        cx.report_partial(self.origin, protocol, self.sink);
    }

    fn count(&mut self, reason: Undecoded, protocol: Option<Protocol>) {
        self.sink.handle_notice(Notice::Undecoded { reason, protocol, origin: Some(self.origin) });
    }

    fn ports(&self) -> [u16; 2] {
        [self.origin.dst.port(), self.origin.src.port()]
    }

    /// What the association's messages have shown, or else what its ports suggest.
    fn protocol(&self) -> Option<Protocol> {
        let by_ports = || self.classifier.by_ports(self.ports()).filter(|_| !self.association.is_foreign);
        self.association.protocol.or_else(by_ports)
    }
}
