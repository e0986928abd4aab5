//! What an AMF or a RAN node says of itself in NGAP.

use super::{amf_ue_id, ran_ue_id, slices, u24};
use crate::decode::Malformed;
use crate::decode::ran::per::{Per, Result};
use crate::domain::Slice;
use crate::message::ran::{Guami, Node};

const EXTENDED_SLICE_SUPPORT_LIST: u16 = 270;
const EXTENDED_TAI_SLICE_SUPPORT_LIST: u16 = 271;

pub fn served_guamis(per: &mut Per<'_>) -> Result<Vec<Guami>> {
    let item = |per: &mut Per<'_>, [backup]: [bool; 1]| {
        let guami = guami(per)?;
        per.optional(backup, Per::name)?;
        Ok(guami)
    };
    (0..per.integer(1, 256)?).map(|_| per.sequence(item)).collect()
}

pub fn unavailable_guamis(per: &mut Per<'_>) -> Result<Vec<Guami>> {
    let item = |per: &mut Per<'_>, [timer, backup]: [bool; 2]| {
        let guami = guami(per)?;
        per.optional(timer, |per| per.index(1))?;
        per.optional(backup, Per::name)?;
        Ok(guami)
    };
    (0..per.integer(1, 256)?).map(|_| per.sequence(item)).collect()
}

fn guami(per: &mut Per<'_>) -> Result<Guami> {
    per.sequence(|per, []| {
        let plmn = per.plmn()?.ok_or(Malformed)?;
        Ok(Guami { plmn, region: per.bits(8)? as u8, set: per.bits(10)?, pointer: per.bits(6)? as u8 })
    })
}

/// Every slice in a PLMN Support List, sorted and once each.
pub fn slices_of_amf(per: &mut Per<'_>) -> Result<Vec<Slice>> {
    let mut found = Vec::new();
    slices_by_plmn(per, &mut found)?;
    Ok(distinct(found))
}

/// Every slice in a Supported TA List, sorted and once each.
pub fn slices_of_ran(per: &mut Per<'_>) -> Result<Vec<Slice>> {
    let mut found = Vec::new();
    per.list(256, |per| per.sequence(|area, []| u24(area).and_then(|_tac| slices_by_plmn(area, &mut found))))?;
    Ok(distinct(found))
}

fn slices_by_plmn(per: &mut Per<'_>, found: &mut Vec<Slice>) -> Result {
    per.list(12, |per| {
        let item = per.extended_sequence(
            |per, []| {
                let (_plmn, mut listed) = (per.plmn()?, Vec::new());
                slices(per, 1024, &mut listed).map(|()| listed)
            },
            |listed, id, per| match id {
                EXTENDED_SLICE_SUPPORT_LIST | EXTENDED_TAI_SLICE_SUPPORT_LIST => slices(per, 65535, listed),
                _ => Ok(()),
            },
        );
        item.map(|listed| found.extend(listed))
    })
}

fn distinct(mut slices: Vec<Slice>) -> Vec<Slice> {
    slices.sort_unstable();
    slices.dedup();
    slices
}

pub fn reset(node: &mut Node, per: &mut Per<'_>) -> Result {
    // Until the type has been read, the Reset names nobody: damage must not reset the whole interface.
    node.reset = Some(Vec::new());
    match per.integer(0, 2)? {
        0 => node.reset = None,
        1 => connections(node, per)?,
        _ => {}
    }
    Ok(())
}

/// The UE-associated logical NG-connections of a partial Reset.
pub fn connections(node: &mut Node, per: &mut Per<'_>) -> Result {
    let named = node.reset.get_or_insert_default();
    per.long_list(|per| {
        per.sequence(|per, [amf, ran]| {
            let ids = (per.optional(amf, amf_ue_id)?, per.optional(ran, ran_ue_id)?);
            // An item with neither id takes half an octet and says nothing (TS 38.413 8.7.4.2.1).
            if amf || ran {
                named.push((ids.1, ids.0));
            }
            Ok(())
        })
    })
}
