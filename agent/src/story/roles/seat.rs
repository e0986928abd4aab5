//! The places from which nodes speak, and what has been learnt of each.

use std::net::{IpAddr, SocketAddr};

use foldhash::HashMap;

use super::Function;
use crate::domain::{ConnectionId, Digest, List, Protocol};
use crate::message::diameter::Application;

/// Far more than a core has connections. Past it, a column has a role and no address.
const MOST_SEATS: usize = 200_000;
const MOST_PEERS: usize = 4;

/// One node never has two addresses on one interface, so two that do are two nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Interface {
    Of(Protocol),
    Diameter(Application),
    SbiClient,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Place {
    Socket(SocketAddr),
    /// One end of a connection, whichever of its addresses it uses.
    Side(ConnectionId, bool),
    /// Where a capture has had its addresses rewritten, and both ends are one socket.
    Role(SocketAddr, Function),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Certainty {
    #[default]
    None,
    Hint,
    Likely,
    Sure,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SeatId(u32);

#[derive(Debug)]
pub struct Seat {
    pub socket: SocketAddr,
    pub interface: Interface,
    pub function: Function,
    pub certainty: Certainty,
    /// The seat at which the same node listens. A lab's clients all speak from 127.0.0.1.
    pub owner: Option<SeatId>,
    pub listens: bool,
    /// It passed a request on: a DRA, an SCP or a SEPP.
    pub relays: bool,
    /// Tells it from others of its kind at its address.
    pub instance: Digest,
    /// The first few with which it dealt.
    pub peers: List<SeatId, MOST_PEERS>,
}

#[derive(Default)]
pub struct Seats {
    seats: Vec<Seat>,
    index: HashMap<(Interface, Place), SeatId>,
}

impl Seats {
    /// `None` if the table is full.
    pub fn take(&mut self, interface: Interface, place: Place, socket: SocketAddr) -> Option<SeatId> {
        let known = self.index.get(&(interface, place)).copied();
        if known.is_some() || self.seats.len() == MOST_SEATS {
            return known;
        }
        let id = SeatId(self.seats.len() as u32);
        self.index.insert((interface, place), id);
        self.seats.push(Seat {
            socket,
            interface,
            function: Function::Unknown,
            certainty: Certainty::None,
            owner: None,
            listens: false,
            relays: false,
            instance: Digest::default(),
            peers: List::new(),
        });
        Some(id)
    }

    pub fn get(&self, id: SeatId) -> &Seat {
        &self.seats[id.0 as usize]
    }

    pub fn get_mut(&mut self, id: Option<SeatId>) -> Option<&mut Seat> {
        self.seats.get_mut(id?.0 as usize)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Seat> {
        self.seats.iter()
    }

    /// Only a seat that listens is an owner, and it gets no owner, so there is never a second step.
    pub fn home(&self, id: SeatId) -> SeatId {
        self.get(id).owner.unwrap_or(id)
    }

    pub fn address(&self, id: SeatId) -> IpAddr {
        self.get(id).socket.ip()
    }

    /// The surest opinion stands, and of equal ones the first.
    pub fn vote(&mut self, id: Option<SeatId>, function: Function, certainty: Certainty) {
        if let Some(seat) = self.get_mut(id).filter(|seat| function.is_known() && certainty > seat.certainty) {
            (seat.function, seat.certainty) = (function, certainty);
        }
    }

    pub fn introduce(&mut self, a: SeatId, b: SeatId) {
        for (own, peer) in [(a, b), (b, a)] {
            let peers = &mut self.seats[own.0 as usize].peers;
            if own != peer && peers.len() < MOST_PEERS && !peers.contains(&peer) {
                peers.push(peer);
            }
        }
    }
}
