//! Tells SBI from every other use of HTTP, and delivers only SBI.

use std::borrow::Cow;
use std::io::Read;

use flate2::bufread::GzDecoder;
use memchr::memmem;

use crate::domain::{List, Protocol, Undecoded, scan};
use crate::transport::stream::framer::LARGEST_MESSAGE;
use crate::transport::stream::header::Side;
use crate::transport::stream::hint::Hint;
use crate::transport::stream::report::Report;
use crate::transport::{Content, Http, HttpStart};

use super::Version;
use super::message::{GZIP_MAGIC, Message, Role, starts_sbi_body};

/// An API's name starts with "n" and its network function (TS 29.510 6.1.6.3.11).
const FUNCTIONS: [&str; 34] = [
    "amf", "smf", "udm", "udr", "nrf", "ausf", "pcf", "bsf", "nssf", "chf", "nef", "smsf", "scp", "sepp", "32c", "32f",
    "upf", "lmf", "gmlc", "5g", "nwdaf", "udsf", "ucmf", "hss", "af", "nssaaf", "nsacf", "dccf", "easdf", "mbsmf",
    "tsctsf", "aanf", "soraf", "spaf",
];

/// One of these is in nearly every SBI body that says something of a subscriber or a network function.
const TELLTALES: [&str; 23] = [
    "\"supi",
    "\"imsi-",
    "\"suci-",
    "\"nfInstance",
    "\"nfStatus",
    "\"nfType\"",
    "\"pduSession",
    "\"sNssai",
    "ingleNssai",
    "\"nsiInformation\"",
    "\"servingNetwork",
    "\"guami\"",
    "\"resStar\"",
    "\"authType\"",
    "\"resourceStatus\"",
    "\"deregReason\"",
    "\"upCnxState\"",
    "\"hoState\"",
    "\"targetMmeCap\"",
    "\"ueEpsPdnConnection\"",
    "\"smPolicyDecision\"",
    "/nnrf-",
    "vnd.3gpp.",
];

/// How much of a body is searched for telltales.
const SEARCHED: usize = 2048;

/// JSON shrinks by a factor of thirty at best. The bound keeps the work in proportion to the capture.
const MOST_EXPANSION: usize = 100;

/// Refused requests that are remembered, so as to refuse their responses too.
const MOST_REFUSED: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Use {
    Unsettled,
    Sbi,
    Web,
}

pub struct Gate {
    pub version: Version,
    hint: Hint,
    settled: Use,
    refused: List<u32, 4>,
}

impl Gate {
    pub fn new(version: Version, hint: Hint) -> Self {
        Self { version, hint, settled: Use::Unsettled, refused: List::new() }
    }

    pub fn is_sbi(&self) -> bool {
        self.settled == Use::Sbi
    }

    pub fn is_web(&self) -> bool {
        self.settled == Use::Web
    }

    pub fn protocol(&self) -> Option<Protocol> {
        self.is_sbi().then_some(Protocol::Sbi)
    }

    /// Settles what a path alone can, before the message is whole.
    pub fn note_path(&mut self, path: Option<&[u8]>) {
        if !self.is_sbi() && path.is_some_and(is_sbi_path) {
            self.settled = Use::Sbi;
        }
    }

    /// The connection has left HTTP for another protocol.
    pub fn note_departure(&mut self) {
        self.settled = Use::Web;
    }

    /// Delivers a message from `side`, if it is SBI. `body` is its own, or stands in for an empty one.
    pub fn deliver(&mut self, message: &Message, body: &[u8], side: Side, report: &mut Report<'_>) {
        let is_request = message.role == Some(Role::Request);
        if !is_request && let Some(index) = self.refused.iter().position(|&refused| refused == message.exchange) {
            self.refused.remove(index);
            return;
        }
        let (body, fault) = if body.starts_with(&GZIP_MAGIC) { gunzip(body) } else { (body.into(), None) };
        if !self.admits(message, &body) {
            return self.refuse(message, &body);
        }
        self.settled = Use::Sbi;
        let report = &mut report.at(side, message.stamp);
        if let Some(reason) = message.damage.or(fault) {
            report.count(reason, Some(Protocol::Sbi));
        }
        let start = if is_request {
            HttpStart::Request { method: message.method(), path: message.path() }
        } else {
            HttpStart::Response { status: message.status }
        };
        let (content_type, location) = (message.content_type(), message.location());
        report.deliver(Content::Http(Http { exchange: message.exchange, start, content_type, location, body: &body }));
    }

    fn admits(&self, message: &Message, body: &[u8]) -> bool {
        // A callback may have any path, but it never merely reads.
        let reads = matches!(message.method(), Some(b"GET" | b"HEAD" | b"OPTIONS"));
        if self.is_sbi() && !reads || message.path().or(message.location()).is_some_and(is_sbi_path) {
            return true;
        }
        if self.hint.tunnelled && !self.is_sbi() {
            return false;
        }
        if message.has_sbi_header {
            return true;
        }
        let (hinted, two) = (self.hint.protocol == Some(Protocol::Sbi), self.version == Version::Two);
        let dedicated = hinted && !self.hint.web;
        let structured = starts_sbi_body(body);
        match message.path() {
            Some(path) if reads => dedicated && has_api_name(path, |_| true),
            _ if self.is_sbi() || structured && (hinted || two) && has_telltale(body) => true,
            Some(_) => dedicated && two && structured,
            None if structured => dedicated || hinted && two,
            None => body.is_empty() && !is_grpc(message) && (dedicated || hinted && reads),
        }
    }

    fn refuse(&mut self, message: &Message, body: &[u8]) {
        if message.role == Some(Role::Request) {
            if self.refused.len() == MOST_REFUSED {
                self.refused.remove(0);
            }
            self.refused.push(message.exchange);
        }
        let is_web = match self.version {
            Version::One => message.path().is_some() || !body.is_empty() && !starts_sbi_body(body),
            // Its header tables would be lost, so it is given up only when there is no doubt.
            Version::Two => is_grpc(message) || self.hint.tunnelled && message.path().is_some(),
        };
        if is_web && !self.is_sbi() {
            self.settled = Use::Web;
        }
    }
}

/// Whether a path or URI names an API of a network function: `{apiRoot}/{apiName}/v1/...` (TS 29.501 4.4.1).
pub fn is_sbi_path(path: &[u8]) -> bool {
    has_api_name(path, |function| FUNCTIONS.iter().any(|known| known.as_bytes() == function))
}

fn has_api_name(path: &[u8], is_function: impl Fn(&[u8]) -> bool) -> bool {
    let mut segments = scan::pieces(scan::split_once(path, b'?').map_or(path, |(path, _)| path), b'/').peekable();
    while let Some(segment) = segments.next() {
        let (prefix, _) = scan::split_once(segment, b'-').unwrap_or_default();
        let versioned = matches!(segments.peek(), Some([b'v', b'0'..=b'9', ..] | &b"callback"));
        if versioned && (prefix == b"3gpp" || prefix.strip_prefix(b"n").is_some_and(&is_function)) {
            return true;
        }
    }
    false
}

fn has_telltale(body: &[u8]) -> bool {
    TELLTALES.iter().any(|word| memmem::find(&body[..body.len().min(SEARCHED)], word.as_bytes()).is_some())
}

fn is_grpc(message: &Message) -> bool {
    message.content_type().is_some_and(|kind| kind.starts_with(b"application/grpc"))
}

/// As much as can be had, and why that is not all.
fn gunzip(body: &[u8]) -> (Cow<'_, [u8]>, Option<Undecoded>) {
    let limit = (body.len() * MOST_EXPANSION).min(LARGEST_MESSAGE);
    let mut plain = Vec::new();
    let fault = match GzDecoder::new(body).take(limit as u64 + 1).read_to_end(&mut plain) {
        Ok(length) => (length > limit).then_some(Undecoded::TooLarge),
        Err(_) => Some(Undecoded::Malformed),
    };
    (plain.into(), fault)
}
