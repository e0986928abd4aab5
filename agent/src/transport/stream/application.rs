//! Which protocol a connection carries, told by its content.

use crate::domain::{Protocol, Timestamp, Undecoded};

use super::framer::{Probe, Step};
use super::header::Side;
use super::hint::Hint;
use super::http::{self, Http};
use super::report::Report;
use super::{diameter, sip, tls};

#[derive(Default)]
pub enum Application {
    #[default]
    Unknown,
    /// Nothing that we read, though a later segment may show otherwise.
    Unrecognised,
    /// HTTP that is not SBI.
    Web,
    /// TLS, and what it probably hides.
    Tls(Protocol),
    Diameter,
    Sip,
    Http(Box<Http>),
}

#[derive(Clone, Copy)]
enum Kind {
    Tls(Protocol),
    Diameter,
    Sip,
    Http(http::Version),
}

/// Whether to follow a connection that is first seen with this data, in mid-stream.
pub fn deserves_attention(bytes: &[u8], hint: Hint) -> bool {
    let holds_json = || memchr::memmem::find(bytes, b"\":\"").is_some();
    hint.dedicated().is_some() || begins_message(bytes, hint) || hint.protocol.is_some() && holds_json()
}

fn begins_message(bytes: &[u8], hint: Hint) -> bool {
    recognise(bytes, hint).is_ok()
}

/// The protocol that starts here, or else whether one still might.
fn recognise(bytes: &[u8], hint: Hint) -> Result<Kind, Probe> {
    let found = |kind, probe| if probe == Probe::Yes { Ok(kind) } else { Err(probe) };
    match bytes.first() {
        Some(&diameter::VERSION) => found(Kind::Diameter, diameter::probe(bytes)),
        Some(0) => found(Kind::Http(http::Version::Two), http::probe_frame(bytes)),
        Some(b'A'..=b'Z') => found(Kind::Sip, sip::probe(bytes)).or_else(|sip| {
            let (version, probe) = http::probe_text(bytes, hint.tunnelled);
            found(Kind::Http(version), probe.max(sip))
        }),
        Some(first) if tls::CONTENT_TYPES.contains(first) => match tls::probe(bytes) {
            Probe::Yes => tls::hidden_protocol(bytes, hint).map(Kind::Tls).ok_or(Probe::No),
            probe => Err(probe),
        },
        _ => Err(Probe::No),
    }
}

impl Application {
    /// The signalling that it is known to carry in the clear.
    pub fn protocol(&self) -> Option<Protocol> {
        match self {
            Self::Diameter => Some(Protocol::Diameter),
            Self::Sip => Some(Protocol::Sip),
            Self::Http(http) if http.is_sbi() => Some(Protocol::Sbi),
            _ => None,
        }
    }

    /// The same, or what the port suggests while the content has not told.
    pub fn presumed(&self, hint: Hint) -> Option<Protocol> {
        match self {
            Self::Unknown | Self::Http(_) => self.protocol().or(hint.dedicated()),
            _ => self.protocol(),
        }
    }

    /// The protocol under which unreadable bytes are counted. SBI ports see too much else for a guess.
    pub fn answerable(&self, hint: Hint) -> Option<Protocol> {
        match self {
            Self::Unknown => hint.dedicated().filter(|&protocol| protocol != Protocol::Sbi),
            _ => self.protocol(),
        }
    }

    pub fn is_ignored(&self) -> bool {
        matches!(self, Self::Unrecognised | Self::Web)
    }

    /// Whether a segment with this data leaves an ignored connection ignored.
    pub fn ignores(&self, bytes: &[u8], hint: Hint) -> bool {
        match self {
            Self::Unrecognised => !begins_message(bytes, hint),
            Self::Web => http::probe_text(bytes, true).1 != Probe::Yes,
            _ => false,
        }
    }

    /// Whether a message can be read without those before it.
    pub fn has_independent_messages(&self) -> bool {
        matches!(self, Self::Diameter | Self::Sip)
    }

    /// Reads the unit at the start of `bytes`, of which `seen` were offered before with the answer `Step::More`.
    pub fn step(&mut self, bytes: &[u8], seen: usize, report: &mut Report<'_>) -> Step {
        let hint = report.ends.hint;
        let step = match self {
            Self::Unknown => return self.step_unknown(bytes, report),
            Self::Unrecognised | Self::Web => Step::Took(bytes.len()),
            Self::Tls(protocol) => tls::step(bytes, *protocol, report),
            Self::Diameter => diameter::step(bytes, report),
            Self::Sip => sip::step(bytes, seen, report),
            Self::Http(http) => {
                let step = http.step(bytes, seen, report);
                if http.is_web() {
                    *self = Self::Web;
                    return Step::Took(bytes.len());
                }
                step
            }
        };
        // Diameter may start TLS after its capabilities exchange (RFC 3588 5.6).
        if matches!((&step, &*self), (Step::Lost(_), Self::Diameter)) && tls::probe(bytes) == Probe::Yes {
            *self = Self::Tls(hint.protocol.unwrap_or(Protocol::Diameter));
            return Step::Took(0);
        }
        step
    }

    fn step_unknown(&mut self, bytes: &[u8], report: &mut Report<'_>) -> Step {
        let hint = report.ends.hint;
        match recognise(bytes, hint) {
            Ok(kind) => self.adopt(kind, hint),
            Err(Probe::Maybe) => return Step::More,
            Err(_) if matches!(bytes, [b'\r' | b'\n', ..]) => return Step::Took(1),
            Err(_) if hint.protocol == Some(Protocol::Sip) && sip::starts_any_request(bytes) => *self = Self::Sip,
            Err(_) if hint.dedicated().is_some() => return Step::Lost(Undecoded::Malformed),
            Err(_) => *self = Self::Unrecognised,
        }
        Step::Took(0)
    }

    /// The first place where a unit starts, or may start; the end if there is none.
    pub fn find_start(&mut self, bytes: &[u8], hint: Hint) -> (usize, Probe) {
        let find = |probe: &mut dyn FnMut(&[u8]) -> Probe| {
            let mut places = (0..bytes.len()).map(|at| (at, probe(&bytes[at..])));
            places.find(|&(_, probe)| probe != Probe::No).unwrap_or((bytes.len(), Probe::No))
        };
        match self {
            Self::Unrecognised | Self::Web => (0, Probe::Yes),
            Self::Tls(_) => find(&mut tls::probe),
            Self::Diameter => find(&mut diameter::probe),
            Self::Sip => find(&mut sip::probe),
            Self::Http(http) => find(&mut |rest| http.probe(rest)),
            Self::Unknown => find(&mut |rest| match recognise(rest, hint) {
                // A TLS record has too short a signature to be believed in the middle of a segment.
                Ok(Kind::Tls(_)) if rest.len() < bytes.len() => Probe::No,
                Ok(kind) => {
                    self.adopt(kind, hint);
                    Probe::Yes
                }
                Err(probe) => probe,
            }),
        }
    }

    fn adopt(&mut self, kind: Kind, hint: Hint) {
        *self = match kind {
            Kind::Tls(protocol) => Self::Tls(protocol),
            Kind::Diameter => Self::Diameter,
            Kind::Sip => Self::Sip,
            Kind::Http(version) => Self::Http(Box::new(Http::new(version, hint))),
        };
    }

    /// Stops reading, unless signalling has been seen.
    pub fn lose_interest(&mut self) {
        if self.protocol().is_none() {
            *self = Self::Unrecognised;
        }
    }

    /// Bytes from `side` are missing, and may or may not come.
    pub fn suspect_loss(&mut self, side: Side) {
        if let Self::Http(http) = self {
            http.suspect_loss(side);
        }
    }

    /// Whether this many bytes between two units can have held nothing that matters.
    pub fn can_do_without(&self, length: usize) -> bool {
        matches!(self, Self::Http(http) if http.can_do_without(length))
    }

    /// The rest of the unit that begins with `start` is lost. True if the application sees to counting that.
    pub fn lose_unit(&mut self, start: &[u8], report: &mut Report<'_>) -> bool {
        self.with_http(|http| http.lose_unit(start, report))
    }

    /// The same, with an unknown number of units after it.
    pub fn lose_place(&mut self, start: &[u8], report: &mut Report<'_>) -> bool {
        self.with_http(|http| http.lose_place(start, report))
    }

    /// The direction has ended.
    pub fn finish(&mut self, report: &mut Report<'_>) {
        self.give_up_older(Timestamp(u64::MAX), report);
    }

    /// Delivers the unfinished messages of this direction that have not grown since `limit`.
    pub fn give_up_older(&mut self, limit: Timestamp, report: &mut Report<'_>) {
        if let Self::Http(http) = self {
            http.give_up_older(limit, report);
        }
    }

    pub fn is_waiting(&self) -> bool {
        matches!(self, Self::Http(http) if http.is_waiting())
    }

    pub fn weight(&self) -> usize {
        if let Self::Http(http) = self { http.weight() } else { 0 }
    }

    fn with_http(&mut self, action: impl FnOnce(&mut Http) -> bool) -> bool {
        if let Self::Http(http) = self { action(http) } else { false }
    }
}
