//! The stay in EPS: which flow each bearer maps to, what the network deletes, and what the UE is told.

use super::ledger::{Flow, Ledger, Mark, SessionKey, named_flows};
use crate::domain::{ConnectionId, Digest, Ebi, EbiSet, List, Timestamp, Tunnel};
use crate::message::gtpv2::{Gtpv2, Procedure};
use crate::message::nas::{Kind, Nas, Qos};
use crate::message::ran::{self, Change, Direction, Ran, ResourceId};
use crate::message::{Message, Role};

/// Eleven dedicated bearers asked for at once, on both S5 and S11. Older ones were never answered.
const MOST_OFFERED: usize = 22;

/// A bearer in a Create Bearer Request, which has no EBI yet.
struct Offer {
    transaction: Option<Digest>,
    tunnels: List<Tunnel, 2>,
    flow: Flow,
}

#[derive(Default)]
pub struct Stay {
    offers: Vec<Offer>,
    /// Where and when the last message about the UE showed on S1.
    pub heard: Option<(ConnectionId, Timestamp)>,
    /// When its last known S1 connection began. A GUTI that the capture lost since then hides any later one.
    pub connected: Option<Timestamp>,
    /// The last time that the MME told the UE something unreadable.
    pub ciphered: Option<Timestamp>,
}

/// Room for offers, which a subscriber needs only for a moment in each call.
#[derive(Default)]
pub struct SpareRoom(Vec<Vec<Offer>>);

impl SpareRoom {
    /// More calls than are being set up at any moment.
    const MOST: usize = 1024;

    pub fn lend(&mut self, stay: &mut Stay) {
        if stay.offers.capacity() == 0 {
            stay.offers = self.0.pop().unwrap_or_default();
        }
    }

    pub fn reclaim(&mut self, stay: &mut Stay) {
        if stay.offers.is_empty() {
            self.0.push(std::mem::take(&mut stay.offers));
            self.0.truncate(Self::MOST);
        }
    }
}

pub fn maps_a_flow(gtp: &Gtpv2) -> bool {
    let mut all = gtp.pdn.bearers.iter().map(|bearer| &bearer.qos).chain([&gtp.pdn.qos]);
    all.any(|qos| named_flows(qos).next().is_some())
}

/// The flow that a bearer's protocol configuration options map it to.
fn mapped(session: SessionKey, ebi: Option<Ebi>, qos: &Qos, at: Mark) -> Option<Flow> {
    let by_ebi = qos.flows.iter().find(|flow| ebi.is_some() && flow.ebi == ebi).map(|flow| flow.qfi);
    let by_default_rule = || qos.rules.iter().find(|rule| rule.default)?.qfi;
    let qfi = by_ebi.or_else(by_default_rule).or_else(|| named_flows(qos).next())?;
    let mut flow = Flow { qfi: Some(qfi), ebi, ..Flow::new(session, at) };
    flow.apply_rules(qos);
    Some(flow)
}

impl Ledger {
    fn open_connection(&mut self, default: Flow) {
        self.forget_session(default.session);
        self.add(Flow { is_default: true, ..default });
    }

    fn remap(&mut self, ebi: Option<Ebi>, qos: &Qos) {
        self.among(ebi.into_iter().collect()).for_each(|flow| {
            flow.qfi = flow.qfi.or_else(|| named_flows(qos).next());
            flow.apply_rules(qos);
        });
    }

    fn network_drops(&mut self, ebis: EbiSet, at: Mark) {
        for flow in self.among(self.with_dependants(ebis)).filter(|flow| flow.in_network) {
            (flow.in_network, flow.changed) = (false, at);
        }
        self.prune();
    }

    fn ue_drops(&mut self, ebis: EbiSet) {
        if !ebis.is_empty() {
            self.among(self.with_dependants(ebis)).for_each(|flow| flow.in_ue = false);
            self.prune();
        }
    }

    fn ue_keeps_only(&mut self, ebis: EbiSet) {
        self.ue_drops(self.ebis(|flow| flow.in_ue) - ebis);
    }
}

impl Stay {
    pub fn follow_gtp(&mut self, ledger: &mut Ledger, gtp: &Gtpv2, message: &Message, session: SessionKey) {
        let (pdn, at) = (&gtp.pdn, Mark::from(&message.origin));
        let refused = message.failures.iter().any(|failure| failure.item.is_none());
        match (gtp.procedure, message.role == Role::Answer) {
            // Only a new connection comes with a mapping; one that changes its SGW does not.
            (Procedure::CreateSession, true) if !refused => {
                for bearer in pdn.bearers.iter().filter(|bearer| !bearer.refused && !bearer.removed) {
                    let is_default = session.ebi.is_none_or(|ebi| bearer.ebi == Some(ebi));
                    let own = mapped(session, bearer.ebi, &bearer.qos, at);
                    if !is_default {
                        own.into_iter().for_each(|flow| ledger.add(flow));
                    } else if let Some(flow) = own.or_else(|| mapped(session, bearer.ebi, &pdn.qos, at)) {
                        ledger.open_connection(flow);
                    }
                }
            }
            (Procedure::CreateBearer, false) => {
                for bearer in &pdn.bearers {
                    let flow = mapped(session, None, &bearer.qos, at).or_else(|| mapped(session, None, &pdn.qos, at));
                    let (transaction, tunnels) = (message.transaction, bearer.tunnels.clone());
                    self.offers.extend(flow.map(|flow| Offer { transaction, tunnels, flow }));
                }
                ledger.overflowed |= self.offers.drain(..self.offers.len().saturating_sub(MOST_OFFERED)).count() > 0;
            }
            (Procedure::CreateBearer, true) => self.answer_offers(ledger, gtp, message, refused),
            (Procedure::UpdateBearer, false) => {
                pdn.bearers.iter().for_each(|bearer| ledger.remap(bearer.ebi, &bearer.qos));
            }
            (Procedure::DeleteBearer, false) => {
                ledger.network_drops(gtp.ebis | pdn.linked_ebi.into_iter().collect(), at)
            }
            // Without the indication it only clears an SGW that the UE has left.
            (Procedure::DeleteSession, false) if gtp.operation_indication => {
                ledger.network_drops(pdn.linked_ebi.into_iter().collect(), at);
            }
            _ => {}
        }
    }

    /// A bearer in the response repeats a tunnel of the request's. Failing that, they go by order.
    fn answer_offers(&mut self, ledger: &mut Ledger, gtp: &Gtpv2, message: &Message, refused: bool) {
        let is_answered = |offer: &Offer| offer.transaction == message.transaction;
        for bearer in &gtp.pdn.bearers {
            let shares_tunnel = |offer: &Offer| offer.tunnels.iter().any(|tunnel| bearer.tunnels.contains(tunnel));
            let place = self.offers.iter().position(|offer| is_answered(offer) && shares_tunnel(offer));
            let Some(place) = place.or_else(|| self.offers.iter().position(is_answered)) else { continue };
            let offer = self.offers.remove(place);
            if !refused && !bearer.refused && bearer.ebi.is_some() {
                ledger.add(Flow { ebi: bearer.ebi, ..offer.flow });
            }
        }
        self.offers.retain(|offer| !is_answered(offer));
    }

    /// The UE drops each bearer for which it has no radio bearer (TS 24.301 5.6.1.4, 6.4.4.6).
    pub fn follow_s1(&mut self, ledger: &mut Ledger, ran: &Ran, message: &Message, ciphered: bool) {
        use ran::Procedure::{HandoverResourceAllocation, InitialContextSetup, PathSwitch};
        let at = Mark::from(&message.origin);
        if ran.procedure != ran::Procedure::Paging {
            self.heard = Some((message.origin.connection, at.time));
        }
        if ran.direction == Some(Direction::Downlink) && (ciphered || ran.damaged) {
            self.ciphered = Some(at.time);
        }
        if ran.resources.is_empty() {
            return;
        }
        let listed = |changes: &[Change]| -> EbiSet {
            let resources = ran.resources.iter().filter(|resource| changes.contains(&resource.change));
            resources.filter_map(|it| if let ResourceId::Bearer(ebi) = it.id { Some(ebi) } else { None }).collect()
        };
        let set_up = listed(&[Change::Setup]);
        if ran.procedure != ran::Procedure::ResourceModify {
            ledger.ue_drops(listed(&[Change::Release, Change::Failed]));
        }
        let lists_all = matches!(ran.procedure, InitialContextSetup | HandoverResourceAllocation | PathSwitch);
        if lists_all && message.role == Role::Request && !set_up.is_empty() && !ran.damaged {
            ledger.ue_keeps_only(set_up);
        }
        ledger.among(set_up).filter(|flow| flow.in_network).for_each(|flow| flow.changed = at);
    }
}

pub fn follow_nas(ledger: &mut Ledger, nas: &Nas, session: SessionKey, at: Mark) {
    let (ebi, qos) = (nas.session.ebi, &nas.session.qos);
    let named = ebi.into_iter().collect();
    match nas.kind {
        Kind::ActivateDefaultBearerRequest => {
            mapped(session, ebi, qos, at).into_iter().for_each(|flow| ledger.open_connection(flow));
        }
        Kind::ActivateDedicatedBearerRequest => {
            mapped(session, ebi, qos, at).into_iter().for_each(|flow| ledger.add(Flow { in_ue: false, ..flow }));
        }
        Kind::ActivateDedicatedBearerAccept => ledger.among(named).for_each(|flow| flow.in_ue = true),
        Kind::ModifyBearerRequest => ledger.remap(ebi, qos),
        Kind::DeactivateBearerRequest
        | Kind::DeactivateBearerAccept
        | Kind::ActivateDefaultBearerReject
        | Kind::ActivateDedicatedBearerReject => ledger.ue_drops(named),
        Kind::TauRequest
        | Kind::TauAccept
        | Kind::ServiceRequest
        | Kind::ExtendedServiceRequest
        | Kind::ServiceAccept => {
            nas.mobility.bearer_status.into_iter().for_each(|active| ledger.ue_keeps_only(active));
        }
        _ => {}
    }
}
