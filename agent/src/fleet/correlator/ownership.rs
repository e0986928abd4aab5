//! Which correlator has which partition, as the key-value store tells.
//!
//! A lease changes hands only by the store's compare-and-set. Whether a correlator is alive is judged by the
//! server's time stamps, so the correlators' own clocks play no part.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::domain::Timestamp;
use crate::fleet::partition::{Partition, Partitions};

/// How often a correlator reports when it has nothing new to say.
pub const HEARTBEAT: Duration = Duration::from_millis(500);
/// One that has not reported for this long is dead. A mistake costs a rebuild and repeated records, but loses none.
const LEASE: Duration = Duration::from_secs(4);
/// One that has not reported for this long may be dead, and a gap this long in our own reports is an outage.
const DOUBT: Duration = Duration::from_millis(1500);
const MOST_MEMBERS: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct MemberId(pub u64);

/// A point in the merged stream.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Mark {
    /// The batch begins after this sequence number.
    pub floor: u64,
    /// It takes account of the manifests up to this sequence number.
    pub seen: u64,
    /// All before this packet time is done.
    pub time: Timestamp,
    /// `--until-idle` ended the analysis here.
    pub is_finished: bool,
    /// And every sidecar had ended.
    pub is_closed: bool,
}

/// Under `partition.N`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Lease {
    pub owner: Option<MemberId>,
    /// How far its records have been written.
    pub written: Mark,
}

/// Under `correlator.ID`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Report {
    pub owned: Partitions,
    /// How far these have been analysed, and their claims stored.
    pub merged: Mark,
}

#[derive(Clone, Copy, Default)]
pub struct Held {
    pub lease: Lease,
    pub revision: u64,
}

pub struct Ownership {
    pub me: MemberId,
    leases: [Held; Partition::COUNT],
    members: BTreeMap<MemberId, (Report, Timestamp)>,
    /// The server's time when it stored our latest report.
    clock: Option<Timestamp>,
    /// When the server came back. Nobody could report before that.
    recovered: Timestamp,
}

/// The partitions to ask for, and those to give up.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Plan {
    pub take: Partitions,
    pub leave: Partitions,
}

impl Ownership {
    pub fn new(me: MemberId) -> Self {
        Self { me, leases: Default::default(), members: BTreeMap::new(), clock: None, recovered: Timestamp::default() }
    }

    pub fn held(&self, partition: Partition) -> Held {
        self.leases[partition.index()]
    }

    pub fn handle_lease(&mut self, partition: Partition, lease: Lease, revision: u64) {
        let held = &mut self.leases[partition.index()];
        if revision >= held.revision {
            *held = Held { lease, revision };
        }
    }

    /// `None` if it has left.
    pub fn handle_report(&mut self, member: MemberId, report: Option<Report>, time: Timestamp) {
        if member == self.me {
            if self.clock.is_some_and(|clock| time.since(clock) > DOUBT) {
                self.recovered = time;
            }
            self.clock = self.clock.max(Some(time));
            let recovered = self.recovered;
            self.members.retain(|_, (_, heard)| time.since(recovered.max(*heard)) <= LEASE);
        }
        match report {
            Some(report) => drop(self.members.insert(member, (report, time))),
            None => drop(self.members.remove(&member)),
        }
        if self.members.len() > MOST_MEMBERS {
            let stalest = self.members.iter().min_by_key(|(_, (_, heard))| *heard).map(|(&member, _)| member);
            stalest.and_then(|member| self.members.remove(&member));
        }
    }

    /// Reports count only together with the claims before them, which are about to be read again.
    pub fn rewind(&mut self) {
        self.members.values_mut().for_each(|(report, _)| *report = Report::default());
    }

    pub fn clock(&self) -> Option<Timestamp> {
        self.clock
    }

    pub fn owned(&self) -> Partitions {
        Partition::all().filter(|&partition| self.held(partition).lease.owner == Some(self.me)).collect()
    }

    /// How far its living owner has analysed a partition, and when it said so.
    pub fn merged(&self, partition: Partition) -> Option<(Mark, Timestamp)> {
        let (report, heard) = self.members.get(&self.held(partition).lease.owner?)?;
        report.owned.contains(partition).then_some((report.merged, *heard))
    }

    /// Each takes an even part. One that has too many gives some up, but not while another may just have died:
    /// the newcomer is then likely its replacement, and nobody else need rebuild. `finished` need no owner.
    pub fn plan(&self, finished: Partitions) -> Plan {
        let (Some(clock), Some(rank)) = (self.clock, self.members.keys().position(|&member| member == self.me)) else {
            return Plan::default();
        };
        let (members, owned) = (self.members.len(), self.owned());
        let quota = |rank: usize| Partition::COUNT / members + usize::from(rank < Partition::COUNT % members);
        let is_free = |&partition: &Partition| {
            let owner = self.held(partition).lease.owner;
            owner.is_none_or(|owner| !self.members.contains_key(&owner)) && !finished.contains(partition)
        };
        // Those who start together ask for different ones.
        let in_turn = Partition::all().cycle().skip((0..rank).map(quota).sum()).take(Partition::COUNT);
        let take = in_turn.filter(is_free).take(quota(rank).saturating_sub(owned.len())).collect();
        let is_settled = self.members.values().all(|(_, heard)| clock.since(*heard) <= DOUBT);
        let has_orphans = Partition::all().filter(is_free).any(|it| self.held(it).lease.owner.is_some());
        let spare = if is_settled && !has_orphans { owned.len().saturating_sub(quota(rank)) } else { 0 };
        Plan { take, leave: owned.iter().rev().take(spare).collect() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ME: MemberId = MemberId(1);
    const OTHER: MemberId = MemberId(2);
    const THIRD: MemberId = MemberId(3);

    fn report(ownership: &mut Ownership, members: &[MemberId], seconds: impl IntoIterator<Item = u64>) {
        for time in seconds.into_iter().map(Duration::from_secs) {
            members.iter().for_each(|&member| ownership.handle_report(member, Some(Report::default()), time.into()));
        }
    }

    fn halved() -> Ownership {
        let mut ownership = Ownership::new(ME);
        for partition in Partition::all() {
            let owner = Some(if partition.index() < 16 { ME } else { OTHER });
            ownership.handle_lease(partition, Lease { owner, ..Lease::default() }, 1);
        }
        report(&mut ownership, &[OTHER, ME], [1]);
        ownership
    }

    fn sizes(ownership: &Ownership) -> (usize, usize) {
        let plan = ownership.plan(Partitions::default());
        (plan.take.len(), plan.leave.len())
    }

    #[test]
    fn a_dead_correlators_partitions_are_taken_once_its_lease_is_over() {
        let mut ownership = halved();
        report(&mut ownership, &[ME], 2..=5);
        assert_eq!(sizes(&ownership), (0, 0));
        report(&mut ownership, &[ME], [6]);
        assert_eq!(sizes(&ownership), (16, 0));
    }

    #[test]
    fn an_outage_of_the_server_kills_nobody() {
        let mut ownership = halved();
        report(&mut ownership, &[ME], [60, 61]);
        assert_eq!(sizes(&ownership), (0, 0));
    }

    #[test]
    fn a_newcomer_is_given_its_part_unless_it_may_be_a_replacement() {
        let mut ownership = halved();
        report(&mut ownership, &[THIRD, ME], [2, 3]);
        assert_eq!(sizes(&ownership), (0, 0));
        report(&mut ownership, &[OTHER], [3]);
        assert_eq!(sizes(&ownership), (0, 5));
    }
}
