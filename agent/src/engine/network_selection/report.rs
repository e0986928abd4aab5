//! The engine's records, in words.

use std::net::IpAddr;

use serde_json::Value;

use super::access::Verdict;
use super::network::{Network, Offers, Service, Services};
use super::policy::{Policy, UsageType};
use super::table::Changed;
use crate::engine::Severity::{Critical, Info, Warning};
use crate::engine::encoding::{Encode, ngap};
use crate::engine::{Record, Rule};
use crate::session::SubscriberId;

static REROUTE: Rule =
    Rule::action("network-selection/reroute", "Send this UE to a network that offers more of what it needs.");
static MATCHED: Rule =
    Rule::finding("network-selection/matched", Info, "A UE was accepted on one of the best networks for it.");
static SUBOPTIMAL: Rule =
    Rule::finding("network-selection/suboptimal", Warning, "A UE was accepted on a worse network than the best.");
static NO_MATCH: Rule =
    Rule::finding("network-selection/no-match", Warning, "No network offers anything that a UE needs.");
static WITHDRAWN_GRANTED: Rule = Rule::finding(
    "network-selection/withdrawn-granted",
    Critical,
    "A UE was allowed a slice that its network had withdrawn.",
);
static TABLE_CHANGED: Rule =
    Rule::finding("network-selection/table-changed", Info, "A network changed, went away or was throttled.");
static STORM: Rule = Rule::finding("network-selection/storm", Warning, "Too many UEs were rerouted at once.");
static UNVERIFIED: Rule =
    Rule::finding("network-selection/unverified", Info, "A UE's needs, or the networks on offer, are unknown.");

pub static RULES: [&Rule; 8] =
    [&REROUTE, &MATCHED, &SUBOPTIMAL, &NO_MATCH, &WITHDRAWN_GRANTED, &TABLE_CHANGED, &STORM, &UNVERIFIED];

/// Why an access cannot be judged.
#[derive(Clone, Copy, Debug)]
pub enum Unknown {
    Table,
    Holder,
    Loss,
    Request,
    Subscription,
    NothingSubscribed,
    UsageType,
    Unmapped(UsageType),
}

pub fn names(items: impl IntoIterator<Item = impl ToString>) -> Vec<String> {
    items.into_iter().map(|item| item.to_string()).collect()
}

pub fn listed(items: impl IntoIterator<Item = impl ToString>) -> String {
    let names = names(items);
    if names.is_empty() { "nothing".into() } else { names.join(", ") }
}

fn about(rule: &Rule, who: SubscriberId, verdict: &Verdict, text: String) -> Record {
    rule.record(who, text).frames(verdict.frames.iter().copied()).field("needs", names(&verdict.needs))
}

pub fn reroute(who: SubscriberId, verdict: &Verdict, holder: Option<&Network>, best: &Network) -> Record {
    let holder = holder.map_or("a core that names no network".into(), Network::to_string);
    let text = format!(
        "The UE needs {} and is with {holder}. Reroute it to {best}, which serves that better.",
        listed(&verdict.needs)
    );
    about(&REROUTE, who, verdict, text)
        .field("network", best.to_string())
        .encoding(best.set().and_then(ngap::amf_set_id))
}

pub fn matched(who: SubscriberId, verdict: &Verdict, holder: &Network, offer: &Services) -> Record {
    let unserved = names(verdict.needs.difference(offer));
    let how = if unserved.is_empty() {
        "which offers all of it".into()
    } else {
        format!("the best for it, though without {}", listed(&unserved))
    };
    let text = format!("The UE needs {}, and was accepted on {holder}, {how}.", listed(&verdict.needs));
    about(&MATCHED, who, verdict, text).field("network", holder.to_string()).field("unserved", unserved)
}

pub fn suboptimal(
    who: SubscriberId,
    verdict: &Verdict,
    holder: &Network,
    offer: &Services,
    best: &[Network],
) -> Record {
    let unserved = names(verdict.needs.difference(offer));
    let text = format!(
        "The UE needs {}, but was accepted on {holder}, which lacks {}. It would be served better on {}; check how the RAN and the core route it.",
        listed(&verdict.needs),
        listed(&unserved),
        names(best).join(" or ")
    );
    about(&SUBOPTIMAL, who, verdict, text)
        .field("network", holder.to_string())
        .field("best", names(best))
        .field("unserved", unserved)
}

pub fn no_match(who: SubscriberId, verdict: &Verdict, offers: &Offers) -> Record {
    let offered = offers.iter().map(|(network, offer)| format!("{network} offers {}", listed(offer)));
    let text = format!(
        "The UE needs {}, which no network behind its RAN node offers: {}.",
        listed(&verdict.needs),
        names(offered).join("; ")
    );
    about(&NO_MATCH, who, verdict, text)
}

pub fn withdrawn_granted(who: SubscriberId, holder: &Network, slice: &Service) -> Record {
    let text = format!(
        "{holder} allowed the UE slice {slice}, which it had withdrawn from the UE's RAN node. Sessions on that slice will fail."
    );
    WITHDRAWN_GRANTED.record(who, text).field("network", holder.to_string()).field("slice", slice.to_string())
}

/// `by` is what showed the change, and `ran_node` is known unless that was the end of an association.
pub fn table_changed(network: &Network, change: &Changed, by: &str, ran_node: Option<IpAddr>) -> Record {
    let (key, what) = match change {
        Changed::Gone => ("gone", "went away".into()),
        Changed::Throttled => ("throttled", "is throttled, but still competes".into()),
        Changed::Offer { added, dropped } => {
            ("changed", format!("added {} and dropped {}", listed(added), listed(dropped)))
        }
    };
    let place = ran_node.map_or("one RAN node".into(), |address| format!("the RAN node at {address}"));
    TABLE_CHANGED
        .record(None, format!("For {place}, {network} {what} ({by})."))
        .field("network", network.to_string())
        .field("change", key)
        .field("ran_node", ran_node.map_or(Value::Null, |address| address.to_string().into()))
}

pub fn storm(policy: &Policy) -> Record {
    let text = format!(
        "More than {} UEs were rerouted within {}. Check whether a core has just come or gone, and whether the RAN nodes were told.",
        policy.storm_reroutes, policy.storm_window
    );
    STORM.record(None, text)
}

pub fn unverified(who: SubscriberId, unknown: Unknown) -> Record {
    let why = match unknown {
        Unknown::Table => "the capture does not hold the setup of its RAN node's associations".into(),
        Unknown::Holder => "the core that accepted it names no network in the capture".into(),
        Unknown::Loss => "the capture lost messages that may have changed the table or the subscription".into(),
        Unknown::Request => "it requested no slice, or did so under ciphering".into(),
        Unknown::Subscription => "the capture does not hold the UDM's answer".into(),
        Unknown::NothingSubscribed => "it is subscribed to none of the slices that it requested".into(),
        Unknown::UsageType => "the capture does not show its usage type".into(),
        Unknown::Unmapped(usage_type) => format!("its usage type, {}, is not in usage_type_services", usage_type.0),
    };
    UNVERIFIED.record(who, format!("The UE's choice of network cannot be judged: {why}."))
}
