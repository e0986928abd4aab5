//! A subscriber's own lists keep their latest few entries, and count those that make way.

use super::pdn::{Serial, Session};
use super::subscriber::{CallRecord, Radio, Subscriber};
use crate::domain::{Ebi, List, PduSessionId, System, UeAddress};
use crate::message::AuthVector;
use crate::message::sip::Party;

/// How many of its latest numbers, addresses, radio connections and calls a subscriber's record keeps.
const REMEMBERED: usize = 8;

/// A subscriber, lent together with the store's count, so that nothing leaves a list uncounted.
pub(super) struct Lists<'a> {
    pub subscriber: &'a mut Subscriber,
    pub superseded: &'a mut u64,
}

impl<'a> Lists<'a> {
    pub fn note_address(&mut self, address: UeAddress) {
        if !self.subscriber.addresses.contains(&address) {
            remember(&mut self.subscriber.addresses, address, self.superseded);
        }
    }

    pub fn note_party(&mut self, party: &Party) {
        match party {
            Party::Imsi(_) => {}
            Party::Number(number) if *self.subscriber.msisdn.get_or_insert(*number) == *number => {}
            _ if self.subscriber.ims_identities().contains(party) => {}
            _ => self.note_identity(party.clone()),
        }
    }

    pub fn note_identity(&mut self, party: Party) {
        remember(&mut self.subscriber.ims_mut().identities, party, self.superseded);
    }

    pub fn note_radio(&mut self, radio: Radio) {
        remember(&mut self.subscriber.radios, radio, self.superseded);
    }

    pub fn note_call(&mut self, call: CallRecord) {
        remember(&mut self.subscriber.ims_mut().calls, call, self.superseded);
    }

    pub fn note_vector(&mut self, vector: &AuthVector) {
        *self.superseded += u64::from(self.subscriber.security.learn(vector));
    }

    /// The session with either id, which is started if there is none.
    pub fn open_session(self, system: System, ebi: Option<Ebi>, id: Option<PduSessionId>) -> Option<&'a mut Session> {
        self.subscriber.sessions.open(system, ebi, id, self.superseded)
    }

    /// Takes over what was learnt under another id, except its bindings, which are the store's to move.
    /// Returns each session's old and new serial.
    pub fn absorb(&mut self, other: Subscriber) -> List<(Serial, Serial), 4> {
        self.subscriber.absorb_facts(&other);
        self.subscriber.registration.absorb(other.registration);
        *self.superseded += self.subscriber.security.absorb(other.security);
        other.addresses.into_iter().for_each(|address| self.note_address(address));
        other.radios.into_iter().for_each(|radio| self.note_radio(radio));
        if let Some(ims) = other.ims {
            ims.identities.iter().for_each(|party| self.note_party(party));
            ims.calls.into_iter().for_each(|call| self.note_call(call));
        }
        self.subscriber.sessions.absorb(other.sessions, self.superseded)
    }
}

/// The list grows one place at a time, because most hold one item and there are millions.
fn remember<T, const N: usize>(latest: &mut List<T, N>, item: T, superseded: &mut u64) {
    if latest.len() == REMEMBERED {
        latest.remove(0);
        *superseded += 1;
    }
    latest.reserve_exact(1);
    latest.push(item);
}
