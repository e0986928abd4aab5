//! IP, its extension headers and its fragments.

use super::{Layer, Step, UNKNOWN_END, Walk, be16, word};
use crate::fragments::Datagram;
use crate::frame::Frame;
use crate::ports::Plane;
use crate::wire::ip;

impl Walk {
    /// Moves past a header of `length` bytes that names what follows by its IP protocol number.
    #[inline(always)]
    pub(super) fn enter_protocol(&mut self, length: usize, protocol: u8) -> Step {
        let layer = match protocol {
            ip::UDP => Layer::Udp,
            ip::TCP => Layer::Tcp,
            ip::SCTP if self.plane == Plane::Network => return Step::Ship,
            ip::IPV4 | ip::IPV6 => Layer::Ip,
            ip::HOP_BY_HOP | ip::ROUTING | ip::DESTINATION_OPTIONS => Layer::Ipv6Options,
            ip::FRAGMENT => Layer::Ipv6Fragment,
            ip::AH => Layer::Ah,
            ip::ESP => Layer::Esp,
            ip::GRE => Layer::Gre,
            ip::MPLS => Layer::Mpls,
            ip::ETHERNET => Layer::Ethernet,
            _ => return Step::Ignore,
        };
        self.enter(length, layer)
    }

    #[inline(always)]
    pub(super) fn ip(&mut self, frame: impl Frame) -> Option<Step> {
        let header = frame.read(self.offset)?;
        match header[0] >> 4 {
            4 => Some(self.ipv4(&header)),
            6 => Some(self.ipv6(&frame.read(self.offset)?)),
            _ => Some(Step::Ignore),
        }
    }

    #[inline(always)]
    fn ipv4(&mut self, header: &[u8; ip::V4_HEADER]) -> Step {
        let length = usize::from(header[0] & 0x0f) * 4;
        if length < ip::V4_HEADER {
            return Step::Ignore;
        }
        self.source = word(header, 12);
        self.destination = [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff, header[16], header[17], header[18], header[19]];
        self.packet_end = self.after(be16(header, 2).into());
        let (fragment, protocol) = (be16(header, 6), header[9]);
        if fragment & (ip::V4_FRAGMENT_OFFSET | ip::V4_MORE_FRAGMENTS) != 0 {
            let datagram = self.datagram(u32::from(protocol) << 16 | u32::from(be16(header, 4)));
            if fragment & ip::V4_FRAGMENT_OFFSET != 0 {
                return datagram.verdict().into();
            }
            self.open(datagram);
        }
        self.enter_protocol(length, protocol)
    }

    #[inline(always)]
    fn ipv6(&mut self, header: &[u8; ip::V6_HEADER]) -> Step {
        self.source = word(header, 20);
        self.destination.copy_from_slice(&header[24..]);
        self.packet_end = self.after(ip::V6_HEADER + usize::from(be16(header, 4)));
        self.enter_protocol(ip::V6_HEADER, header[6])
    }

    #[inline(always)]
    pub(super) fn ipv6_options(&mut self, frame: impl Frame) -> Option<Step> {
        let [protocol, length] = frame.read(self.offset)?;
        Some(self.enter_protocol((usize::from(length) + 1) * 8, protocol))
    }

    #[inline(always)]
    pub(super) fn ipv6_fragment(&mut self, frame: impl Frame) -> Option<Step> {
        let header = frame.read::<8>(self.offset)?;
        let (fragment, datagram) = (be16(&header, 2), self.datagram(word(&header, 4)));
        if fragment & ip::V6_FRAGMENT_OFFSET != 0 {
            return Some(datagram.verdict().into());
        }
        if fragment & ip::V6_MORE_FRAGMENTS != 0 {
            self.open(datagram);
        }
        Some(self.enter_protocol(8, header[0]))
    }

    #[inline(always)]
    pub(super) fn ah(&mut self, frame: impl Frame) -> Option<Step> {
        let [protocol, length] = frame.read(self.offset)?;
        Some(self.enter_protocol((usize::from(length) + 2) * 4, protocol))
    }

    #[inline(always)]
    fn datagram(&self, identification: u32) -> Datagram {
        Datagram::new(self.source, self.destination_word(), identification)
    }

    /// Notes a first fragment, whose verdict will stand for the rest.
    #[inline(always)]
    fn open(&mut self, datagram: Datagram) {
        self.opened = [datagram, self.opened[0], self.opened[1]];
        self.packet_end = UNKNOWN_END;
    }
}
