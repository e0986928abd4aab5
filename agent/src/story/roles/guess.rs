//! What one message says of its sender and its receiver.

use super::Function::{self, *};
use crate::domain::System;
use crate::message::diameter::{Application, Command, Diameter};
use crate::message::ran::Direction;
use crate::message::sbi::{Operation, Sbi};
use crate::message::{Body, Code, Message, Role, pfcp, sgsap};

/// The sender and the receiver. GTPv2 and SIP look the same on every hop, and so say nothing here.
pub fn ends(message: &Message) -> [Function; 2] {
    let asking = |[asker, asked]: [_; 2]| if message.role == Role::Answer { [asked, asker] } else { [asker, asked] };
    match &message.body {
        Body::Ran(ran) if ran.system == System::Eps => radio(ran.direction.or(by_port(message)), Enb, Mme),
        Body::Ran(ran) => radio(ran.direction.or(by_port(message)), Gnb, Amf),
        Body::Nas(nas) => radio(nas.direction, Ue, if nas.system == System::Eps { Mme } else { Amf }),
        Body::Sgsap(sgs) => of_sgsap(sgs.kind),
        Body::Diameter(diameter) => asking(of_diameter(diameter, &message.code)),
        Body::Pfcp(pfcp) => match pfcp.procedure {
            pfcp::Procedure::SessionReport => asking([Upf, PfcpControl]),
            pfcp::Procedure::Heartbeat | pfcp::Procedure::Other => [Unknown; 2],
            _ => asking([PfcpControl, Upf]),
        },
        Body::Sbi(sbi) => asking(of_sbi(message.name, sbi)),
        Body::Gtpv2(_) | Body::Sip(_) | Body::SealedNas(_) => [Unknown; 2],
    }
}

fn radio(direction: Option<Direction>, ran: Function, core: Function) -> [Function; 2] {
    match direction {
        Some(Direction::Uplink) => [ran, core],
        Some(Direction::Downlink) => [core, ran],
        None => [Unknown; 2],
    }
}

/// Error Indication and its like go either way, but the core listens on the well-known port.
fn by_port(message: &Message) -> Option<Direction> {
    match [message.origin.src, message.origin.dst].map(|end| matches!(end.port(), 36412 | 38412)) {
        [false, true] => Some(Direction::Uplink),
        [true, false] => Some(Direction::Downlink),
        _ => None,
    }
}

fn of_sgsap(kind: sgsap::Kind) -> [Function; 2] {
    use sgsap::Kind::*;
    match kind {
        PagingRequest | DownlinkUnitdata | LocationUpdateAccept | LocationUpdateReject | AlertRequest
        | EpsDetachAck | ImsiDetachAck => [Vlr, Mme],
        ResetIndication | ResetAck | Other => [Unknown; 2],
        _ => [Mme, Vlr],
    }
}

/// Those of the request. Which CSCF speaks Cx shows only over several commands.
fn of_diameter(diameter: &Diameter, code: &Code) -> [Function; 2] {
    use Command::*;
    /// TS 29.338 6.3.2.
    const MO_FORWARD_SHORT_MESSAGE: Code = Code::Number(8_388_645);
    match (diameter.application, diameter.command) {
        (Application::S6a, UpdateLocation | AuthenticationInformation | Purge) => [Mme, Hss],
        (Application::S6a, CancelLocation | InsertSubscriberData) => [Hss, Mme],
        (Application::Gx, CreditControl) => [Pgw, Pcrf],
        (Application::Gx, ReAuth) => [Pcrf, Pgw],
        (Application::Gy, CreditControl) => [Pgw, Ocs],
        (Application::Gy, ReAuth | AbortSession) => [Ocs, Pgw],
        (Application::Rx, Aa | SessionTermination) => [Pcscf, Pcrf],
        (Application::Rx, ReAuth | AbortSession) => [Pcrf, Pcscf],
        (Application::Cx, UserAuthorization | ServerAssignment | LocationInfo | MultimediaAuth) => [Unknown, Hss],
        (Application::Cx, _) => [Hss, Scscf],
        (Application::Sh, UserData | ProfileUpdate) => [ApplicationServer, Hss],
        (Application::Sh, PushNotification) => [Hss, ApplicationServer],
        (Application::Sgd, _) if *code == MO_FORWARD_SHORT_MESSAGE => [Mme, Smsc],
        (Application::Sgd, _) => [Smsc, Mme],
        _ => [Unknown; 2],
    }
}

/// Those of the request.
fn of_sbi(name: &str, sbi: &Sbi) -> [Function; 2] {
    let service = sbi.service.as_deref().unwrap_or_default();
    // A callback's URI is of the receiver's making, and may be named after either end.
    match name.contains('_') {
        true if name.ends_with("Notify") => [producer(service), Unknown],
        false if !service.ends_with("-callback") && !service.starts_with("n32") => [Unknown; 2],
        _ => [consumer(sbi), producer(service)],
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

/// An API's name begins with that of its producer: `nsmf-pdusession`.
fn producer(service: &str) -> Function {
    match service.split('-').next().unwrap_or_default() {
        "namf" => Amf,
        "nsmf" => Smf,
        "nausf" => Ausf,
        "nudm" => Udm,
        "nudr" => Udr,
        "npcf" => Pcf,
        "nnrf" => Nrf,
        "nnssf" => Nssf,
        "nbsf" => Bsf,
        "nchf" => Chf,
        "nsmsf" => Smsf,
        "nnef" => Nef,
        "n32c" | "n32f" => Sepp,
        _ => Unknown,
    }
}
