//! The IEs of S1AP (TS 36.413 9.3).

mod bearers;

use super::per::{Per, Result};
use super::{Draft, cause};
use crate::decode::Malformed;
use crate::domain::{Digest, Imsi, STmsi, System, Tai};
use crate::message::ran::{CoreUeId, HandoverType, RanUeId};

const MME_UE_S1AP_ID: u16 = 0;
const HANDOVER_TYPE: u16 = 1;
const CAUSE: u16 = 2;
const ENB_UE_S1AP_ID: u16 = 8;
const NAS_PDU: u16 = 26;
const UE_PAGING_ID: u16 = 43;
const GLOBAL_ENB_ID: u16 = 59;
const ENB_NAME: u16 = 60;
const MME_NAME: u16 = 61;
const TAI: u16 = 67;
const SOURCE_MME_UE_S1AP_ID: u16 = 88;
const RESET_TYPE: u16 = 92;
const RESET_ACKNOWLEDGED_CONNECTIONS: u16 = 93;
const S_TMSI: u16 = 96;
const UE_S1AP_IDS: u16 = 99;
const SOURCE_TO_TARGET_CONTAINER: u16 = 104;
const CS_FALLBACK_INDICATOR: u16 = 108;
const CN_DOMAIN: u16 = 109;
const USER_LOCATION_INFORMATION: u16 = 189;
const S1_MESSAGE: u16 = 225;
const UE_USAGE_TYPE: u16 = 230;
const DCN_ID: u16 = 246;
const SERVED_DCNS: u16 = 247;

pub fn read(draft: &mut Draft<'_>, id: u16, value: &[u8]) -> Result {
    let (per, ran) = (&mut Per::new(value), &mut draft.ran);
    match id {
        MME_UE_S1AP_ID => ran.core_ue_id = Some(mme_ue_id(per)?),
        ENB_UE_S1AP_ID => ran.ran_ue_id = Some(enb_ue_id(per)?),
        SOURCE_MME_UE_S1AP_ID => ran.source_core_ue_id = Some(mme_ue_id(per)?),
        UE_S1AP_IDS => match per.index(2)? {
            0 => {
                let [] = per.enter()?;
                ran.core_ue_id = Some(mme_ue_id(per)?);
                ran.ran_ue_id = Some(enb_ue_id(per)?);
            }
            1 => ran.core_ue_id = Some(mme_ue_id(per)?),
            _ => {}
        },
        NAS_PDU => draft.nas(&per.open()?),
        S1_MESSAGE => draft.read_rerouted(&per.open()?, &[NAS_PDU, TAI, S_TMSI, DCN_ID], read)?,
        CAUSE => ran.cause = cause::s1ap(per)?,
        TAI => ran.tai = tai(per)?,
        USER_LOCATION_INFORMATION => {
            let [] = per.enter()?;
            per.sequence(|cell, []| cell.plmn().and_then(|_| cell.skip_long_bits(28)))?;
            ran.tai = tai(per)?;
        }
        S_TMSI => ran.s_tmsi = Some(s_tmsi(per)?),
        UE_PAGING_ID => match per.index(2)? {
            0 => ran.s_tmsi = Some(s_tmsi(per)?),
            1 => {
                let length = per.integer(3, 8)? as usize;
                ran.imsi = Some(Imsi::from_tbcd(per.octets(length)?).ok_or(Malformed)?);
            }
            _ => {}
        },
        CN_DOMAIN => ran.cs_paging = per.bit()?,
        CS_FALLBACK_INDICATOR => ran.cs_fallback_indicator = true,
        HANDOVER_TYPE => {
            ran.handover = Some(match per.index(5)? {
                0 => HandoverType::WithinSystem,
                5 => HandoverType::EpsToFiveGs,
                6 => HandoverType::FiveGsToEps,
                _ => HandoverType::Other,
            });
        }
        SOURCE_TO_TARGET_CONTAINER => ran.handover_container = Some(Digest::of(per.open()?)),
        UE_USAGE_TYPE => ran.usage_type = Some(per.integer(0, 255)? as u8),
        DCN_ID => ran.dcn_id = Some(dcn_id(per)?),
        GLOBAL_ENB_ID => draft.node().ran_node = Some(Digest::of(value)),
        ENB_NAME | MME_NAME => draft.node().name = Some(per.name()?),
        SERVED_DCNS => draft.node().served_dcns = Some(served_dcns(per)?),
        RESET_TYPE => {
            // Until the type has been read, the Reset names nobody: damage must not reset the whole interface.
            draft.node().reset = Some(Vec::new());
            match per.index(2)? {
                0 => draft.node().reset = None,
                1 => connections(draft, per)?,
                _ => {}
            }
        }
        RESET_ACKNOWLEDGED_CONNECTIONS => connections(draft, per)?,
        _ => bearers::read(draft, id, per)?,
    }
    Ok(())
}

fn mme_ue_id(per: &mut Per<'_>) -> Result<CoreUeId> {
    per.integer(0, u32::MAX.into()).map(CoreUeId)
}

fn enb_ue_id(per: &mut Per<'_>) -> Result<RanUeId> {
    per.integer(0, (1 << 24) - 1).map(|id| RanUeId(id as u32))
}

fn dcn_id(per: &mut Per<'_>) -> Result<u16> {
    per.integer(0, u16::MAX.into()).map(|id| id as u16)
}

fn tai(per: &mut Per<'_>) -> Result<Option<Tai>> {
    let [] = per.enter()?;
    let (plmn, tac) = (per.plmn()?, per.bits(16)?.into());
    Ok(plmn.map(|plmn| Tai { plmn, tac }))
}

fn s_tmsi(per: &mut Per<'_>) -> Result<STmsi> {
    let [] = per.enter()?;
    Ok(STmsi { system: System::Eps, node: per.bits(8)?, tmsi: u32::from_be_bytes(per.array()?) })
}

fn served_dcns(per: &mut Per<'_>) -> Result<Vec<u16>> {
    let item = |per: &mut Per<'_>, []: [bool; 0]| {
        let (id, _capacity) = (dcn_id(per)?, per.integer(0, 255)?);
        Ok(id)
    };
    (0..per.integer(0, 32)?).map(|_| per.sequence(item)).collect()
}

/// The UE-associated logical S1-connections of a partial Reset.
fn connections(draft: &mut Draft<'_>, per: &mut Per<'_>) -> Result {
    let named = draft.node().reset.get_or_insert_default();
    let count = per.integer(1, 256)?;
    per.fields(count, |_, item| {
        let per = &mut Per::new(item);
        let [mme, enb] = per.enter()?;
        let core = per.optional(mme, mme_ue_id)?;
        named.push((per.optional(enb, enb_ue_id)?, core));
        Ok(())
    })
}
