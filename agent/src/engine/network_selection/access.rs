//! One registration, attach or tracking area update, through however many reroutes.

use std::rc::Rc;

use super::decide::{Decision, decide, score};
use super::network::{Network, Services};
use super::policy::{Policy, Ranking, UsageType};
use super::report::{self, Unknown};
use super::table::Snapshot;
use crate::domain::{ConnectionId, FrameNumber, List, Origin, Protocol, Slice, System, Timestamp};
use crate::engine::absence::Absence;
use crate::engine::{Context, Record};
use crate::message::nas::MappedSlice;
use crate::message::ran::RanUeId;
use crate::session::{Scope, Subscriber, View};

/// What the core holds of a subscriber, with the frame that showed it.
#[derive(Debug, Default)]
pub struct Subscription {
    pub slices: Option<(List<Slice, 4>, FrameNumber)>,
    pub usage_type: Option<(UsageType, FrameNumber)>,
}

#[derive(Debug)]
pub struct Access {
    pub system: System,
    pub began: Timestamp,
    pub request: FrameNumber,
    /// The connection that the UE is on now.
    pub link: ConnectionId,
    pub ran_id: Option<RanUeId>,
    pub table: Option<Rc<Snapshot>>,
    pub requested: Option<(List<MappedSlice, 2>, FrameNumber)>,
    /// The subscription has come, or the network has gone on without it.
    pub may_decide: bool,
    /// The AMF has asked the UDM, and the capture has not shown the answer.
    pub awaits_udm: bool,
    pub rerouted: bool,
    /// From an Initial Context Setup that came before the accept.
    pub allowed: List<Slice, 2>,
    verdict: Option<Verdict>,
}

/// What the UE needs, and the networks that serve it best.
#[derive(Debug)]
pub struct Verdict {
    pub needs: Services,
    pub decision: Decision,
    pub frames: Vec<FrameNumber>,
}

/// How the network ended an access.
pub struct Ending<'a> {
    pub frame: FrameNumber,
    pub accepted: bool,
    /// The network that the accept names.
    pub network: Option<Network>,
    pub allowed: &'a [Slice],
}

/// What every step needs.
pub struct Setting<'a> {
    pub subscriber: &'a Subscriber,
    pub subscription: &'a Subscription,
    pub policy: &'a Policy,
}

impl Access {
    pub fn new(system: System, origin: &Origin, ran_id: Option<RanUeId>, table: Option<Rc<Snapshot>>) -> Self {
        Self {
            system,
            began: origin.time,
            request: origin.frame,
            link: origin.connection,
            ran_id,
            table,
            requested: None,
            may_decide: false,
            awaits_udm: false,
            rerouted: false,
            allowed: List::new(),
            verdict: None,
        }
    }

    /// What the UE needs, and the frames that show it.
    fn needs(&self, setting: &Setting<'_>) -> Result<(Services, [Option<FrameNumber>; 2]), Unknown> {
        if self.system == System::Eps {
            let (usage_type, frame) = setting.subscription.usage_type.ok_or(Unknown::UsageType)?;
            let needs = setting.policy.usage_type_services.get(&usage_type).filter(|needs| !needs.is_empty());
            return Ok((needs.ok_or(Unknown::Unmapped(usage_type))?.clone(), [Some(frame), None]));
        }
        let (requested, frame) =
            self.requested.as_ref().filter(|(slices, _)| !slices.is_empty()).ok_or(Unknown::Request)?;
        if self.awaits_udm {
            return Err(Unknown::Subscription);
        }
        let subscribed = setting.subscription.slices.as_ref();
        let is_subscribed =
            |it: &&MappedSlice| subscribed.is_none_or(|(slices, _)| slices.contains(&it.home.unwrap_or(it.slice)));
        let needs: Services = requested.iter().filter(is_subscribed).map(|it| it.slice.into()).collect();
        if needs.is_empty() {
            Err(Unknown::NothingSubscribed)
        } else {
            Ok((needs, [Some(*frame), subscribed.map(|&(_, frame)| frame)]))
        }
    }

    /// A table is only as good as the capture of its updates, and needs only as good as that of the subscription.
    fn absence(&self, table: &Snapshot) -> Absence {
        let subscriptions =
            Scope::Protocol(if self.system == System::Eps { Protocol::Diameter } else { Protocol::Sbi });
        let absence = Absence::unless_lossy(subscriptions, self.began);
        table
            .reach
            .iter()
            .fold(absence, |absence, reach| absence.with(Absence::unless_lossy(Scope::Link(reach.link), reach.time)))
    }

    /// The network that holds the UE: the one named, or else the best of those that its association reaches.
    fn holder<'t>(
        &self,
        table: &'t Snapshot,
        needs: &Services,
        named: Option<&Network>,
        ranking: Ranking<'_>,
    ) -> Option<&'t Network> {
        let networks = &table.reach.iter().find(|reach| reach.link == self.link)?.networks;
        let best = || {
            networks
                .iter()
                .rev()
                .max_by_key(|network| table.offers.get(network).map(|offer| score(needs, offer, ranking)))
        };
        networks.iter().find(|&network| Some(network) == named).or_else(best)
    }

    /// Decides once, as soon as the needs are known.
    pub fn decide(&mut self, setting: &Setting<'_>, cx: &mut Context<'_>) -> Result<(), Unknown> {
        if self.verdict.is_some() || !self.may_decide {
            return Ok(());
        }
        let table = self
            .table
            .as_deref()
            .filter(|table| table.reach.iter().any(|reach| reach.link == self.link))
            .ok_or(Unknown::Table)?;
        let (needs, shown_by) = self.needs(setting)?;
        let absence = self.absence(table);
        if absence.view(cx.sessions) != View::Whole {
            return Err(Unknown::Loss);
        }
        let ranking = setting.policy.ranking(setting.subscriber.imsi);
        let decision = decide(&needs, &table.offers, ranking);
        if decision == Decision::NoMatch && (table.partial || table.offers.is_empty()) {
            return Err(Unknown::Table);
        }
        let frames = [self.request]
            .into_iter()
            .chain(shown_by.into_iter().flatten())
            .chain(table.reach.iter().map(|reach| reach.frame));
        let verdict = Verdict { needs, decision, frames: frames.collect() };

        let who = setting.subscriber.id;
        let holder = self.holder(table, &verdict.needs, None, ranking);
        match &verdict.decision {
            Decision::NoMatch => cx.emit_on_absence(report::no_match(who, &verdict, &table.offers), absence),
            Decision::Best(best) if holder.is_some_and(|holder| best.contains(holder)) => {}
            Decision::Best(best) => {
                best.first().into_iter().for_each(|first| cx.emit(report::reroute(who, &verdict, holder, first)))
            }
        }
        self.verdict = Some(verdict);
        Ok(())
    }

    /// `current` is the node's table as it is now.
    pub fn end(mut self, ending: &Ending<'_>, current: Option<&Snapshot>, setting: &Setting<'_>, cx: &mut Context<'_>) {
        self.may_decide = true;
        let who = setting.subscriber.id;
        let decided = self.decide(setting, cx);
        let unverified = |unknown| report::unverified(who, unknown).frames([self.request, ending.frame]);
        if let Err(unknown) = decided {
            cx.emit(unverified(unknown));
        }
        let Some(table) = self.table.as_deref().filter(|_| ending.accepted) else { return };
        let no_needs = Services::new();
        let needs = self.verdict.as_ref().map_or(&no_needs, |verdict| &verdict.needs);
        let holder =
            self.holder(table, needs, ending.network.as_ref(), setting.policy.ranking(setting.subscriber.imsi));
        let alert = |record: Record, cx: &mut Context<'_>| {
            cx.emit_on_absence(record.frames([ending.frame]), self.absence(table))
        };

        if let Some(verdict @ Verdict { decision: Decision::Best(best), .. }) = &self.verdict {
            match holder.and_then(|holder| table.offers.get_key_value(holder)) {
                Some((holder, offer)) if best.contains(holder) => {
                    cx.emit(report::matched(who, verdict, holder, offer).frames([ending.frame]))
                }
                Some((holder, offer)) => alert(report::suboptimal(who, verdict, holder, offer, best), cx),
                None => cx.emit(unverified(Unknown::Holder)),
            }
        }

        let Some(holder) = holder.filter(|_| !table.withdrawn.is_empty()) else { return };
        let allowed = if ending.allowed.is_empty() { &self.allowed } else { ending.allowed };
        for slice in allowed.iter().map(|&slice| slice.into()).collect::<Services>() {
            let key = (holder.clone(), slice);
            if let Some(&update) =
                table.withdrawn.get(&key).filter(|_| current.is_some_and(|now| now.withdrawn.contains_key(&key)))
            {
                alert(report::withdrawn_granted(who, holder, &key.1).frames([update]), cx);
            }
        }
    }
}
