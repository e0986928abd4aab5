//! Capture files.

use std::path::PathBuf;

use super::FrameSink;

/// Reads the files, merged by time, into `sink`. `-` is standard input.
pub fn replay(_paths: &[PathBuf], _sink: &mut impl FrameSink) -> anyhow::Result<()> {
    anyhow::bail!("capture files cannot be read yet")
}

/// Reads a capture that is already in memory.
pub fn replay_bytes(_capture: &'static [u8], _sink: &mut impl FrameSink) -> anyhow::Result<()> {
    anyhow::bail!("capture files cannot be read yet")
}
