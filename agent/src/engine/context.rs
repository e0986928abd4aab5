//! What an engine may ask and do while it handles an event.

use std::collections::VecDeque;
use std::time::Duration;

use super::absence::{Absence, Held};
use super::operator::Severities;
use super::timer::Timers;
use super::{Kind, Record};
use crate::domain::{BoundedMap, Digest, Notice, Table, Timestamp};
use crate::session::{Limits, Sessions, SubscriberId, View};

pub struct Shared {
    pub timers: Timers,
    pub held: Held,
    pub records: VecDeque<Record>,
    pub notices: Vec<Notice>,
    /// Only in an excerpt.
    pub subjects: Option<super::Subjects>,
    pub severities: Severities,
    /// How often each id has been used lately, to keep equal records of one instant apart.
    ids: BoundedMap<Digest, u32>,
}

impl Shared {
    pub fn new(limits: Limits) -> Self {
        Self {
            timers: Timers::new(limits.timers()),
            held: Held::new(limits.held_findings()),
            records: VecDeque::new(),
            notices: Vec::new(),
            subjects: None,
            severities: Severities::default(),
            ids: BoundedMap::new(4096, Duration::MAX),
        }
    }

    /// Sends on the held records that are vouched for.
    pub fn settle(&mut self, sessions: &Sessions, now: Option<Timestamp>) {
        while let Some(record) = self.held.pop_vouched(sessions, now) {
            self.send(record, sessions);
        }
    }

    /// The id leaves out frame numbers, which differ between taps, and the text, which may differ between releases.
    fn send(&mut self, mut record: Record, sessions: &Sessions) {
        let Some(kind) = self.severities.in_force(&record.name, record.kind) else { return };
        record.kind = kind;
        if let Some(subscriber) = record.subscriber.and_then(|id| sessions.subscriber(id)) {
            record.subscriber = Some(subscriber.id);
            record.imsi = subscriber.imsi;
            record.known_as = subscriber.imsi.is_none().then(|| subscriber.other_name()).flatten();
        }
        let is_repeated = |place| record.fields[..place].iter().any(|(name, _)| *name == record.fields[place].0);
        debug_assert!(!(0..record.fields.len()).any(is_repeated), "{} has a field twice", record.name);
        record.frames.sort_unstable();
        record.frames.dedup();

        let about =
            Digest::of(record.name.as_bytes()).with(record.time.0).with(record.imsi.map_or(0, |imsi| imsi.packed()));
        let decided = record.fields.iter().filter(|(name, _)| !super::encoding::is_wording(name));
        let mut json = Vec::with_capacity(256);
        let id = decided.fold(about, |id, (_, value)| {
            json.clear();
            // Writing a value to memory cannot fail.
            let _ = serde_json::to_writer(&mut json, value);
            id.and(&json)
        });
        let uses = self.ids.get(&id).map_or(0, |uses| uses + 1);
        // What is shed is the ids of instants long past, which cannot come again.
        let _ = self.ids.insert(id, uses, record.time);
        record.id = id.with(uses);
        if self.subjects.as_ref().is_some_and(|subjects| !subjects.include(&record)) {
            return self.held.withheld += 1;
        }
        self.records.push_back(record);
    }
}

pub struct Context<'a> {
    pub sessions: &'a Sessions,
    /// The time of the message being handled, or at which the timer was due.
    pub time: Timestamp,
    now: Timestamp,
    shared: &'a mut Shared,
    engine: usize,
}

impl<'a> Context<'a> {
    pub fn new(sessions: &'a Sessions, shared: &'a mut Shared, engine: usize, time: Timestamp, now: Timestamp) -> Self {
        Self { sessions, time, now, shared, engine }
    }

    /// A record that rests on what was seen.
    pub fn emit(&mut self, record: Record) {
        self.shared.send(Record { time: self.time, ..record }, self.sessions);
    }

    /// A record that rests on a message not having been sent. It is withheld unless the capture vouches for that.
    ///
    /// A finding always waits a moment for signs of loss. An action goes at once if the view is whole so far.
    pub fn emit_on_absence(&mut self, record: Record, absence: Absence) {
        if self.shared.severities.in_force(&record.name, record.kind).is_none() {
            return;
        }
        if record.kind == Kind::Action && absence.view(self.sessions) == View::Whole {
            self.emit(record);
        } else if !self.shared.held.push(Record { time: self.time, ..record }, absence, self.now) {
            self.shed(Table("held-findings"));
        }
    }

    /// Counts a finding that the engine would have raised, had it been able to see where the message was due.
    pub fn withhold(&mut self) {
        self.shared.held.withheld += 1;
    }

    /// Returns the deadline, by which `handle_timer` can tell that the timer is still the one that the state waits for.
    pub fn set_timer(&mut self, after: Duration, subscriber: impl Into<Option<SubscriberId>>, token: u64) -> Timestamp {
        let due = self.time + after;
        if !self.shared.timers.set(self.engine, due, subscriber.into(), token) {
            self.shed(Table("timers"));
        }
        due
    }

    /// One of the engine's own tables was full.
    pub fn shed(&mut self, table: Table) {
        self.shared.notices.push(Notice::Shed(table));
    }
}
