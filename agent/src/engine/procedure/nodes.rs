//! Names the two ends of a message by their roles.

use std::fmt;
use std::net::IpAddr;

use crate::domain::{BoundedMap, Origin, System, UeAddress};
use crate::engine::context::Context;
use crate::message::diameter::{Application, Command, Diameter};
use crate::message::ran::Direction;
use crate::message::{Body, Message, Role, gtpv2, pfcp, sbi, sgsap};
use crate::session::{Seen, Subscriber};

/// More than any core has. One that is forgotten goes by its address alone.
const MOST_GTP_NODES: usize = 10_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    Ue,
    Enb,
    Gnb,
    Mme,
    Amf,
    Sgw,
    Pgw,
    Smf,
    Upf,
    Hss,
    Pcrf,
    Ocs,
    Vlr,
    Pcscf,
    Cscf,
    ApplicationServer,
    Ausf,
    Udm,
    Udr,
    Pcf,
    Nrf,
    Nssf,
    Bsf,
    Chf,
    Smsf,
    /// These three are told apart only when a sentence needs it.
    GtpPeer,
    PfcpControl,
    SipPeer,
    Unknown,
}

impl Function {
    pub fn name(self) -> Option<&'static str> {
        Some(match self {
            Self::Ue => "UE",
            Self::Enb => "eNB",
            Self::Gnb => "gNB",
            Self::Mme => "MME",
            Self::Amf => "AMF",
            Self::Sgw => "SGW",
            Self::Pgw => "PGW",
            Self::Smf => "SMF",
            Self::Upf => "UPF",
            Self::Hss => "HSS",
            Self::Pcrf => "PCRF",
            Self::Ocs => "OCS",
            Self::Vlr => "VLR",
            Self::Pcscf => "P-CSCF",
            Self::Cscf => "CSCF",
            Self::ApplicationServer => "AS",
            Self::Ausf => "AUSF",
            Self::Udm => "UDM",
            Self::Udr => "UDR",
            Self::Pcf => "PCF",
            Self::Nrf => "NRF",
            Self::Nssf => "NSSF",
            Self::Bsf => "BSF",
            Self::Chf => "CHF",
            Self::Smsf => "SMSF",
            Self::GtpPeer | Self::PfcpControl | Self::SipPeer | Self::Unknown => return None,
        })
    }
}

/// The sender and the receiver.
pub type Ends = [Function; 2];

/// What the message alone tells. It runs for every request.
pub fn ends(seen: &Seen<'_>) -> Ends {
    use Function::*;
    let message = seen.message;
    let asking = |[asker, asked]: Ends| if message.role == Role::Answer { [asked, asker] } else { [asker, asked] };
    let radio = |direction, ran, core| match direction {
        Some(Direction::Uplink) => [ran, core],
        Some(Direction::Downlink) => [core, ran],
        None => [Unknown; 2],
    };
    match &message.body {
        Body::Ran(ran) if ran.system == System::Eps => radio(ran.direction, Enb, Mme),
        Body::Ran(ran) => radio(ran.direction, Gnb, Amf),
        Body::Nas(nas) if nas.system == System::Eps => radio(nas.direction, Ue, Mme),
        Body::Nas(nas) if matches!(seen.carrier().body, Body::Sbi(_)) => radio(nas.direction, Ue, Smf),
        Body::Nas(nas) => radio(nas.direction, Ue, Amf),
        Body::Sgsap(sgs) => of_sgsap(sgs.kind),
        Body::Diameter(diameter) => asking(of_diameter(diameter)),
        Body::Gtpv2(_) => [GtpPeer; 2],
        Body::Pfcp(pfcp) => match pfcp.procedure {
            pfcp::Procedure::SessionReport => asking([Upf, PfcpControl]),
            pfcp::Procedure::Heartbeat | pfcp::Procedure::Other => [Unknown; 2],
            _ => asking([PfcpControl, Upf]),
        },
        Body::Sip(_) => [SipPeer; 2],
        Body::Sbi(sbi) => asking([consumer(sbi.operation), sbi.service.as_deref().map_or(Unknown, producer)]),
        Body::SealedNas(_) => [Unknown; 2],
    }
}

fn of_sgsap(kind: sgsap::Kind) -> Ends {
    use sgsap::Kind::*;
    match kind {
        PagingRequest | DownlinkUnitdata | LocationUpdateAccept | LocationUpdateReject | AlertRequest
        | EpsDetachAck | ImsiDetachAck => [Function::Vlr, Function::Mme],
        ResetIndication | ResetAck | Other => [Function::Unknown; 2],
        _ => [Function::Mme, Function::Vlr],
    }
}

/// Those of the request.
fn of_diameter(diameter: &Diameter) -> Ends {
    use Command::*;
    use Function::*;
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
        (Application::Sh, UserData | ProfileUpdate) => [ApplicationServer, Hss],
        (Application::Sh, PushNotification) => [Hss, ApplicationServer],
        _ => [Unknown; 2],
    }
}

fn consumer(operation: sbi::Operation) -> Function {
    use sbi::Operation::*;
    match operation {
        CreateSmContext | UpdateSmContext | ReleaseSmContext | RetrieveSmContext => Function::Amf,
        Authenticate | ConfirmAuthentication | SubscribedSlices => Function::Amf,
        CreatePduSession | UpdatePduSession | ReleasePduSession | AssignEbi => Function::Smf,
        GenerateAuthData => Function::Ausf,
        N1N2MessageTransfer | Repository | Other => Function::Unknown,
    }
}

/// An API's name begins with that of its producer: `nsmf-pdusession`.
fn producer(service: &str) -> Function {
    match service.as_bytes().first_chunk() {
        Some(b"namf") => Function::Amf,
        Some(b"nsmf") => Function::Smf,
        Some(b"naus") => Function::Ausf,
        Some(b"nudm") => Function::Udm,
        Some(b"nudr") => Function::Udr,
        Some(b"npcf") => Function::Pcf,
        Some(b"nnrf") => Function::Nrf,
        Some(b"nnss") => Function::Nssf,
        Some(b"nbsf") => Function::Bsf,
        Some(b"nchf") => Function::Chf,
        Some(b"nsms") => Function::Smsf,
        _ => Function::Unknown,
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Node {
    pub function: Function,
    /// `None` for a UE behind the RAN, and where the capture has no IP layer.
    pub address: Option<IpAddr>,
}

impl Node {
    /// A node may have an address for each interface, so its role counts too.
    pub fn may_be(self, other: Self) -> bool {
        (self.address.is_some() && self.address == other.address)
            || (self.function == other.function && self.function.name().is_some())
    }
}

impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.function.name(), self.address) {
            (Some(name), Some(address)) => write!(f, "the {name} {address}"),
            (Some(name), None) => write!(f, "the {name}"),
            (None, Some(address)) => write!(f, "the node {address}"),
            (None, None) => f.write_str("a node"),
        }
    }
}

/// GTPv2 looks the same on S11 and S5, so its nodes are known by what they were seen to do.
pub struct Nodes(BoundedMap<IpAddr, Function>);

impl Default for Nodes {
    fn default() -> Self {
        Self(BoundedMap::new(MOST_GTP_NODES, super::NODE_LIFETIME))
    }
}

impl Nodes {
    pub fn learn(&mut self, request: &Message, gtp: &gtpv2::Gtpv2, cx: &mut Context<'_>) {
        use Function::{Mme, Pgw, Sgw};
        let has_user_plane = || gtp.pdn.bearers.iter().any(|bearer| !bearer.tunnels.is_empty());
        let ends = match gtp.procedure {
            // The SGW offers its own user plane. The MME has none, and names the PGW instead.
            gtpv2::Procedure::CreateSession if gtp.pdn.pgw.is_none() && has_user_plane() => [Sgw, Pgw],
            gtpv2::Procedure::CreateSession | gtpv2::Procedure::ReleaseAccessBearers => [Mme, Sgw],
            gtpv2::Procedure::DownlinkDataNotification => [Sgw, Mme],
            _ => return,
        };
        let origin = &request.origin;
        if origin.src.ip() == origin.dst.ip() {
            return;
        }
        for (address, function) in [origin.src.ip(), origin.dst.ip()].into_iter().zip(ends) {
            if self.0.get(&address) != Some(&function) && self.0.put(address, function, origin.time) {
                cx.shed(super::DETAILS);
            }
        }
    }

    /// The sender and the receiver.
    pub fn name(&self, ends: Ends, origin: &Origin, subscriber: Option<&Subscriber>) -> [Node; 2] {
        let addresses = [origin.src.ip(), origin.dst.ip()];
        let is_ue = |address| {
            let owns = |own| subscriber.is_some_and(|subscriber| subscriber.addresses.contains(&own));
            UeAddress::new(address).is_some_and(owns)
        };
        let pcscf = subscriber.and_then(|subscriber| Some(subscriber.ims.as_ref()?.pcscf?.0));
        [0, 1].map(|end| {
            let (address, peer) = (addresses[end], addresses[1 - end]);
            let learnt = self.0.get(&address).copied();
            let function = match ends[end] {
                Function::Ue => return Node { function: Function::Ue, address: None },
                Function::GtpPeer => learnt.unwrap_or(Function::Unknown),
                Function::PfcpControl => learnt.filter(|&learnt| learnt != Function::Mme).unwrap_or(Function::Smf),
                Function::SipPeer if address == peer => Function::Unknown,
                Function::SipPeer if is_ue(address) && !is_ue(peer) => Function::Ue,
                Function::SipPeer if pcscf == Some(address) || (is_ue(peer) && !is_ue(address)) => Function::Pcscf,
                function => function,
            };
            Node { function, address: Some(address).filter(|address| !address.is_unspecified()) }
        })
    }
}

/// Error Indication and its like go either way, but the core listens on the well-known port.
pub fn by_port(message: &Message) -> Option<Ends> {
    const S1AP: u16 = 36412;
    const NGAP: u16 = 38412;
    let Body::Ran(_) = message.body else { return None };
    match (message.origin.src.port(), message.origin.dst.port()) {
        (src, dst) if src == dst => None,
        (S1AP, _) => Some([Function::Mme, Function::Enb]),
        (_, S1AP) => Some([Function::Enb, Function::Mme]),
        (NGAP, _) => Some([Function::Amf, Function::Gnb]),
        (_, NGAP) => Some([Function::Gnb, Function::Amf]),
        _ => None,
    }
}
