//! The elements of ESM and 5GSM (TS 24.301 9.9.4, TS 24.501 9.11.4).

use super::layout::SessionElement;
use super::qos;
use crate::decode::{Malformed, Reader};
use crate::domain::{Apn, Ebi, PduSessionId, SessionType, Slice, System, UeAddress};
use crate::message::nas::{MappedSlice, Nas, Session};
use crate::message::ran::Direction;

pub fn read(nas: &mut Nas, element: SessionElement, value: &[u8]) -> Result<(), Malformed> {
    use SessionElement as E;
    let (system, session, mut reader) = (nas.system, &mut nas.session, Reader::new(value));
    match element {
        E::LinkedEbi => session.linked_ebi = assigned(reader.u8()? & 0xf).map(Ebi),
        E::SessionId => session.pdu_session_id = assigned(reader.u8()?).map(PduSessionId),
        E::Apn => session.apn = (!value.is_empty()).then(|| Apn::from_labels(value)),
        E::EpsQos => session.qci = Some(reader.u8()?),
        E::Slice => session.slice = Some(mapped_slice(value)?.slice),
        E::PdnType => session.session_type = session_type(system, reader.u8()? >> 4),
        E::SessionType => session.session_type = session_type(system, reader.u8()?),
        E::Address => {
            let granted = session_type(system, reader.u8()?);
            session.session_type = session.session_type.or(granted);
            if granted == Some(SessionType::Ipv4v6) {
                let _interface_identifier = reader.u64()?;
            }
            if matches!(granted, Some(SessionType::Ipv4 | SessionType::Ipv4v6)) {
                session.address = UeAddress::new(reader.array::<4>()?);
            }
        }
        E::QosRules => qos::rules(&mut session.qos, value)?,
        E::QosFlows => qos::flows(&mut session.qos, value)?,
        E::MappedBearers => mapped_bearers(session, reader)?,
        E::Options => options(session, nas.direction.unwrap_or(Direction::Downlink), value)?,
    }
    Ok(())
}

fn assigned(identity: u8) -> Option<u8> {
    (identity != 0).then_some(identity)
}

fn session_type(system: System, octet: u8) -> Option<SessionType> {
    match (system, octet & 0x7) {
        (_, 1) => Some(SessionType::Ipv4),
        (_, 2) => Some(SessionType::Ipv6),
        (_, 3) => Some(SessionType::Ipv4v6),
        (System::Eps, 5) | (System::FiveGs, 4) => Some(SessionType::Unstructured),
        (System::Eps, 6) | (System::FiveGs, 5) => Some(SessionType::Ethernet),
        _ => None,
    }
}

/// An S-NSSAI, whose length tells which parts it has (TS 24.501 9.11.2.8).
pub fn mapped_slice(value: &[u8]) -> Result<MappedSlice, Malformed> {
    let (serving, home) = match value.len() {
        2 => value.split_at(1),
        5 | 8 => value.split_at(4),
        _ => (value, &[][..]),
    };
    let slice = |part: &[u8]| match *part {
        [sst] => Some(Slice::new(sst, None)),
        [sst, a, b, c] => Some(Slice::new(sst, Some(u32::from_be_bytes([0, a, b, c])))),
        _ => None,
    };
    Ok(MappedSlice { slice: slice(serving).ok_or(Malformed)?, home: slice(home) })
}

/// TS 24.501 9.11.4.8.
fn mapped_bearers(session: &mut Session, mut reader: Reader<'_>) -> Result<(), Malformed> {
    const DELETE: u8 = 2;
    while !reader.is_empty() {
        let ebi = Ebi(reader.u8()? >> 4);
        match Reader::new(reader.lv_e()?).u8()? >> 6 {
            DELETE => session.unmapped_bearers.insert(ebi),
            _ => session.mapped_bearers.insert(ebi),
        }
    }
    Ok(())
}

/// Protocol configuration options, extended or not (TS 24.008 10.5.6.3).
pub fn options(session: &mut Session, direction: Direction, value: &[u8]) -> Result<(), Malformed> {
    const PDU_SESSION_ID: u16 = 0x001a;
    const S_NSSAI: u16 = 0x001b;
    const QOS_RULES: u16 = 0x001c;
    const QOS_FLOWS: u16 = 0x001f;
    const LONG_QOS_RULES: u16 = 0x0023;
    const LONG_QOS_FLOWS: u16 = 0x0024;
    /// With a length of two octets towards the UE, which uses these ids only to say that it supports them.
    const LONG_DOWNLINK: [u16; 5] = [LONG_QOS_RULES, LONG_QOS_FLOWS, 0x0030, 0x0031, 0x0032];
    /// Service-level authentication, EAP and UE policy have such a length both ways.
    const LONG: [u16; 3] = [0x0041, 0x0051, 0x0056];

    let downlink = direction == Direction::Downlink;
    let mut reader = Reader::new(value.get(1..).unwrap_or_default());
    let mut result = Ok(());
    while !reader.is_empty() {
        let id = reader.u16()?;
        let long = LONG.contains(&id) || downlink && LONG_DOWNLINK.contains(&id);
        match (id, if long { reader.lv_e()? } else { reader.lv()? }) {
            (PDU_SESSION_ID, &[id]) => session.pdu_session_id = assigned(id).map(PduSessionId),
            (S_NSSAI, [slice @ .., _, _, _]) if downlink => {
                session.slice = mapped_slice(slice).ok().map(|mapped| mapped.slice);
            }
            (QOS_RULES | LONG_QOS_RULES, rules) => result = qos::rules(&mut session.qos, rules).and(result),
            (QOS_FLOWS | LONG_QOS_FLOWS, flows) => result = qos::flows(&mut session.qos, flows).and(result),
            _ => {}
        }
    }
    result
}
