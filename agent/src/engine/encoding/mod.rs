//! The bytes of an action that is a protocol message or element. `docs/encodings.md` lists them.

pub mod gtpv2;
pub mod nas;
pub mod ngap;
pub mod sgsap;

use std::fmt::Write;

use super::Record;

impl Record {
    /// Adds the `encoding` field, unless too little is known to make it.
    pub(super) fn encoding(self, bytes: impl Into<Option<Vec<u8>>>) -> Self {
        let Some(bytes) = bytes.into() else { return self };
        let mut hex = String::with_capacity(2 * bytes.len());
        for byte in bytes {
            // Writing to a string cannot fail.
            let _ = write!(hex, "{byte:02x}");
        }
        self.field("encoding", hex)
    }
}
