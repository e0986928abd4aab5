//! Ordinary failures, and requests that get no answer.

mod failures;
mod field_faults;
mod silences;

use serde_json::{Value, json};

use crate::{Frame, Network, Scenario, Ue};

/// Seconds: longer than the default `window`, and the moment for which a finding then waits for signs of loss.
const PAST_WINDOW: u8 = 13;

pub fn all() -> Vec<Scenario> {
    [failures::all(), silences::all(), field_faults::all()].concat()
}

pub fn demo(net: &mut Network) {
    // So that the UPF is known to have been alive.
    net.subscriber().attach(net, crate::Attach::Plain);
    silences::attach_without_upf(net);
}

fn failed(protocol: &str, cause: u32) -> Value {
    json!({"rule": "procedure/failed", "severity": "warning", "protocol": protocol, "cause": cause})
}

fn unanswered(protocol: &str, name: &str) -> Value {
    json!({"rule": "procedure/unanswered", "protocol": protocol, "name": name})
}

fn with(mut pattern: Value, key: &str, value: impl Into<Value>) -> Value {
    pattern[key] = value.into();
    pattern
}

fn last_frames(net: &Network, count: usize) -> Vec<Frame> {
    net.capture.frames[net.capture.frames.len() - count..].into()
}

/// Sends datagrams again, as their senders do every three seconds.
fn repeat(net: &mut Network, ue: &Ue, frames: &[Frame], times: u8) {
    for _ in 0..times {
        net.wait(3);
        frames.iter().for_each(|frame| net.about(&ue.imsi).frame(frame.interface, frame.bytes.clone()));
    }
}
