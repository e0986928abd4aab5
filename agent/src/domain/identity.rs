//! The names that a subscriber goes by.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use serde::{Deserialize, Serialize};

use super::Plmn;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum System {
    #[default]
    Eps,
    FiveGs,
}

/// Decimal digits, a nibble each from the top, padded with 0xf so that leading zeros count.
///
/// The standards allow 15. A lab may be provisioned with 16, and its subscriber still has to be followed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[repr(Rust, packed)]
struct Digits(u64);

impl Digits {
    fn new(digits: impl IntoIterator<Item = u8>, fewest: u32) -> Option<Self> {
        let (mut packed, mut count) = (0u64, 0);
        for digit in digits {
            if digit > 9 || count == 16 {
                return None;
            }
            packed = packed << 4 | u64::from(digit);
            count += 1;
        }
        (count >= fewest).then(|| Self(!(!packed).unbounded_shl(64 - 4 * count)))
    }

    /// From ASCII. Most have 8 to 16 digits, which are read eight at a time from each end.
    fn parse(text: &[u8], fewest: u32) -> Option<Self> {
        let (Some(head), Some(tail), ..=16) = (text.first_chunk(), text.last_chunk(), text.len()) else {
            return Self::new(text.iter().map(|byte| byte.wrapping_sub(b'0')), fewest);
        };
        let tail = !(!eight_digits(*tail)?).unbounded_shl(64 - 4 * text.len() as u32);
        Some(Self(eight_digits(*head)? << 32 | tail & 0xffff_ffff))
    }
}

/// A nibble each, in the low half.
fn eight_digits(text: [u8; 8]) -> Option<u64> {
    const EACH: u64 = u64::from_be_bytes([1; 8]);
    let digits = u64::from_be_bytes(text) ^ (EACH * u64::from(b'0'));
    // Adding six carries a value above nine into the high nibble.
    if (digits | digits.wrapping_add(EACH * 6)) & (EACH * 0xf0) != 0 {
        return None;
    }
    let pairs = (digits | digits >> 4) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs | pairs >> 8) & 0x0000_ffff_0000_ffff;
    Some((fours | fours >> 16) & 0xffff_ffff)
}

impl fmt::Display for Digits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text: [u8; 16] = std::array::from_fn(|place| b'0' + ((self.0 >> (60 - 4 * place)) as u8 & 0xf));
        let length = text.iter().take_while(|digit| digit.is_ascii_digit()).count();
        f.write_str(str::from_utf8(&text[..length]).unwrap_or_default())
    }
}

macro_rules! digit_string {
    ($(#[$doc:meta])* $name:ident, $fewest:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub struct $name(Digits);

        impl $name {
            /// From digit values, 0 to 9.
            pub fn from_digits(digits: impl IntoIterator<Item = u8>) -> Option<Self> {
                Digits::new(digits, $fewest).map(Self)
            }

            /// A number that is equal only for equal digits.
            pub fn packed(self) -> u64 {
                self.0.0
            }

            /// From ASCII digits.
            pub fn parse(text: impl AsRef<[u8]>) -> Option<Self> {
                Digits::parse(text.as_ref(), $fewest).map(Self)
            }

            /// From TBCD: the low nibble first, and 0xf as filler (TS 29.002 17.7.8).
            pub fn from_tbcd(bytes: &[u8]) -> Option<Self> {
                let nibbles = bytes.iter().flat_map(|byte| [byte & 0xf, byte >> 4]);
                Self::from_digits(nibbles.take_while(|&nibble| nibble != 0xf))
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(f, "{}({})", stringify!($name), self.0)
            }
        }
    };
}

digit_string!(
    /// The permanent identity. A SUPI of type IMSI, and a null-scheme SUCI, are written as one too.
    Imsi,
    6
);
digit_string!(
    /// A telephone number, without the plus sign.
    Msisdn,
    3
);

impl Imsi {
    /// Whether it begins with this network's MCC and MNC.
    pub fn is_of(self, plmn: Plmn) -> bool {
        plmn.digits().enumerate().all(|(place, digit)| (self.packed() >> (60 - 4 * place)) as u8 & 0xf == digit)
    }
}

/// A GUTI or a 5G-GUTI.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Guti {
    pub system: System,
    pub plmn: Plmn,
    /// 24 bits: MME group and code, or AMF region, set and pointer.
    pub node: u32,
    pub tmsi: u32,
}

impl Guti {
    /// The same identity as the other system sees it. TS 23.003 2.10.2 maps bit for bit.
    pub fn mapped(self) -> Self {
        let system = match self.system {
            System::Eps => System::FiveGs,
            System::FiveGs => System::Eps,
        };
        Self { system, ..self }
    }

    pub fn short(self) -> STmsi {
        let node = match self.system {
            System::Eps => self.node & 0xff,
            System::FiveGs => self.node & 0xffff,
        };
        STmsi { system: self.system, node: node as u16, tmsi: self.tmsi }
    }
}

impl fmt::Display for Guti {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{:06x}-{:08x}", self.plmn, self.node, self.tmsi)
    }
}

/// An S-TMSI or a 5G-S-TMSI.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct STmsi {
    pub system: System,
    /// The MME code, or the AMF set and pointer.
    pub node: u16,
    pub tmsi: u32,
}

impl fmt::Display for STmsi {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:02x}-{:08x}", self.node, self.tmsi)
    }
}

/// What the network gives a UE: an IPv4 address, or a whole /64 (TS 23.401 5.3.1.2.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum UeAddress {
    V4(Ipv4Addr),
    V6Prefix([u8; 8]),
}

impl UeAddress {
    /// `None` for the zero address or prefix, by which a request asks for one.
    pub fn new(address: impl Into<IpAddr>) -> Option<Self> {
        match address.into().to_canonical() {
            IpAddr::V4(v4) => (!v4.is_unspecified()).then_some(Self::V4(v4)),
            IpAddr::V6(v6) => {
                let prefix = (v6.to_bits() >> 64) as u64;
                (prefix != 0).then_some(Self::V6Prefix(prefix.to_be_bytes()))
            }
        }
    }
}

impl fmt::Display for UeAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::V4(address) => address.fmt(f),
            Self::V6Prefix(prefix) => {
                write!(f, "{}/64", Ipv6Addr::from_bits(u128::from(u64::from_be_bytes(prefix)) << 64))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_of_any_length_reads_as_its_digits_do_and_one_stray_byte_spoils_it() {
        for length in 0..=18 {
            let text = &b"901723456789012345"[..length];
            assert_eq!(Msisdn::parse(text), Msisdn::from_digits(text.iter().map(|byte| byte - b'0')));
            for (place, stray) in (0..length).flat_map(|place| (0..=u8::MAX).map(move |stray| (place, stray))) {
                let mut changed = text.to_vec();
                changed[place] = stray;
                assert_eq!(Msisdn::parse(changed).is_some(), stray.is_ascii_digit() && (3..=16).contains(&length));
            }
        }
    }

    #[test]
    fn leading_zeros_and_length_tell_imsis_apart() {
        let (long, short) = (Imsi::parse("001010000000001"), Imsi::parse("01010000000001"));
        assert_ne!(long, short);
        assert_eq!(long.unwrap().to_string(), "001010000000001");
        assert_eq!(short.unwrap().to_string(), "01010000000001");
    }

    #[test]
    fn an_imsi_is_six_to_sixteen_digits() {
        assert_eq!(Imsi::parse("0010100000000012").unwrap().to_string(), "0010100000000012");
        for bad in ["", "00101", "00101000000000123", "00101000000000a"] {
            assert_eq!(Imsi::parse(bad), None, "{bad}");
        }
    }

    #[test]
    fn tbcd_ends_at_the_filler() {
        assert_eq!(Msisdn::from_tbcd(&[0x21, 0x43, 0xf5]), Msisdn::parse("12345"));
    }

    #[test]
    fn addresses_in_one_prefix_are_one_ue() {
        let of = |text: &str| UeAddress::new(text.parse::<IpAddr>().unwrap());
        assert_eq!(of("2001:db8:0:1::1"), of("2001:db8:0:1:aaaa::2"));
        assert_ne!(of("2001:db8:0:1::1"), of("2001:db8:0:2::1"));
        assert_eq!((of("0.0.0.0"), of("::1")), (None, None));
    }
}
