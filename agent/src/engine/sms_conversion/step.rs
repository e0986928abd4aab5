//! Follows each registration through NAS, S6a and SGs.

use std::mem::replace;
use std::time::Duration;

use super::decide::VlrRefusal;
use super::device::{Accept, Association, Attempt, Detach, Device, Refusal, Reported, Sighting, Vlr};
use super::policy::Policy;
use super::report::{self, About};
use super::update::Mmes;
use crate::domain::{FrameNumber, Protocol, Tai};
use crate::engine::absence::Absence;
use crate::engine::{Context, Record};
use crate::message::diameter::{Command, Diameter};
use crate::message::nas::{Kind, Nas, RegistrationType};
use crate::message::sgsap::{self, Sgsap};
use crate::message::{Body, Message, Role};
use crate::session::{Scope, SubscriberId, View};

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

pub const SGS: Scope = Scope::Protocol(Protocol::Sgsap);

/// One event in the life of one device.
pub struct Step<'a, 'c> {
    pub who: SubscriberId,
    pub device: &'a mut Device,
    pub policy: &'a Policy,
    pub mmes: &'a Mmes,
    pub cx: &'a mut Context<'c>,
}

impl Step<'_, '_> {
    pub fn about(&self) -> Option<About<'_>> {
        Some(About {
            who: self.who,
            attempt: self.device.attempt.as_deref()?,
            hss: self.device.hss.map(|(answer, _)| answer),
        })
    }

    pub fn emit(&mut self, record: impl FnOnce(&About<'_>) -> Record, absence: Option<Absence>) {
        match (self.about().map(|about| record(&about)), absence) {
            (Some(record), Some(absence)) => self.cx.emit_on_absence(record, absence),
            (Some(record), None) => self.cx.emit(record),
            (None, _) => {}
        }
    }

    /// True the first time that it is asked for this flag of the current attempt.
    pub fn first(&mut self, flag: impl FnOnce(&mut Reported) -> &mut bool) -> bool {
        self.device.attempt.as_mut().is_some_and(|attempt| !replace(flag(&mut attempt.reported), true))
    }

    pub fn handle_timer(&mut self, token: u64) {
        match token {
            HSS_TIMER => self.device.attempt.iter_mut().for_each(|attempt| attempt.past_hss |= !attempt.busy),
            VLR_TIMER => self.handle_vlr_timeout(),
            _ => self.handle_detach_window(),
        }
    }

    pub fn handle_nas(&mut self, nas: &Nas, message: &Message, carrier: &Message) {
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

    pub fn handle_s6a(&mut self, diameter: &Diameter, message: &Message) {
        match (diameter.command, message.role) {
            (Command::UpdateLocation, Role::Answer) if message.failures.is_empty() => {
                self.device.hss = Some((Sighting::from(&message.origin), diameter.registered_for_sms));
            }
            (Command::CancelLocation, Role::Request) => self.fall_back("went to another MME", message.origin.frame),
            (Command::UpdateLocation | Command::AuthenticationInformation, _) => self.wait_for_hss(true),
            _ => {}
        }
    }

    pub fn handle_sgs(&mut self, sgs: &Sgsap, message: &Message) {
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

    pub fn refuse(&mut self, frame: FrameNumber) {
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
}
