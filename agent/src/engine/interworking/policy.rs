//! The `[interworking]` table. `rules/interworking.toml` explains each key.

use std::collections::BTreeMap;
use std::net::IpAddr;

use serde::Deserialize;

use crate::config::value::Window;
use crate::domain::Apn;
use crate::message::gtpv2::MmeCapability;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Policy {
    pub release_window: Window,
    pub ethernet_apns: Vec<Apn>,
    pub dcn_by_dnn: BTreeMap<Apn, u16>,
    pub mmes: Vec<Mme>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Mme {
    pub name: String,
    pub address: IpAddr,
    #[serde(default)]
    pub non_ip: bool,
    #[serde(default)]
    pub ethernet: bool,
    pub dcn: Option<u16>,
}

impl Mme {
    pub fn capability(&self) -> MmeCapability {
        MmeCapability { non_ip: self.non_ip, ethernet: self.ethernet }
    }
}

impl Policy {
    pub fn mme_at(&self, address: IpAddr) -> Option<&Mme> {
        self.mmes.iter().find(|mme| mme.address == address)
    }
}
