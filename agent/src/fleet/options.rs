//! The flags of `--publish` and of `correlate`.

use std::path::PathBuf;

use super::nats::Url;
use crate::config::value::Window;
use crate::domain::Host;

/// How to reach the fleet's stream.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Fleet")]
pub struct Access {
    /// The fleet's name, which keeps its stream apart from others on the same servers
    #[arg(long, value_name = "NAME", default_value = "coretap", value_parser = fleet_name)]
    pub fleet: String,
    /// File with a NATS user's credentials (.creds), an NKey seed, USER:PASSWORD or a token
    #[arg(long, value_name = "FILE")]
    pub nats_credentials: Option<PathBuf>,
    /// Require TLS, and trust these PEM certificates instead of the system's
    #[arg(long, value_name = "FILE")]
    pub nats_ca: Option<PathBuf>,
    /// Require TLS, and present this PEM certificate
    #[arg(long, value_name = "FILE", requires = "nats_key")]
    pub nats_cert: Option<PathBuf>,
    /// The PEM key of --nats-cert
    #[arg(long, value_name = "FILE", requires = "nats_cert")]
    pub nats_key: Option<PathBuf>,
    /// How long a batch, or a sidecar that is stopping, waits for an unreachable server
    #[arg(long, value_name = "DURATION", default_value = "20s")]
    pub nats_timeout: Window,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Fleet")]
pub struct Publishing {
    /// Also send decoded messages to `coretap correlate`, through nats://HOST:PORT or tls://HOST:PORT
    #[arg(long, value_name = "URL")]
    pub publish: Option<Url>,
    /// What evidence calls this host [default: its host name]
    #[arg(long, value_name = "NAME", requires = "publish", value_parser = host_name)]
    pub host_name: Option<String>,
    /// Also send keys and ciphered NAS, for `correlate --decipher`. Whoever reads the stream can then read SMS
    #[arg(long, requires_all = ["publish", "decipher"])]
    pub publish_keys: bool,
    /// The memory for messages that NATS has not yet taken
    #[arg(long, value_name = "SIZE", default_value = "64MiB", value_parser = size)]
    pub publish_spool: usize,
    #[command(flatten)]
    pub access: Access,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Fleet")]
pub struct Correlating {
    /// Where the sidecars publish: nats://HOST:PORT or tls://HOST:PORT
    #[arg(long, value_name = "URL", conflicts_with = "evidence_dir")]
    pub from: Url,
    /// End the batch once no message has been published for this long
    #[arg(long, value_name = "DURATION")]
    pub until_idle: Option<Window>,
    /// How far apart two hosts' times for one message may be
    #[arg(long, value_name = "DURATION", default_value = "1s")]
    pub max_skew: Window,
    /// How long the other sidecars wait for one that is silent or late
    #[arg(long, value_name = "DURATION", default_value = "5s")]
    pub max_delay: Window,
    /// How much live history is read again on taking over from another correlator
    #[arg(long, value_name = "DURATION", default_value = "1h")]
    pub history: Window,
    /// Whether to use the keys that sidecars publish.
    #[arg(skip)]
    pub decipher: bool,
    #[command(flatten)]
    pub access: Access,
}

fn fleet_name(text: &str) -> Result<String, &'static str> {
    let is_valid = Host::is_valid(text) && !text.contains('.');
    is_valid.then(|| text.to_owned()).ok_or("use up to 64 letters, digits, - and _")
}

fn host_name(text: &str) -> Result<String, &'static str> {
    Host::is_valid(text).then(|| text.to_owned()).ok_or("use up to 64 letters, digits, dots, - and _")
}

fn size(text: &str) -> Result<usize, &'static str> {
    crate::config::value::size(text).map(|bytes| bytes.try_into().unwrap_or(usize::MAX))
}
