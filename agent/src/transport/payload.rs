//! What transport hands to the decoders.

use crate::domain::{FrameNumber, Notice, Origin, Protocol};

/// The bytes of one whole message, once. A UDP datagram is one payload, even if messages ride piggyback in it.
#[derive(Clone, Copy, Debug)]
pub struct Payload<'a> {
    pub origin: Origin,
    pub content: Content<'a>,
}

#[derive(Clone, Copy, Debug)]
pub enum Content<'a> {
    /// Any protocol but SBI.
    Bytes(Protocol, &'a [u8]),
    Http(Http<'a>),
}

impl Content<'_> {
    pub fn protocol(&self) -> Protocol {
        if let Self::Bytes(protocol, _) = *self { protocol } else { Protocol::Sbi }
    }
}

/// A request or a final response, in either version of HTTP. A header lost with the HPACK table is `None`.
#[derive(Clone, Copy, Debug)]
pub struct Http<'a> {
    /// Equal in a request and its response: the HTTP/2 stream, or the ordinal of the HTTP/1.1 exchange.
    pub exchange: u32,
    pub start: HttpStart<'a>,
    pub content_type: Option<&'a [u8]>,
    pub location: Option<&'a [u8]>,
    /// With chunking and gzip undone.
    pub body: &'a [u8],
}

#[derive(Clone, Copy, Debug)]
pub enum HttpStart<'a> {
    Request { method: Option<&'a [u8]>, path: Option<&'a [u8]> },
    Response { status: Option<u16> },
}

/// What it takes to read a frame's messages, beside the frame. It is told before they are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dependency {
    /// The later of the two needs the earlier, which has a fragment or segment of the same message.
    Part { frame: FrameNumber, other: FrameNumber },
    /// An HPACK block. The frames are those that made the newest entry before it, and the oldest that it uses.
    Headers { frame: FrameNumber, table_grew: Option<FrameNumber>, oldest_entry: Option<FrameNumber> },
}

pub trait PayloadSink {
    fn handle_payload(&mut self, payload: &Payload<'_>);
    fn handle_notice(&mut self, notice: Notice);
    fn handle_dependency(&mut self, _dependency: Dependency) {}
}
