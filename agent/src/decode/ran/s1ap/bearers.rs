//! The E-RAB lists of S1AP.

use crate::decode::ran::per::{Per, Result};
use crate::decode::ran::{Draft, cause, resource};
use crate::domain::Ebi;
use crate::message::Item;
use crate::message::ran::{Change, Procedure, Resource, ResourceId};

const TO_RELEASE_HO_CMD: u16 = 13;
const TO_BE_SETUP_BEARER_SU_REQ: u16 = 16;
const ADMITTED: u16 = 18;
const FAILED_TO_SETUP_HO_REQ_ACK: u16 = 19;
const TO_BE_SWITCHED_DL: u16 = 22;
const TO_BE_SETUP_CTXT_SU_REQ: u16 = 24;
const SETUP_BEARER_SU_RES: u16 = 28;
const FAILED_TO_SETUP_BEARER_SU_RES: u16 = 29;
const TO_BE_MODIFIED_BEARER_MOD_REQ: u16 = 30;
const MODIFY_BEARER_MOD_RES: u16 = 31;
const FAILED_TO_MODIFY: u16 = 32;
const TO_BE_RELEASED: u16 = 33;
const FAILED_TO_RELEASE: u16 = 34;
const FAILED_TO_SETUP_CTXT_SU_RES: u16 = 48;
const SETUP_CTXT_SU_RES: u16 = 51;
const TO_BE_SETUP_HO_REQ: u16 = 53;
const RELEASE_BEARER_REL_COMP: u16 = 69;
const TO_BE_SWITCHED_UL: u16 = 95;
const FAILED_TO_BE_RELEASED: u16 = 103;
const RELEASED: u16 = 110;
const TO_BE_MODIFIED_BEARER_MOD_IND: u16 = 199;
const MODIFY_BEARER_MOD_CONF: u16 = 203;
const FAILED_TO_MODIFY_BEARER_MOD_CONF: u16 = 205;
const TO_BE_RELEASED_BEARER_MOD_CONF: u16 = 210;
const FAILED_TO_RESUME_REQ: u16 = 235;
const FAILED_TO_RESUME_RES: u16 = 237;

/// What an item has after its E-RAB id.
#[derive(Clone, Copy)]
enum Part {
    Qos,
    Tunnel,
    Nas,
    Cause,
}

/// Reads the IE if it is a list of E-RABs.
pub fn read(draft: &mut Draft<'_>, list: u16, per: &mut Per<'_>) -> Result {
    use {Change::*, Part::*};
    let (change, parts): (_, &[Part]) = match list {
        TO_BE_SETUP_BEARER_SU_REQ | TO_BE_SETUP_CTXT_SU_REQ => (Setup, &[Qos, Tunnel, Nas]),
        TO_BE_SETUP_HO_REQ => (Setup, &[Tunnel, Qos]),
        SETUP_BEARER_SU_RES | SETUP_CTXT_SU_RES | ADMITTED | TO_BE_SWITCHED_DL | TO_BE_SWITCHED_UL => {
            (Setup, &[Tunnel])
        }
        TO_BE_MODIFIED_BEARER_MOD_REQ => (Modify, &[Qos, Nas]),
        TO_BE_MODIFIED_BEARER_MOD_IND => (Modify, &[Tunnel]),
        MODIFY_BEARER_MOD_RES | MODIFY_BEARER_MOD_CONF => (Modify, &[]),
        // TS 36.413 8.4.4.2: these are the bearers whose path the core failed to switch.
        TO_BE_RELEASED if draft.ran.procedure == Procedure::PathSwitch => (Failed, &[Cause]),
        TO_BE_RELEASED | RELEASED | RELEASE_BEARER_REL_COMP | TO_RELEASE_HO_CMD | TO_BE_RELEASED_BEARER_MOD_CONF => {
            (Release, &[])
        }
        FAILED_TO_SETUP_BEARER_SU_RES
        | FAILED_TO_SETUP_CTXT_SU_RES
        | FAILED_TO_SETUP_HO_REQ_ACK
        | FAILED_TO_MODIFY
        | FAILED_TO_MODIFY_BEARER_MOD_CONF
        | FAILED_TO_RELEASE
        | FAILED_TO_BE_RELEASED
        | FAILED_TO_RESUME_REQ
        | FAILED_TO_RESUME_RES => (Failed, &[Cause]),
        _ => return Ok(()),
    };
    let count = per.integer(1, 256)?;
    per.fields(count, |_, item| {
        let per = &mut Per::new(item);
        let has_nas = match list {
            TO_BE_SETUP_CTXT_SU_REQ => per.enter().map(|[nas]| nas)?,
            ADMITTED => per.enter().map(|[_, _, _, _]| false)?,
            _ => per.enter().map(|[]| true)?,
        };
        let ebi = Ebi(per.id(15)?);
        let mut bearer = resource(ResourceId::Bearer(ebi), change);
        let result = parts.iter().try_for_each(|&part| match part {
            Nas if !has_nas => Ok(()),
            _ => read_part(draft, ebi, &mut bearer, part, per),
        });
        draft.ran.resources.push(bearer);
        result
    })
}

fn read_part(draft: &mut Draft<'_>, ebi: Ebi, bearer: &mut Resource, part: Part, per: &mut Per<'_>) -> Result {
    match part {
        Part::Qos => bearer.qci = Some(qci(per)?),
        Part::Tunnel => bearer.tunnel = per.tunnel()?,
        Part::Nas => draft.nas(&per.open()?),
        Part::Cause => {
            let cause = cause::s1ap(per);
            draft.fail(Item::Bearer(ebi), cause.unwrap_or(None));
            cause?;
        }
    }
    Ok(())
}

/// E-RABLevelQoSParameters.
fn qci(per: &mut Per<'_>) -> Result<u8> {
    const HIGHEST_BIT_RATE: u64 = 10_000_000_000;
    per.sequence(|per, [guaranteed]| {
        let qci = per.integer(0, 255)? as u8;
        let _priority_and_preemption = per.sequence(|per, []| per.bits(6))?;
        if guaranteed {
            per.sequence(|per, []| (0..4).try_for_each(|_| per.integer(0, HIGHEST_BIT_RATE).map(drop)))?;
        }
        Ok(qci)
    })
}
