//! NAS of both systems, with key derivation and the ciphers.

#![no_main]

use coretap::fuzzing::decipher_nas;
use coretap_fuzz::nas;

libfuzzer_sys::fuzz_target!(|input: &[u8]| decipher_nas(nas::pdus(input)));
