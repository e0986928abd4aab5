//! The choice of an AMF set or a dedicated core.

use crate::{Network, Scenario};

pub fn all() -> Vec<Scenario> {
    Vec::new()
}

pub fn demo(_net: &mut Network) {}
