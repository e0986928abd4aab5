//! SGsAP (TS 29.118).

use super::{labels, nas_eps, tlv};
use crate::{Area, Bytes};

pub const PAGING_REQUEST: u8 = 0x01;
pub const PAGING_REJECT: u8 = 0x02;
pub const SERVICE_REQUEST: u8 = 0x06;
pub const DOWNLINK_UNITDATA: u8 = 0x07;
pub const UPLINK_UNITDATA: u8 = 0x08;
pub const LOCATION_UPDATE_REQUEST: u8 = 0x09;
pub const LOCATION_UPDATE_ACCEPT: u8 = 0x0a;
pub const LOCATION_UPDATE_REJECT: u8 = 0x0b;
pub const TMSI_REALLOCATION_COMPLETE: u8 = 0x0c;
pub const EPS_DETACH_INDICATION: u8 = 0x11;
pub const EPS_DETACH_ACK: u8 = 0x12;
pub const IMSI_DETACH_INDICATION: u8 = 0x13;
pub const IMSI_DETACH_ACK: u8 = 0x14;
pub const RESET_INDICATION: u8 = 0x15;
pub const RESET_ACK: u8 = 0x16;
pub const MO_CSFB_INDICATION: u8 = 0x18;
pub const UE_UNREACHABLE: u8 = 0x1f;

/// Service indicators.
pub const CS_CALL: u8 = 1;
pub const SMS: u8 = 2;
/// Location update types.
pub const IMSI_ATTACH: u8 = 1;
pub const NORMAL_UPDATE: u8 = 2;

pub fn message(kind: u8, ies: &[Bytes]) -> Bytes {
    cat![[kind], ies.concat()]
}

pub fn imsi(digits: &str) -> Bytes {
    tlv(0x01, &nas_eps::imsi(digits))
}

pub fn vlr_name(name: &str) -> Bytes {
    tlv(0x02, &labels(name))
}

pub fn lai(lai: Area) -> Bytes {
    tlv(0x04, &lai.octets())
}

pub fn cause(cause: u8) -> Bytes {
    tlv(0x08, &[cause])
}

/// The name has a fixed form, 55 octets long (TS 23.003 19.4.2.4).
pub fn mme_name(plmn: crate::Plmn, mme: [u8; 3]) -> Bytes {
    tlv(0x09, &labels(&plmn.domain(&format!("mmec{:02x}.mmegi{:02x}{:02x}.mme.epc", mme[2], mme[0], mme[1]))))
}

pub fn update_type(kind: u8) -> Bytes {
    tlv(0x0a, &[kind])
}

pub fn new_tmsi(tmsi: u32) -> Bytes {
    tlv(0x0e, &nas_eps::tmsi(tmsi))
}

pub fn reject_cause(cause: u8) -> Bytes {
    tlv(0x0f, &[cause])
}

/// Begun by the UE.
pub fn eps_detach_type() -> Bytes {
    tlv(0x10, &[2])
}

/// Combined, and begun by the UE.
pub fn imsi_detach_type() -> Bytes {
    tlv(0x11, &[2])
}

pub fn nas_container(message: &[u8]) -> Bytes {
    tlv(0x16, message)
}

pub fn service_indicator(service: u8) -> Bytes {
    tlv(0x20, &[service])
}

pub fn emm_mode(connected: bool) -> Bytes {
    tlv(0x25, &[connected.into()])
}
