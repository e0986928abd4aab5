//! The words for SGs causes and for the reject causes that a VLR gives.

use crate::message::{Cause, CauseSpace};

pub fn cause_name(cause: Cause) -> Option<&'static str> {
    match cause.space {
        CauseSpace::Sgs => sgs(cause.code),
        CauseSpace::Mm => mobility_management(cause.code),
        _ => None,
    }
}

/// TS 29.118 9.4.18.
fn sgs(code: u32) -> Option<&'static str> {
    Some(match code {
        0 => "Normal, unspecified",
        1 => "IMSI detached for EPS services",
        2 => "IMSI detached for EPS and non-EPS services",
        3 => "IMSI unknown",
        4 => "IMSI detached for non-EPS services",
        5 => "IMSI implicitly detached for non-EPS services",
        6 => "UE unreachable",
        7 => "Message not compatible with the protocol state",
        8 => "Missing mandatory information element",
        9 => "Invalid mandatory information",
        10 => "Conditional information element error",
        11 => "Semantically incorrect message",
        12 => "Message unknown",
        13 => "Mobile terminating CS fallback call rejected by the user",
        14 => "UE temporarily unreachable",
        _ => return None,
    })
}

/// TS 24.008 10.5.3.6.
fn mobility_management(code: u32) -> Option<&'static str> {
    Some(match code {
        2 => "IMSI unknown in HLR",
        3 => "Illegal MS",
        4 => "IMSI unknown in VLR",
        5 => "IMEI not accepted",
        6 => "Illegal ME",
        11 => "PLMN not allowed",
        12 => "Location area not allowed",
        13 => "Roaming not allowed in this location area",
        15 => "No suitable cells in location area",
        17 => "Network failure",
        20 => "MAC failure",
        21 => "Synch failure",
        22 => "Congestion",
        23 => "GSM authentication unacceptable",
        25 => "Not authorized for this CSG",
        32 => "Service option not supported",
        33 => "Requested service option not subscribed",
        34 => "Service option temporarily out of order",
        38 => "Call cannot be identified",
        48..=63 => "Retry upon entry into a new cell",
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
