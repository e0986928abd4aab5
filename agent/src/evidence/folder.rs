//! The folder of evidence, kept under its cap by deleting the oldest files.

use std::collections::VecDeque;
use std::fs::{self, DirBuilder};
use std::io::{self, Write};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use super::event::Claim;

/// Only files that are named so are ours to delete.
const PREFIX: &str = "coretap-";
const SUFFIX: &str = ".pcapng";
const DRAFT_PREFIX: &str = ".coretap-draft-";
/// What a file system gives the smallest file.
const BLOCK: u64 = 4096;

pub struct Folder {
    path: PathBuf,
    cap: u64,
    /// Oldest first, with the room that each takes.
    files: VecDeque<(PathBuf, u64)>,
    used: u64,
    pub deleted: u64,
}

impl Folder {
    /// The files of earlier runs count against the cap.
    pub fn open(path: &Path, cap: u64) -> io::Result<Self> {
        DirBuilder::new().recursive(true).mode(0o700).create(path)?;
        let mut files = Vec::new();
        for entry in fs::read_dir(path)? {
            let entry = entry?;
            let (name, metadata) = (entry.file_name().to_string_lossy().into_owned(), entry.metadata()?);
            if name.starts_with(DRAFT_PREFIX) {
                fs::remove_file(entry.path())?;
            } else if is_ours(&name) && metadata.is_file() {
                files.push((metadata.modified()?, entry.path(), metadata.len().next_multiple_of(BLOCK)));
            }
        }
        files.sort();
        // A folder that cannot be written must fail the start, and not the first alert.
        tempfile::Builder::new().prefix(DRAFT_PREFIX).tempfile_in(path)?;
        let (used, files) = (files.iter().map(|file| file.2).sum(), files.into_iter().map(|file| (file.1, file.2)));
        Ok(Self { path: path.into(), cap, files: files.collect(), used, deleted: 0 })
    }

    pub fn add(&mut self, alert: &Claim, content: &[u8]) -> io::Result<()> {
        let size = (content.len() as u64).next_multiple_of(BLOCK);
        if size > self.cap {
            return Err(io::Error::other("it is larger than --evidence-limit"));
        }
        let path = self.path.join(name(alert));
        // A second replay of one capture gives the same names.
        if path.exists()
            && let Some(place) = self.files.iter().position(|(known, _)| *known == path)
        {
            self.used -= self.files.remove(place).map_or(0, |(_, size)| size);
        }
        while self.used + size > self.cap
            && let Some((oldest, room)) = self.files.front()
        {
            match fs::remove_file(oldest) {
                Ok(()) => self.deleted += 1,
                Err(error) if error.kind() == io::ErrorKind::NotFound => {}
                Err(error) => return Err(error),
            }
            self.used -= room;
            self.files.pop_front();
        }
        let mut draft = tempfile::Builder::new().prefix(DRAFT_PREFIX).tempfile_in(&self.path)?;
        draft.write_all(content)?;
        draft.persist(&path).map_err(|failure| failure.error)?;
        self.used += size;
        self.files.push_back((path, size));
        Ok(())
    }
}

/// `coretap-20260101T090012Z-voice-fallback-missing-ID.pcapng`. An operator may give a rule any name.
fn name(alert: &Claim) -> String {
    const LONGEST_RULE: usize = 100;
    let time: String =
        alert.time.to_string().chars().take_while(|&c| c != '.').filter(|c| c.is_alphanumeric()).collect();
    let plain = |c: char| if c.is_ascii_alphanumeric() { c } else { '-' };
    let rule: String = alert.name.chars().take(LONGEST_RULE).map(plain).collect();
    format!("{PREFIX}{time}Z-{rule}-{}{SUFFIX}", alert.id)
}

fn is_ours(name: &str) -> bool {
    let id = name.strip_prefix(PREFIX).and_then(|rest| rest.strip_suffix(SUFFIX)?.rsplit_once('-'));
    id.is_some_and(|(_, id)| id.len() == 16 && id.bytes().all(|digit| digit.is_ascii_hexdigit()))
}
