//! Excerpts: `coretap extract` and `--evidence-dir`.

use std::collections::BTreeSet;
use std::fs;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use coretap_synth::encode::diameter;
use coretap_synth::wire::Side::Client;
use coretap_synth::wire::{Sctp, Tcp};
use coretap_synth::{
    Attach, Capture, Direction, Frame, Interface, Network, Scenario, SessionType, Ue, scenarios, wrap,
};
use serde_json::{Value, json};
use tempfile::{TempDir, tempdir};

use crate::support::{Records, coretap, replay, replay_file, replay_with, temporary, tshark};

const IMSI: &str = "001010000000001";

fn scenario(engine: &str, name: &str) -> Scenario {
    scenarios::of(engine).into_iter().find(|scenario| scenario.name == name).unwrap()
}

fn run_extract(capture: &[u8], output: &Path, flags: &[&str]) -> Output {
    coretap().arg("extract").arg(temporary(capture).path()).arg("-o").arg(output).args(flags).output().unwrap()
}

#[track_caller]
fn extract(capture: &[u8], imsi: &str, flags: &[&str]) -> Vec<u8> {
    let folder = tempdir().unwrap();
    let path = folder.path().join("one.pcapng");
    let output = run_extract(capture, &path, &[&["--imsi", imsi], flags].concat());
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && !said.contains("warning"), "{said}");
    fs::read(path).unwrap()
}

/// One subscriber's findings and actions, less what depends on the numbers of frames.
fn decisions(records: &Records, imsi: &str) -> BTreeSet<String> {
    let own = records.all.iter().filter(|record| record["imsi"] == imsi && record["id"].is_string());
    own.map(|record| format!("{} {} {} {}", record["id"], record["rule"], record["action"], record["time"])).collect()
}

fn messages(records: &Records, imsi: &str) -> Vec<Value> {
    let own = records.matching(json!({"type": "message", "imsi": imsi})).into_iter().cloned();
    own.map(|mut message| {
        message["frame"].take();
        message
    })
    .collect()
}

/// Three subscribers take turns on the same links, so that the middle one's frames have holes on either side.
fn crowd() -> (Capture, Ue) {
    let mut net = Network::new();
    let mut ues = [(); 3].map(|()| net.subscriber());
    let steps: [fn(&mut Ue, &mut Network); 6] = [
        |ue, net| ue.attach_for_volte(net, Attach::Combined),
        |ue, net| {
            let call = ue.call(net, Direction::Mt);
            ue.hang_up(net, call);
        },
        Ue::detach,
        Ue::register,
        |ue, net| _ = ue.establish_session(net, "internet", SessionType::Ipv4),
        Ue::deregister,
    ];
    for step in steps {
        ues.iter_mut().for_each(|ue| step(ue, &mut net));
    }
    (net.finish(), ues[1].clone())
}

#[test]
fn every_scenario_replays_to_the_same_decisions_from_its_excerpt() {
    for scenario in scenarios::all() {
        let config = temporary(scenario.config.as_deref().unwrap_or_default());
        let (capture, flags) = (scenario.capture.pcap(), ["--config", config.path().to_str().unwrap()]);
        let whole = replay_with(&capture, &flags);
        let named = whole.all.iter().rev().filter(|record| record["id"].is_string());
        if let Some(imsi) = named.filter_map(|record| record["imsi"].as_str()).next() {
            let again = replay_with(&extract(&capture, imsi, &flags), &flags);
            assert_eq!(decisions(&again, imsi), decisions(&whole, imsi), "{}", scenario.name);
        }
    }
}

#[test]
fn each_subscriber_of_the_demo_replays_to_its_own_decisions_and_no_others() {
    let capture = scenarios::demo().pcap();
    let whole = replay(&capture);
    for imsi in whole.of_type("subscriber").into_iter().filter_map(|subscriber| subscriber["imsi"].as_str()) {
        let again = replay(&extract(&capture, imsi, &[]));
        assert_eq!(decisions(&again, imsi), decisions(&whole, imsi));
        for alert in again.alerts() {
            assert!(alert["imsi"] == imsi || alert["imsi"].is_null(), "{alert}");
            whole.one(json!({"id": alert["id"]}));
        }
    }
}

#[test]
fn shared_links_give_the_subscribers_messages_and_little_else() {
    let (capture, ue) = crowd();
    let excerpt = extract(&capture.pcap(), &ue.imsi, &[]);
    let again = replay(&excerpt);
    assert_eq!(messages(&again, &ue.imsi), messages(&replay(&capture.pcap()), &ue.imsi));
    assert_eq!(again.summary()["gaps"], 0);

    let numbers = tshark(&excerpt, "frame", &["frame.packet_id"]).into_iter().map(|id| id.parse::<usize>().unwrap());
    let kept: Vec<_> = numbers.map(|number| &capture.frames[number - 1]).collect();
    assert!(kept.iter().all(|frame| excerpt.windows(frame.bytes.len()).any(|window| window == frame.bytes)));
    let own = |frame: &&Frame| frame.imsi.as_ref() == Some(&ue.imsi);
    assert_eq!(kept.iter().copied().filter(own).count(), capture.frames.iter().filter(own).count());
    // Only HPACK needs the frames of others.
    let others = kept.into_iter().filter(|frame| frame.imsi.is_some() && !own(frame));
    let interfaces = BTreeSet::from_iter(others.map(|frame| frame.interface));
    assert!(interfaces.is_subset(&[Interface::N11, Interface::Sbi].into()));

    let paths =
        |capture: &[u8]| tshark(capture, &format!("http2.headers.path contains \"{}\"", ue.imsi), &["frame.time"]);
    assert!(!paths(&excerpt).is_empty());
    assert_eq!(paths(&excerpt), paths(&capture.pcap()));
}

#[test]
fn ip_fragments_come_along() {
    let (capture, ue) = crowd();
    // Last first, so that the frame which completes a packet is not its end.
    let fragmented =
        (1..).zip(&capture.frames).flat_map(|(id, frame)| wrap::fragments(&frame.bytes, id, 96).into_iter().rev());
    let fragmented = Capture::from_iter(fragmented).pcap();
    let whole = messages(&replay(&fragmented), &ue.imsi);
    assert_eq!(whole.len(), messages(&replay(&capture.pcap()), &ue.imsi).len());
    assert_eq!(messages(&replay(&extract(&fragmented, &ue.imsi, &[])), &ue.imsi), whole);
}

#[test]
fn tcp_segments_and_sctp_fragments_come_along() {
    let (mme, hss) = (([192, 0, 2, 1], 40000).into(), ([192, 0, 2, 2], 3868).into());
    let (mut tcp, mut sctp) = (Tcp::new(mme, hss), Sctp::new(mme, hss));
    tcp.mss = 50;
    let mut capture = Capture::from_iter(tcp.handshake().into_iter().chain(sctp.handshake()));
    let mut own = 0;
    for id in 0..9 {
        let (imsi, before) = (format!("00101000000000{}", id % 3), capture.frames.len());
        let avps = [diameter::USER_NAME.of(&imsi), diameter::DESTINATION_REALM.of("example.org".repeat(9))];
        let request = |id| diameter::message(diameter::REQUEST, diameter::UPDATE_LOCATION, diameter::S6A.0, id, &avps);
        capture.extend(tcp.send(Client, &request(id)));
        let message = request(100 + id);
        for (flags, part) in [Sctp::BEGIN, 0, Sctp::END].into_iter().zip(message.chunks(message.len().div_ceil(3))) {
            let chunk = sctp.data_chunk(Client, flags, 0, 46, part);
            capture.push(sctp.packet(Client, &chunk));
        }
        own += if imsi == IMSI { capture.frames.len() - before } else { 0 };
    }
    let excerpt = extract(&capture.pcap(), IMSI, &[]);
    let again = replay(&excerpt);
    assert_eq!(again.summary()["frames"], own);
    assert_eq!(messages(&again, IMSI), messages(&replay(&capture.pcap()), IMSI));
    assert_eq!(tshark(&excerpt, "diameter", &["diameter.User-Name"]), [IMSI; 6]);
}

#[test]
fn findings_are_comments_on_the_frames_that_they_cite() {
    let capture = scenario("voice-fallback", "bearer-missing").capture.pcap();
    let whole = replay(&capture);
    let missing = whole.one(json!({"rule": "voice-fallback/missing"}));
    let filter = "frame.comment contains \"voice-fallback/missing\"";
    let commented = tshark(&extract(&capture, IMSI, &[]), filter, &["frame.packet_id", "frame.comment"]);
    let (numbers, comments): (Vec<_>, Vec<_>) = commented.iter().filter_map(|line| line.split_once('\t')).unzip();
    assert_eq!(format!("[{}]", numbers.join(",")), missing["frames"].to_string());
    assert!(comments.iter().all(|comment| comment.contains(missing["text"].as_str().unwrap())), "{comments:?}");
}

#[test]
fn loss_in_the_whole_capture_still_withholds_a_finding() {
    let mut capture = scenario("voice-fallback", "bearer-mo-rar-confirmed").capture;
    let whole = replay(&capture.pcap());
    let redirected = whole.one(json!({"action": "voice-fallback/redirect"}))["frames"][3].as_u64().unwrap() as usize;
    let fallback = capture.frames.split_off(redirected);
    let radio = [Interface::S1, Interface::Sgs];
    capture
        .frames
        .extend(fallback.into_iter().filter(|frame| frame.imsi.is_none() || !radio.contains(&frame.interface)));

    let again = replay(&extract(&capture.pcap(), IMSI, &[]));
    again.one(json!({"action": "voice-fallback/redirect"}));
    assert!(again.matching(json!({"rule": "voice-fallback/missing"})).is_empty());
    assert_ne!(again.summary()["withheld"], 0);
}

#[test]
fn a_capture_joined_on_after_an_excerpt_is_reported_in_full() {
    let excerpt = extract(&crowd().0.pcap(), "001010000000002", &[]);
    let mut later = scenario("voice-fallback", "bearer-missing").capture;
    later.frames.iter_mut().for_each(|frame| frame.time += std::time::Duration::from_secs(86_400));
    let mut file = wrap::PcapNg::new(wrap::Order::Little);
    file.interface(wrap::link_type::ETHERNET, &[]);
    later.frames.iter().for_each(|frame| _ = file.packet(0, frame.time.as_micros() as u64, &frame.bytes, &[]));

    let alone = decisions(&replay_file(temporary(&file.bytes).path(), &[]), IMSI);
    let joined = replay_file(temporary([excerpt, file.bytes].concat()).path(), &[]);
    assert!(!alone.is_empty());
    assert_eq!(decisions(&joined, IMSI), alone);
}

#[test]
fn an_excerpt_that_another_program_rewrote_vouches_for_nothing() {
    let capture = scenario("voice-fallback", "bearer-missing").capture.pcap();
    let (excerpt, rewritten) = (temporary(extract(&capture, IMSI, &[])), temporary(""));
    assert!(Command::new("editcap").args([excerpt.path(), rewritten.path()]).status().unwrap().success());
    let rules = |path| replay_file(path, &[]).matching(json!({"rule": "voice-fallback/missing"})).len();
    assert_eq!((rules(excerpt.path()), rules(rewritten.path())), (1, 0));
}

#[test]
fn an_excerpt_of_version_1_replays_and_one_of_a_later_version_warns() {
    let stored = include_bytes!("../samples/excerpt-v1.pcapng");
    replay(stored).one(json!({"rule": "voice-fallback/missing", "imsi": IMSI}));

    let mut later = stored.to_vec();
    let version = later.windows(9).position(|window| window == b"coretap/1").unwrap() + 8;
    later[version] = b'2';
    let records = replay(&later);
    assert!(records.stderr.contains("later coretap"), "{}", records.stderr);
    records.one(json!({"action": "voice-fallback/redirect"}));
}

#[test]
fn the_file_is_for_its_owner_only_even_if_it_was_there_and_came_from_a_pipe() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("one.pcapng");
    fs::write(&path, "older").unwrap();
    fs::set_permissions(&path, PermissionsExt::from_mode(0o644)).unwrap();
    let capture = scenario("voice-fallback", "bearer-missing").capture.pcap();
    let mut command = coretap();
    let command = command.args(["extract", "-", "--msisdn", "+15550000001", "-o"]).arg(&path);
    let mut child = command.stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(&capture).unwrap();
    assert!(child.wait().unwrap().success());
    assert_eq!((mode(&path), files(&folder)), (0o600, vec![path.clone()]));
    assert_eq!(fs::read(path).unwrap(), extract(&capture, IMSI, &[]));
}

#[test]
fn what_cannot_be_extracted_gets_one_line_and_no_file() {
    let (folder, capture) = (tempdir().unwrap(), scenario("voice-fallback", "bearer-missing").capture.pcap());
    for (flags, status, words) in [
        (&["--imsi", "001019999999999"][..], 1, "no subscriber matches 001019999999999"),
        (&["--imsi", IMSI, "--pseudonymize"], 2, "cannot be pseudonymized"),
        (&[], 2, "name a subscriber"),
    ] {
        let output = run_extract(&capture, &folder.path().join("one.pcapng"), flags);
        let said = String::from_utf8_lossy(&output.stderr);
        assert_eq!((output.status.code(), said.lines().count()), (Some(status), 1), "{said}");
        assert!(said.contains(words) && files(&folder).is_empty(), "{said}");
    }
    let input = temporary(&capture);
    let onto_itself = coretap().args(["extract", "--imsi", IMSI, "-o"]).args([input.path(); 2]).output().unwrap();
    assert_eq!((onto_itself.status.code(), fs::read(input.path()).unwrap()), (Some(1), capture));
}

fn mode(path: &Path) -> u32 {
    fs::metadata(path).unwrap().permissions().mode() & 0o777
}

fn files(folder: &TempDir) -> Vec<PathBuf> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect()
}

fn demo_with_evidence(folder: &TempDir, flags: &[&str]) -> Output {
    coretap().args(["demo", "--json", "--evidence-dir"]).arg(folder.path()).args(flags).output().unwrap()
}

#[test]
fn each_alert_gets_a_file_that_replays_to_it() {
    let folder = tempdir().unwrap();
    let (records, files) = (Records::of(demo_with_evidence(&folder, &[])), files(&folder));
    assert_eq!(files.len(), records.alerts().len());
    for alert in records.alerts() {
        let named = |file: &&PathBuf| file.to_str().unwrap().contains(alert["id"].as_str().unwrap());
        let file = files.iter().find(named).unwrap();
        assert_eq!(mode(file), 0o600);
        replay_file(file, &[]).one(json!({"id": alert["id"], "text": alert["text"]}));
    }
}

#[test]
fn the_oldest_evidence_makes_room_and_other_files_stay() {
    let folder = tempdir().unwrap();
    let foreign = folder.path().join("coretap-keep-me.pcapng");
    fs::write(&foreign, vec![0; 200 << 10]).unwrap();
    for _ in 0..2 {
        let records = Records::of(demo_with_evidence(&folder, &["--evidence-limit", "100KiB"]));
        let ours: Vec<_> = files(&folder).into_iter().filter(|file| *file != foreign).collect();
        let size: u64 = ours.iter().map(|file| fs::metadata(file).unwrap().len()).sum();
        assert!(size <= 100 << 10 && ours.len() < records.alerts().len() && foreign.exists(), "{size} {ours:?}");
        let last = records.alerts().last().unwrap()["id"].as_str().unwrap();
        assert!(ours.iter().any(|file| file.to_str().unwrap().contains(last)));
    }
}

#[test]
fn a_buffer_that_is_too_small_is_told_of() {
    let records = Records::of(demo_with_evidence(&tempdir().unwrap(), &["--evidence-buffer", "1KiB"]));
    assert_eq!(records.stderr.matches("raise --evidence-buffer").count(), 1, "{}", records.stderr);
}

#[test]
fn evidence_is_refused_under_pseudonyms() {
    let folder = tempdir().unwrap();
    let output = demo_with_evidence(&folder, &["--pseudonymize"]);
    assert_eq!((output.status.code(), files(&folder)), (Some(2), vec![]));
}
