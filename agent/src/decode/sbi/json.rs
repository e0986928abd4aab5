//! Just enough JSON to pick members out of a body: no tree, no recursion, and no copy of what has no escapes.
//!
//! Unlike a deserialiser, it keeps what precedes a cut or an error, and a member of the wrong type costs only itself.

use std::borrow::Cow;

use crate::domain::scan;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// The text ends too soon.
    Cut,
    Broken,
}

/// Text that starts with one value.
#[derive(Clone, Copy)]
pub struct Value<'a>(&'a [u8]);

impl<'a> Value<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        Self(text.trim_ascii_start())
    }

    /// Calls `visit` for each member, if this is an object.
    pub fn members(self, mut visit: impl FnMut(&'a [u8], Self)) -> Result<(), Fault> {
        self.sequence(b'{', b'}', |rest| {
            let name = next_value(rest)?.raw_text().ok_or(Fault::Broken)?;
            if punctuation(rest)? != b':' {
                return Err(Fault::Broken);
            }
            visit(name, next_value(rest)?);
            Ok(())
        })
    }

    /// Calls `visit` for each element, if this is an array, as far as it can be read.
    pub fn elements(self, mut visit: impl FnMut(Self)) {
        self.sequence(b'[', b']', |rest| next_value(rest).map(&mut visit)).ok();
    }

    pub fn member(self, wanted: &str) -> Option<Self> {
        let mut found = None;
        self.members(|name, value| found = found.or((name == wanted.as_bytes()).then_some(value))).ok();
        found
    }

    pub fn is_object(self) -> bool {
        self.0.starts_with(b"{")
    }

    pub fn is_array(self) -> bool {
        self.0.starts_with(b"[")
    }

    pub fn is_true(self) -> bool {
        self.0 == b"true"
    }

    /// A whole number, which some cores put in quotes.
    pub fn number<N: std::str::FromStr>(self) -> Option<N> {
        str::from_utf8(self.raw_text().unwrap_or(self.0)).ok()?.parse().ok()
    }

    /// A string, with its escapes undone. Those beyond ASCII, which no field that we read has, become `?`.
    pub fn text(self) -> Option<Cow<'a, [u8]>> {
        let mut rest = self.raw_text()?;
        if scan::find(rest, [b'\\']).is_none() {
            return Some(rest.into());
        }
        let mut text = Vec::with_capacity(rest.len());
        while let Some(&byte) = rest.split_off_first() {
            text.push(if byte == b'\\' { unescape(&mut rest)? } else { byte });
        }
        Some(text.into())
    }

    fn raw_text(self) -> Option<&'a [u8]> {
        self.0.strip_prefix(b"\"")?.strip_suffix(b"\"")
    }

    fn sequence(
        self,
        open: u8,
        close: u8,
        mut item: impl FnMut(&mut &'a [u8]) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let Some(mut rest) = self.0.strip_prefix(&[open]) else { return Ok(()) };
        while !rest.trim_ascii_start().starts_with(&[close]) {
            item(&mut rest)?;
            match punctuation(&mut rest)? {
                b',' => {}
                end if end == close => break,
                _ => return Err(Fault::Broken),
            }
        }
        Ok(())
    }
}

fn unescape(rest: &mut &[u8]) -> Option<u8> {
    Some(match *rest.split_off_first()? {
        b'b' => 0x08,
        b'f' => 0x0c,
        b'n' => b'\n',
        b'r' => b'\r',
        b't' => b'\t',
        b'u' => {
            let code = u16::from_str_radix(str::from_utf8(rest.split_off(..4)?).ok()?, 16).ok()?;
            u8::try_from(code).ok().filter(u8::is_ascii).unwrap_or(b'?')
        }
        other => other,
    })
}

fn punctuation(rest: &mut &[u8]) -> Result<u8, Fault> {
    *rest = rest.trim_ascii_start();
    rest.split_off_first().copied().ok_or(Fault::Cut)
}

#[inline]
fn next_value<'a>(rest: &mut &'a [u8]) -> Result<Value<'a>, Fault> {
    let text = rest.trim_ascii_start();
    let length = match text.first().ok_or(Fault::Cut)? {
        b'"' => string_end(text, 1),
        b'{' | b'[' => container_end(text),
        b'-' | b'0'..=b'9' | b't' | b'f' | b'n' => {
            text.iter().position(|byte| matches!(byte, b',' | b']' | b'}' | b' ' | b'\t' | b'\r' | b'\n'))
        }
        _ => return Err(Fault::Broken),
    };
    let (value, after) = text.split_at(length.ok_or(Fault::Cut)?);
    *rest = after;
    Ok(Value(value))
}

/// Just past the closing quote of the string whose content starts at `at`.
#[inline]
fn string_end(text: &[u8], mut at: usize) -> Option<usize> {
    loop {
        at += scan::find(text.get(at..)?, [b'"', b'\\'])?;
        if text[at] == b'"' {
            return Some(at + 1);
        }
        at += 2;
    }
}

fn container_end(text: &[u8]) -> Option<usize> {
    let (mut at, mut depth) = (0, 0usize);
    loop {
        at += 1 + scan::find(text.get(at..)?, *b"\"{[}]")?;
        match text[at - 1] {
            b'"' => at = string_end(text, at)?,
            b'{' | b'[' => depth += 1,
            _ if depth <= 1 => return Some(at),
            _ => depth -= 1,
        }
    }
}
