//! The AVPs that name the subscriber and its session.
//!
//! A wrong identity would merge two people, so a doubtful one is left out.

use std::net::IpAddr;

use super::avp::{self, Avps};
use crate::decode::most;
use crate::decode::sip::party;
use crate::domain::{Apn, Imsi, Msisdn, UeAddress};
use crate::message::diameter::{Application, Diameter};
use crate::message::sip::Party;

/// Subscription-Id-Type (RFC 8506 8.47).
const END_USER_E164: u32 = 0;
const END_USER_IMSI: u32 = 1;
const END_USER_SIP_URI: u32 = 2;
const END_USER_NAI: u32 = 3;
const END_USER_PRIVATE: u32 = 4;

pub fn read_group(diameter: &mut Diameter, group: &[u8]) {
    Avps::new(group).for_each(|(code, value)| read(diameter, code, value));
}

/// Most AVPs are none of these, and then cost no call.
#[inline(always)]
pub fn read(diameter: &mut Diameter, code: avp::Code, value: &[u8]) {
    match code {
        avp::USER_NAME => read_user_name(diameter, text(value)),
        avp::IMSI => add_imsi(diameter, Imsi::parse(text(value))),
        avp::SUBSCRIPTION_ID => read_subscription_id(diameter, value),
        avp::PUBLIC_IDENTITY => add_party(diameter, party::of_uri(text(value))),
        // Some nodes write the number as text, which is then too long to be taken for TBCD.
        avp::MSISDN => add_msisdn(diameter, Msisdn::from_tbcd(value).or_else(|| party::number(text(value)))),
        avp::FRAMED_IP_ADDRESS | avp::PDP_ADDRESS => add_address(diameter, address(value)),
        avp::FRAMED_IPV6_PREFIX => add_address(diameter, prefix(value)),
        avp::CALLED_STATION_ID | avp::SERVICE_SELECTION if diameter.apn.is_none() => diameter.apn = apn(value),
        _ => {}
    }
}

/// Once every AVP is read: takes the IMSI from a public identity if need be, and drops those of other SIMs.
pub fn settle(diameter: &mut Diameter) {
    let mut named = diameter.parties.iter().filter_map(|party| match party {
        Party::Imsi(imsi) => Some(*imsi),
        _ => None,
    });
    // A profile that several SIMs share names them all, and so none.
    let only = named.next().filter(|&first| named.all(|other| other == first));
    let imsi = diameter.imsi.or(only);
    diameter.imsi = imsi;
    diameter.parties.retain(|party| !matches!(party, Party::Imsi(other) if Some(*other) != imsi));
}

pub fn add_imsi(diameter: &mut Diameter, imsi: Option<Imsi>) {
    diameter.imsi = diameter.imsi.or(imsi);
}

pub fn add_msisdn(diameter: &mut Diameter, msisdn: Option<Msisdn>) {
    diameter.msisdn = diameter.msisdn.or(msisdn);
}

pub fn add_party(diameter: &mut Diameter, party: Option<Party>) {
    if let Some(party) = party
        && diameter.parties.len() < most::PARTIES
        && !diameter.parties.contains(&party)
    {
        diameter.parties.push(party);
    }
}

/// An IMPI, which outranks the public identities in saying whose SIM this is.
pub fn add_private(diameter: &mut Diameter, identity: &[u8]) {
    const LONGEST_IMSI: usize = 15;
    let bare_imsi = Imsi::parse(identity).filter(|_| identity.len() == LONGEST_IMSI);
    let party = bare_imsi.map(Party::Imsi).or_else(|| party::of_private(identity, b""));
    if let Some(Party::Imsi(imsi)) = party {
        add_imsi(diameter, Some(imsi));
    }
    add_party(diameter, party);
}

fn read_user_name(diameter: &mut Diameter, name: &[u8]) {
    match diameter.application {
        Application::Cx | Application::Sh => add_private(diameter, name),
        Application::S6a | Application::Sgd | Application::Other => {
            add_imsi(diameter, Imsi::parse(name).or_else(|| imsi_of_nai(name)));
        }
        // Here it may be the login of an APN, which all its users share.
        Application::Base | Application::Gx | Application::Gy | Application::Rx => {
            add_imsi(diameter, imsi_of_nai(name))
        }
    }
}

/// From an NAI in a 3GPP realm, where a digit for the EAP method may precede the IMSI (TS 23.003 19.3.2).
fn imsi_of_nai(nai: &[u8]) -> Option<Imsi> {
    let (user, realm) = nai.split_at(memchr::memchr(b'@', nai)?);
    party::imsi(user, realm).or_else(|| match user {
        [b'0' | b'1' | b'6', imsi @ ..] => party::imsi(imsi, realm),
        _ => None,
    })
}

fn read_subscription_id(diameter: &mut Diameter, group: &[u8]) {
    let Some(data) = avp::find(group, avp::SUBSCRIPTION_ID_DATA).map(text) else { return };
    // A P-CSCF may put a URI under any type.
    if let Some(party) = party::of_uri(data) {
        return add_party(diameter, Some(party));
    }
    match avp::find_number(group, avp::SUBSCRIPTION_ID_TYPE) {
        Some(END_USER_E164) => add_msisdn(diameter, party::number(data)),
        Some(END_USER_IMSI | END_USER_NAI) if data.contains(&b'@') => add_imsi(diameter, imsi_of_nai(data)),
        Some(END_USER_IMSI) => add_imsi(diameter, Imsi::parse(data)),
        Some(END_USER_SIP_URI) if data.contains(&b'@') => add_party(diameter, party::of_private(data, b"")),
        Some(END_USER_PRIVATE) => add_imsi(diameter, imsi_of_nai(data)),
        _ => {}
    }
}

/// Without the spaces and the terminating zero that some senders leave in.
fn text(value: &[u8]) -> &[u8] {
    value.split(|&byte| byte == 0).next().unwrap_or_default().trim_ascii()
}

/// Text by the standard, but some gateways pass on the labels that GTP gave them.
fn apn(value: &[u8]) -> Option<Apn> {
    match text(value) {
        [] => None,
        _ if value.first().is_some_and(u8::is_ascii_control) => Some(Apn::from_labels(value)),
        name => Some(Apn::new(&String::from_utf8_lossy(name))),
    }
}

fn add_address(diameter: &mut Diameter, address: Option<IpAddr>) {
    if let Some(address) = address.and_then(UeAddress::new)
        && diameter.addresses.len() < most::ADDRESSES
        && !diameter.addresses.contains(&address)
    {
        diameter.addresses.push(address);
    }
}

/// The bare octets of RFC 7155, the same behind an address family, or text.
fn address(value: &[u8]) -> Option<IpAddr> {
    match *value {
        // RFC 7155 4.4.10.5.1: these two leave the choice of address to the user or the gateway.
        [255, 255, 255, 254 | 255] => None,
        [a, b, c, d] | [0, 1, a, b, c, d] => Some([a, b, c, d].into()),
        [0, 2, ref v6 @ ..] if v6.len() == 16 => <[u8; 16]>::try_from(v6).ok().map(IpAddr::from),
        _ => str::from_utf8(text(value)).ok().and_then(|text| text.parse().ok()).or_else(|| {
            let v6 = <[u8; 16]>::try_from(value).ok()?;
            Some(v6.into())
        }),
    }
}

/// A reserved octet, the length in bits and only as many octets as that needs (RFC 3162 2.3), or a bare address.
fn prefix(value: &[u8]) -> Option<IpAddr> {
    /// No routable address begins with less, and no sender is known to put more in the reserved octet.
    const FIRST_UNICAST_OCTET: u8 = 0x20;
    let [reserved, _length, octets @ ..] = value else { return None };
    if *reserved >= FIRST_UNICAST_OCTET {
        return address(value).filter(IpAddr::is_ipv6);
    }
    let mut whole = [0; 16];
    whole.get_mut(..octets.len())?.copy_from_slice(octets);
    Some(whole.into())
}
