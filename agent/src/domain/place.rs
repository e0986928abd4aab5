//! Networks and the areas within them.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// A network. 001-01 and 001-001 are different ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(remote = "Self")]
pub struct Plmn {
    #[serde(deserialize_with = "three_digits")]
    mcc: u16,
    #[serde(deserialize_with = "three_digits")]
    mnc: u16,
    three_digit_mnc: bool,
}

fn three_digits<'de, D: serde::Deserializer<'de>>(input: D) -> Result<u16, D::Error> {
    let code = u16::deserialize(input)?;
    (code < 1000).then_some(code).ok_or_else(|| serde::de::Error::custom("more than three digits"))
}

impl Plmn {
    /// The layout of TS 24.008 10.5.1.3, which NAS, SGsAP, GTPv2 and Diameter use: 999-123 is `99 39 21`.
    pub fn from_nas([a, b, c]: [u8; 3]) -> Option<Self> {
        let third = b >> 4;
        let mnc = [c & 0xf, c >> 4, third];
        Self::from_digits(&[a & 0xf, a >> 4, b & 0xf], if third == 0xf { &mnc[..2] } else { &mnc })
    }

    /// The layout of TS 36.413 9.2.3.8, which S1AP and NGAP use: 999-123 is `99 19 32`.
    pub fn from_ran([a, b, c]: [u8; 3]) -> Option<Self> {
        let first = b >> 4;
        let mnc = [first, c & 0xf, c >> 4];
        Self::from_digits(&[a & 0xf, a >> 4, b & 0xf], if first == 0xf { &mnc[1..] } else { &mnc })
    }

    /// From the two parts as ASCII digits.
    pub fn from_parts(mcc: &str, mnc: &str) -> Option<Self> {
        let digits = |text: &str| text.bytes().map(|byte| byte.wrapping_sub(b'0')).collect::<super::List<u8, 4>>();
        Self::from_digits(&digits(mcc), &digits(mnc))
    }

    fn from_digits(mcc: &[u8], mnc: &[u8]) -> Option<Self> {
        let number = |digits: &[u8]| {
            digits.iter().try_fold(0u16, |sum, &digit| (digit <= 9).then(|| sum * 10 + u16::from(digit)))
        };
        if mcc.len() != 3 || !matches!(mnc.len(), 2 | 3) {
            return None;
        }
        Some(Self { mcc: number(mcc)?, mnc: number(mnc)?, three_digit_mnc: mnc.len() == 3 })
    }

    /// The five or six digits with which this network's IMSIs begin.
    pub fn digits(self) -> impl Iterator<Item = u8> {
        let of = |number: u16| [number / 100, number / 10 % 10, number % 10].map(|digit| digit as u8);
        of(self.mcc).into_iter().chain(of(self.mnc).into_iter().skip(usize::from(!self.three_digit_mnc)))
    }
}

impl fmt::Display for Plmn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = if self.three_digit_mnc { 3 } else { 2 };
        write!(f, "{:03}-{:0width$}", self.mcc, self.mnc)
    }
}

impl FromStr for Plmn {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        text.split_once('-')
            .and_then(|(mcc, mnc)| Self::from_parts(mcc, mnc))
            .ok_or_else(|| format!("{text:?} is not a PLMN; write MCC-MNC, as in \"001-01\""))
    }
}

/// A tracking area. The code has 16 bits in EPS and 24 in 5GS.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(remote = "Self")]
pub struct Tai {
    pub plmn: Plmn,
    pub tac: u32,
}

/// A location area of the CS domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(remote = "Self")]
pub struct Lai {
    pub plmn: Plmn,
    pub lac: u16,
}

macro_rules! area_as_text {
    ($area:ident, $code:ident, $form:literal) => {
        impl fmt::Display for $area {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(f, "{}-{}", self.plmn, self.$code)
            }
        }

        impl FromStr for $area {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                text.rsplit_once('-')
                    .and_then(|(plmn, code)| Some(Self { plmn: plmn.parse().ok()?, $code: code.parse().ok()? }))
                    .ok_or_else(|| format!("{text:?} is not {} in decimal, as in \"001-01-7\"", $form))
            }
        }
    };
}

area_as_text!(Tai, tac, "MCC-MNC-TAC");
area_as_text!(Lai, lac, "MCC-MNC-LAC");

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ran_and_nas_order_a_three_digit_mnc_differently() {
        let plmn = "999-123".parse().ok();
        assert_eq!(Plmn::from_ran([0x99, 0x19, 0x32]), plmn);
        assert_eq!(Plmn::from_nas([0x99, 0x39, 0x21]), plmn);
    }

    #[test]
    fn ran_and_nas_agree_on_a_two_digit_mnc() {
        let plmn = "001-01".parse().ok();
        assert_eq!(Plmn::from_ran([0x00, 0xf1, 0x10]), plmn);
        assert_eq!(Plmn::from_nas([0x00, 0xf1, 0x10]), plmn);
        assert_ne!(plmn, "001-001".parse().ok());
    }
}
