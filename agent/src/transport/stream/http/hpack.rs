//! HPACK (RFC 7541), for a reader that may have missed part of the connection.
//!
//! Dynamic entries are numbered from the newest. So the entries added since the last loss have their true numbers
//! whatever came before them, and any higher number is simply unknown.

use std::collections::VecDeque;

use super::huffman;
use super::message::Name;
use crate::domain::FrameNumber;

const STATIC_ENTRIES: usize = 61;
const ENTRY_OVERHEAD: usize = 32;

/// The size that is kept when the encoder's is not known: four times the default. Keeping too much is harmless,
/// since an encoder never refers to what it has evicted.
const ASSUMED_SIZE: usize = 16 << 10;

/// The largest that common stacks announce. Entries beyond it become unknown.
const LARGEST_SIZE: usize = 64 << 10;

#[derive(Clone, Copy)]
struct Entry {
    name: Name,
    /// Where its value starts among all that were ever stored.
    start: usize,
    length: usize,
    frame: FrameNumber,
}

pub struct Hpack {
    /// Newest first.
    entries: VecDeque<Entry>,
    values: Vec<u8>,
    /// How many bytes have left the front of `values`.
    dropped: usize,
    /// Less than the encoder's count, since names and unread values are not stored.
    size: usize,
    limit: usize,
    /// The encoder's table is larger than `LARGEST_SIZE`.
    is_capped: bool,
    /// The block at hand has referred to an entry for which there was no room.
    has_missed: bool,
    scratch: Vec<u8>,
    /// The frame of the block at hand, and that of the oldest entry which it has used.
    frame: FrameNumber,
    oldest_used: Option<FrameNumber>,
}

impl Default for Hpack {
    fn default() -> Self {
        let (values, scratch) = (Vec::new(), Vec::new());
        Self {
            entries: VecDeque::new(),
            values,
            dropped: 0,
            size: 0,
            limit: ASSUMED_SIZE,
            is_capped: false,
            has_missed: false,
            scratch,
            frame: FrameNumber::default(),
            oldest_used: None,
        }
    }
}

impl Hpack {
    pub fn weight(&self) -> usize {
        self.entries.capacity() * size_of::<Entry>() + self.values.capacity() + self.scratch.capacity()
    }

    /// A header block may have gone unread, so no entry's number can be trusted.
    pub fn forget(&mut self) {
        *self = Self::default();
    }

    /// The next block is in `frame`. Returns the frame that last added an entry.
    pub fn begin(&mut self, frame: FrameNumber) -> Option<FrameNumber> {
        (self.frame, self.oldest_used, self.has_missed) = (frame, None, false);
        self.entries.front().map(|newest| newest.frame)
    }

    /// The frame that added the oldest entry which the block used.
    pub fn oldest_used(&self) -> Option<FrameNumber> {
        self.oldest_used
    }

    pub fn has_missed(&self) -> bool {
        self.has_missed
    }

    /// Calls `field` for each field, with an empty value if that is never read. `None` if the block is broken.
    pub fn decode(&mut self, mut block: &[u8], mut field: impl FnMut(Name, &[u8])) -> Option<()> {
        while let Some(&first) = block.first() {
            match first {
                0x80.. => {
                    let (name, value) = self.lookup(integer(&mut block, 7)?)?;
                    field(name, value);
                }
                0x40.. => self.literal(&mut block, 6, true, &mut field)?,
                0x20.. => {
                    let size = integer(&mut block, 5)?;
                    (self.limit, self.is_capped) = (size.min(LARGEST_SIZE), size > LARGEST_SIZE);
                    self.evict();
                }
                _ => self.literal(&mut block, 4, false, &mut field)?,
            }
        }
        Some(())
    }

    fn literal(&mut self, block: &mut &[u8], bits: u32, add: bool, field: &mut impl FnMut(Name, &[u8])) -> Option<()> {
        let name = match integer(block, bits)? {
            0 => Name::of(string(block, true, &mut self.scratch)?),
            index => self.lookup(index)?.0,
        };
        let value = string(block, name.has_value(), &mut self.scratch)?;
        // Of a request's fields only the path starts so, and an encoder may take its name from a dynamic entry.
        let name = if name == Name::Unknown && value.starts_with(b"/n") { Name::Path } else { name };
        field(name, value);
        if add {
            self.entries.push_front(Entry {
                name,
                start: self.dropped + self.values.len(),
                length: value.len(),
                frame: self.frame,
            });
            self.values.extend_from_slice(value);
            self.size += ENTRY_OVERHEAD + value.len();
            self.evict();
        }
        Some(())
    }

    fn lookup(&mut self, index: usize) -> Option<(Name, &[u8])> {
        let Some(age) = index.checked_sub(STATIC_ENTRIES + 1) else { return static_entry(index) };
        let Some(entry) = self.entries.get(age) else {
            self.has_missed |= self.is_capped;
            return Some((Name::Unknown, b""));
        };
        self.oldest_used = Some(self.oldest_used.map_or(entry.frame, |oldest| oldest.min(entry.frame)));
        Some((entry.name, self.values.get(entry.start - self.dropped..)?.get(..entry.length)?))
    }

    fn evict(&mut self) {
        while self.size > self.limit
            && let Some(oldest) = self.entries.pop_back()
        {
            self.size -= ENTRY_OVERHEAD + oldest.length;
        }
        let dead = self.entries.back().map_or(self.values.len(), |oldest| oldest.start - self.dropped);
        if dead > self.values.len() / 2 {
            self.values.drain(..dead);
            self.dropped += dead;
        }
    }
}

/// RFC 7541 appendix A.
fn static_entry(index: usize) -> Option<(Name, &'static [u8])> {
    const STATUSES: [&[u8]; 7] = [b"200", b"204", b"206", b"304", b"400", b"404", b"500"];
    Some(match index {
        0 => return None,
        1 | 6 | 7 => (Name::Server, b""),
        2 => (Name::Method, b"GET"),
        3 => (Name::Method, b"POST"),
        4 => (Name::Path, b"/"),
        5 => (Name::Path, b"/index.html"),
        8..=14 => (Name::Status, STATUSES[index - 8]),
        31 => (Name::ContentType, b""),
        46 => (Name::Location, b""),
        _ => (Name::Other, b""),
    })
}

/// An integer that starts in the low `bits` of a byte (5.1).
fn integer(block: &mut &[u8], bits: u32) -> Option<usize> {
    let full = (1 << bits) - 1;
    let mut value = usize::from(*block.split_off_first()?) & full;
    if value < full {
        return Some(value);
    }
    for shift in [0, 7, 14, 21] {
        let byte = *block.split_off_first()?;
        value += usize::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some(value);
        }
    }
    None
}

/// A string literal (5.2). One that is not `wanted` is skipped, and given as empty.
fn string<'a, 'b: 'a>(block: &mut &'b [u8], wanted: bool, scratch: &'a mut Vec<u8>) -> Option<&'a [u8]> {
    let coded = *block.first()? >= 0x80;
    let length = integer(block, 7)?;
    let bytes = block.split_off(..length)?;
    match (wanted, coded) {
        (false, _) => Some(b""),
        (true, false) => Some(bytes),
        (true, true) => huffman::decode(bytes, scratch).map(|()| scratch.as_slice()),
    }
}

#[cfg(test)]
mod tests {
    use super::Name::*;
    use super::*;

    /// The fields whose values are read, or that are unknown.
    fn decode(hpack: &mut Hpack, hex: &str) -> Vec<(Name, String)> {
        let digits: Vec<u8> = hex.chars().filter_map(|digit| digit.to_digit(16)).map(|digit| digit as u8).collect();
        let block: Vec<u8> = digits.chunks(2).map(|pair| pair[0] << 4 | pair[1]).collect();
        let mut fields = Vec::new();
        hpack.decode(&block, |name, value| fields.push((name, String::from_utf8_lossy(value).into_owned()))).unwrap();
        fields.retain(|(name, _)| name.has_value());
        fields
    }

    #[track_caller]
    fn check(hpack: &mut Hpack, hex: &str, expected: &[(Name, &str)]) {
        let expected: Vec<_> = expected.iter().map(|&(name, value)| (name, value.to_owned())).collect();
        assert_eq!(decode(hpack, hex), expected);
    }

    #[test]
    fn integers_follow_rfc_7541_c1() {
        assert_eq!(integer(&mut &[0x0a][..], 5), Some(10));
        assert_eq!(integer(&mut &[0x1f, 0x9a, 0x0a][..], 5), Some(1337));
        assert_eq!(integer(&mut &[0x2a][..], 8), Some(42));
        assert_eq!(integer(&mut &[0xff; 12][..], 7), None);
    }

    #[test]
    fn only_a_literal_with_indexing_enters_the_table_as_in_rfc_7541_c2() {
        let hpack = &mut Hpack::default();
        check(hpack, "040c 2f73 616d 706c 652f 7061 7468", &[(Path, "/sample/path")]);
        check(hpack, "1008 7061 7373 776f 7264 0673 6563 7265 74 82", &[(Method, "GET")]);
        assert_eq!(hpack.entries.len(), 0);
        check(hpack, "400a 6375 7374 6f6d 2d6b 6579 0d63 7573 746f 6d2d 6865 6164 6572", &[]);
        assert_eq!(hpack.entries.len(), 1);
    }

    #[test]
    fn requests_follow_rfc_7541_c3_and_c4() {
        let plain = [
            "8286 8441 0f77 7777 2e65 7861 6d70 6c65 2e63 6f6d",
            "8286 84be 5808 6e6f 2d63 6163 6865",
            "8287 85bf 400a 6375 7374 6f6d 2d6b 6579 0c63 7573 746f 6d2d 7661 6c75 65",
        ];
        let coded = [
            "8286 8441 8cf1 e3c2 e5f2 3a6b a0ab 90f4 ff",
            "8286 84be 5886 a8eb 1064 9cbf",
            "8287 85bf 4088 25a8 49e9 5ba9 7d7f 8925 a849 e95b b8e8 b4bf",
        ];
        for blocks in [plain, coded] {
            let hpack = &mut Hpack::default();
            for (block, path) in blocks.into_iter().zip(["/", "/", "/index.html"]) {
                check(hpack, block, &[(Method, "GET"), (Path, path)]);
            }
        }
    }

    const RESPONSES: [&str; 3] = [
        "4882 6402 5885 aec3 771a 4b61 96d0 7abe 9410 54d4 44a8 2005 9504 0b81 66e0 82a6 2d1b ff6e 919d 29ad 1718 63c7
         8f0b 97c8 e9ae 82ae 43d3",
        "4883 640e ffc1 c0bf",
        "88c1 6196 d07a be94 1054 d444 a820 0595 040b 8166 e084 a62d 1bff c05a 839b d9ab 77ad 94e7 821d d7f2 e6c7 b335
         dfdf cd5b 3960 d5af 2708 7f36 72c1 ab27 0fb5 291f 9587 3160 65c0 03ed 4ee5 b106 3d50 07",
    ];

    #[test]
    fn responses_follow_rfc_7541_c6_through_evictions() {
        let hpack = &mut Hpack::default();
        check(hpack, "3fe1 01", &[]);
        assert_eq!(hpack.limit, 256);
        for (block, status) in RESPONSES.into_iter().zip(["302", "307", "200"]) {
            check(hpack, block, &[(Status, status), (Location, "https://www.example.com")]);
        }
    }

    #[test]
    fn entries_from_before_a_loss_are_unknown_and_later_ones_keep_their_numbers() {
        let hpack = &mut Hpack::default();
        decode(hpack, RESPONSES[0]);
        hpack.forget();
        check(hpack, RESPONSES[1], &[(Status, "307"), (Unknown, ""), (Unknown, ""), (Unknown, "")]);
        check(hpack, "4803 323031 bf be", &[(Status, "201"), (Status, "307"), (Status, "201")]);
    }

    #[test]
    fn a_size_update_to_zero_empties_the_table() {
        let hpack = &mut Hpack::default();
        check(hpack, "4803 323031 20 3fe11f be", &[(Status, "201"), (Unknown, "")]);
    }

    #[test]
    fn the_table_stays_bounded_and_right_through_many_insertions() {
        let hpack = &mut Hpack::default();
        for status in (0..20_000).map(|round| (100 + round % 900).to_string()) {
            let digits: String = status.bytes().map(|digit| format!("{digit:02x}")).collect();
            check(hpack, &format!("4803 {digits} be"), &[(Status, &status), (Status, &status)]);
        }
        assert!(hpack.weight() < 2 * ASSUMED_SIZE);
    }

    #[test]
    fn index_zero_and_a_string_past_the_end_are_broken() {
        for block in [&[0x80][..], &[0x48, 0x05, b'2'], &[0xff]] {
            assert_eq!(Hpack::default().decode(block, |_, _| {}), None);
        }
    }
}
