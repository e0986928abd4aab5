//! The lifelines of a terminal ladder: its heading, and its arrows.

use unicode_width::UnicodeWidthStr;

use super::wrap::{clip, pad};
use crate::story::columns::Column;

/// An arrow needs a cell for its head.
const LEAST_GAP: usize = 2;
const MOST_GAP: usize = 12;

pub struct Lanes {
    /// The cell of each lifeline.
    cells: Vec<usize>,
}

impl Lanes {
    /// As far apart as `room` allows. `None` if they do not fit at all.
    pub fn new(columns: usize, room: usize) -> Option<Self> {
        let gap = (room.checked_sub(2)? / columns.saturating_sub(1).max(1)).min(MOST_GAP);
        (gap >= LEAST_GAP && columns > 0).then(|| Self { cells: (0..columns).map(|place| place * gap).collect() })
    }

    /// With a cell for the loop of a node that sends to itself.
    pub fn width(&self) -> usize {
        self.cells.last().map_or(0, |last| last + 2)
    }

    /// Whether the eye can follow an arrow up to its names.
    pub fn are_cramped(&self) -> bool {
        self.cells.get(1).is_some_and(|&gap| gap < 4)
    }

    pub fn idle(&self, line: char) -> String {
        (0..self.width()).map(|cell| if self.cells.contains(&cell) { line } else { ' ' }).collect()
    }

    /// What lies to the left of an arrow, the arrow, and what lies to its right.
    pub fn arrow(&self, from: usize, to: usize, is_heavy: bool) -> [String; 3] {
        let (left, right) = (self.cells[from.min(to)], self.cells[from.max(to)]);
        let [shaft, rightward, leftward] = if is_heavy { ["═", "╞", "╡"] } else { ["─", "├", "┤"] };
        let shaft = shaft.repeat((right - left).saturating_sub(2));
        let (start, arrow) = match from.cmp(&to) {
            std::cmp::Ordering::Less => (left, format!("{rightward}{shaft}►")),
            std::cmp::Ordering::Greater => (left + 1, format!("◄{shaft}{leftward}")),
            std::cmp::Ordering::Equal => (left, format!("{rightward}↺")),
        };
        let idle = self.idle('│');
        let (before, after) = (idle.chars().take(start), idle.chars().skip(start + arrow.chars().count()));
        [before.collect(), arrow, after.collect()]
    }

    /// Each name begins above its lifeline. Where they would touch, they take turns on several lines.
    pub fn heading(&self, columns: &[Column], room: usize) -> Vec<String> {
        let mut lines: Vec<String> = Vec::new();
        for (column, &cell) in columns.iter().zip(&self.cells) {
            let level = lines.iter().position(|line| line.width() < cell).unwrap_or(lines.len());
            lines.resize(lines.len().max(level + 1), String::new());
            lines[level] = pad(&lines[level], cell) + &clip(&column.name, room - cell);
        }
        lines
    }
}
