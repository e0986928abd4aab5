//! `coretap trace`: whom it finds, and what it draws in the terminal.

pub mod captures;
mod formats;
mod roles;

use std::process::{Command, Output};

use coretap_synth::encode::sms;
use coretap_synth::{Attach, Network};
use serde_json::json;
use unicode_width::UnicodeWidthStr;

use self::captures::*;
use crate::support::{coretap, replay, temporary};

fn run(capture: &[u8], flags: &[&str], settings: &[(&str, &str)]) -> Output {
    let file = temporary(capture);
    plain().arg(file.path()).args(flags).envs(settings.iter().copied()).output().unwrap()
}

fn plain() -> Command {
    let mut command = coretap();
    command.arg("trace").env_remove("COLUMNS").env_remove("NO_COLOR").env_remove("CLICOLOR_FORCE");
    command
}

#[track_caller]
fn text(output: Output) -> String {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
fn trace(capture: &[u8], flags: &[&str]) -> String {
    text(run(capture, flags, &[]))
}

/// The frame number of each arrow.
fn frames(ladder: &str) -> Vec<u64> {
    let arrows = ladder.lines().filter(|line| line.starts_with("09:"));
    arrows.map(|line| line.split_whitespace().nth(1).unwrap().trim_end_matches('*').parse().unwrap()).collect()
}

#[track_caller]
fn line_of(ladder: &str, words: &str) -> usize {
    ladder.lines().position(|line| line.contains(words)).unwrap_or_else(|| panic!("no {words:?} in\n{ladder}"))
}

#[test]
fn a_ladder_holds_the_frames_of_its_subscriber_and_no_other() {
    let capture = fallback();
    let records = replay(&capture);
    let own = records.matching(json!({"type": "message", "imsi": CALLER}));
    let mut expected: Vec<_> = own.iter().map(|message| message["frame"].as_u64().unwrap()).collect();
    expected.dedup();
    assert_eq!(frames(&trace(&capture, &["--imsi", CALLER])), expected);
}

#[test]
fn causes_and_findings_stand_in_place_and_a_chain_is_told_once() {
    let ladder = trace(&fallback(), &["--imsi", CALLER]);
    let story = [
        "E-RAB Setup Response: Radio resources not available (25) for bearer 7",
        "Rx Re-Auth-Request: Failed resources allocation (9)",
        "ACTION voice-fallback/redirect",
        "SIP 503 Service Unavailable",
        "WARNING procedure/failed",
        "S1AP Extended Service Request",
        "INFO voice-fallback/confirmed",
    ];
    let lines = story.map(|words| line_of(&ladder, words));
    assert!(lines.is_sorted(), "{lines:?} in\n{ladder}");
    assert_eq!(ladder.matches("WARNING").count(), 1);
    assert!(ladder.lines().nth(lines[0]).unwrap().contains('*'));
}

#[test]
fn messages_before_the_imsi_join_the_ladder() {
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.conceals = true;
    ue.register(&mut net);
    let capture = net.finish().pcap();
    let records = replay(&capture);
    assert!(records.matching(json!({"name": "Registration Request"}))[0]["imsi"].is_null());

    let ladder = trace(&capture, &["--imsi", &ue.imsi]);
    assert!(line_of(&ladder, "Registration Request") < line_of(&ladder, "Authentication Request"));
    assert!(ladder.contains(&format!("{} messages", records.one(json!({"type": "subscriber"}))["messages"])));
}

#[test]
fn every_identity_finds_the_same_ladder() {
    let capture = fallback();
    let expected = trace(&capture, &["--imsi", CALLER]);
    let (supi, tel, frame) =
        (format!("imsi-{CALLER}"), format!("tel:+{CALLERS_NUMBER}"), frames(&expected)[9].to_string());
    for flags in [
        ["--imsi", &supi],
        ["--msisdn", &tel],
        ["--imsi", CALLERS_NUMBER],
        ["--address", CALLERS_ADDRESS],
        ["--imsi", CALLERS_ADDRESS],
        ["--call-id", CALL_ID],
        ["--imsi", CALL_ID],
        ["--frame", &frame],
    ] {
        assert_eq!(trace(&capture, &flags), expected, "{flags:?}");
    }
    let file = temporary(&capture);
    assert_eq!(text(plain().args(["-", "--imsi", CALLER]).stdin(file.reopen().unwrap()).output().unwrap()), expected);
}

#[test]
fn without_a_subscriber_the_worst_are_listed_first() {
    let list = trace(&fallback(), &[]);
    let lines: Vec<_> = list.lines().collect();
    assert!(lines[1].starts_with(&format!("WARNING  IMSI {CALLER}")), "{list}");
    assert!(lines[1].contains("Radio resources not available (25)"));
    assert!(lines[2].starts_with("ok") && lines[2].contains(HEALTHY));
    assert!(list.contains("2 subscribers, 1 with alerts."));
}

#[test]
fn an_excerpt_has_only_its_frames() {
    let capture = fallback();
    let all = frames(&trace(&capture, &["--imsi", CALLER]));
    let [from, to] = [all[5], all[20]].map(|frame| frame.to_string());
    let part = trace(&capture, &["--imsi", CALLER, "--from-frame", &from, "--to-frame", &to]);
    assert_eq!(frames(&part), all[5..=20]);
    assert!(!part.contains("WARNING"));

    let records = replay(&capture);
    let cited = records.all.iter().filter(|record| record["imsi"] == CALLER).filter_map(|it| it["frames"].as_array());
    let cited: std::collections::BTreeSet<_> = cited.flatten().map(|frame| frame.as_u64().unwrap()).collect();
    assert_eq!(frames(&trace(&capture, &["--imsi", CALLER, "--evidence-only"])), Vec::from_iter(cited));
}

#[test]
fn no_line_is_wider_than_the_terminal_and_no_message_is_lost() {
    let capture = fallback();
    let expected = frames(&trace(&capture, &["--imsi", CALLER]));
    for width in [20, 40, 64, 80, 100, 132, 200] {
        let draw = |capture: &[u8], flags: &[&str]| {
            let drawn = text(run(capture, flags, &[("COLUMNS", &width.to_string())]));
            assert!(drawn.lines().all(|line| line.width() <= width), "at {width}:\n{drawn}");
            drawn
        };
        assert_eq!(frames(&draw(&capture, &["--imsi", CALLER])), expected, "at {width}");
        draw(&capture, &[]);
        draw(&hostile(), &["--imsi", HEALTHY]);
    }
}

#[test]
fn a_terminal_gives_its_width_and_gets_colour_unless_told_otherwise() {
    let file = temporary(fallback());
    let on_terminal = |no_color: &str| {
        let line = format!(r#"stty rows 24 columns 70; exec "$CORETAP" trace "$CAPTURE" --imsi {CALLER}"#);
        let mut script = Command::new("script");
        script.args(["--quiet", "--return", "--command", &line, "/dev/null"]).env_remove("COLUMNS");
        script.env("CORETAP", coretap().get_program()).env("CAPTURE", file.path());
        text(script.envs([("TERM", "xterm"), ("SHELL", "/bin/sh"), ("NO_COLOR", no_color)]).output().unwrap())
    };
    assert!(on_terminal("").contains("\x1b[31m"));
    let colourless = on_terminal("1");
    assert!(!colourless.contains('\x1b'));
    assert_eq!(colourless.lines().map(|line| line.trim_end().width()).max(), Some(70));
}

#[test]
fn escapes_from_the_wire_stay_text() {
    let ladder = trace(&hostile(), &["--imsi", HEALTHY]);
    assert!(
        ladder.contains(r"</script><img src=x onerror=alert(1)>") && ladder.contains(r"\u{1b}[2j\u{202e}"),
        "{ladder}"
    );
    let list = trace(&hostile(), &[]);
    assert!(list.contains(r"sip:<img src=x>\u{1b}[2J"), "{list}");
    assert!(!(ladder + &list).contains(['\x1b', '\u{202e}']));
}

#[test]
fn pseudonyms_replace_identities_and_find_their_subscriber_again() {
    let (capture, key) = (fallback(), temporary("a key that is long enough"));
    let hidden = |flags: &[&str]| {
        trace(&capture, &[flags, &["--pseudonymize", "--pseudonym-key-file", key.path().to_str().unwrap()]].concat())
    };
    let (list, ladder) = (hidden(&[]), hidden(&["--imsi", CALLER]));
    let pseudonym = list.split_whitespace().find(|word| word.starts_with("anon-")).unwrap();
    assert_eq!(hidden(&["--imsi", pseudonym]), ladder);
    assert!(ladder.contains("MME: 192.0.2.31"));

    let others = ["mermaid", "svg"].map(|format| hidden(&["--imsi", CALLER, "--format", format]));
    for identity in [HEALTHY, CALLER, CALLERS_NUMBER, CALLERS_ADDRESS, CALL_ID] {
        assert!([&list, &ladder].into_iter().chain(&others).all(|drawn| !drawn.contains(identity)), "{identity}");
    }
}

#[test]
fn a_short_message_is_drawn_without_its_text() {
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.attach(&mut net, Attach::Combined);
    ue.send_sms(&mut net);
    let ladder = trace(&net.finish().pcap(), &["--imsi", &ue.imsi]);
    assert!(ladder.contains("Uplink Unitdata") && !ladder.contains(sms::TEXT), "{ladder}");
}

#[test]
fn mistakes_are_named() {
    let capture = fallback();
    for (flags, status, words) in [
        (&["--imsi", "001019999999999"][..], 1, "no subscriber matches 001019999999999"),
        (&["--format", "svg"], 2, "add --imsi"),
        (&["--msisdn", "alice"], 2, "3 to 15 digits"),
        (&["--imsi", CALLER, "--msisdn", CALLERS_NUMBER], 2, "cannot be used with"),
        (&["--evidence-only"], 2, "--imsi"),
        (&["--imsi", CALLER, "--from-frame", "9", "--to-frame", "8"], 2, "is after"),
    ] {
        let output = run(&capture, flags, &[]);
        let error = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(status) && error.contains(words), "{flags:?}: {error}");
        assert!(output.stdout.is_empty());
    }
}
