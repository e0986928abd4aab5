//! The many things by which a message can name its subscriber.

use std::net::IpAddr;

use crate::domain::{ConnectionId, Digest, Guti, Imsi, Msisdn, STmsi, Seid, System, Tunnel, UeAddress};
use crate::message::ran::{CoreUeId, RanUeId};
use crate::message::sip::Party;

use super::SubscriberId;

/// An identifier together with the scope in which it is unique, as a digest, so that one index holds every kind.
/// Snapshots store these digests, so how one is derived cannot change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Key(pub Digest);

#[derive(Clone, Copy)]
enum Space {
    Imsi = 1,
    Msisdn,
    Name,
    Suci,
    Guti,
    STmsi,
    Challenge,
    RanUe,
    CoreUe,
    Handover,
    Address,
    AwaitedAddress,
    UserPlane,
    GtpControl,
    Pfcp,
    Diameter,
    Resource,
    Alias,
}

impl Key {
    fn new(space: Space, parts: impl Into<u128>) -> Self {
        Self(Digest(space as u64).and(parts.into().to_le_bytes()))
    }

    fn pair(space: Space, high: u64, low: impl Into<u64>) -> Self {
        Self::new(space, u128::from(high) << 64 | u128::from(low.into()))
    }

    /// The same identifier, as one host uses it.
    pub fn at(self, host: IpAddr) -> Self {
        Self(self.0.address(host))
    }

    pub fn imsi(imsi: Imsi) -> Self {
        Self::new(Space::Imsi, imsi.packed())
    }

    pub fn msisdn(msisdn: Msisdn) -> Self {
        Self::new(Space::Msisdn, msisdn.packed())
    }

    pub fn party(party: &Party) -> Self {
        match party {
            Party::Imsi(imsi) => Self::imsi(*imsi),
            Party::Number(number) => Self::msisdn(*number),
            Party::Name(name) => Self(Digest(Space::Name as u64).and(name.as_bytes())),
        }
    }

    pub fn suci(concealed: Digest) -> Self {
        Self::new(Space::Suci, concealed.0)
    }

    pub fn guti(guti: Guti) -> Self {
        let plmn = guti.plmn.digits().fold(1, |sum, digit| sum * 10 + u64::from(digit));
        Self::pair(Space::Guti, plmn << 32 | u64::from(guti.node) << 8 | guti.system as u64, guti.tmsi)
    }

    pub fn s_tmsi(id: STmsi) -> Self {
        Self::pair(Space::STmsi, u64::from(id.node) << 8 | id.system as u64, id.tmsi)
    }

    pub fn challenge(rand: Digest) -> Self {
        Self::new(Space::Challenge, rand.0)
    }

    pub fn ran_ue(link: ConnectionId, id: RanUeId) -> Self {
        Self::pair(Space::RanUe, link.0, id.0)
    }

    /// Unique within one MME or AMF: narrow it with `at` or `on`.
    pub fn core_ue(system: System, id: CoreUeId) -> Self {
        Self::pair(Space::CoreUe, system as u64, id.0)
    }

    /// The same identifier, as one association uses it.
    pub fn on(self, link: ConnectionId) -> Self {
        Self(self.0.with(link.0))
    }

    pub fn handover(container: Digest) -> Self {
        Self::new(Space::Handover, container.0)
    }

    pub fn address(address: UeAddress) -> Self {
        Self::of_address(Space::Address, address)
    }

    /// Held by a nameless session until a message with a name shows who was given the address.
    pub fn awaited_address(address: UeAddress) -> Self {
        Self::of_address(Space::AwaitedAddress, address)
    }

    fn of_address(space: Space, address: UeAddress) -> Self {
        match address {
            UeAddress::V4(address) => Self::pair(space, 4, address.to_bits()),
            UeAddress::V6Prefix(prefix) => Self::pair(space, 6, u64::from_be_bytes(prefix)),
        }
    }

    pub fn user_plane(tunnel: Tunnel) -> Self {
        Self::new(Space::UserPlane, tunnel.teid.0).at(tunnel.address)
    }

    pub fn gtp_control(tunnel: Tunnel) -> Self {
        Self::new(Space::GtpControl, tunnel.teid.0).at(tunnel.address)
    }

    pub fn pfcp(host: IpAddr, seid: Seid) -> Self {
        Self::new(Space::Pfcp, seid.0).at(host)
    }

    pub fn diameter(session: Digest) -> Self {
        Self::new(Space::Diameter, session.0)
    }

    /// The path of an SBI resource. Unique within one server: narrow it with `at`.
    pub fn resource(path: Digest) -> Self {
        Self::new(Space::Resource, path.0)
    }

    /// The id that a subscriber had before it turned out to be another.
    pub fn alias(id: SubscriberId) -> Self {
        Self::pair(Space::Alias, id.slot.into(), id.generation.get())
    }
}

/// Why a subscriber holds a key. Each tenure has its own allowance, so that no kind of key crowds out another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tenure {
    /// Numbers and IMS identities.
    Identity,
    /// GUTIs and SUCIs.
    Temporary,
    /// Challenges and handover containers, which are used once.
    Passing,
    Alias,
    /// The ids and tunnels of a connection to the RAN.
    Radio,
    /// An address that the network was seen to allocate.
    Allocated,
    /// An address that only SIP or Rx has shown.
    Contact,
    /// The core's side of the user plane.
    UserPlane,
    GtpControl,
    Pfcp,
    Diameter,
    Sbi,
}

impl Tenure {
    /// How many keys a subscriber holds at once. Past that the oldest goes, whose release was not seen.
    /// A UE has at most 15 bearers or sessions, and in practice three.
    pub fn allowance(self) -> usize {
        match self {
            Self::Contact => 4,
            Self::Passing | Self::Alias => 8,
            Self::Temporary | Self::Identity | Self::Allocated | Self::Diameter => 16,
            Self::GtpControl | Self::Pfcp => 24,
            Self::Radio | Self::UserPlane => 48,
            Self::Sbi => 64,
        }
    }
}

/// Keys that are released together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(Rust, packed)]
pub struct Group {
    pub tenure: Tenure,
    pub(super) id: u16,
}

impl Tenure {
    /// The group that `founder` names.
    pub fn of(self, founder: Key) -> Group {
        Group { tenure: self, id: founder.0.0 as u16 | 1 }
    }
}

impl Group {
    /// Keys of another tenure that go when this group does.
    pub fn with(self, tenure: Tenure) -> Self {
        Self { tenure, ..self }
    }

    pub fn goes_with(self, other: Self) -> bool {
        self.id == other.id && (self.id != 0 || self.tenure == other.tenure)
    }
}

/// Keys that are released one by one, or never.
impl From<Tenure> for Group {
    fn from(tenure: Tenure) -> Self {
        Self { tenure, id: 0 }
    }
}
