//! A writer of aligned PER (X.691). The caller knows the schema and writes each field's bits.

use crate::Bytes;

#[derive(Clone, Debug, Default)]
pub struct Per {
    bytes: Bytes,
    /// Unused bits in the last octet.
    free: u32,
}

/// An empty writer.
pub fn per() -> Per {
    Per { bytes: Bytes::with_capacity(32), free: 0 }
}

impl Per {
    pub fn bits(mut self, value: impl Into<u64>, count: u32) -> Self {
        let value = value.into();
        for bit in (0..count).rev() {
            if self.free == 0 {
                self.bytes.push(0);
                self.free = 8;
            }
            self.free -= 1;
            let last = self.bytes.len() - 1;
            self.bytes[last] |= ((value >> bit & 1) as u8) << self.free;
        }
        self
    }

    /// The start of an extensible SEQUENCE: which of its optional fields are there, but for the last, `iE-Extensions`.
    pub fn sequence(self, present: &[bool]) -> Self {
        present.iter().fold(self.bits(false, 1), |per, &bit| per.bits(bit, 1)).bits(false, 1)
    }

    /// A root value of an extensible ENUMERATED, CHOICE or small INTEGER.
    pub fn root(self, value: u8, bits: u32) -> Self {
        self.bits(value, 1 + bits)
    }

    /// A value added to an ENUMERATED or CHOICE after its extension marker.
    pub fn extension(self, index: u8) -> Self {
        self.bits(true, 1).bits(index, 7)
    }

    pub fn align(mut self) -> Self {
        self.free = 0;
        self
    }

    pub fn octets(mut self, octets: &[u8]) -> Self {
        self.bytes.extend(octets);
        self.align()
    }

    /// An open type, or an OCTET STRING without bounds.
    pub fn open(self, value: &[u8]) -> Self {
        match value.len() {
            short @ ..0x80 => self.octets(&[short as u8]),
            long @ ..0x4000 => self.octets(&(0x8000 | long as u16).to_be_bytes()),
            _ => panic!("a value of 16 KiB or more needs fragments"),
        }
        .octets(value)
    }

    /// An INTEGER whose range is over 64 Ki: a count of octets in `length_bits`, then those octets.
    pub fn large(self, value: impl Into<u64>, length_bits: u32) -> Self {
        let value = value.into();
        let length = (value | 1).ilog2() / 8 + 1;
        self.bits(length - 1, length_bits).octets(&value.to_be_bytes()[8 - length as usize..])
    }

    /// A SEQUENCE OF at least one item, whose count takes `count_bits`.
    pub fn list<T>(self, count_bits: u32, items: &[T], item: impl Fn(Self, &T) -> Self) -> Self {
        let start = if count_bits >= 8 { self.align() } else { self };
        items.iter().fold(start.bits(items.len() as u64 - 1, count_bits), item)
    }

    /// Goes on with a function that writes one type.
    pub fn then<T>(self, write: impl FnOnce(Self, T) -> Self, value: T) -> Self {
        write(self, value)
    }

    pub fn only_if(self, present: bool, write: impl FnOnce(Self) -> Self) -> Self {
        if present { write(self) } else { self }
    }

    pub fn done(self) -> Bytes {
        self.bytes
    }
}
