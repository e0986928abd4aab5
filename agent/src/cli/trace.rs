//! `coretap trace`.

use std::cell::Cell;
use std::io::{self, BufWriter, Write};
use std::process::ExitCode;

use anyhow::{Context, ensure};

use super::analysis::Reading;
use super::policy::Loaded;
use super::replay::Files;
use crate::capture::file;
use crate::config::UsageError;
use crate::output::{self, Output, pseudonym};
use crate::pipeline::Pipeline;
use crate::story::draw::{self, Screen};
use crate::story::{Budget, Collector, Ending, Excerpt, Ladder, Selector};

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    selector: Selector,
    /// How to draw the ladder
    #[arg(long, value_name = "FORMAT", default_value = "text")]
    format: Format,
    #[command(flatten)]
    excerpt: Excerpt,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    Text,
    Mermaid,
    Svg,
}

/// What `trace` and `report` read, and how.
#[derive(Debug, clap::Args)]
pub struct Input {
    #[command(flatten)]
    pub files: Files,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    privacy: pseudonym::Options,
}

impl Input {
    /// Analyses the files, and has their stories told.
    pub fn collect(
        &self,
        budget: Budget,
        selector: &Selector,
        tell: impl FnOnce(&Ending<'_>) -> anyhow::Result<()>,
    ) -> anyhow::Result<ExitCode> {
        let Loaded { ports, engines, nodes, .. } = self.reading.load()?;
        let silent = Output::new(&output::Options { privacy: self.privacy.clone(), ..Default::default() }, false)?;
        let pseudonyms = silent.pseudonyms().clone();
        let is_damaged = Cell::new(false);
        let collector = Collector::new(budget, selector, pseudonyms, |stories, summary| {
            tell(&Ending { stories, summary, names: &nodes, is_damaged: is_damaged.get() })
        });
        let mut pipeline = Pipeline::new(&ports, self.reading.decipher, engines, silent);
        pipeline.observe(Box::new(collector));
        let captured = file::replay(&self.files.paths, &mut pipeline);
        is_damaged.set(captured.is_err());
        pipeline.finish(captured).map(|_| ExitCode::SUCCESS)
    }
}

pub fn main(args: Args) -> anyhow::Result<ExitCode> {
    let Args { input, selector, format, excerpt } = &args;
    if !selector.is_given() {
        let advice = "a diagram is of one subscriber; add --imsi, or leave out --format to list them";
        ensure!(*format == Format::Text, UsageError(advice.into()));
        return input.collect(Budget::LIST, selector, |&Ending { stories, .. }| {
            to_stdout(|out| draw::list::write(out, stories, Screen::of_stdout()))
        });
    }

    let is_in_order = excerpt.from_frame.zip(excerpt.to_frame).is_none_or(|(from, to)| from <= to);
    ensure!(is_in_order, UsageError("--from-frame is after --to-frame".into()));
    input.collect(Budget::LADDER, selector, |&Ending { stories, summary, names, .. }| {
        ensure!(stories.has_wanted(), "no subscriber matches {selector}; without that flag, trace lists them all");
        summary.blind_spots().iter().for_each(|blind_spot| tracing::info!("{blind_spot}"));
        let ladder = Ladder::of_wanted(stories, names, excerpt);
        to_stdout(|out| match format {
            Format::Text => draw::terminal::write(out, &ladder, Screen::of_stdout()),
            Format::Mermaid => draw::mermaid::write(out, &ladder),
            Format::Svg => draw::svg::write(out, &ladder),
        })
    })
}

/// A reader that has gone, as `head` does, is no error.
pub fn to_stdout(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> anyhow::Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => written.context("cannot write the output"),
    }
}
