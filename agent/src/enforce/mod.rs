//! Actions that take effect.

#[derive(Debug, clap::Args)]
#[group(id = "enforce")]
pub struct Options {}

#[derive(Debug, serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Policy {}

impl Policy {
    pub fn load(settings: &mut crate::config::Settings<'_>) -> Result<Self, crate::config::ConfigError> {
        settings.take("enforce", "")
    }
}

pub fn observer(
    _options: &Options,
    _policy: Policy,
    _live: bool,
) -> anyhow::Result<Option<Box<dyn crate::output::Observer>>> {
    Ok(None)
}
