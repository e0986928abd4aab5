//! Takes each message to the part of a subscriber's account that it concerns.

use std::any::Any;

use serde_json::Value;

use super::arrival::{Accept, Move, Status};
use super::ask;
use super::eps::{self, SpareRoom, Stay};
use super::ledger::{Ledger, Mark, SessionKey, bearers_of, named_flows};
use super::policy::Policy;
use super::repair::Asked;
use super::report;
use super::saved::Saved;
use super::upf::{self, Event, Upf};
use crate::domain::{EbiSet, Notice, Protocol, System, Table};
use crate::engine::AskError;
use crate::engine::ask::{Answer, Question};
use crate::engine::{Context, Engine, PerSubscriber, Rule, Timer};
use crate::message::gtpv2::{self, Gtpv2};
use crate::message::nas::{Kind, Nas, RegistrationType};
use crate::message::pfcp::Pfcp;
use crate::message::ran::{self, Direction, Ran, ResourceId};
use crate::message::sbi::{HandoverState, Operation, Sbi};
use crate::message::{Body, Message, Role};
use crate::session::{Scope, Seen, Subscriber, SubscriberId};

pub struct Tracker {
    policy: Policy,
    accounts: PerSubscriber<Account>,
    spare: SpareRoom,
}

/// All that the engine keeps of one subscriber. One who has nothing to do with 5GS has none.
#[derive(Default)]
pub struct Account {
    pub system: System,
    /// A handover to EPS has been prepared.
    leaving: bool,
    pub ledger: Ledger,
    pub stay: Stay,
    pub upf: Upf,
    /// A Registration Request, and a context transfer, that may turn out to begin a move.
    pub request: Option<Status>,
    pub context: Option<Mark>,
    pub arrival: Option<Box<Move>>,
    /// An unanswered request to delete the default rule.
    pub default_asked: Option<Box<Asked>>,
}

/// What the handling of one event needs beside the account.
pub struct Turn<'a, 'c> {
    pub subscriber: &'a Subscriber,
    pub policy: &'a Policy,
    pub cx: &'a mut Context<'c>,
}

impl Turn<'_, '_> {
    /// Where NAS to and from the UE shows.
    pub fn n2(&self) -> Scope {
        self.subscriber.radio_link(System::FiveGs).map_or(Scope::Protocol(Protocol::Ngap), Scope::Link)
    }
}

impl Tracker {
    pub fn new(policy: Policy) -> Self {
        Self { policy, accounts: PerSubscriber::default(), spare: SpareRoom::default() }
    }
}

/// Whether a message is worth an account of its own.
fn opens_account(message: &Message) -> bool {
    match &message.body {
        Body::Nas(nas) => match nas.kind {
            Kind::RegistrationRequest => nas.mobility.registration == Some(RegistrationType::Mobility),
            Kind::SessionModificationRequest => true,
            _ => named_flows(&nas.session.qos).next().is_some(),
        },
        Body::Gtpv2(gtp) => !gtp.connections.is_empty() || eps::maps_a_flow(gtp),
        Body::Pfcp(pfcp) => upf::names_a_flow(pfcp),
        Body::Sbi(sbi) => sbi.eps_pdn.is_some(),
        _ => false,
    }
}

impl Account {
    fn handle_ran(&mut self, ran: &Ran, message: &Message, turn: &mut Turn<'_, '_>) {
        let at = Mark::from(&message.origin);
        let ciphered = turn.subscriber.last_ciphered >= Some(at.time);
        if ran.system == System::Eps {
            if self.system == System::Eps {
                self.stay.connected = turn.subscriber.connected_at(System::Eps);
                self.stay.follow_s1(&mut self.ledger, ran, message, ciphered);
            }
            return;
        }
        if ran.procedure == ran::Procedure::HandoverNotification {
            self.hand_over_to_5gs();
        }
        if ran.direction != Some(Direction::Downlink) {
            return;
        }
        for resource in &ran.resources {
            let ResourceId::Session(id) = resource.id else { continue };
            let key = SessionKey { id: Some(id), ebi: None };
            if ran.procedure == ran::Procedure::ResourceModify {
                self.forget_reused(key, |qfi| resource.flows.contains(qfi));
                self.release_flows(
                    key,
                    at,
                    |flow| flow.qfi.is_some_and(|qfi| resource.released_flows.contains(qfi)),
                    turn,
                );
            }
        }
        if ciphered {
            self.handle_accept(Accept::Unreadable(at.frame), turn);
        } else if ran.procedure == ran::Procedure::UeContextRelease
            && turn.subscriber.radios.last().is_some_and(|radio| radio.core_id == ran.core_ue_id)
        {
            self.handle_accept(Accept::Missed, turn);
        }
    }

    fn handle_nas(&mut self, nas: &Nas, seen: &Seen<'_>, turn: &mut Turn<'_, '_>) {
        let (message, carrier) = (seen.message, seen.carrier());
        // A request of one system's, inside the other's or on N26, only vouches for the UE.
        let vouches = match &carrier.body {
            Body::Ran(ran) => ran.system != nas.system,
            body => matches!(body, Body::Gtpv2(_)),
        };
        if vouches || nas.echoed {
            return;
        }
        let (at, mobility) = (Mark::from(&message.origin), &nas.mobility);
        let known = SessionKey::of(seen.session);
        let key = SessionKey { id: nas.session.pdu_session_id.or(known.id), ..known };
        match nas.kind {
            Kind::RegistrationRequest if mobility.registration == Some(RegistrationType::Mobility) => {
                let from_eps = seen.bundle.iter().any(|message| message.protocol == Protocol::NasEps);
                if from_eps || self.system == System::Eps || self.arrival.is_some() {
                    self.handle_request(Status::of(mobility, at), turn);
                }
            }
            Kind::RegistrationRequest if mobility.registration == Some(RegistrationType::Periodic) => {}
            Kind::DetachRequest if mobility.detach.is_some_and(|detach| !detach.packet) => {}
            Kind::RegistrationRequest | Kind::AttachRequest | Kind::DetachRequest => *self = Self::default(),
            Kind::RegistrationReject => {
                (self.request, self.arrival) = (None, None);
                self.ledger.flows.iter_mut().for_each(|flow| flow.repair = None);
            }
            Kind::RegistrationAccept => {
                let is_whole = !nas.damaged || mobility.bearer_status.is_some();
                let accept =
                    if is_whole { Accept::Read(Status::of(mobility, at)) } else { Accept::Unreadable(at.frame) };
                self.request = None;
                self.handle_accept(accept, turn);
            }
            Kind::RegistrationComplete => self.handle_accept(Accept::Missed, turn),
            Kind::SessionEstablishmentRequest => self.upf.forget(key),
            Kind::SessionEstablishmentAccept => {
                self.system = System::FiveGs;
                self.ledger.forget_session(key);
                self.ledger.grant(key, &nas.session.qos, at);
            }
            Kind::SessionModificationRequest => self.handle_modification_request(nas, key, seen.session, carrier, turn),
            Kind::SessionModificationReject => self.handle_modification_reject(nas, key, message, turn),
            Kind::SessionModificationCommand => self.handle_modification_command(nas, key, at, turn),
            Kind::SessionReleaseCommand => self.end_session(key, message, turn),
            _ if nas.system == System::Eps => {
                if matches!(nas.kind, Kind::TauRequest | Kind::ActivateDefaultBearerRequest) {
                    self.request = None;
                    self.enter_eps();
                }
                eps::follow_nas(&mut self.ledger, nas, key, at);
            }
            _ => {}
        }
    }

    /// Bearers that a handover leaves behind are gone from the radio, and so from the UE.
    fn hand_over_to_5gs(&mut self) {
        if std::mem::replace(&mut self.system, System::FiveGs) == System::Eps {
            self.ledger.flows.retain(|flow| flow.in_network);
        }
        (self.leaving, self.context) = (false, None);
    }

    /// Repairs that are under way lapse, since the MME now settles the bearers with the UE.
    fn enter_eps(&mut self) {
        if std::mem::replace(&mut self.system, System::Eps) == System::FiveGs {
            self.arrival = None;
            self.ledger.flows.iter_mut().filter(|flow| !flow.in_ue).for_each(|flow| flow.repair = None);
        }
    }

    fn handle_gtp(&mut self, gtp: &Gtpv2, seen: &Seen<'_>, turn: &mut Turn<'_, '_>) {
        let (message, at) = (seen.message, Mark::from(&seen.message.origin));
        let is_context = gtp.procedure == gtpv2::Procedure::Context && message.role == Role::Answer;
        if is_context && message.failures.is_empty() || !gtp.connections.is_empty() {
            if self.arrival.is_some() && is_context {
                return;
            }
            let arrives = is_context && self.is_registering(at.time);
            if self.system == System::FiveGs && !arrives {
                // What stays behind in 5GS is no bearer that EPS dropped.
                let moving = gtp.connections.iter().fold(EbiSet::default(), |all, pdn| all | bearers_of(pdn));
                self.ledger.flows.retain(|flow| flow.is_in(moving) || !flow.in_network);
                if !is_context {
                    self.leaving = true;
                    return;
                }
                self.enter_eps();
            }
            self.leaving = false;
            self.take_context(&gtp.connections, at);
            if arrives {
                self.begin_move(turn);
            }
        } else if gtp.procedure == gtpv2::Procedure::ForwardRelocationComplete {
            if std::mem::take(&mut self.leaving) {
                self.enter_eps();
            }
        } else {
            // By the time that the old SGW is cleared, SMFs that are yet to be asked never will be.
            if gtp.procedure == gtpv2::Procedure::DeleteSession && self.arrival.as_ref().is_some_and(|it| it.is_blind())
            {
                self.advance(true, turn);
            }
            if gtp.procedure == gtpv2::Procedure::CreateSession && eps::maps_a_flow(gtp) {
                self.enter_eps();
            }
            if self.system == System::Eps {
                self.stay.follow_gtp(&mut self.ledger, gtp, message, SessionKey::of(seen.session));
            }
        }
    }

    fn handle_sbi(&mut self, sbi: &Sbi, seen: &Seen<'_>, turn: &mut Turn<'_, '_>) {
        let (message, key) = (seen.message, SessionKey::of(seen.session));
        match sbi.operation {
            Operation::CreateSmContext | Operation::CreatePduSession => self.handle_creation(sbi, message, key, turn),
            _ if sbi.handover == Some(HandoverState::Completed) => self.hand_over_to_5gs(),
            // After a move to EPS, the context goes but the session stays.
            Operation::ReleaseSmContext | Operation::ReleasePduSession if self.system == System::FiveGs => {
                self.end_session(key, message, turn);
            }
            // An EBI may be taken from a flow that stays, so this tells only of one that the UE has dropped.
            _ if !sbi.released_ebis.is_empty() => {
                let at = Mark::from(&message.origin);
                self.release_flows(key, at, |flow| !flow.in_ue && flow.is_in(sbi.released_ebis), turn);
            }
            _ => {}
        }
    }

    fn handle_pfcp(&mut self, pfcp: &Pfcp, seen: &Seen<'_>, turn: &mut Turn<'_, '_>) {
        // A PFCP session that began without a name is known by the tunnels into which it sends.
        let by_tunnel = || {
            let mut owners = pfcp.peers.iter().filter_map(|&peer| turn.cx.sessions.tunnel_owner(peer));
            owners.find_map(|(owner, session)| session.filter(|_| owner.id == turn.subscriber.id))
        };
        let event = self.upf.follow(pfcp, seen.message, SessionKey::of(seen.session.or_else(by_tunnel)));
        self.upf.identify(turn.subscriber);
        match event {
            Event::None => {}
            Event::Answered => self.settle_repairs(turn),
            // During a move, the SMF's answer is still to come and says why.
            Event::Deleted(key) if self.arrival.is_none() && self.system == System::FiveGs => {
                self.end_lost_session(key, seen.message, turn);
            }
            Event::Deleted(_) => {}
            Event::Overflowed => turn.cx.shed(Table("subscriber-pfcp-rules")),
        }
    }

    fn end_session(&mut self, key: SessionKey, message: &Message, turn: &mut Turn<'_, '_>) {
        self.end_lost_session(key, message, turn);
        self.ledger.forget_session(key);
    }
}

impl Engine for Tracker {
    fn rules(&self) -> Vec<&Rule> {
        report::RULES.to_vec()
    }

    fn reads(&self, protocol: Protocol) -> bool {
        !matches!(protocol, Protocol::Diameter | Protocol::Sip | Protocol::Sgsap)
    }

    fn handle_message(&mut self, seen: &Seen<'_>, cx: &mut Context<'_>) {
        let (Some(subscriber), message) = (seen.subscriber, seen.message) else { return };
        let account = match self.accounts.get_mut(subscriber.id) {
            Some(account) => account,
            None if opens_account(message) => self.accounts.get_or_default(subscriber.id),
            None => return,
        };
        let turn = &mut Turn { subscriber, policy: &self.policy, cx };
        match &message.body {
            Body::Ran(ran) => account.handle_ran(ran, message, turn),
            Body::Nas(nas) => account.handle_nas(nas, seen, turn),
            Body::Gtpv2(gtp) if gtp.procedure == gtpv2::Procedure::CreateBearer => {
                self.spare.lend(&mut account.stay);
                account.handle_gtp(gtp, seen, turn);
                self.spare.reclaim(&mut account.stay);
            }
            Body::Gtpv2(gtp) => account.handle_gtp(gtp, seen, turn),
            Body::Sbi(sbi) => account.handle_sbi(sbi, seen, turn),
            Body::Pfcp(pfcp) => account.handle_pfcp(pfcp, seen, turn),
            _ => {}
        }
        if std::mem::take(&mut account.ledger.overflowed) {
            cx.shed(Table("subscriber-qos-flows"));
        }
    }

    fn handle_timer(&mut self, timer: Timer, cx: &mut Context<'_>) {
        let Some(subscriber) = timer.subscriber.and_then(|id| cx.sessions.subscriber(id)) else { return };
        let Some(account) = self.accounts.get_mut(subscriber.id) else { return };
        let turn = &mut Turn { subscriber, policy: &self.policy, cx };
        if account.arrival.as_ref().is_some_and(|arrival| arrival.due == timer.due) {
            account.advance(true, turn);
        }
        account.judge_overdue_repairs(timer.due, turn);
    }

    fn handle_notice(&mut self, notice: &Notice, cx: &mut Context<'_>) {
        let Notice::Flow(traffic) = notice else { return };
        let Some((subscriber, session)) = cx.sessions.tunnel_owner(traffic.tunnel) else { return };
        if let Some(account) = self.accounts.get_mut(subscriber.id) {
            let turn = &mut Turn { subscriber, policy: &self.policy, cx };
            account.handle_traffic(traffic, SessionKey::of(session), turn);
        }
    }

    fn merge(&mut self, from: SubscriberId, into: SubscriberId) {
        self.accounts.merge(from, into, |known, other| {
            known.upf.absorb(other.upf);
            known.request = other.request.or(known.request);
            known.context = other.context.or(known.context);
            known.arrival = other.arrival.or(known.arrival.take());
            if other.system == System::FiveGs {
                known.system = other.system;
            }
            let mapped = known.ledger.ebis(|flow| flow.qfi.is_some());
            let added = other.ledger.flows.into_iter().filter(|flow| flow.qfi.is_some() || !flow.is_in(mapped));
            added.for_each(|flow| known.ledger.add(flow));
        });
    }

    fn forget(&mut self, subscriber: SubscriberId) {
        self.accounts.remove(subscriber);
    }

    fn adopt(&mut self, fresh: Box<dyn Any>) {
        if let Ok(fresh) = fresh.downcast::<Self>() {
            self.policy = fresh.policy;
        }
    }

    fn save(&self, subscriber: SubscriberId) -> Option<Value> {
        serde_json::to_value(Saved::of(self.accounts.get(subscriber)?)?).ok()
    }

    fn restore(&mut self, subscriber: SubscriberId, saved: Value) -> serde_json::Result<()> {
        *self.accounts.get_or_default(subscriber) = serde_json::from_value::<Saved>(saved)?.into();
        Ok(())
    }

    fn facts(&self) -> &'static [&'static str] {
        ask::FACTS
    }

    fn ask(&self, question: &mut Question<'_>) -> Result<Answer, AskError> {
        let account = question.subscriber.and_then(|subscriber| self.accounts.get(subscriber.id));
        ask::answer(question, account.map(|account| &account.ledger))
    }
}
