//! The classic pcap format.

use pcap_file::pcap::{PcapParseError, PcapParser, PcapTsResolution};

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
    parser: PcapParser,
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
    has_magic(bytes) && matches!(bytes.get(4..8), Some([0, 2, 0, 4] | [2, 0, 4, 0]))
}

impl Pcap {
    #[inline]
    pub fn parse(&mut self, bytes: &[u8]) -> Result<Record, NoRecord> {
        let Some(file) = self.file.as_ref().filter(|_| !is_file_header(bytes)) else {
            return self.parse_header(bytes);
        };
        // The raw packet, because writers break the rules on snap length and fractions that the checked one enforces.
        let packet = match file.parser.next_raw_packet(bytes) {
            Ok((_, packet)) => packet,
            Err(_) if bytes.len() < PACKET_HEADER => return Err(NoRecord::Needs(PACKET_HEADER)),
            Err(PcapParseError::IncompleteBuffer(length, _)) if length <= file.max_packet => {
                return Err(NoRecord::Needs(PACKET_HEADER + length));
            }
            Err(_) => return Err(NoRecord::Damaged("a packet has an impossible length")),
        };
        let length = PACKET_HEADER + packet.data.len();
        let nanos = u64::from(packet.ts_sec) * NANOS_PER_SECOND + u64::from(packet.ts_frac) * file.nanos_per_tick;
        let packet = Packet {
            time: Timestamp(nanos),
            link: file.link,
            data: PACKET_HEADER..length,
            wire_length: packet.orig_len,
        };
        Ok(Record { packet: Some(packet), ..Record::without_packet(length) })
    }

    fn parse_header(&mut self, bytes: &[u8]) -> Result<Record, NoRecord> {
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
            parser,
            link: LinkType(u32::from(header.datalink) & LINK_TYPE_BITS),
            nanos_per_tick,
        });
        Ok(Record::without_packet(FILE_HEADER))
    }
}
