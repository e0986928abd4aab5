//! The causes of NAS (annexes A and B of TS 24.301 and TS 24.501).

use crate::message::{Cause, CauseSpace};

pub fn cause_name(cause: Cause) -> Option<&'static str> {
    match cause.space {
        CauseSpace::Emm => emm(cause.code),
        CauseSpace::Esm => esm(cause.code),
        CauseSpace::FiveGmm => five_gmm(cause.code),
        CauseSpace::FiveGsm => five_gsm(cause.code),
        _ => None,
    }
}

/// The network answers these by authenticating again, and the UE is none the worse.
pub fn is_routine(cause: Cause) -> bool {
    const SYNCH_FAILURE: u32 = 21;
    const NGKSI_ALREADY_IN_USE: u32 = 71;
    matches!(
        (cause.space, cause.code),
        (CauseSpace::Emm, SYNCH_FAILURE) | (CauseSpace::FiveGmm, SYNCH_FAILURE | NGKSI_ALREADY_IN_USE)
    )
}

fn emm(code: u32) -> Option<&'static str> {
    Some(match code {
        2 => "IMSI unknown in HSS",
        5 => "IMEI not accepted",
        7 => "EPS services not allowed",
        8 => "EPS services and non-EPS services not allowed",
        10 => "Implicitly detached",
        14 => "EPS services not allowed in this PLMN",
        16 => "MSC temporarily not reachable",
        17 => "Network failure",
        18 => "CS domain not available",
        19 => "ESM failure",
        25 => "Not authorized for this CSG",
        26 => "Non-EPS authentication unacceptable",
        31 => "Redirection to 5GCN required",
        35 => "Requested service option not authorized in this PLMN",
        39 => "CS service temporarily not available",
        40 => "No EPS bearer context activated",
        42 => "Severe network failure",
        83 => "Feeder link unavailable while the MME stores and forwards",
        _ => return mobility(code),
    })
}

fn five_gmm(code: u32) -> Option<&'static str> {
    Some(match code {
        5 => "PEI not accepted",
        7 => "5GS services not allowed",
        10 => "Implicitly de-registered",
        26 => "Non-5G authentication unacceptable",
        27 => "N1 mode not allowed",
        28 => "Restricted service area",
        31 => "Redirection to EPC required",
        43 => "LADN not available",
        62 => "No network slices available",
        65 => "Maximum number of PDU sessions reached",
        67 => "Insufficient resources for specific slice and DNN",
        69 => "Insufficient resources for specific slice",
        71 => "ngKSI already in use",
        72 => "Non-3GPP access to 5GCN not allowed",
        73 => "Serving network not authorized",
        74 => "Temporarily not authorized for this SNPN",
        75 => "Permanently not authorized for this SNPN",
        76 => "Not authorized for this CAG or authorized for CAG cells only",
        77 => "Wireline access area not allowed",
        79 => "UAS services not allowed",
        81 => "Selected N3IWF is not compatible with the allowed NSSAI",
        82 => "Selected TNGF is not compatible with the allowed NSSAI",
        90 => "Payload was not forwarded",
        91 => "DNN not supported or not subscribed in the slice",
        92 => "Insufficient user-plane resources for the PDU session",
        93 => "Onboarding services terminated",
        94 => "User plane positioning not authorized",
        _ => return mobility(code),
    })
}

/// Alike in both systems.
fn mobility(code: u32) -> Option<&'static str> {
    Some(match code {
        3 => "Illegal UE",
        6 => "Illegal ME",
        9 => "UE identity cannot be derived by the network",
        11 => "PLMN not allowed",
        12 => "Tracking area not allowed",
        13 => "Roaming not allowed in this tracking area",
        15 => "No suitable cells in tracking area",
        20 => "MAC failure",
        21 => "Synch failure",
        22 => "Congestion",
        23 => "UE security capabilities mismatch",
        24 => "Security mode rejected, unspecified",
        36 => "IAB-node operation not authorized",
        78 => "PLMN not allowed to operate at the present UE location",
        80 => "Disaster roaming for the determined PLMN with disaster condition not allowed",
        _ => return protocol_error(code),
    })
}

fn esm(code: u32) -> Option<&'static str> {
    Some(match code {
        27 => "Missing or unknown APN",
        28 => "Unknown PDN type",
        30 => "Request rejected by Serving GW or PDN GW",
        37 => "EPS QoS not accepted",
        43 => "Invalid EPS bearer identity",
        49 => "Last PDN disconnection not allowed",
        50 => "PDN type IPv4 only allowed",
        51 => "PDN type IPv6 only allowed",
        52 => "Single address bearers only allowed",
        53 => "ESM information not received",
        54 => "PDN connection does not exist",
        55 => "Multiple PDN connections for a given APN not allowed",
        56 => "Collision with network initiated request",
        57 => "PDN type IPv4v6 only allowed",
        58 => "PDN type non IP only allowed",
        59 => "Unsupported QCI value",
        60 => "Bearer handling not supported",
        61 => "PDN type Ethernet only allowed",
        65 => "Maximum number of EPS bearers reached",
        66 => "Requested APN not supported in current RAT and PLMN combination",
        112 => "APN restriction value incompatible with active EPS bearer context",
        113 => "Multiple accesses to a PDN connection not allowed",
        _ => return session(code),
    })
}

fn five_gsm(code: u32) -> Option<&'static str> {
    Some(match code {
        27 => "Missing or unknown DNN",
        28 => "Unknown PDU session type",
        37 => "5GS QoS not accepted",
        43 => "Invalid PDU session identity",
        46 => "Out of LADN service area",
        50 => "PDU session type IPv4 only allowed",
        51 => "PDU session type IPv6 only allowed",
        54 => "PDU session does not exist",
        57 => "PDU session type IPv4v6 only allowed",
        58 => "PDU session type Unstructured only allowed",
        59 => "Unsupported 5QI value",
        61 => "PDU session type Ethernet only allowed",
        67 => "Insufficient resources for specific slice and DNN",
        68 => "Not supported SSC mode",
        69 => "Insufficient resources for specific slice",
        70 => "Missing or unknown DNN in a slice",
        82 => "Maximum data rate per UE for user-plane integrity protection is too low",
        83 => "Semantic error in the QoS operation",
        84 => "Syntactical error in the QoS operation",
        85 => "Invalid mapped EPS bearer identity",
        86 => "UAS services not allowed",
        87 => "QoS differentiation for non-3GPP device identifiers not available",
        _ => return session(code),
    })
}

/// Alike in both systems.
fn session(code: u32) -> Option<&'static str> {
    Some(match code {
        8 => "Operator determined barring",
        26 => "Insufficient resources",
        29 => "User authentication or authorization failed",
        31 => "Request rejected, unspecified",
        32 => "Service option not supported",
        33 => "Requested service option not subscribed",
        34 => "Service option temporarily out of order",
        35 => "PTI already in use",
        36 => "Regular deactivation",
        38 => "Network failure",
        39 => "Reactivation requested",
        41 => "Semantic error in the TFT operation",
        42 => "Syntactical error in the TFT operation",
        44 => "Semantic errors in packet filters",
        45 => "Syntactical errors in packet filters",
        47 => "PTI mismatch",
        81 => "Invalid PTI value",
        _ => return protocol_error(code),
    })
}

fn protocol_error(code: u32) -> Option<&'static str> {
    Some(match code {
        95 => "Semantically incorrect message",
        96 => "Invalid mandatory information",
        97 => "Message type non-existent or not implemented",
        98 => "Message type not compatible with the protocol state",
        99 => "Information element non-existent or not implemented",
        100 => "Conditional IE error",
        101 => "Message not compatible with the protocol state",
        111 => "Protocol error, unspecified",
        _ => return None,
    })
}
