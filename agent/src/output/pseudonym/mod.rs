//! Keyed hashes in place of identities.
//!
//! An identity is found in three ways, so that a new field or sentence is covered from the start: by the name of its
//! field, by its shape, and by having been seen as one in a message. An address is hidden unless it is known to be a node's.

mod format;
mod key;
mod known;
mod scan;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::fmt::Display;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use serde_json::Value;

pub(super) use self::format::HiddenJson;
use self::key::Key;
use self::known::Known;
use self::scan::{Prose, Scanner};
use crate::domain::{Digest, Imsi};
use crate::engine::Record;
use crate::message::Message;
use crate::session::Sessions;

/// Fields whose whole value names a subscriber, or may, whatever it looks like.
const IDENTITIES: [&str; 23] = [
    "imsi",
    "stated_imsi",
    "supi",
    "suci",
    "msisdn",
    "imei",
    "guti",
    "guti_5g",
    "s_tmsi",
    "addresses",
    "contact",
    "identity",
    "identities",
    "ims_identities",
    "private_identity",
    "from",
    "to",
    "target",
    "called_party",
    "served_user",
    "call_id",
    "session_id",
    "encoding",
];

static OF_THE_LOG: OnceLock<Pseudonyms> = OnceLock::new();

#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "privacy")]
pub struct Options {
    /// Replace identities in all output with keyed hashes
    #[arg(long)]
    pub pseudonymize: bool,
    /// File with the key for --pseudonymize, which keeps pseudonyms the same from run to run [default: a random key]
    #[arg(long, value_name = "FILE", requires = "pseudonymize")]
    pub pseudonym_key_file: Option<PathBuf>,
}

/// Hides identities. The default, for a run without `--pseudonymize`, changes nothing. Clones share what they know.
#[derive(Clone, Default)]
pub struct Pseudonyms(Option<Arc<Inner>>);

struct Inner {
    key: Key,
    known: Mutex<Known>,
}

impl Pseudonyms {
    /// `Output::new` calls this, and the pipeline teaches that one, so take it from `Output::pseudonyms`.
    pub fn new(options: &Options) -> anyhow::Result<Self> {
        if !options.pseudonymize {
            return Ok(Self::default());
        }
        let key = options.pseudonym_key_file.as_deref().map_or_else(Key::random, Key::read)?;
        Ok(Self::with_key(key))
    }

    fn with_key(key: Key) -> Self {
        Self(Some(Arc::new(Inner { key, known: Mutex::default() })))
    }

    pub fn are_on(&self) -> bool {
        self.0.is_some()
    }

    /// Learns the message's names, and whether its ends are nodes. It must come before anything shows the message.
    #[inline]
    pub fn note(&self, message: &Message, sessions: &Sessions) {
        if let Some(inner) = &self.0 {
            inner.known().note(message, sessions);
        }
    }

    /// For what is known to be an identity: an IMSI, a number, a GUTI, an IMS name, a UE's address, a Call-ID.
    pub fn identity(&self, identity: impl Display) -> String {
        let identity = identity.to_string();
        self.0.as_ref().map(|inner| inner.key.identity(&identity)).unwrap_or(identity)
    }

    /// For a sentence, a path, an address, or anything else that may hold identities.
    pub fn text<'a>(&self, text: &'a str) -> Cow<'a, str> {
        self.scan(text, Prose::Record)
    }

    /// For a field of a message, a subscriber or a record, and all that is nested in it.
    pub fn field(&self, name: &str, mut value: Value) -> Value {
        if let Some(inner) = &self.0 {
            inner.hide(name, &mut value);
        }
        value
    }

    /// For a whole JSON record.
    pub fn json(&self, record: Value) -> Value {
        self.field("", record)
    }

    /// Hides all but `imsi`, whose type cannot hold a pseudonym: show that through `identity`.
    pub fn record<'a>(&self, record: &'a Record) -> Cow<'a, Record> {
        let Some(inner) = &self.0 else { return Cow::Borrowed(record) };
        let mut record = record.clone();
        record.id = inner.key.id(record.id);
        record.text = self.text(&record.text).into_owned();
        record.known_as = record.known_as.map(|name| self.other_name(&name));
        record.fields.iter_mut().for_each(|(name, value)| inner.hide(name, value));
        Cow::Owned(record)
    }

    /// For `Subscriber::other_name`, which ends in an identity.
    pub fn other_name(&self, name: &str) -> String {
        let label = ["MSISDN ", "S-TMSI ", "UE at ", "sip:"].into_iter().find(|label| name.starts_with(label));
        let (label, identity) = name.split_at(label.map_or(0, str::len));
        format!("{label}{}", self.identity(identity))
    }

    /// The IMSI behind a pseudonym that a JSON record showed lately.
    pub fn imsi_behind(&self, pseudonym: &str) -> Option<Imsi> {
        self.0.as_ref()?.known().imsi_behind(pseudonym)
    }

    /// From now on `in_log` hides what these do.
    pub(super) fn cover_the_log(&self) {
        if self.are_on() {
            OF_THE_LOG.get_or_init(|| self.clone());
        }
    }

    fn scan<'a>(&self, text: &'a str, prose: Prose) -> Cow<'a, str> {
        let Some(inner) = &self.0 else { return text.into() };
        Scanner { key: &inner.key, known: &inner.known(), prose }.hide(text).into()
    }
}

/// A line of the log, as this process may show it.
pub fn in_log(line: &str) -> Cow<'_, str> {
    OF_THE_LOG.get().map_or(line.into(), |pseudonyms| pseudonyms.scan(line, Prose::Log))
}

impl Inner {
    /// Nothing may be logged while this is held, since the log takes it too.
    fn known(&self) -> MutexGuard<'_, Known> {
        self.known.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn hide(&self, name: &str, value: &mut Value) {
        match value {
            Value::Array(items) => items.iter_mut().for_each(|item| self.hide(name, item)),
            Value::Object(fields) => fields.iter_mut().for_each(|(name, value)| self.hide(name, value)),
            Value::String(text) => *text = self.hidden(name, text),
            Value::Null | Value::Bool(_) | Value::Number(_) => {}
        }
    }

    fn hidden(&self, name: &str, text: &str) -> String {
        let mut known = self.known();
        // In a decision on interworking, `to` is a system.
        if IDENTITIES.contains(&name) && !matches!(text, "eps" | "5gs") {
            let pseudonym = self.key.identity(text);
            if let Some(imsi) = Imsi::parse(text).filter(|_| name == "imsi") {
                known.note_shown(&pseudonym, imsi);
            }
            return pseudonym;
        }
        // An id is a plain hash over the IMSI and little else, so trying every IMSI would undo it.
        if let Some(id) = u64::from_str_radix(text, 16).ok().filter(|_| text.len() == 16) {
            return self.key.id(Digest(id)).to_string();
        }
        let scanner = Scanner { key: &self.key, known: &known, prose: Prose::Record };
        match name {
            "type" | "time" | "rule" | "action" | "severity" | "protocol" | "role" => text.into(),
            "path" => scanner.hide_path(text),
            _ if known.is_name(text) && !scan::is_word(text) => self.key.identity(text),
            _ => scanner.hide(text),
        }
    }
}
