//! Decides what is this correlator's to write, so that the fleet writes everything once.
//!
//! A subscriber belongs to the partition of its IMSI. Every correlator sees the messages whose IMSI the sidecar did
//! not know. The one that ties them to a subscriber of its own says so in the key-value store, and what nobody has
//! claimed is left to the owner of `Partition::REST`, which for that reason runs just behind the others.

use std::time::Duration;

use foldhash::HashMap;

use crate::domain::{BoundedMap, FrameNumber, List, Timestamp};
use crate::engine::Record;
use crate::fleet::partition::{Partition, Partitions};
use crate::fleet::wire::{Home, Identity, SourceId, Thread};
use crate::pipeline::Share;
use crate::session::{Change, Subscriber, SubscriberId};

/// As the session stage's table of nameless subscribers, twice over. One that is forgotten is claimed again.
const MOST_THREADS: usize = 1_000_000;
const THREAD_LIFETIME: Duration = Duration::from_secs(2 * 3600);
/// Longer than any request is waited for.
const REQUEST_LIFETIME: Duration = Duration::from_secs(300);
/// The latest threads of a nameless subscriber. Claiming any of them claims it.
const MOST_OF_ONE: usize = 8;
/// Other correlators' subscribers must not fill the session stage's tables.
const MOST_GUESTS: usize = 200_000;
const GUEST_LIFETIME: Duration = Duration::from_secs(3600);
/// A record that was held back comes out with the next event, which is a little later for one correlator than for another.
const LEEWAY: Duration = Duration::from_secs(2);

type Key = (SourceId, Thread);

#[derive(Clone, Copy)]
enum Tie {
    Open(SubscriberId),
    Settled(Partition),
}

/// A subscriber without an IMSI.
#[derive(Default)]
struct Stranger {
    home: Option<Partition>,
    open: List<Key, 1>,
}

/// How a bundle was attributed.
#[derive(Clone, Copy, Debug, Default)]
pub struct Attributed {
    pub subscriber: Option<SubscriberId>,
    pub home: Option<Partition>,
}

pub struct Ledger {
    pub owned: Partitions,
    /// By partition: before this time, its records have been written already.
    pub written: [Timestamp; Partition::COUNT],
    pub now: Timestamp,
    /// Whether another correlator or a live sidecar has a use for what is found out.
    pub is_heard: bool,
    /// The bundle that is about to be handled.
    pub at_hand: Option<(SourceId, Home, FrameNumber)>,
    pub attributed: Attributed,
    /// To be stored.
    pub claims: Vec<Identity>,
    /// Entries that full tables forgot, since this was last taken. Each may make two correlators write one record.
    pub shed: u64,
    threads: BoundedMap<Key, Tie>,
    /// Bounded by the table of subscribers.
    strangers: HashMap<SubscriberId, Stranger>,
    /// Bundles in which this correlator found no subscriber, though a sidecar or another correlator did.
    unattributed: BoundedMap<FrameNumber, Partition>,
    /// Bundles whose subscriber was nobody's.
    unclaimed: BoundedMap<FrameNumber, SubscriberId>,
    guests: BoundedMap<SubscriberId, ()>,
    crowded_out: Vec<SubscriberId>,
}

impl Default for Ledger {
    fn default() -> Self {
        Self {
            owned: Partitions::default(),
            written: Default::default(),
            now: Timestamp::default(),
            is_heard: false,
            at_hand: None,
            attributed: Attributed::default(),
            claims: Vec::new(),
            shed: 0,
            threads: BoundedMap::new(MOST_THREADS, THREAD_LIFETIME),
            strangers: HashMap::default(),
            unattributed: BoundedMap::new(MOST_THREADS, REQUEST_LIFETIME),
            unclaimed: BoundedMap::new(MOST_THREADS, REQUEST_LIFETIME),
            guests: BoundedMap::new(MOST_GUESTS, GUEST_LIFETIME),
            crowded_out: Vec::new(),
        }
    }
}

impl Ledger {
    /// Whether what happens now in a partition is to be written here.
    pub fn writes(&self, home: Option<Partition>) -> bool {
        self.writes_at(home, self.now)
    }

    fn writes_at(&self, home: Option<Partition>, time: Timestamp) -> bool {
        let home = home.unwrap_or(Partition::REST);
        self.owned.contains(home) && time >= self.written[home.index()]
    }

    fn home_of(&self, subscriber: &Subscriber) -> Option<Partition> {
        subscriber.imsi.map(Partition::of).or_else(|| self.strangers.get(&subscriber.id)?.home)
    }

    /// Joins what a sidecar says of a bundle with what was found here. `found` is the home of its original, if it is a copy.
    pub fn tie(
        &mut self,
        source: SourceId,
        said: Home,
        subscriber: Option<&Subscriber>,
        found: Option<Partition>,
    ) -> Option<Partition> {
        let (told, unsettled) = match said {
            Home::Partition(partition) => (Some(partition), None),
            Home::Unknown(thread) => match self.threads.get(&(source, thread)) {
                Some(&Tie::Settled(partition)) => (Some(partition), None),
                _ => (None, Some((source, thread))),
            },
        };
        let home = subscriber.and_then(|subscriber| self.home_of(subscriber)).or(told).or(found);
        match (home, unsettled, subscriber) {
            (Some(home), Some(key), _) => self.claim(key, home),
            (None, Some(key), Some(subscriber)) => self.leave_open(key, subscriber.id),
            _ => {}
        }
        if let Some((home, subscriber)) = home.zip(subscriber) {
            self.house(subscriber.id, subscriber.imsi.is_some(), home);
        }
        // A bundle that was sent to one partition has no other owner to count it.
        if let Home::Partition(partition) = said { Some(partition) } else { home }
    }

    fn leave_open(&mut self, key: Key, id: SubscriberId) {
        let open = &mut self.strangers.entry(id).or_default().open;
        if !open.contains(&key) {
            open.insert(0, key);
            open.truncate(MOST_OF_ONE);
        }
        self.shed += u64::from(self.threads.insert(key, Tie::Open(id), self.now).is_some());
    }

    /// The subscriber's partition is known, and so is that of every thread that has led to it.
    fn house(&mut self, id: SubscriberId, is_named: bool, home: Partition) {
        let stranger = match is_named {
            true => self.strangers.remove(&id),
            false => self.strangers.insert(id, Stranger { home: Some(home), open: List::new() }),
        };
        stranger.into_iter().flat_map(|stranger| stranger.open).for_each(|key| self.claim(key, home));
        self.receive(id, home);
    }

    /// A nameless request that is cited as the cause of a subscriber's failure goes with the rest of that story.
    fn adopt_cited(&mut self, frame: &FrameNumber, home: Partition) {
        if let Some(&id) = self.unclaimed.get(frame).filter(|_| self.owned.contains(home))
            && self.strangers.get(&id).is_some_and(|stranger| stranger.home.is_none())
        {
            self.house(id, false, home);
        }
    }

    fn claim(&mut self, key @ (source, thread): Key, partition: Partition) {
        if self.owned.contains(partition) && self.is_heard {
            self.shed += u64::from(self.threads.insert(key, Tie::Settled(partition), self.now).is_some());
            self.claims.push(Identity { since: self.now, source, thread, partition });
        }
    }

    /// Keeps another correlator's subscriber for a while only.
    pub fn receive(&mut self, id: SubscriberId, home: Partition) {
        if !self.owned.contains(home) {
            self.crowded_out.extend(self.guests.insert(id, (), self.now).map(|(id, ())| id));
        }
    }

    /// What a correlator has claimed.
    pub fn learn(&mut self, identity: &Identity) {
        let key = (identity.source, identity.thread);
        if let Some(&Tie::Open(id)) = self.threads.get(&key)
            && self.strangers.get(&id).is_some_and(|stranger| stranger.home.is_none())
        {
            self.house(id, false, identity.partition);
        }
        self.shed += u64::from(self.threads.insert(key, Tie::Settled(identity.partition), self.now).is_some());
    }

    /// A subscriber that may be evicted, if it is still another correlator's.
    pub fn poll_guest(&mut self) -> Option<SubscriberId> {
        while self.threads.pop_expired(self.now).is_some() || self.unattributed.pop_expired(self.now).is_some() {}
        while self.unclaimed.pop_expired(self.now).is_some() {}
        self.crowded_out.pop().or_else(|| self.guests.pop_expired(self.now).map(|(id, ())| id))
    }

    pub fn is_guest(&self, subscriber: &Subscriber) -> bool {
        self.home_of(subscriber).is_some_and(|home| !self.owned.contains(home))
    }
}

impl Share for Ledger {
    fn handle_change(&mut self, change: &Change) {
        match *change {
            Change::Merged { from, into } => {
                let Some(Stranger { home, open }) = self.strangers.remove(&from) else { return };
                open.into_iter().rev().for_each(|key| self.leave_open(key, into));
                let survivor = self.strangers.entry(into).or_default();
                survivor.home = survivor.home.or(home);
            }
            Change::Evicted(ref subscriber, _) => drop(self.strangers.remove(&subscriber.id)),
        }
    }

    fn has_bundle(&mut self, subscriber: Option<&Subscriber>) -> bool {
        let Some((source, said, frame)) = self.at_hand.take() else { return false };
        let home = self.tie(source, said, subscriber, None);
        match (subscriber, home) {
            (None, Some(home)) => self.shed += u64::from(self.unattributed.insert(frame, home, self.now).is_some()),
            (Some(subscriber), None) if self.is_heard => {
                self.shed += u64::from(self.unclaimed.insert(frame, subscriber.id, self.now).is_some())
            }
            _ => {}
        }
        self.attributed = Attributed { subscriber: subscriber.map(|subscriber| subscriber.id), home };
        self.writes(home)
    }

    fn has_record(&mut self, record: &Record) -> bool {
        let home = match (record.imsi, record.subscriber) {
            (Some(imsi), _) => {
                let home = Partition::of(imsi);
                record.frames.iter().for_each(|frame| self.adopt_cited(frame, home));
                Some(home)
            }
            (None, Some(id)) => self.strangers.get(&id).and_then(|stranger| stranger.home),
            (None, None) => record.frames.iter().find_map(|frame| self.unattributed.get(frame)).copied(),
        };
        self.writes_at(home, if self.now.since(record.time) >= LEEWAY { self.now + LEEWAY } else { self.now })
    }

    fn has_subscriber(&self, subscriber: &Subscriber) -> bool {
        self.writes(self.home_of(subscriber))
    }
}
