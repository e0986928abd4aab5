//! One subscriber, by any of its names.

use std::net::IpAddr;

use super::ask::View;
use super::problem::Problem;
use crate::domain::{Imsi, Msisdn, UeAddress};
use crate::message::sip::Party;
use crate::output;
use crate::session::{Sessions, Subscriber};

/// The `subscriber` record as it stands now.
pub fn record(id: &str, view: &View<'_>) -> Result<String, Problem> {
    let sessions = view.state.sessions;
    let behind = view.pseudonyms.imsi_behind(id).and_then(|imsi| sessions.by_party(&Party::Imsi(imsi)));
    let subscriber = behind.or_else(|| find(id, sessions)).ok_or_else(|| {
        Problem::not_found("no subscriber is held under that IMSI, number, UE address or IMS identity")
    })?;
    Ok(output::subscriber_json(subscriber, view.pseudonyms))
}

fn find<'a>(id: &str, sessions: &'a Sessions) -> Option<&'a Subscriber> {
    let by_imsi = |digits: &str| sessions.by_party(&Party::Imsi(Imsi::parse(digits)?));
    let by_number = |digits: &str| sessions.by_party(&Party::Number(Msisdn::parse(digits.trim_start_matches('+'))?));
    if let Ok(address) = id.trim_end_matches("/64").parse::<IpAddr>() {
        return sessions.by_address(UeAddress::new(address)?);
    }
    if let Some(digits) = id.strip_prefix("imsi-") {
        return by_imsi(digits);
    }
    if let Some(digits) = id.strip_prefix("msisdn-").or(id.strip_prefix("tel:")) {
        return by_number(digits);
    }
    let name = id.strip_prefix("sip:").unwrap_or(id);
    let (user, host) = name.split_at(name.find('@').unwrap_or(name.len()));
    let by_name = || sessions.by_party(&Party::Name(format!("{user}{}", host.to_ascii_lowercase()).as_str().into()));
    by_imsi(user).or_else(|| by_number(user)).or_else(by_name)
}
