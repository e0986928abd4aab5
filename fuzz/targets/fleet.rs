//! What sidecars publish, through a correlator and every engine.

#![no_main]

use coretap::fuzzing::correlate;
use coretap_fuzz::stream;

libfuzzer_sys::fuzz_target!(|input: &[u8]| correlate(stream::messages(input), input.len().is_multiple_of(2)));
