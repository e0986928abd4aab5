//! Each session's type in either system, which EPS itself forgets. This is a stored format.

use serde::{Deserialize, Serialize};

use super::account::{Account, MOST_SESSIONS};
use super::decide::{Kind, PdnType};
use super::session::Tracked;
use crate::domain::{Apn, Ebi, FrameNumber, PduSessionId};

#[derive(Serialize, Deserialize)]
pub struct Saved {
    sessions: Vec<SavedSession>,
}

#[derive(Serialize, Deserialize)]
struct SavedSession {
    pdu_session_id: Option<u8>,
    ebi: Option<u8>,
    apn: Option<String>,
    session_type: Option<Kind>,
    /// Null while it is in 5GS.
    pdn_type: Option<PdnType>,
    dedicated_ebis: Vec<u8>,
}

impl Saved {
    /// A session that was left behind is only waiting for its release.
    pub fn of(account: &Account) -> Option<Self> {
        let living = account.sessions.iter().filter(|session| session.hold.is_none());
        let sessions: Vec<_> = living.map(SavedSession::from).collect();
        (!sessions.is_empty()).then_some(Self { sessions })
    }
}

impl From<Saved> for Account {
    fn from(saved: Saved) -> Self {
        Self {
            sessions: saved.sessions.into_iter().take(MOST_SESSIONS).map(Tracked::from).collect(),
            ..Self::default()
        }
    }
}

impl From<&Tracked> for SavedSession {
    fn from(session: &Tracked) -> Self {
        Self {
            pdu_session_id: session.id.map(|id| id.0),
            ebi: session.ebi.map(|ebi| ebi.0),
            apn: session.apn.as_ref().map(Apn::to_string),
            session_type: session.type_in_5gs(),
            pdn_type: session.pdn_type.map(|(pdn_type, _)| pdn_type),
            dedicated_ebis: session.dedicated.iter().map(|ebi| ebi.0).collect(),
        }
    }
}

impl From<SavedSession> for Tracked {
    fn from(saved: SavedSession) -> Self {
        Self {
            id: saved.pdu_session_id.map(PduSessionId),
            ebi: saved.ebi.map(Ebi),
            apn: saved.apn.as_deref().map(Apn::new),
            kind: saved.session_type.map(|kind| (kind, FrameNumber::EARLIER_RUN)),
            pdn_type: saved.pdn_type.map(|pdn_type| (pdn_type, FrameNumber::EARLIER_RUN)),
            dedicated: saved.dedicated_ebis.into_iter().map(Ebi).collect(),
            // It may have ended during the downtime, so only a move that names it can leave it behind.
            may_be_over: true,
            ..Self::default()
        }
    }
}
