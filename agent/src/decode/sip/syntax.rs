//! The grammar that header fields share (RFC 3261 7.3 and 25.1).
//!
//! A folded value keeps its line breaks, which everything here treats as white space.

use std::borrow::Cow;

use crate::domain::scan;

/// What precedes the first `separator` and what follows it. Without one, everything precedes.
#[inline]
pub fn split(text: &[u8], separator: u8) -> (&[u8], &[u8]) {
    around(text, scan::find(text, [separator]))
}

#[inline]
fn around(text: &[u8], place: Option<usize>) -> (&[u8], &[u8]) {
    match place.and_then(|place| text.split_at_checked(place)) {
        Some((before, [_, after @ ..])) => (before, after),
        _ => (text, &[]),
    }
}

/// The first word, and what follows it.
pub fn word(text: &[u8]) -> (&[u8], &[u8]) {
    let text = text.trim_ascii_start();
    around(text, text.iter().position(u8::is_ascii_whitespace))
}

/// In any letter case.
#[inline]
pub fn strip_prefix<'a>(text: &'a [u8], prefix: &[u8]) -> Option<&'a [u8]> {
    let (head, rest) = text.split_at_checked(prefix.len())?;
    (head == prefix || head.eq_ignore_ascii_case(prefix)).then_some(rest)
}

/// The same as `String::from_utf8_lossy`, which is slow to find that nothing is wrong.
pub fn lossy(text: &[u8]) -> Cow<'_, str> {
    str::from_utf8(text).map_or_else(|_| String::from_utf8_lossy(text), Cow::Borrowed)
}

pub fn is_token(text: &[u8]) -> bool {
    !text.is_empty() && text.iter().all(|byte| byte.is_ascii_alphanumeric() || b"-.!%*_+`'~".contains(byte))
}

/// Decimal digits. A number past the range is the largest (20.19).
pub fn number(digits: &[u8]) -> Option<u32> {
    let add = |sum: u32, digit: &u8| Some(sum.saturating_mul(10).saturating_add(char::from(*digit).to_digit(10)?));
    digits.iter().try_fold(0, add).filter(|_| !digits.is_empty())
}

pub fn unquoted(text: &[u8]) -> &[u8] {
    match text.trim_ascii() {
        [b'"', inner @ .., b'"'] => inner,
        text => text,
    }
}

/// What follows a quoted string, given what follows its opening quote. `None` if it is never closed.
fn after_quoted(mut text: &[u8]) -> Option<&[u8]> {
    loop {
        match text.get(scan::find(text, [b'"', b'\\'])?..)? {
            [b'"', rest @ ..] => return Some(rest),
            escape => text = escape.get(2..)?,
        }
    }
}

/// Like `split`, but blind to separators in quotes or angle brackets.
fn split_outside(text: &[u8], separator: u8) -> (&[u8], &[u8]) {
    let mut rest = text;
    while let Some([found, tail @ ..]) = scan::find(rest, [separator, b'"', b'<']).and_then(|place| rest.get(place..)) {
        rest = match *found {
            found if found == separator => return around(text, Some(text.len() - tail.len() - 1)),
            b'"' => after_quoted(tail).unwrap_or_default(),
            _ => split(tail, b'>').1,
        };
    }
    (text, &[])
}

/// The non-empty items of a list, trimmed.
pub fn items(mut text: &[u8], separator: u8) -> impl Iterator<Item = &[u8]> {
    let pieces = std::iter::from_fn(move || {
        let (item, rest) = (!text.is_empty()).then(|| split_outside(text, separator))?;
        text = rest;
        Some(item.trim_ascii())
    });
    pieces.filter(|item| !item.is_empty())
}

/// The value, as written, of the parameter `name` in a list of them.
#[inline]
pub fn parameter<'a>(mut list: &'a [u8], separator: u8, name: &[u8]) -> Option<&'a [u8]> {
    while !list.is_empty() {
        let item;
        (item, list) = split_outside(list, separator);
        if let Some([b'=', value @ ..]) = strip_prefix(item.trim_ascii_start(), name).map(<[u8]>::trim_ascii_start) {
            return Some(value.trim_ascii());
        }
    }
    None
}

/// The URI and the header parameters of a `name-addr` or an `addr-spec`.
pub fn name_addr(value: &[u8]) -> (&[u8], &[u8]) {
    let bracketed = match value.strip_prefix(b"<").map_or_else(|| split_outside(value, b'<'), |rest| (&[], rest)) {
        // A display name with a stray quote hides the bracket, which is then the last one.
        (_, []) if value.starts_with(b"\"") => around(value, memchr::memrchr(b'<', value)).1,
        (_, bracketed) => bracketed,
    };
    let (uri, parameters) = if bracketed.is_empty() { split(value, b';') } else { split(bracketed, b'>') };
    (uri.trim_ascii(), parameters)
}

/// The name and value of each header field, up to the empty line.
pub struct Fields<'a>(&'a [u8]);

impl<'a> Fields<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(bytes)
    }

    /// What follows the empty line, once iteration has ended.
    pub fn body(self) -> &'a [u8] {
        split(self.0, b'\n').1
    }
}

impl<'a> Iterator for Fields<'a> {
    type Item = (&'a [u8], &'a [u8]);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        if matches!(self.0, [] | [b'\n', ..] | [b'\r', b'\n', ..]) {
            return None;
        }
        let next_line = |text: &'a [u8]| split(text, b'\n').1;
        let mut rest = next_line(self.0);
        while let [b' ' | b'\t', ..] = rest {
            rest = next_line(rest);
        }
        let field = self.0.get(..self.0.len() - rest.len())?;
        self.0 = rest;
        let (name, value) = split(field, b':');
        let value = value.strip_suffix(b"\r\n").unwrap_or(value);
        Some((name.trim_ascii_end(), value.strip_prefix(b" ").unwrap_or(value).trim_ascii()))
    }
}
