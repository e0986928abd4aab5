//! Which frames the kernel ships.

mod against_replay;
mod table;

use coretap_ebpf_shared::Counter;
use coretap_synth::wrap::Tunnel;
use coretap_synth::{Bytes, wire};

use self::table::{Case, Fate};
use crate::support::traffic::{echo, echo_frame, noise};
use crate::support::{Agent, FAR, Host, Link, NEAR};

fn link() -> Link {
    let link = Link::with_mtu(9000);
    for tunnel in [Tunnel::over_ipv4(), Tunnel::over_ipv6(), table::IPV6_HOSTS] {
        link.far.own([tunnel.src]);
        link.near.own([tunnel.dst]);
    }
    link
}

/// The kernel may take a frame's outer VLAN tags off before a hook sees it.
fn untagged(frame: &[u8]) -> Bytes {
    let mut frame = frame.to_vec();
    while matches!(frame[12..14], [0x81, 0x00] | [0x88, 0xa8]) {
        frame.drain(12..16);
    }
    frame
}

/// Sends each case and then a marker, so that what the ring holds before the marker is what the case shipped.
fn assert_fates(link: &Link, flags: &str, sender: &Host, cases: &[Case]) {
    let agent = Agent::start(&link.near, flags);
    let (mut ring, port, marker) = (agent.take_ring(), sender.port("eth0"), echo_frame(FAR, NEAR, 0xff_ffff));
    let mut wrong = Vec::new();
    for case in cases {
        case.frames.iter().chain([&marker]).for_each(|frame| port.send(frame));
        let shipped: Vec<_> =
            std::iter::repeat_with(|| untagged(&ring.next())).take_while(|it| *it != marker).collect();
        let expected = case.frames.iter().filter(|_| case.fate == Fate::Shipped).map(|frame| untagged(frame));
        if shipped != expected.collect::<Vec<_>>() {
            wrong.push(format!("{}: {} of {} frames shipped", case.name, shipped.len(), case.frames.len()));
        }
    }
    assert!(wrong.is_empty(), "{} of {} cases are wrong:\n{}", wrong.len(), cases.len(), wrong.join("\n"));
}

#[test]
fn xdp_ships_signalling_and_nothing_else() {
    needs_root!();
    let link = link();
    assert_fates(&link, "-i eth0 --attach driver", &link.far, &table::cases());
}

#[test]
fn generic_xdp_ships_signalling_and_nothing_else() {
    needs_root!();
    let link = link();
    assert_fates(&link, "-i eth0 --attach generic", &link.far, &table::cases());
}

#[test]
fn tc_ships_arriving_signalling_and_nothing_else() {
    needs_root!();
    let link = link();
    assert_fates(&link, "-i eth0 --attach tc", &link.far, &table::cases());
}

#[test]
fn tc_ships_leaving_signalling_and_nothing_else_with_the_qfi_watch_on() {
    needs_root!();
    let link = link();
    assert_fates(&link, "-i eth0 --attach tc --watch-qfi", &link.near, &table::cases());
}

#[test]
fn configured_ports_replace_the_default_ones() {
    needs_root!();
    let config = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&config, "[ports]\npfcp = [\"9000-9001\", 65535]\ngtp_u = [2153]\n").unwrap();
    let to = |port| wire::udp((FAR, 40_000).into(), (NEAR, port).into(), &echo(1));
    let tunnelled = |port| Tunnel::over_ipv4().gtp_u_on(port, &to(5060), 1);
    let cases = [
        Case::new("new ports", Fate::Shipped, [to(9000), to(9001), to(65535), tunnelled(2153)]),
        Case::new("old ports", Fate::Ignored, [to(8805), to(8999), to(9002), tunnelled(2152)]),
    ];
    let link = link();
    assert_fates(&link, &format!("-i eth0 --attach tc --config {}", config.path().display()), &link.far, &cases);
}

#[test]
fn encrypted_esp_is_counted_and_the_user_is_told() {
    needs_root!();
    let link = link();
    let agent = Agent::start(&link.near, "-i eth0 --attach tc");
    let port = link.near.port("eth0");
    (0..100).for_each(|seed| port.send(&wire::ip(NEAR.into(), FAR.into(), 50, &noise(seed, 400))));
    let report = agent.stop();
    assert_eq!(report.summary()["frames"], 0);
    assert!(report.log.contains("encrypted ESP packets, not captured: 100"), "{}", report.log);
}

#[test]
fn cut_and_damaged_frames_are_all_accounted_for() {
    needs_root!();
    let link = link();
    let agent = Agent::start(&link.near, "-i eth0");
    let (port, mut sent) = (link.far.port("eth0"), 0);
    for (seed, mut frame) in table::cases().into_iter().flat_map(|case| case.frames).enumerate() {
        // The outer addresses stay as they are.
        let [place, value, length] = noise(seed as u64, 3).try_into().unwrap();
        if let Some(byte) = frame.get_mut(62 + usize::from(place) % 100) {
            *byte = value;
        }
        frame.truncate(62 + usize::from(length));
        port.send(&frame);
        sent += 1;
    }
    agent.wait_for(Counter::Seen, sent);
    let report = agent.stop();
    let summary = report.summary();
    assert_eq!([&summary["kernel"]["seen"], &summary["dropped"]], [sent, 0]);
    assert_eq!(summary["frames"], summary["kernel"]["matched"]);
}
