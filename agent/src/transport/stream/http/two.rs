//! HTTP/2 streams (RFC 9113): from frames to whole requests and responses.

use std::mem;

use crate::domain::{FrameNumber, Notice, Table, Timestamp, Undecoded};
use crate::transport::Dependency;
use crate::transport::stream::framer::{LARGEST_MESSAGE, Probe, Step};
use crate::transport::stream::header::Side;
use crate::transport::stream::report::Report;
use crate::transport::stream::text::LARGEST_HEAD;

use super::gate::Gate;
use super::hpack::Hpack;
use super::message::{Message, Name, Role, starts_sbi_body};
use super::wire::{self, CONTINUATION, DATA, Frame, GOAWAY, HEADER, HEADERS, PING, PUSH_PROMISE, RST_STREAM};

/// Messages of one direction between their HEADERS and their last DATA. A sender seldom leaves more than a
/// batch so, however many streams await an answer.
const MOST_OPEN: usize = 1024;
const OPEN: Table = Table("http2-streams");

/// Emptied messages kept for their buffers.
const MOST_SPARE: usize = 4;

/// Streams that were given up, remembered so that frames still on their way make no second message.
const MOST_ABANDONED: usize = 8;

/// Every request starts with a method, a scheme and a path.
const REQUEST_PSEUDO_HEADERS: usize = 3;

#[derive(Default)]
struct Open {
    message: Message,
    /// Its HEADERS were seen.
    headed: bool,
    /// Frames may be missing before its next DATA.
    interrupted: bool,
}

#[derive(Default)]
struct Direction {
    hpack: Hpack,
    /// A header block that awaits its CONTINUATION, with the frame that began it.
    block: Option<(Frame, Vec<u8>)>,
    /// The captured frame that brought the latest part of that block.
    block_seen: FrameNumber,
    open: Vec<Open>,
    abandoned: [u32; MOST_ABANDONED],
}

pub struct Http2 {
    directions: [Direction; 2],
    client: Side,
    /// The captured frame by which Wireshark knows the connection for HTTP/2.
    preface: FrameNumber,
    spare: Vec<Message>,
    /// Of the open and spare messages.
    weight: usize,
}

impl Http2 {
    pub fn new(client: Side) -> Self {
        Self { directions: Default::default(), client, preface: FrameNumber::default(), spare: Vec::new(), weight: 0 }
    }

    pub fn is_waiting(&self) -> bool {
        self.directions.iter().any(|direction| !direction.open.is_empty() || direction.block.is_some())
    }

    pub fn weight(&self) -> usize {
        let block = |direction: &Direction| direction.block.as_ref().map_or(0, |(_, block)| block.capacity());
        let room = |direction: &Direction| (direction.open.capacity() - direction.open.len()) * size_of::<Open>();
        let own = |direction: &Direction| direction.hpack.weight() + block(direction) + room(direction);
        self.weight + self.directions.iter().map(own).sum::<usize>()
    }

    pub fn step(&mut self, bytes: &[u8], gate: &mut Gate, report: &mut Report<'_>) -> Step {
        match wire::probe_preface(bytes) {
            Probe::Yes => {
                (self.client, self.preface) = (report.side, report.stamp.frame);
                return Step::Took(wire::PREFACE.len());
            }
            Probe::Maybe => return Step::More,
            Probe::No => {}
        }
        let Some(frame) = Frame::parse(bytes) else { return Step::More };
        if !frame.is_valid() {
            return Step::Lost(Undecoded::Malformed);
        }
        if frame.length > LARGEST_MESSAGE {
            return Step::Lost(Undecoded::TooLarge);
        }
        let length = HEADER + frame.length;
        let Some(payload) = bytes.get(HEADER..length) else { return Step::Need(length) };
        self.handle_frame(frame, payload, gate, report);
        Step::Took(length)
    }

    /// Reads what there is of a frame whose rest is lost. False if not even its header came.
    pub fn lose_frame(&mut self, start: &[u8], gate: &mut Gate, report: &mut Report<'_>) -> bool {
        let Some(frame) = Frame::parse(start).filter(|frame| frame.is_valid()) else {
            self.lose_block(gate, report);
            return false;
        };
        self.handle_frame(frame, &start[HEADER..], gate, report);
        true
    }

    /// Whole frames may be lost: any of them may have changed the header table, or carried part of a body.
    pub fn lose_frames(&mut self, side: Side) {
        let direction = &mut self.directions[side.index()];
        direction.hpack.forget();
        direction.open.iter_mut().for_each(|open| open.interrupted = true);
    }

    pub fn give_up_older(&mut self, limit: Timestamp, gate: &mut Gate, report: &mut Report<'_>) {
        if limit == Timestamp(u64::MAX) {
            self.lose_block(gate, report);
        }
        self.abandon_all(report.side, |message| message.active <= limit, gate, report);
    }

    fn handle_frame(&mut self, frame: Frame, payload: &[u8], gate: &mut Gate, report: &mut Report<'_>) {
        let side = report.side;
        let whole = payload.len() == frame.length;
        let continues = |(first, _): &(Frame, _)| frame.kind == CONTINUATION && frame.stream == first.stream;
        if !self.directions[side.index()].block.as_ref().is_none_or(continues) {
            self.lose_block(gate, report);
        }
        match frame.kind {
            DATA | HEADERS | PUSH_PROMISE | CONTINUATION => {
                let content = frame.content(payload);
                let (content, whole) = (content.unwrap_or_default(), whole && content.is_some());
                match frame.kind {
                    DATA => self.handle_data(frame, content, whole, gate, report),
                    _ => self.handle_fragment(frame, content, whole, gate, report),
                }
            }
            RST_STREAM => {
                for side in [self.client, self.client.peer()] {
                    self.abandon(side, frame.stream, gate, report);
                }
            }
            GOAWAY => {
                let last = payload.first_chunk().map_or(u32::MAX, |&last| u32::from_be_bytes(last));
                // A client's GOAWAY speaks only of streams that the server pushed.
                if side != self.client {
                    self.abandon_all(self.client, |message| message.exchange > last, gate, report);
                }
            }
            PING => report.alive = true,
            _ => {}
        }
    }

    fn handle_fragment(&mut self, frame: Frame, part: &[u8], whole: bool, gate: &mut Gate, report: &mut Report<'_>) {
        let direction = &mut self.directions[report.side.index()];
        let (first, mut block) = match direction.block.take() {
            Some(begun) => {
                report.join(report.stamp.frame, direction.block_seen);
                begun
            }
            None if frame.kind == CONTINUATION => return direction.hpack.forget(),
            None if frame.ends_headers() => return self.handle_block(frame, part, whole, gate, report),
            None => (frame, Vec::new()),
        };
        block.extend_from_slice(part);
        let whole = whole && block.len() <= LARGEST_HEAD;
        if whole && !frame.ends_headers() {
            (direction.block, direction.block_seen) = (Some((first, block)), report.stamp.frame);
        } else {
            self.handle_block(first, &block, whole, gate, report);
        }
    }

    fn lose_block(&mut self, gate: &mut Gate, report: &mut Report<'_>) {
        if let Some((first, block)) = self.directions[report.side.index()].block.take() {
            self.handle_block(first, &block, false, gate, report);
        }
    }

    fn handle_block(&mut self, first: Frame, block: &[u8], whole: bool, gate: &mut Gate, report: &mut Report<'_>) {
        let side = report.side;
        let ignored = first.kind == PUSH_PROMISE || self.is_ignored(side, first.stream);
        let earlier = if ignored { None } else { self.take(side, first.stream) };
        let mut open = earlier.unwrap_or_else(|| self.fresh(first.stream));
        let hpack = &mut self.directions[side.index()].hpack;
        let frame = report.stamp.frame;
        let table_grew = hpack.begin(frame);
        let (mut fields, mut leading_unknown) = (0, 0);
        let decoded = hpack.decode(block, |name, value| {
            leading_unknown += usize::from(name == Name::Unknown && fields == leading_unknown);
            fields += 1;
            open.message.set(name, value);
        });
        report.sink.handle_dependency(Dependency::Headers { frame, table_grew, oldest_entry: hpack.oldest_used() });
        report.join(frame, self.preface);
        if hpack.has_missed() {
            report.count(Undecoded::TooLarge, gate.protocol());
        }
        if decoded.is_none() || !whole {
            hpack.forget();
            open.message.spoil(if whole { Undecoded::Malformed } else { Undecoded::Incomplete });
        }
        if ignored || open.message.is_interim() {
            return self.recycle(open.message);
        }
        match open.message.role {
            Some(Role::Request) => self.client = side,
            Some(Role::Response) => self.client = side.peer(),
            // Too few lost fields come first to be those of a request, so the one is a status.
            None if whole && (1..REQUEST_PSEUDO_HEADERS).contains(&leading_unknown) && !open.headed => {
                open.message.role = Some(Role::Response);
            }
            None => {}
        }
        // Otherwise these are the trailers of a message that began before we looked.
        open.headed |= open.message.role.is_some() || leading_unknown > 0;
        open.message.touch(report);
        gate.note_path(open.message.path());
        if first.ends_stream() {
            self.complete(side, open, None, gate, report);
        } else {
            self.keep(open, gate, report);
        }
    }

    fn handle_data(&mut self, frame: Frame, data: &[u8], whole: bool, gate: &mut Gate, report: &mut Report<'_>) {
        let side = report.side;
        if self.is_ignored(side, frame.stream) {
            return;
        }
        let earlier = self.take(side, frame.stream);
        let mut open = earlier.unwrap_or_else(|| Open { interrupted: true, ..self.fresh(frame.stream) });
        open.message.touch(report);
        if mem::take(&mut open.interrupted) && !(open.message.body.is_empty() && starts_sbi_body(data)) {
            open.message.spoil(Undecoded::Incomplete);
        }
        if frame.ends_stream() && whole && open.message.body.is_empty() && open.message.damage.is_none() {
            return self.complete(side, open, Some(data), gate, report);
        }
        open.message.append(data);
        if !whole {
            open.message.spoil(Undecoded::Incomplete);
        }
        if frame.ends_stream() { self.complete(side, open, None, gate, report) } else { self.keep(open, gate, report) }
    }

    /// Delivers a message, with `body` in place of its own if that is given.
    fn complete(&mut self, side: Side, mut open: Open, body: Option<&[u8]>, gate: &mut Gate, report: &mut Report<'_>) {
        let by_direction = if side == self.client { Role::Request } else { Role::Response };
        if *open.message.role.get_or_insert(by_direction) == Role::Response {
            self.abandon(side.peer(), open.message.exchange, gate, report);
        }
        let body = body.unwrap_or(&open.message.body);
        if open.headed || !body.is_empty() {
            gate.deliver(&open.message, body, side, report);
        } else {
            report.at(side, open.message.stamp).count(Undecoded::Incomplete, gate.protocol());
        }
        self.recycle(open.message);
    }

    /// Delivers a message whose end will not come, if there is one on this stream.
    fn abandon(&mut self, side: Side, stream: u32, gate: &mut Gate, report: &mut Report<'_>) {
        if let Some(mut open) = self.take(side, stream) {
            let abandoned = &mut self.directions[side.index()].abandoned;
            abandoned.rotate_right(1);
            abandoned[0] = stream;
            open.message.spoil(Undecoded::Incomplete);
            self.complete(side, open, None, gate, report);
        }
    }

    fn abandon_all(&mut self, side: Side, due: impl Fn(&Message) -> bool, gate: &mut Gate, report: &mut Report<'_>) {
        let messages = self.directions[side.index()].open.iter().map(|open| &open.message);
        let streams: Vec<u32> = messages.filter(|message| due(message)).map(|message| message.exchange).collect();
        for stream in streams {
            self.abandon(side, stream, gate, report);
        }
    }

    /// Streams with even numbers are pushed by the server, and answer no request.
    fn is_ignored(&self, side: Side, stream: u32) -> bool {
        stream.is_multiple_of(2) || self.directions[side.index()].abandoned.contains(&stream)
    }

    fn take(&mut self, side: Side, stream: u32) -> Option<Open> {
        let open = &mut self.directions[side.index()].open;
        let taken = open.remove(open.iter().rposition(|open| open.message.exchange == stream)?);
        if open.is_empty() {
            open.shrink_to(MOST_SPARE);
        }
        self.weight -= taken.message.weight();
        Some(taken)
    }

    fn keep(&mut self, kept: Open, gate: &mut Gate, report: &mut Report<'_>) {
        self.weight += kept.message.weight();
        let open = &mut self.directions[report.side.index()].open;
        open.push(kept);
        if open.len() > MOST_OPEN {
            let oldest = open[0].message.exchange;
            self.abandon(report.side, oldest, gate, report);
            if gate.is_sbi() {
                report.sink.handle_notice(Notice::Shed(OPEN));
            }
        }
    }

    fn fresh(&mut self, stream: u32) -> Open {
        let mut message = self.spare.pop().inspect(|spare| self.weight -= spare.weight()).unwrap_or_default();
        message.exchange = stream;
        Open { message, ..Open::default() }
    }

    fn recycle(&mut self, mut message: Message) {
        if self.spare.len() < MOST_SPARE {
            message.reset();
            self.weight += message.weight();
            self.spare.push(message);
        }
    }
}
