//! Hashing for the tables that hold one fingerprint a slot. They cost one load, where a hash map costs a call.

/// 2^32 divided by the golden ratio.
const MULTIPLIER: u32 = 0x9e37_79b1;

/// A number below `1 << bits`.
#[inline(always)]
pub const fn slot_of(fingerprint: u32, bits: u32) -> usize {
    (fingerprint.wrapping_mul(MULTIPLIER) >> (u32::BITS - bits)) as usize
}

#[inline(always)]
pub fn mix(state: u32, word: u32) -> u32 {
    state.wrapping_mul(MULTIPLIER).rotate_left(15) ^ word
}
