//! Values that several protocols carry.

use std::net::IpAddr;

use crate::Bytes;
use crate::encode::{tbcd, when};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Plmn {
    pub mcc: &'static str,
    pub mnc: &'static str,
}

impl Plmn {
    pub const HOME: Self = Self { mcc: "001", mnc: "01" };
    pub const VISITED: Self = Self { mcc: "999", mnc: "70" };
    pub const THREE_DIGIT: Self = Self { mcc: "999", mnc: "123" };

    /// As NAS, SGsAP, GTP and Diameter write it: 999-123 is `99 39 21`.
    pub fn octets(self) -> Bytes {
        let (first_two, third) = self.mnc.split_at(2);
        cat![tbcd(&[self.mcc, third].concat()), tbcd(first_two)]
    }

    /// As S1AP and NGAP write it: 999-123 is `99 19 32`.
    pub fn ran_octets(self) -> Bytes {
        if self.mnc.len() == 3 { tbcd(&[self.mcc, self.mnc].concat()) } else { self.octets() }
    }

    /// Such as `ims.mnc001.mcc001.3gppnetwork.org`.
    pub fn domain(self, prefix: &str) -> String {
        format!("{prefix}.mnc{:0>3}.mcc{}.3gppnetwork.org", self.mnc, self.mcc)
    }
}

/// A tracking area or a location area.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Area {
    pub plmn: Plmn,
    pub code: u16,
}

impl Area {
    pub fn octets(self) -> Bytes {
        cat![self.plmn.octets(), self.code.to_be_bytes()]
    }
}

/// A GUTI or a 5G-GUTI. Mapping one to the other keeps every bit in place (TS 23.003 2.10.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Guti {
    pub plmn: Plmn,
    /// MME group and code, or AMF region, set and pointer.
    pub node: [u8; 3],
    pub tmsi: u32,
}

impl Guti {
    pub fn octets(self) -> Bytes {
        cat![self.plmn.octets(), self.node, self.tmsi.to_be_bytes()]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slice {
    pub sst: u8,
    pub sd: Option<u32>,
}

impl Slice {
    pub const fn sst(sst: u8) -> Self {
        Self { sst, sd: None }
    }

    pub const fn with_sd(sst: u8, sd: u32) -> Self {
        Self { sst, sd: Some(sd) }
    }

    pub fn octets(self) -> Bytes {
        cat![[self.sst], when(self.sd.is_some(), self.sd.unwrap_or(0).to_be_bytes()[1..].into())]
    }
}

/// One end of a GTP tunnel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tunnel {
    pub address: IpAddr,
    pub teid: u32,
}

/// The numbers are those of NAS-5GS, GTPv2 and PFCP. NAS-EPS and NGAP have their own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SessionType {
    Ipv4 = 1,
    Ipv6 = 2,
    Ipv4v6 = 3,
    /// Unstructured, in 5GS.
    NonIp = 4,
    Ethernet = 5,
}

impl SessionType {
    pub fn has_ipv4(self) -> bool {
        matches!(self, Self::Ipv4 | Self::Ipv4v6)
    }

    pub fn has_ipv6(self) -> bool {
        matches!(self, Self::Ipv6 | Self::Ipv4v6)
    }

    pub fn is_ip(self) -> bool {
        self.has_ipv4() || self.has_ipv6()
    }
}

/// A session's type, and the addresses of which that type uses none, one or both.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Allocation {
    pub kind: SessionType,
    pub ipv4: [u8; 4],
    /// A /64 prefix, and the interface identifier.
    pub ipv6: [u8; 16],
}

impl Allocation {
    /// As NAS gives it: the interface identifier, then the IPv4 address.
    pub fn nas_octets(self) -> Bytes {
        cat![when(self.kind.has_ipv6(), self.ipv6[8..].into()), when(self.kind.has_ipv4(), self.ipv4.into())]
    }
}

/// An EPS bearer, and the QoS flow that it maps to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bearer {
    pub ebi: u8,
    /// Also the id of the flow's QoS rule and QER. The default flow has 1.
    pub qfi: u8,
    /// Also the 5QI.
    pub qci: u8,
    /// The user plane: at the radio node, the SGW and the UPF.
    pub ran: Tunnel,
    pub sgw: Tunnel,
    pub upf: Tunnel,
}

impl Bearer {
    /// The rate of every guaranteed bearer: enough for wideband speech.
    pub const GUARANTEED_KBPS: u8 = 41;

    pub fn is_default(self) -> bool {
        self.qfi == 1
    }

    pub fn is_guaranteed(self) -> bool {
        self.qci <= 4
    }
}

/// What an MME can take beside IP sessions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct MmeCapability {
    pub non_ip: bool,
    pub ethernet: bool,
}

impl MmeCapability {
    pub const IP_ONLY: Self = Self { non_ip: false, ethernet: false };
    pub const NON_IP: Self = Self { non_ip: true, ethernet: false };
    pub const ALL: Self = Self { non_ip: true, ethernet: true };
}
