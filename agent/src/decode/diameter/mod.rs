//! Diameter (RFC 6733): S6a, Gx, Rx, Cx, Sh, SGd and Gy.

mod avp;
mod causes;
mod commands;
mod identity;
mod outcome;
mod policy;
#[cfg(test)]
mod tests;
mod user_data;

pub use causes::cause_name;

use avp::Avps;

use super::{Malformed, Reader};
use crate::decode::most;
use crate::domain::{Digest, List, Origin, Plmn, Protocol};
use crate::message::diameter::{CreditRequest, Diameter};
use crate::message::{AuthVector, Body, Code, Message, Role, Secret};

const VERSION: u8 = 1;
const HEADER_LENGTH: usize = 20;
const REQUEST_FLAG: u8 = 0x80;
/// In ULA-Flags (TS 29.272 7.3.8).
const MME_REGISTERED_FOR_SMS: u32 = 0x02;

/// An AVP that overruns the message is an error, but the message is appended with what precedes it.
pub fn decode(origin: &Origin, bytes: &[u8], keys: bool, out: &mut Vec<Message>) -> Result<(), Malformed> {
    let mut reader = Reader::new(bytes);
    let (version, length, flags, code) = (reader.u8()?, reader.u24()?, reader.u8()?, reader.u24()?);
    let (application, hop_by_hop_and_end_to_end) = (reader.u32()?, reader.array::<8>()?);
    if version != VERSION {
        return Err(Malformed);
    }
    let mut avps = Avps::new(reader.take((length as usize).checked_sub(HEADER_LENGTH).ok_or(Malformed)?)?);

    let request = flags & REQUEST_FLAG != 0;
    let (command, name) = commands::command(code, request);
    let application = commands::application(application);
    let transaction = Some(Digest(code.into()).and(hop_by_hop_and_end_to_end));
    let message = super::append(out, || Message {
        origin: *origin,
        protocol: Protocol::Diameter,
        code: Code::Number(code),
        name,
        role: if request { Role::Request } else { Role::Answer },
        transaction,
        failures: List::new(),
        body: Body::Diameter(Diameter { application, command, ..Diameter::default() }),
    });
    let Message { failures, body: Body::Diameter(diameter), .. } = message else { return Ok(()) };
    for (code, value) in &mut avps {
        match code {
            avp::SESSION_ID if !value.is_empty() => diameter.session = Some(Digest::of(value)),
            avp::RESULT_CODE | avp::EXPERIMENTAL_RESULT => outcome::read_result(diameter, code, value),
            avp::CHARGING_RULE_REPORT => outcome::read_rule_report(failures, value),
            avp::SERVICES_CREDIT_CONTROL if !request => outcome::read_service_result(diameter, failures, value),
            avp::SPECIFIC_ACTION | avp::ABORT_CAUSE if request => policy::read_event(diameter, code, value),
            avp::AUTHENTICATION_INFO => read_vectors(diameter, value, keys),
            _ => read(diameter, code, value),
        }
    }
    let whole = avps.finish();
    diameter.damaged = whole.is_err();
    identity::settle(diameter);
    outcome::settle(diameter, request, failures);
    whole
}

/// Reads one top-level AVP. Groups are entered by name, so nesting is bounded by this code, and the identities in
/// any other group, such as Failed-AVP or the other party of a call, are never taken for the subscriber's.
fn read(diameter: &mut Diameter, code: avp::Code, value: &[u8]) {
    match code {
        avp::CC_REQUEST_TYPE => diameter.credit_request = avp::number(value).and_then(credit_request),
        avp::VISITED_PLMN_ID => diameter.visited_plmn = value.first_chunk().copied().and_then(Plmn::from_nas),
        avp::ULA_FLAGS => {
            diameter.registered_for_sms = avp::number(value).is_some_and(|flags| flags & MME_REGISTERED_FOR_SMS != 0);
        }
        avp::UE_USAGE_TYPE => diameter.usage_type = avp::number(value),
        avp::SUBSCRIPTION_DATA => {
            for (code, value) in Avps::new(value) {
                match code {
                    avp::UE_USAGE_TYPE => diameter.usage_type = avp::number(value),
                    avp::MSISDN => identity::read(diameter, code, value),
                    _ => {}
                }
            }
        }
        avp::USER_IDENTITY | avp::USER_IDENTIFIER => identity::read_group(diameter, value),
        avp::SERVICE_INFORMATION => {
            for (code, value) in Avps::new(value) {
                match code {
                    avp::PS_INFORMATION => identity::read_group(diameter, value),
                    _ => identity::read(diameter, code, value),
                }
            }
        }
        avp::CX_USER_DATA | avp::SH_USER_DATA => user_data::read(diameter, value),
        avp::MEDIA_COMPONENT_DESCRIPTION | avp::FLOWS | avp::AF_CHARGING_IDENTIFIER | avp::SERVICE_URN => {
            policy::read(&mut diameter.rx, code, value);
        }
        _ => identity::read(diameter, code, value),
    }
}

/// RFC 8506 8.3.
fn credit_request(number: u32) -> Option<CreditRequest> {
    Some(match number {
        1 => CreditRequest::Initial,
        2 => CreditRequest::Update,
        3 => CreditRequest::Termination,
        4 => CreditRequest::Event,
        _ => return None,
    })
}

fn read_vectors(diameter: &mut Diameter, authentication_info: &[u8], keys: bool) {
    let vectors = Avps::new(authentication_info).filter(|&(code, _)| code == avp::E_UTRAN_VECTOR).map(|(_, vector)| {
        let challenge = avp::find(vector, avp::RAND).filter(|rand| rand.len() == 16).map(Digest::of);
        let kasme = keys.then(|| avp::find(vector, avp::KASME)?.try_into().ok()).flatten();
        AuthVector { challenge, key: kasme.map(Secret::new) }
    });
    let room = most::VECTORS.saturating_sub(diameter.vectors.len());
    diameter.vectors.extend(vectors.take(room));
}
