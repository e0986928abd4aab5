//! How each type of the domain is written in a field.

use std::net::IpAddr;

use serde_json::Value;

use crate::domain::{
    Apn, Ebi, EbiSet, Guti, Imsi, Lai, Msisdn, PduSessionId, Plmn, Qfi, STmsi, Seid, SessionType, Slice, Tai, Teid,
    Text, Tunnel, UeAddress,
};
use crate::message::ran::Direction;
use crate::message::sip::Party;

pub trait Show {
    /// `None` if there is nothing to show.
    fn show(self) -> Option<Value>;
}

/// The items of a list that the message has, even if it is empty.
pub fn all(items: impl IntoIterator<Item: Show>) -> Value {
    items.into_iter().filter_map(Show::show).collect()
}

/// The items in their order, or nothing if there are none.
pub fn list(items: impl IntoIterator<Item: Show>) -> Option<Value> {
    Some(all(items)).filter(|list| list.as_array().is_some_and(|items| !items.is_empty()))
}

/// The items in ascending order and each once, or nothing if there are none.
pub fn set<T: Show + Ord>(items: impl IntoIterator<Item = T>) -> Option<Value> {
    list(items.into_iter().collect::<std::collections::BTreeSet<T>>())
}

/// A flag is left out when it is false.
pub fn flag(raised: bool) -> Option<bool> {
    raised.then_some(true)
}

macro_rules! show {
    ($($($kind:ty),+ => |$it:ident| $value:expr;)*) => {$($(
        impl Show for $kind {
            fn show(self) -> Option<Value> {
                let $it = self;
                Some(Value::from($value))
            }
        }

        impl Show for &$kind {
            fn show(self) -> Option<Value> {
                (*self).show()
            }
        }
    )+)*};
}

show! {
    bool, u8, u16, u32, u64, &str => |it| it;
    Ebi, Qfi, PduSessionId => |id| id.0;
    Imsi, Msisdn, Guti, STmsi, UeAddress, IpAddr, Plmn, Tai, Lai, Slice => |it| it.to_string();
    // As text, because a SEID is too large for the numbers of most JSON readers, and as Wireshark writes them.
    Teid => |teid| format!("{:#010x}", teid.0);
    Seid => |seid| format!("{:#018x}", seid.0);
    Tunnel => |tunnel| format!("{:#010x}@{}", tunnel.teid.0, tunnel.address);
    SessionType => |it| it.name();
    EbiSet => |ebis| all(ebis.iter());
    Direction => |direction| if direction == Direction::Uplink { "uplink" } else { "downlink" };
}

impl Show for Value {
    fn show(self) -> Option<Value> {
        Some(self)
    }
}

impl Show for String {
    fn show(self) -> Option<Value> {
        Some(self.into())
    }
}

impl<T: Show> Show for Option<T> {
    fn show(self) -> Option<Value> {
        self?.show()
    }
}

impl Show for &Apn {
    fn show(self) -> Option<Value> {
        self.to_string().show()
    }
}

impl<const N: usize> Show for &Text<N> {
    fn show(self) -> Option<Value> {
        (!self.is_empty()).then(|| self.as_str().into())
    }
}

impl Show for &Party {
    fn show(self) -> Option<Value> {
        match self {
            Party::Imsi(imsi) => format!("imsi-{imsi}").show(),
            Party::Number(number) => number.show(),
            Party::Name(name) => name.show(),
        }
    }
}
