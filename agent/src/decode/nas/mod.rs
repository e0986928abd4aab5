//! nas

use super::Malformed;
use crate::domain::*;
use crate::message::*;

/// Appends a NAS message and those nested in it. Whatever its header calls ciphered becomes `Body::SealedNas`.
pub fn decode(
    _system: System,
    _origin: &Origin,
    _direction: Option<ran::Direction>,
    _bytes: &[u8],
    _out: &mut Vec<Message>,
) -> Result<(), Malformed> {
    Err(Malformed)
}

/// The QoS rules, flow descriptions and PDU session id in (extended) protocol configuration options.
pub fn options(_value: &[u8], _direction: ran::Direction, _qos: &mut nas::Qos) -> Option<PduSessionId> {
    None
}

pub fn cause_name(_cause: Cause) -> Option<&'static str> {
    None
}
