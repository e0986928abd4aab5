//! A subscriber's story, as a ladder or a page.
//!
//! The `Collector` follows the pipeline and hands over `Stories`. A `Ladder` lays some of them out, and `draw` and
//! `page` show it.

mod budget;
mod collect;
mod columns;
pub mod draw;
mod label;
mod ladder;
mod names;
mod note;
pub mod page;
mod roles;
mod selector;
mod stories;
mod subject;
#[cfg(test)]
mod tests;
mod timeline;
mod words;

pub use budget::Budget;
pub use collect::Collector;
pub use ladder::{Excerpt, Ladder};
pub use names::NodeNames;
pub use selector::Selector;
pub use stories::Stories;

/// All that there is to tell once input has ended.
pub struct Ending<'a> {
    pub stories: &'a Stories,
    pub summary: &'a crate::output::Summary,
    pub names: &'a NodeNames,
    /// An input failed halfway.
    pub is_damaged: bool,
}
