//! ESP. Nothing in it says that its cipher is null, so the payload or the trailer must look like plain text.

use coretap_ebpf_shared::{Counter, port};

use super::{Layer, Step, UNKNOWN_END, Walk};
use crate::counters;
use crate::frame::Frame;
use crate::ports::Ports;
use crate::verifier::{forget_memory, opaque};
use crate::wire::{UDP_HEADER, ip};

const HEADER: usize = 8;

/// AES-GMAC leaves the payload in the clear, but puts a vector before it (RFC 4543 3.1).
const GMAC_IV: usize = 8;
const GMAC_ICV: usize = 16;

/// The lengths of the integrity check value that replay knows.
const ICV_LENGTHS: [usize; 6] = [0, 12, GMAC_ICV, 20, 24, 32];

/// The longest of those, the trailer, and one byte of padding.
const TAIL: usize = 35;

const ANY_SIGNALLING: u8 = port::TCP_SIGNALLING | port::UDP_SIGNALLING;

/// What a trailer may name, as bits.
mod named {
    pub const UDP: u8 = 1 << 0;
    pub const TCP: u8 = 1 << 1;
    pub const SCTP: u8 = 1 << 2;
    pub const IP: u8 = 1 << 3;
    pub const GRE: u8 = 1 << 4;
    pub const UNSEEN: u8 = 1 << 5;
}

static NAMED: [u8; 256] = {
    let mut table = [0; _];
    table[ip::UDP as usize] = named::UDP;
    table[ip::TCP as usize] = named::TCP;
    table[ip::SCTP as usize] = named::SCTP;
    table[ip::IPV4 as usize] = named::IP;
    table[ip::IPV6 as usize] = named::IP;
    table[ip::GRE as usize] = named::GRE;
    table
};

/// The protocols that a packet's trailer may name.
#[derive(Clone, Copy)]
pub struct Trailer {
    anywhere: u8,
    under_gmac: u8,
}

impl Walk {
    #[inline(always)]
    pub(super) fn esp(&mut self, frame: impl Frame) -> Option<Step> {
        // The trailer may be in another fragment.
        let at = self.packet_end.wrapping_sub(TAIL as u32);
        let tail = if self.packet_end == UNKNOWN_END { None } else { frame.read(at) };
        self.trailer = tail.as_ref().map_or(Trailer { anywhere: named::UNSEEN, under_gmac: 0 }, |tail| Trailer {
            anywhere: ICV_LENGTHS.iter().fold(0, |all, &icv| all | named_before(tail, icv)),
            under_gmac: named_before(tail, GMAC_ICV),
        });
        Some(self.enter(HEADER, Layer::EspPayload))
    }

    #[inline(always)]
    pub(super) fn esp_payload(&mut self, frame: impl Frame) -> Option<Step> {
        if self.trailer.anywhere & (named::IP | named::UNSEEN) != 0 && is_tunnelled_ip(&frame.read(self.offset)?) {
            return Some(self.enter(0, Layer::Ip));
        }
        // Without a trailer, ports prove nothing: ciphertext hits one by chance.
        Some(if self.is_sip_over_either(frame) { Step::Ship } else { self.enter(GMAC_IV, Layer::EspAfterVector) })
    }

    /// As if under AES-GMAC, and failing that by the trailer alone.
    #[inline(always)]
    pub(super) fn esp_after_vector(&mut self, frame: impl Frame) -> Option<Step> {
        if self.is_sip_over_either(frame) {
            return Some(Step::Ship);
        }
        forget_memory();
        if let Some(header) = frame.read(self.offset) {
            if self.trailer.under_gmac == named::IP && is_tunnelled_ip(&header) {
                return Some(self.enter(0, Layer::Ip));
            }
            let uses = Ports::of(&[header[0], header[1], header[2], header[3]]).uses();
            if self.trailer.under_gmac != 0 && uses & self.plane.signalling(ANY_SIGNALLING) != 0 {
                return Some(Step::Ship);
            }
        }
        forget_memory();
        self.offset -= GMAC_IV as u32;
        Some(match self.trailer.anywhere {
            0 => {
                counters::add(Counter::EncryptedEsp);
                Step::Ignore
            }
            named::UNSEEN => Step::Ignore,
            named::UDP => self.enter(0, Layer::Udp),
            named::TCP => self.enter(0, Layer::Tcp),
            named::SCTP => self.enter_protocol(0, ip::SCTP),
            named::IP => self.enter(0, Layer::Ip),
            named::GRE => self.enter(0, Layer::Gre),
            // One of two trailers is chance, and the agent looks closer.
            _ => Step::Ship,
        })
    }

    /// Reads the header as UDP, and then as TCP.
    #[inline(always)]
    fn is_sip_over_either(&self, frame: impl Frame) -> bool {
        self.sip_starts(frame, UDP_HEADER) == Some(true)
            || frame.read(self.offset).and_then(|header| self.is_sip_segment(frame, &header)) == Some(true)
    }
}

/// The protocol in a trailer before a check value of this length, if there is one there. Its padding counts 1, 2, 3
/// (RFC 4303 2.4) or is zeros, and is followed by its length and the protocol.
#[inline(always)]
fn named_before(tail: &[u8; TAIL], icv: usize) -> u8 {
    let at = TAIL - icv - 3;
    let (padding, length) = (usize::from(tail[at]), usize::from(tail[at + 1]));
    // Without a branch, each of which would double the verifier's work.
    let misfit = opaque(padding * length * (padding ^ length));
    NAMED[usize::from(tail[at + 2])] & (misfit.wrapping_sub(1) >> 32) as u8
}

#[inline(always)]
fn is_tunnelled_ip(header: &[u8; 10]) -> bool {
    let is_transport = |protocol| matches!(protocol, ip::UDP | ip::TCP | ip::SCTP);
    let is_unicast = matches!(header[8], 0x20..=0x3f | 0xfc..=0xfe);
    header[0] == ip::V4_PLAIN && is_transport(header[9]) || header[0] >> 4 == 6 && is_transport(header[6]) && is_unicast
}
