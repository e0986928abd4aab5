//! A ladder as a Mermaid sequence diagram.

use std::fmt::Write as _;
use std::io::{self, Write};

use super::wrap::wrap;
use crate::story::Ladder;
use crate::story::label::Tone;
use crate::story::ladder::{Arrow, Step};
use crate::story::note::Note;
use crate::story::words::clock;

/// Mermaid's `maxTextSize`, past which it draws nothing.
const LONGEST_DIAGRAM: usize = 50_000;
const NOTE_WIDTH: usize = 90;
const LABEL_WIDTH: usize = 44;

pub fn write(out: &mut dyn Write, ladder: &Ladder<'_>) -> io::Result<()> {
    let mut lines = vec![format!("title {}", text(&ladder.title))];
    for (place, column) in ladder.columns.iter().enumerate() {
        let name = [&column.name].into_iter().chain(column.captions.first());
        lines.push(format!("participant n{place} as {}", stacked(name)));
    }
    let over = match ladder.columns.len() {
        0 => {
            lines.push("participant n0 as Network".into());
            "n0".into()
        }
        1 => "n0".into(),
        columns => format!("n0,n{}", columns - 1),
    };
    lines.extend(ladder.steps.iter().map(|step| match step {
        Step::Arrow(it) => arrow(it),
        Step::Note(it) => format!("Note over {over}: {}", note(it)),
        Step::Break(words) => format!("Note over {over}: {}", text(words)),
    }));

    let diagram = format!("sequenceDiagram\n    {}\n", lines.join("\n    "));
    if diagram.len() > LONGEST_DIAGRAM {
        tracing::warn!("Mermaid refuses a diagram this long; choose a part with --from-frame and --to-frame");
    }
    out.write_all(diagram.as_bytes())
}

fn arrow(arrow: &Arrow<'_>) -> String {
    let (row, label) = (arrow.row, &arrow.row.label);
    let mut lines = vec![format!("{} frame {} {}", clock(row.time), row.frame, label.via)];
    lines.push(label.title.clone());
    let more = [&label.cause, &label.aside].into_iter().filter(|words| !words.is_empty());
    lines.extend(more.flat_map(|words| wrap(words, LABEL_WIDTH)));
    let head = if label.tone == Tone::Failed { "-x" } else { "->>" };
    format!("n{}{head}n{}: {}", arrow.from, arrow.to, stacked(&lines))
}

fn note(note: &Note) -> String {
    let heading = format!("{} {} {}", note.class().to_uppercase(), note.rules(), note.evidence());
    let paragraphs = [heading.as_str()].into_iter().chain(note.sentences());
    stacked(&paragraphs.flat_map(|paragraph| wrap(paragraph, NOTE_WIDTH)).collect::<Vec<_>>())
}

fn stacked<'a>(lines: impl IntoIterator<Item = &'a String>) -> String {
    lines.into_iter().map(|line| text(line)).collect::<Vec<_>>().join("<br/>")
}

/// Whatever could be syntax, markup or mathematics to Mermaid is written as its entity code.
fn text(words: &str) -> String {
    let mut text = String::new();
    for (place, c) in words.char_indices() {
        // `wrap:` and `nowrap:` are keywords.
        if c.is_ascii_alphanumeric() || " .,-+()/_@'".contains(c) || (c == ':' && !words[..place].ends_with("wrap")) {
            text.push(c);
        } else {
            let _ = write!(text, "#{};", u32::from(c));
        }
    }
    text
}
