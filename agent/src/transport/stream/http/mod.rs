//! HTTP/1.1 and HTTP/2, as far as they carry SBI.

mod gate;
mod hpack;
mod huffman;
mod message;
mod one;
mod two;
mod wire;

use crate::domain::Timestamp;

use super::framer::{Probe, Step};
use super::header::Side;
use super::hint::Hint;
use super::report::Report;
use gate::Gate;
use one::Http1;
use two::Http2;
pub use wire::probe_frame;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Version {
    One,
    Two,
}

enum Reader {
    One(Http1),
    Two(Http2),
}

pub struct Http {
    gate: Gate,
    reader: Reader,
}

/// Whether the HTTP/2 preface or an HTTP/1.1 message starts here; with `sbi_only`, a request for an SBI resource.
pub fn probe_text(bytes: &[u8], sbi_only: bool) -> (Version, Probe) {
    match wire::probe_preface(bytes) {
        Probe::No if sbi_only => (Version::One, one::probe_sbi_request(bytes)),
        Probe::No => (Version::One, one::probe(bytes)),
        probe => (Version::Two, probe),
    }
}

impl Http {
    pub fn new(version: Version, hint: Hint) -> Self {
        let reader = match version {
            Version::One => Reader::One(Http1::default()),
            Version::Two => Reader::Two(Http2::new(hint.client)),
        };
        Self { gate: Gate::new(version, hint), reader }
    }

    pub fn is_sbi(&self) -> bool {
        self.gate.is_sbi()
    }

    /// Whether it has proved to be some other use of HTTP.
    pub fn is_web(&self) -> bool {
        self.gate.is_web()
    }

    pub fn step(&mut self, bytes: &[u8], seen: usize, report: &mut Report<'_>) -> Step {
        match &mut self.reader {
            Reader::Two(two) => two.step(bytes, &mut self.gate, report),
            Reader::One(one) => {
                let step = one.step(bytes, seen, &mut self.gate, report);
                if let Some(client) = one.upgraded_by() {
                    self.reader = Reader::Two(Http2::new(client));
                    self.gate.version = Version::Two;
                }
                step
            }
        }
    }

    pub fn probe(&self, bytes: &[u8]) -> Probe {
        match self.reader {
            Reader::One(_) => probe_text(bytes, false).1,
            Reader::Two(_) => wire::probe_frame(bytes).max(wire::probe_preface(bytes)),
        }
    }

    pub fn suspect_loss(&mut self, side: Side) {
        if let Reader::One(one) = &mut self.reader {
            one.suspect_loss(side);
        }
    }

    /// An HTTP/2 frame with no payload holds neither data nor header fields. A capture that was filtered down to
    /// messages lacks one, the acknowledgement of the settings, in every connection.
    pub fn can_do_without(&self, length: usize) -> bool {
        matches!(self.reader, Reader::Two(_)) && length == wire::HEADER
    }

    pub fn lose_unit(&mut self, start: &[u8], report: &mut Report<'_>) -> bool {
        match &mut self.reader {
            Reader::One(one) => one.lose_place(start, &mut self.gate, report),
            Reader::Two(two) => two.lose_frame(start, &mut self.gate, report),
        }
    }

    pub fn lose_place(&mut self, start: &[u8], report: &mut Report<'_>) -> bool {
        let counted = self.lose_unit(start, report);
        if let Reader::Two(two) = &mut self.reader {
            two.lose_frames(report.side);
        }
        counted
    }

    pub fn give_up_older(&mut self, limit: Timestamp, report: &mut Report<'_>) {
        match &mut self.reader {
            Reader::One(one) => one.give_up_older(limit, &mut self.gate, report),
            Reader::Two(two) => two.give_up_older(limit, &mut self.gate, report),
        }
    }

    pub fn is_waiting(&self) -> bool {
        match &self.reader {
            Reader::One(one) => one.is_waiting(),
            Reader::Two(two) => two.is_waiting(),
        }
    }

    pub fn weight(&self) -> usize {
        match &self.reader {
            Reader::One(one) => one.weight(),
            Reader::Two(two) => two.weight(),
        }
    }
}
