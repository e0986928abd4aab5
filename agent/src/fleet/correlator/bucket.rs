//! The entries of the key-value store: leases, reports and identities.

use async_nats::jetstream::kv::UpdateErrorKind;
use futures_util::future::{join_all, try_join_all};

use super::ownership::{Lease, MemberId, Ownership, Report};
use crate::fleet::nats::{self, Fleet, Stored, brief};
use crate::fleet::partition::Partition;
use crate::fleet::wire::{self, Identity, Thread, Unreadable};

/// Requests that are on their way at once.
const WINDOW: usize = 512;

/// Takes in an entry, and returns it if it is an identity. An empty one has been deleted.
pub fn read(fleet: &Fleet, stored: &Stored, ownership: &mut Ownership) -> Result<Option<Identity>, Unreadable> {
    fn value<T: serde::de::DeserializeOwned>(stored: &Stored) -> Result<Option<T>, Unreadable> {
        if stored.payload.is_empty() { Ok(None) } else { wire::open(&stored.payload).map(|(value, _)| Some(value)) }
    }
    match stored.subject.strip_prefix(&fleet.bucket.prefix).and_then(|key| key.split_once('.')) {
        Some(("identity", _)) => return value(stored),
        Some(("correlator", id)) => {
            let member = MemberId(u64::from_str_radix(id, 16).map_err(|_| Unreadable::Damaged)?);
            ownership.handle_report(member, value(stored)?, stored.time);
        }
        Some(("partition", number)) => {
            let partition = number.parse::<u8>().ok().and_then(|number| number.try_into().ok());
            let (partition, lease) = (partition.ok_or(Unreadable::Damaged)?, value(stored));
            // One that is damaged is free, to be written anew.
            ownership.handle_lease(partition, lease.ok().flatten().unwrap_or_default(), stored.sequence);
            lease?;
        }
        _ => return Err(Unreadable::Damaged),
    }
    Ok(None)
}

pub async fn store_identities(fleet: &Fleet, identities: &[Identity]) -> anyhow::Result<()> {
    let put = |identity: &Identity| {
        let thread = match identity.thread {
            Thread::Subscriber(number) => format!("s{number:x}"),
            Thread::Passing(number) => format!("p{number:x}"),
        };
        fleet.bucket.put(format!("{}.{thread}", nats::identities(identity.source)), wire::seal(identity).into())
    };
    for window in identities.chunks(WINDOW) {
        try_join_all(window.iter().map(put)).await?;
    }
    Ok(())
}

/// `None` takes leave.
pub async fn store_report(fleet: &Fleet, member: MemberId, report: Option<&Report>) -> anyhow::Result<()> {
    let key = format!("correlator.{:x}", member.0);
    match report {
        Some(report) => drop(fleet.bucket.put(key, wire::seal(report).into()).await?),
        None => fleet.bucket.delete(key).await?,
    }
    Ok(())
}

/// Each succeeds only if nobody has changed the lease since we read it. Whoever has will be heard from.
pub async fn store_leases(
    fleet: &Fleet,
    ownership: &mut Ownership,
    leases: Vec<(Partition, Lease)>,
) -> anyhow::Result<()> {
    let swap = async |&(partition, lease): &(Partition, Lease)| {
        let key = format!("partition.{}", partition.index());
        // A key expires without a word, and then only revision 0 fits.
        for expected in [ownership.held(partition).revision, 0] {
            match fleet.bucket.update(&key, wire::seal(&lease).into(), expected).await {
                Ok(revision) => return anyhow::Ok(Some((partition, lease, revision))),
                Err(error) if error.kind() == UpdateErrorKind::WrongLastRevision => {}
                Err(error) => return Err(brief(error)),
            }
        }
        Ok(None)
    };
    let mut outcome = Ok(());
    for swapped in join_all(leases.iter().map(swap)).await {
        match swapped {
            Ok(Some((partition, lease, revision))) => ownership.handle_lease(partition, lease, revision),
            Ok(None) => {}
            Err(error) => outcome = Err(error),
        }
    }
    outcome
}
