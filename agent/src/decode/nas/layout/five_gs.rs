//! The messages of 5GMM and 5GSM (TS 24.501 8.2 and 8.3).

use super::Element::{self, *};
use super::Format::*;
use super::{CAUSE, DOWN, EITHER, LV, LV_E, Layout, OCTET, UP, layout};
use super::{Container as C, MobilityElement as M, SessionElement as S};
use crate::message::Role::*;
use crate::message::nas::Kind::{self, *};

#[rustfmt::skip]
pub fn mobility(message_type: u8) -> Option<&'static Layout> {
    Some(match message_type {
        0x41 => &const { layout("Registration Request", RegistrationRequest, Request, UP,
            &[(V(1), Mobility(M::RegistrationType)), (LvE, Mobility(M::Identity))],
            &[0xc0, 0x10, 0x2e, 0x2f, 0x52, 0x17, 0x40, 0x50, 0xb0, 0x2b, 0x77, 0x25, 0x18, 0x51, 0x70, 0x74, 0x80,
              0x7b, 0x90, 0x53, 0x41, 0x42, 0x71, 0x60, 0x6e, 0x6a, 0x67, 0x35, 0x48, 0x1a, 0xa0, 0x30, 0x29, 0x28,
              0x72, 0x32, 0x16, 0x2a, 0x3b, 0x3c, 0x3f, 0x56, 0x64]) },
        0x42 => &const { layout("Registration Accept", RegistrationAccept, Answer, DOWN,
            &[LV],
            &[0x77, 0x4a, 0x54, 0x15, 0x11, 0x31, 0x21, 0x50, 0x26, 0x72, 0x79, 0xb0, 0x90, 0x27, 0x5e, 0x5d, 0x16,
              0x34, 0x7a, 0x73, 0x78, 0xa0, 0x76, 0x51, 0xd0, 0x60, 0x6e, 0x6c, 0x6b, 0x6a, 0x67, 0xe0, 0x39, 0x74,
              0x75, 0x1b, 0x1c, 0x29, 0x68, 0x7b, 0x33, 0x35, 0x70, 0x14, 0x2c, 0x13, 0x1d, 0x1e, 0x71, 0x7c, 0x3d,
              0x32, 0x7d, 0x4b, 0x4c, 0x4f, 0x5b, 0x3c, 0x5c, 0x61, 0x63, 0x64, 0x80]) },
        0x43 => &const { layout("Registration Complete", RegistrationComplete, Answer, UP, &[], &[0x73]) },
        0x44 => &const { layout("Registration Reject", RegistrationReject, Answer, DOWN,
            &[CAUSE], &[0x5f, 0x16, 0x78, 0x69, 0x75, 0x68, 0x2c, 0x71, 0x3a, 0x3b, 0x3c, 0x3e, 0x4d, 0x62, 0x63]) },
        0x45 => &const { layout("Deregistration Request", DetachRequest, Request, UP,
            &[(V(1), Mobility(M::DetachType)), (LvE, Mobility(M::Identity))], &[0x3c, 0x71]) },
        0x46 => &const { layout("Deregistration Accept", DetachAccept, Answer, DOWN, &[], &[]) },
        0x47 => &const { layout("Deregistration Request", DetachRequest, Request, DOWN,
            &[(V(1), Mobility(M::DetachType))], &[0x58, 0x5f, 0x6d, 0x75, 0x68, 0x2c, 0x71, 0x3a, 0x3b, 0x3c, 0x63]) },
        0x48 => &const { layout("Deregistration Accept", DetachAccept, Answer, UP, &[], &[]) },
        0x4c => &const { layout("Service Request", ServiceRequest, Request, UP,
            &[OCTET, (LvE, Mobility(M::Identity))], &[0x40, 0x50, 0x25, 0x71, 0x29, 0x28]) },
        0x4d => &const { layout("Service Reject", ServiceReject, Answer, DOWN,
            &[CAUSE], &[0x50, 0x5f, 0x78, 0x6b, 0x75, 0x2c, 0x71, 0x3a, 0x3b, 0x3c, 0x63]) },
        0x4e => &const { layout("Service Accept", ServiceAccept, Answer, DOWN,
            &[], &[0x50, 0x26, 0x72, 0x78, 0x6b, 0x34, 0x1d, 0x1e]) },
        0x4f => &const { layout("Control Plane Service Request", ServiceRequest, Indication, UP,
            &[OCTET], &[0x6f, 0x80, 0x7b, 0x12, 0x50, 0xf0, 0x40, 0x71, 0x24, 0x25, 0x29, 0x28]) },
        0x50 => &const { layout("Network Slice-Specific Authentication Command", Other, Request, DOWN,
            &[(Lv, Session(S::Slice)), LV_E], &[]) },
        0x51 => &const { layout("Network Slice-Specific Authentication Complete", Other, Answer, UP,
            &[(Lv, Session(S::Slice)), LV_E], &[]) },
        0x52 => &const { layout("Network Slice-Specific Authentication Result", Other, Indication, DOWN,
            &[(Lv, Session(S::Slice)), LV_E], &[]) },
        0x54 => &const { layout("Configuration Update Command", GutiReallocationCommand, Indication, DOWN,
            &[],
            &[0xd0, 0x77, 0x54, 0x15, 0x27, 0x43, 0x45, 0x46, 0x47, 0x49, 0x79, 0xb0, 0x90, 0x31, 0x11, 0x76, 0xf0,
              0x6c, 0x75, 0x67, 0xa0, 0x44, 0x1b, 0xc0, 0x68, 0x72, 0x70, 0x14, 0x2c, 0x13, 0x71, 0x1f, 0x73, 0xe0,
              0x4b, 0x78, 0x4c, 0x7b, 0x5b, 0x4f, 0x74, 0x7a, 0x5c, 0x61, 0x63, 0x64, 0x80]) },
        0x55 => &const { layout("Configuration Update Complete", GutiReallocationComplete, Answer, UP, &[], &[]) },
        0x56 => &const { layout("Authentication Request", AuthenticationRequest, Request, DOWN,
            &[OCTET, (Lv, Mobility(M::Abba))], &[0x21, 0x20, 0x78]) },
        0x57 => &const { layout("Authentication Response", AuthenticationResponse, Answer, UP, &[], &[0x2d, 0x78]) },
        0x58 => &const { layout("Authentication Reject", AuthenticationReject, Answer, DOWN, &[], &[0x78]) },
        0x59 => &const { layout("Authentication Failure", AuthenticationFailure, Answer, UP, &[CAUSE], &[0x30]) },
        0x5a => &const { layout("Authentication Result", Other, Indication, DOWN, &[OCTET, LV_E], &[0x38, 0x55]) },
        0x5b => &const { layout("Identity Request", IdentityRequest, Request, DOWN, &[OCTET], &[]) },
        0x5c => &const { layout("Identity Response", IdentityResponse, Answer, UP,
            &[(LvE, Mobility(M::Identity))], &[]) },
        0x5d => &const { layout("Security Mode Command", SecurityModeCommand, Request, DOWN,
            &[(V(1), Mobility(M::Algorithms)), OCTET, LV], &[0xe0, 0x57, 0x36, 0x78, 0x38, 0x19, 0x55]) },
        0x5e => &const { layout("Security Mode Complete", SecurityModeComplete, Answer, UP, &[], &[0x77, 0x71, 0x78]) },
        0x5f => &const { layout("Security Mode Reject", SecurityModeReject, Answer, UP, &[CAUSE], &[]) },
        0x64 => &const { layout("5GMM Status", Status, Indication, EITHER, &[CAUSE], &[]) },
        0x65 => &const { layout("Notification", Other, Indication, DOWN, &[OCTET], &[]) },
        0x66 => &const { layout("Notification Response", Other, Indication, UP, &[], &[0x50]) },
        0x67 => &const { layout("UL NAS Transport", Transport, Indication, UP,
            &[(V(1), Container(C::PayloadType)), (LvE, Container(C::Payload))],
            &[0x12, 0x59, 0x80, 0x22, 0x25, 0x24, 0xa0, 0xf0, 0x4e, 0x5a, 0x90]) },
        0x68 => &const { layout("DL NAS Transport", Transport, Indication, DOWN,
            &[(V(1), Container(C::PayloadType)), (LvE, Container(C::Payload))], &[0x12, 0x24, 0x58, 0x37, 0x3a]) },
        0x69 => &const { layout("Relay Key Request", Other, Request, UP, &[OCTET, LV_E], &[]) },
        0x6a => &const { layout("Relay Key Accept", Other, Answer, DOWN, &[OCTET, LV_E], &[0x78]) },
        0x6b => &const { layout("Relay Key Reject", Other, Answer, DOWN, &[OCTET], &[0x78]) },
        0x6c => &const { layout("Relay Authentication Request", Other, Request, DOWN, &[OCTET, LV_E], &[]) },
        0x6d => &const { layout("Relay Authentication Response", Other, Answer, UP, &[OCTET, LV_E], &[]) },
        _ => return None,
    })
}

#[rustfmt::skip]
pub fn session(message_type: u8) -> Option<&'static Layout> {
    Some(match message_type {
        0xc1 => &const { layout("PDU Session Establishment Request", SessionEstablishmentRequest, Request, UP,
            &[OCTET, OCTET],
            &[0x90, 0xa0, 0x28, 0x55, 0xb0, 0x39, 0x7b, 0x66, 0x6e, 0x6f, 0x74, 0x1f, 0x29, 0x72, 0x70, 0x34, 0x35,
              0x36]) },
        0xc2 => &const { layout("PDU Session Establishment Accept", SessionEstablishmentAccept, Answer, DOWN,
            &[(V(1), Session(S::SessionType)), (LvE, Session(S::QosRules)), LV],
            &[0x59, 0x29, 0x56, 0x22, 0x80, 0x75, 0x78, 0x79, 0x7b, 0x25, 0x17, 0x18, 0x77, 0xc0, 0x66, 0x1f, 0x72,
              0x71, 0x70, 0x73, 0x38]) },
        0xc3 => &const { layout("PDU Session Establishment Reject", SessionEstablishmentReject, Answer, DOWN,
            &[CAUSE], &[0x37, 0xf0, 0x78, 0x61, 0x7b, 0x1d, 0x72, 0x77]) },
        0xc5 => &const { layout("PDU Session Authentication Command", Other, Request, DOWN, &[LV_E], &[0x7b]) },
        0xc6 => &const { layout("PDU Session Authentication Complete", Other, Answer, UP, &[LV_E], &[0x7b]) },
        0xc7 => &const { layout("PDU Session Authentication Result", Other, Indication, DOWN, &[], &[0x78, 0x7b]) },
        0xc9 => &const { layout("PDU Session Modification Request", SessionModificationRequest, Request, UP,
            &[],
            &[0x28, 0x59, 0x55, 0xb0, 0x13, 0x7a, 0x79, 0x75, 0x7b, 0x74, 0x66, 0x1f, 0x70, 0x72, 0x73, 0x36, 0x7c]) },
        0xca => &const { layout("PDU Session Modification Reject", SessionModificationReject, Answer, DOWN,
            &[CAUSE], &[0x37, 0x61, 0x7b, 0x1d]) },
        0xcb => &const { layout("PDU Session Modification Command", SessionModificationCommand, Request, DOWN,
            &[],
            &[0x59, 0x2a, 0x56, 0x80, 0x7a, 0x75, 0x79, 0x7b, 0x77, 0x66, 0x74, 0x1e, 0x1f, 0x71, 0x72, 0x5a, 0x70,
              0x73, 0x38]) },
        0xcc => &const { layout("PDU Session Modification Complete", SessionModificationComplete, Answer, UP,
            &[], &[0x59, 0x7b, 0x74]) },
        0xcd => &const { layout("PDU Session Modification Command Reject", SessionModificationCommandReject, Answer, UP,
            &[CAUSE], &[0x7b]) },
        0xd1 => &const { layout("PDU Session Release Request", SessionReleaseRequest, Request, UP,
            &[], &[0x59, 0x7b]) },
        0xd2 => &const { layout("PDU Session Release Reject", SessionReleaseReject, Answer, DOWN, &[CAUSE], &[0x7b]) },
        0xd3 => &const { layout("PDU Session Release Command", SessionReleaseCommand, Request, DOWN,
            &[CAUSE], &[0x37, 0x78, 0x61, 0x7b, 0xd0, 0x72, 0x5a]) },
        0xd4 => &const { layout("PDU Session Release Complete", SessionReleaseComplete, Answer, UP,
            &[], &[0x59, 0x7b]) },
        0xd6 => &const { layout("5GSM Status", Status, Indication, EITHER, &[CAUSE], &[]) },
        0xd8 => &const { layout("Service-Level Authentication Command", Other, Request, DOWN, &[LV_E], &[]) },
        0xd9 => &const { layout("Service-Level Authentication Complete", Other, Answer, UP, &[LV_E], &[]) },
        0xda => &const { layout("Remote UE Report", Other, Request, UP, &[], &[0x76, 0x70]) },
        0xdb => &const { layout("Remote UE Report Response", Other, Answer, DOWN, &[], &[]) },
        _ => return None,
    })
}

pub fn mobility_element(iei: u8, kind: Kind) -> Element {
    match (iei, kind) {
        (0x11, RegistrationAccept | GutiReallocationCommand) | (0x69, RegistrationReject) | (0x6d, DetachRequest) => {
            Mobility(M::RejectedSlices)
        }
        (0x12, Transport | ServiceRequest) => Session(S::SessionId),
        (0x15, RegistrationAccept | GutiReallocationCommand) | (0x2f, RegistrationRequest) => Mobility(M::Slices),
        (0x21, AuthenticationRequest) => Mobility(M::Rand),
        (0x22, Transport) => Session(S::Slice),
        (0x25, Transport) => Session(S::Apn),
        (0x2b, RegistrationRequest) => Mobility(M::UeStatus),
        (0x38, SecurityModeCommand | Other) => Mobility(M::Abba),
        (0x50, _) => Mobility(M::SessionStatus),
        (0x58, Transport | DetachRequest) => Cause,
        (0x60, RegistrationRequest | RegistrationAccept) => Mobility(M::BearerStatus),
        (0x68, _) => Mobility(M::ExtendedRejectedSlices),
        (0x70, RegistrationRequest) => Container(C::Eps),
        (0x71, RegistrationRequest | ServiceRequest | DetachRequest | SecurityModeComplete) => Container(C::Initial),
        (0x72, RegistrationAccept | ServiceAccept) => Container(C::ReactivationErrors),
        (0x77, RegistrationAccept | GutiReallocationCommand) => Mobility(M::Identity),
        (0x77, RegistrationRequest) => Mobility(M::AdditionalGuti),
        (0x7b, RegistrationRequest | ServiceRequest) => Container(C::Payload),
        (0x80, RegistrationRequest | ServiceRequest) => Container(C::PayloadType),
        (0xd0, GutiReallocationCommand) => Container(C::UpdateIndication),
        _ => Unread,
    }
}

pub fn session_element(iei: u8, kind: Kind) -> Element {
    match (iei, kind) {
        (0x22, SessionEstablishmentAccept) => Session(S::Slice),
        (0x25, SessionEstablishmentAccept) => Session(S::Apn),
        (0x29, SessionEstablishmentAccept) => Session(S::Address),
        (0x59, _) => Cause,
        (0x75, _) => Session(S::MappedBearers),
        (0x79, _) => Session(S::QosFlows),
        (0x7a, _) => Session(S::QosRules),
        (0x90, SessionEstablishmentRequest) => Session(S::SessionType),
        _ => Unread,
    }
}

/// The length of an optional value that has no length field.
pub fn mobility_fixed(iei: u8, kind: Kind) -> Option<u8> {
    match iei {
        // PDU session identities, the time zone, the EPS algorithms and the cause.
        0x12 | 0x46 | 0x57 | 0x58 | 0x59 => Some(1),
        0x52 => Some(6), // last visited TAI
        0x47 => Some(7), // time and time zone
        0x21 if kind == AuthenticationRequest => Some(16),
        _ => None,
    }
}

/// As `mobility_fixed`.
pub fn session_fixed(iei: u8) -> Option<u8> {
    match iei {
        0x56 | 0x59 => Some(1), // RQ timer, cause
        0x13 | 0x55 => Some(2), // integrity protection data rate, number of packet filters
        _ => None,
    }
}
