//! Which subscriber a question is about.

use std::net::IpAddr;

use serde_json::{Map, Value};

use super::{AskError, Question};
use crate::decode::party_named;
use crate::domain::{Imsi, Msisdn, UeAddress};
use crate::message::sip::Party;
use crate::session::{Sessions, Subscriber};

/// In order of trust.
pub const KEYS: [&str; 4] = ["imsi", "msisdn", "identity", "address"];

/// The first key that names somebody known counts, unless that one has another IMSI than was sent.
pub fn find<'a>(
    sent: &Map<String, Value>,
    sessions: &'a Sessions,
) -> Result<(Option<Imsi>, Option<&'a Subscriber>), AskError> {
    let imsi = read(sent, "imsi", "an IMSI in quotes, as in \"001010000000001\"", |text| {
        Imsi::parse(text.strip_prefix("imsi-").unwrap_or(text))
    })?;
    let msisdn = read(sent, "msisdn", "a number in quotes, as in \"+12025550101\"", number)?;
    // A caller may be anonymous, which is no mistake of the asker's.
    let identity = read(sent, "identity", "a URI in quotes", |text| Some(party_named(text)))?.flatten();
    let address = read(sent, "address", "an IP address in quotes, as in \"203.0.113.7\"", address)?;

    let imsi = imsi.or(if let Some(Party::Imsi(imsi)) = identity { Some(imsi) } else { None });
    let parties = [imsi.map(Party::Imsi), msisdn.map(Party::Number), identity];
    let by_party = parties.iter().flatten().filter_map(|party| sessions.by_party(party));
    let by_address = address.and_then(UeAddress::new).and_then(|address| sessions.by_address(address));
    let subscriber = by_party.chain(by_address).find(|it| imsi.zip(it.imsi).is_none_or(|(sent, own)| sent == own));
    Ok((imsi.or(subscriber.and_then(|subscriber| subscriber.imsi)), subscriber))
}

fn read<T>(
    sent: &Map<String, Value>,
    key: &str,
    form: &str,
    parse: impl Fn(&str) -> Option<T>,
) -> Result<Option<T>, AskError> {
    match sent.get(key).map(|value| value.as_str().map(str::trim).and_then(parse)) {
        Some(None) => Question::refuse(key, format!("write {form}")),
        parsed => Ok(parsed.flatten()),
    }
}

fn number(text: &str) -> Option<Msisdn> {
    let digits = ["tel:", "msisdn-"].iter().find_map(|prefix| text.strip_prefix(prefix)).unwrap_or(text);
    if let Party::Number(number) = party_named(&format!("tel:{digits}"))? { Some(number) } else { None }
}

/// Also as SIP writes IPv6, in brackets, and as records do, with a prefix length.
fn address(text: &str) -> Option<IpAddr> {
    text.trim_end_matches("/64").trim_matches(['[', ']']).parse().ok()
}
