//! The two forms in which the kernel shows a frame, and the two ways of reading one.

use core::hint::cold_path;
use core::mem::MaybeUninit;

use aya_ebpf::bindings::{__sk_buff, xdp_md};
use aya_ebpf::helpers::{bpf_skb_load_bytes, bpf_xdp_get_buff_len, bpf_xdp_load_bytes};
use coretap_ebpf_shared::link;

use crate::verifier::opaque;
use crate::wire::ether;

pub trait Frame: Copy {
    /// The interface's link type.
    const LINK: u32;

    /// This frame's link type.
    #[inline(always)]
    fn link(self) -> u32 {
        Self::LINK
    }

    /// The first of the frame's buffers. It usually holds all the headers.
    fn head(self) -> Cursor;

    /// Of all the buffers together.
    fn length(self) -> u32;

    /// False if the frame ends too soon.
    ///
    /// # Safety
    /// `to` has room for `length` bytes.
    unsafe fn copy(self, offset: u32, to: *mut u8, length: u32) -> bool;

    /// Reads from any of the buffers. Beyond the first, that takes a call.
    #[inline(always)]
    fn read<const N: usize>(self, offset: u32) -> Option<[u8; N]> {
        let mut spare = MaybeUninit::<[u8; N]>::uninit();
        let near = opaque(offset as usize);
        let bytes = match (near < NEAR).then(|| self.head().skip(near).header::<N>()).flatten() {
            Some(header) => header.0,
            // SAFETY: the array has N bytes.
            None if unsafe { self.copy(offset, spare.as_mut_ptr().cast(), N as u32) } => spare.as_ptr() as usize,
            None => return None,
        };
        // SAFETY: the bytes are in the buffer, or have just been copied.
        Some(unsafe { (opaque(bytes) as *const [u8; N]).read() })
    }
}

/// The verifier wants a bound on the offset of a direct read, and one well under 64 KiB.
const NEAR: usize = 1 << 14;

#[derive(Clone, Copy)]
pub struct XdpBuffer(pub *mut xdp_md);

impl Frame for XdpBuffer {
    const LINK: u32 = link::ETHERNET;

    #[inline(always)]
    fn head(self) -> Cursor {
        // SAFETY: the kernel's context is valid while the program runs.
        unsafe { Cursor { at: (*self.0).data as usize, end: (*self.0).data_end as usize } }
    }

    #[inline(always)]
    fn length(self) -> u32 {
        // SAFETY: as in `head`.
        unsafe { bpf_xdp_get_buff_len(self.0) as u32 }
    }

    #[inline(always)]
    unsafe fn copy(self, offset: u32, to: *mut u8, length: u32) -> bool {
        // SAFETY: the caller vouches for `to`, and the kernel checks the range.
        unsafe { bpf_xdp_load_bytes(self.0, offset, to.cast(), length) == 0 }
    }
}

#[derive(Clone, Copy)]
pub struct SocketBuffer<const LINK: u32>(pub *mut __sk_buff);

impl<const LINK: u32> Frame for SocketBuffer<LINK> {
    const LINK: u32 = LINK;

    /// Behind somebody's generic, multi-buffer XDP program, recent kernels forget the length of an arriving frame's
    /// Ethernet header, and show TC the bare packet.
    #[inline(always)]
    fn link(self) -> u32 {
        // SAFETY: as in `head`.
        let (protocol, is_arriving) =
            unsafe { (u16::from_be((*self.0).protocol as u16), (*self.0).ingress_ifindex == (*self.0).ifindex) };
        let Some(header) = self.head().header::<{ ether::HEADER }>().filter(|_| is_arriving) else { return LINK };
        let ether_type = u16::from_be(header.get::<u16, 12>());
        let is_bare = matches!((protocol, header.get::<u8, 0>() >> 4), (ether::IPV4, 4) | (ether::IPV6, 6))
            && !matches!(ether_type, ether::IPV4 | ether::IPV6 | ether::VLAN | ether::QINQ);
        if is_bare { link::RAW_IP } else { LINK }
    }

    #[inline(always)]
    fn head(self) -> Cursor {
        // SAFETY: the kernel's context is valid while the program runs.
        unsafe { Cursor { at: (*self.0).data as usize, end: (*self.0).data_end as usize } }
    }

    #[inline(always)]
    fn length(self) -> u32 {
        // SAFETY: as in `head`.
        unsafe { (*self.0).len }
    }

    #[inline(always)]
    unsafe fn copy(self, offset: u32, to: *mut u8, length: u32) -> bool {
        // SAFETY: the caller vouches for `to`, and the kernel checks the range.
        unsafe { bpf_skb_load_bytes(self.0.cast(), offset, to.cast(), length) == 0 }
    }
}

/// A place in a frame's first buffer.
#[derive(Clone, Copy)]
pub struct Cursor {
    at: usize,
    end: usize,
}

impl Cursor {
    #[inline(always)]
    pub fn skip(self, bytes: usize) -> Self {
        Self { at: self.at + bytes, ..self }
    }

    /// The next `N` bytes, if the buffer holds them.
    #[inline(always)]
    pub fn header<const N: usize>(self) -> Option<Header<N>> {
        // The compiler would test one byte with `at >= end`, which the verifier does not accept.
        let after = if N == 1 { opaque(self.at + N) } else { self.at + N };
        if after > self.end {
            cold_path();
            return None;
        }
        Some(Header(self.at))
    }
}

/// `N` bytes that are known to lie in the buffer.
#[derive(Clone, Copy)]
pub struct Header<const N: usize>(usize);

impl<const N: usize> Header<N> {
    /// What follows its first `AT` bytes.
    #[inline(always)]
    pub fn rest<const AT: usize, const REST: usize>(self) -> Header<REST> {
        const { assert!(AT + REST == N) };
        Header(self.0 + AT)
    }

    /// The integer at `AT`, in wire order.
    #[inline(always)]
    pub fn get<T: Copy, const AT: usize>(self) -> T {
        const { assert!(AT + size_of::<T>() <= N) };
        // SAFETY: the bytes are in the buffer. The load may be misaligned, which BPF permits in packets;
        // `read_unaligned` would compile to one load a byte.
        unsafe { ((self.0 + AT) as *const T).read_volatile() }
    }
}
