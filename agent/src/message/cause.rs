//! Why something failed, in one form for every protocol.

use serde::{Deserialize, Serialize};

use crate::domain::{Ebi, PduSessionId, Qfi};

/// The table in which a cause number has its meaning.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum CauseSpace {
    S1apRadio,
    S1apTransport,
    S1apNas,
    S1apProtocol,
    S1apMisc,
    NgapRadio,
    NgapTransport,
    NgapNas,
    NgapProtocol,
    NgapMisc,
    Emm,
    Esm,
    FiveGmm,
    FiveGsm,
    /// The SGs cause of TS 29.118 9.4.18.
    Sgs,
    /// The reject cause of TS 24.008 10.5.3.6, which a VLR gives.
    Mm,
    DiameterResult,
    /// 3GPP's Experimental-Result-Code.
    DiameterExperimental,
    /// Gx Rule-Failure-Code.
    RuleFailure,
    /// Rx Abort-Cause.
    RxAbort,
    /// Rx Specific-Action.
    RxAction,
    Gtpv2,
    Pfcp,
    Sip,
    Http,
}

/// A number on the wire. `decode::cause_name` gives its words.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Cause {
    pub space: CauseSpace,
    pub code: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Failure {
    /// `None` where the message gives none, as in an Authentication Reject.
    pub cause: Option<Cause>,
    /// `None` if the whole procedure failed.
    pub item: Option<Item>,
    /// Part of normal operation: a SIP challenge, a busy callee, a sequence-number resynchronisation.
    pub routine: bool,
}

/// One of several things that a procedure handles.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Item {
    Bearer(Ebi),
    Session(PduSessionId),
    Flow(PduSessionId, Qfi),
    /// A PCC rule, or the media flows of a call.
    Rule,
}
