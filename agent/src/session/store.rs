//! Every subscriber, and the index from keys to them.

use std::num::NonZeroU32;
use std::time::Duration;

use super::Limits;
use super::index::{Index, Spot};
use super::key::{Group, Key, Tenure};
use super::latest::Lists;
use super::pdn::Serial;
use super::subscriber::{Subscriber, SubscriberId};
use crate::domain::{BoundedMap, FrameNumber, Imsi, Table, Timestamp};
use crate::message::sip::Party;

/// An IoT device may sleep for days between periodic updates.
const NAMED_LIFETIME: Duration = Duration::from_secs(14 * 24 * 3600);
/// Twice the default periodic update timer.
const NAMELESS_LIFETIME: Duration = Duration::from_secs(2 * 3600);
/// The order of eviction needs no finer grain, and renewing it costs a lookup.
const RENEWAL: Duration = Duration::from_secs(10);
/// An attached subscriber has at least this many keys, and a stranger a few.
const USUAL_KEYS: usize = 18;

/// What happened to the set of subscribers.
#[derive(Debug)]
pub enum Change {
    /// `from`, which had no IMSI, turned out to be `into`.
    Merged { from: SubscriberId, into: SubscriberId },
    /// It expired, or was shed from the table named.
    Evicted(Box<Subscriber>, Option<Table>),
}

/// A key that a subscriber holds.
#[derive(Clone, Copy, Debug)]
pub struct Binding {
    pub key: Key,
    pub group: Group,
    pub session: Option<Serial>,
    /// When a message last showed it. Seconds modulo 2^16 suffice to tell fresh from stale, together with `Subscriber::renewed`.
    asserted: u16,
}

// A subscriber has some twenty.
const _: () = assert!(size_of::<Binding>() == 14);

/// Oldest first.
pub type Bindings = Vec<Binding>;

impl Binding {
    /// One procedure, retransmissions included, is over within this many seconds.
    const FRESH: u16 = 10;

    fn seconds(now: Timestamp) -> u16 {
        (now.0 / 1_000_000_000) as u16
    }
}

struct Slot {
    generation: NonZeroU32,
    subscriber: Option<Subscriber>,
}

/// Borrows the slots alone, so that the rest of the store stays free.
fn occupant(slots: &mut [Slot], id: SubscriberId) -> Option<&mut Subscriber> {
    slots.get_mut(id.index()).filter(|slot| slot.generation == id.generation)?.subscriber.as_mut()
}

pub struct Subscribers {
    slots: Vec<Slot>,
    free: Vec<u32>,
    /// Bounded, since each key is some subscriber's IMSI or among its bindings.
    index: Index,
    named: BoundedMap<SubscriberId, ()>,
    nameless: BoundedMap<SubscriberId, ()>,
    /// Pushed out of a table, and evicted once the current message is done.
    shed: Vec<(SubscriberId, Table)>,
    pub(super) changes: Vec<Change>,
    /// Entries of subscribers' own lists that made way for later ones.
    pub(super) superseded: u64,
}

impl Subscribers {
    pub fn new(limits: Limits) -> Self {
        Self::with_capacity(limits.subscribers, limits.nameless())
    }

    fn with_capacity(named: usize, nameless: usize) -> Self {
        Self {
            slots: Vec::new(),
            free: Vec::new(),
            index: Index::new(),
            named: BoundedMap::new(named, NAMED_LIFETIME),
            nameless: BoundedMap::new(nameless, NAMELESS_LIFETIME),
            shed: Vec::new(),
            changes: Vec::new(),
            superseded: 0,
        }
    }

    /// The subscriber with this id, or the one that it was merged into.
    pub fn get(&self, id: SubscriberId) -> Option<&Subscriber> {
        let own = self.slots.get(id.index()).filter(|slot| slot.generation == id.generation);
        own.and_then(|slot| slot.subscriber.as_ref()).or_else(|| self.holder(Key::alias(id)))
    }

    pub(super) fn get_mut(&mut self, id: SubscriberId) -> Option<&mut Subscriber> {
        occupant(&mut self.slots, id)
    }

    pub(super) fn lists(&mut self, id: SubscriberId) -> Option<Lists<'_>> {
        Some(Lists { subscriber: occupant(&mut self.slots, id)?, superseded: &mut self.superseded })
    }

    pub(super) fn first_from(&self, index: usize) -> Option<&Subscriber> {
        self.slots.get(index..)?.iter().find_map(|slot| slot.subscriber.as_ref())
    }

    fn in_slot(&self, slot: u32) -> Option<&Subscriber> {
        self.slots.get(slot as usize)?.subscriber.as_ref()
    }

    pub(super) fn with_imsi(&self, imsi: Imsi) -> Option<&Subscriber> {
        let spot = self.index.spot(Key::imsi(imsi));
        self.index.find(spot, |slot| self.in_slot(slot).filter(|holder| holder.imsi == Some(imsi)))
    }

    pub(super) fn with_party(&self, party: &Party) -> Option<&Subscriber> {
        if let Party::Imsi(imsi) = party { self.with_imsi(*imsi) } else { self.holder(Key::party(party)) }
    }

    /// Of a key other than an IMSI.
    pub(super) fn holder(&self, key: Key) -> Option<&Subscriber> {
        self.binding(key).map(|(holder, _)| holder)
    }

    /// The holder of a key other than an IMSI, and how it holds it.
    pub(super) fn binding(&self, key: Key) -> Option<(&Subscriber, Binding)> {
        self.locate(self.index.spot(key), key).map(|(holder, place)| (holder, holder.bindings[place]))
    }

    #[inline]
    fn locate(&self, spot: Spot, key: Key) -> Option<(&Subscriber, usize)> {
        self.index.find(spot, |slot| {
            let holder = self.in_slot(slot)?;
            Some((holder, holder.bindings.iter().rposition(|binding| binding.key == key)?))
        })
    }

    /// As `binding`, if the key was shown within the last few seconds.
    pub(super) fn fresh_binding(&self, key: Key, now: Timestamp) -> Option<(&Subscriber, Binding)> {
        self.binding(key).filter(|(holder, binding)| {
            Binding::seconds(now).wrapping_sub(binding.asserted) <= Binding::FRESH
                && now.since(holder.renewed) < 3 * RENEWAL
        })
    }

    pub(super) fn create(&mut self, imsi: Option<Imsi>, frame: FrameNumber, now: Timestamp) -> SubscriberId {
        let index = self.free.pop().unwrap_or_else(|| {
            self.slots.push(Slot { generation: NonZeroU32::MIN, subscriber: None });
            self.slots.len() as u32 - 1
        });
        let slot = &mut self.slots[index as usize];
        let id = SubscriberId { slot: index, generation: slot.generation };
        slot.subscriber = Some(Subscriber::new(id, frame, now));
        match imsi {
            Some(imsi) => self.name(id, imsi, now),
            None => {
                self.shed.extend(self.nameless.insert(id, (), now).map(|(id, ())| (id, Table("nameless-subscribers"))))
            }
        }
        id
    }

    /// Gives a nameless subscriber an IMSI that nobody has.
    pub(super) fn name(&mut self, id: SubscriberId, imsi: Imsi, now: Timestamp) {
        let Some(subscriber) = self.get_mut(id) else { return };
        subscriber.imsi = Some(imsi);
        self.index.insert(self.index.spot(Key::imsi(imsi)), id.slot);
        self.nameless.remove(&id);
        self.shed.extend(self.named.insert(id, (), now).map(|(id, ())| (id, Table("subscribers"))));
    }

    /// Counts messages towards a subscriber, and keeps it from expiring.
    pub(super) fn count(&mut self, id: SubscriberId, messages: u64, frame: FrameNumber, now: Timestamp) {
        let Some(subscriber) = self.get_mut(id) else { return };
        subscriber.messages += messages;
        if subscriber.first_frame == FrameNumber::EARLIER_RUN {
            subscriber.first_frame = frame;
        }
        if frame > subscriber.last_frame || frame.host() != subscriber.last_frame.host() {
            subscriber.last_frame = frame;
        }
        if now >= subscriber.renewed + RENEWAL {
            subscriber.renewed = now;
            let order = if subscriber.imsi.is_some() { &mut self.named } else { &mut self.nameless };
            order.touch(&id, now);
        }
    }

    /// Gives `key` to a subscriber, taking it from whoever had it.
    ///
    /// A key that the subscriber already holds is renewed and stays in its group, except that an address
    /// becomes `Allocated` once its allocation is seen.
    pub(super) fn bind(&mut self, id: SubscriberId, key: Key, group: Group, session: Option<Serial>, now: Timestamp) {
        self.add(id, Binding { key, group, session, asserted: Binding::seconds(now) });
    }

    fn add(&mut self, id: SubscriberId, mut binding: Binding) {
        if self.get_mut(id).is_none() {
            return;
        }
        let (spot, is_held) = (self.index.spot(binding.key), |(holder, _): &(u32, Binding)| *holder == id.slot);
        let old = self.take_binding(spot, binding.key);
        if let Some((_, old)) = old.filter(is_held) {
            binding.session = binding.session.or(old.session);
            if old.group.tenure == Tenure::Allocated
                || (old.group.tenure == Tenure::UserPlane && binding.group.tenure != Tenure::Radio)
            {
                binding.group = old.group;
            }
        } else {
            old.iter().for_each(|&(holder, _)| self.index.remove(spot, holder));
            self.index.insert(spot, id.slot);
        }
        let Some(bindings) = self.get_mut(id).map(|subscriber| &mut subscriber.bindings) else { return };
        let tenure = binding.group.tenure;
        let is_peer = |held: &Binding| held.group.tenure == tenure;
        let is_crowded = old.filter(is_held).is_none_or(|(_, old)| !is_peer(&old))
            && bindings.len() >= tenure.allowance()
            && bindings.iter().filter(|held| is_peer(held)).count() >= tenure.allowance();
        let retired = is_crowded.then(|| Some(bindings.remove(bindings.iter().position(is_peer)?))).flatten();
        if bindings.len() == bindings.capacity() {
            bindings.reserve_exact(match bindings.len() {
                0 => 6,
                held @ ..USUAL_KEYS => USUAL_KEYS - held,
                _ => 2,
            });
        }
        bindings.push(binding);
        if let Some(retired) = retired {
            self.index.remove(self.index.spot(retired.key), id.slot);
            self.superseded += 1;
        }
    }

    /// Gives the holder's slot too, whose entry in the index is the caller's to see to.
    fn take_binding(&mut self, spot: Spot, key: Key) -> Option<(u32, Binding)> {
        let (id, place) = self.locate(spot, key).map(|(holder, place)| (holder.id, place))?;
        Some((id.slot, self.get_mut(id)?.bindings.remove(place)))
    }

    pub(super) fn unbind(&mut self, key: Key) {
        let spot = self.index.spot(key);
        if let Some((holder, _)) = self.take_binding(spot, key) {
            self.index.remove(spot, holder);
        }
    }

    /// Releases those of a subscriber's keys that `is_over` picks.
    pub(super) fn release(&mut self, id: SubscriberId, is_over: impl Fn(&Binding) -> bool) {
        let Some(subscriber) = occupant(&mut self.slots, id) else { return };
        for binding in subscriber.bindings.extract_if(.., |binding| is_over(binding)) {
            self.index.remove(self.index.spot(binding.key), id.slot);
        }
    }

    /// Hands a group of keys to another subscriber.
    pub(super) fn transfer(&mut self, from: SubscriberId, to: SubscriberId, group: Group) {
        let held = self.get(from).map(|from| from.bindings.clone()).unwrap_or_default();
        for binding in held.into_iter().filter(|binding| binding.group == group) {
            self.add(to, Binding { session: None, ..binding });
        }
    }

    /// Folds a nameless subscriber into another. Its PFCP and Diameter sessions are taken to serve `session`.
    pub(super) fn merge(&mut self, from: SubscriberId, into: SubscriberId, session: Option<Serial>, now: Timestamp) {
        if from == into || self.get_mut(into).is_none() {
            return;
        }
        let Some(mut nameless) = self.remove(from) else { return };
        let bindings = std::mem::take(&mut nameless.bindings);
        let Some(mut survivor) = self.lists(into) else { return };
        let renumbered = survivor.absorb(nameless);
        for mut binding in bindings {
            let own = renumbered.iter().find(|(old, _)| Some(*old) == binding.session).map(|&(_, new)| new);
            let serves_a_session = matches!(binding.group.tenure, Tenure::Pfcp | Tenure::Diameter);
            binding.session = own.or(session.filter(|_| serves_a_session));
            self.add(into, binding);
        }
        self.bind(into, Key::alias(from), Tenure::Alias.into(), None, now);
        self.changes.push(Change::Merged { from, into });
    }

    fn remove(&mut self, id: SubscriberId) -> Option<Subscriber> {
        let slot = self.slots.get_mut(id.index()).filter(|slot| slot.generation == id.generation)?;
        let subscriber = slot.subscriber.take()?;
        slot.generation = slot.generation.checked_add(1).unwrap_or(NonZeroU32::MIN);
        self.free.push(id.slot);
        for key in subscriber.bindings.iter().map(|binding| binding.key).chain(subscriber.imsi.map(Key::imsi)) {
            self.index.remove(self.index.spot(key), id.slot);
        }
        let order = if subscriber.imsi.is_some() { &mut self.named } else { &mut self.nameless };
        order.remove(&id);
        Some(subscriber)
    }

    /// Evicts those that were shed or have expired.
    pub(super) fn handle_time(&mut self, now: Timestamp) {
        while let Some((id, table)) = self.shed.pop() {
            self.evict(id, Some(table));
        }
        while let Some((id, ())) = self.named.pop_expired(now).or_else(|| self.nameless.pop_expired(now)) {
            self.evict(id, None);
        }
    }

    pub(super) fn evict(&mut self, id: SubscriberId, table: Option<Table>) {
        let evicted = self.remove(id).map(|subscriber| Change::Evicted(Box::new(subscriber), table));
        self.changes.extend(evicted);
    }

    pub(super) fn population(&self) -> (usize, usize) {
        (self.named.len(), self.nameless.len())
    }

    /// In order of first appearance.
    pub fn all(&self) -> Vec<&Subscriber> {
        let mut all: Vec<_> = self.slots.iter().filter_map(|slot| slot.subscriber.as_ref()).collect();
        all.sort_by_cached_key(|subscriber| subscriber.first_frame);
        all
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::Digest;
    use crate::message::{AuthVector, Secret};

    const NOW: Timestamp = Timestamp(0);

    fn key(number: u64) -> Key {
        Key::diameter(Digest(number))
    }

    fn create(store: &mut Subscribers, imsi: &str) -> SubscriberId {
        store.create(Imsi::parse(imsi), FrameNumber(1), NOW)
    }

    #[test]
    fn a_reused_key_outlives_its_first_holders_release() {
        let mut store = Subscribers::new(Limits::default());
        let (first, second) = (create(&mut store, "001010000000001"), create(&mut store, "001010000000002"));
        store.bind(first, key(1), Tenure::Diameter.into(), None, NOW);
        store.bind(second, key(1), Tenure::Diameter.into(), None, NOW);
        store.release(first, |_| true);
        assert_eq!(store.holder(key(1)).map(|holder| holder.id), Some(second));
    }

    #[test]
    fn an_old_id_follows_a_merge_even_after_its_slot_is_reused() {
        let mut store = Subscribers::new(Limits::default());
        let (nameless, named) = (create(&mut store, ""), create(&mut store, "001010000000001"));
        store.merge(nameless, named, None, NOW);
        assert_eq!(create(&mut store, "001010000000002").slot, nameless.slot);
        assert_eq!(store.get(nameless).map(|subscriber| subscriber.id), Some(named));
    }

    #[test]
    fn a_flood_of_one_kind_of_key_keeps_the_index_bounded_and_spares_the_rest() {
        let mut store = Subscribers::new(Limits::default());
        let id = create(&mut store, "001010000000001");
        store.bind(id, key(0), Tenure::Identity.into(), None, NOW);
        (1..1000).for_each(|number| store.bind(id, key(number), Tenure::Diameter.into(), None, NOW));
        assert_eq!(store.index.len(), 2 + Tenure::Diameter.allowance());
        assert_eq!(store.superseded, 999 - Tenure::Diameter.allowance() as u64);
        assert!(store.holder(key(0)).is_some() && store.holder(key(999)).is_some());
    }

    #[test]
    fn vectors_that_make_way_in_a_merge_are_counted() {
        let mut store = Subscribers::new(Limits::default());
        let (nameless, named) = (create(&mut store, ""), create(&mut store, "001010000000001"));
        for (id, keys) in [(named, 0..6), (nameless, 6..11)] {
            let mut lists = store.lists(id).unwrap();
            keys.for_each(|key| lists.note_vector(&AuthVector { challenge: None, key: Some(Secret::new([key; 32])) }));
        }
        store.merge(nameless, named, None, NOW);
        assert_eq!(store.superseded, 11 - 8);
    }

    #[test]
    fn invented_ids_shed_each_other_and_no_named_subscriber() {
        let mut store = Subscribers::with_capacity(2, 2);
        let named = create(&mut store, "001010000000001");
        for _ in 0..10 {
            create(&mut store, "");
            store.handle_time(NOW);
        }
        assert!(store.get(named).is_some());
        assert_eq!(store.all().len(), 3);
        assert_eq!(store.changes.iter().filter(|change| matches!(change, Change::Evicted(_, Some(_)))).count(), 8);
    }
}
