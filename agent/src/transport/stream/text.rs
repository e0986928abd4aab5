//! The syntax that SIP and HTTP/1.1 share: a start line, header lines and an empty line.

use crate::domain::{Undecoded, scan};

use super::framer::{Probe, Step};

/// The longest start line and headers. Servers refuse far less.
pub const LARGEST_HEAD: usize = 64 << 10;

/// As much of a start line as is needed to believe in it. This bounds the work for each byte of a search.
const LONGEST_PROBE: usize = 512;

/// The length of the head, empty line included. No such line ends within the first `seen` bytes.
pub fn head_length(bytes: &[u8], seen: usize) -> Option<usize> {
    let from = seen.saturating_sub(2).min(bytes.len());
    scan::places(&bytes[from..], b'\n').find_map(|at| match bytes[from + at + 1..] {
        [b'\r', b'\n', ..] => Some(from + at + 3),
        [b'\n', ..] => Some(from + at + 2),
        _ => None,
    })
}

/// Refuses a head. If `probe` believes in its start it is passed whole, so that no byte of it is read twice;
/// if not, it may be rubbish with a message behind it.
pub fn refuse(head: &[u8], reason: Undecoded, probe: fn(&[u8]) -> Probe) -> Step {
    if probe(head) == Probe::No { Step::Lost(reason) } else { Step::Broken(reason, head.len()) }
}

pub fn decimal(text: &[u8]) -> Option<usize> {
    let digit = |sum: usize, &byte: &u8| sum.checked_mul(10)?.checked_add(char::from(byte).to_digit(10)? as usize);
    text.iter().try_fold(0, digit).filter(|_| !text.is_empty())
}

/// Matches the start of some bytes, piece by piece. It fails with `Probe::Maybe` if they run out.
#[derive(Clone, Copy)]
pub struct Matcher<'a>(&'a [u8]);

impl<'a> Matcher<'a> {
    /// Runs `pattern`. A match that is still going after `LONGEST_PROBE` bytes is taken as one.
    pub fn probe(bytes: &'a [u8], pattern: impl FnOnce(Self) -> Result<Self, Probe>) -> Probe {
        match pattern(Self(&bytes[..bytes.len().min(LONGEST_PROBE)])) {
            Err(Probe::Maybe) if bytes.len() < LONGEST_PROBE => Probe::Maybe,
            Err(Probe::No) => Probe::No,
            _ => Probe::Yes,
        }
    }

    pub fn rest(self) -> &'a [u8] {
        self.0
    }

    #[inline]
    pub fn literal(self, text: &str) -> Result<Self, Probe> {
        if self.0.iter().zip(text.bytes()).any(|(&byte, wanted)| byte != wanted) {
            return Err(Probe::No);
        }
        self.0.get(text.len()..).map(Self).ok_or(Probe::Maybe)
    }

    pub fn one_of(self, texts: &[&str]) -> Result<Self, Probe> {
        let mut best = Probe::No;
        for text in texts {
            match self.literal(text) {
                Ok(rest) => return Ok(rest),
                Err(probe) => best = best.max(probe),
            }
        }
        Err(best)
    }

    /// At least `fewest` bytes of a class, and all that follow.
    pub fn run(self, fewest: usize, class: impl Fn(&u8) -> bool) -> Result<Self, Probe> {
        let length = self.0.iter().position(|byte| !class(byte)).ok_or(Probe::Maybe)?;
        if length >= fewest { Ok(Self(&self.0[length..])) } else { Err(Probe::No) }
    }

    /// The rest of this line, and the name and colon of a header on the next.
    pub fn then_header(self) -> Result<Self, Probe> {
        self.run(0, |&byte| byte != b'\n')?
            .literal("\n")?
            .run(1, |byte| byte.is_ascii_alphanumeric() || b"-_.".contains(byte))?
            .run(0, |byte| b" \t".contains(byte))?
            .literal(":")
    }
}
