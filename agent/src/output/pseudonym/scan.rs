//! Finds identities within text.

use std::net::{IpAddr, SocketAddr};

use super::key::{Key, PREFIX};
use super::known::Known;
use crate::domain::Digest;

/// A shorter name is likelier to be a cause code or a count that happens to equal one.
const SHORTEST_NAME: usize = 4;
/// TS 29.571 5.3.2: how SBI spells the identities that need hold no digits.
const SBI_IDENTITIES: [&str; 7] = ["nai-", "extid-", "gci-", "gli-", "suci-", "mac-", "eui-"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Prose {
    Record,
    /// Its paths and addresses are the host's own, and its counts may be large.
    Log,
}

pub struct Scanner<'a> {
    pub key: &'a Key,
    pub known: &'a Known,
    pub prose: Prose,
}

impl Scanner<'_> {
    pub fn hide(&self, text: &str) -> String {
        each_run(text, |c| !c.is_whitespace(), |word| self.word(word))
    }

    /// Keeps the segments that an API's standard could have named. Any other may be made from an identity.
    pub fn hide_path(&self, path: &str) -> String {
        each_run(
            path,
            |c| c != '/',
            |segment| {
                let is_plain = segment.len() <= 48
                    && segment.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-' | b'_'))
                    && segment.bytes().filter(u8::is_ascii_digit).count() <= 2
                    && !SBI_IDENTITIES.iter().any(|prefix| segment.starts_with(prefix));
                if is_plain { segment.into() } else { self.key.identity(segment) }
            },
        )
    }

    fn word(&self, word: &str) -> String {
        // A Call-ID may hold any punctuation, and may stand within some.
        let quoted = word.trim_matches(['"', '\'', '`', '(', ')', '[', ']', '<', '>', ',', ';', '.', ':']);
        let inner = [word, word.trim_end_matches(['.', ',', ';', ':']), quoted];
        if let Some(name) = inner.into_iter().find(|name| self.is_name(name)) {
            return word.replacen(name, &self.key.identity(name), 1);
        }
        each_run(
            word,
            |c| !"\"`()<>{},;=".contains(c),
            |token| {
                let (token, stop) = token.split_at(token.trim_end_matches(['.', '!', '?']).len());
                self.token(token) + stop
            },
        )
    }

    fn token(&self, token: &str) -> String {
        if self.is_name(token) {
            return self.key.identity(token);
        }
        if token.starts_with('/') && self.prose == Prose::Record {
            return self.hide_path(token);
        }
        match token.split_once('@') {
            Some((teid, address)) if is_number_in_hex(teid) && address.parse::<IpAddr>().is_ok() => {
                format!("{teid}@{}", self.token(address))
            }
            Some(_) => {
                let (name, colon) = token.split_at(token.trim_end_matches(':').len());
                self.key.identity(name) + colon
            }
            None => self.address(token).unwrap_or_else(|| self.parts(token)),
        }
    }

    /// `None` unless the token is an address, with or without a port or a prefix length.
    fn address(&self, token: &str) -> Option<String> {
        if self.prose == Prose::Log {
            return None;
        }
        if let Ok(socket) = token.parse::<SocketAddr>() {
            let hidden = self.hidden_address(socket.ip());
            return Some(hidden.map_or(token.into(), |hidden| format!("{hidden}:{}", socket.port())));
        }
        if let Ok(address) = token.trim_matches(['[', ']']).parse() {
            return Some(self.hidden_address(address).unwrap_or(token.into()));
        }
        if token.parse::<ipnet::IpNet>().is_ok() {
            return Some(self.key.identity(token));
        }
        let (address, stop) = token.split_at(token.strip_suffix("'s").or(token.strip_suffix(':'))?.len());
        Some(self.address(address)? + stop)
    }

    fn hidden_address(&self, address: IpAddr) -> Option<String> {
        (!self.known.is_node(address)).then(|| self.key.identity(&address.to_string()))
    }

    /// Looks for addresses, temporary identities, ids and long numbers within a token that is none as a whole.
    fn parts(&self, token: &str) -> String {
        each_run(
            token,
            |c| c.is_ascii_alphanumeric() || matches!(c, '-' | '.'),
            |part| {
                if part.starts_with(PREFIX) || is_number_in_hex(part) {
                    return part.into();
                }
                if is_temporary_identity(part) || self.is_name(part) {
                    return self.key.identity(part);
                }
                if let Some(id) = u64::from_str_radix(part, 16).ok().filter(|_| part.len() == 16) {
                    return self.key.id(Digest(id)).to_string();
                }
                each_run(
                    part,
                    |c| c.is_ascii_digit() || c == '.',
                    |number| self.address(number.trim_matches('.')).unwrap_or_else(|| self.digits(number)),
                )
            },
        )
    }

    fn digits(&self, text: &str) -> String {
        let shortest = if self.prose == Prose::Log { 11 } else { 7 };
        let hide = |digits: &str| if digits.len() < shortest { digits.into() } else { self.key.identity(digits) };
        each_run(text, |c| c.is_ascii_digit(), hide)
    }

    fn is_name(&self, text: &str) -> bool {
        text.len() >= SHORTEST_NAME && !is_word(text) && self.known.is_name(text)
    }
}

/// A word of English. A UE that takes one as its Call-ID must not blot it out of every sentence.
pub fn is_word(text: &str) -> bool {
    text.len() < 12 && text.bytes().all(|byte| byte.is_ascii_lowercase())
}

fn is_hex(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// A TEID or a SEID.
fn is_number_in_hex(text: &str) -> bool {
    text.strip_prefix("0x").is_some_and(|digits| matches!(digits.len(), 8 | 16) && is_hex(digits))
}

/// As `Guti` and `STmsi` are written.
fn is_temporary_identity(text: &str) -> bool {
    let lengths: Vec<_> = text.split('-').map(|part| if is_hex(part) { part.len() } else { 0 }).collect();
    matches!(lengths[..], [3, 2 | 3, 6, 8] | [2..=4, 8])
}

/// `text`, with each longest run of characters that are `within` replaced.
fn each_run(mut text: &str, within: impl Fn(char) -> bool, replace: impl Fn(&str) -> String) -> String {
    let mut out = String::with_capacity(text.len());
    while let Some(start) = text.find(&within) {
        let (between, rest) = text.split_at(start);
        let (run, rest) = rest.split_at(rest.find(|c| !within(c)).unwrap_or(rest.len()));
        out += between;
        out += &replace(run);
        text = rest;
    }
    out + text
}
