//! Puts the bytes of one direction in order.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Duration;

use crate::domain::Timestamp;

use super::report::Stamp;

/// How long a hole may stay open if no acknowledgement settles it: time for a few retransmissions.
const HOLE_TIMEOUT: Duration = Duration::from_secs(2);

/// What may wait behind a hole. Linux lets a sender have 4 MiB in flight.
pub const MOST_HELD: usize = 4 << 20;

/// Charged for each waiting segment beside its data, so that tiny ones are bounded too.
const HELD_OVERHEAD: usize = 128;

/// A sequence number further off than this, several windows, belongs to another connection on the same ports.
const REACH: u64 = 16 << 20;

/// Holes that are remembered after being given up, in case their bytes still come.
const MOST_MISSED: usize = 8;

/// A sequence number, extended so that it does not wrap. The first lies above 2^32, so zero is none.
type Position = u64;

/// What comes next in the stream.
pub enum Piece<'a> {
    Data(&'a [u8], Stamp),
    /// This many bytes were never captured.
    Hole(u64),
    /// This many bytes were cut from the end of a frame.
    Cut(u64, Stamp),
    /// Bytes out of their turn: from a hole that was given up, or from before the first segment seen.
    Late(&'a [u8], Stamp),
    Duplicate(Stamp),
}

struct Held {
    data: Box<[u8]>,
    cut: usize,
    stamp: Stamp,
    since: Timestamp,
}

#[derive(Default)]
pub struct Sequence {
    /// Where the stream was first read. Until then `next` is only what the peer has acknowledged.
    start: Option<Position>,
    next: Position,
    /// How far the sender is known to have got.
    sent: Position,
    acknowledged: Position,
    fin: Option<(Position, Timestamp)>,
    held: BTreeMap<Position, Held>,
    weight: usize,
    missed: Vec<Range<Position>>,
}

impl Sequence {
    fn position(&self, number: u32) -> Position {
        match self.next {
            0 => (1 << 32) + u64::from(number),
            next => next.saturating_add_signed((number.wrapping_sub(next as u32) as i32).into()),
        }
    }

    pub fn has_started(&self) -> bool {
        self.start.is_some()
    }

    pub fn started_at(&self, number: u32) -> bool {
        self.start.is_some_and(|start| start as u32 == number)
    }

    pub fn is_out_of_reach(&self, number: u32) -> bool {
        let position = self.position(number);
        self.next != 0 && (position + REACH < self.next || position > self.sent + REACH)
    }

    /// A keep-alive repeats the last byte that was acknowledged (RFC 9293 3.8.4).
    pub fn is_keep_alive(&self, number: u32, length: usize) -> bool {
        length == 1 && self.position(number) + 1 == self.next && self.acknowledged >= self.next
    }

    pub fn has_ended(&self) -> bool {
        self.fin.is_some_and(|(fin, _)| self.next >= fin)
    }

    pub fn is_waiting(&self) -> bool {
        !self.held.is_empty() || self.fin.is_some_and(|(fin, _)| self.next < fin)
    }

    pub fn weight(&self) -> usize {
        self.weight
    }

    /// A SYN has told where the stream starts.
    pub fn open(&mut self, number: u32) {
        let start = self.position(number);
        (self.start, self.next, self.sent) = (Some(start), start, self.sent.max(start));
    }

    /// Takes the bytes before `number` as seen, though they were not.
    pub fn excuse(&mut self, number: u32) {
        if self.next != 0 {
            self.sent = self.sent.max(self.position(number));
        }
    }

    /// Goes on from `number` as if nothing were missing, unless segments are out of order. True if that is a jump.
    pub fn jump_to(&mut self, number: u32) -> bool {
        self.excuse(number);
        let position = self.position(number);
        let jumps = self.next != 0 && position > self.next && self.held.is_empty();
        if jumps {
            self.next = position;
        }
        jumps
    }

    /// Notes a segment of this direction. True if it is the first sign of bytes that were not seen.
    pub fn note_sent(&mut self, number: u32, length: usize) -> bool {
        if self.next == 0 || self.is_out_of_reach(number) {
            return false;
        }
        let position = self.position(number);
        // An empty segment may follow a FIN, which takes a sequence number but is no byte.
        let skipped = position > self.sent + u64::from(length == 0);
        if skipped || length > 0 {
            self.sent = self.sent.max(position + length as u64);
        }
        skipped
    }

    /// Notes the peer's acknowledgement. True if it is the first sign of bytes that were not seen.
    pub fn note_acknowledged(&mut self, number: u32) -> bool {
        if self.is_out_of_reach(number) {
            return false;
        }
        let position = self.position(number);
        if self.next == 0 {
            (self.next, self.sent) = (position, position);
        }
        self.acknowledged = self.acknowledged.max(position);
        let skipped = self.note_sent(number, 0);
        // With only the other direction in the capture, nothing else keeps `next` within reach.
        if self.next + REACH < self.sent && self.start.is_none() {
            self.next = self.sent - 1;
        }
        skipped
    }

    pub fn note_fin(&mut self, number: u32, now: Timestamp) {
        if self.fin.is_none() && !self.is_out_of_reach(number) {
            self.fin = Some((self.position(number), now));
            if self.next == 0 {
                self.open(number);
            }
        }
    }

    /// Takes the data of a segment. What is in order is passed on without a copy.
    pub fn accept(
        &mut self,
        number: u32,
        (data, cut): (&[u8], usize),
        stamp: Stamp,
        now: Timestamp,
        out: &mut impl FnMut(Piece<'_>),
    ) {
        let position = self.position(number);
        if self.start.is_none() {
            self.next = if self.next == 0 { position } else { self.next.min(position) };
            self.start = Some(self.next);
            self.missed.push(0..self.next);
        }
        self.sent = self.sent.max(position + (data.len() + cut) as u64);
        if position <= self.next {
            self.pass(position, data, cut, stamp, out);
        } else if self.held.get(&position).is_some_and(|held| held.data.len() >= data.len()) {
            out(Piece::Duplicate(stamp));
        } else {
            self.weight += data.len() + HELD_OVERHEAD;
            if let Some(shorter) = self.held.insert(position, Held { data: data.into(), cut, stamp, since: now }) {
                self.weight -= shorter.data.len() + HELD_OVERHEAD;
            }
        }
        self.release(out);
    }

    /// Passes on what no longer has a reason to wait: its hole is filled or acknowledged, or too much is held.
    pub fn release(&mut self, out: &mut impl FnMut(Piece<'_>)) {
        if self.is_waiting() {
            self.release_older(None, out);
        }
    }

    pub fn handle_time(&mut self, now: Timestamp, out: &mut impl FnMut(Piece<'_>)) {
        self.release_older(Some(now - HOLE_TIMEOUT), out);
    }

    /// Gives up every hole.
    pub fn finish(&mut self, out: &mut impl FnMut(Piece<'_>)) {
        self.release_older(Some(Timestamp(u64::MAX)), out);
    }

    fn release_older(&mut self, limit: Option<Timestamp>, out: &mut impl FnMut(Piece<'_>)) {
        let overdue = |since| limit.is_some_and(|limit| since <= limit);
        while let Some(first) = self.held.first_entry() {
            let settled = *first.key() <= self.next.max(self.acknowledged);
            if !settled && self.weight <= MOST_HELD && !overdue(first.get().since) {
                return;
            }
            let (position, held) = first.remove_entry();
            self.weight -= held.data.len() + HELD_OVERHEAD;
            self.skip_to(position, out);
            self.pass(position, &held.data, held.cut, held.stamp, out);
        }
        if let Some((fin, since)) = self.fin
            && (fin <= self.acknowledged || overdue(since))
        {
            self.skip_to(fin, out);
        }
    }

    fn skip_to(&mut self, position: Position, out: &mut impl FnMut(Piece<'_>)) {
        if position > self.next {
            out(Piece::Hole(position - self.next));
            self.remember_missed(self.next..position);
            self.next = position;
        }
    }

    /// Passes on whatever is new in a segment that starts at or before `next`.
    fn pass(&mut self, position: Position, data: &[u8], cut: usize, stamp: Stamp, out: &mut impl FnMut(Piece<'_>)) {
        let captured = position + data.len() as u64;
        let end = captured + cut as u64;
        if end <= self.next {
            let late = self.claim_missed(position..captured);
            return out(if late { Piece::Late(data, stamp) } else { Piece::Duplicate(stamp) });
        }
        if let Some(new @ [_, ..]) = data.get((self.next - position) as usize..) {
            out(Piece::Data(new, stamp));
        }
        if cut > 0 {
            out(Piece::Cut(end - captured.max(self.next), stamp));
        }
        self.next = end;
    }

    fn remember_missed(&mut self, range: Range<Position>) {
        if self.missed.len() == MOST_MISSED {
            self.missed.remove(0);
        }
        self.missed.push(range);
    }

    /// Whether none of these bytes was seen before. They count as seen from now on.
    fn claim_missed(&mut self, range: Range<Position>) -> bool {
        let Some(index) = self.missed.iter().position(|hole| hole.start <= range.start && range.end <= hole.end) else {
            return false;
        };
        let hole = self.missed.remove(index);
        for rest in [hole.start..range.start, range.end..hole.end] {
            if !rest.is_empty() {
                self.remember_missed(rest);
            }
        }
        true
    }
}
