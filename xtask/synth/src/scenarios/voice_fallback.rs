//! VoLTE calls that are doomed, and should go over CS.

use serde_json::{Value, json};

use crate::encode::diameter::{FAILED_RESOURCES_ALLOCATION, INSUFFICIENT_BEARER_RESOURCES};
use crate::encode::{nas_eps, sgsap};
use crate::{Attach, Call, Direction, Network, Scenario, SessionType, Ue};

/// Seconds: longer than the default `window`.
const PAST_WINDOW: u8 = 12;
const AUDIO: u32 = 1;

pub fn all() -> Vec<Scenario> {
    vec![
        mo_confirmed(),
        mt_confirmed(),
        missing(),
        mo_failed(),
        mt_failed(),
        healthy(),
        not_cs_registered(),
        cs_state_unknown(),
        already_ringing(),
    ]
}

pub fn demo(net: &mut Network) {
    let mut ue = volte_user(net, Attach::Combined);
    doomed_call(&mut ue, net, Direction::Mo);
    ue.mo_csfb(net);
}

fn mo_confirmed() -> Scenario {
    let mut net = Network::new();
    let mut ue = volte_user(&mut net, Attach::Combined);
    let call = doomed_call(&mut ue, &mut net, Direction::Mo);
    ue.mo_csfb(&mut net);
    let about = "A RAR says that the caller's voice bearer failed, and the UE dials again over CS.";
    redirected("bearer-mo-rar-confirmed", about, net, &call, "confirmed")
}

fn mt_confirmed() -> Scenario {
    let mut net = Network::new();
    let mut ue = volte_user(&mut net, Attach::Combined);
    let call = doomed_call(&mut ue, &mut net, Direction::Mt);
    ue.mt_csfb(&mut net);
    let about = "An ASR says that the callee's voice bearer failed, and the UE answers a page over SGs.";
    redirected("bearer-mt-asr-confirmed", about, net, &call, "confirmed")
}

fn missing() -> Scenario {
    let mut net = Network::new();
    let mut ue = volte_user(&mut net, Attach::Combined);
    let call = doomed_call(&mut ue, &mut net, Direction::Mo);
    redirected("bearer-missing", "The caller's voice bearer fails, and the UE never tries CS.", net, &call, "missing")
}

fn mo_failed() -> Scenario {
    const CS_DOMAIN_NOT_AVAILABLE: u8 = 18;
    let mut net = Network::new();
    let mut ue = volte_user(&mut net, Attach::Combined);
    let call = doomed_call(&mut ue, &mut net, Direction::Mo);
    ue.request_fallback(&mut net, nas_eps::MO_CS_FALLBACK);
    ue.downlink(&mut net, &nas_eps::emm(nas_eps::SERVICE_REJECT, &[vec![CS_DOMAIN_NOT_AVAILABLE]]));
    redirected("bearer-mo-failed", "The caller tries CS, and the MME refuses.", net, &call, "failed")
}

fn mt_failed() -> Scenario {
    const TEMPORARILY_UNREACHABLE: u8 = 14;
    let mut net = Network::new();
    let mut ue = volte_user(&mut net, Attach::Combined);
    let call = doomed_call(&mut ue, &mut net, Direction::Mt);
    ue.go_idle(&mut net);
    ue.vlr_pages(&mut net, sgsap::CS_CALL);
    ue.page(&mut net, true);
    net.wait(3);
    ue.tell_vlr(&mut net, sgsap::UE_UNREACHABLE, &[sgsap::cause(TEMPORARILY_UNREACHABLE)]);
    redirected("bearer-mt-failed", "The callee is paged for CS, and cannot be reached.", net, &call, "failed")
}

fn healthy() -> Scenario {
    let mut net = Network::new();
    let mut ue = volte_user(&mut net, Attach::Combined);
    let call = ue.call(&mut net, Direction::Mo);
    net.wait(PAST_WINDOW);
    ue.hang_up(&mut net, call);
    Scenario::new("bearer-healthy", "A call gets its bearer, is answered and ends.", net)
        .absent(json!({"type": "action"}))
        .absent(finding("suppressed"))
        .absent(finding("confirmed"))
}

fn not_cs_registered() -> Scenario {
    let mut net = Network::new();
    let mut ue = volte_user(&mut net, Attach::Plain);
    doomed_call(&mut ue, &mut net, Direction::Mo);
    suppressed("not-cs-registered", "The voice bearer fails for a UE that attached for EPS only.", net, &ue)
}

fn cs_state_unknown() -> Scenario {
    let mut net = Network::new();
    let mut ue = net.subscriber();
    net.unseen(|net| ue.attach(net, Attach::Combined));
    ue.connect_pdn(&mut net, "ims", SessionType::Ipv4);
    ue.register_in_ims(&mut net);
    doomed_call(&mut ue, &mut net, Direction::Mo);
    suppressed("cs-state-unknown", "The voice bearer fails for a UE that attached before the capture began.", net, &ue)
}

fn already_ringing() -> Scenario {
    let mut net = Network::new();
    let mut ue = volte_user(&mut net, Attach::Combined);
    let call = ue.begin_call(&mut net, Direction::Mo);
    call.ring(&mut net);
    lose_bearer(&mut ue, &mut net, &call);
    suppressed("already-ringing", "The voice bearer fails when the callee is ringing.", net, &ue)
}

fn volte_user(net: &mut Network, kind: Attach) -> Ue {
    let mut ue = net.subscriber();
    ue.attach_for_volte(net, kind);
    net.wait(1);
    ue
}

fn doomed_call(ue: &mut Ue, net: &mut Network, direction: Direction) -> Call {
    let call = ue.begin_call(net, direction);
    lose_bearer(ue, net, &call);
    call
}

/// The PCRF tells the caller's P-CSCF by RAR, and the callee's by ASR.
fn lose_bearer(ue: &mut Ue, net: &mut Network, call: &Call) {
    ue.fail_voice_bearer(net);
    match call.direction {
        Direction::Mo => call.report_by_rar(net, FAILED_RESOURCES_ALLOCATION, &[AUDIO]),
        Direction::Mt => call.abort_by_asr(net, INSUFFICIENT_BEARER_RESOURCES),
    }
    call.abandon(net, 503);
    net.wait(0.5);
}

fn finding(name: &str) -> Value {
    json!({"rule": format!("voice-fallback/{name}")})
}

/// One redirect for a bearer failure, with one outcome.
fn redirected(name: &str, about: &str, mut net: Network, call: &Call, outcome: &str) -> Scenario {
    net.wait(PAST_WINDOW);
    let scenario = Scenario::new(name, about, net)
        .present(json!({
            "action": "voice-fallback/redirect",
            "imsi": call.imsi,
            "side": if call.direction == Direction::Mo { "mo" } else { "mt" },
            "cause": "bearer-failure",
            "sip_status": 503,
            "call_id": call.call_id,
            "cancel": false,
        }))
        .present(json!({"action": "voice-fallback/redirect"}))
        .present(json!({"rule": format!("voice-fallback/{outcome}"), "imsi": call.imsi}));
    let others = ["confirmed", "missing", "failed", "suppressed"].into_iter().filter(|other| *other != outcome);
    others.map(finding).fold(scenario, Scenario::absent)
}

fn suppressed(reason: &str, about: &str, mut net: Network, ue: &Ue) -> Scenario {
    net.wait(PAST_WINDOW);
    Scenario::new(&format!("guard-{reason}"), about, net)
        .present(json!({"rule": "voice-fallback/suppressed", "imsi": ue.imsi, "reason": reason}))
        .absent(json!({"action": "voice-fallback/redirect"}))
}
