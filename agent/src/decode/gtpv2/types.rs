//! Message types (TS 29.274 table 6.1-1, and TS 29.280 for Sv).

use crate::message::Role;
use crate::message::gtpv2::Procedure;
use crate::message::ran::Direction;

pub const VERSION_NOT_SUPPORTED: u8 = 3;
pub const CREATE_SESSION_REQUEST: u8 = 32;
pub const CREATE_SESSION_RESPONSE: u8 = 33;
pub const MODIFY_BEARER_REQUEST: u8 = 34;
pub const MODIFY_BEARER_RESPONSE: u8 = 35;
pub const DELETE_SESSION_RESPONSE: u8 = 37;
pub const DELETE_BEARER_COMMAND: u8 = 66;
pub const DATA_NOTIFICATION_FAILURE: u8 = 70;
pub const CREATE_BEARER_REQUEST: u8 = 95;
pub const UPDATE_BEARER_REQUEST: u8 = 97;
pub const DELETE_BEARER_REQUEST: u8 = 99;
pub const DELETE_BEARER_RESPONSE: u8 = 100;
pub const CONTEXT_ACKNOWLEDGE: u8 = 132;
pub const RELEASE_ACCESS_BEARERS_REQUEST: u8 = 170;
pub const DATA_NOTIFICATION: u8 = 176;
pub const MODIFY_ACCESS_BEARERS_REQUEST: u8 = 211;
pub const MODIFY_ACCESS_BEARERS_RESPONSE: u8 = 212;

/// A message's part in its exchange.
#[derive(Clone, Copy)]
pub enum Part {
    Asks,
    /// The request of this type.
    Answers(u8),
    /// Also a Command, whose success is a request from the peer.
    Tells,
    /// The Command of this type.
    Refuses(u8),
}

impl Part {
    pub fn role(self) -> Role {
        match self {
            Self::Asks => Role::Request,
            Self::Answers(_) => Role::Answer,
            Self::Tells | Self::Refuses(_) => Role::Indication,
        }
    }
}

/// Which way the protocol configuration options in a message travel.
pub fn options_direction(code: u8) -> Direction {
    match code {
        CREATE_SESSION_RESPONSE
        | MODIFY_BEARER_RESPONSE
        | DELETE_SESSION_RESPONSE
        | CREATE_BEARER_REQUEST
        | UPDATE_BEARER_REQUEST
        | DELETE_BEARER_REQUEST => Direction::Downlink,
        _ => Direction::Uplink,
    }
}

pub fn describe(code: u8) -> (&'static str, Procedure, Part) {
    use Part::*;
    use Procedure::*;
    match code {
        1 => ("Echo Request", Echo, Asks),
        2 => ("Echo Response", Echo, Answers(1)),
        3 => ("Version Not Supported Indication", Other, Tells),
        25 => ("SRVCC PS to CS Request", Other, Asks),
        26 => ("SRVCC PS to CS Response", Other, Answers(25)),
        27 => ("SRVCC PS to CS Complete Notification", Other, Asks),
        28 => ("SRVCC PS to CS Complete Acknowledge", Other, Answers(27)),
        29 => ("SRVCC PS to CS Cancel Notification", Other, Asks),
        30 => ("SRVCC PS to CS Cancel Acknowledge", Other, Answers(29)),
        31 => ("SRVCC CS to PS Request", Other, Asks),
        32 => ("Create Session Request", CreateSession, Asks),
        33 => ("Create Session Response", CreateSession, Answers(32)),
        34 => ("Modify Bearer Request", ModifyBearer, Asks),
        35 => ("Modify Bearer Response", ModifyBearer, Answers(34)),
        36 => ("Delete Session Request", DeleteSession, Asks),
        37 => ("Delete Session Response", DeleteSession, Answers(36)),
        38 => ("Change Notification Request", Other, Asks),
        39 => ("Change Notification Response", Other, Answers(38)),
        40 => ("Remote UE Report Notification", Other, Asks),
        41 => ("Remote UE Report Acknowledge", Other, Answers(40)),
        64 => ("Modify Bearer Command", Other, Tells),
        65 => ("Modify Bearer Failure Indication", Other, Refuses(64)),
        66 => ("Delete Bearer Command", DeleteBearerCommand, Tells),
        67 => ("Delete Bearer Failure Indication", DeleteBearerCommand, Refuses(66)),
        68 => ("Bearer Resource Command", Other, Tells),
        69 => ("Bearer Resource Failure Indication", Other, Refuses(68)),
        70 => ("Downlink Data Notification Failure Indication", Other, Tells),
        71 => ("Trace Session Activation", Other, Tells),
        72 => ("Trace Session Deactivation", Other, Tells),
        73 => ("Stop Paging Indication", Other, Tells),
        95 => ("Create Bearer Request", CreateBearer, Asks),
        96 => ("Create Bearer Response", CreateBearer, Answers(95)),
        97 => ("Update Bearer Request", UpdateBearer, Asks),
        98 => ("Update Bearer Response", UpdateBearer, Answers(97)),
        99 => ("Delete Bearer Request", DeleteBearer, Asks),
        100 => ("Delete Bearer Response", DeleteBearer, Answers(99)),
        101 => ("Delete PDN Connection Set Request", Other, Asks),
        102 => ("Delete PDN Connection Set Response", Other, Answers(101)),
        103 => ("PGW Downlink Triggering Notification", Other, Asks),
        104 => ("PGW Downlink Triggering Acknowledge", Other, Answers(103)),
        128 => ("Identification Request", Identification, Asks),
        129 => ("Identification Response", Identification, Answers(128)),
        130 => ("Context Request", Context, Asks),
        131 => ("Context Response", Context, Answers(130)),
        132 => ("Context Acknowledge", ContextAcknowledge, Tells),
        133 => ("Forward Relocation Request", ForwardRelocation, Asks),
        134 => ("Forward Relocation Response", ForwardRelocation, Answers(133)),
        135 => ("Forward Relocation Complete Notification", ForwardRelocationComplete, Asks),
        136 => ("Forward Relocation Complete Acknowledge", ForwardRelocationComplete, Answers(135)),
        137 => ("Forward Access Context Notification", Other, Asks),
        138 => ("Forward Access Context Acknowledge", Other, Answers(137)),
        139 => ("Relocation Cancel Request", RelocationCancel, Asks),
        140 => ("Relocation Cancel Response", RelocationCancel, Answers(139)),
        141 => ("Configuration Transfer Tunnel", Other, Tells),
        149 => ("Detach Notification", Other, Asks),
        150 => ("Detach Acknowledge", Other, Answers(149)),
        151 => ("CS Paging Indication", Other, Tells),
        152 => ("RAN Information Relay", Other, Tells),
        153 => ("Alert MME Notification", Other, Asks),
        154 => ("Alert MME Acknowledge", Other, Answers(153)),
        155 => ("UE Activity Notification", Other, Asks),
        156 => ("UE Activity Acknowledge", Other, Answers(155)),
        157 => ("ISR Status Indication", Other, Tells),
        158 => ("UE Registration Query Request", Other, Asks),
        159 => ("UE Registration Query Response", Other, Answers(158)),
        160 => ("Create Forwarding Tunnel Request", Other, Asks),
        161 => ("Create Forwarding Tunnel Response", Other, Answers(160)),
        162 => ("Suspend Notification", Other, Asks),
        163 => ("Suspend Acknowledge", Other, Answers(162)),
        164 => ("Resume Notification", Other, Asks),
        165 => ("Resume Acknowledge", Other, Answers(164)),
        166 => ("Create Indirect Data Forwarding Tunnel Request", Other, Asks),
        167 => ("Create Indirect Data Forwarding Tunnel Response", Other, Answers(166)),
        168 => ("Delete Indirect Data Forwarding Tunnel Request", Other, Asks),
        169 => ("Delete Indirect Data Forwarding Tunnel Response", Other, Answers(168)),
        170 => ("Release Access Bearers Request", ReleaseAccessBearers, Asks),
        171 => ("Release Access Bearers Response", ReleaseAccessBearers, Answers(170)),
        176 => ("Downlink Data Notification", DownlinkDataNotification, Asks),
        177 => ("Downlink Data Notification Acknowledge", DownlinkDataNotification, Answers(176)),
        179 => ("PGW Restart Notification", Other, Asks),
        180 => ("PGW Restart Notification Acknowledge", Other, Answers(179)),
        200 => ("Update PDN Connection Set Request", Other, Asks),
        201 => ("Update PDN Connection Set Response", Other, Answers(200)),
        211 => ("Modify Access Bearers Request", Other, Asks),
        212 => ("Modify Access Bearers Response", Other, Answers(211)),
        231 => ("MBMS Session Start Request", Other, Asks),
        232 => ("MBMS Session Start Response", Other, Answers(231)),
        233 => ("MBMS Session Update Request", Other, Asks),
        234 => ("MBMS Session Update Response", Other, Answers(233)),
        235 => ("MBMS Session Stop Request", Other, Asks),
        236 => ("MBMS Session Stop Response", Other, Answers(235)),
        240 => ("SRVCC CS to PS Response", Other, Answers(31)),
        241 => ("SRVCC CS to PS Complete Notification", Other, Asks),
        242 => ("SRVCC CS to PS Complete Acknowledge", Other, Answers(241)),
        243 => ("SRVCC CS to PS Cancel Notification", Other, Asks),
        244 => ("SRVCC CS to PS Cancel Acknowledge", Other, Answers(243)),
        _ => ("Unknown", Other, Tells),
    }
}
