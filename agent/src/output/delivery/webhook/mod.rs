//! POSTs records at least once. Each goes to the spool first, and leaves it when the receiver has said 2xx.

mod backlog;
mod client;
mod options;
mod segment;
mod sender;
mod spool;

pub use options::Options;

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, ensure};
use serde_json::Value;

use self::backlog::{Backlog, Spooler};
use self::client::Client;
use self::sender::Sender;
use self::spool::Spool;
use super::thread::{self, Needs};
use super::{Meter, Outlet};

const SPOOL_SIZE: u64 = 64 << 20;
const REPLAY_WAIT: Duration = Duration::from_secs(60);
/// A live run that is told to stop should stop. The next one sends the rest.
const LIVE_WAIT: Duration = Duration::from_secs(3);

/// Puts pseudonyms into a record that a run without them left in the spool.
pub type Hide = Box<dyn Fn(Value) -> Value + Send>;

pub struct Webhook {
    /// It leads to the spool.
    pub outlet: Outlet,
    backlog: Arc<Backlog>,
    /// Until its thread starts.
    sender: Option<Sender>,
    name: String,
    /// `None` when live.
    wait: Option<Duration>,
    failed_to_start: Option<std::io::Error>,
}

impl Webhook {
    pub fn open(options: &Options, live: bool, hide: Option<Hide>) -> anyhow::Result<Option<Self>> {
        let Some(url) = &options.webhook else { return Ok(None) };
        let client = Client::new(url, options.webhook_ca.as_deref())?;
        let capacity = options.spool_size.unwrap_or(SPOOL_SIZE);
        let (spool, left) = Spool::open(options.spool.as_deref(), client.fingerprint(), capacity, hide.is_some())?;
        if left > 0 {
            tracing::info!("records that an earlier run left for {client}: {left}");
        }
        let meter = Meter::new("webhook");
        meter.offered.add(left);
        let wait = (!live).then(|| options.webhook_wait.map_or(REPLAY_WAIT, |window| window.0));
        let backlog = Arc::new(Backlog::new(spool, meter.clone()));
        Ok(Some(Self {
            outlet: Outlet::new(Spooler::new(backlog.clone(), wait), meter, live),
            name: client.to_string(),
            sender: Some(Sender { client, backlog: backlog.clone(), hide }),
            backlog,
            wait,
            failed_to_start: None,
        }))
    }

    pub fn send(&mut self, record: &str) {
        self.start();
        self.outlet.lines.extend(record.bytes().chain(*b"\n"));
        self.outlet.count();
        self.outlet.flush();
    }

    /// Begins to send, with what earlier runs left.
    pub fn start(&mut self) {
        if let Some(sender) = self.sender.take() {
            self.failed_to_start = thread::spawn("webhook", Needs::Files, || sender.run()).err();
        }
    }

    /// Waits for delivery.
    pub fn settle(&mut self) {
        self.start();
        self.outlet.settle();
        match self.wait {
            Some(wait) => self.backlog.wait_until_empty(wait),
            None => self.backlog.wait_briefly(LIVE_WAIT),
        }
    }

    /// Replay has failed unless every record was delivered.
    pub fn finish(mut self) -> anyhow::Result<()> {
        self.failed_to_start.take().map_or(Ok(()), Err).context("cannot start the webhook's thread")?;
        let (meter, name) = (self.outlet.meter(), &self.name);
        let mut troubles = Vec::new();
        if let dropped @ 1.. = meter.dropped.get() {
            troubles.push(format!("records that will not reach {name}: {dropped}"));
        }
        if let pending @ 1.. = meter.pending() {
            let directory = self.backlog.sync();
            troubles.push(format!("records left in {} for the next run with {name}: {pending}", directory.display()));
        }
        ensure!(self.wait.is_none() || troubles.is_empty(), troubles.join("; "));
        troubles.iter().for_each(|trouble| tracing::warn!("{trouble}"));
        Ok(())
    }
}
