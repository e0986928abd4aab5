//! Reads and clears the kernel's summary of QoS flows.

use std::io;
use std::net::Ipv6Addr;
use std::os::fd::{AsFd, AsRawFd};

use aya::maps::MapData;
use coretap_ebpf_shared::{FlowCount, FlowKey, MAX_FLOWS};

use super::clock::{KernelTime, WallClock};
use crate::domain::{FlowTraffic, Qfi, Teid, Tunnel};

const BPF_MAP_LOOKUP_AND_DELETE_BATCH: libc::c_int = 25;

/// The `batch` member of the kernel's `bpf_attr`.
#[derive(Default)]
#[repr(C)]
struct Batch {
    resume_from: u64,
    stopped_at: u64,
    keys: u64,
    values: u64,
    count: u32,
    map: u32,
    element_flags: u64,
    flags: u64,
}

pub struct FlowMap {
    map: MapData,
    keys: Vec<FlowKey>,
    counts: Vec<FlowCount>,
}

impl FlowMap {
    pub fn new(map: MapData) -> Self {
        let room = MAX_FLOWS as usize;
        Self { map, keys: vec![FlowKey::default(); room], counts: vec![FlowCount::default(); room] }
    }

    /// The traffic since the last call, oldest first.
    pub fn take(&mut self, clock: &WallClock) -> io::Result<Vec<FlowTraffic>> {
        let taken = self.take_entries()?;
        let mut entries: Vec<_> = self.keys.iter().zip(&self.counts).take(taken).collect();
        entries.sort_unstable_by_key(|&(key, count)| (count.time, key));
        let traffic = entries.into_iter().map(|(key, count)| FlowTraffic {
            tunnel: Tunnel { address: Ipv6Addr::from(key.address).to_canonical(), teid: Teid(key.teid) },
            qfi: Qfi(key.qfi),
            downlink: key.downlink != 0,
            packets: count.packets,
            time: clock.at(KernelTime(count.time)),
        });
        Ok(traffic.collect())
    }

    /// One call for the whole map. Reading and then deleting each entry would lose the packets in between.
    #[expect(unsafe_code, reason = "aya has no batch operations")]
    fn take_entries(&mut self) -> io::Result<usize> {
        let mut stopped_at = 0u64;
        let mut batch = Batch {
            stopped_at: &raw mut stopped_at as u64,
            keys: self.keys.as_mut_ptr() as u64,
            values: self.counts.as_mut_ptr() as u64,
            count: MAX_FLOWS,
            map: self.map.fd().as_fd().as_raw_fd() as u32,
            ..Batch::default()
        };
        // SAFETY: both buffers hold `count` elements of the map's own types, for which any bytes are valid.
        let result = unsafe {
            libc::syscall(libc::SYS_bpf, BPF_MAP_LOOKUP_AND_DELETE_BATCH, &raw mut batch, size_of::<Batch>())
        };
        let error = io::Error::last_os_error();
        // ENOENT marks the end of the map.
        if result == 0 || error.raw_os_error() == Some(libc::ENOENT) { Ok(batch.count as usize) } else { Err(error) }
    }
}
