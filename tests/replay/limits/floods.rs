//! Endless traffic of each kind that a table could fill up with. Every item is the frames of one more entry.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use coretap_synth::encode::{gtpv2, s1ap, sip};
use coretap_synth::wire::Side::Client;
use coretap_synth::wire::{self, Http2, Sctp, Tcp, http2_frame};
use coretap_synth::{Bytes, Tunnel, cat, wrap};

pub const S1AP: u32 = 18;
const VICTIM: IpAddr = IpAddr::V4(Ipv4Addr::new(198, 19, 0, 1));

pub fn host(number: u32) -> IpAddr {
    Ipv4Addr::from_bits(10 << 24 | number).into()
}

pub fn ends(number: u32, port: u16) -> (SocketAddr, SocketAddr) {
    ((host(number), 40_000).into(), (VICTIM, port).into())
}

pub fn association(number: u32, port: u16) -> Sctp {
    let (client, server) = ends(number, port);
    Sctp::new(client, server)
}

pub fn connection(number: u32, port: u16) -> Tcp {
    let (client, server) = ends(number, port);
    Tcp::new(client, server)
}

pub fn datagram(number: u32, port: u16, payload: &[u8]) -> Bytes {
    let (client, server) = ends(number, port);
    wire::udp(client, server, payload)
}

pub fn syns() -> impl Iterator<Item = Vec<Bytes>> {
    (1..).map(|number| vec![connection(number, 3868).segment(Client, Tcp::SYN, &[])])
}

pub fn inits() -> impl Iterator<Item = Vec<Bytes>> {
    (1..).map(|number| association(number, 36412).handshake()[..2].into())
}

/// Of each datagram, the start and a piece so far on that it takes the largest buffer.
pub fn ip_fragments() -> impl Iterator<Item = Vec<Bytes>> {
    let whole = datagram(1, 9, &vec![0; 65_000]);
    (1..=u16::MAX).map(move |id| [0..16, 64_000..64_008].map(|range| wrap::fragment(&whole, id, range)).into())
}

pub fn sctp_fragments() -> impl Iterator<Item = Vec<Bytes>> {
    let mut sctp = association(1, 36412);
    std::iter::repeat_with(move || {
        let chunks = [(); 50].map(|()| sctp.data_chunk(Client, Sctp::BEGIN, 0, S1AP, &[0; 4]));
        vec![sctp.packet(Client, &chunks.concat())]
    })
}

/// One Diameter connection, of which every other byte is missing.
pub fn holes() -> impl Iterator<Item = Vec<Bytes>> {
    let mut tcp = connection(1, 3868);
    let opening = tcp.handshake().to_vec();
    [opening].into_iter().chain(std::iter::repeat_with(move || {
        tcp.next[Client as usize] = tcp.next[Client as usize].wrapping_add(1);
        tcp.send(Client, &[1])
    }))
}

/// Connections that each open a few hundred HTTP/2 streams, reset them, and stay.
pub fn reset_streams() -> impl Iterator<Item = Vec<Bytes>> {
    const POST: [u8; 3] = [0x83, 0x86, 0x84];
    let streams = || (1..600).step_by(2);
    let opened = streams().flat_map(|stream| http2_frame(1, 4, stream, &POST));
    let frames: Bytes = opened.chain(streams().rev().flat_map(|stream| http2_frame(3, 0, stream, &[0; 4]))).collect();
    let [(_, preface), ..] = Http2::opening();
    (1..).map(move |number| connection(number, 7777).send(Client, &cat![preface, frames]))
}

pub fn imsis() -> impl Iterator<Item = Vec<Bytes>> {
    (1..).map(|number: u32| {
        let own = gtpv2::fteid(0, gtpv2::S11_MME, Tunnel { address: host(1), teid: number });
        let ies = [gtpv2::imsi(&format!("99999{number:010}")), own, gtpv2::bearer_context(5, &[])];
        vec![datagram(1, 2123, &gtpv2::message(gtpv2::CREATE_SESSION, Some(0), number, &ies))]
    })
}

pub fn ue_ids() -> impl Iterator<Item = Vec<Bytes>> {
    let mut sctp = association(1, 36412);
    (1..).map(move |id| {
        let request = s1ap::UE_CONTEXT_RELEASE_REQUEST.request(&[s1ap::mme_ue_id(id), s1ap::enb_ue_id(id)]);
        sctp.send(Client, 1, S1AP, &request)
    })
}

pub fn calls_of_one(callee: &str) -> impl Iterator<Item = Vec<Bytes>> {
    (1..).map(move |number| {
        let headers = [
            sip::via(host(1), &format!("{number}")),
            format!("From: <sip:caller@ims.example>;tag={number}\r\nTo: <tel:+{callee}>"),
            format!("Call-ID: {number}\r\nCSeq: 1 INVITE\r\nContact: <sip:{}>", host(1)),
        ];
        vec![datagram(1, 5060, &sip::request("INVITE", &format!("tel:+{callee}"), &headers, ""))]
    })
}

/// One subscriber with ever new tunnels and bearers, whose requests are all accepted.
pub fn bearers_of_one() -> impl Iterator<Item = Vec<Bytes>> {
    (1..).map(|number: u32| {
        let tunnel = |interface| gtpv2::fteid(0, interface, Tunnel { address: host(1), teid: number });
        let bearer = gtpv2::bearer_context((number % 16) as u8, &[tunnel(gtpv2::S1U_SGW)]);
        let ies = [gtpv2::imsi("999990000000001"), tunnel(gtpv2::S11_MME), bearer];
        let request = gtpv2::message(gtpv2::CREATE_SESSION, Some(0), number, &ies);
        let answer = gtpv2::message(gtpv2::CREATE_SESSION + 1, Some(number), number, &[gtpv2::accepted()]);
        let (mme, sgw) = ends(1, 2123);
        vec![wire::udp(mme, sgw, &request), wire::udp(sgw, mme, &answer)]
    })
}
