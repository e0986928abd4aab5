//! Information elements (TS 29.274 clause 8): their framing, and the simple ones' values.

use std::net::IpAddr;

use crate::decode::{Malformed, Reader};
use crate::domain::{Ebi, Guti, Plmn, SessionType, System, Teid, Tunnel};
use crate::message::{Cause, CauseSpace};

pub const IMSI: u8 = 1;
pub const CAUSE: u8 = 2;
pub const APN: u8 = 71;
pub const EBI: u8 = 73;
pub const IP_ADDRESS: u8 = 74;
pub const MSISDN: u8 = 76;
pub const INDICATION: u8 = 77;
pub const OPTIONS: u8 = 78;
pub const ADDRESS_ALLOCATION: u8 = 79;
pub const BEARER_QOS: u8 = 80;
pub const F_TEID: u8 = 87;
pub const BEARER_CONTEXT: u8 = 93;
pub const PDN_TYPE: u8 = 99;
pub const PDN_CONNECTION: u8 = 109;
pub const COMPLETE_REQUEST: u8 = 116;
pub const GUTI: u8 = 117;
pub const CIOT_SUPPORT: u8 = 194;
pub const EXTENDED_OPTIONS: u8 = 197;

#[derive(Clone, Copy)]
pub struct Element<'a> {
    pub kind: u8,
    pub instance: u8,
    pub value: &'a [u8],
}

/// The elements of a message or a group, up to the first that overruns it.
pub struct Elements<'a>(Reader<'a>);

impl<'a> Elements<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(Reader::new(bytes))
    }

    /// Whether iteration reached the end.
    pub fn finish(self) -> Result<(), Malformed> {
        if self.0.is_empty() { Ok(()) } else { Err(Malformed) }
    }
}

impl<'a> Iterator for Elements<'a> {
    type Item = Element<'a>;

    fn next(&mut self) -> Option<Element<'a>> {
        let mut rest = self.0;
        let [kind, high, low, instance] = rest.array().ok()?;
        let value = rest.take(u16::from_be_bytes([high, low]).into()).ok()?;
        self.0 = rest;
        Some(Element { kind, instance: instance & 0xf, value })
    }
}

pub fn cause(value: &[u8]) -> Option<Cause> {
    value.first().map(|&code| Cause { space: CauseSpace::Gtpv2, code: code.into() })
}

pub fn is_rejection(cause: Cause) -> bool {
    const FIRST_REJECTION: u32 = 64;
    cause.code >= FIRST_REJECTION
}

/// Zero stands for one that is yet to be chosen.
pub fn ebi(value: &[u8]) -> Option<Ebi> {
    value.first().map(|octet| Ebi(octet & 0xf)).filter(|ebi| ebi.0 != 0)
}

pub fn guti(value: &[u8]) -> Option<Guti> {
    let mut reader = Reader::new(value);
    let plmn = Plmn::from_nas(reader.array().ok()?)?;
    Some(Guti { system: System::Eps, plmn, node: reader.u24().ok()?, tmsi: reader.u32().ok()? })
}

/// From the first octet of a PDN Type (8.34), here or in PFCP, or of a PDN Address Allocation (8.14).
pub fn session_type(value: &[u8]) -> Option<SessionType> {
    Some(match value.first()? & 0x7 {
        1 => SessionType::Ipv4,
        2 => SessionType::Ipv6,
        3 => SessionType::Ipv4v6,
        4 => SessionType::Unstructured,
        5 => SessionType::Ethernet,
        _ => return None,
    })
}

/// An F-TEID (8.22).
pub struct FullTeid {
    interface: u8,
    teid: Teid,
    addresses: [Option<IpAddr>; 2],
}

impl FullTeid {
    const HAS_IPV4: u8 = 0x80;
    const HAS_IPV6: u8 = 0x40;
    /// The GTP-C interface types of a PGW: S5/S8, S2b and S2a.
    const PGW_CONTROL: [u8; 3] = [7, 32, 36];
    /// Those of the SGW, MME, SGSN, MBMS gateway, ePDG, TWAN and AMF.
    const OTHER_CONTROL: [u8; 15] = [6, 10, 11, 12, 13, 14, 17, 18, 24, 25, 26, 27, 30, 35, 40];

    #[inline(always)]
    pub fn read(value: &[u8]) -> Option<Self> {
        let mut reader = Reader::new(value);
        let (flags, teid) = (reader.u8().ok()?, Teid(reader.u32().ok()?));
        let v4 = if flags & Self::HAS_IPV4 == 0 { None } else { Some(reader.array::<4>().ok()?.into()) };
        let v6 = if flags & Self::HAS_IPV6 == 0 { None } else { reader.array::<16>().ok().map(IpAddr::from) };
        Some(Self { interface: flags & 0x3f, teid, addresses: [v4, v6] })
    }

    pub fn is_control_plane(&self) -> bool {
        Self::PGW_CONTROL.contains(&self.interface) || Self::OTHER_CONTROL.contains(&self.interface)
    }

    pub fn of_pgw(&self) -> Option<Tunnel> {
        self.tunnels().next().filter(|_| Self::PGW_CONTROL.contains(&self.interface))
    }

    /// A zero TEID or address is a placeholder that many subscribers share, and gives no tunnel.
    pub fn tunnels(&self) -> impl Iterator<Item = Tunnel> + use<> {
        let teid = self.teid;
        let addresses = self.addresses.into_iter().flatten();
        addresses
            .filter(move |address| teid.0 != 0 && !address.is_unspecified())
            .map(move |address| Tunnel { address, teid })
    }
}
