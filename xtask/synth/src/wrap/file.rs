//! pcap and pcapng in all their variants.

use super::link_type;
use crate::{Bytes, Frame};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Order {
    #[default]
    Little,
    Big,
}

impl Order {
    pub fn u16(self, number: u16) -> [u8; 2] {
        if self == Self::Big { number.to_be_bytes() } else { number.to_le_bytes() }
    }

    pub fn u32(self, number: u32) -> [u8; 4] {
        if self == Self::Big { number.to_be_bytes() } else { number.to_le_bytes() }
    }

    pub fn u64(self, number: u64) -> [u8; 8] {
        if self == Self::Big { number.to_be_bytes() } else { number.to_le_bytes() }
    }

    fn words(self, words: &[u32]) -> Bytes {
        words.iter().flat_map(|&word| self.u32(word)).collect()
    }
}

/// A variant of the classic format.
#[derive(Clone, Copy, Debug)]
pub struct Pcap {
    pub order: Order,
    pub nanoseconds: bool,
    pub link: u16,
    pub snap_length: u32,
}

impl Default for Pcap {
    fn default() -> Self {
        Self { order: Order::Little, nanoseconds: false, link: link_type::ETHERNET, snap_length: 262_144 }
    }
}

impl Pcap {
    pub fn file(self, frames: &[Frame]) -> Bytes {
        let order = self.order;
        let magic = if self.nanoseconds { 0xa1b2_3c4d } else { 0xa1b2_c3d4 };
        let mut file = cat![
            order.u32(magic),
            order.u16(2),
            order.u16(4),
            order.words(&[0, 0, self.snap_length, self.link.into()])
        ];
        for Frame { time, bytes, .. } in frames {
            let fraction = if self.nanoseconds { time.subsec_nanos() } else { time.subsec_micros() };
            let captured = self.snap_length.min(bytes.len() as u32);
            file.extend(order.words(&[time.as_secs() as u32, fraction, captured, bytes.len() as u32]));
            file.extend(&bytes[..captured as usize]);
        }
        file
    }
}

/// A pcapng file, block by block. Times are in the ticks of their interface, microseconds by default.
#[derive(Clone, Debug, Default)]
pub struct PcapNg {
    pub bytes: Bytes,
    order: Order,
}

/// An option's code and value.
type Options<'a> = &'a [(u16, &'a [u8])];

impl PcapNg {
    pub const COMMENT: u16 = 1;
    pub const IF_TSRESOL: u16 = 9;
    pub const IF_TSOFFSET: u16 = 14;
    pub const EPB_DROPCOUNT: u16 = 4;
    pub const ISB_IFDROP: u16 = 5;

    pub fn new(order: Order) -> Self {
        let mut file = Self::default();
        file.section(order);
        file
    }

    pub fn section(&mut self, order: Order) -> &mut Self {
        self.order = order;
        self.block(0x0a0d_0d0a, &cat![order.u32(0x1a2b_3c4d), order.u16(1), order.u16(0), [0xff; 8]])
    }

    pub fn interface(&mut self, link: u16, options: Options<'_>) -> &mut Self {
        self.block(1, &cat![self.order.u16(link), [0; 6], self.options(options)])
    }

    pub fn packet(&mut self, interface: u32, ticks: u64, frame: &[u8], options: Options<'_>) -> &mut Self {
        self.block(6, &cat![self.order.u32(interface), self.timed(ticks, frame), self.options(options)])
    }

    pub fn obsolete_packet(&mut self, interface: u16, dropped: u16, ticks: u64, frame: &[u8]) -> &mut Self {
        self.block(2, &cat![self.order.u16(interface), self.order.u16(dropped), self.timed(ticks, frame)])
    }

    pub fn simple_packet(&mut self, frame: &[u8]) -> &mut Self {
        self.block(3, &cat![self.order.u32(frame.len() as u32), frame])
    }

    pub fn statistics(&mut self, interface: u32, ticks: u64, options: Options<'_>) -> &mut Self {
        self.block(5, &cat![self.order.words(&[interface, (ticks >> 32) as u32, ticks as u32]), self.options(options)])
    }

    pub fn block(&mut self, kind: u32, body: &[u8]) -> &mut Self {
        let body = padded(body);
        let length = self.order.u32(12 + body.len() as u32);
        self.bytes.extend(cat![self.order.u32(kind), length, body, length]);
        self
    }

    fn timed(&self, ticks: u64, frame: &[u8]) -> Bytes {
        let length = frame.len() as u32;
        cat![self.order.words(&[(ticks >> 32) as u32, ticks as u32, length, length]), padded(frame)]
    }

    fn options(&self, options: Options<'_>) -> Bytes {
        let option = |&(code, value): &(u16, &[u8])| {
            cat![self.order.u16(code), self.order.u16(value.len() as u16), padded(value)]
        };
        const END: (u16, &[u8]) = (0, &[]);
        let end = options.first().map(|_| &END);
        options.iter().chain(end).flat_map(option).collect()
    }
}

fn padded(bytes: &[u8]) -> Bytes {
    cat![bytes, [0; 3][..bytes.len().wrapping_neg() % 4]]
}
