//! SGsAP (TS 29.118), between the MME and the VLR.

use crate::domain::{Imsi, Lai};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Kind {
    PagingRequest,
    PagingReject,
    ServiceRequest,
    DownlinkUnitdata,
    UplinkUnitdata,
    LocationUpdateRequest,
    LocationUpdateAccept,
    LocationUpdateReject,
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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Service {
    Call,
    Sms,
}

#[derive(Clone, Debug, Default)]
pub struct Sgsap {
    pub kind: Kind,
    pub imsi: Option<Imsi>,
    pub service: Option<Service>,
    pub lai: Option<Lai>,
}
