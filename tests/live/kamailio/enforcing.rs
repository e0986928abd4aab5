//! A redirect reaches the caller.

use coretap_synth::encode::diameter;
use coretap_synth::{Direction, Plmn, Ue};
use serde_json::{Value, json};

use super::programs::{Invite, Kamailio, Sipp};
use crate::enforce::{PATIENT, TRUST_THE_PCRF, Tap, lose_bearer};
use crate::support::{FAR, Link, NEAR, Report};

fn agent(link: Link, kamailio: &Kamailio, config: &str) -> Tap {
    Tap::start(link, "--enforce", &format!("[enforce]\nkamailio = {:?}\n{PATIENT}{config}", kamailio.socket()))
}

/// Once the call has made progress, the P-CSCF asks for its bearer and the PCRF reports the failure.
fn fail_the_bearer(tap: &mut Tap, ue: &Ue, call_id: &str) {
    tap.wait_for(json!({"code": 183, "call_id": call_id, "src": format!("{NEAR}:5060")}));
    tap.play(|net| {
        let call = ue.new_call(net, Direction::Mo);
        let request = call.request_media(net);
        net.diameter_answer(request, &[diameter::success()]);
        lose_bearer(&call, net);
    });
    tap.expect(call_id, "answered: sent 503");
}

/// Milliseconds from each trigger's frame to that of its 503, by the kernel's clock, in rising order.
fn delays(report: &Report) -> Vec<f64> {
    let time = |record: &Value| record["time"].as_str().unwrap().parse::<jiff::Timestamp>().unwrap();
    let delay = |action: &Value| {
        let response = report.records.iter().find(|it| it["code"] == 503 && it["call_id"] == action["call_id"]);
        time(response.unwrap()).duration_since(time(action)).as_secs_f64() * 1000.0
    };
    let mut delays: Vec<_> = report.of_type("action").into_iter().map(delay).collect();
    delays.sort_by(f64::total_cmp);
    delays
}

/// Gives what the caller saw.
fn bearer_failures(invite: Invite<'_>, calls: usize, edit: impl FnOnce(String) -> String) -> (String, Report) {
    let link = Link::new();
    let kamailio = Kamailio::start(&link.near, FAR.into(), &[], edit);
    let callee = Sipp::callee(&link.far, FAR.into(), calls);
    let mut tap = agent(link, &kamailio, TRUST_THE_PCRF);
    let ue = tap.subscriber();
    let caller = Sipp::caller(&tap.link.far, ue.sip_node().address, calls, &Invite { from: &ue.tel(), ..invite });
    for number in 1..=calls {
        fail_the_bearer(&mut tap, &ue, &invite.call_id.replace("%u", &number.to_string()));
    }
    let seen = caller.finish();
    callee.finish();
    // Such as of a transaction that was released twice.
    assert!(!kamailio.log().contains(" tm ["), "{}", kamailio.log());
    (seen, tap.finish(&[&format!("{calls} answered")]))
}

#[test]
fn after_a_bearer_failure_the_caller_gets_503_with_the_cause_and_the_callee_a_cancel() {
    const CALLS: usize = 21;
    needs_root!();
    let (seen, report) = bearer_failures(Invite::PLAIN, CALLS, |shipped| shipped);
    for line in [
        "SIP/2.0 503 Service Unavailable\r\n",
        "Reason: SIP;cause=503;text=\"bearer-failure\"\r\n",
        "Reason: FAILURE_CAUSE;cause=1\r\n",
        "Retry-After: 1\r\n",
    ] {
        assert!(seen.matches(line).count() >= CALLS, "{line}: {seen}");
    }
    let delays = delays(&report);
    assert_eq!(delays.len(), CALLS);
    let [least, median, most] = [0, CALLS / 2, CALLS - 1].map(|place| delays[place]);
    println!(
        "from the RAR to the 503, over {CALLS} calls: least {least:.2} ms, median {median:.2} ms, most {most:.2} ms"
    );
}

#[test]
fn an_awkward_call_id_in_a_compact_header_finds_its_transaction() {
    needs_root!();
    let invite = Invite { headers: "i: [call_id]", call_id: r#"a"b\c$(ru){}<>'-%u"#, ..Invite::PLAIN };
    let (seen, _) = bearer_failures(invite, 1, |shipped| shipped);
    assert!(seen.contains("SIP/2.0 503 "), "{seen}");
}

#[test]
fn a_kamailio_that_keeps_no_notes_answers_by_call_id() {
    needs_root!();
    let only_json_rpc = |shipped: String| {
        let modules = "loadmodule \"jsonrpcs.so\"\nmodparam(\"jsonrpcs\", \"dgram_socket\", CORETAP_RPC_SOCKET)";
        shipped.replace("include_file \"coretap-enforce.cfg\"", modules).replace("route(CORETAP_NOTE);", "")
    };
    let (seen, _) = bearer_failures(Invite::PLAIN, 1, only_json_rpc);
    assert!(seen.contains("text=\"bearer-failure\""), "{seen}");
}

/// The decision is taken on the INVITE itself, which the tap sees before Kamailio does.
#[test]
fn a_call_to_a_roamer_gets_380_and_the_ue_a_cancel() {
    needs_root!();
    let mut net = coretap_synth::Network::new();
    let mut known = net.subscriber();
    known.attach_for_volte(&mut net, coretap_synth::Attach::Combined);
    let address = known.sip_node().address;

    let link = Link::new();
    let kamailio = Kamailio::start(&link.near, address, &[], |shipped| shipped);
    let config = format!(
        "diameter_peers = ['192.0.2.31']\nsip_peers = ['{FAR}']\n\
         [voice-fallback]\nsip_status = 380\nroaming.local_volte = false"
    );
    let mut tap = agent(link, &kamailio, &config);
    let ue = tap.net.subscriber().of(Plmn::VISITED);
    let ue = tap.attach(ue);
    let callee = Sipp::callee(&tap.link.far, address, 1);
    let headers = "Call-ID: [call_id]\nP-Charging-Vector: icid-value=1";
    let caller =
        Sipp::caller(&tap.link.far, FAR.into(), 1, &Invite { to: &ue.tel(), headers, status: 380, ..Invite::PLAIN });

    let seen = caller.finish();
    assert!(seen.contains("Reason: SIP;cause=380;text=\"roaming\"\r\n") && !seen.contains("Retry-After"), "{seen}");
    callee.finish();
    tap.wait_for(json!({"action": "voice-fallback/redirect", "side": "mt", "imsi": ue.imsi}));
    tap.finish(&["1 answered"]);
}
