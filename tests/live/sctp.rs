//! Traffic from the kernel's own SCTP.

use std::net::{Ipv4Addr, SocketAddrV4};

use coretap_synth::{Bytes, cat};

use crate::support::traffic::{DIAMETER, transfer};
use crate::support::{Agent, Host, Link, NEAR, sys};

const EXCHANGES: usize = 30;

/// A Diameter Device-Watchdog message. Every fifth is long enough to be sent in fragments.
fn watchdog(number: usize, is_request: bool) -> Bytes {
    const ORIGIN_HOST: u32 = 264;
    const PRODUCT_NAME: u32 = 269;
    const DEVICE_WATCHDOG: u32 = 280;
    let word = |high: u8, low: usize| (u32::from(high) << 24 | low as u32).to_be_bytes();
    let avp = |code: u32, value: &[u8]| cat![code.to_be_bytes(), word(0, 8 + value.len()), value];
    let name = vec![b'x'; if number.is_multiple_of(5) { 8000 } else { 8 }];
    let avps = cat![avp(ORIGIN_HOST, b"node.example"), avp(PRODUCT_NAME, &name)];
    let command = word(if is_request { 0x80 } else { 0 }, DEVICE_WATCHDOG as usize);
    cat![word(1, 20 + avps.len()), command, [0; 4], word(0, number), word(0, number), avps]
}

fn every_message_is_seen_once(server: &Host, client: &Host, address: Ipv4Addr, flags: &str) {
    let agent = Agent::start(server, flags);
    let address = SocketAddrV4::new(address, DIAMETER);
    let listener = server.enter(|| sys::sctp_listen(address));
    let client = client.enter(|| sys::sctp_connect(address));
    let (server, _) = listener.accept().unwrap();

    let all = |are_requests| (0..EXCHANGES).map(|number| watchdog(number, are_requests)).collect::<Vec<_>>();
    transfer(&client, &server, &all(true));
    transfer(&server, &client, &all(false));

    let report = agent.stop();
    assert_eq!(report.summary()["messages"]["diameter"], 2 * EXCHANGES, "{}", report.summary());
    assert_eq!(report.summary()["dropped"], 0);
    let answers = report.of_type("message").into_iter().filter(|message| message["src"] == address.to_string());
    assert_eq!(answers.count(), EXCHANGES);
}

#[test]
#[ignore = "needs a kernel with SCTP sockets; `cargo xtask vm-test` runs it"]
fn an_association_over_a_link_gives_every_message_once() {
    needs_root!();
    for flags in ["-i eth0", "-i eth0 --attach tc"] {
        let link = Link::new();
        every_message_is_seen_once(&link.near, &link.far, NEAR, flags);
    }
}

#[test]
#[ignore = "needs a kernel with SCTP sockets; `cargo xtask vm-test` runs it"]
fn an_association_on_loopback_gives_every_message_once() {
    needs_root!();
    let host = Host::new();
    every_message_is_seen_once(&host, &host, Ipv4Addr::LOCALHOST, "-i lo");
}
