//! Records as text or as JSON Lines, and which of them go where.

mod channel;
pub mod delivery;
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
pub use text::{grouped, sentences};

use std::io::{self, Write};
use std::sync::Arc;

use anyhow::Context;

use self::channel::Channel;
use self::delivery::webhook::Webhook;
use self::delivery::{Meter, Outlet, log};
use self::options::RecordType;
use crate::domain::{Imsi, Timestamp};
use crate::engine::{Kind, Record, Severity};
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

/// A record as one JSON value, with no line break.
fn to_json(pseudonyms: &Pseudonyms, write: impl FnOnce(&mut dyn Format, &mut dyn Write) -> io::Result<()>) -> String {
    let mut line = Vec::new();
    // Writing to memory cannot fail.
    let _ = write(json_format(pseudonyms).as_mut(), &mut line);
    String::from_utf8_lossy(line.trim_ascii_end()).into_owned()
}

pub fn record_json(record: &Record, pseudonyms: &Pseudonyms) -> String {
    to_json(pseudonyms, |format, out| format.record(out, record))
}

pub fn subscriber_json(subscriber: &Subscriber, pseudonyms: &Pseudonyms) -> String {
    to_json(pseudonyms, |format, out| format.subscriber(out, subscriber))
}

pub struct Output {
    channels: Vec<Channel>,
    wanted: Vec<RecordType>,
    /// It takes actions and alerts, whatever is wanted of the others.
    webhook: Option<Webhook>,
    pseudonyms: Pseudonyms,
    live: bool,
    log: Option<log::Detached>,
}

impl Output {
    /// The default options write nothing. If `live`, a slow sink loses records; otherwise it holds up the input.
    pub fn new(options: &Options, live: bool) -> anyhow::Result<Self> {
        let pseudonyms = Pseudonyms::new(&options.privacy)?;
        pseudonyms.cover_the_log();
        let hide = pseudonyms.are_on().then(|| pseudonyms.clone());
        let hide = hide.map(|pseudonyms| Box::new(move |record| pseudonyms.json(record)) as _);
        let webhook = Webhook::open(&options.webhook, live, hide)?;
        let mut channels = Channel::open_all(options, live, &pseudonyms)?;
        if let Some(webhook) = &webhook {
            // Then whatever anyone has seen is in the spool, and a kill cannot keep it from the webhook.
            channels.iter_mut().for_each(|channel| channel.outlet.follow(&webhook.outlet));
        }
        Ok(Self { channels, wanted: options.emit.clone(), webhook, pseudonyms, live, log: None })
    }

    pub fn pseudonyms(&self) -> &Pseudonyms {
        &self.pseudonyms
    }

    pub fn meters(&self) -> Vec<Arc<Meter>> {
        self.outlets().map(|outlet| outlet.meter().clone()).collect()
    }

    #[inline]
    pub fn message(&mut self, message: &Message, time: Timestamp, imsi: Option<Imsi>) {
        self.write(RecordType::Message, |format, out| format.message(out, message, time, imsi));
    }

    pub fn subscriber(&mut self, subscriber: &Subscriber) {
        self.write(RecordType::Subscriber, |format, out| format.subscriber(out, subscriber));
    }

    pub fn record(&mut self, record: &Record) {
        if let Some(webhook) = self.webhook.as_mut().filter(|_| record.kind != Kind::Finding(Severity::Info)) {
            webhook.send(&record_json(record, &self.pseudonyms));
        }
        let kind = if record.kind == Kind::Action { RecordType::Action } else { RecordType::Finding };
        self.write(kind, |format, out| format.record(out, record));
    }

    pub fn handle_idle(&mut self, now: Timestamp) {
        if self.live {
            self.log.get_or_insert_with(log::detach);
        }
        self.webhook.iter_mut().for_each(Webhook::start);
        for channel in &mut self.channels {
            channel.write(|format, out| format.handle_idle(out, now));
            channel.outlet.flush();
        }
    }

    pub fn end_records(&mut self) {
        for channel in &mut self.channels {
            channel.outlet.end_capture();
            channel.write(|format, out| format.end_records(out));
        }
    }

    /// Nobody is left to take records.
    pub fn is_closed(&self) -> bool {
        self.webhook.is_none() && self.channels.iter().all(|channel| channel.outlet.is_closed())
    }

    /// Waits for the sinks, and writes the summary with what they lost.
    pub fn finish(mut self, summary: &mut Summary) -> anyhow::Result<()> {
        self.channels.iter_mut().for_each(|channel| channel.outlet.settle());
        self.webhook.iter_mut().for_each(Webhook::settle);
        summary.undelivered = self.outlets().map(|outlet| (outlet.meter().sink, outlet.lost())).collect();
        summary.undelivered.retain(|_, lost| *lost > 0);
        self.write(RecordType::Summary, |format, out| format.summary(out, summary));
        let finish = |it: &mut Channel| it.outlet.finish().with_context(|| format!("cannot write {}", it.name));
        let finished: Vec<_> = self.channels.iter_mut().map(finish).chain(self.webhook.map(Webhook::finish)).collect();
        finished.into_iter().collect()
    }

    fn outlets(&self) -> impl Iterator<Item = &Outlet> {
        let channels = self.channels.iter().map(|channel| &channel.outlet);
        channels.chain(self.webhook.iter().map(|webhook| &webhook.outlet))
    }

    fn write(&mut self, kind: RecordType, write: impl Fn(&mut dyn Format, &mut dyn Write) -> io::Result<()>) {
        if self.wanted.contains(&kind) {
            for channel in &mut self.channels {
                channel.write(&write);
                channel.outlet.count();
            }
        }
    }
}
