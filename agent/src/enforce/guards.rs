//! Whether a redirect may be carried out.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use serde_json::Value;

use super::act::Act;
use super::outcome::Refusal;
use super::policy::Policy;
use super::witness::Witness;
use crate::engine::Record;
use crate::session::{Sessions, Side};

/// The decoder cuts a longer one, and Kamailio copies it into a buffer of fixed size.
const LONGEST_CALL_ID: usize = 256;

pub struct Guards {
    pub policy: Policy,
    pub witness: Witness,
    /// When each act within `rate_window` was let through.
    admitted: VecDeque<Instant>,
}

impl Guards {
    pub fn new(policy: Policy) -> Self {
        Self { policy, witness: Witness::default(), admitted: VecDeque::new() }
    }

    /// `lag` is how long before `now` the trigger was on the wire.
    pub fn admit(&mut self, action: &Record, sessions: &Sessions, lag: Duration, now: Instant) -> Result<Act, Refusal> {
        let (policy, witness) = (&self.policy, &self.witness);
        let field = |name| action.fields.iter().find(|(key, _)| key == name).map_or(&Value::Null, |(_, value)| value);
        let call_id = field("call_id").as_str().unwrap_or_default();
        let side = if field("side") == Side::Mt.key() { Side::Mt } else { Side::Mo };
        let subscriber = action.subscriber.and_then(|id| sessions.subscriber(id)).ok_or(Refusal::Forgotten)?;
        let invite = witness.invite(call_id).ok_or(Refusal::Forgotten)?;

        if field("emergency") == true || invite.emergency || witness.is_in_emergency(subscriber, policy) {
            return Err(Refusal::Emergency);
        }
        witness.vouch(subscriber.id, &action.frames).map_err(Refusal::Untrusted)?;
        // To the proxy a NUL would end it early, and so name another call.
        if !(1..=LONGEST_CALL_ID).contains(&call_id.len()) || !call_id.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(Refusal::BadCallId);
        }
        if side == Side::Mt && invite.is_with_caller {
            return Err(Refusal::OtherSide);
        }
        let act = Act {
            id: action.id,
            call_id: call_id.into(),
            cseq: invite.cseq,
            side,
            status: if field("sip_status") == 380 { 380 } else { 503 },
            cause: field("cause").as_str().unwrap_or_default().into(),
            retry_after: policy.retry_after,
            decided: now,
            lag,
            max_age: policy.max_age.0,
            overtaken: invite.overtaken.clone(),
        };
        act.check(now)?;
        // Last, so that what the others refuse cannot use up the limit.
        self.take_turn(now).map(|()| act)
    }

    fn take_turn(&mut self, now: Instant) -> Result<(), Refusal> {
        while self.admitted.pop_front_if(|time| now.duration_since(*time) >= self.policy.rate_window.0).is_some() {}
        if self.admitted.len() >= self.policy.rate_limit.get() as usize {
            return Err(Refusal::RateLimited);
        }
        self.admitted.push_back(now);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::{Settings, Source};

    #[test]
    fn the_rate_limit_holds_over_any_window_and_refusals_do_not_prolong_it() {
        let source = Source::new("test".into(), b"[enforce]\nrate_limit = 2\nrate_window = \"10s\"").unwrap();
        let mut guards = Guards::new(Policy::load(&mut Settings::new(&source).unwrap()).unwrap());
        let start = Instant::now();
        let turns = [0, 8, 9, 10, 11, 18].map(|second| guards.take_turn(start + Duration::from_secs(second)).is_ok());
        assert_eq!(turns, [true, true, false, true, false, true]);
    }
}
