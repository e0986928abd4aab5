//! What one message says of its sender and its receiver.

use super::Function::{self, *};
use crate::message::sbi::{Operation, Sbi};
use crate::message::{Body, Message};

/// The sender and the receiver. GTPv2 and SIP look the same on every hop, and so say nothing here.
pub fn ends(message: &Message) -> [Function; 2] {
    match &message.body {
        Body::Ran(ran) if ran.direction.is_none() => message.ends_by_port().unwrap_or_default(),
        Body::Sbi(sbi) => message.ends_if_asked(of_sbi(message.name, sbi)),
        _ => message.ends().map(|end| if matches!(end, GtpPeer | Sip | Cscf) { Unknown } else { end }),
    }
}

/// Those of the request.
fn of_sbi(name: &str, sbi: &Sbi) -> [Function; 2] {
    let service = sbi.service.as_deref().unwrap_or_default();
    // A callback's URI is of the receiver's making, and may be named after either end.
    match name.contains('_') {
        true if name.ends_with("Notify") => [Function::producer_of(service), Unknown],
        false if !service.ends_with("-callback") && !service.starts_with("n32") => [Unknown; 2],
        _ => [consumer(sbi), Function::producer_of(service)],
    }
}

/// The usual consumer of each service (TS 23.502 5.2).
fn consumer(sbi: &Sbi) -> Function {
    use Operation::*;
    let path = sbi.path.as_deref().unwrap_or_default();
    let has = |parts: &[&str]| parts.iter().any(|part| path.contains(part));
    match (sbi.operation, sbi.service.as_deref().unwrap_or_default()) {
        (CreateSmContext | UpdateSmContext | ReleaseSmContext | RetrieveSmContext | SubscribedSlices, _) => Amf,
        (CreatePduSession | UpdatePduSession | ReleasePduSession | AssignEbi, _) => Smf,
        (N1N2MessageTransfer, _) if sbi.pdu_session_id.is_some() => Smf,
        (_, "nausf-auth" | "npcf-am-policy-control" | "npcf-ue-policy-control" | "nsmsf-sms") => Amf,
        (_, "nnssf-nsselection" | "nnssf-nssaiavailability") => Amf,
        (_, "npcf-smpolicycontrol" | "nchf-convergedcharging") => Smf,
        (_, "npcf-policyauthorization") => Af,
        (_, "nudm-ueau") => Ausf,
        (_, "nudr-dr") if has(&["/subscription-data"]) => Udm,
        (_, "nudr-dr") if has(&["/policy-data"]) => Pcf,
        (_, "nbsf-management") if sbi.imsi.is_some() => Pcf,
        (_, "nudm-uecm" | "nudm-sdm") if has(&["/amf-", "/smf-select-data", "/ue-context-in-smf-data"]) => Amf,
        (_, "nudm-uecm" | "nudm-sdm") if has(&["/smf-registrations", "/sm-data"]) => Smf,
        _ => Unknown,
    }
}
