//! Requests that get no answer, and those that only seem to.

use serde_json::json;

use super::{PAST_WINDOW, failed, last_frames, repeat, unanswered, with};
use crate::encode::ran::Cause;
use crate::encode::{diameter, lv, lve, nas_eps, pfcp};
use crate::{Attach, Cipher, Direction, Network, Request, Scenario, Ue};

const REMOTE_PEER_NOT_RESPONDING: u8 = 100;
const ESM_FAILURE: u8 = 19;
const NETWORK_FAILURE: u8 = 38;
const IDENTITY_REQUEST: u8 = 0x55;

pub fn all() -> Vec<Scenario> {
    vec![silent_upf(), silent_hss(), slow_hss(), silent_ue(), silent_pcscf(), released(), ciphered(), answer_lost()]
}

/// A PFCP Session Establishment Request that does not say whom it is for.
pub fn ask_upf(net: &mut Network, ue: &Ue, id: u8) -> Request {
    let session = ue.session(id);
    let (smf, rules) = (session.smf, pfcp::create_rules(session.default_bearer(), session.allocation));
    let ies = [pfcp::node_id(smf.address), pfcp::fseid(session.seids[0], smf.address), rules];
    net.about(&ue.imsi).pfcp(smf, session.upf, pfcp::SESSION_ESTABLISHMENT, 0, &ies)
}

/// The PGW gives up on the UPF after seven seconds, which is within the window.
pub fn attach_without_upf(net: &mut Network) -> Ue {
    let mut ue = net.subscriber();
    ue.request_attach(net, Attach::Plain);
    ue.authenticate(net);
    ue.update_location(net, false);
    let requests = ue.request_session(net, 1);
    drop(ask_upf(net, &ue, 1));
    repeat(net, &ue, &last_frames(net, 1), 2);
    net.wait(1);
    ue.answer_session(net, 1, requests, REMOTE_PEER_NOT_RESPONDING);
    let refusal = nas_eps::esm(0, 1, nas_eps::PDN_CONNECTIVITY_REJECT, &[vec![NETWORK_FAILURE]]);
    const ESM_CONTAINER: u8 = 0x78;
    ue.downlink(net, &nas_eps::emm(nas_eps::ATTACH_REJECT, &[vec![ESM_FAILURE, ESM_CONTAINER], lve(&refusal)]));
    ue.release(net, Cause::NORMAL_RELEASE);
    net.wait(PAST_WINDOW);
    ue
}

fn silent_upf() -> Scenario {
    let mut net = Network::new();
    let ue = attach_without_upf(&mut net);
    Scenario::new("upf-silent", "The UPF never answers, so the session fails, and so does the attach.", net)
        .present(with(unanswered("pfcp", "Session Establishment Request"), "repeats", 2))
        .present(with(failed("gtpv2", REMOTE_PEER_NOT_RESPONDING.into()), "count", 2))
        .present(failed("nas-eps", NETWORK_FAILURE.into()))
        .present(with(failed("nas-eps", ESM_FAILURE.into()), "imsi", ue.imsi))
}

fn silent_hss() -> Scenario {
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.request_attach(&mut net, Attach::Plain);
    drop(ue.ask_hss(&mut net, diameter::AUTHENTICATION_INFORMATION, &[]));
    net.wait(PAST_WINDOW);
    Scenario::new("hss-silent", "The HSS never answers, and so neither does the MME.", net)
        .present(with(unanswered("diameter", "Authentication-Information-Request"), "node_role", "HSS"))
        .present(with(unanswered("nas-eps", "Attach Request"), "imsi", ue.imsi))
}

fn slow_hss() -> Scenario {
    let mut net = Network::new();
    let ue = net.subscriber();
    let request = ue.ask_hss(&mut net, diameter::UPDATE_LOCATION, &[]);
    net.wait(PAST_WINDOW);
    net.diameter_answer(request, &[diameter::success()]);
    net.wait(2 * PAST_WINDOW);
    Scenario::new("healthy-longer-window", "The HSS is slow, but within the window that is configured.", net)
        .config("[procedure]\nwindow = \"20s\"\n")
        .absent(json!({"rule": "procedure/unanswered"}))
}

fn ask_identity(net: &mut Network, ue: &mut Ue) {
    const IMEISV: u8 = 3;
    ue.downlink(net, &nas_eps::emm(IDENTITY_REQUEST, &[vec![IMEISV]]));
}

fn silent_ue() -> Scenario {
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.attach(&mut net, Attach::Plain);
    for _ in 0..3 {
        ask_identity(&mut net, &mut ue);
        net.wait(6);
    }
    Scenario::new("ue-silent", "The UE ignores an Identity Request that is sent three times.", net).present(with(
        with(unanswered("nas-eps", "Identity Request"), "node_role", "UE"),
        "repeats",
        1,
    ))
}

fn silent_pcscf() -> Scenario {
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.attach_for_volte(&mut net, Attach::Plain);
    ue.new_call(&mut net, Direction::Mo).request(&mut net, "INVITE", 0..1);
    let invite = last_frames(&net, 1);
    repeat(&mut net, &ue, &invite, 3);
    net.wait(PAST_WINDOW);
    Scenario::new("pcscf-silent", "An INVITE gets not even a 100.", net).present(with(
        with(unanswered("sip", "INVITE"), "node_role", "P-CSCF"),
        "repeats",
        3,
    ))
}

fn released() -> Scenario {
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.attach(&mut net, Attach::Plain);
    ask_identity(&mut net, &mut ue);
    net.wait(2);
    ue.leave_s1(&mut net, Cause::USER_INACTIVITY);
    net.wait(PAST_WINDOW);
    Scenario::new("healthy-released", "The UE's connection is released before it has answered.", net)
        .absent(json!({"rule": "procedure/unanswered"}))
}

fn ciphered() -> Scenario {
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.cipher = Cipher::Opaque;
    ue.attach(&mut net, Attach::Combined);
    ue.uplink(&mut net, &nas_eps::emm(nas_eps::UPLINK_NAS_TRANSPORT, &[lv(&[0x09, 0x04])]));
    net.wait(2 * PAST_WINDOW);
    Scenario::new("healthy-ciphered", "The answers to an attach and to its security mode are ciphered.", net)
        .absent(json!({"rule": "procedure/unanswered"}))
}

fn answer_lost() -> Scenario {
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.attach(&mut net, Attach::Plain);
    let request = ue.ask_hss(&mut net, diameter::UPDATE_LOCATION, &[]);
    net.unseen(|net| net.diameter_answer(request, &[diameter::success()]));
    ue.update_location(&mut net, false);

    let id = ue.add_session(&mut net, "ims", crate::SessionType::Ipv4);
    let requests = ue.request_session(&mut net, id);
    drop(ask_upf(&mut net, &ue, id));
    ue.answer_session(&mut net, id, requests, crate::encode::gtpv2::ACCEPTED);
    net.wait(PAST_WINDOW);
    Scenario::new("healthy-answers-lost", "The tap loses a Diameter answer and a PFCP one, and all goes on.", net)
        .absent(json!({"rule": "procedure/unanswered"}))
}
