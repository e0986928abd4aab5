//! Hands on what the programs wrote: frames, the count of those lost, and QoS flows.

use std::os::fd::{AsFd, BorrowedFd};
use std::time::Duration;

use anyhow::Context;
use coretap_ebpf_shared::{Counter, RecordHeader};

use super::Counters;
use super::clock::{KernelTime, WallClock};
use super::programs::{KernelCounters, Maps};
use crate::capture::{Frame, FrameSink, LinkType};
use crate::domain::FrameNumber;

/// Under a millisecond of work, after which signals and output get their turn.
const BATCH: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backlog {
    /// The ring was empty.
    None,
    Cleared,
    Remains,
}

pub struct Drain {
    maps: Maps,
    clock: WallClock,
    frames: u64,
    /// Every frame up to this time has been handed on.
    delivered_until: KernelTime,
    losses: Losses,
    has_warned_of_flows: bool,
}

/// What the sink has been told of dropped frames.
struct Losses {
    dropped: u64,
    checked_at: KernelTime,
}

impl Losses {
    /// Reports the frames dropped since the last check, and gives the time of this one.
    fn check(
        &mut self,
        counters: &KernelCounters,
        clock: &mut WallClock,
        sink: &mut impl FrameSink,
    ) -> anyhow::Result<KernelTime> {
        let now = clock.read();
        let dropped = counters.get(Counter::Dropped)?;
        if dropped > self.dropped {
            if self.dropped == 0 {
                tracing::warn!("the ring is full and frames are being dropped; raise --ring-size, or watch less");
            }
            sink.handle_loss(dropped - self.dropped, clock.at(self.checked_at), clock.at(KernelTime::now()));
        }
        *self = Self { dropped, checked_at: now };
        Ok(now)
    }
}

impl Drain {
    pub fn new(maps: Maps) -> Self {
        let mut clock = WallClock::default();
        let now = clock.read();
        let losses = Losses { dropped: 0, checked_at: now };
        Self { maps, clock, frames: 0, delivered_until: now, losses, has_warned_of_flows: false }
    }

    /// The sink's time never passes a loss that it has not been told of, or a deadline would blame the network.
    pub fn batch(&mut self, sink: &mut impl FrameSink) -> anyhow::Result<Backlog> {
        let started = self.losses.check(&self.maps.counters, &mut self.clock, sink)?;
        let mut backlog = Backlog::Remains;
        for taken in 0..BATCH {
            let Some(record) = self.maps.ring.next() else {
                self.delivered_until = self.delivered_until.max(started);
                backlog = if taken == 0 { Backlog::None } else { Backlog::Cleared };
                break;
            };
            let (header, data) = RecordHeader::split(&record).context("the ring holds a record without a header")?;
            let time = KernelTime(header.time);
            if time > self.losses.checked_at {
                self.losses.check(&self.maps.counters, &mut self.clock, sink)?;
            }
            self.frames += 1;
            self.delivered_until = self.delivered_until.max(time);
            sink.handle_frame(&Frame {
                number: FrameNumber(self.frames),
                time: self.clock.at(time),
                link: LinkType(header.link),
                data,
                wire_length: header.wire_length,
            });
        }
        sink.handle_idle(self.clock.at(self.delivered_until));
        Ok(backlog)
    }

    pub fn counters(&self) -> anyhow::Result<Counters> {
        let count = |counter| self.maps.counters.get(counter);
        // In this order, so that a frame that comes meanwhile cannot make the part exceed the whole.
        let matched = count(Counter::Matched)?;
        Ok(Counters { seen: count(Counter::Seen)?, matched, dropped: self.losses.dropped })
    }

    /// Hands on the programs' log, their counters and the QoS flows.
    pub fn chores(&mut self, sink: &mut impl FrameSink) -> anyhow::Result<()> {
        sink.handle_counters(self.counters()?);
        (self.maps.flush_log)();
        let Some(flows) = &mut self.maps.flows else { return Ok(()) };
        for traffic in flows.take(&self.clock).context("cannot read the kernel's QoS flows")? {
            tracing::debug!(
                "QFI {} {} to {} TEID {}: {} packets",
                traffic.qfi,
                if traffic.downlink { "downlink" } else { "uplink" },
                traffic.tunnel.address,
                traffic.tunnel.teid,
                traffic.packets
            );
            sink.handle_flow(traffic);
        }
        if !self.has_warned_of_flows && self.maps.counters.get(Counter::UncountedFlow)? > 0 {
            self.has_warned_of_flows = true;
            tracing::warn!("more QoS flows are active than the QFI watch can hold; it misses some of them");
        }
        Ok(())
    }

    /// An interface was unwatched until now, so nobody knows how many frames were lost.
    pub fn report_blindness(&mut self, duration: Duration, sink: &mut impl FrameSink) {
        let now = self.clock.at(KernelTime::now());
        sink.handle_loss(0, now - duration, now);
    }

    /// Empties the ring, which nothing writes to any more.
    pub fn finish(mut self, sink: &mut impl FrameSink) -> anyhow::Result<()> {
        while self.batch(sink)? == Backlog::Remains && !sink.is_closed() {}
        self.chores(sink)?;
        let count = |counter| self.maps.counters.get(counter);
        if let packets @ 1.. = count(Counter::EncryptedEsp)? {
            tracing::warn!("encrypted ESP packets, not captured: {packets}; to see inside, watch where IPsec ends");
        }
        if let packets @ 1.. = count(Counter::UncountedFlow)? {
            tracing::warn!("packets that the QFI watch had no room to count: {packets}");
        }
        Ok(())
    }
}

/// Readable when the ring has a frame.
impl AsFd for Drain {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.maps.ring.as_fd()
    }
}
