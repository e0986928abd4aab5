//! How many messages there were when, in bounded memory.

use std::collections::BTreeMap;

use crate::domain::Timestamp;

/// Many times the bars of a chart, so that the edges of the two do not beat against each other.
const MOST_BUCKETS: usize = 8192;

#[derive(Default)]
pub struct Timeline {
    /// A bucket is 2 to the power of this many nanoseconds wide.
    shift: u32,
    buckets: BTreeMap<u64, u64>,
    /// The earliest and the latest message.
    pub extent: Option<(Timestamp, Timestamp)>,
}

impl Timeline {
    pub fn add(&mut self, time: Timestamp) {
        let (first, last) = self.extent.unwrap_or((time, time));
        self.extent = Some((first.min(time), last.max(time)));
        *self.buckets.entry(time.0 >> self.shift).or_default() += 1;
        while self.buckets.len() > MOST_BUCKETS {
            self.shift += 1;
            for (bucket, count) in std::mem::take(&mut self.buckets) {
                *self.buckets.entry(bucket >> 1).or_default() += count;
            }
        }
    }

    pub fn counts(&self) -> impl Iterator<Item = (Timestamp, u64)> {
        self.buckets.iter().map(|(bucket, &count)| (Timestamp(bucket << self.shift), count))
    }
}
