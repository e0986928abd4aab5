//! Follows an analysis, and tells it as events.

use std::net::IpAddr;

use super::event::{Claim, Event, Parties, Sighting, Topic};
use crate::capture::Frame;
use crate::domain::{Notice, Timestamp};
use crate::engine::{Kind, Record, Severity};
use crate::message::ran::{Direction, Procedure};
use crate::message::{Body, Message, sgsap};
use crate::output::{Escaped, Observer, State};
use crate::session::{Change, Seen, is_loss};
use crate::transport::Dependency;

pub trait Journal {
    fn handle_event(&mut self, event: Event);

    /// Just after its `Event::Frame`.
    fn handle_frame(&mut self, _frame: &Frame<'_>) {}

    fn handle_idle(&mut self) {}

    fn finish(&mut self) -> anyhow::Result<()> {
        Ok(())
    }
}

pub struct Recorder<J>(pub J);

impl<J: Journal> Observer for Recorder<J> {
    fn handle_frame(&mut self, frame: &Frame<'_>) {
        self.0.handle_event(Event::Frame(frame.number, frame.time));
        self.0.handle_frame(frame);
    }

    fn handle_dependency(&mut self, dependency: Dependency) {
        self.0.handle_event(Event::Dependency(dependency));
    }

    fn handle_message(&mut self, seen: &Seen<'_>, _time: Timestamp) {
        // What is nested lies in the frames of its carrier.
        if !std::ptr::eq(seen.message, seen.carrier()) {
            return;
        }
        let sighting = Sighting::of(&seen.message.origin, Some(seen.message.protocol));
        self.0.handle_event(Event::Heard(sighting, topic(seen)));
        if seen.reveals_loss() {
            self.0.handle_event(Event::Lost(Some(sighting)));
        }
    }

    fn handle_notice(&mut self, notice: &Notice, time: Timestamp) {
        let event = match *notice {
            Notice::Alive { origin, protocol } => Event::Heard(Sighting::of(&origin, Some(protocol)), Topic::Nobody),
            Notice::Closed { origin, protocol, .. } => {
                Event::Heard(Sighting::of(&origin, Some(protocol)), Topic::Node { ran: None })
            }
            _ if !is_loss(notice) => return,
            Notice::Gap { origin, protocol, .. } | Notice::Undecoded { origin: Some(origin), protocol, .. } => {
                Event::Lost(Some(Sighting::of(&origin, protocol)))
            }
            _ => Event::Lost(None),
        };
        self.0.handle_event(Event::Time(time));
        self.0.handle_event(event);
    }

    fn handle_change(&mut self, change: &Change) {
        if let Change::Merged { from, into } = *change {
            self.0.handle_event(Event::Merged { from, into });
        }
    }

    fn handle_record(&mut self, record: &Record, state: &State<'_>) {
        let grade = match record.kind {
            Kind::Action => "action".into(),
            Kind::Finding(severity) => severity.to_string(),
        };
        self.0.handle_event(Event::Time(state.now));
        self.0.handle_event(Event::Record(Box::new(Claim {
            id: record.id,
            name: record.name.to_string(),
            time: record.time,
            is_alert: matches!(record.kind, Kind::Finding(severity) if severity >= Severity::Warning),
            subscriber: record.subscriber,
            imsi: record.imsi,
            frames: record.frames.clone(),
            comment: format!("coretap {grade} {}: {}", record.name, Escaped(&record.text)),
        })));
    }

    fn handle_idle(&mut self, _state: &State<'_>) {
        self.0.handle_idle();
    }

    fn finish(mut self: Box<Self>, state: &State<'_>) -> anyhow::Result<()> {
        self.0.handle_event(Event::Time(state.now));
        self.0.finish()
    }
}

fn topic(seen: &Seen<'_>) -> Topic {
    let (message, origin) = (seen.message, &seen.message.origin);
    if let Some(subscriber) = seen.subscriber {
        let ids = [Some(subscriber.id), seen.call.and_then(|call| call.caller), seen.call.and_then(|call| call.callee)];
        let (imsi, ends) = (subscriber.imsi, [origin.src, origin.dst]);
        return Topic::Subscribers(Box::new(Parties { ids, imsi, ends, ran: ran_node(message) }));
    }
    match &message.body {
        Body::Ran(ran) if ran.procedure != Procedure::Paging && ran.ran_ue_id.is_none() && ran.core_ue_id.is_none() => {
            Topic::Node { ran: ran_node(message) }
        }
        Body::Sgsap(sgs) if matches!(sgs.kind, sgsap::Kind::ResetIndication | sgsap::Kind::ResetAck) => {
            Topic::Node { ran: None }
        }
        _ => Topic::Nobody,
    }
}

fn ran_node(message: &Message) -> Option<IpAddr> {
    let Body::Ran(ran) = &message.body else { return None };
    Some(if ran.direction? == Direction::Uplink { message.origin.src.ip() } else { message.origin.dst.ip() })
}
