//! Jumbo frames, offloads, and interfaces that are not plain Ethernet.

use std::fs::File;
use std::io::Write;
use std::net::UdpSocket;

use coretap_ebpf_shared::Counter;
use coretap_synth::{wire, wrap};

use crate::support::traffic::{GTP_C, connect, echo, echo_frame, noise, sip, transfer};
use crate::support::{Agent, FAR, Host, Link, NEAR, coretap, sys, wait_until};

const UDP_PAYLOAD: usize = 14 + 20 + 8;

#[test]
fn frames_of_every_size_up_to_a_jumbo_mtu_are_shipped_whole_by_driver_xdp() {
    needs_root!();
    let link = Link::with_mtu(9000);
    let agent = Agent::start(&link.near, "-i eth0");
    assert!(agent.log().contains("driver XDP"), "{}", agent.log());
    let mut ring = agent.take_ring();
    for (port, from, to) in [(link.far.port("eth0"), FAR, NEAR), (link.near.port("eth0"), NEAR, FAR)] {
        // Each side of each size of record.
        for length in [42, 128, 129, 256, 257, 512, 513, 1024, 1025, 1600, 1601, 4096, 4097, 9014] {
            let frame = wire::udp((from, GTP_C).into(), (to, GTP_C).into(), &noise(1, length - UDP_PAYLOAD));
            port.send(&frame);
            assert!(ring.next() == frame, "a frame of {length} bytes from {from}");
        }
    }
}

#[test]
fn an_offload_bundle_of_64_kib_is_shipped_whole() {
    needs_root!();
    let link = Link::new();
    let agent = Agent::start(&link.near, "-i eth0 -i lo --ring-size 128KiB");
    let mut ring = agent.take_ring();
    let socket = link.near.enter(|| UdpSocket::bind((NEAR, GTP_C)).unwrap());
    let _listener = link.far.enter(|| UdpSocket::bind((FAR, GTP_C)).unwrap());

    // One datagram, as large as IPv4 allows, to this host itself.
    let data = noise(1, 65_507);
    socket.send_to(&data, (NEAR, GTP_C)).unwrap();
    assert!(ring.next()[UDP_PAYLOAD..] == data);

    sys::set_option(&socket, libc::SOL_UDP, libc::UDP_SEGMENT, 1400);
    for length in [9300, 12_000, 30_000, 65_000] {
        socket.send_to(&data[..length], (FAR, GTP_C)).unwrap();
        assert!(ring.next()[UDP_PAYLOAD..] == data[..length], "a bundle of {length} bytes");
    }
}

/// The payload of a socket's own segments lies outside their first buffer.
#[test]
fn sip_over_a_real_connection_on_a_negotiated_port_gives_every_message() {
    needs_root!();
    const EACH_WAY: usize = 20;
    let link = Link::new();
    let agent = Agent::start(&link.near, "-i eth0");
    let [near, far] = connect(&link, 6101);
    let messages: Vec<_> = (0..2 * EACH_WAY).map(|sequence| sip(sequence, 5000)).collect();
    transfer(&near, &far, &messages[..EACH_WAY]);
    transfer(&far, &near, &messages[EACH_WAY..]);
    agent.wait_for_messages(2 * EACH_WAY);

    let matched = agent.count(Counter::Matched);
    let [bulk_near, bulk_far] = connect(&link, 6102);
    transfer(&bulk_near, &bulk_far, &[noise(1, 1_000_000)]);
    transfer(&bulk_far, &bulk_near, &[noise(2, 1_000_000)]);
    let report = agent.stop();
    assert_eq!(report.summary()["messages"]["sip"], 2 * EACH_WAY);
    // A late acknowledgement or two on the first connection may follow, but not the hundreds of bulk segments.
    assert!(report.summary()["frames"].as_u64().unwrap() < matched + 20, "{}", report.summary());
}

fn tun(host: &Host) -> File {
    let device = host.enter(|| sys::tun("ogstun"));
    host.ip(&format!("address add {NEAR}/24 dev ogstun\nlink set ogstun up"));
    device
}

#[test]
fn a_tun_device_is_captured_both_ways_and_again_after_it_is_made_anew() {
    needs_root!();
    let host = Host::new();
    let mut device = tun(&host);
    let agent = Agent::start(&host, "-i ogstun");
    let socket = host.enter(|| UdpSocket::bind(("0.0.0.0", GTP_C)).unwrap());
    device.write_all(&wrap::raw(&wire::udp((FAR, 40_000).into(), (NEAR, GTP_C).into(), &echo(1)))).unwrap();
    socket.send_to(&echo(2), (FAR, GTP_C)).unwrap();
    agent.wait_for_messages(2);

    drop(device);
    wait_until("the agent misses the device", || agent.log().contains("ogstun has gone"));
    let mut device = tun(&host);
    wait_until("the agent finds it again", || agent.log().matches("capturing on ogstun").count() == 2);
    device.write_all(&wrap::raw(&echo_frame(FAR, NEAR, 3))).unwrap();
    agent.wait_for_messages(3);
    assert_eq!(agent.stop().summary()["frames"], 3);
}

#[test]
fn a_driver_without_xdp_falls_back_to_tc_and_says_why() {
    needs_root!();
    let link = Link::new();
    link.near.ip("link add br0 type bridge mcast_snooping 0\nlink set eth0 master br0\nlink set br0 promisc on up");
    let agent = Agent::start(&link.near, "-i br0");
    assert!(agent.log().contains("the driver offers no XDP"), "{}", agent.log());
    link.far.port("eth0").send(&echo_frame(FAR, NEAR, 1));
    agent.wait_for_messages(1);
}

#[test]
fn somebody_elses_filter_at_the_first_priority_is_kept() {
    needs_root!();
    let link = Link::new();
    link.near.tc("qdisc add dev eth0 clsact");
    // A classic BPF program that matches nothing.
    link.near.tc("filter add dev eth0 egress pref 1 protocol arp bpf bytecode '1,6 0 0 0'");
    let agent = Agent::start(&link.near, "-i eth0 --attach tc");
    link.near.port("eth0").send(&echo_frame(NEAR, FAR, 1));
    assert_eq!(agent.stop().summary()["frames"], 1);
    assert!(link.near.tc("filter show dev eth0 egress").contains("bytecode"));
}

#[test]
fn an_ingress_qdisc_never_costs_a_direction_in_silence() {
    needs_root!();
    let link = Link::new();
    let has_tcx = Agent::start(&link.near, "-i lo").log().contains("TCX");
    link.near.tc("qdisc add dev eth0 ingress");
    if has_tcx {
        let agent = Agent::start(&link.near, "-i eth0 --attach tc");
        link.near.port("eth0").send(&echo_frame(NEAR, FAR, 1));
        assert_eq!(agent.stop().summary()["frames"], 1);
    } else {
        let output = link.near.enter(|| coretap().args(["run", "-i", "eth0", "--attach", "tc"]).output().unwrap());
        crate::errors::assert_one_line(&output, 1, &["ingress qdisc", "clsact"]);
    }
}
