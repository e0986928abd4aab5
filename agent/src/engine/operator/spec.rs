//! A rule file as it is written. This is a stored format.

use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;

use serde::de::{self, IntoDeserializer, Visitor};
use serde::{Deserialize, Deserializer};
use toml::Spanned;
use toml::de::DeValue;

use crate::config::value::Window;
use crate::config::{ConfigError, Source};
use crate::engine::Severity;

/// The newest `version` that a rule file may declare. A file that declares none is of version 1.
const VERSION: i64 = 1;

pub fn read(source: &Source) -> Result<Vec<Spec>, ConfigError> {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct File {
        #[serde(default)]
        rule: Vec<Spec>,
    }

    let mut file = source.parse()?.into_inner();
    source.take_version(&mut file, VERSION)?;
    if let Some((key, _)) = file.iter().find(|(key, value)| key.get_ref() != "rule" && value.get_ref().is_table()) {
        let complaint =
            format!("a rule file has no table `{key}`; begin a rule with [[rule]], and give policy to --config");
        return Err(source.error_at(key.span().start, complaint));
    }
    if let Some(rule) = file.get("rule").filter(|rule| rule.get_ref().is_table()) {
        return Err(source.error_at(rule.span().start, "begin each rule with [[rule]], in double brackets".into()));
    }
    source.read::<File>(Spanned::new(0..0, DeValue::Table(file))).map(|file| file.rule)
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Spec {
    pub name: Spanned<String>,
    pub about: Option<String>,
    #[serde(default, rename = "type")]
    pub kind: RecordType,
    pub severity: Option<Spanned<Severity>>,
    pub protocol: Spanned<OneOrMore<String>>,
    pub message: Option<Spanned<OneOrMore<MessageType>>>,
    pub when: Option<Spanned<String>>,
    pub not_followed_by: Option<NotFollowedBy>,
    pub more_than: Option<MoreThan>,
    pub text: Spanned<String>,
    #[serde(default)]
    pub fields: BTreeMap<Spanned<String>, Spanned<String>>,
}

impl Spec {
    /// Whether it is the same rule and looks for the same thing, wherever it stands and however it is worded.
    pub fn watches_as(&self, other: &Self) -> bool {
        (&self.name, &self.protocol, &self.message, &self.when)
            == (&other.name, &other.protocol, &other.message, &other.when)
            && (&self.not_followed_by, &self.more_than) == (&other.not_followed_by, &other.more_than)
    }
}

#[derive(Debug, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum RecordType {
    #[default]
    Finding,
    Action,
}

#[derive(Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NotFollowedBy {
    pub protocol: Option<Spanned<OneOrMore<String>>>,
    pub message: Option<Spanned<OneOrMore<MessageType>>>,
    pub when: Option<Spanned<String>>,
    pub within: Window,
}

#[derive(Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct MoreThan {
    pub count: Spanned<usize>,
    pub within: Window,
    #[serde(default)]
    pub per: Per,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Per {
    #[default]
    Subscriber,
    Network,
}

#[derive(Debug, PartialEq, Deserialize)]
#[serde(untagged, expecting = "expected a message's name in quotes, or its code")]
pub enum MessageType {
    Code(u32),
    Name(String),
}

/// A list, or one value without the brackets.
#[derive(Debug, PartialEq)]
pub struct OneOrMore<T>(pub Vec<T>);

impl<'de, T: Deserialize<'de>> Deserialize<'de> for OneOrMore<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Items(PhantomData)).map(Self)
    }
}

struct Items<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for Items<T> {
    type Value = Vec<T>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a name in quotes, or a list of them")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Vec<T>, E> {
        T::deserialize(text.into_deserializer()).map(|item| vec![item])
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<Vec<T>, E> {
        T::deserialize(number.into_deserializer()).map(|item| vec![item])
    }

    fn visit_seq<A: de::SeqAccess<'de>>(self, items: A) -> Result<Vec<T>, A::Error> {
        let items = Vec::deserialize(de::value::SeqAccessDeserializer::new(items))?;
        if items.is_empty() {
            Err(de::Error::custom("an empty list matches nothing; name at least one"))
        } else {
            Ok(items)
        }
    }
}
