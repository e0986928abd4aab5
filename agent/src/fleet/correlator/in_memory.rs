//! A correlator without a server, for tests and fuzzing.

use std::time::{Duration, Instant};

use bytes::Bytes;
use tokio::sync::oneshot;

use super::fetch::{Slices, Store};
use super::index::Index;
use super::intake::{Feed, Intake, Tally};
use super::merge::{Merge, Pause, Range};
use crate::domain::Timestamp;
use crate::fleet::nats::Stored;
use crate::fleet::partition::Partition;
use crate::pipeline::Pipeline;

/// Messages from sequence number 1, each with whether it is a manifest.
struct Stream<'a>(&'a [(bool, Bytes)]);

impl Store for Stream<'_> {
    fn fetch(&self, sequences: Vec<u64>) -> oneshot::Receiver<Slices> {
        let get = |sequence: u64| Some(self.0.get(sequence.checked_sub(1)? as usize)?.1.clone());
        let (sender, receiver) = oneshot::channel();
        sender.send(sequences.into_iter().map(get).collect()).expect("the receiver is at hand");
        receiver
    }
}

/// Analyses every partition of a whole stream. Returns how often something could not be read.
pub fn correlate(stream: &[(bool, Bytes)], pipeline: &mut Pipeline<'_>) -> u64 {
    let (second, now) = (Duration::from_secs(1), Instant::now());
    let (mut index, mut merge, mut tally) = (Index::new(5 * second, now), Merge::default(), Tally::default());
    for (sequence, (_, payload)) in (1..).zip(stream).filter(|(_, (is_manifest, _))| *is_manifest) {
        let stored = Stored { sequence, subject: "manifest".into(), payload: payload.clone(), time: Timestamp(0) };
        match index.read(&stored, now) {
            Ok(round) => round.into_iter().for_each(|round| merge.push(round)),
            Err(trouble) => tally.troubles.note(trouble),
        }
    }
    let mut intake = Intake::new(second, true);
    let range = Range { owned: Partition::all().collect(), ..Range::default() };
    intake.ledger.borrow_mut().owned = range.owned;
    pipeline.share(intake.ledger.clone());
    let mut feed = Feed { intake: &mut intake, pipeline, tally: &mut tally };
    while merge.run(Timestamp(u64::MAX), &range, &Stream(stream), &mut feed) != Pause::Horizon {}
    tally.troubles.count
}
