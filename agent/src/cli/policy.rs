//! The configuration and rules that a command starts with, and `coretap check`.

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use crate::capture::Ports;
use crate::config::{ConfigError, Settings, Source};
use crate::engine::{Engines, RuleFiles};
use crate::{enforce, story};

#[derive(Clone, Debug, clap::Args)]
pub struct Policy {
    /// TOML file that overrides the default policy, key by key
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
    #[command(flatten)]
    pub rules: RuleFiles,
}

/// Every command reads every table, so that one file serves them all and a mistake shows at once.
pub struct Loaded {
    pub ports: Ports,
    pub engines: Engines,
    pub nodes: story::NodeNames,
    pub enforce: enforce::Policy,
}

impl Policy {
    pub fn load(&self) -> Result<Loaded, ConfigError> {
        let source = self.config.as_deref().map(Source::open).transpose()?.unwrap_or_default();
        let mut settings = Settings::new(&source)?;
        let loaded = Loaded {
            ports: settings.take("ports", include_str!("../../../rules/ports.toml"))?,
            engines: Engines::new(&mut settings, &self.rules)?,
            nodes: story::NodeNames::load(&mut settings)?,
            enforce: enforce::Policy::load(&mut settings)?,
        };
        settings.finish().map(|()| loaded)
    }
}

pub fn check(policy: &Policy) -> anyhow::Result<ExitCode> {
    let own = policy.load()?.engines.rules().iter().filter(|rule| rule.origin.is_some()).count();
    let rules = match own {
        0 => String::new(),
        1 => ", with 1 rule of your own".into(),
        _ => format!(", with {own} rules of your own"),
    };
    writeln!(std::io::stdout(), "The configuration is valid{rules}.")?;
    Ok(ExitCode::SUCCESS)
}
