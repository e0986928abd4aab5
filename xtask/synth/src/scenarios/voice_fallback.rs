//! VoLTE calls that are doomed, and should go over CS.

use serde_json::{Value, json};

use super::vocabulary::{Expected, Vocabulary, plain};
use crate::encode::diameter::{FAILED_RESOURCES_ALLOCATION, INSUFFICIENT_BEARER_RESOURCES};
use crate::encode::{nas_eps, sgsap};
use crate::{Attach, Call, Direction, Network, Plmn, Scenario, SessionType, Ue};

/// Seconds: longer than the default `window`.
const PAST_WINDOW: u8 = 12;
const AUDIO: u32 = 1;
const VIDEO: u32 = 2;

const RECORDS: Vocabulary =
    Vocabulary { engine: "voice-fallback", actions: &["redirect"], notes: &["confirmed", "suppressed"] };

pub fn all() -> Vec<Scenario> {
    [bearer_failures(), services(), roaming()].concat()
}

fn bearer_failures() -> Vec<Scenario> {
    vec![
        mo_confirmed(),
        mt_confirmed(),
        missing(),
        mo_failed(),
        mt_failed(),
        healthy(),
        video_only(),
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

fn video_only() -> Scenario {
    let mut net = Network::new();
    let mut ue = volte_user(&mut net, Attach::Combined);
    let mut call = Call { media: vec!["audio", "video"], ..ue.new_call(&mut net, Direction::Mo) };
    call.invite(&mut net, Call::ALL_HOPS);
    call.progress(&mut net);
    ue.give_voice_bearer(&mut net, &mut call);
    call.report_by_rar(&mut net, FAILED_RESOURCES_ALLOCATION, &[VIDEO]);
    call.ring(&mut net);
    call.answer(&mut net);
    net.wait(PAST_WINDOW);
    RECORDS.expecting("bearer-video-only", "Only the video of a call gets no bearer.", net, &[])
}

fn services() -> Vec<Scenario> {
    const DIVERSION: &str = "communication-diversion";
    const PROFILE: &str = "[voice-fallback]\nunsupported_profile_services = [\"communication-diversion\"]\n";
    let with_diversion = |name, about, active, direction, records: &[Expected]| {
        let mut net = Network::new();
        let ue = Ue { services: vec![(DIVERSION, active)], ..net.subscriber() };
        call_once(ue, &mut net, direction, active);
        RECORDS.expecting(name, about, net, records).config(PROFILE)
    };
    let caller = sent_to_cs("mo", "unsupported-service", 503);
    let callee = sent_to_cs("mt", "unsupported-service", 503);

    let mut net = Network::new();
    let mut ue = volte_user(&mut net, Attach::Combined);
    let call = ue.begin_call(&mut net, Direction::Mo);
    let further = Call { media: vec!["message"], ..ue.new_call(&mut net, Direction::Mo) };
    further.invite(&mut net, further.before_pcscf());
    further.reject(&mut net, 488, further.before_pcscf());
    call.abandon(&mut net, 503);
    ue.mo_csfb(&mut net);
    net.wait(PAST_WINDOW);
    vec![
        RECORDS
            .expecting(
                "service-further-invite",
                "Before ringing, the caller asks for media that IMS lacks.",
                net,
                &caller,
            )
            .config("[voice-fallback]\nunsupported_media = [\"message\"]\n"),
        with_diversion("service-mo", "The caller has a service that IMS lacks.", true, Direction::Mo, &caller),
        with_diversion("service-mt", "The callee has a service that IMS lacks.", true, Direction::Mt, &callee),
        with_diversion("service-inactive", "The service that IMS lacks is switched off.", false, Direction::Mo, &[]),
    ]
}

fn roaming() -> Vec<Scenario> {
    let visit = |name, about, plmn, direction, policy: &str, records: &[Expected]| {
        let mut net = Network::new();
        let ue = net.subscriber().served_by(plmn);
        call_once(ue, &mut net, direction, !records.is_empty());
        let config = format!("[voice-fallback.roaming]\nhome_plmns = [\"001-01\"]\n{policy}\n");
        RECORDS.expecting(name, about, net, records).config(&config)
    };
    let (mo, mt, abroad) = (Direction::Mo, Direction::Mt, Plmn::VISITED);
    let (caller, callee) = (sent_to_cs("mo", "roaming", 503), sent_to_cs("mt", "roaming", 503));
    let by_380 = sent_to_cs("mo", "roaming", 380);
    let (agreed, no_volte) = ("agreement_plmns = [\"999-70\"]", "local_volte = false");
    let denied = "deny_plmns = [\"999-70\"]\nsip_status_by_plmn = { \"999-70\" = 380 }";
    let pcscf = "deny_pcscfs = [\"192.0.2.0/24\"]";
    vec![
        visit("roaming-denied", "The caller roams in a denied network, which wants 380.", abroad, mo, denied, &by_380),
        visit("roaming-no-agreement", "The callee roams without an agreement.", Plmn::THREE_DIGIT, mt, agreed, &callee),
        visit("roaming-agreed", "The caller roams under an agreement.", abroad, mo, agreed, &[]),
        visit("roaming-pcscf-denied", "The roamer's P-CSCF is denied.", abroad, mo, pcscf, &caller),
        visit("roaming-no-local-volte", "The P-CSCF offers roamers no VoLTE.", abroad, mo, no_volte, &caller),
        visit("roaming-at-home", "No roaming test applies at home.", Plmn::HOME, mo, no_volte, &[]),
    ]
}

/// The UE registers and has one call, which the IMS either refuses at its first node or lets through.
fn call_once(mut ue: Ue, net: &mut Network, direction: Direction, refused: bool) {
    ue.attach_for_volte(net, Attach::Combined);
    net.wait(1);
    if refused {
        let call = ue.new_call(net, direction);
        call.invite(net, 0..1);
        call.reject(net, 503, 0..1);
        if direction == Direction::Mo { ue.mo_csfb(net) } else { ue.mt_csfb(net) }
    } else {
        let call = ue.call(net, direction);
        ue.hang_up(net, call);
    }
    net.wait(PAST_WINDOW);
}

fn sent_to_cs(side: &str, cause: &str, status: u16) -> [Expected; 2] {
    [("redirect", json!({"side": side, "cause": cause, "sip_status": status, "cancel": false})), plain("confirmed")]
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
