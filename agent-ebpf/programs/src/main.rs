//! The XDP and TC programs. They copy signalling into a ring, and let every frame pass on unchanged.
//!
//! A frame gets a `glance`, which settles the common shapes without calling the kernel. What that leaves open gets a
//! `walk` through its headers, one by one. Nearly everything is inlined: where the kernel guards against speculative
//! returns, one call costs as much as a whole glance.

#![no_std]
#![no_main]
#![cfg_attr(target_arch = "bpf", feature(asm_experimental_arch))]

mod counters;
mod fragments;
mod frame;
mod glance;
mod hash;
mod ports;
mod qos_flows;
mod ring;
mod sip;
mod verifier;
mod walk;
mod wire;

use aya_ebpf::bindings::{TC_ACT_UNSPEC, xdp_action::XDP_PASS};
use aya_ebpf::macros::{classifier, xdp};
use aya_ebpf::programs::{TcContext, XdpContext};
use coretap_ebpf_shared::{Counter, link};

use crate::frame::{Frame, SocketBuffer, XdpBuffer};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Verdict {
    Ignore,
    Ship,
}

#[xdp(frags)]
#[inline(always)]
pub fn coretap_xdp(context: XdpContext) -> u32 {
    observe(XdpBuffer(context.ctx));
    XDP_PASS
}

/// Generic XDP shows a frame of any size in one buffer. Asking for several would hide the Ethernet header from other
/// people's TC programs: see `SocketBuffer::link`.
#[xdp]
#[inline(always)]
pub fn coretap_generic(context: XdpContext) -> u32 {
    observe(XdpBuffer(context.ctx));
    XDP_PASS
}

/// `TC_ACT_UNSPEC` hands the frame to the next filter, where `TC_ACT_OK` would skip the rest.
#[classifier]
#[inline(always)]
pub fn coretap_tc(context: TcContext) -> i32 {
    observe(SocketBuffer::<{ link::ETHERNET }>(context.skb.skb));
    TC_ACT_UNSPEC
}

/// For interfaces with no link header, such as TUN devices.
#[classifier]
#[inline(always)]
pub fn coretap_tc_ip(context: TcContext) -> i32 {
    observe(SocketBuffer::<{ link::RAW_IP }>(context.skb.skb));
    TC_ACT_UNSPEC
}

/// The baseline of the benchmark, and somebody else's program in tests. The agent never loads it.
#[xdp(frags)]
#[inline(always)]
pub fn empty_xdp(_: XdpContext) -> u32 {
    XDP_PASS
}

/// For the benchmark alone: the least that a frame with a timestamp can cost.
#[xdp(frags)]
#[inline(always)]
pub fn clock_xdp(_: XdpContext) -> u32 {
    // SAFETY: the helper takes no arguments.
    verifier::opaque(unsafe { aya_ebpf::helpers::bpf_ktime_get_ns() } as usize);
    XDP_PASS
}

/// As `empty_xdp`.
#[classifier]
#[inline(always)]
pub fn empty_tc(_: TcContext) -> i32 {
    TC_ACT_UNSPEC
}

#[inline(always)]
fn observe<F: Frame>(frame: F) {
    counters::add(Counter::Seen);
    match glance::verdict(frame) {
        Some(Verdict::Ignore) => {}
        verdict => look_closer(frame, verdict.is_some()),
    }
}

/// Out of line, so that the common path saves no registers for it.
#[inline(never)]
fn look_closer<F: Frame>(frame: F, is_signalling: bool) {
    let link = if is_signalling { F::LINK } else { frame.link() };
    if is_signalling || walk::verdict(frame, link) == Verdict::Ship {
        ring::ship(frame, link);
    }
}

/// The verifier rejects a program that can reach this loop.
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    loop {}
}

#[unsafe(link_section = "license")]
#[unsafe(no_mangle)]
static LICENSE: [u8; 13] = *b"Dual MIT/GPL\0";
