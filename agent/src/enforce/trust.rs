//! Whether a message came from a configured peer.

use std::net::IpAddr;

use etherparse::{LaxNetSlice, LaxSlicedPacket};

use super::policy::Policy;
use crate::capture::{Frame, LinkType};
use crate::domain::{FrameNumber, Protocol};
use crate::message::Message;

/// An address in SIP may be a subscriber's, so only those in Diameter are named.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Doubt {
    #[error("the trigger came from {0}, which is not in diameter_peers")]
    DiameterPeer(IpAddr),
    #[error("the trigger came from an address that is not in sip_peers")]
    SipPeer,
    #[error("the trigger came through a tunnel, whose sender chooses the addresses within")]
    Tunnel,
    #[error("the trigger was held up by a gap in its connection")]
    HeldUp,
    #[error("the decision rests on a profile or a visited network from outside diameter_peers")]
    Grounds,
}

/// The outermost sender of a frame. The network can stop a host from forging that, but not what it puts in a tunnel.
#[derive(Clone, Copy, Default)]
pub struct Sender {
    frame: FrameNumber,
    address: Option<IpAddr>,
}

impl Sender {
    pub fn of(frame: &Frame<'_>) -> Self {
        let packet = match frame.link {
            LinkType::ETHERNET => LaxSlicedPacket::from_ethernet(frame.data).ok(),
            LinkType::RAW_IP => LaxSlicedPacket::from_ip(frame.data).ok(),
            _ => None,
        };
        let address = match packet.and_then(|packet| packet.net) {
            Some(LaxNetSlice::Ipv4(ip)) => Some(ip.header().source_addr().into()),
            Some(LaxNetSlice::Ipv6(ip)) => Some(ip.header().source_addr().into()),
            _ => None,
        };
        Self { frame: frame.number, address }
    }

    /// For a SIP or Diameter message that is decoded while this sender's frame is in hand.
    pub fn vouch(self, message: &Message, policy: &Policy) -> Result<(), Doubt> {
        let source = message.origin.src.ip();
        let (peers, stranger) = match message.protocol {
            Protocol::Sip => (&policy.sip_peers, Doubt::SipPeer),
            _ => (&policy.diameter_peers, Doubt::DiameterPeer(source)),
        };
        if !peers.contains(source) {
            Err(stranger)
        } else if message.origin.frame != self.frame {
            Err(Doubt::HeldUp)
        } else if message.origin.tunnel.is_some() || !self.address.is_some_and(|address| peers.contains(address)) {
            Err(Doubt::Tunnel)
        } else {
            Ok(())
        }
    }
}
