//! Anything beside standard output that follows an analysis.

use crate::capture::Frame;
use crate::domain::{Notice, Timestamp};
use crate::engine::{Engines, Record};
use crate::session::{Change, Seen, Sessions};
use crate::transport::Dependency;

use super::Summary;

/// Where the analysis stands.
pub struct State<'a> {
    pub sessions: &'a Sessions,
    pub engines: &'a Engines,
    pub summary: &'a Summary,
    /// Packet time.
    pub now: Timestamp,
}

/// It runs on the capture's thread, so it must not wait for anything. Each time is packet time.
pub trait Observer {
    /// Once, when it joins. It may add counts of its own to the summary.
    fn share_counts(&mut self, _summary: &mut Summary) {}

    /// Before the frame is decoded.
    fn handle_frame(&mut self, _frame: &Frame<'_>) {}

    fn handle_dependency(&mut self, _dependency: Dependency) {}

    fn handle_notice(&mut self, _notice: &Notice, _time: Timestamp) {}

    fn handle_message(&mut self, _seen: &Seen<'_>, _time: Timestamp) {}

    fn handle_change(&mut self, _change: &Change) {}

    fn handle_record(&mut self, _record: &Record, _state: &State<'_>) {}

    /// After each batch of live frames, and a few times a second while there are none.
    fn handle_idle(&mut self, _state: &State<'_>) {}

    /// Input has ended, and the summary is complete.
    fn finish(self: Box<Self>, _state: &State<'_>) -> anyhow::Result<()> {
        Ok(())
    }
}
