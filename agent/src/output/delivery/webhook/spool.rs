//! Records on disk, in order, until the receiver has taken them.

use std::collections::VecDeque;
use std::fs::{self, DirBuilder, File};
use std::io::{self, BufRead};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use anyhow::Context;
use rustix::fs::{Access, access};
use rustix::process::geteuid;

use super::segment::{HEADER, Segment};

const EXTENSION: &str = "spool";
/// Room comes back a file at a time.
const FILES: u64 = 16;

/// Processes may share a directory, and a receiver too: each file belongs to the one that has locked it.
pub struct Spool {
    directory: PathBuf,
    receiver: String,
    capacity: u64,
    is_pseudonymized: bool,
    /// The oldest first.
    segments: VecDeque<Segment>,
    /// The last segment is this run's own, so it ends in a whole line.
    may_append: bool,
}

pub struct Spooled {
    pub line: Vec<u8>,
    pub is_pseudonymized: bool,
}

impl Spool {
    /// Also gives the number of records that earlier runs left for `receiver`.
    pub fn open(
        directory: Option<&Path>,
        receiver: String,
        capacity: u64,
        is_pseudonymized: bool,
    ) -> anyhow::Result<(Self, u64)> {
        let directory = match directory {
            Some(given) => prepare(given.into()).with_context(|| format!("cannot spool in {}", given.display()))?,
            None => default_directory().context("no directory can hold the webhook's spool; name one with --spool")?,
        };
        let owners = [geteuid().as_raw(), fs::metadata(&directory)?.uid()];
        let is_ours = |entry: &fs::DirEntry| {
            entry.file_name().to_str().is_some_and(|name| name.starts_with(&receiver))
                && entry.path().extension().is_some_and(|extension| extension == EXTENSION)
                && entry.metadata().is_ok_and(|metadata| metadata.is_file() && owners.contains(&metadata.uid()))
        };
        let mut paths: Vec<_> = fs::read_dir(&directory)?.flatten().filter(is_ours).map(|entry| entry.path()).collect();
        paths.sort();

        let (mut segments, mut left) = (VecDeque::new(), 0);
        for path in paths {
            let adopted = Segment::adopt(&path).with_context(|| format!("cannot read the spool {}", path.display()))?;
            match adopted {
                Some(mut segment) if segment.is_sent() => segment.advance(0)?,
                Some(segment) => {
                    left += segment.unsent()?.split(b'\n').map_while(Result::ok).count() as u64;
                    segments.push_back(segment);
                }
                None => {}
            }
        }
        Ok((Self { directory, receiver, capacity, is_pseudonymized, segments, may_append: false }, left))
    }

    pub fn directory(&self) -> &Path {
        &self.directory
    }

    pub fn is_empty(&self) -> bool {
        self.segments.iter().all(Segment::is_sent)
    }

    /// An empty spool takes any record, or one that is too large would wait for ever.
    pub fn has_room_for(&self, line: &[u8]) -> bool {
        let used: u64 = self.segments.iter().map(|segment| HEADER + segment.length).sum();
        self.is_empty() || used + HEADER + line.len() as u64 <= self.capacity
    }

    pub fn append(&mut self, line: &[u8]) -> io::Result<()> {
        match self.segments.back_mut() {
            Some(last) if self.may_append && last.length < self.capacity / FILES => last.append(line),
            _ => {
                let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos();
                let name = format!("{}-{now:020}-{}.{EXTENSION}", self.receiver, std::process::id());
                let mut segment = Segment::create(self.directory.join(name), self.is_pseudonymized)?;
                segment.append(line).inspect_err(|_| _ = segment.advance(0))?;
                self.segments.push_back(segment);
                self.may_append = true;
                Ok(())
            }
        }
    }

    /// The oldest record, which stays until `pop`.
    pub fn peek(&self) -> io::Result<Spooled> {
        let first = self.segments.front().ok_or(io::ErrorKind::NotFound)?;
        let mut line = Vec::new();
        first.unsent()?.read_until(b'\n', &mut line)?;
        Ok(Spooled { line, is_pseudonymized: first.is_pseudonymized })
    }

    pub fn pop(&mut self, spooled: &Spooled) -> io::Result<()> {
        let Some(first) = self.segments.front_mut() else { return Ok(()) };
        // No line at all means that someone has cut the file short.
        let noted = first.advance(if spooled.line.is_empty() { first.length } else { spooled.line.len() as u64 });
        if first.is_sent() {
            self.segments.pop_front();
        }
        noted
    }

    /// What to sync so that the spool outlasts a loss of power. That is slow, and can be done without the spool.
    pub fn files(&self) -> Vec<Arc<File>> {
        let directory = File::open(&self.directory).ok().map(Arc::new);
        self.segments.iter().map(|segment| segment.file.clone()).chain(directory).collect()
    }
}

fn prepare(directory: PathBuf) -> io::Result<PathBuf> {
    DirBuilder::new().recursive(true).mode(0o700).create(&directory)?;
    access(&directory, Access::READ_OK | Access::WRITE_OK | Access::EXEC_OK)?;
    Ok(directory)
}

/// The first that will do. Anyone could have made one in a shared place, so there it must be this user's alone.
fn default_directory() -> Option<PathBuf> {
    let user = geteuid().as_raw();
    let variable = |name| std::env::split_paths(&std::env::var_os(name)?).next().filter(|path| path.is_absolute());
    // Under sudo these may be another user's, and out of reach once privileges are dropped.
    let own = |name| variable(name).filter(|path| fs::metadata(path).ok().is_none_or(|it| it.uid() == user));
    let state = [
        variable("STATE_DIRECTORY"),
        own("XDG_STATE_HOME").map(|state| state.join("coretap")),
        own("HOME").map(|home| home.join(".local/state/coretap")),
    ];
    let is_private = |path: &PathBuf| {
        fs::symlink_metadata(path).is_ok_and(|it| it.is_dir() && it.uid() == user && it.mode() & 0o077 == 0)
    };
    let shared = ["/var/tmp".into(), std::env::temp_dir()].map(|place| place.join(format!("coretap-spool-{user}")));
    let found = state.into_iter().flatten().find_map(|state| prepare(state.join("spool")).ok());
    found.or_else(|| shared.into_iter().filter_map(|path| prepare(path).ok()).find(is_private))
}
