//! Matches requests to their answers.

use std::time::Duration;

use super::Limits;
use super::key::Group;
use super::pdn::Serial;
use super::subscriber::SubscriberId;
use crate::domain::{BoundedMap, Digest, FrameNumber, Notice, Origin, Protocol, Table, Timestamp};
use crate::message::{Body, Message, nas, ran};

/// A phone may ring for three minutes (RFC 3261 timer C).
const OPEN_LIFETIME: Duration = Duration::from_secs(200);
/// A sender over UDP repeats itself for at most this long (RFC 3261 timer F; GTP and PFCP give up sooner).
const ANSWERED_LIFETIME: Duration = Duration::from_secs(32);
/// Half of the shortest timer after which a sender repeats itself (RFC 3261 T1). Anything sooner is a copy.
const SOONEST_REPEAT: Duration = Duration::from_millis(250);
/// No RAN node or UE answers later than this, so a request that comes under the same ids has nothing to do with it.
const ABANDONED: Duration = Duration::from_secs(40);

/// Equal in a request, its repeats and its answers, and unique among all that are open.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TransactionId(pub Digest);

#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub id: TransactionId,
    pub origin: Origin,
    pub protocol: Protocol,
    pub name: &'static str,
    /// How often the sender has repeated it.
    pub repeats: u16,
    /// When it was last sent, and in which frame.
    pub last_sent: (Timestamp, FrameNumber),
    /// A provisional answer has come.
    pub proceeding: bool,
    pub(super) context: Context,
    /// S1AP and NGAP may run one procedure for several bearers at once. They share this entry.
    outstanding: u16,
}

/// What an answer inherits from its request.
#[derive(Clone, Copy, Debug, Default)]
pub struct Context {
    pub subscriber: Option<SubscriberId>,
    pub session: Option<Serial>,
    pub group: Option<Group>,
    /// Tells a repeat from a new request by a node that restarted and numbers from the start.
    fingerprint: u32,
}

impl Context {
    pub fn new(subscriber: Option<SubscriberId>, session: Option<Serial>, group: Option<Group>) -> Self {
        Self { subscriber, session, group, fingerprint: 0 }
    }
}

/// How a message relates to the requests before it.
#[derive(Clone, Copy, Debug)]
pub enum Match {
    /// A request, or an answer, that has been seen before.
    Repeat(Context),
    /// With the request's place among `Transactions::lately_answered`, since it is too large to hand around.
    Answers(Context, u32),
    None,
}

pub struct Transactions {
    open: BoundedMap<TransactionId, Request>,
    answered: BoundedMap<TransactionId, Context>,
    /// The requests that the current bundle answers.
    pub(super) lately_answered: Vec<Request>,
    shed: Vec<Table>,
}

impl Transactions {
    pub fn new(limits: Limits) -> Self {
        Self {
            open: BoundedMap::new(limits.open_requests(), OPEN_LIFETIME),
            answered: BoundedMap::new(limits.answered_requests(), ANSWERED_LIFETIME),
            lately_answered: Vec::new(),
            shed: Vec::new(),
        }
    }

    /// The request, while no final answer has come.
    pub fn open(&self, id: TransactionId) -> Option<&Request> {
        self.open.get(&id)
    }

    /// Whether a request repeats an earlier one.
    pub(super) fn handle_request(&mut self, id: TransactionId, message: &Message) -> Match {
        let fingerprint = fingerprint(message);
        match self.open.get_mut(&id) {
            Some(open) if supersedes(message, open) => {
                self.open.remove(&id);
                Match::None
            }
            Some(open) if matches!(&message.body, Body::Ran(ran) if ran.procedure != ran::Procedure::Setup) => {
                open.outstanding = open.outstanding.saturating_add(1);
                Match::None
            }
            Some(open) if open.context.fingerprint == fingerprint => {
                if message.origin.time.since(open.last_sent.0) >= SOONEST_REPEAT {
                    open.repeats = open.repeats.saturating_add(1);
                    open.last_sent = (message.origin.time, message.origin.frame);
                }
                // A NAS or SGsAP request that is sent again is a new attempt, under the first one's entry.
                if message.transaction.is_some() { Match::Repeat(open.context) } else { Match::None }
            }
            Some(_) => {
                self.open.remove(&id);
                Match::None
            }
            None if !repeats_over_udp(message.protocol) => Match::None,
            None => match self.answered.get(&id) {
                Some(context) if context.fingerprint == fingerprint => Match::Repeat(*context),
                _ => Match::None,
            },
        }
    }

    /// Starts waiting for an answer. False if an entry waits already.
    pub(super) fn begin(&mut self, id: TransactionId, message: &Message, context: Context, now: Timestamp) -> bool {
        // The RAN gives a released UE's ids to the next one.
        if self.open.get(&id).is_some_and(|open| open.context.subscriber == context.subscriber) {
            return false;
        }
        let request = Request {
            id,
            origin: message.origin,
            protocol: message.protocol,
            name: message.name,
            repeats: 0,
            last_sent: (message.origin.time, message.origin.frame),
            proceeding: false,
            context: Context { fingerprint: fingerprint(message), ..context },
            outstanding: 1,
        };
        self.shed.extend(self.open.insert(id, request, now).map(|_| Table("open-requests")));
        true
    }

    pub(super) fn handle_answer(
        &mut self,
        id: TransactionId,
        protocol: Protocol,
        is_final: bool,
        now: Timestamp,
    ) -> Match {
        let Some(open) = self.open.get_mut(&id) else {
            return self.answered.get(&id).map_or(Match::None, |context| Match::Repeat(*context));
        };
        let (context, place) = (open.context, self.lately_answered.len() as u32);
        self.lately_answered.extend_from_slice(std::slice::from_ref(open));
        if !is_final {
            open.proceeding = true;
            self.open.touch(&id, now);
        } else if open.outstanding > 1 {
            open.outstanding -= 1;
        } else {
            self.open.remove(&id);
            if repeats_over_udp(protocol) {
                self.shed.extend(self.answered.insert(id, context, now).map(|_| Table("answered-requests")));
            }
        }
        Match::Answers(context, place)
    }

    pub(super) fn handle_time(&mut self, now: Timestamp, notices: &mut Vec<Notice>) {
        while self.open.pop_expired(now).is_some() {}
        while self.answered.pop_expired(now).is_some() {}
        notices.extend(self.shed.drain(..).map(Notice::Shed));
    }
}

/// Whether a request that has no number of its own starts afresh, though an earlier one was never answered.
fn supersedes(message: &Message, open: &Request) -> bool {
    use nas::Kind::{AttachRequest, ExtendedServiceRequest, RegistrationRequest, ServiceRequest, TauRequest};
    match &message.body {
        _ if message.transaction.is_some() => false,
        Body::Nas(nas::Nas {
            kind: AttachRequest | TauRequest | RegistrationRequest | ServiceRequest | ExtendedServiceRequest,
            ..
        }) => true,
        Body::Nas(nas) if nas.kind == nas::Kind::PdnConnectivityRequest && nas.nested => true,
        _ => message.origin.time.since(open.last_sent.0) > ABANDONED,
    }
}

pub(super) fn repeats_over_udp(protocol: Protocol) -> bool {
    matches!(protocol, Protocol::Gtpv2 | Protocol::Pfcp | Protocol::Sip)
}

fn fingerprint(message: &Message) -> u32 {
    let (header, own, imsi) = match &message.body {
        Body::Gtpv2(gtp) => {
            (gtp.teid.map(|teid| teid.0.into()), gtp.control.first().map(|own| own.teid.0.into()), gtp.imsi)
        }
        Body::Pfcp(pfcp) => (pfcp.seid.map(|seid| seid.0), pfcp.own.first().map(|own| own.1.0), pfcp.imsi),
        _ => return 0,
    };
    Digest(header.unwrap_or(0)).with(own.unwrap_or(0u64)).with(imsi.map_or(0, |imsi| imsi.packed())).0 as u32
}
