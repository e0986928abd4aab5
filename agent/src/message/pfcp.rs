//! PFCP (TS 29.244): Sx and N4.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};

use crate::domain::{Apn, Imsi, List, Msisdn, Qfi, Seid, SessionType, Tunnel, UeAddress};

use super::Cause;
use super::nas::Operation;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Procedure {
    Heartbeat,
    SessionEstablishment,
    SessionModification,
    SessionDeletion,
    SessionReport,
    #[default]
    Other,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Pfcp {
    pub procedure: Procedure,
    /// Part of it could not be read, so a field that is absent proves nothing.
    pub damaged: bool,
    /// The header's, unless zero.
    pub seid: Option<Seid>,
    /// The sender's F-SEID. A dual-stack one gives two entries.
    pub own: List<(IpAddr, Seid), 1>,
    /// Acceptance included.
    pub cause: Option<Cause>,
    pub imsi: Option<Imsi>,
    pub msisdn: Option<Msisdn>,
    pub addresses: List<UeAddress, 2>,
    pub apn: Option<Apn>,
    pub session_type: Option<SessionType>,
    /// The F-TEIDs at which the UPF receives.
    pub tunnels: List<Tunnel, 2>,
    /// The tunnels into which it sends: Outer Header Creation.
    pub peers: List<Tunnel, 1>,
    pub rules: List<Rule, 6>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum RuleId {
    Pdr(u16),
    Qer(u32),
}

/// A PDR or QER that is created, updated or removed.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Rule {
    pub id: RuleId,
    pub operation: Operation,
    /// In the QER, or in the PDR's PDI.
    pub qfi: Option<Qfi>,
    /// The QERs that a PDR refers to.
    pub qers: List<u32, 2>,
}
