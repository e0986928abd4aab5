//! Gathers the facts of each call from SIP, Rx and Sh, and follows a redirect on S1 and SGs.

use std::any::Any;
use std::time::Duration;

use serde_json::Value;

use super::ask;
use super::decide::{Decision, Facts, Trigger, decide};
use super::leg::{Leg, RxSession};
use super::outcome::Watch;
use super::policy::Policy;
use super::profile::{Profile, Profiles, Saved};
use super::report;
use crate::domain::{FrameNumber, Protocol, System, Table, Text, Timestamp};
use crate::engine::AskError;
use crate::engine::absence::Absence;
use crate::engine::ask::{Answer, Question};
use crate::engine::{Context, Engine, PerSubscriber, Rule, Timer};
use crate::message::diameter::{Application, Command, Diameter};
use crate::message::sip::{Method, Sip};
use crate::message::{Body, Message, Role};
use crate::session::{Call, Scope, Seen, Side, Subscriber, SubscriberId};

/// One call in progress, one on hold, one waiting, and room for those whose end was not captured.
const MOST_LEGS: usize = 8;
/// A P-CSCF forwards the INVITE within this long of asking for its bearer.
const FORWARDING: Duration = Duration::from_secs(5);

pub struct Tracker {
    policy: Policy,
    subscribers: PerSubscriber<Voice>,
    profiles: Profiles,
}

#[derive(Default)]
struct Voice {
    profile: Option<Profile>,
    /// Oldest first.
    legs: Vec<Leg>,
    /// An Rx session that showed before its INVITE.
    early_rx: Option<(RxSession, Timestamp)>,
}

/// What the message at hand adds to the standing facts.
#[derive(Clone, Copy, Default)]
struct Event<'a> {
    bearer_failed: bool,
    further_media: &'a [Text<16>],
}

impl Tracker {
    pub fn new(policy: Policy) -> Self {
        Self { policy, subscribers: PerSubscriber::default(), profiles: Profiles::default() }
    }

    fn handle_sip(
        &mut self,
        subscriber: &Subscriber,
        side: Side,
        sip: &Sip,
        call: &Call,
        message: &Message,
        cx: &mut Context<'_>,
    ) {
        let invites = sip.method == Method::Invite && sip.status.is_none();
        let voice = match self.subscribers.get_mut(subscriber.id) {
            Some(voice) => voice,
            None if invites => self.subscribers.get_or_default(subscriber.id),
            None => return,
        };
        let own = voice.legs.iter_mut().position(|leg| leg.takes(side, sip));
        let further = Event { further_media: &sip.media, ..Event::default() };

        if let Some(place) = own {
            let leg = &mut voice.legs[place];
            leg.follow(sip, &message.origin, call, subscriber);
            if leg.is_being_set_up() {
                let event = if invites && leg.is_further_invite(sip) { further } else { Event::default() };
                voice.judge(place, subscriber, event, message, &self.policy, cx);
            }
        } else if invites && sip.to_tag.is_none() {
            let pending = voice.legs.iter().rposition(Leg::is_being_set_up).filter(|_| side == Side::Mo);
            if let Some(place) = pending {
                voice.judge(place, subscriber, further, message, &self.policy, cx);
            }
            // An INVITE without an offer may yet be for voice.
            if sip.media.is_empty() || sip.media.iter().any(|media| media == "audio") {
                let mut leg = Leg::new(side, sip, message.origin.frame);
                leg.follow(sip, &message.origin, call, subscriber);
                let place = voice.begin(leg, cx);
                voice.judge(place, subscriber, Event::default(), message, &self.policy, cx);
            }
        }
    }

    fn handle_rx(&mut self, subscriber: &Subscriber, diameter: &Diameter, message: &Message, cx: &mut Context<'_>) {
        let (Some(id), rx) = (diameter.session, &diameter.rx) else { return };
        let known = self.subscribers.get_mut(subscriber.id).and_then(|voice| {
            let place = voice.legs.iter().position(|leg| leg.rx.iter().any(|session| session.id == id))?;
            Some((voice, place))
        });
        let Some((voice, place)) = known else {
            let session = RxSession::new(id, rx, message.origin.frame);
            if diameter.command == Command::Aa && session.has_audio() {
                self.subscribers.get_or_default(subscriber.id).place_rx(session, diameter, cx.time);
            }
            return;
        };
        let leg = &mut voice.legs[place];
        let is_over = leg.is_over();
        let Some(session) = leg.rx.iter_mut().find(|session| session.id == id) else { return };
        match diameter.command {
            Command::Aa => session.update(rx),
            Command::SessionTermination => leg.rx.retain(|session| session.id != id),
            _ if rx.bearer_failure.is_some() && session.loses_audio(&rx.flows) && !is_over => {
                leg.bearer_failed = true;
                voice.judge(
                    place,
                    subscriber,
                    Event { bearer_failed: true, ..Event::default() },
                    message,
                    &self.policy,
                    cx,
                );
            }
            _ => {}
        }
    }

    /// The profile may be fetched only once the INVITE has come.
    fn handle_profile(&mut self, subscriber: &Subscriber, services: &[Text], message: &Message, cx: &mut Context<'_>) {
        let voice = self.subscribers.get_or_default(subscriber.id);
        voice.profile = Some(self.profiles.share(services, message.origin.frame));
        for place in 0..voice.legs.len() {
            if voice.legs[place].is_being_set_up() {
                voice.judge(place, subscriber, Event::default(), message, &self.policy, cx);
            }
        }
    }

    fn handle_outcome(&mut self, who: SubscriberId, message: &Message, cx: &mut Context<'_>) {
        for leg in self.subscribers.get_mut(who).into_iter().flat_map(|voice| &mut voice.legs) {
            if let Some(verdict) = leg.watch.as_mut().and_then(|watch| watch.follow(message))
                && let Some(watch) = leg.watch.take()
            {
                cx.emit(report::settled(who, leg, &watch, verdict, message));
            }
        }
    }
}

impl Voice {
    /// Returns the leg's place.
    fn begin(&mut self, mut leg: Leg, cx: &mut Context<'_>) -> usize {
        self.legs.retain(|leg| !leg.is_over() || leg.watch.is_some());
        if self.legs.len() == MOST_LEGS && self.legs.remove(0).watch.is_some() {
            cx.shed(Table("subscriber-calls"));
        }
        if let Some((session, _)) = self.early_rx.take().filter(|(_, time)| cx.time.since(*time) < FORWARDING) {
            leg.adopt(session);
        }
        self.legs.reserve_exact(1);
        self.legs.push(leg);
        self.legs.len() - 1
    }

    /// The charging id names the call. Without one it is the latest that has no bearer yet.
    fn place_rx(&mut self, session: RxSession, request: &Diameter, time: Timestamp) {
        let id = request.rx.charging_id;
        let by_id = self.legs.iter().rposition(|leg| id.is_some() && leg.charging_id == id);
        let lacking = || self.legs.iter().rposition(|leg| !leg.is_over() && leg.rx.is_empty());
        // Each fork of a call may get a session of its own.
        let forked = || self.legs.iter().rposition(Leg::is_being_set_up);
        match by_id.or_else(lacking).or_else(forked) {
            Some(place) => {
                self.legs[place].emergency |= request.rx.emergency;
                self.legs[place].adopt(session);
            }
            None => self.early_rx = Some((session, time)),
        }
    }

    /// Decides for one leg, once.
    fn judge(
        &mut self,
        place: usize,
        subscriber: &Subscriber,
        event: Event<'_>,
        message: &Message,
        policy: &Policy,
        cx: &mut Context<'_>,
    ) {
        let Some(leg) = self.legs.get_mut(place).filter(|leg| !leg.decided) else { return };
        let pcscf = leg.pcscf.or(subscriber.ims.as_ref().and_then(|ims| ims.pcscf));
        let cs = cx.sessions.cs_voice(subscriber);
        let facts = Facts {
            side: leg.side,
            imsi: subscriber.imsi,
            emergency: leg.emergency,
            bearer_failed: event.bearer_failed,
            services: self.profile.as_ref().map_or(&[], |profile| &profile.services),
            further_media: event.further_media,
            pcscf: pcscf.map(|(address, _)| address),
            visited_plmn: subscriber.visited_plmn.map(|(plmn, _)| plmn),
            cs_registered: cs.map(|cs| cs.registered),
            invited: leg.invited,
            ringing: leg.ringing.is_some(),
        };
        let evidence = |trigger: &Trigger| {
            let grounds = match trigger {
                Trigger::BearerFailure => [leg.rx.last().map(|session| session.frame), None],
                Trigger::ProfileService(_) => [self.profile.as_ref().map(|profile| profile.frame), None],
                Trigger::Media(_) => [None, None],
                Trigger::Roaming(..) => {
                    [pcscf.map(|(_, frame)| frame), subscriber.visited_plmn.map(|(_, frame)| frame)]
                }
            };
            let guards = [cs.map(|cs| cs.frame), leg.ringing];
            [leg.invite, message.origin.frame]
                .into_iter()
                .chain(grounds.into_iter().chain(guards).flatten())
                .collect::<Vec<_>>()
        };
        match decide(&facts, policy) {
            Decision::Proceed => return,
            Decision::Suppress { trigger, guard } => {
                cx.emit(report::suppressed(subscriber.id, leg, &trigger, guard, message).frames(evidence(&trigger)));
            }
            Decision::Redirect { trigger, status, cancel } => {
                cx.emit(
                    report::redirect(subscriber.id, leg, &trigger, status, cancel, message).frames(evidence(&trigger)),
                );
                let due = cx.set_timer(policy.window.0, subscriber.id, 0);
                leg.watch = Some(Watch::new(cx.time, due, vec![leg.invite, message.origin.frame]));
            }
        }
        leg.decided = true;
    }
}

impl Engine for Tracker {
    fn rules(&self) -> Vec<&Rule> {
        report::RULES.to_vec()
    }

    fn reads(&self, protocol: Protocol) -> bool {
        !matches!(protocol, Protocol::Gtpv2 | Protocol::Pfcp | Protocol::Sbi)
    }

    fn handle_message(&mut self, seen: &Seen<'_>, cx: &mut Context<'_>) {
        let (Some(subscriber), message) = (seen.subscriber, seen.message) else { return };
        match (&message.body, seen.call) {
            (Body::Sip(sip), Some(call)) => {
                for (party, side) in [(call.caller, Side::Mo), (call.callee, Side::Mt)] {
                    if let Some(party) = party.and_then(|id| cx.sessions.subscriber(id)) {
                        self.handle_sip(party, side, sip, call, message, cx);
                    }
                }
            }
            (Body::Diameter(diameter), _)
                if diameter.application == Application::Rx && message.role == Role::Request =>
            {
                self.handle_rx(subscriber, diameter, message, cx);
            }
            (Body::Diameter(diameter), _) => {
                if let Some(services) = diameter.profile.as_ref().and_then(|profile| profile.services.as_ref()) {
                    self.handle_profile(subscriber, services, message, cx);
                }
            }
            (Body::Ran(_) | Body::Nas(_) | Body::Sgsap(_), _) => self.handle_outcome(subscriber.id, message, cx),
            _ => {}
        }
    }

    fn handle_timer(&mut self, timer: Timer, cx: &mut Context<'_>) {
        let Some(subscriber) = timer.subscriber.and_then(|id| cx.sessions.subscriber(id)) else { return };
        for leg in self.subscribers.get_mut(subscriber.id).into_iter().flat_map(|voice| &mut voice.legs) {
            let Some(watch) = leg.watch.take_if(|watch| watch.due == timer.due) else { continue };
            match (watch.under_way, subscriber.radio_link(System::Eps)) {
                (Some(step), _) => cx.emit(report::confirmed_by_sgs(subscriber.id, leg, &watch, step)),
                // Every fallback shows on S1, but only some on SGs.
                (None, Some(s1)) => {
                    let missing = report::missing(subscriber.id, leg, &watch, self.policy.window);
                    cx.emit_on_absence(missing, Absence::on(Scope::Link(s1), watch.since));
                }
                (None, None) => cx.withhold(),
            }
        }
    }

    fn merge(&mut self, from: SubscriberId, into: SubscriberId) {
        self.subscribers.merge(from, into, |known, other| {
            known.profile = other.profile.or(known.profile.take());
            known.early_rx = other.early_rx.or(known.early_rx.take());
            known.legs.extend(other.legs);
            known.legs.drain(..known.legs.len().saturating_sub(MOST_LEGS));
        });
    }

    fn forget(&mut self, subscriber: SubscriberId) {
        self.subscribers.remove(subscriber);
    }

    fn adopt(&mut self, fresh: Box<dyn Any>) {
        if let Ok(fresh) = fresh.downcast::<Self>() {
            self.policy = fresh.policy;
        }
    }

    fn save(&self, subscriber: SubscriberId) -> Option<Value> {
        let profile = self.subscribers.get(subscriber)?.profile.as_ref()?;
        serde_json::to_value(Saved { services: profile.services.to_vec() }).ok()
    }

    fn restore(&mut self, subscriber: SubscriberId, saved: Value) -> serde_json::Result<()> {
        let Saved { services } = serde_json::from_value(saved)?;
        self.subscribers.get_or_default(subscriber).profile =
            Some(self.profiles.share(&services, FrameNumber::EARLIER_RUN));
        Ok(())
    }

    fn facts(&self) -> &'static [&'static str] {
        ask::FACTS
    }

    fn ask(&self, question: &mut Question<'_>) -> Result<Answer, AskError> {
        let voice = question.subscriber.and_then(|subscriber| self.subscribers.get(subscriber.id));
        let services = voice.and_then(|voice| voice.profile.as_ref()).map(|profile| &*profile.services);
        ask::answer(question, services, voice.map_or(&[], |voice| &voice.legs), &self.policy)
    }
}
