//! Configuration files: what a bad one is told, and that an editor's encoding changes nothing.

use std::fs;
use std::path::Path;

use coretap_synth::scenarios;

use crate::support::{coretap, replay, replay_with, temporary};

const DEFAULTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../rules");

/// The command, with `file` as its last argument, ends with status 2 and says where and what to do.
#[track_caller]
pub fn assert_refused(arguments: &[&str], file: &Path, line: Option<usize>, fix: &str) {
    let output = coretap().args(arguments).arg(file).output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    let place = format!("{}{}: ", file.display(), line.map_or(String::new(), |line| format!(":{line}")));
    assert!(said.contains(&place) && said.contains(fix), "{arguments:?} should say {place}{fix}, but said {said}");
    assert_eq!((output.status.code(), output.stdout.len()), (Some(2), 0), "{arguments:?}: {said}");
}

/// `text` as editors on Windows save it.
fn as_saved_on_windows(text: &str) -> [Vec<u8>; 6] {
    let crlf = text.replace('\n', "\r\n");
    let marked = format!("\u{feff}{crlf}");
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    [
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&crlf, u16::to_le_bytes),
        format!("\u{feff}{text}").into(),
        marked.into(),
        crlf.into(),
    ]
}

#[test]
fn a_mistake_is_reported_with_its_line_and_the_likely_fix() {
    let cases = [
        ("[voice-fallback]\nwindwo = '5s'", 2, "unknown key `windwo`; did you mean `window`?"),
        ("[voice-fallback.roaming]\n\nhome_plmn = []", 3, "did you mean `home_plmns`?"),
        (
            "[interworking]\nmmes = [\n  { name = 'a', address = '192.0.2.1', nonip = true },\n]",
            3,
            "did you mean `non_ip`?",
        ),
        (
            "# Ours\n[voice_fallback]\nwindow = '5s'",
            2,
            "unknown table `voice_fallback`; did you mean `voice-fallback`?",
        ),
        ("window = '5s'", 1, "is outside any table"),
        ("[voice-fallback]\nwindow = 5s", 2, "write \"5s\", in quotes"),
        ("[voice-fallback]\nwindow = 5", 2, "such as \"10s\""),
        ("[voice-fallback]\nwindow = '0s'", 2, "a time above zero"),
        ("[voice-fallback]\nwindow = \u{201c}5s\u{201d}", 2, "curly quotes"),
        ("[voice-fallback]\nsip_status = '380'", 2, "without quotes"),
        ("[voice-fallback]\nsip_status = 500", 2, "use 503 or 380"),
        ("[voice-fallback.roaming]\ndeny_plmns = ['99970']", 2, "write MCC-MNC"),
        ("[voice-fallback.roaming]\ndeny_plmns = '999-70'", 2, "a list in [brackets]"),
        ("[sms-conversion]\nconvert = 'false'", 2, "true or false, without quotes"),
        ("[sms-conversion]\nconvert = No", 2, "write false"),
        ("[sms-conversion]\nconvert = true\nconvert = false", 3, "remove one of the two"),
        ("[sms-conversion\nconvert = true", 1, "expected `]`"),
        ("[network-selection]\nmode = 'priorty'", 2, "did you mean `priority`?"),
        ("[severity]\nprocedure/failed = 'off'", 2, "write \"procedure/failed\""),
        ("[severity]\n'procedure/failed' = off", 2, "write \"off\", in quotes"),
        ("[severity]\n'procedure/faild' = 'off'", 2, "did you mean `procedure/failed`?"),
        ("[severity]\n'voice-fallback/redirect' = 'info'", 2, "is an action"),
        ("\nversion = 2", 2, "this coretap reads version 1"),
    ];
    for (text, line, fix) in cases {
        assert_refused(&["check", "--config"], temporary(text).path(), Some(line), fix);
    }
}

#[test]
fn a_file_that_is_missing_or_is_not_text_is_refused() {
    let directory = tempfile::tempdir().unwrap();
    assert_refused(&["check", "--config"], &directory.path().join("missing.toml"), None, "cannot read it");
    assert_refused(&["check", "--config"], directory.path(), None, "cannot read it");
    assert_refused(
        &["check", "--config"],
        temporary(b"[qos-sync]\n# Z\xfcrich\n").path(),
        Some(2),
        "save the file as UTF-8",
    );
    assert_refused(&["check", "--config"], temporary(scenarios::demo().pcap()).path(), Some(1), "UTF-8");
}

#[test]
fn every_command_refuses_a_bad_file_before_it_starts() {
    let (directory, capture) = (tempfile::tempdir().unwrap(), temporary(scenarios::demo().pcap()));
    let out = directory.path().join("out");
    let (capture, out) = (capture.path().to_str().unwrap(), out.to_str().unwrap());
    let commands: [&[&str]; 8] = [
        &["check"],
        &["rules"],
        &["demo"],
        &["replay", capture],
        &["trace", capture],
        &["report", capture, "-o", out],
        &["extract", capture, "--imsi", "001010000000001", "-o", out],
        &["run", "-i", "no-such-nic"],
    ];
    let (config, rules) = (temporary("[qos-sync]\nrepair_windw = '5s'"), temporary("[[rule]]\nnmae = 'own/rule'"));
    for command in commands {
        assert_refused(&[command, &["--config"]].concat(), config.path(), Some(2), "did you mean `repair_window`?");
        assert_refused(&[command, &["--rules"]].concat(), rules.path(), Some(2), "did you mean `name`?");
    }
    assert!(!Path::new(out).exists());
}

#[test]
fn each_file_of_defaults_is_a_valid_configuration_and_is_in_the_manual() {
    let files = fs::read_dir(DEFAULTS).unwrap().map(|entry| entry.unwrap().path());
    for file in files.filter(|file| file.extension().is_some_and(|extension| extension == "toml")) {
        let output = coretap().args(["check", "--config"]).arg(&file).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let table = format!("`[{}]`", file.file_stem().unwrap().display());
        assert!(include_str!("../../docs/configuration.md").contains(&table), "docs/configuration.md lacks {table}");
    }
}

#[test]
fn a_file_from_a_windows_editor_reads_like_the_clean_one() {
    let config = "# Z\u{fc}rich\nversion = 1\n[voice-fallback]\nsip_status = 380\n";
    let rules = "[[rule]]\nname = 'own/rule'\nprotocol = 'sip'\nwhen = '''\nmessage.code ==\n503'''\ntext = '''\nZ\u{fc}rich\nrefused.'''\n";
    let capture = scenarios::of("voice-fallback").remove(0).capture.pcap();
    for (flag, text) in [("--config", config), ("--rules", rules)] {
        let run = |bytes: &[u8]| replay_with(&capture, &[flag, temporary(bytes).path().to_str().unwrap()]).all;
        let clean = run(text.as_bytes());
        assert_ne!(clean, replay(&capture).all, "{flag} has no effect");
        for bytes in as_saved_on_windows(text) {
            assert_eq!(run(&bytes), clean, "{flag} {:x?}", &bytes[..4]);
        }
    }
    for bytes in as_saved_on_windows("[qos-sync]\n\nrepair_windw = '5s'\n") {
        assert_refused(&["check", "--config"], temporary(bytes).path(), Some(3), "did you mean `repair_window`?");
    }
}
