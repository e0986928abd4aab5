//! Whether a proxy should forward an INVITE, or send the call to CS.

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::decide::{Decision, Facts, decide};
use super::leg::Leg;
use super::policy::Policy;
use super::report;
use crate::domain::Text;
use crate::engine::AskError;
use crate::engine::ask::{Answer, Question};
use crate::session::Side;

pub const FACTS: &[&str] = &[
    "call_id",
    "side",
    "emergency",
    "bearer_failure",
    "profile_services",
    "further_media",
    "pcscf",
    "visited_plmn",
    "cs_registered",
    "invited",
    "ringing",
];

#[derive(Serialize, Deserialize)]
#[serde(remote = "Side", rename_all = "lowercase")]
enum SideName {
    Mo,
    Mt,
}

#[derive(Serialize, Deserialize)]
struct NamedSide(#[serde(with = "SideName")] Side);

/// `services` and `legs` are what the tracker holds of the subscriber.
pub fn answer(
    question: &mut Question<'_>,
    services: Option<&[Text]>,
    legs: &[Leg],
    policy: &Policy,
) -> Result<Answer, AskError> {
    let (subscriber, sessions) = (question.subscriber, question.sessions);
    // Without its Call-ID, a call is taken to be new: what befell an earlier one must not doom it.
    let call_id: Option<String> = question.fact("call_id", None)?;
    let mut legs = legs.iter().rev().filter(|leg| call_id.as_deref().is_some_and(|id| leg.goes_by(id)));
    let seen_side = legs.clone().next().map(|leg| NamedSide(leg.side));
    let NamedSide(side) = question.fact_or("side", seen_side, NamedSide(Side::Mo))?;
    let leg = legs.find(|leg| leg.side == side);

    let services = question.fact("profile_services", services.map(<[_]>::to_vec))?.unwrap_or_default();
    let further_media: Vec<Text<16>> = question.fact_or("further_media", None, Vec::new())?;
    let pcscf = leg.and_then(|leg| leg.pcscf).or_else(|| subscriber?.ims.as_ref()?.pcscf);
    let facts = Facts {
        side,
        imsi: question.imsi,
        emergency: question.fact_or("emergency", leg.map(|leg| leg.emergency), false)?,
        bearer_failed: question.fact_or("bearer_failure", leg.map(|leg| leg.bearer_failed), false)?,
        services: &services,
        further_media: &further_media,
        pcscf: question.fact("pcscf", pcscf.map(|(address, _)| address))?.map(|address| address.to_canonical()),
        visited_plmn: question.fact("visited_plmn", subscriber.and_then(|it| it.visited_plmn).map(|it| it.0))?,
        cs_registered: question
            .fact("cs_registered", subscriber.and_then(|it| sessions.cs_voice(it)).map(|cs| cs.registered))?,
        invited: question.fact_or("invited", leg.map(|leg| leg.invited), false)?,
        ringing: question.fact_or("ringing", leg.map(|leg| leg.ringing.is_some()), false)?,
    };

    Ok(match decide(&facts, policy) {
        Decision::Proceed => Answer::new("proceed", "Nothing known dooms the call. Let it go on over IMS."),
        Decision::Suppress { trigger, guard } => {
            Answer::new("suppressed", report::suppression(side, &trigger, guard, None))
                .detail("cause", report::cause(&trigger))
                .detail("reason", report::reason(guard).0)
        }
        Decision::Redirect { trigger, status, cancel } => {
            let fields = json!({
                "side": side.key(),
                "call_id": call_id,
                "cause": report::cause(&trigger),
                "sip_status": status as u16,
                "cancel": cancel,
                "emergency": facts.emergency,
            });
            Answer::new("redirect", report::redirection(side, &trigger, status, cancel, None))
                .action("redirect", fields)
        }
    })
}
