//! Removes from a bundle what must not leave the host.

use std::borrow::Cow;

use crate::decode::nas::{Likeness, Protected, Protection, likeness};
use crate::message::nas::Sealed;
use crate::message::{AuthVector, Body, Message};

/// The message as it may travel. `with_keys` is the operator's leave to send keys and ciphertext.
pub fn redact(message: &Message, with_keys: bool) -> Cow<'_, Message> {
    let has_key = |vector: &AuthVector| vector.key.is_some() && !with_keys;
    let is_fit = match &message.body {
        Body::SealedNas(sealed) => with_keys && is_ciphertext(sealed),
        Body::Diameter(diameter) => !diameter.vectors.iter().any(has_key),
        Body::Sbi(sbi) => !sbi.vector.iter().any(has_key),
        Body::Ran(_) | Body::Nas(_) | Body::Sgsap(_) | Body::Gtpv2(_) | Body::Pfcp(_) | Body::Sip(_) => true,
    };
    if is_fit {
        return Cow::Borrowed(message);
    }
    let mut message = message.clone();
    remove_keys(&mut message);
    // What is left still tells the correlator that something could not be read.
    if let Body::SealedNas(sealed) = &mut message.body {
        (sealed.bytes, sealed.container) = Default::default();
    }
    Cow::Owned(message)
}

pub fn remove_keys(message: &mut Message) {
    match &mut message.body {
        Body::Diameter(diameter) => diameter.vectors.iter_mut().for_each(|vector| vector.key = None),
        Body::Sbi(sbi) => sbi.vector.iter_mut().for_each(|vector| vector.key = None),
        _ => {}
    }
}

/// NAS that stays sealed may yet be under a null cipher, and then an SMS in it is there for all to read.
fn is_ciphertext(sealed: &Sealed) -> bool {
    let Some(header) = Protected::split(sealed.system, &sealed.bytes) else { return false };
    let hidden = sealed.container.clone().map_or(Some(header.message), |container| sealed.bytes.get(container));
    // The container of a partly ciphered message holds user data, whose form gives no sign of a null cipher.
    header.protection != Protection::PartlyCiphered
        && hidden.is_some_and(|hidden| likeness(sealed.system, sealed.direction, hidden) == Likeness::Foreign)
}
