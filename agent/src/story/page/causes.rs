//! Groups findings and actions by what began them.

use std::cmp::Reverse;

use foldhash::HashMap;
use serde_json::{Value, json};

use super::ladders::{milliseconds, note};
use crate::domain::Timestamp;
use crate::engine::Severity;
use crate::story::Stories;
use crate::story::note::Note;

/// More than anyone reads.
const MOST_CAUSES: usize = 200;
const MOST_EXAMPLES: usize = 4;

struct Group<'a> {
    /// The earliest of its gravest notes.
    example: &'a Note,
    count: u64,
    first: Timestamp,
    last: Timestamp,
    subscribers: u64,
    /// The place of a story, and one of its notes.
    links: Vec<(usize, usize)>,
}

pub struct Causes<'a> {
    /// The worst first.
    groups: Vec<Group<'a>>,
    /// The place in `groups` of each note.
    places: Vec<usize>,
}

impl<'a> Causes<'a> {
    pub fn new(stories: &'a Stories) -> Self {
        let key = |note: &'a Note| (note.is_alert(), note.severity().is_none(), &note.cause);
        let mut groups = HashMap::default();
        for note in &stories.notes.all {
            let (first, last) = (note.time, note.time);
            let empty = Group { example: note, count: 0, first, last, subscribers: 0, links: Vec::new() };
            let group = groups.entry(key(note)).or_insert(empty);
            (group.count, group.first, group.last) = (group.count + 1, group.first.min(first), group.last.max(last));
            if note.severity() > group.example.severity() {
                group.example = note;
            }
        }
        let mut groups: Vec<_> = groups.into_values().collect();
        groups.sort_by_key(|Group { example, count, .. }| {
            let gravity = example.severity().filter(|&severity| severity > Severity::Info);
            (Reverse(gravity), example.severity().is_some(), Reverse(*count), example.id)
        });
        let places: HashMap<_, _> =
            groups.iter().enumerate().map(|(place, group)| (key(group.example), place)).collect();
        let places = stories.notes.all.iter().map(|note| places[&key(note)]).collect();

        let mut causes = Self { groups, places };
        for (place, story) in stories.all.iter().enumerate() {
            for (cause, note) in causes.of(&story.notes) {
                let group = &mut causes.groups[cause];
                group.subscribers += u64::from(story.subject.identity().is_some());
                if group.links.len() < MOST_EXAMPLES {
                    group.links.push((place, note));
                }
            }
        }
        causes
    }

    /// The causes among these notes that the page shows, each with the first of its notes.
    pub fn of(&self, notes: &[usize]) -> Vec<(usize, usize)> {
        let causes = notes.iter().map(|&note| (self.places[note], note));
        let mut causes: Vec<_> = causes.filter(|&(cause, _)| cause < MOST_CAUSES).collect();
        causes.sort_unstable();
        causes.dedup_by_key(|&mut (cause, _)| cause);
        causes
    }

    pub fn left_out(&self) -> u64 {
        self.groups.len().saturating_sub(MOST_CAUSES) as u64
    }

    pub fn data(&self) -> Value {
        let data = self.groups.iter().take(MOST_CAUSES).map(|group| {
            json!({
                "what": group.example.cause.what,
                "place": group.example.cause.place,
                "example": note(group.example),
                "count": group.count,
                "subscribers": group.subscribers,
                "first": milliseconds(group.first),
                "last": milliseconds(group.last),
                "links": group.links,
            })
        });
        data.collect()
    }
}
