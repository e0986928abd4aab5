//! The lists of QoS flows, and their tunnels, within NGAP's transfers.
//!
//! PER gives an item no length, so reaching the next flow means reading all of this one's parameters.

use crate::decode::ran::cause;
use crate::decode::ran::per::{Per, Result};
use crate::domain::{Qfi, Tunnel};
use crate::message::Cause;
use crate::message::ran::Resource;

/// maxnoofQosFlows.
const FLOWS: u64 = 64;

/// UPTransportLayerInformation.
pub fn tunnel(per: &mut Per<'_>) -> Result<Option<Tunnel>> {
    let extension = per.bit()?;
    if extension { per.field().map(|_| None) } else { per.sequence(|per, []| per.tunnel()) }
}

fn qfi(per: &mut Per<'_>) -> Result<Qfi> {
    per.id(63).map(Qfi)
}

/// A list whose items hold a QFI and nothing else.
pub fn plain(resource: &mut Resource, per: &mut Per<'_>) -> Result {
    per.list(FLOWS, |per| per.sequence(|per, []| qfi(per)).map(|qfi| resource.flows.insert(qfi)))
}

/// A list whose items hold a QFI and perhaps an ENUMERATED of `values`.
fn marked(resource: &mut Resource, values: u32, per: &mut Per<'_>) -> Result {
    per.list(FLOWS, |per| {
        per.sequence(|per, [mark]| {
            resource.flows.insert(qfi(per)?);
            per.optional(mark, |per| per.index(values)).map(drop)
        })
    })
}

/// QosFlowListWithDataForwarding.
pub fn admitted(resource: &mut Resource, per: &mut Per<'_>) -> Result {
    marked(resource, 1, per)
}

/// QosFlowPerTNLInformation. The first tunnel stands for the session.
pub fn of_tunnel(resource: &mut Resource, per: &mut Per<'_>) -> Result {
    per.sequence(|per, []| {
        resource.tunnel = resource.tunnel.or(tunnel(per)?);
        marked(resource, 2, per)
    })
}

/// QosFlowPerTNLInformationList.
pub fn of_additional_tunnels(resource: &mut Resource, per: &mut Per<'_>) -> Result {
    per.list(3, |per| per.sequence(|per, []| of_tunnel(resource, per)))
}

/// QosFlowListWithCause.
pub fn with_causes(per: &mut Per<'_>, mut visit: impl FnMut(Qfi, Option<Cause>)) -> Result {
    per.list(FLOWS, |per| {
        let (qfi, cause) = per.sequence(|per, []| Ok((qfi(per)?, cause::ngap(per)?)))?;
        visit(qfi, cause);
        Ok(())
    })
}

/// QosFlowNotifyList, which only says whether guarantees are being met.
pub fn skip_notified(per: &mut Per<'_>) -> Result {
    per.list(FLOWS, |per| per.sequence(|per, []| qfi(per).and_then(|_| per.index(2)).map(drop)))
}

/// QosFlowSetupRequestList.
pub fn to_set_up(resource: &mut Resource, per: &mut Per<'_>) -> Result {
    per.list(FLOWS, |per| per.sequence(|per, [bearer]| requested(resource, [true, bearer], per)))
}

/// QosFlowAddOrModifyRequestList.
pub fn to_add_or_modify(resource: &mut Resource, per: &mut Per<'_>) -> Result {
    per.list(FLOWS, |per| per.sequence(|per, present| requested(resource, present, per)))
}

/// The 5QI of the first flow that has one stands for the request.
fn requested(resource: &mut Resource, [parameters, bearer]: [bool; 2], per: &mut Per<'_>) -> Result {
    resource.flows.insert(qfi(per)?);
    resource.qci = resource.qci.or(per.optional(parameters, five_qi)?.flatten());
    per.optional(bearer, |per| per.id(15)).map(drop)
}

/// QosFlowLevelQosParameters.
fn five_qi(per: &mut Per<'_>) -> Result<Option<u8>> {
    per.sequence(|per, [guaranteed, reflective, additional]| {
        let five_qi = match per.integer(0, 2)? {
            0 => standardised_characteristics(per)?,
            1 => dynamic_characteristics(per)?,
            _ => per.field().map(|_| None)?,
        };
        let _priority_and_preemption = per.sequence(|per, []| Ok((per.bits(4)?, per.index(2)?, per.index(2)?)))?;
        per.optional(guaranteed, skip_guarantees)?;
        per.optional(reflective, |per| per.index(1))?;
        per.optional(additional, |per| per.index(1))?;
        Ok(five_qi)
    })
}

fn standardised_characteristics(per: &mut Per<'_>) -> Result<Option<u8>> {
    per.sequence(|per, [priority, window, burst]| {
        let five_qi = per.id(255)?;
        per.optional(priority, |per| per.extensible(1, 127))?;
        per.optional(window, |per| per.extensible(0, 4095))?;
        per.optional(burst, |per| per.extensible(0, 4095))?;
        Ok(Some(five_qi))
    })
}

fn dynamic_characteristics(per: &mut Per<'_>) -> Result<Option<u8>> {
    per.sequence(|per, [named, delay_critical, window, burst]| {
        let (_priority, _delay_budget) = (per.extensible(1, 127)?, per.extensible(0, 1023)?);
        let _error_rate = per.sequence(|per, []| Ok((per.extensible(0, 9)?, per.extensible(0, 9)?)))?;
        let five_qi = per.optional(named, |per| per.id(255))?;
        per.optional(delay_critical, |per| per.index(2))?;
        per.optional(window, |per| per.extensible(0, 4095))?;
        per.optional(burst, |per| per.extensible(0, 4095))?;
        Ok(five_qi)
    })
}

/// GBR-QosInformation.
fn skip_guarantees(per: &mut Per<'_>) -> Result {
    const HIGHEST_BIT_RATE: u64 = 4_000_000_000_000;
    per.sequence(|per, [notification, downlink_loss, uplink_loss]| {
        (0..4).try_for_each(|_| per.extensible(0, HIGHEST_BIT_RATE).map(drop))?;
        per.optional(notification, |per| per.index(1))?;
        per.optional(downlink_loss, |per| per.extensible(0, 1000))?;
        per.optional(uplink_loss, |per| per.extensible(0, 1000)).map(drop)
    })
}
