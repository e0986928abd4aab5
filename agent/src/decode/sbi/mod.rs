//! sbi

use super::Malformed;
use crate::domain::*;
use crate::message::*;

pub struct Exchanges {}
impl Exchanges {
    pub fn new(_keys: bool) -> Self {
        Self {}
    }
    pub fn decode(
        &mut self,
        _origin: &Origin,
        _http: &crate::transport::Http<'_>,
        _out: &mut Vec<Message>,
    ) -> Result<(), Malformed> {
        Err(Malformed)
    }
    pub fn handle_time(&mut self, _now: Timestamp, _notice: impl FnMut(Notice)) {}
}

pub fn cause_name(_cause: Cause) -> Option<&'static str> {
    None
}
