//! Counts user traffic by QoS flow, from the PDU Session Container of GTP-U (TS 38.415).

use std::time::Duration;

use super::PayloadSink;
use crate::domain::{BoundedMap, FlowTraffic, Notice, Qfi, Table, Timestamp, Tunnel};

/// The least time between two notices of one flow.
const INTERVAL: Duration = Duration::from_secs(1);
/// Flows with traffic in the same second: both directions of half a million busy sessions.
const MAX_FLOWS: usize = 1 << 20;

const DOWNLINK_PDU: u8 = 0;
const UPLINK_PDU: u8 = 1;
const QFI_BITS: u8 = 0x3f;

pub struct Flows {
    /// The traffic since each flow's latest notice. An entry expires when the next notice is due.
    unreported: BoundedMap<(Tunnel, Qfi, bool), FlowTraffic>,
}

impl Flows {
    pub fn new() -> Self {
        Self { unreported: BoundedMap::new(MAX_FLOWS, INTERVAL) }
    }

    pub fn handle_packet(
        &mut self,
        tunnel: Tunnel,
        container: [u8; 2],
        time: Timestamp,
        now: Timestamp,
        sink: &mut impl PayloadSink,
    ) {
        let downlink = match container[0] >> 4 {
            DOWNLINK_PDU => true,
            UPLINK_PDU => false,
            _ => return,
        };
        let qfi = Qfi(container[1] & QFI_BITS);
        match self.unreported.get_mut(&(tunnel, qfi, downlink)) {
            Some(traffic) => (traffic.packets, traffic.time) = (traffic.packets.saturating_add(1), time),
            None => self.report(FlowTraffic { tunnel, qfi, downlink, packets: 1, time }, now, sink),
        }
    }

    pub fn handle_time(&mut self, now: Timestamp, sink: &mut impl PayloadSink) {
        while let Some((_, traffic)) = self.unreported.pop_expired(now) {
            if traffic.packets > 0 {
                self.report(traffic, now, sink);
            }
        }
    }

    pub fn finish(&mut self, sink: &mut impl PayloadSink) {
        while let Some((_, traffic)) = self.unreported.pop_oldest() {
            if traffic.packets > 0 {
                sink.handle_notice(Notice::Flow(traffic));
            }
        }
    }

    fn report(&mut self, traffic: FlowTraffic, now: Timestamp, sink: &mut impl PayloadSink) {
        sink.handle_notice(Notice::Flow(traffic));
        let key = (traffic.tunnel, traffic.qfi, traffic.downlink);
        if self.unreported.insert(key, FlowTraffic { packets: 0, ..traffic }, now).is_some() {
            sink.handle_notice(Notice::Shed(Table("qos-flows")));
        }
    }
}
