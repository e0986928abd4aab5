//! QoS flows that the UE and the network must keep in step.

use crate::{Network, Scenario};

pub fn all() -> Vec<Scenario> {
    Vec::new()
}

pub fn demo(_net: &mut Network) {}
