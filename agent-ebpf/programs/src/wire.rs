//! Numbers and sizes on the wire.

pub mod ether {
    pub const HEADER: usize = 14;
    pub const IPV4: u16 = 0x0800;
    pub const ARP: u16 = 0x0806;
    pub const ERSPAN_3: u16 = 0x22eb;
    pub const BRIDGED: u16 = 0x6558;
    pub const VLAN: u16 = 0x8100;
    pub const IPV6: u16 = 0x86dd;
    pub const MPLS: u16 = 0x8847;
    pub const MPLS_MULTICAST: u16 = 0x8848;
    pub const PPPOE: u16 = 0x8864;
    pub const QINQ: u16 = 0x88a8;
    /// Type I and type II.
    pub const ERSPAN: u16 = 0x88be;
    /// QinQ as it was before 802.1ad.
    pub const QINQ_LEGACY: u16 = 0x9100;
    pub const QINQ_LEGACY_2: u16 = 0x9200;
    /// Up to here the field is a length, and an LLC header follows.
    pub const MAX_LENGTH: u16 = 1500;
}

pub mod ppp {
    pub const IPV4: u16 = 0x0021;
    pub const IPV6: u16 = 0x0057;
    pub const MPLS: u16 = 0x0281;
}

pub mod ip {
    pub const V4_HEADER: usize = 20;
    pub const V6_HEADER: usize = 40;
    /// The first byte of an IPv4 header without options.
    pub const V4_PLAIN: u8 = 0x45;
    pub const V4_MORE_FRAGMENTS: u16 = 0x2000;
    pub const V4_FRAGMENT_OFFSET: u16 = 0x1fff;
    pub const V6_MORE_FRAGMENTS: u16 = 0x0001;
    pub const V6_FRAGMENT_OFFSET: u16 = 0xfff8;

    pub const HOP_BY_HOP: u8 = 0;
    pub const ICMP: u8 = 1;
    pub const IPV4: u8 = 4;
    pub const TCP: u8 = 6;
    pub const UDP: u8 = 17;
    pub const IPV6: u8 = 41;
    pub const ROUTING: u8 = 43;
    pub const FRAGMENT: u8 = 44;
    pub const GRE: u8 = 47;
    pub const ESP: u8 = 50;
    pub const AH: u8 = 51;
    pub const ICMPV6: u8 = 58;
    pub const DESTINATION_OPTIONS: u8 = 60;
    pub const SCTP: u8 = 132;
    pub const MPLS: u8 = 137;
    pub const ETHERNET: u8 = 143;
}

pub const UDP_HEADER: usize = 8;

/// The length of a TCP header, from its thirteenth byte.
#[inline(always)]
pub fn tcp_header(data_offset: u8) -> usize {
    usize::from(data_offset >> 4) * 4
}

/// RFC 2784 and RFC 2890.
pub mod gre {
    pub const CHECKSUM: u8 = 0x80;
    pub const KEY: u8 = 0x20;
    pub const SEQUENCE: u8 = 0x10;
    pub const VERSION: u8 = 0x07;
}

/// RFC 7348.
pub mod vxlan {
    pub const HEADER: usize = 8;
    pub const HAS_VNI: u8 = 0x08;
}

/// RFC 8926.
pub mod geneve {
    pub const HEADER: usize = 8;
    pub const VERSION: u8 = 0xc0;
}

/// TS 29.281 5.1 and 5.2.
pub mod gtp {
    pub const HEADER: usize = 8;
    /// With the sequence number, the N-PDU number and the type of the first extension.
    pub const LONG_HEADER: usize = 12;
    pub const VERSION_AND_TYPE: u8 = 0xf0;
    pub const V1: u8 = 0x30;
    pub const HAS_EXTENSION: u8 = 0x04;
    pub const IS_LONG: u8 = 0x07;
    pub const G_PDU: u8 = 0xff;
    pub const NO_EXTENSION: u8 = 0;
    pub const PDU_SESSION_CONTAINER: u8 = 0x85;
}
