//! The key, and how it turns an identity into a pseudonym. Stored pseudonyms depend on every byte that is hashed here.

use std::net::IpAddr;
use std::path::Path;

use anyhow::anyhow;
use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

use crate::domain::{Digest, UeAddress};
use crate::output::secret;

pub const PREFIX: &str = "anon-";

/// Identities are few enough to try them all, so the key is all that protects them.
const SHORTEST: usize = 16;

pub struct Key(Hmac<Sha256>);

impl Key {
    pub fn new(bytes: &[u8]) -> anyhow::Result<Self> {
        Hmac::new_from_slice(bytes).map(Self).map_err(|error| anyhow!("cannot use the key: {error}"))
    }

    pub fn read(path: &Path) -> anyhow::Result<Self> {
        Self::new(&secret::read(path, "key", SHORTEST)?)
    }

    pub fn random() -> anyhow::Result<Self> {
        let mut bytes = [0; 32];
        getrandom::fill(&mut bytes).map_err(|error| anyhow!("cannot make a random key: {error}"))?;
        Self::new(&bytes)
    }

    /// The same for every spelling of one identity. The addresses of one IPv6 prefix begin with its pseudonym.
    pub fn identity(&self, identity: &str) -> String {
        let schemes = ["imsi-", "msisdn-", "sip:", "sips:", "tel:"];
        let bare = schemes.iter().find_map(|scheme| identity.strip_prefix(scheme)).unwrap_or(identity);
        let bare = bare.strip_prefix('+').unwrap_or(bare);
        if let Ok(address @ IpAddr::V6(_)) = bare.parse()
            && let Some(prefix @ UeAddress::V6Prefix(_)) = UeAddress::new(address)
        {
            let host = self.hash("identity:", address.to_string().as_bytes()) >> 48;
            return format!("{}-{host:04x}", self.identity(&prefix.to_string()));
        }
        format!("{PREFIX}{:016x}", self.hash("identity:", bare.as_bytes()))
    }

    pub fn id(&self, id: Digest) -> Digest {
        Digest(self.hash("id:", &id.0.to_be_bytes()))
    }

    fn hash(&self, purpose: &str, bytes: &[u8]) -> u64 {
        let tag = self.0.clone().chain_update(purpose).chain_update(bytes).finalize().into_bytes();
        tag.iter().take(8).fold(0, |hash, &byte| hash << 8 | u64::from(byte))
    }
}
