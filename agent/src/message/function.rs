//! The network functions, and which of them a message passes between.

use self::Function::*;
use super::diameter::{Application, Command, Diameter};
use super::ran::Direction;
use super::{Body, Code, Message, Role, pfcp, sgsap};
use crate::domain::System;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Function {
    Ue,
    Enb,
    Gnb,
    Mme,
    Amf,
    Vlr,
    Hss,
    Sgw,
    SgwU,
    Pgw,
    Smf,
    Upf,
    Pcrf,
    Ocs,
    Smsc,
    Dra,
    Pcscf,
    /// An I-CSCF or an S-CSCF: which one shows only over several commands.
    Cscf,
    Icscf,
    Scscf,
    ApplicationServer,
    /// A SIP node of which no more is known.
    Sip,
    Scp,
    Sepp,
    Ausf,
    Udm,
    Udr,
    Pcf,
    Nrf,
    Nssf,
    Bsf,
    Chf,
    Smsf,
    Nef,
    Af,
    /// The control side of PFCP, which is an SMF, a PGW or an SGW.
    PfcpControl,
    /// A GTPv2 node of which no more is known.
    GtpPeer,
    #[default]
    Unknown,
}

/// The sender and the receiver.
pub type Ends = [Function; 2];

impl Function {
    /// `None` for those that stand for several.
    pub fn name(self) -> Option<&'static str> {
        Some(match self {
            Self::Ue => "UE",
            Self::Enb => "eNB",
            Self::Gnb => "gNB",
            Self::Mme => "MME",
            Self::Amf => "AMF",
            Self::Vlr => "VLR",
            Self::Hss => "HSS",
            Self::Sgw => "SGW",
            Self::SgwU => "SGW-U",
            Self::Pgw => "PGW",
            Self::Smf => "SMF",
            Self::Upf => "UPF",
            Self::Pcrf => "PCRF",
            Self::Ocs => "OCS",
            Self::Smsc => "SMSC",
            Self::Dra => "DRA",
            Self::Pcscf => "P-CSCF",
            Self::Cscf => "CSCF",
            Self::Icscf => "I-CSCF",
            Self::Scscf => "S-CSCF",
            Self::ApplicationServer => "AS",
            Self::Scp => "SCP",
            Self::Sepp => "SEPP",
            Self::Ausf => "AUSF",
            Self::Udm => "UDM",
            Self::Udr => "UDR",
            Self::Pcf => "PCF",
            Self::Nrf => "NRF",
            Self::Nssf => "NSSF",
            Self::Bsf => "BSF",
            Self::Chf => "CHF",
            Self::Smsf => "SMSF",
            Self::Nef => "NEF",
            Self::Af => "AF",
            Self::Sip | Self::PfcpControl | Self::GtpPeer | Self::Unknown => return None,
        })
    }

    /// An API's name begins with that of its producer: `nsmf-pdusession`.
    pub fn producer_of(service: &str) -> Self {
        match service.as_bytes().first_chunk() {
            Some(b"namf") => Amf,
            Some(b"nsmf") => Smf,
            Some(b"naus") => Ausf,
            Some(b"nudm") => Udm,
            Some(b"nudr") => Udr,
            Some(b"npcf") => Pcf,
            Some(b"nnrf") => Nrf,
            Some(b"nnss") => Nssf,
            Some(b"nbsf") => Bsf,
            Some(b"nchf") => Chf,
            Some(b"nsms") => Smsf,
            Some(b"nnef") => Nef,
            Some(b"n32c" | b"n32f") => Sepp,
            _ => Unknown,
        }
    }
}

impl Message {
    /// What the standards say of this kind of message. SBI's ends depend on more than that.
    #[inline]
    pub fn ends(&self) -> Ends {
        match &self.body {
            Body::Ran(ran) if ran.system == System::Eps => radio(ran.direction, Enb, Mme),
            Body::Ran(ran) => radio(ran.direction, Gnb, Amf),
            Body::Nas(nas) => radio(nas.direction, Ue, if nas.system == System::Eps { Mme } else { Amf }),
            Body::Sgsap(sgs) => of_sgsap(sgs.kind),
            Body::Diameter(diameter) => self.ends_if_asked(of_diameter(diameter, &self.code)),
            Body::Pfcp(pfcp) => match pfcp.procedure {
                pfcp::Procedure::SessionReport => self.ends_if_asked([Upf, PfcpControl]),
                pfcp::Procedure::Heartbeat | pfcp::Procedure::Other => [Unknown; 2],
                _ => self.ends_if_asked([PfcpControl, Upf]),
            },
            Body::Gtpv2(_) => [GtpPeer; 2],
            Body::Sip(_) => [Sip; 2],
            Body::Sbi(_) | Body::SealedNas(_) => [Unknown; 2],
        }
    }

    /// Its ends, given those of the request.
    pub fn ends_if_asked(&self, [asker, asked]: Ends) -> Ends {
        if self.role == Role::Answer { [asked, asker] } else { [asker, asked] }
    }

    /// Error Indication and its like go either way, but the core listens on the well-known port.
    pub fn ends_by_port(&self) -> Option<Ends> {
        let Body::Ran(ran) = &self.body else { return None };
        let [node, core] = if ran.system == System::Eps { [Enb, Mme] } else { [Gnb, Amf] };
        match [self.origin.src, self.origin.dst].map(|end| matches!(end.port(), 36412 | 38412)) {
            [false, true] => Some([node, core]),
            [true, false] => Some([core, node]),
            _ => None,
        }
    }
}

fn radio(direction: Option<Direction>, ran: Function, core: Function) -> Ends {
    match direction {
        Some(Direction::Uplink) => [ran, core],
        Some(Direction::Downlink) => [core, ran],
        None => [Unknown; 2],
    }
}

fn of_sgsap(kind: sgsap::Kind) -> Ends {
    use sgsap::Kind::*;
    match kind {
        PagingRequest | DownlinkUnitdata | LocationUpdateAccept | LocationUpdateReject | AlertRequest
        | EpsDetachAck | ImsiDetachAck => [Vlr, Mme],
        ResetIndication | ResetAck | Other => [Unknown; 2],
        _ => [Mme, Vlr],
    }
}

/// Those of the request.
fn of_diameter(diameter: &Diameter, code: &Code) -> Ends {
    use Command::*;
    /// TS 29.338 6.3.2.
    const MO_FORWARD_SHORT_MESSAGE: Code = Code::Number(8_388_645);
    match (diameter.application, diameter.command) {
        (Application::S6a, UpdateLocation | AuthenticationInformation | Purge) => [Mme, Hss],
        (Application::S6a, CancelLocation | InsertSubscriberData) => [Hss, Mme],
        (Application::Gx, CreditControl) => [Pgw, Pcrf],
        (Application::Gx, ReAuth) => [Pcrf, Pgw],
        (Application::Gy, CreditControl) => [Pgw, Ocs],
        (Application::Gy, ReAuth | AbortSession) => [Ocs, Pgw],
        (Application::Rx, Aa | SessionTermination) => [Pcscf, Pcrf],
        (Application::Rx, ReAuth | AbortSession) => [Pcrf, Pcscf],
        (Application::Cx, UserAuthorization | ServerAssignment | LocationInfo | MultimediaAuth) => [Cscf, Hss],
        (Application::Cx, _) => [Hss, Scscf],
        (Application::Sh, UserData | ProfileUpdate) => [ApplicationServer, Hss],
        (Application::Sh, PushNotification) => [Hss, ApplicationServer],
        (Application::Sgd, _) if *code == MO_FORWARD_SHORT_MESSAGE => [Mme, Smsc],
        (Application::Sgd, _) => [Smsc, Mme],
        _ => [Unknown; 2],
    }
}
