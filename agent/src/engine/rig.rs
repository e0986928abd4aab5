//! The engines in a whole pipeline, for tests that step in between two frames.

use std::cell::RefCell;
use std::rc::Rc;

use clap::Parser;
use coretap_synth::{Capture, Frame};
use serde_json::{Value, json};

use super::{AskError, Engines, Kind, Record, RuleFiles, Severity};
use crate::capture::{self, FrameSink, LinkType};
use crate::config::{Settings, Source};
use crate::domain::{FrameNumber, Timestamp};
use crate::output::{Observer, Output, State};
use crate::pipeline::Pipeline;
use crate::session::saved::Restoration;

pub struct Rig {
    pub pipeline: Pipeline<'static>,
    records: Rc<RefCell<Vec<Value>>>,
    /// How many frames of the story have gone by, and the time of the last.
    played: usize,
    now: Timestamp,
}

struct Recorder(Rc<RefCell<Vec<Value>>>);

impl Observer for Recorder {
    fn handle_record(&mut self, record: &Record, _: &State<'_>) {
        let mut line = json!({
            "name": record.name,
            "is_action": record.kind == Kind::Action,
            "is_alert": matches!(record.kind, Kind::Finding(severity) if severity > Severity::Info),
            "time": ({ record.time.0 }),
            "imsi": record.imsi.map(|imsi| imsi.to_string()),
            "text": record.text,
            "frames": record.frames.iter().map(|frame| frame.0).collect::<Value>(),
        });
        line["fields"] = record.fields.iter().map(|(name, value)| (name.to_string(), value.clone())).collect();
        self.0.borrow_mut().push(line);
    }
}

/// `rules` is the text of a rule file.
pub fn engines(config: &str, rules: &str) -> Engines {
    #[derive(Parser)]
    struct Flags {
        #[command(flatten)]
        rules: RuleFiles,
    }

    let file = (!rules.is_empty()).then(|| tempfile::NamedTempFile::new().unwrap());
    file.iter().for_each(|file| std::fs::write(file, rules).unwrap());
    let flags = file.iter().map(|file| format!("--rules={}", file.path().display()));
    let source = Source::new("config".into(), config.as_bytes()).unwrap();
    let mut settings = Settings::new(&source).unwrap();
    let engines =
        Engines::new(&mut settings, &Flags::parse_from([String::new()].into_iter().chain(flags)).rules).unwrap();
    settings.finish().unwrap();
    engines
}

impl Rig {
    pub fn new(config: &str) -> Self {
        let nothing = Source::default();
        let ports = Settings::new(&nothing).unwrap().take("ports", include_str!("../../../rules/ports.toml")).unwrap();
        let output = Output::new(&Default::default(), false).unwrap();
        let mut pipeline = Pipeline::new(&ports, false, engines(config, ""), output);
        let records = Rc::default();
        pipeline.observe(Box::new(Recorder(Rc::clone(&records))));
        Self { pipeline, records, played: 0, now: Timestamp::default() }
    }

    /// Plays what the story has gained since the last call.
    pub fn follow(&mut self, story: &Capture) -> &mut Self {
        self.play(&story.frames[self.played..])
    }

    pub fn play(&mut self, frames: &[Frame]) -> &mut Self {
        for frame in frames {
            (self.played, self.now) = (self.played + 1, frame.time.into());
            self.pipeline.handle_frame(&capture::Frame {
                number: FrameNumber(self.played as u64),
                time: self.now,
                link: LinkType::ETHERNET,
                data: &frame.bytes,
                wire_length: frame.bytes.len() as u32,
            });
        }
        self
    }

    pub fn reload(&mut self, config: &str, rules: &str) -> &mut Self {
        self.pipeline.state_mut().1.adopt(engines(config, rules));
        self
    }

    /// A new run that has this one's subscribers, and that missed `missed`. The records so far are carried over.
    pub fn restart(&mut self, config: &str, missed: &[Frame]) -> Self {
        let mut next = Self::new(config);
        let ((sessions, engines), (next_sessions, next_engines)) =
            (self.pipeline.state_mut(), next.pipeline.state_mut());
        let mut restoration = Restoration::new(next_sessions);
        for subscriber in sessions.subscribers() {
            if let Some(id) = restoration.add(sessions.save(subscriber)) {
                next_engines.restore(id, engines.save(subscriber.id)).unwrap();
            }
        }
        restoration.finish();
        next.records.replace(self.records.take());
        (next.played, next.now) =
            (self.played + missed.len(), missed.last().map_or(self.now, |frame| frame.time.into()));
        next.pipeline.handle_loss(0, self.now, next.now);
        next
    }

    pub fn try_ask(&mut self, engine: &str, facts: Value) -> Result<Value, AskError> {
        let (sessions, engines) = self.pipeline.state_mut();
        engines.ask(engine, facts, sessions)
    }

    #[track_caller]
    pub fn ask(&mut self, engine: &str, facts: Value) -> Value {
        self.try_ask(engine, facts).unwrap()
    }

    /// The records so far whose names begin so.
    pub fn records(&self, name: &str) -> Vec<Value> {
        self.records.borrow().iter().filter(|it| it["name"].as_str().unwrap().starts_with(name)).cloned().collect()
    }
}
