//! Reassembly of IPv4 and IPv6 fragments.

use std::net::IpAddr;
use std::time::Duration;

use etherparse::IpNumber;

use super::copies::{self, Copies, apart};
use super::packet::{Context, IpHeader, Layer, count, digest_of_addresses};
use super::ranges::Ranges;
use super::{Dependency, PayloadSink};
use crate::domain::{BoundedMap, Digest, Notice, Table, Timestamp, Undecoded};

/// Fragments leave their sender back to back. A longer wait would join the fragments of different packets when the
/// 16-bit identification comes round, and would report a loss after its consequences.
const LIFETIME: Duration = Duration::from_secs(5);
/// Only packets that lost a fragment stay long: this is over three thousand such losses a second.
const MAX_DATAGRAMS: usize = 1 << 14;
/// Eight times what Linux allows itself for the same job.
const MAX_BYTES: usize = 32 << 20;
const MAX_LENGTH: usize = u16::MAX as usize;
const LARGEST_SPARE: usize = 4096;

pub struct Fragment<'a> {
    pub ip: IpHeader,
    pub id: u32,
    pub protocol: IpNumber,
    pub offset: usize,
    pub is_last: bool,
    pub data: Layer<'a>,
}

impl Fragment<'_> {
    fn end(&self) -> usize {
        self.offset.saturating_add(self.data.wire_length())
    }
}

/// The payload of an IP packet from its start, as far as it was captured without a hole.
pub struct Datagram {
    /// That of its latest fragment.
    pub context: Context,
    pub ip: IpHeader,
    pub protocol: IpNumber,
    pub bytes: Vec<u8>,
    pub cut: usize,
}

impl Datagram {
    /// Stands for the missing bytes of a packet whose last fragment has not been seen.
    pub const UNKNOWN_REST: usize = MAX_LENGTH;
}

pub enum Progress {
    Waiting,
    Whole(Datagram),
    /// The fragment belongs to a packet that has been completed.
    Copy,
}

/// The tunnel is no part of it: a fragment is the same one inside and outside.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key {
    src: IpAddr,
    dst: IpAddr,
    id: u32,
    /// None for IPv6, where only the first fragment's counts (RFC 8200, 4.5).
    protocol: Option<IpNumber>,
}

pub struct Fragments {
    pending: BoundedMap<Key, Reassembly>,
    pending_bytes: usize,
    seen: Copies,
    /// Given up during the latest `add`.
    abandoned: Vec<Reassembly>,
    /// The buffer of the last datagram, for the next.
    spare: Vec<u8>,
}

impl Fragments {
    pub fn new() -> Self {
        let pending = BoundedMap::new(MAX_DATAGRAMS, LIFETIME);
        Self { pending, pending_bytes: 0, seen: Copies::default(), abandoned: Vec::new(), spare: Vec::new() }
    }

    /// Call `pop_abandoned` after it, until that gives `None`.
    pub fn add(
        &mut self,
        cx: &Context,
        fragment: &Fragment<'_>,
        now: Timestamp,
        sink: &mut impl PayloadSink,
    ) -> Progress {
        if fragment.end() > MAX_LENGTH {
            count(Undecoded::TooLarge, sink);
            return Progress::Waiting;
        }
        let IpHeader { src, dst, .. } = fragment.ip;
        let key = Key { src, dst, id: fragment.id, protocol: src.is_ipv4().then_some(fragment.protocol) };
        let place = u64::from(fragment.id) << 32 | fragment.offset as u64;
        let digest = Digest::of(fragment.data.bytes).with(digest_of_addresses(src, dst).0 ^ place);
        let is_copy = self.seen.is_copy(digest, cx.time, copies::WINDOW_WITH_ID, sink);

        let earlier = self.pending.remove(&key);
        self.pending_bytes -= earlier.as_ref().map_or(0, Reassembly::size);
        let mut reassembly = match earlier {
            Some(earlier) if earlier.admits(cx, fragment) => {
                sink.handle_dependency(Dependency::Part { frame: cx.frame, other: earlier.context.frame });
                earlier
            }
            None if is_copy => return Progress::Copy,
            // The identification is in use again.
            earlier => {
                self.abandoned.extend(earlier);
                Reassembly::new(cx, fragment, std::mem::take(&mut self.spare))
            }
        };
        reassembly.add(cx, fragment);
        if reassembly.is_whole() {
            return Progress::Whole(reassembly.into_datagram());
        }
        self.pending_bytes += reassembly.size();
        if let Some((_, shed)) = self.pending.insert(key, reassembly, now) {
            let shed = self.shed(shed, sink);
            self.abandoned.push(shed);
        }
        Progress::Waiting
    }

    /// Takes back a datagram that has been read.
    pub fn recycle(&mut self, mut datagram: Datagram) {
        if datagram.bytes.capacity() <= LARGEST_SPARE {
            datagram.bytes.clear();
            self.spare = datagram.bytes;
        }
    }

    /// A datagram that had to make room.
    pub fn pop_abandoned(&mut self, sink: &mut impl PayloadSink) -> Option<Datagram> {
        if self.pending_bytes > MAX_BYTES {
            let (_, oldest) = self.pending.pop_oldest()?;
            return Some(self.shed(oldest, sink).into_datagram());
        }
        self.abandoned.pop().map(Reassembly::into_datagram)
    }

    /// A datagram that has waited too long.
    pub fn pop_expired(&mut self, now: Timestamp) -> Option<Datagram> {
        let (_, expired) = self.pending.pop_expired(now)?;
        self.pending_bytes -= expired.size();
        Some(expired.into_datagram())
    }

    pub fn pop_oldest(&mut self) -> Option<Datagram> {
        let (_, oldest) = self.pending.pop_oldest()?;
        self.pending_bytes -= oldest.size();
        Some(oldest.into_datagram())
    }

    fn shed(&mut self, reassembly: Reassembly, sink: &mut impl PayloadSink) -> Reassembly {
        sink.handle_notice(Notice::Shed(Table("ip-fragments")));
        self.pending_bytes -= reassembly.size();
        reassembly
    }
}

struct Reassembly {
    context: Context,
    ip: IpHeader,
    protocol: IpNumber,
    bytes: Vec<u8>,
    /// What the fragments covered on the wire, and what of that is in `bytes`.
    sent: Ranges,
    captured: Ranges,
    length: Option<usize>,
}

impl Reassembly {
    fn new(cx: &Context, fragment: &Fragment<'_>, bytes: Vec<u8>) -> Self {
        let (sent, captured) = Default::default();
        Self { context: *cx, ip: fragment.ip, protocol: fragment.protocol, bytes, sent, captured, length: None }
    }

    fn size(&self) -> usize {
        self.bytes.capacity() + size_of_val(self.sent.as_slice()) + size_of_val(self.captured.as_slice())
    }

    /// Whether the fragment can be of the same packet: it is near in time, and contradicts nothing.
    fn admits(&self, cx: &Context, fragment: &Fragment<'_>) -> bool {
        let fits = match self.length {
            Some(length) if fragment.is_last => fragment.end() == length,
            Some(length) => fragment.end() <= length,
            None => !fragment.is_last || fragment.end() >= self.bytes.len(),
        };
        let (offset, data) = (fragment.offset, fragment.data.bytes);
        let mut overlaps = self.captured.overlaps(offset as u64..(offset + data.len()) as u64);
        fits && apart(self.context.time, cx.time) <= LIFETIME
            && overlaps.all(|part| {
                let (start, end) = (part.start as usize, part.end as usize);
                self.bytes.get(start..end) == data.get(start - offset..end - offset)
            })
    }

    fn add(&mut self, cx: &Context, fragment: &Fragment<'_>) {
        let (start, end) = (fragment.offset, fragment.offset + fragment.data.bytes.len());
        if self.bytes.len() == start {
            self.bytes.extend_from_slice(fragment.data.bytes);
        } else {
            self.bytes.resize(end.max(self.bytes.len()), 0);
            self.bytes[start..end].copy_from_slice(fragment.data.bytes);
        }
        self.captured.insert(start as u64..end as u64);
        self.sent.insert(start as u64..fragment.end() as u64);
        self.context = *cx;
        self.ip.sliced |= fragment.ip.sliced;
        if start == 0 {
            self.protocol = fragment.protocol;
        }
        if fragment.is_last {
            self.length = Some(fragment.end());
        }
    }

    fn is_whole(&self) -> bool {
        self.length.is_some_and(|length| prefix(&self.sent) >= length)
    }

    fn into_datagram(mut self) -> Datagram {
        if !self.is_whole() {
            self.context.lack = Undecoded::Incomplete;
        }
        self.bytes.truncate(prefix(&self.captured));
        let cut = self.length.map_or(Datagram::UNKNOWN_REST, |length| length.saturating_sub(self.bytes.len()));
        Datagram { context: self.context, ip: self.ip, protocol: self.protocol, bytes: self.bytes, cut }
    }
}

/// How far the ranges reach from zero without a hole.
fn prefix(ranges: &Ranges) -> usize {
    ranges.as_slice().first().filter(|first| first.start == 0).map_or(0, |first| first.end as usize)
}
