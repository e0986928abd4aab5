//! The service-based interface of 5GS (TS 29.500).

use serde::{Deserialize, Serialize};

use crate::domain::{Apn, Digest, EbiSet, Guti, Imsi, List, Msisdn, PduSessionId, SessionType, Slice, Text, UeAddress};

use super::AuthVector;
use super::gtpv2::{MmeCapability, Pdn};

/// The operations that later stages tell apart. A response has that of its request.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Operation {
    CreateSmContext,
    UpdateSmContext,
    ReleaseSmContext,
    RetrieveSmContext,
    /// N16 `pdu-sessions`, between a visited and a home SMF.
    CreatePduSession,
    UpdatePduSession,
    ReleasePduSession,
    N1N2MessageTransfer,
    AssignEbi,
    Authenticate,
    ConfirmAuthentication,
    GenerateAuthData,
    /// Nudm `nssai` or `am-data`.
    SubscribedSlices,
    /// Any request to the NRF.
    Repository,
    #[default]
    Other,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Sbi {
    pub operation: Operation,
    /// The API, such as `nsmf-pdusession`; in a response, its request's.
    pub service: Option<Text<24>>,
    /// A request's path, without the query. Anything in it that could be a key is starred out.
    pub path: Option<Text<112>>,
    pub status: Option<u16>,
    /// The `cause` of the problem details.
    pub problem: Option<Text>,
    /// From a SUPI or a null-scheme SUCI in the path, the query, the Location or the body.
    pub imsi: Option<Imsi>,
    /// Of a concealed SUCI, equal to `nas::Mobility::suci` for the same one.
    pub suci: Option<Digest>,
    pub guti: Option<Guti>,
    pub msisdn: Option<Msisdn>,
    pub addresses: List<UeAddress, 2>,
    /// The resources that a request's path may name, longest first: digests of the path and of its prefixes.
    pub addressed: List<Digest, 4>,
    /// Resources made known for later requests: digests of the paths of the Location and of callback URIs, each
    /// with its host if that is an address.
    pub announced: List<(Digest, Option<std::net::IpAddr>), 2>,
    pub pdu_session_id: Option<PduSessionId>,
    pub dnn: Option<Apn>,
    pub slice: Option<Slice>,
    pub session_type: Option<SessionType>,
    /// `defaultSingleNssais` and `singleNssais`.
    pub subscribed_slices: Option<List<Slice, 4>>,
    pub vector: Option<AuthVector>,
    /// `epsBearerCtxStatus`.
    pub bearer_status: Option<EbiSet>,
    /// `allocatedEbiList`, `assignedEbiList` or `epsBearerInfo`.
    pub allocated_ebis: Option<EbiSet>,
    /// `releaseEbiList` or `releasedEbiList`.
    pub released_ebis: EbiSet,
    /// `notToTransferEbiList`.
    pub withheld_ebis: EbiSet,
    pub target_mme: Option<MmeCapability>,
    /// `ueEpsPdnConnection`.
    pub eps_pdn: Option<Box<Pdn>>,
    pub handover: Option<HandoverState>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum HandoverState {
    Preparing,
    Prepared,
    Completed,
    Cancelled,
}
