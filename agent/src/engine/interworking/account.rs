//! One subscriber's sessions that are not IP.

use super::decide::{Kind, PdnType};
use super::departure::Move;
use super::policy::Policy;
use super::session::Tracked;
use crate::domain::{Ebi, EbiSet, FrameNumber, PduSessionId, SessionType, Table, Timestamp};
use crate::engine::Context;
use crate::message::gtpv2::Pdn;
use crate::session::{Seen, Subscriber};

/// A UE has at most 15 sessions (TS 24.007 11.2.3.1b).
pub const MOST_SESSIONS: usize = 15;

/// A subscriber whose sessions are all IP has none.
#[derive(Default)]
pub struct Account {
    pub sessions: Vec<Tracked>,
    pub departure: Option<Box<Move>>,
    /// When the UE or the eNB last asked to go to 5GS.
    pub heading_for_5gs: Option<Timestamp>,
}

/// What the handling of one event needs beside the account.
pub struct Turn<'a, 'c> {
    pub subscriber: &'a Subscriber,
    pub policy: &'a Policy,
    pub cx: &'a mut Context<'c>,
}

impl Account {
    pub fn place(&self, id: Option<PduSessionId>, ebi: Option<Ebi>) -> Option<usize> {
        self.sessions.iter().position(|session| session.is(id, ebi))
    }

    pub fn place_of(&self, seen: &Seen<'_>) -> Option<usize> {
        seen.session.and_then(|session| self.place(session.pdu_session_id, session.ebi))
    }

    pub fn concerned(&mut self, seen: &Seen<'_>) -> Option<&mut Tracked> {
        self.place_of(seen).and_then(|place| self.sessions.get_mut(place))
    }

    fn open(&mut self, id: Option<PduSessionId>, ebi: Option<Ebi>, turn: &mut Turn<'_, '_>) -> Option<&mut Tracked> {
        if let Some(place) = self.place(id, ebi) {
            return self.sessions.get_mut(place);
        }
        if id.is_none() && ebi.is_none() {
            return None;
        }
        if self.sessions.len() >= MOST_SESSIONS {
            self.sessions.remove(0);
            turn.cx.shed(Table("subscriber-non-ip-sessions"));
        }
        self.sessions.reserve_exact(1);
        self.sessions.push(Tracked { id, ebi, ..Tracked::default() });
        self.sessions.last_mut()
    }

    /// A new session takes this id or default bearer.
    pub fn supersede(&mut self, id: Option<PduSessionId>, ebi: Option<Ebi>) {
        let has_bearer = |session: &Tracked| ebi.is_some() && session.ebi == ebi;
        self.sessions.retain(|session| !session.is(id, None) && (session.hold.is_some() || !has_bearer(session)));
        // The MME never heard of a session that was left behind, and so gives its EBI away.
        self.sessions.iter_mut().filter(|session| has_bearer(session)).for_each(|session| session.ebi = None);
    }

    /// A session ends. If that is part of a move, the move still has its say.
    pub fn end(&mut self, place: usize) {
        match self.sessions.get_mut(place) {
            Some(Tracked { cargo: Some(cargo), may_be_over, .. }) => (cargo.released, *may_be_over) = (true, true),
            Some(_) => _ = self.sessions.remove(place),
            None => {}
        }
    }

    pub fn learn_in_5gs(&mut self, id: PduSessionId, given: SessionType, frame: FrameNumber, turn: &mut Turn<'_, '_>) {
        let Some(kind) = Kind::of(given) else { return self.supersede(Some(id), None) };
        if let Some(session) = self.open(Some(id), None, turn) {
            session.kind = session.kind.filter(|&(known, _)| known == kind).or(Some((kind, frame)));
            (session.pdn_type, session.hold, session.may_be_over) = (None, None, false);
            session.dedicated = EbiSet::default();
        }
    }

    pub fn learn_in_eps(&mut self, seen: &Seen<'_>, given: SessionType, turn: &mut Turn<'_, '_>) {
        let Some((id, ebi)) = seen.session.map(|session| (session.pdu_session_id, session.ebi)) else { return };
        let Some(pdn_type) = PdnType::of(given) else { return self.supersede(None, ebi) };
        if let Some(session) = self.open(id, ebi, turn) {
            let frame = seen.message.origin.frame;
            session.pdn_type = session.pdn_type.filter(|&(known, _)| known == pdn_type).or(Some((pdn_type, frame)));
        }
    }

    /// A PDN connection on N26 or N11. `None` if it is IP.
    pub fn take_connection(&mut self, pdn: &Pdn, frame: FrameNumber, turn: &mut Turn<'_, '_>) -> Option<&mut Tracked> {
        let pdn_type = PdnType::of(pdn.session_type?)?;
        let ebi = pdn.linked_ebi.or_else(|| pdn.bearers.first()?.ebi);
        let may_be = |session: &Tracked| session.apn.is_none() || pdn.apn.is_none() || session.apn == pdn.apn;
        self.sessions.retain(|session| !session.is(None, ebi) || may_be(session) || session.hold.is_some());
        // With NAS and SBI unreadable, a session's EBI shows only now.
        if self.place(None, ebi).is_none() {
            let mut unmapped =
                self.sessions.iter_mut().filter(|it| it.ebi.is_none() && it.cargo.is_some() && may_be(it));
            match (unmapped.next(), unmapped.next()) {
                (Some(only), None) => only.ebi = ebi,
                // Which of them this is cannot be told, so none may count as left behind.
                (Some(_), Some(_)) => self.sessions.retain(|it| it.ebi.is_some() || it.cargo.is_none()),
                (None, _) => {}
            }
        }
        let known = turn.subscriber.sessions.current(|session| ebi.is_some() && session.ebi == ebi);
        let id = pdn.pdu_session_id.or(known.and_then(|session| session.pdu_session_id));
        let session = self.open(id, ebi, turn)?;
        (session.ebi, session.apn) = (ebi.or(session.ebi), pdn.apn.clone().or(session.apn.take()));
        session.pdn_type = session.pdn_type.filter(|&(known, _)| known == pdn_type).or(Some((pdn_type, frame)));
        Some(session)
    }

    pub fn head_for_5gs(&mut self, turn: &mut Turn<'_, '_>) {
        self.abandon_move(turn);
        self.heading_for_5gs = Some(turn.cx.time);
    }

    pub fn cancel_move(&mut self, turn: &mut Turn<'_, '_>) {
        self.recall();
        self.abandon_move(turn);
    }

    pub fn absorb(&mut self, other: Self) {
        self.heading_for_5gs = self.heading_for_5gs.max(other.heading_for_5gs);
        // An MME asks by a GUTI that may have been ciphered, so its declaration joins the move only with the answer.
        match (&mut self.departure, other.departure) {
            (Some(ours), Some(theirs)) if ours.is_beside(&theirs) => ours.declared = ours.declared.or(theirs.declared),
            (ours, Some(theirs)) => {
                *ours = Some(theirs);
                self.sessions.iter_mut().for_each(|it| it.cargo = it.is_in_5gs().then(Box::default));
            }
            (_, None) => {}
        }
        for session in other.sessions {
            if self.place(session.id, session.ebi).is_none() && self.sessions.len() < MOST_SESSIONS {
                self.sessions.push(session);
            }
        }
    }
}
