//! What the two file formats have in common.

use std::ops::Range;

use crate::capture::LinkType;
use crate::domain::Timestamp;

/// The largest packet or block. Segmentation offload makes packets of up to 512 KiB, and Wireshark keeps
/// secrets and comments in blocks of a few megabytes; a length beyond this is damage.
pub const MAX_RECORD: usize = 16 << 20;

pub const NANOS_PER_SECOND: u64 = 1_000_000_000;

pub struct Packet {
    pub time: Timestamp,
    pub link: LinkType,
    /// Where the frame lies, counted from the start of its record.
    pub data: Range<usize>,
    pub wire_length: u32,
}

pub struct Loss {
    pub frames: u64,
    pub since: Timestamp,
    pub until: Timestamp,
}

/// One header, packet or block of a file.
#[derive(Default)]
pub struct Record {
    pub length: usize,
    /// Frames lost before `packet`.
    pub loss: Option<Loss>,
    pub packet: Option<Packet>,
    /// It is a block of the type that holds the notes of an excerpt.
    pub is_note: bool,
}

impl Record {
    /// Records are filled in where they stay: to move one costs as much as to read it.
    pub fn reset(&mut self, length: usize) {
        (self.length, self.loss, self.packet, self.is_note) = (length, None, None, false);
    }
}

/// Why the bytes at hand give no record.
pub enum NoRecord {
    /// The record needs this many bytes in all.
    Needs(usize),
    Damaged(&'static str),
}
