//! The lifelines of a terminal ladder: where they stand, their heading, and the arrows between them.

use std::cmp::Ordering;

use unicode_width::UnicodeWidthStr;

use super::wrap::pad;

/// An arrow needs a cell for its head, and one for its shaft to be seen.
const LEAST_GAP: usize = 3;
const MOST_GAP: usize = 14;

pub struct Lanes<'a> {
    names: Vec<&'a str>,
    /// The cell of each lifeline.
    cells: Vec<usize>,
    /// The names take turns on this many lines.
    tiers: usize,
}

/// The cells that a name covers to the left and to the right of its lifeline.
fn reach(name: &str) -> (usize, usize) {
    let rest = name.width().saturating_sub(1);
    (rest / 2, rest - rest / 2)
}

impl<'a> Lanes<'a> {
    /// As far apart as `room` allows. `None` if they do not fit.
    pub fn new(names: &[&'a str], tiers: usize, room: usize) -> Option<Self> {
        let spread = |gap: usize| {
            let mut cells: Vec<usize> = Vec::new();
            for (place, name) in names.iter().enumerate() {
                let (left, _) = reach(name);
                let clear = place.checked_sub(tiers).map_or(0, |last| cells[last] + reach(names[last]).1 + 2);
                cells.push((clear + left).max(cells.last().map_or(0, |last| last + gap)));
            }
            Self { names: names.to_vec(), cells, tiers }
        };
        (LEAST_GAP..=MOST_GAP).rev().map(spread).find(|lanes| !names.is_empty() && lanes.width() <= room)
    }

    /// With a cell for the loop of a node that sends to itself.
    pub fn width(&self) -> usize {
        self.cells.iter().zip(&self.names).map(|(cell, name)| cell + 1 + reach(name).1.max(1)).max().unwrap_or(0)
    }

    pub fn cell(&self, column: usize) -> usize {
        self.cells[column]
    }

    /// The lifelines within a range of cells.
    pub fn idle(&self, line: char, cells: std::ops::Range<usize>) -> String {
        cells.map(|cell| if self.cells.contains(&cell) { line } else { ' ' }).collect()
    }

    /// What lies to the left of an arrow, the arrow, and what lies to its right.
    pub fn arrow(&self, from: usize, to: usize, is_heavy: bool) -> [String; 3] {
        let (left, right) = (self.cells[from.min(to)], self.cells[from.max(to)]);
        let [shaft, rightward, leftward] = if is_heavy { ["═", "╞", "╡"] } else { ["─", "├", "┤"] };
        let shaft = shaft.repeat((right - left).saturating_sub(2));
        let (start, arrow) = match from.cmp(&to) {
            Ordering::Less => (left, format!("{rightward}{shaft}►")),
            Ordering::Greater => (left + 1, format!("◄{shaft}{leftward}")),
            Ordering::Equal => (left, format!("{rightward}↺")),
        };
        let end = start + arrow.chars().count();
        [self.idle('│', 0..start), arrow, self.idle('│', end..self.width())]
    }

    /// Each name is centred on its lifeline.
    pub fn heading(&self) -> Vec<String> {
        let line = |tier: usize| {
            let own = self.names.iter().zip(&self.cells).skip(tier).step_by(self.tiers);
            own.fold(String::new(), |line, (name, cell)| pad(&line, cell - reach(name).0) + name)
        };
        (0..self.tiers).map(line).collect()
    }
}
