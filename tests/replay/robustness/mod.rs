//! The whole program on traffic that is cut up anew, or damaged.
//!
//! The variations come from fixed seeds. `CORETAP_SEEDS=50` draws more of them.

mod recut;

use std::time::Duration;

use coretap_synth::wrap::link_type::ETHERNET;
use coretap_synth::wrap::{Order, PcapNg};
use coretap_synth::{Bytes, Capture, Frame, bystanders, scenarios};
use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};
use serde_json::{Value, json};

use self::recut::Recutter;
use crate::support::{Records, coretap, replay, temporary};

fn seeds(usual: u8) -> impl Iterator<Item = (u8, TestRng)> {
    let count = std::env::var("CORETAP_SEEDS").map_or(usual, |seeds| seeds.parse().unwrap());
    (0..count).map(|seed| (seed, TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32])))
}

/// The records of some types, less what depends on the numbers of frames.
fn unnumbered(records: &Records, types: &[&str]) -> Vec<Value> {
    let mut kept: Vec<_> =
        records.all.iter().filter(|it| types.iter().any(|kind| it["type"] == *kind)).cloned().collect();
    for record in kept.iter_mut().filter_map(Value::as_object_mut) {
        record.retain(|key, _| !matches!(key.as_str(), "frame" | "frames" | "first_frame" | "last_frame" | "text"));
    }
    kept
}

#[track_caller]
fn assert_same(seed: u8, found: &[Value], expected: &[Value]) {
    if let Some((found, expected)) = found.iter().zip(expected).find(|(found, expected)| found != expected) {
        panic!("seed {seed}:\n   found {found}\nexpected {expected}");
    }
    assert_eq!(found.len(), expected.len(), "seed {seed}");
}

/// Every protocol and every engine. Neighbouring frames share a time, so that bundling them changes none.
fn traffic() -> Capture {
    let mut capture = scenarios::demo();
    for frame in &mut capture.frames {
        frame.time = Duration::from_millis(frame.time.as_millis() as u64 / 20 * 20);
    }
    capture
}

#[test]
fn any_segmenting_fragmenting_and_bundling_gives_the_same_records() {
    const TYPES: [&str; 4] = ["message", "subscriber", "finding", "action"];
    let capture = traffic();
    let expected = replay(&capture.pcap());
    assert_eq!(expected.summary()["messages"].as_object().unwrap().len(), 10, "a protocol is missing");
    for (seed, rng) in seeds(4) {
        let found = replay(&Recutter::new(rng, false).recut(&capture).pcap());
        assert_same(seed, &unnumbered(&found, &TYPES), &unnumbered(&expected, &TYPES));
        assert_eq!(found.summary()["undecoded"], expected.summary()["undecoded"], "seed {seed}");
    }
}

#[test]
fn pieces_that_come_out_of_order_or_twice_give_the_same_messages() {
    let capture = traffic();
    let messages = |capture: &Capture| unnumbered(&replay(&capture.pcap()), &["message"]);
    let expected = messages(&capture);
    for (seed, rng) in seeds(4) {
        assert_same(seed, &messages(&Recutter::new(rng, true).recut(&capture)), &expected);
    }
}

/// Most changes fall behind the headers, where they reach the decoders and engines.
fn damage(frame: &mut Bytes, donor: &[u8], rng: &mut TestRng) {
    const HEADERS: usize = 54;
    let first = if rng.random_ratio(1, 8) || frame.len() <= HEADERS { 0 } else { HEADERS };
    let (at, from) = (rng.random_range(first..frame.len()), rng.random_range(0..donor.len()));
    match rng.random_range(0..12) {
        0 => frame.truncate(at + 1),
        1 | 2 => {
            frame[at..].iter_mut().zip(&donor[from..]).take(rng.random_range(1..40)).for_each(|(to, from)| *to = *from)
        }
        3 | 4 => frame[at] = [0, 1, 0x7f, 0x80, 0xff][rng.random_range(0..5)],
        5 | 6 => frame[at] = rng.random(),
        _ => frame[at] ^= 1 << rng.random_range(0..8),
    }
}

fn damaged(capture: &Capture, rng: &mut TestRng) -> Vec<Frame> {
    let mut frames = capture.frames.clone();
    for _ in 0..rng.random_range(1..=frames.len().div_ceil(2)) {
        let [one, other] = [(); 2].map(|()| rng.random_range(0..frames.len()));
        match rng.random_range(0..40) {
            0 => frames.swap(one, other),
            1 => frames.insert(one, frames[other].clone()),
            _ => damage(&mut frames[one].bytes, &capture.frames[other % capture.frames.len()].bytes, rng),
        }
    }
    frames
}

#[test]
fn damaged_scenarios_stop_nothing_and_blind_nothing_that_follows() {
    const EVERYTHING: [&str; 5] =
        ["replay", "--decipher", "--watch-qfi", "--emit", "message,subscriber,finding,action,summary"];
    let (all, healthy) = (scenarios::all(), bystanders(0));
    let expected = replay(&healthy.pcap()).of_type("message").len();
    for (seed, mut rng) in seeds(1) {
        for scenario in &all {
            let mut frames = damaged(&scenario.capture, &mut rng);
            let (end, count) = (frames.iter().map(|frame| frame.time).max().unwrap(), frames.len() as u64);
            // By then every deadline has passed, and all that was incomplete has been given up.
            let later = end + Duration::from_secs(300) - healthy.frames[0].time;
            frames.extend(healthy.frames.iter().map(|frame| Frame { time: frame.time + later, ..frame.clone() }));
            let capture = temporary(Capture { frames }.pcap());
            let config = temporary(scenario.config.as_deref().unwrap_or_default());

            let as_json = rng.random_ratio(3, 4);
            let mut command = coretap();
            command.args(EVERYTHING).args(as_json.then_some("--json")).arg("--config");
            let output = command.args([config.path(), capture.path()]).output().unwrap();
            let case = format!("seed {seed}, {}/{}", scenario.engine, scenario.name);
            assert!(output.status.success(), "{case}: {}", String::from_utf8_lossy(&output.stderr));
            let text = String::from_utf8_lossy(&output.stdout);
            assert!(!text.contains(|c: char| c.is_control() && c != '\n'), "{case}: a control character was written");
            if as_json {
                let records = Records::of(output);
                let after = records.of_type("message").into_iter().filter(|it| it["frame"].as_u64() > Some(count));
                assert_eq!(after.count(), expected, "{case}");
            }
        }
    }
}

#[test]
fn drop_counts_that_overflow_stay_at_the_largest() {
    let mut file = PcapNg::new(Order::Little);
    file.interface(ETHERNET, &[]);
    for ticks in 0..2 {
        file.packet(0, ticks, &[0; 14], &[(PcapNg::EPB_DROPCOUNT, &(u64::MAX - 1).to_le_bytes())]);
    }
    assert_eq!(replay(&file.bytes).summary()["dropped"], json!(u64::MAX));
}
