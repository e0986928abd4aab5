//! Types that the eBPF programs share with the agent.

#![no_std]

/// What a port is used for, as bits. The table has one byte a port.
pub mod port {
    pub const TCP_SIGNALLING: u8 = 1 << 0;
    pub const UDP_SIGNALLING: u8 = 1 << 1;
    /// Over TCP or UDP, and the only signalling that is expected among a subscriber's own traffic.
    pub const SIP: u8 = 1 << 2;
    pub const GTP_U: u8 = 1 << 3;
    pub const VXLAN: u8 = 1 << 4;
    /// ESP in UDP, RFC 3948.
    pub const ESP: u8 = 1 << 5;
    pub const GENEVE: u8 = 1 << 6;

    pub type Table = [u8; 1 << 16];

    /// The table is in wire order, which saves each frame two byte swaps.
    pub const fn index(port: u16) -> usize {
        port.to_be() as usize
    }
}

/// The LINKTYPE_ numbers of the frames in the ring.
pub mod link {
    pub const ETHERNET: u32 = 1;
    pub const RAW_IP: u32 = 101;
}

/// Opens each record in the ring. The frame follows, and then padding.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct RecordHeader {
    /// Nanoseconds of `CLOCK_MONOTONIC`.
    pub time: u64,
    /// More than the record holds if the frame was cut.
    pub wire_length: u32,
    pub link: u32,
}

impl RecordHeader {
    /// The header, and as much of the frame as the record holds.
    pub fn split(record: &[u8]) -> Option<(Self, &[u8])> {
        let (time, rest) = record.split_first_chunk()?;
        let (wire_length, rest) = rest.split_first_chunk()?;
        let (link, rest) = rest.split_first_chunk()?;
        let header = Self {
            time: u64::from_ne_bytes(*time),
            wire_length: u32::from_ne_bytes(*wire_length),
            link: u32::from_ne_bytes(*link),
        };
        Some((header, rest.get(..header.wire_length as usize).unwrap_or(rest)))
    }
}

/// The keys of the per-CPU counters.
#[derive(Clone, Copy, Debug)]
#[repr(u32)]
pub enum Counter {
    /// Every frame that passed a hook.
    Seen,
    /// Frames that were to go into the ring.
    Matched,
    /// Matched frames for which the ring had no room.
    Dropped,
    /// ESP packets that showed no plain text.
    EncryptedEsp,
    /// GTP-U packets of a QoS flow for which the flow map had no room.
    UncountedFlow,
}

impl Counter {
    pub const COUNT: u32 = Self::UncountedFlow as u32 + 1;
}

/// One direction of a QoS flow in a GTP-U tunnel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[repr(C, align(4))]
pub struct FlowKey {
    /// The tunnel's destination; an IPv4 address is mapped into IPv6.
    pub address: [u8; 16],
    pub teid: u32,
    pub qfi: u8,
    /// 1 or 0.
    pub downlink: u8,
    /// Zero: the kernel hashes every byte of a key.
    pub padding: [u8; 2],
}

#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct FlowCount {
    pub packets: u64,
    /// When the latest packet passed: nanoseconds of `CLOCK_MONOTONIC_COARSE`, so up to one tick early.
    pub time: u64,
}

/// QoS flows that can be counted between two readings. The map then takes about 7 MiB.
pub const MAX_FLOWS: u32 = 1 << 16;
