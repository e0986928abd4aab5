//! Whatever becomes of the agent, traffic and other programs are left alone.

use aya::programs::{Xdp, XdpMode};
use coretap_ebpf_shared::Counter;
use coretap_synth::wire;

use crate::support::traffic::{DIAMETER, connect, echo_frame, noise, transfer};
use crate::support::{Agent, FAR, Link, NEAR, coretap};

/// Signalling and other frames in both directions, compared byte for byte; then more of a signalling connection than
/// the smallest ring holds.
fn assert_traffic_passes(link: &Link) {
    for (from, to, source, destination) in [(&link.near, &link.far, NEAR, FAR), (&link.far, &link.near, FAR, NEAR)] {
        let (sender, receiver) = (from.port("eth0"), to.port("eth0"));
        for number in 0..20 {
            let other = wire::udp((source, 40_000).into(), (destination, 40_002).into(), &noise(1, number * 70));
            for frame in [echo_frame(source, destination, number), other] {
                sender.send(&frame);
                // Skips what the hosts say themselves, from their real MAC addresses.
                let received = std::iter::repeat_with(|| receiver.receive()).find(|it| it[..12] == frame[..12]);
                assert_eq!(received, Some(frame));
            }
        }
    }
    let ([near, far], data) = (connect(link, DIAMETER), [noise(2, 200_000)]);
    transfer(&near, &far, &data);
    transfer(&far, &near, &data);
}

fn traffic_survives_the_agent(mode: &str, announced: &str) {
    let link = Link::new();
    let agent = Agent::start(&link.near, &format!("-i eth0 --attach {mode} --ring-size 128KiB"));
    assert!(agent.log().contains(&format!("capturing on eth0: {announced}")), "{}", agent.log());
    assert_traffic_passes(&link);
    agent.pause();
    assert_traffic_passes(&link);
    assert!(agent.count(Counter::Dropped) > 0, "the ring should be full");
    agent.kill();
    assert_traffic_passes(&link);
    assert!(!link.near.ip("link show eth0").contains("xdp"));
}

#[test]
fn with_driver_xdp_traffic_arrives_intact_while_the_agent_runs_is_stopped_and_is_killed() {
    needs_root!();
    traffic_survives_the_agent("auto", "driver XDP in, TC");
}

#[test]
fn with_generic_xdp_traffic_arrives_intact_while_the_agent_runs_is_stopped_and_is_killed() {
    needs_root!();
    traffic_survives_the_agent("generic", "generic XDP in, TC");
}

#[test]
fn with_tc_traffic_arrives_intact_while_the_agent_runs_is_stopped_and_is_killed() {
    needs_root!();
    traffic_survives_the_agent("tc", "TC");
}

#[test]
fn another_xdp_program_stays_attached() {
    needs_root!();
    for mode in [XdpMode::Driver, XdpMode::Skb] {
        let link = Link::new();
        let mut object = aya::Ebpf::load(aya::include_bytes_aligned!("../../agent-ebpf/object/coretap.o")).unwrap();
        let other: &mut Xdp = object.program_mut("empty_xdp").unwrap().try_into().unwrap();
        other.load().unwrap();
        link.near.enter(|| other.attach("eth0", mode).unwrap());
        let attached = format!("prog/xdp id {} ", other.info().unwrap().id());

        let agent = Agent::start(&link.near, "-i eth0");
        assert!(agent.log().contains("another XDP program is attached"), "{}", agent.log());
        assert!(link.near.ip("link show eth0").contains(&attached));
        link.far.port("eth0").send(&echo_frame(FAR, NEAR, 1));
        agent.wait_for_messages(1);
        agent.stop();

        let forced = link.near.enter(|| coretap().args(["run", "-i", "eth0", "--attach", "driver"]).output().unwrap());
        crate::errors::assert_one_line(&forced, 1, &["another XDP program is attached", "--attach tc"]);
        assert!(link.near.ip("link show eth0").contains(&attached));
    }
}

/// Only kernels without TCX ever show one.
fn our_filters(link: &Link) -> usize {
    link.near.tc("filter show dev eth0 ingress\nfilter show dev eth0 egress").matches("handle 0xc07e").count()
}

#[test]
fn a_restart_removes_what_a_killed_agent_left_but_not_what_a_running_one_uses() {
    needs_root!();
    let link = Link::new();
    let start = || Agent::start(&link.near, "-i eth0 --attach tc");
    let (killed, running) = (start(), start());
    let each = if running.log().contains("clsact") { 2 } else { 0 };
    killed.kill();
    assert_eq!(our_filters(&link), 2 * each);

    let restarted = start();
    assert_eq!(restarted.log().matches("removed a filter").count(), each);
    assert_eq!(our_filters(&link), 2 * each);

    // The first program hands each frame on to the second.
    link.far.port("eth0").send(&echo_frame(FAR, NEAR, 1));
    link.near.port("eth0").send(&echo_frame(NEAR, FAR, 2));
    for agent in [running, restarted] {
        agent.wait_for_messages(2);
        assert_eq!(agent.stop().summary()["frames"], 2);
    }
    assert_eq!(our_filters(&link), 0);
}
