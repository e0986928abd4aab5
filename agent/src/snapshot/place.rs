//! The snapshot's file, and those beside it.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};

const OWNER_ONLY: u32 = 0o600;

/// The right to write one snapshot.
pub struct Place {
    path: PathBuf,
    _lock: File,
}

impl Place {
    /// Fails now if saving would fail later.
    pub fn claim(path: &Path) -> anyhow::Result<Self> {
        // Renaming would replace a link, and not the file that it points to.
        let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        ensure!(path.is_file() || !path.exists(), "it is not a regular file; name a file");
        let lock = File::options().append(true).create(true).mode(OWNER_ONLY).open(beside(&path, "lock"));
        let lock = lock.context("cannot write in its folder")?;
        match lock.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => bail!("another coretap is using it; give each its own"),
            Err(TryLockError::Error(error)) => return Err(error).context("cannot lock it"),
        }
        let place = Self { path, _lock: lock };
        place.draft().context("cannot write in its folder")?;
        Ok(place)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Removes any draft that a killed agent left.
    pub fn draft(&self) -> io::Result<Draft> {
        let path = beside(&self.path, "new");
        fs::remove_file(&path)
            .or_else(|error| if error.kind() == ErrorKind::NotFound { Ok(()) } else { Err(error) })?;
        let file = File::options().write(true).create_new(true).mode(OWNER_ONLY).open(&path)?;
        Ok(Draft { file, path, target: self.path.clone() })
    }

    /// Gives the file a name that nothing has yet.
    pub fn set_aside(&self) -> io::Result<PathBuf> {
        let (mut aside, mut number) = (beside(&self.path, "damaged"), 1);
        while aside.exists() {
            number += 1;
            aside = beside(&self.path, &format!("damaged.{number}"));
        }
        fs::rename(&self.path, &aside).map(|()| aside)
    }
}

/// A snapshot being written. Unless it is committed, the one before it stays.
pub struct Draft {
    pub file: File,
    path: PathBuf,
    target: PathBuf,
}

impl Draft {
    pub fn commit(self) -> io::Result<()> {
        self.file.sync_all()?;
        fs::rename(&self.path, &self.target)?;
        self.target.parent().map_or(Ok(()), |folder| File::open(folder)?.sync_all())
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        // A committed draft has gone already.
        let _ = fs::remove_file(&self.path);
    }
}

fn beside(path: &Path, extension: &str) -> PathBuf {
    path.with_added_extension(extension)
}
