//! One TCP connection: its two directions, its opening and its end.

use std::time::Duration;

use crate::domain::{ConnectionId, Notice, Timestamp};
use crate::transport::PayloadSink;

use super::application::Application;
use super::framer::Framer;
use super::header::{Side, Tcp};
use super::hint::Hint;
use super::report::{Ends, Report, Stamp};
use super::sequence::Sequence;

const ALIVE_INTERVAL: Duration = Duration::from_secs(1);

/// A message that has not grown for this long will not be completed: its requester has given up by then.
const STALL_TIMEOUT: Duration = Duration::from_secs(30);

/// The same SYN this long after the close opens a new connection. Sooner, it is a copy from another hop.
const COPY_DELAY: Duration = Duration::from_secs(1);

/// Where a connection belongs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fit {
    Signalling,
    Other,
    /// Nowhere: the segment starts another one on the same ports.
    Superseded,
}

#[derive(Default)]
struct Direction {
    sequence: Sequence,
    framer: Framer,
    /// Of the latest segment, if any was seen.
    latest: Option<Stamp>,
    /// Whatever was sent before this time has been seen or reported as a gap.
    accounted: Timestamp,
    /// When data last came.
    active: Timestamp,
    next_alive: Timestamp,
}

pub struct Connection {
    ends: Ends,
    directions: [Direction; 2],
    application: Application,
    closed: Option<Timestamp>,
    /// Whether its table has it in the queue of timers.
    pub under_review: bool,
    /// The bytes of memory beside its own that its table has counted for it.
    pub weight: usize,
}

impl Connection {
    pub fn new(id: ConnectionId, tcp: &Tcp<'_>, hint: Hint) -> Self {
        let addresses = if tcp.side.0 { [tcp.dst, tcp.src] } else { [tcp.src, tcp.dst] };
        Self {
            ends: Ends { id, addresses, hint },
            directions: Side::BOTH.map(|_| Direction { accounted: tcp.stamp.time, ..Direction::default() }),
            application: Application::default(),
            closed: None,
            under_review: false,
            weight: 0,
        }
    }

    pub fn id(&self) -> ConnectionId {
        self.ends.id
    }

    pub fn fit(&self) -> Fit {
        if self.closed.is_none() && self.application.protocol().is_some() { Fit::Signalling } else { Fit::Other }
    }

    pub fn may_carry_signalling(&self) -> bool {
        self.closed.is_none() && self.application.presumed(self.ends.hint).is_some()
    }

    /// Brings `weight` up to date, and `total` with it. True if it has grown.
    pub fn weigh(&mut self, total: &mut usize) -> bool {
        let buffers = self.directions.iter().map(|direction| direction.sequence.weight() + direction.framer.weight());
        let after = buffers.sum::<usize>() + self.application.weight();
        let before = std::mem::replace(&mut self.weight, after);
        *total = *total + after - before;
        after > before
    }

    /// True, once, when it has begun to wait for bytes and so needs `handle_time`.
    pub fn ask_for_review(&mut self) -> bool {
        let waits = |direction: &Direction| direction.sequence.is_waiting() || direction.framer.is_waiting();
        let asks = !self.under_review && (self.directions.iter().any(waits) || self.application.is_waiting());
        self.under_review |= asks;
        asks
    }

    /// Whether this is more of something that proved not to be signalling.
    pub fn is_ignoring(&self, tcp: &Tcp<'_>) -> bool {
        !tcp.syn() && self.application.ignores(tcp.data, self.ends.hint)
    }

    /// Whether `tcp` needs a fresh start. If so, the end of this connection has been told.
    pub fn yields_to(&mut self, tcp: &Tcp<'_>, now: Timestamp, sink: &mut dyn PayloadSink) -> bool {
        let sequence = &self.directions[tcp.side.index()].sequence;
        let stray = sequence.is_out_of_reach(tcp.sequence);
        if tcp.syn() {
            let reopened = self.closed.is_some_and(|closed| now.since(closed) > COPY_DELAY);
            let restarted = stray || sequence.has_started() && !sequence.started_at(tcp.first_byte());
            if reopened || restarted {
                self.close(tcp, true, now, sink);
            }
            return reopened || restarted || self.application.is_ignored();
        }
        let jumped = stray && tcp.length() > 0 && !tcp.reset();
        if jumped && self.closed.is_none() {
            self.report_gap(tcp.side, tcp.stamp, sink);
        }
        jumped || self.application.is_ignored()
    }

    /// In an excerpt, what is missing before `tcp` was others' traffic: whole messages, and no header that counts.
    pub fn close_hole(&mut self, tcp: &Tcp<'_>) {
        if let Some(number) = tcp.acknowledged {
            self.directions[tcp.side.peer().index()].sequence.excuse(number);
        }
        let Direction { sequence, framer, .. } = &mut self.directions[tcp.side.index()];
        if !tcp.syn() && sequence.jump_to(tcp.first_byte()) {
            *framer = Framer::at_start();
        }
    }

    pub fn handle_segment(&mut self, tcp: &Tcp<'_>, now: Timestamp, sink: &mut dyn PayloadSink) {
        self.directions[tcp.side.index()].latest = Some(tcp.stamp);
        if tcp.reset() {
            return self.close(tcp, true, now, sink);
        }
        // The acknowledgement comes first: it may release the request that this segment answers.
        if let Some(number) = tcp.acknowledged {
            self.handle_acknowledgement(number, tcp, now, sink);
        }
        self.handle_data(tcp, now, sink);
        let (own, peer) = (&self.directions[tcp.side.index()], &self.directions[tcp.side.peer().index()]);
        if own.sequence.has_ended() && (peer.sequence.has_ended() || peer.latest.is_none()) {
            self.close(tcp, false, now, sink);
        }
    }

    pub fn handle_time(&mut self, now: Timestamp, sink: &mut dyn PayloadSink) {
        for side in self.client_first() {
            self.read(side, now, sink, |Direction { sequence, framer, active, .. }, application, report| {
                sequence.handle_time(now, &mut |piece| framer.handle_piece(piece, application, report));
                if sequence.has_ended() || now.since(*active) > STALL_TIMEOUT {
                    framer.finish(application, report);
                }
                application.give_up_older(now - STALL_TIMEOUT, report);
            });
        }
    }

    /// Delivers what can still be read, and counts the rest.
    pub fn finish(&mut self, sink: &mut dyn PayloadSink) {
        for side in self.client_first() {
            let now = self.directions[side.index()].active;
            self.read(side, now, sink, |Direction { sequence, framer, .. }, application, report| {
                sequence.finish(&mut |piece| framer.handle_piece(piece, application, report));
                framer.finish(application, report);
            });
        }
    }

    fn client_first(&self) -> [Side; 2] {
        [self.ends.hint.client, self.ends.hint.client.peer()]
    }

    fn handle_acknowledgement(&mut self, number: u32, tcp: &Tcp<'_>, now: Timestamp, sink: &mut dyn PayloadSink) {
        let side = tcp.side.peer();
        let sequence = &mut self.directions[side.index()].sequence;
        let (skipped, waiting) = (sequence.note_acknowledged(number), sequence.is_waiting());
        if skipped {
            self.report_gap(side, tcp.stamp, sink);
        }
        if waiting {
            self.read(side, now, sink, |Direction { sequence, framer, .. }, application, report| {
                sequence.release(&mut |piece| framer.handle_piece(piece, application, report));
                if sequence.has_ended() {
                    framer.finish(application, report);
                }
            });
        }
    }

    fn handle_data(&mut self, tcp: &Tcp<'_>, now: Timestamp, sink: &mut dyn PayloadSink) {
        let (first, length) = (tcp.first_byte(), tcp.length());
        let Direction { sequence, framer, .. } = &mut self.directions[tcp.side.index()];
        if tcp.syn() && !sequence.has_started() {
            sequence.open(first);
            *framer = Framer::at_start();
        }
        let empty = length == 0 || sequence.is_keep_alive(first, length);
        if sequence.note_sent(first, length) {
            self.report_gap(tcp.side, tcp.stamp, sink);
        }
        self.read(tcp.side, now, sink, |direction, application, report| {
            let Direction { sequence, framer, .. } = direction;
            if !empty {
                direction.active = now;
                let data = (tcp.data, tcp.cut);
                sequence
                    .accept(first, data, tcp.stamp, now, &mut |piece| framer.handle_piece(piece, application, report));
            }
            if tcp.fin() {
                sequence.note_fin(first.wrapping_add(length as u32), now);
            }
            if sequence.has_ended() {
                return framer.finish(application, report);
            }
            if (empty || report.alive)
                && now >= direction.next_alive
                && let Some(protocol) = application.protocol()
            {
                direction.next_alive = now + ALIVE_INTERVAL;
                report.stamp = tcp.stamp;
                report.sink.handle_notice(Notice::Alive { origin: report.origin(), protocol });
            }
        });
        if tcp.cut > 0 {
            self.report_gap(tcp.side, tcp.stamp, sink);
        }
        self.directions[tcp.side.index()].accounted = tcp.stamp.time;
    }

    fn report_gap(&mut self, side: Side, stamp: Stamp, sink: &mut dyn PayloadSink) {
        let since = std::mem::replace(&mut self.directions[side.index()].accounted, stamp.time);
        self.application.suspect_loss(side);
        if self.application.presumed(self.ends.hint).is_some() {
            let report = Report { sink, ends: &self.ends, side, stamp, now: stamp.time, alive: false };
            let protocol = self.application.protocol();
            report.sink.handle_notice(Notice::Gap { origin: report.origin(), protocol, since });
        }
    }

    fn close(&mut self, tcp: &Tcp<'_>, aborted: bool, now: Timestamp, sink: &mut dyn PayloadSink) {
        self.finish(sink);
        if self.closed.is_some() {
            return;
        }
        self.closed = Some(now);
        if let Some(protocol) = self.application.protocol() {
            let report = Report { sink, ends: &self.ends, side: tcp.side, stamp: tcp.stamp, now, alive: false };
            report.sink.handle_notice(Notice::Closed { origin: report.origin(), protocol, aborted });
        }
    }

    /// Runs `action` on one direction, with a report in its name.
    fn read(
        &mut self,
        side: Side,
        now: Timestamp,
        sink: &mut dyn PayloadSink,
        action: impl FnOnce(&mut Direction, &mut Application, &mut Report<'_>),
    ) {
        let direction = &mut self.directions[side.index()];
        let stamp = direction.latest.unwrap_or_default();
        action(
            direction,
            &mut self.application,
            &mut Report { sink, ends: &self.ends, side, stamp, now, alive: false },
        );
    }
}
