//! The thread that empties the spool into NATS.

use std::sync::Arc;

use anyhow::Context;
use futures_util::future::try_join_all;
use tokio::task::JoinSet;
use tokio::time::sleep;

use super::round::Parcel;
use super::spool::Spool;
use crate::fleet::nats::{Delivery, Endpoint, Fleet, Follower, RETRY, Refused, brief};
use crate::fleet::wire::{self, Manifest};

/// It runs until the process ends.
pub fn start(endpoint: Endpoint, spool: Arc<Spool>) -> anyhow::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let run = move || spool.report(&runtime.block_on(send_all(&endpoint, &spool)), true);
    std::thread::Builder::new().name("publish".into()).spawn(run).context("cannot start publishing")?;
    Ok(())
}

/// Returns why it gave up.
async fn send_all(endpoint: &Endpoint, spool: &Arc<Spool>) -> anyhow::Error {
    let mut fleet = loop {
        match endpoint.connect().await {
            Ok(fleet) => break fleet,
            Err(error) if error.is::<Refused>() => return error,
            Err(error) => spool.report(&error, false),
        }
        sleep(RETRY).await;
    };
    let (mut listening, mut listener) = (None, JoinSet::new());
    loop {
        let parcel = spool.oldest().await;
        let Manifest { source, is_live, .. } = parcel.manifest;
        if is_live && listening.replace(source) != Some(source) {
            listener.shutdown().await;
            listener.spawn(learn_identities(fleet.follow_identities(source), Arc::clone(spool)));
        }
        match send(&fleet, &parcel).await {
            Ok(bytes) => spool.confirm(bytes),
            Err(error) => {
                spool.report(&error.context(format!("cannot publish to {}", endpoint.url)), false);
                sleep(RETRY).await;
                if fleet.is_connected() {
                    fleet = fleet.reopen().await.unwrap_or(fleet);
                }
            }
        }
    }
}

/// Sending a round again does no harm: a slice counts only once a manifest lists it, and a manifest has its number.
async fn send(fleet: &Fleet, parcel: &Parcel) -> anyhow::Result<usize> {
    anyhow::ensure!(fleet.is_connected(), "not connected");
    let store = async |subject, payload| {
        let sent = fleet.jetstream.publish(subject, payload).await.map_err(brief)?;
        sent.await.map(|stored| stored.sequence).map_err(brief)
    };
    let slices = parcel.slices.iter().map(|(to, slice)| store(fleet.slice_subject(*to), slice.clone()));
    let sequences = try_join_all(slices).await?;
    let slices = parcel.slices.iter().map(|(to, _)| *to).zip(sequences).collect();
    let manifest = wire::seal(&Manifest { slices, ..parcel.manifest.clone() });
    let bytes = manifest.len() + parcel.slices.iter().map(|(_, slice)| slice.len()).sum::<usize>();
    store(fleet.manifest_subject(), manifest.into()).await.map(|_| bytes)
}

async fn learn_identities(mut follower: Follower, spool: Arc<Spool>) {
    while let Some(delivery) = follower.deliveries.recv().await {
        if let Delivery::Message(stored) = delivery
            && let Ok((identity, _)) = wire::open(&stored.payload)
        {
            spool.learn(identity);
        }
    }
}
