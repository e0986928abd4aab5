//! Small messages and frames.

use std::io::{Read, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::thread;

use coretap_synth::{Bytes, cat, wire};

use super::{FAR, Link, NEAR, PATIENCE};

pub const GTP_C: u16 = 2123;
pub const DIAMETER: u16 = 3868;

/// A GTPv2-C Echo Request.
pub fn echo(sequence: usize) -> Bytes {
    cat![[0x40, 1, 0, 9], (sequence as u32).to_be_bytes()[1..], [0], [3, 0, 1, 0, 1]]
}

pub fn echo_frame(from: Ipv4Addr, to: Ipv4Addr, sequence: usize) -> Bytes {
    wire::udp((from, GTP_C).into(), (to, GTP_C).into(), &echo(sequence))
}

/// A SIP request with a body of this many bytes.
pub fn sip(sequence: usize, body: usize) -> Bytes {
    let headers = format!(
        "OPTIONS sip:ims.example SIP/2.0\r\nVia: SIP/2.0/TCP {FAR};branch=z9hG4bK{sequence}\r\n\
         From: <sip:probe@ims.example>;tag=1\r\nTo: <sip:ims.example>\r\nCall-ID: probe{sequence}\r\n\
         CSeq: {sequence} OPTIONS\r\nContent-Length: {body}\r\n\r\n"
    );
    cat![headers, vec![b'a'; body]]
}

/// Bytes that are no protocol, the same for each seed.
pub fn noise(seed: u64, length: usize) -> Bytes {
    let hash = |block: u64| xxhash_rust::xxh3::xxh3_64_with_seed(&block.to_le_bytes(), seed).to_le_bytes();
    (0..).flat_map(hash).take(length).collect()
}

/// The near and the far end of a TCP connection.
pub fn connect(link: &Link, port: u16) -> [TcpStream; 2] {
    let server = SocketAddr::from((NEAR, port));
    let listener = link.near.enter(|| TcpListener::bind(server).unwrap());
    let far = link.far.enter(|| TcpStream::connect_timeout(&server, PATIENCE).unwrap());
    [listener.accept().unwrap().0, far]
}

/// Writes each piece, and checks that all arrive as they were sent.
pub fn transfer(mut from: &TcpStream, mut to: &TcpStream, pieces: &[Bytes]) {
    from.set_write_timeout(Some(PATIENCE)).unwrap();
    to.set_read_timeout(Some(PATIENCE)).unwrap();
    let sent = pieces.concat();
    let mut received = vec![0; sent.len()];
    thread::scope(|scope| {
        scope.spawn(move || pieces.iter().for_each(|piece| from.write_all(piece).unwrap()));
        to.read_exact(&mut received).unwrap();
    });
    assert!(received == sent, "the data changed on its way");
}
