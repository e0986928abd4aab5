//! A bounded set of connections, with their timers and their share of memory.

use std::collections::VecDeque;
use std::time::Duration;

use crate::domain::{BoundedMap, ConnectionId, Notice, Table, Timestamp};
use crate::transport::PayloadSink;
use crate::transport::path::Path;

use super::connection::{Connection, Fit};
use super::header::Tcp;

/// How often a connection that waits for bytes is looked at; well below the shortest of its timeouts.
const REVIEW_INTERVAL: Duration = Duration::from_millis(500);

pub struct Limits {
    pub name: Table,
    pub connections: usize,
    pub lifetime: Duration,
    /// Of all buffers and header tables together.
    pub bytes: usize,
}

pub struct Connections {
    limits: Limits,
    entries: BoundedMap<Path, Box<Connection>>,
    reviews: VecDeque<Review>,
    bytes: usize,
}

struct Review {
    due: Timestamp,
    key: Path,
    id: ConnectionId,
}

impl Connections {
    pub fn new(limits: Limits) -> Self {
        let entries = BoundedMap::new(limits.connections, limits.lifetime);
        Self { limits, entries, reviews: VecDeque::new(), bytes: 0 }
    }

    /// `None` if the connection is not here.
    #[inline(always)]
    pub fn handle_segment(
        &mut self,
        key: &Path,
        tcp: &Tcp<'_>,
        now: Timestamp,
        sink: &mut dyn PayloadSink,
    ) -> Option<Fit> {
        let connection = self.entries.touch_coarsely(key, now)?;
        if connection.is_ignoring(tcp) {
            return Some(Fit::Other);
        }
        if connection.yields_to(tcp, now, sink) {
            return Some(Fit::Superseded);
        }
        connection.handle_segment(tcp, now, sink);
        let (has_grown, fit, id) = (connection.weigh(&mut self.bytes), connection.fit(), connection.id());
        if connection.ask_for_review() {
            self.schedule(*key, id, now, sink);
        }
        if has_grown {
            self.keep_to_budget(key, sink);
        }
        Some(fit)
    }

    pub fn close_hole(&mut self, key: &Path, tcp: &Tcp<'_>) {
        if let Some(connection) = self.entries.get_mut(key) {
            connection.close_hole(tcp);
            connection.weigh(&mut self.bytes);
        }
    }

    pub fn insert(&mut self, key: Path, mut connection: Box<Connection>, now: Timestamp, sink: &mut dyn PayloadSink) {
        (connection.under_review, connection.weight) = (false, 0);
        let (has_weight, id, waits) = (connection.weigh(&mut self.bytes), connection.id(), connection.ask_for_review());
        if let Some((_, oldest)) = self.entries.insert(key, connection, now) {
            self.bytes -= oldest.weight;
            self.shed(oldest, sink);
        }
        if waits {
            self.schedule(key, id, now, sink);
        }
        if has_weight {
            self.keep_to_budget(&key, sink);
        }
    }

    pub fn remove(&mut self, key: &Path) -> Option<Box<Connection>> {
        self.entries.remove(key).inspect(|connection| self.bytes -= connection.weight)
    }

    /// Delivers what can still be read of a connection, and forgets it.
    pub fn discard(&mut self, key: &Path, sink: &mut dyn PayloadSink) {
        if let Some(mut connection) = self.remove(key) {
            connection.finish(sink);
        }
    }

    #[inline]
    pub fn handle_time(&mut self, now: Timestamp, sink: &mut dyn PayloadSink) {
        if self.reviews.front().is_some_and(|review| review.due <= now) || self.entries.has_expired(now) {
            self.review_and_expire(now, sink);
        }
    }

    #[inline(never)]
    fn review_and_expire(&mut self, now: Timestamp, sink: &mut dyn PayloadSink) {
        for _ in 0..self.reviews.len() {
            let Some(Review { key, id, .. }) = self.reviews.pop_front_if(|review| review.due <= now) else { break };
            if self.review(&key, id, |connection| connection.handle_time(now, sink)) {
                self.reviews.push_back(Review { due: now + REVIEW_INTERVAL, key, id });
            }
        }
        while let Some((_, mut connection)) = self.entries.pop_expired(now) {
            self.bytes -= connection.weight;
            connection.finish(sink);
        }
    }

    pub fn finish(&mut self, sink: &mut dyn PayloadSink) {
        while let Some((_, mut connection)) = self.entries.pop_oldest() {
            connection.finish(sink);
        }
        self.reviews.clear();
        self.bytes = 0;
    }

    fn schedule(&mut self, key: Path, id: ConnectionId, now: Timestamp, sink: &mut dyn PayloadSink) {
        self.reviews.push_back(Review { due: now + REVIEW_INTERVAL, key, id });
        // Reviews outlive their connections, so a flood can make more of them than the table has entries.
        if self.reviews.len() > 2 * self.limits.connections
            && let Some(oldest) = self.reviews.pop_front()
        {
            self.review(&oldest.key, oldest.id, |connection| connection.finish(sink));
        }
    }

    /// Whether the connection is still here and still waits, after `action`.
    fn review(&mut self, key: &Path, id: ConnectionId, action: impl FnOnce(&mut Connection)) -> bool {
        let Some(connection) = self.entries.get_mut(key).filter(|connection| connection.id() == id) else {
            return false;
        };
        action(connection);
        connection.weigh(&mut self.bytes);
        connection.under_review = false;
        connection.ask_for_review()
    }

    /// Past the budget, the connection that asks for more is the one to go.
    fn keep_to_budget(&mut self, key: &Path, sink: &mut dyn PayloadSink) {
        if self.bytes > self.limits.bytes
            && let Some(connection) = self.remove(key)
        {
            self.shed(connection, sink);
        }
    }

    fn shed(&self, mut connection: Box<Connection>, sink: &mut dyn PayloadSink) {
        connection.finish(sink);
        if connection.may_carry_signalling() {
            sink.handle_notice(Notice::Shed(self.limits.name));
        }
    }
}
