//! Decides which correlators need a bundle.
//!
//! One whose IMSI the sidecar knows goes to its partition. Any other goes to everyone, and the correlator that has
//! its subscriber recognises it by address, tunnel or temporary id.

use std::time::Duration;

use crate::domain::{BoundedMap, ConnectionId, Digest, Protocol, Timestamp, UeAddress};
use crate::fleet::partition::{Partition, Partitions};
use crate::fleet::wire::{Home, Identity, Thread};
use crate::message::{Body, Message, ran};
use crate::session::{Seen, Sessions, SubscriberId, TransactionId};

/// As the session stage's tables of links, nameless subscribers and open requests. Forgetting costs only bandwidth.
const MOST_REMEMBERED: usize = 500_000;
const IDENTITY_LIFETIME: Duration = Duration::from_secs(2 * 3600);
const REQUEST_LIFETIME: Duration = Duration::from_secs(200);
const LINK_LIFETIME: Duration = Duration::from_secs(600);
/// As often as transport tells of life on a link.
const SIGN_OF_LIFE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Audience {
    Everyone,
    Only(Partitions),
}

/// What is noted of a bundle at once. Its route waits for the end of the round, by when the IMSI may have shown.
#[derive(Clone, Copy)]
pub struct Concern {
    subscriber: Option<SubscriberId>,
    call: [Option<SubscriberId>; 2],
    passing: Thread,
    step: Step,
    is_public: bool,
}

/// In a numbered transaction. An answer must go where its request went: alone, it would look like a sign of loss.
#[derive(Clone, Copy)]
enum Step {
    None,
    Opens(TransactionId),
    Answers(TransactionId),
    Repeats,
}

#[derive(Clone, Copy, Default)]
struct Direction {
    announced: Option<Timestamp>,
    has_asked: bool,
    has_given_guti: bool,
}

pub struct Router {
    /// What correlators have found out about nameless subscribers.
    identities: BoundedMap<Thread, Partition>,
    /// The requests that went beyond their own partition.
    requests: BoundedMap<TransactionId, Audience>,
    directions: BoundedMap<(ConnectionId, bool), Direction>,
    bundles: u64,
}

impl Default for Router {
    fn default() -> Self {
        Self {
            identities: BoundedMap::new(MOST_REMEMBERED, IDENTITY_LIFETIME),
            requests: BoundedMap::new(MOST_REMEMBERED, REQUEST_LIFETIME),
            directions: BoundedMap::new(MOST_REMEMBERED, LINK_LIFETIME),
            bundles: 0,
        }
    }
}

impl Router {
    /// Also says whether the other partitions are due a sign that the link is tapped.
    pub fn concern(&mut self, carrier: &Seen<'_>, now: Timestamp) -> (Concern, bool) {
        let message = carrier.message;
        let step = match (carrier.opens, carrier.request) {
            _ if message.transaction.is_none() => Step::None,
            _ if carrier.repeat => Step::Repeats,
            (Some(id), _) => Step::Opens(id),
            (None, Some(request)) => Step::Answers(request.id),
            (None, None) => Step::None,
        };
        let (mut is_first, mut is_due) = (false, false);
        if !is_subscribers_own_link(carrier) {
            let key = (message.origin.connection, message.origin.forward);
            let direction = self.directions.get_or_insert_with(key, now, Direction::default);
            is_due = direction.announced.is_none_or(|announced| now.since(announced) >= SIGN_OF_LIFE);
            direction.announced = if is_due { Some(now) } else { direction.announced };
            is_first = matches!(step, Step::Opens(_)) && !std::mem::replace(&mut direction.has_asked, true);
            if !direction.has_given_guti && carrier.bundle.iter().any(gives_guti) {
                (direction.has_given_guti, is_first) = (true, true);
            }
        }
        // The first request shows what the two nodes are, and the first GUTI the MME's name. Reroutes are counted across
        // subscribers, and an answer to nothing is a sign of loss.
        let is_public = is_first
            || matches!(&message.body, Body::Ran(ran) if ran.procedure == ran::Procedure::RerouteNasRequest)
            || carrier.reveals_loss();
        let passing = match &message.body {
            Body::Sip(sip) => Thread::Passing(Digest::of(sip.call_id.0.as_bytes()).0),
            _ => self.next_thread(),
        };
        let call = carrier.call.map_or([None; 2], |call| [call.caller, call.callee]);
        (Concern { subscriber: carrier.subscriber.map(|it| it.id), call, passing, step, is_public }, is_due)
    }

    /// For a bundle that is nothing but unreadable NAS.
    pub fn concern_of(&mut self, subscriber: Option<SubscriberId>) -> Concern {
        Concern { subscriber, call: [None; 2], passing: self.next_thread(), step: Step::None, is_public: false }
    }

    fn next_thread(&mut self) -> Thread {
        self.bundles += 1;
        Thread::Passing(self.bundles)
    }

    pub fn route(&mut self, concern: &Concern, sessions: &Sessions, now: Timestamp) -> (Home, Audience) {
        let home = concern.subscriber.map_or(Home::Unknown(concern.passing), |id| self.home(id, sessions, now));
        let Home::Partition(own) = home else {
            return (home, self.remember(concern.step, Audience::Everyone, now));
        };
        let alone = Audience::Only([own].into_iter().collect());
        let audience = match concern.step {
            Step::Repeats => alone,
            Step::Answers(id) => match self.requests.get(&id) {
                Some(Audience::Only(asked)) => Audience::Only(asked.iter().chain([own]).collect()),
                asked => asked.copied().unwrap_or(alone),
            },
            _ if concern.is_public => Audience::Everyone,
            _ if concern.call == [None; 2] => alone,
            _ => {
                let parties = concern.call.into_iter().flatten().map(|id| match self.home(id, sessions, now) {
                    Home::Partition(partition) => Some(partition),
                    Home::Unknown(_) => None,
                });
                parties.chain([Some(own)]).collect::<Option<_>>().map_or(Audience::Everyone, Audience::Only)
            }
        };
        (home, if audience == alone { alone } else { self.remember(concern.step, audience, now) })
    }

    fn remember(&mut self, step: Step, audience: Audience, now: Timestamp) -> Audience {
        if let Step::Opens(id) = step {
            let _ = self.requests.insert(id, audience, now);
        }
        audience
    }

    fn home(&mut self, id: SubscriberId, sessions: &Sessions, now: Timestamp) -> Home {
        let subscriber = sessions.subscriber(id);
        if let Some(imsi) = subscriber.and_then(|subscriber| subscriber.imsi) {
            return Home::Partition(Partition::of(imsi));
        }
        let thread = Thread::Subscriber(subscriber.map_or(id, |subscriber| subscriber.id).serial());
        self.identities.touch(&thread, now).map_or(Home::Unknown(thread), |partition| Home::Partition(*partition))
    }

    pub fn learn(&mut self, identity: &Identity, now: Timestamp) {
        if let Thread::Subscriber(_) = identity.thread {
            let _ = self.identities.insert(identity.thread, identity.partition, now);
        }
    }

    pub fn handle_time(&mut self, now: Timestamp) {
        while self.identities.pop_expired(now).is_some() {}
        while self.requests.pop_expired(now).is_some() {}
        while self.directions.pop_expired(now).is_some() {}
    }
}

/// A phone's own SIP flow, which no other subscriber's findings can rest on.
fn is_subscribers_own_link(carrier: &Seen<'_>) -> bool {
    let origin = &carrier.message.origin;
    let ends = [origin.src, origin.dst].into_iter().filter_map(|end| UeAddress::new(end.ip()));
    carrier.message.protocol == Protocol::Sip
        && carrier.subscriber.is_some_and(|subscriber| ends.clone().any(|end| subscriber.addresses.contains(&end)))
}

fn gives_guti(message: &Message) -> bool {
    matches!(&message.body, Body::Nas(nas) if nas.given_guti().is_some())
}
