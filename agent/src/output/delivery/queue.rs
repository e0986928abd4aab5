//! A bounded queue of lines, and the thread that empties it into a sink.

use std::collections::VecDeque;
use std::io;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::thread::{self, Needs};
use super::{Meter, Sink};

/// Some 10,000 findings.
const CAPACITY: usize = 8 << 20;
/// Lines are gathered into writes of about this size, which is what a pipe holds.
pub const BATCH: usize = 64 << 10;
/// How long one sink waits for the one that it follows. Past that, it is better to be heard.
const LONGEST_LEAD: Duration = Duration::from_secs(1);

struct Batch {
    lines: Vec<u8>,
    records: u64,
}

#[derive(Default)]
struct State {
    batches: VecDeque<Batch>,
    /// Counts of bytes: accepted, and dealt with.
    pushed: usize,
    done: usize,
    /// The failure after which nothing more is written.
    fatal: Option<io::Error>,
    has_ended: bool,
}

#[derive(Clone)]
pub struct Queue(Arc<Shared>);

struct Shared {
    state: Mutex<State>,
    changed: Condvar,
    meter: Arc<Meter>,
}

impl Queue {
    pub fn new(meter: Arc<Meter>) -> Self {
        Self(Arc::new(Shared { state: Mutex::default(), changed: Condvar::new(), meter }))
    }

    /// Each batch is written only once `leader` has written what it holds at that moment.
    pub fn start(&self, sink: Box<dyn Sink>, leader: Option<Self>) {
        let queue = self.clone();
        let name = format!("write-{}", self.0.meter.sink);
        if let Err(error) = thread::spawn(&name, Needs::Files, move || queue.empty_into(sink, leader)) {
            self.end(error);
        }
    }

    /// Never waits. False if there is no room, and the records are then counted as dropped.
    pub fn push(&self, lines: &[u8], records: u64) -> bool {
        let mut state = self.state();
        if state.has_ended || state.pushed - state.done >= CAPACITY {
            self.0.meter.dropped.add(records);
            return state.has_ended;
        }
        state.pushed += lines.len();
        match state.batches.back_mut() {
            Some(last) if last.lines.len() + lines.len() <= BATCH => {
                last.lines.extend_from_slice(lines);
                last.records += records;
            }
            _ => state.batches.push_back(Batch { lines: lines.into(), records }),
        }
        drop(state);
        self.0.changed.notify_all();
        true
    }

    /// Waits until there is room for a batch, for as long as the sink takes something every `patience`.
    pub fn make_room(&self, patience: Duration) -> bool {
        self.wait_for(patience, |state| state.pushed - state.done <= CAPACITY - BATCH)
    }

    /// Waits until what is there now is written, for as long as the sink takes something every `patience`.
    pub fn flush(&self, patience: Duration) -> bool {
        let pushed = self.state().pushed;
        self.wait_for(patience, |state| state.done >= pushed)
    }

    pub fn has_ended(&self) -> bool {
        self.state().has_ended
    }

    pub fn take_error(&self) -> Option<io::Error> {
        self.state().fatal.take()
    }

    fn wait_for(&self, patience: Duration, is_met: impl Fn(&State) -> bool) -> bool {
        let mut state = self.state();
        while !is_met(&state) {
            let done = state.done;
            let waited = self.0.changed.wait_timeout_while(state, patience, |state| state.done == done);
            state = waited.unwrap_or_else(PoisonError::into_inner).0;
            if state.done == done {
                return false;
            }
        }
        true
    }

    fn empty_into(&self, mut sink: Box<dyn Sink>, leader: Option<Self>) {
        let meter = &self.0.meter;
        let mut is_failing = false;
        while let Some(Batch { lines, records }) = self.next() {
            if let Some(leader) = &leader {
                leader.flush(LONGEST_LEAD);
            }
            match sink.write(&lines) {
                Ok(()) => {
                    meter.delivered.add(if sink.is_last_hop() { records } else { 0 });
                    if std::mem::take(&mut is_failing) {
                        tracing::info!("{} takes records again", meter.sink);
                    }
                }
                Err(error) => {
                    meter.errors.add(1);
                    meter.dropped.add(records);
                    if sink.fails_for_good() {
                        return self.end(error);
                    }
                    if !std::mem::replace(&mut is_failing, true) {
                        tracing::warn!("cannot write to {}, so its records are being dropped: {error}", meter.sink);
                    }
                }
            }
            self.state().done += lines.len();
            self.0.changed.notify_all();
        }
    }

    fn next(&self) -> Option<Batch> {
        let waited = self.0.changed.wait_while(self.state(), |state| state.batches.is_empty());
        waited.unwrap_or_else(PoisonError::into_inner).batches.pop_front()
    }

    fn end(&self, error: io::Error) {
        let mut state = self.state();
        self.0.meter.dropped.add(state.batches.drain(..).map(|batch| batch.records).sum());
        (state.done, state.fatal, state.has_ended) = (state.pushed, Some(error), true);
        self.0.changed.notify_all();
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use super::*;

    /// It blocks until each write is received.
    struct Handover(mpsc::SyncSender<usize>);

    impl Sink for Handover {
        fn write(&mut self, lines: &[u8]) -> io::Result<()> {
            self.0.send(lines.len()).map_err(io::Error::other)
        }
    }

    #[test]
    fn a_blocked_sink_costs_what_does_not_fit_and_gets_the_rest() {
        let (meter, (sender, receiver)) = (Meter::new("test"), mpsc::sync_channel(0));
        let queue = Queue::new(meter.clone());
        queue.start(Box::new(Handover(sender)), None);
        let kept = (0..10_000).filter(|_| queue.push(&[b'\n'; 1024], 1)).count();
        assert_eq!((kept, meter.dropped.get()), (CAPACITY / 1024, 10_000 - kept as u64));
        assert!(!queue.flush(Duration::from_millis(1)));

        let mut received = 0;
        while received < CAPACITY {
            received += receiver.recv().unwrap();
        }
        assert!(queue.flush(Duration::from_secs(120)));
        assert_eq!(meter.delivered.get(), kept as u64);
    }
}
