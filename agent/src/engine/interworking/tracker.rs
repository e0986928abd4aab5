//! Takes each message to the account of its subscriber, if that one has a session that is not IP.

use std::any::Any;

use serde_json::Value;

use super::account::{Account, Turn};
use super::ask;
use super::decide::is_not_ip;
use super::policy::Policy;
use super::report;
use super::saved::Saved;
use crate::domain::Protocol;
use crate::engine::AskError;
use crate::engine::ask::{Answer, Question};
use crate::engine::{Context, Engine, PerSubscriber, Rule, Timer};
use crate::message::gtpv2;
use crate::message::ran::HandoverType;
use crate::message::{Body, Message, Role};
use crate::session::{Seen, Subscriber, SubscriberId};

pub struct Tracker {
    policy: Policy,
    accounts: PerSubscriber<Account>,
}

impl Tracker {
    pub fn new(policy: Policy) -> Self {
        Self { policy, accounts: PerSubscriber::default() }
    }
}

/// Whether a message shows a session that is not IP, or begins a move of sessions whose type is not known.
fn opens_account(message: &Message, subscriber: &Subscriber) -> bool {
    let is_unknown =
        || subscriber.imsi.is_none() || subscriber.sessions.current(|it| it.session_type.is_none()).is_some();
    match &message.body {
        Body::Nas(nas) => is_not_ip(nas.session.session_type),
        Body::Ran(ran) if ran.handover == Some(HandoverType::FiveGsToEps) => is_unknown(),
        Body::Ran(ran) => ran.resources.iter().any(|resource| is_not_ip(resource.session_type)),
        Body::Gtpv2(gtp) if gtp.procedure == gtpv2::Procedure::Context && message.role == Role::Request => is_unknown(),
        Body::Gtpv2(gtp) => gtp.connections.iter().chain([&gtp.pdn]).any(|pdn| is_not_ip(pdn.session_type)),
        Body::Sbi(sbi) if sbi.target_mme.is_some() => is_unknown(),
        Body::Sbi(sbi) => is_not_ip(sbi.session_type.or(sbi.eps_pdn.as_ref().and_then(|pdn| pdn.session_type))),
        Body::Pfcp(pfcp) => is_not_ip(pfcp.session_type),
        _ => false,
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
            None if opens_account(message, subscriber) => self.accounts.get_or_default(subscriber.id),
            None => return,
        };
        let turn = &mut Turn { subscriber, policy: &self.policy, cx };
        match &message.body {
            Body::Nas(nas) => account.handle_nas(nas, seen, turn),
            Body::Ran(ran) => account.handle_ran(ran, message, turn),
            Body::Gtpv2(gtp) => account.handle_gtp(gtp, seen, turn),
            Body::Sbi(sbi) => account.handle_sbi(sbi, seen, turn),
            Body::Pfcp(pfcp) => account.handle_pfcp(pfcp, seen, turn),
            _ => return,
        }
        if let Some((tracked, session)) = account.concerned(seen).zip(seen.session) {
            tracked.learn_names(session);
            tracked.advise_type(turn);
        }
        if account.sessions.is_empty() && account.departure.is_none() {
            self.accounts.remove(subscriber.id);
        }
    }

    fn handle_timer(&mut self, timer: Timer, cx: &mut Context<'_>) {
        let Some(subscriber) = timer.subscriber.and_then(|id| cx.sessions.subscriber(id)) else { return };
        let Some(account) = self.accounts.get_mut(subscriber.id) else { return };
        let turn = &mut Turn { subscriber, policy: &self.policy, cx };
        account.sessions.retain(|session| {
            let overdue = session.hold.as_ref().filter(|hold| hold.due == timer.due);
            overdue.inspect(|hold| session.report_orphan(hold, turn)).is_none()
        });
    }

    fn merge(&mut self, from: SubscriberId, into: SubscriberId) {
        self.accounts.merge(from, into, Account::absorb);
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
        ask::answer(question, question.subscriber.and_then(|subscriber| self.accounts.get(subscriber.id)), &self.policy)
    }
}
