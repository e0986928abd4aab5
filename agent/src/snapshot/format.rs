//! The bytes of a snapshot.
//!
//! A file is `MAGIC`, the version in 4 bytes, and blocks. A block is its length in 4 bytes, its content, and in 8 bytes
//! the XXH3 of that, seeded with the checksum before it. Numbers are little-endian. The first block holds the time of
//! the snapshot, those after it hold entries in postcard's encoding, and an empty one ends the file.

use std::io::{self, Read, Write};

use serde::{Deserialize, Serialize};

use crate::domain::{Digest, Timestamp};
use crate::session::saved::v1;

const MAGIC: &[u8; 16] = b"coretap snapshot";
pub const VERSION: u32 = 1;

/// A block ends with the entry that takes it past this size.
pub const BLOCK: usize = 64 << 10;
/// No entry comes near this size, so a longer block is damage.
const LONGEST_BLOCK: usize = 16 << 20;

/// As fixed as the types in `v1`.
#[derive(Serialize, Deserialize)]
pub struct Entry {
    pub subscriber: v1::Subscriber,
    /// A JSON object with a member for each engine that keeps something, or nothing.
    pub engines: Vec<u8>,
}

#[derive(Debug, thiserror::Error)]
pub enum ReadError {
    #[error("{0}")]
    Damaged(&'static str),
    #[error("it is of version {0}")]
    Newer(u32),
    #[error(transparent)]
    Io(io::Error),
}

impl From<io::Error> for ReadError {
    fn from(error: io::Error) -> Self {
        if error.kind() == io::ErrorKind::UnexpectedEof { Self::Damaged("it is cut short") } else { Self::Io(error) }
    }
}

pub struct Writer<W> {
    out: W,
    checksum: Digest,
}

impl<W: Write> Writer<W> {
    pub fn new(mut out: W, time: Timestamp) -> io::Result<Self> {
        out.write_all(MAGIC)?;
        out.write_all(&VERSION.to_le_bytes())?;
        let mut writer = Self { out, checksum: Digest::default() };
        writer.block(&time.0.to_le_bytes())?;
        Ok(writer)
    }

    /// An empty block ends the file.
    pub fn block(&mut self, content: &[u8]) -> io::Result<()> {
        self.checksum = self.checksum.and(content);
        self.out.write_all(&(content.len() as u32).to_le_bytes())?;
        self.out.write_all(content)?;
        self.out.write_all(&self.checksum.0.to_le_bytes())
    }
}

pub struct Reader<R> {
    input: R,
    checksum: Digest,
    block: Vec<u8>,
    pub time: Timestamp,
}

impl<R: Read> Reader<R> {
    pub fn new(input: R) -> Result<Self, ReadError> {
        let mut reader = Self { input, checksum: Digest::default(), block: Vec::new(), time: Timestamp::default() };
        if reader.bytes()? != *MAGIC {
            return Err(ReadError::Damaged("it does not begin as a snapshot does"));
        }
        match u32::from_le_bytes(reader.bytes()?) {
            0 => return Err(ReadError::Damaged("it has no version")),
            VERSION => {}
            newer => return Err(ReadError::Newer(newer)),
        }
        let time = reader.block()?.and_then(|time| time.try_into().ok()).ok_or(ReadError::Damaged("it has no time"))?;
        reader.time = Timestamp(u64::from_le_bytes(time));
        Ok(reader)
    }

    /// `None` at the end.
    pub fn block(&mut self) -> Result<Option<&[u8]>, ReadError> {
        let length = u32::from_le_bytes(self.bytes()?) as usize;
        if length > LONGEST_BLOCK {
            return Err(ReadError::Damaged("a block has an impossible length"));
        }
        self.block.resize(length, 0);
        self.input.read_exact(&mut self.block)?;
        self.checksum = self.checksum.and(&self.block);
        if self.bytes()? != self.checksum.0.to_le_bytes() {
            return Err(ReadError::Damaged("a checksum is wrong"));
        }
        Ok((length > 0).then_some(&self.block))
    }

    /// Hands on every entry that is left.
    pub fn entries(&mut self, mut take: impl FnMut(Entry)) -> Result<(), ReadError> {
        while let Some(mut rest) = self.block()? {
            while !rest.is_empty() {
                let entry;
                (entry, rest) =
                    postcard::take_from_bytes(rest).map_err(|_| ReadError::Damaged("an entry is unreadable"))?;
                take(entry);
            }
        }
        Ok(())
    }

    fn bytes<const N: usize>(&mut self) -> io::Result<[u8; N]> {
        let mut bytes = [0; N];
        self.input.read_exact(&mut bytes).map(|()| bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(file: &[u8]) -> Result<usize, ReadError> {
        let mut count = 0;
        Reader::new(file)?.entries(|_| count += 1).map(|()| count)
    }

    #[test]
    fn no_cut_and_no_changed_byte_goes_unnoticed() {
        let sample = include_bytes!("../../../tests/samples/snapshot-v1/subscribers.snapshot");
        assert!(read(sample).unwrap() > 0);
        for place in 0..sample.len() {
            assert!(matches!(read(&sample[..place]), Err(ReadError::Damaged(_))), "cut at {place}");
            let mut changed = sample.to_vec();
            changed[place] ^= 1;
            assert!(read(&changed).is_err(), "changed at {place}");
        }
    }
}
