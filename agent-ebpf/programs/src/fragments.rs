//! IP fragments after the first, which have no ports.
//!
//! The table remembers the datagrams whose first fragment was ignored, and every other fragment is shipped. So
//! reordering, or a slot lost to another datagram, costs a needless copy and never a message.

use aya_ebpf::helpers::bpf_jiffies64;

use crate::Verdict;
use crate::hash::{mix, slot_of};

/// A datagram's fragments follow each other closely, so few are open at once. The table takes 32 KiB.
const SLOT_BITS: u32 = 12;

/// Senders reuse identifications, so an entry lapses: after 1 to 10 seconds, by the kernel's tick rate.
const LIFETIME_TICKS: u32 = 1000;

/// A fingerprint in the upper half, the tick at which it was written in the lower.
static mut IGNORED: [u64; 1 << SLOT_BITS] = [0; _];

/// The fingerprint of a fragmented datagram.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Datagram(u32);

impl Datagram {
    pub const NONE: Self = Self(0);

    /// From the last four bytes of each address.
    #[inline(always)]
    pub fn new(source: u32, destination: u32, identification: u32) -> Self {
        Self(mix(mix(source, destination), identification))
    }

    #[inline(always)]
    fn slot(self) -> *mut u64 {
        (&raw mut IGNORED).cast::<u64>().wrapping_add(slot_of(self.0, SLOT_BITS))
    }

    /// Records what became of the first fragment.
    #[inline(always)]
    pub fn settle(self, verdict: Verdict) {
        let entry = match verdict {
            Verdict::Ignore => u64::from(self.0) << 32 | u64::from(tick()),
            Verdict::Ship => 0,
        };
        // SAFETY: the slot is in the table, and CPUs read and write it whole.
        unsafe { self.slot().write_volatile(entry) }
    }

    /// The verdict on a later fragment.
    #[inline(always)]
    pub fn verdict(self) -> Verdict {
        // SAFETY: as in `settle`.
        let entry = unsafe { self.slot().read_volatile() };
        let ignored = (entry >> 32) as u32 == self.0 && tick().wrapping_sub(entry as u32) < LIFETIME_TICKS;
        if ignored { Verdict::Ignore } else { Verdict::Ship }
    }
}

#[inline(always)]
fn tick() -> u32 {
    // SAFETY: the helper takes no arguments.
    unsafe { bpf_jiffies64() as u32 }
}
