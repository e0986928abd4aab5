//! An engine's own state for each subscriber.

use crate::session::SubscriberId;

/// Bounded by the table of subscribers, provided that the engine passes `merge` and `forget` on.
/// A subscriber of whom the engine keeps nothing costs at most one pointer.
pub struct PerSubscriber<T>(Vec<Option<Box<T>>>);

impl<T> Default for PerSubscriber<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> PerSubscriber<T> {
    pub fn get(&self, id: SubscriberId) -> Option<&T> {
        self.0.get(id.index)?.as_deref()
    }

    pub fn get_mut(&mut self, id: SubscriberId) -> Option<&mut T> {
        self.0.get_mut(id.index)?.as_deref_mut()
    }

    pub fn get_or_default(&mut self, id: SubscriberId) -> &mut T
    where
        T: Default,
    {
        self.slot(id).get_or_insert_default()
    }

    pub fn remove(&mut self, id: SubscriberId) -> Option<T> {
        self.0.get_mut(id.index)?.take().map(|state| *state)
    }

    /// Moves the state of `from`. If `into` has state too, `absorb` folds that of `from` into it.
    pub fn merge(&mut self, from: SubscriberId, into: SubscriberId, absorb: impl FnOnce(&mut T, T)) {
        let Some(state) = self.remove(from) else { return };
        match self.slot(into) {
            Some(known) => absorb(known, state),
            empty => *empty = Some(Box::new(state)),
        }
    }

    fn slot(&mut self, id: SubscriberId) -> &mut Option<Box<T>> {
        if self.0.len() <= id.index {
            self.0.resize_with(id.index + 1, || None);
        }
        &mut self.0[id.index]
    }
}
