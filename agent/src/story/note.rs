//! Findings and actions as a ladder tells them: a chain of failures is one note.

use std::borrow::Cow;

use foldhash::HashMap;
use serde_json::Value;

use super::words::{grouped, safe, sentences};
use crate::domain::{Digest, FrameNumber, Protocol, Timestamp};
use crate::engine::{Engines, Kind, Record, Severity};

/// Alerts, and apart from them the rest, so that routine never pushes an alert out.
const MOST_NOTES: usize = 50_000;
/// Enough to find the place in Wireshark.
const MOST_FRAMES_TOLD: usize = 24;
/// There may be a great many of these, and which of them failed does not make the cause another.
const EDGE_ROLES: [&str; 3] = ["UE", "eNB", "gNB"];

/// Its text is fit for a terminal.
#[derive(Debug)]
pub struct Note {
    /// Its place in `Notes::all`.
    pub id: usize,
    pub kind: Kind,
    pub rules: Vec<Cow<'static, str>>,
    pub time: Timestamp,
    /// The last frame that had been read when it was emitted.
    pub emitted: FrameNumber,
    pub text: String,
    /// In ascending order.
    pub frames: Vec<FrameNumber>,
    pub cause: Cause,
}

/// What began it. Notes with equal causes are one problem.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Cause {
    /// "Radio resources not available (25)".
    pub what: String,
    /// "S1AP E-RAB Setup Response from the eNB". Outside a chain, the rule.
    pub place: String,
}

impl Note {
    fn of(id: usize, record: &Record, about: Option<&str>, emitted: FrameNumber) -> Self {
        Self {
            id,
            kind: record.kind,
            rules: vec![record.name.clone()],
            time: record.time,
            emitted,
            text: safe(&record.text),
            frames: record.frames.clone(),
            cause: Cause::of(record, about),
        }
    }

    /// Each record of a chain tells the whole story so far, so the latest stands.
    fn extend(&mut self, mut later: Self) {
        // A finding that was held back for a moment knows less than those that overtook it.
        if later.time >= self.time {
            std::mem::swap(self, &mut later);
        }
        if let (Kind::Finding(ours), Kind::Finding(theirs)) = (self.kind, later.kind) {
            self.kind = Kind::Finding(ours.max(theirs));
        }
        self.rules.extend(later.rules);
        self.rules.sort();
        self.rules.dedup();
    }

    /// `None` for an action.
    pub fn severity(&self) -> Option<Severity> {
        if let Kind::Finding(severity) = self.kind { Some(severity) } else { None }
    }

    pub fn is_alert(&self) -> bool {
        is_alert(self.kind)
    }

    /// `action`, or the severity.
    pub fn class(&self) -> String {
        self.severity().map_or("action".into(), |severity| severity.to_string())
    }

    pub fn rules(&self) -> String {
        safe(&self.rules.join(", "))
    }

    /// "frames 96, 100". Empty if it has no evidence.
    pub fn evidence(&self) -> String {
        let told: Vec<_> = self.frames.iter().take(MOST_FRAMES_TOLD).map(ToString::to_string).collect();
        match self.frames.len() {
            0 => String::new(),
            1 => format!("frame {}", told[0]),
            2..=MOST_FRAMES_TOLD => format!("frames {}", told.join(", ")),
            all => format!("frames {} and {} more", told.join(", "), grouped((all - MOST_FRAMES_TOLD) as u64)),
        }
    }

    pub fn sentences(&self) -> impl Iterator<Item = &str> {
        sentences(&self.text)
    }
}

pub fn is_alert(kind: Kind) -> bool {
    matches!(kind, Kind::Finding(Severity::Warning | Severity::Critical))
}

fn field<'a>(record: &'a Record, name: &str) -> &'a Value {
    record.fields.iter().find(|(key, _)| key == name).map_or(&Value::Null, |(_, value)| value)
}

impl Cause {
    /// `about` is what the record's rule is for.
    fn of(record: &Record, about: Option<&str>) -> Self {
        let first = field(record, "first_cause");
        let Some(message) = first["name"].as_str() else {
            let what = about.filter(|about| !about.is_empty()).unwrap_or(&record.name).trim_end_matches('.');
            let cause = named(field(record, "cause_name"), field(record, "cause"));
            let place = cause.map_or(record.name.to_string(), |cause| format!("{}, {cause}", record.name));
            return Self { what: safe(what), place: safe(&place) };
        };
        let protocol = Protocol::ALL.into_iter().find(|protocol| first["protocol"] == protocol.key());
        let protocol = protocol.map_or(String::new(), |protocol| protocol.to_string());
        let node = match (first["node_role"].as_str(), first["node"].as_str()) {
            (Some(role), Some(address)) if !EDGE_ROLES.contains(&role) => format!(" from the {role} {address}"),
            (Some(role), _) => format!(" from the {role}"),
            (None, Some(address)) => format!(" from {address}"),
            (None, None) => String::new(),
        };
        let (what, place) = match named(&first["cause_name"], &first["cause"]) {
            None => (format!("No answer to {message}"), format!("{protocol}, awaited{node}")),
            Some(what) if what.starts_with(message) => (what, format!("{protocol}{node}")),
            Some(what) => (what, format!("{protocol} {message}{node}")),
        };
        Self { what: safe(&what), place: safe(&place) }
    }
}

fn named(words: &Value, number: &Value) -> Option<String> {
    let words = words.as_str()?;
    Some(number.as_u64().map_or(words.into(), |number| format!("{words} ({number})")))
}

#[derive(Default)]
pub struct Notes {
    pub all: Vec<Note>,
    /// Records for which there was no room: the others, and the alerts.
    pub left_out: [u64; 2],
    kept: [usize; 2],
    chains: HashMap<Digest, usize>,
    /// What each rule is for.
    abouts: HashMap<String, String>,
}

impl Notes {
    /// Gives the record's place in `all`. One that is `wanted` has room beyond the others'.
    pub fn add(&mut self, record: &Record, engines: &Engines, emitted: FrameNumber, wanted: bool) -> Option<usize> {
        if self.abouts.is_empty() {
            self.abouts.extend(engines.rules().iter().map(|it| (it.rule.name.to_string(), it.rule.about.to_string())));
        }
        let about = self.abouts.get(record.name.as_ref()).map(String::as_str);
        let chain = field(record, "chain").as_str().map(Digest::of);
        if let Some(&place) = chain.and_then(|chain| self.chains.get(&chain)) {
            self.all[place].extend(Note::of(place, record, about, emitted));
            return Some(place);
        }
        let class = usize::from(is_alert(record.kind));
        if self.kept[class] >= MOST_NOTES * (1 + usize::from(wanted)) {
            self.left_out[class] += 1;
            return None;
        }
        self.kept[class] += 1;
        self.chains.extend(chain.map(|chain| (chain, self.all.len())));
        self.all.push(Note::of(self.all.len(), record, about, emitted));
        Some(self.all.len() - 1)
    }
}
