//! Gets the slices of a round that this correlator needs, and puts their entries back in order.

use std::sync::Arc;
use std::time::Duration;

use async_nats::jetstream::stream::DirectGetErrorKind;
use bytes::Bytes;
use futures_util::future::join_all;
use tokio::sync::{Notify, oneshot};

use super::index::Round;
use super::trouble::Trouble;
use crate::domain::Timestamp;
use crate::fleet::nats::{Fleet, RETRY};
use crate::fleet::partition::Partitions;
use crate::fleet::wire::{self, Entry, Home, SliceHead, Unreadable};

/// A slice is `None` if the stream no longer has it.
pub type Slices = Vec<Option<Bytes>>;

/// Where slices are kept.
pub trait Store {
    fn fetch(&self, sequences: Vec<u64>) -> oneshot::Receiver<Slices>;
}

pub struct Stream {
    pub fleet: Arc<Fleet>,
    pub fetched: Arc<Notify>,
}

impl Store for Stream {
    fn fetch(&self, sequences: Vec<u64>) -> oneshot::Receiver<Slices> {
        let (mut sender, receiver) = oneshot::channel();
        let (fleet, fetched) = (Arc::clone(&self.fleet), Arc::clone(&self.fetched));
        tokio::spawn(async move {
            tokio::select! {
                slices = join_all(sequences.iter().map(|&sequence| get(&fleet, sequence))) => drop(sender.send(slices)),
                () = sender.closed() => {}
            }
            fetched.notify_one();
        });
        receiver
    }
}

async fn get(fleet: &Fleet, sequence: u64) -> Option<Bytes> {
    loop {
        match fleet.stream.direct_get(sequence).await {
            Ok(stored) => return Some(stored.payload),
            Err(error) if matches!(error.kind(), DirectGetErrorKind::NotFound | DirectGetErrorKind::InvalidSubject) => {
                return None;
            }
            Err(error) => tracing::debug!("getting slice {sequence}: {error}"),
        }
        tokio::time::sleep(RETRY).await;
    }
}

/// The sequence numbers of the slices for everyone and for these partitions.
pub fn needed(round: &Round, owned: Partitions) -> Vec<u64> {
    let is_needed = |to: Option<_>| to.is_none_or(|partition| owned.contains(partition));
    // A slice is stored before its manifest.
    let stored = |sequence: u64| if sequence < round.sequence { sequence } else { 0 };
    round.slices.iter().filter(|(to, _)| is_needed(*to)).map(|&(_, sequence)| stored(sequence)).collect()
}

pub struct Event {
    ordinal: u32,
    pub time: Timestamp,
    pub home: Home,
    pub item: Bytes,
}

/// The events, the last first, and what kept any from being read.
pub fn unpack(round: &Round, slices: Slices) -> (Vec<Event>, Option<Trouble>) {
    let (mut events, mut trouble) = (Vec::new(), None);
    for slice in slices {
        let read =
            slice.ok_or(Trouble::Expired(round.tap.host)).and_then(|slice| Ok(read(round, &slice, &mut events)?));
        trouble = trouble.or(read.err());
    }
    events.sort_unstable_by_key(|event| std::cmp::Reverse(event.ordinal));
    events.dedup_by_key(|event| event.ordinal);
    (events, trouble)
}

fn read(round: &Round, slice: &Bytes, events: &mut Vec<Event>) -> Result<(), Unreadable> {
    let (head, mut rest): (SliceHead, _) = wire::open(slice)?;
    if head != (SliceHead { source: round.tap.source, number: round.number }) {
        return Err(Unreadable::Damaged);
    }
    while !rest.is_empty() {
        let (Entry { ordinal, offset, home, item }, after) = wire::take(rest)?;
        rest = after;
        let time = (round.from + Duration::from_nanos(offset)).min(round.until);
        events.push(Event { ordinal, time, home, item: slice.slice_ref(item) });
    }
    Ok(())
}
