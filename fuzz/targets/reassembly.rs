//! Link layers, tunnels, fragments, SCTP, TCP and HTTP.

#![no_main]

use coretap::fuzzing::reassemble;
use coretap_fuzz::frames;

libfuzzer_sys::fuzz_target!(|input: &[u8]| reassemble(frames::packets(input)));
