//! A file that logrotate may rename or truncate at any time, with no signal.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use super::Sink;

pub struct LogFile {
    path: PathBuf,
    file: File,
    /// A full disk or a kill may have cut the last line, and the next record must not be lost with it.
    is_torn: bool,
    cannot_reopen: bool,
}

impl LogFile {
    /// Appending is what makes `copytruncate` safe: the next line goes to the new end, with no hole before it.
    pub fn open(path: &Path) -> io::Result<Self> {
        let file = File::options().append(true).create(true).mode(0o600).open(path)?;
        Ok(Self { path: path.into(), is_torn: ends_in_mid_line(path), file, cannot_reopen: false })
    }

    fn is_at_its_path(&self) -> bool {
        let inode = |metadata: io::Result<fs::Metadata>| metadata.ok().map(|it| (it.dev(), it.ino()));
        inode(fs::metadata(&self.path)) == inode(self.file.metadata())
    }

    fn follow_rotation(&mut self) {
        if self.is_at_its_path() {
            return;
        }
        match Self::open(&self.path) {
            Ok(fresh) => *self = fresh,
            Err(_) if self.cannot_reopen => {}
            Err(error) => {
                self.cannot_reopen = true;
                tracing::warn!("cannot reopen {}, so records go on into the old file: {error}", self.path.display());
            }
        }
    }
}

fn ends_in_mid_line(path: &Path) -> bool {
    let mut last = [b'\n'];
    let end = fs::metadata(path).ok().and_then(|metadata| metadata.len().checked_sub(1));
    end.is_some_and(|end| File::open(path).and_then(|file| file.read_exact_at(&mut last, end)).is_ok())
        && last != *b"\n"
}

impl Sink for LogFile {
    fn write(&mut self, lines: &[u8]) -> io::Result<()> {
        self.follow_rotation();
        if self.is_torn {
            self.file.write_all(b"\n")?;
        }
        let written = self.file.write_all(lines);
        self.is_torn = written.is_err() && ends_in_mid_line(&self.path);
        written
    }
}
