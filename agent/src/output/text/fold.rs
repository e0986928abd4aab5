//! Gathers a chain of findings into one story, and equal stories into one paragraph, in bounded memory.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::time::Duration;

use serde_json::Value;

use crate::domain::{BoundedMap, Digest, FrameNumber, Timestamp};
use crate::engine::{Kind, Record, Severity};

/// A chain that is folded early is told again if it grows, and nothing is lost.
const MOST_CHAINS: usize = 50_000;
/// A chain may grow until its slowest request is given up.
const CHAIN_LIFETIME: Duration = Duration::from_secs(75);
/// More paragraphs than anyone reads. Beyond it, the one that has been quiet for longest is written to make room.
const MOST_PARAGRAPHS: usize = 2000;
const MOST_EXAMPLES: usize = 3;
/// Subscribers are counted up to here.
pub const MOST_COUNTED: usize = 1000;
/// There may be a great many of these, and which of them failed does not make the failure another.
const EDGE_ROLES: [&str; 3] = ["UE", "eNB", "gNB"];

/// One record, or the records of one chain.
#[derive(Clone)]
pub struct Story {
    pub kind: Kind,
    pub rules: Vec<Cow<'static, str>>,
    pub time: Timestamp,
    pub who: Option<String>,
    pub text: String,
    pub frames: Vec<FrameNumber>,
    /// The time of the record that gave the text.
    told: Timestamp,
    has_imsi: bool,
    in_chain: bool,
    /// Equal in stories that differ only in their subscriber.
    likeness: Digest,
}

impl Story {
    fn of(record: &Record, who: Option<String>) -> Self {
        Self {
            kind: record.kind,
            rules: vec![record.name.clone()],
            time: record.time,
            who,
            text: record.text.clone(),
            frames: record.frames.clone(),
            told: record.time,
            has_imsi: record.imsi.is_some(),
            in_chain: field(record, "chain").is_some(),
            likeness: likeness(record),
        }
    }

    /// Each record of a chain tells the whole story so far, so the latest text stands.
    fn extend(&mut self, later: Self) {
        if let (Kind::Finding(ours), Kind::Finding(theirs)) = (self.kind, later.kind) {
            self.kind = Kind::Finding(ours.max(theirs));
        }
        for rule in later.rules {
            if !self.rules.contains(&rule) {
                self.rules.push(rule);
            }
        }
        if !self.has_imsi && later.who.is_some() {
            (self.who, self.has_imsi) = (later.who, later.has_imsi);
        }
        // A finding that was held back for a moment knows less than those that overtook it.
        if later.told >= self.told {
            self.told = later.told;
            (self.text, self.frames, self.likeness) = (later.text, later.frames, later.likeness);
        }
    }

    /// A refusal that is part of normal operation, and that nothing led up to.
    pub fn is_routine(&self) -> bool {
        self.in_chain && self.kind == Kind::Finding(Severity::Info)
    }

    fn key(&self) -> (Kind, Digest) {
        (self.kind, self.likeness)
    }
}

fn field<'a>(record: &'a Record, name: &str) -> Option<&'a Value> {
    record.fields.iter().find(|(key, _)| key == name).map(|(_, value)| value)
}

/// The words of the text without its numbers, addresses and ids, and the cause and the core node that it is about.
fn likeness(record: &Record) -> Digest {
    let is_particular = |word: &str| {
        let digits = word.bytes().filter(u8::is_ascii_digit).count();
        digits > 1 || word.contains('@') || (digits == 1 && !word.contains(char::is_alphabetic))
    };
    let words = record.text.split(' ').filter(|word| !is_particular(word));
    let about = match field(record, "first_cause") {
        Some(first) => {
            let is_core = first["node_role"].as_str().is_some_and(|role| !EDGE_ROLES.contains(&role));
            Digest::of(first["cause"].to_string()).and(first["node"].as_str().filter(|_| is_core).unwrap_or_default())
        }
        None => {
            Digest::of(record.name.as_bytes()).and(field(record, "cause").map(Value::to_string).unwrap_or_default())
        }
    };
    words.fold(about, Digest::and)
}

/// Equal stories.
pub struct Paragraph {
    /// The earliest few, each of another subscriber. Never empty.
    pub examples: Vec<Story>,
    pub count: u64,
    pub last: Timestamp,
    subscribers: BTreeSet<Digest>,
    /// How many there had been in all when it was last written.
    pub written: u64,
    written_at: Timestamp,
}

impl Paragraph {
    pub fn first(&self) -> &Story {
        &self.examples[0]
    }

    pub fn subscribers(&self) -> usize {
        self.subscribers.len()
    }

    fn add(&mut self, story: Story) {
        self.count += 1;
        self.last = self.last.max(story.time);
        if self.subscribers.len() <= MOST_COUNTED {
            self.subscribers.extend(story.who.as_ref().map(Digest::of));
        }
        match self.examples.iter_mut().find(|example| example.who.is_some() && example.who == story.who) {
            Some(example) if story.time < example.time => *example = story,
            Some(_) => return,
            None => self.examples.push(story),
        }
        self.examples.sort_by_key(|example| example.time);
        self.examples.truncate(MOST_EXAMPLES);
    }

    fn empty(written: u64, written_at: Timestamp) -> Self {
        Self { examples: Vec::new(), count: 0, last: written_at, subscribers: BTreeSet::new(), written, written_at }
    }

    /// Hands over what has gathered, and starts to count again.
    fn take(&mut self, now: Timestamp) -> Self {
        let next = Self::empty(self.written + self.count, now);
        std::mem::replace(self, next)
    }
}

pub struct Folder {
    /// Chains that may yet grow.
    open: BoundedMap<Digest, Story>,
    /// How each chain read when it was folded, so that a further record with no news is not counted again.
    folded: BoundedMap<Digest, Digest>,
    paragraphs: BoundedMap<(Kind, Digest), Paragraph>,
    /// Those that had to make room.
    pushed_out: Vec<Paragraph>,
    has_news: bool,
}

impl Default for Folder {
    fn default() -> Self {
        Self {
            open: BoundedMap::new(MOST_CHAINS, CHAIN_LIFETIME),
            folded: BoundedMap::new(MOST_CHAINS, Duration::MAX),
            paragraphs: BoundedMap::new(MOST_PARAGRAPHS, Duration::MAX),
            pushed_out: Vec::new(),
            has_news: false,
        }
    }
}

impl Folder {
    pub fn add(&mut self, record: &Record, who: Option<String>) {
        while let Some((id, story)) = self.open.pop_expired(record.time) {
            self.fold_chain(id, story);
        }
        let story = Story::of(record, who);
        let Some(id) = field(record, "chain").and_then(Value::as_str).map(Digest::of) else { return self.fold(story) };
        if let Some(known) = self.open.touch(&id, record.time) {
            known.extend(story);
        } else if let Some((id, story)) = self.open.insert(id, story, record.time) {
            self.fold_chain(id, story);
        }
    }

    /// Folds the chains that have not grown since `time`.
    pub fn close_chains(&mut self, time: Timestamp) {
        while self.open.iter().next().is_some_and(|(_, story)| story.told <= time) {
            let Some((id, story)) = self.open.pop_oldest() else { break };
            self.fold_chain(id, story);
        }
    }

    fn fold_chain(&mut self, id: Digest, story: Story) {
        if self.folded.get(&id) != Some(&story.likeness) {
            // A chain that is forgotten here is at worst counted twice.
            let _ = self.folded.insert(id, story.likeness, story.time);
            self.fold(story);
        }
    }

    fn fold(&mut self, story: Story) {
        let (key, time) = (story.key(), story.time);
        if let Some(paragraph) = self.paragraphs.touch(&key, time) {
            return paragraph.add(story);
        }
        self.has_news = true;
        let mut paragraph = Paragraph::empty(0, time);
        paragraph.add(story);
        let oldest = self.paragraphs.insert(key, paragraph, time).map(|(_, oldest)| oldest);
        self.pushed_out.extend(oldest.filter(|oldest| oldest.count > 0));
    }

    /// Whether the first of some kind is waiting to be written.
    pub fn has_news(&self) -> bool {
        self.has_news
    }

    pub fn take_pushed_out(&mut self) -> Vec<Paragraph> {
        std::mem::take(&mut self.pushed_out)
    }

    /// The paragraphs that were never written, or not for `interval`, in the order in which they began.
    pub fn take_due(&mut self, now: Timestamp, interval: Duration) -> Vec<Paragraph> {
        let is_due = |paragraph: &Paragraph| {
            paragraph.count > 0 && (paragraph.written == 0 || now.since(paragraph.written_at) >= interval)
        };
        let keys: Vec<_> =
            self.paragraphs.iter().filter(|(_, paragraph)| is_due(paragraph)).map(|(&key, _)| key).collect();
        self.has_news = false;
        let mut due = self.take_pushed_out();
        due.extend(keys.iter().filter_map(|key| Some(self.paragraphs.get_mut(key)?.take(now))));
        due.sort_by_key(|paragraph| (paragraph.first().time, paragraph.first().frames.last().copied()));
        due
    }
}
