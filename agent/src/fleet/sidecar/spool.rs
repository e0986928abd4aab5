//! The rounds that NATS has not yet taken, between the capture's thread and the sender's.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::sync::Notify;

use super::round::Parcel;
use crate::fleet::wire::Identity;

/// Identities that wait for the end of a round. One that is left out costs only bandwidth.
const MOST_IDENTITIES: usize = 100_000;

#[derive(Default)]
struct State {
    parcels: VecDeque<Arc<Parcel>>,
    bytes: usize,
    delivered: Delivered,
    identities: Vec<Identity>,
    /// Why the sender's last attempt failed.
    trouble: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Delivered {
    pub messages: u64,
    pub bytes: u64,
}

pub struct Spool {
    capacity: usize,
    state: Mutex<State>,
    has_failed: AtomicBool,
    filled: Notify,
    drained: Condvar,
}

impl Spool {
    pub fn new(capacity: usize) -> Self {
        let (state, has_failed, filled, drained) = Default::default();
        Self { capacity, state, has_failed, filled, drained }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn is_empty(&self) -> bool {
        self.state().parcels.is_empty()
    }

    /// An empty spool takes a round of any size.
    pub fn has_room(&self, parcel: &Parcel) -> bool {
        self.state().bytes <= self.capacity.saturating_sub(parcel.bytes())
    }

    pub fn push(&self, parcel: Parcel) {
        let mut state = self.state();
        state.bytes += parcel.bytes();
        state.parcels.push_back(Arc::new(parcel));
        self.filled.notify_one();
    }

    pub fn wait_for_room(&self, parcel: &Parcel, patience: Duration) {
        self.wait_until_at_most(self.capacity.saturating_sub(parcel.bytes()), patience);
    }

    /// The spool fails if nothing leaves it for `patience`.
    pub fn wait_until_at_most(&self, bytes: usize, patience: Duration) {
        let mut state = self.state();
        while state.bytes > bytes && !self.has_failed() {
            let before = state.bytes;
            let is_stuck = |state: &mut State| state.bytes == before && !self.has_failed();
            let waited = self.drained.wait_timeout_while(state, patience, is_stuck);
            let (woken, wait) = waited.unwrap_or_else(PoisonError::into_inner);
            self.has_failed.fetch_or(wait.timed_out(), Ordering::Relaxed);
            state = woken;
        }
    }

    pub fn has_failed(&self) -> bool {
        self.has_failed.load(Ordering::Relaxed)
    }

    pub fn trouble(&self) -> Option<String> {
        self.state().trouble.clone()
    }

    pub fn delivered(&self) -> Delivered {
        self.state().delivered
    }

    pub fn take_identities(&self) -> Vec<Identity> {
        std::mem::take(&mut self.state().identities)
    }

    /// The oldest round, which stays until `confirm`.
    pub async fn oldest(&self) -> Arc<Parcel> {
        loop {
            if let Some(parcel) = self.state().parcels.front() {
                return Arc::clone(parcel);
            }
            self.filled.notified().await;
        }
    }

    /// The server has stored the oldest round, in this many bytes.
    pub fn confirm(&self, bytes: usize) {
        let mut state = self.state();
        if let Some(parcel) = state.parcels.pop_front() {
            state.bytes -= parcel.bytes();
            state.delivered.messages += u64::from(parcel.manifest.counts.messages);
            state.delivered.bytes += bytes as u64;
        }
        if state.trouble.take().is_some() {
            tracing::info!("publishing again");
        }
        self.drained.notify_all();
    }

    pub fn report(&self, error: &anyhow::Error, is_final: bool) {
        let mut state = self.state();
        if state.trouble.replace(format!("{error:#}")).is_none() && !is_final {
            tracing::warn!("{error:#}; spooling, and trying again");
        }
        self.has_failed.fetch_or(is_final, Ordering::Relaxed);
        self.drained.notify_all();
    }

    pub fn learn(&self, identity: Identity) {
        let mut state = self.state();
        if state.identities.len() < MOST_IDENTITIES {
            state.identities.push(identity);
        }
    }
}
