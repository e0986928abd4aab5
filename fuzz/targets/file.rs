//! pcap and pcapng, plain or compressed with gzip or zstd.

#![no_main]

use coretap::fuzzing::read_file;

libfuzzer_sys::fuzz_target!(|input: &[u8]| read_file(input));
