//! `coretap correlate`: merges what the sidecars publish, and analyses this correlator's share of it.

mod bucket;
mod coordinate;
mod copies;
mod coverage;
mod earliest;
mod fetch;
#[cfg(any(test, feature = "fuzzing"))]
pub mod in_memory;
mod index;
mod intake;
mod links;
mod merge;
mod ownership;
mod share;
#[cfg(test)]
mod tests;
mod trouble;
mod work;

use std::time::{Duration, Instant};

use anyhow::bail;
use tokio::runtime::Runtime;
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::time::sleep;

use self::merge::Pause;
use self::ownership::MemberId;
use self::work::Work;
use super::nats::{Endpoint, Fleet, RETRY, Refused};
use super::options::Correlating;
use super::random_id;
use crate::capture::{FrameSink, Wake};
use crate::engine::Engines;
use crate::pipeline::Pipeline;

/// How often progress is reported and ownership looked after. The owner of the rest runs this far behind.
const PERIOD: Duration = Duration::from_millis(50);

/// Where engines come from.
pub trait Policy {
    /// New ones, to start again with.
    fn load(&self) -> anyhow::Result<Engines>;

    fn reload(&self, engines: &mut Engines);
}

/// How the analysis ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Ending {
    Idle,
    Stopped,
    /// Some records may not have reached their reader.
    Failed,
}

pub struct Correlator<'a> {
    options: &'a Correlating,
    endpoint: Endpoint,
    work: Option<Work<'a>>,
    ending: Ending,
    runtime: Runtime,
}

impl<'a> Correlator<'a> {
    pub fn new(options: &'a Correlating) -> anyhow::Result<Self> {
        let endpoint = Endpoint::new(&options.from, &options.access)?;
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        Ok(Self { options, endpoint, work: None, ending: Ending::Failed, runtime })
    }

    /// Analyses until the batch is idle, or SIGINT or SIGTERM. SIGHUP reloads the policy.
    pub fn run(&mut self, pipeline: &mut Pipeline<'_>, wake: &Wake, policy: &dyn Policy) -> anyhow::Result<()> {
        self.runtime.block_on(async {
            let mut stop = Stop([signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?]);
            let fleet = tokio::select! {
                fleet = connect(&self.endpoint, self.options) => fleet?,
                () = stop.asked() => return Ok(()),
            };
            let work = self.work.insert(Work::new(fleet, MemberId(random_id()?), self.options, pipeline));
            let ending = analyse(work, pipeline, wake, policy, &mut stop).await;
            pipeline.summary_mut().fleet = work.counts();
            self.ending = ending?;
            match work.tally.troubles.newer {
                Some(trouble) if self.ending == Ending::Idle => Err(trouble.into()),
                _ => Ok(()),
            }
        })
    }

    /// Hands the partitions back, once the last records have been written or have failed to be.
    pub fn leave(mut self, is_written: bool) {
        let ending = if is_written { self.ending } else { Ending::Failed };
        if let Some(Err(error)) = self.work.as_mut().map(|work| self.runtime.block_on(work.leave(ending))) {
            tracing::warn!("cannot store how far the analysis got, so some records will be repeated: {error:#}");
        }
    }
}

struct Stop([Signal; 2]);

impl Stop {
    async fn asked(&mut self) {
        let [interrupt, terminate] = &mut self.0;
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    }
}

async fn connect(endpoint: &Endpoint, options: &Correlating) -> anyhow::Result<Fleet> {
    let (began, mut has_warned) = (Instant::now(), false);
    loop {
        match endpoint.connect().await {
            Ok(fleet) => return Ok(fleet),
            Err(error) if error.is::<Refused>() || has_given_up(options, began) => return Err(error),
            Err(error) if !std::mem::replace(&mut has_warned, true) => tracing::warn!("{error:#}; trying again"),
            Err(_) => {}
        }
        sleep(RETRY).await;
    }
}

/// A service waits for the server for ever, and a batch does not.
fn has_given_up(options: &Correlating, since: Instant) -> bool {
    options.until_idle.is_some() && since.elapsed() > options.access.nats_timeout.0
}

async fn analyse(
    work: &mut Work<'_>,
    pipeline: &mut Pipeline<'_>,
    wake: &Wake,
    policy: &dyn Policy,
    stop: &mut Stop,
) -> anyhow::Result<Ending> {
    let mut hangup = signal(SignalKind::hangup())?;
    let (mut coordinated, mut stored, mut fetched) = (Instant::now(), Instant::now(), Instant::now());
    loop {
        work.read_waiting()?;
        if work.must_start_again() {
            work.start_again(pipeline, policy.load()?);
        }
        let pause = work.merge(pipeline);
        fetched = if pause == Pause::Fetching && !work.has_moved() { fetched } else { Instant::now() };
        pipeline.summary_mut().fleet = work.counts();
        pipeline.handle_idle(work.now());
        if pipeline.is_closed() {
            return Ok(Ending::Failed);
        }
        if coordinated.elapsed() >= PERIOD {
            let is_complete = work.is_complete();
            match work.coordinate(is_complete).await {
                Ok(()) if is_complete => return Ok(Ending::Idle),
                Ok(()) => stored = Instant::now(),
                Err(error) if has_given_up(work.options, stored) => {
                    return Err(error.context(format!("cannot reach {}", work.options.from)));
                }
                Err(error) => tracing::debug!("coordinating: {error:#}"),
            }
            coordinated = Instant::now();
            if work.unread_since().into_iter().chain([fetched]).any(|since| has_given_up(work.options, since)) {
                bail!("cannot read the stream at {}; CORETAP_LOG=debug shows why", work.options.from);
            }
        }
        tokio::select! {
            biased;
            () = stop.asked() => return Ok(Ending::Stopped),
            _ = hangup.recv() => policy.reload(pipeline.state_mut().1),
            () = tokio::task::yield_now(), if pause == Pause::Yielding => {}
            read = work.read_next() => read?,
            () = wake.woken() => {}
            () = sleep(PERIOD) => {}
        }
    }
}
