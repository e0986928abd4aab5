//! Whether the capture can vouch that a message was not sent. Not seen is not the same as not sent.

use std::time::Duration;

use super::Limits;
use crate::domain::{BoundedMap, ConnectionId, Notice, Origin, Protocol, Table, Timestamp, Undecoded};

/// A direction that has been silent for this long, heartbeats included, is no longer known to be tapped.
pub const SILENCE: Duration = Duration::from_secs(600);

/// Where a missing message would have shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// One association, connection or pair of UDP hosts. Prefer it: loss elsewhere then withholds nothing.
    Link(ConnectionId),
    /// Any link of the protocol.
    Protocol(Protocol),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum View {
    /// Something was lost, or cannot be told apart from loss.
    Lossy,
    /// Not heard since then, or only in one direction. Later traffic may yet show that it was tapped.
    Unproven,
    Whole,
}

#[derive(Clone, Copy, Debug, Default)]
struct Health {
    /// When it was last heard while both directions were known to be tapped.
    two_way: Option<Timestamp>,
    lost: Option<Timestamp>,
}

#[derive(Debug)]
struct Link {
    protocol: Option<Protocol>,
    /// By `Origin::forward`.
    heard: [Option<Timestamp>; 2],
    health: Health,
}

pub struct Visibility {
    links: BoundedMap<ConnectionId, Link>,
    protocols: [Health; Protocol::ALL.len()],
    /// The last loss that could have hit anything.
    lost: Option<Timestamp>,
    shed: u64,
}

impl Visibility {
    pub fn new(limits: Limits) -> Self {
        Self { links: BoundedMap::new(limits.links(), SILENCE), protocols: Default::default(), lost: None, shed: 0 }
    }

    /// How well `scope` has been seen from `since` until now.
    pub fn view(&self, scope: Scope, since: Timestamp) -> View {
        let health = match scope {
            Scope::Link(link) => self.links.get(&link).map(|link| link.health).unwrap_or_default(),
            Scope::Protocol(protocol) => self.protocols[protocol as usize],
        };
        if health.lost.max(self.lost) >= Some(since) {
            View::Lossy
        } else if health.two_way >= Some(since) {
            View::Whole
        } else {
            View::Unproven
        }
    }

    /// Returns when the link last lost something.
    #[inline]
    pub(super) fn hear(&mut self, origin: &Origin, protocol: Protocol, now: Timestamp) -> Option<Timestamp> {
        let link = match self.links.touch_coarsely(&origin.connection, now) {
            Some(link) => link,
            None => self.add(origin, now)?,
        };
        let lost = link.health.lost;
        link.protocol = Some(protocol);
        link.heard[usize::from(origin.forward)] = Some(now);
        if link.heard[usize::from(!origin.forward)].is_some_and(|heard| now < heard + SILENCE) {
            link.health.two_way = Some(now);
            self.protocols[protocol as usize].two_way = Some(now);
        }
        lost.max(self.lost)
    }

    /// Something that was sent on this link is not in the capture.
    pub(super) fn lose(&mut self, origin: &Origin, protocol: Option<Protocol>, now: Timestamp) {
        // Loss in user traffic, which has no protocol and no link, must not fill the table.
        let link = match self.links.touch(&origin.connection, now) {
            None if protocol.is_some() => self.add(origin, now),
            known => known,
        };
        let Some(link) = link else { return };
        link.health.lost = Some(now);
        if let Some(protocol) = protocol.or(link.protocol) {
            self.protocols[protocol as usize].lost = Some(now);
        }
    }

    #[cold]
    fn add(&mut self, origin: &Origin, now: Timestamp) -> Option<&mut Link> {
        let link = Link { protocol: None, heard: [None; 2], health: Health::default() };
        self.shed += u64::from(self.links.insert(origin.connection, link, now).is_some());
        self.links.get_mut(&origin.connection)
    }

    pub(super) fn handle_notice(&mut self, notice: &Notice, now: Timestamp) {
        match *notice {
            Notice::Alive { origin, protocol } | Notice::Closed { origin, protocol, .. } => {
                self.hear(&origin, protocol, now);
            }
            _ if !is_loss(notice) => {}
            Notice::Gap { origin, protocol, .. } | Notice::Undecoded { origin: Some(origin), protocol, .. } => {
                self.lose(&origin, protocol, now);
            }
            Notice::Dropped { until, .. } => self.lost = self.lost.max(Some(until)),
            _ => self.lost = Some(now),
        }
    }

    pub(super) fn handle_time(&mut self, now: Timestamp, notices: &mut Vec<Notice>) {
        while self.links.pop_expired(now).is_some() {}
        notices.extend((0..std::mem::take(&mut self.shed)).map(|_| Notice::Shed(Table("links"))));
    }
}

/// Whether a message may be missing because of it.
pub fn is_loss(notice: &Notice) -> bool {
    use Undecoded::{Incomplete, Malformed, TooLarge, Truncated};
    match *notice {
        Notice::Gap { .. } | Notice::Dropped { .. } => true,
        Notice::Undecoded { reason, .. } => matches!(reason, Truncated | Incomplete | Malformed | TooLarge),
        Notice::Shed(table) => hides_signalling(table),
        Notice::Alive { .. } | Notice::Closed { .. } | Notice::Flow(_) => false,
    }
}

/// Whether what a table sheds may make a message seem missing, on a link that nothing else marks as lossy.
fn hides_signalling(table: Table) -> bool {
    !matches!(
        table.0,
        // These hold no signalling yet, or only serve to spot a copy.
        "tcp-candidates" | "sctp-candidates" | "qos-flows" | "recent-datagrams"
        // What these shed is also counted as incomplete, on its own link.
        | "ip-fragments" | "sctp-fragments" | "http2-streams"
        // A finding or a detail is lost with the entry, and no other finding rests on it.
        | "timers" | "awaited-answers" | "held-findings" | "subscriber-calls" | "subscriber-non-ip-sessions"
        | "subscriber-pfcp-rules" | "failure-chains" | "failure-copies" | "failure-details" | "mme-names"
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::FrameNumber;

    const SGS: Scope = Scope::Protocol(Protocol::Sgsap);

    fn at(seconds: u64) -> Timestamp {
        Duration::from_secs(seconds).into()
    }

    fn origin(link: u64, forward: bool) -> Origin {
        let host = ([192, 0, 2, 1], 29118).into();
        Origin {
            time: at(0),
            frame: FrameNumber(1),
            src: host,
            dst: host,
            connection: ConnectionId(link),
            forward,
            tunnel: None,
        }
    }

    fn two_way(visibility: &mut Visibility, link: u64, now: Timestamp) {
        visibility.hear(&origin(link, true), Protocol::Sgsap, now);
        visibility.hear(&origin(link, false), Protocol::Sgsap, now);
    }

    #[test]
    fn one_direction_proves_nothing() {
        let mut visibility = Visibility::new(Limits::default());
        visibility.hear(&origin(1, true), Protocol::Sgsap, at(5));
        visibility.hear(&origin(2, false), Protocol::Sgsap, at(5));
        assert_eq!(visibility.view(SGS, at(1)), View::Unproven);
    }

    #[test]
    fn a_link_must_be_heard_after_the_moment_in_question() {
        let mut visibility = Visibility::new(Limits::default());
        two_way(&mut visibility, 1, at(5));
        assert_eq!((visibility.view(SGS, at(5)), visibility.view(SGS, at(6))), (View::Whole, View::Unproven));
    }

    #[test]
    fn loss_spoils_its_link_and_protocol_but_no_other_link_and_no_later_time() {
        let mut visibility = Visibility::new(Limits::default());
        visibility.lose(&origin(1, true), Some(Protocol::Sgsap), at(4));
        two_way(&mut visibility, 1, at(5));
        two_way(&mut visibility, 2, at(5));
        let scopes = [SGS, Scope::Link(ConnectionId(1)), Scope::Link(ConnectionId(2))];
        assert_eq!(scopes.map(|scope| visibility.view(scope, at(3))), [View::Lossy, View::Lossy, View::Whole]);
        assert_eq!(visibility.view(SGS, at(5)), View::Whole);
    }
}
