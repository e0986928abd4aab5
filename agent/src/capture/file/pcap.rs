//! The classic pcap format.

use pcap_file::Endianness;
use pcap_file::pcap::{PcapParser, PcapTsResolution};

use super::record::{MAX_RECORD, NANOS_PER_SECOND, NoRecord, Packet, Record};
use crate::capture::LinkType;
use crate::domain::Timestamp;

const FILE_HEADER: usize = 24;
const PACKET_HEADER: usize = 16;
/// The bits above these tell of a frame check sequence.
const LINK_TYPE_BITS: u32 = 0xffff;

/// Writers may state less than they keep, but a packet beyond both this and the stated length is damage.
const USUAL_SNAP_LENGTH: usize = 262_144;

#[derive(Default)]
pub struct Pcap {
    file: Option<File>,
}

struct File {
    big_endian: bool,
    link: LinkType,
    nanos_per_tick: u64,
    max_packet: usize,
}

/// Whether `bytes` begin with a pcap magic number, for micro- or nanoseconds and in either byte order.
pub fn has_magic(bytes: &[u8]) -> bool {
    matches!(
        bytes,
        [0xa1, 0xb2, 0xc3, 0xd4, ..]
            | [0xd4, 0xc3, 0xb2, 0xa1, ..]
            | [0xa1, 0xb2, 0x3c, 0x4d, ..]
            | [0x4d, 0x3c, 0xb2, 0xa1, ..]
    )
}

/// Files joined with `cat` have a header, with version 2.4, where a packet would be.
fn is_file_header(bytes: &[u8]) -> bool {
    matches!(bytes.get(4..).and_then(<[u8]>::first_chunk), Some(&version) if version == [0, 2, 0, 4] || version == [2, 0, 4, 0])
        && has_magic(bytes)
}

impl Pcap {
    #[inline(always)]
    pub fn parse(&mut self, bytes: &[u8], record: &mut Record) -> Result<(), NoRecord> {
        let Some(file) = self.file.as_ref().filter(|_| !is_file_header(bytes)) else {
            record.reset(FILE_HEADER);
            return self.parse_header(bytes);
        };
        // Writers break the rules on snap length and fractions that `pcap-file` enforces.
        let header = bytes.first_chunk::<PACKET_HEADER>().ok_or(NoRecord::Needs(PACKET_HEADER))?;
        let field = |place: usize| {
            let word = u32::from_le_bytes(header.as_chunks().0[place]);
            if file.big_endian { word.swap_bytes() } else { word }
        };
        let (captured, length) = (field(2) as usize, PACKET_HEADER + field(2) as usize);
        if bytes.len() < length {
            let damage = NoRecord::Damaged("a packet has an impossible length");
            return Err(if captured <= file.max_packet { NoRecord::Needs(length) } else { damage });
        }
        let time = Timestamp(u64::from(field(0)) * NANOS_PER_SECOND + u64::from(field(1)) * file.nanos_per_tick);
        record.reset(length);
        record.packet = Some(Packet { time, link: file.link, data: PACKET_HEADER..length, wire_length: field(3) });
        Ok(())
    }

    #[cold]
    fn parse_header(&mut self, bytes: &[u8]) -> Result<(), NoRecord> {
        if bytes.len() < FILE_HEADER {
            return Err(NoRecord::Needs(FILE_HEADER));
        }
        let (_, parser) = PcapParser::new(bytes).map_err(|_| NoRecord::Damaged("the file header is not valid"))?;
        let header = parser.header();
        let nanos_per_tick = match header.ts_resolution {
            PcapTsResolution::MicroSecond => 1000,
            PcapTsResolution::NanoSecond => 1,
        };
        let max_packet = (header.snaplen as usize).clamp(USUAL_SNAP_LENGTH, MAX_RECORD);
        self.file = Some(File {
            max_packet,
            big_endian: header.endianness == Endianness::Big,
            link: LinkType(u32::from(header.datalink) & LINK_TYPE_BITS),
            nanos_per_tick,
        });
        Ok(())
    }
}
