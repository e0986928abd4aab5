//! Operators' own rules.

#[derive(Clone, Debug, clap::Args)]
pub struct RuleFiles {}
