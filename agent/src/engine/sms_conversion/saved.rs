//! A device's SMS route, which may stand for days without a message. This is a stored format.

use serde::{Deserialize, Serialize};

use super::device::{Association, Attempt, Device, Refusal, Reported, Sighting, Vlr};
use crate::domain::{ConnectionId, FrameNumber, Lai, Tai, Timestamp};

/// At a time before any loss, so that no absence can be proved from it.
const EARLIER: Sighting =
    Sighting { frame: FrameNumber::EARLIER_RUN, time: Timestamp(0), link: ConnectionId::EARLIER_RUN };

#[derive(Serialize, Deserialize)]
pub struct Saved {
    sms_in_mme: Option<bool>,
    association: Option<SavedAssociation>,
    /// The latest, if it was not combined.
    request: Option<SavedRequest>,
    refusal: Option<SavedRefusal>,
}

#[derive(Serialize, Deserialize)]
struct SavedAssociation {
    lai: Option<Lai>,
    converted: bool,
}

#[derive(Serialize, Deserialize)]
struct SavedRequest {
    sms_only: bool,
    tai: Option<Tai>,
}

#[derive(Serialize, Deserialize)]
struct SavedRefusal {
    tai: Option<Tai>,
    fell_back: bool,
}

impl Saved {
    pub fn of(device: &Device) -> Option<Self> {
        let saved = Self {
            sms_in_mme: device.hss.map(|(_, in_mme)| in_mme),
            association: device.association.map(|it| SavedAssociation { lai: it.lai, converted: it.converted }),
            request: device.attempt.as_ref().map(|it| SavedRequest { sms_only: it.sms_only, tai: it.tai }),
            refusal: device.refusal.as_ref().map(|it| SavedRefusal { tai: it.tai, fell_back: it.fell_back }),
        };
        (!matches!(saved, Self { sms_in_mme: None, association: None, request: None, refusal: None })).then_some(saved)
    }
}

impl From<Saved> for Device {
    fn from(saved: Saved) -> Self {
        let association =
            |it: SavedAssociation| Association { accepted: EARLIER, lai: it.lai, converted: it.converted };
        let refusal = |it: SavedRefusal| Refusal { frame: EARLIER.frame, tai: it.tai, fell_back: it.fell_back };
        Self {
            hss: saved.sms_in_mme.map(|in_mme| (EARLIER, in_mme)),
            association: saved.association.map(association),
            attempt: saved.request.map(|request| Box::new(request.into())),
            refusal: saved.refusal.map(refusal).map(Box::new),
            detach: None,
        }
    }
}

/// It is over and has had its say. It stands so that a periodic update is known to renew one that was not combined.
impl From<SavedRequest> for Attempt {
    fn from(request: SavedRequest) -> Self {
        Self {
            request: EARLIER,
            name: "registration",
            ran_id: None,
            tai: request.tai,
            sms_only: request.sms_only,
            is_update: false,
            busy: false,
            past_hss: true,
            concluded: true,
            vlr: Vlr::Unknown,
            accept: None,
            reported: Reported { route: true, inform_ue: true, ..Reported::default() },
        }
    }
}
