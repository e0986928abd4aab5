//! HTTP statuses, and which failures are part of normal operation.

use super::uri::Target;
use crate::domain::scan;

const NOT_FOUND: u16 = 404;

/// Causes by which a healthy node declines, and its peer carries on (TS 29.502 6.1.7.3, TS 29.518 6.1.7.3).
const ROUTINE_CAUSES: [&str; 9] = [
    "TARGET_MME_CAPABILITY",
    "DEFAULT_EPS_BEARER_INACTIVE",
    "NO_EPS_5GS_CONTINUITY",
    "HIGHER_PRIORITY_REQUEST_ONGOING",
    "TEMPORARY_REJECT_REGISTRATION_ONGOING",
    "TEMPORARY_REJECT_HANDOVER_ONGOING",
    "UE_IN_CM_IDLE_STATE",
    "UE_IN_NON_ALLOWED_AREA",
    "UE_NOT_REACHABLE",
];

/// Data without which a subscriber gets no service.
const ESSENTIAL_DATA: [&[u8]; 4] = [b"authentication-subscription", b"am-data", b"sm-data", b"nssai"];

/// What a 404 would mean for a request.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Absence {
    /// The request or its path was not seen.
    #[default]
    Unknown,
    /// Optional data does not exist yet, or what was to be removed has gone already.
    Harmless,
    Fault,
}

impl Absence {
    pub fn of(method: Option<&str>, target: &Target<'_>) -> Self {
        let (service, mut resource) = (target.service(), target.resource());
        let (first, last) = (resource.clone().next().unwrap_or_default(), resource.next_back().unwrap_or_default());
        let harmless = match method {
            Some("DELETE") => true,
            Some("GET") => match service {
                b"nudr-dr" if first != b"subscription-data" => true,
                b"nudr-dr" | b"nudm-sdm" => !ESSENTIAL_DATA.contains(&last),
                _ => matches!(service, b"nudm-uecm" | b"nbsf-management" | b"nudsf-dr" | b"nnrf-nfm"),
            },
            // A heartbeat to an NRF that has restarted, after which the function registers again.
            Some("PATCH") => service == b"nnrf-nfm",
            // A notification may outlive the context that asked for it.
            _ => matches!(last, b"release" | b"delete") || is_callback(target),
        };
        if harmless { Self::Harmless } else { Self::Fault }
    }
}

fn is_callback(target: &Target<'_>) -> bool {
    let path = target.path();
    // Each ends with a rare letter.
    let has = |word: &[u8], last| scan::places(path, last).any(|end| path[..=end].ends_with(word));
    target.service().is_empty() || has(b"callback", b'k') || has(b"notify", b'y')
}

pub fn is_success(status: u16) -> bool {
    (200..300).contains(&status)
}

pub fn is_failure(status: u16) -> bool {
    (400..600).contains(&status)
}

pub fn is_routine(status: u16, problem: Option<&str>, absence: Absence) -> bool {
    match problem {
        Some(cause) if ROUTINE_CAUSES.contains(&cause) => true,
        Some("USER_NOT_FOUND") => false,
        _ => status == NOT_FOUND && absence != Absence::Fault,
    }
}

/// RFC 9110 15, for the statuses of TS 29.500 5.2.7.1.
pub fn reason(status: u16) -> Option<&'static str> {
    Some(match status {
        200 => "OK",
        201 => "Created",
        202 => "Accepted",
        204 => "No Content",
        300 => "Multiple Choices",
        303 => "See Other",
        304 => "Not Modified",
        307 => "Temporary Redirect",
        308 => "Permanent Redirect",
        400 => "Bad Request",
        401 => "Unauthorized",
        403 => "Forbidden",
        404 => "Not Found",
        405 => "Method Not Allowed",
        406 => "Not Acceptable",
        408 => "Request Timeout",
        409 => "Conflict",
        410 => "Gone",
        411 => "Length Required",
        412 => "Precondition Failed",
        413 => "Content Too Large",
        414 => "URI Too Long",
        415 => "Unsupported Media Type",
        422 => "Unprocessable Content",
        429 => "Too Many Requests",
        500 => "Internal Server Error",
        501 => "Not Implemented",
        502 => "Bad Gateway",
        503 => "Service Unavailable",
        504 => "Gateway Timeout",
        _ => return None,
    })
}
