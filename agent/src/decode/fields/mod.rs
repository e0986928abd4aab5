//! The named fields of a message, as records show them and rules read them.
//!
//! A name is a promise for ever, and means the same in every protocol that has it. No field shows a key, a digest
//! or any part of a body.

/// A table of fields, each `name: Shape = value;` under its one-line description.
///
/// The values are of the message, or of one variant of its body, under the name given first.
macro_rules! fields {
    ($subject:ident; $(#[doc = $about:literal] $name:ident: $shape:ident = $value:expr;)*) => {
        pub const FIELDS: &[$crate::decode::fields::Field] = &[$($crate::decode::fields::Field {
            name: stringify!($name),
            #[cfg(test)]
            about: $about.trim_ascii(),
            shape: $crate::decode::fields::Shape::$shape,
            get: |$subject| $crate::decode::fields::value::Show::show($value),
        }),*];
    };
    ($variant:ident($body:ident); $(#[doc = $about:literal] $name:ident: $shape:ident = $value:expr;)*) => {
        pub const FIELDS: &[$crate::decode::fields::Field] = &[$($crate::decode::fields::Field {
            name: stringify!($name),
            #[cfg(test)]
            about: $about.trim_ascii(),
            shape: $crate::decode::fields::Shape::$shape,
            get: |message| match &message.body {
                $crate::message::Body::$variant($body) => $crate::decode::fields::value::Show::show($value),
                _ => None,
            },
        }),*];
    };
}

mod common;
mod diameter;
mod gtpv2;
mod nas;
mod pfcp;
mod ran;
mod sbi;
mod sgsap;
mod sip;
#[cfg(test)]
pub(super) mod testing;
#[cfg(test)]
mod tests;
mod value;

use serde_json::Value;

use crate::domain::Protocol;
use crate::message::Message;

pub struct Field {
    pub name: &'static str,
    /// A test holds the manual to it.
    #[cfg(test)]
    pub about: &'static str,
    pub shape: Shape,
    /// `None` if this message does not carry the field.
    pub get: fn(&Message) -> Option<Value>,
}

/// The type of a field's value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// True, or else absent.
    Flag,
    /// True or false where the message tells, and absent where it does not.
    Boolean,
    Number,
    Text,
    Numbers,
    Texts,
}

/// The fields that messages of `protocol` can have.
pub fn of(protocol: Protocol) -> impl Iterator<Item = &'static Field> {
    tables(protocol).iter().copied().flatten()
}

fn tables(protocol: Protocol) -> &'static [&'static [Field]] {
    match protocol {
        Protocol::S1ap => &[common::FIELDS, ran::FIELDS, ran::s1ap::FIELDS],
        Protocol::Ngap => &[common::FIELDS, ran::FIELDS, ran::ngap::FIELDS],
        Protocol::NasEps => &[common::FIELDS, nas::FIELDS, nas::eps::FIELDS],
        Protocol::Nas5gs => &[common::FIELDS, nas::FIELDS, nas::five_gs::FIELDS],
        Protocol::Sgsap => &[common::FIELDS, sgsap::FIELDS],
        Protocol::Diameter => &[common::FIELDS, diameter::FIELDS],
        Protocol::Gtpv2 => &[common::FIELDS, gtpv2::FIELDS],
        Protocol::Pfcp => &[common::FIELDS, pfcp::FIELDS],
        Protocol::Sip => &[common::FIELDS, sip::FIELDS],
        Protocol::Sbi => &[common::FIELDS, sbi::FIELDS],
    }
}
