//! The stages after transport: decode, session, engine and output.

use std::io;

use super::clock::Clock;
use crate::decode::Decoder;
use crate::domain::{Notice, Protocol, Timestamp, Undecoded};
use crate::engine::Engines;
use crate::message::{Body, Message};
use crate::output::{Output, Summary};
use crate::transport::{Content, Payload, PayloadSink};

pub struct Analysis {
    pub clock: Clock,
    pub summary: Summary,
    pub output: Output,
    decoder: Decoder,
    bundle: Vec<Message>,
}

impl Analysis {
    pub fn new(decipher: bool, _engines: Engines, output: Output) -> Self {
        Self {
            clock: Clock::default(),
            summary: Summary::default(),
            output,
            decoder: Decoder::new(decipher),
            bundle: Vec::new(),
        }
    }

    pub fn catch_up(&mut self, now: Timestamp) {
        self.decoder.handle_time(now, |_| {});
    }

    pub fn finish(self) -> io::Result<Summary> {
        self.output.finish(&self.summary).map(|()| self.summary)
    }
}

impl PayloadSink for Analysis {
    fn handle_payload(&mut self, payload: &Payload<'_>) {
        if self.decoder.decode(payload, &mut self.bundle).is_err() {
            let protocol = if let Content::Bytes(protocol, _) = payload.content { protocol } else { Protocol::Sbi };
            self.handle_notice(Notice::Undecoded {
                reason: Undecoded::Malformed,
                protocol: Some(protocol),
                origin: Some(payload.origin),
            });
        }
        let mut queue: Vec<_> = self.bundle.drain(..).rev().collect();
        while let Some(message) = queue.pop() {
            if let Body::SealedNas(_) = message.body {
                let mut opened = Vec::new();
                if !crate::session::open(&message, &mut opened) {
                    self.handle_notice(Notice::Undecoded {
                        reason: Undecoded::CipheredNas,
                        protocol: Some(message.protocol),
                        origin: None,
                    });
                }
                queue.extend(opened.into_iter().rev());
                continue;
            }
            self.summary.messages[message.protocol as usize] += 1;
            self.output.message(&message, self.clock.packet_time(message.origin.time), None);
        }
    }

    fn handle_notice(&mut self, notice: Notice) {
        match notice {
            Notice::Gap { .. } => self.summary.gaps += 1,
            Notice::Dropped { frames, .. } => self.summary.dropped += frames,
            Notice::Undecoded { reason: Undecoded::Duplicate, .. } => self.summary.duplicates += 1,
            Notice::Undecoded { reason, protocol, .. } => {
                *self.summary.undecoded.entry((reason, protocol)).or_default() += 1
            }
            Notice::Shed(table) => *self.summary.shed.entry(table).or_default() += 1,
            _ => {}
        }
    }
}
