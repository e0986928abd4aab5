//! The general path: one header a step, through any nesting, in any of the frame's buffers.

mod esp;
mod link;
mod network;
mod transport;
mod tunnel;

use aya_ebpf::macros::map;
use aya_ebpf::maps::PerCpuArray;

use crate::fragments::Datagram;
use crate::frame::Frame;
use crate::ports::Plane;
use crate::{Verdict, verifier};

/// Mirrored, tagged IMS traffic in ESP in GTP-U takes about 17 steps. A frame that needs more than this is shipped, and
/// the agent decides.
const MAX_STEPS: usize = 20;

/// A mirror tunnel, GTP-U and the subscriber's packet may each be fragmented.
const MAX_FRAGMENTED_LAYERS: usize = 3;

/// The header that comes next.
#[derive(Clone, Copy)]
enum Layer {
    Ethernet,
    Vlan,
    Llc,
    Mpls,
    Pppoe,
    /// Either version.
    Ip,
    Ipv6Options,
    Ipv6Fragment,
    Ah,
    Esp,
    EspPayload,
    EspAfterVector,
    Gre,
    Erspan3,
    Udp,
    Tcp,
    GtpExtension,
}

/// What a step comes to. A step gives `None` if the frame ends in its header.
#[derive(Clone, Copy)]
enum Step {
    Continue,
    Ignore,
    Ship,
}

impl From<Verdict> for Step {
    #[inline(always)]
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Ignore => Self::Ignore,
            Verdict::Ship => Self::Ship,
        }
    }
}

#[repr(C)]
struct Walk {
    /// Of the latest IP header; an IPv4 address is mapped into IPv6.
    destination: [u8; 16],
    /// The last four bytes of its source address.
    source: u32,
    /// Where its packet ends, or `UNKNOWN_END`.
    packet_end: u32,
    /// Where `layer` begins.
    offset: u32,
    /// The datagrams of which this frame is the first fragment, innermost first.
    opened: [Datagram; MAX_FRAGMENTED_LAYERS],
    teid: u32,
    /// The type of the GTP-U extension at `offset`.
    extension: u8,
    /// Of the latest ESP packet.
    trailer: esp::Trailer,
    layer: Layer,
    plane: Plane,
}

/// The packet goes on in another fragment.
const UNKNOWN_END: u32 = 0;

/// The verifier follows every value on the stack, so it would check each sequence of headers. It follows none in a
/// map, and checks each step once.
#[map]
static WALK: PerCpuArray<Walk> = PerCpuArray::with_max_entries(1, 0);

/// Out of line, so that the common path saves no registers for it.
#[inline(never)]
pub fn verdict(frame: impl Frame, link: u32) -> Verdict {
    // SAFETY: the value is this CPU's, no hook interrupts another, and zeros are a valid `Walk`.
    let Some(walk) = WALK.get_ptr_mut(0).map(|walk| unsafe { &mut *walk }) else { return Verdict::Ship };
    walk.offset = 0;
    walk.opened = [Datagram::NONE; _];
    walk.plane = Plane::Network;
    walk.layer = if link == coretap_ebpf_shared::link::RAW_IP { Layer::Ip } else { Layer::Ethernet };

    let mut verdict = Verdict::Ship;
    for _ in 0..MAX_STEPS {
        verifier::forget_memory();
        match walk.step(frame) {
            Step::Continue => continue,
            Step::Ignore => verdict = Verdict::Ignore,
            Step::Ship => {}
        }
        break;
    }
    verifier::forget_memory();
    for datagram in walk.opened {
        if datagram != Datagram::NONE {
            datagram.settle(verdict);
        }
    }
    verdict
}

impl Walk {
    #[inline(always)]
    fn step(&mut self, frame: impl Frame) -> Step {
        let step = match self.layer {
            Layer::Ethernet => self.ethernet(frame),
            Layer::Vlan => self.vlan(frame),
            Layer::Llc => self.llc(frame),
            Layer::Mpls => self.mpls(frame),
            Layer::Pppoe => self.pppoe(frame),
            Layer::Ip => self.ip(frame),
            Layer::Ipv6Options => self.ipv6_options(frame),
            Layer::Ipv6Fragment => self.ipv6_fragment(frame),
            Layer::Ah => self.ah(frame),
            Layer::Esp => self.esp(frame),
            Layer::EspPayload => self.esp_payload(frame),
            Layer::EspAfterVector => self.esp_after_vector(frame),
            Layer::Gre => self.gre(frame),
            Layer::Erspan3 => self.erspan_3(frame),
            Layer::Udp => self.udp(frame),
            Layer::Tcp => self.tcp(frame),
            Layer::GtpExtension => self.gtp_extension(frame),
        };
        // A first fragment that is too short to judge may still open a message.
        step.unwrap_or(if self.opened[0] == Datagram::NONE { Step::Ignore } else { Step::Ship })
    }

    /// Moves past a header of `length` bytes.
    #[inline(always)]
    fn enter(&mut self, length: usize, layer: Layer) -> Step {
        self.offset = self.after(length);
        self.layer = layer;
        Step::Continue
    }

    #[inline(always)]
    fn after(&self, length: usize) -> u32 {
        self.offset + length as u32
    }

    /// The last four bytes of the latest destination address.
    #[inline(always)]
    fn destination_word(&self) -> u32 {
        word(&self.destination, 12)
    }
}

#[inline(always)]
fn be16(bytes: &[u8], at: usize) -> u16 {
    u16::from_be_bytes([bytes[at], bytes[at + 1]])
}

/// Four bytes in wire order.
#[inline(always)]
fn word(bytes: &[u8], at: usize) -> u32 {
    u32::from_ne_bytes([bytes[at], bytes[at + 1], bytes[at + 2], bytes[at + 3]])
}
