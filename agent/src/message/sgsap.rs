//! SGsAP (TS 29.118), between the MME and the VLR.

use serde::{Deserialize, Serialize};

use crate::domain::{Imsi, Lai};

use super::Cause;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Kind {
    PagingRequest,
    PagingReject,
    ServiceRequest,
    DownlinkUnitdata,
    UplinkUnitdata,
    LocationUpdateRequest,
    LocationUpdateAccept,
    LocationUpdateReject,
    AlertRequest,
    AlertAck,
    AlertReject,
    EpsDetachIndication,
    EpsDetachAck,
    ImsiDetachIndication,
    ImsiDetachAck,
    ResetIndication,
    ResetAck,
    MoCsfbIndication,
    UeUnreachable,
    #[default]
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Service {
    Call,
    Sms,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Sgsap {
    pub kind: Kind,
    /// Part of it could not be read, so a field that is absent proves nothing.
    pub damaged: bool,
    pub imsi: Option<Imsi>,
    pub service: Option<Service>,
    /// The new one, in a Location Update Request.
    pub lai: Option<Lai>,
    /// The SGs cause or the reject cause, whether or not it tells of a failure.
    pub cause: Option<Cause>,
}
