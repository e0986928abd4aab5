//! What became of the records for one sink.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;

#[derive(Debug, Default)]
pub struct Count(AtomicU64);

impl Count {
    /// Gives the count before.
    pub fn add(&self, more: u64) -> u64 {
        self.0.fetch_add(more, SeqCst)
    }

    pub fn get(&self) -> u64 {
        self.0.load(SeqCst)
    }
}

#[derive(Debug, Default)]
pub struct Meter {
    /// `stdout`, `file`, `journald` or `webhook`.
    pub sink: &'static str,
    pub offered: Count,
    pub delivered: Count,
    /// Given up for good.
    pub dropped: Count,
    /// Writes and requests that failed.
    pub errors: Count,
}

impl Meter {
    pub fn new(sink: &'static str) -> Arc<Self> {
        Arc::new(Self { sink, ..Self::default() })
    }

    /// In a queue or in the spool.
    pub fn pending(&self) -> u64 {
        let settled = self.delivered.get() + self.dropped.get();
        self.offered.get().saturating_sub(settled)
    }
}
