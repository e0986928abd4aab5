//! A request that awaits its answer, and what later messages say about it.

use std::net::IpAddr;
use std::time::Duration;

use super::nodes;
use super::silence::is_heartbeat;
use super::stats;
use crate::domain::{Digest, FrameNumber, Origin, Protocol, Timestamp};
use crate::message::diameter::{Application, Command};
use crate::message::{Body, Ends, Function, Message, Role, gtpv2, nas, pfcp, ran, sgsap};
use crate::session::{Request, Seen, Sessions, SubscriberId, TransactionId};

/// A node that gets its answer acts on it within this long, and one that gets none is still waiting.
const PROMPTLY: Duration = Duration::from_millis(400);
/// An SMS may wait for paging and for the UE: a minute by default (TS 24.011 TR1N is up to 45 s).
const SMS_WINDOWS: u8 = 6;
/// How often progress in a UE's procedure may restart its window.
const MOST_RESTARTS: u8 = 6;
const VOICE_QCI: u8 = 1;

/// What a request is for, where that changes how its silence is judged or told.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Heartbeat,
    VoiceBearer,
    DedicatedBearer,
    /// It sets up a session, and may not say whose.
    Session,
    Other,
}

/// A request that is owed an answer.
#[derive(Clone, Copy, Debug)]
pub struct Wait {
    id: TransactionId,
    frame: FrameNumber,
    sent: Timestamp,
    /// Digests of its sender's and its receiver's addresses.
    hosts: [u32; 2],
    protocol: Protocol,
    pub subscriber: Option<SubscriberId>,
    /// The connection of a NAS request.
    pub ran_ue_id: Option<ran::RanUeId>,
    pub ends: Ends,
    pub application: Application,
    pub purpose: Purpose,
    /// The chain that has already named it as a cause.
    pub chain: Option<Digest>,
    /// Another message ended its procedure.
    pub ended: bool,
    /// Its sender or receiver carried on as if it had been answered.
    pub went_on: bool,
    /// Something has failed for the subscriber since.
    pub failure_followed: bool,
    /// The network has since taken a step in the UE's procedure.
    progressed: bool,
    windows: u8,
}

impl Wait {
    pub fn of(seen: &Seen<'_>, id: TransactionId) -> Option<Self> {
        let message = seen.message;
        let purpose = match &message.body {
            _ if message.role != Role::Request => return None,
            // It is answered along with the Attach Request around it.
            Body::Nas(nas) if nas.nested && nas.kind == nas::Kind::PdnConnectivityRequest => return None,
            _ if is_heartbeat(message) => Purpose::Heartbeat,
            Body::Gtpv2(gtp) if gtp.procedure == gtpv2::Procedure::CreateBearer => {
                let voice = gtp.pdn.bearers.iter().any(|bearer| bearer.qci == Some(VOICE_QCI));
                if voice { Purpose::VoiceBearer } else { Purpose::DedicatedBearer }
            }
            Body::Pfcp(pfcp) if pfcp.procedure == pfcp::Procedure::SessionEstablishment => Purpose::Session,
            Body::Diameter(diameter) if diameter.command == Command::Aa => Purpose::Session,
            _ => Purpose::Other,
        };
        Some(Self {
            id,
            frame: message.origin.frame,
            sent: message.origin.time,
            hosts: hosts(&message.origin),
            protocol: message.protocol,
            subscriber: seen.subscriber.map(|subscriber| subscriber.id),
            ran_ue_id: if let Body::Ran(ran) = &seen.carrier().body { ran.ran_ue_id } else { None },
            ends: nodes::ends(seen),
            application: stats::application(message),
            purpose,
            chain: None,
            ended: false,
            went_on: false,
            failure_followed: false,
            progressed: false,
            windows: 1,
        })
    }

    /// `None` once it has had an answer of any kind, or another request has taken its place.
    pub fn request<'a>(&self, sessions: &'a Sessions) -> Option<&'a Request> {
        sessions.open_request(self.id).filter(|request| request.origin.frame == self.frame && !request.proceeding)
    }

    #[inline]
    pub fn is_answered_by(&self, seen: &Seen<'_>, sessions: &Sessions) -> bool {
        seen.request.is_some_and(|request| request.id == self.id) && self.request(sessions).is_none()
    }

    pub fn is_from_ue(&self) -> bool {
        self.ends[0] == Function::Ue
    }

    /// Takes note of a later message about the same subscriber.
    #[inline]
    pub fn observe(&mut self, message: &Message) {
        if self.frame == message.origin.frame {
            return;
        }
        match self.protocol {
            Protocol::NasEps | Protocol::Nas5gs => {
                self.ended = self.ended || ends_nas(message);
                self.progressed |= self.is_from_ue() && message.protocol.is_nas();
            }
            Protocol::S1ap | Protocol::Ngap => self.ended |= ends_radio(message),
            Protocol::Sgsap => self.ended |= ends_sgs(message),
            Protocol::Gtpv2 | Protocol::Pfcp | Protocol::Sip | Protocol::Diameter | Protocol::Sbi => {
                self.went_on = self.went_on || self.goes_on(message);
                self.failure_followed |= message.failures.iter().any(|failure| !failure.routine);
            }
        }
    }

    /// Whether the story continues as it would after an answer. Over UDP nothing else marks one that the tap lost.
    fn goes_on(&self, message: &Message) -> bool {
        let sender = host(message.origin.src.ip());
        if self.protocol == Protocol::Sip {
            // Its sender passes an answer on, or acknowledges one. A proxy that gives up does so much later.
            let reacts = matches!(&message.body, Body::Sip(sip) if sip.status.is_none_or(|status| status > 100));
            return reacts && message.role != Role::Request && self.hosts.contains(&sender) && {
                message.failures.is_empty() || message.origin.time < self.sent + PROMPTLY
            };
        }
        // A PGW answers the PCRF without waiting for the bearer, and SIP takes no notice of either.
        let unrelated = match &message.body {
            Body::Diameter(diameter) => diameter.command == Command::ReAuth,
            body => matches!(body, Body::Sip(_)),
        };
        let prompt = message.origin.time < self.sent + PROMPTLY;
        let succeeds = message.role == Role::Answer && message.failures.is_empty();
        !unrelated && sender == self.hosts[0] && (prompt || succeeds)
    }

    /// At the end of a window: whether it gets another.
    pub fn extend(&mut self) -> bool {
        let most = match self.application {
            Application::Sgd => SMS_WINDOWS,
            _ if std::mem::take(&mut self.progressed) => MOST_RESTARTS,
            _ => 0,
        };
        self.windows += 1;
        self.windows <= most && !self.ended
    }
}

fn hosts(origin: &Origin) -> [u32; 2] {
    [host(origin.src.ip()), host(origin.dst.ip())]
}

fn host(address: IpAddr) -> u32 {
    match address {
        IpAddr::V4(address) => address.to_bits(),
        IpAddr::V6(address) => Digest::of(address.octets()).0 as u32,
    }
}

/// The UE's connection is released or moves (TS 36.413 8.3.3, 8.4.5; TS 38.413 likewise), or an error ends the procedure.
fn ends_radio(message: &Message) -> bool {
    use ran::Procedure::*;
    let Body::Ran(ran) = &message.body else { return false };
    matches!(
        ran.procedure,
        UeContextReleaseRequest
            | UeContextRelease
            | HandoverCancel
            | HandoverNotification
            | PathSwitch
            | InitialUeMessage
            | ErrorIndication
    )
}

/// The abnormal cases and collisions of TS 24.301 and TS 24.501, chapters 5 and 6.
fn ends_nas(message: &Message) -> bool {
    use nas::Kind::*;
    use ran::Procedure::{HandoverPreparation, NasNonDelivery, RerouteNasRequest};
    match &message.body {
        Body::Ran(ran) => {
            ends_radio(message)
                || !message.failures.is_empty()
                || matches!(ran.procedure, HandoverPreparation | NasNonDelivery | RerouteNasRequest)
        }
        Body::Nas(nas) => {
            let restarts = matches!(nas.kind, AttachRequest | TauRequest | RegistrationRequest | ServiceRequest);
            (restarts && !nas.nested)
                || matches!(nas.kind, DetachRequest | DeactivateBearerRequest | SessionReleaseCommand)
                || message.failures.iter().any(|failure| !failure.routine)
        }
        _ => false,
    }
}

/// TS 29.118 5.2.3.5: a detach, or a new update, abandons the one in progress.
fn ends_sgs(message: &Message) -> bool {
    use sgsap::Kind::{EpsDetachIndication, ImsiDetachIndication, LocationUpdateAccept};
    let Body::Sgsap(sgs) = &message.body else { return false };
    !message.failures.is_empty()
        || matches!(sgs.kind, EpsDetachIndication | ImsiDetachIndication | LocationUpdateAccept)
}
