//! Which sealed NAS is read, with and without `--decipher`.

use coretap_synth::encode::{hex, nas_5gs, nas_eps, ngap, s1ap};
use coretap_synth::{Attach, Bytes, Cipher, Network, Ue, cat};
use oxirush_security::identity::Supi;
use oxirush_security::nas_5gs::{self as five_gs, KSeaf, NasConnection::ThreeGpp};
use oxirush_security::nas_eps::{self as eps, KAsme};
use oxirush_security::{CipheringAlgorithm::Aes, Direction::Downlink, IntegrityAlgorithm, NasCount};
use serde_json::json;

use crate::support::{Records, replay, replay_with};

const INTEGRITY: IntegrityAlgorithm = IntegrityAlgorithm::Aes;
const SEQUENCE: u8 = 1;

fn readable(records: &Records) -> u64 {
    ["nas-eps", "nas-5gs"].iter().filter_map(|protocol| records.summary()["messages"][protocol].as_u64()).sum()
}

/// A subscriber of each system wakes from idle, in a capture that began after their Security Mode Commands.
fn joined_late(cipher: Cipher) -> Records {
    let mut net = Network::new();
    let (mut in_eps, mut in_5gs) = (Ue { cipher, ..net.subscriber() }, Ue { cipher, ..net.subscriber() });
    net.unseen(|net| {
        in_eps.attach(net, Attach::Combined);
        in_5gs.register(net);
    });
    in_eps.create_bearer(&mut net, 1, 1);
    in_5gs.deregister(&mut net);
    replay(&net.finish().pcap())
}

#[test]
fn null_ciphered_nas_is_read_though_the_command_was_missed() {
    let records = joined_late(Cipher::Null);
    assert_eq!((readable(&records), &records.summary()["undecoded"]["ciphered-nas"]), (4, &json!(null)));
    records.one(json!({"type": "message", "name": "Activate Dedicated EPS Bearer Context Accept"}));
}

#[test]
fn ciphertext_is_counted_and_never_read() {
    let records = joined_late(Cipher::Opaque);
    assert_eq!((readable(&records), &records.summary()["undecoded"]["ciphered-nas"]), (0, &json!(4)));
}

#[track_caller]
fn assert_read_only_on_request(capture: &[u8], name: &str, key: &[u8]) {
    let reject = json!({"type": "message", "name": name, "cause_name": "Illegal UE"});
    assert!(replay(capture).matching(reject.clone()).is_empty());
    let records = replay_with(capture, &["--decipher"]);
    records.one(reject);
    assert!(!format!("{:?}{}", records.all, records.stderr).contains(&hex(key)));
}

#[test]
fn a_key_from_s6a_deciphers_eps() {
    let mut net = Network::new();
    let mut ue = Ue { cipher: Cipher::Opaque, ..net.subscriber() };
    ue.request_attach(&mut net, Attach::Combined);
    ue.authenticate(&mut net);

    let (kasme, count) = (KAsme::from_slice(&ue.key()).unwrap(), NasCount::from_parts(0, SEQUENCE));
    let mut signed: Bytes = cat![[SEQUENCE], nas_eps::emm(nas_eps::ATTACH_REJECT, &[vec![3]])];
    eps::nas_cipher(&eps::derive_knas_enc(&kasme, Aes), count, Downlink, &mut signed[1..], Aes);
    let mac = eps::nas_mac(&eps::derive_knas_int(&kasme, INTEGRITY), count, Downlink, &signed, INTEGRITY);
    let pdu = s1ap::nas_pdu(&cat![[0x27], mac.to_be_bytes(), signed]);
    ue.send_down(&mut net, &s1ap::DOWNLINK_NAS_TRANSPORT.request(&ue.connected().ids_and(&[pdu])));
    assert_read_only_on_request(&net.finish().pcap(), "Attach Reject", &ue.key());
}

#[test]
fn a_key_from_sbi_deciphers_5gs_for_a_ue_that_conceals_its_identity() {
    let mut net = Network::new();
    let mut ue = Ue { cipher: Cipher::Opaque, conceals: true, ..net.subscriber() };
    ue.request_registration(&mut net);
    ue.authenticate_5gs(&mut net);

    let kseaf = KSeaf::from_slice(&ue.key()).unwrap();
    let kamf = five_gs::derive_kamf(&kseaf, &Supi::imsi(&ue.imsi).unwrap(), &[0, 0]).unwrap();
    let count = NasCount::from_parts(0, SEQUENCE);
    let mut signed: Bytes = cat![[SEQUENCE], nas_5gs::mm(nas_5gs::REGISTRATION_REJECT, &[vec![3]])];
    five_gs::nas_cipher(&five_gs::derive_knas_enc(&kamf, Aes), count, ThreeGpp, Downlink, &mut signed[1..], Aes);
    let key = five_gs::derive_knas_int(&kamf, INTEGRITY);
    let mac = five_gs::nas_mac(&key, count, ThreeGpp, Downlink, &signed, INTEGRITY);
    let pdu = ngap::nas_pdu(&cat![[0x7e, 0x02], mac.to_be_bytes(), signed]);
    ue.send_down(&mut net, &ngap::DOWNLINK_NAS_TRANSPORT.request(&ue.connected().ids_and(&[pdu])));
    assert_read_only_on_request(&net.finish().pcap(), "Registration Reject", &ue.key());
}
