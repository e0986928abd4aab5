//! Joins the stages. Live capture and replay both end here, and so give one answer.

mod analysis;
mod clock;

use std::io;

use self::analysis::Analysis;
use crate::capture::live::Counters;
use crate::capture::{Frame, FrameSink, Ports};
use crate::domain::{FlowTraffic, Notice, Timestamp};
use crate::engine::Engines;
use crate::output::{Output, Summary};
use crate::transport::{PayloadSink, Transport};

pub struct Pipeline {
    transport: Transport,
    analysis: Analysis,
}

impl Pipeline {
    pub fn new(ports: &Ports, decipher: bool, engines: Engines, output: Output) -> Self {
        Self { transport: Transport::new(ports), analysis: Analysis::new(decipher, engines, output) }
    }

    pub fn is_unused(&self) -> bool {
        self.analysis.summary.frames == 0
    }

    /// Input has ended: writes the subscribers and the summary.
    pub fn finish(mut self, kernel: Option<Counters>) -> io::Result<Summary> {
        self.transport.finish(&mut self.analysis);
        self.analysis.summary.kernel = kernel;
        self.analysis.finish()
    }

    fn advance(&mut self, packet_time: Timestamp) {
        if self.analysis.clock.advance(packet_time) {
            // Nobody knows how much real time the step hid.
            let now = self.analysis.clock.now();
            self.analysis.handle_notice(Notice::Dropped { frames: 0, since: now, until: now });
        }
        self.transport.handle_time(self.analysis.clock.now(), &mut self.analysis);
    }
}

impl FrameSink for Pipeline {
    fn handle_frame(&mut self, frame: &Frame<'_>) {
        self.analysis.summary.frames += 1;
        self.advance(frame.time);
        let frame = Frame { time: self.analysis.clock.steady(frame.time), ..*frame };
        // Deadlines wait for the frame that passes them, since it may show a gap that excuses what is missing.
        self.transport.handle_frame(&frame, &mut self.analysis);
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

    fn handle_idle(&mut self, now: Timestamp) {
        self.advance(now);
        self.analysis.catch_up();
        self.analysis.output.handle_idle(now);
    }

    fn is_closed(&self) -> bool {
        self.analysis.output.is_closed()
    }
}
