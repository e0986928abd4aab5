//! What a request's target, a Location and a callback URI say (TS 29.501 4.4).

use std::borrow::Cow;
use std::net::{IpAddr, SocketAddr};
use std::ops::Range;

use crate::domain::{Digest, List};
use crate::message::sbi::Sbi;

use super::identity;
use super::json::Value;
use crate::decode::most;
use crate::domain::scan::{self, split_once};

/// Of a path, as far as it is read. The longest in the standard, with a concealed SUCI, takes about 200 bytes.
const LONGEST_PATH: usize = 1024;
const LONGEST_SHOWN: usize = 160;
const LONGEST_SERVICE: usize = 40;

/// The prefixes of a path that may name a resource: from API name, version and one more, down to a depth that no
/// resource exceeds.
const RESOURCE_DEPTHS: std::ops::RangeInclusive<usize> = 3..=12;

/// Collections whose members each belong to one subscriber.
const PERSONAL_COLLECTIONS: [&[u8]; 8] = [
    b"sm-contexts",
    b"pdu-sessions",
    b"ue-authentications",
    b"policies",
    b"sm-policies",
    b"app-sessions",
    b"pcfBindings",
    b"chargingdata",
];

/// Collections whose members are named by SUPI.
const SUPI_COLLECTIONS: [&[u8]; 3] = [b"subscription-data", b"ues", b"ue-contexts"];

pub struct Target<'a> {
    /// Without escapes or a final slash.
    path: Cow<'a, [u8]>,
    query: &'a [u8],
    /// Where the API's name is in the path, and each segment of the resource.
    api: Option<Range<usize>>,
    resource: List<Range<u16>, 12>,
}

impl<'a> Target<'a> {
    pub fn new(target: &'a [u8]) -> Self {
        let (path, query) = split_once(target, b'?').unwrap_or((target, &[]));
        let path = &path[..path.len().min(LONGEST_PATH)];
        let path = unescape(path.strip_suffix(b"/").filter(|rest| !rest.is_empty()).unwrap_or(path));
        let (mut api, mut resource) = (None, List::new());
        let (mut previous, mut start) = (0..0, 0);
        while start < path.len() {
            let end = scan::find(&path[start..], [b'/']).map_or(path.len(), |length| start + length);
            // The API's name is the segment before the version; a deployment may put a prefix before both.
            let is_version = matches!(&path[start..end], [b'v', b'0'..=b'9', ..] | b"callback");
            if api.is_none() && is_version && scan::find(&path[previous.clone()], [b'-']).is_some() {
                api = Some(previous);
                resource.clear();
            } else if end > start {
                resource.push(start as u16..end as u16);
            }
            (previous, start) = (start..end, end + 1);
        }
        Self { path, query, api, resource }
    }

    pub fn path(&self) -> &[u8] {
        &self.path
    }

    /// The API's name, or nothing.
    pub fn service(&self) -> &[u8] {
        self.api.clone().map_or(&[], |name| &self.path[name])
    }

    /// The segments after the API's version; all of them if there is none.
    pub fn resource(&self) -> impl DoubleEndedIterator<Item = &[u8]> + Clone {
        self.resource.iter().map(|segment| &self.path[segment.start.into()..segment.end.into()])
    }

    pub fn is_repository(&self) -> bool {
        self.service().starts_with(b"nnrf-") || self.path.ends_with(b"/oauth2/token")
    }

    /// Fills in what a request's target tells.
    pub fn describe(&self, sbi: &mut Sbi) {
        sbi.service = self.api.as_ref().map(|_| identity::shown(self.service(), LONGEST_SERVICE));
        sbi.path = Some(identity::shown(&self.path, LONGEST_SHOWN));
        self.note_identities(sbi);
        self.note_query(sbi);
        if !self.is_repository() {
            for (depth, end) in scan::places(&self.path, b'/').enumerate() {
                if RESOURCE_DEPTHS.contains(&depth) {
                    sbi.addressed.push(Digest::of(&self.path[..end]));
                }
            }
            sbi.addressed.push(Digest::of(&self.path));
            sbi.addressed.reverse();
        }
    }

    fn note_identities(&self, sbi: &mut Sbi) {
        // UDM's resources start with the subscriber.
        let mut supi_is_next = self.service().starts_with(b"nudm-");
        for segment in self.resource() {
            if supi_is_next {
                identity::note_supi(segment, sbi)
            } else {
                identity::note(segment, sbi)
            }
            supi_is_next = SUPI_COLLECTIONS.contains(&segment);
        }
    }

    fn note_query(&self, sbi: &mut Sbi) {
        let repository = self.is_repository();
        for (name, value) in scan::pieces(self.query, b'&').filter_map(|pair| split_once(pair, b'=')) {
            match name {
                b"supi" => identity::note_supi(&unescape(value), sbi),
                b"gpsi" | b"ue-id" => identity::note(&unescape(value), sbi),
                _ if repository => {}
                b"ipv4Addr" | b"ipv6Prefix" if self.service() == b"nbsf-management" => {
                    identity::note_address(&unescape(value), sbi);
                }
                b"dnn" => sbi.dnn = identity::dnn(&unescape(value)),
                b"single-nssai" | b"snssai" => sbi.slice = identity::slice(Value::new(&unescape(value))),
                _ => {}
            }
        }
    }

    /// Whether a segment looks like the reference of one context, as a callback that all subscribers share has none.
    fn has_reference(&self) -> bool {
        self.resource().any(|segment| match segment {
            [b'v' | b'n' | b'N', b'0'..=b'9'] | b"n1n2" | b"n1-n2" => false,
            [.., b'0'..=b'9'] => true,
            _ => segment.iter().filter(|byte| byte.is_ascii_digit()).count() >= 4,
        })
    }
}

/// Fills in what a Location tells. A bare reference is taken as a member of `collection`. The resource is announced
/// if the request was `personal`, or if its kind is.
pub fn describe_location(location: &[u8], collection: &[u8], personal: bool, sbi: &mut Sbi) {
    let joined: List<u8, 128>;
    let (host, target) = match split_host(location) {
        Some(found) => found,
        None if collection.is_empty() => return,
        None => {
            joined = [collection, b"/", location].into_iter().flatten().copied().collect();
            (None, joined.as_slice())
        }
    };
    let target = Target::new(target);
    if target.is_repository() || target.path() == collection {
        return;
    }
    target.note_identities(sbi);
    let member = target.resource().rev().skip(1).any(|segment| PERSONAL_COLLECTIONS.contains(&segment));
    if member || (personal || sbi.imsi.is_some()) && target.has_reference() {
        announce(&target, host, sbi);
    }
}

/// Announces a callback or link in a message about one subscriber.
pub fn announce_callback(uri: &[u8], sbi: &mut Sbi) {
    if let Some((host, target)) = split_host(uri) {
        let target = Target::new(target);
        if target.has_reference() && !target.is_repository() {
            announce(&target, host, sbi);
        }
    }
}

fn announce(target: &Target<'_>, host: Option<IpAddr>, sbi: &mut Sbi) {
    let resource = (Digest::of(target.path()), host);
    if sbi.announced.len() < most::ANNOUNCED && !sbi.announced.contains(&resource) {
        sbi.announced.push(resource);
    }
}

/// The host, if it is an address, and the path. Some cores leave the scheme out. `None` if there is no path.
fn split_host(uri: &[u8]) -> Option<(Option<IpAddr>, &[u8])> {
    let rest = uri.strip_prefix(b"http://").or_else(|| uri.strip_prefix(b"https://")).unwrap_or(uri);
    let (authority, path) = rest.split_at(scan::find(rest, [b'/'])?);
    let host = str::from_utf8(authority).ok().and_then(|text| {
        text.parse::<SocketAddr>().map(|end| end.ip()).or_else(|_| text.trim_matches(['[', ']']).parse()).ok()
    });
    Some((host.filter(|host| !host.is_unspecified()), path))
}

fn unescape(mut text: &[u8]) -> Cow<'_, [u8]> {
    if scan::find(text, [b'%']).is_none() {
        return text.into();
    }
    let mut plain = Vec::with_capacity(text.len());
    while let Some(&byte) = text.split_off_first() {
        let escaped = text.first_chunk().filter(|_| byte == b'%').and_then(|&pair| identity::hex_byte(pair));
        plain.push(escaped.unwrap_or(byte));
        text = &text[if escaped.is_some() { 2 } else { 0 }..];
    }
    plain.into()
}
