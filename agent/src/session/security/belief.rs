//! Whether a subscriber's cipher is null, as far as the messages so far have shown.

use super::Envelope;
use crate::decode::nas::{Likeness, Protection, apparent_kind};
use crate::domain::System;
use crate::message::nas::{Algorithms, Kind, Nas};
use crate::message::ran::Direction;

/// Bits of evidence, from messages in a row, that settle that the cipher is null even after ciphertext was seen.
const CONCLUSIVE: u8 = 40;

/// Plain messages in a row that show a Command for a real cipher to be out of date. Ciphertext never gives even one
/// with conclusive evidence; the rest is margin, since a Command outranks a guess.
const RUN_AGAINST_COMMAND: u8 = 3;

/// What a null cipher in the other system, the MAC of null integrity, or being the awaited answer adds: enough for the
/// shortest message to be read.
const CORROBORATION: u8 = 8;

/// A sequence number this far ahead is put down to loss. Any other suggests a new security context.
const GREATEST_STEP: u8 = 16;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Cipher {
    #[default]
    Unknown,
    Null,
    /// Messages could not be read.
    Apparent,
    /// A Security Mode Command, or a key, says that it is not null.
    Real,
}

/// Of one system.
#[derive(Clone, Copy, Debug, Default)]
pub struct Belief {
    cipher: Cipher,
    /// Of the last Security Mode Command, unless it seems out of date.
    commanded: Option<Algorithms>,
    /// While a Command awaits its answer: the cipher that stays if the UE rejects it.
    before_command: Option<Cipher>,
    /// The last readable message that stood by itself.
    previous: Kind,
    /// The evidence in, and the number of, the sealed messages in a row that were exactly plain NAS.
    evidence: u8,
    run: u8,
    /// The last sequence number, by `Direction`.
    sequence: [Option<u8>; 2],
}

impl Belief {
    pub fn with_cipher(cipher: Cipher) -> Self {
        Self { cipher, ..Self::default() }
    }

    pub fn cipher(&self) -> Cipher {
        self.cipher
    }

    pub fn commanded(&self) -> Option<Algorithms> {
        self.commanded
    }

    pub fn observe(&mut self, nas: &Nas) {
        if let Some(algorithms) = nas.mobility.algorithms {
            let before_command = self.before_command.or(Some(self.cipher));
            *self = Self { before_command, ..Self::of(algorithms) };
        } else if nas.kind == Kind::SecurityModeReject {
            let cipher = self.before_command.unwrap_or_default();
            *self = Self { cipher, ..Self::default() };
        }
        if !nas.nested {
            self.previous = nas.kind;
        }
        let is_short = nas.system == System::Eps && nas.kind == Kind::ServiceRequest;
        if let (Some(direction), Some(sequence)) = (nas.direction, nas.sequence) {
            self.sequence[direction as usize] = (!is_short).then_some(sequence);
        }
    }

    fn of(algorithms: Algorithms) -> Self {
        let cipher = if algorithms.ciphering == 0 { Cipher::Null } else { Cipher::Real };
        Self { cipher, commanded: Some(algorithms), ..Self::default() }
    }

    /// A key showed which algorithms protect `envelope`.
    pub fn prove(&mut self, algorithms: Algorithms, envelope: &Envelope<'_>) {
        if !envelope.sealed.echoed {
            *self = Self { sequence: self.sequence, ..Self::of(algorithms) };
            self.advance(envelope);
        }
    }

    /// Whether the ciphered part of `envelope` may be read as it is. `other` is the belief about the other system.
    pub fn is_plaintext(&mut self, envelope: &Envelope<'_>, other: &Self) -> bool {
        if envelope.sealed.echoed {
            // A copy may be from before the last Command, so it teaches nothing.
            return { *self }.judge(envelope, other);
        }
        self.judge(envelope, other)
    }

    fn judge(&mut self, envelope: &Envelope<'_>, other: &Self) -> bool {
        let in_order = self.advance(envelope);
        let likeness = envelope.likeness(envelope.ciphertext);
        let kind = apparent_kind(envelope.sealed.system, envelope.ciphertext).filter(|_| likeness > Likeness::Loose);

        // A new context that no Command announced may have any cipher. Some UEs claim one for every message, though,
        // so a real cipher is given up only for a Security Mode Complete that can be read.
        let new_context = envelope.header.protection == Protection::CipheredWithNewContext;
        let missed_command = new_context && self.before_command.take().is_none();
        let completes_command = new_context && kind == Some(Kind::SecurityModeComplete);
        if missed_command && completes_command {
            *self = Self { cipher: Cipher::Null, sequence: self.sequence, ..Self::default() };
        }

        let Likeness::Exact { bits } = likeness else {
            (self.evidence, self.run) = (0, 0);
            return self.judge_inexact(likeness == Likeness::Loose && in_order && !missed_command);
        };
        self.evidence = self.evidence.saturating_add(bits);
        self.run = self.run.saturating_add(1);

        let awaited = kind.is_some_and(|kind| answers(self.previous, kind));
        let corroborated = awaited || envelope.header.mac == 0 || other.cipher == Cipher::Null;
        let conclusive = self.evidence >= CONCLUSIVE;
        let readable = match self.cipher {
            Cipher::Null => return true,
            Cipher::Unknown => {
                self.evidence.saturating_add(if corroborated { CORROBORATION } else { 0 }) >= Likeness::CONVINCING
            }
            Cipher::Apparent => conclusive,
            Cipher::Real => conclusive && self.run >= RUN_AGAINST_COMMAND,
        };
        if readable && conclusive {
            (self.cipher, self.commanded) = (Cipher::Null, None);
        }
        readable
    }

    /// Under a null cipher, a message may be damaged or from a later release. Anything else counts against it.
    fn judge_inexact(&mut self, plausible: bool) -> bool {
        self.cipher = match (self.cipher, plausible) {
            (Cipher::Null, true) => return true,
            (Cipher::Null, false) => Cipher::Unknown,
            (Cipher::Unknown, _) => Cipher::Apparent,
            (cipher, _) => cipher,
        };
        false
    }

    /// Notes the sequence number, and tells whether it follows on from the last.
    fn advance(&mut self, envelope: &Envelope<'_>) -> bool {
        let direction = envelope.sealed.direction.unwrap_or(Direction::Uplink);
        let sequence = envelope.header.sequence;
        let last = self.sequence[direction as usize].replace(sequence);
        last.is_none_or(|last| sequence.wrapping_sub(last) <= GREATEST_STEP)
    }

    /// A guess yields to what is known, and the older knowledge to the newer.
    pub fn absorb(&mut self, newer: Self) {
        match (self.cipher, newer.cipher) {
            (_, Cipher::Null | Cipher::Real) | (Cipher::Unknown, _) => *self = newer,
            (Cipher::Null, Cipher::Apparent) => *self = Self::default(),
            _ => self.sequence = newer.sequence,
        }
    }
}

/// Whether `answer` is a short message that may follow `request`, which opens a connection and so comes in clear.
fn answers(request: Kind, answer: Kind) -> bool {
    use Kind::*;
    matches!(
        (request, answer),
        (AttachRequest, EsmInformationRequest | IdentityRequest | AttachReject)
            | (TauRequest, TauAccept | IdentityRequest | TauReject)
            | (ServiceRequest | ExtendedServiceRequest, ServiceAccept | ServiceReject)
            | (DetachRequest, DetachAccept)
    )
}
