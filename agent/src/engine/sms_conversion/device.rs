//! What the engine remembers of one device.

use super::decide::VlrRefusal;
use crate::domain::{ConnectionId, FrameNumber, Lai, Origin, Tai, Timestamp};
use crate::message::nas::Mobility;
use crate::message::ran::RanUeId;

/// A message that counts as evidence.
#[derive(Clone, Copy, Debug)]
pub struct Sighting {
    pub frame: FrameNumber,
    pub time: Timestamp,
    pub link: ConnectionId,
}

impl Sighting {
    pub fn is_after(self, other: Self) -> bool {
        self.frame.is_after(self.time, (other.frame, other.time))
    }
}

impl From<&Origin> for Sighting {
    fn from(origin: &Origin) -> Self {
        Self { frame: origin.frame, time: origin.time, link: origin.connection }
    }
}

#[derive(Debug, Default)]
pub struct Device {
    /// The last successful Update-Location-Answer, and whether it registered the MME for SMS.
    pub hss: Option<(Sighting, bool)>,
    pub association: Option<Association>,
    /// The latest request, unless that was combined. Most phones thus have none.
    pub attempt: Option<Box<Attempt>>,
    pub refusal: Option<Box<Refusal>>,
    pub detach: Option<Box<Detach>>,
}

/// An SGs association.
#[derive(Clone, Copy, Debug)]
pub struct Association {
    pub accepted: Sighting,
    pub lai: Option<Lai>,
    /// It was made for a registration that was not combined.
    pub converted: bool,
}

/// One attach or tracking area update that is not combined.
#[derive(Debug)]
pub struct Attempt {
    pub request: Sighting,
    pub name: &'static str,
    pub ran_id: Option<RanUeId>,
    pub tai: Option<Tai>,
    /// It asks for "SMS only", and is not periodic.
    pub sms_only: bool,
    /// A tracking area update may do without the HSS.
    pub is_update: bool,
    /// The MME is waiting for the UE or the HSS, so an Update-Location-Answer may still come.
    pub busy: bool,
    /// It has gone on past the point at which the MME asks the HSS.
    pub past_hss: bool,
    pub concluded: bool,
    pub vlr: Vlr,
    /// The Accept, while it waits to be judged.
    pub accept: Option<Accept>,
    pub reported: Reported,
}

/// Where this attempt stands with the VLR.
#[derive(Clone, Copy, Debug)]
pub enum Vlr {
    NotAsked,
    Asked {
        request: Sighting,
        lai: Option<Lai>,
        due: Timestamp,
    },
    Accepted,
    /// The sighting is of the reject or, after a time-out, of the request.
    Refused(VlrRefusal, Sighting),
    /// It was asked, but the capture cannot say what it answered.
    Unknown,
}

#[derive(Clone, Copy, Debug)]
pub struct Accept {
    pub frame: FrameNumber,
    pub name: &'static str,
    pub sms_only: bool,
    pub combined: bool,
    pub lai: bool,
    pub tmsi: bool,
    pub status: Option<u8>,
}

impl Accept {
    pub fn new(mobility: &Mobility, name: &'static str, frame: FrameNumber) -> Self {
        Self {
            frame,
            name,
            sms_only: mobility.sms_only,
            combined: mobility.combined_result,
            lai: mobility.lai.is_some(),
            tmsi: mobility.ms_identity,
            status: mobility.sms_services_status,
        }
    }

    pub fn grants(&self) -> bool {
        self.sms_only || self.combined
    }
}

/// Each attempt gives each record at most once.
#[derive(Debug, Default)]
pub struct Reported {
    pub route: bool,
    pub inform_ue: bool,
    pub converted: bool,
    pub refreshed: bool,
    pub rejected: bool,
    pub timeout: bool,
}

/// The device was left without SMS. This outlasts a detach.
#[derive(Debug)]
pub struct Refusal {
    pub frame: FrameNumber,
    pub tai: Option<Tai>,
    pub fell_back: bool,
}

/// A converted device has detached, and the VLR has not been told yet.
#[derive(Debug)]
pub struct Detach {
    pub request: Sighting,
    pub association: Association,
    pub due: Timestamp,
}
