//! Asking an engine before acting.

use serde_json::Value;

use super::Engines;
use crate::session::Sessions;

#[derive(Debug)]
pub enum AskError {
    UnknownEngine,
    /// What is wrong with the facts, for the asker to read.
    BadFacts(String),
}

impl Engines {
    /// The decision of `engine` on `facts` and on what is known of the subscriber that they name. It changes nothing.
    pub fn ask(&self, engine: &str, facts: Value, sessions: &Sessions) -> Result<Value, AskError> {
        self.engines.iter().find(|it| it.name() == engine).ok_or(AskError::UnknownEngine)?.ask(facts, sessions)
    }
}
