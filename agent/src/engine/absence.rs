//! Holds back a record that rests on a missing message until the capture has vouched for the absence.
//!
//! Loss shows only afterwards, in the next sequence number or acknowledgement, and a quiet link shows that it
//! is still tapped only with its next heartbeat.

use std::collections::VecDeque;
use std::time::Duration;

use super::Record;
use crate::domain::{List, Timestamp};
use crate::session::{Scope, Sessions, View};

/// An acknowledgement is delayed by at most 500 ms (RFC 9260 6.2, RFC 9293 3.8.6.3); the kernel's drop counter is as prompt.
const SETTLING: Duration = Duration::from_secs(2);
/// Twice the usual SCTP heartbeat interval, and that of GTP echoes.
const PATIENCE: Duration = Duration::from_secs(60);

/// Where and from when a message would have shown, had it been sent. Every part must hold.
#[derive(Clone, Debug)]
pub struct Absence(List<Part, 2>);

#[derive(Clone, Copy, Debug)]
struct Part {
    scope: Scope,
    since: Timestamp,
    /// The least view that will do.
    needed: View,
}

impl Absence {
    /// The scope must have been seen whole.
    pub fn on(scope: Scope, since: Timestamp) -> Self {
        Self([Part { scope, since, needed: View::Whole }].into_iter().collect())
    }

    /// For an interface that a network may not have at all: it need not be seen, but if it is, nothing may be lost.
    pub fn unless_lossy(scope: Scope, since: Timestamp) -> Self {
        Self([Part { scope, since, needed: View::Unproven }].into_iter().collect())
    }

    pub fn with(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }

    /// Another scope, from the same time as the first.
    pub fn and(self, scope: Scope) -> Self {
        let since = self.since();
        self.with(Self::on(scope, since))
    }

    pub fn and_unless_lossy(self, scope: Scope) -> Self {
        let since = self.since();
        self.with(Self::unless_lossy(scope, since))
    }

    fn since(&self) -> Timestamp {
        self.0.first().map(|part| part.since).unwrap_or_default()
    }

    pub fn view(&self, sessions: &Sessions) -> View {
        let views = self.0.iter().map(|part| (sessions.view(part.scope, part.since), part.needed));
        views.filter(|(view, needed)| view < needed).map(|(view, _)| view).min().unwrap_or(View::Whole)
    }
}

struct Entry {
    record: Record,
    absence: Absence,
    check_at: Timestamp,
    give_up_at: Timestamp,
}

pub struct Held {
    capacity: usize,
    /// In order of `check_at`.
    entries: VecDeque<Box<Entry>>,
    pub withheld: u64,
}

impl Held {
    pub fn new(capacity: usize) -> Self {
        Self { capacity, entries: VecDeque::new(), withheld: 0 }
    }

    /// False if there is no room, and the record is withheld.
    pub fn push(&mut self, record: Record, absence: Absence, now: Timestamp) -> bool {
        let has_room = self.entries.len() < self.capacity;
        if has_room {
            let entry = Entry { record, absence, check_at: now + SETTLING, give_up_at: now + PATIENCE };
            self.entries.push_back(Box::new(entry));
        } else {
            self.withheld += 1;
        }
        has_room
    }

    pub fn is_due(&self, now: Timestamp) -> bool {
        self.entries.front().is_some_and(|entry| entry.check_at <= now)
    }

    /// The next record that is vouched for. With no `now`, input has ended and each is judged as things stand.
    pub fn pop_vouched(&mut self, sessions: &Sessions, now: Option<Timestamp>) -> Option<Record> {
        while let Some(mut entry) = self.entries.pop_front_if(|entry| now.is_none_or(|now| entry.check_at <= now)) {
            match (entry.absence.view(sessions), now) {
                (View::Whole, _) => return Some(entry.record),
                (View::Unproven, Some(now)) if now < entry.give_up_at => {
                    entry.check_at = now + SETTLING;
                    self.entries.push_back(entry);
                }
                _ => self.withheld += 1,
            }
        }
        None
    }
}
