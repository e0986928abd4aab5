//! The `[qos-sync]` table. `rules/qos-sync.toml` explains each key.

use serde::Deserialize;

use crate::config::value::Window;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Policy {
    pub repair_window: Window,
}
