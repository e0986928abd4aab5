//! The bytes of an action that is a protocol message or element. `docs/encodings.md` lists them.

pub mod gtpv2;
pub mod nas;
pub mod ngap;
pub mod sgsap;

use serde_json::Value;

/// Whether a field says how an action is worded on the wire. That depends on what else the tap has seen.
pub fn is_wording(field: &str) -> bool {
    matches!(field, "encoding" | "assumed" | "mme_name")
}

/// An action, as a record or in the answer to a question.
pub trait Encode: Sized {
    fn with(self, field: &'static str, value: Value) -> Self;

    /// Adds the `encoding` field, unless too little is known to make it.
    fn encoding(self, bytes: impl Into<Option<Vec<u8>>>) -> Self {
        let Some(bytes) = bytes.into() else { return self };
        self.with("encoding", bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>().into())
    }
}

impl Encode for super::Record {
    fn with(self, field: &'static str, value: Value) -> Self {
        self.field(field, value)
    }
}

/// The object that holds an action's fields.
impl Encode for Value {
    fn with(mut self, field: &'static str, value: Value) -> Self {
        self[field] = value;
        self
    }
}
