//! "Not followed by X within T".

use std::time::Duration;

use super::compile::Sequel;
use super::expression::First;
use super::facts::Facts;
use crate::domain::{BoundedMap, ConnectionId, Notice, Protocol, Timestamp, Undecoded};
use crate::engine::absence::Absence;
use crate::engine::{Context, Record, Timer};
use crate::session::{Scope, Seen, SubscriberId};

/// For one rule: ten seconds of a procedure that fails for 10,000 subscribers a second.
const MOST_WAITING: usize = 100_000;
/// For one rule and subscriber: one for each PDU session or bearer.
const MOST_WAITS: usize = 16;

/// Whose message is awaited. Messages between nodes, which concern no subscriber, are matched by their link.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Holder {
    Subscriber(SubscriberId),
    Link(ConnectionId),
}

struct Wait {
    since: Timestamp,
    due: Timestamp,
    first: First,
    record: Record,
    /// `None` if the sequel could come and not be recognised.
    absence: Option<Absence>,
}

pub struct Waits(BoundedMap<Holder, Vec<Wait>>);

impl Default for Waits {
    fn default() -> Self {
        Self(BoundedMap::new(MOST_WAITING, Duration::MAX))
    }
}

impl Waits {
    /// A message that repeats one which is still waiting begins no second wait. False if a wait found no room.
    pub fn begin(
        &mut self,
        sequel: &Sequel,
        facts: &Facts<'_>,
        record: impl FnOnce() -> Record,
        cx: &mut Context<'_>,
    ) -> bool {
        let (subscriber, link) = (facts.seen.subscriber.map(|it| it.id), facts.seen.message.origin.connection);
        let holder = subscriber.map_or(Holder::Link(link), Holder::Subscriber);
        let first = sequel.pattern.when.as_ref().map(|when| when.remember(facts)).unwrap_or_default();
        let mut waits = self.0.remove(&holder).unwrap_or_default();
        let is_new = waits.iter().all(|wait| wait.first != first);
        let has_room = !is_new || waits.len() < MOST_WAITS;
        if is_new && has_room {
            let due = cx.set_timer(sequel.within, subscriber, link.0);
            let absence = absence(&sequel.pattern.protocols, facts.seen, cx.time);
            waits.reserve_exact(1);
            waits.push(Wait { since: cx.time, due, first, record: record(), absence });
        }
        self.0.insert(holder, waits, cx.time).is_none() && has_room
    }

    /// A message of the awaited type has come. `ends` is `None` where it cannot be told whether this is the one.
    pub fn handle_sequel(&mut self, seen: &Seen<'_>, mut ends: impl FnMut(&First) -> Option<bool>) {
        let who = seen.subscriber.map(|it| it.id);
        let other_party =
            seen.call.into_iter().flat_map(|call| [call.caller, call.callee]).filter(|&party| party != who);
        let subscribers = [who].into_iter().chain(other_party).flatten().map(Holder::Subscriber);
        for holder in subscribers.chain([Holder::Link(seen.message.origin.connection)]) {
            self.take(holder, |wait| {
                let ends = ends(&wait.first);
                wait.absence.take_if(|_| ends.is_none());
                ends == Some(true)
            });
        }
    }

    pub fn handle_timer(&mut self, sequel: &Sequel, timer: Timer, sealed: Sealed, cx: &mut Context<'_>) {
        let holder = timer.subscriber.map_or(Holder::Link(ConnectionId(timer.token)), Holder::Subscriber);
        let nas = timer.subscriber.and_then(|id| cx.sessions.subscriber(id)?.last_ciphered);
        let last_unreadable = |protocol: &Protocol| match protocol {
            Protocol::NasEps | Protocol::Nas5gs if timer.subscriber.is_some() => nas,
            _ => sealed.0[*protocol as usize],
        };
        let unreadable = sequel.pattern.protocols.iter().filter_map(last_unreadable).max();
        for wait in self.take(holder, |wait| wait.due <= timer.due) {
            match wait.absence {
                Some(absence) if unreadable < Some(wait.since) => cx.emit_on_absence(wait.record, absence),
                _ => cx.withhold(),
            }
        }
    }

    pub fn merge(&mut self, from: SubscriberId, into: SubscriberId) {
        let Some(moved) = self.0.remove(&Holder::Subscriber(from)) else { return };
        let mut waits = self.0.remove(&Holder::Subscriber(into)).unwrap_or_default();
        for wait in moved {
            if waits.len() < MOST_WAITS && waits.iter().all(|known| known.first != wait.first) {
                waits.push(wait);
            }
        }
        // The entry that left has made room, and none expires by time.
        let _ = self.0.insert(Holder::Subscriber(into), waits, Timestamp::default());
    }

    pub fn forget(&mut self, subscriber: SubscriberId) {
        self.0.remove(&Holder::Subscriber(subscriber));
    }

    fn take(&mut self, holder: Holder, is_over: impl FnMut(&mut Wait) -> bool) -> Vec<Wait> {
        let Some(waits) = self.0.get_mut(&holder) else { return Vec::new() };
        let over = waits.extract_if(.., is_over).collect();
        if waits.is_empty() {
            self.0.remove(&holder);
        }
        over
    }
}

/// When encrypted traffic was last seen that may have held each protocol.
#[derive(Clone, Copy, Default)]
pub struct Sealed([Option<Timestamp>; Protocol::ALL.len()]);

impl Sealed {
    pub fn handle_notice(&mut self, notice: &Notice, now: Timestamp) {
        let Notice::Undecoded { reason, protocol, .. } = *notice else { return };
        let hidden = match reason {
            Undecoded::CipheredNas | Undecoded::Tls => protocol,
            // Between a UE and its P-CSCF (TS 33.203).
            Undecoded::EncryptedEsp => Some(Protocol::Sip),
            _ => None,
        };
        if let Some(protocol) = hidden {
            self.0[protocol as usize] = Some(now);
        }
    }
}

/// Where the sequel would have shown. It may come on another link than the first message did, as after a handover.
fn absence(protocols: &[Protocol], seen: &Seen<'_>, since: Timestamp) -> Option<Absence> {
    let carriers = protocols.iter().map(|&protocol| match protocol {
        Protocol::NasEps => Protocol::S1ap,
        Protocol::Nas5gs => Protocol::Ngap,
        other => other,
    });
    if carriers.clone().any(|carrier| carrier == seen.carrier().protocol) {
        let link = Absence::on(Scope::Link(seen.message.origin.connection), since);
        return Some(carriers.map(Scope::Protocol).fold(link, Absence::and_unless_lossy));
    }
    // Only the IMSI is sure to tie one interface to another.
    seen.subscriber?.imsi?;
    carriers.map(|carrier| Absence::on(Scope::Protocol(carrier), since)).reduce(Absence::with)
}
