//! Searches in text that is mostly too short to repay the call of a vectorised routine.

const WORD: usize = size_of::<u64>();
const ONES: u64 = u64::from_le_bytes([1; WORD]);

/// Where the first of any of these bytes is.
#[inline]
pub fn find<const N: usize>(text: &[u8], wanted: [u8; N]) -> Option<usize> {
    let in_word = |word: &[u8; WORD]| {
        let word = u64::from_le_bytes(*word);
        // Subtraction sets the top bit of a byte that is zero. It may set others, but only in later bytes.
        let zeros = |word: u64| word.wrapping_sub(ONES) & !word;
        let hits = wanted.iter().fold(0, |hits, &byte| hits | zeros(word ^ (ONES * u64::from(byte)))) & ONES << 7;
        (hits != 0).then(|| hits.trailing_zeros() as usize / 8)
    };
    let Some(last) = text.last_chunk() else { return text.iter().position(|byte| wanted.iter().any(|it| it == byte)) };
    for (passed, word) in text.as_chunks().0.iter().enumerate() {
        if let Some(place) = in_word(word) {
            return Some(passed * WORD + place);
        }
    }
    in_word(last).map(|place| text.len() - WORD + place)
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
            text in prop::collection::vec(prop::sample::select(&b"aAbBcccccccc`\x00\x01\x80\xe1\xff"[..]), 0..40),
        ) {
            prop_assert_eq!(find(&text, [b'a', 0]), text.iter().position(|byte| b"a\0".contains(byte)));
            prop_assert_eq!(find_word(&text, b"ab"), text.windows(2).position(|pair| pair == b"ab"));
            let in_any_case = text.windows(2).position(|pair| pair.eq_ignore_ascii_case(b"ab"));
            prop_assert_eq!(find_ignoring_case(&text, b"ab"), in_any_case);
        }
    }
}
