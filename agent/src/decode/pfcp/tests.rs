use coretap_synth::encode::pfcp::{self as build, cause, ie};
use coretap_synth::encode::{labels, lv, tbcd};
use coretap_synth::{Allocation, Bearer, SessionType, Tunnel, cat};
use serde_json::json;

use super::*;
use crate::decode::fields::testing::{self, assert_fields, assert_survives_damage, between, only, origin};
use crate::domain::Protocol::Pfcp;
use crate::domain::Qfi;
use crate::message::pfcp::RuleId;

const IMSI: &str = "001010000000001";

fn message(kind: u8, ies: &[Vec<u8>]) -> Vec<u8> {
    build::message(kind, Some(0x11), 7, ies)
}

fn establishment() -> Vec<u8> {
    let [ran, upf] = [(1, 0x10), (2, 0x20)].map(|(host, teid)| Tunnel { address: [192, 0, 2, host].into(), teid });
    let ipv6 = [0x20, 0x01, 0x0d, 0xb8, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 9];
    let allocation = Allocation { kind: SessionType::Ipv4v6, ipv4: [203, 0, 113, 7], ipv6 };
    let rules = |qfi| build::create_rules(Bearer { ebi: 5, qfi, qci: 9, ran, sgw: upf, upf }, allocation);
    let ies = [
        build::fseid(0x22, [192, 0, 2, 3].into()),
        rules(1),
        rules(2),
        build::forward(1, ran),
        ie(0x8001, b"\x48\xf9a vendor's own"),
        build::pdn_type(SessionType::Ipv4v6),
        ie(elements::USER_ID, &cat![[0x07], lv(&tbcd(IMSI)), lv(&tbcd("4901542032375101")), lv(&tbcd("12025550101"))]),
        ie(elements::APN_DNN, &labels("Internet")),
    ];
    build::message(build::SESSION_ESTABLISHMENT, Some(0), 1, &ies)
}

fn bundled(count: usize) -> Vec<u8> {
    let last = message(build::SESSION_DELETION, &[]);
    cat![cat![[last[0] | FOLLOW_ON_FLAG], last[1..]].repeat(count - 1), last]
}

#[test]
fn an_establishment_gives_each_address_and_tunnel_once() {
    let expected = json!({
        "role": "request", "stated_imsi": IMSI, "sender_seid": "0x0000000000000022", "msisdn": "12025550101",
        "apn": "internet", "session_type": "ipv4v6", "addresses": ["203.0.113.7", "2001:db8:0:1::/64"],
        "tunnels": ["0x00000020@192.0.2.2"], "peer_tunnels": ["0x00000010@192.0.2.1"], "qfis": [1, 2],
        "created_pdrs": [1, 2, 3, 4], "created_qers": [1, 2],
    });
    assert_eq!(testing::view(&only(Pfcp, &establishment())), expected);
}

#[test]
fn a_downlink_rule_knows_its_flow_only_by_its_qer() {
    let Body::Pfcp(pfcp) = only(Pfcp, &establishment()).body else { panic!() };
    let rules: Vec<_> = pfcp.rules.iter().skip(3).map(|rule| (rule.id, rule.qfi, rule.qers.to_vec())).collect();
    let flow = Some(Qfi(2));
    assert_eq!(
        rules,
        [(RuleId::Pdr(3), flow, vec![2]), (RuleId::Pdr(4), None, vec![2]), (RuleId::Qer(2), flow, vec![])]
    );
}

#[test]
fn removed_rules_are_listed_by_kind() {
    let request = only(Pfcp, &message(build::SESSION_MODIFICATION, &[build::remove_rules(2)]));
    assert_fields(&request, json!({"seid": "0x0000000000000011", "removed_pdrs": [3, 4], "removed_qers": [2]}));
}

#[test]
fn what_the_upf_is_to_choose_shows_only_in_its_answer() {
    let chosen =
        cat![ie(elements::F_TEID, &[1, 0, 0, 0, 9, 192, 0, 2, 2]), ie(elements::UE_IP_ADDRESS, &[2, 10, 0, 0, 1])];
    let to_choose = cat![ie(elements::F_TEID, &[0x0d, 5]), ie(elements::UE_IP_ADDRESS, &[0x12])];
    let pdr = cat![ie(elements::PDR_ID, &[0, 1]), ie(elements::PDI, &to_choose)];
    let request = message(build::SESSION_ESTABLISHMENT, &[ie(elements::CREATE_PDR, &pdr)]);
    assert_fields(&only(Pfcp, &request), json!({"tunnels": null, "addresses": null}));
    let response = message(build::SESSION_ESTABLISHMENT + 1, &[cause(1), ie(elements::CREATED_PDR, &chosen)]);
    let expected = json!({"tunnels": ["0x00000009@192.0.2.2"], "addresses": ["10.0.0.1"], "failed": null, "cause": 1});
    assert_fields(&only(Pfcp, &response), expected);
}

#[test]
fn an_outer_header_that_is_not_gtp_u_is_no_tunnel() {
    let udp = ie(elements::OUTER_HEADER_CREATION, &[0x04, 0, 192, 0, 2, 1, 0x13, 0x88, 1, 1]);
    let far = ie(elements::CREATE_FAR, &ie(elements::FORWARDING_PARAMETERS, &udp));
    assert_fields(&only(Pfcp, &message(build::SESSION_MODIFICATION, &[far])), json!({"peer_tunnels": null}));
}

#[test]
fn a_user_id_may_be_a_supi_or_text_but_an_imei_is_never_one() {
    let user = |value: Vec<u8>| only(Pfcp, &message(build::SESSION_ESTABLISHMENT, &[ie(elements::USER_ID, &value)]));
    let supi = cat![[0x30], lv(format!("imsi-{IMSI}").as_bytes()), lv(b"msisdn-12025550101")];
    assert_fields(&user(supi), json!({"stated_imsi": IMSI, "msisdn": "12025550101"}));
    assert_fields(&user(cat![[0x01], lv(IMSI.as_bytes())]), json!({"stated_imsi": IMSI}));
    assert_fields(&user(cat![[0x02], lv(&tbcd("490154203237518"))]), json!({"stated_imsi": null, "msisdn": null}));
    assert_fields(&user(cat![[0x05, 99], lv(&tbcd("12345"))]), json!({"stated_imsi": null, "msisdn": null}));
}

#[test]
fn a_rejection_is_a_failure_and_a_redirection_a_routine_one() {
    let response = |code| only(Pfcp, &message(build::SESSION_ESTABLISHMENT + 1, &[cause(code)]));
    let expected = json!({"failed": true, "routine": null, "cause_name": "No established PFCP association"});
    assert_fields(&response(72), expected);
    assert_fields(&response(78), json!({"failed": true, "routine": true}));
}

#[test]
fn both_peers_may_use_one_sequence_number_at_once() {
    let (smf, upf) = ("192.0.2.1:8805", "192.0.2.2:8805");
    let id = |src, dst, kind| {
        testing::decode(Pfcp, between(src, dst), &build::message(kind, None, 1, &[])).0[0].transaction.unwrap()
    };
    assert_eq!(id(smf, upf, build::HEARTBEAT), id(upf, smf, build::HEARTBEAT + 1));
    assert_ne!(id(smf, upf, build::HEARTBEAT), id(smf, upf, build::HEARTBEAT + 1));
}

#[test]
fn messages_that_follow_on_are_each_read_up_to_a_cap() {
    let read = |count| {
        let (bundle, whole) = testing::decode(Pfcp, origin(), &bundled(count));
        (bundle.len(), whole)
    };
    assert_eq!(read(3), (3, Ok(())));
    assert_eq!(read(MOST_BUNDLED + 1), (MOST_BUNDLED, Err(Malformed)));
}

#[test]
fn what_precedes_an_overrunning_element_is_kept() {
    let response = message(build::SESSION_DELETION + 1, &[cause(65), vec![0, 79, 0, 200, 1]]);
    let (bundle, whole) = testing::decode(Pfcp, origin(), &response);
    assert_eq!(whole, Err(Malformed));
    assert_fields(&bundle[0], json!({"cause": 65, "damaged": true}));
}

#[test]
fn a_rule_without_its_id_or_past_the_cap_marks_the_message() {
    for rules in [ie(elements::REMOVE_PDR, &ie(elements::PDR_ID, &[1])), build::remove_rules(2).repeat(100)] {
        let (bundle, whole) = testing::decode(Pfcp, origin(), &message(build::SESSION_MODIFICATION, &[rules]));
        assert_eq!(whole, Err(Malformed));
        assert_fields(&bundle[0], json!({"damaged": true}));
    }
}

#[test]
fn damaged_input_never_panics() {
    assert_survives_damage(Pfcp, &[establishment(), bundled(3)]);
}
