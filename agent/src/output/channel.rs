//! A place that records go to, in one format.

use std::io::{self, Write};
use std::path::Path;

use anyhow::Context;

use super::text::Text;
use super::{Format, Options, Pseudonyms, json_format};
use crate::output::delivery::{Journal, LogFile, Meter, Outlet, Stream};

const JOURNAL: &str = "/run/systemd/journal/socket";

pub struct Channel {
    format: Box<dyn Format>,
    pub outlet: Outlet,
    /// For an error.
    pub name: String,
}

impl Channel {
    /// Standard output, unless the options name other places instead.
    pub fn open_all(options: &Options, live: bool, pseudonyms: &Pseudonyms) -> anyhow::Result<Vec<Self>> {
        let format = |text: Text| if options.json { json_format(pseudonyms) } else { Box::new(text) };
        let mut channels = Vec::new();
        if options.stdout || (options.output.is_none() && !options.journald) {
            let stream = Stream::of(io::stdout()).context("cannot write the output")?;
            let outlet = Outlet::new(stream, Meter::new("stdout"), live);
            channels.push(Self { format: format(Text::new(pseudonyms)), outlet, name: "the output".into() });
        }
        if let Some(path) = &options.output {
            let name = path.display().to_string();
            let file = LogFile::open(path).with_context(|| format!("cannot write {name}"))?;
            let outlet = Outlet::new(file, Meter::new("file"), live);
            channels.push(Self { format: format(Text::new(pseudonyms).without_colour()), outlet, name });
        }
        if options.journald {
            let path = options.journald_socket.as_deref().unwrap_or(Path::new(JOURNAL));
            let journal =
                Journal::open(path).with_context(|| format!("cannot reach journald at {}", path.display()))?;
            let outlet = Outlet::new(journal, Meter::new("journald"), live);
            channels.push(Self { format: json_format(pseudonyms), outlet, name: "to journald".into() });
        }
        Ok(channels)
    }

    /// Formats into memory, where writing cannot fail.
    pub fn write(&mut self, write: impl FnOnce(&mut dyn Format, &mut dyn Write) -> io::Result<()>) {
        let _ = write(self.format.as_mut(), &mut self.outlet.lines);
    }
}
