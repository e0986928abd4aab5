//! What each protocol says of a session, and whether a context goes to EPS, to 5GS or to another MME.

use super::account::{Account, Turn};
use super::decide::{PdnType, is_not_ip};
use super::departure::{ATTEMPT, Declaration};
use super::report;
use super::session::{N11, Tracked};
use crate::domain::{EbiSet, Protocol, System};
use crate::message::gtpv2::{self, Gtpv2};
use crate::message::nas::{self, Nas, RegistrationType};
use crate::message::pfcp::{self, Pfcp};
use crate::message::ran::{self, Change, Direction, HandoverType, Ran, ResourceId};
use crate::message::sbi::{HandoverState, Operation, Sbi};
use crate::message::{Body, Message, Role};
use crate::session::Seen;

impl Account {
    pub fn handle_nas(&mut self, nas: &Nas, seen: &Seen<'_>, turn: &mut Turn<'_, '_>) {
        use nas::Kind::*;
        let vouches = match &seen.carrier().body {
            Body::Ran(ran) => ran.system != nas.system,
            body => matches!(body, Body::Gtpv2(_)),
        };
        if vouches || nas.echoed {
            return;
        }
        let (told, frame) = (&nas.session, seen.message.origin.frame);
        match nas.kind {
            RegistrationRequest if nas.mobility.registration == Some(RegistrationType::Mobility) => {
                // The UE may have gone to EPS unseen. One that comes from there encloses an EPS request.
                let from_eps = seen.bundle.iter().any(|message| message.protocol == Protocol::NasEps);
                if from_eps || self.sessions.iter().any(|session| !session.is_in_5gs()) {
                    self.head_for_5gs(turn);
                }
            }
            RegistrationRequest if nas.mobility.registration == Some(RegistrationType::Periodic) => {}
            DetachRequest if nas.mobility.detach.is_some_and(|detach| !detach.packet) => {}
            RegistrationRequest | AttachRequest | DetachRequest => {
                self.abandon_move(turn);
                self.sessions.retain(|session| session.hold.is_some());
            }
            RegistrationAccept | TauRequest => self.heading_for_5gs = None,
            // The UE has gone to EPS unseen.
            TauAccept if self.departure.is_none() => self.sessions.retain(|session| !session.is_in_5gs()),
            SessionEstablishmentRequest | SessionEstablishmentAccept => {
                if nas.kind == SessionEstablishmentRequest {
                    self.supersede(told.pdu_session_id, None);
                }
                if let Some((id, given)) = told.pdu_session_id.zip(told.session_type) {
                    self.learn_in_5gs(id, given, frame, turn);
                }
            }
            SessionEstablishmentReject | SessionReleaseCommand => {
                self.place(told.pdu_session_id, None).into_iter().for_each(|place| self.end(place));
            }
            ActivateDefaultBearerRequest => {
                self.supersede(seen.session.and_then(|session| session.pdu_session_id), told.ebi);
                told.session_type.into_iter().for_each(|given| self.learn_in_eps(seen, given, turn));
            }
            _ => {}
        }
    }

    pub fn handle_ran(&mut self, ran: &Ran, message: &Message, turn: &mut Turn<'_, '_>) {
        use ran::Procedure::{HandoverCancel, HandoverPreparation, ResourceRelease};
        let (origin, asks) = (&message.origin, message.role == Role::Request);
        match (ran.system, ran.procedure) {
            (System::Eps, HandoverPreparation) if asks && ran.handover == Some(HandoverType::EpsToFiveGs) => {
                return self.head_for_5gs(turn);
            }
            (System::Eps, _) => return,
            (_, HandoverPreparation) if asks && ran.handover == Some(HandoverType::FiveGsToEps) => {
                self.heading_for_5gs = None;
                let is_listed = |session: &Tracked| {
                    ran.resources.iter().any(|it| Some(it.id) == session.id.map(ResourceId::Session))
                };
                return self.require_handover(origin, is_listed, turn);
            }
            (_, HandoverPreparation) if message.failures.iter().all(|failure| failure.item.is_some()) => {
                return self.advise_mme(turn);
            }
            (_, HandoverPreparation | HandoverCancel) => {
                if self.departure.as_ref().is_some_and(|departure| departure.is_handover) {
                    self.cancel_move(turn);
                }
                return;
            }
            _ => {}
        }
        for resource in ran.resources.iter().filter(|_| ran.direction == Some(Direction::Downlink)) {
            let ResourceId::Session(id) = resource.id else { continue };
            if let Some(session) = self.place(Some(id), None).and_then(|place| self.sessions.get_mut(place)) {
                session.may_be_over |= ran.procedure == ResourceRelease && resource.change == Change::Release;
                resource.session_type.into_iter().for_each(|sent| session.set_up(sent, origin.frame, turn));
            }
            // A handover to 5GS may yet be cancelled, and the session go on in EPS.
            let is_tentative =
                ran.procedure == ran::Procedure::HandoverResourceAllocation && self.place(Some(id), None).is_some();
            if let Some(sent) = resource.session_type.filter(|_| !is_tentative) {
                self.learn_in_5gs(id, sent, origin.frame, turn);
            }
        }
    }

    pub fn handle_gtp(&mut self, gtp: &Gtpv2, seen: &Seen<'_>, turn: &mut Turn<'_, '_>) {
        use gtpv2::Procedure::*;
        let (message, pdn) = (seen.message, &gtp.pdn);
        let (origin, answers) = (&message.origin, message.role == Role::Answer);
        let accepts = message.failures.iter().all(|failure| failure.item.is_some());
        let accepted = pdn.bearers.iter().filter(|bearer| !bearer.refused && !bearer.removed);
        let accepted: EbiSet = accepted.filter_map(|bearer| bearer.ebi).collect();
        let is_arriving = self.heading_for_5gs.is_some_and(|since| origin.time.since(since) < ATTEMPT);
        match (gtp.procedure, answers) {
            (Context, false) if !is_arriving => {
                self.declare(Declaration { capability: gtp.capability, origin: *origin }, turn)
            }
            (Context, true) | (ContextAcknowledge, _) if !accepts => self.cancel_move(turn),
            (Context, true) | (ForwardRelocation, false) => {
                let is_from_5gs =
                    self.is_leaving(origin.time) || self.sessions.iter().any(|it| it.is_in_5gs() && it.kind.is_some());
                if is_from_5gs && !is_arriving {
                    return self.transfer(&gtp.connections, gtp.procedure == ForwardRelocation, origin, turn);
                }
                self.abandon_move(turn);
                for pdn in &gtp.connections {
                    let Some(session) = self.take_connection(pdn, origin.frame, turn) else { continue };
                    session.returning = None;
                    if is_arriving {
                        session.arrive(origin.frame, turn);
                    }
                }
            }
            (ForwardRelocation, true) => self.admit(accepts.then_some(accepted), origin.frame),
            (ContextAcknowledge | ForwardRelocationComplete, _) if self.departure.is_some() => {
                self.complete_move(origin, turn)
            }
            (ContextAcknowledge | ForwardRelocationComplete, _) if is_arriving && accepts => self.settle_in_5gs(),
            (RelocationCancel, false) => {
                self.heading_for_5gs = None;
                self.sessions.iter_mut().for_each(|session| session.returning = None);
                self.cancel_move(turn);
            }
            (CreateSession, _) if accepts => {
                // Only a new connection is given an id; one that changes its SGW has one.
                if !answers && pdn.pdu_session_id.is_some() && pdn.linked_ebi.is_none() && self.departure.is_none() {
                    self.supersede(pdn.pdu_session_id, accepted.iter().next());
                }
                pdn.session_type.into_iter().for_each(|given| self.learn_in_eps(seen, given, turn));
            }
            (CreateBearer, true) if accepts => {
                let is_non_ip = |session: &&mut Tracked| matches!(session.pdn_type, Some((PdnType::NonIp, _)));
                let Some(session) = self.concerned(seen).filter(is_non_ip) else { return };
                for ebi in (accepted - session.dedicated).iter() {
                    let frames = session.history().chain(seen.request.map(|it| it.origin.frame)).chain([origin.frame]);
                    turn.cx.emit(report::dedicated_on_non_ip(turn.subscriber.id, session, ebi).frames(frames));
                    session.dedicated.insert(ebi);
                }
            }
            (DeleteBearer | DeleteSession, false) => {
                self.sessions.iter_mut().for_each(|session| session.dedicated = session.dedicated - gtp.ebis);
                let is_over = seen.session.is_some_and(|session| session.is_over()) || gtp.procedure == DeleteBearer;
                if let Some(place) = self.place(None, pdn.linked_ebi).filter(|_| is_over)
                    && self.sessions.get(place).is_some_and(|session| !session.is_in_5gs())
                {
                    self.end(place);
                }
            }
            _ => {}
        }
    }

    /// A move to 5GS has completed.
    fn settle_in_5gs(&mut self) {
        for session in self.sessions.iter_mut().filter(|session| session.hold.is_none()) {
            session.pdn_type = None;
        }
    }

    pub fn handle_sbi(&mut self, sbi: &Sbi, seen: &Seen<'_>, turn: &mut Turn<'_, '_>) {
        let (message, asks) = (seen.message, seen.message.role == Role::Request);
        let origin = &message.origin;
        match (sbi.operation, asks) {
            (Operation::CreateSmContext, true) => match sbi.eps_pdn.as_deref() {
                Some(pdn) => {
                    self.head_for_5gs(turn);
                    let Some(session) = self.take_connection(pdn, origin.frame, turn) else { return };
                    session.arrive(origin.frame, turn);
                    if sbi.handover.is_none() {
                        session.pdn_type = None;
                    }
                }
                None => self.heading_for_5gs = None,
            },
            (Operation::RetrieveSmContext, true) => {
                self.heading_for_5gs = None;
                self.fetch(self.place_of(seen), sbi, origin, turn);
            }
            (Operation::RetrieveSmContext, false) => {
                let Some(session) = self.concerned(seen) else { return };
                session.ebi = sbi.eps_pdn.as_ref().and_then(|pdn| pdn.linked_ebi).or(session.ebi);
                session.answer_fetch(sbi, message);
            }
            // The context of a session that has moved to EPS is released too, and the session lives on.
            (Operation::ReleaseSmContext | Operation::ReleasePduSession, true) => {
                let is_in_eps = |it: &Tracked| it.pdn_type.is_some() && it.hold.is_none() && it.cargo.is_none();
                let place = self.place_of(seen).filter(|&place| !self.sessions.get(place).is_some_and(is_in_eps));
                place.into_iter().for_each(|place| self.end(place));
            }
            (Operation::UpdateSmContext, true) if sbi.handover == Some(HandoverState::Cancelled) => {
                self.cancel_move(turn)
            }
            (Operation::UpdateSmContext, true)
                if sbi.handover == Some(HandoverState::Completed) && self.departure.is_none() =>
            {
                self.concerned(seen)
                    .into_iter()
                    .filter(|it| it.hold.is_none() && it.kind.is_some())
                    .for_each(|it| it.pdn_type = None);
            }
            // An SMF that releases a session by itself calls the AMF back.
            (Operation::Other, true) => {
                let is_callback = |n11: N11| (n11.smf, n11.amf) == (origin.src.ip(), origin.dst.ip());
                let is_released = |session: &Tracked| session.hold.is_some() && session.n11.is_some_and(is_callback);
                let place = self.place_of(seen).filter(|&place| self.sessions.get(place).is_some_and(is_released));
                place.into_iter().for_each(|place| self.end(place));
            }
            _ => {}
        }
        let is_n11 = matches!(
            sbi.operation,
            Operation::CreateSmContext | Operation::UpdateSmContext | Operation::RetrieveSmContext
        );
        if let Some(session) = self.concerned(seen).filter(|_| asks && is_n11) {
            session.n11 = Some(N11 { link: origin.connection, amf: origin.src.ip(), smf: origin.dst.ip() });
        }
    }

    pub fn handle_pfcp(&mut self, pfcp: &Pfcp, seen: &Seen<'_>, turn: &mut Turn<'_, '_>) {
        let origin = &seen.message.origin;
        let in_5gs = seen.session.filter(|session| session.system == System::FiveGs);
        if let Some((id, given)) = in_5gs.and_then(|session| session.pdu_session_id).zip(pfcp.session_type)
            && is_not_ip(Some(given))
            && self.place(Some(id), None).is_none()
        {
            self.learn_in_5gs(id, given, origin.frame, turn);
        }
        let on_link = |session: &Tracked| session.n4.is_none_or(|n4| n4 == origin.connection);
        if pfcp.procedure != pfcp::Procedure::SessionDeletion {
            self.concerned(seen).into_iter().for_each(|session| _ = session.n4.get_or_insert(origin.connection));
        } else if seen.message.role == Role::Request {
            // It may be an SGW's or an intermediate UPF's, so it ends only what was left behind.
            self.sessions.retain_mut(|session| {
                let may_be_it = match seen.session {
                    Some(named) => session.is(named.pdu_session_id, named.ebi),
                    None => session.n4.is_none(),
                };
                if !may_be_it || !on_link(session) {
                    return true;
                }
                session.cargo.iter_mut().for_each(|cargo| cargo.released = true);
                session.may_be_over = true;
                session.hold.is_none()
            });
        }
    }
}
