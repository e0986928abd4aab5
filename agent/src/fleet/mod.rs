//! One subscriber across many hosts: sidecars publish what they decode to NATS JetStream, and correlators analyse it.
//!
//! `docs/fleet.md` describes the design.

mod correlator;
mod nats;
mod options;
mod partition;
mod redact;
mod sidecar;
#[cfg(test)]
mod testing;
mod wire;

#[cfg(feature = "fuzzing")]
pub use correlator::in_memory;
pub use correlator::{Correlator, Policy};
pub use options::{Correlating, Publishing};
pub use sidecar::publish;

use std::time::SystemTime;

use crate::domain::Timestamp;

fn wall_clock() -> Timestamp {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().into()
}

fn random_id() -> anyhow::Result<u64> {
    getrandom::u64().map_err(|error| anyhow::anyhow!("cannot get a random number: {error}"))
}
