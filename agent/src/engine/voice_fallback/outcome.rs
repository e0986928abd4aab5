//! Whether CS fallback followed a redirect.

use crate::domain::{FrameNumber, Timestamp};
use crate::message::nas::{self, ServiceType};
use crate::message::sgsap::{self, Service};
use crate::message::{Body, CauseSpace, Message};

/// EMM causes that refuse CS service in so many words (TS 24.301 9.9.3.9).
const CS_DOMAIN_NOT_AVAILABLE: u32 = 18;
const CS_SERVICE_TEMPORARILY_NOT_AVAILABLE: u32 = 39;

/// What has happened since a redirect.
#[derive(Debug)]
pub struct Watch {
    pub since: Timestamp,
    pub due: Timestamp,
    /// The frames of the decision.
    pub frames: Vec<FrameNumber>,
    /// The first CS page or Extended Service Request.
    pub tried: Option<Step>,
    /// The MME told the VLR that the UE is on its way.
    pub under_way: Option<Step>,
    /// The latest SGs page was for an SMS, so a refusal is about that.
    paged_for_sms: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub name: &'static str,
    pub frame: FrameNumber,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Confirmed,
    Refused,
    /// The user turned the call down.
    Declined,
}

impl Watch {
    pub fn new(since: Timestamp, due: Timestamp, frames: Vec<FrameNumber>) -> Self {
        Self { since, due, frames, tried: None, under_way: None, paged_for_sms: false }
    }

    /// The verdict, if this message of the subscriber's settles it.
    pub fn follow(&mut self, message: &Message) -> Option<Verdict> {
        let step = Step { name: message.name, frame: message.origin.frame };
        let is_try = match &message.body {
            Body::Ran(ran) if ran.cs_fallback_indicator => return Some(Verdict::Confirmed),
            Body::Ran(ran) => ran.cs_paging,
            Body::Nas(nas) => match (nas.kind, nas.mobility.service) {
                (_, Some(ServiceType::MtCsFallbackRejected)) => return Some(Verdict::Declined),
                (nas::Kind::ServiceReject, _) if self.tried.is_some() || refuses_cs(nas) => {
                    return Some(Verdict::Refused);
                }
                (nas::Kind::ExtendedServiceRequest, service) => service != Some(ServiceType::Packet),
                (kind, _) => kind == nas::Kind::CsServiceNotification,
            },
            Body::Sgsap(sgs) => match sgs.kind {
                sgsap::Kind::PagingRequest => {
                    self.paged_for_sms = sgs.service == Some(Service::Sms);
                    !self.paged_for_sms
                }
                sgsap::Kind::PagingReject | sgsap::Kind::UeUnreachable if !self.paged_for_sms => {
                    return Some(Verdict::Refused);
                }
                sgsap::Kind::ServiceRequest | sgsap::Kind::MoCsfbIndication if sgs.service != Some(Service::Sms) => {
                    self.under_way.get_or_insert(step);
                    true
                }
                _ => false,
            },
            _ => false,
        };
        if is_try {
            self.tried.get_or_insert(step);
        }
        None
    }
}

fn refuses_cs(reject: &nas::Nas) -> bool {
    reject.cause.is_some_and(|cause| {
        cause.space == CauseSpace::Emm
            && matches!(cause.code, CS_DOMAIN_NOT_AVAILABLE | CS_SERVICE_TEMPORARILY_NOT_AVAILABLE)
    })
}
