//! A proxy that is slow, dead or confused.

use std::net::UdpSocket;
use std::time::{Duration, Instant};

use coretap_synth::encode::diameter;
use coretap_synth::{Call, Direction};
use serde_json::json;

use super::{PATIENT, Proxy, TRUST_THE_PCRF, Tap, doomed_call, lose_bearer};
use crate::support::{Link, PATIENCE, wait_until};

const NO_NOTE: &str = "Key name doesn't exist in htable.";

#[test]
fn capture_goes_on_while_the_proxy_stalls_and_a_call_that_moves_on_meanwhile_is_spared() {
    needs_root!();
    let (proxy, mut tap) = Proxy::enforcing(&[PATIENT, TRUST_THE_PCRF].concat());
    let ue = tap.subscriber();
    let [rings, is_cancelled, is_refused, waits] = [(); 4].map(|()| tap.play(|net| doomed_call(&ue, net)));
    let stalled = proxy.receive("htable.get");

    tap.play(|net| {
        rings.ring(net);
        is_cancelled.request(net, "CANCEL", 0..1);
        is_refused.reject(net, 486, Call::ALL_HOPS);
        waits.respond(net, 181, "INVITE", 0..1);
    });
    tap.wait_for(json!({"type": "message", "code": 181}));
    proxy.refuse(&stalled, 500, "No such htable");

    assert_eq!(proxy.accept()[2], waits.call_id);
    for call in [rings, is_cancelled, is_refused] {
        tap.expect(&call.call_id, "stale: not sent, because the call has rung or ended");
    }
    proxy.finish(tap, &["1 answered", "3 stale"]);
}

#[test]
fn a_proxy_that_wakes_after_max_age_is_not_told_to_answer() {
    const MAX_AGE: Duration = Duration::from_millis(500);
    needs_root!();
    let (proxy, mut tap) = Proxy::enforcing(&format!("{TRUST_THE_PCRF}timeout = '600s'\nmax_age = '{MAX_AGE:?}'"));
    let ue = tap.subscriber();
    let call = tap.play(|net| doomed_call(&ue, net));
    // On a loaded host the decision may be stale before the proxy is asked anything.
    let mut stalled = None;
    wait_until("the proxy is asked", || {
        stalled = proxy.waiting();
        stalled.is_some() || tap.logged(&call.call_id).is_some()
    });
    let asked = Instant::now();
    wait_until("the decision is old", || asked.elapsed() > MAX_AGE);
    stalled.iter().for_each(|request| proxy.refuse(request, 500, "No such htable"));
    tap.expect(&call.call_id, "stale: not sent, because the decision is older than max_age");
    proxy.finish(tap, &["1 stale"]);
}

#[test]
fn an_invite_that_the_proxy_does_not_hold_yet_is_tried_again_and_holds_up_no_other() {
    needs_root!();
    let (proxy, mut tap) = Proxy::enforcing(&[PATIENT, TRUST_THE_PCRF].concat());
    let ue = tap.subscriber();
    let late = tap.play(|net| doomed_call(&ue, net));
    proxy.refuse(&proxy.receive_reply(), 404, "Transaction not found");
    let prompt = tap.play(|net| doomed_call(&ue, net));

    for (call, transaction) in [(prompt, "7:1"), (late, "9:2")] {
        let mut request = proxy.receive("htable.get");
        while request.parameters != json!(["coretap", format!("mo 1 {}", call.call_id)]) {
            proxy.refuse(&request, 500, NO_NOTE);
            request = proxy.receive("htable.get");
        }
        proxy.send(&request, json!({"result": {"item": {"value": transaction}}}));
        let reply = proxy.receive("tm.reply");
        assert_eq!(reply.parameters[2], transaction);
        proxy.send(&reply, json!({"result": {}}));
        tap.expect(&call.call_id, "answered");
    }
    proxy.finish(tap, &["2 answered"]);
}

#[test]
fn a_fault_nonsense_and_a_dead_proxy_are_logged_and_not_tried_again() {
    needs_root!();
    let (proxy, mut tap) = Proxy::enforcing(&[PATIENT, TRUST_THE_PCRF].concat());
    let ue = tap.subscriber();
    let call = tap.play(|net| doomed_call(&ue, net));
    proxy.refuse(&proxy.receive_reply(), 500, "Reply failed");
    tap.expect(&call.call_id, "tm.reply_callid gave 500 Reply failed");

    for nonsense in ["", "[1]", &"{".repeat(10_000)] {
        let call = tap.play(|net| doomed_call(&ue, net));
        proxy.send(&proxy.receive("htable.get"), nonsense);
        tap.expect(&call.call_id, "the answer is not JSON-RPC");
    }

    drop(proxy);
    let call = tap.play(|net| doomed_call(&ue, net));
    tap.expect(&call.call_id, "failed: Kamailio at /");
    tap.finish(&["5 failed"]);
}

#[test]
fn a_proxy_that_is_silent_over_udp_is_given_up_and_asked_again_for_the_next_call() {
    needs_root!();
    let link = Link::new();
    let proxy = link.near.enter(|| UdpSocket::bind("127.0.0.1:0").unwrap());
    proxy.set_read_timeout(Some(PATIENCE)).unwrap();
    let table = format!("[enforce]\nkamailio = 'udp:{}'\n{TRUST_THE_PCRF}", proxy.local_addr().unwrap());
    let mut tap = Tap::start(link, "--enforce", &format!("{table}max_age = '600s'\ntimeout = '50ms'"));
    let ue = tap.subscriber();
    for _ in 0..2 {
        let call = tap.play(|net| doomed_call(&ue, net));
        let mut request = [0; 1024];
        let length = proxy.recv(&mut request).unwrap();
        assert!(String::from_utf8_lossy(&request[..length]).contains(&call.call_id));
        tap.expect(&call.call_id, "no answer to htable.get in time");
    }
    tap.finish(&["2 failed"]);
}

#[test]
fn after_a_challenge_the_second_invite_is_the_one_answered() {
    needs_root!();
    let (proxy, mut tap) = Proxy::enforcing(&[PATIENT, TRUST_THE_PCRF].concat());
    let ue = tap.subscriber();
    let call = ue.new_call(&mut tap.net, Direction::Mo);
    tap.play(|net| {
        call.invite(net, 0..1);
        call.reject(net, 407, 0..1);
    });
    tap.play(|net| {
        call.invite(net, 0..1);
        for frame in &mut net.capture.frames {
            let at = frame.bytes.windows(8).position(|text| text == b"CSeq: 1 ").unwrap();
            frame.bytes[at + 6] = b'2';
        }
        let request = call.request_media(net);
        net.diameter_answer(request, &[diameter::success()]);
        lose_bearer(&call, net);
    });
    assert_eq!(proxy.accept()[3], "2");
    proxy.finish(tap, &["1 answered"]);
}
