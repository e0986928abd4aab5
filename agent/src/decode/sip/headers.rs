//! The header fields that tell whose a message is, which call it belongs to and which way it has come.

use std::fmt::Write;

use super::syntax::{self, Fields, items, name_addr, parameter, unquoted};
use super::{body, party};
use crate::decode::most;
use crate::domain::{Digest, List, Text, scan};
use crate::message::sip::{CallId, Method, Party, SessionCase, Sip};

/// Real ones are under 100 bytes. A longer one is cut, and told from its like by a digest.
const LONGEST_CALL_ID: usize = 256;

#[derive(Clone, Copy)]
enum Name {
    Via,
    From,
    To,
    CallId,
    Cseq,
    Contact,
    Expires,
    RecordRoute,
    Path,
    Authorization,
    AssertedIdentity,
    PreferredIdentity,
    AssociatedUri,
    CalledParty,
    ServedUser,
    ChargingVector,
    ContentType,
    ContentLength,
}

impl Name {
    /// Its first letter and its length rule out nearly every other name.
    #[inline]
    fn of(name: &[u8]) -> Option<Self> {
        let spelt = |usual: &[u8], known| (name == usual || name.eq_ignore_ascii_case(usual)).then_some(known);
        match (name.first()?.to_ascii_lowercase(), name.len()) {
            (b'v', 1) => Some(Self::Via),
            (b'f', 1) => Some(Self::From),
            (b't', 1) => Some(Self::To),
            (b'i', 1) => Some(Self::CallId),
            (b'm', 1) => Some(Self::Contact),
            (b'c', 1) => Some(Self::ContentType),
            (b'l', 1) => Some(Self::ContentLength),
            (b'v', _) => spelt(b"Via", Self::Via),
            (b'f', _) => spelt(b"From", Self::From),
            (b't', _) => spelt(b"To", Self::To),
            (b'e', _) => spelt(b"Expires", Self::Expires),
            (b'r', _) => spelt(b"Record-Route", Self::RecordRoute),
            (b'a', _) => spelt(b"Authorization", Self::Authorization),
            (b'c', 4) => spelt(b"CSeq", Self::Cseq),
            (b'c', 7) => spelt(b"Call-ID", Self::CallId).or_else(|| spelt(b"Contact", Self::Contact)),
            (b'c', 12) => spelt(b"Content-Type", Self::ContentType),
            (b'c', 14) => spelt(b"Content-Length", Self::ContentLength),
            (b'p', 4) => spelt(b"Path", Self::Path),
            (b'p', 13) => spelt(b"P-Served-User", Self::ServedUser),
            (b'p', 16) => spelt(b"P-Associated-URI", Self::AssociatedUri),
            (b'p', 17) => spelt(b"P-Charging-Vector", Self::ChargingVector)
                .or_else(|| spelt(b"P-Called-Party-ID", Self::CalledParty)),
            (b'p', 19) => spelt(b"P-Asserted-Identity", Self::AssertedIdentity),
            (b'p', 20) => spelt(b"P-Preferred-Identity", Self::PreferredIdentity),
            _ => None,
        }
    }
}

/// The first and last entries of a list that may span several fields.
#[derive(Default)]
struct Ends<'a> {
    top: &'a [u8],
    bottom: &'a [u8],
    count: u8,
}

impl<'a> Ends<'a> {
    fn extend(&mut self, value: &'a [u8]) {
        match scan::find(value, [b',']) {
            None if !value.is_empty() => self.push(value),
            _ => items(value, b',').for_each(|entry| self.push(entry)),
        }
    }

    fn push(&mut self, entry: &'a [u8]) {
        if self.count == 0 {
            self.top = entry;
        }
        self.bottom = entry;
        self.count = self.count.saturating_add(1);
    }
}

/// What cannot be judged until every field has been seen. An absent value is empty.
#[derive(Default)]
pub struct Headers<'a> {
    pub cseq_method: &'a [u8],
    pub content_type: &'a [u8],
    pub body: &'a [u8],
    call_id: &'a [u8],
    vias: Ends<'a>,
    record_routes: Ends<'a>,
    paths: Ends<'a>,
    contact: &'a [u8],
    content_length: Option<u32>,
    preferred: List<&'a [u8], 2>,
    associated: List<&'a [u8], 2>,
}

impl<'a> Headers<'a> {
    /// Reads all that follows the start line, and fills in what each field settles by itself.
    pub fn read(bytes: &'a [u8], sip: &mut Sip) -> Self {
        let mut headers = Self::default();
        let mut fields = Fields::new(bytes);
        for (name, value) in &mut fields {
            if let Some(name) = Name::of(name) {
                headers.read_field(name, value, sip);
            }
        }
        let rest = fields.body();
        headers.body = headers.content_length.and_then(|length| rest.get(..length as usize)).unwrap_or(rest);
        headers
    }

    fn read_field(&mut self, name: Name, value: &'a [u8], sip: &mut Sip) {
        match name {
            Name::Via => self.vias.extend(value),
            Name::From => (sip.from, sip.from_tag) = party_and_tag(value),
            Name::To => (sip.to, sip.to_tag) = party_and_tag(value),
            Name::CallId => self.call_id = value,
            Name::Cseq => {
                let (number, method) = syntax::word(value);
                (sip.cseq, self.cseq_method) = (syntax::number(number).unwrap_or(0), method.trim_ascii());
            }
            Name::Contact if self.contact.is_empty() => self.contact = items(value, b',').next().unwrap_or_default(),
            Name::Expires => sip.expires = syntax::number(value),
            Name::RecordRoute => self.record_routes.extend(value),
            Name::Path => self.paths.extend(value),
            Name::Authorization if sip.private.is_none() => sip.private = private_identity(value),
            Name::AssertedIdentity => add_parties(&mut sip.asserted, value),
            Name::PreferredIdentity if self.preferred.len() < most::PARTIES => self.preferred.push(value),
            Name::AssociatedUri if self.associated.len() < most::PARTIES => self.associated.push(value),
            Name::CalledParty => sip.called = party::of_uri(name_addr(value).0),
            Name::ServedUser => sip.served = served_user(value),
            Name::ChargingVector => {
                sip.charging_id = parameter(value, b';', b"icid-value").and_then(super::charging_id)
            }
            Name::ContentType => self.content_type = value,
            Name::ContentLength => self.content_length = syntax::number(value),
            Name::Contact | Name::Authorization | Name::PreferredIdentity | Name::AssociatedUri => {}
        }
    }

    /// RFC 3261 17.1.3. The method tells a CANCEL from the INVITE whose branch it shares.
    pub fn transaction(&self, cseq: u32) -> Option<Digest> {
        let branch = parameter(self.vias.top, b';', b"branch").unwrap_or_default();
        let method = self.cseq_method.iter().fold(0u64, |sum, byte| sum.rotate_left(7) ^ u64::from(byte | 0x20));
        let numbers = Digest(method).with(cseq);
        (!self.call_id.is_empty()).then(|| numbers.and(self.call_id).and(branch))
    }

    /// A 380 says so in its Contact or in its body (TS 24.229 5.2.10).
    pub fn redirects_to_emergency(&self) -> bool {
        super::is_emergency_urn(name_addr(self.contact).0) || body::tells_of_emergency(self.content_type, self.body)
    }

    /// Fills in the rest, once the method and status are known.
    pub fn settle(&self, sip: &mut Sip) {
        sip.call_id = call_id(self.call_id);
        sip.hops = self.vias.count;
        sip.first_hop = party::address_of_host_port(sent_by(self.vias.bottom));

        let address = |entry: &[u8]| (!entry.is_empty()).then(|| party::address_of_uri(name_addr(entry).0))?;
        sip.top_record_route = address(self.record_routes.top);
        sip.bottom_record_route =
            if self.record_routes.count > 1 { address(self.record_routes.bottom) } else { sip.top_record_route };
        sip.path = address(self.paths.bottom);

        if !self.contact.is_empty() {
            let (contact, parameters) = name_addr(self.contact);
            sip.contact = party::address_of_uri(contact);
            sip.expires =
                parameter(parameters, b';', b"expires").map(unquoted).and_then(syntax::number).or(sip.expires);
        }

        if sip.method == Method::Register && matches!(sip.status, Some(200..300)) {
            sip.asserted.clear();
            self.associated.iter().for_each(|value| add_parties(&mut sip.asserted, value));
        } else if sip.asserted.is_empty() {
            self.preferred.iter().for_each(|value| add_parties(&mut sip.asserted, value));
        }
    }
}

fn party_and_tag(value: &[u8]) -> (Option<Party>, Option<Digest>) {
    let (uri, parameters) = name_addr(value);
    (party::of_uri(uri), parameter(parameters, b';', b"tag").filter(|tag| !tag.is_empty()).map(Digest::of))
}

fn add_parties(parties: &mut List<Party, 1>, value: &[u8]) {
    for party in items(value, b',').filter_map(|entry| party::of_uri(name_addr(entry).0)) {
        if parties.len() < most::PARTIES && !parties.contains(&party) {
            parties.push(party);
        }
    }
}

fn private_identity(credentials: &[u8]) -> Option<Party> {
    let (_scheme, parameters) = syntax::word(credentials);
    let username = unquoted(parameter(parameters, b',', b"username")?);
    party::of_private(username, parameter(parameters, b',', b"realm").map(unquoted).unwrap_or_default())
}

fn served_user(value: &[u8]) -> Option<(Party, Option<SessionCase>)> {
    let (uri, parameters) = name_addr(value);
    let case = match parameter(parameters, b';', b"sescase") {
        Some(case) if case.eq_ignore_ascii_case(b"orig") => Some(SessionCase::Originating),
        Some(case) if case.eq_ignore_ascii_case(b"term") => Some(SessionCase::Terminating),
        _ => None,
    };
    Some((party::of_uri(uri)?, case))
}

/// The host and port in `SIP/2.0/UDP host:port;parameters`, where white space may surround each slash.
fn sent_by(via: &[u8]) -> &[u8] {
    let transport_and_host = syntax::split(syntax::split(via, b'/').1, b'/').1;
    syntax::split(syntax::word(transport_and_host).1, b';').0
}

fn call_id(value: &[u8]) -> CallId {
    let mut text = Text::from_str(&syntax::lossy(value.get(..LONGEST_CALL_ID).unwrap_or(value)));
    if value.len() > LONGEST_CALL_ID {
        // Writing to a string cannot fail.
        let _ = write!(text, "...{}", Digest::of(value));
    }
    CallId(text)
}
