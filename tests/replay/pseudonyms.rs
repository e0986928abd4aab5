//! With `--pseudonymize`, no identity that a plain run shows is anywhere in the output.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::process::Command;

use coretap_synth::scenarios::{self, Scenario};
use serde_json::Value;

use crate::delivery::journal_of_demo;
use crate::delivery::receiver::Receiver;
use crate::support::{Records, coretap, temporary};

const EVERYTHING: [&str; 3] = ["--decipher", "--emit", "message,subscriber,finding,action,summary"];
const TELLING: &str = "imsi stated_imsi msisdn guti guti_5g s_tmsi addresses contact identities ims_identities \
                       private_identity from to target called_party served_user call_id id chain encoding";

/// The values of the telling fields, their parts, and each number as the hex of an encoding would have it.
fn identities(records: &[Value]) -> BTreeSet<String> {
    fn gather(name: &str, value: &Value, found: &mut BTreeSet<String>) {
        match value {
            Value::Array(items) => items.iter().for_each(|item| gather(name, item, found)),
            Value::Object(fields) => fields.iter().for_each(|(name, value)| gather(name, value, found)),
            Value::String(text) if TELLING.split_whitespace().any(|telling| telling == name) => {
                let bare = ["sip:", "tel:", "imsi-"].iter().fold(text.as_str(), |it, to| it.trim_start_matches(to));
                found.insert(bare.trim_end_matches(":/64").into());
                if bare.len() > 10 && bare.bytes().all(|byte| byte.is_ascii_digit()) {
                    let swapped =
                        |digits: &[u8]| digits.chunks_exact(2).flat_map(|it| [it[1] as char, it[0] as char]).collect();
                    found.extend([bare[5..].into(), swapped(bare.as_bytes()), swapped(&bare.as_bytes()[1..])]);
                }
            }
            _ => {}
        }
    }
    let mut found = BTreeSet::new();
    records.iter().for_each(|record| gather("", record, &mut found));
    // Shorter ones, such as 112, are also frame numbers.
    found.retain(|identity| identity.len() > 6);
    found
}

#[track_caller]
fn assert_hidden(identities: &BTreeSet<String>, output: &str, place: &str) {
    for identity in identities {
        // 10.45.0.2 is not in 10.45.0.20, and a run of zeros may be part of a TEID.
        let is_whole = |&(at, _): &(usize, &str)| {
            let after = &output[at + identity.len()..];
            !after.starts_with(|c: char| c.is_ascii_digit() && identity.contains('.'))
                && !output[..at].trim_end_matches(|c: char| c.is_ascii_hexdigit()).ends_with("0x")
        };
        if let Some((at, _)) = output.match_indices(identity.as_str()).find(is_whole) {
            panic!("{place} shows {identity}: {}", output[..at + identity.len()].lines().last().unwrap());
        }
    }
}

/// Standard output and the log.
fn all_of(command: &mut Command) -> String {
    let output = command.env("CORETAP_LOG", "trace").output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
}

fn demo(flags: &[&str]) -> Records {
    Records::of(coretap().args(["demo", "--json"]).args(EVERYTHING).args(flags).output().unwrap())
}

#[test]
fn no_scenario_shows_an_identity_in_json_or_in_text() {
    let all = scenarios::all();
    let searched: usize = std::thread::scope(|scope| {
        let halves = all.chunks(all.len().div_ceil(2));
        let halves: Vec<_> = halves.map(|half| scope.spawn(|| half.iter().map(search).sum::<usize>())).collect();
        halves.into_iter().map(|half| half.join().unwrap()).sum()
    });
    assert!(searched > 500, "only {searched} identities");
}

/// Gives the number of identities that it looked for.
fn search(scenario: &Scenario) -> usize {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(scenarios::FOLDER);
    let folder = folder.join(scenario.engine).join(&scenario.name);
    let replay = |flags: &[&str]| {
        let mut command = coretap();
        command.arg("replay").arg(folder.join("input.pcap")).args(EVERYTHING).args(flags);
        command.args(scenario.config.iter().flat_map(|_| ["--config".into(), folder.join("config.toml")]));
        command
    };
    let identities = identities(&Records::of(replay(&["--json"]).output().unwrap()).all);
    for flags in [&["--pseudonymize", "--json"][..], &["--pseudonymize"]] {
        assert_hidden(&identities, &all_of(&mut replay(flags)), &scenario.name);
    }
    identities.len()
}

#[test]
fn nor_does_a_file_the_journal_or_the_webhook() {
    let (folder, receiver) = (tempfile::tempdir().unwrap(), Receiver::start(|_| 200));
    let file = folder.path().join("records");
    let (spool, path, url) = (folder.path().to_str().unwrap(), file.to_str().unwrap(), receiver.url());
    let flags = ["--pseudonymize", "--output", path, "--webhook", &url, "--spool", spool];
    let journal = journal_of_demo(&[&EVERYTHING[..], &flags].concat());
    let outputs =
        [journal.concat(), std::fs::read_to_string(&file).unwrap(), Value::from(receiver.taken()).to_string()];
    for output in outputs {
        assert!(output.contains("anon-"));
        assert_hidden(&identities(&demo(&[]).all), &output, "a sink");
    }
}

#[test]
fn nor_does_a_ladder_or_the_page_and_publishing_refuses() {
    let capture = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(scenarios::DEMO);
    let (plain, page) = (demo(&[]), temporary(""));
    let imsi = plain.of_type("action")[0]["imsi"].as_str().unwrap();
    let run = |words: &[&str]| all_of(coretap().args(words).arg(&capture).args(["--decipher", "--pseudonymize"]));
    let log = run(&["report", "-o", page.path().to_str().unwrap()]);
    for output in [run(&["trace"]), run(&["trace", "--imsi", imsi]), log + &std::fs::read_to_string(&page).unwrap()] {
        assert!(output.contains("anon-"));
        assert_hidden(&identities(&plain.all), &output, "a story");
    }

    let broker = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("nats://{}", broker.local_addr().unwrap());
    let refused = coretap().args(["replay", "--pseudonymize", "--publish", &url]).arg(&capture).output().unwrap();
    assert_eq!(refused.status.code(), Some(2), "{refused:?}");
}

#[test]
fn nor_does_an_operators_rule_that_quotes_the_wire() {
    let rules = temporary(RULES);
    let flags = ["--rules", rules.path().to_str().unwrap()];
    let plain = demo(&flags);
    assert!(plain.all.iter().any(|record| record["rule"] == "local/call"));
    let hidden = demo(&[&flags[..], &["--pseudonymize"]].concat());
    assert_hidden(&identities(&plain.all), &Value::from(hidden.all).to_string(), "a rule");
}

const RULES: &str = r#"
version = 1

[[rule]]
name = "local/call"
about = "Quotes a SIP request."
protocol = "sip"
message = "INVITE"
text = "{message.from} calls {message.to} ({message.call_id}) from {message.src} to {message.dst}, at {subscriber.addresses}."
fields = { caller = 'message.from', dialog = 'message.call_id', ue = 'subscriber.addresses' }

[[rule]]
name = "local/path"
about = "Quotes an SBI path."
protocol = "sbi"
when = 'message.role == "request"'
text = "Asked for {message.path}."
fields = { resource = 'message.path' }
"#;

#[test]
fn records_stay_the_same_apart_from_one_pseudonym_for_each_identity() {
    let (plain, hidden) = (demo(&[]), demo(&["--pseudonymize"]));
    assert_eq!((plain.all.len(), plain.summary()), (hidden.all.len(), hidden.summary()));
    let mut pairs = BTreeMap::new();
    for (plain, hidden) in plain.all.iter().zip(&hidden.all) {
        for name in ["type", "time", "name", "rule", "action", "frames", "cause", "cause_name", "tai", "apn"] {
            assert_eq!(plain[name], hidden[name]);
        }
        if plain["type"] == "message" && plain["protocol"] != "sip" {
            assert_eq!((&plain["src"], &plain["dst"]), (&hidden["src"], &hidden["dst"]));
        }
        for name in ["imsi", "stated_imsi", "msisdn", "call_id", "id"] {
            if let Some(identity) = plain[name].as_str() {
                let pseudonym = hidden[name].as_str().unwrap();
                assert_eq!(*pairs.entry(identity).or_insert(pseudonym), pseudonym);
            }
        }
    }
    assert_eq!(pairs.values().collect::<BTreeSet<_>>().len(), pairs.len());
}

#[test]
fn pseudonyms_are_stable_only_under_one_key() {
    let with_key =
        |key: &str| demo(&["--pseudonymize", "--pseudonym-key-file", temporary(key).path().to_str().unwrap()]);
    assert_eq!(with_key("0123456789abcdef").all, with_key("0123456789abcdef\n").all);
    assert_ne!(with_key("0123456789abcdef").all, with_key("0123456789abcdeg").all);
    assert_ne!(demo(&["--pseudonymize"]).all, demo(&["--pseudonymize"]).all);

    let short = temporary("short");
    let output = coretap().args(["demo", "--pseudonymize", "--pseudonym-key-file"]).arg(short.path()).output().unwrap();
    assert_eq!((output.status.code(), output.stdout.len()), (Some(2), 0));
}
