//! The pcapng format.
//!
//! Blocks are read here and not by `pcap-file`, which allocates for options and refuses a whole file over one odd
//! option.

use pcap_file::pcapng::blocks::{
    CUSTOM_BLOCK_COPIABLE, CUSTOM_BLOCK_NON_COPIABLE, ENHANCED_PACKET_BLOCK, INTERFACE_DESCRIPTION_BLOCK,
    INTERFACE_STATISTIC_BLOCK, PACKET_BLOCK, SECTION_HEADER_BLOCK, SIMPLE_PACKET_BLOCK, SYSTEMD_JOURNAL_EXPORT_BLOCK,
};

use super::record::{Loss, MAX_RECORD, NANOS_PER_SECOND, NoRecord, Packet, Record};
use crate::capture::{LinkType, NOTE_BLOCK};
use crate::domain::Timestamp;

/// The type and length before a block's body.
const BLOCK_HEADER: usize = 8;
/// The header, and the length again after the body.
const EMPTY_BLOCK: usize = 12;
const BYTE_ORDER_MAGIC: u32 = 0x1a2b_3c4d;
/// The fields before the frame in an enhanced or obsolete packet block.
const PACKET_FIELDS: usize = 20;
const SYSDIG_EVENT_BLOCKS: [u32; 3] = [0x204, 0x216, 0x221];

const END_OF_OPTIONS: u16 = 0;
const IF_TSRESOL: u16 = 9;
const IF_TSOFFSET: u16 = 14;
const EPB_DROPCOUNT: u16 = 4;
const ISB_IFDROP: u16 = 5;
const ISB_OSDROP: u16 = 7;

/// The obsolete packet block numbers interfaces in 16 bits, and no host has more.
const MAX_INTERFACES: usize = 1 << 16;

pub fn has_magic(bytes: &[u8]) -> bool {
    bytes.starts_with(&SECTION_HEADER_BLOCK.to_be_bytes())
}

/// Of a whole block.
pub fn body(block: &[u8]) -> &[u8] {
    &block[BLOCK_HEADER..block.len() - (EMPTY_BLOCK - BLOCK_HEADER)]
}

#[derive(Default)]
pub struct PcapNg {
    big_endian: bool,
    /// Those of the current section.
    interfaces: Vec<Interface>,
    /// The time of the latest packet, which stands in where a block has none.
    time: Timestamp,
}

impl PcapNg {
    #[inline]
    pub fn parse(&mut self, bytes: &[u8], record: &mut Record) -> Result<(), NoRecord> {
        if bytes.len() < EMPTY_BLOCK {
            return Err(NoRecord::Needs(EMPTY_BLOCK));
        }
        if has_magic(bytes) {
            self.big_endian = match (Fields { bytes, big_endian: true }).u32(BLOCK_HEADER) {
                Some(BYTE_ORDER_MAGIC) => true,
                Some(magic) if magic.swap_bytes() == BYTE_ORDER_MAGIC => false,
                _ => return Err(NoRecord::Damaged("a section header has no byte order")),
            };
        }
        let block = Fields { bytes, big_endian: self.big_endian };
        let (kind, stated) = block.u32(0).zip(block.u32(4)).ok_or(NoRecord::Needs(EMPTY_BLOCK))?;
        if !(EMPTY_BLOCK..=MAX_RECORD).contains(&(stated as usize)) {
            return Err(NoRecord::Damaged("a block has an impossible length"));
        }
        // Some writers leave the padding out of the length.
        let length = (stated as usize).next_multiple_of(4);
        let trailer = block.u32(length - 4).ok_or(NoRecord::Needs(length))?;
        if trailer != stated && trailer as usize != length {
            return Err(NoRecord::Damaged("the two lengths of a block differ"));
        }
        let body = Fields { bytes: &bytes[BLOCK_HEADER..length - 4], ..block };
        record.reset(length);
        self.parse_body(kind, body, record).ok_or(NoRecord::Damaged("a block does not hold what it says"))
    }

    #[inline]
    fn parse_body(&mut self, kind: u32, body: Fields<'_>, record: &mut Record) -> Option<()> {
        match kind {
            ENHANCED_PACKET_BLOCK | PACKET_BLOCK => self.packet(kind, body, record)?,
            SIMPLE_PACKET_BLOCK => record.packet = Some(self.simple_packet(body)?),
            SECTION_HEADER_BLOCK => self.interfaces.clear(),
            INTERFACE_DESCRIPTION_BLOCK if self.interfaces.len() == MAX_INTERFACES => return None,
            INTERFACE_DESCRIPTION_BLOCK => self.interfaces.push(Interface::parse(body)?),
            INTERFACE_STATISTIC_BLOCK => record.loss = self.statistics(body),
            NOTE_BLOCK => record.is_note = true,
            _ if takes_a_frame_number(kind) => {
                record.packet = Some(Packet { time: self.time, link: LinkType::RAW_IP, data: 0..0, wire_length: 0 });
            }
            _ => {}
        }
        Some(())
    }

    #[inline]
    fn packet(&mut self, kind: u32, body: Fields<'_>, record: &mut Record) -> Option<()> {
        let captured = body.u32(12)? as usize;
        if captured > body.bytes.len().checked_sub(PACKET_FIELDS)? {
            return None;
        }
        let (interface, dropped) = if kind == PACKET_BLOCK {
            (body.u16(0)?.into(), body.u16(2).filter(|&count| count != u16::MAX).map(u64::from))
        } else {
            (body.u32(0)?, body.counter(PACKET_FIELDS + captured.next_multiple_of(4), EPB_DROPCOUNT))
        };
        let interface = self.interfaces.get_mut(interface as usize)?;
        let time = interface.time(body.ticks(4)?);
        let since = interface.latest_packet.replace(time).unwrap_or(time);
        interface.counted_until.get_or_insert(time);
        self.time = time;
        let start = BLOCK_HEADER + PACKET_FIELDS;
        let (data, wire_length) = (start..start + captured, body.u32(16)?);
        record.packet = Some(Packet { time, link: interface.link, data, wire_length });
        if let Some(frames) = dropped {
            record.loss = interface.lose(frames, since, time);
        }
        Some(())
    }

    fn simple_packet(&self, body: Fields<'_>) -> Option<Packet> {
        let interface = self.interfaces.first()?;
        let wire_length = body.u32(0)?;
        let captured = (wire_length.min(interface.snap_length) as usize).min(body.bytes.len() - 4);
        let start = BLOCK_HEADER + 4;
        Some(Packet { time: self.time, link: interface.link, data: start..start + captured, wire_length })
    }

    /// The counters run from the start of the capture, and include what packet blocks have told of.
    fn statistics(&mut self, body: Fields<'_>) -> Option<Loss> {
        const OPTIONS: usize = 12;
        let interface = self.interfaces.get_mut(body.u32(0)? as usize)?;
        let until = interface.time(body.ticks(4)?).max(interface.latest_packet.unwrap_or_default());
        let since = interface.counted_until.replace(until).unwrap_or(until);
        let count = |code| body.counter(OPTIONS, code).unwrap_or(0);
        let total = count(ISB_IFDROP).saturating_add(count(ISB_OSDROP));
        interface.lose(total.saturating_sub(interface.lost), since, until)
    }
}

/// Wireshark lists these blocks among the packets.
fn takes_a_frame_number(kind: u32) -> bool {
    matches!(kind, SYSTEMD_JOURNAL_EXPORT_BLOCK | CUSTOM_BLOCK_COPIABLE | CUSTOM_BLOCK_NON_COPIABLE)
        || SYSDIG_EVENT_BLOCKS.contains(&kind)
}

struct Interface {
    link: LinkType,
    snap_length: u32,
    resolution: Resolution,
    offset_nanos: i64,
    latest_packet: Option<Timestamp>,
    /// The time of the latest statistics, or else of the first packet.
    counted_until: Option<Timestamp>,
    /// How many lost frames have been reported.
    lost: u64,
}

impl Interface {
    fn parse(body: Fields<'_>) -> Option<Self> {
        const OPTIONS: usize = 8;
        const MICROSECONDS: u8 = 6;
        let resolution = body.option(OPTIONS, IF_TSRESOL).and_then(|value| value.bytes.first().copied());
        let offset = body.option(OPTIONS, IF_TSOFFSET).and_then(|value| value.u64(0)).unwrap_or(0);
        Some(Self {
            link: LinkType(body.u16(0)?.into()),
            snap_length: Some(body.u32(4)?).filter(|&length| length != 0).unwrap_or(u32::MAX),
            resolution: Resolution::of(resolution.unwrap_or(MICROSECONDS)),
            offset_nanos: offset.cast_signed().saturating_mul(NANOS_PER_SECOND.cast_signed()),
            latest_packet: None,
            counted_until: None,
            lost: 0,
        })
    }

    fn time(&self, ticks: u64) -> Timestamp {
        Timestamp(self.resolution.nanos(ticks).saturating_add_signed(self.offset_nanos))
    }

    fn lose(&mut self, frames: u64, since: Timestamp, until: Timestamp) -> Option<Loss> {
        self.lost = self.lost.saturating_add(frames);
        (frames > 0).then_some(Loss { frames, since: since.min(until), until })
    }
}

enum Resolution {
    NanosPerTick(u64),
    TicksPerNano(u64),
    /// A tick is 2 to the minus this many seconds.
    Binary(u8),
}

impl Resolution {
    fn of(tsresol: u8) -> Self {
        match tsresol {
            0..=9 => Self::NanosPerTick(10u64.pow(9 - u32::from(tsresol))),
            10..0x80 => Self::TicksPerNano(10u64.saturating_pow(u32::from(tsresol) - 9)),
            0x80.. => Self::Binary(tsresol & 0x7f),
        }
    }

    fn nanos(&self, ticks: u64) -> u64 {
        match *self {
            Self::NanosPerTick(nanos) => ticks.saturating_mul(nanos),
            Self::TicksPerNano(per_nano) => ticks / per_nano,
            Self::Binary(bits) => {
                u64::try_from((u128::from(ticks) * u128::from(NANOS_PER_SECOND)) >> bits).unwrap_or(u64::MAX)
            }
        }
    }
}

/// Bytes in the order of their section.
#[derive(Clone, Copy)]
struct Fields<'a> {
    bytes: &'a [u8],
    big_endian: bool,
}

impl Fields<'_> {
    fn array<const N: usize>(self, at: usize) -> Option<[u8; N]> {
        self.bytes.get(at..)?.first_chunk().copied()
    }

    fn u16(self, at: usize) -> Option<u16> {
        self.array(at).map(|bytes| if self.big_endian { u16::from_be_bytes(bytes) } else { u16::from_le_bytes(bytes) })
    }

    fn u32(self, at: usize) -> Option<u32> {
        self.array(at).map(|bytes| if self.big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) })
    }

    fn u64(self, at: usize) -> Option<u64> {
        self.array(at).map(|bytes| if self.big_endian { u64::from_be_bytes(bytes) } else { u64::from_le_bytes(bytes) })
    }

    /// A timestamp has its high word first in either byte order.
    fn ticks(self, at: usize) -> Option<u64> {
        Some(u64::from(self.u32(at)?) << 32 | u64::from(self.u32(at + 4)?))
    }

    /// The value of an option in the list that starts at `at`. A broken list ends where it breaks.
    fn option(self, mut at: usize, wanted: u16) -> Option<Self> {
        loop {
            let code = self.u16(at).filter(|&code| code != END_OF_OPTIONS)?;
            let length = usize::from(self.u16(at + 2)?);
            if code == wanted {
                return Some(Self { bytes: self.bytes.get(at + 4..at + 4 + length)?, ..self });
            }
            at += 4 + length.next_multiple_of(4);
        }
    }

    /// An option that counts frames. All ones is how writers say that they do not know.
    fn counter(self, options: usize, code: u16) -> Option<u64> {
        self.option(options, code)?.u64(0).filter(|&count| count != u64::MAX)
    }
}
