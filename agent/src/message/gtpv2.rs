//! GTPv2-C (TS 29.274): S11, S5/S8, S10 and N26.

use serde::{Deserialize, Serialize};

use crate::domain::{Apn, Ebi, EbiSet, Guti, Imsi, List, Msisdn, PduSessionId, SessionType, Teid, Tunnel, UeAddress};

use super::Cause;
use super::nas::Qos;

/// `Message::role` tells a request from its answer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Procedure {
    Echo,
    CreateSession,
    ModifyBearer,
    DeleteSession,
    DeleteBearerCommand,
    CreateBearer,
    UpdateBearer,
    DeleteBearer,
    Identification,
    /// Context Request and Response. The Response is an answer, though it is acknowledged in turn.
    Context,
    ContextAcknowledge,
    ForwardRelocation,
    ForwardRelocationComplete,
    RelocationCancel,
    ReleaseAccessBearers,
    DownlinkDataNotification,
    #[default]
    Other,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Gtpv2 {
    pub procedure: Procedure,
    /// Part of it could not be read, so a field that is absent proves nothing.
    pub damaged: bool,
    /// The header's, unless zero.
    pub teid: Option<Teid>,
    /// Acceptance included.
    pub cause: Option<Cause>,
    pub imsi: Option<Imsi>,
    pub msisdn: Option<Msisdn>,
    pub guti: Option<Guti>,
    /// The top-level control-plane F-TEIDs, the sender's first. A dual-stack one gives two entries.
    pub control: List<Tunnel, 2>,
    /// Top-level EBIs other than the linked one, as in a Delete Bearer Request.
    pub ebis: EbiSet,
    /// Indication: Operation Indication, by which an MME has a Delete Session passed on to the PGW.
    pub operation_indication: bool,
    /// What a Context Request declares: SGNIPDN and ETHPDN.
    pub capability: MmeCapability,
    /// The top-level session IEs.
    pub pdn: Pdn,
    /// The PDN Connection IEs of a context transfer.
    pub connections: Vec<Pdn>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct MmeCapability {
    pub non_ip: bool,
    pub ethernet: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Pdn {
    pub apn: Option<Apn>,
    pub linked_ebi: Option<Ebi>,
    /// From PDN Type, or else the PDN Address Allocation.
    pub session_type: Option<SessionType>,
    pub addresses: List<UeAddress, 2>,
    /// The PGW's control-plane F-TEID.
    pub pgw: Option<Tunnel>,
    /// From the protocol configuration options, as is `qos`.
    pub pdu_session_id: Option<PduSessionId>,
    pub qos: Qos,
    pub bearers: List<BearerContext, 1>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct BearerContext {
    /// `None` in a Create Bearer Request, where it is still zero.
    pub ebi: Option<Ebi>,
    /// Its own cause is not an acceptance.
    pub refused: bool,
    /// It is among those to be removed or marked for removal, in a Delete Bearer Command, or confirmed as deleted.
    pub removed: bool,
    pub qci: Option<u8>,
    /// User-plane F-TEIDs. A Create Bearer Response repeats one of the request's, which pairs the two.
    pub tunnels: List<Tunnel, 2>,
    pub qos: Qos,
}
