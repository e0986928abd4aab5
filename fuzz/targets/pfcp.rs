//! PFCP.

#![no_main]

use coretap::fuzzing::{Protocol, decode};

libfuzzer_sys::fuzz_target!(|input: &[u8]| decode(Protocol::Pfcp, input));
