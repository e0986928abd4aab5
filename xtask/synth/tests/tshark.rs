//! tshark reads, in what the builder makes, the values that were meant.

use std::io::Write;
use std::net::Ipv6Addr;
use std::process::{Command, Stdio};

use coretap_synth::encode::ran::Cause;
use coretap_synth::encode::{diameter, gtpv2, nas_5gs, nas_eps, ngap, qos, s1ap, sgsap};
use coretap_synth::{
    Attach, Cipher, Direction, Kind, MmeCapability, Network, Node, Plmn, SessionType, Slice, bystanders, load,
    scenarios,
};

/// Nothing draws a warning, and each field has each of its values (separated by spaces) somewhere. Returns the
/// number of frames.
#[track_caller]
fn assert_reads(pcap: Vec<u8>, expected: &[(&str, &str)]) -> usize {
    const WARNING: u32 = 0x60_0000;
    let checks = ["ip", "tcp", "udp"].map(|protocol| format!("-o{protocol}.check_checksum:TRUE"));
    let mut tshark = Command::new("tshark")
        .args(["-n", "-r-", "-Tfields", "-dtcp.port==7777,http2", "-osctp.checksum:CRC-32C", "-osctp.reassembly:TRUE"])
        .args(["-onas-eps.null_decipher:TRUE", "-onas-5gs.null_decipher:TRUE"])
        .args(checks)
        .args(["-eframe.number", "-e_ws.expert.severity", "-e_ws.expert.message"])
        .args(expected.iter().map(|(field, _)| format!("-e{field}")))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .expect("tshark is missing; `cargo xtask test` installs it");
    let mut input = tshark.stdin.take().unwrap();
    std::thread::spawn(move || input.write_all(&pcap));
    let output = tshark.wait_with_output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let text = String::from_utf8_lossy(&output.stdout);
    let rows: Vec<Vec<_>> = text.lines().map(|line| line.split('\t').collect()).collect();

    let warned = rows.iter().filter(|row| row[1].split(',').any(|level| level.parse().unwrap_or(0) >= WARNING));
    let warned = warned.filter(|row| row[2] != nas_eps::TSHARK_ON_CIPHERTEXT);
    let mut faults: Vec<_> = warned.map(|row| format!("frame {}: {}", row[0], row[2])).collect();
    for (column, (field, values)) in (3..).zip(expected) {
        let seen: std::collections::BTreeSet<_> = rows.iter().flat_map(|row| row[column].split(',')).collect();
        if !values.split(' ').all(|value| seen.contains(value)) {
            faults.push(format!("{field} should have {values}, and has {seen:?}"));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    rows.len()
}

#[test]
fn healthy_lives_read_as_meant() {
    let lives = scenarios::of("subscribers").into_iter().find(|scenario| scenario.name == "two-lives").unwrap();
    let expected = [
        ("e212.imsi", "001010000000001 999123000000002"),
        ("s1ap.procedureCode", "0 1 2 3 5 7 9 10 11 12 13 17 18 21 23"),
        ("s1ap.HandoverType", "0 5 6"),
        ("s1ap.radioNetwork", "2 16 20 23"),
        ("s1ap.CNDomain", "0 1"),
        ("s1ap.CSFallbackIndicator", "0"),
        ("ngap.procedureCode", "4 11 12 13 14 15 21 24 28 29 41 42 46"),
        ("ngap.HandoverType", "1 2"),
        ("ngap.PDUSessionType", "0 2 3"),
        ("ngap.fiveQI", "5 7 9"),
        ("ngap.qosFlowIdentifier", "1 2"),
        ("ngap.e_RAB_ID", "5 6 7"),
        ("nas_eps.esm_pdn_type", "1 5 6"),
        ("nas_eps.emm.service_type", "0 1"),
        ("nas_5gs.sm.pdu_session_type", "3 5"),
        ("gtpv2.pdn_type", "1 3 4 5"),
        ("gtpv2.message_type", "32 34 36 95 99 130 131 132 133 134 135 136 170 176"),
        ("gtpv2.ciot_support_ind.sgnipdn", "1"),
        ("gtpv2.oi", "1"),
        ("gtp.ext_hdr.pdu_ses_con.qos_flow_id", "1"),
        ("diameter.applicationId", "4 16777216 16777217 16777236 16777238 16777251 16777313"),
        ("diameter.ULA-Flags", "0 2"),
        ("sgsap.msg_type", "0x01 0x06 0x07 0x08 0x09 0x0a 0x0c 0x13 0x14 0x18"),
        ("sip.Method", "REGISTER INVITE ACK BYE"),
        ("sdp.media.media", "audio"),
        ("gsm_sms.tp-da", "15559990002"),
    ];
    assert_reads(lives.capture.pcap(), &expected);
}

#[test]
fn eps_variations_read_as_meant() {
    let mut net = Network::new();
    let mut ue = net.subscriber().served_by(Plmn::THREE_DIGIT);
    let (enb, mme) = (ue.nodes.enb, ue.nodes.mme);
    ue.usage_type = Some(130);
    net.s1_setup(enb, mme, ue.tai, &[10, 20]);
    let initial = ue.request_attach(&mut net, Attach::SmsOnly);
    let reroute = [s1ap::enb_ue_id(1), s1ap::s1_message(&initial), s1ap::mme_group(0x8002), s1ap::usage_type(130)];
    ue.send_down(&mut net, &s1ap::REROUTE_NAS_REQUEST.request(&reroute));
    ue.authenticate(&mut net);
    ue.create_session(&mut net, 1);
    ue.reject_cs_registration(&mut net, 22);
    ue.tell_vlr(&mut net, sgsap::EPS_DETACH_INDICATION, &[ue.mme_name(), sgsap::eps_detach_type()]);
    let ies = [nas_eps::emm_cause(18), nas_eps::dcn_id(20), nas_eps::sms_services_status(3)];
    ue.accept_attach(&mut net, nas_eps::EPS_ONLY, &ies);
    let request = ue.ask_hss(&mut net, diameter::UPDATE_LOCATION, &[diameter::RAND.of([7; 3000])]);
    net.diameter_answer(request, &[diameter::experimental_result(5420)]);
    ue.fail_bearer(&mut net, 1, 1);
    for cause in [Cause::Transport(1), Cause::Protocol(4), Cause::Misc(5)] {
        ue.ran_sends(&mut net, s1ap::ERROR_INDICATION, &[s1ap::cause(cause)]);
    }
    let id = ue.add_session(&mut net, "refused", SessionType::Ipv6);
    let requests = ue.request_session(&mut net, id);
    ue.answer_session(&mut net, id, requests, gtpv2::NO_RESOURCES_AVAILABLE);
    ue.delete_bearer(&mut net, 5);
    net.abort(mme, enb);
    let expected = [
        ("s1ap.pLMNidentity", "991932"),
        ("diameter.Visited-PLMN-Id", "993921"),
        ("s1ap.dCN_ID", "10 20"),
        ("s1ap.MME_Group_ID", "32769 32770"),
        ("s1ap.UE_Usage_Type", "130"),
        ("diameter.UE-Usage-Type", "130"),
        ("diameter.Experimental-Result-Code", "5420"),
        ("diameter.Rule-Failure-Code", "10"),
        ("s1ap.radioNetwork", "25"),
        ("s1ap.transport", "1"),
        ("s1ap.protocol", "4"),
        ("s1ap.misc", "5"),
        ("nas_eps.emm.cause", "18"),
        ("nas_eps.emm.sms_services_status", "3"),
        ("gtpv2.cause", "16 73"),
        ("sctp.chunk_type", "6"),
    ];
    assert_reads(net.finish().pcap(), &expected);
}

#[test]
fn five_gs_variations_read_as_meant() {
    let mut net = Network::new();
    let mut ue = net.subscriber();
    let (gnb, amf, plmn, slice) = (ue.nodes.gnb, ue.nodes.amf, Plmn::HOME, Slice::with_sd(3, 0xbeef));
    let initial = ue.request_registration(&mut net);
    let reroute = [ngap::ran_ue_id(1), ngap::ngap_message(&initial), ngap::amf_set(513)];
    ue.send_down(&mut net, &ngap::REROUTE_NAS_REQUEST.request(&reroute));
    ue.downlink(
        &mut net,
        &nas_5gs::mm(nas_5gs::REGISTRATION_REJECT, &[vec![62], nas_5gs::rejected_slices(0x69, &[slice])]),
    );
    net.ngap(amf, gnb, &ngap::OVERLOAD_START.request(&[ngap::overloaded_slices(&[slice])]));
    net.ngap(
        amf,
        gnb,
        &ngap::AMF_STATUS_INDICATION.request(&[ngap::unavailable_guamis(plmn, &[amf.in_set(9, 1, 0).id])]),
    );
    ue.register(&mut net);
    let id = ue.establish_session(&mut net, "meters", SessionType::NonIp);
    let flow = ue.add_bearer(&mut net, id, 2);
    let deletion =
        [nas_5gs::sm_cause(36), nas_5gs::rules(&qos::delete_rule(2)), nas_5gs::flow_descriptions(&qos::delete_flow(2))];
    let command = nas_5gs::downlink_transport(&nas_5gs::sm(id, 9, nas_5gs::MODIFICATION_COMMAND, &deletion), &[]);
    for transfer in [ngap::add_flow_transfer(flow), ngap::release_flows_transfer(&[33])] {
        let modified = ngap::sessions(ngap::MODIFIED, &[(id, ngap::EMPTY_TRANSFER.into())]);
        ue.core_asks(&mut net, ngap::RESOURCE_MODIFY, &[ngap::session_to_modify(id, &command, &transfer)], &[modified]);
    }
    let outcome = [
        ngap::sessions(ngap::SET_UP, &[(id, ngap::setup_response_transfer(&[flow], &[44]))]),
        ngap::sessions(ngap::FAILED, &[(9, ngap::setup_failure_transfer(Cause::Misc(3)))]),
    ];
    ue.core_asks(&mut net, ngap::RESOURCE_SETUP, &[], &outcome);
    ue.establish_session(&mut net, "factory", SessionType::Ethernet);
    ue.go_idle(&mut net);
    ue.move_to_eps(&mut net, MmeCapability { non_ip: false, ethernet: true });
    ue.arrive_in_5gs(&mut net, Some(&[7]));
    ue.import_session(&mut net, 2, Some(&[7]));
    let expected = [
        ("nas_5gs.mm.suci.msin", "0000000001"),
        ("ngap.AMFSetID", "8040"),
        ("ngap.aMFRegionID", "02 09"),
        ("ngap.sD", "00beef"),
        ("nas_5gs.mm.mm_sd", "48879"),
        ("nas_5gs.mm.5gmm_cause", "62"),
        ("nas_5gs.sm.rop", "1 2"),
        ("ngap.PDUSessionType", "3 4"),
        ("ngap.fiveQI", "2"),
        ("ngap.guaranteedFlowBitRateUL", "41000"),
        ("ngap.qosFlowIdentifier", "2 33 44"),
        ("ngap.radioNetwork", "22"),
        ("ngap.misc", "3"),
        ("gtpv2.ethpdn", "1"),
        ("nas_eps.emm.ebi7", "1"),
        ("json.value.string", "TARGET_MME_CAPABILITY 8000"),
    ];
    assert_reads(net.finish().pcap(), &expected);
}

#[test]
fn ciphertext_reads_as_no_message() {
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.cipher = Cipher::Opaque;
    ue.attach(&mut net, Attach::Plain);
    ue.go_idle(&mut net);
    ue.move_to_5gs(&mut net);
    ue.go_idle(&mut net);
    ue.service_request_5gs(&mut net);
    let expected =
        [("nas_eps.emm.toc", "2"), ("nas_5gs.mm.nas_sec_algo_enc", "2"), ("nas_eps.security_header_type", "2 4")];
    assert_reads(net.finish().pcap(), &expected);
}

#[test]
fn ipv6_reads_as_meant() {
    let mut net = Network::new();
    let nodes = &mut net.nodes;
    for node in [
        &mut nodes.enb,
        &mut nodes.mme,
        &mut nodes.hss,
        &mut nodes.sgw,
        &mut nodes.smf,
        &mut nodes.upf,
        &mut nodes.pcrf,
        &mut nodes.pcscf,
        &mut nodes.scscf,
        &mut nodes.tas,
        &mut nodes.peer,
    ] {
        *node = node.at(Ipv6Addr::new(0x2001, 0xdb8, 0xffff, 0, 0, 0, 0, node.kind as u16));
    }
    let mut ue = net.subscriber();
    ue.attach(&mut net, Attach::Plain);
    ue.connect_pdn(&mut net, "ims", SessionType::Ipv6);
    ue.register_in_ims(&mut net);
    ue.call(&mut net, Direction::Mt);
    ue.s1_handover(&mut net, Node::new(Kind::Enb, 2).at(Ipv6Addr::new(0x2001, 0xdb8, 0xffff, 0, 0, 0, 2, 1)));
    let expected = [
        ("s1ap.transportLayerAddressIPv6", "2001:db8:ffff::1 2001:db8:ffff::9"),
        ("gtpv2.pdn_addr_and_prefix.ipv6", "2001:db8:0:11::1"),
        ("pfcp.f_teid.ipv6_addr", "2001:db8:ffff::b"),
        ("sdp.connection_info.address", "2001:db8:0:11::1"),
    ];
    assert_reads(net.finish().pcap(), &expected);
}

#[test]
fn the_load_is_sound_and_counts_its_frames() {
    let mut pcap = Vec::new();
    let frames = load(12, 2, &mut pcap).unwrap();
    assert_eq!(assert_reads(pcap, &[("e212.imsi", "001010000000001 001010000000012")]) as u64, frames);
}

#[test]
fn bystanders_merge_without_a_clash() {
    let call = scenarios::of("voice-fallback").swap_remove(0).capture;
    assert_reads(call.merged(&bystanders(12)).pcap(), &[("e212.imsi", "001010000000001 001010000000201")]);
}
