//! The frames of HTTP/2 (RFC 9113 4 and 6).

use crate::transport::stream::framer::Probe;
use crate::transport::stream::text::Matcher;

use super::message::starts_sbi_body;

pub const PREFACE: &str = "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";
pub const HEADER: usize = 9;

pub const DATA: u8 = 0;
pub const HEADERS: u8 = 1;
const PRIORITY: u8 = 2;
pub const RST_STREAM: u8 = 3;
const SETTINGS: u8 = 4;
pub const PUSH_PROMISE: u8 = 5;
pub const PING: u8 = 6;
pub const GOAWAY: u8 = 7;
const WINDOW_UPDATE: u8 = 8;
pub const CONTINUATION: u8 = 9;

const END_STREAM: u8 = 0x01;
const ACK: u8 = 0x01;
const END_HEADERS: u8 = 0x04;
const PADDED: u8 = 0x08;
const HAS_PRIORITY: u8 = 0x20;

const PRIORITY_FIELDS: usize = 5;
const PROMISED_STREAM: usize = 4;
const SETTING: usize = 6;

/// The largest frame that a peer takes unless its settings say more.
const USUAL_LARGEST: usize = 1 << 14;

/// A connection has only a few settings.
const MOST_SETTINGS: usize = 16;

#[derive(Clone, Copy)]
pub struct Frame {
    pub length: usize,
    pub kind: u8,
    flags: u8,
    pub stream: u32,
}

impl Frame {
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let &[l0, l1, l2, kind, flags, s0, s1, s2, s3] = bytes.first_chunk()?;
        let length = u32::from_be_bytes([0, l0, l1, l2]) as usize;
        Some(Self { length, kind, flags, stream: u32::from_be_bytes([s0 & 0x7f, s1, s2, s3]) })
    }

    pub fn ends_stream(self) -> bool {
        matches!(self.kind, DATA | HEADERS) && self.flags & END_STREAM != 0
    }

    pub fn ends_headers(self) -> bool {
        self.flags & END_HEADERS != 0
    }

    /// Whether its length and stream suit its type. Types that we do not know are skipped, if they are small.
    pub fn is_valid(self) -> bool {
        let on_stream = self.stream != 0;
        match self.kind {
            DATA | HEADERS | PUSH_PROMISE | CONTINUATION => on_stream,
            PRIORITY => on_stream && self.length == PRIORITY_FIELDS,
            RST_STREAM => on_stream && self.length == 4,
            SETTINGS => !on_stream && self.length.is_multiple_of(SETTING),
            PING => !on_stream && self.length == 8,
            GOAWAY => !on_stream && self.length >= 8,
            WINDOW_UPDATE => self.length == 4,
            _ => self.length <= USUAL_LARGEST,
        }
    }

    /// The data or header block, without padding and priority. `payload` may lack its end.
    pub fn content(self, payload: &[u8]) -> Option<&[u8]> {
        let padded = self.flags & PADDED != 0 && self.kind != CONTINUATION;
        let padding = if padded { usize::from(*payload.first()?) } else { 0 };
        let fields = match self.kind {
            HEADERS if self.flags & HAS_PRIORITY != 0 => PRIORITY_FIELDS,
            PUSH_PROMISE => PROMISED_STREAM,
            _ => 0,
        };
        payload.get(usize::from(padded) + fields..self.length.checked_sub(padding)?.min(payload.len()))
    }

    /// Whether it is as frames are in practice, which random bytes seldom are.
    fn is_usual(self) -> bool {
        let by_client = self.stream % 2 == 1;
        let (flags, fits) = match self.kind {
            DATA => (END_STREAM | PADDED, by_client),
            HEADERS => (END_STREAM | END_HEADERS | PADDED | HAS_PRIORITY, by_client && self.length > 0),
            CONTINUATION => (END_HEADERS, by_client),
            SETTINGS => (ACK, self.length <= if self.flags == ACK { 0 } else { MOST_SETTINGS * SETTING }),
            PING => (ACK, true),
            PRIORITY | RST_STREAM => (0, by_client),
            GOAWAY | WINDOW_UPDATE => (0, by_client || self.stream == 0),
            _ => (0, false),
        };
        fits && self.flags & !flags == 0 && self.length <= USUAL_LARGEST && self.is_valid()
    }
}

#[inline]
pub fn probe_preface(bytes: &[u8]) -> Probe {
    Matcher::probe(bytes, |text| text.literal(PREFACE))
}

/// Whether a frame starts here. JSON has no zero bytes, so false starts come only from binary parts and headers.
pub fn probe_frame(bytes: &[u8]) -> Probe {
    if bytes.first() != Some(&0) {
        return Probe::No;
    }
    let Some(frame) = Frame::parse(bytes) else { return Probe::Maybe };
    if !frame.is_usual() {
        return Probe::No;
    }
    let (payload, after) = bytes[HEADER..].split_at(frame.length.min(bytes.len() - HEADER));
    let whole = payload.len() == frame.length;
    match (Frame::parse(after), frame.kind) {
        (Some(next), _) if !next.is_usual() => Probe::No,
        (_, DATA) => match frame.content(payload) {
            Some(content) if starts_sbi_body(content) => Probe::Yes,
            _ if !whole && payload.len() < 4 => Probe::Maybe,
            _ => Probe::No,
        },
        // A continuation may begin in the middle of a field.
        (_, CONTINUATION) => Probe::No,
        (_, HEADERS) if frame.ends_headers() => Probe::Yes,
        (Some(next), HEADERS) => Probe::of(next.kind == CONTINUATION && next.stream == frame.stream),
        // In practice a block is continued only when its frame is full.
        (None, HEADERS) => Probe::of(frame.length == USUAL_LARGEST),
        _ if whole => Probe::Yes,
        (_, GOAWAY) => Probe::No,
        _ => Probe::Maybe,
    }
}
