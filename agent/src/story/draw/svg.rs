//! A ladder as a picture, which follows the reader's light or dark theme and brings its own background.

use std::io::{self, Write};

use quick_xml::escape::escape;
use unicode_width::UnicodeWidthStr;

use super::wrap::{clip, wrap, wrap_runs};
use crate::story::Ladder;
use crate::story::label::Tone;
use crate::story::ladder::{Arrow, Step};
use crate::story::note::Note;
use crate::story::words::clock;

const STYLE: &str = include_str!("svg.css");
const PADDING: usize = 20;
/// Where the frame numbers end, and the columns begin.
const MARGIN: usize = 156;
const LEAST_WIDTH: usize = 880;
const LEAST_GAP: usize = 88;
/// The reader's font is not known, so these are generous: the width of a character of text, and of a caption.
const LETTER: usize = 7;
const SMALL_LETTER: usize = 6;
const LINE: usize = 18;
const NODE_HEIGHT: usize = 42;
/// The nodes are drawn again after this many pixels, so that they are always in sight.
const PAGE: usize = 1100;

struct Picture<'a> {
    ladder: &'a Ladder<'a>,
    gap: usize,
    width: usize,
    y: usize,
    last_nodes: usize,
    shapes: Vec<String>,
}

pub fn write(out: &mut dyn Write, ladder: &Ladder<'_>) -> io::Result<()> {
    let columns = ladder.columns.len().max(1);
    let longest = ladder.columns.iter().map(|column| column.name.width()).max().unwrap_or(0);
    let gap = LEAST_GAP.max(longest * 8 + 20).max((LEAST_WIDTH - MARGIN - PADDING) / columns);
    let width = MARGIN + columns * gap + PADDING;
    let mut picture = Picture { ladder, gap, width, y: PADDING, last_nodes: 0, shapes: Vec::new() };
    picture.heading();
    let top = picture.y;
    picture.nodes();
    for step in &ladder.steps {
        match step {
            Step::Arrow(arrow) => picture.arrow(arrow),
            Step::Note(note) => picture.note(note),
            Step::Break(words) => picture.pause(words),
        }
    }

    let height = picture.y + PADDING;
    writeln!(
        out,
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" role="img">"#
    )?;
    writeln!(out, "<title>Ladder diagram of {}</title>\n<style>\n{STYLE}</style>", escape(&ladder.title))?;
    writeln!(out, r#"<rect class="paper" x="0.5" y="0.5" width="{}" height="{}" rx="10"/>"#, width - 1, height - 1)?;
    for place in 0..ladder.columns.len() {
        writeln!(out, r#"<path class="life" d="M{}.5 {top}V{}"/>"#, picture.x(place), picture.y + 4)?;
    }
    writeln!(out, "{}\n</svg>", picture.shapes.join("\n"))
}

impl Picture<'_> {
    fn x(&self, column: usize) -> usize {
        MARGIN + column * self.gap + self.gap / 2
    }

    fn text(&mut self, class: &str, x: usize, y: usize, words: &str) {
        self.markup(class, x, y, &escape(words));
    }

    fn markup(&mut self, class: &str, x: usize, y: usize, markup: &str) {
        self.shapes.push(format!(r#"<text class="{class}" x="{x}" y="{y}">{markup}</text>"#));
    }

    fn rectangle(&mut self, class: &str, [x, y, width, height]: [usize; 4], radius: usize) {
        self.shapes.push(format!(
            r#"<rect class="{class}" x="{x}" y="{y}" width="{width}" height="{height}" rx="{radius}"/>"#
        ));
    }

    fn heading(&mut self) {
        let room = self.width - 2 * PADDING;
        for (class, words, letter, line) in
            [("title", &self.ladder.title, 11, 20), ("dim", &self.ladder.subtitle, LETTER, 20)]
        {
            for words in wrap(words, room / letter) {
                self.y += line;
                self.text(class, PADDING, self.y - 2, &words);
            }
        }
        self.y += 16;
    }

    fn nodes(&mut self) {
        let width = (self.gap - 6).min(140);
        for (place, column) in self.ladder.columns.iter().enumerate() {
            let (x, y) = (self.x(place), self.y);
            let width = width.max(column.name.width() * 8 + 12);
            self.rectangle("node", [x - width / 2, y, width, NODE_HEIGHT], 6);
            self.text("name", x, y + if column.captions.is_empty() { 26 } else { 18 }, &column.name);
            if let Some(caption) = column.captions.first() {
                self.text("dim small middle", x, y + 34, &clip(caption, width / SMALL_LETTER));
            }
        }
        self.y += NODE_HEIGHT + 4;
        self.last_nodes = self.y;
    }

    fn arrow(&mut self, arrow: &Arrow<'_>) {
        if self.y - self.last_nodes > PAGE {
            self.y += 10;
            self.nodes();
        }
        let label = &arrow.row.label;
        let (from, to) = (self.x(arrow.from), self.x(arrow.to));
        let tone = if label.tone == Tone::Failed { "failed" } else { "" };
        let statement = label.statement();
        let aside = if label.aside.is_empty() { String::new() } else { format!("· {}", label.aside) };
        let runs = [("dim small", label.via.as_str()), (tone, &statement), ("dim small", &aside)];

        // A label begins at its arrow, unless it would then run off the page, in which case it ends there.
        let (left, right) = (from.min(to) + 10, from.max(to).max(from + 30) - 10);
        let (rightward, leftward) = ((self.width - PADDING - left) / LETTER, (right - MARGIN) / LETTER);
        let fits = wrap_runs(&runs, rightward).len() == 1 || rightward >= leftward;
        let (class, x, room) = if fits { ("halo", left, rightward) } else { ("halo end", right, leftward) };
        for line in wrap_runs(&runs, room) {
            self.y += LINE;
            self.markup(class, x, self.y, &spans(&line));
        }

        let y = self.y + 7;
        self.shapes.push(match from.cmp(&to) {
            std::cmp::Ordering::Less => {
                format!(r#"<path class="arrow {tone}" d="M{from} {y}H{}m0 0l-7 -3v6z"/>"#, to - 1)
            }
            std::cmp::Ordering::Greater => {
                format!(r#"<path class="arrow {tone}" d="M{from} {y}H{}m0 0l7 -3v6z"/>"#, to + 2)
            }
            std::cmp::Ordering::Equal => {
                format!(r#"<path class="arrow loop {tone}" d="M{from} {}h24v7h-22l6 -3v6l-6 -3"/>"#, y - 2)
            }
        });
        self.text("dim mono", PADDING, y + 1, &clock(arrow.row.time));
        self.text("dim mono end", MARGIN - 12, y + 1, &arrow.row.frame.to_string());
        if arrow.is_evidence {
            self.shapes.push(format!(r#"<circle class="evidence" cx="{}" cy="{}" r="3"/>"#, MARGIN - 4, y - 3));
        }
        self.y = y + 4;
    }

    fn note(&mut self, note: &Note) {
        let (width, top) = (self.width - MARGIN - PADDING, self.y + 10);
        let room = (width - 28) / LETTER;
        let (class, rules, evidence) = (note.class().to_uppercase(), note.rules(), note.evidence());
        let heading = [("tint strong small", class.as_str()), ("strong", &rules), ("dim small", &evidence)];
        let mut lines = wrap_runs(&heading, room);
        lines.extend(note.sentences().flat_map(|sentence| wrap_runs(&[("", sentence)], room)));
        let height = lines.len() * LINE + 16;

        self.shapes.push(format!(r#"<g class="{}">"#, note.class()));
        self.rectangle("box", [MARGIN, top, width, height], 6);
        self.rectangle("tint", [MARGIN, top, 4, height], 2);
        for (place, line) in lines.iter().enumerate() {
            self.markup("", MARGIN + 16, top + 3 + (place + 1) * LINE, &spans(line));
        }
        self.shapes.push("</g>".into());
        self.text("dim mono", PADDING, top + 2 + LINE, &clock(note.time));
        self.y = top + height + 2;
    }

    fn pause(&mut self, words: &str) {
        self.y += LINE + 6;
        self.text(
            "dim small middle halo",
            (MARGIN + self.width - PADDING) / 2,
            self.y - 4,
            &format!("· · · {words} · · ·"),
        );
    }
}

fn spans(line: &[(&str, String)]) -> String {
    let span = |(class, words): &(&str, String)| match *class {
        "" => escape(words).into_owned(),
        class => format!(r#"<tspan class="{class}">{}</tspan>"#, escape(words)),
    };
    line.iter().map(span).collect()
}
