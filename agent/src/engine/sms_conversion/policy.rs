//! The `[sms-conversion]` table. `rules/sms-conversion.toml` explains each key.

use std::collections::BTreeMap;

use serde::Deserialize;

use crate::config::value::Window;
use crate::domain::{Lai, Tai};
use crate::engine::encoding::sgsap::MmeName;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Policy {
    pub convert: bool,
    pub vlr_timeout: Window,
    pub detach_window: Window,
    pub lai_by_tai: BTreeMap<Tai, Lai>,
    pub mme_name: Option<MmeName>,
}
