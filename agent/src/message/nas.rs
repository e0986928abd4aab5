//! NAS for EPS (TS 24.301) and 5GS (TS 24.501).

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::domain::{
    Apn, Digest, Ebi, EbiSet, Guti, Imsi, Lai, List, PduSessionId, Qfi, STmsi, SessionType, Slice, System, UeAddress,
};

use super::Cause;
use super::ran::Direction;

/// The messages that later stages tell apart. Where both systems have one, they share a variant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Kind {
    AttachRequest,
    AttachAccept,
    AttachComplete,
    AttachReject,
    TauRequest,
    TauAccept,
    TauComplete,
    TauReject,
    RegistrationRequest,
    RegistrationAccept,
    RegistrationComplete,
    RegistrationReject,
    /// Also Deregistration Request; `Nas::direction` says who began.
    DetachRequest,
    DetachAccept,
    /// Also Control Plane Service Request.
    ServiceRequest,
    ExtendedServiceRequest,
    ServiceAccept,
    ServiceReject,
    /// Also the 5GS Configuration Update Command.
    GutiReallocationCommand,
    GutiReallocationComplete,
    AuthenticationRequest,
    AuthenticationResponse,
    AuthenticationFailure,
    AuthenticationReject,
    IdentityRequest,
    IdentityResponse,
    SecurityModeCommand,
    SecurityModeComplete,
    SecurityModeReject,
    CsServiceNotification,
    /// Uplink or downlink NAS transport, in either system.
    Transport,
    /// EMM, ESM, 5GMM or 5GSM status.
    Status,
    PdnConnectivityRequest,
    PdnConnectivityReject,
    PdnDisconnectRequest,
    PdnDisconnectReject,
    ActivateDefaultBearerRequest,
    ActivateDefaultBearerAccept,
    ActivateDefaultBearerReject,
    ActivateDedicatedBearerRequest,
    ActivateDedicatedBearerAccept,
    ActivateDedicatedBearerReject,
    ModifyBearerRequest,
    ModifyBearerAccept,
    ModifyBearerReject,
    DeactivateBearerRequest,
    DeactivateBearerAccept,
    /// Bearer Resource Allocation or Modification Request, which a bearer activation or modification answers.
    BearerResourceRequest,
    BearerResourceReject,
    EsmInformationRequest,
    EsmInformationResponse,
    SessionEstablishmentRequest,
    SessionEstablishmentAccept,
    SessionEstablishmentReject,
    SessionModificationRequest,
    SessionModificationReject,
    SessionModificationCommand,
    SessionModificationComplete,
    SessionModificationCommandReject,
    SessionReleaseRequest,
    SessionReleaseReject,
    SessionReleaseCommand,
    SessionReleaseComplete,
    #[default]
    Other,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Nas {
    pub system: System,
    pub kind: Kind,
    pub direction: Option<Direction>,
    /// It came inside another NAS message.
    pub nested: bool,
    /// A copy that comes back to be rerouted, or because it was not delivered or forwarded. It asks for nothing.
    pub echoed: bool,
    /// Part of it could not be read, so a field that is absent proves nothing.
    pub damaged: bool,
    /// The sequence number of its security header, if it had one. The EPS Service Request has the low five bits.
    pub sequence: Option<u8>,
    /// The message's cause, whether or not it tells of a failure.
    pub cause: Option<Cause>,
    pub mobility: Mobility,
    pub session: Session,
}

impl Nas {
    /// The GUTI that an MME gives out in this message, which names that MME.
    pub fn given_guti(&self) -> Option<Guti> {
        let gives = matches!(self.kind, Kind::AttachAccept | Kind::TauAccept | Kind::GutiReallocationCommand);
        self.mobility.guti.filter(|_| gives)
    }
}

/// EMM and 5GMM.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Mobility {
    /// From an IMSI or a null-scheme SUCI.
    pub imsi: Option<Imsi>,
    /// Of a concealed SUCI, equal to `sbi::Sbi::suci` for the same one.
    pub suci: Option<Digest>,
    /// Uplink, the one that the UE presents; downlink, the one that it is given.
    pub guti: Option<Guti>,
    /// The UE says that `guti` is mapped from the other system.
    pub guti_is_mapped: bool,
    pub additional_guti: Option<Guti>,
    pub s_tmsi: Option<STmsi>,
    /// Of the RAND in an Authentication Request.
    pub challenge: Option<Digest>,
    /// An input to KAMF (TS 33.501 A.7.1), in a 5GS Authentication Request or Result, or Security Mode Command.
    pub abba: Option<[u8; 2]>,
    /// In a Security Mode Command.
    pub algorithms: Option<Algorithms>,
    /// In an attach, tracking area update or registration request.
    pub registration: Option<RegistrationType>,
    /// An attach or update result that includes the CS domain.
    pub combined_result: bool,
    /// Additional update type or Additional update result says "SMS only".
    pub sms_only: bool,
    pub sms_services_status: Option<u8>,
    pub lai: Option<Lai>,
    /// An Accept carries the MS identity IE.
    pub ms_identity: bool,
    pub service: Option<ServiceType>,
    pub detach: Option<DetachType>,
    pub bearer_status: Option<EbiSet>,
    /// PDU session status: bit n stands for session n.
    pub session_status: Option<u16>,
    pub dcn_id: Option<u16>,
    /// Requested in a request, allowed in an accept or update. `None` if the IE is absent.
    pub slices: Option<List<MappedSlice, 2>>,
    pub rejected_slices: List<Slice, 2>,
    /// A request carried a NAS message container. If readable, its content follows in the bundle.
    pub has_container: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Algorithms {
    /// 0 is null; 1, 2 and 3 are SNOW 3G, AES and ZUC.
    pub ciphering: u8,
    pub integrity: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum RegistrationType {
    /// EPS attach, TA updating, or initial registration.
    Normal,
    /// Combined attach, or combined TA/LA updating.
    Combined,
    CombinedWithImsiAttach,
    /// 5GS mobility registration updating.
    Mobility,
    Periodic,
    Emergency,
}

/// Of an Extended Service Request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ServiceType {
    MoCsFallback,
    MtCsFallback,
    /// The UE answers a page for CS fallback by refusing it.
    MtCsFallbackRejected,
    EmergencyCsFallback,
    Packet,
}

/// Which domains a detach leaves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct DetachType {
    pub packet: bool,
    pub cs: bool,
    pub switch_off: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct MappedSlice {
    pub slice: Slice,
    /// A roamer's slice in its home network.
    pub home: Option<Slice>,
}

/// ESM and 5GSM, and the session fields of a 5GMM transport message.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Session {
    pub ebi: Option<Ebi>,
    pub linked_ebi: Option<Ebi>,
    /// In EPS, from the protocol configuration options.
    pub pdu_session_id: Option<PduSessionId>,
    /// The procedure transaction identity, unless zero.
    pub pti: Option<u8>,
    pub apn: Option<Apn>,
    /// Requested or granted.
    pub session_type: Option<SessionType>,
    /// NAS gives only an interface identifier for IPv6, so this is IPv4.
    pub address: Option<UeAddress>,
    pub qci: Option<u8>,
    pub slice: Option<Slice>,
    /// The mapped EPS bearer contexts that a 5GSM message creates or modifies, and those that it deletes.
    pub mapped_bearers: EbiSet,
    pub unmapped_bearers: EbiSet,
    /// In EPS, from the protocol configuration options.
    pub qos: Qos,
}

/// QoS rules (TS 24.501 9.11.4.13) and flow descriptions (9.11.4.12).
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Qos {
    pub rules: List<QosRule, 4>,
    pub flows: List<QosFlow, 4>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Operation {
    Create,
    Modify,
    Delete,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct QosRule {
    pub id: u8,
    pub operation: Operation,
    pub default: bool,
    /// A deletion names none.
    pub qfi: Option<Qfi>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct QosFlow {
    pub qfi: Qfi,
    pub operation: Operation,
    pub ebi: Option<Ebi>,
}

/// NAS whose header says that it is ciphered. Only the subscriber's state can tell whether the cipher is null.
#[derive(Clone, Serialize, Deserialize)]
pub struct Sealed {
    pub system: System,
    pub direction: Option<Direction>,
    /// As `Nas::echoed`.
    pub echoed: bool,
    /// The whole protected message, security header included.
    pub bytes: List<u8, 256>,
    /// Set if only a container within `bytes` is ciphered (TS 24.501 4.4.6). The cleartext part precedes this in the bundle.
    pub container: Option<std::ops::Range<usize>>,
}

/// The bytes may hold an SMS.
impl fmt::Debug for Sealed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Sealed({} bytes)", self.bytes.len())
    }
}
