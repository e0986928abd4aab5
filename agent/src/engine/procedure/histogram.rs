//! Latencies in fixed space.

use std::time::Duration;

/// Each doubling is cut into 16 steps, so the middle of a bucket is within about 3% of all that it holds.
const STEP_BITS: u32 = 4;
/// In microseconds: 268 s, which is longer than a request is remembered.
const LONGEST: u64 = (1 << 28) - 1;
const BUCKETS: usize = bucket(LONGEST) + 1;

#[derive(Clone)]
pub struct Histogram {
    counts: Box<[u64; BUCKETS]>,
    least: u64,
    most: u64,
}

#[derive(Clone, Copy, Debug)]
pub struct Latency {
    pub p50: Duration,
    pub p95: Duration,
    pub p99: Duration,
    pub max: Duration,
}

impl Default for Histogram {
    fn default() -> Self {
        Self { counts: Box::new([0; BUCKETS]), least: LONGEST, most: 0 }
    }
}

impl Histogram {
    pub fn add(&mut self, time: Duration) {
        let micros = time.as_secs().saturating_mul(1_000_000).saturating_add(time.subsec_micros().into()).min(LONGEST);
        self.counts[bucket(micros)] += 1;
        (self.least, self.most) = (self.least.min(micros), self.most.max(micros));
    }

    pub fn absorb(&mut self, other: &Self) {
        self.counts.iter_mut().zip(*other.counts).for_each(|(ours, theirs)| *ours += theirs);
        (self.least, self.most) = (self.least.min(other.least), self.most.max(other.most));
    }

    /// `None` if it is empty.
    pub fn latency(&self) -> Option<Latency> {
        let max = Duration::from_micros(self.most);
        Some(Latency { p50: self.percentile(50)?, p95: self.percentile(95)?, p99: self.percentile(99)?, max })
    }

    /// By nearest rank.
    fn percentile(&self, percent: u64) -> Option<Duration> {
        let total: u64 = self.counts.iter().sum();
        let rank = (total * percent).div_ceil(100).max(1);
        let mut passed = 0;
        let place = self.counts.iter().position(|count| {
            passed += count;
            passed >= rank
        })?;
        Some(Duration::from_micros(if rank == total { self.most } else { middle(place).clamp(self.least, self.most) }))
    }
}

const fn bucket(micros: u64) -> usize {
    let shift = (micros | 1).ilog2().saturating_sub(STEP_BITS);
    ((shift as usize) << STEP_BITS) + (micros >> shift) as usize
}

fn middle(bucket: usize) -> u64 {
    let shift = (bucket >> STEP_BITS).saturating_sub(1);
    (((bucket - (shift << STEP_BITS)) as u64) << shift) + (1 << shift) / 2
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_are_within_a_few_percent_at_every_scale() {
        for unit in [1, 37, 1000, 250_000] {
            let mut histogram = Histogram::default();
            (1..=1000).for_each(|step| histogram.add(Duration::from_micros(step * unit)));
            let latency = histogram.latency().unwrap();
            for (found, exact) in [(latency.p50, 500), (latency.p95, 950), (latency.p99, 990), (latency.max, 1000)] {
                let ratio = found.as_micros() as f64 / (exact * unit) as f64;
                assert!((0.965..1.035).contains(&ratio), "{found:?} for {exact} x {unit} µs");
            }
        }
    }

    #[test]
    fn nothing_gives_no_latency_and_extremes_fit() {
        let mut histogram = Histogram::default();
        assert!(histogram.latency().is_none());
        histogram.add(Duration::ZERO);
        histogram.add(Duration::MAX);
        let latency = histogram.latency().unwrap();
        assert_eq!((latency.p50, latency.max), (Duration::ZERO, Duration::from_micros(LONGEST)));
    }
}
