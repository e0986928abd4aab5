//! What engines emit: findings and actions.

use std::borrow::Cow;
use std::fmt;

use serde_json::Value;

use crate::domain::{Digest, FrameNumber, Imsi, Timestamp};
use crate::session::SubscriberId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, clap::ValueEnum, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    Info,
    Warning,
    Critical,
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Info => "info",
            Self::Warning => "warning",
            Self::Critical => "critical",
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Action,
    Finding(Severity),
}

/// A kind of record that coretap can emit.
#[derive(Clone, Debug)]
pub struct Rule {
    pub name: Cow<'static, str>,
    pub kind: Kind,
    /// One line for `coretap rules`.
    pub about: Cow<'static, str>,
}

impl Rule {
    pub const fn action(name: &'static str, about: &'static str) -> Self {
        Self { name: Cow::Borrowed(name), kind: Kind::Action, about: Cow::Borrowed(about) }
    }

    pub const fn finding(name: &'static str, severity: Severity, about: &'static str) -> Self {
        Self { name: Cow::Borrowed(name), kind: Kind::Finding(severity), about: Cow::Borrowed(about) }
    }

    /// A record of this rule. `text` is a sentence that an engineer can act on.
    pub fn record(&self, subscriber: impl Into<Option<SubscriberId>>, text: impl Into<String>) -> Record {
        Record {
            id: Digest::default(),
            name: self.name.clone(),
            kind: self.kind,
            time: Timestamp::default(),
            subscriber: subscriber.into(),
            imsi: None,
            known_as: None,
            text: text.into(),
            frames: Vec::with_capacity(8),
            fields: Vec::with_capacity(10),
        }
    }
}

/// An engine gives the text, the frames and its own fields; `id`, `time` and `imsi` are filled in on the way out.
#[derive(Clone, Debug)]
pub struct Record {
    pub id: Digest,
    pub name: Cow<'static, str>,
    pub kind: Kind,
    pub time: Timestamp,
    pub subscriber: Option<SubscriberId>,
    pub imsi: Option<Imsi>,
    /// What else names a subscriber whose IMSI is not known.
    pub known_as: Option<String>,
    pub text: String,
    pub frames: Vec<FrameNumber>,
    pub fields: Vec<(Cow<'static, str>, Value)>,
}

impl Record {
    /// Adds evidence, in any order.
    pub fn frames(mut self, frames: impl IntoIterator<Item = FrameNumber>) -> Self {
        self.frames.extend(frames.into_iter().filter(|&frame| frame != FrameNumber::EARLIER_RUN));
        self
    }

    pub fn field(mut self, name: impl Into<Cow<'static, str>>, value: impl Into<Value>) -> Self {
        self.fields.push((name.into(), value.into()));
        self
    }
}
