//! A correlator's state, and its reading of the stream.

use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::bail;

use super::bucket;
use super::fetch::Stream;
use super::index::Index;
use super::intake::{Feed, Intake, Tally};
use super::merge::{Merge, Pause, Range};
use super::ownership::{Mark, MemberId, Ownership, Report};
use crate::domain::Timestamp;
use crate::engine::Engines;
use crate::fleet::nats::{Delivery, Fleet, Follower};
use crate::fleet::options::Correlating;
use crate::fleet::partition::Partition;
use crate::fleet::wire::Unreadable;
use crate::pipeline::Pipeline;

/// Without `--until-idle`, how long after one recording the next may come and still be merged with it at once.
const GATHERING: Duration = Duration::from_secs(2);
const REPLACED: &str = "the server has lost the fleet's stream or bucket; start the correlator again";

/// One pass over the stream. Gaining a partition begins another, since its subscribers' state is in what went before.
pub struct Pass {
    manifests: Follower,
    entries: Follower,
    has_read_entries: bool,
    merge: Merge,
    pub intake: Intake,
    /// `None` until the first event is due.
    pub range: Option<Range>,
    /// All before this has been analysed.
    pub merged: Mark,
    /// The time of the last event, or of a late one that is still to come.
    pub clock: Mark,
    /// `clock` as it was at each of the last few seconds.
    pub trail: VecDeque<(Instant, Mark)>,
}

impl Pass {
    fn new(fleet: &Fleet, options: &Correlating, pipeline: &mut Pipeline<'_>) -> Self {
        let intake = Intake::new(options.max_skew.0, options.decipher);
        pipeline.share(Rc::clone(&intake.ledger) as _);
        let (merge, merged, clock, trail) = Default::default();
        let (manifests, entries) = (fleet.follow_manifests(), fleet.follow_bucket());
        Self { manifests, entries, has_read_entries: false, merge, intake, range: None, merged, clock, trail }
    }
}

pub struct Work<'a> {
    pub options: &'a Correlating,
    pub stream: Stream,
    pub index: Index,
    pub ownership: Ownership,
    pub pass: Pass,
    pub tally: Tally,
    pub reported: Option<(Instant, Report)>,
    pub checkpointed: Instant,
    /// The server's time at which the stream was found idle.
    pub idle_since: Option<Timestamp>,
    /// By partition: how far earlier passes wrote.
    carried: [Mark; Partition::COUNT],
    unread_since: [Option<Instant>; 2],
    has_moved: bool,
}

impl<'a> Work<'a> {
    pub fn new(fleet: Fleet, me: MemberId, options: &'a Correlating, pipeline: &mut Pipeline<'_>) -> Self {
        Self {
            options,
            pass: Pass::new(&fleet, options, pipeline),
            stream: Stream { fleet: Arc::new(fleet), fetched: Arc::default() },
            index: Index::new(options.max_delay.0, Instant::now()),
            ownership: Ownership::new(me),
            tally: Tally::default(),
            reported: None,
            checkpointed: Instant::now(),
            idle_since: None,
            carried: Default::default(),
            unread_since: [None; 2],
            has_moved: false,
        }
    }

    pub fn now(&self) -> Timestamp {
        self.pass.intake.now
    }

    /// Whether the last `merge` got any further.
    pub fn has_moved(&self) -> bool {
        self.has_moved
    }

    pub fn unread_since(&self) -> Option<Instant> {
        self.unread_since.into_iter().flatten().min()
    }

    pub fn counts(&self) -> Vec<(&'static str, u64)> {
        vec![
            ("partitions", self.ownership.owned().len() as u64),
            ("sidecars", self.index.sources() as u64),
            ("late", self.tally.late),
            ("overflow", self.tally.overflow),
            ("unreadable", self.tally.troubles.count),
        ]
    }

    pub fn read_waiting(&mut self) -> anyhow::Result<()> {
        while let Ok(delivery) = self.pass.entries.deliveries.try_recv() {
            self.read_entry(delivery)?;
        }
        while !self.pass.merge.is_full()
            && let Ok(delivery) = self.pass.manifests.deliveries.try_recv()
        {
            self.read_manifest(delivery)?;
        }
        if self.pass.merge.is_full() {
            self.index.confirm(Instant::now());
        }
        for host in self.index.review() {
            tracing::warn!("{host} has fallen silent; findings that rest on what it taps are withheld");
        }
        Ok(())
    }

    /// Waits for news of any kind.
    pub async fn read_next(&mut self) -> anyhow::Result<()> {
        let Pass { entries, manifests, merge, .. } = &mut self.pass;
        tokio::select! {
            Some(delivery) = entries.deliveries.recv() => self.read_entry(delivery),
            Some(delivery) = manifests.deliveries.recv(), if !merge.is_full() => self.read_manifest(delivery),
            () = self.stream.fetched.notified() => Ok(()),
        }
    }

    fn read_manifest(&mut self, delivery: Delivery) -> anyhow::Result<()> {
        self.note_reach(0, &delivery)?;
        match delivery {
            Delivery::Message(stored) => match self.index.read(&stored, Instant::now()) {
                Ok(round) => round.into_iter().for_each(|round| self.pass.merge.push(round)),
                Err(trouble) => self.tally.troubles.note(trouble),
            },
            Delivery::CaughtUp(then) => self.index.confirm(then),
            Delivery::Interrupted | Delivery::Replaced => self.index.interrupt(),
        }
        Ok(())
    }

    fn read_entry(&mut self, delivery: Delivery) -> anyhow::Result<()> {
        self.note_reach(1, &delivery)?;
        match delivery {
            Delivery::Message(stored) => match bucket::read(&self.stream.fleet, &stored, &mut self.ownership) {
                Ok(identity) => identity.into_iter().for_each(|identity| self.pass.intake.learn(identity)),
                Err(newer @ Unreadable::Newer(_)) => bail!("cannot read another correlator's entry: {newer}"),
                Err(damaged) => self.tally.troubles.note(damaged.into()),
            },
            Delivery::CaughtUp(_) => self.pass.has_read_entries = true,
            Delivery::Interrupted | Delivery::Replaced => {}
        }
        Ok(())
    }

    fn note_reach(&mut self, follower: usize, delivery: &Delivery) -> anyhow::Result<()> {
        let since = &mut self.unread_since[follower];
        *since = match delivery {
            Delivery::Replaced => bail!(REPLACED),
            Delivery::Interrupted => since.or(Some(Instant::now())),
            Delivery::Message(_) | Delivery::CaughtUp(_) => None,
        };
        Ok(())
    }

    /// The stream and the bucket have been read far enough to act on.
    pub fn is_ready(&self) -> bool {
        self.index.is_ready() && self.pass.has_read_entries
    }

    pub fn is_idle(&self) -> bool {
        !self.pass.merge.is_full() && self.options.until_idle.is_some_and(|idle| self.index.is_idle(idle.0))
    }

    fn is_gathering(&self) -> bool {
        self.index.awaits_recordings(self.options.until_idle.map_or(GATHERING, |idle| idle.0))
    }

    /// A partition has been gained, or a recording has come from before the clock.
    pub fn is_outdated(&self) -> bool {
        let Pass { range, clock, .. } = &self.pass;
        range.is_some_and(|range| !range.owned.includes(self.ownership.owned()))
            || self.index.update(*clock).time < clock.time
    }

    pub fn must_start_again(&self) -> bool {
        self.is_outdated() && !self.is_gathering()
    }

    pub fn start_again(&mut self, pipeline: &mut Pipeline<'_>, engines: Engines) {
        tracing::info!("rebuilding the subscribers' state from the stream");
        for partition in Partition::all() {
            self.carried[partition.index()] = self.written(partition, self.pass.clock);
        }
        pipeline.restart(engines);
        self.pass = Pass::new(&self.stream.fleet, self.options, pipeline);
        self.index.rewind();
        self.ownership.rewind();
    }

    /// How far a partition's records have been written: as its lease says, or to `own` if this pass analyses it.
    pub fn stored_or(&self, partition: Partition, own: Mark) -> Mark {
        let is_own = self.pass.range.is_some_and(|range| range.owned.contains(partition));
        self.later(self.ownership.held(partition).lease.written, if is_own { own } else { Mark::default() })
    }

    /// The same, counting what earlier passes have handed to the sinks.
    pub fn written(&self, partition: Partition, own: Mark) -> Mark {
        self.later(self.stored_or(partition, own), self.carried[partition.index()])
    }

    fn later(&self, one: Mark, other: Mark) -> Mark {
        let rank = |mark: &Mark| (mark.floor, mark.time, mark.is_finished);
        std::cmp::max_by_key(self.index.resume(other), self.index.resume(one), rank)
    }

    /// How far a partition that is another's has been analysed.
    pub fn progress(&self, partition: Partition) -> Timestamp {
        let written = self.index.update(self.ownership.held(partition).lease.written);
        let merged = self.ownership.merged(partition).map(|(mark, _)| self.index.update(mark).time);
        if written.is_finished { Timestamp(u64::MAX) } else { written.time.max(merged.unwrap_or_default()) }
    }

    fn begin(&mut self) -> Range {
        let owned = self.ownership.owned();
        let written: Vec<_> = Partition::all().map(|partition| self.written(partition, Mark::default())).collect();
        let floor = written.iter().map(|mark| mark.floor).max().unwrap_or_default();
        let time =
            |partition: usize| if written[partition].floor == floor { written[partition].time } else { Timestamp(0) };
        self.pass.intake.ledger.borrow_mut().written = std::array::from_fn(time);
        let earliest = owned.iter().map(|partition| time(partition.index())).min().unwrap_or_default();
        Range { owned, floor, history: earliest - self.options.history.0 }
    }

    pub fn merge(&mut self, pipeline: &mut Pipeline<'_>) -> Pause {
        let owned = self.ownership.owned();
        if !self.is_ready() || owned.is_empty() || self.is_gathering() || self.is_outdated() {
            return Pause::Horizon;
        }
        let mut horizon = self.index.horizon().max(if self.is_idle() { self.index.end() } else { Timestamp(0) });
        if owned.contains(Partition::REST) {
            let others = Partition::all().filter(|&partition| !owned.contains(partition));
            horizon = others.map(|partition| self.progress(partition)).fold(horizon, Timestamp::min);
        }
        let before = self.pass.merge.next_time();
        let range = match self.pass.range {
            Some(range) => Range { owned, ..range },
            None if before.is_some_and(|time| time < horizon) => self.begin(),
            None => return Pause::Horizon,
        };
        let Pass { merge, intake, .. } = &mut self.pass;
        intake.ledger.borrow_mut().owned = owned;
        let pause = merge.run(horizon, &range, &self.stream, &mut Feed { intake, pipeline, tally: &mut self.tally });
        let (next, now) = (merge.next_time(), intake.now);
        self.has_moved = next != before;
        self.pass.merged = self.index.mark(range.floor, next.map_or(horizon, |next| next.min(horizon)));
        self.pass.clock = self.index.mark(range.floor, next.map_or(now, |late| late.min(now)));
        self.pass.range = Some(range);
        pause
    }
}
