//! The HTTP listener.
//!
//! The state lives on the capture's thread. The listener's thread reads and checks a request, hands over a question,
//! and wakes the capture, which answers between two batches of frames.

mod access;
mod ask;
mod findings;
mod metrics;
mod options;
mod problem;
mod routes;
mod server;
mod subscribers;

pub use options::Options;

use std::net::TcpListener;
use std::sync::Arc;
use std::time::SystemTime;

use anyhow::Context;

use self::access::Access;
use self::ask::{Questions, View};
use self::findings::Findings;
use self::metrics::Tally;
use self::server::Server;
use crate::capture::Wake;
use crate::engine::Record;
use crate::output::delivery::Meter;
use crate::output::{Observer, Output, Pseudonyms, State};

/// `None` without `--listen`. Whoever feeds the pipeline must call `handle_idle` when `wake` is woken.
pub fn observer(options: &Options, output: &Output, wake: &Wake) -> anyhow::Result<Option<Box<dyn Observer>>> {
    let Some(address) = options.listen else { return Ok(None) };
    let access = Access::new(address.ip(), options.token()?)?;
    let socket = TcpListener::bind(address).with_context(|| format!("cannot listen on {address}"))?;
    let address = socket.local_addr()?;
    let (asker, questions) = ask::channel(wake.clone());
    let server = Server::new(socket, routes::router(asker, access)).context("cannot start the listener")?;
    tracing::info!("listening on http://{address}");
    let started = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    Ok(Some(Box::new(Listener {
        server: Some(server),
        questions,
        findings: Findings::new(started),
        tally: Tally::new(started),
        meters: output.meters(),
        pseudonyms: output.pseudonyms().clone(),
    })))
}

struct Listener {
    /// Until capture runs, so that its thread never has the privileges that attaching takes.
    server: Option<Server>,
    questions: Questions,
    findings: Findings,
    tally: Tally,
    meters: Vec<Arc<Meter>>,
    pseudonyms: Pseudonyms,
}

impl Observer for Listener {
    fn handle_record(&mut self, record: &Record, _: &State<'_>) {
        self.tally.count(record);
        self.findings.add(record, &self.pseudonyms);
    }

    fn handle_idle(&mut self, state: &State<'_>) {
        if let Some(Err(error)) = self.server.take().map(Server::start) {
            tracing::error!("cannot start the listener: {error}");
        }
        let Self { findings, tally, meters, pseudonyms, .. } = self;
        self.questions.answer(&View { state, findings, tally, meters, pseudonyms });
    }
}
