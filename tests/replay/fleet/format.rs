//! The format in the stream: version 1 stays readable, and what is not version 1 does no harm.

use serde_json::json;

use super::server::Server;
use super::support::{BATCH, Running, correlate};

include!("../../samples/fleet-v1/read.rs");

#[test]
fn version_1_is_read() {
    let server = Server::start();
    server.store(&sample());
    let records = correlate(&server, &[]);
    assert_eq!(records.summary()["fleet"]["unreadable"], 0);
    let expected: serde_json::Value = serde_json::from_str(include_str!("../../samples/fleet-v1/expect.json")).unwrap();
    for pattern in expected.as_array().unwrap() {
        assert!(!records.matching(pattern.clone()).is_empty(), "nothing matches {pattern}");
    }
}

#[test]
fn a_newer_version_is_refused_clearly_and_the_rest_is_analysed() {
    let (server, mut stream) = (Server::start(), sample());
    stream.push(("coretap.manifest".into(), b"CT\x02from the future".into()));
    server.store(&stream);
    let (status, records) = Running::correlator(&server, &BATCH).end();
    assert_eq!(status.code(), Some(1));
    assert!(records.stderr.contains("version 2 of the format, and this coretap reads version 1"), "{}", records.stderr);
    assert!(!records.alerts().is_empty());
}

#[test]
fn damage_is_counted_and_what_it_hid_blames_nobody() {
    let (server, mut stream) = (Server::start(), sample());
    server.store(&stream);
    let unanswered = json!({"rule": "procedure/unanswered"});
    assert!(!correlate(&server, &[]).matching(unanswered.clone()).is_empty());

    let slices = stream.iter_mut().filter(|(subject, _)| subject.contains("partition"));
    slices.for_each(|(_, payload)| payload.truncate(payload.len() * 2 / 3));
    stream.extend([&b""[..], b"CT", b"CT\x01\xff\xff", b"{}"].map(|junk| ("coretap.manifest".into(), junk.into())));
    let server = Server::start();
    server.store(&stream);
    let records = correlate(&server, &[]);
    assert!(records.summary()["fleet"]["unreadable"].as_u64() > Some(4));
    assert!(records.stderr.contains("it is damaged"), "{}", records.stderr);
    // A request that its sender was seen to repeat needs no vouching for.
    assert!(records.matching(unanswered).iter().all(|finding| finding["repeats"] != 0));
}
