//! The fields of every protocol.

use super::value::{flag, set};
use crate::decode::cause_name;
use crate::domain::Imsi;
use crate::message::{Body, Cause, CauseSpace, Item, Message, Role};

fields! {
    message;
    /// `request` if the standard requires an answer, `answer`, `provisional` (SIP 1xx) or `indication`.
    role: Text = role(message.role);
    /// The whole procedure failed.
    failed: Flag = flag(message.failures.iter().any(|failure| failure.item.is_none()));
    /// A bearer, session, flow or rule within the procedure failed.
    item_failed: Flag = flag(items(message).next().is_some());
    /// Every failure in the message is part of normal operation, such as a challenge or a busy callee.
    routine: Flag = flag(!message.failures.is_empty() && message.failures.iter().all(|failure| failure.routine));
    /// The cause of the first failure; without one, the message's own cause or result, success included.
    cause: Number = cause(message).map(|cause| cause.code);
    /// That cause in words.
    cause_name: Text = cause(message).and_then(cause_name);
    /// The table in which that cause has its meaning.
    cause_type: Text = cause(message).map(|cause| space(cause.space));
    /// The bearers that failed.
    failed_ebis: Numbers = set(items(message).filter_map(|item| match item {
        Item::Bearer(ebi) => Some(ebi),
        _ => None,
    }));
    /// The PDU sessions that failed, or in which a flow did.
    failed_pdu_session_ids: Numbers = set(items(message).filter_map(|item| match item {
        Item::Session(session) | Item::Flow(session, _) => Some(session),
        _ => None,
    }));
    /// The QoS flows that failed.
    failed_qfis: Numbers = set(items(message).filter_map(|item| match item {
        Item::Flow(_, qfi) => Some(qfi),
        _ => None,
    }));
    /// Part of the message could not be read, so a field that is absent proves nothing.
    damaged: Flag = flag(is_damaged(&message.body));
    /// The IMSI that the message itself states, whereas `imsi` may come from others. Never in SIP.
    stated_imsi: Text = stated_imsi(&message.body);
}

fn items(message: &Message) -> impl Iterator<Item = Item> {
    message.failures.iter().filter_map(|failure| failure.item)
}

fn cause(message: &Message) -> Option<Cause> {
    let own = match &message.body {
        Body::Ran(ran) => ran.cause,
        Body::Nas(nas) => nas.cause,
        Body::Sgsap(sgsap) => sgsap.cause,
        Body::Diameter(diameter) => diameter.result,
        Body::Gtpv2(gtpv2) => gtpv2.cause,
        Body::Pfcp(pfcp) => pfcp.cause,
        Body::SealedNas(_) | Body::Sip(_) | Body::Sbi(_) => None,
    };
    message.failures.first().map_or(own, |failure| failure.cause)
}

fn is_damaged(body: &Body) -> bool {
    match body {
        Body::Ran(ran) => ran.damaged,
        Body::Nas(nas) => nas.damaged,
        Body::Sgsap(sgsap) => sgsap.damaged,
        Body::Diameter(diameter) => diameter.damaged,
        Body::Gtpv2(gtpv2) => gtpv2.damaged,
        Body::Pfcp(pfcp) => pfcp.damaged,
        Body::SealedNas(_) | Body::Sip(_) | Body::Sbi(_) => false,
    }
}

fn stated_imsi(body: &Body) -> Option<Imsi> {
    match body {
        Body::Ran(ran) => ran.imsi,
        Body::Nas(nas) => nas.mobility.imsi,
        Body::Sgsap(sgsap) => sgsap.imsi,
        Body::Diameter(diameter) => diameter.imsi,
        Body::Gtpv2(gtpv2) => gtpv2.imsi,
        Body::Pfcp(pfcp) => pfcp.imsi,
        Body::Sbi(sbi) => sbi.imsi,
        Body::SealedNas(_) | Body::Sip(_) => None,
    }
}

fn role(role: Role) -> &'static str {
    match role {
        Role::Request => "request",
        Role::Provisional => "provisional",
        Role::Answer => "answer",
        Role::Indication => "indication",
    }
}

fn space(space: CauseSpace) -> &'static str {
    use CauseSpace::*;
    match space {
        S1apRadio | NgapRadio => "radio-network",
        S1apTransport | NgapTransport => "transport",
        S1apNas | NgapNas => "nas",
        S1apProtocol | NgapProtocol => "protocol",
        S1apMisc | NgapMisc => "misc",
        Emm => "emm",
        Esm => "esm",
        FiveGmm => "5gmm",
        FiveGsm => "5gsm",
        Sgs => "sgs",
        Mm => "mm",
        DiameterResult => "result",
        DiameterExperimental => "experimental-result",
        RuleFailure => "rule-failure",
        RxAbort => "abort-cause",
        RxAction => "specific-action",
        Gtpv2 => "gtpv2",
        Pfcp => "pfcp",
        Sip => "sip",
        Http => "http",
    }
}
