//! Subscribers outlast a restart.

use std::fs::{self, File};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::process::Output;
use std::time::Duration;

use coretap_synth::{Attach, Capture, Direction, Network, scenarios};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{Records, coretap, replay, replay_file, replay_with, temporary};

const SAMPLE: &[u8] = include_bytes!("../samples/snapshot-v1/subscribers.snapshot");
const VERSION_AT: usize = 16;

/// A folder for a snapshot.
struct Home(TempDir);

impl Home {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn with(snapshot: &[u8]) -> Self {
        let home = Self::new();
        fs::write(home.path(), snapshot).unwrap();
        home
    }

    fn path(&self) -> PathBuf {
        self.0.path().join("state")
    }

    fn replay(&self, capture: &Capture) -> Records {
        replay_with(&capture.pcap(), &["--decipher", "--snapshot", self.path().to_str().unwrap()])
    }
}

/// What the tap has seen since the last call.
fn so_far(net: &mut Network) -> Capture {
    net.wait(1);
    std::mem::take(&mut net.capture)
}

fn attach() -> Capture {
    let mut net = Network::new();
    net.subscriber().attach(&mut net, Attach::Plain);
    net.finish()
}

#[track_caller]
fn refusal(snapshot: &Path, capture: &[u8]) -> String {
    let capture = temporary(capture);
    let Output { status, stderr, .. } =
        coretap().args(["replay", "--snapshot"]).args([snapshot, capture.path()]).output().unwrap();
    assert_eq!(status.code(), Some(1));
    String::from_utf8(stderr).unwrap()
}

/// Who each message is about, by its time. A restart loses HTTP/2's header tables, and with them some SBI.
fn attributions(records: &Records) -> Vec<[&Value; 3]> {
    let messages = records.of_type("message").into_iter();
    let by_sbi: Vec<_> = records.matching(json!({"protocol": "sbi"})).iter().map(|it| &it["frame"]).collect();
    messages.filter(|it| !by_sbi.contains(&&it["frame"])).map(|it| [&it["time"], &it["name"], &it["imsi"]]).collect()
}

#[test]
fn a_restart_between_any_two_procedures_changes_no_attribution() {
    let capture = scenarios::of("subscribers").remove(0).capture;
    let whole = replay(&capture.pcap());
    let runs = capture.frames.chunk_by(|one, next| next.time - one.time < Duration::from_millis(200));
    let home = Home::new();
    let runs: Vec<_> = runs.map(|frames| home.replay(&Capture { frames: frames.to_vec() })).collect();
    assert!(runs.len() > 15);

    let (restarted, expected) = (runs.iter().flat_map(attributions).collect::<Vec<_>>(), attributions(&whole));
    restarted.iter().zip(&expected).for_each(|(restarted, expected)| assert_eq!(restarted, expected));
    assert_eq!(restarted.len(), expected.len());
    assert_eq!(runs.iter().flat_map(Records::alerts).collect::<Vec<_>>(), [&Value::Null; 0]);
}

#[test]
fn a_call_that_fails_after_a_restart_falls_back_on_the_registration_from_before_it() {
    const FAILED_RESOURCES_ALLOCATION: u32 = 9;
    let (mut net, home) = (Network::new(), Home::new());
    let mut ue = net.subscriber();
    ue.attach_for_volte(&mut net, Attach::Combined);
    home.replay(&so_far(&mut net));
    let call = ue.begin_call(&mut net, Direction::Mo);
    ue.fail_voice_bearer(&mut net);
    call.report_by_rar(&mut net, FAILED_RESOURCES_ALLOCATION, &[1]);
    let later = net.finish();

    let redirect = json!({"action": "voice-fallback/redirect", "imsi": ue.imsi});
    assert!(replay(&later.pcap()).matching(redirect.clone()).is_empty());
    let restored = home.replay(&later);
    let frames = restored.one(redirect)["frames"].as_array().unwrap();
    assert!(frames.iter().all(|frame| (1..=later.frames.len() as u64).contains(&frame.as_u64().unwrap())));
    assert!(restored.stderr.contains("restored 1 subscriber as of 2026-01-01T09:00:0"), "{}", restored.stderr);
}

#[test]
fn an_association_that_gets_the_number_of_an_earlier_one_gets_none_of_its_ues() {
    let home = Home::new();
    home.replay(&attach());
    // The same UE ids between other nodes, on what is again the first association.
    let mut net = Network::new();
    net.wait(5);
    let mut stranger = net.subscriber();
    stranger.nodes = Network::elsewhere().subscriber().nodes;
    net.unseen(|net| stranger.attach(net, Attach::Plain));
    stranger.go_idle(&mut net);
    let records = home.replay(&net.finish());
    let messages = records.matching(json!({"type": "message", "protocol": "s1ap"}));
    assert!(!messages.is_empty() && messages.iter().all(|message| message["imsi"].is_null()), "{messages:#?}");
}

/// Never write the sample anew: it stands for the files that users have. Both files are synthetic, and tell of a VoLTE
/// phone that is connected, and a 5G device and an SMS-only meter that are idle.
#[test]
fn the_sample_of_version_1_opens_and_names_the_traffic_that_follows_it() {
    let sample = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/samples/snapshot-v1");
    let home = Home::with(SAMPLE);
    let records = replay_file(&sample.join("later.pcap"), &["--snapshot", home.path().to_str().unwrap()]);
    assert!(!records.stderr.contains("warning"), "{}", records.stderr);
    for protocol in ["s1ap", "ngap", "nas-eps", "nas-5gs", "gtpv2", "pfcp", "diameter", "sip"] {
        let mut messages = records.matching(json!({"type": "message", "protocol": protocol}));
        messages.retain(|message| !message["name"].as_str().unwrap().starts_with("Capabilities-Exchange"));
        assert!(!messages.is_empty() && messages.iter().all(|it| it["imsi"].is_string()), "{protocol}: {messages:#?}");
    }
    let phone = records.one(json!({"type": "subscriber", "imsi": "001010000000001", "cs_registered": true}));
    assert_eq!((&phone["ims_registered"], &phone["sessions"][1]["apn"]), (&json!(true), &json!("ims")));
    records.one(json!({"type": "subscriber", "imsi": "001010000000002", "registered": "5gs"}));
}

#[test]
fn it_is_for_the_owner_alone_and_holds_no_key() {
    let (mut net, home) = (Network::new(), Home::with(SAMPLE));
    fs::set_permissions(home.path(), fs::Permissions::from_mode(0o644)).unwrap();
    let mut ue = (0..9).map(|_| net.subscriber()).last().unwrap();
    ue.attach(&mut net, Attach::Plain);
    let capture = net.finish();
    home.replay(&capture);

    let holds = |bytes: &[u8], part: &[u8]| bytes.windows(part.len()).any(|window| window == part);
    let (saved, key) = (fs::read(home.path()).unwrap(), ue.key());
    assert!(holds(&saved, ue.imsi.as_bytes()) && holds(&capture.pcap(), &key));
    assert!(!key.windows(6).any(|part| holds(&saved, part)));
    assert_eq!(fs::metadata(home.path()).unwrap().permissions().mode() & 0o777, 0o600);
}

#[test]
fn each_damaged_one_is_set_aside_whole_and_nothing_of_it_is_used() {
    let home = Home::new();
    let mut flipped = SAMPLE.to_vec();
    flipped[SAMPLE.len() / 2] ^= 1;
    let damaged: [&[u8]; 4] = [&SAMPLE[..SAMPLE.len() - 1], &flipped, b"", b"a file of some other kind altogether"];
    for (content, name) in damaged.into_iter().zip(["damaged", "damaged.2", "damaged.3", "damaged.4"]) {
        fs::write(home.path(), content).unwrap();
        let (records, aside) = (home.replay(&attach()), home.path().with_extension(name));
        assert!(records.stderr.contains("warning") && records.stderr.contains(aside.to_str().unwrap()));
        assert_eq!((fs::read(aside).unwrap().as_slice(), &records.summary()["subscribers"]), (content, &json!(1)));
    }
    assert!(home.replay(&attach()).stderr.contains("restored 1 subscriber"));
}

#[test]
fn one_of_a_newer_version_is_refused_and_left_as_it_is() {
    let newer = [&SAMPLE[..VERSION_AT], &[2, 0, 0, 0], b"anything"].concat();
    let home = Home::with(&newer);
    assert!(refusal(&home.path(), &attach().pcap()).contains("version 2, and this coretap reads up to 1"));
    assert_eq!(fs::read(home.path()).unwrap(), newer);
}

#[test]
fn a_run_that_fails_or_sees_nothing_loses_nobody() {
    let home = Home::with(SAMPLE);
    refusal(&home.path(), b"not a capture");
    assert_eq!(fs::read(home.path()).unwrap(), SAMPLE);
    let [first, second] = [(); 2].map(|()| home.replay(&Capture::default()));
    assert!(first.stderr.contains("restored 3 subscribers"), "{}", first.stderr);
    assert_eq!((first.stderr, first.all), (second.stderr, second.all));
}

#[test]
fn a_place_that_cannot_hold_it_is_refused_before_the_analysis() {
    let (home, capture) = (Home::new(), attach().pcap());
    assert!(refusal(&home.path().join("missing"), &capture).contains("cannot write in its folder"));
    assert!(refusal(home.0.path(), &capture).contains("not a regular file"));
    let other_agent = File::create(home.path().with_extension("lock")).unwrap();
    other_agent.lock().unwrap();
    assert!(refusal(&home.path(), &capture).contains("another coretap is using it"));
}

#[test]
fn a_link_is_followed_and_the_draft_of_a_killed_agent_is_removed() {
    let (home, volume) = (Home::new(), Home::with(SAMPLE));
    symlink(volume.path(), home.path()).unwrap();
    fs::write(volume.path().with_extension("new"), &SAMPLE[..100]).unwrap();
    home.replay(&attach());
    assert!(home.path().is_symlink() && !volume.path().with_extension("new").exists());
    assert_ne!(fs::read(volume.path()).unwrap(), SAMPLE);
}
