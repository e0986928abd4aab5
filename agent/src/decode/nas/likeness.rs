//! Tells plaintext from ciphertext by its structure.

use super::cause_name;
use super::layout::{Container, Element, Family, Format, MobilityElement, Piece, Plain, SessionElement};
use crate::domain::System;
use crate::message::Cause;
use crate::message::nas::Kind;
use crate::message::ran::Direction;

/// Lower ones are given only to a UE that has more than eleven bearers.
const FIRST_USUAL_EBI: u8 = 5;

/// How much some bytes look like a plain NAS message. The greater is the more alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likeness {
    /// No message that goes in that direction begins so.
    Foreign,
    /// The header is right, but an element is damaged, repeated or unknown to us.
    Loose,
    /// Every element belongs, and the last ends with the last byte. Random bytes take this shape about once in
    /// 2 to the power of `bits`.
    Exact { bits: u8 },
}

impl Likeness {
    /// The least evidence on which bytes are read with nothing else to go by. It keeps false readings to a few in a
    /// million at the worst length, and turns away most EPS messages of two and three octets.
    pub const CONVINCING: u8 = 20;

    pub fn is_convincing(self) -> bool {
        self >= Self::Exact { bits: Self::CONVINCING }
    }
}

pub fn likeness(system: System, direction: Option<Direction>, bytes: &[u8]) -> Likeness {
    let Ok(plain) = Plain::split(system, bytes) else { return Likeness::Foreign };
    let Some(layout) = plain.layout(direction) else { return Likeness::Foreign };
    // 5GSM travels only within 5GMM.
    if plain.family == Family::FiveGsm || direction.zip(layout.direction).is_some_and(|(seen, due)| seen != due) {
        return Likeness::Foreign;
    }

    let mut evidence = header_bits(&plain, layout.kind);
    let mut seen = 0u64;
    let walked = plain.walk(layout, |piece| {
        let belongs = piece.iei.is_none_or(|iei| {
            let place = layout.optional.iter().position(|&allowed| allowed == iei).map_or(0, |place| 1 << place);
            let first = place & !seen != 0;
            seen |= place;
            first
        });
        let bits = element_bits(&plain, direction, &piece).filter(|_| belongs);
        evidence = evidence.zip(bits).map(|(sum, bits)| sum.saturating_add(bits));
    });
    match (walked, evidence) {
        (Ok(()), Some(bits)) => Likeness::Exact { bits },
        _ => Likeness::Loose,
    }
}

/// The kind of message that `bytes` would be, were they plain.
pub fn apparent_kind(system: System, bytes: &[u8]) -> Option<Kind> {
    Plain::split(system, bytes).ok()?.layout(None).map(|layout| layout.kind)
}

/// The bits of the header that could have been otherwise. `None` if no sender would write it.
fn header_bits(plain: &Plain<'_>, kind: Kind) -> Option<u8> {
    use Kind::*;
    const MESSAGE_TYPE: u8 = 8;
    let of_transaction = matches!(
        kind,
        PdnConnectivityRequest
            | PdnConnectivityReject
            | PdnDisconnectRequest
            | PdnDisconnectReject
            | BearerResourceRequest
            | BearerResourceReject
            | EsmInformationRequest
            | EsmInformationResponse
    );
    let others = match (plain.family, plain.owner, plain.pti) {
        (Family::Emm, ..) => 8,
        (Family::FiveGmm, 0, _) => 16,
        (Family::FiveGmm, 1..=4, _) => 12,
        // An ESM message names a bearer or a transaction, and often only one of them.
        (Family::Esm, 0, 0) | (Family::Esm, _, 0xff) => return None,
        (Family::Esm, _, 0) if of_transaction => return None,
        (Family::Esm, FIRST_USUAL_EBI.., 0) => 12,
        (Family::Esm, 0, _) | (Family::Esm, _, 0) => 8,
        (Family::Esm, ..) => 4,
        (Family::FiveGmm | Family::FiveGsm, ..) => return None,
    };
    Some(MESSAGE_TYPE + others)
}

/// `None` if no sender would write this.
fn element_bits(plain: &Plain<'_>, direction: Option<Direction>, piece: &Piece<'_>) -> Option<u8> {
    // Each counts for less than its width, since a message allows several IEIs and many sets of lengths.
    let tag = if piece.iei.is_some() && piece.format != Format::Half { 3 } else { 0 };
    let length = match piece.format {
        Format::Lv => 5,
        Format::LvE => 12,
        Format::V(_) | Format::Half => 0,
    };
    let content = match (piece.element, piece.value) {
        (Element::Cause, &[code]) => {
            cause_name(Cause { space: plain.family.cause_space(), code: code.into() }).map(|_| 2)?
        }
        (Element::Container(Container::Esm), inner) => {
            let inner = Plain::split(System::Eps, inner).ok().filter(|inner| inner.family == Family::Esm)?;
            inner.layout(direction).map(|_| 8)?
        }
        // A GUTI or a 5G-GUTI, with its filler.
        (Element::Mobility(MobilityElement::Identity), &[0xf6 | 0xf2, ref rest @ ..]) if rest.len() == 10 => 10,
        (Element::Session(SessionElement::LinkedEbi), &[FIRST_USUAL_EBI..=15]) => 4,
        _ => 0,
    };
    Some(tag + length + content)
}
