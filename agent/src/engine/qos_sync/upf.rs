//! The rules that the UPF holds for each QoS flow, as PFCP shows them.

use super::decide::Hold;
use super::ledger::SessionKey;
use crate::domain::{ConnectionId, FrameNumber, List, Qfi, QfiSet, Seid, UeAddress};
use crate::message::nas::Operation;
use crate::message::pfcp::{self, Pfcp, Procedure, RuleId};
use crate::message::{Cause, Message, Role};
use crate::session::Subscriber;

/// 15 sessions, each with an anchor and an intermediate UPF.
const MOST_SESSIONS: usize = 30;
/// 64 flows, each with two PDRs and two QERs.
const MOST_RULES: usize = 256;

/// Enough of a transaction's digest to tell it from the few others of one subscriber.
type Exchange = [u8; 4];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Creating(Exchange),
    Installed,
    Removing(Exchange),
    /// A QER that is gone, but that still tells which flow its PDRs serve.
    Removed,
}

struct Rule {
    id: RuleId,
    qfi: Option<Qfi>,
    stage: Stage,
}

struct N4Session {
    link: ConnectionId,
    /// The UPF's, or the exchange that will bring it.
    seid: Result<Seid, Exchange>,
    session: SessionKey,
    address: Option<UeAddress>,
    rules: List<Rule, 3>,
    /// Each PDR with each QER that it names. Apart from the rules, since most sessions then need no room for them.
    qers: List<(u16, u32), 2>,
    /// Flows of which the UPF has removed a rule, and created none since.
    cleared: QfiSet,
    /// The last answer to a change of rules, and its cause if that was a refusal.
    answer: Option<(FrameNumber, Option<Cause>)>,
}

/// What PFCP has shown of one flow.
#[derive(Clone, Copy)]
pub struct Evidence {
    pub hold: Hold,
    pub link: ConnectionId,
    pub frame: Option<FrameNumber>,
    pub refusal: Option<Cause>,
}

pub enum Event {
    None,
    Answered,
    Deleted(SessionKey),
    Overflowed,
}

/// Only PFCP sessions that name a QFI are kept.
#[derive(Default)]
pub struct Upf(Vec<N4Session>);

pub fn names_a_flow(pfcp: &Pfcp) -> bool {
    pfcp.rules.iter().any(|rule| rule.qfi.is_some())
}

impl Upf {
    pub fn follow(&mut self, pfcp: &Pfcp, message: &Message, session: SessionKey) -> Event {
        let link = message.origin.connection;
        let exchange = (message.transaction.unwrap_or_default().with(link.0).0 as u32).to_le_bytes();
        if message.role == Role::Answer {
            return self.follow_answer(pfcp, message, exchange, session);
        }
        let seid = match pfcp.procedure {
            Procedure::SessionEstablishment => Err(exchange),
            Procedure::SessionModification | Procedure::SessionDeletion => pfcp.seid.ok_or(exchange),
            _ => return Event::None,
        };
        let place = match self.0.iter().position(|known| known.seid == seid && known.link == link) {
            Some(place) if pfcp.procedure == Procedure::SessionDeletion => {
                let deleted = self.0.remove(place).session;
                return Event::Deleted(if session.is_known() { session } else { deleted });
            }
            Some(place) => place,
            None if !names_a_flow(pfcp) => return Event::None,
            None => {
                self.0.reserve_exact(1);
                let (rules, cleared) = (List::with_capacity(pfcp.rules.len()), QfiSet::default());
                self.0.push(N4Session {
                    link,
                    seid,
                    session,
                    address: pfcp.addresses.first().copied(),
                    rules,
                    qers: List::new(),
                    cleared,
                    answer: None,
                });
                self.0.len() - 1
            }
        };
        let known = &mut self.0[place];
        if session.is_known() {
            known.session = session;
        }
        let fits = pfcp.rules.iter().all(|rule| known.ask(rule, exchange));
        if fits && self.0.len() <= MOST_SESSIONS {
            return Event::None;
        }
        self.0.remove(if fits { 0 } else { place });
        Event::Overflowed
    }

    fn follow_answer(&mut self, pfcp: &Pfcp, message: &Message, exchange: Exchange, session: SessionKey) -> Event {
        let asked = |rule: &Rule| [Stage::Creating(exchange), Stage::Removing(exchange)].contains(&rule.stage);
        let Some(known) = self.0.iter_mut().find(|known| known.rules.iter().any(asked)) else { return Event::None };
        if session.is_known() {
            known.session = session;
        }
        if let (Err(_), Some(&(_, seid))) = (known.seid, pfcp.own.first()) {
            known.seid = Ok(seid);
        }
        let accepted = message.failures.is_empty();
        known.answer = Some((message.origin.frame, pfcp.cause.filter(|_| !accepted)));
        known.settle(exchange, accepted);
        self.0.retain(|known| known.seid.is_ok() || !known.rules.is_empty());
        Event::Answered
    }

    /// Finds by the UE's address the sessions that nothing else has named.
    pub fn identify(&mut self, subscriber: &Subscriber) {
        for known in self.0.iter_mut().filter(|known| !known.session.is_known()) {
            let Some(address) = known.address else { continue };
            known.session = SessionKey::of(subscriber.sessions.current(|it| it.addresses.contains(&address)));
        }
    }

    /// With several UPFs, the one that is furthest from done.
    pub fn evidence(&self, session: SessionKey, qfi: Option<Qfi>) -> Option<Evidence> {
        let qfi = qfi?;
        [Hold::Holds, Hold::Releasing, Hold::Released].into_iter().find_map(|hold| {
            let known = self.0.iter().find(|known| known.session.is(session) && known.hold(qfi) == hold)?;
            let (frame, refusal) = known.answer.unzip();
            Some(Evidence { hold, link: known.link, frame, refusal: refusal.flatten() })
        })
    }

    pub fn forget(&mut self, session: SessionKey) {
        self.0.retain(|known| !known.session.is(session));
    }

    pub fn absorb(&mut self, other: Self) {
        self.0.extend(other.0);
        self.0.drain(..self.0.len().saturating_sub(MOST_SESSIONS));
    }
}

impl N4Session {
    /// False if there is no room.
    fn ask(&mut self, asked: &pfcp::Rule, exchange: Exchange) -> bool {
        match (self.rules.iter_mut().find(|rule| rule.id == asked.id), asked.operation) {
            (Some(rule), Operation::Delete) if rule.stage != Stage::Removed => rule.stage = Stage::Removing(exchange),
            (_, Operation::Delete) => {}
            (Some(rule), Operation::Modify) => {
                rule.qfi = asked.qfi.or(rule.qfi);
                if !asked.qers.is_empty() {
                    self.name_qers(asked);
                }
            }
            (known, operation) => {
                let stage = if operation == Operation::Create { Stage::Creating(exchange) } else { Stage::Installed };
                let new = Rule { id: asked.id, qfi: asked.qfi, stage };
                match known {
                    Some(rule) => *rule = new,
                    None => {
                        // Most sessions have three rules, and there are millions.
                        self.rules.reserve_exact(1);
                        self.rules.push(new);
                    }
                }
                self.name_qers(asked);
            }
        }
        self.rules.len() <= MOST_RULES
    }

    fn name_qers(&mut self, asked: &pfcp::Rule) {
        let RuleId::Pdr(pdr) = asked.id else { return };
        self.qers.retain(|(known, _)| *known != pdr);
        asked.qers.iter().for_each(|&qer| self.qers.push((pdr, qer)));
    }

    fn qers_of(&self, rule: &Rule) -> impl Iterator<Item = RuleId> {
        self.qers.iter().filter(|(pdr, _)| rule.id == RuleId::Pdr(*pdr)).map(|&(_, qer)| RuleId::Qer(qer))
    }

    fn settle(&mut self, exchange: Exchange, accepted: bool) {
        let (stays, goes) = match accepted {
            true => (Stage::Creating(exchange), Stage::Removing(exchange)),
            false => (Stage::Removing(exchange), Stage::Creating(exchange)),
        };
        let flows_at = |stage| -> QfiSet {
            self.rules.iter().filter(|rule| rule.stage == stage).filter_map(|rule| self.flow_of(rule)).collect()
        };
        if accepted {
            self.cleared = (self.cleared | flows_at(goes)) - flows_at(stays);
        }
        for rule in &mut self.rules {
            if rule.stage == stays {
                rule.stage = Stage::Installed;
            } else if rule.stage == goes {
                rule.stage = Stage::Removed;
            }
        }
        if self.rules.iter().any(|rule| rule.stage == Stage::Removed) {
            let kept = self.rules.iter().filter(|rule| rule.stage != Stage::Removed);
            let needed: List<_, 8> = kept.flat_map(|rule| self.qers_of(rule)).collect();
            self.rules.retain(|rule| rule.stage != Stage::Removed || needed.contains(&rule.id));
            self.qers.retain(|(pdr, _)| self.rules.iter().any(|rule| rule.id == RuleId::Pdr(*pdr)));
        }
    }

    fn flow_of(&self, rule: &Rule) -> Option<Qfi> {
        let of_qer = |id| self.rules.iter().find(|qer| qer.id == id)?.qfi;
        rule.qfi.or_else(|| self.qers_of(rule).find_map(of_qer))
    }

    /// A QER that outlives its PDRs matches no packet, so it counts only while no rule of the flow has been removed.
    fn hold(&self, qfi: Qfi) -> Hold {
        let cleared = self.cleared.contains(qfi);
        let own = self.rules.iter().filter(|rule| self.flow_of(rule) == Some(qfi));
        let (mut pdr, mut qer, mut removing) = (false, false, false);
        for rule in own {
            match (rule.stage, rule.id) {
                (Stage::Installed, RuleId::Pdr(_)) => pdr = true,
                (Stage::Installed, RuleId::Qer(_)) => qer = true,
                (Stage::Removing(_), _) => removing = true,
                _ => {}
            }
        }
        if removing {
            Hold::Releasing
        } else if pdr || (qer && !cleared) {
            Hold::Holds
        } else if cleared {
            Hold::Released
        } else {
            Hold::Unknown
        }
    }
}
