//! Raw frames. A part is a pause, a link type, the number of bytes cut off, and the frame.

use std::time::Duration;

use coretap::fuzzing::Packet;
use coretap_synth::wire::START;

use crate::{Pause, parts};

pub fn part(pause: Duration, link: u16, frame: &[u8]) -> Vec<u8> {
    [&[Pause::at_least(pause).0][..], &link.to_be_bytes(), &[0], frame].concat()
}

pub fn packets(input: &[u8]) -> impl Iterator<Item = Packet> {
    let mut time = START;
    parts(input).filter_map(move |part| {
        let (&[pause, high, low, cut], frame) = part.split_first_chunk()?;
        time = Pause(pause).after(time);
        Some(Packet { time, link: u16::from_be_bytes([high, low]), bytes: frame.to_vec(), cut })
    })
}
