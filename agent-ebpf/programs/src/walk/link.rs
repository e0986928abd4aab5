//! The headers below IP.

use super::{Layer, Step, Walk, be16};
use crate::frame::Frame;
use crate::wire::{ether, ip, ppp};

impl Walk {
    /// Moves past a header of `length` bytes that names what follows by its EtherType.
    #[inline(always)]
    pub(super) fn enter_ether_type(&mut self, length: usize, ether_type: u16) -> Step {
        let layer = match ether_type {
            ether::IPV4 | ether::IPV6 => Layer::Ip,
            ether::VLAN | ether::QINQ | ether::QINQ_LEGACY | ether::QINQ_LEGACY_2 => Layer::Vlan,
            ..=ether::MAX_LENGTH => Layer::Llc,
            ether::MPLS | ether::MPLS_MULTICAST => Layer::Mpls,
            ether::PPPOE => Layer::Pppoe,
            ether::BRIDGED => Layer::Ethernet,
            _ => return Step::Ignore,
        };
        self.enter(length, layer)
    }

    #[inline(always)]
    pub(super) fn ethernet(&mut self, frame: impl Frame) -> Option<Step> {
        let ether_type = u16::from_be_bytes(frame.read(self.after(12))?);
        Some(self.enter_ether_type(ether::HEADER, ether_type))
    }

    #[inline(always)]
    pub(super) fn vlan(&mut self, frame: impl Frame) -> Option<Step> {
        let ether_type = u16::from_be_bytes(frame.read(self.after(2))?);
        Some(self.enter_ether_type(4, ether_type))
    }

    #[inline(always)]
    pub(super) fn llc(&mut self, frame: impl Frame) -> Option<Step> {
        const SNAP: u64 = 0xaaaa_0300_0000;
        let header = u64::from_be_bytes(frame.read(self.offset)?);
        Some(if header >> 16 == SNAP { self.enter_ether_type(8, header as u16) } else { Step::Ignore })
    }

    /// The last label does not say what follows, so the next four bits must (RFC 4385 2).
    #[inline(always)]
    pub(super) fn mpls(&mut self, frame: impl Frame) -> Option<Step> {
        const CONTROL_WORD: u8 = 0;
        let header = frame.read::<10>(self.offset)?;
        // A MAC address may begin as IP or a control word does, so it matters where there is an EtherType.
        let is_ethernet = |at: usize| {
            use ether::{IPV4, IPV6, MPLS, PPPOE, QINQ, QINQ_LEGACY, VLAN};
            let ether_type = frame.read(self.after(at + 12)).map(u16::from_be_bytes);
            matches!(ether_type, Some(IPV4 | IPV6 | VLAN | QINQ | QINQ_LEGACY | MPLS | PPPOE))
        };
        let fills_frame = |length: usize| matches!(frame.length().wrapping_sub(self.after(4 + length)), 0 | 4);
        Some(match header[4] >> 4 {
            _ if header[2] & 1 == 0 => self.enter(4, Layer::Mpls),
            4 if fills_frame(be16(&header, 6).into()) => self.enter(4, Layer::Ip),
            6 if fills_frame(ip::V6_HEADER + usize::from(be16(&header, 8))) => self.enter(4, Layer::Ip),
            4 | 6 if !is_ethernet(4) => self.enter(4, Layer::Ip),
            CONTROL_WORD if !is_ethernet(8) => self.enter(4, Layer::Ethernet),
            CONTROL_WORD if !is_ethernet(4) => self.enter(8, Layer::Ethernet),
            // It reads well either way, and the agent looks closer.
            CONTROL_WORD | 4 | 6 => Step::Ship,
            _ => self.enter(4, Layer::Ethernet),
        })
    }

    #[inline(always)]
    pub(super) fn pppoe(&mut self, frame: impl Frame) -> Option<Step> {
        let header = frame.read::<8>(self.offset)?;
        Some(match be16(&header, 6) {
            ppp::IPV4 | ppp::IPV6 => self.enter(8, Layer::Ip),
            ppp::MPLS => self.enter(8, Layer::Mpls),
            // A protocol number compressed to one byte (RFC 1661 6.5).
            both if matches!(both >> 8, ppp::IPV4 | ppp::IPV6) => self.enter(7, Layer::Ip),
            _ => Step::Ignore,
        })
    }
}
