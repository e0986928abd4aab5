//! Tunnels between two hosts.

use std::net::{IpAddr, SocketAddr};

use super::link::{ether_type, is_ipv6, raw};
use crate::Bytes;
use crate::wire::{ip, udp};

const GRE: u8 = 47;
const GRE_KEY: u8 = 0x20;
const GRE_SEQUENCE: u8 = 0x10;
const TRANSPARENT_ETHERNET: [u8; 2] = [0x65, 0x58];
const GTP_U_PORT: u16 = 2152;
const G_PDU: u8 = 255;

#[derive(Clone, Copy, Debug)]
pub struct Tunnel {
    pub src: IpAddr,
    pub dst: IpAddr,
}

impl Tunnel {
    /// Between documentation addresses.
    pub fn over_ipv4() -> Self {
        Self { src: [198, 51, 100, 1].into(), dst: [198, 51, 100, 2].into() }
    }

    pub fn over_ipv6() -> Self {
        let address = |host: u16| [0x2001, 0xdb8, 0xffff, 0, 0, 0, 0, host].into();
        Self { src: address(1), dst: address(2) }
    }

    pub fn ip_in_ip(self, frame: &[u8]) -> Bytes {
        ip(self.src, self.dst, if is_ipv6(frame) { 41 } else { 4 }, &raw(frame))
    }

    pub fn gre(self, frame: &[u8]) -> Bytes {
        self.in_gre(&cat![[0, 0], ether_type(frame), raw(frame)])
    }

    /// The whole frame, with a key and a sequence number.
    pub fn gre_ethernet(self, frame: &[u8]) -> Bytes {
        self.in_gre(&cat![[GRE_KEY | GRE_SEQUENCE, 0], TRANSPARENT_ETHERNET, [0, 0, 0, 7], [0, 0, 0, 1], frame])
    }

    pub fn erspan_1(self, frame: &[u8]) -> Bytes {
        self.in_gre(&cat![[0, 0, 0x88, 0xbe], frame])
    }

    pub fn erspan_2(self, frame: &[u8]) -> Bytes {
        self.in_gre(&cat![[GRE_SEQUENCE, 0, 0x88, 0xbe], [0, 0, 0, 1], [0x10, 0, 0, 1, 0, 0, 0, 0], frame])
    }

    pub fn erspan_3(self, frame: &[u8], has_subheader: bool) -> Bytes {
        let header =
            cat![[0x20, 0, 0, 1], [0; 7], [u8::from(has_subheader)], [0; 8][..if has_subheader { 8 } else { 0 }]];
        self.in_gre(&cat![[GRE_SEQUENCE, 0, 0x22, 0xeb], [0, 0, 0, 1], header, frame])
    }

    pub fn vxlan(self, frame: &[u8], port: u16) -> Bytes {
        self.in_udp(49152, port, &cat![[0x08, 0, 0, 0, 0, 0, 42, 0], frame])
    }

    /// With one option.
    pub fn geneve(self, frame: &[u8]) -> Bytes {
        self.in_udp(
            49152,
            6081,
            &cat![[2, 0], TRANSPARENT_ETHERNET, [0, 0, 42, 0], [0xff, 0xff, 1, 1, 0, 0, 0, 0], frame],
        )
    }

    pub fn gtp_u(self, frame: &[u8], teid: u32) -> Bytes {
        self.gtp_u_on(GTP_U_PORT, frame, teid)
    }

    pub fn gtp_u_on(self, port: u16, frame: &[u8], teid: u32) -> Bytes {
        self.in_udp(port, port, &g_pdu(0x30, teid, &raw(frame)))
    }

    /// As on N3: with a PDU Session Container (TS 38.415), here behind a PDCP PDU Number.
    pub fn gtp_u_of_flow(self, frame: &[u8], teid: u32, qfi: u8, downlink: bool) -> Bytes {
        let extensions = cat![[0, 0, 0, 0xc0], [1, 0, 9, 0x85], [1, if downlink { 0 } else { 0x10 }, qfi, 0]];
        self.in_udp(GTP_U_PORT, GTP_U_PORT, &g_pdu(0x34, teid, &cat![extensions, raw(frame)]))
    }

    fn in_gre(self, packet: &[u8]) -> Bytes {
        ip(self.src, self.dst, GRE, packet)
    }

    fn in_udp(self, src_port: u16, dst_port: u16, payload: &[u8]) -> Bytes {
        udp(SocketAddr::new(self.src, src_port), SocketAddr::new(self.dst, dst_port), payload)
    }
}

fn g_pdu(flags: u8, teid: u32, rest: &[u8]) -> Bytes {
    cat![[flags, G_PDU], (rest.len() as u16).to_be_bytes(), teid.to_be_bytes(), rest]
}
