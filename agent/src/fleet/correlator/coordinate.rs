//! What a correlator tells the others: its claims, its progress, and the partitions that it takes and leaves.

use std::time::{Duration, Instant};

use anyhow::{bail, ensure};

use super::ownership::{HEARTBEAT, Lease, Mark, Plan, Report};
use super::work::Work;
use super::{Ending, bucket};
use crate::fleet::partition::{Partition, Partitions};

/// How often the leases say how far records have been written.
const CHECKPOINT: Duration = Duration::from_secs(2);
/// A record counts as written only after this long, since sinks and folded text hold it for a while.
const DELIVERY: Duration = Duration::from_secs(10);

impl Work<'_> {
    fn finished(&self) -> Partitions {
        Partition::all().filter(|&it| self.index.update(self.ownership.held(it).lease.written).is_finished).collect()
    }

    fn report(&self) -> Report {
        let owned = self.pass.range.filter(|_| !self.is_outdated()).map(|range| range.owned);
        Report { owned: owned.unwrap_or_default(), merged: self.pass.merged }
    }

    /// The batch is idle, and every partition has been analysed to its end by a correlator that still lives.
    pub fn is_complete(&mut self) -> bool {
        let is_idle = self.is_ready() && self.is_idle();
        self.idle_since = self.idle_since.or(self.ownership.clock()).filter(|_| is_idle);
        let (Some(idle_since), end) = (self.idle_since, self.index.end()) else { return false };
        let (owned, finished, own) = (self.ownership.owned(), self.finished(), self.report());
        let is_done = |mark| self.index.update(mark).time >= end;
        end.0 == 0
            || Partition::all().all(|partition| match self.ownership.merged(partition) {
                _ if owned.contains(partition) => own.owned.contains(partition) && is_done(own.merged),
                Some((merged, heard)) if heard >= idle_since && is_done(merged) => true,
                _ => finished.contains(partition),
            })
    }

    /// Claims go first, since a report or a lease vouches for all the claims before it.
    pub async fn coordinate(&mut self, is_complete: bool) -> anyhow::Result<()> {
        if !self.stream.fleet.is_connected() {
            self.index.interrupt();
            bail!("not connected");
        }
        self.store_claims().await?;
        let report = self.report();
        if self.reported.is_none_or(|(when, last)| last != report || when.elapsed() >= HEARTBEAT) {
            bucket::store_report(&self.stream.fleet, self.ownership.me, Some(&report)).await?;
            self.reported = Some((Instant::now(), report));
        }
        if !self.is_ready() || is_complete {
            return Ok(());
        }

        let (me, owned) = (Some(self.ownership.me), self.ownership.owned());
        let Plan { take, leave } = self.ownership.plan(self.finished());
        let delivered = self.delivered();
        let is_due = self.checkpointed.elapsed() >= CHECKPOINT;
        self.checkpointed = if is_due { Instant::now() } else { self.checkpointed };
        let lease = |partition| match () {
            // Our sinks go on delivering what they hold.
            () if leave.contains(partition) => {
                Some(Lease { owner: None, written: self.written(partition, self.pass.clock) })
            }
            () if take.contains(partition) || (is_due && owned.contains(partition)) => {
                Some(Lease { owner: me, written: self.stored_or(partition, delivered) })
            }
            () => None,
        };
        let changes = Partition::all().filter_map(|partition| Some((partition, lease(partition)?)));
        let changes = changes.filter(|&(partition, lease)| lease != self.ownership.held(partition).lease).collect();
        let stored = bucket::store_leases(&self.stream.fleet, &mut self.ownership, changes).await;
        if self.ownership.owned() != owned {
            tracing::info!("correlating {} of {} partitions", self.ownership.owned().len(), Partition::COUNT);
        }
        stored
    }

    async fn store_claims(&mut self) -> anyhow::Result<()> {
        let claims = std::mem::take(&mut self.pass.intake.ledger.borrow_mut().claims);
        let stored = bucket::store_identities(&self.stream.fleet, &claims).await;
        if stored.is_err() {
            self.pass.intake.ledger.borrow_mut().claims = claims;
        }
        stored
    }

    /// The clock as it was long enough ago for its records to have left this process.
    fn delivered(&mut self) -> Mark {
        let trail = &mut self.pass.trail;
        if trail.back().is_none_or(|(when, _)| when.elapsed() >= HEARTBEAT) {
            trail.push_back((Instant::now(), self.pass.clock));
        }
        while trail.get(1).is_some_and(|(when, _)| when.elapsed() >= DELIVERY) {
            trail.pop_front();
        }
        trail.front().filter(|(when, _)| when.elapsed() >= DELIVERY).map(|&(_, mark)| mark).unwrap_or_default()
    }

    pub async fn leave(&mut self, ending: Ending) -> anyhow::Result<()> {
        ensure!(self.stream.fleet.is_connected(), "not connected");
        self.store_claims().await?;
        let delivered = self.delivered();
        let last = Mark { time: self.pass.clock.time + Duration::from_nanos(1), ..self.pass.clock };
        let written = |partition| match ending {
            _ if !self.is_ready() => self.ownership.held(partition).lease.written,
            Ending::Failed => self.stored_or(partition, delivered),
            Ending::Stopped => self.written(partition, last),
            Ending::Idle => {
                let Mark { floor, time, .. } = self.written(partition, last);
                Mark { is_finished: true, is_closed: self.index.have_all_ended(), ..self.index.mark(floor, time) }
            }
        };
        let leases =
            self.ownership.owned().iter().map(|it| (it, Lease { owner: None, written: written(it) })).collect();
        bucket::store_leases(&self.stream.fleet, &mut self.ownership, leases).await?;
        bucket::store_report(&self.stream.fleet, self.ownership.me, None).await
    }
}
