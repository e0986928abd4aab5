//! Signalling among user traffic, and the pace at which it is sent.

use std::io::{self, IoSlice};
use std::net::SocketAddr;
use std::thread;
use std::time::{Duration, Instant};

use coretap_synth::wire::{self, ETHERNET_HEADER, Side, Tcp};
use coretap_synth::{BUSY, Bytes, Load, cat};
use pcap_file::pcap::PcapReader;

use crate::bench::sys::Port;

/// They hold every address that is sent.
pub const NETWORKS: [&str; 4] = ["192.0.2.0/24", "198.51.100.0/24", "203.0.113.0/24", "10.0.0.0/8"];

/// What tcpdump must match to capture the signalling.
pub const FILTER: &str = "sctp or tcp port (3868 or 7777) or udp port (2123 or 8805 or 5060)";

/// A link that takes no frame for this long is broken.
const PATIENCE: Duration = Duration::from_secs(10);

pub struct Traffic {
    signalling: Vec<Bytes>,
    /// These follow each frame of signalling.
    others: Vec<Bytes>,
    /// How many the signalling calls for.
    pub actions: usize,
}

impl Traffic {
    /// One subscriber in four calls for an action.
    pub fn new(subscribers: usize, others_for_each: usize) -> anyhow::Result<Self> {
        let (mut load, actions) = (Load::new(Vec::new(), BUSY)?, subscribers / 4);
        for _ in 0..actions {
            load.play(3, 1)?;
            load.call_for_action()?;
        }
        load.flush()?;
        let (mut reader, mut signalling) = (PcapReader::new(&load.out[..])?, Vec::new());
        while let Some(packet) = reader.next_packet() {
            signalling.push(packet?.data().to_vec());
        }
        Ok(Self { signalling, others: user_traffic().into_iter().cycle().take(others_for_each).collect(), actions })
    }

    pub fn signalling(&self) -> u64 {
        self.signalling.len() as u64
    }

    pub fn frames(&self) -> u64 {
        self.signalling() * (1 + self.others.len() as u64)
    }

    /// At `rate` frames a second, or as near as it can. Returns how long that took.
    pub fn send(&self, port: &Port, rate: f64) -> io::Result<Duration> {
        let frames = self.signalling.iter().flat_map(|frame| [frame].into_iter().chain(&self.others));
        let frames: Vec<_> = frames.map(|frame| IoSlice::new(frame)).collect();
        let (started, mut sent) = (Instant::now(), 0);
        let mut moved = started;
        while sent < frames.len() {
            let due = ((started.elapsed().as_secs_f64() * rate) as usize).clamp(sent, frames.len());
            match port.send(&frames[sent..due])? {
                0 if moved.elapsed() > PATIENCE => return Err(io::Error::other("the veth takes no frames")),
                0 => thread::yield_now(),
                count => (sent, moved) = (sent + count, Instant::now()),
            }
        }
        Ok(started.elapsed())
    }
}

/// Voice, a download and its acknowledgement, each in GTP-U.
fn user_traffic() -> [Bytes; 3] {
    let at = |text: &str| text.parse::<SocketAddr>().expect("an address");
    let data: Bytes = (0..1200u32).map(|n| (n * 167 + 0x80) as u8).collect();
    let mut web = Tcp::new(at("198.51.100.1:40000"), at("203.0.113.1:443"));
    let voice = wire::udp(at("198.51.100.1:40000"), at("203.0.113.1:40002"), &data[..72]);
    [voice, web.segment(Side::Server, Tcp::ACK, &data), web.segment(Side::Client, Tcp::ACK, &[])].map(|frame| {
        let packet = &frame[ETHERNET_HEADER..];
        let pdu = cat![[0x30, 0xff], (packet.len() as u16).to_be_bytes(), [0, 0, 0, 1], packet];
        wire::udp(at("192.0.2.1:2152"), at("192.0.2.2:2152"), &pdu)
    })
}
