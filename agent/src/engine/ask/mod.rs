//! Asking an engine before acting. See docs/asking.md.

mod question;
#[cfg(test)]
mod tests;
mod whom;

pub(super) use question::Question;

use serde_json::{Value, json};

use super::Engines;
use crate::session::Sessions;

/// The `version` of every answer. Adding a fact or a field does not change it.
const VERSION: u32 = 1;

#[derive(Debug)]
pub enum AskError {
    UnknownEngine,
    /// What is wrong with the facts, for the asker to read.
    BadFacts(String),
}

/// What an engine decided.
pub(super) struct Answer {
    decision: &'static str,
    text: String,
    /// Each by the part of its name after the slash, with its fields.
    actions: Vec<(&'static str, Value)>,
    details: Vec<(&'static str, Value)>,
}

impl Answer {
    pub fn new(decision: &'static str, text: impl Into<String>) -> Self {
        Self { decision, text: text.into(), actions: Vec::new(), details: Vec::new() }
    }

    /// The decision needs a fact that was neither sent nor seen. `wanted` names the keys that would do.
    pub fn unverified(unknown: &str, wanted: &str) -> Self {
        Self::new("unverified", format!("coretap does not know {unknown}. Send {wanted}."))
    }

    /// `fields` are those of the action's record.
    pub fn action(mut self, name: &'static str, fields: Value) -> Self {
        self.actions.push((name, fields));
        self
    }

    pub fn detail(mut self, name: &'static str, value: impl Into<Value>) -> Self {
        self.details.push((name, value.into()));
        self
    }
}

impl Engines {
    /// The decision of `engine` on `facts` and on what is known of the subscriber that they name. It changes nothing.
    pub fn ask(&self, engine: &str, facts: Value, sessions: &Sessions) -> Result<Value, AskError> {
        let asked = self.engines.iter().find(|it| it.name() == engine && !it.facts().is_empty());
        let asked = asked.ok_or(AskError::UnknownEngine)?;
        let mut question = Question::new(facts, asked.facts(), sessions)?;
        let Answer { decision, text, actions, details } = asked.ask(&mut question)?;

        let named = |(name, fields): (&str, Value)| {
            let fields = fields.as_object().cloned().unwrap_or_default();
            [("action".into(), format!("{engine}/{name}").into())].into_iter().chain(fields).collect()
        };
        let actions: Vec<_> = actions.into_iter().map(named).map(Value::Object).collect();
        let mut answer = json!({
            "engine": engine,
            "decision": decision,
            "action": actions.first(),
            "actions": actions,
            "text": text,
            "imsi": question.imsi.map(|imsi| imsi.to_string()),
            "known": question.subscriber.is_some(),
        });
        details.into_iter().for_each(|(name, value)| answer[name] = value);
        (answer["facts"], answer["observed"]) = (question.used.into(), question.observed.into());
        answer["version"] = VERSION.into();
        Ok(answer)
    }
}
