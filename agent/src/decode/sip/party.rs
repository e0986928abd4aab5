//! Who and where a URI names (RFC 3261 19.1, RFC 3966, TS 23.003 13).

use std::borrow::Cow;
use std::net::{IpAddr, Ipv4Addr};

use super::syntax::{self, split, strip_prefix};
use crate::domain::scan;
use crate::domain::{Imsi, Msisdn, Text};
use crate::message::sip::Party;

/// An NAI has at most 253 octets (RFC 7542 2.3), and public identities are no longer in practice.
const LONGEST_NAME: usize = 253;
const LONGEST_IMSI: usize = 15;

/// `None` if the URI names no user: a node, a service, or a caller who withholds the name.
pub fn of_uri(uri: &[u8]) -> Option<Party> {
    if let Some(subscriber) = strip_prefix(uri, b"tel:") {
        return number(&unescaped(split(subscriber, b';').0)?).map(Party::Number);
    }
    let SipUri { user, host, parameters } = SipUri::read(uri)?;
    let (digits, context) = split(user, b';');
    let is_phone = !context.is_empty()
        || syntax::parameter(parameters, b';', b"user").is_some_and(|user| user.eq_ignore_ascii_case(b"phone"));
    if is_phone && let Some(digits) = unescaped(digits) {
        // Some phones mark every numeric user so, their own IMSI too.
        let party = imsi(&digits, host).map(Party::Imsi).or_else(|| number(&digits).map(Party::Number));
        if party.is_some() {
            return party;
        }
    }
    of_user(&unescaped(user)?, host)
}

/// From `user@realm`, or from a user alone and the realm that is given beside it.
pub fn of_private(identity: &[u8], realm: &[u8]) -> Option<Party> {
    // Some phones give their public identity instead.
    if SipUri::read(identity).is_some() {
        return of_uri(identity);
    }
    match split(identity, b'@') {
        (user, []) => of_user(user, realm),
        (user, realm) => of_user(user, realm),
    }
}

fn of_user(user: &[u8], host: &[u8]) -> Option<Party> {
    if let Some(imsi) = imsi(user, host) {
        return Some(Party::Imsi(imsi));
    }
    let number = match user {
        [b'+', ..] => number(user),
        // This is likelier an IMSI in an operator's own domain than a number, but not sure to be.
        _ if user.len() == LONGEST_IMSI => None,
        _ => Msisdn::parse(user),
    };
    number.map(Party::Number).or_else(|| name(user, host).map(Party::Name))
}

fn name(user: &[u8], host: &[u8]) -> Option<Text> {
    // RFC 3323 4.1.1.3 and TS 23.003 13.7: anybody may go by these.
    let withheld = [&b"anonymous"[..], b"unavailable"].iter().any(|word| user.eq_ignore_ascii_case(word))
        || host.eq_ignore_ascii_case(b"anonymous.invalid");
    if withheld || user.is_empty() || user.len() + host.len() > LONGEST_NAME {
        return None;
    }
    let mut name = Text::from_str(&syntax::lossy(user));
    if !host.is_empty() {
        name.push('@');
        let start = name.len();
        name.push_str(&syntax::lossy(host));
        name.as_mut_str()[start..].make_ascii_lowercase();
    }
    Some(name)
}

/// A telephone number, with or without its plus sign and visual separators.
pub fn number(text: &[u8]) -> Option<Msisdn> {
    let text = text.strip_prefix(b"+").unwrap_or(text);
    let digits = text.iter().filter(|byte| !matches!(byte, b'-' | b'.' | b'(' | b')' | b' '));
    Msisdn::parse(text).or_else(|| Msisdn::from_digits(digits.map(|digit| digit.wrapping_sub(b'0'))))
}

/// The user as an IMSI, if the host ends in `mccNNN.3gppnetwork.org` and the user begins with that MCC.
pub fn imsi(user: &[u8], host: &[u8]) -> Option<Imsi> {
    if !matches!(user.len(), 14 | LONGEST_IMSI) || !user[0].is_ascii_digit() {
        return None;
    }
    // The usual spelling needs no search.
    if let Some([.., b'.', b'm', b'c', b'c', a, b, c]) = host.strip_suffix(b".3gppnetwork.org")
        && user.starts_with(&[*a, *b, *c])
    {
        return Imsi::parse(user);
    }
    let mut labels = host.strip_suffix(b".").unwrap_or(host).rsplit(|&byte| byte == b'.');
    let is_3gpp = labels.next()?.eq_ignore_ascii_case(b"org") && labels.next()?.eq_ignore_ascii_case(b"3gppnetwork");
    let mcc = strip_prefix(labels.find(|label| !label.eq_ignore_ascii_case(b"pub"))?, b"mcc")?;
    (is_3gpp && mcc.len() == 3 && user.starts_with(mcc)).then(|| Imsi::parse(user))?
}

/// The host of a SIP URI, if it is an address.
pub fn address_of_uri(uri: &[u8]) -> Option<IpAddr> {
    address(SipUri::read(uri)?.host)
}

/// The host of `host[:port]`, if it is an address.
pub fn address_of_host_port(host_port: &[u8]) -> Option<IpAddr> {
    address(host(host_port))
}

fn address(host: &[u8]) -> Option<IpAddr> {
    match host {
        // A zone means something only to the sender.
        [b'[', reference @ .., b']'] => {
            let address = str::from_utf8(split(reference, b'%').0).ok()?.parse().ok()?;
            Some(IpAddr::V6(address).to_canonical())
        }
        _ => dotted_quad(host).map(IpAddr::V4),
    }
}

/// What the standard library accepts, in a quarter of the time. A message has several.
fn dotted_quad(text: &[u8]) -> Option<Ipv4Addr> {
    let octet = |text: &mut &[u8]| {
        let digit = |byte: u8| u16::from(byte - b'0');
        let value;
        (value, *text) = match **text {
            [a @ b'1'..=b'9', b @ b'0'..=b'9', c @ b'0'..=b'9', ref rest @ ..] => {
                (100 * digit(a) + 10 * digit(b) + digit(c), rest)
            }
            [a @ b'1'..=b'9', b @ b'0'..=b'9', ref rest @ ..] => (10 * digit(a) + digit(b), rest),
            [a @ b'0'..=b'9', ref rest @ ..] => (digit(a), rest),
            _ => return None,
        };
        u8::try_from(value).ok()
    };
    let mut rest = text;
    let mut address = u32::from(octet(&mut rest)?);
    for _ in 0..3 {
        rest = rest.strip_prefix(b".")?;
        address = address << 8 | u32::from(octet(&mut rest)?);
    }
    rest.is_empty().then_some(address.into())
}

/// Without the port. An IPv6 reference keeps its brackets.
fn host(host_port: &[u8]) -> &[u8] {
    match host_port.trim_ascii() {
        reference @ [b'[', ..] => reference.split_inclusive(|&byte| byte == b']').next().unwrap_or_default(),
        other => split(other, b':').0.trim_ascii_end(),
    }
}

struct SipUri<'a> {
    /// Still escaped, and without any password.
    user: &'a [u8],
    host: &'a [u8],
    parameters: &'a [u8],
}

impl<'a> SipUri<'a> {
    fn read(uri: &'a [u8]) -> Option<Self> {
        let rest = strip_prefix(uri, b"sip:").or_else(|| strip_prefix(uri, b"sips:"))?;
        let (user, rest) = match split(rest, b'@') {
            (rest, []) => (&[][..], rest),
            (user_info, rest) => (split(user_info, b':').0, rest),
        };
        let (host_port, parameters) = match scan::find(rest, [b';', b'?']).map(|end| rest.split_at(end)) {
            Some((host_port, [b';', parameters @ ..])) => (host_port, split(parameters, b'?').0),
            Some((host_port, _)) => (host_port, &[][..]),
            None => (rest, &[][..]),
        };
        Some(Self { user, host: host(host_port), parameters })
    }
}

/// With each `%HH` undone. `None` if it is too long to be an identity.
fn unescaped(mut text: &[u8]) -> Option<Cow<'_, [u8]>> {
    if text.len() > 3 * LONGEST_NAME {
        return None;
    }
    if scan::find(text, [b'%']).is_none() {
        return Some(text.into());
    }
    let hex = |digit: &u8| char::from(*digit).to_digit(16).map(|value| value as u8);
    let mut plain = Vec::with_capacity(text.len());
    while let [first, rest @ ..] = text {
        text = rest;
        if let (b'%', [high, low, rest @ ..]) = (first, rest)
            && let (Some(high), Some(low)) = (hex(high), hex(low))
        {
            plain.push(high << 4 | low);
            text = rest;
        } else {
            plain.push(*first);
        }
    }
    Some(plain.into())
}
