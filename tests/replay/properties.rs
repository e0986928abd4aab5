//! What a capture lacks never raises an alert, and what it has too much of changes no decision.
//!
//! Every scenario is tried, with variations drawn from fixed seeds. `CORETAP_SEEDS=50` draws more of them.

use std::collections::BTreeSet;
use std::time::Duration;

use coretap_synth::wire::ETHERNET_HEADER;
use coretap_synth::{Capture, Frame, Scenario, bystanders, scenarios};
use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};
use serde_json::Value;

use crate::support::{Records, coretap, temporary};

#[test]
fn loss_that_shows_raises_no_alert_in_a_healthy_capture() {
    for_each_healthy(|scenario, rng| {
        let frames = &scenario.capture.frames;
        let candidates: Vec<_> = (0..frames.len()).filter(|&at| loss_would_show(frames, at)).collect();
        let lost: BTreeSet<_> =
            (0..rng.random_range(1..=3)).map(|_| candidates[rng.random_range(0..candidates.len())]).collect();
        let kept = frames.iter().enumerate().filter(|(at, _)| !lost.contains(at));
        let numbers: Vec<_> = lost.iter().map(|at| at + 1).collect();
        (format!("without frames {numbers:?}"), Capture { frames: kept.map(|(_, frame)| frame.clone()).collect() })
    });
}

#[test]
fn an_untapped_interface_raises_no_alert_in_a_healthy_capture() {
    for_each_healthy(|scenario, rng| {
        let all = Vec::from_iter(BTreeSet::from_iter(scenario.capture.frames.iter().map(|frame| frame.interface)));
        let untapped = all[rng.random_range(0..all.len())];
        (format!("without {untapped:?}"), scenario.capture.without(untapped))
    });
}

#[test]
fn a_tap_on_one_direction_raises_no_alert_in_a_healthy_capture() {
    for_each_healthy(|scenario, rng| {
        let frames = &scenario.capture.frames;
        let sample = &frames[rng.random_range(0..frames.len())];
        let kept = frames.iter().filter(|frame| addresses(frame) != addresses(sample));
        (format!("without {:?}", addresses(sample)), Capture { frames: kept.cloned().collect() })
    });
}

#[test]
fn a_capture_that_begins_late_raises_no_alert_in_a_healthy_one() {
    for_each_healthy(|scenario, rng| {
        let frames = &scenario.capture.frames;
        let missed = rng.random_range(1..frames.len());
        (format!("from frame {}", missed + 1), Capture { frames: frames[missed..].into() })
    });
}

#[test]
fn a_capture_that_begins_between_a_setup_and_its_answer_has_the_whole_table() {
    let scenario = scenarios::of("network-selection").into_iter().find(|it| it.name == "dcn-suboptimal").unwrap();
    let late = Capture { frames: scenario.capture.frames[5..].into() };
    assert_eq!(decisions(&scenario, &late), decisions(&scenario, &scenario.capture));
}

#[test]
fn a_lost_guti_does_not_make_a_ue_seem_never_to_have_been_told() {
    let scenario = scenarios::of("qos-sync").into_iter().find(|it| it.name == "told-by-tau-accept").unwrap();
    let mut capture = scenario.capture.clone();
    let whole = crate::support::replay(&capture.pcap());
    let accept = &whole.one(serde_json::json!({"name": "Attach Accept"}))["frame"];
    capture.frames.remove(accept.as_u64().unwrap() as usize - 1);
    assert_eq!(replay(&scenario, &capture).alerts(), Vec::<&Value>::new());
}

#[test]
fn other_subscribers_change_no_decision() {
    for scenario in scenarios::all() {
        let frames = &scenario.capture.frames;
        let (start, end) = (frames[0].time, frames[frames.len() - 1].time);
        // They must not make the capture longer, since more deadlines would then pass.
        let mut strangers = bystanders((end - start).as_secs().min(6) as u32);
        strangers.frames.retain(|frame| frame.time <= end);
        let theirs: BTreeSet<_> = strangers.frames.iter().filter_map(|frame| frame.imsi.as_deref()).collect();

        let mut mixed = decisions(&scenario, &scenario.capture.merged(&strangers));
        mixed.retain(|decision| !decision["imsi"].as_str().is_some_and(|imsi| theirs.contains(imsi)));
        assert_eq!(mixed, decisions(&scenario, &scenario.capture), "{}", name(&scenario));
    }
}

#[test]
fn frames_captured_twice_change_no_decision() {
    let mut rng = seeded(0);
    for scenario in scenarios::all() {
        let doubled = scenario.capture.frames.iter().filter(|_| rng.random_ratio(3, 4));
        let later = |frame: &Frame| Frame { time: frame.time + Duration::from_micros(15), ..frame.clone() };
        let capture = scenario.capture.merged(&Capture { frames: doubled.map(later).collect() });
        assert_eq!(decisions(&scenario, &capture), decisions(&scenario, &scenario.capture), "{}", name(&scenario));
    }
}

/// Damages each scenario that has no alert, and expects none still.
fn for_each_healthy(damage: impl Fn(&Scenario, &mut TestRng) -> (String, Capture)) {
    let seeds = std::env::var("CORETAP_SEEDS").map_or(2, |seeds| seeds.parse().unwrap());
    let mut healthy = scenarios::all();
    // It has already lost datagrams without a trace, which only its other interfaces make up for.
    healthy.retain(|scenario| scenario.name != "healthy-answers-lost");
    healthy.retain(|scenario| replay(scenario, &scenario.capture).alerts().is_empty());
    assert!(healthy.len() > 30, "only {} scenarios are healthy", healthy.len());

    let mut cries = BTreeSet::new();
    for seed in 0..seeds {
        let mut rng = seeded(seed);
        for scenario in &healthy {
            let (what, capture) = damage(scenario, &mut rng);
            for alert in replay(scenario, &capture).alerts() {
                cries.insert(format!("{} {what}: {} {}", name(scenario), alert["rule"], alert["text"]));
            }
        }
    }
    assert!(cries.is_empty(), "{}", Vec::from_iter(cries).join("\n"));
}

/// SCTP and TCP number what they send, so a hole shows between two frames that go the same way.
fn loss_would_show(frames: &[Frame], at: usize) -> bool {
    const TCP: u8 = 6;
    const SCTP: u8 = 132;
    let lost = &frames[at];
    let same_way = |frame: &Frame| frame.interface == lost.interface && addresses(frame) == addresses(lost);
    lost.imsi.is_some()
        && matches!(lost.bytes[ETHERNET_HEADER..], [0x45, _, _, _, _, _, _, _, _, TCP | SCTP, ..])
        && frames[..at].iter().any(same_way)
        && frames[at + 1..].iter().any(same_way)
}

/// The source and destination, of IPv4.
fn addresses(frame: &Frame) -> &[u8] {
    &frame.bytes[ETHERNET_HEADER + 12..][..8]
}

/// Findings and actions, less what depends on the numbers of frames.
fn decisions(scenario: &Scenario, capture: &Capture) -> Vec<Value> {
    let mut records = replay(scenario, capture).all;
    for record in records.iter_mut().filter_map(Value::as_object_mut) {
        record.retain(|key, _| !matches!(key.as_str(), "frames" | "text"));
    }
    records
}

fn replay(scenario: &Scenario, capture: &Capture) -> Records {
    let (capture, config) = (temporary(capture.pcap()), temporary(scenario.config.as_deref().unwrap_or_default()));
    let mut command = coretap();
    command.args(["replay", "--json", "--emit", "finding,action", "--config"]).args([config.path(), capture.path()]);
    Records::of(command.output().unwrap())
}

fn seeded(seed: u8) -> TestRng {
    TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32])
}

fn name(scenario: &Scenario) -> String {
    format!("{}/{}", scenario.engine, scenario.name)
}
