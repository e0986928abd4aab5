//! ran

use super::Malformed;
use crate::domain::*;
use crate::message::*;

pub fn decode(_system: System, _origin: &Origin, _bytes: &[u8], _out: &mut Vec<Message>) -> Result<(), Malformed> {
    Err(Malformed)
}

pub fn cause_name(_cause: Cause) -> Option<&'static str> {
    None
}
