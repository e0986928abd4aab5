//! The flags that pick a subscriber.

use std::fmt;
use std::net::IpAddr;

use crate::domain::{FrameNumber, Imsi, Msisdn, UeAddress};
use crate::message::Body;
use crate::message::sip::Party;
use crate::output::Escaped;
use crate::session::{Seen, Subscriber};

/// Names a subscriber by one of its identities.
///
/// An identity may show late and be forgotten again, so ask of every message, and remember who matched.
/// Several may match: a call has two parties, and an address may be given out again.
#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "selector", multiple = false)]
pub struct Selector {
    /// The subscriber with this IMSI. An MSISDN, address, SIP URI or Call-ID is found here too
    #[arg(long, value_name = "IMSI", value_parser = Wanted::anything)]
    imsi: Option<Wanted>,
    /// The subscriber with this telephone number
    #[arg(long, value_name = "NUMBER", value_parser = Wanted::msisdn)]
    msisdn: Option<Wanted>,
    /// The subscribers who had this IP address
    #[arg(long, value_name = "ADDRESS", value_parser = Wanted::address)]
    address: Option<Wanted>,
    /// The parties to the SIP call with this Call-ID
    #[arg(long, value_name = "CALL-ID", value_parser = Wanted::call_id, allow_hyphen_values = true)]
    call_id: Option<Wanted>,
    /// The subscriber whose message is in this frame
    #[arg(long, value_name = "NUMBER", value_parser = Wanted::frame)]
    frame: Option<Wanted>,
}

impl Selector {
    /// Whether any of the flags was given. If none was, nothing matches.
    pub fn is_given(&self) -> bool {
        self.wanted().is_some()
    }

    /// Whether the subscriber goes by the identity now.
    pub fn matches(&self, subscriber: &Subscriber) -> bool {
        self.wanted().is_some_and(|wanted| wanted.names(subscriber))
    }

    /// Whether the message, and so `seen.subscriber`, is the one meant. A Call-ID or a frame may match a message
    /// that has no subscriber.
    pub fn matches_message(&self, seen: &Seen<'_>) -> bool {
        let Some(wanted) = self.wanted() else { return false };
        let in_call = |id: &str| matches!(&seen.message.body, Body::Sip(sip) if sip.call_id.0.as_str() == id);
        wanted.frame == Some(seen.message.origin.frame)
            || wanted.call_id.as_deref().is_some_and(in_call)
            || seen.subscriber.is_some_and(|subscriber| wanted.names(subscriber))
    }

    /// Whether this is just what was typed. That is how a pseudonym is found.
    pub(super) fn is_spelled(&self, identity: &str) -> bool {
        self.wanted().is_some_and(|wanted| wanted.typed == identity)
    }

    fn wanted(&self) -> Option<&Wanted> {
        [&self.imsi, &self.msisdn, &self.address, &self.call_id, &self.frame].into_iter().flatten().next()
    }
}

/// What was asked for, as it was typed: "001010000000001", "frame 12".
impl fmt::Display for Selector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.wanted().map_or(Ok(()), |wanted| Escaped(&wanted.typed).fmt(f))
    }
}

/// Every identity that the text could be.
#[derive(Clone, Debug, Default)]
struct Wanted {
    typed: String,
    imsi: Option<Imsi>,
    msisdn: Option<Msisdn>,
    address: Option<UeAddress>,
    /// `user@host`.
    name: Option<String>,
    call_id: Option<String>,
    frame: Option<FrameNumber>,
}

impl Wanted {
    fn typed(text: &str) -> Self {
        Self { typed: text.trim().into(), ..Self::default() }
    }

    fn anything(text: &str) -> Result<Self, &'static str> {
        let wanted = Self::call_id(text).map_err(|_| "it is empty")?;
        let (imsi, address) = (Imsi::parse(user(text)), address(text));
        // An IPv4 address would pass for a number with dots in it.
        let msisdn = number(text).filter(|_| address.is_none());
        Ok(Self { imsi, msisdn, address, name: Some(bare(text).into()), ..wanted })
    }

    fn msisdn(text: &str) -> Result<Self, &'static str> {
        Ok(Self { msisdn: Some(number(text).ok_or("a number has 3 to 15 digits")?), ..Self::typed(text) })
    }

    fn address(text: &str) -> Result<Self, &'static str> {
        Ok(Self { address: Some(address(text).ok_or("give a UE's IPv4 or IPv6 address")?), ..Self::typed(text) })
    }

    fn call_id(text: &str) -> Result<Self, &'static str> {
        let id = Some(text.trim()).filter(|id| !id.is_empty()).ok_or("a Call-ID is never empty")?;
        Ok(Self { call_id: Some(id.into()), ..Self::typed(text) })
    }

    fn frame(text: &str) -> Result<Self, &'static str> {
        let number = text.trim().parse().ok().filter(|&number| number > 0).ok_or("frames are numbered from 1")?;
        Ok(Self { frame: Some(FrameNumber(number)), ..Self::typed(&format!("frame {number}")) })
    }

    fn names(&self, subscriber: &Subscriber) -> bool {
        let is_party = |party: &Party| match party {
            Party::Imsi(imsi) => self.imsi == Some(*imsi),
            Party::Number(number) => self.msisdn == Some(*number),
            Party::Name(name) => self.name.as_ref().is_some_and(|wanted| wanted.eq_ignore_ascii_case(name)),
        };
        let mut calls = subscriber.ims.iter().flat_map(|ims| &ims.calls);
        (self.imsi.is_some() && self.imsi == subscriber.imsi)
            || (self.msisdn.is_some() && self.msisdn == subscriber.msisdn)
            || self.address.is_some_and(|address| subscriber.addresses.contains(&address))
            || subscriber.ims_identities().iter().any(is_party)
            || self.call_id.as_deref().is_some_and(|id| calls.any(|call| call.call_id.0.as_str() == id))
    }
}

/// Without the brackets, scheme and parameters of a URI, or the prefix of a SUPI or GPSI.
fn bare(text: &str) -> &str {
    let text = text.trim().trim_start_matches('<').split([';', '>']).next().unwrap_or_default();
    let after = |prefix: &str| {
        let (head, rest) = text.split_at_checked(prefix.len())?;
        head.eq_ignore_ascii_case(prefix).then_some(rest)
    };
    ["imsi-", "imsi ", "msisdn-", "msisdn ", "tel:", "sip:", "sips:"].into_iter().find_map(after).unwrap_or(text)
}

fn user(text: &str) -> &str {
    bare(text).split('@').next().unwrap_or_default()
}

fn number(text: &str) -> Option<Msisdn> {
    Msisdn::parse(user(text).trim_start_matches('+').replace(['-', '.', '(', ')', ' '], ""))
}

fn address(text: &str) -> Option<UeAddress> {
    let host = text.trim().trim_end_matches("/64").trim_matches(['[', ']']);
    UeAddress::new(host.parse::<IpAddr>().ok()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_imsi_is_read_in_each_of_its_spellings() {
        for text in ["001010000000001", " IMSI-001010000000001", "<sip:001010000000001@ims.example;lr>"] {
            assert_eq!(Wanted::anything(text).unwrap().imsi, Imsi::parse("001010000000001"), "{text}");
        }
    }

    #[test]
    fn a_number_is_read_in_each_of_its_spellings() {
        for text in ["15550100", "+1 (555) 01-00", "tel:+15550100;phone-context=x", "msisdn-15550100"] {
            assert_eq!(Wanted::msisdn(text).unwrap().msisdn, Msisdn::parse("15550100"), "{text}");
        }
    }

    #[test]
    fn an_address_is_not_also_a_number() {
        let wanted = Wanted::anything("10.45.0.2").unwrap();
        assert_eq!((wanted.address, wanted.msisdn), (UeAddress::new([10, 45, 0, 2]), None));
        assert_eq!(address("[2001:db8::7]"), address("2001:db8::/64"));
    }
}
