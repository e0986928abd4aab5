//! JSON Lines with pseudonyms. It reads back what the plain format wrote, so no field can bypass it.

use std::io::{self, Write};

use super::Pseudonyms;
use crate::domain::{Imsi, Timestamp};
use crate::engine::Record;
use crate::message::Message;
use crate::output::json::{self, Json};
use crate::output::{Format, Summary};
use crate::session::Subscriber;

pub struct HiddenJson(pub Pseudonyms);

impl HiddenJson {
    fn hide(&self, out: &mut dyn Write, plain: impl FnOnce(&mut Vec<u8>) -> io::Result<()>) -> io::Result<()> {
        let mut line = Vec::new();
        plain(&mut line)?;
        json::write_line(out, self.0.json(serde_json::from_slice(&line)?))
    }
}

impl Format for HiddenJson {
    fn message(
        &mut self,
        out: &mut dyn Write,
        message: &Message,
        time: Timestamp,
        imsi: Option<Imsi>,
    ) -> io::Result<()> {
        self.hide(out, |line| Json.message(line, message, time, imsi))
    }

    fn subscriber(&mut self, out: &mut dyn Write, subscriber: &Subscriber) -> io::Result<()> {
        self.hide(out, |line| Json.subscriber(line, subscriber))
    }

    fn record(&mut self, out: &mut dyn Write, record: &Record) -> io::Result<()> {
        self.hide(out, |line| Json.record(line, record))
    }

    /// It holds only counts, and a large one could be taken for a number.
    fn summary(&mut self, out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
        Json.summary(out, summary)
    }
}
