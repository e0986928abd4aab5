//! Joins the stages. Live capture and replay both end here, and so give one answer.

mod analysis;
mod clock;
mod excerpt;
mod seam;

pub use seam::{Position, Publisher, Share};

use std::time::Duration;

use self::analysis::Analysis;
use self::excerpt::{Excerpt, Onward};
use crate::capture::live::Counters;
use crate::capture::{Frame, FrameSink, Note, Ports};
use crate::domain::{FlowTraffic, Notice, Timestamp};
use crate::engine::Engines;
use crate::output::{Observer, Output, Summary};
use crate::session::Sessions;
use crate::transport::{PayloadSink, Transport};

pub struct Pipeline<'a> {
    transport: Transport,
    analysis: Analysis<'a>,
    /// When an earlier run or an excerpt ended, until the next moment of input.
    down_since: Option<Timestamp>,
    excerpt: Option<Excerpt>,
}

impl<'a> Pipeline<'a> {
    pub fn new(ports: &Ports, decipher: bool, engines: Engines, output: Output) -> Self {
        Self {
            transport: Transport::new(ports),
            analysis: Analysis::new(decipher, engines, output),
            down_since: None,
            excerpt: None,
        }
    }

    pub fn observe(&mut self, mut observer: Box<dyn Observer + 'a>) {
        observer.share_counts(&mut self.analysis.summary);
        self.analysis.observers.push(observer);
    }

    pub fn output(&self) -> &Output {
        &self.analysis.output
    }

    /// The subscribers and the engines, to be saved, restored or given new policy between two frames.
    pub fn state_mut(&mut self) -> (&mut Sessions, &mut Engines) {
        (&mut self.analysis.sessions, &mut self.analysis.engines)
    }

    /// Everything from `time` until input begins counts as lost.
    pub fn set_down_since(&mut self, time: Timestamp) {
        self.down_since = Some(time);
    }

    /// The process ends when this does, so `finish` need not take a million subscribers apart.
    pub fn end_with_process(&mut self) {
        self.analysis.ends_with_process = true;
    }

    /// Input has ended, as `captured` says. One that fails halfway still gets the results of what came before.
    pub fn finish(mut self, captured: anyhow::Result<()>) -> anyhow::Result<Summary> {
        let captured = match captured {
            Err(error) if self.analysis.summary.frames == 0 => return Err(error),
            captured => captured,
        };
        self.transport.finish(&mut Onward(&mut self.analysis, &mut self.excerpt));
        let finished = self.analysis.finish();
        captured.and(finished)
    }

    #[inline(always)]
    fn advance(&mut self, packet_time: Timestamp) {
        if let Some(since) = self.down_since {
            self.down_since = None;
            self.handle_loss(0, since, packet_time - Duration::from_nanos(1));
        }
        if self.analysis.clock.advance(packet_time) {
            // Nobody knows how much real time the step hid.
            let now = self.analysis.clock.now();
            self.analysis.handle_notice(Notice::Dropped { frames: 0, since: now, until: now });
        }
        self.transport.handle_time(self.analysis.clock.now(), &mut Onward(&mut self.analysis, &mut self.excerpt));
    }
}

impl FrameSink for Pipeline<'_> {
    fn handle_frame(&mut self, frame: &Frame<'_>) {
        self.analysis.summary.frames += 1;
        self.analysis.observers.iter_mut().for_each(|observer| observer.handle_frame(frame));
        if self.excerpt.is_some() {
            self.expect_frame();
        }
        self.advance(frame.time);
        let frame = Frame { time: self.analysis.clock.steady(frame.time), ..*frame };
        // Deadlines wait for the frame that passes them, since it may show a gap that excuses what is missing.
        self.transport.handle_frame(&frame, &mut Onward(&mut self.analysis, &mut self.excerpt));
        self.analysis.catch_up();
    }

    fn handle_loss(&mut self, frames: u64, since: Timestamp, until: Timestamp) {
        let clock = &self.analysis.clock;
        self.analysis.handle_notice(Notice::Dropped { frames, since: clock.steady(since), until: clock.steady(until) });
    }

    fn handle_flow(&mut self, traffic: FlowTraffic) {
        let time = self.analysis.clock.steady(traffic.time);
        self.analysis.handle_notice(Notice::Flow(FlowTraffic { time, ..traffic }));
    }

    fn handle_note(&mut self, note: Note) {
        self.read_note(note);
    }

    fn handle_counters(&mut self, counters: Counters) {
        self.analysis.summary.kernel = Some(counters);
    }

    fn handle_idle(&mut self, now: Timestamp) {
        self.advance(now);
        self.analysis.catch_up();
        self.analysis.handle_idle();
    }

    fn is_closed(&self) -> bool {
        self.analysis.output.is_closed() || self.analysis.publisher.as_ref().is_some_and(|it| it.is_closed())
    }
}
