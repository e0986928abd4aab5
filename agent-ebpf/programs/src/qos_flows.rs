//! The QFI watch: a packet count for each QoS flow, in place of the packets.

use aya_ebpf::Global;
use aya_ebpf::bindings::BPF_NOEXIST;
use aya_ebpf::helpers::bpf_ktime_get_coarse_ns;
use aya_ebpf::macros::map;
use aya_ebpf::maps::HashMap;
use coretap_ebpf_shared::{Counter, FlowCount, FlowKey};

use crate::counters;

/// Fixed at load time, so the verifier removes the watch when it is off.
#[unsafe(no_mangle)]
static WATCH_QFI: Global<u8> = Global::new(0);

/// The agent enlarges this when the watch is on.
#[map]
static FLOWS: HashMap<FlowKey, FlowCount> = HashMap::with_max_entries(1, 0);

// TS 38.415 5.5.2.
const DOWNLINK: u8 = 0;
const UPLINK: u8 = 1;
const QFI: u8 = 0x3f;

#[inline(always)]
pub fn is_watched() -> bool {
    WATCH_QFI.load() != 0
}

/// Counts a packet, given the first two bytes of its PDU Session Container.
#[inline(always)]
pub fn count(address: [u8; 16], teid: u32, container: [u8; 2]) {
    let downlink = match container[0] >> 4 {
        DOWNLINK => 1,
        UPLINK => 0,
        _ => return,
    };
    count_flow(&FlowKey { address, teid, qfi: container[1] & QFI, downlink, padding: [0; 2] });
}

#[inline(never)]
fn count_flow(key: &FlowKey) {
    // SAFETY: the helper takes no arguments.
    let time = unsafe { bpf_ktime_get_coarse_ns() };
    let mut entry = FLOWS.get_ptr_mut(key);
    if entry.is_none() {
        if FLOWS.insert(key, FlowCount { packets: 1, time }, BPF_NOEXIST.into()).is_ok() {
            return;
        }
        // The map is full, or another CPU came first.
        entry = FLOWS.get_ptr_mut(key);
    }
    let Some(entry) = entry else { return counters::add(Counter::UncountedFlow) };
    // SAFETY: the kernel keeps a map's value in place while the program runs.
    unsafe {
        (&raw mut (*entry).time).write_volatile(time);
        increment(&raw mut (*entry).packets);
    }
}

/// Rust offers no atomic addition on the BPF target.
#[inline(always)]
unsafe fn increment(count: *mut u64) {
    // SAFETY: the caller passes a valid, aligned pointer.
    unsafe {
        #[cfg(target_arch = "bpf")]
        core::arch::asm!("lock *(u64 *)({count} + 0) += {one}", count = in(reg) count, one = in(reg) 1u64);
        #[cfg(not(target_arch = "bpf"))]
        core::sync::atomic::AtomicU64::from_ptr(count).fetch_add(1, core::sync::atomic::Ordering::Relaxed);
    }
}
