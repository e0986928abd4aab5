//! The QFI watch.

use std::collections::BTreeMap;

use coretap_ebpf_shared::Counter;
use coretap_synth::wire;
use coretap_synth::wrap::{self, Tunnel};

use crate::support::traffic::{noise, sip};
use crate::support::{Agent, FAR, Link, NEAR, coretap, wait_until};

/// The packets of each flow, summed over the agent's readings.
fn flows(log: &str) -> BTreeMap<&str, u64> {
    let mut flows = BTreeMap::new();
    for (flow, packets) in log.lines().filter_map(|line| line.strip_prefix("coretap: QFI ")?.rsplit_once(": ")) {
        *flows.entry(flow).or_default() += packets.trim_end_matches(" packets").parse::<u64>().unwrap();
    }
    flows
}

fn start(link: &Link, flags: &str) -> Agent {
    for tunnel in [Tunnel::over_ipv4(), Tunnel::over_ipv6()] {
        link.far.own([tunnel.src]);
        link.near.own([tunnel.dst]);
    }
    Agent::start_as(coretap().env("CORETAP_LOG", "debug"), &link.near, flags)
}

#[test]
fn packets_are_counted_for_each_tunnel_qfi_and_direction_and_not_shipped() {
    needs_root!();
    let link = Link::new();
    let agent = start(&link, "-i eth0 --watch-qfi");
    let (near, far) = (link.near.port("eth0"), link.far.port("eth0"));
    let (v4, v6) = (Tunnel::over_ipv4(), Tunnel::over_ipv6());
    let voice = wire::udp((FAR, 40_000).into(), (NEAR, 40_002).into(), &noise(1, 160));
    let request = wire::udp((FAR, 40_000).into(), (NEAR, 6101).into(), &sip(1, 0));

    // The count starts again from nothing once it has been read.
    (0..30).for_each(|_| far.send(&v4.gtp_u_of_flow(&voice, 7, 1, true)));
    wait_until("the flow is read", || flows(&agent.log()).values().sum::<u64>() == 30);
    agent.pause();
    (0..5).for_each(|_| far.send(&v4.gtp_u_of_flow(&voice, 7, 1, true)));

    let others = [
        v4.gtp_u_of_flow(&voice, 7, 63, true),
        v4.gtp_u_of_flow(&voice, 7, 1, false),
        v6.gtp_u_of_flow(&voice, 0xdead_beef, 9, true),
        v6.vxlan(&v4.gtp_u_of_flow(&voice, 8, 2, true), 4789),
        wrap::fragment(&v4.gtp_u_of_flow(&voice, 9, 3, true), 1, 0..96),
        v4.gtp_u(&v4.gtp_u_of_flow(&voice, 10, 4, true), 11),
        v4.gtp_u_of_flow(&request, 12, 5, true),
    ];
    others.iter().for_each(|frame| near.send(frame));
    agent.wait_for(Counter::Seen, 35 + others.len());

    let report = agent.stop();
    let expected = [
        ("1 downlink to 198.51.100.2 TEID 7", 35),
        ("63 downlink to 198.51.100.2 TEID 7", 1),
        ("1 uplink to 198.51.100.2 TEID 7", 1),
        ("9 downlink to 2001:db8:ffff::2 TEID 3735928559", 1),
        ("2 downlink to 198.51.100.2 TEID 8", 1),
        ("3 downlink to 198.51.100.2 TEID 9", 1),
        ("5 downlink to 198.51.100.2 TEID 12", 1),
    ];
    assert_eq!(flows(&report.log), expected.into());
    assert_eq!([&report.summary()["frames"], &report.summary()["messages"]["sip"]], [1, 1]);
}

#[test]
fn nothing_is_counted_unless_the_watch_is_asked_for() {
    needs_root!();
    let link = Link::new();
    let agent = start(&link, "-i eth0 --attach tc");
    let voice = wire::udp((FAR, 40_000).into(), (NEAR, 40_002).into(), &noise(1, 160));
    link.near.port("eth0").send(&Tunnel::over_ipv4().gtp_u_of_flow(&voice, 7, 1, true));
    let report = agent.stop();
    assert_eq!(report.summary()["kernel"]["seen"], 1);
    assert_eq!(flows(&report.log), [].into());
}
