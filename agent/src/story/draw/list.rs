//! The subscribers, the worst first.

use std::io::{self, Write};

use unicode_width::UnicodeWidthStr;

use super::screen::{BOLD, DIM, PLAIN, Screen, style_of};
use super::wrap::{clip, pad, wrap};
use crate::engine::Kind;
use crate::story::Stories;
use crate::story::stories::Story;
use crate::story::subject::Subject;
use crate::story::words::{count, grouped};

const HEADINGS: [&str; 7] = ["", "subscriber", "MSISDN", "frame", "messages", "alerts", "first cause"];
const NUMBERS: std::ops::RangeInclusive<usize> = 3..=5;
/// The columns that a narrow screen does without, in this order.
const DISPENSABLE: [usize; 4] = [2, 4, 3, 5];
/// A SIP URI or a Call-ID may be far longer.
const LONGEST_NAME: usize = 44;
const GOOD_CAUSE: usize = 24;

pub fn write(out: &mut dyn Write, stories: &Stories, screen: Screen) -> io::Result<()> {
    // A message or two under ids that nothing explains is no subscriber.
    let is_listed = |story: &&Story| story.alerts > 0 || (story.subject.name().is_some() && !is_nodes(story));
    let listed: Vec<_> = stories.all.iter().filter(is_listed).collect();
    let mut widths = HEADINGS.map(str::len);
    for story in &listed {
        widths.iter_mut().zip(cells(stories, story)).for_each(|(width, cell)| *width = cell.width().max(*width));
    }
    let limit = if screen.is_bounded { screen.width } else { usize::MAX };
    for column in DISPENSABLE {
        if widths[..6].iter().map(|width| width + 2).sum::<usize>() + GOOD_CAUSE.min(widths[6]) > limit {
            widths[column] = 0;
        }
    }

    let mut line = |cells: [String; 7], styles: [_; 7]| {
        let (mut line, mut room) = (String::new(), limit);
        for (column, cell) in cells.iter().enumerate().filter(|&(column, _)| widths[column] > 0) {
            let width = widths[column];
            let cell = clip(&if NUMBERS.contains(&column) { format!("{cell:>width$}") } else { cell.clone() }, room);
            line += &(screen.paint(styles[column], &cell) + &pad("", width + 2 - cell.width()));
            room = room.saturating_sub(width + 2);
        }
        writeln!(out, "{}", line.trim_end())
    };
    if !listed.is_empty() {
        line(HEADINGS.map(String::from), [DIM; 7])?;
    }
    for story in &listed {
        let (status, name) = story.worst.map_or((DIM, PLAIN), |worst| (style_of(Kind::Finding(worst)), BOLD));
        line(cells(stories, story), [status, name, PLAIN, DIM, PLAIN, PLAIN, PLAIN])?;
    }
    if !listed.is_empty() {
        writeln!(out)?;
    }
    wrap(&closing(stories, &listed), screen.width).iter().try_for_each(|line| writeln!(out, "{line}"))
}

fn is_nodes(story: &Story) -> bool {
    matches!(story.subject, Subject::Nodes)
}

fn cells(stories: &Stories, story: &Story) -> [String; 7] {
    let cause = stories.worst_note(story).map(|note| format!("{}: {}", note.cause.what, note.cause.place));
    [
        story.worst.map_or("ok".into(), |worst| worst.to_string().to_uppercase()),
        clip(&story.name(), LONGEST_NAME),
        story.subject.identity().and_then(|identity| identity.msisdn.clone()).unwrap_or("-".into()),
        story.first_frame.to_string(),
        grouped(story.messages),
        if story.alerts > 0 { grouped(story.alerts) } else { "-".into() },
        cause.unwrap_or_default(),
    ]
}

fn closing(stories: &Stories, listed: &[&Story]) -> String {
    let subscribers = || listed.iter().filter(|story| story.subject.identity().is_some());
    let troubled = subscribers().filter(|story| story.alerts > 0).count() as u64;
    let mut text = format!("{}, {} with alerts.", count(subscribers().count() as u64, "subscriber"), grouped(troubled));
    let nameless = stories.all.iter().filter(|story| story.alerts == 0 && story.subject.name().is_none()).count();
    if nameless > 0 {
        text += &format!(" Not listed: {} with no identity and no alert.", count(nameless as u64, "UE"));
    }
    if stories.forgotten > 0 {
        text += &format!(" Left out for want of room: {}, those with no alert first.", grouped(stories.forgotten));
    }
    if !listed.is_empty() {
        text += " To draw a ladder, add --imsi IMSI or --frame NUMBER.";
    }
    text
}
