//! The headers below IP.

use super::{Layer, Step, Walk, be16};
use crate::frame::Frame;
use crate::wire::{ether, ppp};

impl Walk {
    /// Moves past a header of `length` bytes that names what follows by its EtherType.
    #[inline(always)]
    pub(super) fn enter_ether_type(&mut self, length: usize, ether_type: u16) -> Step {
        let layer = match ether_type {
            ether::IPV4 | ether::IPV6 => Layer::Ip,
            ether::VLAN | ether::QINQ | ether::QINQ_LEGACY => Layer::Vlan,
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

    /// The last label does not say what follows, so the next four bits must (RFC 4385 2).
    #[inline(always)]
    pub(super) fn mpls(&mut self, frame: impl Frame) -> Option<Step> {
        const CONTROL_WORD: u8 = 0;
        let [_, _, bottom, _, next] = frame.read(self.offset)?;
        // A MAC address may begin as a control word does, so the EtherType must be in its place too.
        let is_shifted = || {
            matches!(
                frame.read(self.after(8 + 12)).map(u16::from_be_bytes),
                Some(ether::IPV4 | ether::IPV6 | ether::VLAN | ether::QINQ)
            )
        };
        Some(match next >> 4 {
            _ if bottom & 1 == 0 => self.enter(4, Layer::Mpls),
            4 | 6 => self.enter(4, Layer::Ip),
            CONTROL_WORD if is_shifted() => self.enter(8, Layer::Ethernet),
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
