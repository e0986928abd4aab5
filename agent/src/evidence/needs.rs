//! Which other frames it takes to read the messages in a frame.

use std::collections::BTreeSet;
use std::time::Duration;

use crate::domain::{BoundedMap, FrameNumber, List, Timestamp};
use crate::transport::Dependency;

/// Only frames that need another are listed. Past this the oldest are forgotten, and an excerpt may lack a header.
const MOST_FRAMES: usize = 1 << 20;
/// The frames of one message of the largest size, in the smallest segments that a real path has.
const MOST_PARTS: usize = 4096;

#[derive(Default)]
struct Need {
    parts: List<FrameNumber, 2>,
    /// The last frame before this one that added to its HPACK table.
    table_grew: Option<FrameNumber>,
    /// The frame of the oldest entry that it uses.
    oldest_entry: Option<FrameNumber>,
}

pub struct Needs(BoundedMap<FrameNumber, Need>);

impl Default for Needs {
    fn default() -> Self {
        Self(BoundedMap::new(MOST_FRAMES, Duration::MAX))
    }
}

impl Needs {
    pub fn add(&mut self, dependency: Dependency) {
        match dependency {
            Dependency::Part { frame, other } => {
                let parts = &mut self.of(frame.max(other)).parts;
                if parts.last() != Some(&frame.min(other)) && parts.len() < MOST_PARTS {
                    parts.push(frame.min(other));
                }
            }
            Dependency::Headers { frame, table_grew, oldest_entry } => {
                let need = self.of(frame);
                need.table_grew = need.table_grew.or(table_grew.filter(|&earlier| earlier < frame));
                need.oldest_entry = need.oldest_entry.into_iter().chain(oldest_entry).min();
            }
        }
    }

    /// Adds to `chosen` a frame that completes a message, and all that the message needs.
    ///
    /// HPACK numbers its entries from the newest, so it needs every frame that added one since the oldest that it
    /// uses. The headers of those frames need not be readable themselves.
    pub fn choose(&self, frame: FrameNumber, chosen: &mut BTreeSet<FrameNumber>) {
        let mut own = BTreeSet::new();
        self.choose_parts(frame, &mut own, |frame| chosen.contains(&frame));
        chosen.extend(&own);
        for need in own.iter().filter_map(|frame| self.0.get(frame)) {
            let earlier = std::iter::successors(need.table_grew, |frame| self.0.get(frame)?.table_grew);
            for frame in earlier.take_while(|&frame| need.oldest_entry.is_some_and(|oldest| frame >= oldest)) {
                self.choose_parts(frame, chosen, |_| false);
            }
        }
    }

    /// Where segments never end with a message, parts lead back to the start of the connection. So that this is
    /// not walked anew for each message, the walk ends a message's length into what `is_known`.
    fn choose_parts(
        &self,
        frame: FrameNumber,
        chosen: &mut BTreeSet<FrameNumber>,
        is_known: impl Fn(FrameNumber) -> bool,
    ) {
        let (mut pending, mut known) = (vec![frame], 0);
        while let Some(frame) = pending.pop() {
            known += usize::from(is_known(frame));
            if chosen.insert(frame) && known < MOST_PARTS {
                pending.extend(self.0.get(&frame).into_iter().flat_map(|need| &need.parts));
            }
        }
    }

    fn of(&mut self, frame: FrameNumber) -> &mut Need {
        self.0.get_or_insert_with(frame, Timestamp::default(), Need::default)
    }
}
