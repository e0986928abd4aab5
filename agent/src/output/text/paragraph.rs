//! How findings and actions look.

use std::io::{self, Write};

use clap::builder::styling::AnsiColor;

use super::fold::{MOST_COUNTED, Paragraph, Story};
use super::layout::{Styles, duration, grouped, list, sentences, wrap};
use crate::engine::{Kind, Severity};
use crate::output::Escaped;

/// The most frequent routine refusals get a line each, and the rest a count.
const MOST_ROUTINE: usize = 8;
/// Enough to find the place in Wireshark. JSON has them all.
const MOST_FRAMES: usize = 24;

pub fn write(out: &mut dyn Write, paragraph: &Paragraph, style: Styles) -> io::Result<()> {
    let first = paragraph.first();
    let mut heading = format!("{}  {}  {}", label(first.kind, style), first.time, Escaped(list(&first.rules)));
    let is_single = paragraph.count == 1 && paragraph.written == 0;
    if let Some(who) = first.who.as_ref().filter(|_| is_single) {
        heading += &format!("  {}", style.bold(who));
    } else if !is_single {
        heading += &format!("  {}", style.bold(&how_often(paragraph)));
    }
    writeln!(out, "{heading}")?;
    sentences(&first.text).try_for_each(|sentence| wrap(out, "    ", 6, sentence))?;
    if is_single {
        writeln!(out, "    {}", style.dim(&frames("Frame", first)))?;
    } else {
        for (place, example) in paragraph.examples.iter().enumerate() {
            let lead = if place == 0 { "First:" } else { "Also:" };
            writeln!(out, "    {}", style.dim(&format!("{lead:<6} {}", evidence(example))))?;
        }
    }
    writeln!(out)
}

pub fn write_routine(out: &mut dyn Write, mut paragraphs: Vec<Paragraph>, style: Styles) -> io::Result<()> {
    if paragraphs.is_empty() {
        return Ok(());
    }
    writeln!(out, "{}", style.bold("Routine refusals (info)"))?;
    paragraphs.sort_by_key(|paragraph| std::cmp::Reverse(paragraph.count));
    let width = paragraphs.iter().map(|paragraph| grouped(paragraph.count).len()).max().unwrap_or(0);
    for paragraph in paragraphs.iter().take(MOST_ROUTINE) {
        let first = paragraph.first();
        let lead = format!("  {:>width$} x ", grouped(paragraph.count));
        let which = if paragraph.count > 1 { "First: " } else { "" };
        wrap(out, &lead, lead.len(), &format!("{} ({which}{})", first.text, evidence(first)))?;
    }
    let rest: u64 = paragraphs.iter().skip(MOST_ROUTINE).map(|paragraph| paragraph.count).sum();
    if rest > 0 {
        writeln!(out, "  And {} more; --json has each one.", grouped(rest))?;
    }
    writeln!(out)
}

fn label(kind: Kind, style: Styles) -> String {
    let (word, colour) = match kind {
        Kind::Action => ("ACTION", AnsiColor::Cyan),
        Kind::Finding(Severity::Info) => ("info", AnsiColor::Green),
        Kind::Finding(Severity::Warning) => ("WARNING", AnsiColor::Yellow),
        Kind::Finding(Severity::Critical) => ("CRITICAL", AnsiColor::Red),
    };
    style.coloured(colour, &format!("{word:<8}"))
}

/// "10,000 times in 42.0 s, 950 subscribers".
fn how_often(paragraph: &Paragraph) -> String {
    let mut text = match (paragraph.count, paragraph.written) {
        (1, _) => "once more".into(),
        (count, written) => {
            let span = duration(paragraph.last.since(paragraph.first().time));
            format!("{} {}times in {span}", grouped(count), if written > 0 { "more " } else { "" })
        }
    };
    match paragraph.subscribers() {
        0 | 1 => {}
        count if count > MOST_COUNTED => text += &format!(", over {} subscribers", grouped(MOST_COUNTED as u64)),
        count => text += &format!(", {} subscribers", grouped(count as u64)),
    }
    if paragraph.written > 0 {
        text += &format!(" ({} in all)", grouped(paragraph.written + paragraph.count));
    }
    text
}

fn evidence(story: &Story) -> String {
    story.who.as_ref().map_or(String::new(), |who| format!("{who}, ")) + &frames("frame", story)
}

fn frames(word: &str, story: &Story) -> String {
    let shown = list(story.frames.iter().take(MOST_FRAMES));
    match story.frames.len() {
        0 => format!("{word}s: none"),
        1 => format!("{word} {shown}"),
        count if count > MOST_FRAMES => format!("{word}s {shown} and {} more", count - MOST_FRAMES),
        _ => format!("{word}s {shown}"),
    }
}
