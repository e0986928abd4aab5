//! From frames to whole payloads: wrappings, fragments, SCTP, TCP and HTTP.

mod payload;
mod stream;

pub use payload::{Content, Http, HttpStart, Payload, PayloadSink};

use crate::capture::{Frame, Ports};
use crate::domain::Timestamp;

pub struct Transport {}

impl Transport {
    pub fn new(_ports: &Ports) -> Self {
        Self {}
    }

    pub fn handle_frame(&mut self, _frame: &Frame<'_>, _sink: &mut impl PayloadSink) {}

    /// Expires what has waited too long. `now` never goes back.
    pub fn handle_time(&mut self, _now: Timestamp, _sink: &mut impl PayloadSink) {}

    /// Input has ended: delivers what can still be read, and counts the rest.
    pub fn finish(&mut self, _sink: &mut impl PayloadSink) {}
}
