//! Cuts an excerpt from capture files, in flat memory: one reading finds the subscriber, one chooses the frames,
//! and one copies them. Then the excerpt is replayed, to see that it tells the same story.

use std::collections::{HashSet, VecDeque};
use std::fs::{self, File};
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use tempfile::NamedTempFile;

use super::event::Event;
use super::excerpt::Excerpt;
use super::recorder::{Journal, Recorder};
use super::selection::{Contents, Selection, with_aliases};
use crate::capture::{Frame, FrameSink, file};
use crate::domain::{Digest, FrameNumber, Timestamp};
use crate::engine::Record;
use crate::output::{Observer, State};
use crate::session::{Change, Seen, SubscriberId};
use crate::story::Selector;

/// Ids merge within seconds of being given, so only the latest can lead to the subscriber.
const MOST_MERGES: usize = 1 << 20;
/// Likewise, a finding cites what came in the last minute.
const MOST_NAMELESS: usize = 1 << 20;

/// Analyses the files from the start, with one observer.
pub type Analyse<'a> = &'a dyn Fn(&[PathBuf], Box<dyn Observer + '_>) -> anyhow::Result<()>;

pub fn extract(paths: &[PathBuf], who: &Selector, output: &Path, analyse: Analyse<'_>) -> anyhow::Result<()> {
    let is_output = |path: &PathBuf| path.canonicalize().is_ok_and(|path| output.canonicalize().ok() == Some(path));
    ensure!(!paths.iter().any(is_output), "{} is one of the captures; choose another name", output.display());
    let mut draft = private_file(output)?;
    let copies = paths.iter().map(|path| copy_if_stream(path, output)).collect::<anyhow::Result<Vec<_>>>()?;
    let paths: Vec<_> =
        paths.iter().zip(&copies).map(|(path, copy)| copy.as_ref().map_or(&**path, |it| it.path()).into()).collect();

    let mut search = Search { who, found: HashSet::new(), merges: VecDeque::new(), nameless: VecDeque::new() };
    // A damaged capture is read up to the damage each time, and fails the command in the end.
    let analysed = analyse(&paths, Box::new(&mut search));
    if search.found.is_empty() {
        analysed?;
        anyhow::bail!("no subscriber matches {who}; `coretap trace` lists those that there are");
    }
    let mut selection = Selection::new(search.found);
    let mut replayed = HashSet::new();
    let contents = quietly(|| {
        let _ = analyse(&paths, Box::new(Recorder(&mut selection)));
        let contents = selection.finish();
        copy(&paths, &contents, draft.as_file_mut())?;
        analyse(&[draft.path().into()], Box::new(Ids(&mut replayed))).map(|()| contents)
    });
    let contents = contents.with_context(|| format!("cannot write {}", output.display()))?;
    publish(draft, output).with_context(|| format!("cannot write {}", output.display()))?;

    let (frames, records) = (contents.frames.len(), contents.claims.len());
    tracing::info!("wrote {}; frames: {frames}, findings and actions: {records}", output.display());
    for claim in contents.claims.iter().filter(|claim| !replayed.remove(&claim.id)) {
        tracing::warn!("replaying it will not give {} again, which rests on other traffic too", claim.name);
    }
    if !replayed.is_empty() {
        tracing::warn!("replaying it will give records that the whole capture does not; trust the whole capture");
    }
    analysed
}

/// What the first reading has said need not be said again.
fn quietly<T>(work: impl FnOnce() -> T) -> T {
    tracing::subscriber::with_default(tracing::subscriber::NoSubscriber::new(), work)
}

/// Whether the output is a pipe, a terminal or a link, which is written to and not replaced.
fn is_special(output: &Path) -> bool {
    output == Path::new("-") || fs::symlink_metadata(output).is_ok_and(|it| !it.is_file() && !it.is_dir())
}

/// For the owner alone, and on the file system of the output.
fn private_file(output: &Path) -> anyhow::Result<NamedTempFile> {
    let parent = output.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let folder = if is_special(output) { std::env::temp_dir() } else { parent.into() };
    let file = tempfile::Builder::new().prefix(".coretap-").tempfile_in(folder);
    file.map_err(|error| anyhow::anyhow!("cannot write {}: {}", output.display(), error.kind()))
}

fn publish(draft: NamedTempFile, output: &Path) -> io::Result<()> {
    if output == Path::new("-") {
        return io::copy(&mut draft.reopen()?, &mut io::stdout().lock()).map(drop);
    }
    match fs::metadata(output) {
        Ok(target) if !target.is_file() && !target.is_dir() => {
            io::copy(&mut draft.reopen()?, &mut File::options().write(true).open(output)?).map(drop)
        }
        Ok(_) if is_special(output) => {
            let target = output.canonicalize()?;
            let mut beside = private_file(&target).map_err(io::Error::other)?;
            io::copy(&mut draft.reopen()?, &mut beside)?;
            publish(beside, &target)
        }
        _ => draft.persist(output).map(drop).map_err(|failure| failure.error),
    }
}

/// A pipe can be read only once.
fn copy_if_stream(path: &Path, output: &Path) -> anyhow::Result<Option<NamedTempFile>> {
    let Some(mut stream) = file::open_if_stream(path)? else { return Ok(None) };
    let mut copy = private_file(output)?;
    io::copy(&mut stream, &mut copy).with_context(|| format!("cannot keep a copy of {}", path.display()))?;
    Ok(Some(copy))
}

fn copy(paths: &[PathBuf], contents: &Contents, out: &mut File) -> anyhow::Result<()> {
    let mut copier = Copier { excerpt: Excerpt::begin(BufWriter::new(out), contents)?, outcome: Ok(()) };
    let _ = file::replay(paths, &mut copier);
    copier.outcome?;
    Ok(copier.excerpt.finish()?.into_inner().map_err(io::IntoInnerError::into_error)?.sync_all()?)
}

struct Copier<'a> {
    excerpt: Excerpt<'a, BufWriter<&'a mut File>>,
    outcome: anyhow::Result<()>,
}

impl FrameSink for Copier<'_> {
    fn handle_frame(&mut self, frame: &Frame<'_>) {
        self.outcome = self.excerpt.offer(frame);
    }

    fn handle_loss(&mut self, _frames: u64, _since: Timestamp, _until: Timestamp) {}

    fn handle_idle(&mut self, _now: Timestamp) {}

    fn is_closed(&self) -> bool {
        self.outcome.is_err()
    }
}

/// Finds every id that the subscribers go by. Ids are the same in each reading.
struct Search<'a> {
    who: &'a Selector,
    found: HashSet<SubscriberId>,
    merges: VecDeque<(SubscriberId, SubscriberId)>,
    /// The latest messages of subscribers without an IMSI, in order of frame.
    nameless: VecDeque<(FrameNumber, SubscriberId)>,
}

impl Search<'_> {
    fn add(&mut self, id: SubscriberId) {
        if self.found.insert(id) {
            self.found = with_aliases(std::mem::take(&mut self.found), self.merges.iter().rev().copied());
        }
    }
}

impl Observer for &mut Search<'_> {
    fn handle_message(&mut self, seen: &Seen<'_>, _time: Timestamp) {
        let Some(subscriber) = seen.subscriber else { return };
        if self.who.matches_message(seen) {
            self.add(subscriber.id);
        } else if subscriber.imsi.is_none() {
            if self.nameless.len() == MOST_NAMELESS {
                self.nameless.pop_front();
            }
            self.nameless.push_back((seen.message.origin.frame, subscriber.id));
        }
    }

    /// A request that names nobody is the subscriber's if its findings say so.
    fn handle_record(&mut self, record: &Record, _state: &State<'_>) {
        if record.subscriber.is_some_and(|id| self.found.contains(&id)) {
            for frame in &record.frames {
                if let Ok(place) = self.nameless.binary_search_by_key(frame, |&(frame, _)| frame) {
                    self.add(self.nameless[place].1);
                }
            }
        }
    }

    fn handle_change(&mut self, change: &Change) {
        let Change::Merged { from, into } = *change else { return };
        if self.merges.len() == MOST_MERGES {
            self.merges.pop_front();
        }
        self.merges.push_back((from, into));
        if self.found.contains(&into) {
            self.add(from);
        } else if self.found.contains(&from) {
            self.add(into);
        }
    }
}

impl Journal for &mut Selection {
    fn handle_event(&mut self, event: Event) {
        Selection::handle_event(self, &event);
    }
}

struct Ids<'a>(&'a mut HashSet<Digest>);

impl Observer for Ids<'_> {
    fn handle_record(&mut self, record: &Record, _state: &State<'_>) {
        self.0.insert(record.id);
    }
}
