//! The names of messages and tables, which are constants in a sidecar and must be so again in a correlator.

use foldhash::{HashMap, HashSet};

/// The names that one round uses.
#[derive(Default)]
pub struct Dictionary {
    names: Vec<String>,
    /// By where the constant lies, which is quicker to hash than what it says.
    places: HashMap<(usize, usize), u16>,
}

impl Dictionary {
    pub fn place(&mut self, name: &'static str) -> u16 {
        *self.places.entry((name.as_ptr().addr(), name.len())).or_insert_with(|| {
            self.names.push(name.to_owned());
            (self.names.len() - 1) as u16
        })
    }

    pub fn take(&mut self) -> Vec<String> {
        self.places.clear();
        std::mem::take(&mut self.names)
    }
}

/// Every name that has been read. They are never freed, so their number and length are capped.
#[derive(Default)]
pub struct Names(HashSet<&'static str>);

impl Names {
    /// Several times what all the decoders have.
    pub const MOST: usize = 8192;
    const LONGEST: usize = 96;
    const UNKNOWN: &'static str = "Unknown Message";

    /// Output trusts these names as it does its own, so they are held to what a standard would write.
    pub fn constant(&mut self, name: &str) -> &'static str {
        if let Some(known) = self.0.get(name) {
            return known;
        }
        let is_plain = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b" -_/.,()'+".contains(&byte));
        if !is_plain || name.len() > Self::LONGEST || self.0.len() >= Self::MOST {
            return Self::UNKNOWN;
        }
        let name = &*name.to_owned().leak();
        self.0.insert(name);
        name
    }
}
