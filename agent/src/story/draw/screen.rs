//! The width and the colours of standard output.

use std::io::{self, IsTerminal};

use clap::builder::styling::{AnsiColor, Style};

use crate::engine::{Kind, Severity};

/// Pastes into a ticket.
const DEFAULT_WIDTH: usize = 120;
/// Below this not even a word fits beside the time.
const LEAST_WIDTH: usize = 20;

pub const PLAIN: Style = Style::new();
pub const BOLD: Style = Style::new().bold();
pub const DIM: Style = Style::new().dimmed();
pub const FAILED: Style = AnsiColor::Red.on_default().bold();

#[derive(Clone, Copy)]
pub struct Screen {
    pub(super) width: usize,
    /// False for a pipe or a file, in which a message keeps to one line, for grep.
    pub(super) is_bounded: bool,
    colour: bool,
}

impl Screen {
    pub fn of_stdout() -> Self {
        let setting = |name| std::env::var(name).ok().filter(|value| !value.is_empty());
        let columns = setting("COLUMNS").and_then(|value| value.trim().parse().ok()).filter(|&width| width > 0);
        let width = columns.or_else(|| terminal_size::terminal_size_of(io::stdout()).map(|(width, _)| width.0.into()));
        let is_able = io::stdout().is_terminal() && setting("TERM").is_none_or(|term| term != "dumb");
        let is_forced = setting("CLICOLOR_FORCE").is_some_and(|value| value != "0");
        Self {
            width: width.unwrap_or(DEFAULT_WIDTH).max(LEAST_WIDTH),
            is_bounded: width.is_some(),
            colour: (is_able || is_forced) && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty()),
        }
    }

    pub(super) fn paint(self, style: Style, text: &str) -> String {
        if self.colour && !text.is_empty() { format!("{style}{text}{style:#}") } else { text.into() }
    }
}

/// As in the output of `replay`.
pub fn style_of(kind: Kind) -> Style {
    let colour = match kind {
        Kind::Action => AnsiColor::Cyan,
        Kind::Finding(Severity::Info) => AnsiColor::Green,
        Kind::Finding(Severity::Warning) => AnsiColor::Yellow,
        Kind::Finding(Severity::Critical) => AnsiColor::Red,
    };
    colour.on_default().bold()
}
