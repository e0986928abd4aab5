//! Ethernet and Unstructured sessions between 5GS and EPS.

use crate::{Network, Scenario};

pub fn all() -> Vec<Scenario> {
    Vec::new()
}

pub fn demo(_net: &mut Network) {}
