//! Checks a rule as it is written, and makes it ready to run.

use std::time::Duration;

use toml::Spanned;

use super::expression::Expression;
use super::facts::Vocabulary;
use super::routes::Selector;
use super::spec::{MessageType, NotFollowedBy, OneOrMore, RecordType, Spec};
use super::template::Template;
use super::{Mistake, catalogue};
use crate::config::{ConfigError, Source, likely_fix};
use crate::domain::Protocol;
use crate::engine::{Kind, Rule, Severity};

/// The keys that every finding or action has.
const RECORD_KEYS: [&str; 11] =
    ["type", "version", "id", "time", "rule", "action", "severity", "imsi", "text", "frames", "hosts"];
/// A tally keeps the time of each message that it counts.
const HIGHEST_COUNT: usize = 100_000;

pub struct OwnRule {
    pub rule: Rule,
    /// File and line.
    pub origin: String,
    pub trigger: Pattern,
    pub sequel: Option<Sequel>,
    pub text: Template,
    pub fields: Vec<(String, Expression)>,
    pub spec: Spec,
}

/// Which messages.
pub struct Pattern {
    pub protocols: Vec<Protocol>,
    pub selectors: Vec<(Protocol, Selector)>,
    pub when: Option<Expression>,
}

/// The message that ought to follow.
pub struct Sequel {
    pub pattern: Pattern,
    pub within: Duration,
}

pub fn rule(spec: Spec, source: &Source) -> Result<OwnRule, ConfigError> {
    let file = File(source);
    let protocols = file.protocols(&spec.protocol)?;
    let vocabulary = Vocabulary { message: &protocols, first: None };
    let kind = match (&spec.kind, &spec.severity) {
        (RecordType::Finding, severity) => {
            Kind::Finding(severity.as_ref().map_or(Severity::Warning, |it| *it.get_ref()))
        }
        (RecordType::Action, None) => Kind::Action,
        (RecordType::Action, Some(severity)) => {
            return Err(file.error(severity, "an action has no severity; remove it"));
        }
    };
    if let Some(more_than) = &spec.more_than {
        if spec.not_followed_by.is_some() {
            return Err(
                file.error(&more_than.count, "a rule has `more_than` or `not_followed_by`, not both; write two rules")
            );
        }
        if *more_than.count.get_ref() > HIGHEST_COUNT {
            let complaint = format!("`count` is at most {HIGHEST_COUNT}; count over a shorter time");
            return Err(file.error(&more_than.count, complaint));
        }
    }
    let about = spec.about.as_ref().unwrap_or(spec.text.get_ref()).clone();
    Ok(OwnRule {
        rule: Rule { name: spec.name.get_ref().clone().into(), kind, about: about.into() },
        origin: source.place(spec.name.span().start),
        trigger: file.pattern(spec.message.as_ref(), spec.when.as_ref(), vocabulary)?,
        sequel: spec.not_followed_by.as_ref().map(|sequel| file.sequel(sequel, &protocols)).transpose()?,
        text: file.within("text", &spec.text, |text| Template::new(text, vocabulary))?,
        fields: spec
            .fields
            .iter()
            .map(|(name, value)| file.field(name, value, vocabulary))
            .collect::<Result<_, _>>()?,
        spec,
    })
}

struct File<'a>(&'a Source);

impl File<'_> {
    fn error<T>(&self, value: &Spanned<T>, message: impl Into<String>) -> ConfigError {
        self.0.error_at(value.span().start, message.into())
    }

    /// Places a mistake that `read` finds within a string. One with escapes gets the line on which it begins.
    fn within<T>(
        &self,
        key: &str,
        string: &Spanned<String>,
        read: impl FnOnce(&str) -> Result<T, Mistake>,
    ) -> Result<T, ConfigError> {
        let text = string.get_ref();
        read(text).map_err(|Mistake { at, message }| {
            let before = &text[..text.floor_char_boundary(at.min(text.trim_end().len()))];
            let column = before.chars().rev().take_while(|&c| c != '\n').count() + 1;
            let start = self.0.text().get(string.span()).and_then(|written| written.find(text));
            let offset = string.span().start + start.map_or(0, |start| start + before.len());
            self.0.error_at(offset, format!("`{key}`, column {column}: {message}"))
        })
    }

    fn protocols(&self, names: &Spanned<OneOrMore<String>>) -> Result<Vec<Protocol>, ConfigError> {
        let find = |name: &String| {
            Protocol::ALL.into_iter().find(|protocol| protocol.key().eq_ignore_ascii_case(name.trim())).ok_or_else(
                || {
                    let fix = likely_fix(name, Protocol::ALL.map(Protocol::key));
                    self.error(names, format!("unknown protocol `{name}`; {fix}"))
                },
            )
        };
        names.get_ref().0.iter().map(find).collect()
    }

    fn pattern(
        &self,
        types: Option<&Spanned<OneOrMore<MessageType>>>,
        when: Option<&Spanned<String>>,
        vocabulary: Vocabulary<'_>,
    ) -> Result<Pattern, ConfigError> {
        let protocols = vocabulary.message.to_vec();
        let mut selectors = Vec::new();
        match types {
            None => selectors.extend(protocols.iter().map(|&protocol| (protocol, Selector::Any))),
            Some(types) => {
                for wanted in &types.get_ref().0 {
                    match wanted {
                        MessageType::Code(code) => {
                            selectors.extend(protocols.iter().map(|&it| (it, Selector::Code(*code))))
                        }
                        MessageType::Name(name) => {
                            let found = catalogue::find(name, &protocols).map_err(|it| self.error(types, it))?;
                            selectors
                                .extend(found.into_iter().map(|(protocol, name)| (protocol, Selector::Name(name))));
                        }
                    }
                }
            }
        }
        let when =
            when.map(|when| self.within("when", when, |text| Expression::condition(text, vocabulary))).transpose()?;
        Ok(Pattern { protocols, selectors, when })
    }

    fn sequel(&self, spec: &NotFollowedBy, first: &[Protocol]) -> Result<Sequel, ConfigError> {
        let protocols = spec.protocol.as_ref().map(|names| self.protocols(names)).transpose()?;
        let vocabulary = Vocabulary { message: protocols.as_deref().unwrap_or(first), first: Some(first) };
        Ok(Sequel {
            pattern: self.pattern(spec.message.as_ref(), spec.when.as_ref(), vocabulary)?,
            within: spec.within.0,
        })
    }

    fn field(
        &self,
        name: &Spanned<String>,
        value: &Spanned<String>,
        vocabulary: Vocabulary<'_>,
    ) -> Result<(String, Expression), ConfigError> {
        let key = name.get_ref();
        if RECORD_KEYS.contains(&key.as_str()) {
            return Err(self
                .error(name, format!("`{key}` is a record's own key; name the field otherwise, such as `own_{key}`")));
        }
        if key.is_empty() || !key.bytes().all(|c| matches!(c, b'a'..=b'z' | b'0'..=b'9' | b'_')) {
            return Err(
                self.error(name, format!("{key:?} is not a field's name; use lower-case letters, digits and `_`"))
            );
        }
        Ok((key.clone(), self.within(key, value, |text| Expression::value(text, vocabulary))?))
    }
}
