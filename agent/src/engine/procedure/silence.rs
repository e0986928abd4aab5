//! Decides whether a request that has no answer in the capture truly had none, and was owed one.

use std::time::Duration;

use super::wait::{Purpose, Wait};
use crate::domain::{BoundedMap, ConnectionId, FrameNumber, Origin, Protocol, Table, Timestamp};
use crate::engine::absence::Absence;
use crate::message::ran::{Procedure, RanUeId};
use crate::message::{Body, Message, Role, gtpv2, pfcp, sgsap};
use crate::session::{Request, Scope, Seen, Sessions, View};

/// A sender that repeats itself this often and for this long had no answer, whatever the tap missed.
const PROVING_REPEATS: u16 = 2;
const PROVING_TIME: Duration = Duration::from_secs(2);
/// Heartbeats that are not repeated prove an outage only by going unanswered for longer than a restart takes.
const OUTAGE: Duration = Duration::from_secs(20);
/// A tap that lost frames this lately is not trusted on a link that has shown nothing since the request.
const DISTRUST: Duration = Duration::from_secs(60);
/// Every RAN node may lose its association at once.
const MOST_LINKS: usize = 200_000;
/// Longer than a request stays open, and than two heartbeats are apart.
const LINK_MEMORY: Duration = Duration::from_secs(300);

pub enum Verdict {
    /// No answer is owed any longer, or it cannot be read.
    Excused,
    /// The answer may be among what the capture lost.
    Unknown,
    /// Provided that the capture vouches for the absence.
    Silent(Absence),
    /// The sender's own repeats show it.
    Proven,
}

impl Verdict {
    /// Whether the request is known, as things stand, to have had no answer.
    pub fn holds(&self, sessions: &Sessions) -> bool {
        match self {
            Self::Proven => true,
            Self::Silent(absence) => absence.view(sessions) == View::Whole,
            Self::Excused | Self::Unknown => false,
        }
    }
}

/// What has happened on links, beyond any one subscriber.
pub struct Links {
    /// The frame in which each was last closed or reset.
    resets: BoundedMap<ConnectionId, (FrameNumber, Timestamp)>,
    /// The frame in which a connection of no known subscriber last carried unreadable NAS.
    unread: BoundedMap<(ConnectionId, RanUeId), (FrameNumber, Timestamp)>,
    /// The first of the heartbeats that have gone unanswered in a row, by link and direction.
    missed: BoundedMap<(ConnectionId, bool), Timestamp>,
    /// When a heartbeat in each direction was last answered.
    beats: BoundedMap<(ConnectionId, bool), Timestamp>,
}

impl Default for Links {
    fn default() -> Self {
        Self {
            resets: BoundedMap::new(MOST_LINKS, LINK_MEMORY),
            unread: BoundedMap::new(MOST_LINKS, LINK_MEMORY),
            missed: BoundedMap::new(MOST_LINKS, LINK_MEMORY),
            beats: BoundedMap::new(MOST_LINKS, LINK_MEMORY),
        }
    }
}

impl Links {
    /// Returns the table that was full, if any.
    #[inline]
    pub fn handle_message(&mut self, seen: &Seen<'_>) -> Option<Table> {
        let (message, origin) = (seen.message, &seen.message.origin);
        if is_heartbeat(message) && message.role == Role::Answer {
            return remember(&mut self.beats, (origin.connection, !origin.forward), origin.time, origin.time);
        }
        if let Body::Ran(ran) = &message.body
            && matches!(ran.procedure, Procedure::UplinkNasTransport | Procedure::DownlinkNasTransport)
            && seen.bundle.len() == 1
            && seen.subscriber.is_none_or(|subscriber| subscriber.imsi.is_none())
        {
            return remember(
                &mut self.unread,
                (origin.connection, ran.ran_ue_id?),
                (origin.frame, origin.time),
                origin.time,
            );
        }
        if is_reset(message) { self.reset(origin) } else { None }
    }

    pub fn reset(&mut self, origin: &Origin) -> Option<Table> {
        remember(&mut self.resets, origin.connection, (origin.frame, origin.time), origin.time)
    }

    /// At the end of the request's window.
    pub fn conclude(&mut self, wait: &Wait, request: &Request, sessions: &Sessions, now: Timestamp) -> Verdict {
        let origin = &request.origin;
        if wait.purpose == Purpose::Heartbeat && request.repeats == 0 {
            let key = (origin.connection, origin.forward);
            let answered = self.beats.get(&key).copied();
            let first = self.missed.get(&key).copied().filter(|&first| Some(first) > answered).unwrap_or(origin.time);
            // Forgetting a link only delays its finding.
            remember(&mut self.missed, key, first, now);
            if origin.time.since(first) < OUTAGE {
                return Verdict::Unknown;
            }
        }
        self.judge(wait, request, sessions)
    }

    pub fn judge(&self, wait: &Wait, request: &Request, sessions: &Sessions) -> Verdict {
        let origin = &request.origin;
        let is_later = |seen: Option<&(FrameNumber, Timestamp)>| {
            seen.is_some_and(|&(frame, time)| frame.is_after(time, (origin.frame, origin.time)))
        };
        // A subscriber misses the answer of an HSS or an SMF even if the link fell, unless the client found a way round.
        let still_needed = matches!(request.protocol, Protocol::Diameter | Protocol::Sbi)
            && wait.subscriber.is_some()
            && (!wait.went_on || wait.failure_followed);
        if wait.ended || (is_later(self.resets.get(&origin.connection)) && !still_needed) {
            return Verdict::Excused;
        }
        if request.protocol.is_nas() {
            let subscriber = wait.subscriber.and_then(|id| sessions.subscriber(id));
            if subscriber.is_none_or(|subscriber| subscriber.last_ciphered >= Some(origin.time))
                || is_later(wait.ran_ue_id.and_then(|id| self.unread.get(&(origin.connection, id))))
            {
                return Verdict::Excused;
            }
        }

        let link = Scope::Link(origin.connection);
        let carrier = match request.protocol {
            Protocol::NasEps => Protocol::S1ap,
            Protocol::Nas5gs => Protocol::Ngap,
            protocol => protocol,
        };
        let repeated_for = request.last_sent.0.since(origin.time);
        match request.protocol {
            _ if request.repeats >= PROVING_REPEATS && repeated_for >= PROVING_TIME => Verdict::Proven,
            Protocol::Gtpv2 | Protocol::Pfcp | Protocol::Sip if wait.went_on && request.repeats == 0 => {
                Verdict::Unknown
            }
            Protocol::Gtpv2 | Protocol::Pfcp | Protocol::Sip => Verdict::Silent(Absence::on(link, origin.time)),
            // Over SCTP and TCP, loss shows only in what follows.
            _ if sessions.view(link, origin.time + Duration::from_nanos(1)) == View::Unproven => {
                match sessions.view(link, origin.time - DISTRUST) {
                    View::Lossy => Verdict::Unknown,
                    // With nothing of its own to show loss, the link is only as good as its like.
                    _ => Verdict::Silent(Absence::on(link, origin.time).and_unless_lossy(Scope::Protocol(carrier))),
                }
            }
            _ => Verdict::Silent(Absence::on(link, origin.time)),
        }
    }
}

#[inline(never)]
fn remember<K: std::hash::Hash + Eq, V>(map: &mut BoundedMap<K, V>, key: K, value: V, now: Timestamp) -> Option<Table> {
    map.put(key, value, now).then_some(Table("link-events"))
}

pub fn is_heartbeat(message: &Message) -> bool {
    match &message.body {
        Body::Gtpv2(gtp) => gtp.procedure == gtpv2::Procedure::Echo,
        Body::Pfcp(pfcp) => pfcp.procedure == pfcp::Procedure::Heartbeat,
        _ => false,
    }
}

/// Whether a message ends all that is in progress on its link.
fn is_reset(message: &Message) -> bool {
    match &message.body {
        Body::Ran(ran) => match ran.procedure {
            Procedure::Reset => message.role == Role::Request,
            Procedure::Setup => message.role == Role::Answer,
            Procedure::ErrorIndication => ran.ran_ue_id.is_none() && ran.core_ue_id.is_none(),
            _ => false,
        },
        Body::Sgsap(sgs) => sgs.kind == sgsap::Kind::ResetIndication,
        // Version Not Supported.
        Body::Gtpv2(_) | Body::Pfcp(_) => message.failures.iter().any(|failure| failure.cause.is_none()),
        _ => false,
    }
}
