//! Which transaction a message opens or closes. S1AP, NGAP, NAS and SGsAP number none, so theirs are derived.

use super::transaction::TransactionId;
use crate::domain::{Digest, System};
use crate::message::nas::{self, Nas};
use crate::message::ran::{Procedure, Ran};
use crate::message::sgsap::{self, Sgsap};
use crate::message::{Body, Code, Message, Role};

/// One message can do both: an Attach Accept answers the request, and asks for a Complete.
#[derive(Clone, Copy, Debug, Default)]
pub struct Exchange {
    pub asks: Option<TransactionId>,
    pub answers: Option<TransactionId>,
}

impl Exchange {
    /// `carrier` is the first message of the bundle.
    pub fn of(message: &Message, carrier: &Message) -> Self {
        let link = Digest(message.origin.connection.0);
        let id = match (&message.body, &carrier.body) {
            (Body::Nas(nas), _) if nas.echoed => None,
            (Body::Nas(nas), Body::Ran(ran)) if !nas.nested || !is_mobility_request(nas) => {
                return of_nas(nas, message.role, ran, link);
            }
            (Body::Sgsap(sgsap), _) => return of_sgsap(sgsap, message.role, link),
            (Body::Ran(ran), _) => return of_ran(ran, message, link),
            // A response may take another transport than its request, but it returns to the host that asked.
            (Body::Sip(_), _) => {
                let asker = if message.role == Role::Request { message.origin.src } else { message.origin.dst };
                message.transaction.map(|transaction| transaction.address(asker.ip()))
            }
            _ => message.transaction.map(|transaction| link.with(transaction.0)),
        };
        Self::by_role(id, message.role)
    }

    fn by_role(id: Option<Digest>, role: Role) -> Self {
        let id = id.map(TransactionId);
        match role {
            Role::Request => Self { asks: id, answers: None },
            Role::Answer | Role::Provisional => Self { asks: None, answers: id },
            Role::Indication => Self::default(),
        }
    }
}

fn of_ran(ran: &Ran, message: &Message, link: Digest) -> Exchange {
    let Code::Number(procedure) = message.code else { return Exchange::default() };
    let ue = match ran.procedure {
        // The request names the UE by an id that the procedure may replace.
        Procedure::PathSwitch | Procedure::UeContextModification => ran.ran_ue_id.map(|id| id.0.into()),
        // Both ids are in both messages, and a RAN node is surer of its own.
        Procedure::InitialContextSetup
        | Procedure::ResourceSetup
        | Procedure::ResourceModify
        | Procedure::ResourceRelease => ran.ran_ue_id.map(|id| id.0.into()),
        _ => ran.core_ue_id.map(|id| id.0),
    };
    let mut exchange = Exchange::by_role(Some(link.with(procedure).with(ue.unwrap_or(u64::MAX))), message.role);
    // In EPS a Service Request has no NAS answer: setting the radio up accepts it (TS 24.301 5.6.1.4).
    let sets_up = matches!(ran.procedure, Procedure::InitialContextSetup | Procedure::UeContextModification);
    if sets_up && message.role == Role::Request && ran.system == System::Eps {
        exchange.answers = nas_id(ran, link, Family::Service, 0);
    }
    exchange
}

/// A request inside a container repeats, or vouches for, the one that opened the procedure.
fn is_mobility_request(nas: &Nas) -> bool {
    use nas::Kind::{AttachRequest, DetachRequest, RegistrationRequest, ServiceRequest, TauRequest};
    matches!(nas.kind, AttachRequest | TauRequest | RegistrationRequest | ServiceRequest | DetachRequest)
}

#[derive(Clone, Copy)]
enum Family {
    Registration,
    Detach,
    Service,
    Reallocation,
    Authentication,
    Identity,
    Security,
    /// These three are numbered by PTI.
    Connect,
    AskToChange,
    Information,
    /// These three by EBI.
    Activate,
    Modify,
    Deactivate,
    /// The rest by PDU session id.
    Establish,
    AskToModify,
    ModifySession,
    AskToRelease,
    ReleaseSession,
}

fn of_nas(nas: &Nas, role: Role, carrier: &Ran, link: Digest) -> Exchange {
    use Family::*;
    use nas::Kind as K;
    let (asks, answers) = match nas.kind {
        K::AttachRequest | K::TauRequest | K::RegistrationRequest => (Some(Registration), None),
        K::AttachAccept | K::TauAccept | K::RegistrationAccept => (None, Some(Registration)),
        K::AttachReject | K::TauReject | K::RegistrationReject | K::AuthenticationReject => (None, Some(Registration)),
        K::DetachRequest if role == Role::Request => (Some(Detach), None),
        K::DetachAccept => (None, Some(Detach)),
        K::ServiceRequest | K::ExtendedServiceRequest => (Some(Service), None),
        K::ServiceAccept | K::ServiceReject => (None, Some(Service)),
        K::GutiReallocationCommand if role == Role::Request => (Some(Reallocation), None),
        K::GutiReallocationComplete => (None, Some(Reallocation)),
        K::AuthenticationRequest => (Some(Authentication), None),
        K::AuthenticationResponse | K::AuthenticationFailure => (None, Some(Authentication)),
        K::IdentityRequest => (Some(Identity), None),
        K::IdentityResponse => (None, Some(Identity)),
        K::SecurityModeCommand => (Some(Security), None),
        K::SecurityModeComplete | K::SecurityModeReject => (None, Some(Security)),
        K::PdnConnectivityRequest => (Some(Connect), None),
        K::PdnConnectivityReject => (None, Some(Connect)),
        K::PdnDisconnectRequest | K::BearerResourceRequest => (Some(AskToChange), None),
        K::PdnDisconnectReject | K::BearerResourceReject => (None, Some(AskToChange)),
        K::EsmInformationRequest => (Some(Information), None),
        K::EsmInformationResponse => (None, Some(Information)),
        K::ActivateDefaultBearerRequest => (Some(Activate), Some(Connect)),
        K::ActivateDedicatedBearerRequest => (Some(Activate), Some(AskToChange)),
        K::ActivateDefaultBearerAccept | K::ActivateDefaultBearerReject => (None, Some(Activate)),
        K::ActivateDedicatedBearerAccept | K::ActivateDedicatedBearerReject => (None, Some(Activate)),
        K::ModifyBearerRequest => (Some(Modify), Some(AskToChange)),
        K::ModifyBearerAccept | K::ModifyBearerReject => (None, Some(Modify)),
        K::DeactivateBearerRequest => (Some(Deactivate), Some(AskToChange)),
        K::DeactivateBearerAccept => (None, Some(Deactivate)),
        K::SessionEstablishmentRequest => (Some(Establish), None),
        K::SessionEstablishmentAccept | K::SessionEstablishmentReject => (None, Some(Establish)),
        K::SessionModificationRequest => (Some(AskToModify), None),
        K::SessionModificationReject => (None, Some(AskToModify)),
        K::SessionModificationCommand => (Some(ModifySession), Some(AskToModify)),
        K::SessionModificationComplete | K::SessionModificationCommandReject => (None, Some(ModifySession)),
        K::SessionReleaseRequest => (Some(AskToRelease), None),
        K::SessionReleaseReject => (None, Some(AskToRelease)),
        K::SessionReleaseCommand => (Some(ReleaseSession), Some(AskToRelease)),
        K::SessionReleaseComplete => (None, Some(ReleaseSession)),
        _ => (None, None),
    };
    let id = |family| {
        let number = match family {
            Connect | AskToChange | Information => nas.session.pti,
            Activate | Modify | Deactivate => nas.session.ebi.map(|ebi| ebi.0),
            Establish | AskToModify | ModifySession | AskToRelease | ReleaseSession => {
                nas.session.pdu_session_id.map(|id| id.0)
            }
            _ => None,
        };
        nas_id(carrier, link, family, number.unwrap_or(0))
    };
    Exchange { asks: asks.and_then(id), answers: answers.and_then(id) }
}

fn nas_id(carrier: &Ran, link: Digest, family: Family, number: u8) -> Option<TransactionId> {
    Some(TransactionId(link.and([b'n', family as u8, number]).with(carrier.ran_ue_id?.0)))
}

fn of_sgsap(sgsap: &Sgsap, role: Role, link: Digest) -> Exchange {
    use sgsap::Kind::*;
    let request = match sgsap.kind {
        PagingRequest | PagingReject | ServiceRequest | UeUnreachable => PagingRequest,
        LocationUpdateRequest | LocationUpdateAccept | LocationUpdateReject => LocationUpdateRequest,
        EpsDetachIndication | EpsDetachAck => EpsDetachIndication,
        ImsiDetachIndication | ImsiDetachAck => ImsiDetachIndication,
        AlertRequest | AlertAck | AlertReject => AlertRequest,
        ResetIndication | ResetAck => ResetIndication,
        _ => return Exchange::default(),
    };
    let id = link.with(request as u8).with(sgsap.imsi.map_or(0, |imsi| imsi.packed()));
    Exchange::by_role(Some(id), if sgsap.kind == request { role } else { Role::Answer })
}
