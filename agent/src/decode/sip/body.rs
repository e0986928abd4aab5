//! Bodies: SDP (RFC 8866) and the IMS XML of a 380, alone or as parts of a multipart body (RFC 5621).

use std::sync::LazyLock;

use memchr::memmem::{self, Finder};

use super::syntax::{self, Fields, split, strip_prefix};
use crate::decode::most;
use crate::domain::{List, Text};

/// Alternatives within a mixed body are as deep as SIP goes; this allows one level more.
const MOST_NESTING: usize = 3;
/// RFC 2046 5.1.1.
const LONGEST_BOUNDARY: usize = 70;
/// The longest registered media type has 11 letters.
const LONGEST_MEDIA: usize = 16;

const SDP: &[u8] = b"application/sdp";
static MEDIA_LINE: LazyLock<Finder<'_>> = LazyLock::new(|| Finder::new(b"\nm="));

/// Adds each type of media that the SDP offers or accepts, once. False if parts are nested too deeply to be read.
pub fn read_media(content_type: &[u8], body: &[u8], media: &mut List<Text<16>, 2>) -> bool {
    for_each_part(content_type, body, MOST_NESTING, &mut |kind, content| {
        if kind != SDP && !kind.eq_ignore_ascii_case(SDP) {
            return;
        }
        for name in MEDIA_LINE.find_iter(content).filter_map(|place| enabled_media(content.get(place + 3..)?)) {
            if media.len() < most::MEDIA && !media.contains(&name) {
                media.push(name);
            }
        }
    })
}

/// From what follows `m=`. Port 0 refuses or removes a stream (RFC 3264 6).
fn enabled_media(description: &[u8]) -> Option<Text<16>> {
    let (name, rest) = syntax::word(split(description, b'\n').0);
    let port = syntax::number(split(syntax::word(rest).0, b'/').0)?;
    let enabled = port != 0 && name.len() <= LONGEST_MEDIA && syntax::is_token(name);
    enabled.then(|| name.iter().map(|byte| char::from(byte.to_ascii_lowercase())).collect())
}

/// Whether the type of an alternative service is `emergency`, as text or as an element (TS 24.229 7.6).
pub fn tells_of_emergency(content_type: &[u8], body: &[u8]) -> bool {
    let mut emergency = false;
    for_each_part(content_type, body, MOST_NESTING, &mut |kind, content| {
        if kind.eq_ignore_ascii_case(b"application/3gpp-ims+xml") {
            let mut tags = memmem::find_iter(content, b"type>");
            let service_type = tags.next().zip(tags.next()).and_then(|(open, close)| content.get(open..close));
            emergency |= service_type.is_some_and(|text| memmem::find(text, b"emergency").is_some());
        }
    });
    emergency
}

/// Visits the media type and content of the body, or of each of its parts. False if some lie too deep.
fn for_each_part(content_type: &[u8], body: &[u8], levels: usize, visit: &mut impl FnMut(&[u8], &[u8])) -> bool {
    if body.is_empty() {
        return true;
    }
    if content_type == SDP {
        visit(SDP, body);
        return true;
    }
    let (kind, parameters) = split(content_type, b';');
    // White space may surround the slash.
    let kind: List<u8, 32> = kind.iter().copied().filter(|byte| !byte.is_ascii_whitespace()).collect();
    if strip_prefix(&kind, b"multipart/").is_none() {
        visit(&kind, body);
        return true;
    }
    let boundary = syntax::parameter(parameters, b';', b"boundary").map(syntax::unquoted).unwrap_or_default();
    if levels == 0 || boundary.is_empty() || boundary.len() > LONGEST_BOUNDARY {
        return levels > 0;
    }
    let mut is_whole = true;
    for part in parts(body, boundary) {
        let mut fields = Fields::new(part);
        let is_type = |name: &[u8]| name.eq_ignore_ascii_case(b"content-type") || name.eq_ignore_ascii_case(b"c");
        let content_type = fields.by_ref().filter(|(name, _)| is_type(name)).last().map(|(_, value)| value);
        is_whole &= for_each_part(content_type.unwrap_or_default(), fields.body(), levels - 1, visit);
    }
    is_whole
}

/// What lies between one delimiter line and the next. A missing last delimiter is forgiven.
fn parts<'a>(body: &'a [u8], boundary: &'a [u8]) -> impl Iterator<Item = &'a [u8]> {
    let is_delimiter = move |line: &[u8]| {
        let rest = line.strip_prefix(b"--").and_then(|line| line.strip_prefix(boundary));
        rest.is_some_and(|rest| matches!(rest.trim_ascii_end(), b"" | b"--"))
    };
    let mut rest = body;
    let pieces = std::iter::from_fn(move || {
        let piece = Some(rest).filter(|rest| !rest.is_empty())?;
        while !rest.is_empty() {
            let length = piece.len() - rest.len();
            let line;
            (line, rest) = split(rest, b'\n');
            if is_delimiter(line) {
                return piece.get(..length);
            }
        }
        Some(piece)
    });
    // The first piece is the preamble.
    pieces.skip(1)
}
