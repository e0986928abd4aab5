//! Timed frames, and the pcap file that holds them.

use std::io::{self, Write};
use std::time::Duration;

use crate::Bytes;

/// When every capture begins: 2026-01-01T09:00:00Z.
pub const START: Duration = Duration::from_secs(1_767_258_000);

/// The reference point that a frame crosses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Interface {
    S1,
    S5,
    S6a,
    S11,
    Sgs,
    Sgd,
    Gx,
    Gy,
    Rx,
    Cx,
    Sh,
    /// SIP between the UE and the P-CSCF.
    Gm,
    /// SIP between nodes of the IMS.
    Mw,
    N2,
    /// GTP-U, on N3 or S1-U.
    N3,
    /// PFCP, on N4 or Sx.
    N4,
    /// SBI between AMF and SMF.
    N11,
    N26,
    /// The rest of SBI.
    Sbi,
    #[default]
    Other,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Frame {
    /// Since the Unix epoch. Files keep microseconds.
    pub time: Duration,
    pub bytes: Bytes,
    pub interface: Interface,
    /// The subscriber that the frame's message truly concerns, whether or not it says so.
    pub imsi: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Capture {
    pub frames: Vec<Frame>,
}

impl Capture {
    /// Adds a frame, a millisecond after the last.
    pub fn push(&mut self, bytes: Bytes) {
        let time = self.frames.last().map_or(START, |last| last.time + Duration::from_millis(1));
        self.frames.push(Frame { time, bytes, ..Frame::default() });
    }

    /// What a tap that misses one interface would have seen.
    pub fn without(&self, interface: Interface) -> Self {
        Self { frames: self.frames.iter().filter(|frame| frame.interface != interface).cloned().collect() }
    }

    /// Both captures, interleaved by time.
    pub fn merged(&self, other: &Self) -> Self {
        let mut frames = [&self.frames[..], &other.frames].concat();
        frames.sort_by_key(|frame| frame.time);
        Self { frames }
    }

    pub fn pcap(&self) -> Bytes {
        let mut file = Self::pcap_header();
        self.write_records(&mut file).expect("writing to memory");
        file
    }

    /// Little-endian, in microseconds, of link type Ethernet.
    pub fn pcap_header() -> Bytes {
        [0xa1b2_c3d4_u32, 0x0004_0002, 0, 0, 262_144, 1].map(u32::to_le_bytes).concat()
    }

    /// Writes what follows the file's header.
    pub fn write_records(&self, out: &mut impl Write) -> io::Result<()> {
        self.frames.iter().try_for_each(|Frame { time, bytes, .. }| {
            let header = [time.as_secs() as u32, time.subsec_micros(), bytes.len() as u32, bytes.len() as u32];
            out.write_all(header.map(u32::to_le_bytes).as_flattened())?;
            out.write_all(bytes)
        })
    }
}

impl Extend<Bytes> for Capture {
    fn extend<T: IntoIterator<Item = Bytes>>(&mut self, frames: T) {
        frames.into_iter().for_each(|frame| self.push(frame));
    }
}

impl FromIterator<Bytes> for Capture {
    fn from_iter<T: IntoIterator<Item = Bytes>>(frames: T) -> Self {
        let mut capture = Self::default();
        capture.extend(frames);
        capture
    }
}
