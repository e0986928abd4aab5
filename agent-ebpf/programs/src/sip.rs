//! SIP on ports that no table can list, because the UE and the P-CSCF negotiate them (TS 33.203 7.1).

use crate::hash::slot_of;
use crate::ports::Ports;

/// Enough for the longest method, a space and the first letter of the URI.
pub const START: usize = 11;

macro_rules! methods {
    ($($name:ident = $text:literal),*) => {
        $(const $name: u32 = word($text);)*

        /// The length of the method that begins with these four bytes, with its space.
        #[inline(always)]
        fn method_length(word: u32) -> Option<usize> {
            match word {
                $($name => Some($text.len()),)*
                _ => None,
            }
        }
    };
}

methods!(
    ACK = b"ACK ",
    BYE = b"BYE ",
    CANCEL = b"CANCEL ",
    INFO = b"INFO ",
    INVITE = b"INVITE ",
    MESSAGE = b"MESSAGE ",
    NOTIFY = b"NOTIFY ",
    OPTIONS = b"OPTIONS ",
    PRACK = b"PRACK ",
    PUBLISH = b"PUBLISH ",
    REFER = b"REFER ",
    REGISTER = b"REGISTER ",
    SUBSCRIBE = b"SUBSCRIBE ",
    UPDATE = b"UPDATE "
);

const STATUS_LINE: u32 = word(b"SIP/");

#[inline(always)]
const fn word(text: &[u8]) -> u32 {
    u32::from_ne_bytes([text[0], text[1], text[2], text[3]])
}

/// Whether a payload with these first four bytes deserves a closer look.
#[inline(always)]
pub fn may_start(first: u32) -> bool {
    // Three capitals come first. One test thus clears RTP, TLS and all but 1 in 512 random payloads.
    if first & word(&[0xe0, 0xe0, 0xe0, 0]) != word(&[0x40, 0x40, 0x40, 0]) {
        return false;
    }
    core::hint::cold_path();
    first == STATUS_LINE || method_length(first).is_some()
}

#[inline(always)]
pub fn starts(payload: &[u8; START]) -> bool {
    let first = word(payload);
    let Some(length) = method_length(first) else {
        return first == STATUS_LINE && word(&payload[4..]) == word(b"2.0 ");
    };
    // A sip, sips, tel or urn URI follows. HTTP, RTSP and SSDP share some methods, but not these schemes.
    payload.get(length - 1) == Some(&b' ') && matches!(payload.get(length).map(|c| c | 0x20), Some(b's' | b't' | b'u'))
}

/// A connection is learnt anew from each message's first segment, so it need only stay until that message's last.
/// At 10,000 messages a second, 1 in 1,600 of those spread over a millisecond loses its slot. The table takes 64 KiB.
const SLOT_BITS: u32 = 14;

static mut CONNECTIONS: [u32; 1 << SLOT_BITS] = [0; _];

/// The fingerprint of a TCP connection, the same in both directions.
#[derive(Clone, Copy)]
pub struct Connection(u32);

impl Connection {
    /// `hosts` is the exclusive or of the last four bytes of the two addresses.
    #[inline(always)]
    pub fn new(hosts: u32, ports: Ports) -> Self {
        Self(hosts ^ (u32::from(ports.source) * u32::from(ports.destination)))
    }

    #[inline(always)]
    fn slot(self) -> *mut u32 {
        (&raw mut CONNECTIONS).cast::<u32>().wrapping_add(slot_of(self.0, SLOT_BITS))
    }

    #[inline(always)]
    pub fn carries_sip(self) -> bool {
        // SAFETY: the slot is in the table, and CPUs read and write it whole.
        unsafe { self.slot().read_volatile() == self.0 }
    }

    #[inline(always)]
    pub fn remember(self) {
        // SAFETY: as in `carries_sip`.
        unsafe { self.slot().write_volatile(self.0) }
    }
}
