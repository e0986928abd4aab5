//! A combined attach or update that leaves the UE without the CS domain (TS 24.301 5.5.1.3.4.3, TS 29.118 5.2.2.2.1).

use std::time::Duration;

use crate::decode::{Named, cause_name};
use crate::domain::{ConnectionId, FrameNumber, Protocol, Timestamp};
use crate::engine::absence::Absence;
use crate::engine::procedure::failure::seconds;
use crate::engine::{Context, Kind as RecordKind, PerSubscriber, Record, Rule, Severity};
use crate::message::nas::{Kind, Nas, RegistrationType};
use crate::message::ran::{Direction, Procedure, Ran};
use crate::message::sgsap::{self, Sgsap};
use crate::message::{Cause, CauseSpace, Message};
use crate::session::{Scope, Subscriber, SubscriberId};

pub static NO_LOCATION_UPDATE: Rule = Rule::finding(
    "procedure/no-sgs-update",
    Severity::Warning,
    "A combined TAU with IMSI attach was accepted with no SGs location update.",
);
pub static EPS_ONLY: Rule = Rule::finding(
    "procedure/eps-only",
    Severity::Info,
    "A combined attach or TAU was accepted for EPS only. A warning where the cause tells of a fault.",
);
pub static LEFT: Rule = Rule::finding(
    "procedure/left-without-cs",
    Severity::Warning,
    "The UE left LTE just after it was accepted for EPS only.",
);

/// A voice-centric UE gives up on LTE as soon as it has read the Accept (TS 24.301 4.3.2.4).
const LEAVING: Duration = Duration::from_secs(10);
/// A UE repeats its request after 25 s (T3430 and T3411), and the MME may answer from the first update.
const REPEATING: Duration = Duration::from_secs(60);
/// MSC temporarily not reachable, network failure, and congestion. The other causes tell of how things are set up.
const FAULTS: [u32; 3] = [16, 17, 22];
const INTER_RAT_REDIRECTION: Cause = Cause { space: CauseSpace::S1apRadio, code: 28 };

#[derive(Clone, Copy)]
struct Asked {
    frame: FrameNumber,
    time: Timestamp,
    with_imsi_attach: bool,
    sms_only: bool,
}

#[derive(Clone, Copy)]
struct Update {
    frame: FrameNumber,
    time: Timestamp,
    link: ConnectionId,
    /// The cause of the VLR's refusal.
    refused: Option<Cause>,
}

struct Refusal {
    frames: Vec<FrameNumber>,
    time: Timestamp,
    cause: Option<Cause>,
    why: String,
}

/// Kept from a combined request to its Accept, and beyond that only if the Accept was for EPS alone.
#[derive(Default)]
struct State {
    asked: Option<Asked>,
    /// The latest message of a location update.
    update: Option<Update>,
    refusal: Option<Box<Refusal>>,
}

#[derive(Default)]
pub struct CsDomain(PerSubscriber<State>);

impl CsDomain {
    pub fn handle_sgsap(&mut self, message: &Message, sgs: &Sgsap, subscriber: SubscriberId) {
        use sgsap::Kind::{LocationUpdateAccept, LocationUpdateReject, LocationUpdateRequest};
        if matches!(sgs.kind, LocationUpdateRequest | LocationUpdateAccept | LocationUpdateReject) {
            let (origin, refused) = (&message.origin, sgs.cause.filter(|_| sgs.kind == LocationUpdateReject));
            self.0.get_or_default(subscriber).update =
                Some(Update { frame: origin.frame, time: origin.time, link: origin.connection, refused });
        }
    }

    pub fn handle_nas(&mut self, message: &Message, nas: &Nas, subscriber: &Subscriber, cx: &mut Context<'_>) {
        use RegistrationType::{Combined, CombinedWithImsiAttach};
        let (id, mobility) = (subscriber.id, &nas.mobility);
        match nas.kind {
            Kind::AttachRequest | Kind::TauRequest
                if matches!(mobility.registration, Some(Combined | CombinedWithImsiAttach)) =>
            {
                let state = self.0.get_or_default(id);
                state.refusal = None;
                // A request that is sent again, or replayed under security, belongs to the same update.
                let first = state.asked.filter(|asked| message.origin.time.since(asked.time) < REPEATING);
                state.asked = Some(Asked {
                    frame: message.origin.frame,
                    time: first.map_or(message.origin.time, |first| first.time),
                    with_imsi_attach: nas.kind == Kind::TauRequest && mobility.registration != Some(Combined),
                    sms_only: mobility.sms_only,
                });
            }
            Kind::AttachRequest | Kind::TauRequest | Kind::AttachReject | Kind::TauReject => self.forget(id),
            Kind::AttachAccept | Kind::TauAccept => self.handle_accept(message, nas, subscriber, cx),
            Kind::DetachRequest
                if nas.direction == Some(Direction::Uplink)
                    && mobility.detach.is_some_and(|detach| detach.packet && !detach.switch_off) =>
            {
                self.handle_leaving(message, "detached", id, cx);
            }
            _ => {}
        }
    }

    pub fn handle_ran(&mut self, message: &Message, ran: &Ran, subscriber: SubscriberId, cx: &mut Context<'_>) {
        if ran.procedure == Procedure::UeContextReleaseRequest && ran.cause == Some(INTER_RAT_REDIRECTION) {
            self.handle_leaving(message, "was redirected to another radio technology", subscriber, cx);
        }
    }

    fn handle_accept(&mut self, message: &Message, nas: &Nas, subscriber: &Subscriber, cx: &mut Context<'_>) {
        let Some(asked) = self.0.get_mut(subscriber.id).and_then(|state| state.asked) else { return };
        let Some(state) = self.0.remove(subscriber.id).filter(|_| !nas.damaged) else { return };
        let update = state.update.filter(|update| update.time >= asked.time);
        let mut frames = vec![asked.frame, message.origin.frame];

        // "SMS only" may be served by the MME itself, and a cause is an honest refusal.
        let owes_update = asked.with_imsi_attach && !asked.sms_only && !nas.mobility.sms_only && nas.cause.is_none();
        if owes_update && update.is_none() && subscriber.imsi.is_some() {
            let text = format!(
                "The MME {} accepted a combined tracking area update with IMSI attach, but sent no SGs location \
                 update. The VLR does not know that the UE is back in LTE, so incoming calls and SMS will fail.",
                message.origin.src.ip()
            );
            let scope = state.update.map_or(Scope::Protocol(Protocol::Sgsap), |earlier| Scope::Link(earlier.link));
            let record = NO_LOCATION_UPDATE.record(subscriber.id, text).frames(frames.iter().copied());
            cx.emit_on_absence(record, Absence::on(scope, asked.time));
        }
        if nas.mobility.combined_result {
            return;
        }

        let mut why = match nas.cause {
            Some(cause) => format!("EMM cause {}", Named(cause)),
            None => "the MME gives no cause, though it should".into(),
        };
        if let Some((frame, cause)) = update.and_then(|update| Some((update.frame, update.refused?))) {
            why += &format!(", after the VLR refused the location update: {}", Named(cause));
            frames.push(frame);
        }
        let procedure = if nas.kind == Kind::AttachAccept { "attach" } else { "tracking area update" };
        let text = format!(
            "The MME {} accepted a combined {procedure} for EPS only. The UE has no CS domain for calls or SMS: {why}.",
            message.origin.src.ip()
        );
        let mut record = with_cause(EPS_ONLY.record(subscriber.id, text), nas.cause).frames(frames.iter().copied());
        if nas.cause.is_some_and(|cause| FAULTS.contains(&cause.code)) {
            record.kind = RecordKind::Finding(Severity::Warning);
        }
        cx.emit(record);
        let refusal = Refusal { frames, time: message.origin.time, cause: nas.cause, why };
        self.0.get_or_default(subscriber.id).refusal = Some(Box::new(refusal));
    }

    fn handle_leaving(&mut self, message: &Message, how: &str, subscriber: SubscriberId, cx: &mut Context<'_>) {
        let Some(refusal) = self.0.remove(subscriber).and_then(|state| state.refusal) else { return };
        let after = message.origin.time.since(refusal.time);
        if after <= LEAVING {
            let text = format!(
                "There is no CS domain: {}. So the combined request was accepted for EPS only, and {} later the UE \
                 {how}. A voice-centric phone leaves LTE unless it has SGs or VoLTE.",
                refusal.why,
                seconds(after)
            );
            let record = with_cause(LEFT.record(subscriber, text), refusal.cause);
            cx.emit(record.frames(refusal.frames).frames([message.origin.frame]));
        }
    }

    pub fn merge(&mut self, from: SubscriberId, into: SubscriberId) {
        self.0.merge(from, into, |known, newer| *known = State { update: known.update, ..newer });
    }

    pub fn forget(&mut self, subscriber: SubscriberId) {
        self.0.remove(subscriber);
    }
}

fn with_cause(record: Record, cause: Option<Cause>) -> Record {
    record.field("cause", cause.map(|cause| cause.code)).field("cause_name", cause.and_then(cause_name))
}
