//! What S1AP and NGAP share.

use super::per::{Per, per};
use crate::wire::octets;
use crate::{Bytes, Plmn, Tunnel};

/// Criticalities.
pub const REJECT: u8 = 0x00;
pub const IGNORE: u8 = 0x40;

/// A procedure's code and criticality.
#[derive(Clone, Copy, Debug)]
pub struct Procedure(pub u8, pub u8);

impl Procedure {
    pub fn request(self, ies: &[Bytes]) -> Bytes {
        self.pdu(0, ies)
    }

    pub fn success(self, ies: &[Bytes]) -> Bytes {
        self.pdu(1, ies)
    }

    pub fn failure(self, ies: &[Bytes]) -> Bytes {
        self.pdu(2, ies)
    }

    fn pdu(self, choice: u8, ies: &[Bytes]) -> Bytes {
        per().root(choice, 2).octets(&[self.0, self.1]).open(&container(ies)).done()
    }
}

/// A SEQUENCE that holds only a list of IEs.
pub fn container(ies: &[Bytes]) -> Bytes {
    let count = ies.iter().filter(|ie| !ie.is_empty()).count() as u16;
    cat![[0], count.to_be_bytes(), ies.concat()]
}

pub fn ie(id: u16, criticality: u8, value: Per) -> Bytes {
    per().octets(&id.to_be_bytes()).octets(&[criticality]).open(&value.done()).done()
}

/// The values must be in the root of their enumerations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    Radio(u8),
    Transport(u8),
    Nas(u8),
    Protocol(u8),
    Misc(u8),
}

impl Cause {
    pub const SUCCESSFUL_HANDOVER: Self = Self::Radio(2);
    pub const HANDOVER_DESIRABLE: Self = Self::Radio(16);
    pub const USER_INACTIVITY: Self = Self::Radio(20);
    pub const NORMAL_RELEASE: Self = Self::Nas(0);
    pub const DETACH: Self = Self::Nas(2);

    /// The CHOICE takes `choice_bits`: S1AP's has an extension bit, and NGAP's has none.
    pub(super) fn write(self, per: Per, choice_bits: u32) -> Per {
        let (group, value, bits): (u8, _, _) = match self {
            Self::Radio(value) => (0, value, 6),
            Self::Transport(value) => (1, value, 1),
            Self::Nas(value) => (2, value, 2),
            Self::Protocol(value) => (3, value, 3),
            Self::Misc(value) => (4, value, 3),
        };
        per.bits(group, choice_bits).root(value, bits)
    }
}

/// RRC establishment causes.
pub const MT_ACCESS: u8 = 2;
pub const MO_SIGNALLING: u8 = 3;
pub const MO_DATA: u8 = 4;

/// The start of the many SEQUENCEs that begin with a PLMN.
pub(super) fn in_plmn(per: Per, plmn: Plmn) -> Per {
    per.sequence(&[]).octets(&plmn.ran_octets())
}

pub(super) fn tunnel(per: Per, tunnel: Tunnel) -> Per {
    let address = octets(tunnel.address);
    per.root(address.len() as u8 * 8 - 1, 8).octets(&address).octets(&tunnel.teid.to_be_bytes())
}

pub(super) fn name(name: &str) -> Per {
    per().root(name.len() as u8 - 1, 8).octets(name.as_bytes())
}

/// A list of algorithms that names the first three.
pub(super) fn algorithms(per: Per) -> Per {
    per.bits(false, 1).bits(0xe000_u16, 16)
}

pub(super) fn next_hop(key: &[u8]) -> Per {
    per().sequence(&[]).bits(1_u8, 3).octets(key)
}
