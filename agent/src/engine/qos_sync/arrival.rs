//! A move to 5GS, from the context transfer to the Registration Accept.

use std::time::Duration;

use super::decide::{Hold, Views, judge_accept};
use super::ledger::{Flow, Mark, SessionKey};
use super::repair::Repair;
use super::report;
use super::tracker::{Account, Turn};
use crate::domain::{Digest, Ebi, EbiSet, FrameNumber, List, System, Timestamp};
use crate::engine::absence::Absence;
use crate::message::gtpv2::Pdn;
use crate::message::nas::Mobility;
use crate::message::sbi::{Operation, Sbi};
use crate::message::{Message, Role};
use crate::session::{Scope, View};

/// The UE gives a registration up after this long (TS 24.501 T3510).
const REGISTRATION: Duration = Duration::from_secs(15);

/// The bitmaps of a Registration Request or Accept.
#[derive(Clone, Copy)]
pub struct Status {
    pub at: Mark,
    pub bearers: Option<EbiSet>,
    pub sessions: Option<u16>,
}

impl Status {
    pub fn of(mobility: &Mobility, at: Mark) -> Self {
        Self { at, bearers: mobility.bearer_status, sessions: mobility.session_status }
    }

    fn ends(self, flow: &Flow) -> bool {
        let status = self.sessions.zip(flow.session.id);
        status.is_some_and(|(active, id)| active.checked_shr(id.0.into()).is_some_and(|bits| bits & 1 == 0))
    }
}

#[derive(Clone, Copy)]
pub enum Accept {
    Read(Status),
    Unreadable(FrameNumber),
    Missed,
}

/// A PDN connection, for which an SMF must answer.
struct Anchor {
    default: Ebi,
    asked: Option<Digest>,
    answered: bool,
}

pub struct Move {
    began: Timestamp,
    pub due: Timestamp,
    /// The Request, the context transfer and the SMFs' answers.
    frames: Vec<FrameNumber>,
    anchors: List<Anchor, 2>,
    /// The bearers that the MME handed over.
    transferred: EbiSet,
    /// The bearers that the UE itself says it has.
    declared: Option<EbiSet>,
    confirmed: EbiSet,
    accept: Option<Accept>,
    advised: bool,
    /// It has given a record, or would have, so it is not `in-sync`.
    eventful: bool,
}

impl Move {
    /// NAS is unreadable, and nothing shows on N11.
    pub fn is_blind(&self) -> bool {
        matches!(self.accept, Some(Accept::Unreadable(_))) && self.anchors.iter().all(|anchor| anchor.asked.is_none())
    }

    fn note(&mut self, frame: FrameNumber) {
        /// A request and two answers for each of 15 sessions, and the registration itself.
        const MOST_FRAMES: usize = 50;
        if self.frames.len() < MOST_FRAMES {
            self.frames.push(frame);
        }
    }
}

impl Account {
    pub fn is_registering(&self, now: Timestamp) -> bool {
        self.request.is_some_and(|request| now.since(request.at.time) < REGISTRATION)
    }

    pub fn handle_request(&mut self, status: Status, turn: &mut Turn<'_, '_>) {
        if self.arrival.is_some() {
            self.declare(status, turn);
        } else if status.bearers.is_some() || !self.is_registering(status.at.time) {
            self.request = Some(status);
        } else if let Some(request) = &mut self.request {
            request.sessions = status.sessions.or(request.sessions);
        }
    }

    /// The MME hands over these connections and no others.
    pub fn take_context(&mut self, connections: &[Pdn], at: Mark) {
        self.ledger.flows.iter_mut().for_each(|flow| flow.in_network = false);
        connections.iter().for_each(|pdn| self.ledger.list(pdn, at));
        self.ledger.prune();
        self.context = Some(at);
    }

    pub fn begin_move(&mut self, turn: &mut Turn<'_, '_>) {
        let now = turn.cx.time;
        // A flow without a bearer did not survive EPS. What the MME still has, the UE has until it says otherwise.
        self.ledger.flows.retain(|flow| flow.ebi.is_some());
        for flow in self.ledger.flows.iter_mut().filter(|flow| flow.in_network && flow.repair.is_none()) {
            flow.in_ue = true;
        }
        let request = self.request.filter(|_| self.is_registering(now));
        let context = self.context.take().filter(|context| now.since(context.time) < REGISTRATION);
        let defaults = self.ledger.ebis(|flow| flow.in_network && flow.is_default);
        self.arrival = Some(Box::new(Move {
            began: request.map_or(now, |request| request.at.time),
            due: turn.cx.set_timer(REGISTRATION, turn.subscriber.id, 0),
            frames: request.map(|request| request.at).into_iter().chain(context).map(|at| at.frame).collect(),
            anchors: defaults.iter().map(|default| Anchor { default, asked: None, answered: false }).collect(),
            transferred: self.ledger.ebis(|flow| flow.in_network),
            declared: None,
            confirmed: EbiSet::default(),
            accept: None,
            advised: false,
            eventful: false,
        }));
        (self.request, self.system) = (None, System::FiveGs);
        request.into_iter().for_each(|request| self.declare(request, turn));
    }

    /// The UE says what it holds, in its Request or through the AMF.
    fn declare(&mut self, status: Status, turn: &mut Turn<'_, '_>) {
        let Some(arrival) = &mut self.arrival else { return };
        let mut lacking = self.ledger.ebis(|flow| status.ends(flow));
        if let (Some(active), None) = (status.bearers, arrival.declared) {
            // Bit 0 is spare.
            let active = active - [Ebi(0)].into_iter().collect();
            arrival.declared = Some(active);
            arrival.note(status.at.frame);
            for ebi in (active - self.ledger.ebis(|_| true)).iter() {
                self.ledger.add(Flow {
                    ebi: Some(ebi),
                    in_network: false,
                    ..Flow::new(SessionKey::default(), status.at)
                });
            }
            lacking = lacking | (self.ledger.ebis(|_| true) - active);
        }
        let defaults = self.ledger.ebis(|flow| flow.is_default) & lacking;
        let ended = self.ledger.with_dependants(defaults);
        for flow in self.ledger.among(lacking | ended).filter(|flow| flow.in_ue) {
            flow.in_ue = false;
            if flow.in_network {
                arrival.eventful = true;
                let smf = if flow.is_in(arrival.confirmed) { Hold::Holds } else { Hold::Unknown };
                Repair::begin(flow, status.at, smf, flow.is_in(ended), turn);
            } else {
                flow.repair = None;
            }
        }
        self.ledger.prune();
    }

    /// The creation of an SM context on N11, or of a PDU session on N16.
    pub fn handle_creation(&mut self, sbi: &Sbi, message: &Message, session: SessionKey, turn: &mut Turn<'_, '_>) {
        let at = Mark::from(&message.origin);
        let exchange = message.transaction.map(|transaction| transaction.with(message.origin.connection.0));
        if message.role == Role::Answer {
            return self.handle_smf_answer(sbi, message, exchange, session, turn);
        }
        let pdn = sbi.eps_pdn.as_deref();
        if pdn.is_some() && sbi.handover.is_some() {
            return;
        }
        if let Some(pdn) = pdn.filter(|_| sbi.operation == Operation::CreateSmContext) {
            self.ledger.list(pdn, at);
            if self.arrival.is_none() && (self.system == System::Eps || self.is_registering(at.time)) {
                self.begin_move(turn);
            }
            if let (Some(arrival), Some(default)) = (&mut self.arrival, pdn.linked_ebi) {
                arrival.transferred = arrival.transferred | self.ledger.ebis(|flow| flow.in_network);
                arrival.anchors.retain(|anchor| anchor.default != default);
                arrival.anchors.push(Anchor { default, asked: exchange, answered: false });
            }
        }
        self.declare(Status { at, bearers: sbi.bearer_status, sessions: None }, turn);
    }

    fn handle_smf_answer(
        &mut self,
        sbi: &Sbi,
        message: &Message,
        exchange: Option<Digest>,
        session: SessionKey,
        turn: &mut Turn<'_, '_>,
    ) {
        const FIRST_REDIRECT: u16 = 300;
        const FIRST_ERROR: u16 = 400;
        let Some(arrival) = &mut self.arrival else { return };
        let at = Mark::from(&message.origin);
        let is_own = |anchor: &Anchor| anchor.asked.is_some() && anchor.asked == exchange;
        let is_named = |anchor: &Anchor| match sbi.allocated_ebis {
            Some(listed) => listed.contains(anchor.default),
            None => anchor.asked.is_none() && session.ebi == Some(anchor.default),
        };
        let place = arrival.anchors.iter().position(is_own).or_else(|| arrival.anchors.iter().position(is_named));
        let Some(anchor) = place.and_then(|place| arrival.anchors.get_mut(place)) else { return };
        let refused = sbi.status.is_some_and(|status| status >= FIRST_ERROR);
        if !refused && sbi.status.is_some_and(|status| status >= FIRST_REDIRECT) {
            return;
        }
        // A home SMF's answer is still to be passed on by the visited one.
        anchor.answered |= anchor.asked.is_none() || is_own(anchor);
        let key = SessionKey { id: None, ebi: Some(anchor.default) };
        arrival.note(at.frame);

        let listed = if refused { Some(EbiSet::default()) } else { sbi.allocated_ebis };
        let mut key_with_id = key;
        for flow in self.ledger.of_session(key) {
            flow.session.id = sbi.pdu_session_id.or(flow.session.id);
            key_with_id = flow.session;
            match listed.map(|listed| flow.is_in(listed)) {
                Some(true) => {
                    flow.in_network = true;
                    flow.ebi.into_iter().for_each(|ebi| arrival.confirmed.insert(ebi));
                    flow.repair.iter_mut().for_each(|repair| repair.smf_holds(at.frame));
                }
                Some(false) => flow.release(at),
                None => {}
            }
        }
        // What only the SMF has is part of its list, though the UE never had it.
        for ebi in (listed.unwrap_or_default() - self.ledger.ebis(|_| true)).iter() {
            self.ledger.add(Flow { ebi: Some(ebi), in_ue: false, ..Flow::new(key_with_id, at) });
        }
        if refused {
            self.end_lost_session(key_with_id, message, turn);
        }
        self.settle_repairs(turn);
        self.advance(false, turn);
    }

    pub fn handle_accept(&mut self, accept: Accept, turn: &mut Turn<'_, '_>) {
        let Some(arrival) = &mut self.arrival else { return };
        if !matches!((arrival.accept, accept), (Some(Accept::Read(_)), _) | (Some(_), Accept::Missed)) {
            arrival.accept = Some(accept);
        }
        self.advance(false, turn);
    }

    fn views(&self, arrival: &Move) -> Views {
        let network = self.ledger.ebis(|flow| flow.in_network);
        Views { ue: self.ledger.ebis(|flow| flow.in_ue), network, confirmed: arrival.confirmed & network }
    }

    /// Acts once every SMF has answered, and judges once the Accept is there too. `overdue` ends all waiting.
    pub fn advance(&mut self, overdue: bool, turn: &mut Turn<'_, '_>) {
        let Some(mut arrival) = self.arrival.take() else { return };
        let views = self.views(&arrival);
        let accept = arrival.accept.or(overdue.then_some(Accept::Missed));
        let bitmap = if let Some(Accept::Read(status)) = accept { status.bearers } else { None };
        // The AMF need not ask for a session that the UE has dropped.
        let is_needless =
            |anchor: &Anchor| accept.is_some() && anchor.asked.is_none() && !views.ue.contains(anchor.default);
        let mut awaited = arrival.anchors.iter().filter(|anchor| !anchor.answered && !is_needless(anchor));
        let all_answered = awaited.clone().next().is_none();
        // An AMF that did not wait for an SMF is judged by what that one goes on to say.
        let may_follow = awaited.any(|anchor| {
            anchor.asked.is_some()
                || bitmap.is_some_and(|active| !active.contains(anchor.default))
                || matches!(accept, Some(Accept::Unreadable(_)))
        });

        if all_answered && !arrival.advised {
            arrival.advised = true;
            let dropped = views.dropped_by_network() - self.perhaps_told(&arrival, views, turn);
            if !dropped.is_empty() {
                let action = report::send_bearer_status(turn.subscriber.id, dropped, views.network);
                turn.cx.emit(action.frames(self.evidence(&arrival, dropped)));
            }
        }
        match accept.filter(|_| overdue || !may_follow) {
            Some(accept) => self.conclude(&arrival, views, accept, turn),
            None => self.arrival = Some(arrival),
        }
    }

    /// Of the bearers that the network dropped, those of which the UE may have heard in EPS, unknown to the capture.
    fn perhaps_told(&self, arrival: &Move, views: Views, turn: &Turn<'_, '_>) -> EbiSet {
        let unproven = views.dropped_by_network() - arrival.transferred - arrival.declared.unwrap_or_default();
        let view = |s1, since| turn.cx.sessions.view(Scope::Link(s1), since);
        self.ledger.ebis(|flow| {
            let since = flow.changed.time;
            // An idle link may not have had its next heartbeat yet, and the Accept cannot wait for that.
            let is_watched = self.stay.heard.is_some_and(|(s1, heard)| match view(s1, since) {
                _ if self.stay.connected.is_some_and(|connected| view(s1, connected) == View::Lossy) => false,
                View::Unproven => view(s1, heard) == View::Whole,
                view => view == View::Whole,
            });
            flow.is_in(unproven) && (!is_watched || self.stay.ciphered >= Some(since))
        })
    }

    fn evidence(&self, arrival: &Move, ebis: EbiSet) -> Vec<FrameNumber> {
        let flows = self.ledger.flows.iter().filter(|flow| flow.is_in(ebis));
        flows.flat_map(|flow| [flow.origin, flow.changed.frame]).chain(arrival.frames.iter().copied()).collect()
    }

    fn conclude(&mut self, arrival: &Move, views: Views, accept: Accept, turn: &mut Turn<'_, '_>) {
        let (who, dropped) = (turn.subscriber.id, views.dropped_by_network());
        let Accept::Read(status) = accept else {
            if !dropped.is_empty() {
                turn.cx.emit(report::unverified(who, dropped, accept).frames(self.evidence(arrival, dropped)));
            }
            return self.ledger.flows.retain(|flow| !flow.is_in(dropped));
        };
        let verdict = judge_accept(views, status.bearers, self.ledger.ebis(|flow| flow.in_ue && status.ends(flow)));
        let doubtful = self.perhaps_told(arrival, views, turn);
        let proof = |ebis| self.evidence(arrival, ebis).into_iter().chain([status.at.frame]);
        let n2 = turn.n2();

        let lost = self.ledger.ebis(|flow| flow.is_default) & verdict.cleared;
        let ended = self.ledger.with_dependants(lost) & dropped;
        for flow in self.ledger.flows.iter().filter(|flow| flow.is_in(lost - doubtful)) {
            let ebis = flow.ebi.into_iter().collect();
            turn.cx.emit(report::session_ended_by_network(who, flow).frames(proof(ebis)));
        }
        let repaired = verdict.cleared - ended - doubtful;
        if !repaired.is_empty() {
            turn.cx.emit(report::repaired_by_accept(who, repaired).frames(proof(repaired)));
        }
        let unsure = (verdict.stale - ended) & doubtful;
        if !unsure.is_empty() {
            turn.cx.withhold();
            turn.cx.emit(report::unverified(who, unsure, accept).frames(proof(unsure)));
        }
        let stale = verdict.stale - ended - doubtful;
        for flow in self.ledger.flows.iter().filter(|flow| flow.is_in(stale) && flow.repair.is_none()) {
            let finding = report::ue_stale(who, flow, status.bearers.is_some());
            let finding = finding.frames(proof(flow.ebi.into_iter().collect()));
            if arrival.declared.is_some() {
                turn.cx.emit(finding);
            } else if let Some((s1, _)) = self.stay.heard.filter(|_| !flow.is_in(arrival.transferred)) {
                turn.cx.emit_on_absence(finding, Absence::on(Scope::Link(s1), flow.changed.time).and(n2));
            } else {
                turn.cx.emit_on_absence(finding, Absence::on(n2, arrival.began));
            }
        }
        if !verdict.live_omitted.is_empty() {
            let finding = report::live_bearer_omitted(who, verdict.live_omitted).frames(proof(verdict.live_omitted));
            match arrival.declared {
                Some(_) => turn.cx.emit(finding),
                None => turn.cx.emit_on_absence(finding, Absence::on(n2, arrival.began)),
            }
        }
        if verdict.in_sync && !arrival.eventful {
            turn.cx.emit(report::in_sync(who, views.network).frames(proof(EbiSet::default())));
        }

        let inactive = status.bearers.map_or(EbiSet::default(), |active| views.ue - active);
        let gone = self.ledger.with_dependants(inactive) | (dropped - stale);
        self.ledger.among(gone).filter(|flow| flow.in_ue).for_each(|flow| (flow.in_ue, flow.repair) = (false, None));
        for flow in self.ledger.among(stale) {
            flow.repair.get_or_insert_with(|| Repair::failed_in_ue(status.at));
        }
        self.ledger.prune();
    }
}
