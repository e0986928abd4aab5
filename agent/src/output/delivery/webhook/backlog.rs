//! The spool, as the thread that fills it and the thread that empties it share it.

use std::io;
use std::path::PathBuf;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::spool::{Spool, Spooled};
use crate::output::delivery::meter::Count;
use crate::output::delivery::{Meter, Sink};

pub struct Backlog {
    state: Mutex<State>,
    changed: Condvar,
    pub meter: Arc<Meter>,
}

struct State {
    spool: Spool,
    /// When a record last left the spool, or came into an empty one.
    moved: Instant,
}

impl Backlog {
    pub fn new(spool: Spool, meter: Arc<Meter>) -> Self {
        Self { state: Mutex::new(State { spool, moved: Instant::now() }), changed: Condvar::new(), meter }
    }

    /// Waits for a record.
    pub fn next(&self) -> io::Result<Spooled> {
        let waited = self.changed.wait_while(self.state(), |state| state.spool.is_empty());
        waited.unwrap_or_else(PoisonError::into_inner).spool.peek()
    }

    pub fn settle(&self, spooled: &Spooled, outcome: &Count) {
        let mut state = self.state();
        if state.spool.pop(spooled).is_err() {
            self.meter.errors.add(1);
        }
        outcome.add(1);
        state.moved = Instant::now();
        self.changed.notify_all();
    }

    /// Makes the spool outlast a loss of power, as far as the disk allows, and says where it is.
    pub fn sync(&self) -> PathBuf {
        let state = self.state();
        let (files, directory) = (state.spool.files(), state.spool.directory().into());
        drop(state);
        files.iter().for_each(|file| _ = file.sync_all());
        directory
    }

    pub fn wait_until_empty(&self, patience: Duration) {
        drop(self.wait_for(patience, Spool::is_empty));
    }

    pub fn wait_briefly(&self, longest: Duration) {
        drop(self.changed.wait_timeout_while(self.state(), longest, |state| !state.spool.is_empty()));
    }

    /// Gives up once the spool has not moved for `patience`.
    fn wait_for(&self, patience: Duration, is_met: impl Fn(&Spool) -> bool) -> MutexGuard<'_, State> {
        let mut state = self.state();
        while !is_met(&state.spool)
            && let Some(left) = patience.checked_sub(state.moved.elapsed())
        {
            state = self.changed.wait_timeout(state, left).unwrap_or_else(PoisonError::into_inner).0;
        }
        state
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Writes records into the spool, and counts those that it cannot.
pub struct Spooler {
    backlog: Arc<Backlog>,
    /// How long to wait for room in a spool that does not move.
    patience: Duration,
    has_warned: bool,
}

impl Spooler {
    pub fn new(backlog: Arc<Backlog>, patience: Option<Duration>) -> Self {
        Self { backlog, patience: patience.unwrap_or_default(), has_warned: false }
    }

    fn append(&mut self, line: &[u8]) -> Result<(), String> {
        let mut state = self.backlog.wait_for(self.patience, |spool| spool.has_room_for(line));
        if !state.spool.has_room_for(line) {
            return Err("it is full; --spool-size makes it larger".into());
        }
        let was_empty = state.spool.is_empty();
        state.spool.append(line).map_err(|error| format!("{}: {error}", state.spool.directory().display()))?;
        if was_empty {
            (state.moved, self.has_warned) = (Instant::now(), false);
        }
        self.backlog.changed.notify_all();
        Ok(())
    }
}

impl Sink for Spooler {
    fn write(&mut self, lines: &[u8]) -> io::Result<()> {
        for line in lines.split_inclusive(|&byte| byte == b'\n') {
            if let Err(reason) = self.append(line) {
                self.backlog.meter.dropped.add(1);
                if !std::mem::replace(&mut self.has_warned, true) {
                    tracing::warn!("the webhook's spool drops new records: {reason}");
                }
            }
        }
        Ok(())
    }

    fn is_last_hop(&self) -> bool {
        false
    }
}
