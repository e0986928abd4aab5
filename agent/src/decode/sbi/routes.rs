//! The operation that a method and a path stand for. Names are those of TS 23.502 5.2 and each API's standard.

use crate::domain::Text;
use crate::message::sbi::Operation::{self, *};

use super::uri::Target;

#[derive(Clone, Copy)]
pub struct Route {
    pub operation: Operation,
    pub name: Option<&'static str>,
    /// It makes a resource that belongs to one subscriber.
    pub creates: bool,
    service: &'static str,
}

struct Row {
    /// `*` is any.
    method: &'static str,
    /// The path after the version. `*` is one segment, and `**` any number.
    pattern: &'static str,
    operation: Operation,
    name: &'static str,
    creates: bool,
}

const fn row(method: &'static str, pattern: &'static str, operation: Operation, name: &'static str) -> Row {
    Row { method, pattern, operation, name, creates: false }
}

const fn creation(pattern: &'static str, operation: Operation, name: &'static str) -> Row {
    Row { method: "POST", pattern, operation, name, creates: true }
}

/// Its path names no API.
const ACCESS_TOKEN: &str = "Nnrf_AccessToken_Get";

/// Within an API, the first row that matches counts.
#[rustfmt::skip]
const APIS: &[(&str, &[Row])] = &[
    ("nsmf-pdusession", &[
        creation("sm-contexts", CreateSmContext, "Nsmf_PDUSession_CreateSMContext"),
        row("POST", "sm-contexts/*/modify", UpdateSmContext, "Nsmf_PDUSession_UpdateSMContext"),
        row("POST", "sm-contexts/*/release", ReleaseSmContext, "Nsmf_PDUSession_ReleaseSMContext"),
        row("POST", "sm-contexts/*/retrieve", RetrieveSmContext, "Nsmf_PDUSession_RetrieveSMContext"),
        creation("pdu-sessions", CreatePduSession, "Nsmf_PDUSession_Create"),
        row("POST", "pdu-sessions/*/modify", UpdatePduSession, "Nsmf_PDUSession_Update"),
        row("POST", "pdu-sessions/*/release", ReleasePduSession, "Nsmf_PDUSession_Release"),
        row("POST", "pdu-sessions/*/retrieve", Other, "Nsmf_PDUSession_Retrieve"),
        row("POST", "*/*/modify", UpdatePduSession, "Nsmf_PDUSession_Update"),
    ]),
    ("namf-comm", &[
        row("POST", "ue-contexts/*/n1-n2-messages", N1N2MessageTransfer, "Namf_Communication_N1N2MessageTransfer"),
        row("POST", "ue-contexts/*/n1-n2-messages/subscriptions", Other, "Namf_Communication_N1N2MessageSubscribe"),
        row("DELETE", "ue-contexts/*/n1-n2-messages/subscriptions/*", Other, "Namf_Communication_N1N2MessageUnSubscribe"),
        row("POST", "ue-contexts/*/assign-ebi", AssignEbi, "Namf_Communication_EBIAssignment"),
        row("POST", "ue-contexts/*/transfer", Other, "Namf_Communication_UEContextTransfer"),
        row("POST", "ue-contexts/*/transfer-update", Other, "Namf_Communication_RegistrationStatusUpdate"),
        row("POST", "ue-contexts/*/release", Other, "Namf_Communication_ReleaseUEContext"),
        row("PUT", "ue-contexts/*", Other, "Namf_Communication_CreateUEContext"),
        row("POST", "subscriptions", Other, "Namf_Communication_AMFStatusChangeSubscribe"),
        row("DELETE", "subscriptions/*", Other, "Namf_Communication_AMFStatusChangeUnSubscribe"),
    ]),
    ("namf-evts", &[
        row("POST", "subscriptions", Other, "Namf_EventExposure_Subscribe"),
        row("DELETE", "subscriptions/*", Other, "Namf_EventExposure_Unsubscribe"),
    ]),
    ("namf-mt", &[
        row("PUT", "ue-contexts/*/ue-reachind", Other, "Namf_MT_EnableUEReachability"),
    ]),
    ("nausf-auth", &[
        creation("ue-authentications", Authenticate, "Nausf_UEAuthentication_Authenticate"),
        row("PUT", "ue-authentications/*/5g-aka-confirmation", ConfirmAuthentication, "Nausf_UEAuthentication_Authenticate"),
        row("POST", "ue-authentications/*/eap-session", ConfirmAuthentication, "Nausf_UEAuthentication_Authenticate"),
        row("DELETE", "ue-authentications/**", Other, "Nausf_UEAuthentication_RemoveAuthResult"),
        row("POST", "ue-authentications/deregister", Other, "Nausf_UEAuthentication_Deregister"),
    ]),
    ("nudm-ueau", &[
        row("POST", "*/security-information/generate-auth-data", GenerateAuthData, "Nudm_UEAuthentication_Get"),
        row("*", "*/auth-events/**", Other, "Nudm_UEAuthentication_ResultConfirmation"),
    ]),
    ("nudm-sdm", &[
        row("GET", "shared-data/**", Other, "Nudm_SDM_Get"),
        row("GET", "*/nssai", SubscribedSlices, "Nudm_SDM_Get"),
        row("GET", "*/am-data", SubscribedSlices, "Nudm_SDM_Get"),
        row("GET", "*", SubscribedSlices, "Nudm_SDM_Get"),
        row("GET", "**", Other, "Nudm_SDM_Get"),
        row("POST", "*/sdm-subscriptions", Other, "Nudm_SDM_Subscribe"),
        row("PATCH", "*/sdm-subscriptions/*", Other, "Nudm_SDM_ModifySubscription"),
        row("DELETE", "*/sdm-subscriptions/*", Other, "Nudm_SDM_Unsubscribe"),
        row("PUT", "*/am-data/*", Other, "Nudm_SDM_Info"),
    ]),
    ("nudm-uecm", &[
        row("PUT", "*/registrations/**", Other, "Nudm_UECM_Registration"),
        row("PATCH", "*/registrations/**", Other, "Nudm_UECM_Update"),
        row("DELETE", "*/registrations/**", Other, "Nudm_UECM_Deregistration"),
        row("GET", "*/registrations/**", Other, "Nudm_UECM_Get"),
    ]),
    ("nudm-ee", &[
        row("POST", "*/ee-subscriptions", Other, "Nudm_EventExposure_Subscribe"),
        row("DELETE", "*/ee-subscriptions/*", Other, "Nudm_EventExposure_Unsubscribe"),
    ]),
    ("nudr-dr", &[
        row("POST", "*/subs-to-notify", Other, "Nudr_DataRepository_Subscribe"),
        row("DELETE", "*/subs-to-notify/**", Other, "Nudr_DataRepository_Unsubscribe"),
        row("GET", "**", Other, "Nudr_DataRepository_Query"),
        row("PUT", "**", Other, "Nudr_DataRepository_Create"),
        row("POST", "**", Other, "Nudr_DataRepository_Create"),
        row("PATCH", "**", Other, "Nudr_DataRepository_Update"),
        row("DELETE", "**", Other, "Nudr_DataRepository_Delete"),
    ]),
    ("npcf-am-policy-control", &[
        creation("policies", Other, "Npcf_AMPolicyControl_Create"),
        row("POST", "policies/*/update", Other, "Npcf_AMPolicyControl_Update"),
        row("DELETE", "policies/*", Other, "Npcf_AMPolicyControl_Delete"),
    ]),
    ("npcf-ue-policy-control", &[
        creation("policies", Other, "Npcf_UEPolicyControl_Create"),
        row("POST", "policies/*/update", Other, "Npcf_UEPolicyControl_Update"),
        row("DELETE", "policies/*", Other, "Npcf_UEPolicyControl_Delete"),
    ]),
    ("npcf-smpolicycontrol", &[
        creation("sm-policies", Other, "Npcf_SMPolicyControl_Create"),
        row("POST", "sm-policies/*/update", Other, "Npcf_SMPolicyControl_Update"),
        row("POST", "sm-policies/*/delete", Other, "Npcf_SMPolicyControl_Delete"),
    ]),
    ("npcf-policyauthorization", &[
        creation("app-sessions", Other, "Npcf_PolicyAuthorization_Create"),
        row("PATCH", "app-sessions/*", Other, "Npcf_PolicyAuthorization_Update"),
        row("POST", "app-sessions/*/delete", Other, "Npcf_PolicyAuthorization_Delete"),
        row("PUT", "app-sessions/*/events-subscription", Other, "Npcf_PolicyAuthorization_Subscribe"),
        row("DELETE", "app-sessions/*/events-subscription", Other, "Npcf_PolicyAuthorization_Unsubscribe"),
    ]),
    ("nbsf-management", &[
        creation("pcfBindings", Other, "Nbsf_Management_Register"),
        row("GET", "pcfBindings", Other, "Nbsf_Management_Discovery"),
        row("PATCH", "pcfBindings/*", Other, "Nbsf_Management_Update"),
        row("DELETE", "pcfBindings/*", Other, "Nbsf_Management_Deregister"),
    ]),
    ("nchf-convergedcharging", &[
        creation("chargingdata", Other, "Nchf_ConvergedCharging_Create"),
        row("POST", "chargingdata/*/update", Other, "Nchf_ConvergedCharging_Update"),
        row("POST", "chargingdata/*/release", Other, "Nchf_ConvergedCharging_Release"),
    ]),
    ("nsmsf-sms", &[
        row("PUT", "ue-contexts/*", Other, "Nsmsf_SMService_Activate"),
        row("DELETE", "ue-contexts/*", Other, "Nsmsf_SMService_Deactivate"),
        row("POST", "ue-contexts/*/sendsms", Other, "Nsmsf_SMService_UplinkSMS"),
    ]),
    ("nnssf-nsselection", &[
        row("GET", "network-slice-information", Other, "Nnssf_NSSelection_Get"),
    ]),
    ("nnssf-nssaiavailability", &[
        row("POST", "nssai-availability/subscriptions", Other, "Nnssf_NSSAIAvailability_Subscribe"),
        row("DELETE", "nssai-availability/subscriptions/*", Other, "Nnssf_NSSAIAvailability_Unsubscribe"),
        row("DELETE", "nssai-availability/*", Other, "Nnssf_NSSAIAvailability_Delete"),
        row("*", "nssai-availability/*", Other, "Nnssf_NSSAIAvailability_Update"),
    ]),
    ("nnrf-nfm", &[
        row("PUT", "nf-instances/*", Repository, "Nnrf_NFManagement_NFRegister"),
        row("PATCH", "nf-instances/*", Repository, "Nnrf_NFManagement_NFUpdate"),
        row("DELETE", "nf-instances/*", Repository, "Nnrf_NFManagement_NFDeregister"),
        row("GET", "nf-instances", Repository, "Nnrf_NFManagement_NFListRetrieval"),
        row("GET", "nf-instances/*", Repository, "Nnrf_NFManagement_NFProfileRetrieval"),
        row("DELETE", "subscriptions/*", Repository, "Nnrf_NFManagement_NFStatusUnSubscribe"),
        row("*", "subscriptions/**", Repository, "Nnrf_NFManagement_NFStatusSubscribe"),
        row("POST", "nf-status-notify", Repository, "Nnrf_NFManagement_NFStatusNotify"),
    ]),
    ("nnrf-disc", &[
        row("GET", "**", Repository, "Nnrf_NFDiscovery_NFDiscover"),
    ]),
];

impl Route {
    fn new(service: &'static str, row: &Row) -> Self {
        Self { operation: row.operation, name: Some(row.name), creates: row.creates, service }
    }

    /// Some dealing with the NRF that has no row.
    fn repository(name: Option<&'static str>) -> Self {
        Self { operation: Repository, name, creates: false, service: "" }
    }

    pub fn service(self) -> Option<Text<24>> {
        (!self.service.is_empty()).then(|| self.service.into())
    }
}

pub fn find(method: Option<&str>, target: &Target<'_>, has_body: bool) -> Option<Route> {
    let allows = |row: &Row| match method {
        Some(method) => row.method == "*" || row.method == method,
        None => !has_body || !matches!(row.method, "GET" | "DELETE"),
    };
    let wanted = target.service();
    let is_wanted =
        |service: &[u8]| service.len() == wanted.len() && service.last() == wanted.last() && service == wanted;
    let listed = APIS.iter().find(|(service, _)| is_wanted(service.as_bytes())).and_then(|(service, rows)| {
        let mut candidates = rows.iter().filter(|row| allows(row) && matches(row.pattern, target.resource()));
        let first = candidates.next()?;
        let certain = method.is_some() || candidates.all(|other| other.name == first.name);
        certain.then(|| Route::new(service, first))
    });
    let token = target.service().is_empty().then_some(ACCESS_TOKEN);
    listed.or_else(|| target.is_repository().then(|| Route::repository(token)))
}

/// The usual route of an operation.
pub fn of(operation: Operation) -> Option<Route> {
    if operation == Repository {
        return Some(Route::repository(None));
    }
    APIS.iter()
        .find_map(|(service, rows)| Some(Route::new(service, rows.iter().find(|row| row.operation == operation)?)))
}

pub fn operation_names() -> impl Iterator<Item = &'static str> {
    APIS.iter().flat_map(|(_, rows)| *rows).map(|row| row.name).chain([ACCESS_TOKEN])
}

/// The name of a request that has no route.
pub fn method_name(method: Option<&str>) -> &'static str {
    let known = ["GET", "POST", "PUT", "PATCH", "DELETE", "HEAD", "OPTIONS"];
    known.into_iter().find(|&known| Some(known) == method).unwrap_or("Request")
}

fn matches<'a>(pattern: &str, mut segments: impl Iterator<Item = &'a [u8]>) -> bool {
    let mut pattern = pattern.as_bytes();
    while !pattern.is_empty() {
        let rest = match pattern {
            [b'*', b'*', ..] => return true,
            [b'*', rest @ ..] => segments.next().map(|_| rest),
            _ => segments.next().filter(|it| it.first() == pattern.first()).and_then(|it| pattern.strip_prefix(it)),
        };
        pattern = match rest {
            Some([b'/', rest @ ..] | rest @ []) => rest,
            _ => return false,
        };
    }
    segments.next().is_none()
}
