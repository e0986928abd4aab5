//! NAS of both systems, plain or under the null cipher.

#![no_main]

use coretap::fuzzing::read_nas;
use coretap_fuzz::nas;

libfuzzer_sys::fuzz_target!(|input: &[u8]| read_nas(nas::pdus(input)));
