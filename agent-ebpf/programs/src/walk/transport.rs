//! TCP and UDP, where most walks end.

use coretap_ebpf_shared::port;

use super::{Layer, Step, Walk, be16};
use crate::frame::Frame;
use crate::ports::{self, Ports};
use crate::sip::{self, Connection};
use crate::wire::{UDP_HEADER, geneve, gtp, tcp_header, vxlan};

impl Walk {
    #[inline(always)]
    pub(super) fn udp(&mut self, frame: impl Frame) -> Option<Step> {
        let ports = Ports::of(&frame.read(self.offset)?);
        let (uses, destination) = (ports.uses(), ports::uses(ports.destination));
        let is_signalling = uses & self.plane.signalling(port::UDP_SIGNALLING) != 0;

        // A tunnel's source port is often a hash, and may equal any signalling port. A client may just as well
        // happen on a tunnel's port, so the payload must look the part too.
        let tunnels = if is_signalling { destination } else { destination | uses & (port::GTP_U | port::ESP) };
        if tunnels & ports::TUNNELS != 0 {
            let header = frame.read::<8>(self.after(UDP_HEADER))?;
            if tunnels & port::GTP_U != 0 && header[0] & gtp::VERSION_AND_TYPE == gtp::V1 {
                self.offset = self.after(UDP_HEADER);
                return self.gtp_u(frame, &header);
            }
            if tunnels & port::VXLAN != 0 && header[0] & vxlan::HAS_VNI != 0 && (header[7] == 0 || !is_signalling) {
                return Some(self.enter(UDP_HEADER + vxlan::HEADER, Layer::Ethernet));
            }
            if tunnels & port::GENEVE != 0 && header[0] & geneve::VERSION == 0 && header[7] == 0 {
                let length = UDP_HEADER + geneve::HEADER + usize::from(header[0]) * 4;
                return Some(self.enter_ether_type(length, be16(&header, 2)));
            }
            if tunnels & port::ESP != 0 && !is_signalling {
                // Offload may leave the length at zero.
                if let length @ UDP_HEADER.. = u16::from_be_bytes(frame.read(self.after(4))?).into() {
                    self.packet_end = self.packet_end.min(self.after(length));
                }
                return Some(self.enter(UDP_HEADER, Layer::Esp));
            }
        }
        Some(if is_signalling || self.sip_starts(frame, UDP_HEADER)? { Step::Ship } else { Step::Ignore })
    }

    #[inline(always)]
    pub(super) fn tcp(&mut self, frame: impl Frame) -> Option<Step> {
        let header = frame.read(self.offset)?;
        let is_signalling = ports_of(&header).uses() & self.plane.signalling(port::TCP_SIGNALLING) != 0;
        // Learnt whatever the port, since a later segment may come in a fragment of ESP, where ports do not count.
        let is_sip = self.is_sip_segment(frame, &header);
        Some(if is_signalling || is_sip? { Step::Ship } else { Step::Ignore })
    }

    /// Whether the TCP segment starts a SIP message, or its connection has carried one.
    #[inline(always)]
    pub(super) fn is_sip_segment(&self, frame: impl Frame, header: &[u8; 13]) -> Option<bool> {
        let connection = Connection::new(self.source ^ self.destination_word(), ports_of(header));
        if connection.carries_sip() {
            return Some(true);
        }
        let starts = self.sip_starts(frame, tcp_header(header[12]))?;
        if starts {
            connection.remember();
        }
        Some(starts)
    }

    #[inline(always)]
    pub(super) fn sip_starts(&self, frame: impl Frame, header_length: usize) -> Option<bool> {
        Some(sip::starts(&frame.read(self.after(header_length))?))
    }
}

#[inline(always)]
fn ports_of(header: &[u8; 13]) -> Ports {
    Ports::of(&[header[0], header[1], header[2], header[3]])
}
