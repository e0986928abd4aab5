//! The named fields of a subscriber, as records show them and rules read them.

use serde_json::{Value, json};

use crate::domain::System;
use crate::message::sip::Party;
use crate::session::{CallState, Session, SessionState, Subscriber};

pub fn fields(subscriber: &Subscriber) -> Value {
    let ims = subscriber.ims.as_deref();
    let calls = ims.iter().flat_map(|ims| &ims.calls);
    let registered = subscriber.registration.packet.filter(|&(_, registered)| registered);
    json!({
        "imsi": text(subscriber.imsi),
        "messages": subscriber.messages,
        "first_frame": subscriber.first_frame.number(),
        "last_frame": subscriber.last_frame.number(),
        "msisdn": text(subscriber.msisdn),
        "guti": text(subscriber.gutis[System::Eps as usize]),
        "guti_5g": text(subscriber.gutis[System::FiveGs as usize]),
        "s_tmsi": text(subscriber.s_tmsi),
        "ims_identities": subscriber.ims_identities().iter().map(party).collect::<Value>(),
        "addresses": texts(&subscriber.addresses),
        "tai": text(subscriber.tai),
        "visited_plmn": text(subscriber.visited_plmn.map(|(plmn, _)| plmn)),
        "registered": registered.map(|(system, _)| system_key(system)),
        "cs_registered": subscriber.registration.cs.map(|cs| cs.registered),
        "ims_registered": ims.and_then(|ims| ims.registered),
        "sessions": subscriber.sessions.iter().map(session).collect::<Value>(),
        "calls": calls
            .map(|call| json!({"call_id": call.call_id.0.as_str(), "side": call.side.key(), "state": call_state(call.state)}))
            .collect::<Value>(),
    })
}

fn session(session: &Session) -> Value {
    json!({
        "state": match session.state {
            SessionState::Requested => "requested",
            SessionState::Active => "active",
            SessionState::Ended => "ended",
        },
        "system": system_key(session.system),
        "apn": text(session.apn.as_ref()),
        "session_type": session.session_type.map(|kind| kind.name()),
        "slice": text(session.slice),
        "ebi": session.ebi.map(|ebi| ebi.0),
        "pdu_session_id": session.pdu_session_id.map(|id| id.0),
        "addresses": texts(&session.addresses),
        "ebis": session.bearers.iter().map(|ebi| ebi.0).collect::<Value>(),
        "qfis": session.flows.iter().map(|qfi| qfi.0).collect::<Value>(),
    })
}

fn text(value: Option<impl ToString>) -> Value {
    value.map(|value| value.to_string()).into()
}

fn texts(items: &[impl ToString]) -> Value {
    items.iter().map(ToString::to_string).collect()
}

fn party(party: &Party) -> String {
    match party {
        Party::Imsi(imsi) => imsi.to_string(),
        Party::Number(number) => format!("tel:{number}"),
        Party::Name(name) => format!("sip:{name}"),
    }
}

fn system_key(system: System) -> &'static str {
    match system {
        System::Eps => "eps",
        System::FiveGs => "5gs",
    }
}

fn call_state(state: CallState) -> &'static str {
    match state {
        CallState::Calling => "calling",
        CallState::Ringing => "ringing",
        CallState::Answered => "answered",
        CallState::Ended => "ended",
        CallState::Failed => "failed",
    }
}
