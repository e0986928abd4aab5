//! Which network should serve a UE.

use std::net::IpAddr;

use serde_json::json;

use super::access::{Access, Subscription};
use super::decide::{Decision, decide, score};
use super::network::{Network, Offers, Service, Services};
use super::policy::{Mode, Policy, UsageType};
use super::report::{listed, names};
use super::table::Tables;
use crate::domain::{Slice, System};
use crate::engine::AskError;
use crate::engine::ask::{Answer, Question};
use crate::engine::encoding::{Encode, ngap};

pub const FACTS: &[&str] = &[
    "needs",
    "requested_slices",
    "subscribed_slices",
    "usage_type",
    "ran_node",
    "network_services",
    "network",
    "mode",
    "priority",
    "high_priority",
];

/// What the tracker holds of the subscriber.
#[derive(Clone, Copy)]
pub struct Known<'a> {
    pub subscription: Option<&'a Subscription>,
    pub access: Option<&'a Access>,
}

pub fn answer(
    question: &mut Question<'_>,
    ue: Known<'_>,
    tables: &Tables,
    policy: &Policy,
) -> Result<Answer, AskError> {
    let needs = needs(question, ue, policy)?;
    let (mode, priority, high_priority) = policy.ranks(question.imsi);
    let implied = [("priority", Mode::Priority), ("high_priority", Mode::HighPriorityCount)];
    let mode = implied.into_iter().find(|(key, _)| question.has(key)).map_or(mode, |(_, mode)| mode);
    let mode = question.fact_or("mode", None, mode)?;
    let priority = question.fact_or("priority", None, priority.to_vec())?;
    let high_priority = question.fact_or("high_priority", None, high_priority.to_vec())?;
    let ranking = mode.ranking(&priority, &high_priority);

    let link = question.subscriber.and_then(|subscriber| subscriber.radios.last()).map(|radio| radio.link);
    let table = match question.fact::<IpAddr>("ran_node", None)? {
        Some(address) => tables.of_host(address.to_canonical()),
        None => link.and_then(|link| tables.snapshot(link)),
    };
    let is_partial = table.is_some_and(|table| table.partial) && !question.has("network_services");
    let offers = offers(question, table.map(|table| &table.offers), policy)?;
    // An MME with several DCNs holds the UE on the best of them.
    let reached = table.into_iter().flat_map(|table| &table.reach).filter(|reach| Some(reach.link) == link);
    let merit =
        |network: &&Network| needs.as_ref().zip(offers.get(network)).map(|(needs, it)| score(needs, it, ranking));
    let holder = reached.flat_map(|reach| &reach.networks).rev().max_by_key(merit);
    let holder = question.fact("network", holder.cloned())?;

    let Some(needs) = needs else {
        let wanted = "`needs`, `requested_slices` of which one is subscribed, or a `usage_type` in usage_type_services";
        return Ok(Answer::unverified("what the UE needs", wanted));
    };
    let (decision, wants) = (decide(&needs, &offers, ranking), listed(&needs));
    let best = if let Decision::Best(best) = &decision { best.as_slice() } else { &[] };
    let chosen = best.iter().find(|&network| Some(network) == holder.as_ref()).or(best.first());
    let answer = match chosen {
        None if is_partial || offers.is_empty() => {
            return Ok(Answer::unverified("every network behind the UE's RAN node", "`network_services`"));
        }
        None => Answer::new("no-match", format!("The UE needs {wants}, which no network offers.")),
        Some(chosen) if Some(chosen) == holder.as_ref() => Answer::new(
            "matched",
            format!("The UE needs {wants}, and {chosen} is among the best for that. Keep it there."),
        ),
        Some(chosen) => {
            let fields = json!({"needs": names(&needs), "network": chosen.to_string()});
            Answer::new("reroute", format!("The UE needs {wants}. Route it to {chosen}, which serves that best."))
                .action("reroute", fields.encoding(chosen.set().and_then(ngap::amf_set_id)))
        }
    };
    let offer = chosen.and_then(|chosen| offers.get(chosen));
    let unserved = needs.iter().filter(|service| offer.is_none_or(|offer| !offer.contains(service)));
    Ok(answer.detail("best", names(best)).detail("unserved", names(unserved)))
}

/// As they were sent, or else by the slices in 5GS and by the usage type in EPS.
fn needs(question: &mut Question<'_>, ue: Known<'_>, policy: &Policy) -> Result<Option<Services>, AskError> {
    let asked = ue.access.and_then(|access| access.requested.as_ref()).map_or(&[][..], |(slices, _)| slices);
    let seen = (!asked.is_empty()).then(|| asked.iter().map(|it| it.slice).collect());
    let requested: Option<Vec<Slice>> = question.fact("requested_slices", seen)?;
    let seen = ue.subscription.and_then(|it| it.slices.as_ref()).map(|(slices, _)| slices.to_vec());
    let subscribed: Option<Vec<Slice>> = question.fact("subscribed_slices", seen)?;
    let usage_type = question.fact("usage_type", ue.subscription.and_then(|it| it.usage_type).map(|(it, _)| it.0))?;

    let radio = question.subscriber.and_then(|subscriber| subscriber.radios.last());
    let is_eps = !question.has("requested_slices")
        && (question.has("usage_type") || radio.is_none_or(|radio| radio.system == System::Eps));
    // A roamer's slice is subscribed under its home value.
    let at_home = |slice: Slice| asked.iter().find(|it| it.slice == slice).and_then(|it| it.home).unwrap_or(slice);
    let is_subscribed = |slice: &Slice| subscribed.as_ref().is_none_or(|slices| slices.contains(&at_home(*slice)));
    let derived: Option<Services> = match is_eps {
        true => usage_type.and_then(|usage_type| policy.usage_type_services.get(&UsageType(usage_type))).cloned(),
        false => requested.map(|slices| slices.into_iter().filter(is_subscribed).map(Service::from).collect()),
    };
    let needs = question.fact_or("needs", None, derived.unwrap_or_default())?;
    Ok(Some(needs).filter(|needs| !needs.is_empty()))
}

/// Configuration adds services to the networks that were sent, as it does to those that were seen.
fn offers(question: &mut Question<'_>, seen: Option<&Offers>, policy: &Policy) -> Result<Offers, AskError> {
    let mut offers = question.fact("network_services", seen.cloned())?.unwrap_or_default();
    for (network, offer) in &mut offers {
        offer.extend(policy.network_services.get(network).into_iter().flatten().cloned());
    }
    Ok(offers)
}
