//! One capture, record by record, through a buffer from which frames are borrowed.

use std::io::{ErrorKind, Read};

use super::input::MAGIC_LENGTH;
use super::pcap::{self, Pcap};
use super::pcapng::{self, PcapNg};
use super::record::{NoRecord, Packet, Record};

/// Why a capture gives no more records.
pub enum Stop {
    End,
    Empty,
    NoCapture,
    CutOff,
    Damaged(String),
}

enum Format {
    Unknown,
    Pcap(Pcap),
    PcapNg(PcapNg),
}

pub struct Reader {
    source: Box<dyn Read>,
    format: Format,
    buffer: Vec<u8>,
    /// Where in the buffer the latest record starts, where the next one does, and where the bytes end.
    latest: usize,
    next: usize,
    filled: usize,
    packets: u64,
    record: Record,
}

impl Reader {
    /// The buffer grows beyond `buffer_size` only for a record that is larger.
    pub fn new(source: Box<dyn Read>, buffer_size: usize) -> Self {
        Self {
            source,
            format: Format::Unknown,
            buffer: vec![0; buffer_size],
            latest: 0,
            next: 0,
            filled: 0,
            packets: 0,
            record: Record::default(),
        }
    }

    /// How many packets have been read.
    pub fn packets(&self) -> u64 {
        self.packets
    }

    /// The latest, once `advance` has succeeded.
    pub fn record(&self) -> &Record {
        &self.record
    }

    /// The frame of a packet in the latest record.
    pub fn data(&self, packet: &Packet) -> &[u8] {
        &self.buffer[self.latest..][packet.data.clone()]
    }

    /// The body of the latest record, if that is a note.
    pub fn note(&self) -> &[u8] {
        pcapng::body(&self.buffer[self.latest..self.next])
    }

    /// Goes to the next record that has a packet, a loss or a note. `before_read` runs whenever the source must be read.
    #[inline(always)]
    pub fn advance(&mut self, mut before_read: impl FnMut()) -> Result<(), Stop> {
        loop {
            let bytes = &self.buffer[self.next..self.filled];
            let parsed = match &mut self.format {
                Format::Pcap(format) => format.parse(bytes, &mut self.record),
                Format::PcapNg(format) => format.parse(bytes, &mut self.record),
                Format::Unknown if bytes.len() < MAGIC_LENGTH => Err(NoRecord::Needs(MAGIC_LENGTH)),
                Format::Unknown => {
                    self.format = recognise(bytes).ok_or(Stop::NoCapture)?;
                    continue;
                }
            };
            match parsed {
                Ok(()) => {
                    let record = &self.record;
                    self.latest = self.next;
                    self.next += record.length;
                    self.packets += u64::from(record.packet.is_some());
                    if record.packet.is_some() || record.loss.is_some() || record.is_note {
                        return Ok(());
                    }
                }
                Err(NoRecord::Needs(length)) => {
                    before_read();
                    self.fill(length)?;
                }
                Err(NoRecord::Damaged(how)) => return Err(Stop::Damaged(how.to_owned())),
            }
        }
    }

    /// Reads until `length` unparsed bytes are at hand.
    #[inline(never)]
    fn fill(&mut self, length: usize) -> Result<(), Stop> {
        self.buffer.copy_within(self.next..self.filled, 0);
        self.filled -= self.next;
        self.next = 0;
        if self.buffer.len() < length {
            self.buffer.resize(length, 0);
        }
        while self.filled < length {
            match self.source.read(&mut self.buffer[self.filled..]) {
                Ok(0) => return Err(self.end()),
                Ok(count) => self.filled += count,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => return Err(Stop::CutOff),
                Err(error) => return Err(Stop::Damaged(error.to_string())),
            }
        }
        Ok(())
    }

    fn end(&self) -> Stop {
        match (&self.format, self.filled) {
            (Format::Unknown, 0) => Stop::Empty,
            (Format::Unknown, _) => Stop::NoCapture,
            (_, 0) => Stop::End,
            _ => Stop::CutOff,
        }
    }
}

fn recognise(bytes: &[u8]) -> Option<Format> {
    if pcap::has_magic(bytes) {
        return Some(Format::Pcap(Pcap::default()));
    }
    pcapng::has_magic(bytes).then(|| Format::PcapNg(PcapNg::default()))
}
