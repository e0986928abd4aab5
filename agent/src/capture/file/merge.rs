//! Delivers the frames of several captures in order of time.
//!
//! Within one capture the order is the file's, whatever its clock does. A file is opened only when the merge
//! reaches its first frame, so of a set of rotated files one is open at a time.

use std::collections::BTreeMap;

use anyhow::{anyhow, bail};

use super::input::{Descriptor, Input};
use super::progress::Progress;
use super::reader::{Reader, Stop};
use crate::capture::note::NoNote;
use crate::capture::{Frame, FrameSink, Note};
use crate::domain::{FrameNumber, Timestamp};

/// Files that overlap in time beyond this many release their descriptor between reads, and have a small buffer.
/// It is far below the usual limit of 1024 descriptors.
const MAX_OPEN_FILES: usize = 32;
/// Few system calls, and little of the cache.
const BUFFER: usize = 64 << 10;
const SMALL_BUFFER: usize = 8 << 10;
/// How many frames of a file pass before the sink is asked whether it wants more.
const STRIDE: u64 = 64;

/// When a capture is next due. Its rank among the captures, by first frame, breaks ties.
type Turn = (Timestamp, usize);

struct Capture<'a> {
    input: &'a Input,
    /// It stands at the record that is due. None until the capture's first turn.
    open: Option<Box<Reader>>,
}

struct Merge<'a, S> {
    progress: &'a Progress,
    sink: &'a mut S,
    queue: BTreeMap<Turn, Capture<'a>>,
    open_files: usize,
    frames: u64,
    /// The time of the latest frame delivered.
    time: Timestamp,
    damage: Option<anyhow::Error>,
    /// An excerpt vouches for itself, but not for other files beside it.
    heeds_notes: bool,
}

pub fn deliver(inputs: &[Input], progress: &Progress, sink: &mut impl FrameSink) -> anyhow::Result<()> {
    let mut merge = Merge {
        progress,
        sink,
        queue: BTreeMap::new(),
        open_files: 0,
        frames: 0,
        time: Timestamp(0),
        damage: None,
        heeds_notes: inputs.len() == 1,
    };
    merge.enqueue(inputs)?;
    while !merge.sink.is_closed()
        && let Some(((_, rank), capture)) = merge.queue.pop_first()
    {
        merge.take_turn(rank, capture)?;
    }
    merge.damage.map_or(Ok(()), Err)
}

impl<'a, S: FrameSink> Merge<'a, S> {
    /// Finds when each capture starts.
    fn enqueue(&mut self, inputs: &'a [Input]) -> anyhow::Result<()> {
        let (mut captures, mut empty) = (Vec::new(), Vec::new());
        for input in inputs {
            let stays_open = input.is_stream() || inputs.len() == 1;
            let mut reader = match stays_open {
                true => Reader::new(input.open(Descriptor::Kept, self.progress)?, BUFFER),
                false => Reader::new(input.open(Descriptor::Kept, &Progress::hidden())?, SMALL_BUFFER),
            };
            match reader.advance(|| {}) {
                Ok(()) => {
                    self.open_files += usize::from(stays_open);
                    captures.push((due(&reader), Capture { input, open: stays_open.then(|| Box::new(reader)) }));
                }
                Err(Stop::NoCapture) => bail!(no_capture(input)),
                Err(Stop::Empty) => empty.push(input),
                Err(stop) => self.report(input, 0, stop),
            }
        }
        if let Some(input) = empty.first().filter(|_| empty.len() == inputs.len()) {
            bail!("{input} is empty; check that the capture ran and was copied whole");
        }
        // The newest of a set of rotated files is often still empty.
        empty.into_iter().for_each(|input| self.report(input, 0, Stop::Empty));
        // Names break ties so that the order of the arguments never matters; `x9` comes before `x10`.
        captures.sort_by_cached_key(|(start, capture)| {
            let name = capture.input.to_string();
            (*start, name.len(), name)
        });
        self.queue.extend(captures.into_iter().enumerate().map(|(rank, (start, capture))| ((start, rank), capture)));
        Ok(())
    }

    /// Delivers the frames of one capture until another is due.
    fn take_turn(&mut self, rank: usize, Capture { input, open }: Capture<'a>) -> anyhow::Result<()> {
        let Some(mut open) = open.map_or_else(|| self.open(input), |open| Ok(Some(open)))? else {
            return Ok(());
        };
        let rival = self.queue.first_key_value().map(|(turn, _)| *turn);
        let is_stream = input.is_stream();
        while !((is_stream || self.frames.is_multiple_of(STRIDE)) && self.sink.is_closed()) {
            let reader = &mut *open;
            self.hand_on(reader);
            let before_read = || {
                let mut idle = || self.sink.handle_idle(self.time);
                if is_stream { idle() } else { self.progress.make_way(idle) }
            };
            if let Err(stop) = reader.advance(before_read) {
                self.open_files -= 1;
                self.report(input, reader.packets(), stop);
                break;
            }
            let turn = (due(reader), rank);
            if rival.is_some_and(|rival| rival < turn) {
                self.queue.insert(turn, Capture { input, open: Some(open) });
                break;
            }
        }
        Ok(())
    }

    fn open(&mut self, input: &Input) -> anyhow::Result<Option<Box<Reader>>> {
        let (descriptor, buffer) = if self.open_files < MAX_OPEN_FILES {
            (Descriptor::Kept, BUFFER)
        } else {
            (Descriptor::Released, SMALL_BUFFER)
        };
        let mut reader = Reader::new(input.open(descriptor, self.progress)?, buffer);
        match reader.advance(|| {}) {
            Ok(()) => {
                self.open_files += 1;
                Ok(Some(Box::new(reader)))
            }
            Err(stop) => {
                self.report(input, 0, stop);
                Ok(None)
            }
        }
    }

    #[inline]
    fn hand_on(&mut self, reader: &Reader) {
        let record = reader.record();
        if let Some(loss) = &record.loss {
            self.sink.handle_loss(loss.frames, loss.since, loss.until);
        }
        if record.is_note && self.heeds_notes {
            self.hand_on_note(reader.note());
        }
        if let Some(packet) = &record.packet {
            self.frames += 1;
            // A crash leaves zeros at the end of a file, which read as empty packets of 1970.
            if !packet.data.is_empty() {
                self.time = packet.time;
            }
            self.sink.handle_frame(&Frame {
                number: FrameNumber(self.frames),
                time: self.time,
                link: packet.link,
                data: reader.data(packet),
                wire_length: packet.wire_length,
            });
        }
    }

    #[cold]
    fn hand_on_note(&mut self, body: &[u8]) {
        match Note::parse(body) {
            Ok(note) => self.sink.handle_note(note),
            Err(NoNote::Foreign) => {}
            Err(NoNote::Unreadable) => {
                self.heeds_notes = false;
                self.sink.handle_note(Note::Lost { time: self.time.0, protocol: None, ends: None });
                self.sink.handle_note(Note::End { time: self.time.0 });
                self.warn(format_args!(
                    "this excerpt is damaged or from a later coretap, and is read as a capture with gaps"
                ));
            }
        }
    }

    /// Tells why a capture stopped after this many of its frames.
    fn report(&mut self, input: &Input, frames: u64, stop: Stop) {
        let damage = match stop {
            Stop::End => return,
            Stop::Empty => return self.warn(format_args!("{input} is empty, and was skipped")),
            Stop::CutOff => {
                return self
                    .warn(format_args!("{input} is cut off after frame {frames}, and was analysed up to the cut"));
            }
            Stop::NoCapture => no_capture(input),
            Stop::Damaged(how) => anyhow!(
                "{input} is damaged after frame {frames} ({how}), and was analysed up to there; \
                 copy it again, or repair it with pcapfix"
            ),
        };
        if let Some(earlier) = self.damage.replace(damage) {
            self.warn(format_args!("{earlier}"));
        }
    }

    fn warn(&self, text: std::fmt::Arguments<'_>) {
        self.progress.suspend(|| tracing::warn!("{text}"));
    }
}

/// A loss alone is due at once, since it concerns frames that have been delivered.
fn due(reader: &Reader) -> Timestamp {
    reader.record().packet.as_ref().map_or(Timestamp(0), |packet| packet.time)
}

fn no_capture(input: &Input) -> anyhow::Error {
    anyhow!(
        "{input} is not a capture; give a pcap or pcapng file (plain, gzip or zstd), or convert it with `editcap -F pcapng`"
    )
}
