//! A redirect that has passed the guards, and the SIP response that carries it out.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::outcome::Refusal;
use crate::domain::Digest;
use crate::session::Side;

const SERVICE_UNAVAILABLE: u16 = 503;

#[derive(Debug)]
pub struct Act {
    /// Of the action record.
    pub id: Digest,
    /// The only text from the wire. It goes to the proxy as a JSON string, and never into a header.
    pub call_id: String,
    pub cseq: u32,
    pub side: Side,
    pub status: u16,
    /// As the record names it.
    pub cause: String,
    pub retry_after: u32,
    /// When the action was emitted, and how old its trigger was by then.
    pub decided: Instant,
    pub lag: Duration,
    pub max_age: Duration,
    /// Set once the call has rung or ended.
    pub overtaken: Arc<AtomicBool>,
}

impl Act {
    pub fn age(&self, now: Instant) -> Duration {
        self.lag + now.saturating_duration_since(self.decided)
    }

    pub fn check(&self, now: Instant) -> Result<(), Refusal> {
        if self.overtaken.load(Ordering::Relaxed) {
            return Err(Refusal::Overtaken);
        }
        if self.age(now) > self.max_age { Err(Refusal::TooOld) } else { Ok(()) }
    }

    pub fn phrase(&self) -> &'static str {
        if self.status == SERVICE_UNAVAILABLE { "Service Unavailable" } else { "Alternative Service" }
    }

    /// Not the action's id, which is a hash of the IMSI and would leave the network.
    pub fn to_tag(&self) -> String {
        format!("coretap-{}", Digest::of(&self.call_id).with(self.cseq))
    }

    pub fn headers(&self) -> String {
        let mut headers = format!("Reason: SIP;cause={};text=\"{}\"\r\n", self.status, self.cause);
        if self.cause == "bearer-failure" {
            // "Media bearer or QoS lost" (TS 24.229 7.2A.18).
            headers += "Reason: FAILURE_CAUSE;cause=1\r\n";
        }
        // Some handsets need it to dial again. A proxy would instead stop sending calls this way (RFC 3261 21.5.4).
        if self.status == SERVICE_UNAVAILABLE && self.side == Side::Mo && self.retry_after > 0 {
            headers += &format!("Retry-After: {}\r\n", self.retry_after);
        }
        headers
    }
}
