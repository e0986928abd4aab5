//! NAS security: which ciphered messages can be read, and how.

mod belief;
mod context;
mod keys;
#[cfg(test)]
mod tests;

use self::belief::Belief;
pub use self::belief::Cipher;
use self::keys::Keys;
use crate::decode::nas::{self, Protected};
use crate::domain::{Imsi, Plmn, System};
use crate::message::nas::{Nas, Sealed};
use crate::message::{AuthVector, Body, Message};

/// What is known of one subscriber's NAS security.
#[derive(Debug, Default)]
pub struct Security {
    eps: Belief,
    five_gs: Belief,
    /// Only under `--decipher`.
    keys: Option<Box<Keys>>,
}

impl Security {
    pub fn with_ciphers([eps, five_gs]: [Cipher; 2]) -> Self {
        Self { eps: Belief::with_cipher(eps), five_gs: Belief::with_cipher(five_gs), keys: None }
    }

    /// In EPS, and in 5GS. This is all of it that outlasts a restart.
    pub fn ciphers(&self) -> [Cipher; 2] {
        [self.eps.cipher(), self.five_gs.cipher()]
    }

    /// A vector that S6a or SBI gave for this subscriber. True if the oldest made way for it.
    pub fn learn(&mut self, vector: &AuthVector) -> bool {
        vector.key.as_ref().is_some_and(|key| self.keys.get_or_insert_default().learn(key))
    }

    /// Who and where the subscriber is, as far as is known: 5GS keys are bound to both. Call it before `open`.
    pub fn identify(&mut self, imsi: Option<Imsi>, serving: Option<Plmn>) {
        if let Some(keys) = &mut self.keys {
            keys.identify(imsi, serving);
        }
    }

    /// A readable NAS message of this subscriber's, in order.
    pub fn observe(&mut self, nas: &Nas) {
        if nas.echoed {
            return;
        }
        self.beliefs(nas.system).0.observe(nas);
        if let Some(keys) = &mut self.keys {
            keys.observe(nas);
        }
    }

    /// Appends the content of `sealed`, whose body is `Body::SealedNas`. False if it stays ciphertext.
    pub fn open(&mut self, sealed: &Message, out: &mut Vec<Message>) -> bool {
        let Message { origin, body: Body::SealedNas(sealed), .. } = sealed else { return false };
        let Some(envelope) = Envelope::of(sealed) else { return false };
        let commanded = self.beliefs(sealed.system).0.commanded();
        let deciphered = self.keys.as_mut().and_then(|keys| keys.decipher(&envelope, commanded));

        let (belief, other) = self.beliefs(sealed.system);
        let plaintext = match &deciphered {
            Some(deciphered) => {
                belief.prove(deciphered.algorithms, &envelope);
                &deciphered.plaintext[..]
            }
            None if belief.is_plaintext(&envelope, other) => envelope.ciphertext,
            None => return false,
        };
        let before = out.len();
        // Damage is marked on the message that has it.
        let _ = nas::decode_opened(origin, sealed, plaintext, out);
        out.len() > before
    }

    /// `newer` turned out to be the same subscriber's, on a connection that began without a known identity.
    /// Returns how many vectors made way.
    pub fn absorb(&mut self, newer: Self) -> u64 {
        self.eps.absorb(newer.eps);
        self.five_gs.absorb(newer.five_gs);
        match (&mut self.keys, newer.keys) {
            (Some(keys), Some(newer)) => return keys.absorb(*newer),
            (keys @ None, newer) => *keys = newer,
            (Some(_), None) => {}
        }
        0
    }

    /// The belief about `system`, and that about the other.
    fn beliefs(&mut self, system: System) -> (&mut Belief, &Belief) {
        match system {
            System::Eps => (&mut self.eps, &self.five_gs),
            System::FiveGs => (&mut self.five_gs, &self.eps),
        }
    }
}

/// A sealed message, taken apart.
struct Envelope<'a> {
    sealed: &'a Sealed,
    header: Protected<'a>,
    /// The whole message, or only its container.
    ciphertext: &'a [u8],
}

impl<'a> Envelope<'a> {
    fn of(sealed: &'a Sealed) -> Option<Self> {
        let header = Protected::split(sealed.system, &sealed.bytes)?;
        let ciphertext = match &sealed.container {
            Some(container) => sealed.bytes.get(container.clone())?,
            None => header.message,
        };
        Some(Self { sealed, header, ciphertext })
    }

    fn likeness(&self, plaintext: &[u8]) -> nas::Likeness {
        nas::likeness(self.sealed.system, self.sealed.direction, plaintext)
    }
}
