//! Ordinary failures, and requests that get no answer.

use crate::{Network, Scenario};

pub fn all() -> Vec<Scenario> {
    Vec::new()
}

pub fn demo(_net: &mut Network) {}
