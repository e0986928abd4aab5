//! Finds the rules that a message concerns, before anything is built from it.

use foldhash::HashMap;

use super::compile::OwnRule;
use crate::domain::{List, Protocol};
use crate::message::{Code, Message};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Selector {
    Any,
    Code(u32),
    /// A code alone does not tell a request from its answer.
    Name(&'static str),
}

/// The part that a message plays in the rule at a place. It ends earlier waits before it begins its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    Sequel(usize),
    Trigger(usize),
}

#[derive(Default)]
pub struct Routes([HashMap<Selector, Vec<Part>>; Protocol::ALL.len()]);

impl Routes {
    pub fn new(rules: &[OwnRule]) -> Self {
        let mut routes = Self::default();
        for (place, rule) in rules.iter().enumerate() {
            let sequel = rule.sequel.as_ref().map(|sequel| (&sequel.pattern, Part::Sequel(place)));
            for (pattern, part) in sequel.into_iter().chain([(&rule.trigger, Part::Trigger(place))]) {
                for &(protocol, selector) in &pattern.selectors {
                    routes.0[protocol as usize].entry(selector).or_default().push(part);
                }
            }
        }
        routes
    }

    pub fn has(&self, protocol: Protocol) -> bool {
        !self.0[protocol as usize].is_empty()
    }

    pub fn parts(&self, message: &Message) -> Option<List<Part, 4>> {
        let routes = &self.0[message.protocol as usize];
        let code = if let Code::Number(code) = message.code { Some(Selector::Code(code)) } else { None };
        let selectors = [Selector::Any, Selector::Name(message.name)].into_iter().chain(code);
        let mut parts: List<Part, 4> = selectors.filter_map(|it| routes.get(&it)).flatten().copied().collect();
        parts.sort_unstable();
        parts.dedup();
        (!parts.is_empty()).then_some(parts)
    }
}
