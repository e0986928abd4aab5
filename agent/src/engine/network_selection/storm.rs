//! Too many reroutes at once.

use std::collections::VecDeque;

use super::policy::Policy;
use crate::domain::{FrameNumber, Timestamp};

#[derive(Default)]
pub struct Storm {
    /// The reroutes within the window: no more of them than it takes to be over the limit.
    recent: VecDeque<(Timestamp, FrameNumber)>,
}

impl Storm {
    /// Counts a reroute. If it starts a storm, returns the frames of the first and the last few.
    pub fn count(&mut self, time: Timestamp, frame: FrameNumber, policy: &Policy) -> Option<Vec<FrameNumber>> {
        const CITED: usize = 5;
        let limit = policy.storm_reroutes as usize;
        while self.recent.pop_front_if(|(earlier, _)| time.since(*earlier) > policy.storm_window.0).is_some() {}
        let was_over = self.recent.len() > limit;
        if was_over {
            self.recent.pop_front();
        }
        self.recent.push_back((time, frame));
        let ends = self.recent.iter().take(CITED).chain(self.recent.iter().rev().take(CITED));
        (!was_over && self.recent.len() > limit).then(|| ends.map(|&(_, frame)| frame).collect())
    }
}
