//! What every engine does.

use std::any::Any;

use serde_json::Value;

use super::ask::{Answer, Question};
use super::{AskError, Context, ProcedureStats, Rule, Timer};
use crate::domain::{Notice, Protocol};
use crate::session::{Seen, SubscriberId};

/// A tracker: it gathers facts from messages, asks its `decide`, and checks the outcome.
pub(super) trait Engine: Any {
    /// Every record that it can emit.
    fn rules(&self) -> Vec<&Rule>;

    /// Whether `handle_message` is to get messages of this protocol. It is asked when the policy is put in force.
    fn reads(&self, _protocol: Protocol) -> bool {
        true
    }

    /// Each message once. Repeats over UDP are left out.
    fn handle_message(&mut self, seen: &Seen<'_>, cx: &mut Context<'_>);

    /// Timers cannot be cancelled: check that the state still calls for this one.
    fn handle_timer(&mut self, timer: Timer, cx: &mut Context<'_>);

    /// `Notice::Closed` and `Notice::Flow`. Loss is for `Context::emit_on_absence` to weigh.
    fn handle_notice(&mut self, _notice: &Notice, _cx: &mut Context<'_>) {}

    /// `from`, which had no IMSI, turned out to be `into`.
    fn merge(&mut self, from: SubscriberId, into: SubscriberId);

    fn forget(&mut self, subscriber: SubscriberId);

    /// What it has counted for the summary.
    fn procedures(&self) -> Vec<ProcedureStats> {
        Vec::new()
    }

    /// The part of its rules' names before the slash.
    fn name(&self) -> &str {
        self.rules().first().and_then(|rule| rule.name.split('/').next()).unwrap_or_default()
    }

    /// Takes the policy of `fresh`, an engine of its own type, and keeps its own state and timers.
    fn adopt(&mut self, fresh: Box<dyn Any>);

    /// What it knows of a subscriber that must outlast a restart. This is a stored format.
    fn save(&self, _subscriber: SubscriberId) -> Option<Value> {
        None
    }

    fn restore(&mut self, _subscriber: SubscriberId, _saved: Value) -> serde_json::Result<()> {
        Ok(())
    }

    /// The keys that a question may have, beside those that name the subscriber. With none, it cannot be asked.
    fn facts(&self) -> &'static [&'static str] {
        &[]
    }

    /// Its decision on the facts that were sent, and on what it knows of the subscriber.
    fn ask(&self, _question: &mut Question<'_>) -> Result<Answer, AskError> {
        Err(AskError::UnknownEngine)
    }
}
