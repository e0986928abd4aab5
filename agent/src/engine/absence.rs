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
/// Two seconds of findings in an outage that hits everyone.
const MOST_HELD: usize = 200_000;

/// Where and from when a message would have shown, had it been sent. Every scope must have been seen whole.
#[derive(Clone, Debug)]
pub struct Absence {
    /// Each with the least view of it that will do.
    scopes: List<(Scope, View), 2>,
    since: Timestamp,
}

impl Absence {
    pub fn on(scope: Scope, since: Timestamp) -> Self {
        Self { scopes: List::new(), since }.and(scope)
    }

    pub fn and(mut self, scope: Scope) -> Self {
        self.scopes.push((scope, View::Whole));
        self
    }

    /// For an interface that a network may not have at all: it need not be seen, but if it is, nothing may be lost.
    pub fn unless_lossy(scope: Scope, since: Timestamp) -> Self {
        Self { scopes: List::new(), since }.and_unless_lossy(scope)
    }

    pub fn and_unless_lossy(mut self, scope: Scope) -> Self {
        self.scopes.push((scope, View::Unproven));
        self
    }

    pub fn view(&self, sessions: &Sessions) -> View {
        let views = self.scopes.iter().map(|&(scope, needed)| (sessions.view(scope, self.since), needed));
        views.filter(|(view, needed)| view < needed).map(|(view, _)| view).min().unwrap_or(View::Whole)
    }
}

struct Entry {
    record: Record,
    absence: Absence,
    check_at: Timestamp,
    give_up_at: Timestamp,
}

#[derive(Default)]
pub struct Held {
    /// In order of `check_at`.
    entries: VecDeque<Entry>,
    pub withheld: u64,
}

impl Held {
    pub fn push(&mut self, record: Record, absence: Absence, now: Timestamp) {
        if self.entries.len() < MOST_HELD {
            self.entries.push_back(Entry { record, absence, check_at: now + SETTLING, give_up_at: now + PATIENCE });
        } else {
            self.withheld += 1;
        }
    }

    /// The next record that is vouched for. With no `now`, input has ended and each is judged as things stand.
    pub fn pop_vouched(&mut self, sessions: &Sessions, now: Option<Timestamp>) -> Option<Record> {
        while let Some(entry) = self.entries.pop_front_if(|entry| now.is_none_or(|now| entry.check_at <= now)) {
            match (entry.absence.view(sessions), now) {
                (View::Whole, _) => return Some(entry.record),
                (View::Unproven, Some(now)) if now < entry.give_up_at => {
                    self.entries.push_back(Entry { check_at: now + SETTLING, ..entry });
                }
                _ => self.withheld += 1,
            }
        }
        None
    }
}
