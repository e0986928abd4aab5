//! Carries out `voice-fallback/redirect`, by having Kamailio answer the INVITE. See `docs/enforcement.md`.

mod act;
mod guards;
mod kamailio;
mod outcome;
mod policy;
mod rpc;
mod trust;
mod witness;
mod worker;

pub use policy::Policy;

use std::time::{Instant, SystemTime};

use self::act::Act;
use self::guards::Guards;
use self::kamailio::Kamailio;
use self::outcome::{Outcome, Tally};
use self::rpc::Socket;
use self::trust::Sender;
use self::worker::Worker;
use crate::capture::Frame;
use crate::config::UsageError;
use crate::domain::Timestamp;
use crate::engine::Record;
use crate::output::{Observer, State, Summary};
use crate::session::{Change, Seen};

const REDIRECT: &str = "voice-fallback/redirect";

#[derive(Debug, clap::Args)]
#[group(id = "enforce-options")]
pub struct Options {
    /// Have Kamailio answer the INVITE of each call that should fall back to CS (live capture only)
    #[arg(long)]
    enforce: bool,
}

pub fn observer(options: &Options, policy: Policy, live: bool) -> anyhow::Result<Option<Box<dyn Observer>>> {
    if !options.enforce {
        return Ok(None);
    }
    let needs = |what: &str| UsageError(format!("--enforce needs {what}"));
    if !live {
        return Err(needs("live traffic: the calls in a recording are over. Use it with `coretap run`").into());
    }
    let socket = policy.kamailio.clone().ok_or_else(|| needs("`kamailio` in the [enforce] table of --config"))?;
    if policy.diameter_peers.is_empty() && policy.sip_peers.is_empty() {
        return Err(needs("peers whose triggers it may trust: `diameter_peers` or `sip_peers` in [enforce]").into());
    }
    tracing::info!("enforcing voice fallback through Kamailio at {socket}");
    Ok(Some(Box::new(Enforcer {
        guards: Guards::new(policy),
        sender: Sender::default(),
        socket,
        worker: None,
        tally: Tally::default(),
    })))
}

struct Enforcer {
    guards: Guards,
    /// Of the frame in hand.
    sender: Sender,
    socket: Socket,
    /// Started by the first act. By then capture has dropped its privileges, which each thread holds for itself.
    worker: Option<Worker>,
    tally: Tally,
}

impl Enforcer {
    fn submit(&mut self, act: Act) {
        let proxy = || Kamailio { socket: self.socket.clone(), timeout: self.guards.policy.timeout.0 };
        match self.worker.take().map_or_else(|| Worker::start(proxy(), self.tally.clone()), Ok) {
            Ok(worker) => self.worker.insert(worker).submit(act),
            Err(error) => self.tally.note(act.id, &Outcome::Failed(format!("cannot start a thread: {error}"))),
        }
    }
}

impl Observer for Enforcer {
    fn share_counts(&mut self, summary: &mut Summary) {
        summary.enforcement = Some(self.tally.0.clone());
    }

    fn handle_frame(&mut self, frame: &Frame<'_>) {
        self.sender = Sender::of(frame);
    }

    fn handle_message(&mut self, seen: &Seen<'_>, _time: Timestamp) {
        self.guards.witness.handle_message(seen, self.sender, &self.guards.policy);
    }

    fn handle_change(&mut self, change: &Change) {
        self.guards.witness.handle_change(change);
    }

    fn handle_record(&mut self, record: &Record, state: &State<'_>) {
        if record.name != REDIRECT {
            return;
        }
        // Packet time stands still while frames wait in the ring, so only the host's clock shows their age.
        let now = Timestamp::from(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default());
        let lag = now.since(record.time).max(record.time.since(now));
        match self.guards.admit(record, state.sessions, lag, Instant::now()) {
            Ok(act) => self.submit(act),
            Err(refusal) => self.tally.note(record.id, &Outcome::Refused(refusal)),
        }
    }

    fn finish(self: Box<Self>, state: &State<'_>) -> anyhow::Result<()> {
        self.worker.into_iter().for_each(Worker::stop);
        let counts =
            state.summary.enforcement().into_iter().flatten().map(|(outcome, count)| format!("{count} {outcome}"));
        tracing::info!("enforcement: {}", counts.collect::<Vec<_>>().join(", "));
        Ok(())
    }
}
