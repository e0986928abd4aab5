//! What is written on an arrow.

use super::words::safe;
use crate::decode::{Named, cause_name, fields};
use crate::message::diameter::{Application, CreditRequest};
use crate::message::ran::Procedure;
use crate::message::{Body, Cause, CauseSpace, Code, Failure, Item, Message};
use crate::output::Pseudonyms;
use crate::session::Seen;

/// A carrier may hold the NAS of 15 sessions.
const MOST_NAMED: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Tone {
    Plain,
    /// A refusal that is part of normal operation.
    Routine,
    Failed,
}

/// Its text is fit for a terminal.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Label {
    /// The protocol, or for Diameter the interface.
    pub via: String,
    pub title: String,
    /// Why it failed. Empty if it did not, or if the title says it all.
    pub cause: String,
    /// What may be left out for want of room.
    pub aside: String,
    pub tone: Tone,
}

impl Label {
    /// Of a whole bundle.
    pub fn of(seen: &Seen<'_>, pseudonyms: &Pseudonyms) -> Self {
        let shown = |text: &str| safe(&pseudonyms.text(text));
        let carrier = seen.message;
        let mut inner: Vec<_> = seen.bundle.iter().skip(1).map(|message| message.name).collect();
        // UL NAS Transport and its like are only envelopes, and an initial message may come twice.
        if inner.len() > 1 {
            inner.retain(|name| !name.ends_with("NAS Transport"));
        }
        inner.dedup();
        if inner.len() > MOST_NAMED {
            inner.splice(MOST_NAMED.., ["more"]);
        }
        let mut asides: Vec<_> = seen.bundle.iter().filter_map(|message| aside(message, seen)).collect();
        asides.dedup();
        let title = match (inner.join(" + "), is_envelope(carrier)) {
            (inner, _) if inner.is_empty() => name(carrier),
            (inner, true) => {
                asides.push(carrier.name.into());
                inner
            }
            (inner, false) => format!("{} + {inner}", name(carrier)),
        };
        if seen.repeat {
            asides.insert(0, "repeated".into());
        }

        let failures = || seen.bundle.iter().flat_map(|message| message.failures.iter().map(move |it| (message, it)));
        let mut causes: Vec<_> = failures().filter_map(|(message, failure)| cause(message, failure)).collect();
        causes.dedup();
        causes.truncate(MOST_NAMED);
        let tone = failures().map(|(_, failure)| if failure.routine { Tone::Routine } else { Tone::Failed }).max();
        Self {
            via: via(carrier),
            title: shown(&title),
            cause: shown(&causes.join("; ")),
            aside: shown(&asides.join(", ")),
            tone: tone.unwrap_or(Tone::Plain),
        }
    }

    /// The title and the cause.
    pub fn statement(&self) -> String {
        if self.cause.is_empty() { self.title.clone() } else { format!("{}: {}", self.title, self.cause) }
    }
}

fn is_envelope(carrier: &Message) -> bool {
    use Procedure::*;
    matches!(&carrier.body, Body::Ran(ran) if matches!(ran.procedure, InitialUeMessage | UplinkNasTransport | DownlinkNasTransport))
}

fn via(message: &Message) -> String {
    let Body::Diameter(diameter) = &message.body else { return message.protocol.to_string() };
    match diameter.application {
        Application::Base | Application::Other => message.protocol.to_string(),
        Application::Sgd => "SGd".into(),
        application => format!("{application:?}"),
    }
}

fn name(message: &Message) -> String {
    match (&message.body, &message.code) {
        (Body::Sip(_), Code::Number(status)) => format!("{status} {}", message.name),
        (Body::Sbi(_), &Code::Number(code)) => {
            format!("{code} {}", cause_name(Cause { space: CauseSpace::Http, code }).unwrap_or("Response"))
        }
        (Body::Sip(_), Code::Method(method)) => method.to_string(),
        _ => message.name.into(),
    }
}

fn cause(message: &Message, failure: &Failure) -> Option<String> {
    let why = match &message.body {
        Body::Sbi(sbi) => sbi.problem.as_deref().map(String::from),
        Body::Sip(_) => None,
        _ => failure.cause.map(|cause| Named(cause).to_string()),
    };
    let what = match failure.item {
        Some(Item::Bearer(ebi)) => format!("bearer {ebi}"),
        Some(Item::Session(id)) => format!("session {id}"),
        Some(Item::Flow(_, qfi)) => format!("flow {qfi}"),
        Some(Item::Rule) | None => return why,
    };
    Some(why.map_or(format!("{what} failed"), |why| format!("{why} for {what}")))
}

/// The one thing that an engineer would look up first.
fn aside(message: &Message, seen: &Seen<'_>) -> Option<String> {
    let field = |name: &str| (fields::of(message.protocol).find(|field| field.name == name)?.get)(message);
    let text = |name: &str| field(name)?.as_str().map(String::from);
    let qci = || Some(format!("QCI {}", field("qcis")?.as_array()?.last()?));
    match &message.body {
        Body::Sip(sip) if sip.status.is_some() => text("method"),
        Body::Sip(sip) => Some(sip.media.join(" + ")).filter(|media| !media.is_empty()),
        Body::Sbi(sbi) if sbi.status.is_some() => message.name.contains('_').then(|| message.name.into()),
        Body::Sbi(_) if !message.name.contains('_') => text("service"),
        Body::Sbi(_) | Body::Pfcp(_) => text("apn"),
        Body::Diameter(diameter) => diameter.credit_request.map(|request| match request {
            CreditRequest::Initial => "initial".into(),
            CreditRequest::Update => "update".into(),
            CreditRequest::Termination => "termination".into(),
            CreditRequest::Event => "event".into(),
        }),
        Body::Gtpv2(_) => text("apn").or_else(qci),
        Body::Ran(ran) if ran.cs_fallback_indicator => Some("CS fallback".into()),
        Body::Ran(ran) if is_envelope(message) && seen.bundle.len() == 1 && !ran.damaged => Some("NAS not read".into()),
        Body::Ran(_) | Body::Sgsap(_) | Body::Nas(_) if message.failures.is_empty() => {
            text("cause_name").or_else(|| text("apn")).or_else(|| text("service_type")).or_else(qci)
        }
        _ => None,
    }
}
