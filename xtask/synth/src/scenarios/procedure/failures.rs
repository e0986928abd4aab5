//! A refusal in each protocol, and the routine ones that are no alert.

use serde_json::json;

use super::{PAST_WINDOW, failed, with};
use crate::encode::ran::Cause;
use crate::encode::sbi::{self, Body};
use crate::encode::{diameter, nas_5gs, nas_eps, pfcp, sgsap};
use crate::{Attach, Call, Direction, Network, Scenario, SessionType};

pub fn all() -> Vec<Scenario> {
    vec![unknown_user(), upf_refuses(), unknown_dnn(), not_forwarded(), vlr_congested(), busy()]
}

fn unknown_user() -> Scenario {
    const USER_UNKNOWN: u32 = 5001;
    const NO_SERVICES: u8 = 8;
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.request_attach(&mut net, Attach::Plain);
    let request = ue.ask_hss(&mut net, diameter::AUTHENTICATION_INFORMATION, &[]);
    net.diameter_answer(request, &[diameter::experimental_result(USER_UNKNOWN)]);
    ue.downlink(&mut net, &nas_eps::emm(nas_eps::ATTACH_REJECT, &[vec![NO_SERVICES]]));
    ue.release(&mut net, Cause::NORMAL_RELEASE);
    net.wait(PAST_WINDOW);
    Scenario::new("hss-user-unknown", "The HSS does not know the IMSI, so the attach is rejected.", net)
        .present(with(failed("diameter", USER_UNKNOWN), "cause_name", "User unknown"))
        .present(with(failed("nas-eps", NO_SERVICES.into()), "imsi", ue.imsi))
}

fn upf_refuses() -> Scenario {
    const PFCP_NO_RESOURCES: u8 = 75;
    const GTP_NO_RESOURCES: u8 = 73;
    const INSUFFICIENT_RESOURCES: u8 = 26;
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.attach(&mut net, Attach::Plain);
    let id = ue.add_session(&mut net, "ims", SessionType::Ipv4);
    ue.uplink(&mut net, &ue.pdn_request(id, true));
    let requests = ue.request_session(&mut net, id);
    let (request, seid) = (super::silences::ask_upf(&mut net, &ue, id), ue.session(id).seids[0]);
    net.pfcp_answer(request, seid, &[pfcp::node_id(ue.nodes.upf.address), pfcp::cause(PFCP_NO_RESOURCES)]);
    ue.answer_session(&mut net, id, requests, GTP_NO_RESOURCES);
    ue.downlink(&mut net, &nas_eps::esm(0, id, nas_eps::PDN_CONNECTIVITY_REJECT, &[vec![INSUFFICIENT_RESOURCES]]));
    net.wait(PAST_WINDOW);
    Scenario::new("upf-refuses", "The UPF refuses a session that names no subscriber, and so does each hop.", net)
        .present(failed("pfcp", PFCP_NO_RESOURCES.into()))
        .present(with(failed("gtpv2", GTP_NO_RESOURCES.into()), "count", 2))
        .present(failed("nas-eps", INSUFFICIENT_RESOURCES.into()))
}

fn unknown_dnn() -> Scenario {
    const UNKNOWN_DNN: u8 = 27;
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.register(&mut net);
    for _ in 0..2 {
        let id = ue.add_session(&mut net, "nowhere", SessionType::Ipv4);
        let request = ue.request_pdu_session(&mut net, id);
        let reject = nas_5gs::sm(id, id, nas_5gs::ESTABLISHMENT_REJECT, &[vec![UNKNOWN_DNN]]);
        let error = json!({"error": {"status": 403, "cause": "DNN_NOT_SUPPORTED"}, "n1SmMsg": sbi::n1()});
        net.sbi_answer(request, 403, Body::multipart(error, &reject, &[]));
        ue.downlink(&mut net, &nas_5gs::downlink_transport(&reject, &[]));
        ue.forget_session(id);
        net.wait(1);
    }
    net.wait(PAST_WINDOW);
    Scenario::new("smf-unknown-dnn", "The SMF refuses a DNN twice. Each reject shows on N11 and on N2.", net)
        .present(with(with(failed("sbi", 403), "problem", "DNN_NOT_SUPPORTED"), "count", 2))
        .present(with(failed("nas-5gs", UNKNOWN_DNN.into()), "count", 2))
}

fn not_forwarded() -> Scenario {
    const MM_CAUSE: u8 = 0x58;
    const DNN_NOT_IN_SLICE: u8 = 91;
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.register(&mut net);
    let request = nas_5gs::establishment_request(1, 1, SessionType::Ipv4);
    ue.uplink(&mut net, &nas_5gs::uplink_transport(&request, &nas_5gs::new_session(ue.slices[0], "nowhere")));
    ue.downlink(&mut net, &nas_5gs::downlink_transport(&request, &[vec![MM_CAUSE, DNN_NOT_IN_SLICE]]));
    net.wait(2 * PAST_WINDOW);
    Scenario::new("payload-not-forwarded", "The AMF returns a request for a session, which ends it.", net)
        .present(failed("nas-5gs", DNN_NOT_IN_SLICE.into()))
}

fn vlr_congested() -> Scenario {
    const CONGESTION: u8 = 22;
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.request_attach(&mut net, Attach::Combined);
    ue.authenticate(&mut net);
    ue.update_location(&mut net, false);
    ue.create_session(&mut net, 1);
    ue.request_cs_registration(&mut net, sgsap::IMSI_ATTACH);
    ue.reject_cs_registration(&mut net, CONGESTION);
    ue.accept_attach(&mut net, nas_eps::EPS_ONLY, &[nas_eps::emm_cause(CONGESTION)]);
    net.wait(PAST_WINDOW);
    Scenario::new("vlr-congested", "The VLR refuses a combined attach, which is accepted for EPS only.", net)
        .present(failed("sgsap", CONGESTION.into()))
        .present(json!({"rule": "procedure/eps-only", "severity": "warning", "cause": CONGESTION}))
}

fn busy() -> Scenario {
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.attach_for_volte(&mut net, Attach::Combined);
    let call = ue.new_call(&mut net, Direction::Mo);
    call.invite(&mut net, Call::ALL_HOPS);
    call.ring(&mut net);
    net.wait(PAST_WINDOW);
    call.reject(&mut net, 486, Call::ALL_HOPS);
    net.wait(PAST_WINDOW);
    Scenario::new("healthy-challenge-and-busy", "A challenge, a long ring and a busy callee, over three hops.", net)
        .present(with(failed("sip", 401), "severity", "info"))
        .present(with(failed("sip", 486), "severity", "info"))
}
