//! Standard error, which may be the same blocked pipe as standard output.

use std::io::{self, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::outlet::PATIENCE;
use super::queue::Queue;
use super::{Meter, Stream};

static QUEUE: Mutex<Option<Queue>> = Mutex::new(None);

fn queue() -> MutexGuard<'static, Option<Queue>> {
    QUEUE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Takes one line a write.
pub struct Writer;

impl Write for Writer {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        let queue = queue().clone();
        match queue {
            Some(queue) => _ = queue.push(line, 1),
            None => io::stderr().write_all(line)?,
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// While it lives, logging never waits.
pub struct Detached(Arc<Meter>);

pub fn detach() -> Detached {
    let meter = Meter::new("log");
    if let Ok(stream) = Stream::of(io::stderr()) {
        let detached = Queue::new(meter.clone());
        detached.start(Box::new(stream), None);
        *queue() = Some(detached);
    }
    Detached(meter)
}

impl Drop for Detached {
    /// If standard error is still blocked the queue stays, so that the last words cannot keep the process alive.
    fn drop(&mut self) {
        let detached = queue().clone();
        if detached.is_some_and(|detached| detached.flush(PATIENCE)) {
            *queue() = None;
        }
        if let lost @ 1.. = self.0.dropped.get() {
            tracing::warn!("lines of this log that standard error did not take: {lost}");
        }
    }
}
