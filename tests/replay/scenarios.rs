//! The folders of `tests/scenarios`: the program decides as they expect, the builder still makes them, and tshark
//! finds nothing wrong in them.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use coretap_synth::encode::nas_eps::TSHARK_ON_CIPHERTEXT;
use coretap_synth::scenarios::{self, DEMO, FOLDER};
use coretap_synth::wire::ETHERNET_HEADER;
use coretap_synth::{Capture, Frame};
use serde_json::Value;

use crate::support::{Records, coretap, temporary};

const REBUILD: &str = "run `cargo run -p coretap-synth` and commit what it writes";

#[test]
fn voice_fallback_decides_as_expected() {
    check("voice-fallback");
}

#[test]
fn sms_conversion_decides_as_expected() {
    check("sms-conversion");
}

#[test]
fn qos_sync_decides_as_expected() {
    check("qos-sync");
}

#[test]
fn network_selection_decides_as_expected() {
    check("network-selection");
}

#[test]
fn interworking_decides_as_expected() {
    check("interworking");
}

#[test]
fn procedure_failures_are_reported_as_expected() {
    check("procedure");
}

#[test]
fn subscribers_are_followed_as_expected() {
    check("subscribers");
}

#[test]
fn committed_files_are_what_the_builder_makes() {
    let mut built = BTreeSet::new();
    for scenario in scenarios::all() {
        for (name, content) in scenario.files() {
            let path = root().join(FOLDER).join(scenario.engine).join(&scenario.name).join(name);
            assert!(fs::read(&path).is_ok_and(|file| file == content), "{} is stale: {REBUILD}", path.display());
            assert!(built.insert(path), "two scenarios are named {}", scenario.name);
        }
    }
    let folders = entries(&root().join(FOLDER)).into_iter().flat_map(|engine| entries(&engine));
    let strays: Vec<_> = folders.flat_map(|folder| entries(&folder)).filter(|file| !built.contains(file)).collect();
    assert!(strays.is_empty(), "the builder does not make {strays:?}");
}

#[test]
fn the_committed_demo_is_what_the_builder_makes() {
    assert!(fs::read(root().join(DEMO)).unwrap() == scenarios::demo().pcap(), "{DEMO} is stale: {REBUILD}");
}

#[test]
fn tshark_finds_nothing_wrong_in_any_scenario() {
    let named = scenarios::all().into_iter().map(|one| (format!("{}/{}", one.engine, one.name), one.capture));
    let (mut all, mut places) = (Capture::default(), Vec::new());
    for (index, (name, capture)) in (0..).zip(named.chain([("demo".into(), scenarios::demo())])) {
        places.extend((1..=capture.frames.len()).map(|number| format!("{name}, frame {number}")));
        all.frames.extend(capture.frames.into_iter().map(|frame| readdressed(frame, index)));
    }
    // tshark tells SCTP associations apart by their tags alone, and would skip a second scenario as a retransmission.
    let options = [
        "sctp.tsn_analysis:FALSE",
        "sctp.checksum:CRC-32C",
        "ip.check_checksum:TRUE",
        "tcp.check_checksum:TRUE",
        "udp.check_checksum:TRUE",
        "nas-eps.null_decipher:TRUE",
        "nas-5gs.null_decipher:TRUE",
    ];
    // The last frame is asked for too, to show that tshark read them all.
    let wrong = format!("_ws.malformed || _ws.expert.severity == error || frame.number == {}", places.len());
    let file = temporary(all.pcap());
    let output = Command::new("tshark")
        .args(["-n", "-d", "tcp.port==7777,http2", "-Y", &wrong])
        .args(["-T", "fields", "-e", "frame.number", "-e", "_ws.expert.message"])
        .args(options.iter().flat_map(|option| ["-o", option]))
        .arg("-r")
        .arg(file.path())
        .output()
        .expect("tshark is missing; `cargo xtask test` installs it");
    let lines = String::from_utf8_lossy(&output.stdout);
    let read_all = lines.lines().last().is_some_and(|line| line.starts_with(&format!("{}\t", places.len())));
    assert!(read_all, "{}", String::from_utf8_lossy(&output.stderr));
    let found: Vec<_> = (lines.lines().filter_map(|line| line.split_once('\t')))
        .map(|(number, fault)| (number, fault.replace(TSHARK_ON_CIPHERTEXT, "")))
        .filter(|(_, fault)| !fault.trim_matches(',').is_empty())
        .map(|(number, fault)| (&places[number.parse::<usize>().unwrap() - 1], fault))
        .collect();
    assert!(found.is_empty(), "{found:#?}");
}

/// Gives a scenario IPv4 addresses of its own. What one half gains the other loses, so every checksum still holds.
fn readdressed(mut frame: Frame, index: u16) -> Frame {
    let add = |word: u16, more: u16| word.wrapping_add(more) + u16::from(word.checked_add(more).is_none());
    if frame.bytes[ETHERNET_HEADER] >> 4 == 4 {
        for (at, more) in [(12, index), (14, !index), (16, index), (18, !index)] {
            let word = frame.bytes[ETHERNET_HEADER + at..].first_chunk_mut().unwrap();
            *word = add(u16::from_be_bytes(*word), more).to_be_bytes();
        }
    }
    frame
}

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

fn entries(folder: &Path) -> BTreeSet<PathBuf> {
    fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path()).collect()
}

fn check(engine: &str) {
    let folders = entries(&root().join(FOLDER).join(engine));
    assert!(!folders.is_empty(), "{engine} has no scenarios");
    let named = |folder: &PathBuf| {
        let name = folder.file_name().unwrap().display().to_string();
        faults(engine, folder).into_iter().map(move |fault| format!("{name}: {fault}"))
    };
    let faults: Vec<_> = folders.iter().flat_map(named).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

fn faults(engine: &str, folder: &Path) -> Vec<String> {
    let expect: Value = serde_json::from_slice(&fs::read(folder.join("expect.json")).unwrap()).unwrap();
    let [present, absent] = ["present", "absent"].map(|list| expect[list].as_array().unwrap());
    let mut replay = coretap();
    replay.args(["replay", "--json"]).arg(folder.join("input.pcap"));
    if folder.join("config.toml").exists() {
        replay.arg("--config").arg(folder.join("config.toml"));
    }
    let records = Records::of(replay.output().unwrap());
    let decoded = records.summary()["messages"].as_object().unwrap().values().any(|count| *count != 0);
    assert!(decoded, "no message was decoded in {}", folder.display());

    let wanted = present.iter().map(|pattern| (pattern, pattern["count"].as_u64().unwrap_or(1)));
    let miscounted = wanted.chain(absent.iter().map(|pattern| (pattern, 0))).filter_map(|(pattern, wanted)| {
        let found = records.all.iter().filter(|record| matches(pattern, record)).count() as u64;
        (found != wanted).then(|| format!("{found} records match {pattern}, not {wanted}"))
    });
    let own = |alert: &&Value| alert["rule"].as_str().unwrap().starts_with(&format!("{engine}/"));
    let unexpected = (records.alerts().into_iter().filter(own))
        .filter(|alert| !present.iter().any(|pattern| matches(pattern, alert)))
        .map(|alert| format!("unexpected alert {alert}"));
    miscounted.chain(unexpected).collect()
}

fn matches(pattern: &Value, record: &Value) -> bool {
    pattern.as_object().unwrap().iter().all(|(key, value)| key == "count" || record[key] == *value)
}
