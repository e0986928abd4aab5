//! Finds the rule files and reads them.

use std::path::{Path, PathBuf};
use std::{fs, io};

use super::compile::{self, OwnRule};
use super::{Tracker, spec};
use crate::config::{ConfigError, Source};
use crate::engine::Rule;

#[derive(Clone, Debug, Default, clap::Args)]
pub struct RuleFiles {
    /// Directory of TOML files with your own rules, or one such file; may be repeated
    #[arg(long = "rules", value_name = "DIR")]
    rule_paths: Vec<PathBuf>,
}

impl RuleFiles {
    pub fn paths(&self) -> &[PathBuf] {
        &self.rule_paths
    }

    pub(in crate::engine) fn load(&self, built_in: &[&Rule]) -> Result<Tracker, ConfigError> {
        let mut rules = Vec::new();
        for path in &self.rule_paths {
            let unreadable =
                |error| ConfigError::new(&path.display().to_string(), None, format!("cannot read it: {error}"));
            for file in files(path).map_err(unreadable)? {
                read(&Source::open(&file)?, built_in, &mut rules)?;
            }
        }
        Ok(Tracker::new(rules))
    }
}

/// In order of name. Hidden files are editors' locks and the like.
fn files(path: &Path) -> io::Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let mut files = fs::read_dir(path)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    files.retain(|file| {
        file.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
            && !file.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
    });
    files.sort();
    Ok(files)
}

/// Appends the rules of one file.
pub fn read(source: &Source, built_in: &[&Rule], rules: &mut Vec<OwnRule>) -> Result<(), ConfigError> {
    for spec in spec::read(source)? {
        let (name, at) = (spec.name.get_ref(), spec.name.span().start);
        if let Some(complaint) = name_complaint(name, built_in, rules) {
            return Err(source.error_at(at, complaint));
        }
        rules.push(compile::rule(spec, source)?);
    }
    Ok(())
}

/// An engine's whole group is closed, so that no later release can collide with an operator's rule.
fn name_complaint(name: &str, built_in: &[&Rule], earlier: &[OwnRule]) -> Option<String> {
    let is_word = |word: &str| !word.is_empty() && word.bytes().all(|c| matches!(c, b'a'..=b'z' | b'0'..=b'9' | b'-'));
    let Some((group, own)) = name.split_once('/').filter(|&(group, own)| is_word(group) && is_word(own)) else {
        return Some(format!(
            "{name:?} is not a rule's name; write a group and a name in lower case, such as \"local/attach-storm\""
        ));
    };
    if built_in.iter().any(|rule| rule.name.split('/').next() == Some(group)) {
        return Some(format!("names that begin with `{group}/` are built in; write \"local/{own}\""));
    }
    let twin = earlier.iter().find(|rule| rule.rule.name == name)?;
    Some(format!("`{name}` is already a rule, at {}; rename one of them", twin.origin))
}
