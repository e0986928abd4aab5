//! What the guards need to know of the traffic, beyond what an action record says.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::policy::Policy;
use super::trust::{Doubt, Sender};
use crate::domain::{Apn, BoundedMap, Digest, FrameNumber, Origin, Timestamp};
use crate::message::diameter::{Application, Diameter};
use crate::message::sip::{Method, Party, Sip};
use crate::message::{Body, Message};
use crate::session::{Call, CallState, Change, Seen, Subscriber, SubscriberId};

/// A thousand new calls a second, each for as long as it is kept.
const MOST_INVITES: usize = 200_000;
/// A proxy gives up an INVITE after three minutes (RFC 3261 timer C).
const INVITE_LIFETIME: Duration = Duration::from_secs(200);

/// The INVITE that began a call.
pub struct Invite {
    pub cseq: u32,
    pub emergency: bool,
    /// Set once the call has rung or ended.
    pub overtaken: Arc<AtomicBool>,
    /// It has been seen only on its way from a subscriber to the first proxy.
    pub is_with_caller: bool,
}

#[derive(Default)]
struct Notes {
    last_emergency: Option<Timestamp>,
    /// The frames of its profile and of its visited network, if a stranger sent them.
    hearsay: [Option<FrameNumber>; 2],
}

pub struct Witness {
    /// By the digest of the Call-ID.
    invites: BoundedMap<Digest, Invite>,
    /// For the few subscribers who have any. Bounded by the table of subscribers.
    notes: HashMap<SubscriberId, Notes>,
    /// The latest SIP or Diameter message. An engine decides as soon as it sees the trigger, so this is it.
    latest: Option<(Origin, Result<(), Doubt>)>,
}

impl Default for Witness {
    fn default() -> Self {
        Self { invites: BoundedMap::new(MOST_INVITES, INVITE_LIFETIME), notes: HashMap::new(), latest: None }
    }
}

impl Witness {
    pub fn handle_message(&mut self, seen: &Seen<'_>, sender: Sender, policy: &Policy) {
        let Message { origin, body, .. } = seen.message;
        match body {
            Body::Sip(sip) => {
                self.latest = Some((*origin, sender.vouch(seen.message, policy)));
                seen.call.into_iter().for_each(|call| self.handle_sip(sip, call, origin.time, policy));
            }
            Body::Diameter(diameter) => {
                let trust = sender.vouch(seen.message, policy);
                self.latest = Some((*origin, trust));
                seen.subscriber
                    .into_iter()
                    .for_each(|who| self.handle_diameter(diameter, who.id, origin, trust.is_ok()));
            }
            _ => {}
        }
    }

    fn handle_sip(&mut self, sip: &Sip, call: &Call, now: Timestamp, policy: &Policy) {
        while self.invites.pop_expired(now).is_some() {}
        let id = Digest::of(sip.call_id.0.as_bytes());
        let invites = sip.method == Method::Invite && sip.status.is_none() && sip.to_tag.is_none();
        let emergency = sip.emergency || invites && dials_for_help(sip, policy);
        if emergency {
            for party in [call.caller, call.callee].into_iter().flatten() {
                self.notes.entry(party).or_default().last_emergency = Some(now);
            }
        }

        // After a challenge the caller tries again, under the same Call-ID and with a higher CSeq.
        let is_new = |known: &Invite| known.cseq != sip.cseq && known.overtaken.load(Ordering::Relaxed);
        if invites && call.state == CallState::Calling && self.invites.get(&id).is_none_or(is_new) {
            let invite = Invite { cseq: sip.cseq, emergency, overtaken: Arc::default(), is_with_caller: true };
            // A call that is shed is refused and counted if it ever comes to a redirect.
            let _ = self.invites.insert(id, invite, now);
        }
        let Some(invite) = self.invites.get_mut(&id) else { return };
        invite.emergency |= emergency;
        invite.is_with_caller &= !invites || sip.hops <= 1 && call.caller.is_some();
        let hung_up = sip.method == Method::Cancel && sip.status.is_none() && sip.hops <= 1 && sip.cseq == invite.cseq;
        if call.state != CallState::Calling || hung_up {
            invite.overtaken.store(true, Ordering::Relaxed);
        }
    }

    fn handle_diameter(&mut self, diameter: &Diameter, who: SubscriberId, origin: &Origin, is_trusted: bool) {
        if diameter.rx.emergency {
            self.notes.entry(who).or_default().last_emergency = Some(origin.time);
        }
        let tells = [
            diameter.profile.as_ref().is_some_and(|profile| profile.services.is_some()),
            diameter.application == Application::S6a && diameter.visited_plmn.is_some(),
        ];
        if tells.contains(&true) && !is_trusted {
            for (frame, tells) in self.notes.entry(who).or_default().hearsay.iter_mut().zip(tells) {
                *frame = tells.then_some(origin.frame).or(*frame);
            }
        }
    }

    pub fn handle_change(&mut self, change: &Change) {
        match change {
            Change::Evicted(subscriber, _) => drop(self.notes.remove(&subscriber.id)),
            Change::Merged { from, into } => {
                let Some(other) = self.notes.remove(from) else { return };
                let notes = self.notes.entry(*into).or_default();
                notes.last_emergency = notes.last_emergency.max(other.last_emergency);
                notes.hearsay = [0, 1].map(|kind| notes.hearsay[kind].max(other.hearsay[kind]));
            }
        }
    }

    pub fn invite(&self, call_id: &str) -> Option<&Invite> {
        self.invites.get(&Digest::of(call_id))
    }

    /// The hold after an emergency call lets the emergency service call back.
    pub fn is_in_emergency(&self, subscriber: &Subscriber, policy: &Policy) -> bool {
        let last = self.notes.get(&subscriber.id).and_then(|notes| notes.last_emergency);
        let sos = Some(Apn::new("sos"));
        last.zip(self.latest).is_some_and(|(last, (latest, _))| latest.time.since(last) < policy.emergency_hold.0)
            || subscriber.sessions.current(|session| session.apn == sos).is_some()
    }

    /// Whether the trigger, and what else the decision cites in `frames`, came from configured peers.
    pub fn vouch(&self, who: SubscriberId, frames: &[FrameNumber]) -> Result<(), Doubt> {
        let trigger = self.latest.filter(|(origin, _)| frames.contains(&origin.frame));
        trigger.map_or(Err(Doubt::HeldUp), |(_, trust)| trust)?;
        let mut hearsay = self.notes.get(&who).into_iter().flat_map(|notes| notes.hearsay).flatten();
        if hearsay.any(|frame| frames.contains(&frame)) { Err(Doubt::Grounds) } else { Ok(()) }
    }
}

/// A handset that does not know the number for an emergency one dials it like any other.
fn dials_for_help(invite: &Sip, policy: &Policy) -> bool {
    invite.target.iter().chain(&invite.to).any(|party| match party {
        Party::Number(number) => policy.emergency_numbers.iter().any(|known| known.0 == *number),
        Party::Name(name) => name.split('@').next().is_some_and(|user| user.eq_ignore_ascii_case("sos")),
        Party::Imsi(_) => false,
    })
}
