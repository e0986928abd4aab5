//! The ladders of a page, as many as it has room for. `assets/data.js` reads them.

use std::rc::Rc;

use foldhash::HashMap;
use serde_json::{Value, json};

use crate::domain::Timestamp;
use crate::story::label::{Label, Tone};
use crate::story::ladder::Step;
use crate::story::note::Note;
use crate::story::stories::Story;
use crate::story::{Ladder, NodeNames, Stories};

/// Bytes. With these and the list a page stays below 32 MB, and holds 10,000 ladders of an attach and a call.
const ROOM_FOR_LADDERS: usize = 18_000_000;
const ROOM_FOR_FIELDS: usize = 5_000_000;

#[derive(Default)]
pub struct Ladders {
    /// A line of JSON for each of the first stories.
    pub lines: Vec<String>,
    pub labels: Vec<Value>,
    /// How many of those ladders lack the decoded fields of some message, and how many lack messages or records.
    pub without_fields: u64,
    pub shortened: u64,
    places: HashMap<Rc<Label>, usize>,
    used: usize,
    used_for_fields: usize,
}

impl Ladders {
    pub fn new(stories: &Stories, listed: &[Story], names: &NodeNames) -> Self {
        let mut ladders = Self::default();
        for story in listed {
            if ladders.used > ROOM_FOR_LADDERS {
                break;
            }
            ladders.add(&Ladder::of(stories, story, names));
        }
        ladders
    }

    fn add(&mut self, ladder: &Ladder<'_>) {
        self.shortened += u64::from(ladder.is_shortened);
        // Frames and times are given as differences, which are short.
        let (mut frame, mut time) = (0, 0);
        let steps = ladder.steps.iter().map(|step| match step {
            Step::Arrow(arrow) => {
                let (row, before) = (arrow.row, (frame, time));
                (frame, time) = (row.frame.0, milliseconds(row.time));
                let label = self.label(&row.label);
                json!([frame - before.0, time - before.1, arrow.from, arrow.to, label, u8::from(arrow.is_evidence)])
            }
            Step::Note(it) => note(it),
            Step::Break(words) => words.as_str().into(),
        });
        let steps: Value = steps.collect();
        let columns: Value = ladder.columns.iter().map(|column| json!([column.name, column.captions])).collect();
        let drawing = json!({"about": ladder.subtitle, "columns": columns, "steps": steps}).to_string();
        self.used += drawing.len() + escapes(&drawing);

        let present = ladder.arrows().filter_map(|arrow| arrow.row.fields.as_deref());
        let size = || present.map(|fields| fields.len() + escapes(fields) + 1).sum::<usize>();
        self.used_for_fields += if self.used_for_fields <= ROOM_FOR_FIELDS { size() } else { 0 };
        let has_room = self.used_for_fields <= ROOM_FOR_FIELDS;
        let fields: Vec<_> = ladder.arrows().map(|arrow| arrow.row.fields.as_deref().filter(|_| has_room)).collect();
        self.without_fields += u64::from(fields.contains(&None));
        let fields = fields.iter().filter(|_| has_room).map(|fields| fields.unwrap_or("0"));
        let fields = fields.collect::<Vec<_>>().join(",");
        self.lines.push(format!("[{drawing},[{fields}]]"));
    }

    fn label(&mut self, label: &Rc<Label>) -> usize {
        *self.places.entry(label.clone()).or_insert_with(|| {
            let failed = label.tone == Tone::Failed;
            let entry = json!({"via": label.via, "text": label.statement(), "aside": label.aside, "failed": failed});
            let written = entry.to_string();
            self.used += written.len() + escapes(&written);
            self.labels.push(entry);
            self.labels.len() - 1
        })
    }
}

/// The bytes that JSON gains when it is made inert.
pub fn escapes(json: &str) -> usize {
    json.bytes().filter(|byte| matches!(byte, b'<' | b'>')).count() * 5
}

pub fn milliseconds(time: Timestamp) -> i64 {
    (time.0 / 1_000_000) as i64
}

pub fn note(note: &Note) -> Value {
    json!({
        "id": note.id,
        "class": note.class(),
        "rules": note.rules(),
        "time": milliseconds(note.time),
        "sentences": note.sentences().collect::<Value>(),
        "frames": note.frames.iter().map(|frame| frame.0).collect::<Value>(),
    })
}
