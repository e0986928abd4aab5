//! Attempts, success and latency, per procedure.

use std::collections::BTreeMap;

use super::histogram::{Histogram, Latency};
use crate::domain::Protocol;
use crate::message::diameter::Application;
use crate::message::{Body, Message};
use crate::session::Request;

/// How one procedure fared. An attempt with no outcome was superseded, ciphered, or still open when input ended.
#[derive(Clone, Debug)]
pub struct ProcedureStats {
    pub protocol: Protocol,
    /// The Diameter application.
    pub interface: Option<&'static str>,
    /// Of the request.
    pub name: &'static str,
    pub attempts: u64,
    pub succeeded: u64,
    /// Wholly or in some item.
    pub failed: u64,
    /// Refused in the normal course of things: a challenge, a busy callee.
    pub routine: u64,
    pub unanswered: u64,
    /// From the first request to the final answer.
    pub latency: Option<Latency>,
}

impl ProcedureStats {
    /// From 0 to 1, among the attempts that succeeded, failed or went unanswered.
    pub fn success_rate(&self) -> Option<f64> {
        let decided = self.succeeded + self.failed + self.unanswered;
        (decided > 0).then(|| self.succeeded as f64 / decided as f64)
    }
}

struct Row {
    stats: ProcedureStats,
    latencies: Histogram,
}

/// Bounded by the names in the program, since none comes from the wire.
#[derive(Default)]
pub struct Stats {
    /// Keyed by where the name is, which is quicker than by what it says.
    rows: foldhash::HashMap<(usize, u16), Row>,
}

impl Stats {
    pub fn attempt(&mut self, request: &Message) {
        self.row(request.protocol, application(request), request.name).stats.attempts += 1;
    }

    pub fn answered(&mut self, request: &Request, answer: &Message) {
        let Row { stats, latencies } = self.row(request.protocol, application(answer), request.name);
        *match answer.failures.as_slice() {
            [] => &mut stats.succeeded,
            failures if failures.iter().all(|failure| failure.routine) => &mut stats.routine,
            _ => &mut stats.failed,
        } += 1;
        latencies.add(answer.origin.time.since(request.origin.time));
    }

    pub fn unanswered(&mut self, request: &Request, application: Application) {
        self.row(request.protocol, application, request.name).stats.unanswered += 1;
    }

    /// By protocol, and then by name.
    pub fn report(&self) -> Vec<ProcedureStats> {
        let mut sorted = BTreeMap::new();
        for Row { stats, latencies } in self.rows.values() {
            sorted
                .entry((stats.protocol, stats.interface, stats.name))
                .and_modify(|(sum, all): &mut (ProcedureStats, Histogram)| {
                    sum.attempts += stats.attempts;
                    sum.succeeded += stats.succeeded;
                    sum.failed += stats.failed;
                    sum.routine += stats.routine;
                    sum.unanswered += stats.unanswered;
                    all.absorb(latencies);
                })
                .or_insert_with(|| (stats.clone(), latencies.clone()));
        }
        sorted.into_values().map(|(stats, all)| ProcedureStats { latency: all.latency(), ..stats }).collect()
    }

    fn row(&mut self, protocol: Protocol, application: Application, name: &'static str) -> &mut Row {
        // One name may be the beginning of another.
        let rest = (name.len() as u16) << 8 | (protocol as u16) << 4 | application as u16;
        self.rows.entry((name.as_ptr().addr(), rest)).or_insert_with(|| {
            let stats = ProcedureStats {
                protocol,
                interface: interface(application),
                name,
                attempts: 0,
                succeeded: 0,
                failed: 0,
                routine: 0,
                unanswered: 0,
                latency: None,
            };
            Row { stats, latencies: Histogram::default() }
        })
    }
}

/// `Other` for all that is not Diameter.
pub fn application(message: &Message) -> Application {
    if let Body::Diameter(diameter) = &message.body { diameter.application } else { Application::Other }
}

pub fn interface(application: Application) -> Option<&'static str> {
    Some(match application {
        Application::S6a => "S6a",
        Application::Gx => "Gx",
        Application::Rx => "Rx",
        Application::Cx => "Cx",
        Application::Sh => "Sh",
        Application::Sgd => "SGd",
        Application::Gy => "Gy",
        Application::Base | Application::Other => return None,
    })
}
