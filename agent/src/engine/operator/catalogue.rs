//! The names that messages have, so that a misspelt one is an error and not a rule that never fires.

use std::collections::BTreeSet;
use std::sync::OnceLock;

use crate::decode::message_names;
use crate::domain::Protocol;

/// The protocols that have a message of this name, each with its own spelling. Case, spaces and hyphens do not count.
pub fn find(name: &str, protocols: &[Protocol]) -> Result<Vec<(Protocol, &'static str)>, String> {
    let wanted = letters(name);
    let found: Vec<_> = all(protocols).filter(|(_, known)| letters(known) == wanted).collect();
    if !found.is_empty() {
        return Ok(found);
    }
    if let Some((protocol, _)) = all(&Protocol::ALL).find(|(_, known)| letters(known) == wanted) {
        return Err(format!(
            "`{name}` is a message of another protocol; did you mean protocol = \"{}\"?",
            protocol.key()
        ));
    }
    if let Ok(code) = name.trim().parse::<u32>() {
        return Err(format!("unknown message `{name}`; write a code without quotes: {code}"));
    }
    let likeness = |known: &str| strsim::normalized_damerau_levenshtein(&wanted, &letters(known));
    let nearest = all(protocols).map(|(_, known)| known).max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    Err(format!("unknown message `{name}`; did you mean `{}`?", nearest.unwrap_or_default()))
}

fn letters(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).map(|c| c.to_ascii_lowercase()).collect()
}

fn all(protocols: &[Protocol]) -> impl Iterator<Item = (Protocol, &'static str)> {
    static NAMES: [OnceLock<BTreeSet<&str>>; Protocol::ALL.len()] = [const { OnceLock::new() }; _];
    protocols.iter().flat_map(|&protocol| {
        NAMES[protocol as usize].get_or_init(|| message_names(protocol)).iter().map(move |&name| (protocol, name))
    })
}
