//! Keeps subscribers across a restart.

mod format;
mod place;
mod restore;
mod save;
#[cfg(test)]
mod tests;

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Context;

use self::place::Place;
use self::save::Saving;
use crate::config::value::Window;
use crate::domain::Timestamp;
use crate::output::{Observer, State};
use crate::pipeline::Pipeline;

/// The longest that a snapshot keeps capture waiting. The default ring lasts 60 times as long at 100,000 frames a second.
const LONGEST_TURN: Duration = Duration::from_millis(10);

/// Capture gets this many times as long as the snapshot.
const CAPTURE_SHARE: u32 = 9;

#[derive(Debug, clap::Args)]
#[group(id = "snapshots")]
pub struct Options {
    /// Restore subscribers from this file, and save them there from time to time and at the end
    #[arg(long, value_name = "FILE")]
    snapshot: Option<PathBuf>,
    /// The time between two snapshots of live traffic
    #[arg(long, value_name = "DURATION", default_value = "5m", requires = "snapshot")]
    snapshot_interval: Window,
}

impl Options {
    /// Restores the snapshot, if one is asked for, and has `pipeline` keep it up to date.
    pub fn resume(&self, pipeline: &mut Pipeline<'_>) -> anyhow::Result<()> {
        let Some(path) = &self.snapshot else { return Ok(()) };
        let failed = || format!("cannot use the snapshot {}", path.display());
        let place = Place::claim(path).with_context(failed)?;
        let (sessions, engines) = pipeline.state_mut();
        let restored = restore::restore(&place, sessions, engines).with_context(failed)?;
        if let Some(time) = restored {
            pipeline.set_down_since(time);
        }
        pipeline.observe(Box::new(Keeper {
            place: Arc::new(place),
            interval: self.snapshot_interval.0,
            restored: restored.unwrap_or_default(),
            saving: None,
            resting_since: Instant::now(),
        }));
        Ok(())
    }
}

struct Keeper {
    place: Arc<Place>,
    interval: Duration,
    /// The time of the snapshot that this run began with.
    restored: Timestamp,
    saving: Option<Saving>,
    /// When it last did any work.
    resting_since: Instant,
}

impl Keeper {
    fn start(&self, state: &State<'_>) -> io::Result<Saving> {
        // An empty capture has no time of its own.
        let time = if state.now == Timestamp::default() { self.restored } else { state.now };
        let place = Arc::clone(&self.place);
        Saving::start(move || place.draft(), time)
    }

    fn take_turn(&mut self, state: &State<'_>, length: Duration) -> io::Result<()> {
        let mut saving = self.saving.take().map_or_else(|| self.start(state), Ok)?;
        let advanced = saving.advance(state, Some(Instant::now() + length));
        if advanced.is_err() || saving.has_ended() {
            return advanced.and(saving.end());
        }
        self.saving = Some(saving);
        Ok(())
    }

    fn failure(&self) -> String {
        format!("cannot save the snapshot {}", self.place.path().display())
    }
}

impl Observer for Keeper {
    fn handle_idle(&mut self, state: &State<'_>) {
        let rested = self.resting_since.elapsed();
        if rested < if self.saving.is_some() { LONGEST_TURN } else { self.interval } {
            return;
        }
        if let Err(error) = self.take_turn(state, LONGEST_TURN.min(rested / CAPTURE_SHARE)) {
            tracing::warn!("{}: {error}; the last one stays", self.failure());
        }
        self.resting_since = Instant::now();
    }

    fn finish(mut self: Box<Self>, state: &State<'_>) -> anyhow::Result<()> {
        // The one under way is out of date, so how it ends does not matter.
        let _ = self.saving.take().map(Saving::end);
        let saved = self.start(state).and_then(|mut saving| saving.advance(state, None).and(saving.end()));
        saved.with_context(|| self.failure())
    }
}
