//! NAS security: which ciphered messages can be read, and how.

use crate::message::nas::Nas;
use crate::message::{AuthVector, Message};

/// What is known of one subscriber's NAS security.
#[derive(Debug, Default)]
pub struct Security {}

impl Security {
    /// A vector that S6a or SBI gave for this subscriber.
    pub fn learn(&mut self, _vector: &AuthVector) {}

    /// A readable NAS message of this subscriber's, in order.
    pub fn observe(&mut self, _nas: &Nas) {}

    /// Appends the content of `sealed`, whose body is `Body::SealedNas`. False if it stays ciphertext.
    pub fn open(&mut self, _sealed: &Message, _out: &mut Vec<Message>) -> bool {
        false
    }

    /// `newer` turned out to be the same subscriber's, on a connection that began without a known identity.
    pub fn absorb(&mut self, _newer: Self) {}
}
