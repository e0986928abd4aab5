//! Records on standard output, as text or as JSON Lines.

mod escape;
mod json;
mod observer;
mod options;
pub mod pseudonym;
pub mod secret;
mod summary;
mod text;

pub use escape::Escaped;
pub use observer::{Observer, State};
pub use options::Options;
pub use pseudonym::Pseudonyms;
pub use summary::Summary;

use std::io::{self, BufWriter, Write};

use self::options::RecordType;
use crate::domain::{Imsi, Timestamp};
use crate::engine::{Kind, Record};
use crate::message::Message;
use crate::session::Subscriber;

/// One way of writing records. Each time is packet time.
trait Format {
    fn message(
        &mut self,
        out: &mut dyn Write,
        message: &Message,
        time: Timestamp,
        imsi: Option<Imsi>,
    ) -> io::Result<()>;
    fn subscriber(&mut self, out: &mut dyn Write, subscriber: &Subscriber) -> io::Result<()>;
    fn record(&mut self, out: &mut dyn Write, record: &Record) -> io::Result<()>;
    fn summary(&mut self, out: &mut dyn Write, summary: &Summary) -> io::Result<()>;

    /// Someone is waiting for output: the input is live, or a pipe that has gone quiet.
    fn handle_idle(&mut self, _out: &mut dyn Write, _now: Timestamp) -> io::Result<()> {
        Ok(())
    }

    /// No more findings or actions will come. Subscribers and the summary follow, if they are wanted.
    fn end_records(&mut self, _out: &mut dyn Write) -> io::Result<()> {
        Ok(())
    }
}

fn json_format(pseudonyms: &Pseudonyms) -> Box<dyn Format> {
    if pseudonyms.are_on() { Box::new(pseudonym::HiddenJson(pseudonyms.clone())) } else { Box::new(json::Json) }
}

pub struct Output {
    out: BufWriter<io::StdoutLock<'static>>,
    format: Box<dyn Format>,
    wanted: Vec<RecordType>,
    pseudonyms: Pseudonyms,
    /// The first write that failed. Nothing is written after it.
    error: Option<io::Error>,
}

impl Output {
    /// The default options write nothing.
    pub fn new(options: &Options, _live: bool) -> anyhow::Result<Self> {
        let pseudonyms = Pseudonyms::new(&options.privacy)?;
        pseudonyms.cover_the_log();
        let format = if options.json { json_format(&pseudonyms) } else { Box::new(text::Text::new(&pseudonyms)) };
        let out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
        Ok(Self { out, format, wanted: options.emit.clone(), pseudonyms, error: None })
    }

    pub fn pseudonyms(&self) -> &Pseudonyms {
        &self.pseudonyms
    }

    pub fn message(&mut self, message: &Message, time: Timestamp, imsi: Option<Imsi>) {
        self.write(RecordType::Message, |format, out| format.message(out, message, time, imsi));
    }

    pub fn subscriber(&mut self, subscriber: &Subscriber) {
        self.write(RecordType::Subscriber, |format, out| format.subscriber(out, subscriber));
    }

    pub fn record(&mut self, record: &Record) {
        let kind = if record.kind == Kind::Action { RecordType::Action } else { RecordType::Finding };
        self.write(kind, |format, out| format.record(out, record));
    }

    pub fn handle_idle(&mut self, now: Timestamp) {
        self.attempt(|format, out| format.handle_idle(out, now).and_then(|()| out.flush()));
    }

    pub fn end_records(&mut self) {
        self.attempt(|format, out| format.end_records(out));
    }

    pub fn is_closed(&self) -> bool {
        self.error.is_some()
    }

    /// A reader that has gone, as `head` does, is no error.
    pub fn finish(mut self, summary: &Summary) -> io::Result<()> {
        self.write(RecordType::Summary, |format, out| format.summary(out, summary));
        self.attempt(|_, out| out.flush());
        self.error.filter(|error| error.kind() != io::ErrorKind::BrokenPipe).map_or(Ok(()), Err)
    }

    fn write(&mut self, kind: RecordType, write: impl FnOnce(&mut dyn Format, &mut dyn Write) -> io::Result<()>) {
        if self.wanted.contains(&kind) {
            self.attempt(write);
        }
    }

    fn attempt(&mut self, write: impl FnOnce(&mut dyn Format, &mut dyn Write) -> io::Result<()>) {
        if self.error.is_none() {
            self.error = write(self.format.as_mut(), &mut self.out).err();
        }
    }
}
