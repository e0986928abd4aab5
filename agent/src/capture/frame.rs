//! What a source of frames hands on.

use super::live::Counters;
use crate::domain::{FlowTraffic, FrameNumber, Timestamp};

/// A LINKTYPE_ number from the tcpdump.org registry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LinkType(pub u32);

impl LinkType {
    pub const ETHERNET: Self = Self(1);
    pub const RAW_IP: Self = Self(101);
}

#[derive(Clone, Copy, Debug)]
pub struct Frame<'a> {
    pub number: FrameNumber,
    pub time: Timestamp,
    pub link: LinkType,
    pub data: &'a [u8],
    /// The length on the wire; more than `data` holds if the capture cut the frame.
    pub wire_length: u32,
}

/// Takes what a source captures, in order.
pub trait FrameSink {
    fn handle_frame(&mut self, frame: &Frame<'_>);

    /// The source lost this many frames between the two times.
    fn handle_loss(&mut self, frames: u64, since: Timestamp, until: Timestamp);

    /// User traffic that the kernel summarised instead of shipping it.
    fn handle_flow(&mut self, _traffic: FlowTraffic) {}

    /// What the kernel has counted so far: every second, when the source is woken, and at the end.
    fn handle_counters(&mut self, _counters: Counters) {}

    /// What an excerpt says of the capture that it was cut from.
    fn handle_note(&mut self, _note: super::Note) {}

    /// A live source has delivered every frame up to `now`. Called after each batch, and while the link is quiet.
    fn handle_idle(&mut self, now: Timestamp);

    /// Nobody wants more frames: the reader of the output has gone.
    fn is_closed(&self) -> bool;
}
