//! Links one subscriber's failures into a story that begins with the first cause.

use std::fmt::Write;
use std::net::IpAddr;
use std::time::Duration;

use super::nodes::Node;
use crate::domain::{BoundedMap, Digest, FrameNumber, List, Protocol, Table, Timestamp};
use crate::engine::PerSubscriber;
use crate::engine::context::Context;
use crate::message::Cause;
use crate::session::{SubscriberId, TransactionId};

/// From the UE through the RAN, two gateways, the PCRF and the IMS there are fewer hops.
const MOST_STEPS: usize = 12;
/// A chain that is forgotten early only starts anew. A node that waits for a failed one gives up within `LINGER`.
const MOST_CHAINS: usize = 100_000;
const LINGER: Duration = Duration::from_secs(40);
/// A node that reports a failure onwards does so at once.
const REACTION: Duration = Duration::from_secs(2);

/// One message that told of a failure, or one request that had no answer.
#[derive(Clone, Debug)]
pub struct Step {
    /// Without a capital or a full stop.
    pub clause: String,
    /// Whole sentences on what it means.
    pub meaning: String,
    pub protocol: Protocol,
    pub name: &'static str,
    pub cause: Option<Cause>,
    /// The node that refused or was silent.
    pub culprit: Node,
    /// The node that was told, or was left waiting.
    pub victim: Node,
    /// The request that it concerns, and when that was first sent.
    pub request: Option<(TransactionId, Timestamp)>,
    pub silent: bool,
    pub time: Timestamp,
    pub frames: List<FrameNumber, 2>,
}

impl Step {
    /// Whether this happened within a request that was sent at `asked`.
    fn is_within(&self, asked: Timestamp) -> bool {
        self.request.filter(|_| self.silent).map_or(self.time, |(_, sent)| sent) >= asked
    }

    fn is_like(&self, other: &Self) -> bool {
        (self.name, self.cause, self.culprit, self.victim) == (other.name, other.cause, other.culprit, other.victim)
    }

    /// Two requests of one node that both went unanswered: neither waited for the other.
    pub fn is_sibling(&self, other: &Self) -> bool {
        self.silent && other.silent && self.victim == other.victim && self.victim != other.culprit
    }
}

#[derive(Debug)]
pub struct Chain {
    pub id: Digest,
    /// Causes before their effects. Never empty.
    steps: Vec<Step>,
    /// The UE has since started afresh.
    broken: bool,
}

impl Chain {
    pub fn new(first: Step) -> Self {
        let began = first.request.map_or(first.time, |(_, sent)| sent);
        // Neither frame numbers nor connection ids, which differ between taps.
        let id = Digest::of(first.name).with(began.0).with(first.time.0).and(&first.clause);
        Self { id, steps: vec![first], broken: false }
    }

    pub fn first_cause(&self) -> &Step {
        &self.steps[0]
    }

    pub fn has_effects(&self) -> bool {
        self.steps.len() > 1
    }

    pub fn frames(&self) -> impl Iterator<Item = FrameNumber> {
        self.steps.iter().flat_map(|step| step.frames.iter().copied())
    }

    /// "So" where the failure was handed on, and "Then" where only the order is known.
    pub fn story(&self) -> String {
        let mut text = String::with_capacity(160 * self.steps.len());
        for (place, step) in self.steps.iter().enumerate() {
            let before = &self.steps[..place];
            let lead = match place {
                0 => "",
                _ if before.iter().any(|cause| cause.victim.may_be(step.culprit)) => " So ",
                // A client on SBI has no name, and may speak from an address of its own.
                _ if before[place - 1].protocol == Protocol::Sbi && step.request.is_some() => " So ",
                _ => " Then ",
            };
            let _ = write!(text, "{lead}{}.{}", step.clause, step.meaning);
        }
        if let Some(initial) = text.get_mut(..1) {
            initial.make_ascii_uppercase();
        }
        text
    }

    /// Whether `step` follows from what has happened so far.
    pub fn explains(&self, step: &Step) -> bool {
        if self.knows(step) {
            return true;
        }
        let Some(last) = self.steps.last().filter(|_| self.steps.len() < MOST_STEPS) else { return false };
        if self.steps.iter().any(|known| known.is_like(step) || known.is_sibling(step)) {
            return false;
        }
        match step.request {
            Some((_, asked)) => self.steps.iter().any(|known| known.is_within(asked)),
            None => !self.broken && step.time.since(last.time) <= REACTION,
        }
    }

    fn knows(&self, step: &Step) -> bool {
        step.request.is_some() && self.steps.iter().any(|known| known.silent && known.request == step.request)
    }

    /// A silence that was told before is brought up to date.
    pub fn add(&mut self, step: Step) {
        let same = |known: &Step| known.silent && step.request.is_some() && known.request == step.request;
        match self.steps.iter().position(same) {
            Some(place) if step.silent => self.steps[place] = Step { time: self.steps[place].time, ..step },
            _ if self.steps.len() < MOST_STEPS => self.steps.push(step),
            _ => self.steps[MOST_STEPS - 1] = step,
        }
    }
}

pub struct Chains {
    chains: BoundedMap<Digest, Chain>,
    latest: PerSubscriber<Digest>,
    /// The latest chain that names no subscriber, by the node that it last reached.
    strays: BoundedMap<IpAddr, Digest>,
}

impl Chains {
    pub fn new(window: Duration) -> Self {
        let lifetime = window.saturating_add(LINGER);
        Self {
            chains: BoundedMap::new(MOST_CHAINS, lifetime),
            latest: PerSubscriber::default(),
            strays: BoundedMap::new(MOST_CHAINS, lifetime),
        }
    }

    pub fn set_window(&mut self, window: Duration) {
        self.chains.set_lifetime(window.saturating_add(LINGER));
        self.strays.set_lifetime(window.saturating_add(LINGER));
    }

    pub fn take(&mut self, id: Digest) -> Option<Chain> {
        self.chains.remove(&id)
    }

    /// The chain of one of these subscribers that explains `step`.
    pub fn take_explaining(&mut self, step: &Step, subscribers: &[SubscriberId]) -> Option<Chain> {
        let mut ids = subscribers.iter().filter_map(|&subscriber| self.latest.get_mut(subscriber).copied());
        let id = ids.find(|id| self.chains.get(id).is_some_and(|chain| chain.explains(step)))?;
        self.take(id)
    }

    /// A failure that named nobody, and that reached this node just before the node refused a request in its turn.
    pub fn take_stray(&mut self, step: &Step) -> Option<Chain> {
        let node = step.culprit.address.filter(|_| step.request.is_some())?;
        let id = *self.strays.get(&node)?;
        let is_fresh = |chain: &Chain| chain.steps.last().is_some_and(|last| step.time.since(last.time) <= REACTION);
        self.chains.get(&id).filter(|chain| is_fresh(chain) && chain.explains(step))?;
        self.strays.remove(&node);
        self.take(id)
    }

    /// Keeps a chain, as the latest of the subscriber or else as a stray at a node.
    pub fn put(
        &mut self,
        chain: Chain,
        subscriber: Option<SubscriberId>,
        stray_at: Option<IpAddr>,
        cx: &mut Context<'_>,
    ) {
        if let Some(subscriber) = subscriber {
            *self.latest.get_or_default(subscriber) = chain.id;
        }
        let shed_stray = stray_at.is_some_and(|node| self.strays.put(node, chain.id, cx.time));
        if self.chains.put(chain.id, chain, cx.time) || shed_stray {
            cx.shed(Table("failure-chains"));
        }
    }

    /// The UE has opened a new connection.
    pub fn interrupt(&mut self, subscriber: SubscriberId) {
        if let Some(chain) = self.latest.get_mut(subscriber).and_then(|id| self.chains.get_mut(id)) {
            chain.broken = true;
        }
    }

    pub fn merge(&mut self, from: SubscriberId, into: SubscriberId) {
        self.latest.merge(from, into, |known, newer| *known = newer);
    }

    pub fn forget(&mut self, subscriber: SubscriberId) {
        self.latest.remove(subscriber);
    }
}
