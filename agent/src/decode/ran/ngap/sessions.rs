//! The PDU session resource lists of NGAP, and the transfers in which an SMF and the RAN speak through the AMF.

use super::{flows, slice};
use crate::decode::ran::per::{Per, Result};
use crate::decode::ran::{Draft, cause, resource};
use crate::domain::{PduSessionId, SessionType};
use crate::message::Item;
use crate::message::ran::{Change, Resource, ResourceId};

const ADMITTED: u16 = 53;
const FAILED_TO_MODIFY_MOD_RES: u16 = 54;
const FAILED_TO_SETUP_CXT_RES: u16 = 55;
const FAILED_TO_SETUP_HO_ACK: u16 = 56;
const FAILED_TO_SETUP_PS_REQ: u16 = 57;
const FAILED_TO_SETUP_SU_RES: u16 = 58;
const HANDOVER: u16 = 59;
const HO_RQD: u16 = 61;
const MODIFY_MOD_CFM: u16 = 62;
const MODIFY_MOD_IND: u16 = 63;
const MODIFY_MOD_REQ: u16 = 64;
const MODIFY_MOD_RES: u16 = 65;
const NOTIFY: u16 = 66;
const RELEASED_NOT: u16 = 67;
const RELEASED_PS_ACK: u16 = 68;
const RELEASED_PS_FAIL: u16 = 69;
const RELEASED_REL_RES: u16 = 70;
const SETUP_CXT_REQ: u16 = 71;
const SETUP_CXT_RES: u16 = 72;
const SETUP_HO_REQ: u16 = 73;
const SETUP_SU_REQ: u16 = 74;
const SETUP_SU_RES: u16 = 75;
const TO_BE_SWITCHED_DL: u16 = 76;
const SWITCHED: u16 = 77;
const TO_RELEASE_HO_CMD: u16 = 78;
const TO_RELEASE_REL_CMD: u16 = 79;
const FAILED_TO_MODIFY_MOD_CFM: u16 = 131;
const FAILED_TO_SETUP_CXT_FAIL: u16 = 132;
const FAILED_TO_RESUME_REQ: u16 = 229;
const FAILED_TO_RESUME_RES: u16 = 230;

// Within an item or its transfer.
const PDU_SESSION_TYPE: u16 = 134;
const QOS_FLOW_ADD_OR_MODIFY_REQUEST_LIST: u16 = 135;
const QOS_FLOW_SETUP_REQUEST_LIST: u16 = 136;
const QOS_FLOW_TO_RELEASE_LIST: u16 = 137;
const UL_TNL_INFORMATION: u16 = 139;
const UL_TNL_MODIFY_LIST: u16 = 140;
const S_NSSAI: u16 = 148;

/// One item of a list, while it is read.
struct Session<'a, 'b> {
    id: PduSessionId,
    resource: Resource,
    draft: &'a mut Draft<'b>,
}

type Transfer = fn(&mut Session<'_, '_>, &mut Per<'_>) -> Result;

/// Reads the IE if it is a list of PDU session resources.
pub fn read(draft: &mut Draft<'_>, list: u16, per: &mut Per<'_>) -> Result {
    use Change::*;
    let (change, transfer): (_, Transfer) = match list {
        SETUP_SU_REQ | SETUP_CXT_REQ | SETUP_HO_REQ => (Setup, request),
        SETUP_SU_RES | SETUP_CXT_RES => (Setup, setup_response),
        ADMITTED => (Setup, handover_acknowledge),
        TO_BE_SWITCHED_DL => (Setup, path_switch_request),
        SWITCHED => (Setup, path_switch_acknowledge),
        HO_RQD | HANDOVER => (Setup, |_, _| Ok(())),
        MODIFY_MOD_REQ => (Modify, request),
        MODIFY_MOD_RES => (Modify, modify_response),
        MODIFY_MOD_IND => (Modify, modify_indication),
        MODIFY_MOD_CFM => (Modify, modify_confirm),
        NOTIFY => (Modify, notify),
        TO_RELEASE_REL_CMD | TO_RELEASE_HO_CMD | RELEASED_REL_RES | RELEASED_NOT => (Release, |_, _| Ok(())),
        FAILED_TO_SETUP_SU_RES
        | FAILED_TO_SETUP_CXT_RES
        | FAILED_TO_SETUP_CXT_FAIL
        | FAILED_TO_SETUP_HO_ACK
        | FAILED_TO_MODIFY_MOD_RES => (Failed, unsuccessful::<1>),
        FAILED_TO_SETUP_PS_REQ | FAILED_TO_MODIFY_MOD_CFM | RELEASED_PS_ACK | RELEASED_PS_FAIL => {
            (Failed, unsuccessful::<0>)
        }
        FAILED_TO_RESUME_REQ | FAILED_TO_RESUME_RES => return failed_to_resume(draft, per),
        _ => return Ok(()),
    };
    let has_slice = matches!(list, SETUP_SU_REQ | SETUP_CXT_REQ | SETUP_HO_REQ);

    // A transfer has a length of its own, so the items after a damaged one can still be read.
    let mut transfers = Ok(());
    per.list(256, |per| {
        let mut fields = |per: &mut Per<'_>, has_nas: bool| {
            let id = PduSessionId(per.integer(0, 255)? as u8);
            let mut session = Session { id, resource: resource(ResourceId::Session(id), change), draft };
            if has_nas {
                session.draft.nas(&per.open()?);
            }
            session.resource.slice = per.optional(has_slice, slice)?;
            transfers = transfer(&mut session, &mut Per::new(&per.open()?)).and(transfers);
            Ok(session.resource)
        };
        let item = match list {
            SETUP_SU_REQ | SETUP_CXT_REQ | MODIFY_MOD_REQ => {
                per.extended_sequence(|per, [nas]| fields(per, nas), slice_in_extension)?
            }
            _ => per.sequence(|per, []| fields(per, false))?,
        };
        draft.ran.resources.push(item);
        Ok(())
    })?;
    transfers
}

fn slice_in_extension(resource: &mut Resource, id: u16, per: &mut Per<'_>) -> Result {
    if id == S_NSSAI {
        resource.slice = Some(slice(per)?);
    }
    Ok(())
}

fn failed_to_resume(draft: &mut Draft<'_>, per: &mut Per<'_>) -> Result {
    per.list(256, |per| {
        let (id, cause) = per.sequence(|per, []| Ok((PduSessionId(per.integer(0, 255)? as u8), cause::ngap(per)?)))?;
        draft.ran.resources.push(resource(ResourceId::Session(id), Change::Failed));
        draft.fail(Item::Session(id), cause);
        Ok(())
    })
}

/// The Setup Request Transfer and the Modify Request Transfer.
fn request(session: &mut Session<'_, '_>, per: &mut Per<'_>) -> Result {
    use SessionType::*;
    let resource = &mut session.resource;
    per.container(|id, value| {
        let per = &mut Per::new(value);
        match id {
            UL_TNL_INFORMATION => resource.tunnel = flows::tunnel(per)?,
            UL_TNL_MODIFY_LIST => {
                let (_count, []) = (per.integer(1, 4)?, per.enter()?);
                resource.tunnel = flows::tunnel(per)?;
            }
            PDU_SESSION_TYPE => {
                resource.session_type =
                    [Ipv4, Ipv6, Ipv4v6, Ethernet, Unstructured].get(per.index(5)? as usize).copied();
            }
            QOS_FLOW_SETUP_REQUEST_LIST => flows::to_set_up(resource, per)?,
            QOS_FLOW_ADD_OR_MODIFY_REQUEST_LIST => flows::to_add_or_modify(resource, per)?,
            QOS_FLOW_TO_RELEASE_LIST => flows::with_causes(per, |qfi, _| resource.released_flows.insert(qfi))?,
            _ => {}
        }
        Ok(())
    })
}

fn setup_response(session: &mut Session<'_, '_>, per: &mut Per<'_>) -> Result {
    let [additional, security, failed] = per.enter()?;
    flows::of_tunnel(&mut session.resource, per)?;
    per.optional(additional, |per| flows::of_additional_tunnels(&mut session.resource, per))?;
    per.optional(security, security_result)?;
    failed_flows(session, failed, per)
}

fn modify_response(session: &mut Session<'_, '_>, per: &mut Per<'_>) -> Result {
    let [downlink, uplink, modified, additional, failed] = per.enter()?;
    session.resource.tunnel = per.optional(downlink, flows::tunnel)?.flatten();
    per.optional(uplink, flows::tunnel)?;
    per.optional(modified, |per| flows::plain(&mut session.resource, per))?;
    per.optional(additional, |per| flows::of_additional_tunnels(&mut session.resource, per))?;
    failed_flows(session, failed, per)
}

fn modify_indication(session: &mut Session<'_, '_>, per: &mut Per<'_>) -> Result {
    let [additional] = per.enter()?;
    flows::of_tunnel(&mut session.resource, per)?;
    per.optional(additional, |per| flows::of_additional_tunnels(&mut session.resource, per)).map(drop)
}

fn modify_confirm(session: &mut Session<'_, '_>, per: &mut Per<'_>) -> Result {
    let [additional, failed] = per.enter()?;
    flows::plain(&mut session.resource, per)?;
    session.resource.tunnel = flows::tunnel(per)?;
    if additional {
        per.list(3, |per| per.sequence(|pair, []| flows::tunnel(pair).and_then(|_| flows::tunnel(pair)).map(drop)))?;
    }
    failed_flows(session, failed, per)
}

fn notify(session: &mut Session<'_, '_>, per: &mut Per<'_>) -> Result {
    let [notified, released] = per.enter()?;
    per.optional(notified, flows::skip_notified)?;
    per.optional(released, |per| flows::with_causes(per, |qfi, _| session.resource.released_flows.insert(qfi)))
        .map(drop)
}

fn handover_acknowledge(session: &mut Session<'_, '_>, per: &mut Per<'_>) -> Result {
    let [forwarding, security, failed, _forwarding_by_radio_bearer] = per.enter()?;
    session.resource.tunnel = flows::tunnel(per)?;
    per.optional(forwarding, flows::tunnel)?;
    per.optional(security, security_result)?;
    flows::admitted(&mut session.resource, per)?;
    failed_flows(session, failed, per)
}

fn path_switch_request(session: &mut Session<'_, '_>, per: &mut Per<'_>) -> Result {
    let [reused, security] = per.enter()?;
    session.resource.tunnel = flows::tunnel(per)?;
    per.optional(reused, |per| per.index(1))?;
    if security {
        per.sequence(|per, []| security_result(per).and_then(|()| security_indication(per)))?;
    }
    flows::plain(&mut session.resource, per)
}

fn path_switch_acknowledge(session: &mut Session<'_, '_>, per: &mut Per<'_>) -> Result {
    let [uplink, _security] = per.enter()?;
    session.resource.tunnel = per.optional(uplink, flows::tunnel)?.flatten();
    Ok(())
}

/// A transfer that begins with a cause, and has `OPTIONAL` other fields.
fn unsuccessful<const OPTIONAL: usize>(session: &mut Session<'_, '_>, per: &mut Per<'_>) -> Result {
    let cause = per.enter::<OPTIONAL>().and_then(|_| cause::ngap(per));
    session.draft.fail(Item::Session(session.id), cause.unwrap_or(None));
    cause.map(drop)
}

fn failed_flows(session: &mut Session<'_, '_>, present: bool, per: &mut Per<'_>) -> Result {
    let fail = |qfi, cause| session.draft.fail(Item::Flow(session.id, qfi), cause);
    per.optional(present, |per| flows::with_causes(per, fail)).map(drop)
}

fn security_result(per: &mut Per<'_>) -> Result {
    per.sequence(|per, []| {
        let (_integrity, _confidentiality) = (per.index(2)?, per.index(2)?);
        Ok(())
    })
}

fn security_indication(per: &mut Per<'_>) -> Result {
    per.sequence(|per, [rate]| {
        let (_integrity, _confidentiality) = (per.index(3)?, per.index(3)?);
        per.optional(rate, |per| per.index(2)).map(drop)
    })
}
