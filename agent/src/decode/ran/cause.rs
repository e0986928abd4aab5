//! The Cause of S1AP (TS 36.413 9.2.1.3) and NGAP (TS 38.413 9.3.1.2). A code is the index within its group.

use super::per::{Per, Result};
use crate::message::Cause;
use crate::message::CauseSpace::{self, *};

/// Each group, with the number of its values before the extension marker.
type Groups = [(CauseSpace, u32); 5];

const S1AP: Groups = [(S1apRadio, 36), (S1apTransport, 2), (S1apNas, 4), (S1apProtocol, 7), (S1apMisc, 6)];
const NGAP: Groups = [(NgapRadio, 45), (NgapTransport, 2), (NgapNas, 4), (NgapProtocol, 7), (NgapMisc, 6)];

/// `None` for a group from a later release.
pub fn s1ap(per: &mut Per<'_>) -> Result<Option<Cause>> {
    match S1AP.get(per.index(5)? as usize) {
        Some(&(space, root)) => Ok(Some(Cause { space, code: per.index(root)? })),
        None => per.open().map(|_| None),
    }
}

/// `None` for a group from a later release.
pub fn ngap(per: &mut Per<'_>) -> Result<Option<Cause>> {
    match NGAP.get(per.integer(0, 5)? as usize) {
        Some(&(space, root)) => Ok(Some(Cause { space, code: per.index(root)? })),
        None => per.field().map(|_| None),
    }
}

/// The RAN refuses because the UE is moving, and the core tries again where it arrives.
pub fn is_routine(cause: Cause) -> bool {
    const S1AP_CS_FALLBACK: u32 = 23;
    const S1AP_HANDOVER_TRIGGERED: [u32; 3] = [33, 34, 35];
    const NGAP_HANDOVER_TRIGGERED: [u32; 3] = [31, 32, 33];
    const NGAP_VOICE_FALLBACK: u32 = 36;
    match cause.space {
        S1apRadio => cause.code == S1AP_CS_FALLBACK || S1AP_HANDOVER_TRIGGERED.contains(&cause.code),
        NgapRadio => cause.code == NGAP_VOICE_FALLBACK || NGAP_HANDOVER_TRIGGERED.contains(&cause.code),
        _ => false,
    }
}

pub fn cause_name(cause: Cause) -> Option<&'static str> {
    let names = match cause.space {
        S1apRadio => S1AP_RADIO,
        S1apNas => S1AP_NAS,
        S1apMisc => S1AP_MISC,
        NgapRadio => NGAP_RADIO,
        NgapNas => NGAP_NAS,
        NgapMisc => NGAP_MISC,
        S1apTransport | NgapTransport => TRANSPORT,
        S1apProtocol | NgapProtocol => PROTOCOL,
        _ => return None,
    };
    names.get(cause.code as usize).copied()
}

const TRANSPORT: &[&str] = &["Transport resource unavailable", "Unspecified transport cause"];

const PROTOCOL: &[&str] = &[
    "Transfer syntax error",
    "Abstract syntax error (reject)",
    "Abstract syntax error (ignore and notify)",
    "Message not compatible with receiver state",
    "Semantic error",
    "Abstract syntax error (falsely constructed message)",
    "Unspecified protocol cause",
];

const S1AP_NAS: &[&str] = &[
    "Normal release",
    "Authentication failure",
    "Detach",
    "Unspecified NAS cause",
    "CSG subscription expiry",
    "UE not in PLMN serving area",
    "IAB not authorized",
];

const NGAP_NAS: &[&str] = &[
    "Normal release",
    "Authentication failure",
    "Deregister",
    "Unspecified NAS cause",
    "UE not in PLMN serving area",
    "Mobile IAB not authorized",
    "IAB not authorized",
    "No A-IoT NAS response",
];

const S1AP_MISC: &[&str] = &[
    "Control processing overload",
    "Not enough user plane processing resources",
    "Hardware failure",
    "O&M intervention",
    "Unspecified",
    "Unknown PLMN",
];

const NGAP_MISC: &[&str] = &[
    "Control processing overload",
    "Not enough user plane processing resources",
    "Hardware failure",
    "O&M intervention",
    "Unknown PLMN or SNPN",
    "Unspecified",
];

const S1AP_RADIO: &[&str] = &[
    "Unspecified radio network cause",
    "TX2RELOCoverall expiry",
    "Successful handover",
    "Release due to E-UTRAN generated reason",
    "Handover cancelled",
    "Partial handover",
    "Handover failure in target EPC, eNB or target system",
    "Handover target not allowed",
    "TS1RELOCoverall expiry",
    "TS1RELOCprep expiry",
    "Cell not available",
    "Unknown target ID",
    "No radio resources available in target cell",
    "Unknown or already allocated MME UE S1AP ID",
    "Unknown or already allocated eNB UE S1AP ID",
    "Unknown or inconsistent pair of UE S1AP IDs",
    "Handover desirable for radio reasons",
    "Time critical handover",
    "Resource optimisation handover",
    "Reduce load in serving cell",
    "User inactivity",
    "Radio connection with UE lost",
    "Load balancing TAU required",
    "CS fallback triggered",
    "UE not available for PS service",
    "Radio resources not available",
    "Failure in the radio interface procedure",
    "Invalid QoS combination",
    "Inter-RAT redirection",
    "Interaction with other procedure",
    "Unknown E-RAB ID",
    "Multiple E-RAB ID instances",
    "Encryption or integrity protection algorithms not supported",
    "S1 intra-system handover triggered",
    "S1 inter-system handover triggered",
    "X2 handover triggered",
    "Redirection towards 1xRTT",
    "QCI value not supported",
    "Invalid CSG ID",
    "Release due to pre-emption",
    "N26 interface not available",
    "Insufficient UE capabilities",
    "Maximum bearer pre-emption rate exceeded",
    "User plane integrity protection not possible",
    "Release due to discontinuous coverage",
];

const NGAP_RADIO: &[&str] = &[
    "Unspecified radio network cause",
    "TXnRELOCoverall expiry",
    "Successful handover",
    "Release due to NG-RAN generated reason",
    "Release due to 5GC generated reason",
    "Handover cancelled",
    "Partial handover",
    "Handover failure in target 5GC, NG-RAN node or target system",
    "Handover target not allowed",
    "TNGRELOCoverall expiry",
    "TNGRELOCprep expiry",
    "Cell not available",
    "Unknown target ID",
    "No radio resources available in target cell",
    "Unknown local UE NGAP ID",
    "Inconsistent remote UE NGAP ID",
    "Handover desirable for radio reasons",
    "Time critical handover",
    "Resource optimisation handover",
    "Reduce load in serving cell",
    "User inactivity",
    "Radio connection with UE lost",
    "Radio resources not available",
    "Invalid QoS combination",
    "Failure in the radio interface procedure",
    "Interaction with other procedure",
    "Unknown PDU session ID",
    "Unknown QoS flow ID",
    "Multiple PDU session ID instances",
    "Multiple QoS flow ID instances",
    "Encryption or integrity protection algorithms not supported",
    "NG intra-system handover triggered",
    "NG inter-system handover triggered",
    "Xn handover triggered",
    "5QI value not supported",
    "UE context transfer",
    "IMS voice EPS fallback or RAT fallback triggered",
    "User plane integrity protection not possible",
    "User plane confidentiality protection not possible",
    "Slice not supported",
    "UE in RRC inactive state not reachable",
    "Redirection",
    "Resources not available for the slice",
    "UE maximum integrity protected data rate reason",
    "Release due to CN-detected mobility",
    "N26 interface not available",
    "Release due to pre-emption",
    "Multiple location reporting reference ID instances",
    "RSN not available for the user plane",
    "NPN access denied",
    "CAG-only access denied",
    "Insufficient UE capabilities",
    "RedCap UE not supported",
    "Unknown MBS session ID",
    "Indicated MBS session area not served by the gNB",
    "Inconsistent slice information for the session",
    "Misaligned association for multicast and unicast",
    "eRedCap UE not supported",
    "2Rx XR UE not supported",
    "Aerial UE flight information reporting failed to start",
    "Unknown RAN A-IoT device NGAP ID",
    "Requested A-IoT service area not served by the gNB",
    "Unknown A-IoT session",
    "A-IoT device not reachable",
    "Multiple A-IoT session ID instances",
];
