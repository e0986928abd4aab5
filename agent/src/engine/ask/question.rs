//! The facts that a network function sends, and those that fill the gaps.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};

use super::{AskError, whom};
use crate::config::{in_plain_terms, likely_fix};
use crate::domain::Imsi;
use crate::session::{Sessions, Subscriber};

/// A question is answered between two frames, so its work must be small. Real ones have a few dozen values.
const MOST_VALUES: usize = 1024;
/// Of a key or a text: room for the longest identity.
const LONGEST_TEXT: usize = 1024;

pub struct Question<'a> {
    pub sessions: &'a Sessions,
    /// `None` if the question names nobody, or nobody who has been seen.
    pub subscriber: Option<&'a Subscriber>,
    pub imsi: Option<Imsi>,
    sent: Map<String, Value>,
    /// Every fact that the engine asked for, null if it is not known.
    pub(super) used: Map<String, Value>,
    /// Those of them that came from the traffic.
    pub(super) observed: Vec<&'static str>,
}

impl<'a> Question<'a> {
    /// `accepted` are the engine's own keys.
    pub(super) fn new(facts: Value, accepted: &[&str], sessions: &'a Sessions) -> Result<Self, AskError> {
        if size(&facts).is_none_or(|size| size > MOST_VALUES) {
            let complaint = format!("send at most {MOST_VALUES} values, each of at most {LONGEST_TEXT} bytes");
            return Err(AskError::BadFacts(complaint));
        }
        let Value::Object(mut sent) = facts else {
            return Err(AskError::BadFacts(r#"send a JSON object, such as {"imsi": "001010000000001"}"#.into()));
        };
        let keys = || whom::KEYS.iter().chain(accepted).copied();
        if let Some(wrong) = sent.keys().find(|&sent| keys().all(|key| key != sent)) {
            return Err(AskError::BadFacts(format!("unknown fact `{wrong}`; {}", likely_fix(wrong, keys()))));
        }
        // A script fills a template, and leaves empty what it does not have.
        sent.retain(|_, value| !value.is_null() && *value != "");
        let (imsi, subscriber) = whom::find(&sent, sessions)?;
        Ok(Self { sessions, subscriber, imsi, sent, used: Map::new(), observed: Vec::new() })
    }

    pub fn has(&self, name: &str) -> bool {
        self.sent.contains_key(name)
    }

    /// What was sent, or else what was `seen`.
    pub fn fact<T: Serialize + DeserializeOwned>(
        &mut self,
        name: &'static str,
        seen: Option<T>,
    ) -> Result<Option<T>, AskError> {
        let fact = match self.sent.get(name) {
            Some(sent) => Some(T::deserialize(sent).map_err(|error| bad(name, in_plain_terms(&error.to_string())))?),
            None => seen.inspect(|_| self.observed.push(name)),
        };
        self.used.insert(name.into(), json!(fact));
        Ok(fact)
    }

    /// The same, with a value to assume if there is neither.
    pub fn fact_or<T: Serialize + DeserializeOwned>(
        &mut self,
        name: &'static str,
        seen: Option<T>,
        assumed: T,
    ) -> Result<T, AskError> {
        let fact = self.fact(name, seen)?.unwrap_or(assumed);
        self.used.insert(name.into(), json!(fact));
        Ok(fact)
    }

    /// Refuses a fact that has the right type but makes no sense.
    pub fn refuse<T>(name: &str, complaint: impl std::fmt::Display) -> Result<T, AskError> {
        Err(bad(name, complaint))
    }
}

fn bad(name: &str, complaint: impl std::fmt::Display) -> AskError {
    AskError::BadFacts(format!("`{name}`: {complaint}"))
}

/// How many values it holds. `None` if a text is too long.
fn size(value: &Value) -> Option<usize> {
    let of_text = |text: &str| (text.len() <= LONGEST_TEXT).then_some(0);
    let within = match value {
        Value::String(text) => of_text(text),
        Value::Array(items) => items.iter().map(size).sum(),
        Value::Object(fields) => fields.iter().map(|(key, value)| of_text(key).and(size(value))).sum(),
        _ => Some(0),
    };
    within.map(|within| within + 1)
}
