//! Text for people. Findings are grouped and folded, so they are written at the end, or when someone is waiting.

mod closing;
mod fold;
mod layout;
mod paragraph;
#[cfg(test)]
mod tests;

pub use layout::{grouped, sentences};

use std::io::{self, Write};
use std::time::Duration;

use self::fold::Folder;
use self::layout::Styles;
use super::summary::plural;
use super::{Escaped, Format, Pseudonyms, Summary};
use crate::decode::fields;
use crate::domain::{Imsi, Timestamp};
use crate::engine::Record;
use crate::message::Message;
use crate::session::{self, Subscriber};

/// Live, a chain is written once it has stopped growing for this long. A failure crosses a core much sooner.
const SETTLING: Duration = Duration::from_millis(250);
/// Live, the repeats of a paragraph are summed up this often.
const REPEATS_INTERVAL: Duration = Duration::from_secs(30);

pub struct Text {
    style: Styles,
    pseudonyms: Pseudonyms,
    folder: Folder,
    last_idle: Timestamp,
    last_look: Timestamp,
}

impl Text {
    pub fn new(pseudonyms: &Pseudonyms) -> Self {
        let never = Timestamp::default();
        Self {
            style: Styles::for_stdout(),
            pseudonyms: pseudonyms.clone(),
            folder: Folder::default(),
            last_idle: never,
            last_look: never,
        }
    }

    pub fn without_colour(self) -> Self {
        Self { style: Styles::default(), ..self }
    }

    fn who(&self, imsi: Option<Imsi>, other_name: Option<String>) -> String {
        match (imsi, other_name) {
            (Some(imsi), _) => format!("IMSI {}", self.pseudonyms.identity(imsi)),
            (None, Some(name)) => format!("{} (IMSI unknown)", Escaped(self.pseudonyms.other_name(&name))),
            (None, None) => "IMSI unknown".into(),
        }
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
        let ends = format!("{} > {}", origin.src, origin.dst);
        let ends = self.pseudonyms.text(&ends);
        write!(out, "{time}  #{}  {ends}  {} {}", origin.frame, message.protocol, message.name)?;
        if let Some(imsi) = imsi {
            write!(out, "  IMSI {}", self.pseudonyms.identity(imsi))?;
        }
        for field in fields::of(message.protocol) {
            if let Some(value) = (field.get)(message) {
                write!(out, " {}={}", field.name, Escaped(self.pseudonyms.field(field.name, value)))?;
            }
        }
        writeln!(out)
    }

    fn subscriber(&mut self, out: &mut dyn Write, subscriber: &Subscriber) -> io::Result<()> {
        write!(
            out,
            "{}: {}",
            self.who(subscriber.imsi, subscriber.other_name()),
            plural(subscriber.messages, "message")
        )?;
        let fields = self.pseudonyms.json(session::fields(subscriber));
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
        let is_named = record.imsi.is_some() || record.known_as.is_some();
        let who = is_named.then(|| self.who(record.imsi, record.known_as.clone()));
        self.folder.add(&self.pseudonyms.record(record), who);
        self.folder.take_pushed_out().iter().try_for_each(|paragraph| paragraph::write(out, paragraph, self.style))
    }

    fn handle_idle(&mut self, out: &mut dyn Write, now: Timestamp) -> io::Result<()> {
        // Where the clock stands still, as that of a quiet pipe does, nothing may be left to wait for it.
        let stands_still = std::mem::replace(&mut self.last_idle, now) == now;
        let looked_lately = now >= self.last_look && now.since(self.last_look) < SETTLING;
        if looked_lately && !stands_still && !self.folder.has_news() {
            return Ok(());
        }
        self.last_look = now;
        self.folder.close_chains(if stands_still { Timestamp(u64::MAX) } else { now - SETTLING });
        let due = self.folder.take_due(now, REPEATS_INTERVAL);
        due.iter().try_for_each(|paragraph| paragraph::write(out, paragraph, self.style))
    }

    fn end_records(&mut self, out: &mut dyn Write) -> io::Result<()> {
        self.folder.close_chains(Timestamp(u64::MAX));
        let all = self.folder.take_due(Timestamp(u64::MAX), Duration::ZERO);
        let (routine, notable): (Vec<_>, Vec<_>) =
            all.into_iter().partition(|paragraph| paragraph.first().is_routine());
        notable.iter().try_for_each(|paragraph| paragraph::write(out, paragraph, self.style))?;
        paragraph::write_routine(out, routine, self.style)
    }

    fn summary(&mut self, out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
        closing::write(out, summary, self.style)
    }
}
