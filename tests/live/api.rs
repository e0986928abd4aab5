//! The HTTP listener of a running agent.

use std::collections::BTreeSet;
use std::io::Read;

use coretap_ebpf_shared::Counter;
use coretap_synth::scenarios;
use serde_json::{Value, json};

use crate::scenario::addresses;
use crate::support::http::{LISTENER, connect, get, metric, post, request};
use crate::support::{Agent, Host, Link, NEAR, coretap, wait_until};

/// Sends a call whose bearer fails, and waits until the agent has written how the fallback went.
pub fn play_a_fallback(link: &Link, agent: &Agent) -> usize {
    let scenario = scenarios::of("voice-fallback").into_iter().find(|it| it.name == "bearer-mo-rar-confirmed").unwrap();
    let frames = &scenario.capture.frames;
    link.near.own(frames.iter().flat_map(|frame| addresses(&frame.bytes)).collect::<BTreeSet<_>>());
    let port = link.far.port("eth0");
    frames.iter().for_each(|frame| port.send(&frame.bytes));
    agent.wait_for(Counter::Matched, frames.len());
    wait_until("the fallback is confirmed", || {
        agent.report().records.iter().any(|record| record["rule"] == "voice-fallback/confirmed")
    });
    frames.len()
}

#[test]
fn a_subscriber_its_findings_and_the_metrics_are_there_while_capture_runs() {
    needs_root!();
    let link = Link::with_mtu(9000);
    let (host, agent) = (&link.near, Agent::start(&link.near, "-i eth0 --listen"));
    let redirects = r#"coretap_actions_total{action="voice-fallback/redirect"}"#;
    assert_eq!(get(host, "/healthz").json(), json!({"status": "ok"}));
    assert_eq!(metric(host, redirects), 0.0);
    let frames = play_a_fallback(&link, &agent) as f64;

    let report = agent.report();
    let confirmed = report.records.iter().find(|record| record["rule"] == "voice-fallback/confirmed").unwrap();
    let imsi = confirmed["imsi"].as_str().unwrap();
    let subscriber = get(host, &format!("/v1/subscribers/{imsi}")).json();
    assert_eq!((&subscriber["type"], &subscriber["imsi"]), (&json!("subscriber"), &json!(imsi)));
    let (number, address) = (subscriber["msisdn"].as_str().unwrap(), subscriber["addresses"][0].as_str().unwrap());
    for id in [format!("imsi-{imsi}"), format!("%2B{number}"), format!("sip:{number}@ims.example"), address.into()] {
        assert_eq!(get(host, &format!("/v1/subscribers/{id}")).json()["imsi"], imsi, "{id}");
    }
    assert_eq!(get(host, "/v1/subscribers/001019999999999").status, 404);

    let page = get(host, &format!("/v1/findings?rule=voice-fallback&imsi={imsi}")).json();
    assert_eq!(page["findings"], json!([confirmed]));
    for nothing in
        [format!("rule=voice-fallback&after={}", page["next"]), "rule=voice".into(), "severity=critical".into()]
    {
        assert_eq!(get(host, &format!("/v1/findings?{nothing}")).json()["findings"], json!([]), "{nothing}");
    }

    assert_eq!(metric(host, redirects), 1.0);
    wait_until("the counts are whole", || {
        metric(host, "coretap_frames_total") >= frames && metric(host, "coretap_kernel_frames_matched_total") >= frames
    });
    let metrics = get(host, "/metrics").body;
    assert!(!metrics.contains(imsi) && !metrics.contains(number) && metrics.ends_with("# EOF\n"));
    let families: BTreeSet<_> = metrics.lines().filter_map(|line| line.strip_prefix("# TYPE ")).collect();
    let names = families.iter().map(|family| family.replace(" counter", "_total").replace(" gauge", ""));
    let manual = include_str!("../../docs/api.md").lines();
    let manual = manual.filter(|line| !line.contains("With `--"));
    let documented =
        manual.filter_map(|line| Some(format!("coretap_{}", line.strip_prefix("| `coretap_")?.split('`').next()?)));
    assert_eq!(names.collect::<BTreeSet<_>>(), documented.collect());
    let sip = metric(host, r#"coretap_messages_total{protocol="sip"}"#);
    assert_eq!(agent.stop().summary()["messages"]["sip"].as_f64(), Some(sip));
}

#[test]
fn with_pseudonyms_no_answer_shows_an_identity_and_a_pseudonym_finds_its_subscriber() {
    needs_root!();
    let link = Link::with_mtu(9000);
    let (host, agent) = (&link.near, Agent::start(&link.near, "-i eth0 --listen --pseudonymize"));
    play_a_fallback(&link, &agent);
    let findings = get(host, "/v1/findings?rule=voice-fallback").json();
    let pseudonym = findings["findings"][0]["imsi"].as_str().unwrap();
    let subscriber = get(host, &format!("/v1/subscribers/{pseudonym}")).json();
    assert_eq!(subscriber["imsi"], pseudonym);
    let decision = post(host, "/v1/decide/voice-fallback", &json!({"imsi": pseudonym}).to_string()).json();
    assert_eq!((&decision["imsi"], &decision["known"]), (&json!(pseudonym), &json!(true)));
    assert_eq!(
        post(host, "/v1/decide/interworking", r#"{"to": "eps", "session_type": "ipv4"}"#).json()["facts"]["to"],
        "eps"
    );
    let names =
        [&subscriber["imsi"], &subscriber["msisdn"], &subscriber["addresses"][0], &findings["findings"][0]["call_id"]];
    assert!(names.iter().all(|name| name.as_str().unwrap().starts_with("anon-")), "{names:?}");
    assert_eq!(
        get(host, &format!("/v1/findings?rule=voice-fallback&imsi={pseudonym}")).json()["findings"],
        findings["findings"]
    );
}

#[test]
fn there_is_no_listener_unless_asked_and_by_default_only_on_loopback() {
    needs_root!();
    let link = Link::new();
    let is_open = |host: &Host, address: &str| host.enter(|| std::net::TcpStream::connect(address)).is_ok();
    let _quiet = Agent::start(&link.near, "-i eth0");
    assert!(!is_open(&link.near, LISTENER));
    let _listening = Agent::start(&link.near, "-i lo --listen");
    assert!(is_open(&link.near, LISTENER) && !is_open(&link.far, &format!("{NEAR}:9464")));
    assert_eq!(request(&link.near, LISTENER, "GET /v1/findings", "Host: site.example:9464\r\n", "").status, 403);
}

#[test]
fn every_route_of_the_served_description_needs_the_token() {
    needs_root!();
    const TOKEN: &str = "0123456789abcdef";
    let link = Link::new();
    let agent = Agent::start_as(coretap().env("CORETAP_TOKEN", TOKEN), &link.near, "-i eth0 --listen 0.0.0.0:80");
    let ask = |start: &str, token: &str| {
        let header = if token.is_empty() { String::new() } else { format!("Authorization: Bearer {token}\r\n") };
        request(&link.far, &format!("{NEAR}:80"), start, &format!("Host: core.example\r\n{header}"), "")
    };
    let description = ask("GET /openapi.json", TOKEN).json();
    for (path, operations) in description["paths"].as_object().unwrap() {
        for (method, operation) in operations.as_object().unwrap() {
            let start = format!("{} {}", method.to_uppercase(), path.replace(['{', '}'], ""));
            assert_eq!(["", &TOKEN[1..], "0123456789abcdeF"].map(|token| ask(&start, token).status), [401; 3]);
            let answer = ask(&start, TOKEN);
            assert!(
                answer.status != 401 && operation["responses"][answer.status.to_string()].is_object(),
                "{answer:?}"
            );
        }
    }
    assert!(!agent.stop().log.contains(TOKEN));
}

#[test]
fn a_bad_request_gets_a_clear_error_and_idle_connections_lock_nobody_out() {
    needs_root!();
    let host = Host::new();
    let agent = Agent::start(&host, "-i lo --listen");
    let answers = [
        (get(&host, "/v2/findings"), 404),
        (get(&host, "/v1/findings?limit=0"), 400),
        (get(&host, "/v1/findings?severity=dire"), 400),
        (get(&host, "/v1/findings?imsy=1"), 400),
        (get(&host, "/v1/subscribers/%ff"), 400),
        (get(&host, "/v1/decide/voice-fallback"), 405),
        (post(&host, "/v1/decide/nothing", "{}"), 404),
        (post(&host, "/v1/decide/voice-fallback", "{"), 400),
        (post(&host, "/v1/decide/voice-fallback", &"[".repeat(10_000)), 400),
        (post(&host, "/v1/decide/voice-fallback", &" ".repeat(65_537)), 413),
    ];
    for (answer, status) in answers {
        assert_eq!(answer.status, status, "{answer:?}");
        assert!(serde_json::from_str::<Value>(&answer.body).unwrap()["error"].is_string());
    }
    assert_eq!(get(&host, &format!("/healthz?{}", "a".repeat(17_000))).status, 431);

    let mut idle: Vec<_> = (0..257).map(|_| connect(&host, LISTENER)).collect();
    assert_eq!(get(&host, "/healthz").status, 200);
    assert_eq!(idle[0].read(&mut [0]).unwrap(), 0);
    agent.stop();
}
