//! One snapshot in the making.
//!
//! The capture's thread encodes a few subscribers at a time, and another thread waits for the disk. Each subscriber is
//! thus stored as it was at some moment after the snapshot's time, and at most `QUEUE` blocks are held.

use std::io;
use std::sync::mpsc::{self, Receiver, SyncSender, TrySendError};
use std::thread::{self, JoinHandle};
use std::time::Instant;

use super::format::{BLOCK, Entry, Writer};
use super::place::Draft;
use crate::domain::Timestamp;
use crate::output::State;

const QUEUE: usize = 128;

/// Subscribers between two looks at the clock.
const STRIDE: usize = 32;

pub struct Saving {
    /// The index of the next subscriber, while there may be one.
    next: Option<usize>,
    block: Vec<u8>,
    /// `None` once the last block has gone, or the writer has failed.
    blocks: Option<SyncSender<Vec<u8>>>,
    writer: JoinHandle<io::Result<()>>,
}

impl Saving {
    /// `draft` is called on the writer's thread.
    pub fn start(draft: impl FnOnce() -> io::Result<Draft> + Send + 'static, time: Timestamp) -> io::Result<Self> {
        let (blocks, queue) = mpsc::sync_channel(QUEUE);
        let writer = thread::Builder::new().name("snapshot".into()).spawn(move || write(draft()?, time, &queue))?;
        Ok(Self { next: Some(0), block: Vec::new(), blocks: Some(blocks), writer })
    }

    /// Works until `deadline`, or until the disk falls behind. Without a deadline it waits, and does everything.
    pub fn advance(&mut self, state: &State<'_>, deadline: Option<Instant>) -> io::Result<()> {
        while self.blocks.is_some() {
            if self.next.is_some() && self.block.len() < BLOCK {
                (0..STRIDE).try_for_each(|_| self.encode_next(state))?;
                if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                    break;
                }
            } else if !self.send(deadline.is_none()) {
                break;
            }
        }
        Ok(())
    }

    fn encode_next(&mut self, state: &State<'_>) -> io::Result<()> {
        let subscriber = self.next.and_then(|index| state.sessions.subscriber_from(index));
        self.next = subscriber.map(|subscriber| subscriber.id.index() + 1);
        let Some(subscriber) = subscriber else { return Ok(()) };
        let engines = state.engines.save(subscriber.id);
        let entry = Entry {
            subscriber: state.sessions.save(subscriber),
            engines: if engines.is_empty() { Vec::new() } else { serde_json::to_vec(&engines)? },
        };
        postcard::to_io(&entry, &mut self.block).map(drop).map_err(io::Error::other)
    }

    /// False if the queue is full.
    fn send(&mut self, may_wait: bool) -> bool {
        let Some(blocks) = &self.blocks else { return true };
        let (is_last, block) = (self.block.is_empty(), std::mem::take(&mut self.block));
        let sent = if may_wait { blocks.send(block).map_err(Into::into) } else { blocks.try_send(block) };
        match sent {
            Err(TrySendError::Full(block)) => {
                self.block = block;
                return false;
            }
            Ok(()) if !is_last => {}
            Ok(()) | Err(TrySendError::Disconnected(_)) => self.blocks = None,
        }
        true
    }

    pub fn has_ended(&self) -> bool {
        self.writer.is_finished()
    }

    /// Waits for the writer. A snapshot that lacks subscribers is discarded.
    pub fn end(self) -> io::Result<()> {
        drop(self.blocks);
        self.writer.join().unwrap_or_else(|_| Err(io::Error::other("its thread failed")))
    }
}

fn write(draft: Draft, time: Timestamp, blocks: &Receiver<Vec<u8>>) -> io::Result<()> {
    let mut writer = Writer::new(&draft.file, time)?;
    for block in blocks {
        writer.block(&block)?;
        if block.is_empty() {
            return draft.commit();
        }
    }
    Ok(())
}
