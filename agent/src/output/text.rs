//! Text for people.

use std::io::{self, IsTerminal, Write};

use clap::builder::styling::{AnsiColor, Style};

use super::summary::plural;
use super::{Escaped, Format, Summary};
use crate::decode::fields;
use crate::domain::{Imsi, Timestamp};
use crate::engine::{Kind, Record, Severity};
use crate::message::Message;
use crate::session::{self, Subscriber};

pub struct Text {
    colour: bool,
}

impl Text {
    pub fn new() -> Self {
        Self { colour: io::stdout().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty()) }
    }

    fn label(&self, kind: Kind) -> String {
        let (word, colour) = match kind {
            Kind::Action => ("ACTION", AnsiColor::Cyan),
            Kind::Finding(Severity::Info) => ("info", AnsiColor::Green),
            Kind::Finding(Severity::Warning) => ("WARNING", AnsiColor::Yellow),
            Kind::Finding(Severity::Critical) => ("CRITICAL", AnsiColor::Red),
        };
        let style = if self.colour { colour.on_default().bold() } else { Style::new() };
        format!("{style}{word:<8}{style:#}")
    }
}

impl Format for Text {
    fn message(
        &mut self,
        out: &mut dyn Write,
        message: &Message,
        time: Timestamp,
        imsi: Option<Imsi>,
    ) -> io::Result<()> {
        let origin = &message.origin;
        write!(
            out,
            "{time}  #{}  {} > {}  {} {}",
            origin.frame, origin.src, origin.dst, message.protocol, message.name
        )?;
        if let Some(imsi) = imsi {
            write!(out, "  IMSI {imsi}")?;
        }
        for field in fields::of(message.protocol) {
            if let Some(value) = (field.get)(message) {
                write!(out, " {}={}", field.name, Escaped(value))?;
            }
        }
        writeln!(out)
    }

    fn subscriber(&mut self, out: &mut dyn Write, subscriber: &Subscriber) -> io::Result<()> {
        write!(out, "{}: {}", who(subscriber.imsi, subscriber.other_name()), plural(subscriber.messages, "message"))?;
        let fields = session::fields(subscriber);
        for (name, value) in
            fields.as_object().into_iter().flatten().filter(|(name, _)| !matches!(name.as_str(), "imsi" | "messages"))
        {
            if !value.is_null() && value.as_array().is_none_or(|items| !items.is_empty()) {
                write!(out, "\n    {name}: {}", Escaped(value))?;
            }
        }
        writeln!(out, "\n")
    }

    fn record(&mut self, out: &mut dyn Write, record: &Record) -> io::Result<()> {
        let who = if record.subscriber.is_some() { who(record.imsi, record.known_as.clone()) } else { String::new() };
        let heading = format!("{}  {} {}  {who}", record.time, self.label(record.kind), Escaped(&record.name));
        writeln!(out, "{}\n    {}", heading.trim_end(), Escaped(&record.text))?;
        writeln!(out, "    {} {}\n", if record.frames.len() == 1 { "Frame" } else { "Frames" }, list(&record.frames))
    }

    fn summary(&mut self, out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
        writeln!(out, "Summary")?;
        let mut row = |name: &str, value: String| writeln!(out, "  {name:<12} {value}");
        row("Frames", format!("{} ({} repeated, {} dropped)", summary.frames, summary.duplicates, summary.dropped))?;
        if let Some(kernel) = summary.kernel {
            row("Kernel", format!("{} seen, {} matched, {} dropped", kernel.seen, kernel.matched, kernel.dropped))?;
        }
        row("Messages", breakdown(summary.messages()))?;
        let mut subscribers = summary.subscribers.to_string();
        if summary.unidentified > 0 {
            subscribers += &format!(", and {} whose IMSI never showed", summary.unidentified);
        }
        if summary.ue_messages > 0 {
            subscribers += &format!(" ({} of {} UE messages tied to an IMSI)", summary.attributed, summary.ue_messages);
        }
        row("Subscribers", subscribers)?;
        row("Findings", breakdown(summary.findings.iter().rev().map(|(severity, &count)| (severity, count))))?;
        row("Actions", summary.actions.to_string())?;

        let blind_spots = summary.blind_spots();
        if !blind_spots.is_empty() {
            writeln!(out, "\nWhat the capture could not show")?;
        }
        blind_spots.iter().try_for_each(|line| writeln!(out, "  {line}"))
    }
}

fn who(imsi: Option<Imsi>, other_name: Option<String>) -> String {
    match (imsi, other_name) {
        (Some(imsi), _) => format!("IMSI {imsi}"),
        (None, Some(name)) => format!("{} (IMSI unknown)", Escaped(name)),
        (None, None) => "IMSI unknown".into(),
    }
}

fn list(items: impl IntoIterator<Item = impl ToString>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

/// "5 (3 S1AP, 2 SIP)".
fn breakdown(parts: impl Iterator<Item = (impl std::fmt::Display, u64)>) -> String {
    let (names, counts): (Vec<_>, Vec<_>) = parts.map(|(name, count)| (format!("{count} {name}"), count)).unzip();
    if names.is_empty() { "0".into() } else { format!("{} ({})", counts.iter().sum::<u64>(), list(names)) }
}
