//! SIP on ports that no table can list, because the UE and the P-CSCF negotiate them (TS 33.203 7.1).

use crate::hash::slot_of;
use crate::ports::Ports;

/// Enough for the longest method, a space and the first letter of the URI.
pub const START: usize = 11;

/// The first word of a request or a status line, with its space.
const WORDS: [&[u8]; 15] = [
    b"ACK ",
    b"BYE ",
    b"CANCEL ",
    b"INFO ",
    b"INVITE ",
    b"MESSAGE ",
    b"NOTIFY ",
    b"OPTIONS ",
    b"PRACK ",
    b"PUBLISH ",
    b"REFER ",
    b"REGISTER ",
    b"SUBSCRIBE ",
    b"UPDATE ",
    STATUS_LINE,
];

const STATUS_LINE: &[u8] = b"SIP/2.0 ";

#[derive(Clone, Copy)]
struct Word {
    first_four: u32,
    length: u32,
}

/// The fewest that give each word a slot of its own.
const WORD_BITS: u32 = 5;

/// One look-up, where comparing would cost the verifier a path for each word.
static WORD_TABLE: [Word; 1 << WORD_BITS] = {
    // No payload matches an empty slot, since these bytes lead to a full one.
    let mut table = [Word { first_four: first_four(STATUS_LINE), length: 0 }; _];
    let mut index = 0;
    while index < WORDS.len() {
        let word = Word { first_four: first_four(WORDS[index]), length: WORDS[index].len() as u32 };
        let slot = &mut table[slot_of(word.first_four, WORD_BITS)];
        assert!(slot.length == 0, "two words share a slot");
        *slot = word;
        index += 1;
    }
    table
};

#[inline(always)]
const fn first_four(text: &[u8]) -> u32 {
    u32::from_ne_bytes([text[0], text[1], text[2], text[3]])
}

#[inline(always)]
fn word_like(first: u32) -> Option<&'static Word> {
    Some(&WORD_TABLE[slot_of(first, WORD_BITS)]).filter(|word| word.first_four == first)
}

/// Whether a payload with these first four bytes deserves a closer look.
#[inline(always)]
pub fn may_start(first: u32) -> bool {
    // Three capitals come first. One test thus clears RTP, TLS and all but 1 in 512 random payloads.
    if first & first_four(&[0xe0, 0xe0, 0xe0, 0]) != first_four(&[0x40, 0x40, 0x40, 0]) {
        return false;
    }
    core::hint::cold_path();
    word_like(first).is_some()
}

#[inline(always)]
pub fn starts(payload: &[u8; START]) -> bool {
    let Some(word) = word_like(first_four(payload)) else { return false };
    let [_, _, _, rest @ ..] = *payload;
    let [space, next, ..] = u64::from_le_bytes(rest).wrapping_shr(word.length.wrapping_sub(4) * 8).to_le_bytes();
    // A sip, sips, tel or urn URI follows a method. HTTP, RTSP and SSDP share some methods, but not these schemes.
    space == b' ' && (word.first_four == first_four(STATUS_LINE) || matches!(next | 0x20, b's' | b't' | b'u'))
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
