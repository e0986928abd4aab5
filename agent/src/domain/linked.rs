//! A doubly linked list within one allocation.

/// Where an item is, for as long as it is in the list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place(u32);

impl Place {
    /// How many items a list can hold.
    pub const MOST: usize = u32::MAX as usize;
    pub const NOWHERE: Self = Self(u32::MAX);

    fn known(self) -> Option<Self> {
        (self != Self::NOWHERE).then_some(self)
    }
}

struct Node<T> {
    item: Option<T>,
    previous: Place,
    /// In a free node, the next free one.
    next: Place,
}

pub struct Linked<T> {
    nodes: Vec<Node<T>>,
    first: Place,
    last: Place,
    free: Place,
}

impl<T> Linked<T> {
    pub fn new() -> Self {
        Self { nodes: Vec::new(), first: Place::NOWHERE, last: Place::NOWHERE, free: Place::NOWHERE }
    }

    pub fn first(&self) -> Option<Place> {
        self.first.known()
    }

    pub fn get(&self, place: Place) -> Option<&T> {
        self.nodes.get(place.0 as usize)?.item.as_ref()
    }

    pub fn get_mut(&mut self, place: Place) -> Option<&mut T> {
        self.node(place)?.item.as_mut()
    }

    #[inline]
    pub fn push_back(&mut self, item: T) -> Place {
        if self.free == Place::NOWHERE {
            self.grow();
        }
        let place = self.free;
        let node = &mut self.nodes[place.0 as usize];
        (self.free, node.item) = (node.next, Some(item));
        self.link_last(place);
        place
    }

    #[inline(always)]
    pub fn remove(&mut self, place: Place) -> Option<T> {
        self.get(place)?;
        self.unlink(place);
        let node = &mut self.nodes[place.0 as usize];
        node.next = std::mem::replace(&mut self.free, place);
        node.item.take()
    }

    #[inline]
    pub fn move_to_back(&mut self, place: Place) {
        if place != self.last && self.get(place).is_some() {
            self.unlink(place);
            self.link_last(place);
        }
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &T> {
        Iter { nodes: &self.nodes, ends: self.first().zip(self.last.known()) }
    }

    fn node(&mut self, place: Place) -> Option<&mut Node<T>> {
        self.nodes.get_mut(place.0 as usize)
    }

    fn grow(&mut self) {
        self.free = Place(self.nodes.len() as u32);
        self.nodes.push(Node { item: None, previous: Place::NOWHERE, next: Place::NOWHERE });
    }

    #[inline]
    fn link_last(&mut self, place: Place) {
        let previous = std::mem::replace(&mut self.last, place);
        let node = &mut self.nodes[place.0 as usize];
        (node.previous, node.next) = (previous, Place::NOWHERE);
        match self.node(previous) {
            Some(previous) => previous.next = place,
            None => self.first = place,
        }
    }

    #[inline]
    fn unlink(&mut self, place: Place) {
        let Node { previous, next, .. } = self.nodes[place.0 as usize];
        match self.node(previous) {
            Some(previous) => previous.next = next,
            None => self.first = next,
        }
        match self.node(next) {
            Some(next) => next.previous = previous,
            None => self.last = previous,
        }
    }
}

struct Iter<'a, T> {
    nodes: &'a [Node<T>],
    /// The first and the last of those that remain.
    ends: Option<(Place, Place)>,
}

impl<'a, T> Iterator for Iter<'a, T> {
    type Item = &'a T;

    fn next(&mut self) -> Option<&'a T> {
        let (first, last) = self.ends?;
        let node = &self.nodes[first.0 as usize];
        self.ends = (first != last).then_some((node.next, last));
        node.item.as_ref()
    }
}

impl<T> DoubleEndedIterator for Iter<'_, T> {
    fn next_back(&mut self) -> Option<Self::Item> {
        let (first, last) = self.ends?;
        let node = &self.nodes[last.0 as usize];
        self.ends = (first != last).then_some((first, node.previous));
        node.item.as_ref()
    }
}
