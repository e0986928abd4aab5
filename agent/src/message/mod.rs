//! Decoded messages: small, typed and owned. Wire numbers survive only in `Code` and `Cause`, to be shown.
//!
//! A field is `None` or empty when the message does not carry it. No message holds an SMS or other user content.
//!
//! The order of the fields and variants here is part of the format that sidecars publish: see `fleet::wire`.

mod cause;
pub mod diameter;
mod function;
pub mod gtpv2;
pub mod nas;
pub mod pfcp;
pub mod ran;
pub mod sbi;
mod secret;
pub mod sgsap;
pub mod sip;

pub use cause::{Cause, CauseSpace, Failure, Item};
pub use function::{Ends, Function};
pub use secret::{AuthVector, Secret};

use serde::{Deserialize, Serialize};

use crate::domain::{Digest, List, Origin, Protocol, Text};

/// One message. A carrier and the NAS inside it are separate messages, which travel together as a *bundle*:
/// the carrier first, and each nested message after the one that holds it.
#[derive(Clone, Debug)]
pub struct Message {
    pub origin: Origin,
    pub protocol: Protocol,
    pub code: Code,
    /// As the standard writes it: "Attach Request", "E-RAB Setup Response", "Update-Location-Answer", "Ringing".
    pub name: &'static str,
    pub role: Role,
    /// Equal in a request, its repeats and its answers, within one connection. `None` where the protocol numbers
    /// no transactions (S1AP, NGAP, NAS and SGsAP).
    pub transaction: Option<Digest>,
    /// What this message reports as having gone wrong: the procedure, or items within one that succeeded.
    pub failures: List<Failure, 1>,
    pub body: Body,
}

/// The `code` of a message record.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Code {
    /// The EPS Service Request, or an HTTP status lost with the HPACK table.
    None,
    Number(u32),
    Method(Text<16>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Role {
    /// The standard requires an answer.
    Request,
    /// SIP 1xx: an answer, with another to follow.
    Provisional,
    Answer,
    /// Neither asks nor answers.
    Indication,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Body {
    Ran(ran::Ran),
    Nas(nas::Nas),
    /// Never leaves the session stage, which opens it or counts it as ciphered.
    SealedNas(nas::Sealed),
    Sgsap(sgsap::Sgsap),
    Diameter(diameter::Diameter),
    Gtpv2(gtpv2::Gtpv2),
    Pfcp(pfcp::Pfcp),
    Sip(sip::Sip),
    Sbi(sbi::Sbi),
}
