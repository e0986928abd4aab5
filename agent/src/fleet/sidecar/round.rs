//! Gathers items into a round, and cuts that into slices.

use std::collections::BTreeMap;
use std::ops::Range;

use bytes::Bytes;

use super::route::{Audience, Concern, Router};
use crate::domain::{Protocol, Timestamp, Undecoded};
use crate::fleet::partition::Partition;
use crate::fleet::wire::{self, Counts, Dictionary, Entry, Home, Manifest, SliceHead, SourceId};
use crate::session::Sessions;

/// With the largest item and the entries' own bytes, a slice stays below NATS's usual limit of 1 MiB.
const FULL: usize = 384 << 10;
const LARGEST_ITEM: usize = 128 << 10;
const ENTRY_BYTES: usize = 32;

/// A round that is ready to go. Its manifest lacks only where the slices are stored.
pub struct Parcel {
    pub manifest: Manifest,
    pub slices: Vec<(Option<Partition>, Bytes)>,
}

impl Parcel {
    pub fn bytes(&self) -> usize {
        let names: usize = self.manifest.names.iter().map(|name| size_of::<String>() + name.len()).sum();
        size_of::<Self>() + names + self.slices.iter().map(|(_, slice)| slice.len()).sum::<usize>()
    }
}

#[derive(Clone, Copy)]
pub enum Addressee {
    Everyone,
    Concerned(Concern),
    /// An introduction: whoever gets the bundle after it, if that is more than one partition.
    OfNext,
}

struct Pending {
    time: Timestamp,
    bytes: Range<usize>,
    addressee: Addressee,
}

pub struct Round {
    pub source: SourceId,
    host: String,
    number: u64,
    /// Packet time. `None` until the first item or heartbeat.
    span: Option<(Timestamp, Timestamp)>,
    pub counts: Counts,
    undecoded: BTreeMap<(Undecoded, Option<Protocol>), u32>,
    names: Dictionary,
    bytes: Vec<u8>,
    pending: Vec<Pending>,
}

impl Round {
    pub fn first(source: SourceId, host: String) -> Self {
        Self {
            source,
            host,
            number: 0,
            span: None,
            counts: Counts::default(),
            undecoded: BTreeMap::new(),
            names: Dictionary::default(),
            bytes: Vec::new(),
            pending: Vec::new(),
        }
    }

    /// The first round of this host's next run.
    pub fn successor(&self) -> Self {
        Self::first(SourceId(self.source.0.wrapping_add(1)), self.host.clone())
    }

    pub fn until(&self) -> Option<Timestamp> {
        self.span.map(|(_, until)| until)
    }

    pub fn extend(&mut self, time: Timestamp) {
        self.span = Some((self.span.map_or(time, |(from, _)| from), time));
    }

    pub fn is_empty(&self) -> bool {
        self.pending.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.bytes.len() + self.pending.len() * ENTRY_BYTES >= FULL
    }

    pub fn count(&mut self, reason: Undecoded, protocol: Option<Protocol>) {
        let count = self.undecoded.entry((reason, protocol)).or_default();
        *count = count.saturating_add(1);
    }

    /// Adds what `write` writes, at the end of the span. False if that is too large to send.
    pub fn push(&mut self, addressee: Addressee, write: impl FnOnce(&mut Dictionary, &mut Vec<u8>)) -> bool {
        let start = self.bytes.len();
        write(&mut self.names, &mut self.bytes);
        let fits = self.bytes.len() - start <= LARGEST_ITEM;
        if fits {
            let time = self.until().unwrap_or_default();
            self.pending.push(Pending { time, bytes: start..self.bytes.len(), addressee });
        } else {
            self.bytes.truncate(start);
        }
        fits
    }

    /// Ends this round. The next begins where it ended.
    pub fn close(&mut self, router: &mut Router, sessions: &Sessions, is_live: bool, is_last: bool) -> Parcel {
        let (from, until) = self.span.unwrap_or_default();
        let undecoded = std::mem::take(&mut self.undecoded).into_iter().map(|(key, count)| (key.0, key.1, count));
        let manifest = Manifest {
            source: self.source,
            host: self.host.clone(),
            is_live,
            number: self.number,
            from,
            until,
            is_last,
            counts: Counts { undecoded: undecoded.collect(), ..std::mem::take(&mut self.counts) },
            names: self.names.take(),
            slices: Vec::new(),
        };
        let slices = self.cut(from, router, sessions);
        self.pending.clear();
        self.bytes.clear();
        self.number += 1;
        self.span = self.span.map(|_| (until, until));
        Parcel { manifest, slices }
    }

    fn cut(&self, from: Timestamp, router: &mut Router, sessions: &Sessions) -> Vec<(Option<Partition>, Bytes)> {
        let head = SliceHead { source: self.source, number: self.number };
        let mut slices = BTreeMap::<Option<Partition>, Vec<u8>>::new();
        let mut add = |ordinal: usize, home, audience| {
            let Pending { time, bytes, .. } = &self.pending[ordinal];
            let entry =
                Entry { ordinal: ordinal as u32, offset: time.0 - from.0, home, item: &self.bytes[bytes.clone()] };
            let mut add = |to| wire::append(&entry, slices.entry(to).or_insert_with(|| wire::seal(&head)));
            match audience {
                Audience::Everyone => add(None),
                Audience::Only(partitions) => partitions.iter().for_each(|partition| add(Some(partition))),
            }
        };
        let mut introductions = 0;
        for (ordinal, pending) in self.pending.iter().enumerate() {
            let (home, audience) = match &pending.addressee {
                Addressee::Everyone => (Home::Partition(Partition::REST), Audience::Everyone),
                Addressee::Concerned(concern) => router.route(concern, sessions, pending.time),
                Addressee::OfNext => {
                    introductions += 1;
                    continue;
                }
            };
            let is_shared = !matches!(audience, Audience::Only(partitions) if partitions.len() == 1);
            let first = if is_shared { ordinal - introductions } else { ordinal };
            (first..=ordinal).for_each(|ordinal| add(ordinal, home, audience));
            introductions = 0;
        }
        slices.into_iter().map(|(to, slice)| (to, slice.into())).collect()
    }
}
