//! Ladders for the terminal and for tickets, and the list of subscribers.

mod lanes;
pub mod list;
pub mod mermaid;
mod screen;
pub mod svg;
pub mod terminal;
mod wrap;

pub use screen::Screen;
