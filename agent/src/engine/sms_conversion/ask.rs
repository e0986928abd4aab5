//! How an MME should get SMS to a device that is registering.

use serde_json::json;

use super::decide::{Conversion, Decision, Facts, VlrRefusal, decide};
use super::device::{Device, Vlr};
use super::policy::Policy;
use super::report::status_name;
use super::update::{LocationUpdate, Mmes};
use crate::engine::AskError;
use crate::engine::ask::{Answer, Question};
use crate::engine::encoding::{Encode, nas};

pub const FACTS: &[&str] =
    &["sms_only", "combined", "periodic", "tai", "sms_in_mme", "converted", "accepted_lai", "vlr_refusal"];

pub fn answer(
    question: &mut Question<'_>,
    device: Option<&Device>,
    mmes: &Mmes,
    policy: &Policy,
) -> Result<Answer, AskError> {
    let attempt = device.and_then(|device| device.attempt.as_deref());
    let conversion = device.and_then(|device| device.association).filter(|association| association.converted);
    // A refusal holds for one registration. An asker who describes a request means a new one, if the last has ended.
    let refusal = attempt
        .filter(|attempt| !attempt.concluded || !question.has("sms_only"))
        .and_then(|attempt| if let Vlr::Refused(refusal, _) = attempt.vlr { Some(refusal) } else { None });

    let sms_only = question.fact("sms_only", attempt.map(|attempt| attempt.sms_only))?;
    let is_exempt = question.fact_or("combined", None, false)? | question.fact_or("periodic", None, false)?;
    let tai = question.fact("tai", attempt.and_then(|it| it.tai).or(question.subscriber.and_then(|it| it.tai)))?;
    let in_mme = question.fact("sms_in_mme", device.and_then(|device| device.hss).map(|(_, in_mme)| in_mme))?;
    let converted =
        question.fact_or("converted", device.map(|_| conversion.is_some()), question.has("accepted_lai"))?;
    let lai = question.fact("accepted_lai", conversion.and_then(|association| association.lai))?;
    let vlr_refusal = question.fact("vlr_refusal", refusal)?;

    let Some(sms_only) = (if is_exempt { Some(false) } else { sms_only }) else {
        return Ok(Answer::unverified("whether the device asks for SMS only", "`sms_only`"));
    };
    let Some(in_mme) = in_mme.or((!sms_only).then_some(false)) else {
        return Ok(Answer::unverified("whether the HSS registered the MME for SMS", "`sms_in_mme`"));
    };
    let facts = Facts { sms_only, tai, in_mme, converted: converted.then_some(Conversion { lai }), vlr_refusal };
    Ok(match decide(&facts, policy) {
        Decision::NotApplicable => {
            Answer::new("not-applicable", "The request is combined or periodic, or does not ask for SMS only.")
        }
        Decision::ServeInMme => Answer::new("in-mme", "The MME is registered for SMS. No conversion is needed."),
        Decision::KeepAssociation => {
            Answer::new("keep-association", "The device is converted already, and its SGs association will do.")
        }
        Decision::RegisterInCs(lai) => {
            let area = lai.map_or(String::new(), |lai| format!(" for location area {lai}"));
            let text = format!("The MME is not registered for SMS. Send the VLR a location update{area}.");
            let fields = lai.map_or(json!({}), |lai| json!({"lai": lai.to_string()}));
            let update = LocationUpdate { imsi: question.imsi, subscriber: question.subscriber, attempt, tai, lai };
            Answer::new("register-cs", text).action("register-cs", update.add_to(fields, mmes, policy))
        }
        Decision::InformUe(status) => {
            let why = match vlr_refusal {
                Some(VlrRefusal::Timeout) => "The VLR did not answer",
                Some(_) => "The VLR refused the device",
                None => "Policy forbids conversion",
            };
            let text = format!("{why}, so accept it with SMS services status {}.", status_name(status as u8));
            let fields = json!({"sms_services_status": status as u8}).encoding(nas::sms_services_status(status as u8));
            Answer::new("inform-ue", text).action("inform-ue", fields)
        }
    })
}
