//! The PCRF finds no Gx session for the address in an AA-Request (TS 29.214 4.4.1).

use std::time::Duration;

use crate::domain::{BoundedMap, UeAddress};
use crate::engine::context::Context;
use crate::engine::procedure::DETAILS;
use crate::engine::procedure::chain::Step;
use crate::message::diameter::{Application, Command, Diameter};
use crate::message::{Cause, CauseSpace};
use crate::session::{Seen, TransactionId};

const IP_CAN_SESSION_NOT_AVAILABLE: Cause = Cause { space: CauseSpace::DiameterExperimental, code: 5065 };
/// AA-Requests that wait at one time. One that is forgotten is explained without its address.
const MOST_ASKED: usize = 10_000;
/// As long as a request is remembered.
const LIFETIME: Duration = Duration::from_secs(200);

pub struct RxBinding(BoundedMap<TransactionId, UeAddress>);

impl Default for RxBinding {
    fn default() -> Self {
        Self(BoundedMap::new(MOST_ASKED, LIFETIME))
    }
}

impl RxBinding {
    pub fn handle_diameter(&mut self, seen: &Seen<'_>, diameter: &Diameter, cx: &mut Context<'_>) {
        if (diameter.application, diameter.command) != (Application::Rx, Command::Aa) {
            return;
        }
        if let Some((id, &address)) = seen.opens.zip(diameter.addresses.first()) {
            if self.0.put(id, address, seen.message.origin.time) {
                cx.shed(DETAILS);
            }
        } else if let Some(request) = seen.request {
            self.0.remove(&request.id);
        }
    }

    pub fn explain(&self, seen: &Seen<'_>, step: &mut Step) {
        if step.cause == Some(IP_CAN_SESSION_NOT_AVAILABLE) {
            step.meaning = match seen.request.and_then(|request| self.0.get(&request.id)) {
                Some(address) => format!(" No Gx session holds the UE address {address} at this PCRF."),
                None => " No Gx session holds that UE address at this PCRF.".into(),
            };
        }
    }
}
