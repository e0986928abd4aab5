//! The engine's records, in words.

use super::decide::{Bar, Guard, Trigger};
use super::leg::Leg;
use super::outcome::{Step, Verdict, Watch};
use super::policy::RedirectStatus;
use crate::config::value::Window;
use crate::decode::Explained;
use crate::engine::Severity::{Info, Warning};
use crate::engine::{Record, Rule};
use crate::message::Message;
use crate::session::{Side, SubscriberId};

static REDIRECT: Rule =
    Rule::action("voice-fallback/redirect", "Answer this INVITE now, so that the call goes over CS.");
static CONFIRMED: Rule = Rule::finding("voice-fallback/confirmed", Info, "CS fallback followed a redirect.");
static MISSING: Rule = Rule::finding("voice-fallback/missing", Warning, "No CS fallback followed a redirect.");
static FAILED: Rule =
    Rule::finding("voice-fallback/failed", Warning, "CS fallback was refused, or the UE was unreachable.");
static SUPPRESSED: Rule =
    Rule::finding("voice-fallback/suppressed", Info, "A call was doomed, but a guard forbade the redirect.");

pub static RULES: [&Rule; 5] = [&REDIRECT, &CONFIRMED, &MISSING, &FAILED, &SUPPRESSED];

fn about(rule: &Rule, who: SubscriberId, leg: &Leg, text: String) -> Record {
    rule.record(who, text).field("side", leg.side.key()).field("call_id", leg.call_id.0.as_str())
}

fn party(side: Side) -> &'static str {
    match side {
        Side::Mo => "caller",
        Side::Mt => "callee",
    }
}

pub fn cause(trigger: &Trigger) -> &'static str {
    match trigger {
        Trigger::BearerFailure => "bearer-failure",
        Trigger::ProfileService(_) | Trigger::Media(_) => "unsupported-service",
        Trigger::Roaming(..) => "roaming",
    }
}

/// `message` is the one that showed the trigger, unless a network function told of it.
fn why(trigger: &Trigger, side: Side, message: Option<&Message>) -> String {
    let party = party(side);
    match trigger {
        Trigger::BearerFailure => {
            let shown = message.map_or(String::new(), |message| format!(": Rx {}", Explained(message)));
            format!("The {party}'s voice bearer failed{shown}")
        }
        Trigger::ProfileService(service) => format!("The {party}'s profile has {service} active, which this IMS lacks"),
        Trigger::Media(media) => format!("The {party} sent a further INVITE for {media} media, which this IMS lacks"),
        Trigger::Roaming(bar, visited) => {
            let place = visited.map_or(String::new(), |visited| format!(" in {visited}"));
            match bar {
                Bar::PlmnNotAllowed => format!("The {party} roams{place}, which is not in allow_plmns"),
                Bar::PlmnDenied => format!("The {party} roams{place}, which is in deny_plmns"),
                Bar::NoAgreement => format!("The {party} roams{place}, which has no VoLTE roaming agreement"),
                Bar::NoLocalVolte => format!("The {party} roams{place}, where the P-CSCF offers no VoLTE"),
                Bar::PcscfNotAllowed(pcscf) => format!("The {party}'s P-CSCF{place}, {pcscf}, is not in allow_pcscfs"),
                Bar::PcscfDenied(pcscf) => format!("The {party}'s P-CSCF{place}, {pcscf}, is in deny_pcscfs"),
            }
        }
    }
}

pub fn redirection(
    side: Side,
    trigger: &Trigger,
    status: RedirectStatus,
    cancel: bool,
    message: Option<&Message>,
) -> String {
    let also = if cancel { ", and cancel the one sent to the UE," } else { "" };
    let so_that = match side {
        Side::Mo => "the UE dials again over CS",
        Side::Mt => "the call is delivered over CS",
    };
    format!("{}. Answer the INVITE with {}{also} so that {so_that}.", why(trigger, side, message), status as u16)
}

pub fn redirect(
    who: SubscriberId,
    leg: &Leg,
    trigger: &Trigger,
    status: RedirectStatus,
    cancel: bool,
    message: &Message,
) -> Record {
    let text = redirection(leg.side, trigger, status, cancel, Some(message));
    about(&REDIRECT, who, leg, text)
        .field("cause", cause(trigger))
        .field("sip_status", status as u16)
        .field("cancel", cancel)
        .field("emergency", leg.emergency)
}

/// As the field writes it, and in words.
pub fn reason(guard: Guard) -> (&'static str, &'static str) {
    match guard {
        Guard::NotCsRegistered => ("not-cs-registered", "the subscriber is not registered for CS voice"),
        Guard::CsStateUnknown => {
            ("cs-state-unknown", "the capture does not show whether the subscriber is registered for CS voice")
        }
        Guard::AlreadyRinging => ("already-ringing", "it had already rung"),
    }
}

pub fn suppression(side: Side, trigger: &Trigger, guard: Guard, message: Option<&Message>) -> String {
    format!("{}. The call is not redirected, because {}.", why(trigger, side, message), reason(guard).1)
}

pub fn suppressed(who: SubscriberId, leg: &Leg, trigger: &Trigger, guard: Guard, message: &Message) -> Record {
    let text = suppression(leg.side, trigger, guard, Some(message));
    about(&SUPPRESSED, who, leg, text).field("cause", cause(trigger)).field("reason", reason(guard).0)
}

fn outcome(rule: &Rule, who: SubscriberId, leg: &Leg, watch: &Watch, text: String) -> Record {
    let steps = watch.tried.iter().chain(&watch.under_way).map(|step| step.frame);
    about(rule, who, leg, text).frames(watch.frames.iter().copied().chain(steps))
}

pub fn settled(who: SubscriberId, leg: &Leg, watch: &Watch, verdict: Verdict, message: &Message) -> Record {
    let (party, after) = (party(leg.side), message.origin.time.since(watch.since).as_millis());
    let (rule, text) = match verdict {
        Verdict::Confirmed => (
            &CONFIRMED,
            format!(
                "The {party} fell back to CS {after} ms after the redirect: {} carried the CS Fallback Indicator.",
                message.name
            ),
        ),
        Verdict::Refused => (
            &FAILED,
            format!(
                "The {party} could not fall back to CS: {} {}. The call is lost; check the SGs association and CS coverage.",
                message.protocol,
                Explained(message)
            ),
        ),
        Verdict::Declined => (&FAILED, format!("The {party} was paged for the call over CS, and the UE rejected it.")),
    };
    outcome(rule, who, leg, watch, text).frames([message.origin.frame])
}

pub fn confirmed_by_sgs(who: SubscriberId, leg: &Leg, watch: &Watch, step: Step) -> Record {
    let text = format!(
        "The {} fell back to CS: the MME sent the VLR {}, and no refusal followed.",
        party(leg.side),
        step.name
    );
    outcome(&CONFIRMED, who, leg, watch, text)
}

pub fn missing(who: SubscriberId, leg: &Leg, watch: &Watch, window: Window) -> Record {
    let advice = match (watch.tried, leg.side) {
        (Some(step), _) => format!("It got as far as {}, but the MME never ordered the fallback", step.name),
        (None, Side::Mo) => "The UE did not dial again; check which status the P-CSCF sent it".into(),
        (None, Side::Mt) => "No page for a CS call came; check that the domain selection retries over CS".into(),
    };
    let text = format!(
        "The {} did not fall back to CS within {window} of the redirect, so the call is lost. {advice}.",
        party(leg.side)
    );
    outcome(&MISSING, who, leg, watch, text)
}
