//! Where and when a message was seen.

use std::fmt;
use std::net::SocketAddr;

use serde::{Deserialize, Serialize};

use super::{Host, Timestamp, Tunnel};

/// Wireshark's number: every packet counts, from 1.
///
/// In a correlator the top bits name the host that counted, and the frames of two hosts have no order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[repr(Rust, packed)]
pub struct FrameNumber(pub u64);

impl FrameNumber {
    /// Stands for a frame from before a restart, whose number means nothing now.
    pub const EARLIER_RUN: Self = Self(0);
    const BITS: u32 = 48;

    pub fn on(self, host: Host) -> Self {
        Self(u64::from(host.0) << Self::BITS | self.number())
    }

    pub fn number(self) -> u64 {
        self.0 & ((1 << Self::BITS) - 1)
    }

    pub fn host(self) -> Option<Host> {
        Some(Host((self.0 >> Self::BITS) as u16)).filter(|host| host.0 != 0)
    }

    /// Whether this frame, seen at `time`, came after another. Within one capture, numbers are surer than times.
    pub fn is_after(self, time: Timestamp, (other, other_time): (Self, Timestamp)) -> bool {
        if self.host().is_none() { self > other } else { (time, self) > (other_time, other) }
    }
}

impl fmt::Display for FrameNumber {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.host() {
            Some(host) => f.pad(&format!("{host}:{}", self.number())),
            None => { self.0 }.fmt(f),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Protocol {
    S1ap,
    Ngap,
    NasEps,
    Nas5gs,
    Sgsap,
    Diameter,
    Gtpv2,
    Pfcp,
    Sip,
    Sbi,
}

impl Protocol {
    pub const ALL: [Self; 10] = [
        Self::S1ap,
        Self::Ngap,
        Self::NasEps,
        Self::Nas5gs,
        Self::Sgsap,
        Self::Diameter,
        Self::Gtpv2,
        Self::Pfcp,
        Self::Sip,
        Self::Sbi,
    ];

    pub fn is_nas(self) -> bool {
        matches!(self, Self::NasEps | Self::Nas5gs)
    }

    /// The name in records.
    pub fn key(self) -> &'static str {
        match self {
            Self::S1ap => "s1ap",
            Self::Ngap => "ngap",
            Self::NasEps => "nas-eps",
            Self::Nas5gs => "nas-5gs",
            Self::Sgsap => "sgsap",
            Self::Diameter => "diameter",
            Self::Gtpv2 => "gtpv2",
            Self::Pfcp => "pfcp",
            Self::Sip => "sip",
            Self::Sbi => "sbi",
        }
    }
}

/// The name in sentences.
impl fmt::Display for Protocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::S1ap => "S1AP",
            Self::Ngap => "NGAP",
            Self::NasEps => "NAS-EPS",
            Self::Nas5gs => "NAS-5GS",
            Self::Sgsap => "SGsAP",
            Self::Diameter => "Diameter",
            Self::Gtpv2 => "GTPv2",
            Self::Pfcp => "PFCP",
            Self::Sip => "SIP",
            Self::Sbi => "SBI",
        })
    }
}

/// One SCTP association or TCP connection, the same in both directions and on every path of a multihomed
/// association. A restart gives a new one. For UDP it stands for the pair of addresses, whatever the ports.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[repr(Rust, packed)]
pub struct ConnectionId(pub u64);

impl ConnectionId {
    /// Stands for a connection that was seen before a restart.
    pub const EARLIER_RUN: Self = Self(u64::MAX);

    /// Whether it is made from addresses, and so is the same on every host. The others are counted.
    pub fn is_by_addresses(self) -> bool {
        self.0 >> 62 == 1
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Origin {
    pub time: Timestamp,
    /// The frame that completed the message.
    pub frame: FrameNumber,
    /// The innermost addresses. Unspecified where the link type has none.
    pub src: SocketAddr,
    pub dst: SocketAddr,
    pub connection: ConnectionId,
    /// Which way along the connection: one direction is `true` and the other `false`.
    pub forward: bool,
    /// The GTP-U tunnel that the message travelled in.
    pub tunnel: Option<Tunnel>,
}
