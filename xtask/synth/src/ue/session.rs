//! A PDN connection or PDU session, which keeps its id and bearers when it moves between the systems.

use std::net::{Ipv4Addr, Ipv6Addr};

use super::Ue;
use crate::encode::{gtpu, pfcp};
use crate::wire::{ETHERNET_HEADER, udp};
use crate::{Allocation, Bearer, Bytes, DiameterSession, Network, Node, SessionType, Slice};

#[derive(Clone, Debug)]
pub struct Session {
    /// The PDU session id, by which the steps name it. The first is 1.
    pub id: u8,
    pub apn: &'static str,
    /// The type is the one in 5GS.
    pub allocation: Allocation,
    /// Its type in EPS.
    pub pdn_type: SessionType,
    pub slice: Slice,
    pub smf: Node,
    pub upf: Node,
    /// The default bearer is the first.
    pub bearers: Vec<Bearer>,
    /// The control TEIDs of the SGW and the PGW.
    pub s5: [u32; 2],
    /// The SEIDs of the SMF and the UPF.
    pub seids: [u64; 2],
    /// The reference of its SM context.
    pub context: u32,
    /// Gx and Gy, with the number of the next request.
    pub credit: Vec<(DiameterSession, u32)>,
}

impl Session {
    pub fn default_bearer(&self) -> Bearer {
        self.bearers[0]
    }

    pub fn ebis(&self) -> Vec<u8> {
        self.bearers.iter().map(|bearer| bearer.ebi).collect()
    }

    pub fn eps_allocation(&self) -> Allocation {
        Allocation { kind: self.pdn_type, ..self.allocation }
    }

    pub fn context_path(&self) -> String {
        format!("/nsmf-pdusession/v1/sm-contexts/{}", self.context)
    }
}

impl Ue {
    /// Gives a new session its ids, addresses and default bearer (QCI 5 on APN `ims`, or else 9). Nothing is sent.
    pub fn add_session(&mut self, net: &mut Network, apn: &'static str, kind: SessionType) -> u8 {
        let id = (1..).find(|&id| self.sessions.iter().all(|session| session.id != id)).expect("a free id");
        self.sessions.push(Session {
            id,
            apn,
            allocation: self.allocate(id, kind),
            pdn_type: kind,
            slice: self.slices.first().copied().unwrap_or(Slice::sst(1)),
            smf: self.nodes.smf,
            upf: self.nodes.upf,
            bearers: Vec::new(),
            s5: [net.fresh_id(), net.fresh_id()],
            seids: [net.fresh_id().into(), net.fresh_id().into()],
            context: net.fresh_id(),
            credit: Vec::new(),
        });
        self.add_bearer(net, id, if apn == "ims" { 5 } else { 9 });
        id
    }

    /// The documentation ranges hold two IPv4 addresses for each of 250 subscribers. The rest come from 10/8.
    fn allocate(&self, id: u8, kind: SessionType) -> Allocation {
        let (number, index) = (self.number, u32::from(id) - 1);
        let ipv4 = match (number, id) {
            (..=250, 1) => [198, 51, 100, number as u8],
            (..=250, 2) => [203, 0, 113, number as u8],
            _ => (10 << 24 | number << 3 | index).to_be_bytes(),
        };
        let subnet = number << 4 | index;
        let ipv6 = Ipv6Addr::new(0x2001, 0xdb8, (subnet >> 16) as u16, subnet as u16, 0, 0, 0, 1).octets();
        Allocation { kind, ipv4, ipv6 }
    }

    /// Gives a new bearer the lowest free EBI (from 5) and QFI (from 1). Nothing is sent.
    pub fn add_bearer(&mut self, net: &mut Network, id: u8, qci: u8) -> Bearer {
        let (session, ebis) = (self.session(id), self.ebis());
        let ran = self.connection.map_or(self.nodes.enb, |connection| connection.ran);
        let bearer = Bearer {
            ebi: (5..16).find(|ebi| !ebis.contains(ebi)).expect("a free EBI"),
            qfi: (1..64).find(|&qfi| session.bearers.iter().all(|bearer| bearer.qfi != qfi)).expect("a free QFI"),
            qci,
            ran: ran.tunnel(net.fresh_id()),
            sgw: self.nodes.sgw.tunnel(net.fresh_id()),
            upf: session.upf.tunnel(net.fresh_id()),
        };
        self.session_mut(id).bearers.push(bearer);
        bearer
    }

    /// Nothing is sent.
    pub fn forget_bearer(&mut self, ebi: u8) {
        self.sessions.iter_mut().for_each(|session| session.bearers.retain(|bearer| bearer.ebi != ebi));
    }

    /// Nothing is sent.
    pub fn forget_session(&mut self, id: u8) {
        self.sessions.retain(|session| session.id != id);
    }

    pub fn session(&self, id: u8) -> &Session {
        self.sessions.iter().find(|session| session.id == id).expect("a session with that id")
    }

    pub fn session_mut(&mut self, id: u8) -> &mut Session {
        self.sessions.iter_mut().find(|session| session.id == id).expect("a session with that id")
    }

    pub fn session_ids(&self) -> Vec<u8> {
        self.sessions.iter().map(|session| session.id).collect()
    }

    pub fn bearers(&self) -> Vec<Bearer> {
        self.sessions.iter().flat_map(|session| session.bearers.iter().copied()).collect()
    }

    pub fn ebis(&self) -> Vec<u8> {
        self.sessions.iter().flat_map(Session::ebis).collect()
    }

    /// A bearer, and the session that it belongs to.
    pub fn bearer(&self, ebi: u8) -> (&Session, Bearer) {
        let mut all =
            self.sessions.iter().flat_map(|session| session.bearers.iter().map(move |bearer| (session, *bearer)));
        all.find(|(_, bearer)| bearer.ebi == ebi).expect("a bearer with that EBI")
    }

    /// Has the UPF take a session on.
    pub fn establish_rules(&self, net: &mut Network, id: u8) {
        let Session { smf, upf, seids, allocation, ref bearers, .. } = *self.session(id);
        let rules = bearers.iter().flat_map(|&bearer| pfcp::create_rules(bearer, allocation)).collect();
        let ies =
            [pfcp::node_id(smf.address), pfcp::fseid(seids[0], smf.address), rules, pfcp::pdn_type(allocation.kind)];
        let request = net.about(&self.imsi).pfcp(smf, upf, pfcp::SESSION_ESTABLISHMENT, 0, &ies);
        let ies = [pfcp::node_id(upf.address), pfcp::cause(pfcp::ACCEPTED), pfcp::fseid(seids[1], upf.address)];
        net.pfcp_answer(request, seids[0], &ies);
    }

    /// A PFCP Session Modification, accepted.
    pub fn modify_rules(&self, net: &mut Network, id: u8, ies: &[Bytes]) {
        self.pfcp_exchange(net, id, pfcp::SESSION_MODIFICATION, ies, pfcp::ACCEPTED);
    }

    pub fn delete_rules(&self, net: &mut Network, id: u8) {
        self.pfcp_exchange(net, id, pfcp::SESSION_DELETION, &[], pfcp::ACCEPTED);
    }

    pub fn pfcp_exchange(&self, net: &mut Network, id: u8, kind: u8, ies: &[Bytes], cause: u8) {
        let Session { smf, upf, seids, .. } = *self.session(id);
        let request = net.about(&self.imsi).pfcp(smf, upf, kind, seids[1], ies);
        net.pfcp_answer(request, seids[0], &[pfcp::cause(cause)]);
    }

    /// One downlink packet on N3, marked with a QFI.
    pub fn receive_data(&self, net: &mut Network, id: u8, qfi: u8) {
        const DISCARD: u16 = 9;
        let session = self.session(id);
        let (server, address) = (Ipv4Addr::new(192, 0, 2, 250), session.allocation.ipv4);
        let inner = udp((server, DISCARD).into(), (address, 40_000 + u16::from(qfi)).into(), &[0; 32]);
        let packet = gtpu::packet_with_qfi(session.default_bearer().ran.teid, qfi, false, &inner[ETHERNET_HEADER..]);
        net.about(&self.imsi).gtpu(session.upf, self.nodes.gnb, &packet);
    }
}
