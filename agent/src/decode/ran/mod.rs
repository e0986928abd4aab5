//! S1AP (TS 36.413) and NGAP (TS 38.413).
//!
//! One pass over a message's IEs reads those that later stages use, and steps over the rest by their lengths.

mod cause;
mod cut;
mod ngap;
mod per;
mod procedures;
mod s1ap;
#[cfg(test)]
mod tests;

pub use cause::cause_name;

use oxirush_aper::Octets;

use self::per::{Per, Result};
use self::procedures::{Entry, Outcome};
use super::{Malformed, nas};
use crate::decode::most;
use crate::domain::{List, Origin, Protocol, QfiSet, System};
use crate::message::ran::{Change, Direction, Node, Procedure, Ran, Resource, ResourceId};
use crate::message::{Body, Cause, Code, Failure, Item, Message};

/// Appends the message, and after it the NAS that it carries. An error may leave a message that is marked as damaged.
pub fn decode(system: System, origin: &Origin, bytes: &[u8], out: &mut Vec<Message>) -> Result {
    let pdu = Pdu::read(bytes)?;
    let entry = procedures::find(system, pdu.code);
    let place = out.len();
    super::append(out, || Message {
        origin: *origin,
        protocol: match system {
            System::Eps => Protocol::S1ap,
            System::FiveGs => Protocol::Ngap,
        },
        code: Code::Number(pdu.code.into()),
        name: entry.name(pdu.outcome),
        role: entry.role(pdu.outcome),
        transaction: None,
        failures: List::new(),
        body: Body::Ran(Ran::default()),
    });

    let mut draft = Draft::new(system, entry, pdu.outcome, origin, out);
    let result = if entry.is_private() { Ok(()) } else { draft.read(&pdu.value) };
    let Draft { mut ran, mut failures, nas_result, out, .. } = draft;
    ran.damaged = result.is_err();
    cut::to_caps(&mut ran);
    if entry.is_failure(pdu.outcome) {
        failures.insert(0, failure(ran.cause, None));
    }
    if let Some(Message { failures: own_failures, body: Body::Ran(own), .. }) = out.get_mut(place) {
        (*own_failures, *own) = (failures, ran);
    }
    result.and(nas_result)
}

struct Pdu<'a> {
    outcome: Outcome,
    code: u8,
    value: Octets<'a>,
}

impl<'a> Pdu<'a> {
    fn read(bytes: &'a [u8]) -> Result<Self> {
        let mut per = Per::new(bytes);
        let outcome = match per.index(3)? {
            0 => Outcome::Initiating,
            1 => Outcome::Successful,
            2 => Outcome::Unsuccessful,
            _ => return Err(Malformed),
        };
        let code = per.integer(0, 255)? as u8;
        let _criticality = per.integer(0, 2)?;
        Ok(Self { outcome, code, value: per.open()? })
    }
}

/// A message while its IEs are read.
struct Draft<'a> {
    ran: Ran,
    failures: List<Failure, 1>,
    origin: &'a Origin,
    out: &'a mut Vec<Message>,
    /// Damage within NAS is counted, but leaves the carrier whole.
    nas_result: Result,
}

impl<'a> Draft<'a> {
    fn new(system: System, entry: &Entry, outcome: Outcome, origin: &'a Origin, out: &'a mut Vec<Message>) -> Self {
        use Procedure::*;
        let procedure = entry.procedure;
        let of_node = matches!(
            procedure,
            Setup
                | CoreConfigurationUpdate
                | RanConfigurationUpdate
                | AmfStatusIndication
                | OverloadStart
                | OverloadStop
                | Reset
        );
        let (direction, node) = (entry.direction(outcome), of_node.then(Box::default));
        let ran = Ran { system, procedure, direction, node, ..Ran::default() };
        Self { ran, failures: List::new(), origin, out, nas_result: Ok(()) }
    }

    fn read(&mut self, message: &[u8]) -> Result {
        Per::new(message).container(|id, value| match self.ran.system {
            System::Eps => s1ap::read(self, id, value),
            System::FiveGs => ngap::read(self, id, value),
        })
    }

    /// Reads the IEs of the Initial UE Message in a Reroute NAS Request that `wanted` names, as if they were our own.
    fn read_rerouted(&mut self, message: &[u8], wanted: &[u16], read: fn(&mut Self, u16, &[u8]) -> Result) -> Result {
        if self.ran.procedure != Procedure::RerouteNasRequest {
            return Ok(());
        }
        // Senders differ on whether the PDU's header comes too. Where that has its procedure code, the bare message
        // has the high octet of its number of IEs.
        let message = match message {
            [_, 0, ..] => Octets::from(message),
            _ => Pdu::read(message)?.value,
        };
        Per::new(&message).container(|id, value| if wanted.contains(&id) { read(self, id, value) } else { Ok(()) })
    }

    fn nas(&mut self, pdu: &[u8]) {
        let Self { ran, origin, out, .. } = self;
        let result = match ran.procedure {
            Procedure::NasNonDelivery => nas::decode_echo(ran.system, origin, Direction::Downlink, pdu, out),
            Procedure::RerouteNasRequest => nas::decode_echo(ran.system, origin, Direction::Uplink, pdu, out),
            _ => nas::decode(ran.system, origin, ran.direction, pdu, out),
        };
        self.nas_result = self.nas_result.and(result);
    }

    fn node(&mut self) -> &mut Node {
        self.ran.node.get_or_insert_default()
    }

    fn fail(&mut self, item: Item, cause: Option<Cause>) {
        if self.failures.len() < most::FAILURES {
            self.failures.push(failure(cause, Some(item)));
        }
    }
}

fn failure(cause: Option<Cause>, item: Option<Item>) -> Failure {
    Failure { cause, item, routine: cause.is_some_and(cause::is_routine) }
}

fn resource(id: ResourceId, change: Change) -> Resource {
    let none = QfiSet::default();
    Resource { id, change, tunnel: None, qci: None, session_type: None, slice: None, flows: none, released_flows: none }
}
