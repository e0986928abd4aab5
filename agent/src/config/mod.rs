//! Configuration files: the built-in defaults, with the user's file laid over them key by key.

mod error;
mod source;
pub mod value;

pub use error::{ConfigError, UsageError, in_plain_terms, likely_fix};
pub use source::Source;

use serde::de::{DeserializeOwned, IntoDeserializer};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

/// The newest `version` that a file may declare. A file that declares none is of version 1.
const VERSION: i64 = 1;

/// The merged settings. Each part of the program takes its own table out, and `finish` rejects whatever is left.
pub struct Settings<'a> {
    source: &'a Source,
    user: DeTable<'a>,
    taken: Vec<&'static str>,
}

impl<'a> Settings<'a> {
    pub fn new(source: &'a Source) -> Result<Self, ConfigError> {
        let mut user = source.parse()?.into_inner();
        source.take_version(&mut user, VERSION)?;
        Ok(Self { source, user, taken: Vec::new() })
    }

    /// The table `name`: that of the built-in file `defaults`, with the user's keys in place of its own.
    pub fn take<T: DeserializeOwned>(&mut self, name: &'static str, defaults: &'static str) -> Result<T, ConfigError> {
        self.taken.push(name);
        let built_in = DeTable::parse(defaults).ok().and_then(|file| file.into_inner().remove(name));
        let mut table = built_in.unwrap_or_else(|| Spanned::new(0..0, DeValue::Table(DeTable::new())));
        if let Some(user) = self.user.remove(name) {
            overlay(&mut table, user);
        }
        self.source.read(table)
    }

    /// An error at a byte offset of the user's file.
    pub fn error_at(&self, offset: usize, message: String) -> ConfigError {
        self.source.error_at(offset, message)
    }

    /// Fails on a table or key that nothing took.
    pub fn finish(self) -> Result<(), ConfigError> {
        let Some((key, value)) = self.user.iter().min_by_key(|(key, _)| key.span().start) else {
            return Ok(());
        };
        let name = key.get_ref();
        let message = if value.get_ref().is_table() {
            format!("unknown table `{name}`; {}", likely_fix(name, self.taken.iter().copied()))
        } else {
            format!("`{name}` is outside any table; put it below one of [{}]", self.taken.join("], ["))
        };
        Err(self.source.error_at(key.span().start, message))
    }
}

/// Tables merge; any other value, a list too, replaces the default.
fn overlay<'a>(base: &mut Spanned<DeValue<'a>>, user: Spanned<DeValue<'a>>) {
    let span = user.span();
    let merged = match (base.get_mut(), user.into_inner()) {
        (DeValue::Table(base), DeValue::Table(user)) => {
            for (key, value) in user {
                match base.get_mut(key.get_ref().as_ref()) {
                    Some(default) => overlay(default, value),
                    None => drop(base.insert(key, value)),
                }
            }
            DeValue::Table(std::mem::take(base))
        }
        (_, value) => value,
    };
    *base = Spanned::new(span, merged);
}

impl Source {
    pub fn parse(&self) -> Result<Spanned<DeTable<'_>>, ConfigError> {
        DeTable::parse(self.text()).map_err(|error| self.explain(&error))
    }

    /// Takes the `version` key out of this file's top table, and refuses one after `newest`.
    pub fn take_version(&self, file: &mut DeTable<'_>, newest: i64) -> Result<(), ConfigError> {
        let Some(version) = file.remove("version") else { return Ok(()) };
        let at = version.span().start;
        match self.read::<i64>(version)? {
            version if (1..=newest).contains(&version) => Ok(()),
            version => {
                Err(self.error_at(at, format!("version {version} is unknown; this coretap reads version {newest}")))
            }
        }
    }

    /// Turns a part of this file into `T`.
    pub fn read<T: DeserializeOwned>(&self, value: Spanned<DeValue<'_>>) -> Result<T, ConfigError> {
        T::deserialize(value.into_deserializer()).map_err(|error| self.explain(&error))
    }
}
