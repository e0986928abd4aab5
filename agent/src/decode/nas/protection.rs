//! The security header (TS 24.301 9.1 and 9.3.1, TS 24.501 9.1.1 and 9.3).

use super::layout::{EMM, FIVE_GMM};
use crate::domain::System;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Protection {
    Integrity,
    Ciphered,
    /// Meant for the Security Mode Complete alone.
    CipheredWithNewContext,
    /// In an EPS Control Plane Service Request, whose container alone is ciphered.
    PartlyCiphered,
}

impl Protection {
    /// What the first octets announce, and the octets after them. `None` if that is no security header.
    pub(super) fn of(system: System, bytes: &[u8]) -> Option<(Self, &[u8])> {
        let (header_type, rest) = match (system, bytes) {
            (System::Eps, [first, rest @ ..]) if first & 0xf == EMM => (first >> 4, rest),
            (System::FiveGs, [FIVE_GMM, second, rest @ ..]) => (second & 0xf, rest),
            _ => return None,
        };
        let protection = match (header_type, system) {
            (1 | 3, _) => Self::Integrity,
            (2, _) => Self::Ciphered,
            (4, _) => Self::CipheredWithNewContext,
            (5, System::Eps) => Self::PartlyCiphered,
            _ => return None,
        };
        Some((protection, rest))
    }
}

/// A message behind a security header.
#[derive(Clone, Copy)]
pub struct Protected<'a> {
    pub protection: Protection,
    pub mac: u32,
    pub sequence: u8,
    /// What the MAC covers: the sequence number and the message.
    pub signed: &'a [u8],
    pub message: &'a [u8],
}

impl<'a> Protected<'a> {
    /// `None` if `bytes` has no such header, or is cut short within it.
    pub fn split(system: System, bytes: &'a [u8]) -> Option<Self> {
        let (protection, rest) = Protection::of(system, bytes)?;
        let (mac, signed) = rest.split_first_chunk()?;
        let (&sequence, message) = signed.split_first()?;
        Some(Self { protection, mac: u32::from_be_bytes(*mac), sequence, signed, message })
    }

    pub fn is_ciphered(&self) -> bool {
        matches!(self.protection, Protection::Ciphered | Protection::CipheredWithNewContext)
    }
}

/// The EPS messages that are a security header and little else, and so have no message type.
pub enum Untyped {
    /// With the low five bits of its sequence number.
    ServiceRequest(u8),
    /// Carries user data or an SMS.
    EmmTransport,
}

impl Untyped {
    pub fn recognise(system: System, bytes: &[u8]) -> Option<Self> {
        match (system, bytes) {
            // Header types 13 to 15 are to be read as 12.
            (System::Eps, [0xc7 | 0xd7 | 0xe7 | 0xf7, key_and_sequence, _, _, ..]) => {
                Some(Self::ServiceRequest(key_and_sequence & 0x1f))
            }
            (System::Eps, [0xb7, _, _, _, _, _, ..]) => Some(Self::EmmTransport),
            _ => None,
        }
    }
}
