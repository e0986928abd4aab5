//! How each redirect ended: a line in the log, and a count.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use super::trust::Doubt;
use crate::domain::Digest;

/// Why a redirect was not carried out.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    #[error("the call is an emergency call, or the subscriber has made one lately")]
    Emergency,
    #[error("{0}")]
    Untrusted(Doubt),
    #[error("the decision is older than max_age")]
    TooOld,
    #[error("the call has rung or ended since the decision")]
    Overtaken,
    #[error("rate_limit is reached")]
    RateLimited,
    #[error("the Call-ID is not printable ASCII of at most 256 characters")]
    BadCallId,
    #[error("the INVITE is no longer in the table of pending ones")]
    Forgotten,
    #[error("the INVITE is still the caller's own, and the answer is for the callee's side")]
    OtherSide,
}

#[derive(Debug)]
pub enum Outcome {
    /// The delay is from the trigger's frame to the proxy's confirmation.
    Answered {
        status: u16,
        delay: Duration,
    },
    Refused(Refusal),
    Failed(String),
}

const KEYS: [&str; 7] = ["answered", "emergency", "untrusted", "stale", "rate-limited", "unanswerable", "failed"];

impl Outcome {
    /// Its place in `KEYS`.
    fn place(&self) -> usize {
        match self {
            Self::Answered { .. } => 0,
            Self::Refused(Refusal::Emergency) => 1,
            Self::Refused(Refusal::Untrusted(_)) => 2,
            Self::Refused(Refusal::TooOld | Refusal::Overtaken) => 3,
            Self::Refused(Refusal::RateLimited) => 4,
            Self::Refused(Refusal::BadCallId | Refusal::Forgotten | Refusal::OtherSide) => 5,
            Self::Failed(_) => 6,
        }
    }
}

/// Clones share their counts.
#[derive(Clone, Debug)]
pub struct Tally(pub Arc<[(&'static str, AtomicU64)]>);

impl Default for Tally {
    fn default() -> Self {
        Self(KEYS.map(|key| (key, AtomicU64::new(0))).into())
    }
}

impl Tally {
    /// The line names the action by its id, and so holds no identity and no text from the wire.
    pub fn note(&self, action: Digest, outcome: &Outcome) {
        let (id, (key, count)) = (action.0, &self.0[outcome.place()]);
        count.fetch_add(1, Ordering::Relaxed);
        match outcome {
            Outcome::Answered { status, delay } => {
                let delay = delay.as_secs_f64() * 1000.0;
                tracing::info!("enforce {id:016x}: {key}: sent {status}, {delay:.1} ms after the trigger");
            }
            Outcome::Refused(refusal) => tracing::warn!("enforce {id:016x}: {key}: not sent, because {refusal}"),
            Outcome::Failed(why) => tracing::warn!("enforce {id:016x}: {key}: {why}"),
        }
    }
}
