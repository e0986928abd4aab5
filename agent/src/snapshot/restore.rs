//! Reads a snapshot into a pipeline that has seen no frame.

use std::fs::File;
use std::io::{BufReader, ErrorKind};

use anyhow::{Context, bail};

use super::format::{ReadError, Reader, VERSION};
use super::place::Place;
use crate::domain::Timestamp;
use crate::engine::Engines;
use crate::session::Sessions;
use crate::session::saved::Restoration;

/// Gives the time of the snapshot, if there is one to use.
pub fn restore(place: &Place, sessions: &mut Sessions, engines: &mut Engines) -> anyhow::Result<Option<Timestamp>> {
    // It is read twice, so that nothing of a damaged file is used and yet no second copy is held.
    match open(place).and_then(|mut reader| reader.entries(drop)) {
        Ok(()) => load(place, sessions, engines).map(Some).context("cannot read it"),
        Err(ReadError::Io(error)) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(ReadError::Io(error)) => Err(error).context("cannot read it"),
        Err(ReadError::Newer(version)) => {
            bail!("it is of version {version}, and this coretap reads up to {VERSION}; upgrade, or name another file")
        }
        Err(ReadError::Damaged(why)) => {
            let aside = place.set_aside().with_context(|| format!("{why}, and it cannot be set aside"))?;
            let (path, aside) = (place.path().display(), aside.display());
            tracing::warn!("the snapshot {path} is damaged: {why}; set it aside as {aside}, and starting without it");
            Ok(None)
        }
    }
}

fn open(place: &Place) -> Result<Reader<BufReader<File>>, ReadError> {
    Reader::new(BufReader::new(File::open(place.path())?))
}

fn load(place: &Place, sessions: &mut Sessions, engines: &mut Engines) -> Result<Timestamp, ReadError> {
    let (mut reader, mut restoration, mut incomplete) = (open(place)?, Restoration::new(sessions), 0);
    reader.entries(|entry| {
        let is_whole = restoration.add(entry.subscriber).is_some_and(|id| {
            entry.engines.is_empty()
                || serde_json::from_slice(&entry.engines).and_then(|saved| engines.restore(id, saved)).is_ok()
        });
        incomplete += u64::from(!is_whole);
    })?;
    let (count, time) = (restoration.finish(), reader.time);
    let noun = if count == 1 { "subscriber" } else { "subscribers" };
    tracing::info!("restored {count} {noun} as of {time}; the time since then counts as capture loss");
    if incomplete > 0 {
        tracing::warn!("entries of the snapshot that could not be restored in full: {incomplete}");
    }
    Ok(reader.time)
}
