//! Searches in text that is mostly too short to repay a call of `memchr`.

use wide::u8x16;

const BLOCK: usize = 16;
const HALF: usize = BLOCK / 2;

/// Where the first of any of these bytes is.
#[inline]
pub fn find<const N: usize>(text: &[u8], wanted: [u8; N]) -> Option<usize> {
    let in_block = |block: [u8; BLOCK]| {
        let block = u8x16::from_array(block);
        let hits = wanted.iter().fold(u8x16::ZERO, |hits, &byte| hits | block.simd_eq(u8x16::splat(byte))).to_bitmask();
        (hits != 0).then(|| hits.trailing_zeros() as usize)
    };
    if let Some(&last) = text.last_chunk() {
        let mut blocks = text.as_chunks().0.iter().enumerate();
        let found = blocks.find_map(|(passed, &block)| Some(passed * BLOCK + in_block(block)?));
        return found.or_else(|| Some(text.len() - BLOCK + in_block(last)?));
    }
    let Some((&first, &last)) = text.first_chunk::<HALF>().zip(text.last_chunk::<HALF>()) else {
        return text.iter().position(|byte| wanted.iter().any(|it| it == byte));
    };
    let halves = u128::from(u64::from_le_bytes(first)) | u128::from(u64::from_le_bytes(last)) << 64;
    in_block(halves.to_le_bytes()).map(|place| if place < HALF { place } else { text.len() + place - BLOCK })
}

/// Every place of `byte`.
#[inline]
pub fn places(text: &[u8], byte: u8) -> impl Iterator<Item = usize> {
    let mut next = 0;
    std::iter::from_fn(move || {
        next += find(&text[next..], [byte])? + 1;
        Some(next - 1)
    })
}

/// What lies between the separators.
#[inline]
pub fn pieces(text: &[u8], separator: u8) -> impl Iterator<Item = &[u8]> {
    let mut rest = Some(text);
    std::iter::from_fn(move || {
        let text = rest.take()?;
        let Some((piece, after)) = split_once(text, separator) else { return Some(text) };
        rest = Some(after);
        Some(piece)
    })
}

/// What precedes the first `separator`, and what follows it.
#[inline]
pub fn split_once(text: &[u8], separator: u8) -> Option<(&[u8], &[u8])> {
    find(text, [separator]).map(|at| (&text[..at], &text[at + 1..]))
}

/// Where `word` first is, in any letter case.
#[inline]
pub fn find_ignoring_case(text: &[u8], word: &[u8]) -> Option<usize> {
    let Some(first) = word.first() else { return Some(0) };
    let mut at = 0;
    loop {
        at += find(&text[at..], [first.to_ascii_lowercase(), first.to_ascii_uppercase()])?;
        if text[at..].get(..word.len())?.eq_ignore_ascii_case(word) {
            return Some(at);
        }
        at += 1;
    }
}

/// Where `word` first is.
#[inline]
pub fn find_word(text: &[u8], word: &[u8]) -> Option<usize> {
    let Some(&first) = word.first() else { return Some(0) };
    let mut at = 0;
    loop {
        at += find(&text[at..], [first])?;
        if text[at..].get(..word.len())? == word {
            return Some(at);
        }
        at += 1;
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn searches_agree_with_the_plain_way(
            text in prop::collection::vec(prop::sample::select(&b"aAbBcccccccc`\x00\x01\x80\xe1\xff"[..]), 0..60),
        ) {
            prop_assert_eq!(find(&text, [b'a', 0]), text.iter().position(|byte| b"a\0".contains(byte)));
            prop_assert!(places(&text, b'a').eq((0..text.len()).filter(|&at| text[at] == b'a')));
            prop_assert!(pieces(&text, b'a').eq(text.split(|&byte| byte == b'a')));
            prop_assert_eq!(find_word(&text, b"ab"), text.windows(2).position(|pair| pair == b"ab"));
            let in_any_case = text.windows(2).position(|pair| pair.eq_ignore_ascii_case(b"ab"));
            prop_assert_eq!(find_ignoring_case(&text, b"ab"), in_any_case);
        }
    }
}
