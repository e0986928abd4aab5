//! Tunnels, fragments and the less common file formats.
//!
//! A function takes an untagged Ethernet frame that holds an IP packet, as [`crate::wire`] makes them, and returns
//! an Ethernet frame unless it says otherwise. So wrappings nest.

mod file;
mod ip;
mod link;
mod tunnel;

pub use file::{Order, Pcap, PcapNg};
pub use ip::{Esp, authenticated, forwarded, fragment, fragments, with_id, with_ipv6_options};
pub use link::{cooked_v1, cooked_v2, exported, link_type, loopback, mpls, pppoe, pseudowire, raw, tagged, vlan};
pub use tunnel::Tunnel;
