//! Takes finished lines to where they are wanted: a stream, a file, the journal or a webhook.
//!
//! Replay waits for a slow sink, and loses nothing. Live capture never waits: each sink has a thread and a bounded
//! queue, and what does not fit is counted.

mod file;
mod journal;
pub mod log;
mod meter;
mod outlet;
mod queue;
mod stream;
pub mod thread;
pub mod webhook;

pub use file::LogFile;
pub use journal::Journal;
pub use meter::Meter;
pub use outlet::Outlet;
pub use stream::Stream;

use std::io;

pub trait Sink: Send {
    /// Writes whole lines, and may take as long as it likes.
    fn write(&mut self, lines: &[u8]) -> io::Result<()>;

    /// Whether a write that failed means that none will succeed.
    fn fails_for_good(&self) -> bool {
        false
    }

    /// Whether a record that it has taken is delivered. If not, it counts the outcome itself.
    fn is_last_hop(&self) -> bool {
        true
    }
}
