//! The members of a JSON body that later stages use.
//!
//! Only the top level and a few named objects are read. An identity anywhere else, as in a list of events or a range
//! of SUPIs, may be someone else's.

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};

use crate::decode::{Malformed, gtpv2, most};
use crate::domain::{Digest, Ebi, EbiSet, List, PduSessionId, SessionType};
use crate::message::gtpv2::MmeCapability;
use crate::message::sbi::{HandoverState, Operation, Sbi};
use crate::message::{AuthVector, Role, Secret};

use super::json::{Fault, Value};
use super::routes::Route;
use super::{identity, status, uri};

/// As deep as `n2InfoContainer.smInfo` and `amData.nssai`.
const DEEPEST: usize = 2;

const LONGEST_PROBLEM: usize = 64;

const BASE64: GeneralPurpose = GeneralPurpose::new(
    &base64::alphabet::STANDARD,
    GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent),
);

/// One body being read into `sbi`. Members whose meaning depends on the operation wait for `finish`.
pub struct Reading<'s, 'a> {
    sbi: &'s mut Sbi,
    route: Option<Route>,
    role: Role,
    keys: bool,
    malformed: bool,
    /// The operation that the members point to, and how surely.
    suggestion: Option<(Sureness, Operation)>,
    callbacks: List<Value<'a>, 3>,
    /// Members that hold a UE's address in one API, and a node's in another.
    addresses: [Option<Value<'a>>; 2],
    gpsis: Option<Value<'a>>,
    cause: Option<Value<'a>>,
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Sureness {
    /// Other operations have this member too.
    Shared,
    Likely,
    Certain,
}

impl<'s, 'a> Reading<'s, 'a> {
    pub fn new(sbi: &'s mut Sbi, route: Option<Route>, role: Role, keys: bool) -> Self {
        let (callbacks, addresses) = Default::default();
        Self {
            sbi,
            route,
            role,
            keys,
            malformed: false,
            suggestion: None,
            callbacks,
            addresses,
            gpsis: None,
            cause: None,
        }
    }

    /// A body that ends too soon is not malformed: it was cut in the capture, and transport has counted that.
    pub fn read(&mut self, json: &'a [u8]) -> Result<(), Malformed> {
        let repository = self.route.is_some_and(|route| route.operation == Operation::Repository);
        if repository && !self.sbi.status.is_some_and(status::is_failure) {
            return Ok(());
        }
        self.read_object(Value::new(json), 0);
        if self.malformed { Err(Malformed) } else { Ok(()) }
    }

    /// For a message whose path is not known.
    pub fn suggested(&self) -> Option<Operation> {
        self.suggestion.map(|(_, operation)| operation)
    }

    /// Returns whether the message is about one subscriber.
    pub fn finish(self, route: Option<Route>) -> bool {
        let (sbi, operation) = (self.sbi, route.map_or(Operation::Other, |route| route.operation));
        let has_ue_addresses = match sbi.service.as_deref() {
            Some(service) => matches!(service, "npcf-smpolicycontrol" | "nbsf-management"),
            None => sbi.imsi.is_some(),
        };
        for address in self.addresses.into_iter().flatten().filter(|_| has_ue_addresses).filter_map(Value::text) {
            identity::note_address(&address, sbi);
        }
        if operation != Operation::SubscribedSlices {
            sbi.subscribed_slices = None;
        } else if let Some(gpsis) = self.gpsis {
            gpsis.elements(|gpsi| identity::note(&gpsi.text().unwrap_or_default(), sbi));
        }
        if sbi.status.is_some_and(status::is_failure) {
            sbi.problem = self.cause.and_then(Value::text).map(|cause| identity::shown(&cause, LONGEST_PROBLEM));
        }
        let named = sbi.imsi.is_some() || sbi.suci.is_some() || sbi.guti.is_some() || !sbi.addresses.is_empty();
        let personal = operation != Operation::Repository
            && (named || operation != Operation::Other || route.is_some_and(|route| route.creates));
        for callback in self.callbacks.into_iter().filter(|_| personal).filter_map(Value::text) {
            uri::announce_callback(&callback, sbi);
        }
        personal
    }

    fn read_object(&mut self, object: Value<'a>, depth: usize) {
        let read = object.members(|name, value| {
            self.note_suggestion(name);
            match name {
                b"ascReqData"
                | b"ueContext"
                | b"context"
                | b"error"
                | b"n2InfoContainer"
                | b"smInfo"
                | b"amData"
                | b"nssai"
                | b"authenticationVector"
                | b"5gAuthData"
                | b"evSubsc" => {
                    if depth < DEEPEST {
                        self.read_object(value, depth + 1);
                    }
                }
                _ => _ = self.read_member(name, value),
            }
        });
        self.malformed |= read == Err(Fault::Broken);
    }

    /// `None` if the member is not of the form that its name promises.
    fn read_member(&mut self, name: &[u8], value: Value<'a>) -> Option<()> {
        let sbi = &mut *self.sbi;
        match name {
            b"supi" | b"supiOrSuci" => identity::note_supi(&value.text()?, sbi),
            b"ueId" | b"gpsi" | b"suci" | b"subscriberIdentifier" => identity::note(&value.text()?, sbi),
            b"gpsis" => self.gpsis = Some(value),
            b"ueIpv4Address" | b"ueIpv6Prefix" | b"ueIpv4" | b"ueIpv6" => identity::note_address(&value.text()?, sbi),
            b"ipv4Address" | b"ipv4Addr" => self.addresses[0] = Some(value),
            b"ipv6AddressPrefix" | b"ipv6Prefix" => self.addresses[1] = Some(value),

            b"pduSessionId" => sbi.pdu_session_id = Some(PduSessionId(value.number().filter(|&id| id != 0)?)),
            b"dnn" => sbi.dnn = Some(identity::dnn(&value.text()?)?),
            b"sNssai" | b"snssai" | b"singleNssai" | b"sliceInfo" => sbi.slice = Some(identity::slice(value)?),
            b"pduSessionType" => sbi.session_type = Some(session_type(&value.text()?)?),
            b"hoState" => sbi.handover = Some(handover_state(&value.text()?)?),
            b"defaultSingleNssais" | b"singleNssais" if value.is_array() => note_slices(value, sbi),

            b"epsBearerCtxStatus" => {
                sbi.bearer_status = Some(EbiSet(u16::from_le_bytes(identity::hex_array(&value.text()?)?)));
            }
            b"allocatedEbiList" | b"assignedEbiList" | b"epsBearerInfo" if value.is_array() => {
                sbi.allocated_ebis = Some(sbi.allocated_ebis.unwrap_or_default() | ebis(value));
            }
            b"releaseEbiList" | b"releasedEbiList" => sbi.released_ebis = sbi.released_ebis | ebis(value),
            b"notToTransferEbiList" => sbi.withheld_ebis = ebis(value),
            b"targetMmeCap" if value.is_object() => {
                let supports = |name| value.member(name).is_some_and(Value::is_true);
                let (non_ip, ethernet) = (supports("nonIpSupported"), supports("ethernetSupported"));
                sbi.target_mme = Some(MmeCapability { non_ip, ethernet });
            }
            b"ueEpsPdnConnection" => {
                let text = value.text().filter(|text| !text.is_empty())?;
                let pdn = BASE64.decode(text).ok().and_then(|ie| gtpv2::pdn_connection(&ie).ok());
                self.malformed |= pdn.is_none();
                sbi.eps_pdn = pdn.map(Box::new);
            }

            b"rand" if self.role == Role::Answer => {
                let rand: [u8; 16] = identity::hex_array(&value.text()?)?;
                vector(sbi).challenge = Some(Digest::of(rand));
            }
            b"kausf" | b"kseaf" if self.keys => {
                let key = identity::hex_array(&value.text()?)?;
                vector(sbi).key = Some(Secret::new(key));
            }

            b"cause" => self.cause = Some(value),
            // Problem details repeat the status, which may have been lost with the HPACK table.
            b"status" if self.role == Role::Answer && sbi.status.is_none() => {
                sbi.status = value.number().filter(|&status| status::is_failure(status));
            }
            b"_links" => value.members(|_, link| self.callbacks.extend(link.member("href"))).ok()?,
            b"smContextStatusUri"
            | b"vsmfPduSessionUri"
            | b"ismfPduSessionUri"
            | b"notificationUri"
            | b"notifUri"
            | b"notifyUri"
            | b"deregCallbackUri"
            | b"callbackReference"
            | b"n1n2FailureTxfNotifURI"
            | b"n1NotifyCallbackUri"
            | b"n2NotifyCallbackUri"
            | b"pcscfRestorationCallbackUri" => {
                self.callbacks.push(value);
            }
            _ => {}
        }
        Some(())
    }

    fn note_suggestion(&mut self, name: &[u8]) {
        use {Operation::*, Role::*, Sureness::*};
        if self.route.is_some() {
            return;
        }
        let suggestion = match (self.role, name) {
            (Request, b"supiOrSuci") | (Answer, b"5gAuthData") => (Certain, Authenticate),
            (Request, b"resStar") | (Answer, b"kseaf" | b"authResult") => (Certain, ConfirmAuthentication),
            (Request, b"ausfInstanceId") | (Answer, b"authenticationVector") => (Certain, GenerateAuthData),
            (Request, b"targetMmeCap") | (Answer, b"ueEpsPdnConnection") => (Certain, RetrieveSmContext),
            (Request, b"arpList") | (Answer, b"assignedEbiList") => (Certain, AssignEbi),
            (Request, b"vsmfId" | b"ismfId") | (Answer, b"hSmfInstanceId") => (Certain, CreatePduSession),
            (Answer, b"defaultSingleNssais") => (Certain, SubscribedSlices),
            (_, b"nfStatus" | b"nfInstances" | b"nfInstanceUri") => (Certain, Repository),
            (Request, b"smContextStatusUri") => (Likely, CreateSmContext),
            (Request, b"n1MessageContainer" | b"n2InfoContainer") => (Shared, N1N2MessageTransfer),
            (Request, b"n1SmMsg" | b"n2SmInfo" | b"upCnxState" | b"hoState") => (Shared, UpdateSmContext),
            _ => return,
        };
        if self.suggestion.is_none_or(|(sureness, _)| sureness < suggestion.0) {
            self.suggestion = Some(suggestion);
        }
    }
}

fn vector(sbi: &mut Sbi) -> &mut AuthVector {
    sbi.vector.get_or_insert(AuthVector { challenge: None, key: None })
}

fn note_slices(list: Value<'_>, sbi: &mut Sbi) {
    let slices = sbi.subscribed_slices.get_or_insert_default();
    list.elements(|snssai| {
        if slices.len() < most::SLICES {
            slices.extend(identity::slice(snssai).filter(|slice| !slices.contains(slice)));
        }
    });
}

/// From a list of numbers, of `EbiArpMapping` or of `EpsBearerInfo`.
fn ebis(list: Value<'_>) -> EbiSet {
    let mut set = EbiSet::default();
    list.elements(|item| {
        if let Some(ebi @ 1..) = item.member("epsBearerId").or_else(|| item.member("ebi")).unwrap_or(item).number() {
            set.insert(Ebi(ebi));
        }
    });
    set
}

fn session_type(text: &[u8]) -> Option<SessionType> {
    Some(match text {
        b"IPV4" => SessionType::Ipv4,
        b"IPV6" => SessionType::Ipv6,
        b"IPV4V6" => SessionType::Ipv4v6,
        b"UNSTRUCTURED" => SessionType::Unstructured,
        b"ETHERNET" => SessionType::Ethernet,
        _ => return None,
    })
}

fn handover_state(text: &[u8]) -> Option<HandoverState> {
    Some(match text {
        b"PREPARING" => HandoverState::Preparing,
        b"PREPARED" => HandoverState::Prepared,
        b"COMPLETED" => HandoverState::Completed,
        b"CANCELLED" => HandoverState::Cancelled,
        _ => return None,
    })
}
