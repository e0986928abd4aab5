//! Merges the sidecars' rounds by packet time. A round's slices are fetched only when its turn is near.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use foldhash::HashMap;
use tokio::sync::oneshot::{Receiver, error::TryRecvError};

use super::fetch::{self, Event, Slices, Store};
use super::index::Round;
use super::trouble::Trouble;
use crate::domain::Timestamp;
use crate::fleet::partition::Partitions;
use crate::fleet::wire::SourceId;

/// Manifests that are read ahead: some minutes of the largest fleet, or hundreds of gigabytes of recordings.
const MOST_QUEUED: usize = 500_000;
/// The rounds of one sidecar that are fetched ahead.
const PREFETCH: usize = 4;
/// A few milliseconds of work, after which the network and the output get their turn.
const BATCH: usize = 4096;

/// Takes the merged stream.
pub trait Sink {
    fn begin_round(&mut self, round: &Round, trouble: Option<Trouble>);
    fn handle_event(&mut self, round: &Round, event: &Event);
    fn end_round(&mut self, round: &Round);
}

/// What of the stream is this correlator's to analyse.
#[derive(Clone, Copy, Debug, Default)]
pub struct Range {
    pub owned: Partitions,
    /// Rounds up to this sequence number belong to an earlier batch.
    pub floor: u64,
    /// Live rounds that ended before this are too old to be read again.
    pub history: Timestamp,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pause {
    /// Everything before the horizon is done.
    Horizon,
    Fetching,
    Yielding,
}

/// One source's rounds.
#[derive(Default)]
struct Lane {
    rounds: VecDeque<Round>,
    /// For the first rounds after the open one.
    fetches: VecDeque<Receiver<Slices>>,
    /// What is left of the first round, once that is open.
    events: Option<Vec<Event>>,
}

/// Rounds of equal time go in the order in which they were published.
type Turn = (Timestamp, u64);

impl Lane {
    fn turn(&self) -> Option<Turn> {
        let round = self.rounds.front()?;
        let time = self.events.as_ref().map_or(round.from, |events| events.last().map_or(round.until, |it| it.time));
        Some((time, round.sequence))
    }

    fn prefetch(&mut self, owned: Partitions, store: &impl Store) {
        let unopened = self.rounds.iter().skip(usize::from(self.events.is_some()));
        for round in unopened.take(PREFETCH).skip(self.fetches.len()) {
            self.fetches.push_back(store.fetch(fetch::needed(round, owned)));
        }
    }

    /// Takes one step. False if that must wait for a fetch.
    fn step(&mut self, range: &Range, store: &impl Store, sink: &mut impl Sink) -> bool {
        let Some(round) = self.rounds.front() else { return true };
        match &mut self.events {
            Some(events) => match events.pop() {
                Some(event) => sink.handle_event(round, &event),
                None => {
                    sink.end_round(round);
                    self.rounds.pop_front();
                    self.events = None;
                }
            },
            None if round.sequence <= range.floor || (round.tap.is_live && round.until < range.history) => {
                self.rounds.pop_front();
                self.fetches.pop_front();
            }
            None => return self.open(range, store, sink),
        }
        true
    }

    fn open(&mut self, range: &Range, store: &impl Store, sink: &mut impl Sink) -> bool {
        self.prefetch(range.owned, store);
        let (Some(round), Some(fetch)) = (self.rounds.front(), self.fetches.front_mut()) else { return false };
        let slices = match fetch.try_recv() {
            Ok(slices) => slices,
            Err(TryRecvError::Empty) => return false,
            Err(TryRecvError::Closed) => vec![None],
        };
        let (events, trouble) = fetch::unpack(round, slices);
        sink.begin_round(round, trouble);
        self.fetches.pop_front();
        self.events = Some(events);
        self.prefetch(range.owned, store);
        true
    }
}

#[derive(Default)]
pub struct Merge {
    lanes: HashMap<SourceId, Lane>,
    turns: BinaryHeap<Reverse<(Turn, SourceId)>>,
    queued: usize,
}

impl Merge {
    pub fn push(&mut self, round: Round) {
        let source = round.tap.source;
        let lane = self.lanes.entry(source).or_default();
        if lane.rounds.is_empty() {
            self.turns.push(Reverse(((round.from, round.sequence), source)));
        }
        lane.rounds.push_back(round);
        self.queued += 1;
    }

    pub fn is_full(&self) -> bool {
        self.queued >= MOST_QUEUED
    }

    /// The time of the next event.
    pub fn next_time(&self) -> Option<Timestamp> {
        self.turns.peek().map(|Reverse(((time, _), _))| *time)
    }

    /// Hands on events before `horizon`, in order.
    pub fn run(&mut self, horizon: Timestamp, range: &Range, store: &impl Store, sink: &mut impl Sink) -> Pause {
        let mut steps = 0;
        while self.next_time().is_some_and(|time| time < horizon) {
            let Some(Reverse((_, source))) = self.turns.pop() else { break };
            let Some(lane) = self.lanes.get_mut(&source) else { continue };
            let rival = self.turns.peek().map(|Reverse((turn, _))| *turn);
            let (before, mut pause) = (lane.rounds.len(), None);
            while pause.is_none()
                && lane.turn().is_some_and(|it| it.0 < horizon && rival.is_none_or(|rival| it <= rival))
            {
                steps += 1;
                let has_stepped = lane.step(range, store, sink);
                pause = if has_stepped { (steps >= BATCH).then_some(Pause::Yielding) } else { Some(Pause::Fetching) };
            }
            self.queued -= before - lane.rounds.len();
            match lane.turn() {
                Some(turn) => self.turns.push(Reverse((turn, source))),
                None => drop(self.lanes.remove(&source)),
            }
            if pause == Some(Pause::Fetching) {
                // Live sidecars take turns round by round, and would otherwise each wait for the server in turn.
                let live = self.lanes.values_mut().filter(|lane| {
                    lane.rounds
                        .front()
                        .is_some_and(|it| it.tap.is_live && it.until >= range.history && it.from < horizon)
                });
                live.for_each(|lane| lane.prefetch(range.owned, store));
            }
            if let Some(pause) = pause {
                return pause;
            }
        }
        Pause::Horizon
    }
}
