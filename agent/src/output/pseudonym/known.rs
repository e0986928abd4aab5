//! What the traffic has shown: which addresses are nodes, and which strings are names.

use std::net::IpAddr;
use std::time::Duration;

use crate::domain::{BoundedMap, Digest, Imsi, Timestamp, UeAddress};
use crate::message::sip::{Method, Party, Sip};
use crate::message::{Body, Message};
use crate::session::Sessions;

/// A node that is forgotten is hidden until it speaks again.
const MOST_NODES: usize = 100_000;
/// A sentence quotes a message of the last minutes. One that is forgotten is still hidden by its field and its shape.
const MOST_NAMES: usize = 500_000;
const MOST_SHOWN: usize = 100_000;

pub struct Known {
    nodes: BoundedMap<IpAddr, ()>,
    /// Call-IDs, numbers and IMS names, which need have no shape that tells them from other words.
    names: BoundedMap<Digest, ()>,
    shown: BoundedMap<Digest, Imsi>,
}

impl Default for Known {
    fn default() -> Self {
        Self {
            nodes: BoundedMap::new(MOST_NODES, Duration::MAX),
            names: BoundedMap::new(MOST_NAMES, Duration::MAX),
            shown: BoundedMap::new(MOST_SHOWN, Duration::MAX),
        }
    }
}

impl Known {
    pub fn note(&mut self, message: &Message, sessions: &Sessions) {
        // A UE speaks only SIP, and never as a registrar or a proxy.
        let are_nodes = match &message.body {
            Body::Sip(Sip { status: None, method, hops, .. }) => [*hops > 1, *method == Method::Register],
            Body::Sip(Sip { method, hops, .. }) => [*method == Method::Register, *hops > 1],
            _ => [true; 2],
        };
        for (address, is_node) in [message.origin.src.ip(), message.origin.dst.ip()].into_iter().zip(are_nodes) {
            if UeAddress::new(address).is_some_and(|address| sessions.by_address(address).is_some()) {
                self.nodes.remove(&address);
            } else if is_node {
                let _ = self.nodes.insert(address, (), Timestamp::default());
            }
        }
        let msisdn = match &message.body {
            Body::Sip(sip) => return self.note_sip(sip),
            Body::Diameter(diameter) => {
                diameter.parties.iter().for_each(|party| self.note_party(party));
                diameter.msisdn
            }
            Body::Gtpv2(gtpv2) => gtpv2.msisdn,
            Body::Pfcp(pfcp) => pfcp.msisdn,
            Body::Sbi(sbi) => sbi.msisdn,
            Body::Ran(_) | Body::Nas(_) | Body::SealedNas(_) | Body::Sgsap(_) => None,
        };
        msisdn.into_iter().for_each(|msisdn| self.note_party(&Party::Number(msisdn)));
    }

    fn note_sip(&mut self, sip: &Sip) {
        self.note_name(&sip.call_id.0);
        let named = [&sip.from, &sip.to, &sip.target, &sip.private, &sip.called].into_iter().flatten();
        let served = sip.served.iter().map(|(party, _)| party);
        named.chain(&sip.asserted).chain(served).for_each(|party| self.note_party(party));
    }

    fn note_party(&mut self, party: &Party) {
        match party {
            Party::Imsi(imsi) => self.note_name(&imsi.to_string()),
            Party::Number(number) => self.note_name(&number.to_string()),
            Party::Name(name) => self.note_name(name),
        }
    }

    pub fn note_name(&mut self, name: &str) {
        let _ = self.names.insert(Digest::of(name), (), Timestamp::default());
    }

    pub fn note_shown(&mut self, pseudonym: &str, imsi: Imsi) {
        let _ = self.shown.insert(Digest::of(pseudonym), imsi, Timestamp::default());
    }

    pub fn is_node(&self, address: IpAddr) -> bool {
        self.nodes.get(&address).is_some()
    }

    pub fn is_name(&self, text: &str) -> bool {
        !text.is_empty() && self.names.get(&Digest::of(text)).is_some()
    }

    pub fn imsi_behind(&self, pseudonym: &str) -> Option<Imsi> {
        self.shown.get(&Digest::of(pseudonym)).copied()
    }
}
