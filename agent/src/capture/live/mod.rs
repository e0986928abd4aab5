//! Frames from the kernel.

mod attach;
mod clock;
mod clsact;
pub mod doctor;
mod drain;
mod flows;
mod host;
mod interface;
mod options;
mod privileges;
mod programs;

use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::time::{Duration, Instant};

use anyhow::Context;
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;
use tokio::signal::unix::{SignalKind, signal};

use self::attach::Tap;
use self::drain::{Backlog, Drain};
use self::interface::Interface;
pub use self::options::{AttachMode, Options};
pub use self::privileges::FileAccess;
use self::programs::Programs;
use super::{FrameSink, Ports, Wake};

/// How late a deadline may fire while the link is quiet.
const IDLE_PERIOD: Duration = Duration::from_millis(200);

/// How long frames gather after a batch. To be woken for a frame costs several times as much as to analyse it.
const GATHERING: Duration = Duration::from_micros(100);

/// How often QoS flows are read and interfaces are looked after.
const CHORE_PERIOD: Duration = Duration::from_secs(1);

/// What the kernel programs counted, summed over CPUs and hooks.
#[derive(Clone, Copy, Debug, Default, serde::Serialize)]
pub struct Counters {
    /// Every frame that passed.
    pub seen: u64,
    /// Those that were signalling.
    pub matched: u64,
    /// Those of the matched that did not reach the agent.
    pub dropped: u64,
}

/// From now on SIGHUP does not end the process. One that comes before capture has begun waits for that.
pub fn defer_hangups() -> io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
    let _context = runtime.enter();
    // The handler outlasts the runtime.
    signal(SignalKind::hangup()).map(drop)
}

/// Captures into `sink` until SIGINT or SIGTERM. Calls `reload` on SIGHUP, between two frames.
pub fn run<S: FrameSink>(
    options: &Options,
    ports: &Ports,
    files: FileAccess,
    wake: &Wake,
    sink: &mut S,
    reload: impl Fn(&mut S),
) -> anyhow::Result<()> {
    host::check_kernel()?;
    let interfaces = Interface::find_all(&options.interfaces)?;
    host::check_privileges()?;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    runtime.block_on(capture(interfaces, options, ports, files, wake, sink, reload)).map_err(host::explain)
}

async fn capture<S: FrameSink>(
    interfaces: Vec<Interface>,
    options: &Options,
    ports: &Ports,
    files: FileAccess,
    wake: &Wake,
    sink: &mut S,
    reload: impl Fn(&mut S),
) -> anyhow::Result<()> {
    let (mut interrupt, mut terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    let mut hangup = signal(SignalKind::hangup())?;
    let (mut programs, maps) = Programs::load(ports, options.ring_size)?;
    let mut drain = Drain::new(maps);
    let ring = readiness(&drain).context("cannot poll the ring")?;

    let attach = |interface| Tap::attach(interface, options.attach, &mut programs);
    let mut taps = interfaces.into_iter().map(attach).collect::<anyhow::Result<Vec<_>>>()?;
    if let Err(error) = privileges::drop_all_but_attaching(files) {
        tracing::warn!("cannot drop privileges: {error:#}");
    }
    taps.iter().for_each(Tap::announce);

    sink.handle_counters(drain.counters()?);
    let mut chores_done = Instant::now();
    while !sink.is_closed() {
        let backlog = drain.batch(sink)?;
        if chores_done.elapsed() >= CHORE_PERIOD {
            chores_done = Instant::now();
            drain.chores(sink)?;
            for tap in &mut taps {
                if let Some(blind_for) = tap.follow(options.attach, &mut programs) {
                    drain.report_blindness(blind_for, sink);
                }
            }
        }
        match backlog {
            Backlog::None | Backlog::Cleared if options.busy_poll => spin(GATHERING),
            // Tokio's timers count in milliseconds.
            Backlog::Cleared => std::thread::sleep(GATHERING),
            Backlog::None | Backlog::Remains => {}
        }
        let may_rest = backlog == Backlog::None && !options.busy_poll;
        tokio::select! {
            biased;
            _ = interrupt.recv() => break,
            _ = terminate.recv() => break,
            _ = hangup.recv() => reload(sink),
            () = wake.woken() => sink.handle_counters(drain.counters()?),
            () = tokio::task::yield_now(), if !may_rest => {}
            ready = ring.readable(), if may_rest => ready?.clear_ready(),
            () = tokio::time::sleep(IDLE_PERIOD) => {}
        }
    }

    // With the programs gone the ring can only shrink, and the counters add up.
    drop(taps);
    drain.finish(sink)
}

/// Keeps the CPU from halting, yet lets the threads that deliver records run on it.
fn spin(duration: Duration) {
    let end = Instant::now() + duration;
    while Instant::now() < end {
        std::thread::yield_now();
    }
}

#[expect(unsafe_code, reason = "registers a descriptor with the kernel")]
fn readiness(of: &impl AsFd) -> io::Result<AsyncFd<OwnedFd>> {
    let descriptor = of.as_fd().try_clone_to_owned()?;
    // SAFETY: the descriptor is owned, so it stays open for as long as it is registered.
    Ok(unsafe { AsyncFd::register_with_interest(descriptor, Interest::READABLE) }?)
}
