//! SBI: paths, JSON, multipart bodies and the NAS and NGAP inside.

#![no_main]

use coretap::fuzzing::decode_http;
use coretap_fuzz::http;

libfuzzer_sys::fuzz_target!(|input: &[u8]| decode_http(http::messages(input)));
