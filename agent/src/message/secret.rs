//! Key material.

use std::fmt;

/// A 256-bit key. It has no `Display`, and its `Debug` shows nothing.
#[derive(Clone, PartialEq, Eq)]
pub struct Secret([u8; 32]);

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
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AuthVector {
    /// Of the RAND, which the Authentication Request repeats and which so names the subscriber.
    pub challenge: Option<crate::domain::Digest>,
    /// KASME, KAUSF or KSEAF. Decoded only under `--decipher`.
    pub key: Option<Secret>,
}
