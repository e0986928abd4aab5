//! What `coretap run` and `coretap correlate` do on SIGHUP.

use std::path::Path;

use anyhow::ensure;

use super::policy::Policy;
use crate::config::Source;
use crate::engine::Engines;

/// The ports are constants of the loaded eBPF programs. Tables are sized, and enforcement is set up, once.
const READ_AT_START: [&str; 3] = ["ports", "limits", "enforce"];

pub struct Reloader<'a> {
    policy: &'a Policy,
    at_start: toml::Table,
}

impl<'a> Reloader<'a> {
    pub fn new(policy: &'a Policy) -> Self {
        Self { policy, at_start: tables(policy) }
    }

    pub fn reload(&self, engines: &mut Engines) {
        match self.load() {
            Ok(fresh) => engines.adopt(fresh),
            Err(error) => return tracing::error!("not reloaded, so the old policy and rules stay in force: {error:#}"),
        }
        let now = tables(self.policy);
        for table in READ_AT_START.into_iter().filter(|&table| now.get(table) != self.at_start.get(table)) {
            tracing::warn!("the change to [{table}] takes effect only after a restart");
        }
        tracing::info!("reloaded the policy and rules");
    }

    pub fn load(&self) -> anyhow::Result<Engines> {
        for path in self.policy.config.iter().chain(self.policy.rules.paths()) {
            ensure!(!is_stream(path), "{} can be read only once; name a regular file", path.display());
        }
        Ok(self.policy.load()?.engines)
    }
}

/// A pipe that is read again blocks capture, or gives nothing and so the default policy.
fn is_stream(path: &Path) -> bool {
    path.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir())
}

/// The configuration as written. Mistakes are for `Policy::load` to report.
fn tables(policy: &Policy) -> toml::Table {
    let source = policy.config.as_deref().filter(|path| !is_stream(path)).and_then(|path| Source::open(path).ok());
    source.and_then(|source| source.text().parse().ok()).unwrap_or_default()
}
