//! Lays stories out as columns and steps, whatever then draws them.

use std::cmp::Reverse;
use std::time::Duration;

use foldhash::HashSet;

use super::NodeNames;
use super::columns::{Column, Columns};
use super::note::Note;
use super::stories::{Row, Stories, Story};
use super::words::{count, day, span};
use crate::domain::{FrameNumber, Timestamp};

/// Within a procedure, messages follow each other sooner.
const PAUSE: Duration = Duration::from_secs(5);
/// An address may have had thousands of holders.
const MOST_NAMED: usize = 3;
/// A node that flaps may give tens of thousands, which no page could lay out.
const MOST_NOTES_IN_A_PAGE: usize = 500;

/// The flags that choose a part of a ladder.
#[derive(Debug, Default, clap::Args)]
#[group(id = "excerpt", requires = "selector")]
pub struct Excerpt {
    /// Begin the ladder at this frame
    #[arg(long, value_name = "NUMBER")]
    pub from_frame: Option<u64>,
    /// End the ladder at this frame
    #[arg(long, value_name = "NUMBER")]
    pub to_frame: Option<u64>,
    /// Draw only the findings, the actions and the messages that they rest on
    #[arg(long)]
    evidence_only: bool,
}

impl Excerpt {
    fn covers(&self, FrameNumber(frame): FrameNumber) -> bool {
        (self.from_frame.unwrap_or(0)..=self.to_frame.unwrap_or(u64::MAX)).contains(&frame)
    }

    /// Empty if it is the whole ladder.
    fn words(&self) -> String {
        let from = self.from_frame.map(|frame| format!("from frame {frame}"));
        let to = self.to_frame.map(|frame| format!("to frame {frame}"));
        let evidence = self.evidence_only.then(|| "evidence only".into());
        [evidence, from, to].into_iter().flatten().collect::<Vec<_>>().join(" ")
    }
}

pub struct Ladder<'a> {
    pub(super) title: String,
    pub(super) subtitle: String,
    pub(super) columns: Vec<Column>,
    pub(super) steps: Vec<Step<'a>>,
    /// A message or a record is left out of it for want of room.
    pub(super) is_shortened: bool,
}

pub enum Step<'a> {
    Arrow(Arrow<'a>),
    Note(&'a Note),
    /// Time passed, or something was left out.
    Break(String),
}

pub struct Arrow<'a> {
    pub row: &'a Row,
    /// Places in `Ladder::columns`. They are equal where a node sends to itself.
    pub from: usize,
    pub to: usize,
    /// It is marked as the evidence of an alert or an action.
    pub is_evidence: bool,
}

impl<'a> Ladder<'a> {
    /// Of all whom the selector matched.
    pub fn of_wanted(stories: &'a Stories, names: &NodeNames, excerpt: &Excerpt) -> Self {
        let mut wanted: Vec<_> = stories.all.iter().filter(|story| story.wanted).collect();
        wanted.sort_by_key(|story| story.first_frame);
        Self::new(stories, &wanted, names, excerpt, usize::MAX)
    }

    pub(super) fn of(stories: &'a Stories, story: &'a Story, names: &NodeNames) -> Self {
        Self::new(stories, &[story], names, &Excerpt::default(), MOST_NOTES_IN_A_PAGE)
    }

    fn new(stories: &'a Stories, told: &[&'a Story], names: &NodeNames, excerpt: &Excerpt, most_notes: usize) -> Self {
        let rows = told.iter().enumerate().flat_map(|(place, story)| story.rows.iter().map(move |row| (place, row)));
        let mut rows: Vec<_> = rows.filter(|(_, row)| excerpt.covers(row.frame)).collect();
        rows.sort_by_key(|(_, row)| row.frame);
        let mut notes: Vec<_> = told.iter().flat_map(|story| &story.notes).copied().collect();
        notes.sort_by_key(|&place| (stories.notes.all[place].emitted, stories.notes.all[place].time, place));
        notes.dedup();
        let mut notes: Vec<_> = notes.into_iter().map(|place| &stories.notes.all[place]).collect();
        notes.retain(|note| excerpt.covers(*note.frames.last().unwrap_or(&note.emitted)));
        let surplus = notes.len().saturating_sub(most_notes) as u64;
        if surplus > 0 {
            notes.sort_by_key(|note| Reverse(note.severity().filter(|_| note.is_alert())));
            notes.truncate(most_notes);
            notes.sort_by_key(|note| (note.emitted, note.time, note.id));
        }
        if excerpt.evidence_only {
            let cited: HashSet<_> = notes.iter().flat_map(|note| &note.frames).collect();
            rows.retain(|(_, row)| cited.contains(&row.frame));
        }
        let notable = notes.iter().filter(|note| note.is_alert() || note.severity().is_none());
        let evidence: HashSet<_> = notable.flat_map(|note| &note.frames).collect();

        let mut columns = Columns::new(names);
        let numbers: Vec<_> =
            rows.iter().map(|(story, row)| stories.cast.nodes(row.ends).map(|node| columns.of(node, *story))).collect();
        let (columns, places) = columns.finish(&stories.pseudonyms, |story| told[story].sip_address);
        let arrows = rows.iter().zip(numbers).map(|(&(_, row), [from, to])| Arrow {
            row,
            from: places[from],
            to: places[to],
            is_evidence: !excerpt.evidence_only && evidence.contains(&row.frame),
        });

        let mut steps = interleave(arrows.collect(), notes);
        let omitted = told.iter().map(|story| u64::from(story.omitted)).sum();
        steps.extend(left_out(omitted, "message"));
        let records = surplus + told.iter().map(|story| story.notes_omitted).sum::<u64>();
        steps.extend(left_out(records, "record"));
        let start = rows.first().map(|(_, row)| row.time);
        let is_shortened = records > 0 || told.iter().any(|story| story.omitted_rows() > 0);
        Self { is_shortened, title: title(told), subtitle: subtitle(told, start, excerpt), columns, steps }
    }

    pub(super) fn arrows(&self) -> impl Iterator<Item = &Arrow<'a>> {
        self.steps.iter().filter_map(|step| if let Step::Arrow(arrow) = step { Some(arrow) } else { None })
    }
}

fn interleave<'a>(arrows: Vec<Arrow<'a>>, notes: Vec<&'a Note>) -> Vec<Step<'a>> {
    // A record may be held back until the capture vouches for it, so it goes by its time, but after its evidence.
    let place = |note: &Note| {
        let read = arrows.partition_point(|arrow| arrow.row.frame <= note.emitted);
        let is_later = |arrow: &&Arrow<'_>| arrow.row.time > note.time && Some(&arrow.row.frame) > note.frames.last();
        read - arrows[..read].iter().rev().take_while(is_later).count()
    };
    let mut notes: Vec<_> = notes.into_iter().map(|note| (place(note), note)).collect();
    notes.sort_by_key(|&(place, _)| place);

    let (mut steps, mut last) = (Vec::new(), None::<Timestamp>);
    let mut push = |time: Timestamp, omitted: u32, step| {
        steps.extend(left_out(omitted.into(), "message"));
        let pause = last.replace(time).map(|last| time.since(last)).filter(|&pause| pause >= PAUSE && omitted == 0);
        steps.extend(pause.map(|pause| Step::Break(format!("{} later", span(pause)))));
        steps.push(step);
    };
    let mut notes = notes.into_iter().peekable();
    for (place, arrow) in arrows.into_iter().enumerate() {
        while let Some((_, note)) = notes.next_if(|&(before, _)| before <= place) {
            push(note.time, 0, Step::Note(note));
        }
        push(arrow.row.time, arrow.row.omitted, Step::Arrow(arrow));
    }
    notes.for_each(|(_, note)| push(note.time, 0, Step::Note(note)));
    steps
}

fn left_out(number: u64, noun: &str) -> Option<Step<'static>> {
    (number > 0).then(|| Step::Break(format!("{} left out for want of room", count(number, noun))))
}

fn title(told: &[&Story]) -> String {
    let mut names: Vec<_> = told.iter().take(MOST_NAMED).map(|story| story.name()).collect();
    names.extend((told.len() > MOST_NAMED).then(|| count((told.len() - MOST_NAMED) as u64, "other")));
    names.join(" and ")
}

fn subtitle(told: &[&Story], start: Option<Timestamp>, excerpt: &Excerpt) -> String {
    let mut parts = if let [story] = told { story.subject.also() } else { Vec::new() };
    let sum = |of: fn(&Story) -> u64| told.iter().map(|story| of(story)).sum();
    parts.extend([count(sum(|story| story.messages), "message"), count(sum(|story| story.alerts), "alert")]);
    parts.extend(start.map(|start| format!("{} UTC", day(start))));
    parts.extend(Some(excerpt.words()).filter(|words| !words.is_empty()));
    parts.join(" · ")
}
