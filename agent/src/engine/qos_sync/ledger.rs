//! One subscriber's bearers and flows, and which side holds each.

use super::repair::Repair;
use crate::domain::{Ebi, EbiSet, FrameNumber, List, Origin, PduSessionId, Qfi, Timestamp};
use crate::message::gtpv2::Pdn;
use crate::message::nas::{Operation, Qos};
use crate::session::Session;

/// Two sessions with every QFI in use. Real UEs have a handful of flows.
const MOST_FLOWS: usize = 128;

/// A moment in the capture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mark {
    pub time: Timestamp,
    pub frame: FrameNumber,
}

impl From<&Origin> for Mark {
    fn from(origin: &Origin) -> Self {
        Self { time: origin.time, frame: origin.frame }
    }
}

/// A session, by whichever of its two names are known.
#[derive(Clone, Copy, Debug, Default)]
pub struct SessionKey {
    pub id: Option<PduSessionId>,
    /// Of the default bearer.
    pub ebi: Option<Ebi>,
}

impl SessionKey {
    pub fn of(session: Option<&Session>) -> Self {
        session.map_or_else(Self::default, |session| Self { id: session.pdu_session_id, ebi: session.ebi })
    }

    pub fn is_known(self) -> bool {
        self.id.is_some() || self.ebi.is_some()
    }

    pub fn is(self, other: Self) -> bool {
        match (self.id, other.id) {
            (Some(ours), Some(theirs)) => ours == theirs,
            _ => self.ebi.is_some() && self.ebi == other.ebi,
        }
    }
}

/// A QoS flow and the EPS bearer that it maps to. Either half may be unknown.
#[derive(Debug)]
pub struct Flow {
    pub session: SessionKey,
    pub qfi: Option<Qfi>,
    pub ebi: Option<Ebi>,
    pub rules: List<u8, 8>,
    pub default_rule: Option<u8>,
    pub is_default: bool,
    pub in_ue: bool,
    pub in_network: bool,
    /// The message that set it up.
    pub origin: FrameNumber,
    /// When the network began to delete it, or failing that was last seen to hold it.
    pub changed: Mark,
    /// From the first sign that only one side holds it.
    pub repair: Option<Box<Repair>>,
}

impl Flow {
    pub fn new(session: SessionKey, at: Mark) -> Self {
        Self {
            session,
            qfi: None,
            ebi: None,
            rules: List::new(),
            default_rule: None,
            is_default: false,
            in_ue: true,
            in_network: true,
            origin: at.frame,
            changed: at,
            repair: None,
        }
    }

    pub fn is_in(&self, ebis: EbiSet) -> bool {
        self.ebi.is_some_and(|ebi| ebis.contains(ebi))
    }

    /// Follows what the network says of its rules.
    pub fn apply_rules(&mut self, qos: &Qos) {
        for rule in &qos.rules {
            let is_own = rule.qfi.is_some() && rule.qfi == self.qfi;
            if is_own && !self.rules.contains(&rule.id) {
                self.rules.push(rule.id);
            } else if !is_own && (rule.operation == Operation::Delete || rule.qfi.is_some()) {
                self.rules.retain(|id| *id != rule.id);
            }
            if is_own && rule.default {
                (self.default_rule, self.is_default) = (Some(rule.id), true);
            }
        }
    }

    /// Whether `qos` deletes its description, or leaves it no rule.
    pub fn is_deleted_by(&self, qos: &Qos) -> bool {
        let deletes = |&id: &u8| qos.rules.iter().any(|rule| rule.id == id && rule.operation == Operation::Delete);
        let gains_rule = qos.rules.iter().any(|rule| rule.qfi.is_some() && rule.qfi == self.qfi);
        qos.flows.iter().any(|flow| Some(flow.qfi) == self.qfi && flow.operation == Operation::Delete)
            || (!self.rules.is_empty() && self.rules.iter().all(deletes) && !gains_rule)
    }
}

/// The flows that `qos` sets up or changes. One may come twice.
pub fn named_flows(qos: &Qos) -> impl Iterator<Item = Qfi> {
    let described = qos.flows.iter().filter(|flow| flow.operation != Operation::Delete).map(|flow| flow.qfi);
    described.chain(qos.rules.iter().filter_map(|rule| rule.qfi))
}

pub fn bearers_of(pdn: &Pdn) -> EbiSet {
    pdn.bearers.iter().filter_map(|bearer| bearer.ebi).chain(pdn.linked_ebi).collect()
}

#[derive(Debug, Default)]
pub struct Ledger {
    pub flows: Vec<Flow>,
    /// A flow found no room, and that is yet to be counted.
    pub overflowed: bool,
}

impl Ledger {
    pub fn ebis(&self, wanted: impl Fn(&Flow) -> bool) -> EbiSet {
        self.flows.iter().filter(|flow| wanted(flow)).filter_map(|flow| flow.ebi).collect()
    }

    pub fn among(&mut self, ebis: EbiSet) -> impl Iterator<Item = &mut Flow> {
        self.flows.iter_mut().filter(move |flow| flow.is_in(ebis))
    }

    pub fn of_session(&mut self, session: SessionKey) -> impl Iterator<Item = &mut Flow> {
        self.flows.iter_mut().filter(move |flow| flow.session.is(session))
    }

    /// `ebis`, and the bearers that cannot outlive those of them that are default ones.
    pub fn with_dependants(&self, ebis: EbiSet) -> EbiSet {
        let defaults = self.flows.iter().filter(|flow| flow.is_default && flow.is_in(ebis));
        defaults.fold(ebis, |all, default| all | self.ebis(|flow| flow.session.is(default.session)))
    }

    /// It replaces whatever had its EBI.
    pub fn add(&mut self, flow: Flow) {
        self.flows.retain(|known| known.ebi.is_none() || known.ebi != flow.ebi);
        if self.flows.len() < MOST_FLOWS {
            self.flows.reserve_exact(1);
            self.flows.push(flow);
        } else {
            self.overflowed = true;
        }
    }

    pub fn forget_session(&mut self, session: SessionKey) {
        self.flows.retain(|flow| !flow.session.is(session));
    }

    /// Forgets what neither side holds.
    pub fn prune(&mut self) {
        self.flows.retain(|flow| flow.in_ue || flow.in_network || flow.repair.is_some());
    }

    /// Follows the flows that an Establishment Accept or a Modification Command sets up or changes.
    pub fn grant(&mut self, session: SessionKey, qos: &Qos, at: Mark) {
        for qfi in named_flows(qos) {
            let is_it = |flow: &Flow| flow.qfi == Some(qfi) && flow.session.is(session);
            let description = qos.flows.iter().find(|flow| flow.qfi == qfi);
            let ebi = description.and_then(|flow| flow.ebi);
            // A QFI that is created anew is both sides' again.
            if description.is_some_and(|flow| flow.operation == Operation::Create) {
                self.flows.retain(|flow| !is_it(flow) || (flow.in_ue && flow.in_network));
            }
            if !self.flows.iter().any(is_it) {
                self.add(Flow { qfi: Some(qfi), ebi, ..Flow::new(session, at) });
            } else if ebi.is_some() {
                self.flows.iter_mut().filter(|flow| flow.ebi == ebi).for_each(|flow| flow.ebi = None);
                self.flows.iter_mut().filter(|flow| is_it(flow)).for_each(|flow| flow.ebi = ebi);
            }
        }
        self.of_session(session).for_each(|flow| flow.apply_rules(qos));
    }

    /// The MME hands a PDN connection over with these bearers and no others.
    pub fn list(&mut self, pdn: &Pdn, at: Mark) {
        let (listed, default) = (bearers_of(pdn), pdn.linked_ebi);
        let known = self.flows.iter().find(|flow| default.is_some() && flow.ebi == default);
        let session = SessionKey { id: known.and_then(|flow| flow.session.id).or(pdn.pdu_session_id), ebi: default };
        self.of_session(session).for_each(|flow| flow.in_network = false);
        for ebi in (listed - self.ebis(|_| true)).iter() {
            self.add(Flow { ebi: Some(ebi), ..Flow::new(session, at) });
        }
        for flow in self.among(listed) {
            (flow.session, flow.is_default, flow.in_network, flow.changed) = (session, flow.ebi == default, true, at);
        }
    }
}
