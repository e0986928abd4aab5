//! Each message goes to the subscriber whom it truly concerns.

use std::collections::BTreeMap;

use coretap_synth::encode::ran::Cause;
use coretap_synth::encode::{nas_eps, s1ap, sip};
use coretap_synth::{Attach, Capture, Connection, Network, Ue, scenarios};
use serde_json::json;

use crate::support::{Records, replay};

/// No message names anybody but the subscriber whom the builder sent it for.
#[track_caller]
fn assert_nobody_is_mistaken(capture: &Capture, records: &Records, name: &str) {
    for message in records.of_type("message") {
        let truth = capture.frames[message["frame"].as_u64().unwrap() as usize - 1].imsi.as_deref();
        let given = message["imsi"].as_str();
        assert!(given.is_none() || truth.is_none() || given == truth, "{name}: {truth:?} is not in {message}");
    }
}

/// In the end each subscriber has all their messages, those before the IMSI showed included.
#[track_caller]
fn assert_all_are_attributed(capture: &Capture) -> Records {
    let records = replay(&capture.pcap());
    assert_nobody_is_mistaken(capture, &records, "");
    let mut truth = BTreeMap::new();
    for message in records.of_type("message") {
        if let Some(imsi) = &capture.frames[message["frame"].as_u64().unwrap() as usize - 1].imsi {
            *truth.entry(imsi.as_str()).or_default() += 1;
        }
    }
    let subscribers = records.of_type("subscriber").into_iter();
    let counted = subscribers.map(|it| (it["imsi"].as_str().unwrap_or("nobody"), it["messages"].as_u64().unwrap()));
    assert_eq!(counted.collect::<BTreeMap<_, _>>(), truth);
    records
}

#[test]
fn no_scenario_has_a_message_given_to_the_wrong_subscriber() {
    for scenario in scenarios::all() {
        assert_nobody_is_mistaken(&scenario.capture, &replay(&scenario.capture.pcap()), &scenario.name);
    }
}

#[test]
fn every_change_of_identity_is_followed() {
    scenarios::of("subscribers").iter().for_each(|scenario| _ = assert_all_are_attributed(&scenario.capture));
}

#[test]
fn messages_before_a_concealed_identity_is_revealed_join_it_later() {
    let mut net = Network::new();
    let mut ue = Ue { conceals: true, ..net.subscriber() };
    ue.register(&mut net);
    let records = assert_all_are_attributed(&net.finish());
    assert_eq!(records.matching(json!({"name": "Registration Request"}))[0]["imsi"], json!(null));
}

#[test]
fn a_subscriber_who_was_attached_before_the_capture_began_is_named_when_the_imsi_shows() {
    let mut net = Network::new();
    let mut ue = net.subscriber();
    net.unseen(|net| {
        ue.attach(net, Attach::Combined);
        ue.go_idle(net);
    });
    ue.service_request(&mut net);
    ue.go_idle(&mut net);
    ue.mt_csfb(&mut net);
    let capture = net.finish();
    let records = replay(&capture.pcap());
    assert_nobody_is_mistaken(&capture, &records, "");
    assert_eq!(records.summary()["subscribers"], 1);
}

/// A restarted core hands out the same S1AP ids, TEIDs, SEIDs, GUTI and address again.
#[test]
fn ids_and_addresses_that_pass_to_another_subscriber_merge_nobody() {
    for leaves in [Ue::detach, Ue::go_idle, |_: &mut Ue, _: &mut Network| {}] {
        let mut net = Network::new();
        let mut first = net.subscriber();
        let mut second = Ue { imsi: "001010000000777".into(), msisdn: "15550000777".into(), ..first.clone() };
        let ids = (net.ids, net.ue_ids);
        first.attach(&mut net, Attach::Plain);
        let given = (first.guti, first.s11, first.sessions[0].allocation);
        leaves(&mut first, &mut net);
        net.wait(30);

        (net.ids, net.ue_ids) = ids;
        second.attach(&mut net, Attach::Plain);
        assert_eq!((second.guti, second.s11, second.sessions[0].allocation), given);
        second.go_idle(&mut net);
        second.wake_for_data(&mut net);
        assert_all_are_attributed(&net.finish());
    }
}

#[test]
fn a_release_complete_that_misquotes_the_ran_id_goes_by_the_cores() {
    let mut net = Network::new();
    let [mut leaving, mut staying] = [(); 2].map(|()| net.subscriber());
    leaving.attach(&mut net, Attach::Plain);
    staying.attach(&mut net, Attach::Plain);
    let (own, release) = (leaving.connected(), s1ap::UE_CONTEXT_RELEASE);
    leaving.send_down(&mut net, &release.request(&own.ids_and(&[s1ap::cause(Cause::NORMAL_RELEASE)])));
    leaving.send_up(&mut net, &release.success(&Connection { ran_id: 999, ..own }.ids_and(&[])));
    staying.go_idle(&mut net);
    assert_all_are_attributed(&net.finish());
}

#[test]
fn a_request_for_bearer_resources_is_answered_by_its_transaction_id() {
    const ALLOCATION_REQUEST: u8 = 0xd4;
    const ALLOCATION_REJECT: u8 = 0xd5;
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.attach(&mut net, Attach::Plain);
    let (linked_bearer, filter, qci) = (vec![5], vec![6, 0x21, 0x31, 1, 2, 0x30, 17], vec![1, 7]);
    ue.uplink(&mut net, &nas_eps::esm(0, 9, ALLOCATION_REQUEST, &[linked_bearer, filter, qci]));
    ue.downlink(&mut net, &nas_eps::esm(0, 9, ALLOCATION_REJECT, &[vec![26]]));
    let records = replay(&net.finish().pcap());
    let procedures = records.summary()["procedures"].as_array().unwrap();
    let row = procedures.iter().find(|row| row["name"] == "Bearer Resource Allocation Request").unwrap();
    assert_eq!((&row["attempts"], &row["failed"]), (&json!(1), &json!(1)));
}

#[test]
fn a_callee_who_registered_before_the_capture_is_known_by_a_contact_without_a_user() {
    let mut net = Network::new();
    let mut ue = net.subscriber();
    net.unseen(|net| ue.attach_for_volte(net, Attach::Combined));
    let (pcscf, phone) = (ue.nodes.pcscf, ue.sip_node());
    let vias = [pcscf, ue.nodes.scscf, ue.nodes.peer].map(|node| sip::via(node.address, &node.name()));
    let rest = ["From: <tel:+15559990100>;tag=1", &format!("To: <{}>", ue.tel()), "Call-ID: 1", "CSeq: 1 INVITE"];
    let headers = [&vias[..], &rest.map(String::from)].concat();
    net.sip(pcscf, phone, &sip::request("INVITE", &format!("sip:{}:5060", phone.address), &headers, ""));
    net.sip(phone, pcscf, &sip::response(180, &headers, ""));
    replay(&net.finish().pcap()).one(json!({"type": "subscriber", "msisdn": ue.msisdn, "messages": 2}));
}
