//! `coretap report`: the command, and what is in its file.

pub mod browser;
mod page;

use std::fs;
use std::process::Output;

use coretap_synth::encode::{hex, sbi, sms};
use coretap_synth::{Attach, Network};

use crate::support::{coretap, temporary};
use crate::trace::captures::*;

fn error(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into()
}

/// From standard input to standard output.
fn report(capture: &[u8], flags: &[&str]) -> String {
    let file = temporary(capture);
    let output = coretap().args(["report", "-", "-o", "-"]).args(flags).stdin(file.reopen().unwrap()).output().unwrap();
    assert!(output.status.success(), "{}", error(&output));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn the_same_capture_gives_the_same_page_which_names_no_folder() {
    let (folder, capture) = (tempfile::tempdir().unwrap(), fallback());
    let [input, page] = ["monday.pcap", "report.html"].map(|name| folder.path().join(name));
    fs::write(&input, &capture).unwrap();
    let output = coretap().arg("report").arg(&input).arg("-o").arg(&page).output().unwrap();
    assert!(output.status.success() && output.stdout.is_empty(), "{}", error(&output));
    assert!(fs::read_to_string(page).unwrap() == report(&capture, &[]).replace("standard input", "monday.pcap"));
}

#[test]
fn keys_and_short_messages_are_not_in_the_page() {
    let mut net = Network::new();
    let [mut phone, mut newer] = [(); 2].map(|()| net.subscriber());
    phone.attach(&mut net, Attach::Combined);
    phone.send_sms(&mut net);
    newer.register(&mut net);
    let page = report(&net.finish().pcap(), &["--decipher"]).to_lowercase();
    assert!(page.contains("authentication-information-answer") && page.contains("uplink unitdata"));
    let keys = [phone.key(), newer.key()].into_iter().flat_map(|key| [hex(&key[..8]), sbi::base64(&key[..9])]);
    for secret in keys.chain([sms::TEXT.into(), hex(&sms::submit())]) {
        assert!(!page.contains(&secret.to_lowercase()), "{secret}");
    }
}

#[test]
fn under_pseudonymize_no_identity_is_in_the_page() {
    let capture = fallback();
    let (plain, hidden) = (report(&capture, &[]), report(&capture, &["--pseudonymize"]));
    let records = crate::support::replay(&capture);
    let subscriber = records.one(serde_json::json!({"type": "subscriber", "imsi": CALLER}));
    let temporary = ["guti", "s_tmsi"].map(|name| subscriber[name].as_str().unwrap());
    for identity in [HEALTHY, CALLER, CALLERS_NUMBER, CALLERS_ADDRESS, CALL_ID, "15559990100"].iter().chain(&temporary)
    {
        assert!(plain.contains(identity) && !hidden.contains(identity), "{identity}");
    }
    assert!(hidden.contains("192.0.2.31"));
}

#[test]
fn a_damaged_capture_still_gives_a_page_which_says_so() {
    let capture = temporary([fallback(), vec![0xff; 64]].concat());
    let output = coretap().args(["report", "-o", "-"]).arg(capture.path()).output().unwrap();
    let page = String::from_utf8_lossy(&output.stdout);
    assert_eq!(output.status.code(), Some(1), "{}", error(&output));
    assert!(page.contains(CALLER) && page.contains("could not be read to its end"));
}

#[test]
fn neither_a_capture_nor_an_earlier_page_is_lost_to_a_mistake() {
    let (capture, earlier, junk) = (temporary(fallback()), temporary("earlier"), temporary("no capture"));
    let nowhere = capture.path().with_extension("missing").join("report.html");
    for (input, page, status, words) in [
        (capture.path(), capture.path(), 2, "is one of the captures"),
        (capture.path(), &nowhere, 1, "its folder does not exist"),
        (junk.path(), earlier.path(), 1, junk.path().to_str().unwrap()),
    ] {
        let output = coretap().arg("report").arg(input).arg("-o").arg(page).output().unwrap();
        assert!(output.status.code() == Some(status) && error(&output).contains(words), "{}", error(&output));
    }
    assert!(fs::read(capture.path()).unwrap() == fallback());
    assert_eq!(fs::read(earlier.path()).unwrap(), b"earlier");
}
