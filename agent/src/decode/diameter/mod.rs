//! diameter

use super::Malformed;
use crate::domain::*;
use crate::message::*;

pub fn decode(_origin: &Origin, _bytes: &[u8], _keys: bool, _out: &mut Vec<Message>) -> Result<(), Malformed> {
    Err(Malformed)
}

pub fn cause_name(_cause: Cause) -> Option<&'static str> {
    None
}
