//! A subscriber's PDN connections and PDU sessions, with their bearers and flows.

use std::num::NonZeroU8;

use crate::domain::{Apn, Ebi, EbiSet, List, PduSessionId, QfiSet, SessionType, Slice, System, UeAddress};
use crate::message::nas::{Operation, Qos};

/// 15 can be active at once (TS 24.007 11.2.3.1b). Ended ones fill the room that is left, up to `MOST_ENDED`.
const MOST_SESSIONS: usize = 16;
const MOST_ENDED: usize = 3;

/// Tells one subscriber's sessions apart, whichever system they are in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Serial(NonZeroU8);

impl Serial {
    pub fn new(number: u8) -> Option<Self> {
        NonZeroU8::new(number).map(Self)
    }

    pub fn number(self) -> u8 {
        self.0.get()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SessionState {
    Requested,
    Active,
    Ended,
}

/// One PDN connection or PDU session. It stays the same one when it moves between the systems.
#[derive(Debug)]
pub struct Session {
    pub serial: Serial,
    pub state: SessionState,
    /// Where it was last set up.
    pub system: System,
    /// Of the default bearer.
    pub ebi: Option<Ebi>,
    pub pdu_session_id: Option<PduSessionId>,
    pub apn: Option<Apn>,
    pub session_type: Option<SessionType>,
    pub slice: Option<Slice>,
    pub addresses: List<UeAddress, 2>,
    pub bearers: EbiSet,
    pub flows: QfiSet,
}

impl Session {
    pub fn is_over(&self) -> bool {
        self.state == SessionState::Ended
    }

    pub(super) fn describe(&mut self, apn: Option<&Apn>, session_type: Option<SessionType>, slice: Option<Slice>) {
        if apn.is_some() && self.apn.as_ref() != apn {
            self.apn = apn.cloned();
        }
        self.session_type = session_type.or(self.session_type);
        self.slice = slice.or(self.slice);
    }

    /// Follows what the network tells the UE of its flows.
    pub(super) fn apply(&mut self, qos: &Qos) {
        for rule in qos.rules.iter().filter(|rule| rule.operation != Operation::Delete) {
            rule.qfi.into_iter().for_each(|qfi| self.flows.insert(qfi));
            if rule.default {
                self.ebi =
                    self.ebi.or(qos.flows.iter().find(|flow| Some(flow.qfi) == rule.qfi).and_then(|flow| flow.ebi));
            }
        }
        for flow in &qos.flows {
            match flow.operation {
                Operation::Delete => self.flows.remove(flow.qfi),
                Operation::Create | Operation::Modify => self.flows.insert(flow.qfi),
            }
        }
    }
}

/// Oldest first.
#[derive(Debug, Default)]
pub struct Sessions(Vec<Session>);

impl FromIterator<Session> for Sessions {
    fn from_iter<I: IntoIterator<Item = Session>>(sessions: I) -> Self {
        let mut sessions: Vec<_> = sessions.into_iter().take(MOST_SESSIONS).collect();
        sessions.shrink_to_fit();
        Self(sessions)
    }
}

impl Sessions {
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &Session> {
        self.0.iter()
    }

    pub fn get(&self, serial: Serial) -> Option<&Session> {
        self.0.iter().find(|session| session.serial == serial)
    }

    pub(super) fn get_mut(&mut self, serial: Serial) -> Option<&mut Session> {
        self.0.iter_mut().find(|session| session.serial == serial)
    }

    /// The latest session that has not ended and that `wanted` picks.
    pub fn current(&self, wanted: impl Fn(&Session) -> bool) -> Option<&Session> {
        self.0.iter().rev().find(|session| !session.is_over() && wanted(session))
    }

    pub fn with_id(&self, id: PduSessionId) -> Option<&Session> {
        self.current(|session| session.pdu_session_id == Some(id))
    }

    /// The session with either id, which is started if there is none.
    pub(super) fn open(
        &mut self,
        system: System,
        ebi: Option<Ebi>,
        id: Option<PduSessionId>,
        superseded: &mut u64,
    ) -> Option<&mut Session> {
        let by_ebi = || self.current(|session| ebi.is_some() && session.ebi == ebi);
        let serial = match id.and_then(|id| self.with_id(id)).or_else(by_ebi) {
            Some(session) => session.serial,
            None if ebi.is_none() && id.is_none() => return None,
            None => self.start(system, superseded)?,
        };
        let session = self.get_mut(serial)?;
        session.system = system;
        session.ebi = ebi.or(session.ebi);
        session.pdu_session_id = id.or(session.pdu_session_id);
        Some(session)
    }

    fn start(&mut self, system: System, superseded: &mut u64) -> Option<Serial> {
        let last = self.0.last().map_or(0, |session| session.serial.0.get());
        let unused = (1..=u8::MAX).filter_map(|step| NonZeroU8::new(last.wrapping_add(step))).map(Serial);
        let serial = unused.into_iter().find(|&serial| self.get(serial).is_none())?;
        if self.0.len() >= MOST_SESSIONS || self.0.iter().filter(|session| session.is_over()).count() >= MOST_ENDED {
            self.0.remove(self.0.iter().position(Session::is_over).unwrap_or(0));
            *superseded += 1;
        }
        self.0.reserve_exact(1);
        self.0.push(Session {
            serial,
            state: SessionState::Requested,
            system,
            ebi: None,
            pdu_session_id: None,
            apn: None,
            session_type: None,
            slice: None,
            addresses: List::new(),
            bearers: EbiSet::default(),
            flows: QfiSet::default(),
        });
        Some(serial)
    }

    /// Takes over sessions that were seen without a name. Returns each one's old and new serial.
    pub(super) fn absorb(&mut self, other: Self, superseded: &mut u64) -> List<(Serial, Serial), 4> {
        let mut renumbered = List::new();
        for theirs in other.0.into_iter().filter(|session| !session.is_over()) {
            let Some(ours) = self.open(theirs.system, theirs.ebi, theirs.pdu_session_id, superseded) else { continue };
            ours.describe(theirs.apn.as_ref(), theirs.session_type, theirs.slice);
            if theirs.state == SessionState::Active {
                ours.state = theirs.state;
            }
            if !theirs.addresses.is_empty() {
                ours.addresses = theirs.addresses;
            }
            ours.bearers = ours.bearers | theirs.bearers;
            ours.flows = ours.flows | theirs.flows;
            renumbered.push((theirs.serial, ours.serial));
        }
        renumbered
    }
}
