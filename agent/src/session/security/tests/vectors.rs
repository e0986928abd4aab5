//! Known answers: the standards' test data for each algorithm, and whole messages.

use oxirush_security::nas_eps::{KNasEnc, KNasInt};
use oxirush_security::{CipheringAlgorithm as Cipher, IntegrityAlgorithm as Integrity, nea_cipher, nia_mac_bits};

use super::*;

/// Key, COUNT, BEARER and DIRECTION.
type Inputs = (&'static str, u32, u8, u8);

#[track_caller]
fn assert_ciphers(algorithm: Cipher, (key, count, bearer, direction): Inputs, plain: &str, ciphered: &str) {
    let (key, mut text) = (KNasEnc::from_slice(&hex(key)).unwrap(), hex(plain));
    nea_cipher(&key, count, bearer.try_into().unwrap(), direction.try_into().unwrap(), &mut text, algorithm);
    assert_eq!(text, hex(ciphered));
}

fn mac(algorithm: Integrity, (key, count, bearer, direction): Inputs, message: &str, bits: u64) -> u32 {
    let (key, bearer) = (KNasInt::from_slice(&hex(key)).unwrap(), bearer.try_into().unwrap());
    nia_mac_bits(&key, count, bearer, direction.try_into().unwrap(), &hex(message), bits, algorithm).unwrap()
}

/// UEA2 test set 3 (TS 35.217), and 128-EIA1 test set 1 (TS 33.401 C.4).
#[test]
fn snow_3g_gives_the_standards_answers() {
    let inputs = ("5acb1d644c0d51204ea5f1451010d852", 0xfa55_6b26, 0x03, 1);
    assert_ciphers(Cipher::Snow3g, inputs, "ad9c441f890b38c457a49d421407e8", "ba0f31300334c56b52a7497cbac046");
    let inputs = ("2bd6459f82c5b300952c49104881ff48", 0x38a6_f056, 0x1f, 0);
    assert_eq!(mac(Integrity::Snow3g, inputs, "3332346263393861373479", 88), 0x731f_1165);
}

/// The whole octets of 128-EEA2 test set 1, and 128-EIA2 test set 2 (TS 33.401 C.1 and C.2).
#[test]
fn aes_gives_the_standards_answers() {
    const KEY: &str = "d3c5d592327fb11c4035c6680af8c6d1";
    assert_ciphers(
        Cipher::Aes,
        (KEY, 0x398a_59b4, 0x15, 1),
        "981ba6824c1bfb1ab485472029b71d808ce33e2cc3c0b5fc1f3de8a6dc66b1",
        "e9fed8a63d155304d71df20bf3e82214b20ed7dad2f233dc3c22d7bdeeed8e",
    );
    assert_eq!(mac(Integrity::Aes, (KEY, 0x398a_59b4, 0x1a, 1), "484583d5afe082ae", 64), 0xb937_87e6);
}

/// The whole octets of 128-EEA3 test set 1, and 128-EIA3 test set 2 (TS 35.223).
#[test]
fn zuc_gives_the_standards_answers() {
    assert_ciphers(
        Cipher::Zuc,
        ("173d14ba5003731d7a60049470f00a29", 0x6603_5492, 0x0f, 0),
        "6cf65340735552ab0c9752fa6f9025fe0bd675d9005875b2",
        "a6c85fc66afb8533aafc2518dfe784940ee1e4b030238cc8",
    );
    let inputs = ("47054125561eb2dda94059da05097850", 0x561e_b2dd, 0x14, 0);
    assert_eq!(mac(Integrity::Zuc, inputs, "000000000000000000000000", 90), 0x6719_a088);
}

/// Made apart from this program, from plain HMAC-SHA-256, AES-CTR and AES-CMAC, with a downlink COUNT of 0x105.
#[test]
fn whole_messages_are_read_from_a_kasme_and_from_a_kausf() {
    let mut security = Security::default();
    security.learn_key([1; 32]);
    security.identify(Imsi::parse("001010000000001"), "001-01".parse().ok());
    assert_eq!(security.read(Eps, Downlink, &hex("27bbac310a05a48da2")), ["Attach Reject"]);
    assert_eq!(security.read(FiveGs, Downlink, &hex("7e02f1dd99730574502a28")), ["Registration Reject"]);
}
