use std::path::Path;
use std::time::{Duration, Instant};

use tempfile::TempDir;

use super::place::Place;
use super::restore::restore;
use super::save::Saving;
use super::{Options, Window};
use crate::capture::{FrameSink, Ports, file};
use crate::config::{Settings, Source};
use crate::domain::{Protocol, Timestamp};
use crate::engine::{Engines, RuleFiles};
use crate::output::{self, Output, State, Summary};
use crate::pipeline::Pipeline;
use crate::session::{Scope, Sessions, View};

/// Enough for several blocks.
const SUBSCRIBERS: u32 = 400;
const SAVED_AT: Timestamp = Timestamp(1_800_000_000_000_000_000);

fn engines() -> Engines {
    Engines::new(&mut Settings::new(&Source::default()).unwrap(), &RuleFiles::default()).unwrap()
}

fn pipeline(subscribers: u32) -> Pipeline<'static> {
    let output = Output::new(&output::Options::default(), false).unwrap();
    let (mut pipeline, mut capture) = (Pipeline::new(&Ports::default(), false, engines(), output), Vec::new());
    coretap_synth::load(subscribers, 0, &mut capture).unwrap();
    file::replay_bytes(capture.leak(), &mut pipeline).unwrap();
    pipeline
}

/// Takes the shortest turns there are, up to `most`, and says how many.
fn save(pipeline: &mut Pipeline<'_>, path: &Path, most: usize) -> usize {
    let (sessions, engines) = pipeline.state_mut();
    let state = State { sessions, engines, summary: &Summary::default(), now: SAVED_AT };
    let place = Place::claim(path).unwrap();
    let (mut saving, mut turns) = (Saving::start(move || place.draft(), SAVED_AT).unwrap(), 0);
    while turns < most && !saving.has_ended() {
        saving.advance(&state, Some(Instant::now())).unwrap();
        turns += 1;
    }
    saving.end().unwrap();
    turns
}

#[test]
fn a_snapshot_taken_in_turns_holds_everybody_and_one_that_is_given_up_replaces_nothing() {
    let (folder, mut pipeline) = (TempDir::new().unwrap(), pipeline(SUBSCRIBERS));
    let path = folder.path().join("state");
    assert!(save(&mut pipeline, &path, usize::MAX) > 10);
    assert!(path.metadata().unwrap().len() > 2 * super::format::BLOCK as u64);
    save(&mut pipeline, &path, 10);

    let (mut restored, mut restored_engines) = (Sessions::new(Default::default()), engines());
    assert_eq!(restore(&Place::claim(&path).unwrap(), &mut restored, &mut restored_engines).unwrap(), Some(SAVED_AT));
    let stored = |sessions: &Sessions, engines: &Engines| {
        let all = sessions.subscribers().into_iter().map(|it| (it.imsi, sessions.save(it), engines.save(it.id)));
        let mut all: Vec<_> = all.filter(|(imsi, ..)| imsi.is_some()).collect();
        all.sort_by_key(|&(imsi, ..)| imsi);
        all
    };
    let (sessions, engines) = pipeline.state_mut();
    assert_eq!(restored.population(), sessions.population());
    assert!(stored(&restored, &restored_engines) == stored(sessions, engines));
}

#[test]
fn the_time_since_the_snapshot_is_loss_and_the_time_after_the_restart_is_not() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("state");
    save(&mut pipeline(1), &path, usize::MAX);

    let (mut pipeline, restart) = (pipeline(0), SAVED_AT + Duration::from_secs(60));
    Options { snapshot: Some(path), snapshot_interval: Window(Duration::MAX) }.resume(&mut pipeline).unwrap();
    pipeline.handle_idle(restart);
    let sessions = pipeline.state_mut().0;
    let views = [SAVED_AT, restart].map(|since| sessions.view(Scope::Protocol(Protocol::S1ap), since));
    assert_eq!(views, [View::Lossy, View::Unproven]);
}
