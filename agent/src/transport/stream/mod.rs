//! TCP, and the protocols that are framed within it.

use std::net::IpAddr;

use crate::capture::Ports;
use crate::domain::{FrameNumber, Timestamp, Tunnel};

use super::PayloadSink;

/// A TCP segment, with its header.
pub struct Segment<'a> {
    pub time: Timestamp,
    pub frame: FrameNumber,
    pub src: IpAddr,
    pub dst: IpAddr,
    pub tunnel: Option<Tunnel>,
    pub bytes: &'a [u8],
    /// How many more bytes the segment had before the capture cut it.
    pub cut: usize,
}

/// Every TCP connection. Their ids have the top bit set; those of SCTP and UDP have it clear.
pub struct Streams {}

impl Streams {
    pub fn new(_ports: &Ports) -> Self {
        Self {}
    }

    pub fn handle_segment(&mut self, _segment: &Segment<'_>, _sink: &mut impl PayloadSink) {}

    pub fn handle_time(&mut self, _now: Timestamp, _sink: &mut impl PayloadSink) {}

    pub fn finish(&mut self, _sink: &mut impl PayloadSink) {}
}
