//! Where a SIP message starts and ends in a stream (RFC 3261 18.3).

use crate::domain::{Protocol, Undecoded};
use crate::transport::Content;

use super::framer::{LARGEST_MESSAGE, Probe, Step};
use super::report::Report;
use super::text::{self, LARGEST_HEAD, Matcher};

const METHODS: [&str; 14] = [
    "ACK ",
    "BYE ",
    "CANCEL ",
    "INFO ",
    "INVITE ",
    "MESSAGE ",
    "NOTIFY ",
    "OPTIONS ",
    "PRACK ",
    "PUBLISH ",
    "REFER ",
    "REGISTER ",
    "SUBSCRIBE ",
    "UPDATE ",
];
const VERSIONS: [&str; 2] = ["SIP/2.0", "sip/2.0"];

pub fn step(bytes: &[u8], seen: usize, report: &mut Report<'_>) -> Step {
    // Line ends between messages are keep-alives (RFC 5626 3.5.1).
    if let [b'\r' | b'\n', ..] = bytes {
        report.alive = true;
        return Step::Took(1);
    }
    let Some(head) = text::head_length(bytes, seen) else {
        return match bytes {
            _ if bytes.len() > LARGEST_HEAD => text::refuse(bytes, Undecoded::TooLarge, probe),
            [first, ..] if !first.is_ascii_alphabetic() => Step::Lost(Undecoded::Malformed),
            _ => Step::More,
        };
    };
    let (head, rest) = bytes.split_at(head);
    let body = match announced_body(head) {
        Some(Body::Length(length)) => length,
        // The header is mandatory over TCP. Without it, a body can only be taken to run to the next message.
        Some(Body::Unmeasured) => (0..rest.len()).find(|&at| probe(&rest[at..]) == Probe::Yes).unwrap_or(rest.len()),
        None => return text::refuse(head, Undecoded::Malformed, probe),
    };
    if body > LARGEST_MESSAGE {
        return Step::Broken(Undecoded::TooLarge, head.len());
    }
    let length = head.len() + body;
    let Some(message) = bytes.get(..length) else { return Step::Need(length) };
    report.deliver(Content::Bytes(Protocol::Sip, message));
    Step::Took(length)
}

/// Knows only the registered methods, since it cannot tell where another word would begin.
pub fn probe(bytes: &[u8]) -> Probe {
    let request = Matcher::probe(bytes, |line| request_target(line.one_of(&METHODS)?)?.then_header());
    request.max(Matcher::probe(bytes, |line| status(line)?.then_header()))
}

/// Whether a request line of any method starts here.
pub fn starts_any_request(bytes: &[u8]) -> bool {
    let method = |byte: &u8| byte.is_ascii_graphic();
    Matcher::probe(bytes, |line| request_target(line.run(1, method)?.literal(" ")?)) == Probe::Yes
}

fn request_target(line: Matcher<'_>) -> Result<Matcher<'_>, Probe> {
    let uri = line.run(1, u8::is_ascii_alphabetic)?.literal(":")?.run(1, |&byte| byte > b' ')?;
    uri.literal(" ")?.one_of(&VERSIONS)
}

fn status(line: Matcher<'_>) -> Result<Matcher<'_>, Probe> {
    line.one_of(&VERSIONS)?.literal(" ")?.run(3, u8::is_ascii_digit)
}

enum Body {
    Length(usize),
    /// It has a type but no length.
    Unmeasured,
}

/// `None` if this is not the head of a SIP message.
fn announced_body(head: &[u8]) -> Option<Body> {
    let mut starts = memchr::memchr_iter(b'\n', head).map(|at| at + 1).peekable();
    let line = head[..*starts.peek()?].trim_ascii_end();
    let is_version = |text: Option<&[u8; 7]>| text.is_some_and(|text| text.eq_ignore_ascii_case(b"SIP/2.0"));
    let has_uri = || line.split(|&byte| byte == b' ').nth(1).is_some_and(|uri| uri.contains(&b':'));
    if !(is_version(line.first_chunk()) || is_version(line.last_chunk()) && has_uri()) {
        return None;
    }
    let mut body = Body::Length(0);
    for start in starts {
        let line = &head[start..];
        if let Some(value) = value_of(line, b"content-length").or_else(|| value_of(line, b"l")) {
            let digits = value.iter().take_while(|byte| byte.is_ascii_digit()).count();
            return text::decimal(&value[..digits]).map(Body::Length);
        }
        if value_of(line, b"content-type").or_else(|| value_of(line, b"c")).is_some() {
            body = Body::Unmeasured;
        }
    }
    Some(body)
}

/// What follows the colon and any white space, folds included, if `line` starts with this header.
fn value_of<'a>(line: &'a [u8], name: &[u8]) -> Option<&'a [u8]> {
    let (start, rest) = line.split_at_checked(name.len())?;
    start.eq_ignore_ascii_case(name).then(|| rest.trim_ascii_start().strip_prefix(b":"))?.map(<[u8]>::trim_ascii_start)
}
