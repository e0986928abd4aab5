//! The MME answers an SGs page for an SMS as if it were for a call (TS 29.118 5.1.3.1).

use std::time::Duration;

use crate::domain::{Origin, Timestamp};
use crate::engine::absence::Absence;
use crate::engine::{Context, PerSubscriber, Rule, Severity};
use crate::message::Message;
use crate::message::nas::{self, Nas};
use crate::message::sgsap::{Kind, Service, Sgsap};
use crate::session::{Scope, SubscriberId};

pub static TAKEN_FOR_CALL: Rule = Rule::finding(
    "procedure/sms-paged-as-call",
    Severity::Warning,
    "SGs paging for an SMS led to a CS Service Notification.",
);

/// A VLR waits for a page to be answered for at most this long (TS 29.118 Ts5).
const PAGING: Duration = Duration::from_secs(20);

#[derive(Default)]
struct Pages {
    sms: Option<Origin>,
    call: Option<Timestamp>,
}

#[derive(Default)]
pub struct SmsPage(PerSubscriber<Pages>);

impl SmsPage {
    pub fn handle_sgsap(&mut self, message: &Message, sgs: &Sgsap, subscriber: SubscriberId) {
        match (sgs.kind, sgs.service) {
            (Kind::PagingRequest, Some(Service::Sms)) => self.0.get_or_default(subscriber).sms = Some(message.origin),
            (Kind::PagingRequest, _) => self.0.get_or_default(subscriber).call = Some(message.origin.time),
            // The SMS is on its way, so the page was understood.
            (Kind::DownlinkUnitdata, _) if self.0.get_mut(subscriber).is_some_and(|pages| pages.call.is_none()) => {
                self.forget(subscriber);
            }
            _ => {}
        }
    }

    pub fn handle_nas(&mut self, message: &Message, nas: &Nas, subscriber: SubscriberId, cx: &mut Context<'_>) {
        if nas.kind != nas::Kind::CsServiceNotification {
            return;
        }
        let Some(pages) = self.0.get_mut(subscriber) else { return };
        let is_recent = |time| message.origin.time.since(time) <= PAGING;
        let Some(page) = pages.sms.take().filter(|page| is_recent(page.time) && !pages.call.is_some_and(is_recent))
        else {
            return;
        };
        let text = format!(
            "The MME {} took an SMS for a call: the VLR {} paged for an SMS, and the MME sent the UE a CS Service \
             Notification. The UE will leave LTE for a call that does not exist, and the SMS may be lost.",
            page.dst.ip(),
            page.src.ip()
        );
        let record = TAKEN_FOR_CALL.record(subscriber, text).frames([page.frame, message.origin.frame]);
        // A page for a call may have been lost.
        cx.emit_on_absence(record, Absence::on(Scope::Link(page.connection), page.time));
    }

    pub fn forget(&mut self, subscriber: SubscriberId) {
        self.0.remove(subscriber);
    }
}
