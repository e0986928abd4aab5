//! The IEs of NGAP (TS 38.413 9.4).

mod flows;
mod node;
mod sessions;

use super::per::{Per, Result};
use super::{Draft, cause};
use crate::domain::{Digest, STmsi, Slice, System, Tai};
use crate::message::ran::{CoreUeId, HandoverType, RanUeId};

const ALLOWED_NSSAI: u16 = 0;
const AMF_NAME: u16 = 1;
const AMF_UE_NGAP_ID: u16 = 10;
const CAUSE: u16 = 15;
const FIVE_G_S_TMSI: u16 = 26;
const GLOBAL_RAN_NODE_ID: u16 = 27;
const HANDOVER_TYPE: u16 = 29;
const NAS_PDU: u16 = 38;
const NEW_AMF_UE_NGAP_ID: u16 = 40;
const NGAP_MESSAGE: u16 = 42;
const PLMN_SUPPORT_LIST: u16 = 80;
const RAN_NODE_NAME: u16 = 82;
const RAN_UE_NGAP_ID: u16 = 85;
const RESET_TYPE: u16 = 88;
const SERVED_GUAMI_LIST: u16 = 96;
const SOURCE_AMF_UE_NGAP_ID: u16 = 100;
const SOURCE_TO_TARGET_CONTAINER: u16 = 101;
const SUPPORTED_TA_LIST: u16 = 102;
const RESET_ACKNOWLEDGED_CONNECTIONS: u16 = 111;
const UE_NGAP_IDS: u16 = 114;
const UE_PAGING_IDENTITY: u16 = 115;
const UNAVAILABLE_GUAMI_LIST: u16 = 120;
const USER_LOCATION_INFORMATION: u16 = 121;
const TAI: u16 = 213;

pub fn read(draft: &mut Draft<'_>, id: u16, value: &[u8]) -> Result {
    let (per, ran) = (&mut Per::new(value), &mut draft.ran);
    match id {
        AMF_UE_NGAP_ID => ran.core_ue_id = Some(amf_ue_id(per)?),
        RAN_UE_NGAP_ID => ran.ran_ue_id = Some(ran_ue_id(per)?),
        SOURCE_AMF_UE_NGAP_ID => ran.source_core_ue_id = Some(amf_ue_id(per)?),
        NEW_AMF_UE_NGAP_ID => ran.new_core_ue_id = Some(amf_ue_id(per)?),
        UE_NGAP_IDS => match per.integer(0, 2)? {
            0 => {
                let [] = per.enter()?;
                ran.core_ue_id = Some(amf_ue_id(per)?);
                ran.ran_ue_id = Some(ran_ue_id(per)?);
            }
            1 => ran.core_ue_id = Some(amf_ue_id(per)?),
            _ => {}
        },
        NAS_PDU => draft.nas(&per.open()?),
        NGAP_MESSAGE => {
            draft.read_rerouted(&per.open()?, &[NAS_PDU, USER_LOCATION_INFORMATION, FIVE_G_S_TMSI], read)?
        }
        CAUSE => ran.cause = cause::ngap(per)?,
        USER_LOCATION_INFORMATION => ran.tai = location(per)?,
        TAI => ran.tai = tai(per)?,
        FIVE_G_S_TMSI => ran.s_tmsi = Some(s_tmsi(per)?),
        UE_PAGING_IDENTITY => {
            let extension = per.bit()?;
            ran.s_tmsi = per.optional(!extension, s_tmsi)?;
        }
        HANDOVER_TYPE => {
            ran.handover = Some(match per.index(3)? {
                0 => HandoverType::WithinSystem,
                1 => HandoverType::FiveGsToEps,
                2 => HandoverType::EpsToFiveGs,
                _ => HandoverType::Other,
            });
        }
        SOURCE_TO_TARGET_CONTAINER => ran.handover_container = Some(Digest::of(per.open()?)),
        ALLOWED_NSSAI => slices(per, 8, &mut ran.allowed_slices)?,
        GLOBAL_RAN_NODE_ID => draft.node().ran_node = Some(Digest::of(value)),
        AMF_NAME | RAN_NODE_NAME => draft.node().name = Some(per.name()?),
        SERVED_GUAMI_LIST => draft.node().served_guamis = Some(node::served_guamis(per)?),
        UNAVAILABLE_GUAMI_LIST => draft.node().unavailable_guamis = node::unavailable_guamis(per)?,
        PLMN_SUPPORT_LIST => draft.node().slices = Some(node::slices_of_amf(per)?),
        SUPPORTED_TA_LIST => draft.node().slices = Some(node::slices_of_ran(per)?),
        RESET_TYPE => node::reset(draft.node(), per)?,
        RESET_ACKNOWLEDGED_CONNECTIONS => node::connections(draft.node(), per)?,
        _ => sessions::read(draft, id, per)?,
    }
    Ok(())
}

fn amf_ue_id(per: &mut Per<'_>) -> Result<CoreUeId> {
    per.integer(0, (1 << 40) - 1).map(CoreUeId)
}

fn ran_ue_id(per: &mut Per<'_>) -> Result<RanUeId> {
    per.integer(0, u32::MAX.into()).map(|id| RanUeId(id as u32))
}

fn u24(per: &mut Per<'_>) -> Result<u32> {
    per.array().map(|[a, b, c]| u32::from_be_bytes([0, a, b, c]))
}

/// The tracking area in User Location Information. Access other than by E-UTRA or NR has none.
fn location(per: &mut Per<'_>) -> Result<Option<Tai>> {
    let cell_bits = match per.integer(0, 3)? {
        0 => 28,
        1 => 36,
        _ => return Ok(None),
    };
    let [_time_stamp] = per.enter()?;
    per.sequence(|cell, []| cell.plmn().and_then(|_| cell.skip_long_bits(cell_bits)))?;
    tai(per)
}

fn tai(per: &mut Per<'_>) -> Result<Option<Tai>> {
    let [] = per.enter()?;
    let (plmn, tac) = (per.plmn()?, u24(per)?);
    Ok(plmn.map(|plmn| Tai { plmn, tac }))
}

fn s_tmsi(per: &mut Per<'_>) -> Result<STmsi> {
    let [] = per.enter()?;
    Ok(STmsi { system: System::FiveGs, node: per.bits(16)?, tmsi: u32::from_be_bytes(per.array()?) })
}

fn slice(per: &mut Per<'_>) -> Result<Slice> {
    per.sequence(|per, [sd]| Ok(Slice::new(per.bits(8)? as u8, per.optional(sd, u24)?)))
}

/// A list whose items hold an S-NSSAI each.
fn slices(per: &mut Per<'_>, most: u64, found: &mut impl Extend<Slice>) -> Result {
    per.list(most, |per| per.sequence(|per, []| slice(per)).map(|slice| found.extend([slice])))
}
