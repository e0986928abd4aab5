//! One protocol between two nodes.

use super::{Kind, Network, Node};
use crate::encode::diameter::{self, Application};
use crate::encode::{gtpv2, pfcp};
use crate::wire::{Http2, Sctp, Side, Tcp, udp};
use crate::{Bytes, Interface};

pub(super) const SBI_PORT: u16 = 7777;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Protocol {
    S1ap,
    Ngap,
    Sgsap,
    Diameter(Application),
    Gtpv2,
    Pfcp,
    Sbi,
}

impl Protocol {
    /// The server's port, and the payload protocol identifier where SCTP carries it.
    fn carriage(self) -> (u16, Option<u32>) {
        match self {
            Self::S1ap => (36412, Some(18)),
            Self::Ngap => (38412, Some(60)),
            Self::Sgsap => (29118, Some(0)),
            Self::Diameter(diameter::S6A | diameter::SGD) => (3868, Some(46)),
            Self::Diameter(_) => (3868, None),
            Self::Gtpv2 => (2123, None),
            Self::Pfcp => (8805, None),
            Self::Sbi => (SBI_PORT, None),
        }
    }

    fn interface(self, ends: [Node; 2]) -> Interface {
        let has = |kind| ends.iter().any(|node| node.kind == kind);
        match self {
            Self::S1ap => Interface::S1,
            Self::Ngap => Interface::N2,
            Self::Sgsap => Interface::Sgs,
            Self::Diameter(application) => application.1,
            Self::Gtpv2 if has(Kind::Amf) => Interface::N26,
            Self::Gtpv2 if has(Kind::Smf) => Interface::S5,
            Self::Gtpv2 if has(Kind::Sgw) => Interface::S11,
            Self::Gtpv2 => Interface::Other,
            Self::Pfcp => Interface::N4,
            Self::Sbi if has(Kind::Amf) && has(Kind::Smf) => Interface::N11,
            Self::Sbi => Interface::Sbi,
        }
    }
}

#[derive(Clone, Debug)]
enum Transport {
    Udp,
    Sctp(Sctp, u32),
    /// With the side that owes an acknowledgement.
    Tcp(Tcp, Option<Side>),
    Aborted,
}

#[derive(Clone, Debug)]
pub(super) struct Link {
    protocol: Protocol,
    /// Client and server.
    pub ends: [Node; 2],
    interface: Interface,
    transport: Transport,
    pub http2: Http2,
    /// The last sequence number of each side.
    sequences: [u32; 2],
}

impl Link {
    pub fn next_sequence(&mut self, side: Side) -> u32 {
        // GTPv2 has 24 bits, and keeps the top one for commands.
        self.sequences[side as usize] = (self.sequences[side as usize] + 1) & 0x7f_ffff;
        self.sequences[side as usize]
    }

    fn owed_acknowledgement(&mut self, side: Side) -> Option<Bytes> {
        match &mut self.transport {
            Transport::Sctp(sctp, _) => sctp.owes_sack(side).then(|| sctp.sack(side)),
            Transport::Tcp(tcp, owing) => owing.take_if(|owing| *owing == side).map(|_| tcp.ack(side)),
            Transport::Udp | Transport::Aborted => None,
        }
    }
}

impl Network {
    /// Ends the S1 or N2 association of two nodes with an ABORT. A later message opens a new one.
    pub fn abort(&mut self, from: Node, to: Node) {
        let found = [Protocol::S1ap, Protocol::Ngap].into_iter().find_map(|protocol| self.find(protocol, from, to));
        let (link, side) = found.expect("an association to abort");
        let interface = self.links[link].interface;
        if let Transport::Sctp(sctp, _) = std::mem::replace(&mut self.links[link].transport, Transport::Aborted) {
            self.record(interface, None, [sctp.abort(side)]);
        }
    }

    /// The link, and the side that `from` is. Each direction of SBI has a connection of its own.
    pub(super) fn find(&self, protocol: Protocol, from: Node, to: Node) -> Option<(usize, Side)> {
        let open = |link: &Link| link.protocol == protocol && !matches!(link.transport, Transport::Aborted);
        self.links.iter().enumerate().filter(|(_, link)| open(link)).find_map(|(index, link)| {
            let ends = link.ends.map(|node| node.address);
            let reversed = protocol != Protocol::Sbi && ends == [to.address, from.address];
            (ends == [from.address, to.address])
                .then_some((index, Side::Client))
                .or(reversed.then_some((index, Side::Server)))
        })
    }

    pub(super) fn link(&mut self, protocol: Protocol, from: Node, to: Node) -> (usize, Side) {
        self.find(protocol, from, to).unwrap_or_else(|| (self.open(protocol, from, to), Side::Client))
    }

    fn open(&mut self, protocol: Protocol, client: Node, server: Node) -> usize {
        let (index, (port, ppid)) = (self.links.len(), protocol.carriage());
        let (src, dst) = (client.port(50_000 + index as u16), server.port(port));
        let (transport, handshake) = match (protocol, ppid) {
            (Protocol::Gtpv2 | Protocol::Pfcp, _) => (Transport::Udp, Vec::new()),
            (_, Some(ppid)) => (Transport::Sctp(Sctp::new(src, dst), ppid), Sctp::new(src, dst).handshake().into()),
            (_, None) => {
                let mut tcp = Tcp::new(src, dst);
                let handshake = tcp.handshake().into();
                (Transport::Tcp(tcp, None), handshake)
            }
        };
        let (ends, interface) = ([client, server], protocol.interface([client, server]));
        let sequences = [0x1000, 0x40_0000].map(|first| first + ((index as u32) << 12));
        self.links.push(Link { protocol, ends, interface, transport, http2: Http2::default(), sequences });
        self.record(interface, None, handshake);
        match protocol {
            Protocol::Diameter(application) => self.exchange_diameter(index, diameter::CAPABILITIES_EXCHANGE, |node| {
                use diameter::{AUTH_APPLICATION_ID, HOST_IP_ADDRESS, PRODUCT_NAME, VENDOR_ID};
                let product = cat![VENDOR_ID.number(0), PRODUCT_NAME.of("synthetic")];
                cat![HOST_IP_ADDRESS.address(node.address), product, AUTH_APPLICATION_ID.number(application.0)]
            }),
            Protocol::Pfcp => self.exchange(index, |side, node, sequence| {
                let cause = crate::encode::when(side == Side::Server, pfcp::cause(pfcp::ACCEPTED));
                let ies = [pfcp::node_id(node.address), cause, pfcp::recovery_time()];
                pfcp::message(pfcp::ASSOCIATION_SETUP + side as u8, None, sequence, &ies)
            }),
            Protocol::Sbi => Http2::opening().iter().for_each(|(side, bytes)| self.transmit(index, *side, None, bytes)),
            _ => {}
        }
        index
    }

    pub(super) fn probe(&mut self, index: usize) {
        let link = &mut self.links[index];
        match (link.protocol, &mut link.transport) {
            (Protocol::Diameter(_), _) => self.exchange_diameter(index, diameter::DEVICE_WATCHDOG, |_| Bytes::new()),
            (Protocol::Gtpv2, _) => self.exchange(index, |side, _, sequence| {
                gtpv2::message(gtpv2::ECHO + side as u8, None, sequence, &[gtpv2::recovery()])
            }),
            (Protocol::Pfcp, _) => self.exchange(index, |side, _, sequence| {
                pfcp::message(pfcp::HEARTBEAT + side as u8, None, sequence, &[pfcp::recovery_time()])
            }),
            (Protocol::Sbi, _) => Http2::ping().iter().for_each(|(side, ping)| self.transmit(index, *side, None, ping)),
            (_, Transport::Sctp(sctp, _)) => {
                let (interface, frames) = (link.interface, sctp.heartbeat(Side::Client));
                self.record(interface, None, frames);
            }
            _ => {}
        }
    }

    /// A request of the client and its answer, which concern no subscriber.
    fn exchange(&mut self, link: usize, message: impl Fn(Side, Node, u32) -> Bytes) {
        let sequence = self.links[link].next_sequence(Side::Client);
        for side in [Side::Client, Side::Server] {
            let node = self.links[link].ends[side as usize];
            self.transmit(link, side, None, &message(side, node, sequence));
        }
    }

    fn exchange_diameter(&mut self, link: usize, command: u32, avps: impl Fn(Node) -> Bytes) {
        self.exchange(link, |side, node, id| {
            let (flags, result) =
                if side == Side::Client { (diameter::REQUEST, vec![]) } else { (0, diameter::success()) };
            diameter::message(flags, command, 0, id, &[result, origin(node), avps(node)])
        });
    }

    /// As real stacks do, the receiver acknowledges every second packet at once.
    pub(super) fn transmit(&mut self, index: usize, from: Side, imsi: Option<String>, message: &[u8]) {
        let link = &mut self.links[index];
        let (frames, second) = match &mut link.transport {
            Transport::Sctp(sctp, ppid) => {
                let second = sctp.owes_sack(from.other());
                let stream = imsi.is_some() && matches!(link.protocol, Protocol::S1ap | Protocol::Ngap);
                (sctp.send(from, stream.into(), *ppid, message), second)
            }
            Transport::Tcp(tcp, owing) => (tcp.send(from, message), owing.replace(from.other()) == Some(from.other())),
            Transport::Udp | Transport::Aborted => {
                let [src, dst] =
                    [from, from.other()].map(|side| link.ends[side as usize].port(link.protocol.carriage().0));
                (vec![udp(src, dst, message)], false)
            }
        };
        let (interface, acknowledgement) = (link.interface, second.then(|| link.owed_acknowledgement(from.other())));
        self.record(interface, imsi, frames);
        self.record(interface, None, acknowledgement.flatten());
    }

    pub(super) fn acknowledge_all(&mut self) {
        for index in 0..self.links.len() {
            let link = &mut self.links[index];
            let (interface, owed) =
                (link.interface, [Side::Client, Side::Server].map(|side| link.owed_acknowledgement(side)));
            self.record(interface, None, owed.into_iter().flatten());
        }
    }
}

pub(super) fn origin(node: Node) -> Bytes {
    cat![diameter::ORIGIN_HOST.of(node.host()), diameter::ORIGIN_REALM.of(node.realm())]
}
