//! The two findings that cover every protocol.

use serde_json::Value;

use super::chain::{Chain, Step};
use super::failure;
use crate::decode::cause_name;
use crate::engine::{Kind, Record, Rule, Severity};
use crate::message::{Cause, Failure, Message};
use crate::session::{Request, SubscriberId};

pub static FAILED: Rule = Rule::finding(
    "procedure/failed",
    Severity::Warning,
    "A message reports a failure, of its procedure or of an item within it. Info where that is routine.",
);
pub static UNANSWERED: Rule =
    Rule::finding("procedure/unanswered", Severity::Warning, "A request had no answer within the window.");

/// All but the story, which is known only once the step is in its chain.
pub fn failed(message: &Message, failure: &Failure, subscriber: Option<SubscriberId>, step: &Step) -> Record {
    let mut record = FAILED
        .record(subscriber, "")
        .field("protocol", message.protocol.key())
        .field("cause", failure.cause.map(|cause| cause.code))
        .field("cause_name", words(failure.cause, message.name))
        .field("name", message.name);
    if failure.routine {
        record.kind = Kind::Finding(Severity::Info);
    }
    if let Some(item) = failure.item {
        record = record.field("item", failure::item_name(message, item, failure.cause));
    }
    if let Some(problem) = failure::problem(message) {
        record = record.field("problem", problem);
    }
    at_node(record, step)
}

pub fn unanswered(request: &Request, subscriber: Option<SubscriberId>, step: &Step) -> Record {
    let record =
        UNANSWERED.record(subscriber, "").field("protocol", request.protocol.key()).field("name", request.name);
    at_node(record.field("repeats", request.repeats), step)
}

fn at_node(record: Record, step: &Step) -> Record {
    record.field("node", address(step)).field("node_role", step.culprit.function.name())
}

pub fn in_chain(record: Record, chain: &Chain) -> Record {
    let first = chain.first_cause();
    let first_cause: [(&str, Value); _] = [
        ("protocol", first.protocol.key().into()),
        ("name", first.name.into()),
        ("unanswered", first.silent.into()),
        ("cause", first.cause.map(|cause| cause.code).into()),
        ("cause_name", (!first.silent).then(|| words(first.cause, first.name)).into()),
        ("node", address(first)),
        ("node_role", first.culprit.function.name().into()),
    ];
    Record { text: chain.story(), ..record }
        .frames(chain.frames())
        .field("chain", chain.id.to_string())
        .field("first_cause", Value::from_iter(first_cause))
}

/// A message with no cause, such as Authentication Reject, says it all by its name.
fn words(cause: Option<Cause>, message: &'static str) -> &'static str {
    cause.map_or(message, |cause| cause_name(cause).unwrap_or("Unknown cause"))
}

fn address(step: &Step) -> Value {
    step.culprit.address.map(|address| address.to_string()).into()
}
