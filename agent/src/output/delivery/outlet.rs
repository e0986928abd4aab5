//! The capture thread's end of a sink.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use super::queue::{BATCH, Queue};
use super::{Meter, Sink};

/// At the end of a live run, a sink that takes nothing for this long is given up.
pub const PATIENCE: Duration = Duration::from_secs(3);

pub struct Outlet {
    /// Whole lines that are not yet passed on.
    pub lines: Vec<u8>,
    /// How many records those tell of. Text may fold several into a paragraph, and write it later.
    records: u64,
    meter: Arc<Meter>,
    /// Here in replay, and live until its thread starts.
    sink: Option<Box<dyn Sink>>,
    queue: Option<Queue>,
    leader: Option<Queue>,
    manner: Manner,
    has_warned: bool,
    /// The first write that failed in replay. Nothing is written after it.
    error: Option<io::Error>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Manner {
    Hurried,
    /// Capture has ended, so there is time to wait for a sink that is only slow.
    Closing,
    GivenUp,
}

impl Outlet {
    pub fn new(sink: impl Sink + 'static, meter: Arc<Meter>, live: bool) -> Self {
        Self {
            lines: Vec::new(),
            records: 0,
            queue: live.then(|| Queue::new(meter.clone())),
            meter,
            sink: Some(Box::new(sink)),
            leader: None,
            manner: Manner::Hurried,
            has_warned: false,
            error: None,
        }
    }

    /// Holds each record back until `leader` has written it, unless that is stuck.
    pub fn follow(&mut self, leader: &Self) {
        self.leader.clone_from(&leader.queue);
    }

    pub fn meter(&self) -> &Arc<Meter> {
        &self.meter
    }

    /// A record has been added to `lines`.
    pub fn count(&mut self) {
        self.records += 1;
        if self.lines.len() >= BATCH {
            self.flush();
        }
    }

    pub fn flush(&mut self) {
        if self.lines.is_empty() {
            return;
        }
        let records = std::mem::take(&mut self.records);
        self.meter.offered.add(records);
        if let Some(queue) = &self.queue {
            if let Some(sink) = self.sink.take() {
                queue.start(sink, self.leader.take());
            }
            if self.manner == Manner::Closing && !queue.make_room(PATIENCE) {
                self.manner = Manner::GivenUp;
            }
            if !queue.push(&self.lines, records) && !std::mem::replace(&mut self.has_warned, true) {
                tracing::warn!("{} does not keep up, so records for it are being dropped", self.meter.sink);
            }
        } else if let (Some(sink), None) = (&mut self.sink, &self.error) {
            self.error = sink.write(&self.lines).err();
            self.meter.delivered.add(if self.error.is_none() && sink.is_last_hop() { records } else { 0 });
        }
        self.lines.clear();
    }

    /// Nothing more can be written.
    pub fn is_closed(&self) -> bool {
        self.error.is_some() || self.queue.as_ref().is_some_and(Queue::has_ended)
    }

    pub fn end_capture(&mut self) {
        self.manner = Manner::Closing;
    }

    /// Waits until all is written, or the sink is given up.
    pub fn settle(&mut self) {
        self.flush();
        if self.manner == Manner::GivenUp || self.queue.as_ref().is_some_and(|queue| !queue.flush(PATIENCE)) {
            self.manner = Manner::GivenUp;
        }
    }

    /// The records that will never arrive.
    pub fn lost(&self) -> u64 {
        self.meter.dropped.get() + if self.manner == Manner::GivenUp { self.meter.pending() } else { 0 }
    }

    /// A reader that has gone, as `head` does, is no error.
    pub fn finish(&mut self) -> io::Result<()> {
        self.settle();
        match self.error.take().or_else(|| self.queue.as_ref()?.take_error()) {
            Some(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            Some(error) => Err(error),
            None => {
                if let lost @ 1.. = self.lost() {
                    tracing::warn!("records that did not reach {}: {lost}", self.meter.sink);
                }
                Ok(())
            }
        }
    }
}
