//! An engine's own state for each subscriber.

use std::num::NonZeroU32;

use crate::session::SubscriberId;

/// Bounded by the table of subscribers, provided that the engine passes `merge` and `forget` on.
/// A subscriber of whom the engine keeps nothing costs at most four bytes, and state that comes and goes no allocation.
pub struct PerSubscriber<T> {
    /// By `SubscriberId::index`.
    places: Vec<Option<Place>>,
    states: Vec<Option<T>>,
    free: Vec<Place>,
}

/// In `states`, from 1.
#[derive(Clone, Copy)]
struct Place(NonZeroU32);

impl Place {
    fn index(self) -> usize {
        self.0.get() as usize - 1
    }
}

impl<T> Default for PerSubscriber<T> {
    fn default() -> Self {
        Self { places: Vec::new(), states: Vec::new(), free: Vec::new() }
    }
}

impl<T> PerSubscriber<T> {
    pub fn get(&self, id: SubscriberId) -> Option<&T> {
        self.states[self.place(id)?.index()].as_ref()
    }

    pub fn get_mut(&mut self, id: SubscriberId) -> Option<&mut T> {
        let place = self.place(id)?;
        self.states[place.index()].as_mut()
    }

    pub fn get_or_default(&mut self, id: SubscriberId) -> &mut T
    where
        T: Default,
    {
        self.slot(id).get_or_insert_default()
    }

    pub fn remove(&mut self, id: SubscriberId) -> Option<T> {
        let place = self.places.get_mut(id.index())?.take()?;
        self.free.push(place);
        self.states[place.index()].take()
    }

    /// Moves the state of `from`. If `into` has state too, `absorb` folds that of `from` into it.
    pub fn merge(&mut self, from: SubscriberId, into: SubscriberId, absorb: impl FnOnce(&mut T, T)) {
        let Some(state) = self.remove(from) else { return };
        match self.slot(into) {
            Some(known) => absorb(known, state),
            empty => *empty = Some(state),
        }
    }

    fn place(&self, id: SubscriberId) -> Option<Place> {
        *self.places.get(id.index())?
    }

    fn slot(&mut self, id: SubscriberId) -> &mut Option<T> {
        let place = self.place(id).unwrap_or_else(|| self.add(id));
        &mut self.states[place.index()]
    }

    fn add(&mut self, id: SubscriberId) -> Place {
        let place = self.free.pop().unwrap_or_else(|| {
            let place = Place(NonZeroU32::MIN.saturating_add(self.states.len() as u32));
            self.states.push(None);
            place
        });
        self.places.resize(self.places.len().max(id.index() + 1), None);
        self.places[id.index()] = Some(place);
        place
    }
}
