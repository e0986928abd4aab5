//! Keeps a flood of INITs from pushing real associations out of the table.

use std::net::SocketAddr;

use super::{Associations, Path};
use crate::domain::{BoundedMap, Table};
use crate::transport::sctp::association::{Direction, Packet, State};

/// An association that is forgotten while it opens is found again by its first message.
pub const CANDIDATES: Table = Table("sctp-candidates");
/// A handshake takes two round trips, and this many can be under way at once.
const MAX_CANDIDATES: usize = 1 << 14;

/// The associations that the latest INITs began, with each INIT's source and destination.
pub type Candidates = BoundedMap<Direction, [SocketAddr; 2]>;

pub fn candidates() -> Candidates {
    BoundedMap::new(MAX_CANDIDATES, super::LIFETIME)
}

impl Associations {
    /// Notes an INIT. True if that forgot an older association which had not got beyond its handshake.
    pub(super) fn note_candidate(&mut self, direction: Direction, init: &Packet<'_>) -> bool {
        let Some((oldest, [src, dst])) = self.candidates.insert(direction, [init.src, init.dst], self.now) else {
            return false;
        };
        let id = oldest.connection;
        if self.by_id.get(&id).is_none_or(|association| association.state != State::Opening) {
            return false;
        }
        let Some(association) = self.by_id.remove(&id) else { return false };
        let (path, _) = Path::between(src, dst);
        if self.by_path.get(&path).is_some_and(|latest| latest.connection == id) {
            self.by_path.remove(&path);
        }
        let [own, peers] = [oldest.forward, !oldest.forward].map(|forward| association.sender(forward).tag);
        for name in [(src.port(), dst.port(), own), (dst.port(), src.port(), peers), (dst.port(), src.port(), None)] {
            let Some(directions) = self.by_name.get_mut(&name) else { continue };
            directions.retain(|direction| direction.connection != id);
            if directions.is_empty() {
                self.by_name.remove(&name);
            }
        }
        true
    }
}
