//! File reading and transport.

use std::hint::black_box;
use std::sync::LazyLock;
use std::time::Duration;

use crate::capture::{Frame, FrameSink, LinkType, Ports, file};
use crate::config::{Settings, Source};
use crate::domain::{FrameNumber, Notice, Timestamp};
use crate::transport::{Payload, PayloadSink, Transport};

/// Where the reading of a compressed file stops: a few bytes may rightly hold millions of frames.
const MAX_FILE_FRAMES: u64 = 10_000;

pub(super) static PORTS: LazyLock<Ports> = LazyLock::new(|| {
    let source = Source::default();
    let ports = Settings::new(&source).and_then(|mut all| all.take("ports", include_str!("../../../rules/ports.toml")));
    let mut ports: Ports = ports.expect("the default ports");
    ports.watch_qfi = true;
    ports
});

pub struct Packet {
    pub time: Duration,
    pub link: u16,
    pub bytes: Vec<u8>,
    /// How much the snap length cut off.
    pub cut: u8,
}

impl Packet {
    pub(super) fn frame(&self, number: u64) -> Frame<'_> {
        let (link, wire_length) = (LinkType(self.link.into()), self.bytes.len() as u32 + u32::from(self.cut));
        Frame { number: FrameNumber(number), time: self.time.into(), link, data: &self.bytes, wire_length }
    }
}

pub fn read_file(bytes: &[u8]) {
    struct Count(u64);

    impl FrameSink for Count {
        fn handle_frame(&mut self, frame: &Frame<'_>) {
            self.0 = black_box(frame).number.0;
        }
        fn handle_loss(&mut self, _: u64, _: Timestamp, _: Timestamp) {}
        fn handle_idle(&mut self, _: Timestamp) {}
        fn is_closed(&self) -> bool {
            self.0 >= MAX_FILE_FRAMES
        }
    }

    let path = std::env::temp_dir().join(format!("coretap-fuzz-{}", std::process::id()));
    std::fs::write(&path, bytes).expect("a temporary file");
    // An error is the right answer to most input.
    let _ = file::replay(std::slice::from_ref(&path), &mut Count(0));
    std::fs::remove_file(path).expect("the temporary file");
}

pub fn reassemble(packets: impl Iterator<Item = Packet>) {
    payloads(packets, |payload| _ = black_box(payload));
}

/// Hands on the whole messages in `packets`.
pub fn payloads(packets: impl Iterator<Item = Packet>, each: impl FnMut(&Payload<'_>)) {
    struct Each<F>(F);

    impl<F: FnMut(&Payload<'_>)> PayloadSink for Each<F> {
        fn handle_payload(&mut self, payload: &Payload<'_>) {
            self.0(payload);
        }
        fn handle_notice(&mut self, _: Notice) {}
    }

    let (mut transport, mut sink, mut now) = (Transport::new(&PORTS), Each(each), Timestamp::default());
    for (number, packet) in (1..).zip(packets) {
        now = now.max(packet.time.into());
        transport.handle_time(now, &mut sink);
        transport.handle_frame(&packet.frame(number), &mut sink);
    }
    transport.finish(&mut sink);
}
