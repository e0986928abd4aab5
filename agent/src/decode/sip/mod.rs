//! SIP (RFC 3261, TS 24.229). Of a body, only the media types of its SDP are kept.

mod body;
mod headers;
pub(super) mod party;
mod status;
mod syntax;
#[cfg(test)]
mod tests;

pub use status::cause_name;

use headers::Headers;

use super::Malformed;
use crate::domain::{Digest, List, Origin, Protocol, Text};
use crate::message::sip::{Method, Sip};
use crate::message::{Body, Cause, CauseSpace, Code, Failure, Message, Role};

const VERSION: &[u8] = b"SIP/2.0";
const FIRST_FINAL: u16 = 200;
const FIRST_FAILURE: u16 = 300;
const ALTERNATIVE_SERVICE: u16 = 380;
/// The longest registered method has nine letters.
const LONGEST_METHOD: usize = 64;

pub(super) const METHODS: [(&str, Method); 14] = [
    ("INVITE", Method::Invite),
    ("ACK", Method::Ack),
    ("BYE", Method::Bye),
    ("REGISTER", Method::Register),
    ("PRACK", Method::Prack),
    ("UPDATE", Method::Update),
    ("CANCEL", Method::Cancel),
    ("SUBSCRIBE", Method::Subscribe),
    ("NOTIFY", Method::Notify),
    ("MESSAGE", Method::Message),
    ("OPTIONS", Method::Options),
    ("INFO", Method::Info),
    ("PUBLISH", Method::Publish),
    ("REFER", Method::Refer),
];

/// A keep-alive gives no message, and is no error.
pub fn decode(origin: &Origin, bytes: &[u8], out: &mut Vec<Message>) -> Result<(), Malformed> {
    let Some(first) = bytes.iter().position(|&byte| !byte.is_ascii_whitespace() && byte != 0) else { return Ok(()) };
    let (line, rest) = syntax::split(bytes.get(first..).unwrap_or_default(), b'\n');
    let start = Start::read(line).ok_or(Malformed)?;

    let message = super::append(out, || Message {
        origin: *origin,
        protocol: Protocol::Sip,
        code: Code::None,
        name: "",
        role: Role::Indication,
        transaction: None,
        failures: List::new(),
        body: Body::Sip(Sip::default()),
    });
    let Body::Sip(sip) = &mut message.body else { return Ok(()) };
    let headers = Headers::read(rest, sip);
    let role;
    (message.code, message.name, role) = match start {
        Start::Request { method, uri } => {
            let name;
            (name, sip.method) = describe(method.as_bytes());
            sip.target = party::of_uri(uri);
            sip.target_address = party::address_of_uri(uri);
            sip.emergency = is_emergency_urn(uri);
            let role = if sip.method == Method::Ack { Role::Indication } else { Role::Request };
            (Code::Method(Text::from_str(method)), name, role)
        }
        Start::Response(status) => {
            sip.method = describe(headers.cseq_method).1;
            sip.status = Some(status);
            sip.emergency = status == ALTERNATIVE_SERVICE && headers.redirects_to_emergency();
            if status >= FIRST_FAILURE {
                let cause = Some(Cause { space: CauseSpace::Sip, code: status.into() });
                let routine = status::is_routine(status, sip.method);
                message.failures.push(Failure { cause, item: None, routine });
            }
            let role = if status < FIRST_FINAL { Role::Provisional } else { Role::Answer };
            (Code::Number(status.into()), status::name(status), role)
        }
    };
    message.transaction = headers.transaction(sip.cseq);
    // No answer can be matched to a request that lacks its Call-ID, so none is awaited.
    if message.transaction.is_some() {
        message.role = role;
    }
    let is_whole =
        sip.method == Method::Message || body::read_media(headers.content_type, headers.body, &mut sip.media);
    headers.settle(sip);
    if is_whole { Ok(()) } else { Err(Malformed) }
}

enum Start<'a> {
    Request { method: &'a str, uri: &'a [u8] },
    Response(u16),
}

impl<'a> Start<'a> {
    fn read(line: &'a [u8]) -> Option<Self> {
        let (first, rest) = syntax::word(line);
        let is_version = |word: &[u8]| word == VERSION || word.eq_ignore_ascii_case(VERSION);
        if is_version(first) {
            let digits = Some(syntax::word(rest).0).filter(|digits| digits.len() == 3)?;
            let status = syntax::number(digits).filter(|status| (100..700).contains(status))?;
            return status.try_into().ok().map(Self::Response);
        }
        let rest = rest.trim_ascii_end();
        let (uri, version) = rest.split_at_checked(rest.len().checked_sub(VERSION.len())?)?;
        let valid = is_version(version) && first.len() <= LONGEST_METHOD && syntax::is_token(first);
        valid.then_some(Self::Request { method: str::from_utf8(first).ok()?, uri: uri.trim_ascii() })
    }
}

fn describe(method: &[u8]) -> (&'static str, Method) {
    let usual = METHODS.iter().find(|(name, _)| method == name.as_bytes());
    let known = usual.or_else(|| METHODS.iter().find(|(name, _)| method.eq_ignore_ascii_case(name.as_bytes())));
    known.copied().unwrap_or(("Unknown", Method::Other))
}

pub(super) fn method_name(method: Method) -> Option<&'static str> {
    METHODS.iter().find(|&&(_, known)| known == method).map(|&(name, _)| name)
}

/// The digest of an IMS charging identifier, which SIP may quote and Rx may copy with or without the quotes.
pub(super) fn charging_id(icid: &[u8]) -> Option<Digest> {
    Some(syntax::unquoted(icid)).filter(|icid| !icid.is_empty()).map(Digest::of)
}

/// RFC 5031.
pub(super) fn is_emergency_urn(uri: &[u8]) -> bool {
    syntax::strip_prefix(uri, b"urn:service:").is_some_and(is_emergency_service)
}

/// `sos`, or one of its kinds, such as `sos.fire`.
pub(super) fn is_emergency_service(service: &[u8]) -> bool {
    syntax::strip_prefix(service, b"sos").is_some_and(|kind| matches!(kind, [] | [b'.' | b';', ..]))
}
