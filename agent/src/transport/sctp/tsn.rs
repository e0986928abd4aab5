//! The transmission sequence numbers of one direction: which were sent, and which of those were captured.

use crate::domain::Digest;
use crate::transport::ranges::Ranges;

/// Holes that are kept open for late chunks. Beyond this the oldest is closed; it has been reported as a gap.
const MAX_HOLES: usize = 128;
/// Chunks whose content is remembered, to tell a retransmission from another association's chunk.
const RECENT: usize = 16;
/// How far from the latest TSN another may be and still show that it is of the same association.
const NEAR: u64 = 16;
/// No receive window holds this many chunks, so an acknowledgement beyond it is not of this sequence.
const MAX_IN_FLIGHT: u64 = 1 << 20;

/// TSNs are extended to 64 bits, from an origin that leaves room below the first.
const ORIGIN: u64 = 1 << 40;

#[derive(Default)]
pub struct Tsns {
    /// The highest that is known to have been sent.
    highest: Option<u64>,
    captured: Ranges,
    /// TSN and fingerprint, in the slot that the TSN's low bits choose.
    recent: [Option<(u32, Fingerprint)>; RECENT],
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Fingerprint(u32);

impl Fingerprint {
    pub fn of(payload: &[u8]) -> Self {
        Self(Digest::of(payload).0 as u32)
    }
}

impl Tsns {
    pub fn starting_at(first: u32) -> Self {
        Self { highest: Some(ORIGIN + u64::from(first) - 1), ..Self::default() }
    }

    pub fn is_known(&self) -> bool {
        self.highest.is_some()
    }

    /// The 64-bit number nearest to the highest (RFC 1982).
    pub fn extend(&self, tsn: u32) -> u64 {
        match self.highest {
            Some(highest) => highest.saturating_add_signed(tsn.wrapping_sub(highest as u32).cast_signed().into()),
            None => ORIGIN + u64::from(tsn),
        }
    }

    /// Notes that all up to `tsn` was sent. Returns how many TSNs that adds to those that were known.
    pub fn advance_to(&mut self, tsn: u32) -> u64 {
        let tsn = self.extend(tsn);
        let highest = self.highest.get_or_insert(tsn);
        let added = tsn.saturating_sub(*highest);
        *highest += added;
        added
    }

    /// Whether the peer has received TSNs that the capture has not.
    pub fn acknowledge(&mut self, tsn: u32) -> bool {
        self.highest.is_none_or(|highest| self.extend(tsn) <= highest + MAX_IN_FLIGHT) && self.advance_to(tsn) > 0
    }

    pub fn was_captured(&self, tsn: u32) -> bool {
        self.captured.contains(self.extend(tsn))
    }

    /// Whether a recent chunk with this TSN had the same content, if there was one.
    pub fn had_content(&self, tsn: u32, content: Fingerprint) -> Option<bool> {
        self.recent[tsn as usize % RECENT].filter(|(held, _)| *held == tsn).map(|(_, held)| held == content)
    }

    /// Notes a chunk. Returns whether it is new, rather than a retransmission or a copy.
    pub fn capture(&mut self, tsn: u32, content: Fingerprint) -> bool {
        if self.was_captured(tsn) && self.had_content(tsn, content) != Some(false) {
            return false;
        }
        let extended = self.extend(tsn);
        self.captured.insert(extended..extended + 1);
        self.captured.limit_to(MAX_HOLES);
        self.recent[tsn as usize % RECENT] = Some((tsn, content));
        true
    }

    pub fn is_near(&self, tsn: u32) -> bool {
        self.highest.is_some_and(|highest| self.extend(tsn).abs_diff(highest) <= NEAR)
    }

    /// Whether a chunk that is yet to be captured could have this TSN.
    pub fn expects(&self, tsn: u32) -> bool {
        let first = self.captured.as_slice().first().map_or(0, |first| first.start);
        self.is_near(tsn) && !self.was_captured(tsn) && self.extend(tsn) > first
    }
}
