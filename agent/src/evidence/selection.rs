//! Picks, from the events of an analysis, what an excerpt of some subscribers holds.

use std::collections::{BTreeSet, HashSet, VecDeque};
use std::net::IpAddr;

use super::event::{Claim, Event, Sighting, Topic};
use super::needs::Needs;
use super::witness::Witness;
use crate::capture::Note;
use crate::domain::{ConnectionId, FrameNumber, Imsi, Timestamp};
use crate::session::SubscriberId;

/// Whose they are shows only at the end. Each RAN node sends a few in its life.
const MOST_NODE_MESSAGES: usize = 1 << 20;
/// A subscriber whose story is longer than this is no subscriber. The excerpt ends there.
const MOST_ITEMS: usize = 1 << 22;

/// Where a note stands in the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Side {
    Before,
    After,
}

#[derive(Default)]
pub struct Contents {
    pub imsis: BTreeSet<Imsi>,
    pub frames: BTreeSet<FrameNumber>,
    /// In order.
    pub notes: Vec<(FrameNumber, Side, Note)>,
    pub claims: Vec<Claim>,
    pub end: Timestamp,
}

#[derive(Default)]
pub struct Selection {
    wanted: HashSet<SubscriberId>,
    contents: Contents,
    needs: Needs,
    witness: Witness,
    connections: HashSet<ConnectionId>,
    ran_nodes: HashSet<IpAddr>,
    node_messages: VecDeque<(Sighting, Option<IpAddr>)>,
    /// The latest frame, and its time.
    frame: (FrameNumber, Timestamp),
}

impl Selection {
    /// `wanted` has every id that the subscribers go by, those from before their IMSI showed too.
    pub fn new(wanted: HashSet<SubscriberId>) -> Self {
        Self { wanted, ..Self::default() }
    }

    pub fn handle_event(&mut self, event: &Event) {
        let Contents { frames, notes, claims, .. } = &self.contents;
        if frames.len() + notes.len() + claims.len() >= MOST_ITEMS {
            return;
        }
        match *event {
            Event::Frame(number, time) => (self.frame, self.contents.end) = ((number, time), time),
            Event::Time(time) => self.contents.end = time,
            Event::Dependency(dependency) => self.needs.add(dependency),
            Event::Heard(sighting, ref topic) => self.hear(sighting, topic),
            Event::Lost(sighting) => {
                // Loss that a frame shows is known before the frame's own messages are.
                let side = if self.contents.end <= self.frame.1 { Side::Before } else { Side::After };
                let note = self.witness.lose(sighting, self.contents.end);
                self.contents.notes.extend(note.map(|note| (self.frame.0, side, note)));
            }
            Event::Record(ref claim) if claim.subscriber.is_some_and(|id| self.wanted.contains(&id)) => {
                self.cite(claim)
            }
            Event::Record(_) | Event::Merged { .. } => {}
        }
    }

    pub fn cite(&mut self, claim: &Claim) {
        claim.frames.iter().for_each(|&frame| self.needs.choose(frame, &mut self.contents.frames));
        self.contents.imsis.extend(claim.imsi);
        self.contents.claims.push(claim.clone());
    }

    pub fn finish(mut self) -> Contents {
        let at_own_node = |ran: &Option<IpAddr>| ran.is_some_and(|ran| self.ran_nodes.contains(&ran));
        let messages = self.node_messages.iter();
        self.connections.extend(messages.filter(|(_, ran)| at_own_node(ran)).map(|(sighting, _)| sighting.connection));
        for (sighting, _) in &self.node_messages {
            if self.connections.contains(&sighting.connection) {
                self.needs.choose(sighting.frame, &mut self.contents.frames);
            }
        }
        self.contents.notes.sort_by_key(|&(frame, side, _)| (frame, side));
        self.contents
    }

    fn hear(&mut self, sighting: Sighting, topic: &Topic) {
        let mut ends = None;
        match topic {
            Topic::Subscribers(parties) if parties.ids.iter().flatten().any(|id| self.wanted.contains(id)) => {
                self.needs.choose(sighting.frame, &mut self.contents.frames);
                self.connections.insert(sighting.connection);
                self.ran_nodes.extend(parties.ran);
                if parties.ids[0].is_some_and(|id| self.wanted.contains(&id)) {
                    self.contents.imsis.extend(parties.imsi);
                }
                ends = Some(parties.ends);
            }
            &Topic::Node { ran } => {
                if self.node_messages.len() == MOST_NODE_MESSAGES {
                    self.node_messages.pop_front();
                }
                self.node_messages.push_back((sighting, ran));
            }
            Topic::Subscribers(_) | Topic::Nobody => {}
        }
        let note = self.witness.hear(sighting, ends, self.contents.end);
        self.contents.notes.extend(note.map(|note| (self.frame.0, Side::After, note)));
    }
}

/// These ids, and all that were merged into them. `merges` has the latest first.
pub fn with_aliases(
    mut ids: HashSet<SubscriberId>,
    merges: impl Iterator<Item = (SubscriberId, SubscriberId)>,
) -> HashSet<SubscriberId> {
    for (from, into) in merges {
        if ids.contains(&into) {
            ids.insert(from);
        }
    }
    ids
}
