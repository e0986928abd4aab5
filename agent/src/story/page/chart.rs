//! The bars of the timeline.

use serde_json::{Value, json};

use super::ladders::milliseconds;
use crate::story::Stories;
use crate::story::note::Note;

const MOST_BARS: i64 = 120;
/// In milliseconds: lengths that a reader can count in. After these come whole days.
const STEPS: [i64; 22] = [
    1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000, 30_000, 60_000, 120_000, 300_000, 600_000, 1_800_000,
    3_600_000, 10_800_000, 21_600_000,
];
const DAY: i64 = 86_400_000;

#[derive(Clone, Default)]
struct Bar<'a> {
    messages: u64,
    problems: u64,
    /// The gravest alert, with the place of its story.
    worst: Option<(&'a Note, Option<usize>)>,
}

pub fn data(stories: &Stories) -> Value {
    let Some((first, last)) = stories.timeline.extent else { return Value::Null };
    let alerts = || stories.notes.all.iter().filter(|note| note.is_alert());
    // A request may be given up after the last message.
    let last = alerts().map(|note| note.time).fold(last, Ord::max);
    let (first, last) = (milliseconds(first), milliseconds(last));
    let least = (last - first) / (MOST_BARS - 1) + 1;
    let step = STEPS.into_iter().find(|&step| step >= least).unwrap_or((least / DAY + 1) * DAY);
    let start = first - first % step;
    let place = |time| ((milliseconds(time).clamp(start, last) - start) / step) as usize;

    let mut bars = vec![Bar::default(); ((last - start) / step + 1) as usize];
    stories.timeline.counts().for_each(|(time, count)| bars[place(time)].messages += count);
    let mut owners = vec![None; stories.notes.all.len()];
    for (owner, story) in stories.all.iter().enumerate().rev() {
        story.notes.iter().for_each(|&note| owners[note] = Some(owner));
    }
    for note in alerts() {
        let bar = &mut bars[place(note.time)];
        bar.problems += 1;
        if bar.worst.is_none_or(|(worst, _)| note.severity() > worst.severity()) {
            bar.worst = Some((note, owners[note.id]));
        }
    }

    let bars = bars.iter().map(|bar| {
        let worst = (bar.worst).map(
            |(note, story)| json!({"class": note.class(), "what": note.cause.what, "story": story, "note": note.id}),
        );
        json!({"messages": bar.messages, "problems": bar.problems, "worst": worst})
    });
    json!({"start": start, "step": step, "bars": bars.collect::<Value>()})
}
