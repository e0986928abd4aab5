//! Writes an excerpt as pcapng.

use std::borrow::Cow;
use std::collections::HashMap;
use std::io::Write;
use std::iter::Peekable;
use std::time::Duration;

use pcap_file::Endianness;
use pcap_file::pcapng::PcapNgWriter;
use pcap_file::pcapng::blocks::enhanced_packet::{EnhancedPacketBlock, EnhancedPacketOption};
use pcap_file::pcapng::blocks::interface_description::{
    InterfaceDescriptionBlock, InterfaceDescriptionOption, InterfaceTsResolution,
};
use pcap_file::pcapng::blocks::opt_common::{CommonOption, UnknownOption};
use pcap_file::pcapng::blocks::section_header::{SectionHeaderBlock, SectionHeaderOption};
use pcap_file::pcapng::blocks::unknown::UnknownBlock;

use super::selection::{Contents, Side};
use crate::capture::{Frame, LinkType, NOTE_BLOCK, Note};
use crate::domain::FrameNumber;

/// Wireshark shows it as `frame.packet_id`.
const EPB_PACKETID: u16 = 5;
/// Within the 16 bits of an option's length.
const LONGEST_COMMENT: usize = 4096;
/// A frame that more records cite than this is the first of thousands of equal failures.
const MOST_COMMENTS: usize = 32;

pub struct Excerpt<'a, W: Write> {
    file: PcapNgWriter<W>,
    contents: &'a Contents,
    notes: Peekable<std::slice::Iter<'a, (FrameNumber, Side, Note)>>,
    comments: HashMap<FrameNumber, Vec<&'a str>>,
    /// By interface.
    links: Vec<LinkType>,
}

impl<'a, W: Write> Excerpt<'a, W> {
    pub fn begin(out: W, contents: &'a Contents) -> anyhow::Result<Self> {
        let application = SectionHeaderOption::UserApplication(concat!("coretap ", env!("CARGO_PKG_VERSION")).into());
        let section =
            SectionHeaderBlock { endianness: Endianness::Little, options: vec![application], ..Default::default() };
        let mut comments = HashMap::<_, Vec<_>>::new();
        for claim in &contents.claims {
            let comment = &claim.comment[..claim.comment.floor_char_boundary(LONGEST_COMMENT)];
            claim.frames.iter().for_each(|&frame| comments.entry(frame).or_default().push(comment));
        }
        let (file, notes) = (PcapNgWriter::with_section_header(out, section)?, contents.notes.iter().peekable());
        Ok(Self { file, contents, notes, comments, links: Vec::new() })
    }

    /// Takes the frames of the capture in order, and writes those that belong.
    pub fn offer(&mut self, frame: &Frame<'_>) -> anyhow::Result<()> {
        if !self.contents.frames.contains(&frame.number) {
            return Ok(());
        }
        let interface_id = self.interface(frame.link)?;
        self.write_notes((frame.number, Side::Before))?;
        let comments = self.comments.remove(&frame.number).into_iter().flatten().take(MOST_COMMENTS);
        let number = UnknownOption { code: EPB_PACKETID, value: frame.number.0.to_le_bytes().to_vec().into() };
        let options = comments.map(|text| CommonOption::Comment(text.into())).chain([CommonOption::Unknown(number)]);
        let packet = EnhancedPacketBlock {
            options: options.map(EnhancedPacketOption::Common).collect(),
            interface_id,
            timestamp: Duration::from_nanos(frame.time.0),
            original_len: frame.wire_length.max(frame.data.len() as u32),
            data: Cow::Borrowed(frame.data),
        };
        self.file.write_pcapng_block(packet)?;
        Ok(())
    }

    pub fn finish(mut self) -> anyhow::Result<W> {
        self.write_notes((FrameNumber(u64::MAX), Side::After))?;
        self.write_note(&Note::End { time: self.contents.end.0 })?;
        Ok(self.file.into_inner())
    }

    fn interface(&mut self, link: LinkType) -> anyhow::Result<u32> {
        if let Some(known) = self.links.iter().position(|&known| known == link) {
            return Ok(known as u32);
        }
        let options = vec![InterfaceDescriptionOption::IfTsResol(InterfaceTsResolution::NANO)];
        self.file.write_pcapng_block(InterfaceDescriptionBlock { linktype: link.0.into(), snaplen: 0, options })?;
        self.links.push(link);
        // Wireshark cannot save a file in which anything comes before the first interface.
        if self.links.len() == 1 {
            let nameless = self.contents.claims.iter().filter(|claim| claim.imsi.is_none());
            self.write_note(&Note::Begin {
                imsis: self.contents.imsis.iter().map(ToString::to_string).collect(),
                records: nameless.map(|claim| claim.id.to_string()).collect(),
            })?;
        }
        Ok(self.links.len() as u32 - 1)
    }

    fn write_notes(&mut self, until: (FrameNumber, Side)) -> anyhow::Result<()> {
        while let Some((_, _, note)) = self.notes.next_if(|&&(frame, side, _)| (frame, side) <= until) {
            self.write_note(note)?;
        }
        Ok(())
    }

    fn write_note(&mut self, note: &Note) -> anyhow::Result<()> {
        const FRAMING: u32 = 12;
        let body = note.to_bytes()?;
        self.file.write_pcapng_block(UnknownBlock::new(NOTE_BLOCK, body.len() as u32 + FRAMING, &body))?;
        Ok(())
    }
}
