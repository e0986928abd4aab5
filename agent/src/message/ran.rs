//! S1AP (TS 36.413) and NGAP (TS 38.413), which share their shape.

use serde::{Deserialize, Serialize};

use crate::domain::Ebi;
use crate::domain::{
    Digest, Imsi, List, PduSessionId, Plmn, QfiSet, STmsi, SessionType, Slice, System, Tai, Text, Tunnel,
};

use super::Cause;

/// The procedures that later stages tell apart. `Message::role` and `Message::failures` say which of its messages this is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Procedure {
    InitialUeMessage,
    UplinkNasTransport,
    DownlinkNasTransport,
    NasNonDelivery,
    RerouteNasRequest,
    InitialContextSetup,
    UeContextModification,
    UeContextReleaseRequest,
    UeContextRelease,
    /// E-RAB Setup, or PDU Session Resource Setup; likewise the next three.
    ResourceSetup,
    ResourceModify,
    ResourceRelease,
    /// The RAN tells of resources that it has released.
    ResourceNotify,
    Paging,
    HandoverPreparation,
    HandoverResourceAllocation,
    HandoverNotification,
    HandoverCancel,
    PathSwitch,
    /// S1 Setup or NG Setup.
    Setup,
    /// MME or AMF Configuration Update.
    CoreConfigurationUpdate,
    RanConfigurationUpdate,
    AmfStatusIndication,
    OverloadStart,
    OverloadStop,
    Reset,
    ErrorIndication,
    #[default]
    Other,
}

/// eNB UE S1AP ID or RAN UE NGAP ID.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct RanUeId(pub u32);

/// MME UE S1AP ID or AMF UE NGAP ID.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[repr(Rust, packed)]
pub struct CoreUeId(pub u64);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Direction {
    /// Towards the core.
    Uplink,
    Downlink,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Ran {
    pub system: System,
    pub procedure: Procedure,
    /// `None` for the few messages that either side may send.
    pub direction: Option<Direction>,
    /// Part of it could not be read, so a field that is absent proves nothing.
    pub damaged: bool,
    pub ran_ue_id: Option<RanUeId>,
    pub core_ue_id: Option<CoreUeId>,
    /// In a Path Switch Request: the id on the link to the source node.
    pub source_core_ue_id: Option<CoreUeId>,
    /// In an NGAP UE Context Modification Request: the id that replaces `core_ue_id`.
    pub new_core_ue_id: Option<CoreUeId>,
    /// In an Initial UE Message or Paging.
    pub s_tmsi: Option<STmsi>,
    /// In Paging by IMSI.
    pub imsi: Option<Imsi>,
    /// S1AP Paging for the CS domain.
    pub cs_paging: bool,
    pub cs_fallback_indicator: bool,
    pub tai: Option<Tai>,
    /// The message's own Cause, whether or not it tells of a failure.
    pub cause: Option<Cause>,
    pub handover: Option<HandoverType>,
    /// Of the Source to Target Transparent Container, which is equal in Handover Required and Handover Request.
    pub handover_container: Option<Digest>,
    pub resources: List<Resource, 2>,
    pub allowed_slices: List<Slice, 2>,
    pub usage_type: Option<u8>,
    pub dcn_id: Option<u16>,
    /// In setup, configuration, status, overload and reset messages.
    pub node: Option<Box<Node>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum HandoverType {
    WithinSystem,
    FiveGsToEps,
    EpsToFiveGs,
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ResourceId {
    Bearer(Ebi),
    Session(PduSessionId),
}

/// Which list of the message an item is in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Change {
    /// To be set up, set up, admitted or switched.
    Setup,
    Modify,
    Release,
    /// Also among `Message::failures`, with its cause.
    Failed,
}

/// An E-RAB or a PDU session resource.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Resource {
    pub id: ResourceId,
    pub change: Change,
    /// The sender's side of the user plane.
    pub tunnel: Option<Tunnel>,
    pub qci: Option<u8>,
    pub session_type: Option<SessionType>,
    pub slice: Option<Slice>,
    /// Flows set up, added or modified.
    pub flows: QfiSet,
    pub released_flows: QfiSet,
}

/// An AMF, as its GUAMI names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Guami {
    pub plmn: Plmn,
    pub region: u8,
    pub set: u16,
    pub pointer: u8,
}

/// What a node says of itself. A list that is `None` was left out, and so stays as it was.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Node {
    pub name: Option<Text>,
    /// Of the Global eNB ID or Global RAN Node ID.
    pub ran_node: Option<Digest>,
    pub served_guamis: Option<Vec<Guami>>,
    pub unavailable_guamis: Vec<Guami>,
    /// From the PLMN Support List of an AMF, or the Supported TA List of a RAN node.
    pub slices: Option<Vec<Slice>>,
    pub served_dcns: Option<Vec<u16>>,
    /// The UEs that a partial Reset names. `None` if it resets the whole interface.
    pub reset: Option<Vec<(Option<RanUeId>, Option<CoreUeId>)>>,
}
