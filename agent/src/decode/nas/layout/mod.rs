//! How each NAS message is laid out (TS 24.007 11.2), and a walk over its elements.

mod eps;
mod five_gs;

use crate::decode::{Malformed, Reader};
use crate::domain::System;
use crate::message::nas::Kind;
use crate::message::ran::Direction;
use crate::message::{CauseSpace, Role};

/// The four protocols that make up NAS.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    Emm,
    Esm,
    FiveGmm,
    FiveGsm,
}

impl Family {
    pub fn cause_space(self) -> CauseSpace {
        match self {
            Self::Emm => CauseSpace::Emm,
            Self::Esm => CauseSpace::Esm,
            Self::FiveGmm => CauseSpace::FiveGmm,
            Self::FiveGsm => CauseSpace::FiveGsm,
        }
    }
}

/// What an information element means to us.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Element {
    Unread,
    Cause,
    Mobility(MobilityElement),
    Session(SessionElement),
    Container(Container),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MobilityElement {
    Abba,
    AdditionalGuti,
    AdditionalUpdateResult,
    AdditionalUpdateType,
    Algorithms,
    AttachResult,
    AttachType,
    BearerStatus,
    CsfbResponse,
    DcnId,
    DetachType,
    ExtendedRejectedSlices,
    Identity,
    Lai,
    MsIdentity,
    OldGutiType,
    Rand,
    RegistrationType,
    RejectedSlices,
    ServiceType,
    SessionStatus,
    Slices,
    SmsServicesStatus,
    UeStatus,
    UpdateResult,
    UpdateType,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SessionElement {
    Address,
    Apn,
    EpsQos,
    LinkedEbi,
    MappedBearers,
    Options,
    PdnType,
    QosFlows,
    QosRules,
    SessionId,
    SessionType,
    Slice,
}

/// Elements that concern the message as a whole, or hold other messages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Container {
    /// An ESM message.
    Esm,
    /// The whole of an initial message, of which only a part could be sent in clear.
    Initial,
    /// An EPS request, within a 5GS one.
    Eps,
    PayloadType,
    Payload,
    /// Says whether a Configuration Update Command wants an answer.
    UpdateIndication,
    /// The PDU sessions whose user plane could not be activated, each with a cause.
    ReactivationErrors,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// So many octets. Two half-octet values count as one.
    V(u8),
    Lv,
    LvE,
    /// The value shares its octet with the IEI.
    Half,
}

pub struct Layout {
    pub name: &'static str,
    pub kind: Kind,
    pub role: Role,
    /// `None` if either side may send it.
    pub direction: Option<Direction>,
    mandatory: &'static [(Format, Element)],
    /// The IEIs that the standard allows in it, as of Release 19. One of half an octet stands in the high half.
    pub optional: &'static [u8],
}

const UP: Option<Direction> = Some(Direction::Uplink);
const DOWN: Option<Direction> = Some(Direction::Downlink);
const EITHER: Option<Direction> = None;

const fn layout(
    name: &'static str,
    kind: Kind,
    role: Role,
    direction: Option<Direction>,
    mandatory: &'static [(Format, Element)],
    optional: &'static [u8],
) -> Layout {
    Layout { name, kind, role, direction, mandatory, optional }
}

// Mandatory elements that many messages share.
const CAUSE: (Format, Element) = (Format::V(1), Element::Cause);
const OCTET: (Format, Element) = (Format::V(1), Element::Unread);
const LV: (Format, Element) = (Format::Lv, Element::Unread);
const LV_E: (Format, Element) = (Format::LvE, Element::Unread);

/// A message with no security header, split at the end of its own header.
#[derive(Clone, Copy)]
pub struct Plain<'a> {
    pub family: Family,
    pub message_type: u8,
    /// In session management, the EPS bearer identity or the PDU session identity. In 5GMM, the octet in that place.
    pub owner: u8,
    pub pti: u8,
    body: &'a [u8],
}

pub const EMM: u8 = 0x07;
const ESM: u8 = 0x02;
pub const FIVE_GMM: u8 = 0x7e;
const FIVE_GSM: u8 = 0x2e;

/// One element of a message.
pub struct Piece<'a> {
    /// `None` if it is mandatory.
    pub iei: Option<u8>,
    pub format: Format,
    pub element: Element,
    pub value: &'a [u8],
}

impl<'a> Plain<'a> {
    pub fn split(system: System, bytes: &'a [u8]) -> Result<Self, Malformed> {
        let (family, owner, pti, message_type, body) = match (system, bytes) {
            (System::Eps, &[EMM, message_type, ref body @ ..]) => (Family::Emm, 0, 0, message_type, body),
            (System::Eps, &[first, pti, message_type, ref body @ ..]) if first & 0xf == ESM => {
                (Family::Esm, first >> 4, pti, message_type, body)
            }
            // Some senders repeat the security header type in the message that the header protects.
            (System::FiveGs, &[FIVE_GMM, header, message_type, ref body @ ..]) if header & 0xf <= 4 => {
                (Family::FiveGmm, header, 0, message_type, body)
            }
            (System::FiveGs, &[FIVE_GSM, session, pti, message_type, ref body @ ..]) => {
                (Family::FiveGsm, session, pti, message_type, body)
            }
            _ => return Err(Malformed),
        };
        Ok(Self { family, message_type, owner, pti, body })
    }

    /// `None` for a message type that the standard does not have.
    pub fn layout(&self, direction: Option<Direction>) -> Option<&'static Layout> {
        match self.family {
            Family::Emm => eps::mobility(self.message_type, direction, self.body),
            Family::Esm => eps::session(self.message_type),
            Family::FiveGmm => five_gs::mobility(self.message_type),
            Family::FiveGsm => five_gs::session(self.message_type),
        }
    }

    /// Visits each element in turn. Fails unless the last one ends with the message.
    pub fn walk(&self, layout: &Layout, mut visit: impl FnMut(Piece<'a>)) -> Result<(), Malformed> {
        let mut reader = Reader::new(self.body);
        for &(format, element) in layout.mandatory {
            visit(Piece { iei: None, format, element, value: value(&mut reader, format)? });
        }
        while let Some(&first) = reader.rest().first() {
            let (iei, format) = if first & 0x80 == 0 {
                (reader.u8()?, self.format(first, layout.kind))
            } else {
                (first & 0xf0, Format::Half)
            };
            let element = match self.family {
                Family::Emm => eps::mobility_element(iei, layout.kind),
                Family::Esm => eps::session_element(iei),
                Family::FiveGmm => five_gs::mobility_element(iei, layout.kind),
                Family::FiveGsm => five_gs::session_element(iei, layout.kind),
            };
            visit(Piece { iei: Some(iei), format, element, value: value(&mut reader, format)? });
        }
        Ok(())
    }

    /// An IEI tells its format, known to us or not, but for those few of a fixed length (TS 24.007 11.2.4).
    fn format(&self, iei: u8, kind: Kind) -> Format {
        let (fixed, first_long) = match self.family {
            Family::Emm => (eps::mobility_fixed(iei), 0x78),
            Family::Esm => (eps::session_fixed(iei), 0x78),
            Family::FiveGmm => (five_gs::mobility_fixed(iei, kind), 0x70),
            Family::FiveGsm => (five_gs::session_fixed(iei), 0x70),
        };
        fixed.map_or(if iei >= first_long { Format::LvE } else { Format::Lv }, Format::V)
    }
}

fn value<'a>(reader: &mut Reader<'a>, format: Format) -> Result<&'a [u8], Malformed> {
    match format {
        Format::V(length) => reader.take(length.into()),
        Format::Lv => reader.lv(),
        Format::LvE => reader.lv_e(),
        Format::Half => reader.take(1),
    }
}
