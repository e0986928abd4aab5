//! A time line that does not run backwards, made from packet times that may.

use std::time::Duration;

use crate::domain::Timestamp;

/// Frames from several queues or interfaces are out of order by less than this. More is a clock that was set back.
const DISORDER: Duration = Duration::from_secs(1);

#[derive(Debug, Default)]
pub struct Clock {
    now: Timestamp,
    /// By how many nanoseconds the packets' clock has been set back in all.
    set_back: u64,
}

impl Clock {
    pub fn now(&self) -> Timestamp {
        self.now
    }

    /// Moves on to a packet's time. True if the packets' clock was set back.
    #[inline]
    pub fn advance(&mut self, packet_time: Timestamp) -> bool {
        let time = self.steady(packet_time);
        self.now = self.now.max(time);
        let was_set_back = time + DISORDER < self.now;
        if was_set_back {
            self.set_back = self.now.0.saturating_sub(packet_time.0);
        }
        was_set_back
    }

    /// A packet's time on this time line.
    pub fn steady(&self, packet_time: Timestamp) -> Timestamp {
        Timestamp(packet_time.0.saturating_add(self.set_back))
    }

    pub fn packet_time(&self, steady: Timestamp) -> Timestamp {
        Timestamp(steady.0.saturating_sub(self.set_back))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(milliseconds: u64) -> Timestamp {
        Duration::from_millis(milliseconds).into()
    }

    #[test]
    fn time_goes_on_from_where_it_was_after_a_step_back() {
        let mut clock = Clock::default();
        assert_eq!([at(60_000), at(10_000), at(12_000)].map(|time| clock.advance(time)), [false, true, false]);
        assert_eq!(clock.now(), at(62_000));
        assert_eq!(clock.packet_time(clock.now()), at(12_000));
    }

    #[test]
    fn slight_disorder_is_no_step() {
        let mut clock = Clock::default();
        assert_eq!([at(60_000), at(59_900)].map(|time| clock.advance(time)), [false, false]);
        assert_eq!((clock.now(), clock.steady(at(59_900))), (at(60_000), at(59_900)));
    }
}
