//! Copies frames to the agent.

use aya_ebpf::helpers::bpf_ktime_get_ns;
use aya_ebpf::macros::map;
use aya_ebpf::maps::RingBuf;
use aya_log_ebpf::warn;
use coretap_ebpf_shared::{Counter, RecordHeader};

use crate::counters;
use crate::frame::Frame;
use crate::verifier::opaque;

/// The agent sets the size.
#[map]
static FRAMES: RingBuf = RingBuf::with_byte_size(1 << 12, 0);

const HEADER: usize = size_of::<RecordHeader>();

/// An offload bundle of 64 KiB, with its link and tunnel headers.
const BUNDLE: usize = (64 << 10) + 512;

/// The most that BIG TCP bundles. Anything longer would be cut, and its header would say so.
const LARGEST: usize = (512 << 10) + 512;

/// The verifier wants each reservation's size to be a constant. Choosing among a few lets a frame be copied once,
/// straight into the ring.
#[inline(always)]
pub fn ship(frame: impl Frame, link: u32) {
    counters::add(Counter::Matched);
    let length = frame.length();
    macro_rules! smallest_of {
        ($($room:expr),*) => {
            $(if length as usize <= $room { ship_in::<{ $room }>(frame, link, length) } else)*
            { ship_in::<LARGEST>(frame, link, length) }
        };
    }
    if !smallest_of!(128, 256, 512, 1024, 1600, 4096, 9300, 16 << 10, 32 << 10, BUNDLE, 192 << 10) {
        counters::add(Counter::Dropped);
    }
}

#[inline(always)]
fn ship_in<const ROOM: usize>(frame: impl Frame, link: u32, wire_length: u32) -> bool {
    let Some(mut record) = FRAMES.reserve_bytes(HEADER + ROOM, 0) else { return false };
    // From 1 to `ROOM`, in a form that older verifiers follow: they learn nothing from a test for zero.
    let length = opaque(opaque((wire_length as usize).wrapping_sub(1)).min(ROOM - 1)) + 1;
    let start = record.as_mut_ptr();
    // SAFETY: the record is aligned to 8 bytes, and has room for the header and `ROOM` more.
    let copied = unsafe {
        start.cast::<RecordHeader>().write(RecordHeader { time: bpf_ktime_get_ns(), wire_length, link });
        frame.copy(0, start.add(HEADER), length as u32)
    };
    if copied {
        record.submit(0);
    } else {
        record.discard(0);
        report_unreadable(wire_length);
    }
    copied
}

#[inline(never)]
fn report_unreadable(length: u32) {
    warn!((), "the kernel could not copy a frame of {} bytes; it counts as dropped", length);
}
