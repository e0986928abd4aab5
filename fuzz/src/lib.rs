//! What the bytes of each fuzz target's input mean.
//!
//! A target that has state takes a sequence of parts with a mark between them. No part states its length, so a
//! mutation that adds or removes bytes changes one part and leaves the rest as they were.

pub mod frames;
pub mod http;
pub mod nas;
pub mod story;
pub mod stream;

use std::time::Duration;

const MARK: &[u8] = b"\xf5CUT";

pub fn join(parts: impl IntoIterator<Item = Vec<u8>>) -> Vec<u8> {
    parts.into_iter().collect::<Vec<_>>().join(MARK)
}

fn parts(input: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut start = 0;
    let ends = memchr::memmem::find_iter(input, MARK).chain([input.len()]);
    ends.map(move |end| &input[std::mem::replace(&mut start, end + MARK.len())..end])
}

/// The time before a part, in one byte: from nothing to about a day, and for the last value a clock that is set back.
#[derive(Clone, Copy)]
struct Pause(u8);

impl Pause {
    const SET_BACK: u8 = u8::MAX;

    fn at_least(time: Duration) -> Self {
        (0..Self::SET_BACK).map(Self).find(|pause| pause.length() >= time).unwrap_or(Self(Self::SET_BACK - 1))
    }

    fn length(self) -> Duration {
        Duration::from_millis(1.075_f64.powi(self.0.into()) as u64 - 1)
    }

    fn after(self, time: Duration) -> Duration {
        if self.0 == Self::SET_BACK { time.saturating_sub(Duration::from_secs(60)) } else { time + self.length() }
    }
}
