//! What is not enforced. Most tests end with a call that is, to show that only the guard stood in the way.

use std::fs;
use std::io::{self, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

use coretap_synth::encode::diameter::{self, Avp};
use coretap_synth::wrap::Tunnel;
use coretap_synth::{Bytes, Call, Direction, Kind, Network, Node, Plmn, SessionType, Ue};
use serde_json::json;
use tempfile::NamedTempFile;

use super::{PATIENT, Proxy, TRUST_THE_PCRF, Tap, doomed_call, lose_bearer};
use crate::support::{coretap, wait_until};

const NO_VOLTE_FOR_ROAMERS: &str = "[voice-fallback.roaming]\nlocal_volte = false\n";

fn trusting_the_pcrf(more: &str) -> (Proxy, Tap) {
    Proxy::enforcing(&[PATIENT, TRUST_THE_PCRF, more].concat())
}

fn an_ordinary_call_is_answered(proxy: &Proxy, tap: &mut Tap) {
    let ue = tap.subscriber();
    let call = tap.play(|net| doomed_call(&ue, net));
    assert_eq!(proxy.accept()[2], call.call_id);
    tap.expect(&call.call_id, "answered: sent 503");
}

fn doom(tap: &mut Tap, ue: &Ue, change: impl FnOnce(&mut Call)) -> String {
    tap.play(|net| {
        let mut call = ue.new_call(net, Direction::Mo);
        change(&mut call);
        call.invite(net, Call::ALL_HOPS);
        call.progress(net);
        lose_bearer(&call, net);
        call.call_id
    })
}

fn roamer(tap: &mut Tap, change: impl FnOnce(&mut Ue)) -> Ue {
    let mut ue = tap.net.subscriber().of(Plmn::VISITED);
    change(&mut ue);
    tap.attach(ue)
}

fn wrap(net: &mut Network, wrap: impl Fn(&[u8]) -> Bytes) {
    net.capture.frames.iter_mut().for_each(|frame| frame.bytes = wrap(&frame.bytes));
}

#[test]
fn without_the_flag_a_configured_proxy_is_left_alone() {
    needs_root!();
    let (proxy, mut tap) = Proxy::with_agent("", &[PATIENT, TRUST_THE_PCRF].concat());
    let ue = tap.subscriber();
    let call = tap.play(|net| doomed_call(&ue, net));
    tap.wait_for(json!({"action": "voice-fallback/redirect", "call_id": call.call_id}));
    proxy.finish(tap, &[]);
}

#[test]
fn a_recording_and_an_incomplete_or_wrong_table_are_bad_usage() {
    let file = NamedTempFile::new().unwrap();
    let socket = format!("kamailio = '{}.sock'\n", file.path().display());
    let whole = [&socket, TRUST_THE_PCRF].concat();
    let run = "run -i absent0";
    for (command, table, complaint) in [
        ("replay absent.pcap", whole.as_str(), "needs live traffic"),
        ("demo", &whole, "needs live traffic"),
        (run, TRUST_THE_PCRF, "needs `kamailio`"),
        (run, &socket, "needs peers"),
        (run, "kamailio = 'http://proxy.example/RPC'", "is not a datagram socket"),
        (run, "rate_limit = 0", "`rate_limit`"),
        (run, "emergency_numbers = ['sos']", "is not a number"),
    ] {
        fs::write(&file, format!("[enforce]\n{table}")).unwrap();
        let output =
            coretap().args(command.split(' ')).args(["--enforce", "--config"]).arg(file.path()).output().unwrap();
        let log = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(2) && log.contains(complaint), "{command}, {table}: {log}");
        assert!(output.stdout.is_empty());
    }
}

#[test]
fn no_kind_of_emergency_call_is_answered_nor_the_call_back() {
    const SERVICE_URN: Avp = Avp::Tgpp(525);
    needs_root!();
    let (proxy, mut tap) = trusting_the_pcrf("");
    let mut calls = Vec::new();
    for dialled in ["urn:service:sos.police", "tel:112;phone-context=ims.example", "sip:911@ims.example", "sip:sos@a"] {
        let ue = tap.subscriber();
        calls.push(doom(&mut tap, &ue, |call| call.callee = dialled.into()));
    }

    // Only a later AA-Request shows that it is one.
    let ue = tap.subscriber();
    calls.push(tap.play(|net| {
        let call = ue.begin_call(net, Direction::Mo);
        let request = net.diameter(call.rx.client, call.pcrf, call.rx, diameter::AA, &[SERVICE_URN.of("sos")]);
        net.diameter_answer(request, &[diameter::success()]);
        lose_bearer(&call, net);
        call.call_id
    }));
    calls.push(tap.play(|net| {
        let call_back = ue.begin_call(net, Direction::Mt);
        lose_bearer(&call_back, net);
        call_back.call_id
    }));

    let mut ue = tap.subscriber();
    tap.play(|net| ue.connect_pdn(net, "sos", SessionType::Ipv4));
    calls.push(doom(&mut tap, &ue, |_| {}));

    calls.iter().for_each(|call| tap.expect(call, "emergency: not sent"));
    an_ordinary_call_is_answered(&proxy, &mut tap);
    proxy.finish(tap, &["1 answered", "7 emergency"]);
}

#[test]
fn the_hold_after_an_emergency_call_ends_but_the_call_itself_stays_exempt() {
    needs_root!();
    let (proxy, mut tap) = trusting_the_pcrf("emergency_hold = '1ns'\nemergency_numbers = ['1730']");
    let ue = tap.subscriber();
    let emergency = doom(&mut tap, &ue, |call| call.callee = "tel:1730".into());
    tap.expect(&emergency, "emergency: not sent");
    let later = doom(&mut tap, &ue, |_| {});
    assert_eq!(proxy.accept()[2], later);
    proxy.finish(tap, &["1 answered", "1 emergency"]);
}

#[test]
fn a_bearer_failure_counts_only_from_a_configured_peer_and_not_from_a_strangers_tunnel() {
    needs_root!();
    let (proxy, mut tap) = trusting_the_pcrf("sip_peers = ['0.0.0.0/0']");
    let ue = tap.subscriber();
    let call = doom(&mut tap, &ue, |call| call.pcrf = Node::new(Kind::Pcrf, 2));
    tap.expect(&call, "untrusted: not sent, because the trigger came from 192.0.2.122");

    let call = tap.play(|net| ue.begin_call(net, Direction::Mo));
    tap.play(|net| {
        lose_bearer(&call, net);
        wrap(net, |frame| Tunnel::over_ipv4().gre(frame));
    });
    tap.expect(&call.call_id, "untrusted: not sent, because the trigger came through a tunnel");

    an_ordinary_call_is_answered(&proxy, &mut tap);
    proxy.finish(tap, &["1 answered", "2 untrusted"]);
}

#[test]
fn a_roamers_invite_counts_only_from_a_configured_peer_and_on_trusted_grounds() {
    needs_root!();
    // The first MME, the border to other networks, and the ends of the tunnel.
    let peers = "diameter_peers = ['192.0.2.31']\nsip_peers = ['192.0.2.161', '198.51.100.0/30']\n";
    let (proxy, mut tap) = Proxy::enforcing(&[PATIENT, peers, NO_VOLTE_FOR_ROAMERS].concat());
    let invite = |ue: &Ue, direction, net: &mut Network| {
        let call = ue.new_call(net, direction);
        call.request(net, "INVITE", 0..1);
        call.call_id
    };

    let ue = roamer(&mut tap, |_| {});
    let call = tap.play(|net| invite(&ue, Direction::Mo, net));
    tap.expect(&call, "not in sip_peers");

    let call = tap.play(|net| {
        let call = invite(&ue, Direction::Mt, net);
        wrap(net, |frame| Tunnel::over_ipv4().gtp_u(frame, 1));
        call
    });
    tap.expect(&call, "came through a tunnel");

    let elsewhere = roamer(&mut tap, |ue| ue.nodes.mme = Node::new(Kind::Mme, 2));
    let call = tap.play(|net| invite(&elsewhere, Direction::Mt, net));
    tap.expect(&call, "from outside diameter_peers");

    let call = tap.play(|net| invite(&ue, Direction::Mt, net));
    let parameters = proxy.accept();
    assert_eq!((&parameters[2], &parameters[5]), (&json!(call), &json!("Reason: SIP;cause=503;text=\"roaming\"\r\n")));
    proxy.finish(tap, &["1 answered", "3 untrusted"]);
}

#[test]
fn a_profile_counts_only_from_a_configured_peer() {
    needs_root!();
    let config = "diameter_peers = ['192.0.2.51']\nsip_peers = ['0.0.0.0/0']\n\
                  [voice-fallback]\nunsupported_profile_services = ['communication-diversion']";
    let (proxy, mut tap) = Proxy::enforcing(&[PATIENT, config].concat());
    let mut ue = tap.subscriber();
    ue.services = vec![("communication-diversion", true)];
    let [from_a_stranger, from_the_hss] = [2, 1].map(|hss| {
        ue.nodes.hss = Node::new(Kind::Hss, hss);
        tap.play(|net| {
            ue.fetch_profile(net);
            ue.begin_call(net, Direction::Mo).call_id
        })
    });
    tap.expect(&from_a_stranger, "from outside diameter_peers");
    assert_eq!(proxy.accept()[2], from_the_hss);
    proxy.finish(tap, &["1 answered", "1 untrusted"]);
}

#[test]
fn a_callers_own_invite_is_not_answered_for_the_callees_sake() {
    needs_root!();
    let peers = "diameter_peers = ['0.0.0.0/0']\nsip_peers = ['0.0.0.0/0']\n";
    let (proxy, mut tap) = Proxy::enforcing(&[PATIENT, peers, NO_VOLTE_FOR_ROAMERS].concat());
    let (caller, callee) = (tap.subscriber(), roamer(&mut tap, |_| {}));
    let call = Call { callee: callee.tel(), ..caller.new_call(&mut tap.net, Direction::Mo) };
    tap.play(|net| call.request(net, "INVITE", 0..1));
    tap.expect(&call.call_id, "unanswerable: not sent, because the INVITE is still the caller's own");
    proxy.finish(tap, &["1 unanswerable"]);
}

#[test]
fn a_trigger_that_waited_in_the_ring_is_stale() {
    const MAX_AGE: Duration = Duration::from_millis(100);
    needs_root!();
    let (proxy, mut tap) = Proxy::enforcing(&format!("{TRUST_THE_PCRF}max_age = '{MAX_AGE:?}'"));
    let ue = tap.subscriber();
    tap.agent.pause();
    let call = tap.play(|net| doomed_call(&ue, net));
    let sent = Instant::now();
    wait_until("the trigger is old", || sent.elapsed() > 2 * MAX_AGE);
    tap.agent.resume();
    tap.expect(&call.call_id, "stale: not sent, because the decision is older than max_age");
    proxy.finish(tap, &["1 stale"]);
}

#[test]
fn the_rate_limit_stops_acts_and_refusals_do_not_use_it_up() {
    needs_root!();
    let config = [PATIENT, TRUST_THE_PCRF, "rate_limit = 2\nrate_window = '1h'"].concat();
    let (proxy, mut tap) = Proxy::with_agent("--enforce --listen 127.0.0.1:9464", &config);
    let ue = tap.subscriber();
    for _ in 0..3 {
        doom(&mut tap, &ue, |call| call.pcrf = Node::new(Kind::Pcrf, 2));
    }
    (0..2).for_each(|_| an_ordinary_call_is_answered(&proxy, &mut tap));
    let call = doom(&mut tap, &ue, |_| {});
    tap.expect(&call, "rate-limited: not sent");

    let mut listener = tap.link.near.enter(|| TcpStream::connect("127.0.0.1:9464").unwrap());
    listener.write_all(b"GET /metrics HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n").unwrap();
    let metrics = io::read_to_string(listener).unwrap();
    assert!(metrics.contains("coretap_enforcements_total{outcome=\"rate-limited\"} 1\n"), "{metrics}");
    proxy.finish(tap, &["2 answered", "3 untrusted", "1 rate-limited"]);
}

#[test]
fn a_call_id_stays_one_json_string_or_is_refused() {
    needs_root!();
    let (proxy, mut tap) = trusting_the_pcrf("");
    let ue = tap.subscriber();
    for unfit in ["other\0call", "folded\r\n Contact: <sip:a@b>", "caf\u{e9}", "\u{1b}[2J", &"x".repeat(300)] {
        doom(&mut tap, &ue, |call| call.call_id = unfit.into());
    }
    let awkward = r#"a","1"],"method":"core.version","x":["\u0000$ci%s\"#;
    doom(&mut tap, &ue, |call| call.call_id = awkward.into());
    let mut parameters = proxy.accept();
    let tag = parameters[4].take();
    assert!(tag.as_str().unwrap().strip_prefix("coretap-").unwrap().bytes().all(|byte| byte.is_ascii_hexdigit()));
    let headers =
        "Reason: SIP;cause=503;text=\"bearer-failure\"\r\nReason: FAILURE_CAUSE;cause=1\r\nRetry-After: 1\r\n";
    assert_eq!(parameters, json!([503, "Service Unavailable", awkward, "1", null, headers, ""]));
    proxy.finish(tap, &["1 answered", "5 unanswerable"]);
}
