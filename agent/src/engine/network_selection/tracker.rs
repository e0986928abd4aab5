//! Gathers each UE's needs from NAS, SBI and S6a, and the tables from S1AP and NGAP.

use std::any::Any;
use std::time::Duration;

use serde_json::Value;

use super::access::{Access, Ending, Setting, Subscription};
use super::ask;
use super::network::Network;
use super::policy::{Policy, UsageType};
use super::report;
use super::saved::Saved;
use super::storm::Storm;
use super::table::Tables;
use crate::domain::{List, Notice, Protocol, Slice, System};
use crate::engine::AskError;
use crate::engine::ask::{Answer, Question};
use crate::engine::{Context, Engine, PerSubscriber, Rule, Timer};
use crate::message::nas::{Kind, Nas, RegistrationType};
use crate::message::ran::{Direction, Procedure, Ran};
use crate::message::sbi::Operation;
use crate::message::{Body, Message, Role};
use crate::session::{Request, Seen, Subscriber, SubscriberId};

/// By now the UE has given up on its request, with every repeat (TS 24.501 T3510, five times).
const LONGEST_ACCESS: Duration = Duration::from_secs(90);

pub struct Tracker {
    policy: Policy,
    tables: Tables,
    storm: Storm,
    ues: PerSubscriber<Ue>,
    /// Once SBI has shown at all, a subscription is expected to follow each request.
    sbi_is_tapped: bool,
}

#[derive(Default)]
struct Ue {
    subscription: Subscription,
    access: Option<Box<Access>>,
}

impl Tracker {
    pub fn new(policy: Policy) -> Self {
        Self {
            policy,
            tables: Tables::default(),
            storm: Storm::default(),
            ues: PerSubscriber::default(),
            sbi_is_tapped: false,
        }
    }

    fn access(&mut self, who: SubscriberId) -> Option<&mut Access> {
        self.ues.get_mut(who)?.access.as_deref_mut()
    }

    fn handle_node(&mut self, message: &Message, ran: &Ran, request: Option<&Request>, cx: &mut Context<'_>) {
        let origin = &message.origin;
        let ran_node = if ran.direction == Some(Direction::Uplink) { origin.src } else { origin.dst };
        for (network, change) in self.tables.handle(message, ran, &self.policy.network_services) {
            let record = report::table_changed(&network, &change, message.name, Some(ran_node.ip()));
            cx.emit(record.frames([origin.frame]).frames(request.map(|request| request.origin.frame)));
        }
    }

    fn handle_ran(&mut self, subscriber: &Subscriber, ran: &Ran, seen: &Seen<'_>, cx: &mut Context<'_>) {
        let origin = &seen.message.origin;
        let nested = || {
            seen.bundle.iter().filter_map(|message| if let Body::Nas(nas) = &message.body { Some(nas) } else { None })
        };
        if let Some(request) = nested().next().filter(|nas| is_request(nas, ran)) {
            self.begin(subscriber.id, request, ran, seen.message);
        }
        if let Some(usage_type) = ran.usage_type {
            self.learn_usage_type(subscriber.id, usage_type.into(), seen.message);
        }
        let Some(access) = self.access(subscriber.id).filter(|access| access.system == ran.system) else { return };
        // Inside a container comes the whole request, with what may not be sent in the clear.
        for request in nested().filter(|nas| nas.kind == Kind::RegistrationRequest && !nas.echoed) {
            access.requested =
                request.mobility.slices.clone().map(|slices| (slices, origin.frame)).or(access.requested.take());
        }
        if ran.procedure == Procedure::RerouteNasRequest {
            (access.rerouted, access.may_decide) = (true, true);
            return;
        }
        let sets_up = ran.procedure == Procedure::InitialContextSetup && seen.message.role == Role::Request;
        if sets_up {
            access.allowed.clone_from(&ran.allowed_slices);
        }

        let is_ciphered = subscriber.last_ciphered >= Some(access.began);
        let verdict = nested().find(|nas| ends_access(nas.kind).is_some() && nas.system == ran.system && !nas.echoed);
        if verdict.is_none() && !(sets_up && is_ciphered) {
            return;
        }
        let slices = verdict.and_then(|nas| nas.mobility.slices.as_ref());
        let allowed: List<Slice, 4> = slices.into_iter().flatten().map(|allowed| allowed.slice).collect();
        let ending = Ending {
            frame: origin.frame,
            accepted: verdict.is_none_or(|nas| ends_access(nas.kind) == Some(true)),
            network: verdict.and_then(named_network),
            allowed: &allowed,
        };
        self.end(subscriber, &ending, seen.message, cx);
    }

    fn begin(&mut self, who: SubscriberId, request: &Nas, ran: &Ran, message: &Message) {
        let origin = &message.origin;
        if let Some(access) = self.access(who)
            && access.system == ran.system
            && origin.time.since(access.began) < LONGEST_ACCESS
            && (access.rerouted || (access.link, access.ran_id) == (origin.connection, ran.ran_ue_id))
        {
            (access.link, access.ran_id, access.rerouted) = (origin.connection, ran.ran_ue_id, false);
            return;
        }
        let table = self.tables.for_access(origin, &self.policy.network_services);
        // Most EPS networks have one core, and nothing to select.
        let has_choice = ran.system == System::FiveGs
            || !self.policy.usage_type_services.is_empty()
            || table.as_ref().is_some_and(|table| !table.offers.is_empty());
        if has_choice
            && !matches!(request.mobility.registration, Some(RegistrationType::Periodic | RegistrationType::Emergency))
        {
            self.ues.get_or_default(who).access = Some(Box::new(Access::new(ran.system, origin, ran.ran_ue_id, table)));
        } else if let Some(ue) = self.ues.get_mut(who) {
            ue.access = None;
        }
    }

    fn end(&mut self, subscriber: &Subscriber, ending: &Ending<'_>, message: &Message, cx: &mut Context<'_>) {
        let Some(ue) = self.ues.get_mut(subscriber.id) else { return };
        let Some(mut access) = ue.access.take().filter(|access| cx.time.since(access.began) < LONGEST_ACCESS) else {
            return;
        };
        let setting = Setting { subscriber, subscription: &ue.subscription, policy: &self.policy };
        // One AMF may hand the request straight to another, which then answers. The decision concerns the first.
        access.may_decide = true;
        let _ = access.decide(&setting, cx);
        access.link = message.origin.connection;
        let current = self.tables.snapshot(access.link).map(AsRef::as_ref);
        access.end(ending, current, &setting, cx);
    }

    fn learn_usage_type(&mut self, who: SubscriberId, usage_type: u32, message: &Message) {
        let ue = self.ues.get_or_default(who);
        ue.subscription.usage_type = Some((UsageType(usage_type), message.origin.frame));
        ue.access.iter_mut().filter(|access| access.system == System::Eps).for_each(|access| access.may_decide = true);
    }

    fn handle_udm(&mut self, who: SubscriberId, slices: Option<&List<Slice, 4>>, message: &Message) {
        let ue = self.ues.get_or_default(who);
        if let Some(slices) = slices {
            ue.subscription.slices = Some((slices.clone(), message.origin.frame));
        }
        if let Some(access) = ue.access.as_mut().filter(|access| access.system == System::FiveGs) {
            access.may_decide |= slices.is_some();
            access.awaits_udm = message.role == Role::Request && !access.may_decide;
        }
    }
}

fn is_request(nas: &Nas, carrier: &Ran) -> bool {
    matches!(nas.kind, Kind::AttachRequest | Kind::TauRequest | Kind::RegistrationRequest)
        && nas.system == carrier.system
        && !nas.echoed
}

/// Whether it accepts, if it is a message that ends an access.
fn ends_access(kind: Kind) -> Option<bool> {
    match kind {
        Kind::AttachAccept | Kind::TauAccept | Kind::RegistrationAccept => Some(true),
        Kind::AttachReject | Kind::TauReject | Kind::RegistrationReject => Some(false),
        _ => None,
    }
}

fn named_network(accept: &Nas) -> Option<Network> {
    match accept.system {
        System::Eps => accept.mobility.dcn_id.map(Network::dcn),
        System::FiveGs => {
            accept.mobility.guti.map(|guti| Network::amf_set((guti.node >> 16) as u8, (guti.node >> 6) as u16 & 0x3ff))
        }
    }
}

impl Engine for Tracker {
    fn rules(&self) -> Vec<&Rule> {
        report::RULES.to_vec()
    }

    fn reads(&self, protocol: Protocol) -> bool {
        matches!(protocol, Protocol::S1ap | Protocol::Ngap | Protocol::Sbi | Protocol::Diameter)
    }

    fn handle_message(&mut self, seen: &Seen<'_>, cx: &mut Context<'_>) {
        let message = seen.message;
        self.sbi_is_tapped |= message.protocol == Protocol::Sbi;
        match (&message.body, seen.subscriber) {
            (Body::Ran(ran), None) => self.handle_node(message, ran, seen.request, cx),
            (Body::Ran(ran), Some(subscriber)) => {
                self.handle_ran(subscriber, ran, seen, cx);
                if ran.procedure == Procedure::RerouteNasRequest
                    && let Some(frames) = self.storm.count(cx.time, message.origin.frame, &self.policy)
                {
                    cx.emit(report::storm(&self.policy).frames(frames));
                }
            }
            (Body::Sbi(sbi), Some(subscriber))
                if sbi.operation == Operation::SubscribedSlices || sbi.subscribed_slices.is_some() =>
            {
                self.handle_udm(subscriber.id, sbi.subscribed_slices.as_ref(), message);
            }
            (Body::Diameter(diameter), Some(subscriber)) => match diameter.usage_type {
                Some(usage_type) => self.learn_usage_type(subscriber.id, usage_type, message),
                None => return,
            },
            _ => return,
        }
        self.tables.take_shed().into_iter().for_each(|table| cx.shed(table));
        if let Some(subscriber) = seen.subscriber
            && let Some(Ue { subscription, access: Some(access) }) = self.ues.get_mut(subscriber.id)
        {
            access.may_decide |= access.requested.is_some() && !self.sbi_is_tapped;
            // What is unknown now may show later. The end of the access reports it otherwise.
            let _ = access.decide(&Setting { subscriber, subscription, policy: &self.policy }, cx);
        }
    }

    fn handle_timer(&mut self, _: Timer, _: &mut Context<'_>) {}

    fn handle_notice(&mut self, notice: &Notice, cx: &mut Context<'_>) {
        if let Notice::Closed { origin, protocol: Protocol::S1ap | Protocol::Ngap, .. } = notice {
            for (network, change) in self.tables.close(origin.connection, &self.policy.network_services) {
                cx.emit(report::table_changed(&network, &change, "the association ended", None).frames([origin.frame]));
            }
        }
    }

    fn merge(&mut self, from: SubscriberId, into: SubscriberId) {
        self.ues.merge(from, into, |known, nameless| {
            known.access = nameless.access.or(known.access.take());
            known.subscription.usage_type = nameless.subscription.usage_type.or(known.subscription.usage_type);
        });
    }

    fn forget(&mut self, subscriber: SubscriberId) {
        self.ues.remove(subscriber);
    }

    fn adopt(&mut self, fresh: Box<dyn Any>) {
        let Ok(fresh) = fresh.downcast::<Self>() else { return };
        if fresh.policy.network_services != self.policy.network_services {
            self.tables.reconfigure(&fresh.policy.network_services);
        }
        self.policy = fresh.policy;
    }

    fn save(&self, subscriber: SubscriberId) -> Option<Value> {
        serde_json::to_value(Saved::of(&self.ues.get(subscriber)?.subscription)?).ok()
    }

    fn restore(&mut self, subscriber: SubscriberId, saved: Value) -> serde_json::Result<()> {
        self.ues.get_or_default(subscriber).subscription = serde_json::from_value::<Saved>(saved)?.into();
        Ok(())
    }

    fn facts(&self) -> &'static [&'static str] {
        ask::FACTS
    }

    fn ask(&self, question: &mut Question<'_>) -> Result<Answer, AskError> {
        let ue = question.subscriber.and_then(|subscriber| self.ues.get(subscriber.id));
        let known =
            ask::Known { subscription: ue.map(|ue| &ue.subscription), access: ue.and_then(|ue| ue.access.as_deref()) };
        ask::answer(question, known, &self.tables, &self.policy)
    }
}
