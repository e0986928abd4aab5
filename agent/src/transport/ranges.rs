//! A set of numbers that mostly come in runs.

use std::ops::Range;

use crate::domain::List;

/// Sorted ranges that neither overlap nor touch.
#[derive(Default)]
pub struct Ranges(List<Range<u64>, 1>);

impl Ranges {
    pub fn as_slice(&self) -> &[Range<u64>] {
        &self.0
    }

    pub fn contains(&self, number: u64) -> bool {
        self.0.last().is_some_and(|last| number < last.end) && self.overlaps(number..number + 1).next().is_some()
    }

    /// The parts of `range` that are in the set.
    pub fn overlaps(&self, range: Range<u64>) -> impl Iterator<Item = Range<u64>> {
        let first = self.0.partition_point(|held| held.end <= range.start);
        let parts = self.0[first..].iter().map(move |held| held.start.max(range.start)..held.end.min(range.end));
        parts.take_while(|part| !part.is_empty())
    }

    pub fn insert(&mut self, range: Range<u64>) {
        if range.is_empty() {
            return;
        }
        if let Some(last) = self.0.last_mut().filter(|last| last.end == range.start) {
            return last.end = range.end;
        }
        let first = self.0.partition_point(|held| held.end < range.start);
        let end = self.0.partition_point(|held| held.start <= range.end);
        if first == end {
            return self.0.insert(first, range);
        }
        self.0[first] = self.0[first].start.min(range.start)..self.0[end - 1].end.max(range.end);
        if end > first + 1 {
            self.0.drain(first + 1..end);
        }
    }

    /// Fills the lowest hole if there are more than `limit` ranges.
    pub fn limit_to(&mut self, limit: usize) {
        if self.0.len() > limit
            && let [first, second, ..] = self.as_slice()
        {
            self.insert(first.end..second.start);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn ranges_hold_what_a_plain_set_holds(inserted in prop::collection::vec((0..60u64, 0..6u64), 0..20)) {
            let (mut ranges, mut set) = (Ranges::default(), BTreeSet::new());
            for (start, length) in inserted {
                ranges.insert(start..start + length);
                set.extend(start..start + length);
            }
            prop_assert!((0..70).all(|number| ranges.contains(number) == set.contains(&number)));
            prop_assert!(ranges.as_slice().windows(2).all(|pair| pair[0].end < pair[1].start));
        }
    }
}
