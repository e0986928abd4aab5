//! Excerpts: one subscriber's original frames, in a file that Wireshark opens and that replays to the same findings.
//!
//! A `recorder` turns the analysis into events, a `selection` picks from those the frames that a subscriber needs,
//! and `excerpt` writes them. `extract` does that over files, and `keeper` for each alert over a `buffer`.

mod buffer;
mod event;
mod excerpt;
mod extract;
mod folder;
mod keeper;
mod needs;
mod recorder;
mod selection;
mod witness;

pub use extract::extract;
pub use keeper::{Options, observer};

use crate::config::UsageError;

/// Raw frames hold every identity in the clear.
pub fn refuse_pseudonyms(what: &str) -> UsageError {
    UsageError(format!("{what} writes raw frames, which cannot be pseudonymized; leave out one of the two"))
}
