//! A few bytes that would unfold into a great many.

use std::io::Write;

use coretap_synth::encode::{diameter, lve, ngap, s1ap, tlve};
use coretap_synth::wire::Http2;
use coretap_synth::wire::Side::{Client, Server};
use coretap_synth::{Bytes, Capture, Plmn, Slice, cat};
use flate2::write::GzEncoder;
use serde_json::json;

use super::floods::{S1AP, association, connection};
use super::{MEMORY, replay_limited, run_limited, shed};
use crate::support::{Records, replay};

const NGAP: u32 = 60;
const FRAME: usize = 128 << 10;
/// Together they are larger than the memory limit.
const FRAMES: usize = MEMORY as usize / FRAME + 16;
const ZSTD_MAGIC: [u8; 4] = [0x28, 0xb5, 0x2f, 0xfd];

fn gzip(bytes: &[u8]) -> Bytes {
    let mut encoder = GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn frame_header() -> Bytes {
    [1, 0, FRAME as u32, FRAME as u32].map(u32::to_le_bytes).concat()
}

/// A capture of frames full of zeros, with a window of 2 to the power of `window_log` (RFC 8878 3.1.1).
fn zstd_of_zeros(window_log: u8, frames: usize) -> Bytes {
    let (raw, repeated, last) = (0, 2, 1);
    let block = |kind: usize, length: usize, content: &[u8]| cat![(length << 3 | kind).to_le_bytes()[..3], content];
    let frame = cat![block(raw, 16, &frame_header()), block(repeated, FRAME, &[0])];
    let header = cat![ZSTD_MAGIC, [0, (window_log - 10) << 3], block(raw, 24, &Capture::pcap_header())];
    cat![header, frame.repeat(frames), block(raw | last, 0, &[])]
}

#[test]
fn a_compressed_file_larger_than_memory_is_streamed() {
    let gzipped = cat![gzip(&Capture::pcap_header()), gzip(&cat![frame_header(), vec![0; FRAME]]).repeat(FRAMES)];
    for bomb in [gzipped, zstd_of_zeros(20, FRAMES)] {
        assert_eq!(replay_limited(&bomb).summary()["frames"], FRAMES);
    }
}

#[test]
fn a_zstd_window_of_gigabytes_is_refused() {
    let output = run_limited(&zstd_of_zeros(32, 1));
    let error = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(1) && error.contains("window"), "{}: {error}", output.status);
}

#[test]
fn a_compressed_body_larger_than_memory_is_cut_short() {
    let body = gzip(&cat!["{\"supi\":\"imsi-001010000000001\",", vec![b' '; MEMORY as usize]]);
    let headers = [(":method", "POST"), (":scheme", "http"), (":path", "/nsmf-pdusession/v1/sm-contexts")];
    let [(_, preface), ..] = Http2::opening();
    let request = cat![preface, Http2::default().message(Client, 1, &headers, &body)];
    let records = replay_limited(&Capture::from_iter(connection(1, 7777).send(Client, &request)).pcap());
    assert_eq!(records.summary()["messages"], json!({"sbi": 1}));
    assert_is_cut(&records, 1);
}

#[track_caller]
fn assert_is_cut(records: &Records, messages: usize) {
    assert_eq!(records.summary()["undecoded"]["too-large"], messages, "{}", records.summary()["undecoded"]);
    assert_eq!(records.stderr.matches("past a limit").count(), 1, "{}", records.stderr);
}

#[test]
fn thousands_of_failures_in_one_message_give_a_bounded_number_of_findings() {
    const SERVICE_ACCEPT: [u8; 3] = [0x7e, 0, 0x4e];
    const REACTIVATION_ERRORS: u8 = 0x72;
    let accept = cat![SERVICE_ACCEPT, tlve(REACTIVATION_ERRORS, &[1, 43].repeat(8000))];
    let ies = [ngap::amf_ue_id(1), ngap::ran_ue_id(1), ngap::nas_pdu(&accept)];
    let frames = association(1, 38412).send(Server, 1, NGAP, &ngap::DOWNLINK_NAS_TRANSPORT.request(&ies));
    let records = replay_limited(&Capture::from_iter(frames).pcap());
    assert_eq!(records.summary()["findings"], 256);
    assert_is_cut(&records, 1);
}

#[test]
fn thousands_of_nas_messages_in_one_carrier_are_cut_to_a_bundle() {
    const IDENTITY_REQUEST: [u8; 3] = [0x07, 0x55, 1];
    let ies = [vec![s1ap::mme_ue_id(1), s1ap::enb_ue_id(1)], vec![s1ap::nas_pdu(&IDENTITY_REQUEST); 2000]].concat();
    let frames = association(1, 36412).send(Server, 1, S1AP, &s1ap::DOWNLINK_NAS_TRANSPORT.request(&ies));
    let records = replay_limited(&Capture::from_iter(frames).pcap());
    assert_eq!(records.summary()["messages"], json!({"s1ap": 1, "nas-eps": 127}));
    assert_is_cut(&records, 1);
}

#[test]
fn thousands_of_qos_rules_are_cut_and_counted() {
    const MODIFICATION_COMMAND: [u8; 4] = [0x2e, 1, 0, 0xcb];
    const RULES: u8 = 0x7a;
    const DL_TRANSPORT_OF_SM: [u8; 4] = [0x7e, 0, 0x68, 1];
    let command = cat![MODIFICATION_COMMAND, tlve(RULES, &[1, 0, 3, 0x20, 1, 2].repeat(2500))];
    let ies = [ngap::amf_ue_id(1), ngap::ran_ue_id(1), ngap::nas_pdu(&cat![DL_TRANSPORT_OF_SM, lve(&command)])];
    let frames = association(1, 38412).send(Server, 1, NGAP, &ngap::DOWNLINK_NAS_TRANSPORT.request(&ies));
    assert_is_cut(&replay_limited(&Capture::from_iter(frames).pcap()), 1);
}

#[test]
fn each_message_with_more_identities_than_are_kept_is_counted() {
    let identities: Vec<_> = (0..100).map(|user| diameter::PUBLIC_IDENTITY.of(format!("sip:u{user}@a"))).collect();
    let mut tcp = connection(1, 3868);
    let mut ask = |id, avps: &[Bytes]| {
        tcp.send(Client, &diameter::message(diameter::REQUEST, diameter::SERVER_ASSIGNMENT, diameter::CX.0, id, avps))
    };
    let frames = [ask(1, &identities), ask(2, &identities[..31]), ask(3, &identities)].concat();
    assert_is_cut(&replay(&Capture::from_iter(frames).pcap()), 2);
}

#[test]
fn amfs_whose_sets_and_slices_multiply_are_refused_a_table() {
    let sets: Vec<_> = (0..=u8::MAX).map(|region| [region, 0, 0]).collect();
    let slices: Vec<_> = (0..1024).map(|sd| Slice::with_sd(1, sd)).collect();
    let setup = [ngap::served_guamis(Plmn::HOME, &sets), ngap::plmn_support(Plmn::HOME, &slices)];
    let setup = ngap::NG_SETUP.success(&setup);
    let frames = (1..=20).flat_map(|gnb| association(gnb, 38412).send(Server, 0, NGAP, &setup));
    let records = replay_limited(&Capture::from_iter(frames).pcap());
    assert_eq!(*shed(&records), json!({"ran-nodes": 20}));
}
