//! Names the two ends of a message by their roles.

use std::fmt;
use std::net::IpAddr;

use crate::domain::{BoundedMap, Origin, UeAddress};
use crate::engine::context::Context;
use crate::message::{Body, Ends, Function, Message, gtpv2, sbi};
use crate::session::{Seen, Subscriber};

/// More than any core has. One that is forgotten goes by its address alone.
const MOST_GTP_NODES: usize = 10_000;

/// What the message alone tells. It runs for every request.
pub fn ends(seen: &Seen<'_>) -> Ends {
    let message = seen.message;
    match &message.body {
        Body::Nas(_) if matches!(seen.carrier().body, Body::Sbi(_)) => {
            message.ends().map(|end| if end == Function::Amf { Function::Smf } else { end })
        }
        Body::Sbi(sbi) => {
            let producer = sbi.service.as_deref().map_or(Function::Unknown, Function::producer_of);
            message.ends_if_asked([consumer(sbi.operation), producer])
        }
        _ => message.ends(),
    }
}

fn consumer(operation: sbi::Operation) -> Function {
    use sbi::Operation::*;
    match operation {
        CreateSmContext | UpdateSmContext | ReleaseSmContext | RetrieveSmContext => Function::Amf,
        Authenticate | ConfirmAuthentication | SubscribedSlices => Function::Amf,
        CreatePduSession | UpdatePduSession | ReleasePduSession | AssignEbi => Function::Smf,
        GenerateAuthData => Function::Ausf,
        N1N2MessageTransfer | Repository | Other => Function::Unknown,
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Node {
    pub function: Function,
    /// `None` for a UE behind the RAN, and where the capture has no IP layer.
    pub address: Option<IpAddr>,
}

impl Node {
    /// A node may have an address for each interface, so its role counts too.
    pub fn may_be(self, other: Self) -> bool {
        (self.address.is_some() && self.address == other.address)
            || (self.function == other.function && self.function.name().is_some())
    }
}

impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.function.name(), self.address) {
            (Some(name), Some(address)) => write!(f, "the {name} {address}"),
            (Some(name), None) => write!(f, "the {name}"),
            (None, Some(address)) => write!(f, "the node {address}"),
            (None, None) => f.write_str("a node"),
        }
    }
}

/// GTPv2 looks the same on S11 and S5, so its nodes are known by what they were seen to do.
pub struct Nodes(BoundedMap<IpAddr, Function>);

impl Default for Nodes {
    fn default() -> Self {
        Self(BoundedMap::new(MOST_GTP_NODES, super::NODE_LIFETIME))
    }
}

impl Nodes {
    pub fn learn(&mut self, request: &Message, gtp: &gtpv2::Gtpv2, cx: &mut Context<'_>) {
        use Function::{Mme, Pgw, Sgw};
        let has_user_plane = || gtp.pdn.bearers.iter().any(|bearer| !bearer.tunnels.is_empty());
        let ends = match gtp.procedure {
            // The SGW offers its own user plane. The MME has none, and names the PGW instead.
            gtpv2::Procedure::CreateSession if gtp.pdn.pgw.is_none() && has_user_plane() => [Sgw, Pgw],
            gtpv2::Procedure::CreateSession | gtpv2::Procedure::ReleaseAccessBearers => [Mme, Sgw],
            gtpv2::Procedure::DownlinkDataNotification => [Sgw, Mme],
            _ => return,
        };
        let origin = &request.origin;
        if origin.src.ip() == origin.dst.ip() {
            return;
        }
        for (address, function) in [origin.src.ip(), origin.dst.ip()].into_iter().zip(ends) {
            if self.0.get(&address) != Some(&function) && self.0.put(address, function, origin.time) {
                cx.shed(super::DETAILS);
            }
        }
    }

    /// The sender and the receiver.
    pub fn name(&self, ends: Ends, origin: &Origin, subscriber: Option<&Subscriber>) -> [Node; 2] {
        let addresses = [origin.src.ip(), origin.dst.ip()];
        let is_ue = |address| {
            let owns = |own| subscriber.is_some_and(|subscriber| subscriber.addresses.contains(&own));
            UeAddress::new(address).is_some_and(owns)
        };
        let pcscf = subscriber.and_then(|subscriber| Some(subscriber.ims.as_ref()?.pcscf?.0));
        [0, 1].map(|end| {
            let (address, peer) = (addresses[end], addresses[1 - end]);
            let learnt = self.0.get(&address).copied();
            let function = match ends[end] {
                Function::Ue => return Node { function: Function::Ue, address: None },
                Function::GtpPeer => learnt.unwrap_or(Function::Unknown),
                Function::PfcpControl => learnt.filter(|&learnt| learnt != Function::Mme).unwrap_or(Function::Smf),
                Function::Sip if address == peer => Function::Unknown,
                Function::Sip if is_ue(address) && !is_ue(peer) => Function::Ue,
                Function::Sip if pcscf == Some(address) || (is_ue(peer) && !is_ue(address)) => Function::Pcscf,
                function => function,
            };
            Node { function, address: Some(address).filter(|address| !address.is_unspecified()) }
        })
    }
}
