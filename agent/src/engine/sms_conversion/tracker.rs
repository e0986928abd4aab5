//! Hands each device the messages and timers that concern it.

use std::any::Any;

use serde_json::Value;

use super::device::Device;
use super::policy::Policy;
use super::saved::Saved;
use super::step::Step;
use super::update::Mmes;
use super::{ask, report};
use crate::domain::{Protocol, System};
use crate::engine::ask::{Answer, Question};
use crate::engine::{AskError, Context, Engine, PerSubscriber, Rule, Timer};
use crate::message::Body;
use crate::message::diameter::Application;
use crate::session::{Seen, SubscriberId};

pub struct Tracker {
    policy: Policy,
    devices: PerSubscriber<Device>,
    mmes: Mmes,
}

impl Tracker {
    pub fn new(policy: Policy) -> Self {
        Self { policy, devices: PerSubscriber::default(), mmes: Mmes::default() }
    }
}

impl Engine for Tracker {
    fn rules(&self) -> Vec<&Rule> {
        report::RULES.to_vec()
    }

    fn reads(&self, protocol: Protocol) -> bool {
        matches!(protocol, Protocol::NasEps | Protocol::Diameter | Protocol::Sgsap)
    }

    fn handle_message(&mut self, seen: &Seen<'_>, cx: &mut Context<'_>) {
        let (Some(subscriber), message) = (seen.subscriber, seen.message) else { return };
        let concerns_us = match &message.body {
            Body::Nas(nas) => {
                let on_s1 = matches!(seen.carrier().protocol, Protocol::S1ap | Protocol::NasEps);
                on_s1 && nas.system == System::Eps && !nas.nested && !nas.echoed
            }
            Body::Diameter(diameter) => diameter.application == Application::S6a,
            Body::Sgsap(_) => true,
            _ => false,
        };
        if !concerns_us {
            return;
        }
        self.mmes.follow(message, cx);
        let device = self.devices.get_or_default(subscriber.id);
        let mut step = Step { who: subscriber.id, device, policy: &self.policy, mmes: &self.mmes, cx };
        match &message.body {
            Body::Nas(nas) => step.handle_nas(nas, message, seen.carrier()),
            Body::Diameter(diameter) => step.handle_s6a(diameter, message),
            Body::Sgsap(sgs) => step.handle_sgs(sgs, message),
            _ => {}
        }
        step.advance();
    }

    fn handle_timer(&mut self, timer: Timer, cx: &mut Context<'_>) {
        let Some((who, device)) = timer.subscriber.and_then(|who| Some((who, self.devices.get_mut(who)?))) else {
            return;
        };
        let mut step = Step { who, device, policy: &self.policy, mmes: &self.mmes, cx };
        step.handle_timer(timer.token);
        step.advance();
    }

    fn merge(&mut self, from: SubscriberId, into: SubscriberId) {
        // S6a and SGs always name the subscriber, so a nameless one has only its latest request to bring.
        self.devices.merge(from, into, |known, nameless| known.attempt = nameless.attempt);
    }

    fn forget(&mut self, subscriber: SubscriberId) {
        self.devices.remove(subscriber);
    }

    fn adopt(&mut self, fresh: Box<dyn Any>) {
        if let Ok(fresh) = fresh.downcast::<Self>() {
            self.policy = fresh.policy;
        }
    }

    fn save(&self, subscriber: SubscriberId) -> Option<Value> {
        serde_json::to_value(Saved::of(self.devices.get(subscriber)?)?).ok()
    }

    fn restore(&mut self, subscriber: SubscriberId, saved: Value) -> serde_json::Result<()> {
        *self.devices.get_or_default(subscriber) = serde_json::from_value::<Saved>(saved)?.into();
        Ok(())
    }

    fn facts(&self) -> &'static [&'static str] {
        ask::FACTS
    }

    fn ask(&self, question: &mut Question<'_>) -> Result<Answer, AskError> {
        let device = question.subscriber.and_then(|subscriber| self.devices.get(subscriber.id));
        ask::answer(question, device, &self.mmes, &self.policy)
    }
}
