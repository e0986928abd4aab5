//! Follows each registration through NAS, S6a and SGs.

use std::any::Any;
use std::mem::replace;
use std::time::Duration;

use serde_json::Value;

use super::ask;
use super::decide::{Conversion, Decision, Facts, VlrRefusal, decide};
use super::device::{Accept, Association, Attempt, Detach, Device, Refusal, Reported, Sighting, Vlr};
use super::policy::Policy;
use super::report::{self, About};
use super::saved::Saved;
use super::update::{LocationUpdate, Mmes};
use crate::domain::{FrameNumber, Protocol, System, Tai};
use crate::engine::AskError;
use crate::engine::absence::Absence;
use crate::engine::ask::{Answer, Question};
use crate::engine::{Context, Engine, PerSubscriber, Record, Rule, Timer};
use crate::message::diameter::{Application, Command, Diameter};
use crate::message::nas::{Kind, Nas, RegistrationType};
use crate::message::sgsap::{self, Sgsap};
use crate::message::{Body, Message, Role};
use crate::session::{Scope, Seen, SubscriberId, View};

/// Reject causes of TS 24.008 10.5.3.6.
const NETWORK_FAILURE: u32 = 17;
const CONGESTION: u32 = 22;

/// An MME that is not waiting for a peer takes the next step of a procedure within this long.
const ONE_STEP: Duration = Duration::from_secs(1);
/// Until T3410 runs out in NB-S1 mode (TS 24.301 10.2), the same request on the same connection is a repeat.
const SAME_ATTEMPT: Duration = Duration::from_secs(255);

const HSS_TIMER: u64 = 0;
const VLR_TIMER: u64 = 1;
const DETACH_TIMER: u64 = 2;

const SGS: Scope = Scope::Protocol(Protocol::Sgsap);

pub struct Tracker {
    policy: Policy,
    devices: PerSubscriber<Device>,
    mmes: Mmes,
}

/// One event in the life of one device.
struct Step<'a, 'c> {
    who: SubscriberId,
    device: &'a mut Device,
    policy: &'a Policy,
    mmes: &'a Mmes,
    cx: &'a mut Context<'c>,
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
        match timer.token {
            HSS_TIMER => step.device.attempt.iter_mut().for_each(|attempt| attempt.past_hss |= !attempt.busy),
            VLR_TIMER => step.handle_vlr_timeout(),
            _ => step.handle_detach_window(),
        }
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

impl Step<'_, '_> {
    fn about(&self) -> Option<About<'_>> {
        Some(About {
            who: self.who,
            attempt: self.device.attempt.as_deref()?,
            hss: self.device.hss.map(|(answer, _)| answer),
        })
    }

    fn emit(&mut self, record: impl FnOnce(&About<'_>) -> Record, absence: Option<Absence>) {
        match (self.about().map(|about| record(&about)), absence) {
            (Some(record), Some(absence)) => self.cx.emit_on_absence(record, absence),
            (Some(record), None) => self.cx.emit(record),
            (None, _) => {}
        }
    }

    /// True the first time that it is asked for this flag of the current attempt.
    fn first(&mut self, flag: impl FnOnce(&mut Reported) -> &mut bool) -> bool {
        self.device.attempt.as_mut().is_some_and(|attempt| !replace(flag(&mut attempt.reported), true))
    }

    fn handle_nas(&mut self, nas: &Nas, message: &Message, carrier: &Message) {
        match nas.kind {
            Kind::AttachRequest | Kind::TauRequest => return self.handle_request(nas, message, carrier),
            Kind::DetachRequest => return self.handle_detach(message),
            _ => {}
        }
        let Some(attempt) = self.device.attempt.as_mut().filter(|attempt| !attempt.concluded) else { return };
        match nas.kind {
            Kind::AttachAccept | Kind::TauAccept => {
                (attempt.concluded, attempt.past_hss) = (true, true);
                let answers = attempt.is_update == (nas.kind == Kind::TauAccept);
                attempt.accept =
                    (answers && !nas.damaged).then(|| Accept::new(&nas.mobility, message.name, message.origin.frame));
            }
            Kind::AttachReject | Kind::TauReject | Kind::AuthenticationReject => {
                (attempt.concluded, attempt.busy) = (true, true)
            }
            _ => self.wait_for_hss(message.role == Role::Request),
        }
    }

    fn handle_request(&mut self, nas: &Nas, message: &Message, carrier: &Message) {
        let (ran_id, tai) = if let Body::Ran(ran) = &carrier.body { (ran.ran_ue_id, ran.tai) } else { (None, None) };
        let request = Sighting::from(&message.origin);
        let is_update = nas.kind == Kind::TauRequest;
        let (periodic, combined) = match nas.mobility.registration {
            Some(RegistrationType::Combined | RegistrationType::CombinedWithImsiAttach) => (false, true),
            other => (other == Some(RegistrationType::Periodic), false),
        };
        if combined {
            self.fall_back("made a combined request", request.frame);
            self.device.attempt = None;
            self.device.association.iter_mut().for_each(|association| association.converted = false);
            return;
        }
        self.fall_back_if_moved(tai, request.frame);

        let sms_only = nas.mobility.sms_only && nas.mobility.registration == Some(RegistrationType::Normal);
        let is_repeat = self.device.attempt.as_ref().is_some_and(|last| {
            (last.request.link, last.ran_id, last.is_update, last.sms_only, last.tai)
                == (request.link, ran_id, is_update, sms_only, tai)
                && !last.concluded
                && request.time.since(last.request.time) < SAME_ATTEMPT
        });
        // A periodic update does not say whether the registration that it renews is combined.
        if is_repeat || periodic && self.device.attempt.is_none() {
            return;
        }
        let attempt = Attempt {
            request,
            name: message.name,
            ran_id,
            tai,
            sms_only,
            is_update,
            busy: false,
            past_hss: false,
            concluded: false,
            vlr: Vlr::NotAsked,
            accept: None,
            reported: Reported::default(),
        };
        match &mut self.device.attempt {
            Some(last) => **last = attempt,
            none => *none = Some(Box::new(attempt)),
        }
        self.wait_for_hss(false);
    }

    /// A tracking area update is decided on the last answer of the HSS, once it is clear that no new one will come.
    fn wait_for_hss(&mut self, busy: bool) {
        if let Some(attempt) =
            self.device.attempt.as_mut().filter(|it| it.sms_only && it.is_update && !it.past_hss && !it.concluded)
        {
            attempt.busy = busy;
            if !busy {
                self.cx.set_timer(ONE_STEP, self.who, HSS_TIMER);
            }
        }
    }

    fn handle_detach(&mut self, message: &Message) {
        self.device.attempt = None;
        if let Some(association) = self.device.association.take().filter(|association| association.converted) {
            let due = self.cx.set_timer(self.policy.detach_window.0, self.who, DETACH_TIMER);
            self.device.detach = Some(Box::new(Detach { request: Sighting::from(&message.origin), association, due }));
        }
    }

    fn handle_detach_window(&mut self) {
        if let Some(detach) = self.device.detach.take_if(|detach| detach.due == self.cx.time) {
            let stale = report::stale_association(self.who, &detach, self.policy.detach_window);
            // On a detach that the network begins, the VLR may be told just before the UE.
            self.cx.emit_on_absence(stale, Absence::on(SGS, detach.request.time - ONE_STEP));
        }
    }

    fn handle_s6a(&mut self, diameter: &Diameter, message: &Message) {
        match (diameter.command, message.role) {
            (Command::UpdateLocation, Role::Answer) if message.failures.is_empty() => {
                self.device.hss = Some((Sighting::from(&message.origin), diameter.registered_for_sms));
            }
            (Command::CancelLocation, Role::Request) => self.fall_back("went to another MME", message.origin.frame),
            (Command::UpdateLocation | Command::AuthenticationInformation, _) => self.wait_for_hss(true),
            _ => {}
        }
    }

    fn handle_sgs(&mut self, sgs: &Sgsap, message: &Message) {
        let seen = Sighting::from(&message.origin);
        match sgs.kind {
            sgsap::Kind::LocationUpdateRequest => {
                let Some(attempt) = self.device.attempt.as_mut().filter(|it| !matches!(it.vlr, Vlr::Asked { .. }))
                else {
                    return;
                };
                let due = self.cx.set_timer(self.policy.vlr_timeout.0, self.who, VLR_TIMER);
                (attempt.vlr, attempt.past_hss) = (Vlr::Asked { request: seen, lai: sgs.lai, due }, true);
            }
            sgsap::Kind::LocationUpdateAccept => self.handle_vlr_accept(sgs, seen),
            sgsap::Kind::LocationUpdateReject => {
                self.pass_hss();
                self.device.association = None;
                if self.first(|reported| &mut reported.rejected) {
                    self.emit(|about| about.cs_rejected(message), None);
                    self.refuse(seen.frame);
                }
                let refusal = match sgs.cause.map(|cause| cause.code) {
                    Some(CONGESTION) => VlrRefusal::Congestion,
                    Some(NETWORK_FAILURE) => VlrRefusal::NetworkFailure,
                    _ => VlrRefusal::Other,
                };
                self.device.attempt.iter_mut().for_each(|attempt| attempt.vlr = Vlr::Refused(refusal, seen));
            }
            sgsap::Kind::EpsDetachIndication | sgsap::Kind::ImsiDetachIndication => {
                (self.device.association, self.device.detach) = (None, None);
            }
            _ => {}
        }
    }

    /// The VLR has answered, so the route is due to be decided even if the request was not captured.
    fn pass_hss(&mut self) {
        self.device.attempt.iter_mut().for_each(|attempt| attempt.past_hss = true);
        self.decide();
    }

    fn handle_vlr_accept(&mut self, sgs: &Sgsap, accepted: Sighting) {
        self.pass_hss();
        let asked =
            self.device.attempt.as_ref().and_then(|it| if let Vlr::Asked { lai, .. } = it.vlr { lai } else { None });
        let association = Association { accepted, lai: sgs.lai.or(asked), converted: self.device.attempt.is_some() };
        let again = self.device.association.replace(association).is_some_and(|before| before.converted);
        let is_copy = again && self.device.attempt.as_ref().is_some_and(|attempt| matches!(attempt.vlr, Vlr::Accepted));
        if !is_copy && self.first(|reported| if again { &mut reported.refreshed } else { &mut reported.converted }) {
            self.emit(|about| about.converted(&association, again), None);
            if let Some(refusal) = self.device.refusal.take().filter(|_| !again) {
                self.emit(|about| about.recovered(&refusal, accepted), None);
            }
        }
        self.device.attempt.iter_mut().for_each(|attempt| attempt.vlr = Vlr::Accepted);
    }

    fn handle_vlr_timeout(&mut self) {
        let Some(attempt) = self.device.attempt.as_mut() else { return };
        let Vlr::Asked { request, due, .. } = attempt.vlr else { return };
        if due != self.cx.time {
            return;
        }
        let absence = Absence::on(Scope::Link(request.link), request.time);
        if absence.view(self.cx.sessions) != View::Whole {
            attempt.vlr = Vlr::Unknown;
            return self.cx.withhold();
        }
        attempt.vlr = Vlr::Refused(VlrRefusal::Timeout, request);
        if self.first(|reported| &mut reported.timeout) {
            let window = self.policy.vlr_timeout;
            self.emit(|about| about.vlr_timeout(window), Some(absence));
            self.refuse(request.frame);
        }
    }

    fn refuse(&mut self, frame: FrameNumber) {
        let tai = self.device.attempt.as_ref().and_then(|attempt| attempt.tai);
        self.device.refusal = Some(Box::new(Refusal { frame, tai, fell_back: false }));
    }

    fn fall_back_if_moved(&mut self, tai: Option<Tai>, frame: FrameNumber) {
        let before = self.device.refusal.as_ref().and_then(|refusal| refusal.tai);
        if let Some((_, tai)) = before.zip(tai).filter(|(before, tai)| before != tai) {
            self.fall_back(&format!("went to tracking area {tai}"), frame);
        }
    }

    fn fall_back(&mut self, how: &str, frame: FrameNumber) {
        if let Some(refusal) = self.device.refusal.as_mut().filter(|refusal| !refusal.fell_back) {
            refusal.fell_back = true;
            self.cx.emit(report::ue_fallback(self.who, refusal, how, frame));
        }
    }

    /// Emits whatever the facts now call for.
    fn advance(&mut self) {
        self.decide();
        // An Accept that overtakes the VLR's answer is judged by that answer.
        let settled = self.device.attempt.as_mut().filter(|it| it.sms_only && !matches!(it.vlr, Vlr::Asked { .. }));
        if let Some(accept) = settled.and_then(|attempt| attempt.accept.take()) {
            self.judge(&accept);
        }
    }

    /// The answer of the HSS that stands for the current attempt.
    fn hss(&self) -> Option<(Sighting, bool)> {
        let attempt = self.device.attempt.as_ref()?;
        self.device.hss.filter(|(answer, _)| answer.is_after(attempt.request) || attempt.is_update && attempt.past_hss)
    }

    fn decide(&mut self) {
        let (Some(attempt), Some((_, in_mme))) = (self.device.attempt.as_deref(), self.hss()) else { return };
        let facts = Facts {
            sms_only: attempt.sms_only,
            tai: attempt.tai,
            in_mme,
            converted: self
                .device
                .association
                .filter(|it| it.converted)
                .map(|association| Conversion { lai: association.lai }),
            vlr_refusal: if let Vlr::Refused(refusal, _) = attempt.vlr { Some(refusal) } else { None },
        };
        match decide(&facts, self.policy) {
            Decision::InformUe(status) if self.first(|reported| &mut reported.inform_ue) => {
                self.emit(|about| about.inform_ue(status), None);
            }
            Decision::InformUe(_) | Decision::NotApplicable => {}
            _ if !self.first(|reported| &mut reported.route) => {}
            Decision::ServeInMme => self.emit(|about| about.in_mme(), None),
            Decision::RegisterInCs(lai) => {
                let (subscriber, mmes, policy) = (self.cx.sessions.subscriber(self.who), self.mmes, self.policy);
                let (imsi, tai) = (subscriber.and_then(|subscriber| subscriber.imsi), facts.tai);
                let action = |about: &About<'_>| {
                    let update = LocationUpdate { imsi, subscriber, attempt: Some(about.attempt), tai, lai };
                    update.add_to(about.register_cs(lai), mmes, policy)
                };
                self.emit(action, None);
            }
            Decision::KeepAssociation => {}
        }
    }

    fn judge(&mut self, accept: &Accept) {
        let Some((request, vlr)) = self.device.attempt.as_ref().map(|attempt| (attempt.request, attempt.vlr)) else {
            return;
        };
        if let (Some(status), Vlr::NotAsked) = (accept.status, vlr) {
            self.emit(|about| about.declined(accept, status), Some(Absence::unless_lossy(SGS, request.time)));
            self.refuse(accept.frame);
        }
        if let Some(association) = self.device.association {
            let exposed =
                self.about().filter(|_| association.converted).and_then(|about| about.exposed(accept, &association));
            return exposed.into_iter().for_each(|record| self.cx.emit(record));
        }
        let Some((answer, false)) = self.hss() else { return };
        if accept.status.is_some() && !accept.grants() {
            return;
        }

        // An association, or a newer answer of the HSS, could have been missed at any time since the last one.
        let since = answer.time.min(request.time);
        let mut absence = match vlr {
            Vlr::Unknown => return self.cx.withhold(),
            Vlr::Refused(VlrRefusal::Timeout, asked) => Absence::on(Scope::Link(asked.link), asked.time),
            Vlr::Refused(_, reject) => {
                Absence::unless_lossy(Scope::Link(reject.link), reject.time + Duration::from_nanos(1))
            }
            _ if accept.grants() => Absence::on(SGS, since),
            // Many networks without SMS in MME have no SGs either.
            _ => Absence::unless_lossy(SGS, since),
        };
        if request.is_after(answer) {
            absence = absence.and_unless_lossy(Scope::Link(answer.link));
        }
        self.emit(
            |about| if accept.grants() { about.false_grant(accept) } else { about.silent_loss(accept) },
            Some(absence),
        );
    }
}
