//! Fills in the location update that a conversion calls for, from policy and from what was seen.

use std::time::Duration;

use super::device::Attempt;
use super::policy::Policy;
use crate::domain::{BoundedMap, ConnectionId, Guti, Lai, System, Table};
use crate::engine::encoding::sgsap::{self, MmeName, UpdateType};
use crate::engine::{Context, Record};
use crate::message::Message;
use crate::message::nas::{Kind, Nas};
use crate::session::Subscriber;

/// More eNBs than the MMEs of one network serve.
const MOST_LINKS: usize = 100_000;
/// Group 1 and code 1, for an MME that has shown no GUTI.
const UNKNOWN_MME: u32 = 0x0101;

/// The latest GUTI that was given out over each S1 association, which names the MME at its end.
pub struct Mmes(BoundedMap<ConnectionId, Guti>);

impl Default for Mmes {
    fn default() -> Self {
        Self(BoundedMap::new(MOST_LINKS, Duration::MAX))
    }
}

impl Mmes {
    pub fn follow(&mut self, nas: &Nas, message: &Message, cx: &mut Context<'_>) {
        if let (Kind::AttachAccept | Kind::TauAccept | Kind::GutiReallocationCommand, Some(guti)) =
            (nas.kind, nas.mobility.guti)
            && self.0.insert(message.origin.connection, guti, cx.time).is_some()
        {
            cx.shed(Table("MME names"));
        }
    }
}

pub struct LocationUpdate {
    bytes: Vec<u8>,
    mme: MmeName,
    /// The parts that neither policy nor the MME itself gave.
    assumed: Vec<&'static str>,
}

impl LocationUpdate {
    /// `None` without the IMSI, or without any sign of where the device is.
    pub fn new(
        subscriber: &Subscriber,
        attempt: &Attempt,
        lai: Option<Lai>,
        mmes: &Mmes,
        policy: &Policy,
    ) -> Option<Self> {
        let mut assumed = Vec::new();
        let tai = attempt.tai.or(subscriber.tai);
        let lai = lai.or_else(|| {
            assumed.push("lai");
            tai.and_then(|tai| Some(Lai { plmn: tai.plmn, lac: tai.tac.try_into().ok()? }))
        })?;
        let name = |guti: &Guti| MmeName::new(guti.plmn, guti.node);
        let mme = policy.mme_name.clone().or_else(|| mmes.0.get(&attempt.request.link).map(name)).unwrap_or_else(|| {
            assumed.push("mme_name");
            // An eNB sends a UE back to the MME that gave it its GUTI, if it can.
            let own = subscriber.gutis[System::Eps as usize].as_ref().map(name);
            own.unwrap_or_else(|| MmeName::new(tai.map_or(lai.plmn, |tai| tai.plmn), UNKNOWN_MME))
        });
        let kind = if attempt.is_update { UpdateType::Normal } else { UpdateType::ImsiAttach };
        Some(Self { bytes: sgsap::location_update_request(subscriber.imsi?, &mme, kind, lai), mme, assumed })
    }

    pub fn add_to(self, action: Record) -> Record {
        action.field("mme_name", self.mme.as_str()).field("assumed", self.assumed).encoding(self.bytes)
    }
}
