//! Subscribers as the snapshot stores them.
//!
//! What belongs to one run is left out: frame numbers, counts of messages, the numbers of associations, procedures and
//! calls under way. So is everything that authentication leaves behind.

mod restore;
mod save;
#[cfg(test)]
mod tests;
pub mod v1;

pub use restore::Restoration;

use super::SessionState;
use super::security::Cipher;
use crate::domain::{SessionType, System, UeAddress};

/// Converts both ways between an enum and its stored twin.
macro_rules! twins {
    ($name:ident: $($variant:ident),*) => {
        impl From<$name> for v1::$name {
            fn from(value: $name) -> Self {
                match value { $($name::$variant => Self::$variant),* }
            }
        }

        impl From<v1::$name> for $name {
            fn from(value: v1::$name) -> Self {
                match value { $(v1::$name::$variant => Self::$variant),* }
            }
        }
    };
}

twins!(System: Eps, FiveGs);
twins!(SessionState: Requested, Active, Ended);
twins!(SessionType: Ipv4, Ipv6, Ipv4v6, Unstructured, Ethernet);
twins!(Cipher: Unknown, Null, Apparent, Real);

impl From<&UeAddress> for v1::Address {
    fn from(address: &UeAddress) -> Self {
        match *address {
            UeAddress::V4(address) => Self::V4(address.octets()),
            UeAddress::V6Prefix(prefix) => Self::V6Prefix(prefix),
        }
    }
}

impl From<v1::Address> for UeAddress {
    fn from(address: v1::Address) -> Self {
        match address {
            v1::Address::V4(octets) => Self::V4(octets.into()),
            v1::Address::V6Prefix(prefix) => Self::V6Prefix(prefix),
        }
    }
}
