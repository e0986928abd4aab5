//! Weighs the evidence on each seat, once all of it is in.

use std::net::{IpAddr, SocketAddr};

use foldhash::HashMap;

use super::Function::{self, *};
use super::seat::{Certainty, Interface, Seat, SeatId};
use super::{End, Roles};
use crate::domain::{Digest, List, Protocol};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Node {
    pub function: Function,
    /// `None` for the subscriber's own UE, and where the capture has no IP layer.
    pub socket: Option<SocketAddr>,
    pub interface: Option<Interface>,
    /// Tells it from others of its kind at its address.
    pub instance: Digest,
}

/// Who played which role.
pub struct Cast {
    roles: Roles,
    /// The functions of which there is good evidence at each address.
    hosts: HashMap<IpAddr, List<Function, 4>>,
}

impl Cast {
    pub fn new(roles: Roles) -> Self {
        let mut hosts = HashMap::<_, List<_, 4>>::default();
        let is_firm = |seat: &&Seat| {
            (seat.certainty > Certainty::Hint || seat.function == Ue)
                && seat.owner.is_none()
                && !seat.relays
                && seat.interface != Interface::SbiClient
        };
        for seat in roles.seats.iter().filter(is_firm).filter(|seat| seat.function != PfcpControl) {
            let functions = hosts.entry(seat.socket.ip()).or_default();
            if !functions.contains(&seat.function) {
                functions.push(seat.function);
            }
        }
        Self { roles, hosts }
    }

    /// The sender and the receiver.
    pub fn nodes(&self, ends: [End; 2]) -> [Node; 2] {
        let mut nodes = ends.map(|end| self.node(end));
        // A host that serves one function calls others in that role too, whatever it asks of them.
        for (own, peer) in [(0, 1), (1, 0)] {
            let [host, peer] = [own, peer].map(|end| nodes[end].socket.map(|socket| socket.ip()));
            let is_apart = host != peer && host.is_some_and(|host| !host.is_loopback());
            if let Some(seat) =
                ends[own].seat.filter(|_| is_apart && nodes[own].interface == Some(Interface::SbiClient))
            {
                let served = self.only(self.roles.seats.get(seat), Function::speaks_sbi);
                nodes[own].function = served.unwrap_or(nodes[own].function);
            }
        }
        match nodes.map(|node| node.function) {
            [Sgw, Upf] => nodes[1].function = SgwU,
            [Upf, Sgw] => nodes[0].function = SgwU,
            _ => {}
        }
        nodes
    }

    fn node(&self, end: End) -> Node {
        let Some(own) = end.seat else {
            return Node { function: end.guess, socket: None, interface: None, instance: Digest::default() };
        };
        let seats = &self.roles.seats;
        let owner = seats.get(seats.home(own));
        let is_owned = owner.relays || !end.guess.is_known() || owner.function == end.guess;
        let seat = if is_owned { owner } else { seats.get(own) };
        let function = match (seat.interface, end.guess) {
            (Interface::Diameter(_), _) if seat.relays => Dra,
            _ if seat.relays => self.sbi_relay(seat),
            (_, PfcpControl) => self.pfcp_control(seat),
            (Interface::Of(Protocol::Sip), guess) => self.sip_node(seat, guess),
            (_, guess) if guess.is_known() => guess,
            (Interface::Of(Protocol::Gtpv2), _) if seat.certainty <= Certainty::Hint => {
                self.only(seat, |function| matches!(function, Mme | Amf | Sgw | Pgw)).unwrap_or(seat.function)
            }
            _ if seat.function == PfcpControl => self.pfcp_control(seat),
            _ if seat.function.is_known() => seat.function,
            _ => self.only(seat, |_| true).unwrap_or(Unknown),
        };
        // A port tells SIP nodes apart only where nothing better does.
        let is_named_sip = seat.interface == Interface::Of(Protocol::Sip) && !matches!(function, Sip | Ue);
        Node {
            function,
            socket: Some(seat.socket),
            interface: Some(seat.interface),
            instance: if is_named_sip { Digest::default() } else { seat.instance },
        }
    }

    fn at_host(&self, seat: &Seat) -> &[Function] {
        self.hosts.get(&seat.socket.ip()).map_or(&[], |functions| functions)
    }

    /// The function at the seat's address, if just one of those there fits.
    fn only(&self, seat: &Seat, fits: impl Fn(Function) -> bool) -> Option<Function> {
        let mut fitting = self.at_host(seat).iter().copied().filter(|&function| fits(function));
        fitting.next().filter(|_| fitting.next().is_none())
    }

    fn peers<'a>(&'a self, seat: &'a Seat) -> impl Iterator<Item = &'a Seat> {
        seat.peers.iter().map(|&peer: &SeatId| self.roles.seats.get(peer))
    }

    fn sbi_relay(&self, seat: &Seat) -> Function {
        let is_between_relays = self.peers(seat).filter(|peer| peer.relays).count() > 1;
        if is_between_relays || seat.function == Sepp { Sepp } else { Scp }
    }

    fn pfcp_control(&self, seat: &Seat) -> Function {
        let known = [Smf, Pgw, Sgw].into_iter().find(|function| self.at_host(seat).contains(function));
        let has_pgw = || self.hosts.values().any(|functions| functions.contains(&Pgw));
        known.unwrap_or_else(|| if !self.roles.has_5gs && has_pgw() { Pgw } else { Smf })
    }

    fn sip_node(&self, seat: &Seat, guess: Function) -> Function {
        let function = match seat.function {
            _ if guess != Unknown => guess,
            // Outside registration, a P-CSCF deals with UEs and the S-CSCF alone.
            Unknown | Icscf if seat.listens && self.peers(seat).any(|peer| peer.function == Pcscf) => Scscf,
            // A border controller registers in the UE's stead.
            Ue if seat.instance == Digest::default() && self.at_host(seat).contains(&Pcscf) => Pcscf,
            Unknown => {
                let speaks_sip = |function| matches!(function, Ue | Pcscf | Icscf | Scscf | ApplicationServer);
                self.only(seat, speaks_sip).filter(|_| seat.instance == Digest::default()).unwrap_or(Sip)
            }
            function => function,
        };
        if self.roles.is_mobile || function == Ue { function } else { Sip }
    }
}
