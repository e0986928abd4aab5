//! Carries the same messages in other segments, chunks, bundles and fragments.

use coretap_synth::wire::{self, ETHERNET_HEADER, Sctp, chunk};
use coretap_synth::{Bytes, Capture, Frame, cat, wrap};
use proptest::prelude::RngExt;
use proptest::test_runner::TestRng;

/// Where the transport's header starts, after IPv4.
const TRANSPORT: usize = ETHERNET_HEADER + 20;
const TCP_HEADER: usize = 20;
const SCTP_HEADER: usize = 12;
const DATA_FIELDS: usize = 12;

pub struct Recutter {
    rng: TestRng,
    /// Whether the pieces of a frame may come out of order, or twice.
    jumbles: bool,
    /// Every DATA chunk becomes this many, so that a TSN maps to the new ones by multiplication.
    parts: u32,
    datagrams: u16,
}

impl Recutter {
    pub fn new(mut rng: TestRng, jumbles: bool) -> Self {
        Self { parts: rng.random_range(1..=4), rng, jumbles, datagrams: 0 }
    }

    pub fn recut(mut self, capture: &Capture) -> Capture {
        let mut frames = Vec::new();
        for run in capture.frames.chunk_by(|one, next| self.joins(one, next)).collect::<Vec<_>>() {
            let first = &run[0].bytes;
            let mut packets = match protocol(first) {
                Some(wire::TCP) => self.segments(run),
                Some(wire::SCTP) => self.bundles(run),
                _ => vec![first.clone()],
            };
            if packets.len() > 1 {
                self.jumble(&mut packets);
            }
            for packet in packets {
                frames.extend(self.fragments(packet).into_iter().map(|bytes| Frame { bytes, ..run[0].clone() }));
            }
        }
        Capture { frames }
    }

    /// Whether two frames go the same way at the same time, and so may share a packet.
    fn joins(&mut self, one: &Frame, next: &Frame) -> bool {
        let has_data = |frame: &[u8]| match protocol(frame) {
            Some(wire::TCP) => frame.len() > TRANSPORT + TCP_HEADER,
            Some(wire::SCTP) => matches!(frame[TRANSPORT + SCTP_HEADER], Sctp::DATA | Sctp::SACK),
            _ => false,
        };
        let way = |frame: &Frame| (frame.time, frame.bytes[TRANSPORT - 8..TRANSPORT + 4].to_vec());
        !self.jumbles && has_data(&one.bytes) && has_data(&next.bytes) && way(one) == way(next) && self.rng.random()
    }

    /// `length`, in `count` stretches that are not empty if it allows.
    fn cuts(&mut self, length: usize, count: usize) -> Vec<std::ops::Range<usize>> {
        let mut start = 0;
        let mut next = |after: usize| {
            let last = length.saturating_sub(after).max(start);
            let end = if after == 0 { length } else { self.rng.random_range((start + 1).min(last)..=last) };
            std::mem::replace(&mut start, end)..end
        };
        (0..count).rev().map(&mut next).collect()
    }

    fn segments(&mut self, run: &[Frame]) -> Vec<Bytes> {
        let header = &run[0].bytes[TRANSPORT..][..TCP_HEADER];
        let data: Bytes = run.iter().flat_map(|frame| &frame.bytes[TRANSPORT + TCP_HEADER..]).copied().collect();
        let count = self.rng.random_range(1..=5).min(data.len().max(1));
        let segment = |range: std::ops::Range<usize>| {
            let sequence = number(&header[4..]).wrapping_add(range.start as u32);
            carrying(&run[0].bytes, &cat![header[..4], sequence.to_be_bytes(), header[8..], data[range]])
        };
        self.cuts(data.len(), count).into_iter().map(segment).collect()
    }

    fn bundles(&mut self, run: &[Frame]) -> Vec<Bytes> {
        let mut chunks = Vec::new();
        for frame in run {
            let mut rest = &frame.bytes[TRANSPORT + SCTP_HEADER..];
            while let [kind, flags, high, low, ..] = *rest {
                let length = usize::from(u16::from_be_bytes([high, low]));
                chunks.extend(self.renumbered(kind, flags, &rest[4..length]));
                rest = &rest[length.next_multiple_of(4)..];
            }
        }
        let (header, count) = (&run[0].bytes[TRANSPORT..][..SCTP_HEADER], self.rng.random_range(1..=chunks.len()));
        let bundle = |range| carrying(&run[0].bytes, &cat![header, <[Bytes]>::concat(&chunks[range])]);
        self.cuts(chunks.len(), count).into_iter().map(bundle).collect()
    }

    fn renumbered(&mut self, kind: u8, flags: u8, value: &[u8]) -> Vec<Bytes> {
        let parts = self.parts;
        let tsn = |at: usize, part: u32| number(&value[at..]).wrapping_mul(parts).wrapping_add(part).to_be_bytes();
        match kind {
            Sctp::INIT | Sctp::INIT_ACK => vec![chunk(kind, flags, &cat![value[..12], tsn(12, 0), value[16..]])],
            Sctp::SACK => vec![chunk(kind, flags, &cat![tsn(0, parts - 1), value[4..]])],
            Sctp::DATA => {
                let (fields, data) = value.split_at(DATA_FIELDS);
                let fragment = |(part, range): (u32, std::ops::Range<usize>)| {
                    let ends = (u8::from(part == 0) * Sctp::BEGIN) | (u8::from(part == parts - 1) * Sctp::END);
                    chunk(kind, flags & ends, &cat![tsn(0, part), fields[4..], data[range]])
                };
                (0..).zip(self.cuts(data.len(), parts as usize)).map(fragment).collect()
            }
            _ => vec![chunk(kind, flags, value)],
        }
    }

    fn fragments(&mut self, packet: Bytes) -> Vec<Bytes> {
        if self.rng.random() {
            return vec![packet];
        }
        self.datagrams += 1;
        let mut fragments = wrap::fragments(&packet, self.datagrams, 8 * self.rng.random_range(3..=30));
        if fragments.len() > 1 {
            self.jumble(&mut fragments);
        }
        fragments
    }

    fn jumble(&mut self, pieces: &mut Vec<Bytes>) {
        if self.jumbles {
            if self.rng.random() {
                pieces.push(pieces[self.rng.random_range(0..pieces.len())].clone());
            }
            (1..pieces.len()).for_each(|place| pieces.swap(place, self.rng.random_range(0..=place)));
        }
    }
}

/// `None` for IPv6, whose packets are only fragmented.
fn protocol(frame: &[u8]) -> Option<u8> {
    (frame[ETHERNET_HEADER] == 0x45).then(|| frame[ETHERNET_HEADER + 9])
}

/// Another packet between the hosts of `frame`. The transport's checksum is stale, as it is under offload.
fn carrying(frame: &[u8], payload: &[u8]) -> Bytes {
    let address = |at: usize| number(&frame[at..]).to_be_bytes().into();
    wire::ip(address(TRANSPORT - 8), address(TRANSPORT - 4), frame[ETHERNET_HEADER + 9], payload)
}

fn number(bytes: &[u8]) -> u32 {
    u32::from_be_bytes(*bytes.first_chunk().unwrap())
}
