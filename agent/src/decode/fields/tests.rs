use std::collections::{BTreeMap, BTreeSet};

use serde_json::json;

use super::*;
use crate::domain::{Ebi, EbiSet, List, PduSessionId, Qfi, Seid, Slice, System, Teid, Tunnel};
use crate::message::ran::{Change, Direction, Ran, Resource, ResourceId};
use crate::message::{Body, Cause, CauseSpace, Code, Failure, Item, Role, gtpv2, nas, pfcp};

const PAGE: &str = include_str!("../../../../docs/message-fields.md");

/// The sections of the page, in their order.
const SECTIONS: [(&str, &[Field]); 13] = [
    ("Every protocol", common::FIELDS),
    ("S1AP and NGAP", ran::FIELDS),
    ("S1AP only", ran::s1ap::FIELDS),
    ("NGAP only", ran::ngap::FIELDS),
    ("NAS-EPS and NAS-5GS", super::nas::FIELDS),
    ("NAS-EPS only", super::nas::eps::FIELDS),
    ("NAS-5GS only", super::nas::five_gs::FIELDS),
    ("SGsAP", sgsap::FIELDS),
    ("Diameter", diameter::FIELDS),
    ("GTPv2-C", super::gtpv2::FIELDS),
    ("PFCP", super::pfcp::FIELDS),
    ("SIP", sip::FIELDS),
    ("SBI", sbi::FIELDS),
];

fn message(protocol: Protocol, body: Body) -> Message {
    Message {
        origin: testing::origin(),
        protocol,
        code: Code::None,
        name: "",
        role: Role::Answer,
        transaction: None,
        failures: List::new(),
        body,
    }
}

#[test]
fn the_manual_lists_every_field_as_the_tables_describe_it() {
    let mut expected = String::new();
    for (title, fields) in SECTIONS {
        expected += &format!("\n## {title}\n\n| field | type | meaning |\n|---|---|---|\n");
        for Field { name, about, shape, .. } in fields {
            expected += &format!("| `{name}` | {} | {about} |\n", format!("{shape:?}").to_lowercase());
        }
    }
    assert!(PAGE.ends_with(&expected), "docs/message-fields.md must end with:\n{expected}=== end ===");
    for field in Protocol::ALL.into_iter().flat_map(of) {
        assert!(expected.contains(field.about), "{} is in no section", field.name);
    }
}

#[test]
fn a_name_is_snake_case_and_no_other_field_or_key_of_the_record_has_it() {
    for protocol in Protocol::ALL {
        let mut taken = BTreeSet::from(["type", "time", "frame", "protocol", "code", "name", "src", "dst", "imsi"]);
        taken.insert("version");
        for Field { name, .. } in of(protocol) {
            assert!(name.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'_'), "{name}");
            assert!(taken.insert(name), "{protocol} has {name} twice");
        }
    }
}

#[test]
fn a_name_has_one_type_in_all_protocols() {
    let mut shapes = BTreeMap::new();
    for field in Protocol::ALL.into_iter().flat_map(of) {
        assert_eq!(*shapes.entry(field.name).or_insert(field.shape), field.shape, "{}", field.name);
    }
}

#[test]
fn a_message_that_carries_nothing_shows_only_its_role() {
    let bodies = [
        (Protocol::S1ap, Body::Ran(Default::default())),
        (Protocol::Ngap, Body::Ran(Default::default())),
        (Protocol::NasEps, Body::Nas(Default::default())),
        (Protocol::Nas5gs, Body::Nas(Default::default())),
        (Protocol::Sgsap, Body::Sgsap(Default::default())),
        (Protocol::Gtpv2, Body::Gtpv2(Default::default())),
        (Protocol::Pfcp, Body::Pfcp(Default::default())),
        (Protocol::Sbi, Body::Sbi(Default::default())),
    ];
    for (protocol, body) in bodies {
        assert_eq!(testing::view(&message(protocol, body)), json!({"role": "answer"}), "{protocol}");
    }
}

#[test]
fn the_cause_of_a_failed_item_comes_before_the_acceptance_around_it() {
    let cause = |code| Some(Cause { space: CauseSpace::Gtpv2, code });
    let mut accepted = message(Protocol::Gtpv2, Body::Gtpv2(gtpv2::Gtpv2 { cause: cause(17), ..Default::default() }));
    assert_eq!(testing::view(&accepted)["cause"], 17);

    accepted.failures.push(Failure { cause: cause(73), item: Some(Item::Bearer(Ebi(6))), routine: false });
    let expected = json!({
        "role": "answer", "item_failed": true, "cause": 73, "cause_name": "No resources available",
        "cause_type": "gtpv2", "failed_ebis": [6],
    });
    assert_eq!(testing::view(&accepted), expected);
}

#[test]
fn ngap_sessions_are_listed_by_what_happens_to_them() {
    let resource = |id, change| Resource {
        id: ResourceId::Session(PduSessionId(id)),
        change,
        tunnel: None,
        qci: None,
        session_type: None,
        slice: None,
        flows: Default::default(),
        released_flows: Default::default(),
    };
    let tunnel = Some(Tunnel { address: [192, 0, 2, 1].into(), teid: Teid(0xab) });
    let set_up = Resource { tunnel, flows: [Qfi(9), Qfi(1)].into_iter().collect(), ..resource(1, Change::Setup) };
    let resources = [set_up, resource(2, Change::Release), resource(3, Change::Failed)].into_iter().collect();
    let mut ngap = message(Protocol::Ngap, Body::Ran(Ran { system: System::FiveGs, resources, ..Ran::default() }));
    ngap.failures.push(Failure { cause: None, item: Some(Item::Session(PduSessionId(3))), routine: false });
    let expected = json!({
        "role": "answer", "item_failed": true, "failed_pdu_session_ids": [3], "tunnels": ["0x000000ab@192.0.2.1"],
        "pdu_session_ids": [1], "released_pdu_session_ids": [2], "qfis": [1, 9],
    });
    assert_eq!(testing::view(&ngap), expected);
}

#[test]
fn nas_slices_are_requested_uplink_and_allowed_downlink() {
    let view = |direction| {
        let slice = nas::MappedSlice { slice: Slice::new(1, Some(10)), home: None };
        let mobility = nas::Mobility { slices: Some([slice].into_iter().collect()), ..Default::default() };
        let nas = nas::Nas { direction: Some(direction), mobility, ..Default::default() };
        testing::view(&message(Protocol::Nas5gs, Body::Nas(nas)))
    };
    assert_eq!(
        view(Direction::Uplink),
        json!({"role": "answer", "direction": "uplink", "requested_slices": ["1-00000a"]})
    );
    assert_eq!(view(Direction::Downlink)["allowed_slices"], json!(["1-00000a"]));
}

#[test]
fn a_bitmap_with_nothing_active_is_an_empty_list_and_not_absent() {
    let mobility = nas::Mobility { bearer_status: Some(EbiSet(0)), session_status: Some(0x8002), ..Default::default() };
    let view = testing::view(&message(Protocol::Nas5gs, Body::Nas(nas::Nas { mobility, ..Default::default() })));
    assert_eq!((&view["active_ebis"], &view["active_pdu_session_ids"]), (&json!([]), &json!([1, 15])));
}

#[test]
fn a_seid_keeps_all_its_bits() {
    let body = Body::Pfcp(pfcp::Pfcp { seid: Some(Seid(u64::MAX - 1)), ..Default::default() });
    assert_eq!(testing::view(&message(Protocol::Pfcp, body))["seid"], "0xfffffffffffffffe");
}
