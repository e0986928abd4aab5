//! How much is kept in memory, and what gives way when there is more.

use std::cmp::Reverse;
use std::hash::Hash;

use foldhash::HashMap;

use super::stories::{Row, Story};

#[derive(Clone, Copy, Debug)]
pub struct Budget {
    pub(super) stories: usize,
    /// In one story.
    pub(super) ladder: usize,
    /// In all of them.
    pub(super) rows: usize,
    /// Bytes of decoded fields.
    pub(super) fields: usize,
}

impl Budget {
    /// A list needs only the counts and the findings.
    pub const LIST: Self = Self { stories: 500_000, ladder: 0, rows: 0, fields: 0 };
    /// Anyone may yet turn out to be the one wanted, so the others are kept too while there is room.
    pub const LADDER: Self = Self { stories: 100_000, ladder: 50_000, rows: 1_000_000, fields: 0 };
    /// Somewhat more than a page has room for.
    pub const PAGE: Self = Self { stories: 100_000, ladder: 2_000, rows: 1_000_000, fields: 24 << 20 };
}

/// What the stories hold now.
#[derive(Default)]
pub struct Usage {
    rows: usize,
    fields: usize,
}

impl Usage {
    pub fn add(&mut self, row: &Row) {
        self.rows += 1;
        self.fields += row.fields.as_deref().map_or(0, str::len);
    }

    fn of(story: &Story) -> Self {
        let mut usage = Self::default();
        story.rows.iter().for_each(|row| usage.add(row));
        usage
    }

    pub fn change(&mut self, story: &mut Story, change: impl FnOnce(&mut Story)) {
        let before = Self::of(story);
        change(story);
        let after = Self::of(story);
        self.rows = self.rows - before.rows + after.rows;
        self.fields = self.fields - before.fields + after.fields;
    }

    /// Makes room once any limit is passed. Gives the number of stories that had to go altogether.
    pub fn enforce<K: Copy + Eq + Hash>(&mut self, budget: Budget, stories: &mut HashMap<K, Story>) -> u64 {
        if self.fields > budget.fields {
            // From the end of a page's list.
            let mut order: Vec<_> = stories.values_mut().collect();
            order.sort_unstable_by_key(|story| (story.worst, Reverse(story.first_frame), story.last_frame));
            for story in order {
                if self.fields > with_headroom(budget.fields) {
                    self.change(story, |story| story.rows.iter_mut().for_each(|row| row.fields = None));
                }
            }
        }
        if stories.len() <= budget.stories && self.rows <= budget.rows {
            return 0;
        }

        // Those with no alert give way first, and of them those who have been quiet for longest.
        let worth = |story: &Story| (story.wanted, story.worst, story.last_frame, story.first_frame);
        let mut order: Vec<_> = stories.iter().map(|(&key, story)| (worth(story), key)).collect();
        order.sort_unstable_by_key(|&(worth, _)| worth);
        let forgotten = if stories.len() > budget.stories { stories.len() - with_headroom(budget.stories) } else { 0 };
        for (place, (_, key)) in order.into_iter().enumerate() {
            if place >= forgotten && self.rows <= with_headroom(budget.rows) {
                break;
            }
            stories.get_mut(&key).into_iter().for_each(|story| self.change(story, |story| story.thin(0)));
            if place < forgotten {
                stories.remove(&key);
            }
        }
        forgotten as u64
    }
}

/// Making room looks at everything, so it makes enough to last.
pub fn with_headroom(limit: usize) -> usize {
    limit - limit / 4
}
