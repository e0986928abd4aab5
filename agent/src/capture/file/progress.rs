//! The progress bar of a long replay.

use std::cell::Cell;
use std::io::{self, IsTerminal, Read};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

use super::input::{Input, Source};

/// A replay that ends sooner shows no bar.
const PATIENCE: Duration = Duration::from_secs(1);
const OUTPUT_INTERVAL: Duration = Duration::from_millis(100);
const TEMPLATE: &str = "{wide_bar} {bytes} of {total_bytes}, {eta} left";

/// Counts the bytes read from disk, so that compressed files are measured by a size that is known.
pub struct Progress {
    bar: Option<ProgressBar>,
    made_way: Cell<Duration>,
}

impl Progress {
    pub fn hidden() -> Self {
        Self { bar: None, made_way: Cell::default() }
    }

    /// Hidden unless standard error is a terminal and every input has a size.
    pub fn of(inputs: &[Input]) -> Self {
        let size = |input: &Input| if let Input::File { size, .. } = input { Some(*size) } else { None };
        let total = inputs.iter().map(size).sum::<Option<u64>>().filter(|_| io::stderr().is_terminal());
        let bar = total.map(|total| {
            ProgressBar::with_draw_target(Some(total), ProgressDrawTarget::hidden())
                .with_style(ProgressStyle::with_template(TEMPLATE).unwrap_or_else(|_| ProgressStyle::default_bar()))
                .with_finish(ProgressFinish::AndClear)
        });
        Self { bar, ..Self::hidden() }
    }

    pub fn watch(&self, source: Source) -> Source {
        match &self.bar {
            Some(bar) => Box::new(Watched { source, bar: bar.clone() }),
            None => source,
        }
    }

    /// Now and then runs `flush` with the bar out of the way, so that output on the same terminal lands above it.
    pub fn make_way(&self, flush: impl FnOnce()) {
        if let Some(bar) = &self.bar
            && bar.elapsed() > self.made_way.get() + OUTPUT_INTERVAL
        {
            self.made_way.set(bar.elapsed());
            bar.suspend(flush);
        }
    }

    /// Runs `write` with the bar out of the way.
    pub fn suspend(&self, write: impl FnOnce()) {
        match &self.bar {
            Some(bar) => bar.suspend(write),
            None => write(),
        }
    }
}

struct Watched {
    source: Source,
    bar: ProgressBar,
}

impl Read for Watched {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.source.read(buffer)?;
        if self.bar.is_hidden() && self.bar.elapsed() > PATIENCE {
            self.bar.set_draw_target(ProgressDrawTarget::stderr());
        }
        self.bar.inc(count as u64);
        Ok(count)
    }
}
