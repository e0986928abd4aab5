//! Colour, wrapping and numbers.

use std::io::{self, IsTerminal, Write};
use std::time::Duration;

use clap::builder::styling::{AnsiColor, Style};

use crate::output::Escaped;

/// A terminal wraps as it likes. Lines are kept to a width that reads well, and pastes into a ticket.
const WIDTH: usize = 116;

#[derive(Clone, Copy, Default)]
pub struct Styles {
    colour: bool,
}

impl Styles {
    pub fn for_stdout() -> Self {
        Self { colour: io::stdout().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty()) }
    }

    pub fn coloured(self, colour: AnsiColor, text: &str) -> String {
        self.apply(colour.on_default().bold(), text)
    }

    pub fn bold(self, text: &str) -> String {
        self.apply(Style::new().bold(), text)
    }

    pub fn dim(self, text: &str) -> String {
        self.apply(Style::new().dimmed(), text)
    }

    fn apply(self, style: Style, text: &str) -> String {
        if self.colour { format!("{style}{text}{style:#}") } else { text.into() }
    }
}

/// Writes untrusted text after `lead`, with further lines indented by `hang`.
pub fn wrap(out: &mut dyn Write, lead: &str, hang: usize, text: &str) -> io::Result<()> {
    let mut line = lead.to_owned();
    for (place, word) in Escaped(text).to_string().split(' ').enumerate() {
        if place > 0 && line.chars().count() + 1 + word.chars().count() > WIDTH {
            writeln!(out, "{line}")?;
            line = " ".repeat(hang);
        } else if place > 0 {
            line.push(' ');
        }
        line += word;
    }
    writeln!(out, "{line}")
}

/// Splits after each full stop that a capital follows.
pub fn sentences(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let begins = |&(place, _): &(usize, &str)| text[place + 2..].starts_with(char::is_uppercase);
        let end = text.match_indices(". ").find(begins).map_or(text.len(), |(place, _)| place + 1);
        let sentence;
        (sentence, text) = (&text[..end], text[end..].trim_start());
        (!sentence.is_empty()).then_some(sentence)
    })
}

pub fn list(items: impl IntoIterator<Item = impl ToString>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

/// "10,000".
pub fn grouped(number: u64) -> String {
    if number < 1000 { number.to_string() } else { format!("{},{:03}", grouped(number / 1000), number % 1000) }
}

/// "0.42 ms", "17 ms", "3.2 s".
pub fn duration(time: Duration) -> String {
    match time.as_secs_f64() * 1000.0 {
        ms @ ..1.0 => format!("{ms:.2} ms"),
        ms @ ..10.0 => format!("{ms:.1} ms"),
        ms @ ..1000.0 => format!("{ms:.0} ms"),
        ms @ ..100_000.0 => format!("{:.1} s", ms / 1000.0),
        ms @ ..7_200_000.0 => format!("{:.0} min", ms / 60_000.0),
        ms => format!("{:.0} h", ms / 3_600_000.0),
    }
}
