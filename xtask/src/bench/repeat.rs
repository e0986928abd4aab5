//! Makes one long capture from a folder of real ones, by repeating them as if from other hosts.
//!
//! Each copy of each file has its own IP addresses and SCTP tags, so that neither tool takes it for a retransmission.
//! Messages are unchanged, and checksums, which neither tool verifies, are left as they were.

use std::fs;
use std::io::Write;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, ensure};
use coretap_synth::wire::{ETHERNET_HEADER, SCTP, START, UDP};
use coretap_synth::{Capture, Frame, cat};
use pcap_file::pcap::PcapReader;
use pcap_file::pcapng::{Block, PcapNgReader};

use crate::shell::announce;

/// Between one copy and the next.
const PAUSE: Duration = Duration::from_secs(1);
/// A longer step within a file is a clock that was set, or files that were joined.
const LONGEST_STEP: Duration = Duration::from_secs(600);

/// Writes whole rounds of the folder until there are `least` frames, and says how many there are.
pub fn write(folder: &Path, least: u64, out: &mut impl Write) -> anyhow::Result<u64> {
    let entries = fs::read_dir(folder).with_context(|| format!("cannot read {}", folder.display()))?;
    let mut files = entries.map(|entry| Ok(entry?.path())).collect::<anyhow::Result<Vec<_>>>()?;
    files.retain(|file| file.is_file());
    files.sort();
    let mut captures = Vec::new();
    for file in files {
        match read(&fs::read(&file).with_context(|| format!("cannot read {}", file.display()))?) {
            capture if capture.frames.is_empty() => announce(format_args!("skipping {}", file.display())),
            capture => captures.push(capture),
        }
    }
    ensure!(!captures.is_empty(), "{} holds no pcap or pcapng file with IP packets", folder.display());

    out.write_all(&Capture::pcap_header())?;
    let (mut now, mut frames, mut copies) = (START, 0, 0);
    while frames < least {
        for mut copy in captures.iter().cloned() {
            copies += 1;
            let mut previous = copy.frames[0].time;
            for frame in &mut copy.frames {
                now += frame.time.saturating_sub(previous).min(LONGEST_STEP);
                previous = previous.max(std::mem::replace(&mut frame.time, now));
                refresh_frame(&mut frame.bytes, copies);
            }
            copy.write_records(out)?;
            (now, frames) = (now + PAUSE, frames + copy.frames.len() as u64);
        }
    }
    announce(format_args!("repeated {} captures {} times", captures.len(), copies as usize / captures.len()));
    out.flush()?;
    Ok(frames)
}

/// The frames of a file up to any damage, all as Ethernet.
fn read(file: &[u8]) -> Capture {
    let mut frames = Vec::new();
    let mut add = |link, time, data: &[u8]| {
        frames.extend(as_ethernet(link, data).map(|bytes| Frame { time, bytes, ..Frame::default() }));
    };
    if let Ok(mut reader) = PcapReader::new(file) {
        let link = u32::from(reader.header().datalink);
        while let Some(Ok(packet)) = reader.next_packet() {
            add(link, packet.timestamp(), packet.data());
        }
    } else if let Ok(mut reader) = PcapNgReader::new(file) {
        while let Some(Ok((block, state))) = reader.next_block() {
            if let Block::EnhancedPacket(packet) = block
                && let Some(interface) = state.interfaces().get(packet.interface_id as usize)
            {
                add(interface.linktype.into(), packet.timestamp, &packet.data);
            }
        }
    }
    Capture { frames }
}

fn as_ethernet(link: u32, frame: &[u8]) -> Option<Vec<u8>> {
    const ADDRESSES: [u8; 12] = [2, 0, 0, 0, 0, 1, 2, 0, 0, 0, 0, 2];
    let bare = |packet: &[u8]| {
        Some(cat![ADDRESSES, if packet.first()? >> 4 == 6 { [0x86, 0xdd] } else { [0x08, 0x00] }, packet])
    };
    match link {
        1 => Some(frame.to_vec()),
        // Linux cooked, versions 1 and 2.
        113 => Some(cat![ADDRESSES, frame.get(14..)?]),
        276 => Some(cat![ADDRESSES, frame.get(..2)?, frame.get(20..)?]),
        // BSD loopback, and raw IP.
        0 | 108 => bare(frame.get(4..)?),
        12 | 101 | 228 | 229 => bare(frame),
        _ => None,
    }
}

fn refresh_frame(frame: &mut [u8], copy: u32) -> Option<()> {
    let mut at = ETHERNET_HEADER;
    loop {
        match frame.get(at - 2..at)? {
            [0x81, 0x00] | [0x88, 0xa8] => at += 4,
            [0x08, 0x00] | [0x86, 0xdd] => return refresh_ip(frame.get_mut(at..)?, copy),
            _ => return None,
        }
    }
}

fn refresh_ip(packet: &mut [u8], copy: u32) -> Option<()> {
    let (addresses, header, protocol) = match packet.first()? {
        first @ 0x45..=0x4f => {
            let is_later_fragment = u16::from_be_bytes(*packet.get(6..)?.first_chunk()?) & 0x1fff != 0;
            ([12, 16], usize::from(first & 0xf) * 4, packet.get(9).filter(|_| !is_later_fragment).copied())
        }
        0x60..=0x6f => ([12, 28], 40, packet.get(6).copied()),
        _ => return None,
    };
    // The second and third of the four octets change first, and the first never, so the kind of address stays.
    let mask = (copy & 0xffff) << 8 | copy >> 16 & 0xff;
    addresses.into_iter().try_for_each(|at| flip(packet, at, mask))?;
    let payload = packet.get_mut(header..)?;
    match protocol? {
        SCTP => refresh_sctp(payload, copy),
        UDP if payload.get(2..4)? == 2152_u16.to_be_bytes() => refresh_ip(user_packet(payload.get_mut(8..)?)?, copy),
        _ => None,
    }
}

/// What a G-PDU carries (TS 29.281 5.1).
fn user_packet(pdu: &mut [u8]) -> Option<&mut [u8]> {
    let [flags, 0xff, ..] = *pdu else { return None };
    let mut at = if flags & 0x07 == 0 { 8 } else { 12 };
    while flags & 0x04 != 0 && *pdu.get(at - 1)? != 0 {
        at += 4 * usize::from(*pdu.get(at).filter(|&&length| length > 0)?);
    }
    pdu.get_mut(at..)
}

fn refresh_sctp(packet: &mut [u8], copy: u32) -> Option<()> {
    const INIT: u8 = 1;
    const INIT_ACK: u8 = 2;
    let (mask, first_chunk) = (copy.wrapping_mul(0x9e37_79b1), *packet.get(12)?);
    // An INIT travels with a tag of zero, and it and its answer announce the tags to come.
    if first_chunk != INIT {
        flip(packet, 4, mask)?;
    }
    matches!(first_chunk, INIT | INIT_ACK).then(|| flip(packet, 16, mask))?
}

fn flip(bytes: &mut [u8], at: usize, mask: u32) -> Option<()> {
    let word = bytes.get_mut(at..)?.first_chunk_mut()?;
    *word = (u32::from_be_bytes(*word) ^ mask).to_be_bytes();
    Some(())
}
