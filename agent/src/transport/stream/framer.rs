//! Cuts the ordered bytes of one direction into units, and finds its place again after a loss.
//!
//! A unit is what an application reads at once: a message, an HTTP/2 frame, a line of a chunked body.

use std::mem;

use crate::domain::Undecoded;

use super::application::Application;
use super::report::{Report, Stamp};
use super::sequence::Piece;

/// The largest unit or body that is read. An NRF's list of every profile takes a few hundred kilobytes.
pub const LARGEST_MESSAGE: usize = 1 << 20;

/// A buffer that has grown past this is freed after use, so that idle connections stay small.
pub const LARGEST_IDLE_BUFFER: usize = 8 << 10;

/// A connection that shows no signalling in this many bytes is no longer searched. Twice an HTTP/2 window.
const LONGEST_SEARCH: usize = 128 << 10;

/// What an application made of the bytes at the start of a unit.
#[derive(Debug, PartialEq, Eq)]
pub enum Step {
    /// It is done with this many. Those that are yet to come will be skipped.
    Took(usize),
    /// The unit has this length, which is more than there is.
    Need(usize),
    /// The length cannot be told yet.
    More,
    /// No unit starts here.
    Lost(Undecoded),
    /// A unit starts here but cannot be read. The next is not among this many bytes.
    Broken(Undecoded, usize),
}

/// Whether some bytes are the start of a unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Probe {
    No,
    /// So far.
    Maybe,
    Yes,
}

impl Probe {
    pub fn of(yes: bool) -> Self {
        if yes { Self::Yes } else { Self::No }
    }
}

#[derive(Default)]
pub struct Framer {
    /// The start of a unit whose rest is yet to come.
    partial: Vec<u8>,
    /// The latest frame that added to `partial`.
    stamp: Stamp,
    /// The length of that unit, if known.
    length: Option<usize>,
    skip: usize,
    /// Whether the next byte, or `partial`, is known to start a unit.
    in_step: bool,
    /// Bytes passed over since the place was lost.
    searched: usize,
    /// Whether that loss has been counted.
    counted: bool,
}

impl Framer {
    pub fn at_start() -> Self {
        Self { in_step: true, ..Self::default() }
    }

    pub fn is_waiting(&self) -> bool {
        !self.partial.is_empty()
    }

    pub fn weight(&self) -> usize {
        self.partial.capacity()
    }

    pub fn handle_piece(&mut self, piece: Piece<'_>, application: &mut Application, report: &mut Report<'_>) {
        match piece {
            Piece::Data(bytes, stamp) => self.handle_data(bytes, stamp, application, report),
            Piece::Hole(length) => self.handle_loss(length, Undecoded::Incomplete, application, report),
            Piece::Cut(length, stamp) => {
                report.stamp = stamp;
                self.handle_loss(length, Undecoded::Truncated, application, report);
            }
            Piece::Late(bytes, stamp) if application.has_independent_messages() => {
                let mut apart = Self::default();
                apart.handle_data(bytes, stamp, application, report);
                apart.finish(application, report);
            }
            Piece::Late(_, stamp) => report.at(report.side, stamp).count(Undecoded::Incomplete, application.protocol()),
            Piece::Duplicate(stamp) => {
                report.at(report.side, stamp).count(Undecoded::Duplicate, application.protocol())
            }
        }
    }

    /// No more is expected. If more does come, it is searched for the next unit.
    pub fn finish(&mut self, application: &mut Application, report: &mut Report<'_>) {
        if self.is_waiting() || self.searched > 0 {
            if self.is_waiting() {
                report.stamp = self.stamp;
            }
            self.handle_loss(u64::MAX, Undecoded::Incomplete, application, report);
            self.searched = 0;
        }
        application.finish(report);
    }

    fn handle_data(&mut self, mut bytes: &[u8], stamp: Stamp, application: &mut Application, report: &mut Report<'_>) {
        if self.is_waiting() || self.skip > 0 {
            report.join(stamp.frame, self.stamp.frame);
        }
        while !bytes.is_empty() {
            let skipped = self.skip.min(bytes.len());
            self.skip -= skipped;
            bytes = &bytes[skipped..];
            if self.partial.is_empty() {
                (report.stamp, self.stamp) = (stamp, stamp);
                let used = self.read(bytes, 0, stamp, application, report);
                return self.partial.extend_from_slice(&bytes[used..]);
            }
            // Copy no more than completes the unit, so that what follows is read in place.
            let seen = self.partial.len();
            let wanted = self.length.map_or(bytes.len(), |length| length.saturating_sub(seen).min(bytes.len()));
            self.partial.extend_from_slice(&bytes[..wanted]);
            self.stamp = self.stamp.or_later(stamp);
            bytes = &bytes[wanted..];
            if self.length.is_none_or(|length| self.partial.len() >= length) {
                let seen = if self.length.is_some() { 0 } else { seen };
                self.read_partial(seen, stamp, application, report);
            }
        }
    }

    fn read_partial(&mut self, seen: usize, stamp: Stamp, application: &mut Application, report: &mut Report<'_>) {
        let mut partial = mem::take(&mut self.partial);
        report.stamp = self.stamp;
        let used = self.read(&partial, seen, stamp, application, report);
        if used > 0 {
            self.stamp = stamp;
            partial.drain(..used);
            partial.shrink_to(LARGEST_IDLE_BUFFER);
        }
        self.partial = partial;
    }

    /// Reads whole units and returns their length. The first `seen` bytes were offered before, to no avail.
    fn read(
        &mut self,
        bytes: &[u8],
        mut seen: usize,
        stamp: Stamp,
        application: &mut Application,
        report: &mut Report<'_>,
    ) -> usize {
        let mut used = 0;
        self.length = None;
        while used < bytes.len() {
            if !self.in_step {
                used += self.search(&bytes[used..], application, report);
                if !self.in_step {
                    break;
                }
                seen = 0;
            }
            match application.step(&bytes[used..], mem::take(&mut seen), report) {
                Step::Took(length) => {
                    self.skip = length.saturating_sub(bytes.len() - used);
                    used += length - self.skip;
                    report.stamp = stamp;
                }
                Step::Need(length) => {
                    self.length = Some(length);
                    break;
                }
                Step::More => break,
                Step::Lost(reason) => used += self.step_out(reason, 1, application, report),
                Step::Broken(reason, length) => used += self.step_out(reason, length, application, report),
            }
        }
        used
    }

    /// Gives up `length` bytes and the place in the stream, and returns that length.
    fn step_out(
        &mut self,
        reason: Undecoded,
        length: usize,
        application: &mut Application,
        report: &mut Report<'_>,
    ) -> usize {
        if !application.lose_place(&[], report) {
            report.count(reason, application.answerable(report.ends.hint));
        }
        (self.in_step, self.counted) = (false, true);
        length
    }

    /// Passes over the bytes that cannot start a unit, and returns their number.
    fn search(&mut self, bytes: &[u8], application: &mut Application, report: &mut Report<'_>) -> usize {
        let (passed, probe) = application.find_start(bytes, report.ends.hint);
        // Line ends are keep-alives, and no part of a lost message.
        if bytes[..passed].iter().any(|byte| !matches!(byte, b'\r' | b'\n')) {
            self.searched = self.searched.saturating_add(passed);
        }
        if probe == Probe::Yes {
            if self.searched > 0 && !self.counted {
                report.count(Undecoded::Incomplete, application.answerable(report.ends.hint));
            }
            (self.in_step, self.searched, self.counted) = (true, 0, false);
        } else if self.searched > LONGEST_SEARCH {
            application.lose_interest();
        }
        passed
    }

    fn handle_loss(&mut self, lost: u64, reason: Undecoded, application: &mut Application, report: &mut Report<'_>) {
        let lost = usize::try_from(lost).unwrap_or(usize::MAX);
        if lost <= self.skip {
            self.skip -= lost;
            return;
        }
        if self.in_step && self.skip == 0 && self.partial.is_empty() && application.can_do_without(lost) {
            return;
        }
        let partial = mem::take(&mut self.partial);
        let unit = if self.in_step { partial.as_slice() } else { &[] };
        let begun = !partial.is_empty() || self.searched > 0;
        // A loss that ends within a unit of known length costs only that unit.
        let rest = self.length.take().and_then(|length| length.checked_sub(partial.len())?.checked_sub(lost));
        let counted = match rest {
            Some(_) => application.lose_unit(unit, report),
            None => application.lose_place(unit, report),
        };
        if reason == Undecoded::Truncated {
            report.count(reason, application.presumed(report.ends.hint));
        } else if begun && !counted && !self.counted {
            report.count(reason, application.answerable(report.ends.hint));
        }
        (self.skip, self.in_step) = (rest.unwrap_or(0), rest.is_some());
        self.counted = !self.in_step && (self.counted || begun || counted || reason == Undecoded::Truncated);
    }
}
