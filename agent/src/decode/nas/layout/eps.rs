//! The messages of EMM and ESM (TS 24.301 8.2 and 8.3).

use super::Element::{self, *};
use super::Format::*;
use super::{CAUSE, DOWN, EITHER, LV, LV_E, Layout, OCTET, UP, layout};
use super::{Container as C, MobilityElement as M, SessionElement as S};
use crate::message::Role::*;
use crate::message::nas::Kind::{self, *};
use crate::message::ran::Direction;

/// The service requests are no `Request`: the radio bearers that follow are their answer, and NAS may give none.
#[rustfmt::skip]
pub fn mobility(message_type: u8, direction: Option<Direction>, body: &[u8]) -> Option<&'static Layout> {
    // The two Detach Requests share a type. Only the UE's has an identity, whose length is no IEI of the other.
    let from_ue = || direction.map_or(matches!(body, [_, 4..=11, ..]), |direction| direction == Direction::Uplink);
    Some(match message_type {
        0x41 => &const { layout("Attach Request", AttachRequest, Request, UP,
            &[(V(1), Mobility(M::AttachType)), (Lv, Mobility(M::Identity)), LV, (LvE, Container(C::Esm))],
            &[0x19, 0x50, 0x52, 0x5c, 0x31, 0x13, 0x90, 0x11, 0x20, 0x40, 0xf0, 0x5d, 0xd0, 0xe0, 0xc0, 0x10, 0x6a,
              0x5e, 0x6e, 0x6f, 0x6d, 0x17, 0x32, 0x34, 0x35, 0x36, 0x38, 0x26]) },
        0x42 => &const { layout("Attach Accept", AttachAccept, Answer, DOWN,
            &[(V(1), Mobility(M::AttachResult)), OCTET, LV, (LvE, Container(C::Esm))],
            &[0x50, 0x13, 0x23, 0x53, 0x17, 0x59, 0x4a, 0x34, 0x64, 0xf0, 0x5e, 0x6a, 0x6e, 0x65, 0xe0, 0xd0, 0x6b,
              0xc0, 0x6c, 0x7a, 0x7c, 0x66, 0xb0, 0x35, 0x36, 0x38, 0x1d, 0x1e, 0x1f, 0x20, 0x21, 0x22, 0x24, 0x25]) },
        0x43 => &const { layout("Attach Complete", AttachComplete, Answer, UP, &[(LvE, Container(C::Esm))], &[]) },
        0x44 => &const { layout("Attach Reject", AttachReject, Answer, DOWN,
            &[CAUSE], &[0x78, 0x5f, 0x16, 0xa0, 0x1c, 0x1d, 0x1e, 0x20, 0x21]) },
        0x45 if from_ue() => &const { layout("Detach Request", DetachRequest, Request, UP,
            &[(V(1), Mobility(M::DetachType)), (Lv, Mobility(M::Identity))], &[]) },
        0x45 => &const { layout("Detach Request", DetachRequest, Request, DOWN,
            &[(V(1), Mobility(M::DetachType))], &[0x53, 0x1c, 0x1d, 0x1e, 0x20, 0x21, 0x24]) },
        0x46 => &const { layout("Detach Accept", DetachAccept, Answer, EITHER, &[], &[]) },
        0x48 => &const { layout("Tracking Area Update Request", TauRequest, Request, UP,
            &[(V(1), Mobility(M::UpdateType)), (Lv, Mobility(M::Identity))],
            &[0xb0, 0x80, 0x19, 0x50, 0x55, 0x58, 0x52, 0x5c, 0xa0, 0x57, 0x31, 0x13, 0x90, 0x11, 0x20, 0x40, 0xf0,
              0x5d, 0xe0, 0xd0, 0xc0, 0x10, 0x6a, 0x5e, 0x6e, 0x6f, 0x6d, 0x17, 0x32, 0x34, 0x35, 0x36, 0x38, 0x29,
              0x28, 0x30, 0x26]) },
        0x49 => &const { layout("Tracking Area Update Accept", TauAccept, Answer, DOWN,
            &[(V(1), Mobility(M::UpdateResult))],
            &[0x5a, 0x50, 0x54, 0x57, 0x13, 0x23, 0x53, 0x17, 0x59, 0x4a, 0x34, 0x64, 0xf0, 0x5e, 0x6a, 0x6e, 0x68,
              0x65, 0xe0, 0xd0, 0x6b, 0xc0, 0x6c, 0x7a, 0x7c, 0x66, 0xb0, 0x35, 0x36, 0x38, 0x37, 0x1d, 0x1e, 0x39,
              0x1f, 0x20, 0x21, 0x22, 0x24, 0x25]) },
        0x4a => &const { layout("Tracking Area Update Complete", TauComplete, Answer, UP, &[], &[]) },
        0x4b => &const { layout("Tracking Area Update Reject", TauReject, Answer, DOWN,
            &[CAUSE], &[0x5f, 0xa0, 0x1c, 0x1d, 0x1e, 0x20, 0x21, 0x24]) },
        0x4c => &const { layout("Extended Service Request", ExtendedServiceRequest, Indication, UP,
            &[(V(1), Mobility(M::ServiceType)), LV], &[0xb0, 0x57, 0xd0, 0x29, 0x28]) },
        0x4d => &const { layout("Control Plane Service Request", ServiceRequest, Indication, UP,
            &[OCTET], &[0x78, 0x67, 0x57, 0xd0, 0x29, 0x28]) },
        0x4e => &const { layout("Service Reject", ServiceReject, Answer, DOWN,
            &[CAUSE], &[0x5b, 0x5f, 0x6b, 0x1c, 0x1d, 0x1e, 0x20, 0x21, 0x24]) },
        0x4f => &const { layout("Service Accept", ServiceAccept, Answer, DOWN,
            &[], &[0x57, 0x6b, 0x37, 0x1d, 0x1e, 0x21]) },
        0x50 => &const { layout("GUTI Reallocation Command", GutiReallocationCommand, Request, DOWN,
            &[(Lv, Mobility(M::Identity))], &[0x54, 0x65, 0x66, 0xb0, 0x20]) },
        0x51 => &const { layout("GUTI Reallocation Complete", GutiReallocationComplete, Answer, UP, &[], &[]) },
        0x52 => &const { layout("Authentication Request", AuthenticationRequest, Request, DOWN,
            &[OCTET, (V(16), Mobility(M::Rand)), LV], &[]) },
        0x53 => &const { layout("Authentication Response", AuthenticationResponse, Answer, UP, &[LV], &[]) },
        0x54 => &const { layout("Authentication Reject", AuthenticationReject, Answer, DOWN, &[], &[]) },
        0x55 => &const { layout("Identity Request", IdentityRequest, Request, DOWN, &[OCTET], &[]) },
        0x56 => &const { layout("Identity Response", IdentityResponse, Answer, UP,
            &[(Lv, Mobility(M::Identity))], &[]) },
        0x5c => &const { layout("Authentication Failure", AuthenticationFailure, Answer, UP, &[CAUSE], &[0x30]) },
        0x5d => &const { layout("Security Mode Command", SecurityModeCommand, Request, DOWN,
            &[(V(1), Mobility(M::Algorithms)), OCTET, LV], &[0xc0, 0x55, 0x56, 0x4f, 0x6f, 0x37, 0xd0]) },
        0x5e => &const { layout("Security Mode Complete", SecurityModeComplete, Answer, UP,
            &[], &[0x23, 0x79, 0x66, 0x67]) },
        0x5f => &const { layout("Security Mode Reject", SecurityModeReject, Answer, UP, &[CAUSE], &[]) },
        0x60 => &const { layout("EMM Status", Status, Indication, EITHER, &[CAUSE], &[]) },
        0x61 => &const { layout("EMM Information", Other, Indication, DOWN, &[], &[0x43, 0x45, 0x46, 0x47, 0x49]) },
        0x62 => &const { layout("Downlink NAS Transport", Transport, Indication, DOWN, &[LV], &[]) },
        0x63 => &const { layout("Uplink NAS Transport", Transport, Indication, UP, &[LV], &[]) },
        0x64 => &const { layout("CS Service Notification", CsServiceNotification, Indication, DOWN,
            &[OCTET], &[0x60, 0x61, 0x62, 0x63]) },
        0x68 => &const { layout("Downlink Generic NAS Transport", Transport, Indication, DOWN,
            &[OCTET, LV_E], &[0x65]) },
        0x69 => &const { layout("Uplink Generic NAS Transport", Transport, Indication, UP, &[OCTET, LV_E], &[0x65]) },
        _ => return None,
    })
}

#[rustfmt::skip]
pub fn session(message_type: u8) -> Option<&'static Layout> {
    Some(match message_type {
        0xc1 => &const { layout("Activate Default EPS Bearer Context Request",
            ActivateDefaultBearerRequest, Request, DOWN,
            &[(Lv, Session(S::EpsQos)), (Lv, Session(S::Apn)), (Lv, Session(S::Address))],
            &[0x5d, 0x30, 0x32, 0x80, 0x34, 0x5e, 0x58, 0x27, 0xb0, 0xc0, 0x33, 0x66, 0x90, 0x7b, 0x6e, 0x5f]) },
        0xc2 => &const { layout("Activate Default EPS Bearer Context Accept", ActivateDefaultBearerAccept, Answer, UP,
            &[], &[0x27, 0x7b]) },
        0xc3 => &const { layout("Activate Default EPS Bearer Context Reject", ActivateDefaultBearerReject, Answer, UP,
            &[CAUSE], &[0x27, 0x7b]) },
        0xc5 => &const { layout("Activate Dedicated EPS Bearer Context Request",
            ActivateDedicatedBearerRequest, Request, DOWN,
            &[(V(1), Session(S::LinkedEbi)), (Lv, Session(S::EpsQos)), LV],
            &[0x5d, 0x30, 0x32, 0x80, 0x34, 0x27, 0xc0, 0x33, 0x7b, 0x5c]) },
        0xc6 => &const { layout("Activate Dedicated EPS Bearer Context Accept",
            ActivateDedicatedBearerAccept, Answer, UP,
            &[], &[0x27, 0x33, 0x7b]) },
        0xc7 => &const { layout("Activate Dedicated EPS Bearer Context Reject",
            ActivateDedicatedBearerReject, Answer, UP,
            &[CAUSE], &[0x27, 0x33, 0x7b]) },
        0xc9 => &const { layout("Modify EPS Bearer Context Request", ModifyBearerRequest, Request, DOWN,
            &[], &[0x5b, 0x36, 0x30, 0x32, 0x80, 0x34, 0x5e, 0x27, 0xc0, 0x33, 0x66, 0x7b, 0x5f, 0x5c]) },
        0xca => &const { layout("Modify EPS Bearer Context Accept", ModifyBearerAccept, Answer, UP,
            &[], &[0x27, 0x33, 0x7b]) },
        0xcb => &const { layout("Modify EPS Bearer Context Reject", ModifyBearerReject, Answer, UP,
            &[CAUSE], &[0x27, 0x33, 0x7b]) },
        0xcd => &const { layout("Deactivate EPS Bearer Context Request", DeactivateBearerRequest, Request, DOWN,
            &[CAUSE], &[0x27, 0x37, 0xc0, 0x33, 0x7b]) },
        0xce => &const { layout("Deactivate EPS Bearer Context Accept", DeactivateBearerAccept, Answer, UP,
            &[], &[0x27, 0x7b]) },
        0xd0 => &const { layout("PDN Connectivity Request", PdnConnectivityRequest, Request, UP,
            &[(V(1), Session(S::PdnType))], &[0xd0, 0x28, 0x27, 0xc0, 0x33, 0x66, 0x7b]) },
        0xd1 => &const { layout("PDN Connectivity Reject", PdnConnectivityReject, Answer, DOWN,
            &[CAUSE], &[0x27, 0x37, 0x6b, 0x33, 0x7b]) },
        0xd2 => &const { layout("PDN Disconnect Request", PdnDisconnectRequest, Request, UP,
            &[(V(1), Session(S::LinkedEbi))], &[0x27, 0x7b]) },
        0xd3 => &const { layout("PDN Disconnect Reject", PdnDisconnectReject, Answer, DOWN, &[CAUSE], &[0x27, 0x7b]) },
        0xd4 => &const { layout("Bearer Resource Allocation Request", BearerResourceRequest, Request, UP,
            &[(V(1), Session(S::LinkedEbi)), LV, (Lv, Session(S::EpsQos))], &[0x27, 0xc0, 0x33, 0x7b, 0x5c]) },
        0xd5 => &const { layout("Bearer Resource Allocation Reject", BearerResourceReject, Answer, DOWN,
            &[CAUSE], &[0x27, 0x37, 0x6b, 0x33, 0x7b]) },
        0xd6 => &const { layout("Bearer Resource Modification Request", BearerResourceRequest, Request, UP,
            &[(V(1), Session(S::LinkedEbi)), LV], &[0x5b, 0x58, 0x27, 0xc0, 0x33, 0x66, 0x7b, 0x5c]) },
        0xd7 => &const { layout("Bearer Resource Modification Reject", BearerResourceReject, Answer, DOWN,
            &[CAUSE], &[0x27, 0x37, 0x6b, 0x33, 0x7b]) },
        0xd9 => &const { layout("ESM Information Request", EsmInformationRequest, Request, DOWN, &[], &[]) },
        0xda => &const { layout("ESM Information Response", EsmInformationResponse, Answer, UP,
            &[], &[0x28, 0x27, 0x7b]) },
        0xdb => &const { layout("Notification", Other, Indication, DOWN, &[LV], &[]) },
        0xdc => &const { layout("ESM Dummy Message", Other, Indication, EITHER, &[], &[]) },
        0xe8 => &const { layout("ESM Status", Status, Indication, EITHER, &[CAUSE], &[]) },
        0xe9 => &const { layout("Remote UE Report", Other, Request, UP, &[], &[0x79, 0x7a, 0x6f]) },
        0xea => &const { layout("Remote UE Report Response", Other, Answer, DOWN, &[], &[]) },
        0xeb => &const { layout("ESM Data Transport", Other, Indication, EITHER, &[LV_E], &[0xf0]) },
        _ => return None,
    })
}

pub fn mobility_element(iei: u8, kind: Kind) -> Element {
    match (iei, kind) {
        (0x13, AttachAccept | TauAccept) => Mobility(M::Lai),
        (0x23, AttachAccept | TauAccept) => Mobility(M::MsIdentity),
        (0x50, AttachAccept | TauAccept) => Mobility(M::Identity),
        (0x50, AttachRequest | TauRequest) => Mobility(M::AdditionalGuti),
        (0x53, AttachAccept | TauAccept | DetachRequest) => Cause,
        (0x57, _) => Mobility(M::BearerStatus),
        (0x65, AttachAccept | TauAccept | GutiReallocationCommand) => Mobility(M::DcnId),
        (0x6d, AttachRequest | TauRequest) => Mobility(M::UeStatus),
        (0x78, AttachReject | ServiceRequest) => Container(C::Esm),
        (0x79, SecurityModeComplete) => Container(C::Initial),
        (0xb0, ExtendedServiceRequest) => Mobility(M::CsfbResponse),
        (0xe0, AttachAccept | TauAccept) => Mobility(M::SmsServicesStatus),
        (0xe0, AttachRequest | TauRequest) => Mobility(M::OldGutiType),
        (0xf0, AttachAccept | TauAccept) => Mobility(M::AdditionalUpdateResult),
        (0xf0, AttachRequest | TauRequest) => Mobility(M::AdditionalUpdateType),
        _ => Unread,
    }
}

pub fn session_element(iei: u8) -> Element {
    match iei {
        0x27 | 0x7b => Session(S::Options),
        0x28 => Session(S::Apn),
        0x58 => Cause,
        0x5b => Session(S::EpsQos),
        _ => Unread,
    }
}

/// The length of an optional value that has no length field.
pub fn mobility_fixed(iei: u8) -> Option<u8> {
    match iei {
        // Timers, the cause, the time zone, and the codes of a CS Service Notification.
        0x17 | 0x46 | 0x53 | 0x59 | 0x5a | 0x5b | 0x61 | 0x62 => Some(1),
        0x5c => Some(2),        // DRX parameter
        0x19 => Some(3),        // P-TMSI signature
        0x55 | 0x56 => Some(4), // nonces
        0x13 | 0x52 => Some(5), // LAI, last visited TAI
        0x47 => Some(7),        // time and time zone
        _ => None,
    }
}

/// As `mobility_fixed`: the LLC SAPI and the cause.
pub fn session_fixed(iei: u8) -> Option<u8> {
    matches!(iei, 0x32 | 0x58).then_some(1)
}
