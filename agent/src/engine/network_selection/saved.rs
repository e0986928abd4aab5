//! What the core holds of a subscriber, and need not fetch again at the next access. This is a stored format.

use serde::{Deserialize, Serialize};

use super::access::Subscription;
use super::policy::UsageType;
use crate::domain::{FrameNumber, Slice};

#[derive(Serialize, Deserialize)]
pub struct Saved {
    subscribed_slices: Option<Vec<Slice>>,
    usage_type: Option<u32>,
}

impl Saved {
    pub fn of(Subscription { slices, usage_type }: &Subscription) -> Option<Self> {
        (slices.is_some() || usage_type.is_some()).then(|| Self {
            subscribed_slices: slices.as_ref().map(|(slices, _)| slices.to_vec()),
            usage_type: usage_type.map(|(usage_type, _)| usage_type.0),
        })
    }
}

impl From<Saved> for Subscription {
    fn from(saved: Saved) -> Self {
        let frame = FrameNumber::EARLIER_RUN;
        Self {
            slices: saved.subscribed_slices.map(|slices| (slices.into(), frame)),
            usage_type: saved.usage_type.map(|usage_type| (UsageType(usage_type), frame)),
        }
    }
}
