/// The synthetic demo as three sidecars published it. Each message is a subject, a line feed, the payload's length in
/// four bytes, little-endian, and the payload.
pub fn sample() -> Vec<(String, Vec<u8>)> {
    let mut rest = &include_bytes!("stream")[..];
    let next = || {
        let (subject, after) = rest.split_at(memchr::memchr(b'\n', rest)?);
        let (length, after) = after[1..].split_first_chunk()?;
        let payload;
        (payload, rest) = after.split_at(u32::from_le_bytes(*length) as usize);
        Some((String::from_utf8(subject.to_vec()).unwrap(), payload.to_vec()))
    };
    std::iter::from_fn(next).collect()
}
