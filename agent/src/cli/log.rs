//! Messages on standard error, one line each.

use std::fmt;

use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::prelude::*;
use tracing_subscriber::registry::LookupSpan;

use crate::output::{Escaped, delivery, pseudonym};

/// `CORETAP_LOG` may name another level than `info`.
pub fn start() {
    let level = std::env::var("CORETAP_LOG").ok().and_then(|level| level.parse().ok()).unwrap_or(Level::INFO);
    let log = tracing_subscriber::fmt().with_max_level(level).with_writer(|| delivery::log::Writer);
    // The webhook's client traces its requests, with their credentials. That of NATS repeats what we say better.
    let discreet = Targets::new()
        .with_default(level)
        .with_target("ureq", LevelFilter::OFF)
        .with_target("async_nats", LevelFilter::OFF);
    log.log_internal_errors(false).event_format(Line).finish().with(discreet).init();
}

struct Line;

impl<S, N> FormatEvent<S, N> for Line
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(&self, context: &FmtContext<'_, S, N>, mut out: Writer<'_>, event: &Event<'_>) -> fmt::Result {
        let mut text = String::new();
        context.format_fields(Writer::new(&mut text), event)?;
        let level = match *event.metadata().level() {
            Level::ERROR => "error: ",
            Level::WARN => "warning: ",
            _ => "",
        };
        writeln!(out, "coretap: {level}{}", Escaped(pseudonym::in_log(&text)))
    }
}
