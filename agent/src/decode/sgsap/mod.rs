//! SGsAP (TS 29.118). The NAS container of a unitdata message holds an SMS, and is never read.

mod causes;
#[cfg(test)]
mod tests;

pub use causes::cause_name;

use super::{Malformed, Reader};
use crate::domain::{Imsi, Lai, List, Origin, Plmn, Protocol};
use crate::message::sgsap::{Kind, Service, Sgsap};
use crate::message::{Body, Cause, CauseSpace, Code, Failure, Message, Role};

const PAGING_REJECT: u8 = 0x02;
const LOCATION_UPDATE_REJECT: u8 = 0x0b;
const ALERT_REJECT: u8 = 0x0f;
const RELEASE_REQUEST: u8 = 0x1b;
const STATUS: u8 = 0x1d;
const UE_UNREACHABLE: u8 = 0x1f;

const IMSI: u8 = 0x01;
const LOCATION_AREA: u8 = 0x04;
const SGS_CAUSE: u8 = 0x08;
const REJECT_CAUSE: u8 = 0x0f;
const SERVICE_INDICATOR: u8 = 0x20;

const SMS_INDICATOR: u8 = 2;
const CALL_REJECTED_BY_USER: Cause = Cause { space: CauseSpace::Sgs, code: 13 };
/// The UE sleeps to save power.
const TEMPORARILY_UNREACHABLE: Cause = Cause { space: CauseSpace::Sgs, code: 14 };

/// An element that overruns the message is an error, but the message is appended with what precedes it.
pub fn decode(origin: &Origin, bytes: &[u8], out: &mut Vec<Message>) -> Result<(), Malformed> {
    let mut reader = Reader::new(bytes);
    let code = reader.u8()?;
    let (name, kind, role) = describe(code);
    let mut sgsap = Sgsap { kind, ..Sgsap::default() };
    let whole = read_elements(reader, &mut sgsap);
    sgsap.damaged = whole.is_err();

    let mut failures = List::new();
    if matches!(code, PAGING_REJECT | LOCATION_UPDATE_REJECT | ALERT_REJECT | STATUS | UE_UNREACHABLE) {
        let routine = matches!(sgsap.cause, Some(CALL_REJECTED_BY_USER | TEMPORARILY_UNREACHABLE));
        failures.push(Failure { cause: sgsap.cause, item: None, routine });
    }
    out.push(Message {
        origin: *origin,
        protocol: Protocol::Sgsap,
        code: Code::Number(code.into()),
        name,
        role,
        transaction: None,
        failures,
        body: Body::Sgsap(sgsap),
    });
    whole
}

/// The first of each kind counts (7.7): a Location Update Request gives the new location area before the old.
fn read_elements(mut reader: Reader<'_>, sgsap: &mut Sgsap) -> Result<(), Malformed> {
    while !reader.is_empty() {
        let (id, value) = (reader.u8()?, reader.lv()?);
        let cause = |space| value.first().map(|&code| Cause { space, code: code.into() });
        match id {
            IMSI => sgsap.imsi = sgsap.imsi.or_else(|| imsi(value)),
            LOCATION_AREA => sgsap.lai = sgsap.lai.or_else(|| lai(value)),
            SGS_CAUSE => sgsap.cause = sgsap.cause.or(cause(CauseSpace::Sgs)),
            REJECT_CAUSE => sgsap.cause = sgsap.cause.or(cause(CauseSpace::Mm)),
            SERVICE_INDICATOR => sgsap.service = sgsap.service.or_else(|| service(value)),
            _ => {}
        }
    }
    Ok(())
}

/// The first digit shares its octet with the type of identity (TS 29.018 18.4.10).
fn imsi(value: &[u8]) -> Option<Imsi> {
    let nibbles = value.iter().flat_map(|byte| [byte & 0xf, byte >> 4]);
    Imsi::from_digits(nibbles.skip(1).take_while(|&nibble| nibble != 0xf))
}

fn lai(value: &[u8]) -> Option<Lai> {
    let mut reader = Reader::new(value);
    Some(Lai { plmn: Plmn::from_nas(reader.array().ok()?)?, lac: reader.u16().ok()? })
}

/// Every unassigned value means a call (9.4.17).
fn service(value: &[u8]) -> Option<Service> {
    value.first().map(|&indicator| if indicator == SMS_INDICATOR { Service::Sms } else { Service::Call })
}

/// Table 9.2.1. Paging is no request: the MME says nothing when the UE does not respond (5.1.3).
fn describe(code: u8) -> (&'static str, Kind, Role) {
    use Role::{Answer, Indication, Request};
    match code {
        0x01 => ("Paging Request", Kind::PagingRequest, Indication),
        PAGING_REJECT => ("Paging Reject", Kind::PagingReject, Indication),
        0x06 => ("Service Request", Kind::ServiceRequest, Indication),
        0x07 => ("Downlink Unitdata", Kind::DownlinkUnitdata, Indication),
        0x08 => ("Uplink Unitdata", Kind::UplinkUnitdata, Indication),
        0x09 => ("Location Update Request", Kind::LocationUpdateRequest, Request),
        0x0a => ("Location Update Accept", Kind::LocationUpdateAccept, Answer),
        LOCATION_UPDATE_REJECT => ("Location Update Reject", Kind::LocationUpdateReject, Answer),
        0x0c => ("TMSI Reallocation Complete", Kind::Other, Indication),
        0x0d => ("Alert Request", Kind::AlertRequest, Request),
        0x0e => ("Alert Ack", Kind::AlertAck, Answer),
        ALERT_REJECT => ("Alert Reject", Kind::AlertReject, Answer),
        0x10 => ("UE Activity Indication", Kind::Other, Indication),
        0x11 => ("EPS Detach Indication", Kind::EpsDetachIndication, Request),
        0x12 => ("EPS Detach Ack", Kind::EpsDetachAck, Answer),
        0x13 => ("IMSI Detach Indication", Kind::ImsiDetachIndication, Request),
        0x14 => ("IMSI Detach Ack", Kind::ImsiDetachAck, Answer),
        0x15 => ("Reset Indication", Kind::ResetIndication, Request),
        0x16 => ("Reset Ack", Kind::ResetAck, Answer),
        0x17 => ("Service Abort Request", Kind::Other, Indication),
        0x18 => ("MO CSFB Indication", Kind::MoCsfbIndication, Indication),
        0x1a => ("MM Information Request", Kind::Other, Indication),
        RELEASE_REQUEST => ("Release Request", Kind::Other, Indication),
        STATUS => ("Status", Kind::Other, Indication),
        UE_UNREACHABLE => ("UE Unreachable", Kind::UeUnreachable, Indication),
        _ => ("Unknown", Kind::Other, Indication),
    }
}
