//! HTTP/2 (RFC 9113) with HPACK (RFC 7541). These return bytes of the stream, for a [`super::Tcp`] to send.

use std::collections::VecDeque;

use super::Side;
use crate::Bytes;

const DATA: u8 = 0;
const HEADERS: u8 = 1;
const SETTINGS: u8 = 4;
const PING: u8 = 6;
const END_STREAM: u8 = 0x01;
const ACK: u8 = 0x01;
const END_HEADERS: u8 = 0x04;
const MAX_FRAME: usize = 16_384;

const TABLE_SIZE: usize = 4096;
const ENTRY_OVERHEAD: usize = 32;
const FIRST_DYNAMIC: usize = 62;
/// The entries of the static table that SBI uses.
const STATIC: [(usize, &str, &str); 15] = [
    (1, ":authority", ""),
    (2, ":method", "GET"),
    (3, ":method", "POST"),
    (4, ":path", "/"),
    (6, ":scheme", "http"),
    (8, ":status", "200"),
    (9, ":status", "204"),
    (12, ":status", "400"),
    (13, ":status", "404"),
    (14, ":status", "500"),
    (19, "accept", ""),
    (28, "content-length", ""),
    (31, "content-type", ""),
    (46, "location", ""),
    (58, "user-agent", ""),
];
/// Values that seldom repeat stay out of the dynamic table, as in nghttp2.
const NOT_INDEXED: [&str; 3] = [":path", "content-length", "location"];

pub fn http2_frame(kind: u8, flags: u8, stream: u32, payload: &[u8]) -> Bytes {
    cat![(payload.len() as u32).to_be_bytes()[1..], [kind, flags], stream.to_be_bytes(), payload]
}

#[derive(Clone, Debug, Default)]
pub struct Http2 {
    /// The dynamic table of each side's encoder, newest first.
    tables: [VecDeque<(String, String)>; 2],
    streams: u32,
}

impl Http2 {
    /// The preface and the exchange of settings.
    pub fn opening() -> [(Side, Bytes); 3] {
        let [settings, ack] = [0, ACK].map(|flags| http2_frame(SETTINGS, flags, 0, &[]));
        let preface = cat!["PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n", settings];
        [(Side::Client, preface), (Side::Server, cat![settings, ack]), (Side::Client, ack)]
    }

    pub fn ping() -> [(Side, Bytes); 2] {
        [(Side::Client, 0), (Side::Server, ACK)].map(|(side, flags)| (side, http2_frame(PING, flags, 0, &[0; 8])))
    }

    /// The id for the client's next request.
    pub fn open_stream(&mut self) -> u32 {
        self.streams += 1;
        self.streams * 2 - 1
    }

    /// A whole request or response: HEADERS, and DATA if there is a body.
    pub fn message(&mut self, from: Side, stream: u32, headers: &[(&str, &str)], body: &[u8]) -> Bytes {
        let flags = if body.is_empty() { END_HEADERS | END_STREAM } else { END_HEADERS };
        let mut bytes = http2_frame(HEADERS, flags, stream, &self.header_block(from, headers));
        let mut parts = body.chunks(MAX_FRAME).peekable();
        while let Some(part) = parts.next() {
            bytes.extend(http2_frame(DATA, if parts.peek().is_none() { END_STREAM } else { 0 }, stream, part));
        }
        bytes
    }

    pub fn header_block(&mut self, from: Side, headers: &[(&str, &str)]) -> Bytes {
        let table = &mut self.tables[from as usize];
        let mut block = Bytes::new();
        for &(name, value) in headers {
            let dynamic = (FIRST_DYNAMIC..).zip(&*table).map(|(index, entry)| (index, &*entry.0, &*entry.1));
            let mut named = STATIC.iter().copied().chain(dynamic).filter(|entry| entry.1 == name);
            if let Some((index, ..)) = named.clone().find(|entry| entry.2 == value) {
                integer(&mut block, 0x80, 7, index);
                continue;
            }
            let name_index = named.next().map_or(0, |entry| entry.0);
            if NOT_INDEXED.contains(&name) {
                integer(&mut block, 0, 4, name_index);
            } else {
                integer(&mut block, 0x40, 6, name_index);
                table.push_front((name.into(), value.into()));
                while table.iter().map(|(n, v)| n.len() + v.len() + ENTRY_OVERHEAD).sum::<usize>() > TABLE_SIZE {
                    table.pop_back();
                }
            }
            for text in &[name, value][usize::from(name_index != 0)..] {
                integer(&mut block, 0, 7, text.len());
                block.extend(text.bytes());
            }
        }
        block
    }
}

/// An integer whose first `bits` share an octet with `flags` (RFC 7541, 5.1).
fn integer(block: &mut Bytes, flags: u8, bits: u32, value: usize) {
    let limit = (1 << bits) - 1;
    block.push(flags | value.min(limit) as u8);
    if let Some(mut rest) = value.checked_sub(limit) {
        while rest >= 0x80 {
            block.push(0x80 | rest as u8);
            rest >>= 7;
        }
        block.push(rest as u8);
    }
}
