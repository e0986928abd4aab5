//! Reads a subject in order and without a gap, through restarts of the server.

use std::time::{Duration, Instant};

use anyhow::{Context, anyhow, ensure};
use async_nats::Subject;
use async_nats::jetstream::consumer::{AckPolicy, DeliverPolicy, pull};
use async_nats::jetstream::{self, stream};
use bytes::Bytes;
use futures_util::StreamExt;
use tokio::sync::mpsc;
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};

use super::{Fleet, REQUEST_TIMEOUT, RETRY};
use crate::domain::Timestamp;
use crate::fleet::random_id;

const BATCH: usize = 1000;
/// How often a quiet subject is confirmed to be quiet.
const PULL: Duration = Duration::from_millis(200);
/// The server removes the consumer of a process that has gone after this long.
const ABANDONED: Duration = Duration::from_secs(60);

#[derive(Debug)]
pub struct Stored {
    pub sequence: u64,
    pub subject: Subject,
    pub payload: Bytes,
    /// By the server's clock.
    pub time: Timestamp,
}

#[derive(Debug)]
pub enum Delivery {
    Message(Stored),
    /// All that had been published by then has been delivered.
    CaughtUp(Instant),
    /// The server is out of reach.
    Interrupted,
    /// The stream holds less than has been read from it, so it is no longer the same one.
    Replaced,
}

pub struct Follower {
    pub deliveries: mpsc::Receiver<Delivery>,
    task: JoinHandle<()>,
}

impl Follower {
    pub(super) fn start(fleet: &Fleet, stream: String, subject: String) -> Self {
        let (sender, deliveries) = mpsc::channel(BATCH);
        let reader = Reader { jetstream: fleet.jetstream.clone(), stream, subject, sender, consumer: None, read: 0 };
        Self { deliveries, task: tokio::spawn(reader.run()) }
    }
}

impl Drop for Follower {
    fn drop(&mut self) {
        self.task.abort();
    }
}

struct Reader {
    jetstream: jetstream::Context,
    stream: String,
    subject: String,
    sender: mpsc::Sender<Delivery>,
    consumer: Option<String>,
    /// The sequence number of the last message delivered.
    read: u64,
}

impl Reader {
    async fn run(mut self) {
        while let Err(error) = self.read().await {
            tracing::debug!("reading {}: {error:#}", self.subject);
            if self.sender.send(Delivery::Interrupted).await.is_err() {
                return;
            }
            sleep(RETRY).await;
        }
    }

    /// A consumer whose deliveries may have been lost would repeat them out of order, so each attempt makes a new one.
    async fn subscribe(&mut self, stream: &stream::Stream) -> anyhow::Result<jetstream::consumer::PullConsumer> {
        if let Some(old) = self.consumer.take() {
            let _ = stream.delete_consumer(&old).await;
        }
        let name = self.consumer.insert(format!("coretap-{:x}", random_id()?));
        let config = pull::Config {
            durable_name: Some(name.clone()),
            filter_subject: self.subject.clone(),
            deliver_policy: DeliverPolicy::ByStartSequence { start_sequence: self.read + 1 },
            ack_policy: AckPolicy::All,
            max_ack_pending: 4 * BATCH as i64,
            inactive_threshold: ABANDONED,
            ..Default::default()
        };
        Ok(stream.create_consumer(config).await?)
    }

    async fn read(&mut self) -> anyhow::Result<()> {
        let stream = self.jetstream.get_stream(&self.stream).await?;
        if stream.cached_info().state.last_sequence < self.read {
            return Ok(self.sender.send(Delivery::Replaced).await?);
        }
        let asked = Instant::now();
        let consumer = self.subscribe(&stream).await?;
        if consumer.cached_info().num_pending == 0 {
            self.sender.send(Delivery::CaughtUp(asked)).await?;
        }
        let mut delivered = 0;
        loop {
            let asked = Instant::now();
            let mut batch = consumer.batch().max_messages(BATCH).expires(PULL).messages().await?;
            let mut last = None;
            while let Some(message) = timeout(REQUEST_TIMEOUT, batch.next()).await.context("no answer")? {
                let message = message.map_err(|error| anyhow!(error))?;
                delivered += 1;
                self.deliver(&message, delivered).await?;
                last = Some(message);
            }
            match last {
                Some(last) => last.ack().await.map_err(|error| anyhow!(error))?,
                None => self.sender.send(Delivery::CaughtUp(asked)).await?,
            }
        }
    }

    async fn deliver(&mut self, message: &jetstream::Message, expected: u64) -> anyhow::Result<()> {
        let info = message.info().map_err(|error| anyhow!(error))?;
        ensure!(info.consumer_sequence == expected, "a delivery was lost");
        let (sequence, is_latest) = (info.stream_sequence, info.pending == 0);
        let time = Timestamp(info.published.unix_timestamp_nanos().try_into().unwrap_or_default());
        if sequence > self.read {
            self.read = sequence;
            let (subject, payload) = (message.subject.clone(), message.payload.clone());
            self.sender.send(Delivery::Message(Stored { sequence, subject, payload, time })).await?;
        }
        if is_latest {
            self.sender.send(Delivery::CaughtUp(Instant::now())).await?;
        }
        Ok(())
    }
}
