//! The stages after transport: decode, session, engine and output.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;

use super::clock::Clock;
use super::seam::{Position, Publisher, Share};
use crate::decode::{Decoder, most};
use crate::domain::{Notice, Timestamp, Undecoded};
use crate::engine::Engines;
use crate::message::Message;
use crate::output::{Observer, Output, State, Summary};
use crate::session::{Change, Sessions, Subscriber};
use crate::transport::{Payload, PayloadSink};

/// Lifetimes are seconds or more, so tables need looking over no more often than this.
const HOUSEKEEPING: Duration = Duration::from_millis(100);
/// It also clears away what full tables have shed, so it must not wait for a clock that the input may stop.
const MOST_BETWEEN_HOUSEKEEPING: u32 = 64;

pub struct Analysis<'a> {
    pub clock: Clock,
    pub summary: Summary,
    pub output: Output,
    pub observers: Vec<Box<dyn Observer + 'a>>,
    pub publisher: Option<Box<dyn Publisher>>,
    pub share: Option<Rc<RefCell<dyn Share>>>,
    pub ends_with_process: bool,
    decoder: Decoder,
    pub sessions: Sessions,
    pub engines: Engines,
    bundle: Vec<Message>,
    next_housekeeping: Timestamp,
    /// Bundles since the last.
    unkept: u32,
}

impl Analysis<'_> {
    pub fn new(decipher: bool, engines: Engines, output: Output) -> Self {
        Self {
            clock: Clock::default(),
            summary: Summary::default(),
            output,
            observers: Vec::new(),
            publisher: None,
            share: None,
            ends_with_process: false,
            decoder: Decoder::new(decipher),
            sessions: Sessions::new(engines.limits()),
            engines,
            bundle: Vec::new(),
            next_housekeeping: Timestamp::default(),
            unkept: 0,
        }
    }

    /// Fires the timers that the clock has passed, and expires old state.
    #[inline]
    pub fn catch_up(&mut self) {
        let now = self.clock.now();
        if self.engines.is_due(now) || self.needs_housekeeping(now) {
            self.handle_time(now);
        }
    }

    fn needs_housekeeping(&self, now: Timestamp) -> bool {
        now >= self.next_housekeeping || self.unkept >= MOST_BETWEEN_HOUSEKEEPING
    }

    #[inline(never)]
    fn handle_time(&mut self, now: Timestamp) {
        self.engines.handle_time(&self.sessions, now);
        if self.needs_housekeeping(now) {
            (self.next_housekeeping, self.unkept) = (now + HOUSEKEEPING, 0);
            let mut notices = Vec::new();
            self.decoder.handle_time(now, |notice| notices.push(notice));
            notices.into_iter().for_each(|notice| self.handle_notice(notice));
            self.sessions.handle_time(now);
            self.follow_changes();
            self.follow_notices(true);
        }
        self.write_records();
    }

    pub fn finish(mut self) -> anyhow::Result<Summary> {
        self.next_housekeeping = Timestamp::default();
        self.catch_up();
        self.engines.finish(&self.sessions);
        self.write_records();
        self.output.end_records();
        self.collect_counts();
        self.summary.procedures = self.engines.procedures();
        for subscriber in self.sessions.subscribers() {
            if self.has(|share| share.has_subscriber(subscriber)) {
                close(subscriber, &mut self.summary, &mut self.output);
            }
        }
        let position = Position { sessions: &self.sessions, clock: &self.clock, frames: self.summary.frames };
        let published = self.publisher.take().map_or(Ok(()), |it| it.finish(&position, &mut self.summary));
        let observers = std::mem::take(&mut self.observers);
        let observed: Vec<_> = observers.into_iter().map(|observer| observer.finish(&self.state())).collect();
        if self.ends_with_process {
            std::mem::forget((self.sessions, self.engines));
        }
        self.output.finish(&mut self.summary)?;
        observed.into_iter().collect::<anyhow::Result<()>>().and(published).map(|()| self.summary)
    }

    pub fn restart(&mut self, engines: Engines) {
        let known: Vec<_> = self.sessions.subscribers().iter().map(|subscriber| subscriber.id).collect();
        for id in known {
            self.sessions.dismiss(id);
            for change in self.sessions.poll_changes() {
                self.observers.iter_mut().for_each(|observer| observer.handle_change(&change));
            }
        }
        (self.sessions, self.engines) = (Sessions::new(engines.limits()), engines);
        (self.clock, self.next_housekeeping) = Default::default();
    }

    pub fn handle_idle(&mut self) {
        self.publish(|publisher, position| publisher.handle_idle(position));
        self.publisher.iter().for_each(|publisher| self.summary.fleet = publisher.counts());
        self.output.handle_idle(self.clock.packet_time(self.clock.now()));
        self.collect_counts();
        self.tell(|observer, state| observer.handle_idle(state));
    }

    fn collect_counts(&mut self) {
        self.summary.withheld = self.engines.withheld();
        self.summary.superseded = self.sessions.superseded();
    }

    fn state(&self) -> State<'_> {
        let now = self.clock.packet_time(self.clock.now());
        State { sessions: &self.sessions, engines: &self.engines, summary: &self.summary, now }
    }

    fn tell(&mut self, tell: impl Fn(&mut dyn Observer, &State<'_>)) {
        let mut observers = std::mem::take(&mut self.observers);
        observers.iter_mut().for_each(|observer| tell(observer.as_mut(), &self.state()));
        self.observers = observers;
    }

    fn publish(&mut self, publish: impl FnOnce(&mut dyn Publisher, &Position<'_>)) {
        if let Some(publisher) = &mut self.publisher {
            let position = Position { sessions: &self.sessions, clock: &self.clock, frames: self.summary.frames };
            publish(publisher.as_mut(), &position);
        }
    }

    /// An analysis that stands alone has everything.
    fn has(&self, ask: impl FnOnce(&mut dyn Share) -> bool) -> bool {
        self.share.as_ref().is_none_or(|share| ask(&mut *share.borrow_mut()))
    }

    pub fn handle_bundle(&mut self, bundle: &mut Vec<Message>) {
        let now = self.clock.now();
        self.unkept += 1;
        self.sessions.handle_bundle(bundle, now);
        self.publish(|publisher, position| publisher.handle_bundle(bundle, position));
        if self.sessions.has_news() {
            self.follow_changes();
        }
        let is_ours = self.has(|share| share.has_bundle(self.sessions.concerned()));
        if self.sessions.has_news() || self.engines.has_notices() {
            self.follow_notices(is_ours);
        }
        if let Some(carrier) = bundle.first()
            && (bundle.len() >= most::BUNDLED || bundle.iter().any(Message::is_cut))
        {
            let (protocol, origin) = (Some(carrier.protocol), Some(carrier.origin));
            let notice = Notice::Undecoded { reason: Undecoded::TooLarge, protocol, origin };
            if is_ours { self.note(notice) } else { self.apply(notice) }
        }
        for seen in self.sessions.seen(bundle) {
            self.output.pseudonyms().note(seen.message, &self.sessions);
            if is_ours {
                let time = self.clock.packet_time(seen.message.origin.time);
                self.summary.messages[seen.message.protocol as usize] += 1;
                self.output.message(seen.message, time, seen.subscriber.and_then(|subscriber| subscriber.imsi));
                self.observers.iter_mut().for_each(|observer| observer.handle_message(&seen, time));
            }
            self.engines.handle_message(&seen, &self.sessions, now);
        }
        bundle.clear();
        if self.engines.has_records() {
            self.write_records();
        }
    }

    fn follow_changes(&mut self) {
        for change in self.sessions.poll_changes() {
            self.engines.handle_change(&change);
            self.observers.iter_mut().for_each(|observer| observer.handle_change(&change));
            if let Change::Evicted(subscriber, table) = &change {
                if self.has(|share| share.has_subscriber(subscriber)) {
                    close(subscriber, &mut self.summary, &mut self.output);
                }
                table.iter().for_each(|&table| self.note(Notice::Shed(table)));
            }
            self.share.iter().for_each(|share| share.borrow_mut().handle_change(&change));
        }
    }

    fn follow_notices(&mut self, is_ours: bool) {
        while let Some(notice) = self.sessions.poll_notice().or_else(|| self.engines.poll_notice()) {
            if is_ours || matches!(notice, Notice::Shed(_)) { self.note(notice) } else { self.apply(notice) }
        }
    }

    fn write_records(&mut self) {
        while let Some(mut record) = self.engines.poll_record() {
            if !self.has(|share| share.has_record(&record)) {
                continue;
            }
            record.time = self.clock.packet_time(record.time);
            self.summary.count(&record);
            self.tell(|observer, state| observer.handle_record(&record, state));
            self.output.record(&record);
        }
    }
}

/// Accounts for a subscriber who is leaving the table.
fn close(subscriber: &Subscriber, summary: &mut Summary, output: &mut Output) {
    summary.ue_messages += subscriber.messages;
    if subscriber.imsi.is_some() {
        summary.subscribers += 1;
        summary.attributed += subscriber.messages;
    } else if subscriber.other_name().is_some() {
        summary.unidentified += 1;
    } else {
        return;
    }
    output.subscriber(subscriber);
}

impl PayloadSink for Analysis<'_> {
    fn handle_payload(&mut self, payload: &Payload<'_>) {
        self.catch_up();
        let mut messages = std::mem::take(&mut self.bundle);
        if self.decoder.decode(payload, &mut messages).is_err() {
            let (protocol, origin) = (Some(payload.content.protocol()), Some(payload.origin));
            self.handle_notice(Notice::Undecoded { reason: Undecoded::Malformed, protocol, origin });
        }
        // A datagram may hold several GTPv2 or PFCP messages, each with a bundle of its own.
        if messages.iter().skip(1).any(|message| !message.protocol.is_nas()) {
            for message in std::mem::take(&mut messages) {
                if !message.protocol.is_nas() && !messages.is_empty() {
                    self.handle_bundle(&mut messages);
                }
                messages.push(message);
            }
        }
        self.handle_bundle(&mut messages);
        self.bundle = messages;
    }

    fn handle_notice(&mut self, notice: Notice) {
        self.publish(|publisher, position| publisher.handle_notice(&notice, position));
        self.note(notice);
    }
}

impl Analysis<'_> {
    /// Counts a notice, and acts on it.
    pub fn note(&mut self, notice: Notice) {
        match notice {
            Notice::Undecoded { reason: Undecoded::Duplicate, .. } => return self.summary.duplicates += 1,
            Notice::Undecoded { reason, protocol, .. } => {
                if reason == Undecoded::TooLarge && !self.summary.undecoded.keys().any(|key| key.0 == reason) {
                    tracing::warn!(
                        "a message is past a limit on size or nesting; findings that depend on it are withheld"
                    );
                }
                *self.summary.undecoded.entry((reason, protocol)).or_default() += 1
            }
            Notice::Gap { .. } => self.summary.gaps += 1,
            Notice::Dropped { frames, .. } => self.summary.dropped = self.summary.dropped.saturating_add(frames),
            Notice::Shed(table) => {
                let shed = self.summary.shed.entry(table).or_default();
                if *shed == 0 {
                    tracing::warn!(
                        "the table of {} is full; findings that depend on what it forgets are withheld",
                        table.0
                    );
                }
                *shed += 1;
            }
            Notice::Alive { .. } | Notice::Closed { .. } | Notice::Flow(_) => {}
        }
        self.apply(notice);
    }

    pub fn apply(&mut self, notice: Notice) {
        let now = self.clock.now();
        self.sessions.handle_notice(&notice, now);
        self.observers.iter_mut().for_each(|observer| observer.handle_notice(&notice, self.clock.packet_time(now)));
        if let Notice::Closed { .. } | Notice::Flow(_) = notice {
            // These are events in the network, so deadlines before them come first.
            self.engines.handle_time(&self.sessions, now);
            self.engines.handle_notice(&notice, &self.sessions, now);
        }
    }
}
