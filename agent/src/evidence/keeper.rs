//! `--evidence-dir`: an excerpt for each alert, written by a thread of its own.

use std::collections::VecDeque;
use std::mem;
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, SyncSender, TrySendError, sync_channel};
use std::thread::{self, JoinHandle};

use anyhow::{Context, anyhow};

use super::buffer::{Batch, Buffer};
use super::event::{Claim, Event};
use super::folder::Folder;
use super::recorder::{Journal, Recorder};
use crate::capture::Frame;
use crate::config::value::size;
use crate::output::{self, Observer};

/// Small beside the buffer, and large enough that handing it over costs nothing.
const BATCH: usize = 64 << 10;
/// A quarter of a second at a gigabit.
const MOST_BATCHES_WAITING: usize = 512;
/// By the time that more were written, their frames would have left the buffer.
const MOST_ALERTS_WAITING: usize = 1024;

#[derive(Debug, clap::Args)]
#[group(id = "evidence")]
#[command(next_help_heading = "Evidence")]
pub struct Options {
    /// Write the raw frames behind each alert to a pcapng file in this folder
    #[arg(long, value_name = "DIR")]
    evidence_dir: Option<PathBuf>,
    /// Memory for the latest frames, from which evidence is cut
    #[arg(long, value_name = "SIZE", default_value = "64MiB", value_parser = size, requires = "evidence_dir")]
    evidence_buffer: u64,
    /// Disk space for evidence; past it the oldest files are deleted
    #[arg(long, value_name = "SIZE", default_value = "1GiB", value_parser = size, requires = "evidence_dir")]
    evidence_limit: u64,
}

pub fn observer(options: &Options, output: &output::Options, live: bool) -> anyhow::Result<Option<Box<dyn Observer>>> {
    let Some(path) = &options.evidence_dir else { return Ok(None) };
    if output.privacy.pseudonymize {
        return Err(super::refuse_pseudonyms("--evidence-dir").into());
    }
    let folder = Folder::open(path, options.evidence_limit)
        .map_err(|error| anyhow!("cannot keep evidence in {}: {}", path.display(), error.kind()))?;
    let buffer = Buffer::new(options.evidence_buffer.try_into().unwrap_or(usize::MAX));
    let writer = Writer { buffer, folder, waiting: VecDeque::new(), tally: Tally::default() };
    let (batches, receiver) = sync_channel(if live { MOST_BATCHES_WAITING } else { 1 });
    let thread = thread::Builder::new().name("evidence".into()).spawn(move || writer.run(&receiver, live));
    let writer = Some((batches, thread.context("cannot start a thread")?));
    Ok(Some(Box::new(Recorder(Keeper { batch: Batch::default(), has_alert: false, live, writer, missed: 0 }))))
}

/// The capture's side. Live, it never waits for the writer.
struct Keeper {
    batch: Batch,
    has_alert: bool,
    live: bool,
    writer: Option<(SyncSender<Batch>, JoinHandle<Tally>)>,
    /// Alerts that the writer had no time to hear of.
    missed: u64,
}

impl Keeper {
    fn hand_over(&mut self, may_wait: bool) {
        let Some((batches, _)) = &self.writer else { return };
        let batch = mem::take(&mut self.batch);
        self.has_alert = false;
        let unsent = match batches.try_send(batch) {
            Ok(()) => return,
            Err(TrySendError::Full(batch)) if may_wait => match batches.send(batch) {
                Ok(()) => return,
                Err(unsent) => unsent.0,
            },
            Err(TrySendError::Full(batch) | TrySendError::Disconnected(batch)) => batch,
        };
        self.missed += unsent.alerts().count() as u64;
        tracing::debug!("the evidence buffer missed {} frames", unsent.frame_count());
        self.batch.add_event(Event::Lost(None));
    }
}

impl Journal for Keeper {
    fn handle_event(&mut self, event: Event) {
        match &event {
            Event::Frame(..) if self.has_alert || self.batch.weight() >= BATCH => self.hand_over(!self.live),
            Event::Record(claim) => self.has_alert |= claim.is_alert,
            _ => {}
        }
        self.batch.add_event(event);
    }

    fn handle_frame(&mut self, frame: &Frame<'_>) {
        self.batch.add_frame(frame);
    }

    fn handle_idle(&mut self) {
        if self.has_alert {
            self.hand_over(!self.live);
        }
    }

    fn finish(&mut self) -> anyhow::Result<()> {
        self.hand_over(true);
        let Some((batches, thread)) = self.writer.take() else { return Ok(()) };
        drop(batches);
        let Tally { written, partial, missed, deleted } =
            thread.join().map_err(|_| anyhow!("cannot write evidence"))?;
        let missed = missed + self.missed;
        tracing::info!("evidence files: {written} written, {partial} partial, {deleted} deleted, {missed} not written");
        anyhow::ensure!(self.live || missed == 0, "the evidence of some alerts was not written");
        Ok(())
    }
}

#[derive(Default)]
struct Tally {
    written: u64,
    /// Those of the written that lack a frame which their alert cites.
    partial: u64,
    missed: u64,
    deleted: u64,
}

struct Writer {
    buffer: Buffer,
    folder: Folder,
    waiting: VecDeque<Claim>,
    tally: Tally,
}

impl Writer {
    /// Live, frames come before files, so that a storm of alerts costs some files and spoils none.
    fn run(mut self, batches: &Receiver<Batch>, live: bool) -> Tally {
        while let Ok(batch) = batches.recv() {
            self.take(batch, live);
            while let Some(alert) = self.waiting.pop_front() {
                self.write(&alert);
                batches.try_iter().take(if live { MOST_BATCHES_WAITING } else { 0 }).for_each(|it| self.take(it, live));
            }
        }
        Tally { deleted: self.folder.deleted, ..self.tally }
    }

    fn take(&mut self, batch: Batch, live: bool) {
        for alert in batch.alerts() {
            if live && self.waiting.len() == MOST_ALERTS_WAITING {
                self.miss(alert, &anyhow!("alerts come faster than files can be written"));
            } else {
                self.waiting.push_back(alert.clone());
            }
        }
        self.buffer.add(batch);
    }

    fn write(&mut self, alert: &Claim) {
        let written = self.buffer.write(alert).and_then(|(file, lacking)| {
            self.folder.add(alert, &file)?;
            Ok(lacking)
        });
        match written {
            Ok(lacking) => {
                if lacking > 0 && self.tally.partial == 0 {
                    tracing::warn!("the evidence of {} begins too late; raise --evidence-buffer", alert.name);
                }
                self.tally.written += 1;
                self.tally.partial += u64::from(lacking > 0);
            }
            Err(error) => self.miss(alert, &error),
        }
    }

    fn miss(&mut self, alert: &Claim, why: &anyhow::Error) {
        if self.tally.missed == 0 {
            tracing::warn!("cannot write the evidence of {}: {why}; more such failures are only counted", alert.name);
        }
        self.tally.missed += 1;
    }
}
