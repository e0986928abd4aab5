use coretap_synth::encode::gtpv2::{self as build, bearer_context, cause, ebi, fteid, ie};
use coretap_synth::encode::{nas_eps, qos};
use coretap_synth::{Allocation, Guti, MmeCapability, Plmn, SessionType, Tunnel, cat};
use serde_json::json;

use super::*;
use crate::decode::fields::testing::{self, assert_fields, assert_survives_damage, between, only, origin};
use crate::domain::Ebi;
use crate::domain::Protocol::Gtpv2;

const IMSI: &str = "001010000000001";
const GUTI: Guti = Guti { plmn: Plmn::THREE_DIGIT, node: [0, 2, 1], tmsi: 0xc0ff_ee01 };
const DUAL_STACK: Allocation = Allocation {
    kind: SessionType::Ipv4v6,
    ipv4: [203, 0, 113, 7],
    ipv6: [0x20, 0x01, 0x0d, 0xb8, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 9],
};

fn message(kind: u8, ies: &[Vec<u8>]) -> Vec<u8> {
    build::message(kind, Some(0xabcd), 7, ies)
}

fn at(host: u8, teid: u32) -> Tunnel {
    Tunnel { address: [192, 0, 2, host].into(), teid }
}

fn create_session() -> Vec<u8> {
    let bearer = bearer_context(5, &[ie(80, 0, &[0x60, 9]), fteid(2, build::S5U_SGW, at(1, 0x30))]);
    let ies = [
        build::imsi(IMSI),
        build::msisdn("12025550101"),
        ie(250, 0, b"unknown"),
        fteid(1, build::S5C_PGW, at(2, 0x20)),
        fteid(0, build::S11_MME, at(1, 0x10)),
        build::apn("IMS.mnc001.mcc001.gprs"),
        build::paa(DUAL_STACK),
        build::pco(&qos::pco_session_id(3)),
        bearer,
        ie(93, 1, &ebi(0, 6)),
    ];
    message(build::CREATE_SESSION, &ies)
}

fn connection() -> Vec<u8> {
    let (pgw, bearers) = (fteid(0, build::S5C_PGW, at(2, 0x20)), cat![bearer_context(5, &[]), bearer_context(6, &[])]);
    let kind = build::pdn_type(SessionType::Ethernet);
    build::pdn_connection(&[build::apn("factory"), build::addresses(DUAL_STACK), ebi(0, 5), pgw, bearers, kind])
}

fn context_request() -> Vec<u8> {
    let tau = nas_eps::protected(nas_eps::INTEGRITY, 1, &nas_eps::tau_request(nas_eps::TA_UPDATE, GUTI, &[]));
    message(
        build::CONTEXT,
        &[build::guti(GUTI), build::complete_tau_request(&tau), build::capability(MmeCapability::ALL)],
    )
}

fn piggybacked() -> Vec<u8> {
    let mut first = message(build::CREATE_SESSION + 1, &[build::accepted()]);
    first[0] |= PIGGYBACK_FLAG;
    cat![first, message(build::CREATE_BEARER, &[ebi(0, 5), bearer_context(0, &[ie(80, 0, &[0x60, 1])])])]
}

#[test]
fn a_create_session_request_tells_who_where_and_what() {
    let expected = json!({
        "role": "request", "stated_imsi": IMSI, "teid": "0x0000abcd",
        "control_tunnels": ["0x00000010@192.0.2.1", "0x00000020@192.0.2.2"], "msisdn": "12025550101", "apn": "ims",
        "session_type": "ipv4v6", "addresses": ["203.0.113.7", "2001:db8:0:1::/64"], "pdu_session_id": 3,
        "ebis": [5, 6], "released_ebis": [6], "qcis": [9], "tunnels": ["0x00000030@192.0.2.1"],
    });
    assert_eq!(testing::view(&only(Gtpv2, &create_session())), expected);
}

#[test]
fn placeholders_that_subscribers_share_are_no_tunnels_or_addresses() {
    let nowhere = Tunnel { address: [0; 4].into(), teid: 9 };
    let ies = [
        fteid(1, build::S5C_PGW, at(2, 0)),
        bearer_context(5, &[fteid(0, build::S1U_SGW, nowhere)]),
        build::paa(Allocation { ipv4: [0; 4], ipv6: [0; 16], ..DUAL_STACK }),
        // At the top level this is the address of an ePDG's client or of an MME.
        ie(74, 0, &[198, 51, 100, 1]),
    ];
    let request = only(Gtpv2, &build::message(build::CREATE_SESSION, Some(0), 1, &ies));
    assert_fields(&request, json!({"teid": null, "control_tunnels": null, "tunnels": null, "addresses": null}));
}

#[test]
fn a_dual_stack_f_teid_is_two_tunnels() {
    let both = ie(87, 0, &cat![[0xc0 | build::S11_SGW, 0, 0, 0, 1], [192, 0, 2, 1], DUAL_STACK.ipv6]);
    let expected = json!({"control_tunnels": ["0x00000001@192.0.2.1", "0x00000001@2001:db8:0:1::9"]});
    assert_fields(&only(Gtpv2, &message(build::CREATE_SESSION + 1, &[both])), expected);
}

#[test]
fn a_transaction_is_the_requesters_own() {
    let (mme, sgw) = ("192.0.2.1:40000", "192.0.2.2:2123");
    let id = |src, dst, kind| testing::decode(Gtpv2, between(src, dst), &message(kind, &[])).0[0].transaction.unwrap();
    let echo = id(mme, sgw, build::ECHO);
    assert_eq!(echo, id(sgw, mme, build::ECHO + 1));
    assert_ne!(echo, id(sgw, mme, build::ECHO));
    assert_ne!(echo, id("192.0.2.1:40001", sgw, build::ECHO));
    assert_ne!(echo, id(mme, sgw, build::CREATE_SESSION));
    assert_ne!(id(mme, sgw, build::CONTEXT), id(mme, sgw, types::CONTEXT_ACKNOWLEDGE));
    assert_eq!(id(mme, sgw, build::DELETE_BEARER_COMMAND), id(sgw, mme, build::DELETE_BEARER_COMMAND + 1));
}

#[test]
fn every_request_has_exactly_one_answer_of_its_procedure() {
    let all = || (0..=u8::MAX).map(|code| (code, types::describe(code)));
    for (request, (name, procedure, _)) in all().filter(|(_, (.., part))| matches!(part, Part::Asks)) {
        let answers = all().filter(|(_, (.., part))| matches!(part, Part::Answers(to) if *to == request));
        assert_eq!(answers.map(|(_, (_, procedure, _))| procedure).collect::<Vec<_>>(), [procedure], "{name}");
    }
}

#[test]
fn a_rejection_is_one_failure_whatever_its_bearers_say() {
    let ies = [cause(build::UE_REFUSES), bearer_context(6, &[cause(build::UE_REFUSES)])];
    let response = only(Gtpv2, &message(build::CREATE_BEARER + 1, &ies));
    assert_eq!(response.failures.len(), 1);
    assert_fields(&response, json!({"failed": true, "routine": null, "cause": 88, "cause_name": "UE refuses"}));
}

#[test]
fn a_bearer_refused_within_an_acceptance_is_a_failed_item() {
    let ies = [cause(17), bearer_context(6, &[build::accepted()]), bearer_context(7, &[cause(73)])];
    let response = only(Gtpv2, &message(build::CREATE_BEARER + 1, &ies));
    assert_fields(&response, json!({"failed": null, "item_failed": true, "failed_ebis": [7], "cause": 73}));
}

#[test]
fn the_reason_for_a_request_is_no_failure() {
    let request = only(Gtpv2, &message(build::DELETE_BEARER, &[cause(72), ebi(1, 6), ebi(1, 7)]));
    assert_fields(&request, json!({"failed": null, "cause": 72, "ebis": [6, 7], "linked_ebi": null}));
}

#[test]
fn a_command_awaits_no_answer_but_can_fail() {
    let command = only(Gtpv2, &message(build::DELETE_BEARER_COMMAND, &[bearer_context(6, &[])]));
    assert_fields(&command, json!({"role": "indication", "released_ebis": [6]}));
    let refusal = only(Gtpv2, &message(build::DELETE_BEARER_COMMAND + 1, &[cause(64)]));
    assert_fields(&refusal, json!({"role": "indication", "failed": true, "cause_name": "Context not found"}));
}

#[test]
fn a_refusal_because_a_handover_is_under_way_is_routine() {
    let response = only(Gtpv2, &message(build::CREATE_BEARER + 1, &[cause(110)]));
    assert_fields(&response, json!({"failed": true, "routine": true}));
}

#[test]
fn the_bearer_with_downlink_data_is_not_taken_for_the_default_one() {
    let notification = only(Gtpv2, &message(build::DOWNLINK_DATA_NOTIFICATION, &[ebi(0, 6)]));
    assert_fields(&notification, json!({"ebis": [6], "linked_ebi": null}));
    let deletion = only(Gtpv2, &message(build::DELETE_SESSION, &[ebi(0, 5), build::operation_indication()]));
    assert_fields(&deletion, json!({"ebis": null, "linked_ebi": 5, "operation_indication": true}));
}

#[test]
fn a_context_request_declares_its_mme_and_carries_the_ues_request() {
    let (bundle, whole) = testing::decode(Gtpv2, origin(), &context_request());
    assert_eq!((bundle.len(), whole), (2, Ok(())));
    assert_fields(&bundle[0], json!({"guti": "999-123-000201-c0ffee01", "mme_non_ip": true, "mme_ethernet": true}));
    assert_eq!((bundle[1].protocol, &bundle[1].code), (Protocol::NasEps, &Code::Number(0x48)));
    assert_fields(&bundle[1], json!({"role": "indication", "echoed": true}));
}

#[test]
fn non_ip_by_way_of_the_scef_is_not_non_ip_at_the_pgw() {
    let request = only(Gtpv2, &message(build::CONTEXT, &[ie(194, 0, &[0x02]), ie(77, 0, &[0x01])]));
    assert_fields(&request, json!({"mme_non_ip": null, "mme_ethernet": null}));
}

#[test]
fn a_pdn_connection_reads_the_same_in_a_message_and_alone() {
    let Body::Gtpv2(response) = only(Gtpv2, &message(build::CONTEXT + 1, &[connection()])).body else { panic!() };
    let alone = [pdn_connection(&connection()).unwrap(), pdn_connection(&connection()[4..]).unwrap()];
    for pdn in response.connections.iter().chain(&alone) {
        assert_eq!(pdn.apn.as_ref().unwrap().to_string(), "factory");
        assert_eq!((pdn.linked_ebi, pdn.session_type), (Some(Ebi(5)), Some(crate::domain::SessionType::Ethernet)));
        assert_eq!((pdn.addresses.len(), pdn.bearers.len(), pdn.pgw.unwrap().teid), (2, 2, Teid(0x20)));
    }
    assert_eq!(response.connections.len(), 1);
    assert!(pdn_connection(&build::imsi(IMSI)).is_err());
}

#[test]
fn a_piggybacked_message_is_one_of_its_own() {
    let (bundle, whole) = testing::decode(Gtpv2, origin(), &piggybacked());
    assert_eq!((bundle.len(), whole), (2, Ok(())));
    assert_eq!([bundle[0].name, bundle[1].name], ["Create Session Response", "Create Bearer Request"]);
    assert_fields(&bundle[1], json!({"linked_ebi": 5, "ebis": null, "qcis": [1]}));
}

#[test]
fn a_short_value_spoils_only_itself_and_an_overrun_only_what_follows() {
    let ies = [ie(87, 0, &[0x8a, 1]), ie(79, 0, &[3, 64]), ie(117, 0, &[]), build::imsi(IMSI), vec![71, 0, 99, 0, 1]];
    let (bundle, whole) = testing::decode(Gtpv2, origin(), &message(build::CREATE_SESSION, &ies));
    assert_eq!(whole, Err(Malformed));
    assert_fields(&bundle[0], json!({"stated_imsi": IMSI, "damaged": true, "control_tunnels": null, "apn": null}));
}

#[test]
fn a_connection_that_may_have_lost_bearers_is_damaged() {
    let cut = build::pdn_connection(&[build::apn("ims"), bearer_context(5, &[]), bearer_context(6, &[])[..6].to_vec()]);
    assert!(pdn_connection(&cut).is_err());
    let (bundle, _) = testing::decode(Gtpv2, origin(), &message(build::CONTEXT + 1, &[cut, build::imsi(IMSI)]));
    assert_fields(&bundle[0], json!({"damaged": true, "ebis": [5], "stated_imsi": IMSI}));
}

#[test]
fn another_version_or_a_cut_message_gives_nothing() {
    let whole = create_session();
    for bytes in [cat![[0x32], whole[1..]], whole[..whole.len() - 1].to_vec()] {
        let (bundle, result) = testing::decode(Gtpv2, origin(), &bytes);
        assert_eq!((bundle.len(), result), (0, Err(Malformed)));
    }
}

#[test]
fn a_list_past_its_cap_is_cut_and_counted() {
    let ies = [bearer_context(5, &[cause(73)]).repeat(500), connection().repeat(100)];
    let (mut bundle, whole) = testing::decode(Gtpv2, origin(), &message(build::CONTEXT + 1, &ies));
    let response = bundle.remove(0);
    let Body::Gtpv2(body) = response.body else { panic!() };
    assert_eq!((body.damaged, whole), (true, Err(Malformed)));
    assert_eq!((body.pdn.bearers.len(), body.connections.len()), (pdn::MOST_BEARERS, MOST_CONNECTIONS));
    assert_eq!(response.failures.len(), pdn::MOST_BEARERS);
}

#[test]
fn damaged_input_never_panics() {
    let transfer = message(build::FORWARD_RELOCATION, &[connection()]);
    assert_survives_damage(Gtpv2, &[create_session(), context_request(), piggybacked(), transfer]);
}
