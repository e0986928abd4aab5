//! The `[severity]` table, which silences any rule or gives it another severity.

use std::collections::BTreeMap;

use serde::Deserialize;
use toml::Spanned;

use crate::config::{ConfigError, Settings, likely_fix};
use crate::engine::{Kind, Rule, Severity};

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Level {
    Off,
    Info,
    Warning,
    Critical,
}

#[derive(Clone, Copy)]
enum Change {
    Silence,
    Grade { from: Severity, to: Severity },
}

/// By the rule's name.
#[derive(Default)]
pub struct Severities(BTreeMap<String, Change>);

impl Severities {
    pub fn load(settings: &mut Settings<'_>, rules: &[&Rule]) -> Result<Self, ConfigError> {
        let table: BTreeMap<Spanned<String>, Level> =
            settings.take("severity", include_str!("../../../../rules/severity.toml"))?;
        let check = |(key, level): (Spanned<String>, Level)| {
            let (at, name) = (key.span().start, key.into_inner());
            let severity = match level {
                Level::Off => None,
                Level::Info => Some(Severity::Info),
                Level::Warning => Some(Severity::Warning),
                Level::Critical => Some(Severity::Critical),
            };
            match (rules.iter().find(|rule| rule.name == name).map(|rule| rule.kind), severity) {
                (None, _) => {
                    let fix = likely_fix(&name, rules.iter().map(|rule| rule.name.as_ref()));
                    Err(settings
                        .error_at(at, format!("unknown rule `{name}` (a rule of your own needs --rules); {fix}")))
                }
                (Some(Kind::Action), Some(_)) => Err(settings.error_at(
                    at,
                    format!("`{name}` is an action, which has no severity; write \"off\", or remove it"),
                )),
                (Some(Kind::Finding(from)), Some(to)) => Ok((name, Change::Grade { from, to })),
                (Some(_), None) => Ok((name, Change::Silence)),
            }
        };
        table.into_iter().map(check).collect::<Result<_, _>>().map(Self)
    }

    /// What a rule's records go out as, or `None` if it is silenced.
    pub fn in_force(&self, name: &str, kind: Kind) -> Option<Kind> {
        match (self.0.get(name), kind) {
            (Some(Change::Silence), _) => None,
            // What an engine has marked down as routine, such as a SIP challenge, does not become an alert.
            (Some(&Change::Grade { from, to }), Kind::Finding(own)) => {
                Some(Kind::Finding(if own < from { own.min(to) } else { to }))
            }
            _ => Some(kind),
        }
    }
}
