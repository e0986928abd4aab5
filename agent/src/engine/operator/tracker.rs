//! Runs the rules on each message that they name.

use std::any::Any;

use super::compile::{OwnRule, Pattern};
use super::expression::{Expression, First};
use super::facts::Facts;
use super::routes::{Part, Routes};
use super::tally::Tallies;
use super::waits::{Sealed, Waits};
use crate::domain::{FrameNumber, Notice, Protocol};
use crate::engine::{Context, Engine, Record, Rule, Timer};
use crate::session::{Seen, SubscriberId};

pub struct Tracker {
    rules: Vec<Running>,
    routes: Routes,
    sealed: Sealed,
}

struct Running {
    own: OwnRule,
    waits: Waits,
    tallies: Option<Tallies>,
    failures: Failures,
}

impl Tracker {
    pub(super) fn new(rules: Vec<OwnRule>) -> Self {
        let start = |own: OwnRule| Running {
            tallies: own.spec.more_than.as_ref().map(Tallies::new),
            waits: Waits::default(),
            failures: Failures::default(),
            own,
        };
        Self { routes: Routes::new(&rules), rules: rules.into_iter().map(start).collect(), sealed: Sealed::default() }
    }

    /// The file and line of a rule.
    pub fn origin(&self, name: &str) -> Option<&str> {
        self.rules.iter().find(|it| it.own.rule.name == name).map(|it| it.own.origin.as_str())
    }

    /// The rules that could not always be evaluated, and how often.
    pub fn failures(&self) -> impl Iterator<Item = (&str, u64)> {
        self.rules.iter().map(|it| (it.own.rule.name.as_ref(), it.failures.0)).filter(|&(_, count)| count > 0)
    }
}

impl Engine for Tracker {
    fn name(&self) -> &str {
        "operator"
    }

    fn rules(&self) -> Vec<&Rule> {
        self.rules.iter().map(|it| &it.own.rule).collect()
    }

    fn reads(&self, protocol: Protocol) -> bool {
        self.routes.has(protocol)
    }

    fn handle_message(&mut self, seen: &Seen<'_>, cx: &mut Context<'_>) {
        let Some(parts) = self.routes.parts(seen.message) else { return };
        let facts = Facts::new(seen);
        for part in parts {
            match part {
                Part::Sequel(place) => self.rules[place].handle_sequel(&facts),
                Part::Trigger(place) => self.rules[place].handle_trigger(&facts, cx),
            }
        }
    }

    fn handle_notice(&mut self, notice: &Notice, cx: &mut Context<'_>) {
        self.sealed.handle_notice(notice, cx.time);
    }

    /// A timer names no rule, since a reload may move the rules.
    fn handle_timer(&mut self, timer: Timer, cx: &mut Context<'_>) {
        for Running { own, waits, .. } in &mut self.rules {
            if let Some(sequel) = &own.sequel {
                waits.handle_timer(sequel, timer, self.sealed, cx);
            }
        }
    }

    fn merge(&mut self, from: SubscriberId, into: SubscriberId) {
        for rule in &mut self.rules {
            rule.waits.merge(from, into);
            rule.tallies.iter_mut().for_each(|tallies| tallies.merge(from, into));
        }
    }

    fn forget(&mut self, subscriber: SubscriberId) {
        for rule in &mut self.rules {
            rule.waits.forget(subscriber);
            rule.tallies.iter_mut().for_each(|tallies| tallies.forget(subscriber));
        }
    }

    fn adopt(&mut self, fresh: Box<dyn Any>) {
        let Ok(mut fresh) = fresh.downcast::<Self>() else { return };
        for old in self.rules.drain(..) {
            if let Some(new) = fresh.rules.iter_mut().find(|new| new.own.spec.watches_as(&old.own.spec)) {
                (new.waits, new.tallies, new.failures) = (old.waits, old.tallies, old.failures);
            }
        }
        (self.rules, self.routes) = (fresh.rules, fresh.routes);
    }
}

impl Running {
    fn handle_trigger(&mut self, facts: &Facts<'_>, cx: &mut Context<'_>) {
        let Self { own, waits, tallies, failures } = self;
        if failures.matches(own, &own.trigger, facts, &First::default()) != Some(true) {
            return;
        }
        let (who, frame) = (facts.seen.subscriber.map(|it| it.id), facts.seen.message.origin.frame);
        let mut record = |who, frames: Vec<FrameNumber>| -> Record {
            let mut value = |it: &Expression| failures.count(own, facts, it.evaluate(facts)).unwrap_or_default();
            let record = own.rule.record(who, own.text.fill(&mut value)).frames(frames);
            own.fields.iter().fold(record, |record, (name, it)| record.field(name.clone(), value(it)))
        };
        let had_room = match (&own.sequel, tallies) {
            (Some(sequel), _) => waits.begin(sequel, facts, || record(who, vec![frame]), cx),
            (None, Some(tallies)) => {
                if let Some((who, frames)) = tallies.count(facts.seen, cx.time) {
                    cx.emit(record(who, frames));
                }
                tallies.trim()
            }
            (None, None) => return cx.emit(record(who, vec![frame])),
        };
        // To shed would count as loss, and so let one greedy rule silence the engines.
        if !had_room {
            failures.count::<()>(own, facts, Err("its table is full".into()));
        }
    }

    fn handle_sequel(&mut self, facts: &Facts<'_>) {
        let Self { own, waits, failures, .. } = self;
        let Some(sequel) = &own.sequel else { return };
        waits.handle_sequel(facts.seen, |first| {
            failures.matches(own, &sequel.pattern, facts, first).filter(|&ends| ends || !facts.is_damaged())
        });
    }
}

/// How many of a rule's evaluations have failed.
#[derive(Default)]
struct Failures(u64);

impl Failures {
    fn matches(&mut self, own: &OwnRule, pattern: &Pattern, facts: &Facts<'_>, first: &First) -> Option<bool> {
        pattern.when.as_ref().map_or(Some(true), |when| self.count(own, facts, when.holds(facts, first)))
    }

    fn count<T>(&mut self, own: &OwnRule, facts: &Facts<'_>, outcome: Result<T, String>) -> Option<T> {
        if let Err(reason) = &outcome {
            if self.0 == 0 {
                let (origin, name, frame) = (&own.origin, &own.rule.name, facts.seen.message.origin.frame);
                tracing::warn!(
                    "{origin}: `{name}` failed on frame {frame}: {reason}; further failures are only counted"
                );
            }
            self.0 += 1;
        }
        outcome.ok()
    }
}
