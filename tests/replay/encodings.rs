//! tshark reads the `encoding` of each action, and finds in it what the record says.

use coretap_synth::encode::{gtpv2, nas_5gs, nas_eps, ngap, ran};
use coretap_synth::{Attach, Bytes, Kind, Network, Node, Plmn, System, Ue, scenarios};
use serde_json::{Value, json};

use crate::support::{coretap, replay_with, temporary, tshark};

const MME_NAME: &str = "mmec2a.mmegi0123.mme.epc.mnc001.mcc001.3gppnetwork.org";

fn actions(capture: &[u8], config: &str, name: &str) -> Vec<Value> {
    let config = temporary(config);
    let records = replay_with(capture, &["--config", config.path().to_str().unwrap()]);
    records.matching(json!({"action": name})).into_iter().cloned().collect()
}

/// Each such action in all the scenarios of its engine.
fn in_scenarios(name: &str) -> Vec<Value> {
    let mut scenarios = scenarios::of(name.split('/').next().unwrap());
    scenarios.retain(|scenario| scenario.present.iter().any(|pattern| pattern["action"] == name));
    let found = scenarios.iter().flat_map(|it| actions(&it.capture.pcap(), it.config.as_deref().unwrap_or(""), name));
    let found: Vec<_> = found.collect();
    assert!(!found.is_empty(), "no scenario gives {name}");
    found
}

fn encoding(action: &Value) -> Bytes {
    let hex = action["encoding"].as_str().unwrap_or_else(|| panic!("no encoding in {action}"));
    (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect()
}

/// tshark's `fields`, joined by spaces, for each action that `send` has put into a message. None may draw a complaint.
fn decoded(actions: &[Value], fields: &[&str], send: impl Fn(&mut Ue, &mut Network, Bytes)) -> Vec<String> {
    let mut net = Network::new();
    let mut ue = net.subscriber();
    actions.iter().for_each(|action| send(&mut ue, &mut net, encoding(action)));
    let filter = format!("{} && !_ws.malformed && !_ws.expert", fields[0]);
    tshark(&net.finish().pcap(), &filter, fields).iter().map(|line| line.replace('\t', " ")).collect()
}

fn each(actions: &[Value], expected: impl Fn(&Value) -> String) -> Vec<String> {
    actions.iter().map(expected).collect()
}

fn ask_for_sms(ue: &mut Ue, net: &mut Network) {
    ue.request_attach(net, Attach::SmsOnly);
    ue.authenticate(net);
    ue.update_location(net, false);
}

fn location_updates(actions: &[Value]) -> Vec<String> {
    let fields = [
        "sgsap.eps_location_update_type",
        "sgsap.msg_type",
        "e212.imsi",
        "sgsap.mme_name",
        "e212.lai.mcc",
        "e212.lai.mnc",
        "gsm_a.lac",
    ];
    decoded(actions, &fields, |ue, net, message| net.sgsap(ue.nodes.mme, ue.nodes.vlr, &message))
}

#[test]
fn a_location_update_takes_its_parts_from_policy_or_else_from_the_traffic_and_says_what_it_assumed() {
    let mut net = Network::new();
    // No GUTI has been seen when the first asks. The second follows an Attach Accept, and has an IMSI of 14 digits.
    let mut first = net.subscriber().of(Plmn::THREE_DIGIT).served_by(Plmn::THREE_DIGIT);
    ask_for_sms(&mut first, &mut net);
    net.subscriber().attach(&mut net, Attach::Plain);
    let mut second = Ue { imsi: "00101123456789".into(), ..net.subscriber() };
    ask_for_sms(&mut second, &mut net);
    let capture = net.finish().pcap();

    let config = format!("[sms-conversion]\nmme_name = '{MME_NAME}'\nlai_by_tai = {{ 001-01-7 = '999-70-4660' }}");
    let found = ["", &config].map(|config| actions(&capture, config, "sms-conversion/register-cs")).concat();
    assert_eq!(
        location_updates(&found),
        [
            "1 0x09 999123000000001 mmec01.mmegi0001.mme.epc.mnc123.mcc999.3gppnetwork.org 999 123 0x0007".to_owned(),
            "1 0x09 00101123456789 mmec01.mmegi8001.mme.epc.mnc001.mcc001.3gppnetwork.org 1 1 0x0007".to_owned(),
            format!("1 0x09 999123000000001 {MME_NAME} 999 123 0x0007"),
            format!("1 0x09 00101123456789 {MME_NAME} 999 70 0x1234"),
        ]
    );
    let assumed: Value = found.iter().map(|action| action["assumed"].clone()).collect();
    assert_eq!(assumed, json!([["lai", "mme_name"], ["lai"], ["lai"], []]));
    assert_eq!(found[3]["mme_name"], MME_NAME);
}

#[test]
fn a_tracking_area_update_gives_a_normal_location_update_to_the_mme_of_the_devices_own_guti() {
    const TA_UPDATING: u8 = 0;
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.attach(&mut net, Attach::Plain);
    ue.go_idle(&mut net);
    ue.nodes.enb = Node::new(Kind::Enb, 2);
    ue.request_tau(&mut net, TA_UPDATING, &[nas_eps::sms_only_requested()]);
    ue.update_location(&mut net, false);
    let found = actions(&net.finish().pcap(), "", "sms-conversion/register-cs");
    let name = "mmec01.mmegi8001.mme.epc.mnc001.mcc001.3gppnetwork.org";
    assert_eq!(location_updates(&found), [format!("2 0x09 {} {name} 1 1 0x0007", ue.imsi)]);
    assert_eq!(found[0]["assumed"], json!(["lai", "mme_name"]));
}

#[test]
fn an_mme_name_that_sgs_cannot_carry_is_refused() {
    let config = temporary("[sms-conversion]\nmme_name = \"mme.example.org\"");
    let output = coretap().args(["check", "--config"]).arg(config.path()).output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains(":2: `mme_name`: \"mme.example.org\" is not an MME name"));
}

#[test]
fn the_sms_services_status_fits_a_tracking_area_update_accept() {
    let found = in_scenarios("sms-conversion/inform-ue");
    let read = decoded(&found, &["nas_eps.emm.sms_services_status"], |ue, net, element| {
        ue.connect(net, System::Eps);
        ue.downlink(net, &nas_eps::tau_accept(0, &[element]));
    });
    assert_eq!(read, each(&found, |action| action["sms_services_status"].to_string()));
    assert!(["0", "2", "3"].iter().all(|status| read.iter().any(|it| it == status)), "{read:?}");
}

#[test]
fn the_bearer_status_fits_a_registration_accept() {
    let found = in_scenarios("qos-sync/send-bearer-status");
    let fields: Vec<_> = (0..16).map(|ebi| format!("nas_eps.emm.ebi{ebi}")).collect();
    let read = decoded(&found, &fields.iter().map(String::as_str).collect::<Vec<_>>(), |ue, net, element| {
        ue.connect(net, System::FiveGs);
        ue.downlink(net, &nas_5gs::registration_accept(&[element]));
    });
    let bits = |action: &Value| {
        let is_active = |ebi: u8| action["active_ebis"].as_array().unwrap().contains(&ebi.into());
        (0..16).map(|ebi| u8::from(is_active(ebi)).to_string()).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(read, each(&found, bits));
}

#[test]
fn the_flow_deletion_request_deletes_the_flow_and_its_rule() {
    let found = in_scenarios("qos-sync/delete-flow");
    let fields = [
        "nas_5gs.sm.message_type",
        "nas_5gs.pdu_session_id",
        "nas_5gs.sm.5gsm_cause",
        "nas_5gs.sm.qos_rule_id",
        "nas_5gs.sm.rop",
        "nas_5gs.sm.qfi",
        "nas_5gs.sm.hf_nas_5gs_sm_qos_des_flow_opt_code",
    ];
    let read = decoded(&found, &fields, |ue, net, message| {
        ue.connect(net, System::FiveGs);
        ue.uplink(net, &nas_5gs::uplink_transport(&message, &[]));
    });
    // The transport message repeats the session's id. The builder numbers a flow's rule as its QFI.
    assert_eq!(
        read,
        each(&found, |it| format!("0xc9 {0},{0} 36 {qfi} 2 {qfi} 2", it["pdu_session_id"], qfi = it["qfi"]))
    );
}

#[test]
fn the_pdn_type_of_an_export_fits_a_forward_relocation_request() {
    const NON_IP: &str = "4";
    let found = in_scenarios("interworking/export-as-non-ip");
    let read = decoded(&found, &["gtpv2.pdn_type"], |ue, net, element| {
        let _ = net.gtp(ue.nodes.amf, ue.nodes.mme, gtpv2::FORWARD_RELOCATION, 0, &[gtpv2::pdn_connection(&[element])]);
    });
    assert_eq!(read, each(&found, |_| NON_IP.into()));
}

#[test]
fn the_restored_session_type_fits_a_resource_setup_request() {
    let found = in_scenarios("interworking/restore-type");
    let read = decoded(&found, &["ngap.PDUSessionType"], |ue, net, element| {
        let sessions = ngap::sessions_to_set_up(ngap::TO_SET_UP, &[(1, ue.slices[0], ran::container(&[element]))], &[]);
        net.ngap(ue.nodes.amf, ue.nodes.gnb, &ngap::RESOURCE_SETUP.request(&[sessions]));
    });
    assert_eq!(read, each(&found, |action| if action["session_type"] == "ethernet" { "3" } else { "4" }.into()));
}

#[test]
fn the_amf_set_fits_a_reroute_nas_request_and_a_dedicated_core_has_no_encoding() {
    let is_amf_set = |action: &Value| action["network"].as_str().unwrap().starts_with("amf-set-");
    let (sets, cores): (Vec<_>, Vec<_>) = in_scenarios("network-selection/reroute").into_iter().partition(is_amf_set);
    let read = decoded(&sets, &["ngap.AMFSetID"], |ue, net, element| {
        net.ngap(ue.nodes.amf, ue.nodes.gnb, &ngap::REROUTE_NAS_REQUEST.request(&[element]));
    });
    // tshark shows the ten bits at the top of two octets.
    let set = |action: &Value| action["network"].as_str().unwrap().rsplit('-').next().unwrap().parse::<u16>().unwrap();
    assert_eq!(read, each(&sets, |action| format!("{:04x}", set(action) << 6)));
    assert!(!sets.is_empty() && !cores.is_empty() && cores.iter().all(|action| action.get("encoding").is_none()));
}
