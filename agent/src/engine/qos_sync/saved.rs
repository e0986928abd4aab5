//! The ledger, whose flows are mapped to bearers only once, when they are set up. This is a stored format.

use serde::{Deserialize, Serialize};

use super::ledger::{Flow, Mark, SessionKey};
use super::tracker::Account;
use crate::domain::{Ebi, FrameNumber, PduSessionId, Qfi, System, Timestamp};

/// At a time before any loss, so that no absence can be proved from it.
const EARLIER: Mark = Mark { time: Timestamp(0), frame: FrameNumber::EARLIER_RUN };

#[derive(Serialize, Deserialize)]
pub struct Saved {
    in_5gs: bool,
    flows: Vec<SavedFlow>,
}

#[derive(Serialize, Deserialize)]
struct SavedFlow {
    pdu_session_id: Option<u8>,
    linked_ebi: Option<u8>,
    qfi: Option<u8>,
    ebi: Option<u8>,
    rules: Vec<u8>,
    default_rule: Option<u8>,
    default: bool,
    in_ue: bool,
    in_network: bool,
}

impl Saved {
    pub fn of(account: &Account) -> Option<Self> {
        let held = account.ledger.flows.iter().filter(|flow| flow.in_ue || flow.in_network);
        let flows: Vec<_> = held.map(SavedFlow::from).collect();
        (!flows.is_empty()).then_some(Self { in_5gs: account.system == System::FiveGs, flows })
    }
}

impl From<Saved> for Account {
    fn from(saved: Saved) -> Self {
        let mut account = Self::default();
        account.system = if saved.in_5gs { System::FiveGs } else { System::Eps };
        saved.flows.into_iter().for_each(|flow| account.ledger.add(flow.into()));
        account
    }
}

impl From<&Flow> for SavedFlow {
    fn from(flow: &Flow) -> Self {
        Self {
            pdu_session_id: flow.session.id.map(|id| id.0),
            linked_ebi: flow.session.ebi.map(|ebi| ebi.0),
            qfi: flow.qfi.map(|qfi| qfi.0),
            ebi: flow.ebi.map(|ebi| ebi.0),
            rules: flow.rules.to_vec(),
            default_rule: flow.default_rule,
            default: flow.is_default,
            in_ue: flow.in_ue,
            in_network: flow.in_network,
        }
    }
}

impl From<SavedFlow> for Flow {
    fn from(saved: SavedFlow) -> Self {
        let session = SessionKey { id: saved.pdu_session_id.map(PduSessionId), ebi: saved.linked_ebi.map(Ebi) };
        Self {
            qfi: saved.qfi.map(Qfi),
            ebi: saved.ebi.map(Ebi),
            rules: saved.rules.into(),
            default_rule: saved.default_rule,
            is_default: saved.default,
            in_ue: saved.in_ue,
            in_network: saved.in_network,
            ..Self::new(session, EARLIER)
        }
    }
}
