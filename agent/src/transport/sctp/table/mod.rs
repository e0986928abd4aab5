//! Finds the association of a packet, on any of its paths and whether or not its handshake was captured.

mod half_open;

use std::time::Duration;

use super::association::{Association, Direction, Fit, Packet, State};
use super::chunk::{self, Chunk};
use super::tsn::Tsns;
use crate::domain::{BoundedMap, ConnectionId, List, Notice, Table, Timestamp};
use crate::transport::PayloadSink;
use crate::transport::copies::{self, apart};
use crate::transport::path::Path;

/// Twice the base stations of the largest MME or AMF pools.
const MAX_ASSOCIATIONS: usize = 1 << 17;
/// Heartbeats come every 30 s, but captures are often filtered down to messages, and a quiet cell may send none
/// for hours. To forget an association is to lose the contexts of its subscribers.
const LIFETIME: Duration = Duration::from_secs(24 * 3600);
/// Associations with the same ports and tag among which a new path is looked for. Random tags make it one.
const MAX_NAMESAKES: usize = 8;
/// The time in which a host forwards a packet, translating its addresses.
const FORWARDING_TIME: Duration = Duration::from_micros(500);

/// Source port, destination port and tag. A direction whose tag is yet to be seen is listed under none.
type Name = (u16, u16, Option<u32>);

pub struct Associations {
    by_id: BoundedMap<ConnectionId, Association>,
    /// The direction from the lower end to the higher, of the latest association on each path.
    by_path: BoundedMap<Path, Direction>,
    /// Oldest first.
    by_name: BoundedMap<Name, List<Direction, 1>>,
    candidates: half_open::Candidates,
    latest_id: u64,
    now: Timestamp,
    /// An entry was shed, and that is yet to be reported.
    has_shed: bool,
}

pub struct Found {
    pub direction: Direction,
    /// The association that this one takes the place of, on a restart.
    pub replaces: Option<Direction>,
}

impl From<Direction> for Found {
    fn from(direction: Direction) -> Self {
        Self { direction, replaces: None }
    }
}

impl Associations {
    pub fn new() -> Self {
        Self {
            by_id: BoundedMap::new(MAX_ASSOCIATIONS, LIFETIME),
            by_path: BoundedMap::new(2 * MAX_ASSOCIATIONS, LIFETIME),
            by_name: BoundedMap::new(4 * MAX_ASSOCIATIONS, LIFETIME),
            candidates: half_open::candidates(),
            latest_id: 0,
            now: Timestamp::default(),
            has_shed: false,
        }
    }

    pub fn get(&mut self, direction: Direction) -> Option<&mut Association> {
        self.by_id.touch_coarsely(&direction.connection, self.now)
    }

    pub fn handle_time(&mut self, now: Timestamp) {
        while self.by_id.pop_expired(now).is_some() {}
        while self.by_path.pop_expired(now).is_some() || self.candidates.pop_expired(now).is_some() {}
        // A name is not used while its paths stay the same, so it lasts as long as an association that has it.
        while let Some((name, mut directions)) = self.by_name.pop_expired(now) {
            directions.retain(|direction| self.by_id.get(&direction.connection).is_some());
            if !directions.is_empty() {
                self.has_shed |= self.by_name.insert(name, directions, now).is_some();
            }
        }
    }

    /// The association of a packet, which is added if it is new.
    pub fn find(
        &mut self,
        packet: &Packet<'_>,
        time: Timestamp,
        now: Timestamp,
        sink: &mut impl PayloadSink,
    ) -> Option<Found> {
        self.now = now;
        let on_path = self.on_path(packet);
        let found = match { packet.chunks }.next() {
            Some(first) if first.kind == chunk::INIT => self.initiate(packet, &first, on_path, time).inspect(|found| {
                if self.note_candidate(found.direction, packet) {
                    sink.handle_notice(Notice::Shed(half_open::CANDIDATES));
                }
            }),
            Some(first) if first.kind == chunk::INIT_ACK => self.accept(packet, &first, on_path, time),
            Some(first) if first.reflects_tag() => self.reflected(packet, on_path),
            Some(first) if first.is_parting() && self.is_stray(packet, on_path) => None,
            _ => Some(self.identify(packet, on_path, time)),
        };
        if std::mem::take(&mut self.has_shed) {
            sink.handle_notice(Notice::Shed(Table("sctp-associations")));
        }
        found
    }

    fn identify(&mut self, packet: &Packet<'_>, on_path: Option<Direction>, time: Timestamp) -> Found {
        let current = on_path.and_then(|direction| Some((direction, self.by_id.get(&direction.connection)?)));
        let mut on_path_fits = false;
        if let Some((direction, association)) = current {
            let tag = association.sender(direction.forward).tag;
            if tag == Some(packet.tag) && association.has_sequence() {
                return direction.into();
            }
            // Each INIT ACK to a repeated INIT offers another tag.
            let may_change = association.state == State::Opening || tag.is_none() && association.state == State::Open;
            on_path_fits = tag == Some(packet.tag) || may_change;
        }
        let has_sequence = current.is_some_and(|(_, association)| association.has_sequence());
        let on_path = current.map(|(direction, _)| direction);

        let (direction, is_certain) = match (self.best_namesake(packet, on_path), on_path) {
            (Some((Fit::Addresses, direction)), _) => (direction, true),
            (_, Some(direction)) if on_path_fits && has_sequence => (direction, true),
            (Some((Fit::Sequence, direction)), _) => (direction, true),
            (_, Some(direction)) if on_path_fits => (direction, true),
            (Some((Fit::Possible, direction)), None) => {
                (direction, { packet.chunks }.any(|chunk| chunk.data().is_some()))
            }
            _ => (self.add(packet, time), true),
        };
        // A straggler of the association before a restart does not take the path back.
        let is_straggler = has_sequence && on_path.is_some_and(|latest| latest.connection > direction.connection);
        if !is_certain || is_straggler {
            return direction.into();
        }
        self.set_tag(direction, (packet.src.port(), packet.dst.port()), packet.tag);
        self.bind(packet, direction);
        // An association without a sequence was only this one's spare path.
        let was_real = has_sequence || !on_path_fits;
        Found { direction, replaces: on_path.filter(|old| was_real && old.connection != direction.connection) }
    }

    /// Whether the receiver would discard the packet for its tag.
    fn is_stray(&self, packet: &Packet<'_>, on_path: Option<Direction>) -> bool {
        let tag = on_path.and_then(|direction| self.by_id.get(&direction.connection)?.sender(direction.forward).tag);
        tag.is_some_and(|tag| tag != packet.tag) && self.best_namesake(packet, on_path).is_none()
    }

    /// Of the other associations with the packet's ports and tag, the one that it fits best; of equals, the latest.
    fn best_namesake(&self, packet: &Packet<'_>, except: Option<Direction>) -> Option<(Fit, Direction)> {
        let fits = |tag: Option<u32>| {
            let named = self.by_name.get(&(packet.src.port(), packet.dst.port(), tag)).into_iter().flatten();
            named.filter(move |direction| Some(**direction) != except).filter_map(move |&direction| {
                let association = self.by_id.get(&direction.connection)?;
                (association.sender(direction.forward).tag == tag).then_some(())?;
                Some((association.fit(direction.forward, packet)?, direction))
            })
        };
        // The two directions of a multihomed association may each keep to a path of their own.
        let untagged = fits(None).filter(|(fit, _)| *fit > Fit::Possible && except.is_none());
        untagged.chain(fits(Some(packet.tag))).max_by_key(|(fit, _)| *fit)
    }

    /// An INIT ends nothing by itself: the association on its path is replaced when the new tags come into use.
    fn initiate(
        &mut self,
        packet: &Packet<'_>,
        chunk: &Chunk<'_>,
        on_path: Option<Direction>,
        time: Timestamp,
    ) -> Option<Found> {
        let tag = chunk.init()?.tag;
        let mut takes_path = true;
        let mut pending = self.repeated_init(packet, tag, time);
        if let Some(direction) = on_path
            && let Some(association) = self.by_id.get(&direction.connection)
        {
            let has_same_tag = association.sender(!direction.forward).tag == Some(tag);
            let is_recent = association.initiated.is_some_and(|initiated| apart(initiated, time) <= copies::WINDOW);
            match association.state {
                State::Open if has_same_tag && is_recent => return Some(direction.into()),
                // A retransmission, or both ends opening at once.
                State::Opening => pending = Some(direction),
                State::Open => takes_path = has_same_tag,
                State::Closed => {}
            }
        }
        let direction = pending.unwrap_or_else(|| self.add(packet, time));
        let association = self.get(direction)?;
        (association.state, association.initiated) = (State::Opening, Some(time));
        self.introduce(packet, chunk, direction)?;
        if takes_path {
            self.bind(packet, direction);
        }
        Some(Found { direction, replaces: on_path.filter(|old| takes_path && old.connection != direction.connection) })
    }

    /// The association that this INIT has already begun: on the same addresses, or just before they were translated.
    fn repeated_init(&self, packet: &Packet<'_>, tag: u32, time: Timestamp) -> Option<Direction> {
        let direction = self.by_name.get(&(packet.dst.port(), packet.src.port(), Some(tag)))?.last()?.reversed();
        let association = self.by_id.get(&direction.connection).filter(|known| known.state == State::Opening)?;
        let is_unanswered = association.sender(direction.forward).tag.is_none();
        let is_forwarded = is_unanswered && apart(association.initiated?, time) <= FORWARDING_TIME;
        (is_forwarded || association.fit(direction.forward, packet) == Some(Fit::Addresses)).then_some(direction)
    }

    fn accept(
        &mut self,
        packet: &Packet<'_>,
        chunk: &Chunk<'_>,
        on_path: Option<Direction>,
        time: Timestamp,
    ) -> Option<Found> {
        let is_opening = |direction: &Direction| {
            self.by_id.get(&direction.connection).is_some_and(|association| association.state == State::Opening)
        };
        // The answer may come from any of the peer's addresses.
        let named = self.by_name.get(&(packet.src.port(), packet.dst.port(), Some(packet.tag)));
        let asked = on_path.filter(is_opening).or_else(|| named?.iter().copied().rfind(is_opening));
        let found = asked.map_or_else(|| self.identify(packet, on_path, time), Found::from);
        let association = self.get(found.direction)?;
        if association.state == State::Opening || !association.has_sequence() {
            self.set_tag(found.direction, (packet.src.port(), packet.dst.port()), packet.tag);
            self.introduce(packet, chunk, found.direction)?;
        }
        Some(found)
    }

    /// Learns what an INIT or INIT ACK says of its sender.
    fn introduce(&mut self, packet: &Packet<'_>, chunk: &Chunk<'_>, direction: Direction) -> Option<()> {
        let init = chunk.init()?;
        self.set_tag(direction.reversed(), (packet.dst.port(), packet.src.port()), init.tag);
        let sender = self.get(direction)?.sender_mut(direction.forward);
        sender.tsns = Tsns::starting_at(init.first_tsn);
        sender.learn(packet.src.ip());
        chunk.addresses().for_each(|address| sender.learn(address));
        Some(())
    }

    fn reflected(&self, packet: &Packet<'_>, on_path: Option<Direction>) -> Option<Found> {
        let answered = Packet { src: packet.dst, dst: packet.src, ..*packet };
        let has_tag = |direction: &Direction| {
            let association = self.by_id.get(&direction.connection);
            association.is_some_and(|known| known.sender(!direction.forward).tag.is_none_or(|tag| tag == packet.tag))
        };
        let elsewhere = || self.best_namesake(&answered, None).map(|(_, direction)| direction.reversed());
        on_path.filter(has_tag).or_else(elsewhere).map(Found::from)
    }

    fn on_path(&mut self, packet: &Packet<'_>) -> Option<Direction> {
        let (path, is_upward) = Path::between(packet.src, packet.dst);
        let upward = *self.by_path.touch_coarsely(&path, self.now)?;
        Some(if is_upward { upward } else { upward.reversed() })
    }

    fn bind(&mut self, packet: &Packet<'_>, direction: Direction) {
        let (path, is_upward) = Path::between(packet.src, packet.dst);
        let upward = if is_upward { direction } else { direction.reversed() };
        self.has_shed |= self.by_path.insert(path, upward, self.now).is_some();
        if let Some(association) = self.get(direction) {
            association.sender_mut(direction.forward).learn(packet.src.ip());
            association.sender_mut(!direction.forward).learn(packet.dst.ip());
        }
    }

    fn add(&mut self, packet: &Packet<'_>, time: Timestamp) -> Direction {
        self.latest_id += 1;
        let direction = Direction { connection: ConnectionId(self.latest_id), forward: true };
        let shed = self.by_id.insert(direction.connection, Association::new(packet, time), self.now);
        self.has_shed |= shed.is_some_and(|(_, association)| association.state != State::Closed);
        self.list(direction.reversed(), (packet.dst.port(), packet.src.port(), None));
        direction
    }

    fn set_tag(&mut self, direction: Direction, (src_port, dst_port): (u16, u16), tag: u32) {
        let Some(association) = self.get(direction) else { return };
        match association.sender_mut(direction.forward).tag.replace(tag) {
            Some(old) if old == tag => return,
            // The first TSN came with the tag that was given up.
            Some(_) => association.sender_mut(!direction.forward).tsns = Tsns::default(),
            None => {}
        }
        self.list(direction, (src_port, dst_port, Some(tag)));
    }

    fn list(&mut self, direction: Direction, name: Name) {
        let mut directions = self.by_name.remove(&name).unwrap_or_default();
        if directions.len() == MAX_NAMESAKES {
            directions.remove(0);
        }
        directions.push(direction);
        // The oldest name is most often that of an association long gone.
        let shed = self.by_name.insert(name, directions, self.now).map(|(_, shed)| shed).unwrap_or_default();
        self.has_shed |= shed.iter().any(|direction| self.by_id.get(&direction.connection).is_some());
    }
}
