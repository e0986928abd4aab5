//! Has Kamailio answer one INVITE.

use std::io::ErrorKind;
use std::time::{Duration, Instant};

use serde_json::json;

use super::act::Act;
use super::outcome::Outcome;
use super::rpc::{Fault, Socket};

/// The hash table in which `deploy/kamailio/coretap-enforce.cfg` notes each transaction.
const NOTES: &str = "coretap";
/// How `htable.get` begins to say that the table lacks a key. The code is the same as for a missing table.
const NO_NOTE: &str = "Key name doesn't exist";
/// What `tm.reply_callid` and `tm.reply` say of a transaction that they cannot find.
const NO_TRANSACTION: [i64; 2] = [404, 481];

pub struct Kamailio {
    pub socket: Socket,
    pub timeout: Duration,
}

impl Kamailio {
    /// `None` if it has no such transaction. It may have one soon, since the tap sees an INVITE first.
    ///
    /// Kamailio cancels the branches of a transaction that it has answered, so `tm.cancel` is not needed.
    pub fn answer(&self, act: &Act) -> Option<Outcome> {
        self.try_to_answer(act).unwrap_or_else(Some)
    }

    fn try_to_answer(&self, act: &Act) -> Result<Option<Outcome>, Outcome> {
        let failed = |why: String| Outcome::Failed(format!("Kamailio at {}: {why}", self.socket));
        act.check(Instant::now()).map_err(Outcome::Refused)?;
        // A request cannot be taken back from the queue of a proxy that has stalled. So the first one changes nothing,
        // and the second goes only if the decision is still fresh when the proxy has shown that it is keeping up.
        let key = format!("{} {} {}", act.side.key(), act.cseq, act.call_id);
        let note = self.socket.call("htable.get", json!([NOTES, key]), self.timeout);
        let note = match note.map_err(|error| failed(error.to_string()))? {
            Err(fault) if fault.message.starts_with(NO_NOTE) => return Ok(None),
            // Any other fault means that this Kamailio keeps no notes.
            note => note.unwrap_or_default(),
        };
        act.check(Instant::now()).map_err(Outcome::Refused)?;

        let (status, phrase, tag, headers) = (act.status, act.phrase(), act.to_tag(), act.headers());
        let (method, parameters) = match note["item"]["value"].as_str() {
            Some(transaction) => ("tm.reply", json!([status, phrase, transaction, tag, headers, ""])),
            None => ("tm.reply_callid", json!([status, phrase, act.call_id, act.cseq.to_string(), tag, headers, ""])),
        };
        match self.socket.call(method, parameters, self.timeout) {
            Ok(Ok(_)) => Ok(Some(Outcome::Answered { status, delay: act.age(Instant::now()) })),
            Ok(Err(fault)) if NO_TRANSACTION.contains(&fault.code) => Ok(None),
            Ok(Err(Fault { code, message })) => Err(failed(format!("{method} gave {code} {message}"))),
            Err(error) if error.kind() == ErrorKind::TimedOut => Err(failed(format!("{error}; it may yet act"))),
            Err(error) => Err(failed(error.to_string())),
        }
    }
}
