//! Capture files: pcap and pcapng, plain or compressed, alone or merged by time.

mod input;
mod merge;
mod pcap;
mod pcapng;
mod progress;
mod reader;
mod record;
mod zstd;

use std::path::PathBuf;

use super::FrameSink;
use input::Input;
use progress::Progress;

/// Reads the files, merged by time, into `sink`. `-` is standard input.
///
/// A file that is missing or is no capture fails the call before any frame is delivered. A file that is cut off
/// is read up to the cut, with a warning. One that is damaged is read up to the damage, and fails the call once
/// the other files have been read.
pub fn replay(paths: &[PathBuf], sink: &mut impl FrameSink) -> anyhow::Result<()> {
    let inputs = Input::list(paths)?;
    merge::deliver(&inputs, &Progress::of(&inputs), sink)
}

/// Reads a capture that is already in memory.
pub fn replay_bytes(capture: &'static [u8], sink: &mut impl FrameSink) -> anyhow::Result<()> {
    merge::deliver(&[Input::Memory(capture)], &Progress::hidden(), sink)
}
