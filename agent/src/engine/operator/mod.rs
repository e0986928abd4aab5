//! Operators' own rules: alerts and actions that TOML files add. See docs/rules.md.

mod catalogue;
mod compile;
mod expression;
mod facts;
mod files;
mod routes;
mod severity;
mod spec;
mod tally;
mod template;
#[cfg(test)]
mod tests;
mod tracker;
mod waits;

pub use files::RuleFiles;
pub use severity::Severities;
pub(super) use tracker::Tracker;

/// What is wrong with an expression or a text, and at which of its bytes.
#[derive(Debug)]
struct Mistake {
    at: usize,
    message: String,
}
