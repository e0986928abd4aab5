//! Recognises a failure that is only being passed on: a SIP final on its next hop, or NAS on N11 and again on N2.

use std::time::Duration;

use crate::domain::{BoundedMap, Digest, List, Table};
use crate::engine::context::Context;
use crate::message::Body;
use crate::session::Seen;

/// Forgetting one early gives a second finding, and loses none.
const MOST_REMEMBERED: usize = 100_000;
/// NAS may wait for the UE to be paged.
const LIFETIME: Duration = Duration::from_secs(10);
const MOST_HOPS: usize = 16;

/// The hops on which each failure has been seen.
pub struct Copies(BoundedMap<Digest, List<Digest, 3>>);

impl Default for Copies {
    fn default() -> Self {
        Self(BoundedMap::new(MOST_REMEMBERED, LIFETIME))
    }
}

impl Copies {
    pub fn is_copy(&mut self, seen: &Seen<'_>, cx: &mut Context<'_>) -> bool {
        let (message, origin) = (seen.message, &seen.message.origin);
        let cause = message.failures.iter().find_map(|failure| failure.cause).map_or(0, |cause| cause.code);
        let key = match (&message.body, seen.subscriber) {
            (Body::Sip(sip), _) => {
                let call = Digest::of(sip.call_id.0.as_bytes()).with(sip.from_tag.unwrap_or_default().0);
                call.with(sip.cseq).with(sip.method as u8)
            }
            (Body::Nas(nas), Some(subscriber)) => {
                let session = [nas.session.pdu_session_id.map_or(0, |id| id.0), nas.session.pti.unwrap_or(0)];
                Digest::of(message.name).with(subscriber.id.index() as u64).and(session)
            }
            _ => return false,
        }
        .with(cause);

        while self.0.pop_expired(origin.time).is_some() {}
        let hop = Digest(seen.carrier().protocol as u64).address(origin.src.ip()).address(origin.dst.ip());
        match self.0.get_mut(&key) {
            Some(_) if matches!(message.body, Body::Sip(_)) => true,
            // On a hop that it has already passed, it is the answer to a new attempt.
            Some(hops) if !hops.contains(&hop) && hops.len() < MOST_HOPS && is_relayed(seen) => {
                hops.push(hop);
                true
            }
            _ => {
                if self.0.put(key, List::from_slice(&[hop]), origin.time) {
                    cx.shed(Table("failure-copies"));
                }
                false
            }
        }
    }
}

/// Only 5GSM travels beyond the AMF.
fn is_relayed(seen: &Seen<'_>) -> bool {
    matches!(&seen.message.body, Body::Nas(nas) if nas.nested || matches!(seen.carrier().body, Body::Sbi(_)))
}
