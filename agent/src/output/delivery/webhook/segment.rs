//! One file of the spool. This is a stored format: a line of JSON that says how far delivery has got, then a record a line.

use std::fs::{self, File, TryLockError};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, ensure};
use serde::Deserialize;
use serde_json::json;

const FORMAT: &str = "coretap-spool";
const VERSION: u64 = 1;
/// The first line is padded to this, so that it can be written over in place.
pub const HEADER: u64 = 128;

#[derive(Deserialize)]
struct Header {
    pseudonymized: bool,
    /// Bytes of records, after the first line.
    sent: u64,
}

/// Its lock says that a process is looking after it, and a kill releases that.
pub struct Segment {
    pub file: Arc<File>,
    path: PathBuf,
    pub is_pseudonymized: bool,
    /// Bytes of records: in all, and dealt with.
    pub length: u64,
    sent: u64,
}

impl Segment {
    pub fn create(path: PathBuf, is_pseudonymized: bool) -> io::Result<Self> {
        // It gets its name only once it is locked, or another process could take it for an orphan.
        let draft = path.with_extension("new");
        let file = File::options().read(true).write(true).create_new(true).mode(0o600).open(&draft)?;
        let segment = Self { file: file.into(), path, is_pseudonymized, length: 0, sent: 0 };
        let made = segment.file.lock().and_then(|()| segment.write_header());
        made.and_then(|()| fs::rename(&draft, &segment.path)).inspect_err(|_| _ = fs::remove_file(&draft))?;
        Ok(segment)
    }

    /// Takes over what an earlier run left. `None` if a running process has it, or if it is set aside as damaged.
    pub fn adopt(path: &Path) -> anyhow::Result<Option<Self>> {
        let file = match File::options().read(true).write(true).custom_flags(libc::O_NOFOLLOW).open(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            opened => opened?,
        };
        match file.try_lock() {
            Err(TryLockError::WouldBlock) => return Ok(None),
            locked => locked?,
        }
        let metadata = file.metadata()?;
        if metadata.nlink() == 0 {
            return Ok(None);
        }
        let mut first = Vec::new();
        BufReader::new((&file).take(4096)).read_until(b'\n', &mut first)?;
        let fields: serde_json::Value = serde_json::from_slice(&first).unwrap_or_default();
        let version = fields["version"].as_u64().filter(|_| fields["format"] == FORMAT).unwrap_or(0);
        ensure!(version <= VERSION, "it has version {version}, from a newer coretap; this one reads version {VERSION}");
        let length = metadata.len().saturating_sub(HEADER);
        match Header::deserialize(fields) {
            Ok(Header { pseudonymized, sent }) if version > 0 && first.len() as u64 == HEADER && sent <= length => {
                Ok(Some(Self { file: file.into(), path: path.into(), is_pseudonymized: pseudonymized, length, sent }))
            }
            _ => {
                let aside = path.with_extension("damaged");
                fs::rename(path, &aside).context("it is damaged, and cannot be set aside")?;
                tracing::warn!("a file of the spool is damaged; it is set aside as {}", aside.display());
                Ok(None)
            }
        }
    }

    pub fn append(&mut self, line: &[u8]) -> io::Result<()> {
        let end = HEADER + self.length;
        self.file.write_all_at(line, end).inspect_err(|_| _ = self.file.set_len(end))?;
        self.length += line.len() as u64;
        Ok(())
    }

    /// The lines that are still to be sent. A kill may have cut the last.
    pub fn unsent(&self) -> io::Result<impl BufRead> {
        (&*self.file).seek(SeekFrom::Start(HEADER + self.sent))?;
        Ok(BufReader::new((&*self.file).take(self.length - self.sent)))
    }

    pub fn is_sent(&self) -> bool {
        self.sent >= self.length
    }

    /// Passes over a line, and removes the file after the last. If this fails, a later run only repeats records.
    pub fn advance(&mut self, bytes: u64) -> io::Result<()> {
        self.sent += bytes;
        if self.is_sent() { fs::remove_file(&self.path) } else { self.write_header() }
    }

    fn write_header(&self) -> io::Result<()> {
        let header =
            json!({"format": FORMAT, "version": VERSION, "pseudonymized": self.is_pseudonymized, "sent": self.sent});
        self.file.write_all_at(format!("{:1$}\n", header.to_string(), HEADER as usize - 1).as_bytes(), 0)
    }
}
