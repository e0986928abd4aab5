//! SMS for devices that register for packet service only.

use crate::{Network, Scenario};

pub fn all() -> Vec<Scenario> {
    Vec::new()
}

pub fn demo(_net: &mut Network) {}
