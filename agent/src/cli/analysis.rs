//! What the commands that analyse traffic have in common.

use std::process::ExitCode;

use super::SEVERITY_MET;
use super::policy::{Loaded, Policy};
use crate::capture::Ports;
use crate::engine::Severity;
use crate::output::{self, Output};
use crate::pipeline::Pipeline;
use crate::{enforce, evidence};

/// How traffic is read.
#[derive(Debug, clap::Args)]
pub struct Reading {
    #[command(flatten)]
    pub policy: Policy,
    /// Decipher NAS with keys seen on S6a or SBI
    #[arg(long)]
    pub decipher: bool,
    /// Watch the QFI in GTP-U headers, as evidence that traffic still uses a stale flow
    #[arg(long)]
    pub watch_qfi: bool,
}

impl Reading {
    pub fn load(&self) -> anyhow::Result<Loaded> {
        let mut loaded = self.policy.load()?;
        loaded.ports.watch_qfi = self.watch_qfi;
        Ok(loaded)
    }
}

/// The flags of `replay`, `run`, `correlate` and `demo`.
#[derive(Debug, clap::Args)]
pub struct Analysis {
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub output: output::Options,
    #[command(flatten)]
    enforce: enforce::Options,
    #[command(flatten)]
    evidence: evidence::Options,
    /// Exit with status 3 if there is a finding of this severity or worse
    #[arg(long, value_name = "SEVERITY")]
    fail_on: Option<Severity>,
}

impl Analysis {
    pub fn start(&self, live: bool) -> anyhow::Result<(Ports, Pipeline<'static>)> {
        self.start_with(live, !live)
    }

    /// If the input `can_wait`, a slow sink holds it up and loses nothing.
    pub fn start_with(&self, live: bool, can_wait: bool) -> anyhow::Result<(Ports, Pipeline<'static>)> {
        let Loaded { ports, engines, enforce, .. } = self.reading.load()?;
        let observers =
            [enforce::observer(&self.enforce, enforce, live)?, evidence::observer(&self.evidence, &self.output, live)?];
        let mut pipeline = Pipeline::new(&ports, self.reading.decipher, engines, Output::new(&self.output, !can_wait)?);
        observers.into_iter().flatten().for_each(|observer| pipeline.observe(observer));
        Ok((ports, pipeline))
    }

    /// `captured` is how the input ended.
    pub fn finish(&self, mut pipeline: Pipeline<'_>, captured: anyhow::Result<()>) -> anyhow::Result<ExitCode> {
        pipeline.end_with_process();
        let summary = pipeline.finish(captured)?;
        let worst = summary.findings.keys().next_back();
        let met = self.fail_on.is_some_and(|limit| worst.is_some_and(|&worst| worst >= limit));
        Ok(if met { ExitCode::from(SEVERITY_MET) } else { ExitCode::SUCCESS })
    }
}
