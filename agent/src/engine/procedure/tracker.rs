//! Follows every request to its answer, and every failure to its cause.

use std::any::Any;
use std::time::Duration;

use super::chain::{Chain, Chains, Step};
use super::copies::Copies;
use super::faults::{self, Faults};
use super::nodes::Nodes;
use super::silence::{Links, Verdict};
use super::stats::{ProcedureStats, Stats};
use super::wait::{Purpose, Wait};
use super::waiting::{Place, Waiting};
use super::{failure, report};
use crate::domain::{List, Notice, Protocol, Table, Timestamp};
use crate::engine::{Context, Engine, Record, Rule, Timer};
use crate::message::{Body, Code, Role, ran};
use crate::session::{Request, Seen, Sessions, SubscriberId};

/// A request that is younger than this when the one around it fails was not what that waited for.
const OVERDUE: Duration = Duration::from_millis(500);
/// A node that needs another's help with a request asks for it within this long.
const HANDING_ON: Duration = Duration::from_millis(200);
/// Alternative Service and Request Terminated: routine, but also how a call ends that has lost its bearer.
const CALL_ENDINGS: [u32; 2] = [380, 487];

/// A message of the current bundle that tells of failures.
struct Failed {
    step: Step,
    records: Vec<Record>,
    /// The one that it concerns, and the other party to a call.
    subscribers: List<SubscriberId, 2>,
    is_anonymous: bool,
    is_routine: bool,
    may_follow: bool,
}

pub struct Tracker {
    window: Duration,
    stats: Stats,
    waiting: Waiting,
    /// One timer serves the whole queue.
    timer: Option<Timestamp>,
    links: Links,
    nodes: Nodes,
    copies: Copies,
    chains: Chains,
    faults: Faults,
    failed: Vec<Failed>,
}

impl Tracker {
    pub fn new(window: Duration) -> Self {
        Self {
            window,
            stats: Stats::default(),
            waiting: Waiting::default(),
            timer: None,
            links: Links::default(),
            nodes: Nodes::default(),
            copies: Copies::default(),
            chains: Chains::new(window),
            faults: Faults::default(),
            failed: Vec::new(),
        }
    }

    fn follow_requests(&mut self, seen: &Seen<'_>, cx: &mut Context<'_>) {
        let message = seen.message;
        parties(seen).for_each(|subscriber| {
            self.waiting.each_of(subscriber, |_, wait| {
                let is_open = !wait.is_answered_by(seen, cx.sessions);
                if is_open {
                    wait.observe(message);
                }
                is_open
            });
        });
        if let Some(table) = self.links.handle_message(seen) {
            cx.shed(table);
        }
        if let Some(request) = seen.request.filter(|_| message.role != Role::Provisional) {
            self.stats.answered(request, message);
        }
        // Several S1AP or NGAP requests may share one transaction.
        if seen.opens.is_some() || (message.role == Role::Request && matches!(message.body, Body::Ran(_))) {
            self.stats.attempt(message);
        }
        if let Some(wait) = seen.opens.and_then(|id| Wait::of(seen, id)) {
            self.wait(wait, cx);
            self.set_timer(cx);
        }
    }

    fn wait(&mut self, wait: Wait, cx: &mut Context<'_>) {
        if !self.waiting.push(wait, cx.time, cx.sessions) {
            cx.shed(Table("awaited-answers"));
        }
    }

    fn set_timer(&mut self, cx: &mut Context<'_>) {
        let due = self.waiting.oldest().map(|oldest| (oldest + self.window).max(cx.time));
        // A reload may have shortened the window since the timer was set.
        if let Some(due) = due.filter(|&due| self.timer.is_none_or(|set| due < set)) {
            self.timer = Some(cx.set_timer(due.since(cx.time), None, 0));
        }
    }

    #[inline(never)]
    fn note_failure(&mut self, seen: &Seen<'_>) {
        let message = seen.message;
        let subscriber = seen.subscriber.map(|subscriber| subscriber.id);
        let mut step = failure::of_message(seen, &self.nodes);
        let mut records: Vec<_> =
            message.failures.iter().map(|failure| report::failed(message, failure, subscriber, &step)).collect();
        self.faults.explain(seen, &mut step, &mut records);
        let is_routine = message.failures.iter().all(|failure| failure.routine);
        let ends_call = message.protocol == Protocol::Sip && CALL_ENDINGS.map(Code::Number).contains(&message.code);
        self.failed.push(Failed {
            step,
            records,
            subscribers: parties(seen).collect(),
            is_anonymous: seen.subscriber.is_none_or(|subscriber| subscriber.imsi.is_none()),
            is_routine,
            may_follow: !is_routine || ends_call,
        });
    }

    /// NAS within NAS failed first: the Attach Reject is the outcome of the PDN Connectivity Reject that it carries.
    #[inline(never)]
    fn report_failures(&mut self, cx: &mut Context<'_>) {
        let mut failed = std::mem::take(&mut self.failed);
        let nas = failed.iter().position(|failed| failed.step.protocol.is_nas()).unwrap_or(failed.len());
        failed[nas..].reverse();
        for Failed { step, records, subscribers, is_anonymous, is_routine, may_follow } in failed {
            let stray_at = step.victim.address.filter(|_| is_anonymous && step.request.is_some());
            let chain = if may_follow { self.link(step, &subscribers, cx) } else { Chain::new(step) };
            records.into_iter().for_each(|record| cx.emit(report::in_chain(record, &chain)));
            if !is_routine || chain.has_effects() {
                self.chains.put(chain, subscribers.first().copied(), stray_at, cx);
            }
        }
    }

    /// Adds a step to the chain of its cause: an earlier failure, or requests within its own that are still unanswered.
    fn link(&mut self, step: Step, subscribers: &[SubscriberId], cx: &Context<'_>) -> Chain {
        let mut chain = self.chains.take_explaining(&step, subscribers).or_else(|| self.chains.take_stray(&step));
        for (place, cause) in self.silences_within(&step, subscribers, cx).into_iter().rev() {
            let chain = match &mut chain {
                Some(chain) => {
                    chain.add(cause);
                    chain
                }
                none => none.insert(Chain::new(cause)),
            };
            if let Some(wait) = self.waiting.get_mut(place) {
                wait.chain = Some(chain.id);
            }
        }
        let Some(mut chain) = chain else { return Chain::new(step) };
        chain.add(step);
        chain
    }

    /// The unanswered requests that `step` waited for, each sent on behalf of the one before it.
    fn silences_within(&mut self, step: &Step, subscribers: &[SubscriberId], cx: &Context<'_>) -> Vec<(Place, Step)> {
        let Some((_, asked)) = step.request else { return Vec::new() };
        let mut places: List<Place, 8> = subscribers.iter().flat_map(|&id| self.waiting.places_of(id)).collect();
        places.sort_unstable();

        let mut path: Vec<(Place, Step)> = Vec::new();
        for place in places {
            let outer = path.last().map_or(step, |(_, outer)| outer);
            let Some(inner) = self.silence_at(place, asked, cx) else { continue };
            if !inner.is_sibling(outer) && !inner.is_sibling(step) {
                path.push((place, inner));
            }
        }
        let innermost = path.last().map_or(step, |(_, innermost)| innermost);
        if let Some((place, since)) = self.stray_request(innermost, cx) {
            path.extend(self.silence_at(place, since, cx).map(|stray| (place, stray)));
        }
        path
    }

    /// A PFCP Session Establishment Request need not say whom it is for. The first such request that a node
    /// sends after it is asked stands for the one that it sent on this subscriber's behalf.
    fn stray_request(&self, outer: &Step, cx: &Context<'_>) -> Option<(Place, Timestamp)> {
        let ((id, asked), node) = outer.request.zip(outer.culprit.address)?;
        let (place, _) = self.waiting.between(asked, asked + HANDING_ON).find(|(_, wait)| {
            let is_theirs = |request: &Request| request.id != id && request.origin.src.ip() == node;
            wait.purpose == Purpose::Session
                && wait.chain.is_none()
                && is_anonymous(wait.subscriber, cx.sessions)
                && wait.request(cx.sessions).is_some_and(is_theirs)
        })?;
        Some((place, asked))
    }

    /// The request at `place`, if it was sent since then, is overdue, and has not yet been named as a cause.
    fn silence_at(&mut self, place: Place, since: Timestamp, cx: &Context<'_>) -> Option<Step> {
        let wait = *self.waiting.get_mut(place).filter(|wait| wait.chain.is_none() && !wait.is_from_ue())?;
        let request = wait.request(cx.sessions)?;
        let is_overdue = request.origin.time >= since && cx.time.since(request.origin.time) >= OVERDUE;
        (is_overdue && self.links.judge(&wait, request, cx.sessions).holds(cx.sessions))
            .then(|| self.silence(&wait, request, cx))
    }

    fn silence(&self, wait: &Wait, request: &Request, cx: &Context<'_>) -> Step {
        let subscriber = wait.subscriber.and_then(|id| cx.sessions.subscriber(id));
        failure::of_silence(wait, request, subscriber, &self.nodes, cx.time)
    }

    fn handle_deadline(&mut self, mut wait: Wait, cx: &mut Context<'_>) {
        let sessions = cx.sessions;
        let Some(request) = wait.request(sessions) else { return };
        wait.subscriber = wait.subscriber.and_then(|id| sessions.subscriber(id)).map(|subscriber| subscriber.id);
        if wait.extend() {
            return self.wait(wait, cx);
        }
        let verdict = match self.links.conclude(&wait, request, sessions, cx.time) {
            Verdict::Excused => return,
            Verdict::Unknown => return cx.withhold(),
            verdict => verdict,
        };

        let step = self.silence(&wait, request, cx);
        let record = report::unanswered(request, wait.subscriber, &step);
        let record = if verdict.holds(sessions) {
            self.stats.unanswered(request, wait.application);
            self.chain_silence(&wait, step, record, cx)
        } else {
            // It may yet be withheld, so no other story may lean on it.
            report::in_chain(record, &Chain::new(step))
        };
        match verdict {
            Verdict::Silent(absence) => cx.emit_on_absence(record, absence),
            _ => cx.emit(record),
        }
    }

    fn chain_silence(&mut self, wait: &Wait, step: Step, record: Record, cx: &mut Context<'_>) -> Record {
        let (chain, subscriber, stray_at) = match wait.chain.and_then(|id| self.chains.take(id)) {
            // The subscriber may have begun another chain since.
            Some(mut chain) => {
                chain.add(step);
                (chain, None, None)
            }
            None => {
                let is_stray = wait.purpose == Purpose::Session && is_anonymous(wait.subscriber, cx.sessions);
                let stray_at = step.victim.address.filter(|_| is_stray);
                (self.link(step, wait.subscriber.as_slice(), cx), wait.subscriber, stray_at)
            }
        };
        let record = report::in_chain(record, &chain);
        self.chains.put(chain, subscriber, stray_at, cx);
        record
    }
}

/// The subscriber whom a message concerns, and the other party if it is part of a call.
fn parties(seen: &Seen<'_>) -> impl Iterator<Item = SubscriberId> + use<> {
    let own = seen.subscriber.map(|subscriber| subscriber.id);
    let other = seen.call.and_then(|call| [call.caller, call.callee].into_iter().flatten().find(|&id| Some(id) != own));
    own.into_iter().chain(other)
}

fn is_anonymous(subscriber: Option<SubscriberId>, sessions: &Sessions) -> bool {
    subscriber.and_then(|id| sessions.subscriber(id)).is_none_or(|subscriber| subscriber.imsi.is_none())
}

impl Engine for Tracker {
    fn rules(&self) -> Vec<&Rule> {
        [&report::FAILED, &report::UNANSWERED].into_iter().chain(faults::RULES).collect()
    }

    fn handle_message(&mut self, seen: &Seen<'_>, cx: &mut Context<'_>) {
        let message = seen.message;
        match (&message.body, seen.subscriber) {
            (Body::Gtpv2(gtp), _) if message.role == Role::Request => self.nodes.learn(message, gtp, cx),
            (Body::Ran(ran), Some(subscriber)) if ran.procedure == ran::Procedure::InitialUeMessage => {
                self.chains.interrupt(subscriber.id);
            }
            _ => {}
        }
        if !message.failures.is_empty() && !self.copies.is_copy(seen, cx) {
            self.note_failure(seen);
        }
        // Before the failure excuses the requests that it may be the outcome of.
        if !self.failed.is_empty() && seen.bundle.last().is_none_or(|last| std::ptr::eq(last, message)) {
            self.report_failures(cx);
        }
        self.faults.handle_message(seen, cx);
        self.follow_requests(seen, cx);
    }

    fn handle_timer(&mut self, timer: Timer, cx: &mut Context<'_>) {
        while self.waiting.oldest().is_some_and(|oldest| oldest + self.window <= cx.time) {
            let Some(wait) = self.waiting.pop() else { break };
            self.handle_deadline(wait, cx);
        }
        self.waiting.drop_answered(cx.sessions);
        self.timer.take_if(|&mut due| due <= timer.due);
        self.set_timer(cx);
    }

    fn handle_notice(&mut self, notice: &Notice, cx: &mut Context<'_>) {
        if let Notice::Closed { origin, .. } = notice
            && let Some(table) = self.links.reset(origin)
        {
            cx.shed(table);
        }
    }

    fn merge(&mut self, from: SubscriberId, into: SubscriberId) {
        self.waiting.merge(from, into);
        self.chains.merge(from, into);
        self.faults.merge(from, into);
    }

    fn forget(&mut self, subscriber: SubscriberId) {
        self.waiting.forget(subscriber);
        self.chains.forget(subscriber);
        self.faults.forget(subscriber);
    }

    fn procedures(&self) -> Vec<ProcedureStats> {
        self.stats.report()
    }

    /// Requests that are waiting get the new window, from when each was sent.
    fn adopt(&mut self, fresh: Box<dyn Any>) {
        if let Ok(fresh) = fresh.downcast::<Self>() {
            self.window = fresh.window;
            self.chains.set_window(fresh.window);
        }
    }
}
