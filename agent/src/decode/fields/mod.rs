//! The named fields of a message, as records show them and rules read them.

use serde_json::Value;

use crate::domain::Protocol;
use crate::message::Message;

pub struct Field {
    pub name: &'static str,
    pub about: &'static str,
    /// `None` if this message does not carry the field.
    pub get: fn(&Message) -> Option<Value>,
}

/// The fields that messages of `protocol` can have.
pub fn of(_protocol: Protocol) -> impl Iterator<Item = &'static Field> {
    COMMON.iter()
}

const COMMON: &[Field] = &[Field {
    name: "cause",
    about: "The number of the first failure's cause.",
    get: |message| Some(message.failures.first()?.cause?.code.into()),
}];
