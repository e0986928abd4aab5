//! Every stage and every engine, as far as text or JSON.

#![no_main]

use coretap::fuzzing::analyse;
use coretap_fuzz::story;

libfuzzer_sys::fuzz_target!(|input: &[u8]| analyse(story::steps(input), input.len().is_multiple_of(2)));
