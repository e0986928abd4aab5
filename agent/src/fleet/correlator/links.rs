//! Gives a connection one id, however many sidecars number it in their own ways.

use std::net::SocketAddr;
use std::time::Duration;

use foldhash::HashMap;

use crate::domain::{BoundedMap, ConnectionId, Digest, List, Origin, Protocol, Timestamp};
use crate::fleet::wire::SourceId;

/// As the session stage's table of links. One that is forgotten is found again by its addresses.
const MOST_LINKS: usize = 1_000_000;
/// Both ends, a mirror port, and their restarts.
const MOST_TAPS: usize = 8;

/// A connection as one sidecar knows it.
pub type Local = (SourceId, ConnectionId);

/// A connection's common id, and whether the sidecar has its directions the other way round.
#[derive(Clone, Copy)]
struct Binding {
    link: ConnectionId,
    is_flipped: bool,
    /// The latest thing seen on it, under the common id.
    origin: Origin,
    protocol: Option<Protocol>,
    /// Another sidecar has shown the same messages.
    is_shared: bool,
}

/// The connection that last ran between two socket addresses.
struct Path {
    link: ConnectionId,
    is_forward_from_lower: bool,
    taps: List<Local, 2>,
}

pub struct Links {
    bindings: HashMap<SourceId, BoundedMap<ConnectionId, Binding>>,
    bound: usize,
    paths: BoundedMap<(SocketAddr, SocketAddr), Path>,
    made: u64,
}

impl Default for Links {
    fn default() -> Self {
        Self { bindings: HashMap::default(), bound: 0, paths: BoundedMap::new(MOST_LINKS, Duration::MAX), made: 0 }
    }
}

fn ends(origin: &Origin) -> (SocketAddr, SocketAddr) {
    (origin.src.min(origin.dst), origin.src.max(origin.dst))
}

impl Links {
    /// Puts the common id and direction in `origin`. True if another sidecar is known to see the connection too.
    pub fn unify(&mut self, source: SourceId, origin: &mut Origin, protocol: Option<Protocol>, now: Timestamp) -> bool {
        let local = (source, origin.connection);
        let known = self.bindings.get_mut(&source).and_then(|bindings| bindings.touch(&local.1, now));
        if let Some(binding) = known {
            (origin.connection, origin.forward) = (binding.link, origin.forward ^ binding.is_flipped);
            let is_new_path = ends(&binding.origin) != ends(origin);
            (binding.origin, binding.protocol) = (*origin, protocol.or(binding.protocol));
            let is_shared = binding.is_shared;
            // An association may have several paths, and the other end may first see any of them.
            if is_new_path
                && !local.1.is_by_addresses()
                && self.paths.get(&ends(origin)).is_none_or(|it| it.link != origin.connection)
            {
                self.lay_path(local, origin, now);
            }
            return is_shared;
        }
        // Loss in user traffic has no protocol, and must not fill the table.
        if protocol.is_none() && local.1.is_by_addresses() {
            return false;
        }
        let own_direction = origin.forward;
        if !local.1.is_by_addresses() {
            self.join_path(local, origin, now);
        }
        let is_flipped = origin.forward != own_direction;
        let binding = Binding { link: origin.connection, is_flipped, origin: *origin, protocol, is_shared: false };
        let bindings = self.bindings.entry(source).or_insert_with(|| BoundedMap::new(usize::MAX, Duration::MAX));
        if self.bound < MOST_LINKS || bindings.pop_oldest().is_none() {
            self.bound += 1;
        }
        let _ = bindings.insert(local.1, binding, now);
        false
    }

    /// A sidecar that gives the same addresses a second number has seen the connection restart.
    fn join_path(&mut self, local: Local, origin: &mut Origin, now: Timestamp) {
        let is_joinable = |path: &&mut Path| path.taps.iter().all(|tap| tap.0 != local.0 || *tap == local);
        // A log of bare messages has no addresses to go by.
        match self.paths.touch(&ends(origin), now).filter(is_joinable).filter(|_| origin.src != origin.dst) {
            Some(path) => {
                if path.taps.len() == MOST_TAPS {
                    path.taps.remove(0);
                }
                path.taps.push(local);
                (origin.connection, origin.forward) =
                    (path.link, path.is_forward_from_lower == (origin.src < origin.dst));
            }
            None => {
                self.made += 1;
                origin.connection = ConnectionId(Digest::default().with(self.made).0 | 1 << 63);
                self.lay_path(local, origin, now);
            }
        }
    }

    fn lay_path(&mut self, local: Local, origin: &Origin, now: Timestamp) {
        let is_forward_from_lower = origin.forward == (origin.src < origin.dst);
        let path = Path { link: origin.connection, is_forward_from_lower, taps: List::from_slice(&[local]) };
        let _ = self.paths.insert(ends(origin), path, now);
    }

    /// Two sidecars showed one message, so their connections are one, whatever paths they began on.
    pub fn pair(&mut self, first: Local, copy: Local) {
        let Some(original) = self.binding(first) else { return };
        original.is_shared = true;
        let Origin { src, connection, forward, .. } = original.origin;
        let Some(binding) = self.binding(copy) else { return };
        binding.is_shared = true;
        let is_same_way = binding.origin.src == src;
        if binding.link != connection && (is_same_way || binding.origin.dst == src) {
            binding.link = connection;
            binding.is_flipped ^= (binding.origin.forward == forward) != is_same_way;
        }
    }

    fn binding(&mut self, (source, connection): Local) -> Option<&mut Binding> {
        self.bindings.get_mut(&source)?.get_mut(&connection)
    }

    /// The links that a sidecar taps.
    pub fn of(&self, source: SourceId) -> impl Iterator<Item = (Origin, Protocol)> {
        let bindings = self.bindings.get(&source).into_iter().flat_map(BoundedMap::iter);
        bindings.filter_map(|(_, it)| Some((Origin { connection: it.link, ..it.origin }, it.protocol?)))
    }

    pub fn forget(&mut self, source: SourceId) {
        self.bound -= self.bindings.remove(&source).map_or(0, |bindings| bindings.len());
    }
}
