//! A flow that only one side holds, from the first sign until the other side lets it go.

use std::time::Duration;

use super::decide::{Hold, RepairVerdict, judge_repair};
use super::ledger::{Flow, Mark, SessionKey};
use super::report;
use super::tracker::{Account, Turn};
use crate::domain::{FlowTraffic, FrameNumber, List, Protocol, Qfi, Timestamp};
use crate::engine::absence::Absence;
use crate::message::Message;
use crate::message::nas::{Nas, Operation, Qos};
use crate::session::{Scope, Session};

/// The UE repeats a Modification Request for this long (TS 24.501 T3581, five times).
const REPEATING: Duration = Duration::from_secs(80);

/// A Modification Request, which may show on N2 and N11 and be repeated.
#[derive(Clone, Copy, Debug)]
pub struct Asked {
    session: SessionKey,
    pti: Option<u8>,
    at: Mark,
}

impl Asked {
    fn is(self, session: SessionKey, pti: Option<u8>) -> bool {
        self.session.is(session) && self.pti == pti
    }
}

#[derive(Debug)]
pub struct Repair {
    since: Mark,
    /// When the window ends, or when the alert came if that was sooner.
    due: Timestamp,
    /// The window has ended, or there has been an alert.
    judged: bool,
    asked: Option<Asked>,
    smf: Hold,
    smf_frame: Option<FrameNumber>,
    /// N11 has shown what became of it, so a later change would show there too.
    on_n11: bool,
    /// The UE dropped the whole session.
    with_session: bool,
    /// Another flow's `repaired` has spoken for the same message of the UE's.
    announced: bool,
    /// Packets sent on it by the side that still holds it.
    pub packets: u64,
    traffic_reported: bool,
}

impl Repair {
    fn new(since: Mark, due: Timestamp, smf: Hold) -> Self {
        Self {
            since,
            due,
            judged: false,
            asked: None,
            smf,
            smf_frame: None,
            on_n11: false,
            with_session: false,
            announced: false,
            packets: 0,
            traffic_reported: false,
        }
    }

    /// The UE has dropped a flow that the network holds.
    pub fn begin(flow: &mut Flow, at: Mark, smf: Hold, with_session: bool, turn: &mut Turn<'_, '_>) {
        if !with_session {
            let action = report::delete_flow(turn.subscriber.id, flow);
            turn.cx.emit(action.frames([flow.origin, at.frame]));
        }
        let due = turn.cx.set_timer(turn.policy.repair_window.0, turn.subscriber.id, 0);
        flow.repair = Some(Box::new(Self { with_session, ..Self::new(at, due, smf) }));
    }

    /// The Accept has left the UE with a flow that the network dropped.
    pub fn failed_in_ue(accept: Mark) -> Box<Self> {
        Box::new(Self { judged: true, ..Self::new(accept, accept.time, Hold::Released) })
    }

    pub fn smf_holds(&mut self, frame: FrameNumber) {
        (self.smf, self.smf_frame, self.on_n11) = (Hold::Holds, Some(frame), true);
    }

    /// The UE's message that a repair answers to.
    fn cause(&self) -> FrameNumber {
        self.asked.map_or(self.since.frame, |asked| asked.at.frame)
    }

    fn frames(&self) -> impl Iterator<Item = FrameNumber> + use<> {
        [self.since.frame, self.cause()].into_iter().chain(self.smf_frame)
    }

    fn close(&mut self, now: Timestamp) {
        (self.judged, self.due, self.traffic_reported) = (true, now, self.packets > 0);
    }
}

impl Flow {
    /// The SMF has let it go.
    pub fn release(&mut self, at: Mark) {
        if self.in_network {
            (self.in_network, self.changed) = (false, at);
        }
        if let Some(repair) = self.repair.as_mut().filter(|repair| repair.smf != Hold::Released) {
            (repair.smf, repair.smf_frame) = (Hold::Released, Some(at.frame));
        }
    }
}

impl Account {
    pub fn handle_modification_request(
        &mut self,
        nas: &Nas,
        key: SessionKey,
        session: Option<&Session>,
        carrier: &Message,
        turn: &mut Turn<'_, '_>,
    ) {
        let (qos, pti, at) = (&nas.session.qos, nas.session.pti, Mark::from(&carrier.origin));
        let asked = Asked { session: key, pti, at };
        if let Some(rule) = self.default_rule_deleted(key, qos) {
            let is_repeat = |last: Asked| last.is(key, pti) && at.time.since(last.at.time) < REPEATING;
            if !self.default_asked.as_deref().copied().is_some_and(is_repeat) {
                self.default_asked = Some(Box::new(asked));
                turn.cx.emit(report::default_rule_deleted(turn.subscriber.id, key, rule).frames([at.frame]));
            }
        } else if let Some(session) = session.filter(|session| session.flows.iter().nth(1).is_some()) {
            // Of a session that began before the capture, only NGAP may have listed the flows.
            for flow in qos.flows.iter().filter(|flow| flow.operation == Operation::Delete) {
                let qfi = Some(flow.qfi);
                let is_known = self.ledger.of_session(key).any(|known| known.qfi == qfi || known.qfi.is_none());
                if session.flows.contains(flow.qfi) && !is_known {
                    self.ledger.add(Flow { qfi, ..Flow::new(key, at) });
                }
            }
        }

        for flow in self.ledger.of_session(key).filter(|flow| !flow.is_default && flow.is_deleted_by(qos)) {
            match (std::mem::replace(&mut flow.in_ue, false), flow.in_network) {
                (true, true) => Repair::begin(flow, at, Hold::Holds, false, turn),
                (true, false) => flow.repair = None,
                (false, _) => {}
            }
            let Some(repair) = flow.repair.as_mut().filter(|repair| repair.smf != Hold::Released) else { continue };
            if !repair.asked.is_some_and(|known| known.is(key, pti)) {
                (repair.asked, repair.announced) = (Some(asked), false);
            }
            repair.on_n11 |= carrier.protocol == Protocol::Sbi;
        }
        self.ledger.prune();
    }

    /// The network's word on which rule is the default outranks the UE's DQR bit.
    fn default_rule_deleted(&mut self, session: SessionKey, qos: &Qos) -> Option<u8> {
        let known = self.ledger.of_session(session).find_map(|flow| flow.default_rule);
        let mut deleted = qos.rules.iter().filter(|rule| rule.operation == Operation::Delete);
        deleted.find(|rule| known.map_or(rule.default, |id| id == rule.id)).map(|rule| rule.id)
    }

    pub fn handle_modification_reject(
        &mut self,
        nas: &Nas,
        key: SessionKey,
        reject: &Message,
        turn: &mut Turn<'_, '_>,
    ) {
        self.default_asked.take_if(|asked| asked.is(key, nas.session.pti));
        for flow in self.ledger.of_session(key) {
            let is_refused =
                |repair: &Repair| !repair.judged && repair.asked.is_some_and(|it| it.is(key, nas.session.pti));
            let Some(repair) = flow.repair.as_deref().filter(|repair| is_refused(repair)) else { continue };
            let finding = report::rejected(turn.subscriber.id, flow, reject);
            turn.cx.emit(finding.frames(repair.frames()).frames([reject.origin.frame]));
            flow.repair.iter_mut().for_each(|repair| repair.close(turn.cx.time));
        }
    }

    pub fn handle_modification_command(&mut self, nas: &Nas, key: SessionKey, at: Mark, turn: &mut Turn<'_, '_>) {
        let qos = &nas.session.qos;
        self.default_asked.take_if(|asked| asked.is(key, nas.session.pti));
        self.release_flows(key, at, |flow| !flow.is_default && flow.is_deleted_by(qos), turn);
        self.ledger.grant(key, qos, at);
        let unmapped = nas.session.unmapped_bearers - nas.session.mapped_bearers;
        self.ledger.of_session(key).filter(|flow| flow.is_in(unmapped)).for_each(|flow| flow.ebi = None);
    }

    /// The SMF removes flows, and the UE is told.
    pub fn release_flows(&mut self, key: SessionKey, at: Mark, which: impl Fn(&Flow) -> bool, turn: &mut Turn<'_, '_>) {
        for flow in self.ledger.of_session(key).filter(|flow| which(flow)) {
            if std::mem::replace(&mut flow.in_ue, false) {
                flow.repair = None;
            }
            flow.release(at);
        }
        self.settle_repairs(turn);
    }

    /// Reports and forgets the flows that both the SMF and the UPF have let go.
    pub fn settle_repairs(&mut self, turn: &mut Turn<'_, '_>) {
        let upf = &self.upf;
        let done = |flow: &Flow| {
            let repair = flow.repair.as_deref().filter(|repair| !flow.in_ue && !repair.with_session)?;
            let rules = upf.evidence(flow.session, flow.qfi)?;
            (judge_repair(repair.smf, rules.hold, false) == RepairVerdict::Repaired).then_some((repair.cause(), rules))
        };
        while let Some((cause, _)) = self.ledger.flows.iter().find_map(done) {
            let together = |flow: &mut Flow| done(flow).is_some_and(|(own, _)| own == cause);
            let flows: List<Flow, 1> = self.ledger.flows.extract_if(.., together).collect();
            let repairs = || flows.iter().filter_map(|flow| flow.repair.as_deref());
            if repairs().all(|repair| !repair.announced) {
                let qfis: List<Qfi, 2> = flows.iter().filter_map(|flow| flow.qfi).collect();
                let finding = report::repaired(turn.subscriber.id, &qfis, repairs().any(|it| it.asked.is_some()));
                let answers = flows.iter().filter_map(|flow| done(flow)?.1.frame);
                turn.cx.emit(finding.frames(repairs().flat_map(Repair::frames)).frames(answers));
            }
            let others = self.ledger.flows.iter_mut().filter_map(|flow| flow.repair.as_mut());
            others.filter(|repair| repair.cause() == cause).for_each(|repair| repair.announced = true);
        }
        self.ledger.prune();
    }

    /// The network ends a session. If the UE had dropped it, the two agree again.
    pub fn end_lost_session(&mut self, key: SessionKey, message: &Message, turn: &mut Turn<'_, '_>) {
        let lost = self.ledger.of_session(key).find_map(|flow| {
            let repair = flow.repair.as_deref().filter(|repair| flow.is_default && repair.with_session)?;
            Some(report::session_ended_by_ue(turn.subscriber.id, flow, message).frames(repair.frames()))
        });
        if let Some(finding) = lost {
            turn.cx.emit(finding.frames([message.origin.frame]));
        }
        self.ledger.flows.retain(|flow| !flow.session.is(key) || flow.in_ue);
    }

    pub fn judge_overdue_repairs(&mut self, due: Timestamp, turn: &mut Turn<'_, '_>) {
        for flow in &mut self.ledger.flows {
            let Some(repair) = flow.repair.as_deref().filter(|it| it.due == due && !it.judged) else { continue };
            let (who, window, since) = (turn.subscriber.id, turn.policy.repair_window, repair.since.time);
            let rules = self.upf.evidence(flow.session, flow.qfi);
            let upf = rules.map_or(Hold::Unknown, |rules| rules.hold);
            let finding = match judge_repair(repair.smf, upf, repair.asked.is_some()) {
                RepairVerdict::RulesKept => Some(report::rules_kept(who, flow, window, rules)),
                RepairVerdict::Stale => Some(report::network_stale(who, flow, window, repair.smf, rules)),
                RepairVerdict::Repaired | RepairVerdict::Unknown => None,
            };
            // Where the removal would have shown.
            let scope = match rules {
                Some(rules) => Some(Scope::Link(rules.link)),
                None if repair.on_n11 => Some(Scope::Protocol(Protocol::Sbi)),
                None => (turn.subscriber.last_ciphered < Some(since)).then(|| turn.n2()),
            };
            match finding.zip(scope) {
                Some((finding, scope)) => {
                    let frames = repair.frames().chain([flow.origin]).chain(rules.and_then(|rules| rules.frame));
                    turn.cx.emit_on_absence(finding.frames(frames), Absence::on(scope, since));
                }
                None => turn.cx.withhold(),
            }
            flow.repair.iter_mut().for_each(|repair| repair.close(due));
        }
    }

    /// Downlink on a flow that the UE dropped, or uplink on one that the network dropped.
    pub fn handle_traffic(&mut self, traffic: &FlowTraffic, key: SessionKey, turn: &mut Turn<'_, '_>) {
        let is_used = |flow: &&mut Flow| flow.qfi == Some(traffic.qfi) && flow.in_ue != traffic.downlink;
        let is_reused = self.ledger.of_session(key).any(|flow| flow.qfi == Some(traffic.qfi) && flow.repair.is_none());
        let Some(flow) = self.ledger.of_session(key).find(is_used).filter(|_| !is_reused) else { return };
        let Some(repair) = flow.repair.as_mut().filter(|repair| traffic.time > repair.since.time) else { return };
        repair.packets = repair.packets.saturating_add(traffic.packets);
        if repair.judged && traffic.time > repair.due && !std::mem::replace(&mut repair.traffic_reported, true) {
            let frames = repair.frames().chain([flow.origin]);
            turn.cx.emit(report::stale_traffic(turn.subscriber.id, flow, traffic).frames(frames));
        }
    }

    /// NGAP sets a flow up under a QFI that the SMF had let go, so it is a new one.
    pub fn forget_reused(&mut self, key: SessionKey, is_set_up: impl Fn(Qfi) -> bool) {
        self.ledger.flows.retain(|flow| flow.in_network || !flow.session.is(key) || !flow.qfi.is_some_and(&is_set_up));
    }
}
