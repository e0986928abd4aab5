//! `multipart/related` bodies (TS 29.500 6.1.2.4, RFC 2046 5.1.1).

use crate::domain::List;
use crate::domain::scan::{self, find_ignoring_case};

/// RFC 2046 allows 70 characters.
const LONGEST_BOUNDARY: usize = 128;

/// The extended protocol discriminators of 5GSM and 5GMM. A part of the NAS type may also hold LPP or UE policy.
const NAS_DISCRIMINATORS: [u8; 2] = [0x2e, 0x7e];

/// The parts of a body that are read.
#[derive(Default)]
pub struct Parts<'a> {
    pub json: &'a [u8],
    pub nas: List<&'a [u8], 2>,
}

impl<'a> Parts<'a> {
    pub fn of(content_type: Option<&[u8]>, body: &'a [u8]) -> Self {
        let is_json = matches!(body.trim_ascii_start(), [] | [b'{' | b'[', ..]);
        let boundary = || sniffed_boundary(body).or_else(|| declared_boundary(content_type?));
        match if is_json { None } else { boundary() } {
            Some(boundary) if (1..=LONGEST_BOUNDARY).contains(&boundary.len()) => Self::split(body, boundary),
            _ => Self { json: body, nas: List::new() },
        }
    }

    fn split(body: &'a [u8], boundary: &[u8]) -> Self {
        let lines = std::iter::once(0).chain(scan::places(body, b'\n').map(|end| end + 1));
        let is_delimiter = |&line: &usize| body[line..].strip_prefix(b"--").is_some_and(|it| it.starts_with(boundary));
        let mut delimiters = lines.filter(is_delimiter).map(|line| line + "--".len()).peekable();
        let mut parts = Self::default();
        while let Some(start) = delimiters.next().map(|at| at + boundary.len()) {
            match delimiters.peek() {
                Some(&next) => parts.add(body.get(start..next - "\n--".len()).unwrap_or_default(), true),
                None if body[start..].starts_with(b"--") => {}
                None => parts.add(&body[start..], false),
            }
        }
        parts
    }

    /// `part` runs from the end of one boundary to the line feed before the next. Half a NAS message is not read.
    fn add(&mut self, part: &'a [u8], whole: bool) {
        let crlf = part.starts_with(b"\r");
        let blank_line: &[u8] = if crlf { b"\r\n\r\n" } else { b"\n\n" };
        let Some(end) = scan::find_word(part, blank_line) else { return };
        let (headers, content) = (&part[..end], &part[end + blank_line.len()..]);
        let content = content.strip_suffix(b"\r").filter(|_| crlf).unwrap_or(content);
        if find_ignoring_case(headers, b"vnd.3gpp.5gnas").is_some() {
            if whole && content.first().is_some_and(|first| NAS_DISCRIMINATORS.contains(first)) {
                self.nas.push(content);
            }
        } else if self.json.is_empty() && (headers.is_empty() || find_ignoring_case(headers, b"json").is_some()) {
            self.json = content;
        }
    }
}

/// From the first line, which needs no header and so survives the loss of the HPACK table.
fn sniffed_boundary(body: &[u8]) -> Option<&[u8]> {
    let line = body.trim_ascii_start().strip_prefix(b"--")?;
    Some(line[..scan::find(line, [b'\n'])?].trim_ascii_end())
}

fn declared_boundary(content_type: &[u8]) -> Option<&[u8]> {
    const PARAMETER: &[u8] = b"boundary=";
    let value = &content_type[find_ignoring_case(content_type, PARAMETER)? + PARAMETER.len()..];
    match value.strip_prefix(b"\"") {
        Some(quoted) => quoted.split(|&byte| byte == b'"').next(),
        None => value.split(|&byte| byte == b';').next().map(<[u8]>::trim_ascii),
    }
}
