//! GRE, ERSPAN and GTP-U.

use super::{Layer, Step, Walk, be16, word};
use crate::frame::Frame;
use crate::ports::Plane;
use crate::qos_flows;
use crate::wire::{ether, gre, gtp};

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
}
