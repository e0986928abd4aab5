//! Faults that people report from real networks, and their healthy look-alikes.

use serde_json::json;

use super::{PAST_WINDOW, failed, last_frames, repeat, unanswered, with};
use crate::encode::ran::Cause;
use crate::encode::{diameter, nas_5gs, nas_eps, ngap, sgsap};
use crate::{Attach, Direction, Interface, Network, Scenario, SessionType, Slice, Ue};

const VOICE_QCI: u8 = 1;
const CS_DOMAIN_NOT_AVAILABLE: u8 = 18;

pub fn all() -> Vec<Scenario> {
    let mut all = vec![bearer_unanswered(), ue_rejects_bearer(), no_gx_session(), no_slices(), ng_setup_failure()];
    all.extend([failed_flow(), no_sgs_update(), sgs_update(), sgs_untapped(), sms_as_call(), sms_and_call()]);
    all.extend([phone_leaves(), phone_stays(), downgrade_in_eps(), downgrade_in_5gs(), downgrade_explained()]);
    all
}

fn volte_user() -> (Network, Ue) {
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.attach_for_volte(&mut net, Attach::Plain);
    net.wait(1);
    (net, ue)
}

fn bearer_unanswered() -> Scenario {
    let (mut net, mut ue) = volte_user();
    let call = ue.begin_call(&mut net, Direction::Mo);
    drop(ue.request_bearer(&mut net, ue.ims_session().id, VOICE_QCI));
    let requests = last_frames(&net, 2);
    call.ring(&mut net);
    call.answer(&mut net);
    repeat(&mut net, &ue, &requests, 2);
    net.wait(PAST_WINDOW);
    let silent = |role| with(unanswered("gtpv2", "Create Bearer Request"), "node_role", role);
    Scenario::new("bearer-unanswered", "A call connects, but the MME never answers Create Bearer Request.", net)
        .present(silent("MME"))
        .present(silent("SGW"))
}

fn ue_rejects_bearer() -> Scenario {
    const SEMANTIC_ERRORS_IN_FILTERS: u8 = 44;
    const UE_REFUSES: u8 = 88;
    let (mut net, mut ue) = volte_user();
    let call = ue.begin_call(&mut net, Direction::Mo);
    let pending = ue.request_bearer(&mut net, ue.ims_session().id, VOICE_QCI);
    ue.set_up_erab(&mut net, pending.bearer, &ue.dedicated_bearer_request(&pending));
    let cause = [vec![SEMANTIC_ERRORS_IN_FILTERS]];
    ue.uplink(&mut net, &nas_eps::esm(pending.bearer.ebi, 0, nas_eps::DEDICATED_BEARER_REJECT, &cause));
    ue.answer_bearer(&mut net, pending, UE_REFUSES);
    call.report_by_rar(&mut net, diameter::FAILED_RESOURCES_ALLOCATION, &[]);
    call.abandon(&mut net, 503);
    net.wait(PAST_WINDOW);
    Scenario::new("ue-rejects-bearer", "The UE rejects the voice bearer, and the call fails.", net)
        .present(failed("nas-eps", SEMANTIC_ERRORS_IN_FILTERS.into()))
        .present(with(failed("gtpv2", UE_REFUSES.into()), "count", 2))
        .present(json!({"rule": "procedure/failed", "protocol": "diameter", "count": 2}))
        .present(failed("sip", 503))
}

fn no_gx_session() -> Scenario {
    const IP_CAN_SESSION_NOT_AVAILABLE: u32 = 5065;
    let (mut net, ue) = volte_user();
    let mut call = ue.new_call(&mut net, Direction::Mo);
    call.allocation.ipv4 = [203, 0, 113, 250];
    call.invite(&mut net, call.before_pcscf());
    let request = call.request_media(&mut net);
    net.diameter_answer(request, &[diameter::experimental_result(IP_CAN_SESSION_NOT_AVAILABLE)]);
    call.reject(&mut net, 403, call.before_pcscf());
    Scenario::new("rx-no-gx-session", "The PCRF knows no session with the address in an AAR.", net)
        .present(failed("diameter", IP_CAN_SESSION_NOT_AVAILABLE))
        .present(failed("sip", 403))
}

fn no_slices() -> Scenario {
    const NO_SLICES_AVAILABLE: u8 = 62;
    let mut net = Network::new();
    let mut ue = net.subscriber();
    (ue.slices, ue.subscribed_slices) = (vec![Slice::with_sd(1, 0)], vec![Slice::sst(1)]);
    ue.request_registration(&mut net);
    ue.authenticate_5gs(&mut net);
    ue.secure(&mut net, &ue.registration_request(true));
    ue.fetch_subscription(&mut net);
    ue.downlink(&mut net, &nas_5gs::mm(nas_5gs::REGISTRATION_REJECT, &[vec![NO_SLICES_AVAILABLE]]));
    let reject = with(failed("nas-5gs", NO_SLICES_AVAILABLE.into()), "requested_slices", ["1-000000"]);
    Scenario::new("registration-reject-62", "The UE asks for SD 0, and the network has no SD.", net).present(with(
        with(reject, "subscribed_slices", ["1"]),
        "ran_slices",
        ["1"],
    ))
}

fn ng_setup_failure() -> Scenario {
    const SLICE_NOT_SUPPORTED: u8 = 39;
    let mut net = Network::new();
    let (tai, amf, other) = (net.subscriber().tai, net.nodes.amf, crate::Nodes::numbered(2).gnb);
    net.ng_setup(net.nodes.gnb, amf, tai, &[Slice::sst(1)]);
    let configuration = ngap::gnb_configuration(tai, other.ran_id(), &[Slice::with_sd(1, 0)]);
    net.ngap(other, amf, &ngap::NG_SETUP.request(&configuration));
    net.ngap(amf, other, &ngap::NG_SETUP.failure(&[ngap::cause(Cause::Radio(SLICE_NOT_SUPPORTED))]));
    let failure = with(failed("ngap", SLICE_NOT_SUPPORTED.into()), "ran_slices", ["1-000000"]);
    Scenario::new("ng-setup-failure", "A gNB offers SD 0 to an AMF that has no SD.", net).present(with(
        failure,
        "amf_slices",
        ["1"],
    ))
}

fn failed_flow() -> Scenario {
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.register(&mut net);
    let id = ue.add_session(&mut net, "ims", SessionType::Ipv4);
    let flow = ue.add_bearer(&mut net, id, VOICE_QCI);
    let answer = ngap::setup_response_transfer(&ue.session(id).bearers[..1], &[flow.qfi]);
    let request = ue.sessions_to_set_up(ngap::TO_SET_UP, &[id], &[]);
    ue.core_asks(&mut net, ngap::RESOURCE_SETUP, &[request], &[ngap::sessions(ngap::SET_UP, &[(id, answer)])]);
    Scenario::new("flow-failed-in-success", "A successful NGAP response lists a flow that failed.", net)
        .present(json!({"rule": "procedure/failed", "protocol": "ngap", "item": "QoS flow 2 of PDU session 1"}))
}

fn back_from_csfb(updates_vlr: bool) -> (Network, Ue) {
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.attach(&mut net, Attach::Combined);
    ue.mo_csfb(&mut net);
    net.wait(5);
    ue.request_tau(&mut net, nas_eps::COMBINED_WITH_IMSI_ATTACH, &[]);
    if updates_vlr {
        ue.request_cs_registration(&mut net, sgsap::IMSI_ATTACH);
        ue.accept_cs_registration(&mut net);
    }
    ue.accept_tau(&mut net, nas_eps::COMBINED_UPDATE, &[nas_eps::lai(ue.lai)]);
    net.wait(PAST_WINDOW);
    (net, ue)
}

fn no_sgs_update() -> Scenario {
    let (net, ue) = back_from_csfb(false);
    Scenario::new("no-sgs-update", "After CS fallback, the MME accepts the UE without telling the VLR.", net)
        .present(json!({"rule": "procedure/no-sgs-update", "imsi": ue.imsi}))
}

fn sgs_update() -> Scenario {
    Scenario::new("healthy-sgs-update", "After CS fallback, the MME tells the VLR.", back_from_csfb(true).0)
        .absent(json!({"rule": "procedure/no-sgs-update"}))
}

fn sgs_untapped() -> Scenario {
    let about = "After CS fallback, the MME tells the VLR where no tap sees it.";
    let scenario = Scenario::new("healthy-sgs-untapped", about, back_from_csfb(true).0);
    Scenario { capture: scenario.capture.without(Interface::Sgs), ..scenario }
        .absent(json!({"rule": "procedure/no-sgs-update"}))
}

fn notified_after(pages: &[u8]) -> Network {
    const PAGED_BY_TMSI: u8 = 1;
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.attach(&mut net, Attach::Combined);
    pages.iter().for_each(|&service| ue.vlr_pages(&mut net, service));
    ue.downlink(&mut net, &nas_eps::emm(nas_eps::CS_SERVICE_NOTIFICATION, &[vec![PAGED_BY_TMSI]]));
    net.wait(3);
    net
}

fn sms_as_call() -> Scenario {
    Scenario::new("sms-paged-as-call", "The MME takes a page for an SMS for a call.", notified_after(&[sgsap::SMS]))
        .present(json!({"rule": "procedure/sms-paged-as-call"}))
}

fn sms_and_call() -> Scenario {
    let net = notified_after(&[sgsap::CS_CALL, sgsap::SMS]);
    Scenario::new("healthy-sms-and-call", "An SMS comes just after a call.", net)
        .absent(json!({"rule": "procedure/sms-paged-as-call"}))
}

fn accepted_without_cs() -> (Network, Ue) {
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.request_attach(&mut net, Attach::Combined);
    ue.authenticate(&mut net);
    ue.update_location(&mut net, false);
    ue.create_session(&mut net, 1);
    ue.accept_attach(&mut net, nas_eps::EPS_ONLY, &[nas_eps::emm_cause(CS_DOMAIN_NOT_AVAILABLE)]);
    (net, ue)
}

fn phone_leaves() -> Scenario {
    let (mut net, mut ue) = accepted_without_cs();
    net.wait(1);
    ue.detach(&mut net);
    Scenario::new("eps-only-phone-leaves", "A combined attach is accepted for EPS only, and the phone leaves.", net)
        .present(json!({"rule": "procedure/left-without-cs", "cause": CS_DOMAIN_NOT_AVAILABLE, "imsi": ue.imsi}))
}

fn phone_stays() -> Scenario {
    let (mut net, mut ue) = accepted_without_cs();
    net.wait(PAST_WINDOW);
    ue.detach(&mut net);
    Scenario::new("healthy-eps-only", "The network has no CS domain, says so, and the phone stays.", net)
        .present(json!({"rule": "procedure/eps-only", "severity": "info", "cause": CS_DOMAIN_NOT_AVAILABLE}))
}

/// A further PDN connection that asks for IPv4v6 and gets IPv4.
fn granted_ipv4(cause: &[u8]) -> Network {
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.attach(&mut net, Attach::Plain);
    let id = ue.add_session(&mut net, "ims", SessionType::Ipv4);
    ue.uplink(&mut net, &nas_eps::pdn_connectivity_request(id, SessionType::Ipv4v6, &[nas_eps::apn("ims")]));
    ue.create_session(&mut net, id);
    let (session, bearer) = (ue.session(id), ue.session(id).default_bearer());
    let request = nas_eps::default_bearer_request(id, bearer, session.apn, session.allocation, &[cause.into()]);
    ue.set_up_erab(&mut net, bearer, &request);
    ue.uplink(&mut net, &nas_eps::esm(bearer.ebi, 0, nas_eps::DEFAULT_BEARER_ACCEPT, &[]));
    net
}

fn downgrade_in_eps() -> Scenario {
    Scenario::new("downgrade-eps", "IPv4v6 is requested, and IPv4 granted with no ESM cause.", granted_ipv4(&[]))
        .present(json!({"rule": "procedure/silent-downgrade", "granted": "ipv4"}))
}

fn downgrade_explained() -> Scenario {
    const ESM_CAUSE: u8 = 0x58;
    const IPV4_ONLY: u8 = 50;
    let net = granted_ipv4(&[ESM_CAUSE, IPV4_ONLY]);
    Scenario::new("healthy-downgrade-explained", "IPv4v6 is requested, and IPv4 granted with its cause.", net)
        .absent(json!({"rule": "procedure/silent-downgrade"}))
}

fn downgrade_in_5gs() -> Scenario {
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.register(&mut net);
    let id = ue.add_session(&mut net, "internet", SessionType::Ipv4v6);
    let request = ue.request_pdu_session(&mut net, id);
    net.sbi_created(request, &ue.session(id).context_path(), crate::encode::sbi::Body::NONE);
    ue.session_mut(id).allocation.kind = SessionType::Ipv6;
    ue.accept_pdu_session(&mut net, id);
    Scenario::new("downgrade-5gs", "IPv4v6 is requested, and IPv6 granted with no cause, on N11 and on N2.", net)
        .present(json!({"rule": "procedure/silent-downgrade", "granted": "ipv6"}))
}
