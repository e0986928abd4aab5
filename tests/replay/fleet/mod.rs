//! Sidecars and correlators, on a NATS server of the test's own.

mod access;
mod format;
mod merging;
mod outages;
mod privacy;
mod scenarios;
mod server;
mod support;

const DEMO: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/assets/demo.pcap");
