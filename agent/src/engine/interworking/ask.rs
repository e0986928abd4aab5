//! How one session should go to EPS, or come back.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::account::Account;
use super::decide::{Kind, Need, PdnType, better_mme, export, type_on_return};
use super::policy::Policy;
use super::session::Tracked;
use crate::domain::{Apn, PduSessionId, SessionType};
use crate::engine::AskError;
use crate::engine::ask::{Answer, Question};
use crate::engine::encoding::{Encode, gtpv2};
use crate::message::gtpv2::MmeCapability;

pub const FACTS: &[&str] =
    &["pdu_session_id", "apn", "to", "session_type", "pdn_type", "mme", "non_ip", "ethernet", "handover"];

#[derive(Clone, Copy, Serialize, Deserialize)]
enum Destination {
    #[serde(rename = "eps")]
    Eps,
    #[serde(rename = "5gs")]
    FiveGs,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "SessionType", rename_all = "lowercase")]
enum TypeName {
    Ipv4,
    Ipv6,
    Ipv4v6,
    Unstructured,
    Ethernet,
}

#[derive(Serialize, Deserialize)]
struct NamedType(#[serde(with = "TypeName")] SessionType);

/// The session in question.
struct Subject {
    id: Option<u8>,
    apn: Option<Apn>,
    /// In 5GS.
    session_type: Option<SessionType>,
}

/// Where it is going in EPS.
struct Target {
    address: Option<IpAddr>,
    capability: Option<MmeCapability>,
    is_handover: bool,
}

pub fn answer(question: &mut Question<'_>, account: Option<&Account>, policy: &Policy) -> Result<Answer, AskError> {
    let (subject, tracked) = subject(question, account)?;
    let seen = tracked.map(|it| if it.pdn_type.is_some() { Destination::FiveGs } else { Destination::Eps });
    // What is sent says more of the direction than where the session was last seen.
    let hints = [
        ("pdn_type", Destination::FiveGs),
        ("mme", Destination::Eps),
        ("non_ip", Destination::Eps),
        ("ethernet", Destination::Eps),
    ];
    let implied = hints.into_iter().find(|(key, _)| question.has(key)).map(|(_, to)| to);
    let to = question.fact_or("to", seen.filter(|_| implied.is_none()), implied.unwrap_or(Destination::Eps))?;
    let pdn_type = question.fact("pdn_type", tracked.and_then(|it| it.pdn_type).map(|(pdn_type, _)| pdn_type))?;
    let target = target(question, account, tracked, policy)?;

    Ok(match (to, subject.session_type.map(Kind::of)) {
        (_, Some(None)) => Answer::new("not-applicable", "The session is IP, and keeps its type in either system."),
        (Destination::FiveGs, left_as) => arrival(&subject, left_as.flatten(), pdn_type, policy),
        (Destination::Eps, None) => Answer::unverified("the session's type", "`session_type` or `pdu_session_id`"),
        (Destination::Eps, Some(Some(kind))) => departure(&subject, kind, &target, policy),
    })
}

/// It is picked by its id or its APN. Without either, it is the subscriber's only session that is not IP.
fn subject<'a>(
    question: &mut Question<'_>,
    account: Option<&'a Account>,
) -> Result<(Subject, Option<&'a Tracked>), AskError> {
    let id = question.fact("pdu_session_id", None)?.map(PduSessionId);
    let apn = question.fact::<String>("apn", None)?.map(|apn| Apn::new(apn.trim()));
    let is_meant =
        |own_id, own_apn: &Option<Apn>| if id.is_some() { id == own_id } else { apn.is_none() || apn == *own_apn };
    let mut meant = account.into_iter().flat_map(|it| &it.sessions).filter(|it| is_meant(it.id, &it.apn));
    let tracked = meant.next().filter(|_| meant.next().is_none());
    let is_named = id.is_some() || apn.is_some();
    let other =
        question.subscriber.and_then(|it| it.sessions.current(|it| is_named && is_meant(it.pdu_session_id, &it.apn)));

    let (id, apn, session_type) = match (tracked, other) {
        (Some(it), _) => (it.id, it.apn.as_ref(), it.type_in_5gs().map(SessionType::from)),
        // To EPS, non-IP may be Ethernet too, so only the tracker can tell the two apart.
        (None, Some(it)) => (it.pdu_session_id, it.apn.as_ref(), it.session_type.filter(|&it| Kind::of(it).is_none())),
        (None, None) => (None, None, None),
    };
    let subject = Subject {
        id: question.fact("pdu_session_id", id.map(|id| id.0))?,
        apn: question.fact("apn", apn.map(Apn::to_string))?.map(|apn| Apn::new(apn.trim())),
        session_type: question.fact("session_type", session_type.map(NamedType))?.map(|named| named.0),
    };
    Ok((subject, tracked))
}

fn target(
    question: &mut Question<'_>,
    account: Option<&Account>,
    tracked: Option<&Tracked>,
    policy: &Policy,
) -> Result<Target, AskError> {
    let departure = account.and_then(|account| account.departure.as_deref());
    let mme: Option<String> = question.fact("mme", departure.and_then(|it| it.mme).map(|it| it.to_string()))?;
    let by_name = |name: &str| policy.mmes.iter().find(|mme| mme.name == name).map(|mme| mme.address);
    let address = match mme.as_deref().map(|mme| by_name(mme).or(mme.parse().ok())) {
        Some(None) => return Question::refuse("mme", "write the name of an entry in mmes, or an IP address"),
        address => address.flatten(),
    };

    // What the move under way has shown holds only for its own MME. Within a declaration, a missing field means no.
    let is_declared = question.has("non_ip") || question.has("ethernet");
    let seen = departure.filter(|it| !is_declared && (it.mme.is_none() || it.mme == address)).and_then(|departure| {
        departure.declared.map(|declared| declared.capability).or_else(|| tracked?.cargo.as_ref()?.told)
    });
    let configured = address.and_then(|address| policy.mme_at(address)).map(|mme| mme.capability());
    let assumed =
        if is_declared { Some(MmeCapability { non_ip: false, ethernet: false }) } else { seen.or(configured) };
    let capability = assumed.map(|assumed| {
        Ok(MmeCapability {
            non_ip: question.fact_or("non_ip", seen.map(|it| it.non_ip), assumed.non_ip)?,
            ethernet: question.fact_or("ethernet", seen.map(|it| it.ethernet), assumed.ethernet)?,
        })
    });
    let capability = capability.transpose()?;
    Ok(Target {
        address,
        capability,
        is_handover: question.fact_or("handover", departure.map(|it| it.is_handover), false)?,
    })
}

fn departure(subject: &Subject, kind: Kind, target: &Target, policy: &Policy) -> Answer {
    let Some(mme) = target.capability else {
        return Answer::unverified("what the MME can take", "`non_ip` and `ethernet`, or an `mme` that is in mmes");
    };
    let fields = json!({"pdu_session_id": subject.id, "session_type": kind});
    let need = Need { kind, dnn: subject.apn.as_ref(), unmet: true };
    // In idle mode the eNB has chosen.
    let better = better_mme(&[need], target.address, policy).filter(|_| target.is_handover);
    match (export(kind, mme), better) {
        (Some(PdnType::Ethernet), _) => {
            Answer::new("export-as-ethernet", "The MME takes Ethernet. Export the session as it is.")
        }
        (Some(PdnType::NonIp), _) => {
            let text = "The MME supports non-IP. Export the session as a non-IP PDN connection, and remember its type.";
            Answer::new("export-as-non-ip", text).action("export-as-non-ip", fields.encoding(gtpv2::non_ip_pdn_type()))
        }
        (None, None) => Answer::new("withhold-context", "The MME cannot take the session. Withhold its context.")
            .action("withhold-context", fields),
        (None, Some(better)) => {
            let (name, address) = (&better.name, better.address);
            let text = format!(
                "The MME cannot take the session. Hand over to {name} at {address}, or else withhold its context."
            );
            Answer::new("select-mme", text)
                .action("select-mme", json!({"mme": name}))
                .action("withhold-context", fields)
        }
    }
}

fn arrival(subject: &Subject, left_as: Option<Kind>, pdn_type: Option<PdnType>, policy: &Policy) -> Answer {
    if pdn_type == Some(PdnType::Ethernet) {
        return Answer::new("not-applicable", "The connection is native Ethernet, and keeps its type.");
    }
    let Some(kind) = type_on_return(left_as, subject.apn.as_ref(), policy) else {
        return Answer::unverified(
            "a type that the session had in 5GS",
            "`session_type`, or an `apn` that is in ethernet_apns",
        );
    };
    let why = if left_as.is_some() { "which it was before" } else { "since its APN is in ethernet_apns" };
    Answer::new("restore-type", format!("The session arrives in 5GS as non-IP. Make it {}, {why}.", kind.word()))
        .action("restore-type", json!({"pdu_session_id": subject.id, "session_type": kind}).encoding(kind.in_ngap()))
}
