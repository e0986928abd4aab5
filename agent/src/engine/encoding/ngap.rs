//! NGAP (TS 38.413). Each element is a whole ProtocolIE-Field, in aligned PER.

const AMF_SET_ID: u8 = 3;
const PDU_SESSION_TYPE: u8 = 134;
const CRITICALITY_REJECT: u8 = 0;

/// Values of PDU Session Type (9.3.1.52).
#[derive(Clone, Copy)]
pub enum PduSessionType {
    Ethernet = 3,
    Unstructured = 4,
}

/// A string of ten bits (9.3.3.12). `None` for a number that needs more.
pub fn amf_set_id(set: u16) -> Option<Vec<u8>> {
    let [high, low] = set.checked_mul(1 << 6)?.to_be_bytes();
    Some(vec![0, AMF_SET_ID, CRITICALITY_REJECT, 2, high, low])
}

/// The extension bit, and then the value in three.
pub fn pdu_session_type(kind: PduSessionType) -> Vec<u8> {
    vec![0, PDU_SESSION_TYPE, CRITICALITY_REJECT, 1, (kind as u8) << 4]
}
