//! A ladder in the terminal.

use std::io::{self, Write};

use clap::builder::styling::Style;
use unicode_width::UnicodeWidthStr;

use super::lanes::Lanes;
use super::screen::{BOLD, DIM, FAILED, PLAIN, Screen, style_of};
use super::wrap::{Line, pad, width_of, wrap, wrap_runs};
use crate::story::Ladder;
use crate::story::label::{Label, Tone};
use crate::story::ladder::{Arrow, Step};
use crate::story::note::Note;
use crate::story::words::clock;

/// Most names of messages fit in this, with their protocol.
const GOOD_ROOM: usize = 46;
const LEAST_ROOM: usize = 24;
/// The heading comes again after this many lines, so that one is nearly always on the screen.
const PAGE: usize = 44;
/// Longer lines of prose are hard to read.
const PROSE: usize = 116;

/// From the widest screen to the narrowest.
enum Layout<'a> {
    /// A line for each message, with its name to the right of the lifelines.
    Beside(Lanes<'a>),
    /// The lifelines take the whole width, and each name stands above its arrow.
    Above(Lanes<'a>),
    /// Each message names its ends.
    List,
}

impl<'a> Layout<'a> {
    fn new(names: &[&'a str], room: usize, screen: Screen) -> Self {
        let within = |room| Lanes::new(names, 1, room);
        let is_roomy = |lanes: &Lanes<'_>| !screen.is_bounded || lanes.width() + GOOD_ROOM < room;
        let tightest = || (0..=room.max(if screen.is_bounded { 0 } else { 2000 })).find_map(within);
        let beside = within(room.saturating_sub(GOOD_ROOM + 14)).or_else(tightest).filter(is_roomy);
        let above = || within(room).or_else(|| Lanes::new(names, 2, room)).filter(|_| room >= LEAST_ROOM);
        beside.map(Self::Beside).or_else(|| above().map(Self::Above)).unwrap_or(Self::List)
    }

    fn lanes(&self) -> Option<&Lanes<'a>> {
        if let Self::Beside(lanes) | Self::Above(lanes) = self { Some(lanes) } else { None }
    }
}

struct Writer<'a> {
    out: &'a mut dyn Write,
    ladder: &'a Ladder<'a>,
    layout: &'a Layout<'a>,
    screen: Screen,
    /// For the time, the frame number and the mark of evidence.
    margin: usize,
    since_heading: usize,
}

pub fn write(out: &mut dyn Write, ladder: &Ladder<'_>, screen: Screen) -> io::Result<()> {
    let digits = ladder.arrows().last().map_or(0, |arrow| arrow.row.frame.to_string().len());
    let margin = "00:00:00.000 * ".len() + digits.max(5);
    let names: Vec<_> = ladder.columns.iter().map(|column| column.name.as_str()).collect();
    let layout = Layout::new(&names, screen.width.saturating_sub(margin), screen);
    let mut writer = Writer { out, ladder, layout: &layout, screen, margin, since_heading: 0 };
    writer.introduction()?;
    writer.heading()?;
    ladder.steps.iter().try_for_each(|step| match step {
        Step::Arrow(arrow) => writer.arrow(arrow),
        Step::Note(note) => writer.note(note),
        Step::Break(text) => writer.pause(text),
    })
}

impl Writer<'_> {
    fn line(&mut self, runs: &[(Style, String)]) -> io::Result<()> {
        self.since_heading += 1;
        let shown = runs.iter().rposition(|(_, run)| !run.trim_end().is_empty()).map_or(0, |last| last + 1);
        let text: String = (runs[..shown].iter().enumerate())
            .map(|(place, (style, run))| {
                self.screen.paint(*style, if place + 1 == shown { run.trim_end() } else { run })
            })
            .collect();
        writeln!(self.out, "{text}")
    }

    /// Each line after `lead`.
    fn paragraph(&mut self, lead: &[(Style, String)], runs: &[(Style, &str)]) -> io::Result<()> {
        let room = (self.screen.width.saturating_sub(width_of(lead))).clamp(1, PROSE);
        wrap_runs(runs, room).iter().try_for_each(|line| self.line(&[lead, line].concat()))
    }

    fn introduction(&mut self) -> io::Result<()> {
        let ladder = self.ladder;
        self.paragraph(&[], &[(BOLD, &ladder.title)])?;
        self.paragraph(&[], &[(PLAIN, &ladder.subtitle)])?;
        // No-break spaces keep each name with its addresses.
        let legend = ladder.columns.iter().filter(|column| !column.captions.is_empty());
        let legend =
            legend.map(|column| format!("{}: {}", column.name, column.captions.join(", ")).replace(' ', "\u{a0}"));
        let legend = wrap(&legend.collect::<Vec<_>>().join("\u{a0}\u{a0} "), self.screen.width.min(PROSE));
        for line in legend.iter().filter(|line| !line.is_empty()) {
            self.line(&[(DIM, line.replace('\u{a0}', " "))])?;
        }
        if ladder.arrows().any(|arrow| arrow.is_evidence) {
            self.paragraph(&[], &[(DIM, "* marks the evidence of an alert or an action.")])?;
        }
        Ok(())
    }

    fn heading(&mut self) -> io::Result<()> {
        writeln!(self.out)?;
        let lines = self.layout.lanes().map(Lanes::heading).unwrap_or_default();
        for (place, line) in lines.iter().enumerate() {
            let words =
                if place + 1 < lines.len() { "".into() } else { format!("time {:>1$}", "frame", self.margin - 7) };
            self.line(&[(DIM, pad(&words, self.margin)), (BOLD, line.clone())])?;
        }
        self.since_heading = 0;
        Ok(())
    }

    fn blank(&self) -> (Style, String) {
        (PLAIN, pad("", self.margin))
    }

    fn arrow(&mut self, arrow: &Arrow<'_>) -> io::Result<()> {
        if self.since_heading >= PAGE && self.layout.lanes().is_some() {
            self.heading()?;
        }
        let (row, screen) = (arrow.row, self.screen);
        let has_failed = row.label.tone == Tone::Failed;
        let (mark, weight) = if arrow.is_evidence { ('*', BOLD) } else { (' ', PLAIN) };
        let style = if has_failed { FAILED } else { weight };
        let frame = format!("{:>1$}{mark} ", row.frame.number(), self.margin - 15);
        let mut margin = vec![(DIM, clock(row.time) + " "), (if arrow.is_evidence { BOLD } else { DIM }, frame)];
        let drawn = |lanes: &Lanes<'_>| -> Line<Style> {
            [DIM, style, DIM].into_iter().zip(lanes.arrow(arrow.from, arrow.to, has_failed)).collect()
        };

        match self.layout {
            Layout::Beside(lanes) => {
                let room = if screen.is_bounded { screen.width - self.margin - lanes.width() - 1 } else { 1 << 16 };
                let mut lifelines = drawn(lanes);
                for line in label_lines(&row.label, style, room) {
                    self.line(&[margin, lifelines, vec![(PLAIN, " ".into())], line].concat())?;
                    (margin, lifelines) = (vec![self.blank()], vec![(DIM, lanes.idle('│', 0..lanes.width()))]);
                }
                Ok(())
            }
            Layout::Above(lanes) => {
                let room = screen.width - self.margin;
                for line in label_lines(&row.label, style, room) {
                    let start = (lanes.cell(arrow.from.min(arrow.to)) + 2).min(room - width_of(&line));
                    let (before, end) = (start.saturating_sub(1), start + width_of(&line) + 1);
                    let left = vec![(DIM, pad(&lanes.idle('│', 0..before), start))];
                    let right = vec![(DIM, format!(" {}", lanes.idle('│', end..lanes.width())))];
                    self.line(&[margin, left, line, right].concat())?;
                    margin = vec![self.blank()];
                }
                self.line(&[margin, drawn(lanes)].concat())
            }
            Layout::List => {
                let [from, to] = [arrow.from, arrow.to].map(|column| &self.ladder.columns[column].name);
                let (stamp, ends) = (format!("{} {}{mark}", clock(row.time), row.frame), format!("{from} → {to}"));
                self.paragraph(&[], &[(DIM, &stamp), (BOLD, &ends)])?;
                let lines = label_lines(&row.label, style, screen.width - 2);
                lines.into_iter().try_for_each(|line| self.line(&[vec![(PLAIN, "  ".into())], line].concat()))
            }
        }
    }

    fn pause(&mut self, text: &str) -> io::Result<()> {
        let lead = match self.layout {
            Layout::Beside(lanes) => {
                let line = [self.blank(), (DIM, lanes.idle('┊', 0..lanes.width() + 1)), (DIM, text.into())];
                return self.line(&line);
            }
            Layout::Above(lanes) => vec![self.blank(), (DIM, lanes.idle('┊', 0..lanes.cell(0) + 2))],
            Layout::List => Vec::new(),
        };
        self.paragraph(&lead, &[(DIM, text)])
    }

    fn note(&mut self, note: &Note) -> io::Result<()> {
        let style = style_of(note.kind);
        let margin = if self.layout.lanes().is_some() { self.margin } else { 0 };
        let lead = [(PLAIN, pad("", margin)), (style, "▌ ".into())];
        let (class, evidence) = (note.class().to_uppercase(), format!("{} {}", clock(note.time), note.evidence()));
        self.paragraph(&lead, &[(style, &class), (BOLD, &note.rules()), (DIM, &evidence)])?;
        note.sentences().try_for_each(|sentence| self.paragraph(&lead, &[(PLAIN, sentence)]))
    }
}

/// The name and the cause are wrapped. Of the aside, there is as much as the last line has room for.
fn label_lines(label: &Label, style: Style, room: usize) -> Vec<Line<Style>> {
    let mut lines = wrap_runs(&[(DIM, &label.via), (style, &label.statement())], room);
    if let Some(last) = lines.last_mut() {
        let spare = room.saturating_sub(width_of(last) + " ()".len());
        let ends = label.aside.match_indices(", ").map(|(end, _)| end).chain([label.aside.len()]);
        let aside = ends.map(|end| &label.aside[..end]).take_while(|aside| aside.width() <= spare).last();
        last.extend(aside.filter(|aside| !aside.is_empty()).map(|aside| (DIM, format!(" ({aside})"))));
    }
    lines
}
