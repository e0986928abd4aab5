//! Each frame counts once: as delivered, or as dropped.

use std::net::UdpSocket;

use coretap_ebpf_shared::Counter;
use coretap_synth::wire;
use serde_json::json;

use crate::support::traffic::{GTP_C, echo, echo_frame, noise};
use crate::support::{Agent, FAR, Host, Link, NEAR};

#[test]
fn both_directions_are_numbered_from_one_and_carry_the_time_of_capture() {
    needs_root!();
    let link = Link::new();
    let agent = Agent::start(&link.near, "-i eth0 -i eth0");
    let (near, far) = (link.near.port("eth0"), link.far.port("eth0"));

    // The agent cannot read a clock while it is stopped, so the time must be the kernel's.
    agent.pause();
    let before = jiff::Timestamp::now();
    far.send(&wire::udp((FAR, 40_000).into(), (NEAR, 40_002).into(), &noise(1, 100)));
    far.send(&echo_frame(FAR, NEAR, 1));
    agent.wait_for(Counter::Matched, 1);
    near.send(&echo_frame(NEAR, FAR, 2));
    let after = jiff::Timestamp::now();
    let slack = jiff::SignedDuration::from_millis(2);
    crate::support::wait_until("the slack has passed", || jiff::Timestamp::now() > after + slack);

    let report = agent.stop_with(libc::SIGINT);
    let messages = report.of_type("message");
    let seen: Vec<_> = messages.iter().map(|message| json!([message["frame"], message["src"]])).collect();
    assert_eq!(seen, [json!([1, "192.0.2.2:2123"]), json!([2, "192.0.2.1:2123"])]);
    for message in messages {
        let time: jiff::Timestamp = message["time"].as_str().unwrap().parse().unwrap();
        assert!((before - slack..=after + slack).contains(&time), "{time} is not between {before} and {after}");
    }
    assert_eq!(report.summary()["kernel"], json!({"seen": 3, "matched": 2, "dropped": 0}));
    assert_eq!(report.log.matches("capturing on").count(), 1);
}

#[test]
fn loopback_counts_each_message_once() {
    needs_root!();
    const SENT: usize = 50;
    let host = Host::new();
    let agent = Agent::start(&host, "-i lo");
    let bind = |address: &str| host.enter(|| UdpSocket::bind((address, GTP_C)).unwrap());
    let (mme, sgw) = (bind("127.0.0.2"), bind("127.0.0.3"));
    for sequence in 0..SENT {
        mme.send_to(&echo(sequence), sgw.local_addr().unwrap()).unwrap();
    }
    agent.wait_for_messages(SENT);

    // The frames show it: the pipeline would hide a double from the messages.
    let report = agent.stop();
    assert_eq!(report.of_type("message").len(), SENT);
    assert_eq!(report.summary()["frames"], SENT);
    assert_eq!(report.summary()["kernel"], json!({"seen": SENT, "matched": SENT, "dropped": 0}));
}

#[test]
fn an_agent_that_polls_delivers_frames_as_they_come_and_stops_when_told() {
    needs_root!();
    let link = Link::new();
    let agent = Agent::start(&link.near, "-i eth0 --busy-poll");
    let far = link.far.port("eth0");
    for sequence in 1..=3 {
        far.send(&echo_frame(FAR, NEAR, sequence));
        agent.wait_for_messages(sequence);
    }
    assert_eq!(agent.stop().summary()["kernel"], json!({"seen": 3, "matched": 3, "dropped": 0}));
}

#[test]
fn a_full_ring_is_counted_exactly_and_capture_goes_on() {
    needs_root!();
    const FLOOD: usize = 3000;
    let link = Link::new();
    let agent = Agent::start(&link.near, "-i eth0 --ring-size 128KiB");
    let (near, far) = (link.near.port("eth0"), link.far.port("eth0"));

    agent.pause();
    for sequence in (0..FLOOD).step_by(2) {
        far.send(&echo_frame(FAR, NEAR, sequence));
        near.send(&echo_frame(NEAR, FAR, sequence + 1));
    }
    agent.wait_for(Counter::Matched, FLOOD);
    agent.resume();
    agent.wait_for_messages(FLOOD - agent.count(Counter::Dropped) as usize);
    near.send(&echo_frame(NEAR, FAR, FLOOD));

    let report = agent.stop();
    let (summary, sent) = (report.summary(), FLOOD as u64 + 1);
    let (delivered, dropped) = (summary["frames"].as_u64().unwrap(), summary["dropped"].as_u64().unwrap());
    assert!(delivered > 500 && dropped > 500, "{summary}");
    assert_eq!(delivered + dropped, sent);
    assert_eq!(summary["kernel"], json!({"seen": sent, "matched": sent, "dropped": dropped}));
    assert_eq!(report.of_type("message").len() as u64, delivered);
    assert_eq!(report.log.matches("--ring-size").count(), 1, "{}", report.log);
}

#[test]
fn a_backlog_of_several_batches_is_drained_at_the_end() {
    needs_root!();
    const SENT: usize = 2500;
    let link = Link::new();
    let agent = Agent::start(&link.near, "-i eth0 --attach tc");
    let near = link.near.port("eth0");
    agent.pause();
    (0..SENT).for_each(|sequence| near.send(&echo_frame(NEAR, FAR, sequence)));
    let report = agent.stop();
    assert_eq!([&report.summary()["frames"], &report.summary()["dropped"]], [SENT, 0]);
}
