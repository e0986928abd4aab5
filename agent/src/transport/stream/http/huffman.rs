//! The Huffman code of HPACK (RFC 7541 appendix B).
//!
//! The code is canonical: codes of one length are consecutive, in the order of their symbols. So the lengths alone
//! define it, and both tables are built from them at compile time.

/// The length in bits of each byte's code, and last that of the end-of-string symbol.
const LENGTHS: [u8; 257] = [
    13, 23, 28, 28, 28, 28, 28, 28, 28, 24, 30, 28, 28, 30, 28, 28, 28, 28, 28, 28, 28, 28, 30, 28, 28, 28, 28, 28, 28,
    28, 28, 28, 6, 10, 10, 12, 13, 6, 8, 11, 10, 10, 8, 11, 8, 6, 6, 6, 5, 5, 5, 6, 6, 6, 6, 6, 6, 6, 7, 8, 15, 6, 12,
    10, 13, 6, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 8, 7, 8, 13, 19, 13, 14, 6, 15, 5, 6,
    5, 6, 5, 6, 6, 6, 5, 7, 7, 6, 6, 6, 5, 6, 7, 6, 5, 5, 6, 7, 7, 7, 7, 7, 15, 11, 14, 13, 28, 20, 22, 20, 20, 22, 22,
    22, 23, 22, 23, 23, 23, 23, 23, 24, 23, 24, 24, 22, 23, 24, 23, 23, 23, 23, 21, 22, 23, 22, 23, 23, 24, 22, 21, 20,
    22, 22, 23, 23, 21, 23, 22, 22, 24, 21, 22, 23, 23, 21, 21, 22, 21, 23, 22, 23, 23, 20, 22, 22, 22, 23, 22, 22, 23,
    26, 26, 20, 19, 22, 23, 22, 25, 26, 26, 26, 27, 27, 26, 24, 25, 19, 21, 26, 27, 27, 26, 27, 24, 21, 21, 26, 26, 28,
    27, 27, 27, 20, 24, 20, 21, 22, 21, 21, 23, 22, 22, 25, 25, 24, 24, 26, 23, 26, 27, 26, 26, 27, 27, 27, 27, 27, 28,
    27, 27, 27, 27, 27, 26, 30,
];

const LONGEST: usize = 30;

/// Codes up to this long, which covers the characters of a URI, take one lookup.
const DIRECT_BITS: usize = 10;

struct Code {
    /// The symbol and its length for each value of the next `DIRECT_BITS`; length zero if the code is longer.
    direct: [(u8, u8); 1 << DIRECT_BITS],
    /// For each length: the code after its last, and how many symbols have that length or less.
    ends: [(u32, u16); LONGEST + 1],
    /// In the order of their codes.
    symbols: [u16; LENGTHS.len()],
}

static CODE: Code = {
    let mut built = Code { direct: [(0, 0); _], ends: [(0, 0); _], symbols: [0; _] };
    let (mut code, mut count, mut length) = (0, 0, 1);
    while length <= LONGEST {
        code <<= 1;
        let mut symbol = 0;
        while symbol < LENGTHS.len() {
            if LENGTHS[symbol] as usize == length {
                let mut tail = 0;
                while length <= DIRECT_BITS && tail < 1 << (DIRECT_BITS - length) {
                    built.direct[code << (DIRECT_BITS - length) | tail] = (symbol as u8, length as u8);
                    tail += 1;
                }
                built.symbols[count] = symbol as u16;
                (code, count) = (code + 1, count + 1);
            }
            symbol += 1;
        }
        built.ends[length] = (code as u32, count as u16);
        length += 1;
    }
    built
};

/// Replaces `out` with the text. `None` if it holds the end-of-string symbol, or its padding is wrong.
pub fn decode(mut coded: &[u8], out: &mut Vec<u8>) -> Option<()> {
    // No code is shorter than five bits.
    out.resize(coded.len() * 8 / 5, 0);
    let (text, mut written) = (out.as_mut_slice(), 0);
    // The unread bits are at the top of the window.
    let (mut window, mut bits) = (0u64, 0);
    loop {
        if bits < LONGEST {
            if let Some(word) = coded.split_off(..4).and_then(<[u8]>::first_chunk) {
                window |= u64::from(u32::from_be_bytes(*word)) << (32 - bits);
                bits += 32;
            }
            while bits < LONGEST
                && let Some(&byte) = coded.split_off_first()
            {
                window |= u64::from(byte) << (56 - bits);
                bits += 8;
            }
        }
        let (symbol, length) = match CODE.direct[(window >> (64 - DIRECT_BITS)) as usize] {
            (_, 0) => long_code(window)?,
            (symbol, length) => (symbol.into(), length.into()),
        };
        if length > bits {
            out.truncate(written);
            return (bits < 8 && window.leading_ones() as usize >= bits).then_some(());
        }
        *text.get_mut(written)? = u8::try_from(symbol).ok()?;
        written += 1;
        window <<= length;
        bits -= length;
    }
}

fn long_code(window: u64) -> Option<(u16, usize)> {
    (DIRECT_BITS + 1..=LONGEST).find_map(|length| {
        let (code, (end, count)) = ((window >> (64 - length)) as u32, CODE.ends[length]);
        (code < end).then(|| (CODE.symbols[usize::from(count) - (end - code) as usize], length))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn text(coded: &[u8]) -> Option<Vec<u8>> {
        let mut out = Vec::new();
        decode(coded, &mut out).map(|()| out)
    }

    #[test]
    fn the_lengths_make_a_complete_code() {
        assert_eq!(CODE.ends[LONGEST], (1 << LONGEST, 257));
    }

    #[test]
    fn short_and_long_codes_decode() {
        assert_eq!(text(&[0xa8, 0xeb, 0x10, 0x64, 0x9c, 0xbf]).unwrap(), b"no-cache");
        assert_eq!(text(&[0xff, 0xfd]).unwrap(), b"{");
        assert_eq!(text(&[0xff, 0xff, 0xff, 0xf3]).unwrap(), b"\n");
        assert_eq!(text(&[0xff, 0xff, 0xfb, 0xbf]).unwrap(), [255]);
        assert_eq!(text(&[]).unwrap(), b"");
    }

    #[test]
    fn bad_padding_and_the_end_symbol_are_refused() {
        for coded in [&[0x00][..], &[0x1f, 0xff], &[0xff; 4]] {
            assert_eq!(text(coded), None, "{coded:02x?}");
        }
    }
}
