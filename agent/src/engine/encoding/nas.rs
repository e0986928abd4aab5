//! NAS for EPS (TS 24.301) and 5GS (TS 24.501), without protection.

use crate::domain::{EbiSet, PduSessionId, Qfi};

/// TS 24.301 9.9.3.4B, as in an Attach or Tracking Area Update Accept.
pub fn sms_services_status(status: u8) -> Vec<u8> {
    const SMS_SERVICES_STATUS: u8 = 0xe0;
    vec![SMS_SERVICES_STATUS | status]
}

/// TS 24.501 9.11.3.23A, as in a Registration Accept.
pub fn eps_bearer_context_status(active: EbiSet) -> Vec<u8> {
    const EPS_BEARER_CONTEXT_STATUS: u8 = 0x60;
    let [low, high] = active.0.to_le_bytes();
    // There is no bearer 0, and its bit is spare.
    vec![EPS_BEARER_CONTEXT_STATUS, 2, low & !1, high]
}

/// The PDU Session Modification Request (TS 24.501 8.3.7) that deletes a flow's description and its rules.
pub fn flow_deletion_request(session: PduSessionId, qfi: Qfi, rules: &[u8]) -> Vec<u8> {
    const SESSION_MANAGEMENT: u8 = 0x2e;
    /// Only the sender knows which are free.
    const TRANSACTION: u8 = 1;
    const MODIFICATION_REQUEST: u8 = 0xc9;
    const CAUSE: u8 = 0x59;
    const REGULAR_DEACTIVATION: u8 = 36;
    const REQUESTED_RULES: u8 = 0x7a;
    const REQUESTED_FLOWS: u8 = 0x79;
    /// Operation code 2, in the top three bits, of both a rule and a description.
    const DELETE: u8 = 2 << 5;

    let mut message =
        vec![SESSION_MANAGEMENT, session.0, TRANSACTION, MODIFICATION_REQUEST, CAUSE, REGULAR_DEACTIVATION];
    let rules: Vec<_> = rules.iter().flat_map(|&id| [id, 0, 1, DELETE]).collect();
    for (tag, value) in [(REQUESTED_RULES, rules.as_slice()), (REQUESTED_FLOWS, &[qfi.0, DELETE, 0])] {
        if !value.is_empty() {
            message.push(tag);
            // A flow has at most 256 rules.
            message.extend((value.len() as u16).to_be_bytes());
            message.extend(value);
        }
    }
    message
}
