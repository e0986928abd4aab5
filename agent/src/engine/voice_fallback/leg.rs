//! One subscriber's side of one call, as far as the decision needs it.

use std::net::IpAddr;

use super::outcome::Watch;
use crate::domain::{Digest, FrameNumber, List, Origin, UeAddress};
use crate::message::diameter::Rx;
use crate::message::sip::{CallId, Method, Sip};
use crate::session::{Call, CallState, Side, Subscriber};

/// More Call-IDs, Rx sessions or audio streams than one call has.
const MOST_PARTS: usize = 8;

#[derive(Debug)]
pub struct Leg {
    pub call_id: CallId,
    pub side: Side,
    pub invite: FrameNumber,
    pub emergency: bool,
    pub state: CallState,
    /// The frame of the first 180 or 200.
    pub ringing: Option<FrameNumber>,
    pub invited: bool,
    /// The P-CSCF that the call itself showed.
    pub pcscf: Option<(IpAddr, FrameNumber)>,
    pub bearer_failed: bool,
    pub decided: bool,
    pub watch: Option<Watch>,
    pub charging_id: Option<Digest>,
    pub rx: List<RxSession, 1>,
    /// The Call-IDs under which back-to-back user agents carry the call on.
    relays: Vec<CallId>,
    caller_tag: Option<Digest>,
    cseq: u32,
}

#[derive(Clone, Debug)]
pub struct RxSession {
    pub id: Digest,
    pub frame: FrameNumber,
    /// The numbers of the audio components.
    audio: List<u32, 2>,
}

impl RxSession {
    pub fn new(id: Digest, rx: &Rx, frame: FrameNumber) -> Self {
        let mut session = Self { id, frame, audio: List::new() };
        session.update(rx);
        session
    }

    pub fn update(&mut self, rx: &Rx) {
        for component in rx.media.iter().filter(|component| component.audio.is_some()) {
            self.audio.retain(|number| *number != component.number);
            if component.audio == Some(true) && self.audio.len() < MOST_PARTS {
                self.audio.push(component.number);
            }
        }
    }

    pub fn has_audio(&self) -> bool {
        !self.audio.is_empty()
    }

    /// No Flows means all of them.
    pub fn loses_audio(&self, flows: &[u32]) -> bool {
        flows.is_empty() || flows.iter().any(|number| self.audio.contains(number))
    }
}

impl Leg {
    pub fn new(side: Side, invite: &Sip, frame: FrameNumber) -> Self {
        Self {
            call_id: invite.call_id.clone(),
            side,
            invite: frame,
            emergency: invite.emergency,
            state: CallState::Calling,
            ringing: None,
            invited: false,
            pcscf: None,
            bearer_failed: false,
            decided: false,
            watch: None,
            charging_id: None,
            rx: List::new(),
            relays: Vec::new(),
            caller_tag: invite.from_tag,
            cseq: invite.cseq,
        }
    }

    pub fn is_being_set_up(&self) -> bool {
        self.state < CallState::Answered
    }

    pub fn is_over(&self) -> bool {
        self.state > CallState::Answered
    }

    /// Whether the message belongs to this call. An application server changes the Call-ID, but not the charging id.
    pub fn takes(&mut self, side: Side, sip: &Sip) -> bool {
        if self.side != side {
            return false;
        }
        let is_own = sip.call_id == self.call_id || self.relays.contains(&sip.call_id);
        let is_relayed = !is_own && sip.charging_id.is_some() && sip.charging_id == self.charging_id && !self.is_over();
        if is_relayed && self.relays.len() < MOST_PARTS {
            self.relays.push(sip.call_id.clone());
        }
        is_own || is_relayed
    }

    pub fn goes_by(&self, call_id: &str) -> bool {
        self.relays.iter().chain([&self.call_id]).any(|own| own.0 == call_id)
    }

    pub fn adopt(&mut self, rx: RxSession) {
        if self.rx.len() == MOST_PARTS {
            self.rx.remove(0);
        }
        self.rx.push(rx);
    }

    /// Whether the subscriber sent this INVITE, under the call's own Call-ID, after the first.
    pub fn is_further_invite(&self, sip: &Sip) -> bool {
        let from_caller = sip.from_tag == self.caller_tag;
        sip.call_id == self.call_id
            && match self.side {
                Side::Mo => from_caller && sip.cseq != self.cseq,
                Side::Mt => !from_caller,
            }
    }

    pub fn follow(&mut self, sip: &Sip, origin: &Origin, call: &Call, subscriber: &Subscriber) {
        self.charging_id = self.charging_id.or(sip.charging_id);
        if matches!(call.state, CallState::Ringing | CallState::Answered) {
            self.ringing.get_or_insert(origin.frame);
        }
        if sip.call_id == self.call_id {
            // The call may start afresh after a challenge. A CANCEL from the first hop means that the caller has hung up.
            let hung_up =
                sip.method == Method::Cancel && sip.status.is_none() && sip.hops <= 1 && self.is_being_set_up();
            self.state = match (self.state, call.state) {
                _ if hung_up && (self.side == Side::Mt || is_at(subscriber, origin.src.ip())) => CallState::Ended,
                (CallState::Ended, _) => CallState::Ended,
                (_, state) => state,
            };
        }
        if sip.method != Method::Invite {
            return;
        }
        let pcscf = match (self.side, sip.status) {
            (Side::Mo, None) if sip.hops <= 1 && is_at(subscriber, origin.src.ip()) => {
                subscriber.pcscf_behind(origin.dst.ip())
            }
            (Side::Mo, None) => sip.bottom_record_route.filter(|_| sip.call_id == self.call_id),
            (Side::Mt, None) => {
                self.invited |= is_at(subscriber, origin.dst.ip()) || sip.target_address == Some(origin.dst.ip());
                None
            }
            (Side::Mt, Some(101..300)) => {
                self.invited = true;
                sip.top_record_route.filter(|_| self.pcscf.is_none())
            }
            _ => None,
        };
        if let Some(pcscf) = pcscf.filter(|&pcscf| self.pcscf.is_none_or(|known| known.0 != pcscf)) {
            self.pcscf = Some((pcscf, origin.frame));
        }
    }
}

fn is_at(subscriber: &Subscriber, address: IpAddr) -> bool {
    UeAddress::new(address).is_some_and(|address| subscriber.addresses.contains(&address))
}
