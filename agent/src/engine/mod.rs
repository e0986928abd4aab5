//! The engines, and what they share: timers, per-subscriber state, and the check on findings that rest on absence.

mod absence;
mod ask;
mod context;
mod continuity;
mod encoding;
mod interworking;
mod network_selection;
mod operator;
mod per_subscriber;
mod procedure;
mod qos_sync;
mod record;
#[cfg(test)]
mod rig;
mod sms_conversion;
mod subjects;
mod timer;
mod tracker;
mod voice_fallback;

pub use ask::AskError;
pub use operator::RuleFiles;
pub use procedure::ProcedureStats;
pub use record::{Kind, Record, Rule, Severity};

use std::any::Any;
pub use subjects::Subjects;

use self::context::{Context, Shared};
use self::operator::Severities;
use self::per_subscriber::PerSubscriber;
use self::timer::Timer;
use self::tracker::Engine;
use crate::config::{ConfigError, Settings};
use crate::domain::{Notice, Protocol, Timestamp};
use crate::session::{Change, Limits, Seen, Sessions};

type Build = fn(&mut Settings<'_>) -> Result<Box<dyn Engine>, ConfigError>;

/// Adding an engine takes its folder and a line here.
const ENGINES: &[Build] = &[
    procedure::build,
    voice_fallback::build,
    sms_conversion::build,
    qos_sync::build,
    network_selection::build,
    interworking::build,
];

/// A rule as `coretap rules` lists it.
pub struct Listed<'a> {
    pub rule: &'a Rule,
    /// What its records go out as, or `None` if it is silenced.
    pub in_force: Option<Kind>,
    /// The file and line of an operator's own rule.
    pub origin: Option<&'a str>,
}

type Readers = [Vec<usize>; Protocol::ALL.len()];

pub struct Engines {
    /// Those of `ENGINES`, and last the one that runs the operator's own rules.
    engines: Vec<Box<dyn Engine>>,
    /// By protocol: the places of the engines that read it.
    readers: Readers,
    shared: Shared,
    limits: Limits,
}

impl Engines {
    pub fn new(settings: &mut Settings<'_>, files: &RuleFiles) -> Result<Self, ConfigError> {
        let mut engines: Vec<_> = ENGINES.iter().map(|build| build(settings)).collect::<Result<_, _>>()?;
        let own = files.load(&rules_of(&engines))?;
        engines.push(Box::new(own));
        let limits = Limits::load(settings)?;
        let mut shared = Shared::new(limits);
        shared.severities = Severities::load(settings, &rules_of(&engines))?;
        Ok(Self { readers: readers_of(&engines), engines, shared, limits })
    }

    /// Those that the engines were first built with, which the sessions beside them share.
    pub fn limits(&self) -> Limits {
        self.limits
    }

    /// Every rule, the built-in ones first.
    pub fn rules(&self) -> Vec<Listed<'_>> {
        let listed = rules_of(&self.engines).into_iter().map(|rule| Listed {
            rule,
            in_force: self.shared.severities.in_force(&rule.name, rule.kind),
            origin: self.own_rules().and_then(|own| own.origin(&rule.name)),
        });
        listed.collect()
    }

    /// The operator's rules that could not always be evaluated, and how often.
    pub fn rule_failures(&self) -> impl Iterator<Item = (&str, u64)> {
        self.own_rules().into_iter().flat_map(operator::Tracker::failures)
    }

    fn own_rules(&self) -> Option<&operator::Tracker> {
        (self.engines.last()?.as_ref() as &dyn Any).downcast_ref()
    }

    #[inline]
    pub fn handle_message(&mut self, seen: &Seen<'_>, sessions: &Sessions, now: Timestamp) {
        if seen.repeat {
            return;
        }
        for &engine in &self.readers[seen.message.protocol as usize] {
            let mut cx = Context::new(sessions, &mut self.shared, engine, seen.message.origin.time, now);
            self.engines[engine].handle_message(seen, &mut cx);
        }
    }

    pub fn handle_notice(&mut self, notice: &Notice, sessions: &Sessions, now: Timestamp) {
        for (place, engine) in self.engines.iter_mut().enumerate() {
            engine.handle_notice(notice, &mut Context::new(sessions, &mut self.shared, place, now, now));
        }
    }

    pub fn handle_change(&mut self, change: &Change) {
        self.engines.iter_mut().for_each(|engine| match change {
            Change::Merged { from, into } => engine.merge(*from, *into),
            Change::Evicted(subscriber, _) => engine.forget(subscriber.id),
        });
    }

    /// Whether `handle_time` has anything to do, or a record waits. It is asked at every frame.
    #[inline]
    pub fn is_due(&self, now: Timestamp) -> bool {
        self.shared.timers.is_due(now) || self.shared.held.is_due(now) || self.has_records()
    }

    /// Fires the timers that are due before `now`.
    pub fn handle_time(&mut self, sessions: &Sessions, now: Timestamp) {
        while let Some((engine, mut timer)) = self.shared.timers.pop_due(now) {
            let holder = timer.subscriber.map(|id| sessions.subscriber(id).map(|subscriber| subscriber.id));
            if holder == Some(None) {
                continue;
            }
            timer.subscriber = holder.flatten();
            let mut cx = Context::new(sessions, &mut self.shared, engine, timer.due, now);
            self.engines[engine].handle_timer(timer, &mut cx);
        }
        self.shared.settle(sessions, Some(now));
    }

    /// Input has ended. A deadline that has not passed is no violation, so timers stay unfired.
    pub fn finish(&mut self, sessions: &Sessions) {
        self.shared.settle(sessions, None);
        for (rule, count) in self.rule_failures().filter(|&(_, count)| count > 1) {
            tracing::info!("`{rule}` failed {count} times in all");
        }
    }

    pub fn has_records(&self) -> bool {
        !self.shared.records.is_empty()
    }

    pub fn has_notices(&self) -> bool {
        !self.shared.notices.is_empty()
    }

    pub fn poll_record(&mut self) -> Option<Record> {
        self.shared.records.pop_front()
    }

    pub fn poll_notice(&mut self) -> Option<Notice> {
        self.shared.notices.pop()
    }

    pub fn procedures(&self) -> Vec<ProcedureStats> {
        self.engines.iter().flat_map(|engine| engine.procedures()).collect()
    }

    /// How many records were withheld for want of a whole view.
    pub fn withheld(&self) -> u64 {
        self.shared.held.withheld
    }
}

fn rules_of(engines: &[Box<dyn Engine>]) -> Vec<&Rule> {
    engines.iter().flat_map(|engine| engine.rules()).collect()
}

fn readers_of(engines: &[Box<dyn Engine>]) -> Readers {
    Protocol::ALL.map(|protocol| (0..engines.len()).filter(|&place| engines[place].reads(protocol)).collect())
}
