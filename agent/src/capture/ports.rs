//! The ports on which signalling is expected.

use std::ops::RangeInclusive;

use serde::Deserialize;
use serde::de::Error;

/// The `[ports]` table. The kernel ships these; replay also recognises protocols elsewhere by their content.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Ports {
    pub diameter: PortSet,
    pub sip: PortSet,
    pub gtp_c: PortSet,
    pub pfcp: PortSet,
    pub sbi: PortSet,
    pub gtp_u: PortSet,
    pub vxlan: PortSet,
    /// Set by `--watch-qfi`: summarise the QFIs in GTP-U headers.
    #[serde(skip)]
    pub watch_qfi: bool,
}

/// Written as a list of ports and ranges: `[80, "29500-29599"]`.
#[derive(Clone, Debug, Deserialize)]
pub struct PortSet(Vec<PortRange>);

impl PortSet {
    pub fn contains(&self, port: u16) -> bool {
        self.0.iter().any(|range| range.0.contains(&port))
    }

    pub fn iter(&self) -> impl Iterator<Item = u16> {
        self.0.iter().flat_map(|range| range.0.clone())
    }
}

#[derive(Clone, Debug)]
struct PortRange(RangeInclusive<u16>);

impl<'de> Deserialize<'de> for PortRange {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = match toml::Value::deserialize(deserializer)? {
            toml::Value::String(text) => text,
            other => other.to_string(),
        };
        let (first, last) = text.split_once('-').unwrap_or((&text, &text));
        match (first.trim().parse(), last.trim().parse()) {
            (Ok(first @ 1..), Ok(last)) if first <= last => Ok(Self(first..=last)),
            _ => Err(D::Error::custom(format!(
                "{text} is not a port; write a number from 1 to 65535, or a range such as \"29500-29599\""
            ))),
        }
    }
}

#[cfg(test)]
impl Default for Ports {
    fn default() -> Self {
        let mut file: toml::Table = include_str!("../../../rules/ports.toml").parse().unwrap();
        file.remove("ports").unwrap().try_into().unwrap()
    }
}
