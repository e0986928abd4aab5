//! GRE, ERSPAN, GTP-U and ESP.

use coretap_ebpf_shared::Counter;

use super::{Layer, Step, UNKNOWN_END, Walk, be16, word};
use crate::frame::Frame;
use crate::ports::Plane;
use crate::wire::{UDP_HEADER, ether, gre, gtp, ip};
use crate::{counters, qos_flows};

const ESP_HEADER: usize = 8;

/// AES-GMAC leaves the payload in the clear, but puts a vector before it (RFC 4543 3.1).
const GMAC_IV: u32 = 8;

/// The lengths of ESP's integrity check value: HMAC-SHA-1 and MD5, then SHA-256, SHA-384 and SHA-512 (RFC 4868).
const ICV_LENGTHS: [usize; 4] = [12, 16, 24, 32];

/// The longest of those, the trailer, and one byte of padding.
const ESP_TAIL: usize = 35;

impl Walk {
    #[inline(always)]
    pub(super) fn gre(&mut self, frame: impl Frame) -> Option<Step> {
        let header = frame.read::<4>(self.offset)?;
        let field = |flag: u8| if header[0] & flag == 0 { 0 } else { 4 };
        let length = 4 + field(gre::CHECKSUM) + field(gre::KEY) + field(gre::SEQUENCE);
        Some(match be16(&header, 2) {
            _ if header[1] & gre::VERSION != 0 => Step::Ignore,
            // Type I has no sequence number and no header. Type II has both.
            ether::ERSPAN => self.enter(length + 2 * field(gre::SEQUENCE), Layer::Ethernet),
            ether::ERSPAN_3 => self.enter(length, Layer::Erspan3),
            ether_type => self.enter_ether_type(length, ether_type),
        })
    }

    #[inline(always)]
    pub(super) fn erspan_3(&mut self, frame: impl Frame) -> Option<Step> {
        const IP_FRAME: u8 = 2;
        let [frame_type, has_subheader] = frame.read(self.after(10))?;
        let length = if has_subheader & 1 == 0 { 12 } else { 20 };
        Some(self.enter(length, if frame_type >> 2 & 0x1f == IP_FRAME { Layer::Ip } else { Layer::Ethernet }))
    }

    #[inline(always)]
    pub(super) fn gtp_u(&mut self, frame: impl Frame, header: &[u8; gtp::HEADER]) -> Option<Step> {
        if header[1] != gtp::G_PDU {
            return Some(Step::Ignore);
        }
        self.teid = u32::from_be(word(header, 4));
        let length = if header[0] & gtp::IS_LONG == 0 { gtp::HEADER } else { gtp::LONG_HEADER };
        let has_extension = header[0] & gtp::HAS_EXTENSION != 0;
        let [extension] = if has_extension { frame.read(self.after(length - 1))? } else { [gtp::NO_EXTENSION] };
        Some(self.enter_gtp_extension(length, extension))
    }

    #[inline(always)]
    pub(super) fn gtp_extension(&mut self, frame: impl Frame) -> Option<Step> {
        let [words, first, second, mut next] = frame.read(self.offset)?;
        let length = usize::from(words) * 4;
        match words {
            0 => return Some(Step::Ignore),
            1 => {}
            _ => [next] = frame.read(self.after(length - 1))?,
        }
        // A tunnel inside a tunnel is the subscriber's own, and says nothing of the network's flows.
        if qos_flows::is_watched() && self.extension == gtp::PDU_SESSION_CONTAINER && self.plane == Plane::Network {
            qos_flows::count(self.destination, self.teid, [first, second]);
        }
        Some(self.enter_gtp_extension(length, next))
    }

    #[inline(always)]
    fn enter_gtp_extension(&mut self, length: usize, extension: u8) -> Step {
        self.extension = extension;
        if extension != gtp::NO_EXTENSION {
            return self.enter(length, Layer::GtpExtension);
        }
        self.plane = Plane::User;
        self.enter(length, Layer::Ip)
    }

    /// Nothing in ESP says that its cipher is null, so the payload or the trailer must look like plain text.
    #[inline(always)]
    pub(super) fn esp(&mut self, frame: impl Frame) -> Option<Step> {
        let start = self.after(ESP_HEADER);
        let header = frame.read(start)?;
        // The trailer may be in another fragment.
        let at = self.packet_end.wrapping_sub(ESP_TAIL as u32);
        let tail = if self.packet_end == UNKNOWN_END { None } else { frame.read(at) };
        let protocol = tail.as_ref().map(protocol_in_trailer);
        if matches!(protocol, None | Some(Some(ip::IPV4 | ip::IPV6))) && is_tunnelled_ip(&header) {
            return Some(self.enter(ESP_HEADER, Layer::Ip));
        }

        // Without a trailer, ports prove nothing: ciphertext hits one by chance.
        for skipped in [0, GMAC_IV] {
            self.offset = start + skipped;
            if self.is_sip_over_either(frame) {
                return Some(Step::Ship);
            }
        }
        self.offset = start;
        match protocol {
            Some(Some(protocol)) => return Some(self.enter_protocol(0, protocol)),
            Some(None) => counters::add(Counter::EncryptedEsp),
            None => {}
        }
        Some(Step::Ignore)
    }

    /// Reads the header as UDP, and then as TCP.
    #[inline(always)]
    fn is_sip_over_either(&self, frame: impl Frame) -> bool {
        self.sip_starts(frame, UDP_HEADER) == Some(true)
            || frame.read(self.offset).and_then(|header| self.is_sip_segment(frame, &header)) == Some(true)
    }
}

/// RFC 4303 2.4: the padding counts 1, 2, 3, and is followed by its length and the protocol.
#[inline(always)]
fn protocol_in_trailer(tail: &[u8; ESP_TAIL]) -> Option<u8> {
    let before = |icv: usize| {
        let at = ESP_TAIL - icv - 3;
        let (padding, padding_length, protocol) = (tail[at], tail[at + 1], tail[at + 2]);
        let is_known = matches!(protocol, ip::UDP | ip::TCP | ip::SCTP | ip::IPV4 | ip::IPV6 | ip::GRE);
        (is_known && (padding_length == 0 || padding == padding_length)).then_some(protocol)
    };
    let [a, b, c, d] = ICV_LENGTHS;
    before(a).or_else(|| before(b)).or_else(|| before(c)).or_else(|| before(d))
}

#[inline(always)]
fn is_tunnelled_ip(header: &[u8; 10]) -> bool {
    let is_transport = |protocol| matches!(protocol, ip::UDP | ip::TCP | ip::SCTP);
    let is_unicast = matches!(header[8], 0x20..=0x3f | 0xfc..=0xfe);
    header[0] == ip::V4_PLAIN && is_transport(header[9]) || header[0] >> 4 == 6 && is_transport(header[6]) && is_unicast
}
