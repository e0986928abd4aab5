//! The flags of the webhook.

use std::path::PathBuf;

use crate::config::value::Window;

#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "webhook-delivery")]
pub struct Options {
    /// Also POST each action and alert, as one JSON record a request
    #[arg(long, value_name = "URL")]
    pub webhook: Option<String>,
    /// PEM file with the authorities to trust for an https webhook [default: Mozilla's]
    #[arg(long, value_name = "FILE", requires = "webhook")]
    pub webhook_ca: Option<PathBuf>,
    /// How long replay waits for a webhook that takes nothing [default: 60s]
    #[arg(long, value_name = "DURATION", requires = "webhook")]
    pub webhook_wait: Option<Window>,
    /// Where records wait for the webhook [default: spool under $STATE_DIRECTORY or ~/.local/state/coretap]
    #[arg(long, value_name = "DIR", requires = "webhook")]
    pub spool: Option<PathBuf>,
    /// The most that the spool holds, in KiB, MiB or GiB [default: 64MiB]
    #[arg(long, value_name = "SIZE", requires = "webhook", value_parser = size)]
    pub spool_size: Option<u64>,
}

fn size(text: &str) -> Result<u64, &'static str> {
    let bytes = crate::config::value::size(text).ok().filter(|&bytes| bytes >= 4 << 10);
    bytes.ok_or("write a size of 4KiB or more, such as 64MiB")
}
