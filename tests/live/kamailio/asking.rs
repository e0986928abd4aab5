//! Kamailio asks before it forwards an INVITE.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{IpAddr, TcpListener, TcpStream};

use coretap_synth::{Plmn, Ue};
use serde_json::{Value, json};

use super::programs::{Invite, Kamailio, Sipp};
use crate::enforce::Tap;
use crate::support::{FAR, Host, Link, PATIENCE, wait_until};

/// The snippet's default, on the test's own host.
const LISTENER: &str = "127.0.0.1:9464";
/// No time runs out, however loaded the host is.
const PATIENT: &str = "CORETAP_CONNECTION=\"coretap=>http://127.0.0.1:9464;timeout=600\"";
/// What the callee says, which shows that the INVITE was forwarded.
const BUSY: u16 = 486;
const CALLER: [u8; 4] = [192, 0, 2, 161];

fn kamailio(link: &Link, defines: &[&str]) -> Kamailio {
    Kamailio::start(&link.near, FAR.into(), &[&["WITH_ASKING"], defines].concat(), |shipped| shipped)
}

fn busy_callee(host: &Host, calls: usize) -> Sipp {
    Sipp::listen(host, FAR.into(), calls, include_str!("busy.xml"))
}

fn call(host: &Host, from: impl Into<IpAddr>, invite: Invite<'_>) -> String {
    Sipp::caller(host, from.into(), 1, &invite).finish()
}

/// The next question, and where to answer it.
fn question(listener: &TcpListener) -> (Value, TcpStream) {
    let mut accepted = None;
    listener.set_nonblocking(true).unwrap();
    wait_until("Kamailio asks", || {
        accepted = listener.accept().ok();
        accepted.is_some()
    });
    let (stream, _) = accepted.unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    let mut reader = BufReader::new(stream);
    let head: Vec<_> = reader.by_ref().lines().map(Result::unwrap).take_while(|line| !line.is_empty()).collect();
    assert_eq!(head[0], "POST /v1/decide/voice-fallback HTTP/1.1");
    let mut body = vec![0; head.iter().find_map(|line| line.strip_prefix("Content-Length: ")?.parse().ok()).unwrap()];
    reader.read_exact(&mut body).unwrap();
    (serde_json::from_slice(&body).unwrap(), reader.into_inner())
}

#[test]
fn roamers_are_sent_to_cs_but_a_subscriber_at_home_and_an_emergency_call_go_on() {
    needs_root!();
    let link = Link::new();
    let _kamailio = kamailio(&link, &[PATIENT]);
    let callee = busy_callee(&link.far, 3);
    let config = "[voice-fallback.roaming]\nlocal_volte = false\nsip_status_by_plmn = { 999-70 = 380 }";
    let mut tap = Tap::start(link, &format!("--listen {LISTENER}"), config);
    let mut attach = |visited| {
        let ue = tap.net.subscriber().served_by(visited);
        tap.attach(ue)
    };
    let [at_home, roamer, other_roamer] = [Plmn::HOME, Plmn::THREE_DIGIT, Plmn::VISITED].map(&mut attach);
    tap.wait_for(json!({"name": "User-Data-Answer", "imsi": other_roamer.imsi}));
    let far = &tap.link.far;
    let call_from = |ue: &Ue, call_id, to, status| {
        call(far, ue.sip_node().address, Invite { from: &ue.tel(), to, call_id, status, ..Invite::PLAIN })
    };

    let seen = call_from(&roamer, "mo-%u", Invite::PLAIN.to, 503);
    assert!(seen.contains("Reason: SIP;cause=503;text=\"roaming\"\r\nRetry-After: 1\r\n"), "{seen}");
    let seen = call(far, CALLER, Invite { to: &other_roamer.tel(), call_id: "mt-%u", status: 380, ..Invite::PLAIN });
    assert!(seen.contains("Reason: SIP;cause=380;text=\"roaming\"\r\n") && !seen.contains("Retry-After"), "{seen}");

    call_from(&at_home, "home-%u", Invite::PLAIN.to, BUSY);
    call_from(&roamer, "urn-%u", "urn:service:sos", BUSY);
    call_from(&roamer, "number-%u", "tel:112", BUSY);
    let forwarded = callee.finish();
    assert!(!forwarded.contains("mo-1") && !forwarded.contains("mt-1"), "{forwarded}");
}

#[test]
fn calls_go_on_when_nothing_listens() {
    needs_root!();
    let link = Link::new();
    let kamailio = kamailio(&link, &[]);
    let _callee = busy_callee(&link.far, 1);
    call(&link.far, CALLER, Invite { status: BUSY, ..Invite::PLAIN });
    assert!(kamailio.log().contains("coretap gave no decision"), "{}", kamailio.log());
}

#[test]
fn calls_go_on_when_coretap_hangs_and_only_the_first_waits_for_it() {
    needs_root!();
    let link = Link::new();
    let _hung = link.near.enter(|| TcpListener::bind(LISTENER).unwrap());
    let kamailio = kamailio(&link, &["CORETAP_REST=600"]);
    let _callee = busy_callee(&link.far, 3);
    Sipp::caller(&link.far, CALLER.into(), 3, &Invite { status: BUSY, ..Invite::PLAIN }).finish();
    assert_eq!(kamailio.log().matches("coretap gave no decision").count(), 1, "{}", kamailio.log());
}

#[test]
fn text_from_the_invite_stays_text_and_an_answer_that_makes_no_sense_is_ignored() {
    needs_root!();
    let link = Link::new();
    let listener = link.near.enter(|| TcpListener::bind(LISTENER).unwrap());
    let _kamailio = kamailio(&link, &[PATIENT]);
    let _callee = busy_callee(&link.far, 2);
    let call_id = r#"a","bearer_failure":true,"b":"\$(ru)-%u"#;
    let caller = Sipp::caller(&link.far, CALLER.into(), 2, &Invite { call_id, status: BUSY, ..Invite::PLAIN });

    let redirect = |status, cause| json!({"decision": "redirect", "action": {"sip_status": status, "cause": cause}});
    let answers = [
        (200, redirect(200, "roaming").to_string()),
        (200, redirect(503, "roaming\r\nContact: <sip:elsewhere>").to_string()),
        (200, "<html>".into()),
        (400, redirect(503, "roaming").to_string()),
    ];
    for (number, (status, body)) in answers.into_iter().enumerate() {
        let (facts, mut stream) = question(&listener);
        assert_eq!(facts["call_id"], call_id.replace("%u", &(number / 2 + 1).to_string()));
        assert_eq!((&facts["side"], facts.as_object().unwrap().len()), (&json!(["mo", "mt"][number % 2]), 4));
        write!(stream, "HTTP/1.1 {status} -\r\nConnection: close\r\nContent-Length: {}\r\n\r\n{body}", body.len())
            .unwrap();
    }
    caller.finish();
}
