//! Turns the kernel's monotonic time into wall-clock time.

use std::time::{Duration, SystemTime};

use crate::domain::Timestamp;

/// The two clocks drift together and differ only by steps. A smaller change than this is noise in reading them, and
/// following it would reorder frames.
const SMALLEST_STEP: Duration = Duration::from_millis(1);

/// Nanoseconds of `CLOCK_MONOTONIC`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct KernelTime(pub u64);

impl KernelTime {
    #[expect(unsafe_code, reason = "Instant does not reveal its reading")]
    pub fn now() -> Self {
        let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
        // SAFETY: the pointer comes from a reference.
        unsafe { libc::clock_gettime(libc::CLOCK_MONOTONIC, &raw mut time) };
        Self(time.tv_sec as u64 * 1_000_000_000 + time.tv_nsec as u64)
    }
}

#[derive(Debug, Default)]
pub struct WallClock {
    /// The wall-clock time at which the kernel's read zero.
    origin: Timestamp,
}

impl WallClock {
    /// The time now. Follows the wall clock if that has been set.
    pub fn read(&mut self) -> KernelTime {
        let before = KernelTime::now();
        let wall = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().into();
        let after = KernelTime::now();
        self.adjust(before, wall, after);
        after
    }

    /// The process may have been preempted between the readings, so they only bound the origin.
    fn adjust(&mut self, before: KernelTime, wall: Timestamp, after: KernelTime) {
        let [earliest, latest] = [after, before].map(|kernel| wall - Duration::from_nanos(kernel.0));
        if !(earliest - SMALLEST_STEP..=latest + SMALLEST_STEP).contains(&self.origin) {
            self.origin = latest;
        }
    }

    pub fn at(&self, time: KernelTime) -> Timestamp {
        self.origin + Duration::from_nanos(time.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECOND: u64 = 1_000_000_000;

    #[test]
    fn a_step_of_the_wall_clock_is_followed_but_a_slow_reading_is_not() {
        let mut clock = WallClock::default();
        let mut origin_after = |before, wall, after| {
            clock.adjust(KernelTime(before * SECOND), Timestamp(wall * SECOND), KernelTime(after * SECOND));
            clock.at(KernelTime(0)).0 / SECOND
        };
        assert_eq!(origin_after(10, 1010, 10), 1000);
        assert_eq!(origin_after(20, 1022, 25), 1000);
        assert_eq!(origin_after(30, 930, 30), 900);
    }
}
