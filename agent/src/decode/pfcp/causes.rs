//! The words for causes (TS 29.244 table 8.2.1-1).

use crate::message::Cause;

pub fn cause_name(cause: Cause) -> Option<&'static str> {
    Some(match cause.code {
        1 => "Request accepted",
        2 => "More usage reports to send",
        3 => "Request partially accepted",
        64 => "Request rejected, reason not specified",
        65 => "Session context not found",
        66 => "Mandatory IE missing",
        67 => "Conditional IE missing",
        68 => "Invalid length",
        69 => "Mandatory IE incorrect",
        70 => "Invalid forwarding policy",
        71 => "Invalid F-TEID allocation option",
        72 => "No established PFCP association",
        73 => "Rule creation or modification failure",
        74 => "PFCP entity in congestion",
        75 => "No resources available",
        76 => "Service not supported",
        77 => "System failure",
        78 => "Redirection requested",
        79 => "All dynamic addresses are occupied",
        80 => "Unknown predefined rule",
        81 => "Unknown application ID",
        82 => "L2TP tunnel establishment failure",
        83 => "L2TP session establishment failure",
        84 => "L2TP tunnel release",
        85 => "L2TP session release",
        86 => "PFCP session restoration failure",
        _ => return None,
    })
}
