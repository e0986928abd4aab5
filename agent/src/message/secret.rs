//! Key material.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A 256-bit key. It has no `Display`, and its `Debug` shows nothing.
#[derive(Clone, PartialEq, Eq, Deserialize)]
pub struct Secret([u8; 32]);

/// For `--publish-keys`. No format that people read gets it.
impl Serialize for Secret {
    fn serialize<S: serde::Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        if out.is_human_readable() { out.serialize_str("secret") } else { self.0.serialize(out) }
    }
}

impl Secret {
    pub fn new(key: [u8; 32]) -> Self {
        Self(key)
    }

    /// For key derivation only.
    pub fn expose(&self) -> &[u8; 32] {
        &self.0
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret(..)")
    }
}

/// An authentication vector from S6a or SBI.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct AuthVector {
    /// Of the RAND, which the Authentication Request repeats and which so names the subscriber.
    pub challenge: Option<crate::domain::Digest>,
    /// KASME, KAUSF or KSEAF. Decoded only under `--decipher`.
    pub key: Option<Secret>,
}
