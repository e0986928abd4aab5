//! Input that a correlator cannot use.

use std::mem::{Discriminant, discriminant};

use crate::domain::Host;
use crate::fleet::wire::Unreadable;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Trouble {
    #[error("cannot read a message from NATS: {0}")]
    Unreadable(#[from] Unreadable),
    #[error("part of what {0} published is no longer in the stream")]
    Expired(Host),
    #[error("the clock of {0} is more than a minute ahead; what it publishes is left out")]
    ClockAhead(Host),
    #[error("there are too many sidecars; what the newest publish is left out")]
    TooManySidecars,
}

/// Counts all, and warns once of each kind.
#[derive(Default)]
pub struct Troubles {
    pub count: u64,
    /// A newer format was met, so the results are short of something that is no mere damage.
    pub newer: Option<Trouble>,
    told: Vec<Discriminant<Trouble>>,
}

impl Troubles {
    pub fn note(&mut self, trouble: Trouble) {
        self.count += 1;
        let is_first = match trouble {
            Trouble::Unreadable(Unreadable::Newer(_)) => self.newer.replace(trouble).is_none(),
            _ if self.told.contains(&discriminant(&trouble)) => false,
            _ => {
                self.told.push(discriminant(&trouble));
                true
            }
        };
        if is_first {
            tracing::warn!("{trouble}");
        }
    }
}
