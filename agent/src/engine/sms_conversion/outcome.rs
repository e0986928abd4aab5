//! What follows from a step: the route for SMS, and the verdict on what the UE was told.

use std::time::Duration;

use super::decide::{Conversion, Decision, Facts, VlrRefusal, decide};
use super::device::{Accept, Sighting, Vlr};
use super::report::About;
use super::step::{SGS, Step};
use super::update::LocationUpdate;
use crate::engine::absence::Absence;
use crate::session::Scope;

impl Step<'_, '_> {
    /// Emits whatever the facts now call for.
    pub fn advance(&mut self) {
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

    pub fn decide(&mut self) {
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
