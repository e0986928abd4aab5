//! Numbers, times and untrusted text, as a reader wants them.

use std::time::Duration;

use crate::domain::Timestamp;
use crate::output::Escaped;
pub use crate::output::{grouped, sentences};

/// Longer than any sentence of ours. Only text from the wire reaches it.
const LONGEST_TEXT: usize = 4000;

/// With whatever would act on a terminal, or is not allowed in XML, shown as an escape.
pub fn safe(text: &str) -> String {
    if text.len() <= LONGEST_TEXT && text.bytes().all(|byte| (b' '..=b'~').contains(&byte)) {
        return text.into();
    }
    let kept = &text[..text.floor_char_boundary(LONGEST_TEXT)];
    let cut = if kept.len() < text.len() { "…" } else { "" };
    format!("{}{cut}", Escaped(kept)).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}

/// "1 message", "10,000 messages".
pub fn count(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(number), if number == 1 { "" } else { "s" })
}

/// "17 ms", "3.2 s", "5 min".
pub fn span(time: Duration) -> String {
    match time.as_secs_f64() {
        seconds @ ..1.0 => format!("{:.0} ms", seconds * 1000.0),
        seconds @ ..100.0 => format!("{seconds:.1} s"),
        seconds @ ..7200.0 => format!("{:.0} min", seconds / 60.0),
        seconds => format!("{:.0} h", seconds / 3600.0),
    }
}

/// "2026-01-01", in UTC.
pub fn day(time: Timestamp) -> String {
    time.to_string()[..10].into()
}

/// "09:00:01.111", in UTC.
pub fn clock(time: Timestamp) -> String {
    time.to_string()[11..23].into()
}
