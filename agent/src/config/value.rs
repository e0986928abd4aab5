//! Values that configuration files write as text.

use std::fmt;
use std::net::IpAddr;
use std::str::FromStr;
use std::time::Duration;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::domain::{Apn, Lai, Plmn, Slice, Tai};

/// A length of time: "500ms", "10s", "1m 30s" or "2h".
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Window(pub Duration);

impl FromStr for Window {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.trim().parse::<jiff::SignedDuration>() {
            Ok(duration) if duration.is_positive() => Ok(Self(duration.unsigned_abs())),
            Ok(_) => Err(format!("{text:?} is too short; give a time above zero, such as \"10s\"")),
            Err(_) => Err(format!(
                "{text:?} is not a time; write a number and a unit in quotes, such as \"10s\" or \"500ms\""
            )),
        }
    }
}

impl fmt::Display for Window {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} s", self.0.as_secs_f64())
    }
}

/// An address, or a range of them in CIDR form.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Prefix(pub ipnet::IpNet);

impl FromStr for Prefix {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let net = text.parse().or_else(|_| text.parse::<IpAddr>().map(Into::into));
        net.map(Self)
            .map_err(|_| format!("{text:?} is not an address or prefix; write \"192.0.2.8\" or \"192.0.2.0/28\""))
    }
}

/// A number is read as its digits, so that `window = 10` gets the advice of the type that was wanted.
pub fn parse<'de, D: Deserializer<'de>, T: FromStr<Err = String>>(deserializer: D) -> Result<T, D::Error> {
    struct Parse<T>(std::marker::PhantomData<T>);

    impl<T: FromStr<Err = String>> serde::de::Visitor<'_> for Parse<T> {
        type Value = T;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("text in quotes")
        }

        fn visit_str<E: serde::de::Error>(self, text: &str) -> Result<T, E> {
            text.trim().parse().map_err(E::custom)
        }

        fn visit_i64<E: serde::de::Error>(self, number: i64) -> Result<T, E> {
            self.visit_str(&number.to_string())
        }
    }

    deserializer.deserialize_any(Parse(std::marker::PhantomData))
}

/// Lets configuration files write these types as their `FromStr` reads them.
macro_rules! from_text {
    ($($name:ty),*) => {$(
        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                $crate::config::value::parse(deserializer)
            }
        }
    )*};
}

pub(crate) use from_text;

from_text!(Window, Prefix);

/// Text where people read it, and the type's own fields in a binary format.
macro_rules! text_or_fields {
    ($($name:ty),*) => {$(
        impl Serialize for $name {
            fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
                if out.is_human_readable() { out.collect_str(self) } else { Self::serialize(self, out) }
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
                if input.is_human_readable() { parse(input) } else { Self::deserialize(input) }
            }
        }
    )*};
}

text_or_fields!(Plmn, Tai, Lai, Slice);

impl<'de> Deserialize<'de> for Apn {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        crate::domain::Text::<40>::deserialize(deserializer).map(|name| Self::new(name.trim()))
    }
}

/// A number of bytes on the command line: `4096`, `64MiB`.
pub fn size(text: &str) -> Result<u64, &'static str> {
    let (number, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    let unit = match unit.trim().to_ascii_lowercase().as_str() {
        "" => Some(1),
        "k" | "kib" => Some(1 << 10),
        "m" | "mib" => Some(1 << 20),
        "g" | "gib" => Some(1 << 30),
        _ => None,
    };
    let bytes = unit.and_then(|unit| number.parse::<u64>().ok()?.checked_mul(unit));
    bytes.filter(|&bytes| bytes > 0).ok_or("write a number and KiB, MiB or GiB, such as 64MiB")
}
