//! Follows the pipeline, and files each message and record under its subscriber.

use std::fmt::Write;
use std::rc::Rc;
use std::time::Duration;

use foldhash::{HashMap, HashSet};
use serde_json::Value;

use super::Selector;
use super::budget::{Budget, Usage, with_headroom};
use super::label::Label;
use super::note::{self, Notes};
use super::roles::{Cast, Roles, own_end};
use super::stories::{Row, Stories, Story};
use super::subject::{Identity, Subject};
use super::timeline::Timeline;
use super::words::safe;
use crate::capture::Frame;
use crate::decode::fields;
use crate::domain::{BoundedMap, Digest, FrameNumber, Protocol, Timestamp};
use crate::engine::{Kind, Record};
use crate::message::Body;
use crate::output::{Observer, Pseudonyms, State, Summary};
use crate::session::{Change, Seen, Subscriber, SubscriberId};

/// Real traffic has a few hundred. When invented names fill the table, it starts afresh.
const MOST_LABELS: usize = 20_000;
/// The frames of calls without a subscriber that a finding may yet cite.
const MOST_STRAYS: usize = 50_000;
/// How far back among the nodes' messages a request is looked for, when its answer names the subscriber.
const LOOK_BACK: usize = 256;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key {
    Subscriber(SubscriberId),
    Call(Digest),
    Nodes,
}

type Tell<'a> = Box<dyn FnOnce(&Stories, &Summary) -> anyhow::Result<()> + 'a>;

pub struct Collector<'a> {
    budget: Budget,
    selector: &'a Selector,
    pseudonyms: Pseudonyms,
    tell: Tell<'a>,
    stories: HashMap<Key, Story>,
    usage: Usage,
    forgotten: u64,
    labels: HashSet<Rc<Label>>,
    strays: BoundedMap<FrameNumber, Key>,
    notes: Notes,
    roles: Roles,
    timeline: Timeline,
    frame: FrameNumber,
}

impl<'a> Collector<'a> {
    /// `tell` is called when input ends, even if it ended badly.
    pub fn new(
        budget: Budget,
        selector: &'a Selector,
        pseudonyms: Pseudonyms,
        tell: impl FnOnce(&Stories, &Summary) -> anyhow::Result<()> + 'a,
    ) -> Self {
        Self {
            budget,
            selector,
            pseudonyms,
            tell: Box::new(tell),
            stories: HashMap::default(),
            usage: Usage::default(),
            forgotten: 0,
            labels: HashSet::default(),
            strays: BoundedMap::new(MOST_STRAYS, Duration::MAX),
            notes: Notes::default(),
            roles: Roles::default(),
            timeline: Timeline::default(),
            frame: FrameNumber::default(),
        }
    }

    fn story(&mut self, key: Key) -> &mut Story {
        let (first_frame, last_frame) = (self.frame, self.frame);
        self.stories.entry(key).or_insert_with(|| Story { first_frame, last_frame, ..Story::default() })
    }

    fn key(&mut self, seen: &Seen<'_>, wanted: bool) -> Key {
        match (seen.subscriber, &seen.message.body) {
            (Some(subscriber), _) => Key::Subscriber(subscriber.id),
            (None, Body::Sip(sip)) if seen.call.is_some() || wanted => {
                let (key, origin) = (Key::Call(Digest::of(sip.call_id.0.as_bytes())), &seen.message.origin);
                let id = safe(&self.pseudonyms.identity(&sip.call_id.0));
                let is_spelled = self.selector.is_spelled(&id);
                let story = self.story(key);
                (story.subject, story.wanted) = (Subject::Call(id), story.wanted || is_spelled);
                // A finding whose frames are forgotten here is told among the nodes' messages.
                let _ = self.strays.insert(origin.frame, key, origin.time);
                key
            }
            (None, _) => Key::Nodes,
        }
    }

    fn row(&mut self, seen: &Seen<'_>, time: Timestamp) -> Row {
        let label = Label::of(seen, &self.pseudonyms);
        let label = self.labels.get(&label).cloned().unwrap_or_else(|| {
            if self.labels.len() == MOST_LABELS {
                self.labels.clear();
            }
            let label = Rc::new(label);
            self.labels.insert(label.clone());
            label
        });
        let (frame, ends) = (seen.message.origin.frame, self.roles.handle_message(seen));
        let fields = (self.budget.fields > 0).then(|| decoded(seen, &self.pseudonyms));
        Row { frame, time, ends, label, fields, omitted: 0, pinned: false }
    }

    /// An answer may be the first to name the subscriber of its request.
    fn adopt_request(&mut self, seen: &Seen<'_>, key: Key) {
        let Some((request, nodes)) = seen.request.zip(self.stories.get_mut(&Key::Nodes)) else { return };
        let is_it = |row: &Row| row.frame == request.origin.frame && row.label.title == request.name;
        let since = nodes.rows.iter().rev().take(LOOK_BACK).take_while(|row| row.frame >= request.origin.frame);
        let Some(back) = since.into_iter().position(is_it) else { return };
        let row = nodes.rows.remove(nodes.rows.len() - 1 - back);
        nodes.omitted = nodes.omitted.saturating_add(row.omitted);
        nodes.messages -= 1;
        let story = self.story(key);
        story.messages += 1;
        story.first_frame = story.first_frame.min(row.frame);
        story.insert(Row { omitted: 0, ..row });
    }

    fn close(&mut self, subscriber: &Subscriber) {
        if let Some(story) = self.stories.get_mut(&Key::Subscriber(subscriber.id)) {
            let identity = Identity::of(subscriber, &self.pseudonyms);
            story.wanted |= self.selector.matches(subscriber) || identity.all().any(|it| self.selector.is_spelled(it));
            story.subject = Subject::Subscriber(identity);
        }
    }
}

impl Observer for Collector<'_> {
    fn handle_frame(&mut self, frame: &Frame<'_>) {
        self.frame = frame.number;
    }

    fn handle_message(&mut self, seen: &Seen<'_>, time: Timestamp) {
        self.timeline.add(time);
        if !std::ptr::eq(seen.message, seen.carrier()) {
            return;
        }
        let wanted = self.selector.matches_message(seen);
        let (key, frame, most) = (self.key(seen, wanted), seen.message.origin.frame, self.budget.ladder);
        let story = self.story(key);
        story.messages += seen.bundle.len() as u64;
        (story.first_frame, story.last_frame) = (story.first_frame.min(frame), story.last_frame.max(frame));
        story.wanted |= wanted;
        if let Some(end) = own_end(seen).filter(|_| seen.message.protocol == Protocol::Sip) {
            story.sip_address = Some([seen.message.origin.src, seen.message.origin.dst][end].ip());
        }
        if most > 0 {
            let row = self.row(seen, time);
            self.usage.add(&row);
            self.story(key).insert(row);
            if key != Key::Nodes {
                self.adopt_request(seen, key);
            }
            if let Some(story) = self.stories.get_mut(&key).filter(|story| story.rows.len() > most) {
                self.usage.change(story, |story| story.thin(with_headroom(most)));
            }
        }
        self.forgotten += self.usage.enforce(self.budget, &mut self.stories);
    }

    fn handle_change(&mut self, change: &Change) {
        match change {
            Change::Merged { from, into } => {
                if let Some(earlier) = self.stories.remove(&Key::Subscriber(*from)) {
                    self.story(Key::Subscriber(*into)).absorb(earlier);
                }
            }
            Change::Evicted(subscriber, _) => self.close(subscriber),
        }
    }

    fn handle_record(&mut self, record: &Record, state: &State<'_>) {
        let subscriber = record.subscriber.map(|id| state.sessions.subscriber(id).map_or(id, |now| now.id));
        let stray = || record.frames.iter().rev().find_map(|frame| self.strays.get(frame)).copied();
        let key = subscriber.map(Key::Subscriber).or_else(stray).unwrap_or(Key::Nodes);
        let wanted = self.story(key).wanted;
        let note = self.notes.add(&self.pseudonyms.record(record), state.engines, self.frame, wanted);
        let story = self.story(key);
        match note {
            Some(note) if story.notes.iter().rev().take(LOOK_BACK).any(|&known| known == note) => {}
            Some(note) => story.notes.push(note),
            None => story.notes_omitted += 1,
        }
        if let (Kind::Finding(severity), true) = (record.kind, note::is_alert(record.kind)) {
            story.alerts += 1;
            story.worst = story.worst.max(Some(severity));
            story.pin(&record.frames);
        }
    }

    fn finish(mut self: Box<Self>, state: &State<'_>) -> anyhow::Result<()> {
        state.sessions.subscribers().into_iter().for_each(|subscriber| self.close(subscriber));
        let mut all: Vec<_> = (self.stories.into_iter())
            .map(|(key, story)| match (key, &story.subject) {
                (Key::Subscriber(_), Subject::Nodes) => {
                    Story { subject: Subject::Subscriber(Identity::default()), ..story }
                }
                _ => story,
            })
            .collect();
        all.sort_by_cached_key(|story| (story.order(), story.name(), story.messages));
        let (notes, cast, timeline) = (self.notes, Cast::new(self.roles), self.timeline);
        let (forgotten, pseudonyms) = (self.forgotten, self.pseudonyms);
        (self.tell)(&Stories { all, notes, cast, timeline, forgotten, pseudonyms }, state.summary)
    }
}

/// A JSON array of the two sockets, and then the protocol, the name and the fields of each message in the bundle.
///
/// It runs for every message, so it builds no tree.
fn decoded(seen: &Seen<'_>, pseudonyms: &Pseudonyms) -> Box<str> {
    let origin = &seen.message.origin;
    let [src, dst] = [origin.src, origin.dst].map(|socket| socket.to_string());
    let mut json = format!(r#"["{}","{}""#, pseudonyms.text(&src), pseudonyms.text(&dst));
    for message in seen.bundle {
        let _ = write!(json, r#",["{}",{},{{"#, message.protocol, Value::from(message.name));
        let present = fields::of(message.protocol).filter_map(|field| Some((field.name, (field.get)(message)?)));
        for (place, (name, value)) in present.enumerate() {
            let _ = write!(json, r#"{}"{name}":{}"#, if place > 0 { "," } else { "" }, pseudonyms.field(name, value));
        }
        json += "}]";
    }
    (json + "]").into()
}
