//! A ladder in the terminal: a line for each message, with its name beside the lifelines.

use std::io::{self, Write};

use clap::builder::styling::Style;
use unicode_width::UnicodeWidthStr;

use super::lanes::Lanes;
use super::screen::{BOLD, DIM, FAILED, PLAIN, Screen, style_of};
use super::wrap::{Line, clip, pad, wrap, wrap_runs};
use crate::story::Ladder;
use crate::story::label::Tone;
use crate::story::ladder::{Arrow, Step};
use crate::story::note::Note;
use crate::story::words::clock;

/// Most names of messages fit in this, with their protocol.
const GOOD_ROOM: usize = 52;
const LEAST_ROOM: usize = 24;
/// The heading comes again after this many lines, so that one is always on the screen.
const PAGE: usize = 36;
/// Longer lines of prose are hard to read.
const PROSE: usize = 116;

struct Writer<'a> {
    out: &'a mut dyn Write,
    ladder: &'a Ladder<'a>,
    screen: Screen,
    /// `None` where the screen is too narrow, and each line names its ends instead.
    lanes: Option<Lanes>,
    frame_width: usize,
    since_heading: usize,
}

pub fn write(out: &mut dyn Write, ladder: &Ladder<'_>, screen: Screen) -> io::Result<()> {
    let digits = ladder.arrows().last().map_or(0, |arrow| arrow.row.frame.to_string().len());
    let mut writer = Writer { out, ladder, screen, lanes: None, frame_width: digits.max(5), since_heading: 0 };
    let (room, columns) = (screen.width.saturating_sub(writer.margin() + 1), ladder.columns.len());
    // Lifelines get what names leave, but the room to tell them apart comes first.
    let generous = room.saturating_sub(GOOD_ROOM).max((columns * 4).min(room / 2));
    writer.lanes = Lanes::new(columns, generous.max(columns * 2).min(room.saturating_sub(LEAST_ROOM)));

    writer.introduction()?;
    writer.heading()?;
    for step in &ladder.steps {
        match step {
            Step::Arrow(arrow) => writer.arrow(arrow)?,
            Step::Note(note) => writer.note(note)?,
            Step::Break(text) => writer.pause(text)?,
        }
    }
    Ok(())
}

impl Writer<'_> {
    /// The time, the mark of evidence and the frame number.
    fn margin(&self) -> usize {
        "00:00:00.000".len() + 1 + self.frame_width + 2
    }

    /// The cell at which names begin.
    fn indent(&self) -> usize {
        self.lanes.as_ref().map_or(2, |lanes| self.margin() + lanes.width() + 1)
    }

    fn line(&mut self, lead: &str, runs: &Line<Style>) -> io::Result<()> {
        self.since_heading += 1;
        let text: String = runs.iter().map(|(style, run)| self.screen.paint(*style, run)).collect();
        writeln!(self.out, "{}", format!("{lead}{text}").trim_end())
    }

    fn paragraph(&mut self, lead: &str, runs: &[(Style, &str)], width: usize) -> io::Result<()> {
        wrap_runs(runs, width).iter().try_for_each(|line| self.line(lead, line))
    }

    fn introduction(&mut self) -> io::Result<()> {
        let (ladder, width) = (self.ladder, self.screen.width);
        self.paragraph("", &[(BOLD, &ladder.title)], width)?;
        self.paragraph("", &[(PLAIN, &ladder.subtitle)], width)?;
        // A no-break space keeps each name with its addresses.
        let legend = ladder.columns.iter().filter(|column| !column.captions.is_empty());
        let legend: Vec<_> = legend.map(|it| format!("{} {}", it.name, it.captions.join(", ")).replace(' ', "\u{a0}")).collect();
        for line in wrap(&legend.join(" · "), width.min(PROSE)).iter().filter(|line| !line.is_empty()) {
            self.line("", &vec![(DIM, line.replace('\u{a0}', " "))])?;
        }
        if ladder.arrows().any(|arrow| arrow.is_evidence) {
            self.paragraph("", &[(DIM, "* marks the evidence of an alert or an action.")], width)?;
        }
        Ok(())
    }

    fn heading(&mut self) -> io::Result<()> {
        writeln!(self.out)?;
        let margin = self.margin();
        let lines = self.lanes.as_ref().map(|lanes| lanes.heading(&self.ladder.columns, self.screen.width - margin));
        let lines = lines.unwrap_or_default();
        for (place, line) in lines.iter().enumerate() {
            let words = if place + 1 == lines.len() { format!("time {:>1$}", "frame", margin - 7) } else { "".into() };
            self.line(&self.screen.paint(DIM, &pad(&words, margin)), &vec![(BOLD, line.clone())])?;
        }
        self.since_heading = 0;
        Ok(())
    }

    fn arrow(&mut self, arrow: &Arrow<'_>) -> io::Result<()> {
        if self.since_heading >= PAGE && self.lanes.is_some() {
            self.heading()?;
        }
        let (screen, label) = (self.screen, &arrow.row.label);
        let has_failed = label.tone == Tone::Failed;
        let style = if has_failed { FAILED } else if arrow.is_evidence { BOLD } else { PLAIN };
        let frame = format!("{:>1$}{2}", arrow.row.frame.0, self.frame_width, if arrow.is_evidence { "*" } else { " " });
        let frame = screen.paint(if arrow.is_evidence { BOLD } else { DIM }, &frame);
        let margin = format!("{} {frame} ", screen.paint(DIM, &clock(arrow.row.time)));
        let ends = format!("{} → {}", self.ladder.columns[arrow.from].name, self.ladder.columns[arrow.to].name);

        let (first, rest) = if let Some(lanes) = &self.lanes {
            let [left, shaft, right] = lanes.arrow(arrow.from, arrow.to, has_failed);
            let drawn = [screen.paint(DIM, &left), screen.paint(style, &shaft), screen.paint(DIM, &right)].concat();
            (format!("{margin}{drawn} "), self.idle('│'))
        } else {
            let room = screen.width.saturating_sub(self.margin());
            let is_apart = ends.width() > room;
            self.line(&margin, &if is_apart { Line::new() } else { vec![(BOLD, ends.clone())] })?;
            if is_apart {
                self.paragraph("  ", &[(BOLD, &ends)], screen.width - 2)?;
            }
            ("  ".into(), "  ".into())
        };

        let room = if screen.is_bounded { screen.width - self.indent() } else { usize::MAX / 2 };
        let title = if label.cause.is_empty() { label.title.clone() } else { format!("{}:", label.title) };
        let mut lines = wrap_runs(&[(DIM, &label.via), (style, &title), (style, &label.cause)], room);
        let is_cramped = self.lanes.as_ref().is_some_and(Lanes::are_cramped);
        if let Some(last) = lines.last_mut() {
            let asides = is_cramped.then_some(ends.as_str()).into_iter().chain(label.aside.split(", "));
            for (place, aside) in asides.filter(|aside| !aside.is_empty()).enumerate() {
                let aside = format!("{} {aside}", if place == 0 { " " } else { "," });
                if last.iter().map(|(_, run)| run.width()).sum::<usize>() + aside.width() > room {
                    break;
                }
                last.push((DIM, aside));
            }
        }
        lines.iter().enumerate().try_for_each(|(place, line)| self.line(if place == 0 { &first } else { &rest }, line))
    }

    /// All that stands before the names, on a line with no arrow.
    fn idle(&self, line: char) -> String {
        let lifelines = self.lanes.as_ref().map(|lanes| self.screen.paint(DIM, &lanes.idle(line)));
        lifelines.map_or("  ".into(), |lifelines| format!("{}{lifelines} ", " ".repeat(self.margin())))
    }

    fn pause(&mut self, text: &str) -> io::Result<()> {
        self.paragraph(&self.idle('┊'), &[(DIM, text)], self.screen.width - self.indent())
    }

    fn note(&mut self, note: &Note) -> io::Result<()> {
        let (screen, style) = (self.screen, style_of(note.kind));
        let margin = if self.lanes.is_some() { self.margin() } else { 0 };
        let bar = screen.paint(style, "▌ ");
        let lead = format!("{}{bar}", " ".repeat(margin));
        let room = (screen.width - margin - 2).min(PROSE);
        let (class, rules) = (note.class().to_uppercase(), note.rules());
        for (place, line) in wrap_runs(&[(style, &class), (BOLD, &rules), (DIM, &note.evidence())], room).iter().enumerate() {
            let time = if place == 0 { clip(&clock(note.time), margin) } else { String::new() };
            self.line(&format!("{}{bar}", screen.paint(DIM, &pad(&time, margin))), line)?;
        }
        note.sentences().try_for_each(|sentence| self.paragraph(&lead, &[(PLAIN, sentence)], room))
    }
}
