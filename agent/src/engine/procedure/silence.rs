//! Decides whether a request that has no answer in the capture truly had none, and was owed one.

use std::net::IpAddr;
use std::time::Duration;

use super::nodes::{self, Ends, Function};
use super::stats;
use crate::domain::{BoundedMap, ConnectionId, Digest, FrameNumber, Origin, Protocol, Timestamp};
use crate::message::diameter::{Application, Command};
use crate::message::{Body, Message, Role, gtpv2, nas, pfcp, ran, sgsap};
use crate::session::{Request, Scope, Seen, Sessions, SubscriberId, TransactionId, View};

/// A sender that repeats itself this often and for this long had no answer, whatever the tap missed.
const PROVING_REPEATS: u16 = 2;
const PROVING_TIME: Duration = Duration::from_secs(2);
/// A node that gets its answer acts on it within this long, and one that gets none is still waiting.
const PROMPTLY: Duration = Duration::from_millis(400);
/// An SMS may wait for paging and for the UE: a minute by default (TS 24.011 TR1N is up to 45 s).
const SMS_WINDOWS: u8 = 6;
/// How often progress in a UE's procedure may restart its window.
const MOST_RESTARTS: u8 = 6;
/// Every RAN node may lose its association at once.
const MOST_LINKS: usize = 200_000;
/// Longer than a request stays open, and than two heartbeats are apart.
const LINK_MEMORY: Duration = Duration::from_secs(300);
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
    pub ends: Ends,
    pub application: Application,
    pub purpose: Purpose,
    /// The chain that has already named it as a cause.
    pub chain: Option<Digest>,
    /// Another message ended its procedure.
    ended: bool,
    /// Its sender or receiver carried on as if it had been answered.
    went_on: bool,
    /// The network has since taken a step in the UE's procedure.
    progressed: bool,
    windows: u8,
}

pub enum Verdict {
    /// No answer is owed any longer.
    Excused,
    /// The answer may be in what the capture lost or could not read.
    Unknown,
    /// Provided that the link was seen whole.
    Silent,
    /// The sender's own repeats show it.
    Proven,
}

impl Wait {
    pub fn of(seen: &Seen<'_>, id: TransactionId) -> Option<Self> {
        let message = seen.message;
        let purpose = match &message.body {
            _ if message.role != Role::Request => return None,
            // It is answered along with the Attach Request around it.
            Body::Nas(nas) if nas.nested && nas.kind == nas::Kind::PdnConnectivityRequest => return None,
            Body::Gtpv2(gtp) if gtp.procedure == gtpv2::Procedure::Echo => Purpose::Heartbeat,
            Body::Pfcp(pfcp) if pfcp.procedure == pfcp::Procedure::Heartbeat => Purpose::Heartbeat,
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
            ends: nodes::ends(seen),
            application: stats::application(message),
            purpose,
            chain: None,
            ended: false,
            went_on: false,
            progressed: false,
            windows: 1,
        })
    }

    /// `None` once it has had an answer of any kind, or another request has taken its place.
    pub fn request<'a>(&self, sessions: &'a Sessions) -> Option<&'a Request> {
        sessions.open_request(self.id).filter(|request| request.origin.frame == self.frame && !request.proceeding)
    }

    pub fn is_from_ue(&self) -> bool {
        self.ends[0] == Function::Ue
    }

    /// Takes note of a later message about the same subscriber.
    pub fn observe(&mut self, message: &Message) {
        if self.frame == message.origin.frame {
            return;
        }
        match self.protocol {
            Protocol::NasEps | Protocol::Nas5gs => {
                self.ended |= ends_nas(message);
                self.progressed |= self.is_from_ue() && message.protocol.is_nas();
            }
            Protocol::S1ap | Protocol::Ngap => self.ended |= ends_radio(message),
            Protocol::Sgsap => self.ended |= ends_sgs(message),
            Protocol::Gtpv2 | Protocol::Pfcp | Protocol::Sip => self.went_on = self.went_on || self.goes_on(message),
            Protocol::Diameter | Protocol::Sbi => {}
        }
    }

    /// Over UDP nothing marks a lost answer, except that the story continues.
    fn goes_on(&self, message: &Message) -> bool {
        let [sender, _] = hosts(&message.origin);
        if self.protocol == Protocol::Sip {
            // Its sender passes an answer on, or acknowledges one. A proxy that gives up does so much later.
            let reacts = matches!(&message.body, Body::Sip(sip) if sip.status.is_none_or(|status| status > 100));
            return reacts && message.role != Role::Request && self.hosts.contains(&sender) && {
                message.failures.is_empty() || message.origin.time.since(self.sent) < PROMPTLY
            };
        }
        // A PGW answers the PCRF without waiting for the bearer, and SIP takes no notice of either.
        let unrelated = match &message.body {
            Body::Diameter(diameter) => diameter.command == Command::ReAuth,
            body => matches!(body, Body::Sip(_)),
        };
        let prompt = message.origin.time.since(self.sent) < PROMPTLY;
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
    [origin.src.ip(), origin.dst.ip()].map(|address| match address {
        IpAddr::V4(address) => address.to_bits(),
        IpAddr::V6(address) => Digest::of(address.octets()).0 as u32,
    })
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

/// What has happened to whole links.
pub struct Links {
    /// The frame in which each was last closed or reset.
    resets: BoundedMap<ConnectionId, FrameNumber>,
    /// Those on which a heartbeat has gone unanswered.
    missed: BoundedMap<ConnectionId, ()>,
}

impl Default for Links {
    fn default() -> Self {
        Self { resets: BoundedMap::new(MOST_LINKS, LINK_MEMORY), missed: BoundedMap::new(MOST_LINKS, LINK_MEMORY) }
    }
}

impl Links {
    /// False if another link had to be forgotten.
    pub fn reset(&mut self, origin: &Origin) -> bool {
        while self.resets.pop_expired(origin.time).is_some() {}
        self.resets.insert(origin.connection, origin.frame, origin.time).is_none()
    }

    /// Whether a message ends all that is in progress on its link.
    pub fn is_reset(message: &Message) -> bool {
        match &message.body {
            Body::Ran(ran) => match ran.procedure {
                ran::Procedure::Reset => message.role == Role::Request,
                ran::Procedure::Setup => message.role == Role::Answer,
                ran::Procedure::ErrorIndication => ran.ran_ue_id.is_none() && ran.core_ue_id.is_none(),
                _ => false,
            },
            Body::Sgsap(sgs) => sgs.kind == sgsap::Kind::ResetIndication,
            // Version Not Supported.
            Body::Gtpv2(_) | Body::Pfcp(_) => message.failures.iter().any(|failure| failure.cause.is_none()),
            _ => false,
        }
    }

    /// One heartbeat that is neither answered nor repeated may be the tap's loss. True if another was missed lately.
    pub fn miss_heartbeat(&mut self, origin: &Origin) -> bool {
        while self.missed.pop_expired(origin.time).is_some() {}
        let again = self.missed.get(&origin.connection).is_some();
        // Forgetting a link only delays its finding by one heartbeat.
        let _ = self.missed.insert(origin.connection, (), origin.time);
        again
    }

    pub fn judge(&self, wait: &Wait, request: &Request, sessions: &Sessions) -> Verdict {
        let origin = &request.origin;
        let was_reset = self.resets.get(&origin.connection).is_some_and(|&frame| frame > origin.frame);
        // The answer to a subscriber's Diameter or SBI request is missed all the more if the link fell.
        let survives_reset =
            matches!(request.protocol, Protocol::Diameter | Protocol::Sbi) && wait.subscriber.is_some();
        if wait.ended || (was_reset && !survives_reset) {
            return Verdict::Excused;
        }
        if request.protocol.is_nas() {
            let subscriber = wait.subscriber.and_then(|id| sessions.subscriber(id));
            if subscriber.is_none_or(|subscriber| subscriber.last_ciphered >= Some(origin.time)) {
                return Verdict::Excused;
            }
        }
        let repeated_for = request.last_sent.0.since(origin.time);
        if request.repeats >= PROVING_REPEATS && repeated_for >= PROVING_TIME {
            Verdict::Proven
        } else if wait.went_on && request.repeats == 0 {
            Verdict::Unknown
        } else {
            Verdict::Silent
        }
    }

    /// Whether the request is known, as things stand, to have had no answer.
    pub fn is_silent(&self, wait: &Wait, request: &Request, sessions: &Sessions) -> bool {
        match self.judge(wait, request, sessions) {
            Verdict::Proven => true,
            Verdict::Silent => {
                sessions.view(Scope::Link(request.origin.connection), request.origin.time) == View::Whole
            }
            Verdict::Excused | Verdict::Unknown => false,
        }
    }
}
