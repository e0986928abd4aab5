//! One attempt to go to EPS, by handover or in idle mode.

use std::net::IpAddr;
use std::time::Duration;

use super::account::{Account, Turn};
use super::decide::{Need, PdnType, Source, better_mme, capability, export};
use super::policy::Policy;
use super::report;
use super::session::{Hold, Tracked};
use crate::domain::{EbiSet, FrameNumber, List, Origin, Timestamp};
use crate::message::Message;
use crate::message::gtpv2::{MmeCapability, Pdn};
use crate::message::sbi::Sbi;

/// The UE gives an update or a registration up after this long (TS 24.301 T3430, TS 24.501 T3510); handovers end sooner.
pub const ATTEMPT: Duration = Duration::from_secs(15);

/// What an MME says of itself in a Context Request.
#[derive(Clone, Copy)]
pub struct Declaration {
    pub capability: MmeCapability,
    pub origin: Origin,
}

#[derive(Default)]
pub struct Move {
    began: Timestamp,
    pub is_handover: bool,
    pub declared: Option<Declaration>,
    pub mme: Option<IpAddr>,
    /// The Handover Required, and the message that handed the contexts over.
    required: Option<FrameNumber>,
    transfer: Option<FrameNumber>,
    /// The Forward Relocation Response, and its bearers.
    admitted: Option<(EbiSet, FrameNumber)>,
    mme_advised: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Refusal {
    Capability,
    Unexplained,
    Other,
}

/// One session's part in a move.
#[derive(Default)]
pub struct Cargo {
    /// The Handover Required lists it.
    listed: bool,
    fetched: Option<FrameNumber>,
    /// `targetMmeCap`.
    pub told: Option<MmeCapability>,
    refusal: Option<(Refusal, FrameNumber)>,
    /// What the SMF made of it.
    exported: Option<(PdnType, FrameNumber)>,
    /// Its context went to the MME.
    offered: bool,
    /// The core no longer holds it for 5GS.
    pub released: bool,
    export_advised: bool,
    withholding_advised: bool,
    misreported: bool,
    unsupported: bool,
}

/// Whether this is the first time.
fn first(done: &mut bool) -> bool {
    !std::mem::replace(done, true)
}

impl Move {
    /// Whether the two may be parts of one attempt.
    pub fn is_beside(&self, other: &Self) -> bool {
        self.began.since(other.began).max(other.began.since(self.began)) < ATTEMPT
    }

    fn capability(&self, told: Option<MmeCapability>, policy: &Policy) -> Option<(MmeCapability, Source)> {
        capability(self.declared.map(|it| it.capability), told, self.mme.and_then(|mme| policy.mme_at(mme)))
    }

    fn frames(&self, session: &Tracked) -> Vec<FrameNumber> {
        let cargo = session.cargo.iter().flat_map(|cargo| [cargo.fetched, cargo.refusal.map(|(_, frame)| frame)]);
        let own = [self.declared.map(|it| it.origin.frame), self.required, self.transfer, self.admitted.map(|it| it.1)];
        cargo.chain(own).flatten().chain(session.history()).collect()
    }

    /// Says what the SMF should do with a session that has been fetched, as soon as the MME's capability is known.
    fn advise(&self, session: &mut Tracked, turn: &mut Turn<'_, '_>) {
        let Some(cargo) = session.cargo.as_mut().filter(|cargo| cargo.fetched.is_some()) else { return };
        let Some((mme, source)) = self.capability(cargo.told, turn.policy) else { return };
        let who = turn.subscriber.id;
        let misreport = cargo.told.filter(|&told| told != mme && first(&mut cargo.misreported));
        let action = session.kind.and_then(|(kind, _)| match export(kind, mme) {
            Some(PdnType::NonIp) => first(&mut cargo.export_advised).then_some((kind, true)),
            None => first(&mut cargo.withholding_advised).then_some((kind, false)),
            Some(PdnType::Ethernet) => None,
        });
        let action = action.map(|(kind, exports)| match exports {
            true => report::export_as_non_ip(who, session, kind, source),
            false => report::withhold_context(who, session, kind, source),
        });
        for record in action.into_iter().chain(misreport.map(|told| report::misreported(who, session, mme, told))) {
            turn.cx.emit(record.frames(self.frames(session)));
        }
    }
}

impl Account {
    fn begin_move(&mut self, now: Timestamp, turn: &mut Turn<'_, '_>) -> &mut Move {
        self.abandon_move(turn);
        for session in self.sessions.iter_mut().filter(|session| session.is_in_5gs()) {
            session.cargo = Some(Box::default());
        }
        self.departure.insert(Box::new(Move { began: now, ..Move::default() }))
    }

    fn is_moving(&self, now: Timestamp) -> bool {
        self.departure.as_ref().is_some_and(|departure| now.since(departure.began) < ATTEMPT)
    }

    /// A Handover Required, with the sessions for which `listed` is true.
    pub fn require_handover(&mut self, origin: &Origin, listed: impl Fn(&Tracked) -> bool, turn: &mut Turn<'_, '_>) {
        self.abandon_move(turn);
        // The gNB has them, whatever became of an earlier move.
        self.sessions.iter_mut().filter(|it| listed(it)).for_each(|it| (it.pdn_type, it.hold) = (None, None));
        let departure = self.begin_move(origin.time, turn);
        (departure.is_handover, departure.required) = (true, Some(origin.frame));
        for session in self.sessions.iter_mut().filter(|session| listed(session)) {
            session.cargo.get_or_insert_default().listed = true;
        }
    }

    /// A Context Request that may come from an MME to an AMF.
    pub fn declare(&mut self, declaration: Declaration, turn: &mut Turn<'_, '_>) {
        let departure = self.begin_move(declaration.origin.time, turn);
        (departure.declared, departure.mme) = (Some(declaration), Some(declaration.origin.src.ip()));
    }

    /// The AMF fetches the session at `place`, or one that is IP.
    pub fn fetch(&mut self, place: Option<usize>, sbi: &Sbi, origin: &Origin, turn: &mut Turn<'_, '_>) {
        if !self.is_moving(origin.time) {
            // An SMF that takes a session over fetches it too, but names no MME.
            if sbi.target_mme.is_none() {
                return;
            }
            // Beginning a move may forget sessions, so `place` would no longer hold.
            self.departure = Some(Box::new(Move { began: origin.time, ..Move::default() }));
            for session in &mut self.sessions {
                session.cargo = session.is_in_5gs().then(Box::default);
            }
        }
        let (Some(departure), Some(session)) = (&self.departure, place.and_then(|at| self.sessions.get_mut(at))) else {
            return;
        };
        // It may leave again before its user plane has shown its type.
        session.kind = session.kind.or(session.returning.take().map(|returning| (returning.kind, returning.arrived)));
        (session.pdn_type, session.hold, session.returning) = (None, None, None);
        let cargo = session.cargo.get_or_insert_default();
        (cargo.fetched, cargo.told, cargo.refusal) = (Some(origin.frame), sbi.target_mme, None);
        departure.advise(session, turn);
    }

    pub fn is_leaving(&self, now: Timestamp) -> bool {
        let is_from_5gs =
            |departure: &Move| departure.declared.is_none() || self.sessions.iter().any(|it| it.cargo.is_some());
        self.is_moving(now) && self.departure.as_deref().is_some_and(is_from_5gs)
    }

    /// The AMF hands these connections to the MME at `origin.dst`.
    pub fn transfer(&mut self, connections: &[Pdn], is_handover: bool, origin: &Origin, turn: &mut Turn<'_, '_>) {
        if !self.is_moving(origin.time) {
            self.begin_move(origin.time, turn);
        }
        self.recall();
        for pdn in connections {
            if let Some(session) = self.take_connection(pdn, origin.frame, turn) {
                session.cargo.get_or_insert_default().offered = true;
                session.returning = None;
            }
        }
        let Some(departure) = &mut self.departure else { return };
        departure.is_handover = is_handover;
        (departure.mme, departure.transfer, departure.admitted) = (Some(origin.dst.ip()), Some(origin.frame), None);
        for session in &mut self.sessions {
            departure.advise(session, turn);
            // If it went to EPS during a downtime, this is its way back, and N26 alone cannot tell.
            let is_restored = session.may_be_over && session.kind.is_some_and(|(_, at)| at == FrameNumber::EARLIER_RUN);
            let (Some(cargo), Some((pdn_type, _))) = (&mut session.cargo, session.pdn_type) else { continue };
            if let Some((mme, source)) = departure.capability(cargo.told, turn.policy)
                && !pdn_type.is_taken_by(mme)
                && (!is_restored || cargo.listed || cargo.fetched.is_some())
                && first(&mut cargo.unsupported)
            {
                let finding =
                    report::unsupported_export(turn.subscriber.id, session, pdn_type, origin.dst.ip(), source);
                turn.cx.emit(finding.frames(departure.frames(session)));
            }
        }
        self.advise_mme(turn);
    }

    /// Once the AMF has settled on an MME, or given up.
    pub fn advise_mme(&mut self, turn: &mut Turn<'_, '_>) {
        let Some(departure) = self.departure.as_mut().filter(|it| it.is_handover && !it.mme_advised) else { return };
        let moving = self.sessions.iter().filter_map(|session| {
            let (cargo, (kind, _)) = (session.cargo.as_ref()?, session.kind?);
            let (mme, _) = departure.capability(cargo.told, turn.policy)?;
            let need = Need { kind, dnn: session.apn.as_ref(), unmet: export(kind, mme).is_none() };
            session.takes_part().then_some((session, need))
        });
        let needs: List<_, 2> = moving.clone().map(|(_, need)| need).collect();
        let Some(better) = better_mme(&needs, departure.mme, turn.policy) else { return };
        let saved = moving.filter(|(_, need)| need.unmet && export(need.kind, better.capability()).is_some());
        let saved: List<_, 2> = saved.map(|(session, _)| session).collect();
        for record in report::better_mme(turn.subscriber.id, &saved, departure.mme, better) {
            turn.cx.emit(record.frames(saved.iter().flat_map(|session| departure.frames(session))));
        }
        departure.mme_advised = true;
    }

    /// The Forward Relocation Response. After a refusal the AMF may try another MME.
    pub fn admit(&mut self, bearers: Option<EbiSet>, frame: FrameNumber) {
        let Some(departure) = &mut self.departure else { return };
        departure.admitted = bearers.map(|bearers| (bearers, frame));
        if bearers.is_none() {
            self.recall();
        }
    }

    /// What was offered to an MME is in 5GS after all.
    pub fn recall(&mut self) {
        for session in &mut self.sessions {
            if let Some(cargo) = session.cargo.as_mut().filter(|cargo| cargo.offered) {
                (cargo.offered, session.pdn_type) = (false, None);
            }
        }
    }

    /// Its outcome is not known, or it failed and `recall` has been called.
    pub fn abandon_move(&mut self, turn: &mut Turn<'_, '_>) {
        self.advise_mme(turn);
        self.departure = None;
        self.sessions.retain_mut(|it| it.cargo.take().is_none_or(|cargo| !cargo.released || cargo.offered));
    }

    pub fn complete_move(&mut self, origin: &Origin, turn: &mut Turn<'_, '_>) {
        let Some(departure) = self.departure.take() else { return };
        self.sessions.retain_mut(|session| {
            let stays = session.complete(&departure, origin, turn);
            session.cargo = None;
            stays
        });
    }
}

impl Tracked {
    /// A session that nothing ties to the move may have ended unseen, or be on another access.
    fn takes_part(&self) -> bool {
        let is_named =
            self.cargo.as_ref().is_some_and(|cargo| cargo.listed || cargo.offered || cargo.fetched.is_some());
        is_named || (self.ebi.is_some() && !self.may_be_over && self.cargo.as_ref().is_some_and(|it| !it.released))
    }

    /// The SMF's answer to a fetch.
    pub fn answer_fetch(&mut self, sbi: &Sbi, answer: &Message) {
        const FORBIDDEN: u16 = 403;
        const NOT_FOUND: u16 = 404;
        let Some(cargo) = &mut self.cargo else { return };
        if answer.failures.is_empty() {
            let pdn_type = sbi.eps_pdn.as_ref().and_then(|pdn| PdnType::of(pdn.session_type?));
            cargo.exported = pdn_type.map(|pdn_type| (pdn_type, answer.origin.frame));
            return;
        }
        let refusal = match (sbi.problem.as_deref(), sbi.status) {
            (Some("TARGET_MME_CAPABILITY"), _) => Refusal::Capability,
            (None, Some(FORBIDDEN)) => Refusal::Unexplained,
            _ => Refusal::Other,
        };
        cargo.refusal = Some((refusal, answer.origin.frame));
        cargo.released |= sbi.status == Some(NOT_FOUND);
    }

    /// False if nothing is left to follow.
    fn complete(&mut self, departure: &Move, origin: &Origin, turn: &mut Turn<'_, '_>) -> bool {
        let Some(cargo) = self.cargo.as_deref() else { return true };
        let (who, released) = (turn.subscriber.id, cargo.released);
        let mut frames = departure.frames(self);
        frames.push(origin.frame);
        let is_admitted = departure.admitted.map(|(bearers, _)| self.ebi.is_some_and(|ebi| bearers.contains(ebi)));

        match self.pdn_type.filter(|_| cargo.offered) {
            Some(_) if is_admitted == Some(false) => {}
            Some((pdn_type, _)) => {
                if !cargo.unsupported && (is_admitted.is_some() || !departure.is_handover) {
                    turn.cx.emit(report::transferred(who, self, pdn_type).frames(frames));
                }
                return true;
            }
            // Without the transfer, only a refusal shows that it stayed behind.
            None if departure.transfer.is_none() && cargo.refusal.is_none() => {
                self.pdn_type = cargo.exported;
                return self.pdn_type.is_some();
            }
            None if !self.takes_part() => return false,
            None => {
                let real = departure.capability(cargo.told, turn.policy).map(|(mme, _)| mme);
                let is_unable =
                    |mme: Option<_>| mme.zip(self.kind).is_some_and(|(mme, it)| export(it.0, mme).is_none());
                let is_excluded = match cargo.refusal.map(|(refusal, _)| refusal) {
                    Some(Refusal::Capability) => true,
                    Some(Refusal::Other) => false,
                    Some(Refusal::Unexplained) | None => is_unable(real) || is_unable(cargo.told),
                };
                if is_excluded && !cargo.unsupported {
                    let finding = report::excluded(who, self, departure.mme, cargo.misreported && !is_unable(real));
                    turn.cx.emit(finding.frames(frames.iter().copied()));
                }
            }
        }
        if !released {
            let due = turn.cx.set_timer(turn.policy.release_window.0, who, 0);
            self.hold = Some(Box::new(Hold { move_began: departure.began, completed: origin.time, due, frames }));
        }
        !released
    }
}
