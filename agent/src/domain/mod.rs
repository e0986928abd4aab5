//! The words of the field as types, and the few containers that every stage shares.
//!
//! The 64-bit types are packed. An optional one then takes nine bytes and not sixteen, and a subscriber has dozens.

mod bearer;
mod bounded;
mod host;
mod identity;
mod linked;
mod notice;
mod origin;
mod place;
pub mod scan;
mod time;

pub use bearer::{Apn, Ebi, EbiSet, PduSessionId, Qfi, QfiSet, Seid, SessionType, Slice, Teid, Tunnel};
pub use bounded::BoundedMap;
pub use host::Host;
pub use identity::{Guti, Imsi, Msisdn, STmsi, System, UeAddress};
pub use notice::{FlowTraffic, Notice, Table, Undecoded};
pub use origin::{ConnectionId, FrameNumber, Origin, Protocol};
pub use place::{Lai, Plmn, Tai};
pub use time::Timestamp;

use serde::{Deserialize, Serialize};

/// A list that needs no allocation up to `N` items.
pub type List<T, const N: usize> = smallvec::SmallVec<[T; N]>;

/// Text from the wire, inline up to `N` bytes. It is untrusted: escape it wherever it is shown.
pub type Text<const N: usize = 40> = smallstr::SmallString<[u8; N]>;

/// A 64-bit stand-in for a long name that is only ever compared.
///
/// It is the same on every host and in every release, so it may be stored or published.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[repr(Rust, packed)]
pub struct Digest(pub u64);

/// Sixteen hexadecimal digits.
impl std::fmt::Display for Digest {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:016x}", { self.0 })
    }
}

impl Digest {
    pub fn of(bytes: impl AsRef<[u8]>) -> Self {
        Self::default().and(bytes)
    }

    /// The digest of this one followed by `bytes`.
    #[inline]
    pub fn and(self, bytes: impl AsRef<[u8]>) -> Self {
        Self(xxhash_rust::xxh3::xxh3_64_with_seed(bytes.as_ref(), self.0))
    }

    /// The digest of this one followed by `address`.
    pub fn address(self, address: std::net::IpAddr) -> Self {
        match address {
            std::net::IpAddr::V4(address) => self.and(address.octets()),
            std::net::IpAddr::V6(address) => self.and(address.octets()),
        }
    }

    /// The digest of this one followed by `number`.
    #[inline]
    pub fn with(self, number: impl Into<u64>) -> Self {
        self.and(number.into().to_le_bytes())
    }
}
