//! From frames to whole payloads: wrappings, fragments, SCTP, TCP and HTTP.

mod copies;
mod esp;
mod exported;
mod flows;
mod fragments;
mod ip;
mod link;
mod packet;
mod path;
mod payload;
mod ranges;
mod recognise;
mod sctp;
mod stream;
#[cfg(test)]
mod tests;
mod tunnel;
mod udp;

pub use payload::{Content, Dependency, Http, HttpStart, Payload, PayloadSink};

use std::time::Duration;

use crate::capture::{Frame, Ports};
use crate::domain::{Digest, Timestamp, Undecoded};
use packet::{Context, Layer};

/// How often the tables are searched for what has expired. Their lifetimes are all far longer.
const SWEEP_INTERVAL: Duration = Duration::from_millis(10);

pub struct Transport {
    /// The latest time seen. Tables age by it, since the time of frames may step back.
    now: Timestamp,
    next_sweep: Timestamp,
    services: udp::Services,
    copies: copies::Copies,
    fragments: fragments::Fragments,
    sctp: sctp::Sctp,
    streams: stream::Streams,
    /// Kept only if QoS flows are watched.
    flows: Option<flows::Flows>,
    exported: exported::Sequences,
    /// The latest message that had no transport under it.
    latest_bare: Option<Digest>,
}

impl Transport {
    pub fn new(ports: &Ports) -> Self {
        Self {
            now: Timestamp::default(),
            next_sweep: Timestamp::default(),
            services: udp::Services::new(ports),
            copies: copies::Copies::default(),
            fragments: fragments::Fragments::new(),
            sctp: sctp::Sctp::new(ports),
            streams: stream::Streams::new(ports),
            flows: ports.watch_qfi.then(flows::Flows::new),
            exported: exported::Sequences::new(),
            latest_bare: None,
        }
    }

    #[inline(always)]
    pub fn handle_frame(&mut self, frame: &Frame<'_>, sink: &mut impl PayloadSink) {
        self.now = self.now.max(frame.time);
        let layer = Layer { bytes: frame.data, cut: (frame.wire_length as usize).saturating_sub(frame.data.len()) };
        let mut cx = Context::new(frame.time, frame.number);
        if self.handle_link(&mut cx, frame.link, layer, sink).is_none() && layer.cut > 0 {
            // Cut before its ports, it may be signalling.
            packet::count(Undecoded::Truncated, sink);
        }
    }

    /// Whether the TCP bytes that are missing before the next frames were cut from an excerpt on purpose.
    pub fn close_holes(&mut self, closes: bool) {
        self.streams.closes_holes = closes;
    }

    /// Expires what has waited too long. `now` never goes back.
    #[inline]
    pub fn handle_time(&mut self, now: Timestamp, sink: &mut impl PayloadSink) {
        self.now = self.now.max(now);
        if now >= self.next_sweep {
            self.next_sweep = now + SWEEP_INTERVAL;
            self.sweep(now, sink);
        }
    }

    #[inline(never)]
    fn sweep(&mut self, now: Timestamp, sink: &mut impl PayloadSink) {
        while let Some(datagram) = self.fragments.pop_expired(now) {
            self.handle_datagram(datagram, sink);
        }
        self.exported.handle_time(now);
        self.sctp.handle_time(now, sink);

        if let Some(flows) = &mut self.flows {
            flows.handle_time(now, sink);
        }
        self.streams.handle_time(now, sink);
    }

    /// Input has ended: delivers what can still be read, and counts the rest.
    pub fn finish(&mut self, sink: &mut impl PayloadSink) {
        while let Some(datagram) = self.fragments.pop_oldest() {
            self.handle_datagram(datagram, sink);
        }
        self.sctp.finish(sink);
        self.streams.finish(sink);
        if let Some(flows) = &mut self.flows {
            flows.finish(sink);
        }
    }
}
