//! The table of ports, which the agent fills as it loads the programs.

use coretap_ebpf_shared::port;

/// A global is a map that needs no look-up.
#[unsafe(no_mangle)]
static PORTS: port::Table = [0; _];

pub const TUNNELS: u8 = port::GTP_U | port::VXLAN | port::ESP | port::GENEVE;

/// Whose traffic a header belongs to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Plane {
    Network,
    /// Inside GTP-U, where port 80 is somebody's web traffic and not SBI.
    User,
}

impl Plane {
    /// The uses that are signalling here, given those of the transport protocol.
    #[inline(always)]
    pub fn signalling(self, of_transport: u8) -> u8 {
        match self {
            Self::Network => port::SIP | of_transport,
            Self::User => port::SIP,
        }
    }
}

/// The two ports of a TCP or UDP header, in wire order.
#[derive(Clone, Copy)]
pub struct Ports {
    pub source: u16,
    pub destination: u16,
}

impl Ports {
    #[inline(always)]
    pub fn of(header: &[u8; 4]) -> Self {
        let [a, b, c, d] = *header;
        Self { source: u16::from_ne_bytes([a, b]), destination: u16::from_ne_bytes([c, d]) }
    }

    /// The uses of either port.
    #[inline(always)]
    pub fn uses(self) -> u8 {
        uses(self.source) | uses(self.destination)
    }
}

#[inline(always)]
pub fn uses(port: u16) -> u8 {
    // SAFETY: the pointer comes from a reference. The read is volatile because the compiler sees only zeros here.
    unsafe { (&raw const PORTS[usize::from(port)]).read_volatile() }
}
