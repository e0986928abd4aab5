//! A fleet's stream. A part is whether the message is a manifest, and its payload.

use crate::parts;

pub fn part(is_manifest: bool, payload: &[u8]) -> Vec<u8> {
    [&[is_manifest.into()], payload].concat()
}

pub fn messages(input: &[u8]) -> impl Iterator<Item = (bool, &[u8])> {
    parts(input).map(|part| part.split_first().map_or((false, part), |(kind, payload)| (kind & 1 == 1, payload)))
}
