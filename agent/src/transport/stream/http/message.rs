//! A request or response while it is being put together.

use std::ops::Range;

use crate::domain::{Timestamp, Undecoded};
use crate::transport::stream::framer::{LARGEST_IDLE_BUFFER, LARGEST_MESSAGE};
use crate::transport::stream::report::{Report, Stamp};
use crate::transport::stream::text;

pub const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// As much of a path or other value as is kept. One byte of HPACK can repeat a value, so this bounds the work too.
const LONGEST_VALUE: usize = 2048;
/// Room for all of one message's, in one allocation.
const USUAL_VALUES: usize = 192;

/// The header fields that are told apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Name {
    Method,
    Path,
    /// `:scheme` or `:authority`, which only a request has.
    Server,
    Status,
    ContentType,
    Location,
    /// One of the `3gpp-Sbi-` headers (TS 29.500 5.2.3).
    Sbi,
    Other,
    /// Lost with the HPACK table.
    Unknown,
}

impl Name {
    #[inline]
    pub fn of(name: &[u8]) -> Self {
        match name {
            b":method" => Self::Method,
            b":path" => Self::Path,
            b":scheme" | b":authority" => Self::Server,
            b":status" => Self::Status,
            _ if name.eq_ignore_ascii_case(b"content-type") => Self::ContentType,
            _ if name.eq_ignore_ascii_case(b"location") => Self::Location,
            _ if name
                .first_chunk::<9>()
                .is_some_and(|start| start[0] == b'3' && start.eq_ignore_ascii_case(b"3gpp-sbi-")) =>
            {
                Self::Sbi
            }
            _ => Self::Other,
        }
    }

    /// Whether its value is ever read.
    pub fn has_value(self) -> bool {
        !matches!(self, Self::Server | Self::Sbi | Self::Other)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Request,
    Response,
}

#[derive(Default)]
pub struct Message {
    pub exchange: u32,
    pub role: Option<Role>,
    pub status: Option<u16>,
    pub has_sbi_header: bool,
    /// The values of the four fields below.
    values: Vec<u8>,
    method: Option<Range<usize>>,
    path: Option<Range<usize>>,
    content_type: Option<Range<usize>>,
    location: Option<Range<usize>>,
    pub body: Vec<u8>,
    /// Why the body is not whole. Nothing is added to it after that.
    pub damage: Option<Undecoded>,
    /// The latest frame that held a part of it.
    pub stamp: Stamp,
    /// When it last grew.
    pub active: Timestamp,
}

impl Message {
    /// Forgets everything, but keeps its buffers for the next message.
    pub fn reset(&mut self) {
        for buffer in [&mut self.values, &mut self.body] {
            buffer.clear();
            buffer.shrink_to(LARGEST_IDLE_BUFFER);
        }
        let (values, body) = (std::mem::take(&mut self.values), std::mem::take(&mut self.body));
        *self = Self { values, body, ..Self::default() };
    }

    pub fn weight(&self) -> usize {
        size_of::<Self>() + self.values.capacity() + self.body.capacity()
    }

    /// Notes that the frame being read holds a part of it.
    pub fn touch(&mut self, report: &mut Report<'_>) {
        report.join(report.stamp.frame, self.stamp.frame);
        self.stamp = report.stamp.or_later(self.stamp);
        self.active = report.now;
    }

    #[inline]
    pub fn set(&mut self, name: Name, value: &[u8]) {
        match name {
            // A path whose name was lost is only a guess, and may be a Location.
            Name::Path if self.role == Some(Role::Response) => return,
            Name::Method | Name::Path | Name::Server => self.role = Some(Role::Request),
            Name::Status => {
                self.role = Some(Role::Response);
                self.status = text::decimal(value).filter(|status| (100..1000).contains(status)).map(|n| n as u16);
            }
            Name::Sbi => self.has_sbi_header = true,
            _ => {}
        }
        let field = match name {
            Name::Method => &mut self.method,
            Name::Path => &mut self.path,
            Name::ContentType => &mut self.content_type,
            Name::Location => &mut self.location,
            _ => return,
        };
        if field.is_none() {
            let value = &value[..value.len().min(LONGEST_VALUE)];
            *field = Some(self.values.len()..self.values.len() + value.len());
            self.values.reserve(USUAL_VALUES.saturating_sub(self.values.len()));
            self.values.extend_from_slice(value);
        }
    }

    pub fn method(&self) -> Option<&[u8]> {
        self.values.get(self.method.clone()?)
    }

    pub fn path(&self) -> Option<&[u8]> {
        self.values.get(self.path.clone()?)
    }

    pub fn content_type(&self) -> Option<&[u8]> {
        self.values.get(self.content_type.clone()?)
    }

    pub fn location(&self) -> Option<&[u8]> {
        self.values.get(self.location.clone()?)
    }

    /// A 1xx response, which another follows.
    pub fn is_interim(&self) -> bool {
        self.status.is_some_and(|status| status < 200)
    }

    pub fn append(&mut self, bytes: &[u8]) {
        if self.body.len() + bytes.len() > LARGEST_MESSAGE {
            self.spoil(Undecoded::TooLarge);
        }
        // Of a body that SBI would not send, the start is enough to tell that.
        if self.damage.is_none() && (self.body.len() < LARGEST_IDLE_BUFFER || starts_sbi_body(&self.body)) {
            self.body.extend_from_slice(bytes);
        }
    }

    pub fn spoil(&mut self, reason: Undecoded) {
        self.damage.get_or_insert(reason);
    }
}

/// Whether these may be the first bytes of JSON or of a multipart body, compressed or not.
pub fn starts_sbi_body(bytes: &[u8]) -> bool {
    let start = bytes[..bytes.len().min(16)].trim_ascii_start();
    matches!(start, [b'{' | b'[', ..] | [b'-', b'-', ..]) || bytes.starts_with(&GZIP_MAGIC)
}
