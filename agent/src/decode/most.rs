//! The most items that each list of a message keeps.
//!
//! Every cap is above what real messages hold, so a list that has reached its cap counts as cut.

use crate::message::gtpv2::Pdn;
use crate::message::nas::Qos;
use crate::message::ran::Ran;
use crate::message::{Body, Message};

/// A carrier and its NAS. That nests four deep, and a carrier lists 15 sessions.
pub const BUNDLED: usize = 128;
/// Four sessions that each lose every QoS flow.
pub const FAILURES: usize = 256;
/// Equal Diameter failures count once, and no message has this many different reasons.
pub const DIAMETER_FAILURES: usize = 16;
/// A UE has at most 15 bearers or sessions, and a message has a few lists of them.
pub const RESOURCES: usize = 256;
/// A subscription has at most 16 slices (TS 23.501 5.15.3); some test cores give more.
pub const SLICES: usize = 64;
/// A node supports at most 1024 slices in a PLMN, unless it extends the list (TS 38.413 maxnoofSliceItems).
pub const NODE_SLICES: usize = 4096;
/// TS 38.413 allows 65,536 in a partial Reset.
pub const RESET_CONNECTIONS: usize = 1 << 17;
/// Rules are numbered from 1 to 255, and flows from 1 to 63.
pub const QOS_RULES: usize = 256;
pub const QOS_FLOWS: usize = 128;
/// An implicit registration set is a handful of identities. A switchboard's may be thousands, and the first suffice.
pub const PARTIES: usize = 32;
/// An IPv4 address and an IPv6 prefix, and room for delegated prefixes.
pub const ADDRESSES: usize = 8;
/// An MME asks for at most five vectors at a time (TS 29.272 5.2.3.1).
pub const VECTORS: usize = 32;
/// MMTel has some twenty services, each with a user's and an operator's part.
pub const SERVICES: usize = 128;
/// One for each line of the SDP, of which a call has two or three.
pub const COMPONENTS: usize = 32;
/// Six media types are registered.
pub const MEDIA: usize = 16;
/// No GTPv2 message or bearer context has more than eight F-TEIDs, each with up to two addresses.
pub const GTP_TUNNELS: usize = 32;
/// Of PFCP's addresses, tunnels, or QERs of a PDR. A session has at most 15 bearers, each with up to two addresses.
pub const PFCP_ITEMS: usize = 32;
/// A Location and the callbacks of one SBI message, of which there are three at most.
pub const ANNOUNCED: usize = 8;

impl Message {
    /// Whether one of its lists has reached its cap.
    #[inline]
    pub fn is_cut(&self) -> bool {
        self.failures.len() >= FAILURES
            || match &self.body {
                Body::Ran(ran) => ran.is_cut(),
                Body::Nas(nas) => {
                    nas.session.qos.is_cut()
                        || nas.mobility.slices.as_ref().is_some_and(|slices| slices.len() >= SLICES)
                        || nas.mobility.rejected_slices.len() >= SLICES
                }
                Body::Diameter(diameter) => {
                    let services = diameter.profile.as_ref().and_then(|profile| profile.services.as_ref());
                    self.failures.len() >= DIAMETER_FAILURES
                        || diameter.parties.len() >= PARTIES
                        || diameter.addresses.len() >= ADDRESSES
                        || diameter.vectors.len() >= VECTORS
                        || diameter.rx.media.len().max(diameter.rx.flows.len()) >= COMPONENTS
                        || services.is_some_and(|services| services.len() >= SERVICES)
                }
                Body::Gtpv2(gtp) => {
                    gtp.control.len() >= GTP_TUNNELS || gtp.pdn.is_cut() || gtp.connections.iter().any(Pdn::is_cut)
                }
                Body::Pfcp(pfcp) => {
                    pfcp.addresses.len().max(pfcp.tunnels.len()).max(pfcp.peers.len()) >= PFCP_ITEMS
                        || pfcp.rules.iter().any(|rule| rule.qers.len() >= PFCP_ITEMS)
                }
                Body::Sip(sip) => sip.asserted.len() >= PARTIES || sip.media.len() >= MEDIA,
                Body::Sbi(sbi) => {
                    sbi.addresses.len() >= ADDRESSES
                        || sbi.announced.len() >= ANNOUNCED
                        || sbi.subscribed_slices.as_ref().is_some_and(|slices| slices.len() >= SLICES)
                        || sbi.eps_pdn.as_deref().is_some_and(Pdn::is_cut)
                }
                Body::Sgsap(_) | Body::SealedNas(_) => false,
            }
    }
}

impl Ran {
    pub fn is_cut(&self) -> bool {
        self.resources.len() >= RESOURCES
            || self.allowed_slices.len() >= SLICES
            || self.node.as_ref().is_some_and(|node| {
                node.slices.as_ref().is_some_and(|slices| slices.len() >= NODE_SLICES)
                    || node.reset.as_ref().is_some_and(|named| named.len() >= RESET_CONNECTIONS)
            })
    }
}

impl Qos {
    pub fn is_cut(&self) -> bool {
        self.rules.len() >= QOS_RULES || self.flows.len() >= QOS_FLOWS
    }
}

impl Pdn {
    fn is_cut(&self) -> bool {
        self.addresses.len() >= ADDRESSES
            || self.qos.is_cut()
            || self.bearers.iter().any(|bearer| bearer.tunnels.len() >= GTP_TUNNELS || bearer.qos.is_cut())
    }
}
