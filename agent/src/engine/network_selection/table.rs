//! The capability table of each RAN node, learnt from what its core nodes advertise.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::rc::Rc;
use std::time::Duration;

use super::network::{Network, Offers, Service, Services};
use super::room::{Room, Share};
use crate::domain::{BoundedMap, ConnectionId, Digest, FrameNumber, List, Origin, Table, Timestamp};
use crate::message::ran::{self, Guami, Procedure, Ran};
use crate::message::{Message, Role};

/// More RAN nodes than one pool serves, times the core nodes that one host runs.
const MOST_LINKS: usize = 500_000;
/// An association may last for months, with no setup message to learn it from again.
const LIFETIME: Duration = Duration::from_secs(30 * 24 * 3600);
/// The core nodes of one RAN node.
const MOST_PEERS: usize = 64;
/// An AMF advertises at most 1024 slices for a PLMN (TS 38.413 maxnoofSliceItems).
const MOST_WITHDRAWN: usize = 1024;

/// One RAN node's table at one moment. An access is judged by the one that stood when it began.
#[derive(Debug, Default)]
pub struct Snapshot {
    pub offers: Offers,
    /// The networks that each of the node's associations reaches.
    pub reach: Vec<Reach>,
    /// What an update dropped and nothing has advertised since, with the frame of that update.
    pub withdrawn: BTreeMap<(Network, Service), FrameNumber>,
    /// The node has an association whose setup was not captured, so there may be networks beyond these.
    pub partial: bool,
    _share: Option<Share>,
}

#[derive(Debug)]
pub struct Reach {
    pub link: ConnectionId,
    pub networks: List<Network, 1>,
    /// The message that last said what it offers.
    pub frame: FrameNumber,
    pub time: Timestamp,
}

/// What a message did to a network that was already known.
#[derive(Debug)]
pub enum Changed {
    Offer { added: Services, dropped: Services },
    Gone,
    Throttled,
}

/// A core node, as one association shows it.
#[derive(Debug)]
struct Peer {
    link: ConnectionId,
    address: IpAddr,
    /// `None` until its setup is answered.
    advertised: Option<(FrameNumber, Timestamp)>,
    guamis: Vec<Guami>,
    slices: Services,
    dcns: Vec<u16>,
    throttled: bool,
    /// An update that waits for its acknowledgement.
    proposed: Option<(Box<ran::Node>, FrameNumber)>,
}

impl Peer {
    fn networks(&self) -> List<Network, 1> {
        let mut networks: List<_, 1> =
            self.guamis.iter().map(Network::from).chain(self.dcns.iter().map(|&id| Network::dcn(id))).collect();
        networks.sort();
        networks.dedup();
        networks
    }

    /// The most entries that it can add to a table.
    fn weight(&self) -> usize {
        let sets = self.guamis.chunk_by(|one, other| (one.region, one.set) == (other.region, other.set)).count();
        (sets + self.dcns.len()).max(1) * (self.slices.len() + 1)
    }

    fn forget(&mut self) {
        (self.guamis, self.slices, self.dcns, self.advertised, self.throttled) = Default::default();
    }

    /// A list that is included replaces the earlier one.
    fn learn(&mut self, node: &ran::Node, frame: FrameNumber, time: Timestamp) {
        if let Some(guamis) = &node.served_guamis {
            self.guamis.clone_from(guamis);
        }
        if let Some(slices) = &node.slices {
            self.slices = slices.iter().map(|&slice| slice.into()).collect();
        }
        if let Some(dcns) = &node.served_dcns {
            self.dcns.clone_from(dcns);
        }
        if node.slices.is_some() || node.served_dcns.is_some() || self.advertised.is_none() {
            self.advertised = Some((frame, time));
        }
    }
}

#[derive(Debug, Default)]
struct RanNode {
    peers: Vec<Peer>,
    snapshot: Rc<Snapshot>,
}

impl RanNode {
    fn peer(&mut self, link: ConnectionId) -> Option<&mut Peer> {
        self.peers.iter_mut().find(|peer| peer.link == link)
    }

    /// Makes a new snapshot, and says how known networks differ from the last. `update` is the frame of the update just applied.
    fn rebuild(
        &mut self,
        configured: &Offers,
        update: Option<FrameNumber>,
        room: &mut Room,
    ) -> Vec<(Network, Changed)> {
        let withdrawn = &self.snapshot.withdrawn;
        let Some(share) = room.take(withdrawn.len() + self.peers.iter().map(Peer::weight).sum::<usize>()) else {
            self.peers.iter_mut().for_each(Peer::forget);
            self.snapshot = Rc::new(Snapshot { partial: true, ..Snapshot::default() });
            return Vec::new();
        };
        let mut new = Snapshot { withdrawn: withdrawn.clone(), _share: Some(share), ..Snapshot::default() };
        for peer in &self.peers {
            let Some((frame, time)) = peer.advertised else {
                new.partial = true;
                continue;
            };
            let networks = peer.networks();
            for network in &networks {
                let offer = peer.slices.iter().chain(configured.get(network).into_iter().flatten());
                new.offers.entry(network.clone()).or_default().extend(offer.cloned());
            }
            new.reach.push(Reach { link: peer.link, networks, frame, time });
        }

        let mut changes = Vec::new();
        for (network, before) in &self.snapshot.offers {
            match new.offers.get(network) {
                None => changes.push((network.clone(), Changed::Gone)),
                Some(after) if after != before => {
                    let dropped = before - after;
                    let places = MOST_WITHDRAWN.saturating_sub(new.withdrawn.len());
                    room.refused |= update.is_some() && dropped.len() > places;
                    let withdrawn = dropped
                        .iter()
                        .take(places)
                        .filter_map(|service| Some(((network.clone(), service.clone()), update?)));
                    new.withdrawn.extend(withdrawn);
                    changes.push((network.clone(), Changed::Offer { added: after - before, dropped }));
                }
                Some(_) => {}
            }
        }
        new.withdrawn
            .retain(|(network, service), _| new.offers.get(network).is_none_or(|offer| !offer.contains(service)));
        self.snapshot = Rc::new(new);
        changes
    }
}

pub struct Tables {
    nodes: BoundedMap<Digest, RanNode>,
    links: BoundedMap<ConnectionId, Digest>,
    /// The node that last set up from each address, to place an association whose own setup was missed.
    hosts: BoundedMap<IpAddr, Digest>,
    room: Room,
}

impl Default for Tables {
    fn default() -> Self {
        Self {
            nodes: BoundedMap::new(MOST_LINKS, LIFETIME),
            links: BoundedMap::new(MOST_LINKS, LIFETIME),
            hosts: BoundedMap::new(MOST_LINKS, LIFETIME),
            room: Room::default(),
        }
    }
}

impl Tables {
    pub fn snapshot(&self, link: ConnectionId) -> Option<&Rc<Snapshot>> {
        self.nodes.get(self.links.get(&link)?).map(|node| &node.snapshot)
    }

    /// The table of the RAN node that last set up from this address.
    pub fn of_host(&self, address: IpAddr) -> Option<&Rc<Snapshot>> {
        self.nodes.get(self.hosts.get(&address)?).map(|node| &node.snapshot)
    }

    /// The operator has changed what networks offer. No network has said anything, so nothing is reported or withdrawn.
    pub fn reconfigure(&mut self, configured: &Offers) {
        for id in self.nodes.iter().map(|(&id, _)| id).collect::<Vec<_>>() {
            if let Some(node) = self.nodes.get_mut(&id) {
                node.rebuild(configured, None, &mut self.room);
            }
        }
    }

    /// The table for a UE's first message, which goes from the RAN node to the core.
    pub fn for_access(&mut self, origin: &Origin, configured: &Offers) -> Option<Rc<Snapshot>> {
        let id = match self.links.touch(&origin.connection, origin.time) {
            Some(id) => *id,
            None => {
                let id = *self.hosts.get(&origin.src.ip())?;
                self.join(id, origin.connection, origin.dst.ip(), origin.time)?;
                self.nodes.get_mut(&id)?.rebuild(configured, None, &mut self.room);
                id
            }
        };
        self.nodes.touch(&id, origin.time).map(|node| Rc::clone(&node.snapshot))
    }

    /// Adds an association to a node.
    fn join(&mut self, id: Digest, link: ConnectionId, address: IpAddr, now: Timestamp) -> Option<()> {
        while self.links.pop_expired(now).is_some()
            || self.nodes.pop_expired(now).is_some()
            || self.hosts.pop_expired(now).is_some()
        {}
        let shed = self.links.insert(link, id, now);
        let mut full = shed.is_some();
        if let Some((link, id)) = shed
            && let Some(node) = self.nodes.get_mut(&id)
        {
            node.peers.retain(|peer| peer.link != link);
        }
        if self.nodes.touch(&id, now).is_none() {
            full |= self.nodes.insert(id, RanNode::default(), now).is_some();
        }
        let node = self.nodes.get_mut(&id)?;
        if node.peer(link).is_none() {
            if node.peers.len() == MOST_PEERS {
                full = true;
                node.peers.remove(0);
            }
            let (guamis, slices, dcns) = Default::default();
            node.peers.push(Peer {
                link,
                address,
                advertised: None,
                guamis,
                slices,
                dcns,
                throttled: false,
                proposed: None,
            });
        }
        self.room.refused |= full;
        Some(())
    }

    /// The table that was full since the last call, if any.
    pub fn take_shed(&mut self) -> Option<Table> {
        std::mem::take(&mut self.room.refused).then_some(Table("ran-nodes"))
    }

    /// A message that concerns no UE.
    pub fn handle(&mut self, message: &Message, ran: &Ran, configured: &Offers) -> Vec<(Network, Changed)> {
        self.apply(message, ran, configured).unwrap_or_default()
    }

    fn apply(&mut self, message: &Message, ran: &Ran, configured: &Offers) -> Option<Vec<(Network, Changed)>> {
        let Origin { connection: link, frame, time, src, dst, .. } = message.origin;
        let (asks, accepted) = (message.role == Role::Request, message.failures.is_empty());
        if ran.procedure == Procedure::Setup && (asks || self.links.get(&link).is_none()) {
            let (ran_host, core_host) = if asks { (src.ip(), dst.ip()) } else { (dst.ip(), src.ip()) };
            let named = ran.node.as_ref().and_then(|node| node.ran_node);
            let (known, nameless) = (self.hosts.get(&ran_host).copied(), Digest::default().address(ran_host));
            // A node whose first request was missed goes on by its address, or its table would be split in two.
            let id = known.filter(|&known| known == nameless).or(named).or(known).unwrap_or(nameless);
            // Forgetting a host loses no table.
            let _ = self.hosts.insert(ran_host, id, time);
            self.join(id, link, core_host, time);
        }
        let node = self.nodes.get_mut(self.links.get(&link)?)?;
        let peer = node.peer(link)?;
        let mut update = None;
        match ran.procedure {
            Procedure::Setup if asks => {}
            Procedure::Setup if !accepted => node.peers.retain(|peer| peer.link != link),
            Procedure::Setup => {
                let said = ran.node.as_deref().filter(|_| !ran.damaged)?;
                peer.forget();
                peer.learn(said, frame, time);
                // This replaces an earlier association to the same core node, whose end may not have been captured.
                let (address, guamis) = (peer.address, peer.guamis.clone());
                let is_same =
                    |old: &Peer| if guamis.is_empty() { old.address == address } else { old.guamis == guamis };
                node.peers.retain(|old| old.link == link || !is_same(old));
            }
            Procedure::CoreConfigurationUpdate if asks => peer.proposed = ran.node.clone().map(|said| (said, frame)),
            Procedure::CoreConfigurationUpdate => {
                let (said, proposed) = peer.proposed.take().filter(|_| accepted)?;
                // Without the setup, an update must say both who the node is and what it offers.
                if peer.advertised.is_some()
                    || said.served_dcns.is_some()
                    || said.served_guamis.is_some() && said.slices.is_some()
                {
                    peer.learn(&said, proposed, time);
                    update = Some(proposed);
                }
            }
            Procedure::AmfStatusIndication => {
                let unavailable = &ran.node.as_ref()?.unavailable_guamis;
                node.peers.iter_mut().for_each(|peer| peer.guamis.retain(|guami| !unavailable.contains(guami)));
            }
            Procedure::OverloadStart if !peer.throttled => {
                peer.throttled = true;
                return Some(peer.networks().into_iter().map(|network| (network, Changed::Throttled)).collect());
            }
            Procedure::OverloadStop => {
                peer.throttled = false;
                return None;
            }
            _ => return None,
        }
        Some(node.rebuild(configured, update, &mut self.room))
    }

    /// An association has ended.
    pub fn close(&mut self, link: ConnectionId, configured: &Offers) -> Vec<(Network, Changed)> {
        let Some(node) = self.links.remove(&link).and_then(|id| self.nodes.get_mut(&id)) else { return Vec::new() };
        node.peers.retain(|peer| peer.link != link);
        node.rebuild(configured, None, &mut self.room)
    }
}
