//! The hosts of a fleet, by which evidence says where it was seen.

use std::fmt;
use std::sync::{PoisonError, RwLock};

/// Names only ever join, so that a frame number of any age can stand for its host in 16 bits.
static NAMES: RwLock<Vec<(&'static str, u8)>> = RwLock::new(Vec::new());

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Host(pub(super) u16);

impl Host {
    const LONGEST: usize = 64;
    /// Stands for every host past the 65,534th.
    const OTHER: Self = Self(u16::MAX);

    pub fn is_valid(name: &str) -> bool {
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte);
        (1..=Self::LONGEST).contains(&name.len()) && name.bytes().all(is_plain)
    }

    /// Sidecars that go by one name at one time count their frames apart, and so each has an `instance` of it.
    pub fn named(name: &str, instance: u8) -> Option<Self> {
        if !Self::is_valid(name) {
            return None;
        }
        let mut names = NAMES.write().unwrap_or_else(PoisonError::into_inner);
        let place = names.iter().position(|known| *known == (name, instance)).unwrap_or(names.len());
        let host = u16::try_from(place + 1).map_or(Self::OTHER, Self);
        if place == names.len() && host != Self::OTHER {
            names.push((name.to_owned().leak(), instance));
        }
        Some(host)
    }

    pub fn name(self) -> &'static str {
        let names = NAMES.read().unwrap_or_else(PoisonError::into_inner);
        names.get(usize::from(self.0).wrapping_sub(1)).map_or("other", |&(name, _)| name)
    }
}

impl fmt::Display for Host {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
