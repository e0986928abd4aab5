//! Fills in the location update that a conversion calls for, from policy and from what was seen.

use std::time::Duration;

use super::device::Attempt;
use super::policy::Policy;
use crate::domain::{BoundedMap, ConnectionId, Guti, Imsi, Lai, System, Table, Tai};
use crate::engine::Context;
use crate::engine::encoding::Encode;
use crate::engine::encoding::sgsap::{self, MmeName, UpdateType};
use crate::message::{Body, Message};
use crate::session::Subscriber;

/// More eNBs than the MMEs of one network serve.
const MOST_LINKS: usize = 100_000;
/// Even a quiet cell sees a GUTI given out within this long.
const LIFETIME: Duration = Duration::from_secs(30 * 24 * 3600);
/// Group 1 and code 1, for an MME that has shown no GUTI.
const UNKNOWN_MME: u32 = 0x0101;

/// The latest GUTI that was given out over each S1 association, which names the MME at its end.
pub struct Mmes(BoundedMap<ConnectionId, Guti>);

impl Default for Mmes {
    fn default() -> Self {
        Self(BoundedMap::new(MOST_LINKS, LIFETIME))
    }
}

impl Mmes {
    pub fn follow(&mut self, message: &Message, cx: &mut Context<'_>) {
        if let Body::Nas(nas) = &message.body
            && let Some(guti) = nas.given_guti()
            && self.0.put(message.origin.connection, guti, cx.time)
        {
            cx.shed(Table("mme-names"));
        }
    }
}

/// What is known of the registration that is to be converted.
pub struct LocationUpdate<'a> {
    pub imsi: Option<Imsi>,
    pub subscriber: Option<&'a Subscriber>,
    pub attempt: Option<&'a Attempt>,
    pub tai: Option<Tai>,
    /// From `lai_by_tai`.
    pub lai: Option<Lai>,
}

impl LocationUpdate<'_> {
    /// Adds nothing without the IMSI, or without any sign of where the device is.
    pub fn add_to<A: Encode>(&self, action: A, mmes: &Mmes, policy: &Policy) -> A {
        let tai = self.tai.or_else(|| self.subscriber?.tai);
        let like_the_tai = tai.and_then(|tai| Some(Lai { plmn: tai.plmn, lac: tai.tac.try_into().ok()? }));
        let Some((imsi, lai)) = self.imsi.zip(self.lai.or(like_the_tai)) else { return action };

        let name = |guti: &Guti| MmeName::new(guti.plmn, guti.node);
        let known = policy.mme_name.clone().or_else(|| mmes.0.get(&self.attempt?.request.link).map(name));
        let assumed = [("lai", self.lai.is_none()), ("mme_name", known.is_none())];
        // An eNB sends a UE back to the MME that gave it its GUTI, if it can.
        let mme = (known.or_else(|| self.subscriber?.gutis[System::Eps as usize].as_ref().map(name)))
            .unwrap_or_else(|| MmeName::new(tai.map_or(lai.plmn, |tai| tai.plmn), UNKNOWN_MME));

        let is_update = self.attempt.is_some_and(|attempt| attempt.is_update);
        let kind = if is_update { UpdateType::Normal } else { UpdateType::ImsiAttach };
        action
            .with("mme_name", mme.as_str().into())
            .with("assumed", assumed.into_iter().filter_map(|(part, assumed)| assumed.then_some(part)).collect())
            .encoding(sgsap::location_update_request(imsi, &mme, kind, lai))
    }
}
