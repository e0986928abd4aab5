//! Sessions, bearers, flows and the tunnels that carry them.

use std::fmt;
use std::net::IpAddr;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::Text;

macro_rules! number {
    ($(#[$doc:meta])* $name:ident($inner:ty)) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub struct $name(pub $inner);

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    };
}

number!(
    /// EPS bearer identity, 1 to 15. An E-RAB id is the same number.
    Ebi(u8)
);
number!(
    /// QoS flow identifier, 0 to 63.
    Qfi(u8)
);
number!(PduSessionId(u8));
number!(
    /// GTP tunnel endpoint identifier.
    Teid(u32)
);
number!(
    /// PFCP session endpoint identifier.
    Seid(u64)
);

macro_rules! bit_set {
    ($(#[$doc:meta])* $name:ident($bits:ty) of $item:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
        pub struct $name(pub $bits);

        impl $name {
            /// No bit for an id out of range, which is thus never a member.
            fn bit(item: $item) -> $bits {
                (1 as $bits).checked_shl(item.0.into()).unwrap_or(0)
            }

            pub fn insert(&mut self, item: $item) {
                self.0 |= Self::bit(item);
            }

            pub fn remove(&mut self, item: $item) {
                self.0 &= !Self::bit(item);
            }

            pub fn contains(self, item: $item) -> bool {
                self.0 & Self::bit(item) != 0
            }

            /// In ascending order.
            pub fn iter(self) -> impl Iterator<Item = $item> {
                let end = <$bits>::BITS - self.0.leading_zeros();
                (0..end as u8).map($item).filter(move |&item| self.contains(item))
            }
        }

        impl FromIterator<$item> for $name {
            fn from_iter<I: IntoIterator<Item = $item>>(items: I) -> Self {
                Self(items.into_iter().fold(0, |bits, item| bits | Self::bit(item)))
            }
        }

        impl std::ops::BitOr for $name {
            type Output = Self;

            fn bitor(self, other: Self) -> Self {
                Self(self.0 | other.0)
            }
        }

        impl std::ops::BitAnd for $name {
            type Output = Self;

            fn bitand(self, other: Self) -> Self {
                Self(self.0 & other.0)
            }
        }

        impl std::ops::Sub for $name {
            type Output = Self;

            fn sub(self, other: Self) -> Self {
                Self(self.0 & !other.0)
            }
        }
    };
}

bit_set!(
    /// Bit n stands for EBI n: the two octets of the EPS bearer context status, little-endian.
    EbiSet(u16) of Ebi
);

impl EbiSet {
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }
}
bit_set!(QfiSet(u64) of Qfi);

/// One end of a GTP tunnel. A TEID is unique only at the address that chose it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Tunnel {
    pub address: IpAddr,
    pub teid: Teid,
}

/// The type of a PDN connection or PDU session. Each protocol numbers these differently.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum SessionType {
    Ipv4,
    Ipv6,
    Ipv4v6,
    /// Non-IP in EPS, Unstructured in 5GS.
    Unstructured,
    Ethernet,
}

impl SessionType {
    pub fn name(self) -> &'static str {
        match self {
            Self::Ipv4 => "ipv4",
            Self::Ipv6 => "ipv6",
            Self::Ipv4v6 => "ipv4v6",
            Self::Unstructured => "unstructured",
            Self::Ethernet => "ethernet",
        }
    }
}

/// An APN or DNN, in lower case and without the operator identifier, so that equal names compare equal.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub struct Apn(Text<16>);

impl Apn {
    /// TS 23.003 9.1 allows 100 octets.
    const LONGEST: usize = 100;

    /// From dotted text.
    pub fn new(name: &str) -> Self {
        let mut name: Text<16> = name.chars().take(Self::LONGEST).map(|c| c.to_ascii_lowercase()).collect();
        let network = name.strip_suffix(".gprs").and_then(|rest| rest.rsplit_once(".mnc"));
        if let Some((network, operator)) = network
            && operator.contains(".mcc")
        {
            name.truncate(network.len());
        }
        Self(name)
    }

    /// From length-prefixed labels, or from the plain text that some nodes send instead.
    pub fn from_labels(bytes: &[u8]) -> Self {
        let bytes = &bytes[..bytes.len().min(Self::LONGEST)];
        let mut dotted = super::List::<u8, { Self::LONGEST }>::new();
        let mut rest = bytes;
        while let Some((&length, tail)) = rest.split_first() {
            let Some((label, tail)) = tail.split_at_checked(length.into()) else {
                return Self::new(&String::from_utf8_lossy(bytes));
            };
            if !dotted.is_empty() && !label.is_empty() {
                dotted.push(b'.');
            }
            dotted.extend_from_slice(label);
            rest = tail;
        }
        Self::new(&String::from_utf8_lossy(&dotted))
    }
}

impl fmt::Display for Apn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// An S-NSSAI.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(remote = "Self")]
#[repr(Rust, packed)]
pub struct Slice {
    sst: u8,
    sd: u32,
}

impl Slice {
    /// TS 23.003 28.4.2: this value means that there is no SD. Zero is an SD like any other.
    const NO_SD: u32 = 0xff_ffff;

    pub fn new(sst: u8, sd: Option<u32>) -> Self {
        Self { sst, sd: sd.unwrap_or(Self::NO_SD) }
    }

    pub fn sst(self) -> u8 {
        self.sst
    }
}

impl fmt::Display for Slice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.sd {
            Self::NO_SD => write!(f, "{}", self.sst),
            sd => write!(f, "{}-{sd:06x}", self.sst),
        }
    }
}

impl FromStr for Slice {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parsed = match text.split_once('-') {
            None => text.parse().ok().map(|sst| Self::new(sst, None)),
            Some((sst, sd)) if sd.len() == 6 => {
                sst.parse().ok().zip(u32::from_str_radix(sd, 16).ok()).map(|(sst, sd)| Self::new(sst, Some(sd)))
            }
            Some(_) => None,
        };
        parsed.ok_or_else(|| format!("{text:?} is not a slice; write SST or SST-SD, as in \"1\" or \"1-00000a\""))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_apn_loses_its_case_and_operator_identifier() {
        assert_eq!(Apn::from_labels(b"\x03IMS\x06mnc001\x06mcc001\x04gprs"), Apn::new("ims"));
        assert_eq!(Apn::from_labels(b"internet").to_string(), "internet");
    }

    #[test]
    fn an_absent_sd_is_ffffff_and_not_zero() {
        assert_eq!(Slice::new(1, None), "1-FFFFFF".parse().unwrap());
        assert_eq!(Slice::new(1, Some(0)).to_string(), "1-000000");
    }

    #[test]
    fn a_set_ignores_ids_that_it_cannot_hold() {
        let set: EbiSet = [Ebi(6), Ebi(5), Ebi(200)].into_iter().collect();
        assert_eq!(set.iter().collect::<Vec<_>>(), [Ebi(5), Ebi(6)]);
    }
}
