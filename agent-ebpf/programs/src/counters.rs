//! What the programs count, for each CPU.

use aya_ebpf::macros::map;
use aya_ebpf::maps::PerCpuArray;
use coretap_ebpf_shared::Counter;

#[map]
static COUNTERS: PerCpuArray<u64> = PerCpuArray::with_max_entries(Counter::COUNT, 0);

#[inline(always)]
pub fn add(counter: Counter) {
    if let Some(count) = COUNTERS.get_ptr_mut(counter as u32) {
        // SAFETY: the value is this CPU's, and both hooks run with soft interrupts off, so none interrupts another.
        unsafe { *count += 1 };
    }
}
