//! A subscriber in version 1 of the snapshot.
//!
//! Every later release must read this, and postcard encodes by position: no field or variant here may be added, removed
//! or moved. That takes a version 2, with types of its own. For the same reason no type of the agent's appears here.
//! Identities are text, as in records, and times are nanoseconds since the Unix epoch.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Subscriber {
    pub imsi: Option<String>,
    pub last_seen: u64,
    pub msisdn: Option<String>,
    pub gutis: Vec<Guti>,
    pub s_tmsi: Option<STmsi>,
    pub addresses: Vec<Address>,
    pub tai: Option<String>,
    pub visited_plmn: Option<String>,
    pub registration: Registration,
    pub sessions: Vec<Session>,
    pub radios: Vec<Radio>,
    pub ims: Option<Ims>,
    pub last_ciphered: Option<u64>,
    /// In EPS, and in 5GS.
    pub ciphers: [Cipher; 2],
    pub bindings: Vec<Binding>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum System {
    Eps,
    FiveGs,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Guti {
    pub system: System,
    pub plmn: String,
    pub node: u32,
    pub tmsi: u32,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct STmsi {
    pub system: System,
    pub node: u16,
    pub tmsi: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Address {
    V4([u8; 4]),
    V6Prefix([u8; 8]),
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Registration {
    /// The system that last accepted it, and whether it is still there.
    pub packet: Option<(System, bool)>,
    /// Whether it can take calls in the CS domain, and when that was shown.
    pub cs_voice: Option<(bool, u64)>,
    pub vlr: Option<IpAddr>,
    pub voice_ruled_out: bool,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Session {
    /// From 1. Bindings and engines refer to it.
    pub serial: u8,
    pub state: SessionState,
    pub system: System,
    pub ebi: Option<u8>,
    pub pdu_session_id: Option<u8>,
    pub apn: Option<String>,
    pub session_type: Option<SessionType>,
    pub slice: Option<String>,
    pub addresses: Vec<Address>,
    /// Bit n stands for EBI n.
    pub bearers: u16,
    /// Bit n stands for QFI n.
    pub flows: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum SessionState {
    Requested,
    Active,
    Ended,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum SessionType {
    Ipv4,
    Ipv6,
    Ipv4v6,
    Unstructured,
    Ethernet,
}

/// A connection on S1 or N2 that has not been released.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Radio {
    pub system: System,
    pub ran_id: Option<u32>,
    pub core_id: Option<u64>,
    pub began: u64,
    /// Of its bindings.
    pub group: u16,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Ims {
    pub identities: Vec<Party>,
    pub registered: Option<bool>,
    pub pcscf: Option<IpAddr>,
    /// The address to which the UE sent its REGISTER.
    pub access: Option<IpAddr>,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub enum Party {
    Number(String),
    Name(String),
}

/// Whether NAS is ciphered. Never with what key.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Cipher {
    Unknown,
    Null,
    Apparent,
    Real,
}

/// An identifier by which messages name the subscriber.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Binding {
    /// Its digest, little-endian.
    pub key: [u8; 8],
    pub tenure: Tenure,
    /// Bindings that share a number other than 0 are released together.
    pub group: u16,
    pub session: Option<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Tenure {
    Identity,
    Temporary,
    Radio,
    Allocated,
    Contact,
    UserPlane,
    GtpControl,
    Pfcp,
    Diameter,
    Sbi,
}
