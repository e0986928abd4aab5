use proptest::prelude::*;
use serde_json::json;

use super::*;

fn pseudonyms() -> Pseudonyms {
    Pseudonyms::with_key(Key::new(b"0123456789abcdef").unwrap())
}

/// The value is from Python's `hmac`. Pseudonyms that operators have stored depend on it.
#[test]
fn a_pseudonym_is_the_start_of_an_hmac_whatever_the_spelling() {
    for spelling in ["001010000000001", "imsi-001010000000001", "tel:+001010000000001"] {
        assert_eq!(pseudonyms().identity(spelling), "anon-2346f433f7c2e1d7");
    }
}

#[test]
fn identities_in_a_sentence_get_the_pseudonyms_of_their_fields() {
    let pseudonyms = pseudonyms();
    pseudonyms.0.as_ref().unwrap().known().note_name("Xy(z)~q");
    let identities = [
        "001010000000001",
        "4915550100",
        "001-01-800101-c0000001",
        "01-c0000001",
        "alice@ims.example",
        "10.45.0.2",
        "2001:db8:0:1::/64",
        "2001:db8:0:1::7",
        "Xy(z)~q",
    ];
    for identity in identities {
        for sentence in ["For {}.", "({}), and", "\"{}\"", "At {}: no", "{}"] {
            let expected = sentence.replace("{}", &pseudonyms.identity(identity));
            assert_eq!(pseudonyms.text(&sentence.replace("{}", identity)), expected);
        }
    }
}

#[test]
fn causes_times_slices_and_tunnels_stay() {
    let text = "Rx 5065 after 1.25 s at 12:30:45 in 001-01, slice 1-000001, TEID 0x00000001 (TS 29.214 4.4.1).";
    assert_eq!(pseudonyms().text(text), text);
}

#[test]
fn a_path_keeps_only_the_words_of_its_api() {
    let pseudonyms = pseudonyms();
    for segment in ["imsi-001010000000001", "suci-0-001-01-0-0-0-01", "nai-bob", "imeisv-4370816125816151", "Qm9i"] {
        let path = |segment: &str| json!(format!("/namf-comm/v1/ue-contexts/{segment}/n1-n2-messages"));
        assert_eq!(pseudonyms.field("path", path(segment)), path(&pseudonyms.identity(segment)));
    }
}

#[test]
fn ids_and_encodings_change_and_an_imsi_can_be_found_again() {
    let pseudonyms = pseudonyms();
    let plain = json!({"id": "00000000000000ab", "imsi": "001010000000001", "encoding": "09010809", "to": "112"});
    let hidden = pseudonyms.json(plain.clone());
    plain.as_object().unwrap().iter().for_each(|(name, value)| assert_ne!(hidden[name], *value));
    assert_eq!(hidden["id"].as_str().unwrap().len(), 16);
    assert_eq!(pseudonyms.imsi_behind(hidden["imsi"].as_str().unwrap()), Imsi::parse("001010000000001"));
    assert_eq!(Pseudonyms::default().json(plain.clone()), plain);
}

#[test]
fn the_log_keeps_the_hosts_own_paths_and_addresses() {
    let pseudonyms = pseudonyms();
    let line = |imsi: &str| format!("cannot send 12345678 of /var/Log/{imsi}.pcap to 192.0.2.1:80");
    assert_eq!(pseudonyms.scan(&line("001010000000001"), Prose::Log), line(&pseudonyms.identity("001010000000001")));
}

#[test]
fn an_id_in_the_log_is_that_of_its_record() {
    let pseudonyms = pseudonyms();
    let id = pseudonyms.field("id", json!("00000000000000ab"));
    let line = |id: &str| format!("enforce {id}: answered");
    assert_eq!(pseudonyms.scan(&line("00000000000000ab"), Prose::Log), line(id.as_str().unwrap()));
}

proptest! {
    #[test]
    fn no_surroundings_keep_an_imsi(before in "[ -~é]{0,12}", after in "[ -~é]{0,12}") {
        let text = format!("{before}001010123456789{after}");
        prop_assert!(!pseudonyms().text(&text).contains("0123456789"));
    }
}
