//! The `[voice-fallback]` table. `rules/voice-fallback.toml` explains each key.

use std::collections::BTreeMap;

use serde::Deserialize;

use crate::config::value::{Prefix, Window};
use crate::domain::Plmn;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Policy {
    pub window: Window,
    pub sip_status: RedirectStatus,
    pub require_cs_registration: bool,
    pub unsupported_profile_services: Vec<String>,
    pub unsupported_media: Vec<String>,
    pub roaming: Roaming,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Roaming {
    pub home_plmns: Vec<Plmn>,
    pub allow_plmns: Vec<Plmn>,
    pub deny_plmns: Vec<Plmn>,
    pub agreement_plmns: Vec<Plmn>,
    pub allow_pcscfs: Vec<Prefix>,
    pub deny_pcscfs: Vec<Prefix>,
    pub local_volte: bool,
    pub pcscf_plmns: BTreeMap<Prefix, Plmn>,
    pub sip_status_by_plmn: BTreeMap<Plmn, RedirectStatus>,
}

/// The two answers on which a handset dials again over CS.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "u16")]
pub enum RedirectStatus {
    AlternativeService = 380,
    ServiceUnavailable = 503,
}

impl TryFrom<u16> for RedirectStatus {
    type Error = String;

    fn try_from(status: u16) -> Result<Self, String> {
        match status {
            380 => Ok(Self::AlternativeService),
            503 => Ok(Self::ServiceUnavailable),
            other => Err(format!("{other} does not send a call to CS; use 503 or 380")),
        }
    }
}
