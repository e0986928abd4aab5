//! Puts a message that tells of a failure, or a request that had no answer, into words.

use std::time::Duration;

use super::chain::Step;
use super::nodes::{self, Node, Nodes};
use super::stats;
use super::wait::{Purpose, Wait};
use crate::decode::{Named, cause_name};
use crate::domain::{List, Protocol, Timestamp};
use crate::message::Function;
use crate::message::diameter::Application;
use crate::message::sip::Method;
use crate::message::{Body, Cause, CauseSpace, Code, Failure, Item, Message, nas};
use crate::session::{Request, Seen, Subscriber};

/// A sentence lists this many failed items, and counts the rest. Each has a record of its own all the same.
const MOST_TOLD: usize = 4;

pub fn of_message(seen: &Seen<'_>, nodes: &Nodes) -> Step {
    let message = seen.message;
    let ends = Some(nodes::ends(seen)).filter(|ends| *ends != [Function::Unknown; 2]);
    let ends = ends.or_else(|| seen.carrier().ends_by_port()).unwrap_or([Function::Unknown; 2]);
    let [culprit, victim] = nodes.name(ends, &message.origin, seen.subscriber);
    Step {
        clause: clause(seen, culprit, victim),
        meaning: String::new(),
        protocol: message.protocol,
        name: message.name,
        cause: message.failures.iter().find_map(|failure| failure.cause),
        culprit,
        victim,
        request: seen.request.map(|request| (request.id, request.origin.time)),
        silent: false,
        time: message.origin.time,
        frames: seen.request.map(|request| request.origin.frame).into_iter().chain([message.origin.frame]).collect(),
    }
}

fn clause(seen: &Seen<'_>, culprit: Node, victim: Node) -> String {
    let message = seen.message;
    let via = label(message.protocol, stats::application(message));
    let whole = message.failures.iter().find(|failure| failure.item.is_none());
    let why = whole.and_then(|failure| reason(message, failure)).map_or(String::new(), |why| format!(": {why}"));
    let items = items(message);
    let asked = match (&message.body, seen.request) {
        (Body::Nas(_), _) => None,
        (_, Some(request)) => Some(request.name),
        (Body::Sip(sip), None) => return format!("{culprit} refused a SIP {} of {victim}{why}", method(sip.method)),
        (Body::Sbi(_), None) => Some(if message.name.contains('_') { message.name } else { "request" }),
        _ => None,
    };
    let head = match (&message.body, asked) {
        (Body::Nas(nas), _) if nas.kind == nas::Kind::Transport && whole.is_some() => {
            format!("{culprit} did not forward the UE's payload, and returned it in {}{why}", message.name)
        }
        (_, Some(asked)) if whole.is_none() => format!("{culprit} answered the {via}{asked} of {victim} with success"),
        (_, Some(asked)) if is_challenge(message) => format!("{culprit} challenged the {via}{asked} of {victim}{why}"),
        (_, Some(asked)) => format!("{culprit} refused the {via}{asked} of {victim}{why}"),
        _ => format!("{culprit} sent {via}{} to {victim}{why}", message.name),
    };
    match (items.is_empty(), whole.is_none() && asked.is_some()) {
        (true, _) => head,
        (false, true) => format!("{head}, but within it {items}"),
        (false, false) => format!("{head}, in which {items}"),
    }
}

fn method(method: Method) -> String {
    if method == Method::Other { "request".into() } else { format!("{method:?}").to_uppercase() }
}

fn is_challenge(message: &Message) -> bool {
    message.protocol == Protocol::Sip && matches!(message.code, Code::Number(401 | 407))
}

/// What goes before a message's name. Those of NAS and SBI speak for themselves.
fn label(protocol: Protocol, application: Application) -> String {
    match (stats::interface(application), protocol) {
        (Some(interface), _) => format!("{interface} "),
        (None, Protocol::NasEps | Protocol::Nas5gs | Protocol::Sbi) => String::new(),
        (None, _) => format!("{protocol} "),
    }
}

fn items(message: &Message) -> String {
    let failed: List<_, 4> = message.failures.iter().filter_map(|failure| Some((failure.item?, failure))).collect();
    let mut told: Vec<_> = (failed.iter().take(MOST_TOLD))
        .map(|&(item, failure)| {
            let why = reason(message, failure).map_or(String::new(), |why| format!(": {why}"));
            format!("{} failed{why}", item_name(message, item, failure.cause))
        })
        .collect();
    if failed.len() > MOST_TOLD {
        told.push(format!("{} more failed", failed.len() - MOST_TOLD));
    }
    told.join("; ")
}

pub fn item_name(message: &Message, item: Item, cause: Option<Cause>) -> String {
    match (item, cause.map(|cause| cause.space)) {
        (Item::Bearer(ebi), _) if message.protocol == Protocol::S1ap => format!("E-RAB {ebi}"),
        (Item::Bearer(ebi), _) => format!("bearer {ebi}"),
        (Item::Session(id), _) => format!("PDU session {id}"),
        (Item::Flow(id, qfi), _) => format!("QoS flow {qfi} of PDU session {id}"),
        (Item::Rule, Some(CauseSpace::RxAbort | CauseSpace::RxAction)) => "the call's bearer".into(),
        (Item::Rule, Some(CauseSpace::RuleFailure)) => "a PCC rule".into(),
        (Item::Rule, _) => "a rating group".into(),
    }
}

fn reason(message: &Message, failure: &Failure) -> Option<String> {
    let cause = failure.cause?;
    let named = match cause.space {
        CauseSpace::Sip | CauseSpace::Http => {
            format!("{} {}", cause.code, cause_name(cause).unwrap_or("(unknown status)"))
        }
        CauseSpace::Emm => format!("EMM cause {}", Named(cause)),
        CauseSpace::Esm => format!("ESM cause {}", Named(cause)),
        CauseSpace::FiveGmm => format!("5GMM cause {}", Named(cause)),
        CauseSpace::FiveGsm => format!("5GSM cause {}", Named(cause)),
        _ => Named(cause).to_string(),
    };
    Some(problem(message).map_or_else(|| named.clone(), |problem| format!("{named}, {problem}")))
}

/// The `cause` of SBI problem details.
pub fn problem(message: &Message) -> Option<&str> {
    if let Body::Sbi(sbi) = &message.body { sbi.problem.as_deref() } else { None }
}

pub fn of_silence(
    wait: &Wait,
    request: &Request,
    subscriber: Option<&Subscriber>,
    nodes: &Nodes,
    now: Timestamp,
) -> Step {
    let [victim, culprit] = nodes.name(wait.ends, &request.origin, subscriber);
    let sent = match request.repeats {
        0 => "never repeated".into(),
        1 => "repeated once".into(),
        repeats => format!("repeated {repeats} times"),
    };
    let (via, waited) = (label(request.protocol, wait.application), seconds(now.since(request.origin.time)));
    Step {
        clause: format!("{culprit} did not answer the {via}{} of {victim} in {waited} ({sent})", request.name),
        meaning: match wait.purpose {
            Purpose::VoiceBearer => " Voice has no dedicated bearer.",
            Purpose::DedicatedBearer => " The traffic has no dedicated bearer.",
            Purpose::Heartbeat => " The path between them is down, or the node is.",
            Purpose::Session | Purpose::Other => "",
        }
        .into(),
        protocol: request.protocol,
        name: request.name,
        cause: None,
        culprit,
        victim,
        request: Some((request.id, request.origin.time)),
        silent: true,
        time: now,
        frames: [request.origin.frame, request.last_sent.1].into(),
    }
}

pub fn seconds(time: Duration) -> String {
    format!("{} s", (time.as_secs_f64() * 10.0).round() / 10.0)
}
