//! What must not reach the stream.

use coretap_synth::encode::{nas_eps, s1ap, sms};
use coretap_synth::{Attach, Bytes, Capture, Cipher, Network, Ue, cat};
use oxirush_security::nas_eps::{self as eps, KAsme};
use oxirush_security::{CipheringAlgorithm, Direction::Downlink, IntegrityAlgorithm, NasCount};
use serde_json::json;

use super::server::Server;
use super::support::{contains, correlate, publish, publish_split};

const WITH_KEYS: [&str; 2] = ["--decipher", "--publish-keys"];

fn holds(server: &Server, bytes: &[u8]) -> bool {
    let stream = server.stream();
    assert!(!stream.is_empty());
    stream.iter().any(|(_, payload)| contains(payload, bytes))
}

#[test]
fn no_short_message_travels_whether_or_not_its_null_cipher_is_recognised() {
    let mut net = Network::new();
    let (mut open, mut doubted) = (net.subscriber(), Ue { cipher: Cipher::Opaque, ..net.subscriber() });
    for ue in [&mut open, &mut doubted] {
        ue.attach(&mut net, Attach::Combined);
        // For the second, this contradicts the Security Mode Command, so its NAS stays sealed.
        ue.cipher = Cipher::Null;
        ue.send_sms(&mut net);
    }
    let (server, capture) = (Server::start(), net.finish());
    assert!(contains(&capture.pcap(), sms::TEXT.as_bytes()));
    let sealed = publish(&server, &capture, &[]).summary()["undecoded"]["ciphered-nas"].clone();
    assert_eq!(correlate(&server, &[]).summary()["undecoded"]["ciphered-nas"], sealed);
    publish(&server, &capture, &WITH_KEYS);
    assert!(!holds(&server, sms::TEXT.as_bytes()));
}

/// An attach whose reject is ciphered, with the key and the ciphertext.
fn ciphered_reject() -> (Capture, Bytes, Bytes) {
    const CIPHER: CipheringAlgorithm = CipheringAlgorithm::Aes;
    const INTEGRITY: IntegrityAlgorithm = IntegrityAlgorithm::Aes;
    let mut net = Network::new();
    let mut ue = Ue { cipher: Cipher::Opaque, ..net.subscriber() };
    ue.request_attach(&mut net, Attach::Combined);
    ue.authenticate(&mut net);
    let (kasme, count) = (KAsme::from_slice(&ue.key()).unwrap(), NasCount::from_parts(0, 1));
    let mut signed: Bytes = cat![[1], nas_eps::emm(nas_eps::ATTACH_REJECT, &[vec![3]])];
    eps::nas_cipher(&eps::derive_knas_enc(&kasme, CIPHER), count, Downlink, &mut signed[1..], CIPHER);
    let mac = eps::nas_mac(&eps::derive_knas_int(&kasme, INTEGRITY), count, Downlink, &signed, INTEGRITY);
    let sealed: Bytes = cat![[0x27], mac.to_be_bytes(), signed];
    ue.send_down(&mut net, &s1ap::DOWNLINK_NAS_TRANSPORT.request(&ue.connected().ids_and(&[s1ap::nas_pdu(&sealed)])));
    (net.finish(), ue.key(), sealed)
}

fn rejects(server: &Server, flags: &[&str]) -> usize {
    correlate(server, flags).matching(json!({"rule": "procedure/failed", "name": "Attach Reject"})).len()
}

#[test]
fn a_sidecar_that_deciphers_sends_what_it_read_and_neither_key_nor_ciphertext() {
    let (server, (capture, key, sealed)) = (Server::start(), ciphered_reject());
    publish_split(&server, &capture, &["--decipher"]);
    assert_eq!(rejects(&server, &["--decipher"]), 0);
    publish(&server, &capture, &["--decipher"]);
    assert_eq!(rejects(&server, &[]), 1);
    assert!(!holds(&server, &key) && !holds(&server, &sealed));
}

#[test]
fn with_the_operators_leave_a_key_from_one_host_opens_nas_from_another() {
    let (server, (capture, key, _)) = (Server::start(), ciphered_reject());
    publish_split(&server, &capture, &WITH_KEYS);
    assert!(holds(&server, &key));
    assert_eq!(rejects(&server, &[]), 0);
    server.forget_progress("coretap");
    assert_eq!(rejects(&server, &["--decipher"]), 1);
}
