//! Reads the manifests, and so knows how far each sidecar has got and how far the merge may go.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use foldhash::HashMap;

use super::earliest::Earliest;
use super::ownership::Mark;
use super::trouble::Trouble;
use crate::domain::{Host, Timestamp};
use crate::fleet::nats::Stored;
use crate::fleet::partition::Partition;
use crate::fleet::wall_clock;
use crate::fleet::wire::{self, Counts, Manifest, Names, SourceId, Unreadable};

/// A day of hourly batches from every host of the largest core.
const MOST_SOURCES: usize = 16_384;
/// A source that has ended or fallen silent is remembered for this long, to know a repeat of its last round.
const MEMORY: Duration = Duration::from_secs(600);
/// In a live fleet, a sidecar whose clock is further ahead would drag every deadline along with it.
const FUTURE: Duration = Duration::from_secs(60);
/// A fleet is live while a live sidecar has published within this long.
const LIVELY: Duration = Duration::from_secs(60);
/// A round has fewer names and kinds of count.
const MOST_OF_A_KIND: usize = 1024;
const TICK: Duration = Duration::from_nanos(1);

#[derive(Clone, Copy, Debug)]
pub struct Tap {
    pub source: SourceId,
    pub host: Host,
    pub is_live: bool,
}

/// A manifest that has been checked.
#[derive(Debug)]
pub struct Round {
    pub tap: Tap,
    pub sequence: u64,
    pub number: u64,
    pub from: Timestamp,
    pub until: Timestamp,
    pub is_last: bool,
    pub counts: Counts,
    pub names: Vec<&'static str>,
    pub slices: Vec<(Option<Partition>, u64)>,
}

struct Source {
    host: Host,
    number: u64,
    until: Timestamp,
    /// How far the others had got when it first published.
    joined: Timestamp,
    heard: Instant,
    has_ended: bool,
    is_silent: bool,
}

/// What has been read since the stream's first manifest.
#[derive(Default)]
struct Reading {
    sources: HashMap<SourceId, Source>,
    seen: u64,
    latest: Timestamp,
    /// When `latest` had each value. Once that is long enough ago, nobody is waited for below it.
    ripening: VecDeque<(Instant, Timestamp)>,
    overdue: Timestamp,
    /// The sequence number and the end of the last round that brought anything.
    active: (u64, Timestamp),
    /// By the server's clock.
    last_live: Option<Timestamp>,
    recorded: Earliest,
    /// Live rounds with messages that a correlator may have gone on without.
    late: Earliest,
    /// When the stream was last known to hold nothing more.
    confirmed: Option<Instant>,
}

pub struct Index {
    patience: Duration,
    names: Names,
    reading: Reading,
    /// Rounds up to this one have been read before, and are no news when they are read again.
    newest: u64,
    active_at: Instant,
    recorded_at: Option<Instant>,
    is_interrupted: bool,
}

impl Index {
    pub fn new(patience: Duration, now: Instant) -> Self {
        let (names, reading) = Default::default();
        Self { patience, names, reading, newest: 0, active_at: now, recorded_at: None, is_interrupted: false }
    }

    /// The manifests are about to come again from the first.
    pub fn rewind(&mut self) {
        self.reading = Reading::default();
    }

    /// `None` for a round that has been read already.
    pub fn read(&mut self, stored: &Stored, now: Instant) -> Result<Option<Round>, Trouble> {
        let is_news = stored.sequence > self.newest;
        (self.reading.seen, self.newest) = (stored.sequence, self.newest.max(stored.sequence));
        let is_lively = self.reading.last_live.is_some_and(|live| stored.time.since(live) <= LIVELY);
        let (manifest, _): (Manifest, _) = wire::open(&stored.payload)?;
        let Some(round) = self.check(manifest, stored.sequence, is_lively)? else { return Ok(None) };
        let (tap, reading) = (round.tap, &mut self.reading);
        let Round { number, until, is_last: has_ended, .. } = round;
        let joined = reading.sources.get(&tap.source).map_or(reading.latest, |source| source.joined);
        if tap.is_live && round.counts.messages > 0 && round.from < joined.max(reading.latest - self.patience / 2) {
            reading.late.push(round.sequence, round.from);
        }
        let source = Source { host: tap.host, number, until, joined, heard: now, has_ended, is_silent: false };
        let is_back = reading.sources.insert(tap.source, source).is_none_or(|before| before.is_silent);
        if is_back && is_news && tap.is_live {
            tracing::info!("{} has joined", tap.host);
        }

        reading.latest = reading.latest.max(until);
        match reading.ripening.back_mut() {
            Some((since, latest)) if now - *since < self.patience / 50 => *latest = reading.latest,
            _ => reading.ripening.push_back((now, reading.latest)),
        }
        if !tap.is_live || round.counts.messages > 0 {
            reading.active = (round.sequence, reading.active.1.max(until));
            self.active_at = if is_news { now } else { self.active_at };
        }
        if tap.is_live {
            reading.last_live = Some(stored.time);
        } else if !is_lively {
            self.recorded_at = if is_news { Some(now) } else { self.recorded_at };
            reading.recorded.push(round.sequence, round.from);
        }
        Ok(Some(round))
    }

    fn check(&mut self, manifest: Manifest, sequence: u64, is_lively: bool) -> Result<Option<Round>, Trouble> {
        let Manifest { source, host, is_live, number, from, until, is_last, counts, names, slices } = manifest;
        let known = self.reading.sources.get(&source);
        // A capture without a frame has no time, and nothing to tell.
        if known.is_some_and(|known| number <= known.number) || until.0 == 0 {
            return Ok(None);
        }
        let is_sound = from <= until
            && known.is_none_or(|known| known.until <= from)
            && names.len().max(counts.undecoded.len()) <= MOST_OF_A_KIND
            && slices.len() <= Partition::COUNT + 1;
        let host = known.map(|known| known.host).or_else(|| self.host_for(&host));
        let host = host.filter(|_| is_sound).ok_or(Unreadable::Damaged)?;
        if known.is_none() && self.reading.sources.len() >= MOST_SOURCES {
            return Err(Trouble::TooManySidecars);
        }
        if (is_live || is_lively) && until > wall_clock() + FUTURE {
            return Err(Trouble::ClockAhead(host));
        }
        let names = names.iter().map(|name| self.names.constant(name)).collect();
        let tap = Tap { source, host, is_live };
        Ok(Some(Round { tap, sequence, number, from, until, is_last, counts, names, slices }))
    }

    fn host_for(&self, name: &str) -> Option<Host> {
        const MOST_NAMESAKES: u8 = 32;
        let is_free = |host: &Host| self.reading.sources.values().all(|source| source.host != *host);
        (0..MOST_NAMESAKES)
            .map_while(|instance| Host::named(name, instance))
            .find(is_free)
            .or_else(|| Host::named(name, 0))
    }

    /// Nothing more had been published at `then`. Only such silence counts against a sidecar.
    pub fn confirm(&mut self, then: Instant) {
        let reading = &mut self.reading;
        reading.confirmed = reading.confirmed.max(Some(then));
        if std::mem::take(&mut self.is_interrupted) {
            // The sidecars were cut off too, and get their time to come back.
            (self.active_at, self.recorded_at) = (then, self.recorded_at.map(|_| then));
            reading.ripening.iter_mut().for_each(|(since, _)| *since = then);
            reading.sources.values_mut().for_each(|source| source.heard = then);
        }
        while let Some((_, latest)) = reading.ripening.pop_front_if(|(since, _)| then - *since >= self.patience) {
            reading.overdue = latest;
        }
    }

    pub fn interrupt(&mut self) {
        self.is_interrupted = true;
    }

    /// Stops waiting for the sidecars that have fallen silent, and names each once.
    pub fn review(&mut self) -> Vec<Host> {
        let Reading { sources, overdue, confirmed: Some(then), .. } = &mut self.reading else { return Vec::new() };
        let mut silent = Vec::new();
        sources.retain(|_, source| {
            let is_awaited = !source.has_ended && !source.is_silent;
            if is_awaited && source.until < *overdue && *then - source.heard >= self.patience {
                source.is_silent = true;
                silent.push(source.host);
            }
            is_awaited || *then - source.heard < MEMORY
        });
        silent
    }

    /// Whether the stream has been read to its end at least once.
    pub fn is_ready(&self) -> bool {
        self.reading.confirmed.is_some()
    }

    fn is_quiet(&self, since: Instant, length: Duration) -> bool {
        !self.is_interrupted && self.reading.confirmed.is_some_and(|then| then - since >= length)
    }

    /// No message has been published for this long.
    pub fn is_idle(&self, length: Duration) -> bool {
        self.is_quiet(self.active_at, length)
    }

    /// A recording was published within this long, so another of the same time may follow.
    pub fn awaits_recordings(&self, length: Duration) -> bool {
        self.recorded_at.is_some_and(|since| !self.is_quiet(since, length))
    }

    /// Nothing before this time is still to come, or worth waiting for.
    pub fn horizon(&self) -> Timestamp {
        let awaited = self.reading.sources.values().filter(|source| !source.has_ended && !source.is_silent);
        awaited.map(|source| source.until).min().unwrap_or(self.reading.latest).max(self.reading.overdue) + TICK
    }

    /// Every message so far lies before this time.
    pub fn end(&self) -> Timestamp {
        if self.reading.active.0 == 0 { Timestamp::default() } else { self.reading.active.1 + TICK }
    }

    pub fn have_all_ended(&self) -> bool {
        self.reading.sources.values().all(|source| source.has_ended)
    }

    pub fn sources(&self) -> usize {
        self.reading.sources.len()
    }

    /// `time`, as of what has been read so far.
    pub fn mark(&self, floor: u64, time: Timestamp) -> Mark {
        Mark { floor, seen: self.reading.seen, time, ..Mark::default() }
    }

    /// What is left of a mark, given the rounds that came after it.
    ///
    /// A recording from before its time takes it back, so that both are analysed together. After a closed batch,
    /// such a recording starts a batch of its own instead.
    pub fn update(&self, mark: Mark) -> Mark {
        let Reading { recorded, seen, active, .. } = &self.reading;
        if active.0 <= mark.seen {
            return mark;
        }
        let (floor, time) = match recorded.after(mark.seen).filter(|&from| from < mark.time) {
            Some(_) if mark.is_closed => (mark.seen, Timestamp::default()),
            earlier => (mark.floor, earlier.unwrap_or(mark.time)),
        };
        Mark { floor, seen: *seen, time, ..Mark::default() }
    }

    /// As `update`, for how far records have been written. Late messages since then have had none written.
    pub fn resume(&self, mark: Mark) -> Mark {
        let updated = self.update(mark);
        Mark { time: self.reading.late.after(mark.seen).map_or(updated.time, |late| late.min(updated.time)), ..updated }
    }
}
