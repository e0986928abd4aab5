//! S1AP and NGAP, with their PER and the NAS inside.

#![no_main]

use coretap::fuzzing::{Protocol, decode};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    decode(Protocol::S1ap, input);
    decode(Protocol::Ngap, input);
});
