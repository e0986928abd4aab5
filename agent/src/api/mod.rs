//! The HTTP listener.

#[derive(Debug, clap::Args)]
#[group(id = "api")]
pub struct Options {}

pub fn observer(
    _options: &Options,
    _output: &crate::output::Output,
    _wake: &crate::capture::Wake,
) -> anyhow::Result<Option<Box<dyn crate::output::Observer>>> {
    Ok(None)
}
