//! What a sidecar and a correlator ask of the session stage.

use super::key::{Key, Tenure};
use super::{Sessions, Subscriber, SubscriberId};
use crate::domain::{FrameNumber, Imsi, Timestamp, UeAddress};
use crate::message::Message;
use crate::message::sip::Party;

impl SubscriberId {
    /// A small number that no other subscriber of this run has had lately.
    pub fn serial(self) -> u64 {
        u64::from(self.generation.get() - 1) << 24 ^ u64::from(self.slot)
    }
}

impl Sessions {
    /// Whom the bundle that was just handled concerns.
    pub fn concerned(&self) -> Option<&Subscriber> {
        self.subscribers.get(self.who?)
    }

    /// The sealed NAS that was removed from that bundle unread.
    pub fn unopened(&self) -> &[Message] {
        &self.unopened
    }

    /// Makes known another correlator's subscriber, so that both tell the two sides of a call apart alike.
    pub fn introduce(&mut self, imsi: Imsi, addresses: &[UeAddress], names: &[Party], now: Timestamp) -> SubscriberId {
        let known = self.subscribers.with_imsi(imsi).map(|holder| holder.id);
        let id = known.unwrap_or_else(|| self.subscribers.create(Some(imsi), FrameNumber::default(), now));
        for &address in addresses {
            self.subscribers.bind(id, Key::address(address), Tenure::Allocated.into(), None, now);
            self.subscribers.lists(id).into_iter().for_each(|mut lists| lists.note_address(address));
        }
        for name in names.iter().filter(|name| !matches!(name, Party::Imsi(_))) {
            self.subscribers.bind(id, Key::party(name), Tenure::Identity.into(), None, now);
        }
        id
    }

    /// The addresses that are the subscriber's now.
    pub fn addresses_of<'a>(&'a self, subscriber: &'a Subscriber) -> impl Iterator<Item = UeAddress> + 'a {
        let is_held = |&address: &UeAddress| self.by_address(address).is_some_and(|it| it.id == subscriber.id);
        subscriber.addresses.iter().copied().filter(is_held)
    }

    /// Evicts another correlator's subscriber before its time.
    pub fn dismiss(&mut self, id: SubscriberId) {
        self.subscribers.evict(id, None);
    }
}
