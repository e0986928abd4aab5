//! Where a fleet cuts the pipeline in two: at decoded bundles, notices and the clock.

use std::cell::RefCell;
use std::rc::Rc;

use super::Pipeline;
use super::clock::Clock;
use crate::domain::{Notice, Timestamp};
use crate::engine::{Engines, Record};
use crate::message::Message;
use crate::output::Summary;
use crate::session::{Change, Sessions, Subscriber};

/// Where a sidecar's own analysis stands.
pub struct Position<'a> {
    pub sessions: &'a Sessions,
    pub clock: &'a Clock,
    pub frames: u64,
}

/// Takes all that the analysis takes in, to send it elsewhere.
pub trait Publisher {
    /// After the session stage, which has opened what NAS it could.
    fn handle_bundle(&mut self, bundle: &[Message], position: &Position<'_>);

    fn handle_notice(&mut self, notice: &Notice, position: &Position<'_>);

    fn handle_idle(&mut self, position: &Position<'_>);

    /// For `Summary::fleet`.
    fn counts(&self) -> Vec<(&'static str, u64)>;

    /// It has failed for good.
    fn is_closed(&self) -> bool;

    /// Waits until everything is delivered, and adds its counts to the summary.
    fn finish(self: Box<Self>, position: &Position<'_>, summary: &mut Summary) -> anyhow::Result<()>;
}

/// Says what is this analysis's to write and count, where several see the same message.
pub trait Share {
    fn handle_change(&mut self, change: &Change);

    /// The bundle at hand, which has been attributed to `subscriber`.
    fn has_bundle(&mut self, subscriber: Option<&Subscriber>) -> bool;

    fn has_record(&mut self, record: &Record) -> bool;

    fn has_subscriber(&self, subscriber: &Subscriber) -> bool;
}

impl Pipeline<'_> {
    pub fn publish(&mut self, publisher: Box<dyn Publisher>) {
        self.analysis.publisher = Some(publisher);
    }

    pub fn share(&mut self, share: Rc<RefCell<dyn Share>>) {
        self.analysis.share = Some(share);
    }

    pub fn summary_mut(&mut self) -> &mut Summary {
        &mut self.analysis.summary
    }

    /// Moves the clock on, never back. Deadlines wait for `catch_up`, since a notice may yet excuse what is missing.
    pub fn set_time(&mut self, now: Timestamp) {
        self.analysis.clock.advance(now.max(self.analysis.clock.now()));
    }

    pub fn catch_up(&mut self) {
        self.analysis.catch_up();
    }

    /// A bundle that was decoded elsewhere. It is left empty.
    pub fn handle_bundle(&mut self, bundle: &mut Vec<Message>) {
        self.analysis.handle_bundle(bundle);
    }

    pub fn handle_notice(&mut self, notice: Notice, is_counted: bool) {
        if is_counted { self.analysis.note(notice) } else { self.analysis.apply(notice) }
    }

    /// Forgets every subscriber and the time, to take the same input again.
    pub fn restart(&mut self, engines: Engines) {
        self.analysis.restart(engines);
    }
}
