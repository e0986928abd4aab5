//! Whole procedures, as the builder plays them.

use coretap_synth::encode::ran::{Cause, IGNORE, Procedure};
use coretap_synth::encode::{nas_eps, s1ap};
use coretap_synth::{Attach, MmeCapability, Network, Plmn, SessionType};
use serde_json::json;

use super::assert_same_numbers;
use crate::support::{replay, tshark};

#[test]
fn codes_and_ids_agree_with_tshark_across_both_systems() {
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.attach(&mut net, Attach::Combined);
    ue.create_bearer(&mut net, 1, 1);
    ue.go_idle(&mut net);
    ue.service_request(&mut net);
    ue.mo_csfb(&mut net);
    ue.update_tracking_area(&mut net);
    ue.detach(&mut net);
    let mut ue = net.subscriber();
    ue.register(&mut net);
    ue.establish_session(&mut net, "internet", SessionType::Ipv4v6);
    ue.go_idle(&mut net);
    ue.service_request_5gs(&mut net);
    ue.hand_over_to_eps(&mut net, MmeCapability::ALL);
    let capture = net.finish().pcap();

    let records = replay(&capture);
    let codes = [
        "s1ap.procedureCode",
        "ngap.procedureCode",
        "nas_eps.nas_msg_emm_type",
        "nas_eps.nas_msg_esm_type",
        "nas_5gs.mm.message_type",
        "nas_5gs.sm.message_type",
    ];
    let groups: [(&[_], &[_]); 5] = [
        (&["code"], &codes),
        (&["ran_ue_id"], &["s1ap.ENB_UE_S1AP_ID", "ngap.RAN_UE_NGAP_ID"]),
        (&["core_ue_id"], &["s1ap.MME_UE_S1AP_ID", "ngap.AMF_UE_NGAP_ID"]),
        (&["qcis"], &["s1ap.qCI"]),
        (&["linked_ebi"], &["nas_eps.esm.linked_bearer_id"]),
    ];
    assert_same_numbers(&capture, &records, &groups);
    assert_eq!(records.summary()["undecoded"], json!({}));
    records.one(json!({"protocol": "nas-eps", "name": "Service Request", "code": null}));
}

#[test]
fn a_three_digit_mnc_reads_the_same_in_ran_and_nas() {
    let mut net = Network::new();
    let mut ue = net.subscriber().of(Plmn::THREE_DIGIT).served_by(Plmn::THREE_DIGIT);
    ue.register(&mut net);
    let capture = net.finish().pcap();

    let records = replay(&capture);
    let text = |name: &str, field: &str| records.one(json!({"name": name}))[field].as_str().unwrap().to_owned();
    assert!(text("Initial UE Message", "tai").starts_with("999-123-"));
    assert!(text("Registration Accept", "guti").starts_with("999-123-"));
    assert_eq!(text("Initial UE Message", "imsi"), ue.imsi);
    assert_eq!(tshark(&capture, "nas_5gs.mm.message_type == 0x42", &["e212.5gstai.mnc"]), ["123"]);
}

#[test]
fn undelivered_nas_is_shown_after_its_carrier_which_names_the_cause() {
    const NAS_NON_DELIVERY: Procedure = Procedure(16, IGNORE);
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.attach(&mut net, Attach::Combined);
    let lost = ue.protect_downlink(&nas_eps::emm(nas_eps::CS_SERVICE_NOTIFICATION, &[vec![1]]));
    ue.ran_sends(&mut net, NAS_NON_DELIVERY, &[s1ap::nas_pdu(&lost), s1ap::cause(Cause::Radio(21))]);

    let records = replay(&net.finish().pcap());
    let carrier = records.one(json!({"type": "message", "name": "NAS Non Delivery Indication", "failed": true}));
    assert_eq!(carrier["cause_name"], "Radio connection with UE lost");
    records.one(json!({"name": "CS Service Notification", "direction": "downlink", "frame": carrier["frame"]}));
}
