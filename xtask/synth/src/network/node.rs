//! The network functions. A node is a plain value, and exists once a message names it.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use crate::{Plmn, Tunnel};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Enb = 1,
    Gnb,
    Mme,
    Amf,
    Hss,
    Udm,
    Ausf,
    Vlr,
    Sgw,
    /// Also the PGW's control plane.
    Smf,
    Upf,
    Pcrf,
    Pcscf,
    Scscf,
    /// The telephony application server.
    As,
    /// The border of another IMS, behind which is the other party to every call.
    Peer,
    Smsc,
    Ocs,
    /// A UE, as an end of SIP.
    Ue,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Node {
    pub kind: Kind,
    pub number: u8,
    pub address: IpAddr,
    /// An MME's group and code, or an AMF's region, set and pointer.
    pub id: [u8; 3],
}

impl Node {
    /// `number` is from 0 to 9. The address is 192.0.2.(10 × kind + number), so the first MME has 192.0.2.31. An MME is
    /// alone in group 0x8000 + number, and an AMF alone in set `number` of region 2.
    pub const fn new(kind: Kind, number: u8) -> Self {
        assert!(number < 10, "a node's number is one digit");
        let address = IpAddr::V4(Ipv4Addr::new(192, 0, 2, kind as u8 * 10 + number));
        let node = Self { kind, number, address, id: [0x80, number, number] };
        if matches!(kind, Kind::Amf) { node.in_set(2, number as u16, 0) } else { node }
    }

    pub const fn in_set(self, region: u8, set: u16, pointer: u8) -> Self {
        let [high, low] = (set << 6 | pointer as u16).to_be_bytes();
        Self { id: [region, high, low], ..self }
    }

    pub fn at(self, address: impl Into<IpAddr>) -> Self {
        Self { address: address.into(), ..self }
    }

    /// Such as `mme1`.
    pub fn name(self) -> String {
        format!("{:?}{}", self.kind, self.number).to_lowercase()
    }

    pub fn realm(self) -> String {
        Plmn::HOME.domain(if matches!(self.kind, Kind::Pcscf | Kind::Scscf | Kind::As) { "ims" } else { "epc" })
    }

    pub fn host(self) -> String {
        format!("{}.{}", self.name(), self.realm())
    }

    /// An eNB's or gNB's id.
    pub fn ran_id(self) -> u32 {
        0x100 + u32::from(self.number)
    }

    pub fn port(self, port: u16) -> SocketAddr {
        SocketAddr::new(self.address, port)
    }

    pub fn tunnel(self, teid: u32) -> Tunnel {
        Tunnel { address: self.address, teid }
    }
}

/// The nodes that serve one UE.
#[derive(Clone, Copy, Debug)]
pub struct Nodes {
    pub enb: Node,
    pub gnb: Node,
    pub mme: Node,
    pub amf: Node,
    pub hss: Node,
    pub udm: Node,
    pub ausf: Node,
    pub vlr: Node,
    pub sgw: Node,
    pub smf: Node,
    pub upf: Node,
    pub pcrf: Node,
    pub pcscf: Node,
    pub scscf: Node,
    pub tas: Node,
    pub peer: Node,
    pub smsc: Node,
    pub ocs: Node,
}

impl Nodes {
    /// A whole network that shares no node with one of another number.
    pub fn numbered(number: u8) -> Self {
        let node = |kind| Node::new(kind, number);
        Self {
            enb: node(Kind::Enb),
            gnb: node(Kind::Gnb),
            mme: node(Kind::Mme),
            amf: node(Kind::Amf),
            hss: node(Kind::Hss),
            udm: node(Kind::Udm),
            ausf: node(Kind::Ausf),
            vlr: node(Kind::Vlr),
            sgw: node(Kind::Sgw),
            smf: node(Kind::Smf),
            upf: node(Kind::Upf),
            pcrf: node(Kind::Pcrf),
            pcscf: node(Kind::Pcscf),
            scscf: node(Kind::Scscf),
            tas: node(Kind::As),
            peer: node(Kind::Peer),
            smsc: node(Kind::Smsc),
            ocs: node(Kind::Ocs),
        }
    }
}
