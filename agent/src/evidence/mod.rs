//! The frames behind a finding.

#[derive(Debug, clap::Args)]
#[group(id = "evidence")]
pub struct Options {}

pub fn observer(
    _options: &Options,
    _output: &crate::output::Options,
) -> anyhow::Result<Option<Box<dyn crate::output::Observer>>> {
    Ok(None)
}
