//! Where a subscriber is registered: in EPS or 5GS, and in the CS domain.

use std::net::IpAddr;

use crate::domain::{FrameNumber, Origin, System, Timestamp};
use crate::message::nas::{Kind, Nas, RegistrationType};
use crate::message::sgsap;

#[derive(Debug, Default)]
pub struct Registration {
    /// The system that last accepted it, and whether it is still there.
    pub packet: Option<(System, bool)>,
    pub cs: Option<CsVoice>,
    /// The VLR that last accepted it.
    pub(super) vlr: Option<IpAddr>,
    /// The type of its latest request.
    requested: Option<RegistrationType>,
    /// NAS has ruled CS voice out, so an SGs association serves SMS alone.
    pub(super) no_voice: bool,
}

/// Whether a subscriber can take calls in the CS domain, and the message that showed it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CsVoice {
    pub registered: bool,
    pub frame: FrameNumber,
    pub(super) time: Timestamp,
}

impl Registration {
    pub(super) fn set_cs(&mut self, registered: bool, origin: &Origin) {
        self.cs = Some(CsVoice { registered, frame: origin.frame, time: origin.time });
    }

    pub(super) fn handle_nas(&mut self, nas: &Nas, origin: &Origin) {
        use RegistrationType::{Combined, CombinedWithImsiAttach, Periodic};
        let mobility = &nas.mobility;
        match nas.kind {
            // Requests are readable even where accepts are ciphered.
            Kind::AttachRequest | Kind::TauRequest => {
                self.requested = mobility.registration;
                match mobility.registration {
                    Some(Periodic) | None => {}
                    Some(Combined | CombinedWithImsiAttach) if !mobility.sms_only => {
                        self.no_voice = false;
                        self.cs = self.cs.filter(|cs| cs.registered && nas.kind == Kind::TauRequest);
                    }
                    Some(_) => self.rule_out_voice(origin),
                }
            }
            Kind::AttachAccept | Kind::TauAccept => {
                self.packet = Some((System::Eps, true));
                // A periodic update is answered "TA updated", whatever the CS state (TS 24.301 5.5.3.2.4).
                let says_nothing = nas.kind == Kind::TauAccept && matches!(self.requested, Some(Periodic) | None);
                if mobility.combined_result && !mobility.sms_only {
                    self.no_voice = false;
                    self.set_cs(true, origin);
                } else if mobility.sms_only || !says_nothing {
                    self.rule_out_voice(origin);
                }
            }
            Kind::RegistrationAccept => {
                self.packet = Some((System::FiveGs, true));
                self.set_cs(false, origin);
            }
            Kind::AttachReject | Kind::TauReject | Kind::RegistrationReject | Kind::AuthenticationReject => {
                self.packet = Some((nas.system, false));
            }
            Kind::DetachRequest => {
                // Without EPS there is no SGs association either.
                self.set_cs(false, origin);
                if mobility.detach.is_none_or(|detach| detach.packet) {
                    self.packet = Some((nas.system, false));
                }
            }
            _ => {}
        }
    }

    fn rule_out_voice(&mut self, origin: &Origin) {
        self.no_voice = true;
        self.set_cs(false, origin);
    }

    pub(super) fn handle_sgsap(&mut self, kind: sgsap::Kind, origin: &Origin) {
        use sgsap::Kind::{EpsDetachIndication, ImsiDetachIndication, LocationUpdateAccept, LocationUpdateReject};
        match kind {
            LocationUpdateAccept => {
                self.vlr = Some(origin.src.ip());
                if !self.no_voice {
                    self.set_cs(true, origin);
                }
            }
            LocationUpdateReject | EpsDetachIndication | ImsiDetachIndication => self.set_cs(false, origin),
            _ => {}
        }
    }

    /// `other` was learnt on a connection that has only now been tied to this subscriber.
    pub(super) fn absorb(&mut self, other: Self) {
        self.packet = other.packet.or(self.packet);
        self.vlr = other.vlr.or(self.vlr);
        self.cs = self.cs.into_iter().chain(other.cs).max_by_key(|cs| cs.time);
        if other.requested.is_some_and(|requested| requested != RegistrationType::Periodic) {
            self.no_voice = other.no_voice;
        }
        self.requested = other.requested.or(self.requested);
    }
}
