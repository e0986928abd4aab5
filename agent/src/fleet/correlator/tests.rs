//! The merge, on virtual time and with the stream in memory.

use std::time::{Duration, Instant};

use bytes::Bytes;
use proptest::prelude::*;
use proptest::sample::Index as Pick;
use proptest::test_runner::RngSeed;

use super::in_memory;
use super::index::Index;
use super::ownership::Mark;
use super::trouble::Trouble;
use crate::domain::Timestamp;
use crate::fleet::nats::Stored;
use crate::fleet::testing::{pipeline, sample};
use crate::fleet::wall_clock;
use crate::fleet::wire::{self, Counts, Manifest, SourceId};

const PATIENCE: Duration = Duration::from_secs(5);

fn seconds(count: u64) -> Duration {
    Duration::from_secs(count)
}

fn at(count: u64) -> Timestamp {
    seconds(count).into()
}

fn stored(sequence: u64, payload: impl Into<Bytes>) -> Stored {
    Stored { sequence, subject: "manifest".into(), payload: payload.into(), time: at(0) }
}

/// An index, and the clock of its process.
struct Reader {
    index: Index,
    began: Instant,
    sequence: u64,
}

impl Reader {
    fn new() -> Self {
        let began = Instant::now();
        Self { index: Index::new(PATIENCE, began), began, sequence: 0 }
    }

    fn read(
        &mut self,
        second: u64,
        source: u64,
        is_live: bool,
        from: Timestamp,
        until: Timestamp,
    ) -> Result<(), Trouble> {
        self.sequence += 1;
        let (source, host, counts) =
            (SourceId(source), format!("host{source}"), Counts { messages: 1, ..Counts::default() });
        let (number, is_last, names, slices) = (self.sequence, !is_live, Vec::new(), Vec::new());
        let manifest = Manifest { source, host, is_live, number, from, until, is_last, counts, names, slices };
        self.index.read(&stored(self.sequence, wire::seal(&manifest)), self.began + seconds(second)).map(drop)
    }

    /// Each source's clock is behind by so many seconds. Returns the horizon, in seconds.
    fn beat(&mut self, span: std::ops::RangeInclusive<u64>, sources: &[(u64, u64)]) -> u64 {
        for second in span {
            for &(source, behind) in sources {
                self.read(second, source, true, at(99 + second - behind), at(100 + second - behind)).unwrap();
            }
            self.index.confirm(self.began + seconds(second));
            self.index.review();
        }
        self.index.horizon().since(at(100)).as_secs()
    }
}

#[test]
fn a_silent_sidecar_is_waited_for_once() {
    let mut reader = Reader::new();
    assert_eq!(reader.beat(0..=2, &[(1, 0), (2, 0)]), 2);
    assert_eq!(reader.beat(3..=7, &[(1, 0)]), 2);
    assert_eq!(reader.beat(8..=9, &[(1, 0)]), 9);
}

#[test]
fn a_sidecar_that_lags_delays_the_rest_by_the_limit_at_most() {
    assert_eq!(Reader::new().beat(0..=20, &[(1, 0), (2, 2)]), 18);
    assert_eq!(Reader::new().beat(0..=20, &[(1, 0), (2, 60)]), 15);
}

#[test]
fn an_outage_of_the_server_counts_against_no_sidecar() {
    let mut reader = Reader::new();
    reader.beat(0..=2, &[(1, 0), (2, 0)]);
    reader.beat(3..=3, &[(1, 0)]);
    reader.index.interrupt();
    assert_eq!(reader.beat(60..=62, &[(1, 0)]), 2);
}

#[test]
fn a_live_clock_far_ahead_moves_no_deadline() {
    let (mut reader, tomorrow) = (Reader::new(), wall_clock() + seconds(86_400));
    assert!(matches!(reader.read(0, 2, true, tomorrow, tomorrow), Err(Trouble::ClockAhead(_))));
    assert_eq!(reader.beat(0..=20, &[(1, 0)]), 20);
}

#[test]
fn an_earlier_recording_takes_a_mark_back_or_begins_a_new_batch() {
    let mut reader = Reader::new();
    reader.read(0, 1, false, at(10), at(20)).unwrap();
    let open = reader.index.mark(0, at(20));
    let closed = Mark { is_finished: true, is_closed: true, ..open };
    assert_eq!(reader.index.update(closed), closed);
    reader.read(0, 2, false, at(30), at(40)).unwrap();
    assert_eq!(reader.index.update(closed), reader.index.mark(0, at(20)));
    reader.read(0, 3, false, at(15), at(16)).unwrap();
    assert_eq!(reader.index.update(open), reader.index.mark(0, at(15)));
    assert_eq!(reader.index.update(closed), reader.index.mark(1, at(0)));
}

#[test]
fn what_a_late_sidecar_brings_is_not_taken_for_written() {
    let mut reader = Reader::new();
    reader.beat(0..=20, &[(1, 0)]);
    let written = reader.index.mark(0, at(120));
    reader.beat(21..=22, &[(1, 0)]);
    assert_eq!(reader.index.resume(written).time, at(120));
    reader.beat(23..=23, &[(2, 10)]);
    assert_eq!((reader.index.resume(written).time, reader.index.update(written).time), (at(112), at(120)));
}

/// How many messages were analysed, and how often something could not be read.
fn correlate(stream: Vec<(String, Vec<u8>)>) -> (u64, u64) {
    let stream = stream.into_iter().map(|(subject, payload)| (subject.ends_with("manifest"), payload.into()));
    let mut pipeline = pipeline();
    let troubles = in_memory::correlate(&stream.collect::<Vec<_>>(), &mut pipeline);
    (pipeline.finish(Ok(())).unwrap().messages.iter().sum(), troubles)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 100, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_damaged_stream_never_panics_or_loses_messages_uncounted(changes in prop::collection::vec(any::<(Pick, Pick, u8)>(), 200)) {
        static WHOLE: std::sync::LazyLock<u64> = std::sync::LazyLock::new(|| correlate(sample()).0);
        let mut stream = sample();
        // Manifests are few and small, and one change to each would hide all the others.
        for (place, (message, byte, value)) in changes.into_iter().enumerate() {
            let (subject, payload) = message.get_mut(&mut stream);
            if place < 10 || !subject.ends_with("manifest") {
                *byte.get_mut(payload) = value;
            }
        }
        let (messages, troubles) = correlate(stream);
        prop_assert!(messages >= *WHOLE || troubles > 0);
    }
}
