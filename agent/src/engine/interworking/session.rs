//! One session that is not IP: where it is, how it is held when left behind, and its return.

use std::net::IpAddr;

use super::account::Turn;
use super::decide::{Kind, PdnType, type_on_return};
use super::departure::Cargo;
use super::report;
use crate::domain::{Apn, ConnectionId, Ebi, EbiSet, FrameNumber, PduSessionId, Protocol, SessionType, Timestamp};
use crate::engine::absence::Absence;
use crate::session::{Scope, Session, View};

/// The connection on which the AMF last asked the SMF about a session.
#[derive(Clone, Copy)]
pub struct N11 {
    pub link: ConnectionId,
    pub amf: IpAddr,
    pub smf: IpAddr,
}

/// A session that a move left behind, and that nobody has released yet.
pub struct Hold {
    pub move_began: Timestamp,
    pub completed: Timestamp,
    pub due: Timestamp,
    pub frames: Vec<FrameNumber>,
}

/// A session's arrival in 5GS. It is kept until the next move, so that each record comes once.
pub struct Return {
    pub kind: Kind,
    pub arrived: FrameNumber,
    advised: bool,
    judged: bool,
}

#[derive(Default)]
pub struct Tracked {
    pub id: Option<PduSessionId>,
    /// Of the default bearer.
    pub ebi: Option<Ebi>,
    pub apn: Option<Apn>,
    /// Its type in 5GS, and the frame that showed it.
    pub kind: Option<(Kind, FrameNumber)>,
    /// Its type in EPS, while it is there or on its way.
    pub pdn_type: Option<(PdnType, FrameNumber)>,
    pub n11: Option<N11>,
    pub n4: Option<ConnectionId>,
    /// NGAP released its resources, which may have been its end.
    pub may_be_over: bool,
    /// Its part in the move under way.
    pub cargo: Option<Box<Cargo>>,
    pub hold: Option<Box<Hold>>,
    pub returning: Option<Return>,
    /// Dedicated bearers that have been reported.
    pub dedicated: EbiSet,
}

impl Tracked {
    pub fn is(&self, id: Option<PduSessionId>, ebi: Option<Ebi>) -> bool {
        match (self.id, id) {
            (Some(ours), Some(theirs)) => ours == theirs,
            _ => ebi.is_some() && self.ebi == ebi,
        }
    }

    pub fn is_in_5gs(&self) -> bool {
        self.pdn_type.is_none() && self.hold.is_none()
    }

    /// The type that it has in 5GS, or had when it left.
    pub fn type_in_5gs(&self) -> Option<Kind> {
        self.kind.map(|(kind, _)| kind).or(self.returning.as_ref().map(|returning| returning.kind))
    }

    pub fn learn_names(&mut self, session: &Session) {
        self.id = self.id.or(session.pdu_session_id);
        self.ebi = self.ebi.or(session.ebi);
        if self.apn.is_none() {
            self.apn.clone_from(&session.apn);
        }
    }

    /// It is being handed to 5GS.
    pub fn arrive(&mut self, frame: FrameNumber, turn: &mut Turn<'_, '_>) {
        if self.returning.is_none() && matches!(self.pdn_type, Some((PdnType::NonIp, _))) {
            let kind = type_on_return(self.kind.map(|(kind, _)| kind), self.apn.as_ref(), turn.policy);
            self.returning = kind.map(|kind| Return { kind, arrived: frame, advised: false, judged: false });
        }
        self.advise_type(turn);
    }

    /// The action waits for the session's id, which only the SMF may know.
    pub fn advise_type(&mut self, turn: &mut Turn<'_, '_>) {
        let Some(returning) = self.returning.as_mut().filter(|it| !it.advised && self.id.is_some()) else { return };
        returning.advised = true;
        let (kind, arrived) = (returning.kind, returning.arrived);
        turn.cx.emit(report::restore_type(turn.subscriber.id, self, kind).frames(self.history()).frames([arrived]));
    }

    /// NGAP gives the RAN its type.
    pub fn set_up(&mut self, sent: SessionType, frame: FrameNumber, turn: &mut Turn<'_, '_>) {
        // During the downtime it may have come back and ended, and an IP session taken its id.
        let is_from_earlier_run = self.history().all(|frame| frame == FrameNumber::EARLIER_RUN);
        if is_from_earlier_run && self.returning.is_none() && Kind::of(sent).is_none() {
            return;
        }
        // With S1 and N11 out of sight, this is the first sign of where it was going.
        self.arrive(frame, turn);
        let Some(returning) = self.returning.as_mut().filter(|returning| !returning.judged) else { return };
        returning.judged = true;
        let (kind, arrived) = (returning.kind, returning.arrived);
        let finding = match Kind::of(sent) {
            Some(sent) if sent == kind => report::restored(turn.subscriber.id, self, kind),
            // Under ciphering, this may be another session that has taken its id.
            None if turn.subscriber.last_ciphered.is_some() && self.n11.is_none() => return turn.cx.withhold(),
            _ => report::type_lost(turn.subscriber.id, self, kind, sent),
        };
        turn.cx.emit(finding.frames(self.history()).frames([arrived, frame]));
    }

    /// The frames that showed its type in either system.
    pub fn history(&self) -> impl Iterator<Item = FrameNumber> + use<> {
        self.kind.map(|(_, frame)| frame).into_iter().chain(self.pdn_type.map(|(_, frame)| frame))
    }

    /// The window has ended. Either N11 or N4 would have shown a release, provided that neither lost anything.
    pub fn report_orphan(&self, hold: &Hold, turn: &mut Turn<'_, '_>) {
        let links = [self.n4, self.n11.map(|n11| n11.link)].into_iter().flatten().map(Scope::Link);
        let sessions = turn.cx.sessions;
        let is_lossy = links.clone().any(|link| sessions.view(link, hold.move_began) == View::Lossy);
        let best = links.rev().max_by_key(|&link| sessions.view(link, hold.completed));
        let Some(link) = best.filter(|_| !is_lossy) else { return turn.cx.withhold() };
        // The AMF may have used another connection to the SMF.
        let other = if self.n4.is_some() { link } else { Scope::Protocol(Protocol::Sbi) };
        for record in report::orphan(turn.subscriber.id, self, turn.policy.release_window) {
            let absence = Absence::on(link, hold.completed).and(other);
            turn.cx.emit_on_absence(record.frames(hold.frames.iter().copied()), absence);
        }
    }
}
