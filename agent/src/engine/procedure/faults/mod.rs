//! Faults that are known from the field, where the cause on the wire says too little or there is none.

mod cs_domain;
mod ip_version;
mod rx_binding;
mod slices;
mod sms_page;

use super::chain::Step;
use crate::engine::{Context, Record, Rule};
use crate::message::Body;
use crate::session::{Seen, SubscriberId};

pub static RULES: [&Rule; 5] = [
    &cs_domain::NO_LOCATION_UPDATE,
    &cs_domain::EPS_ONLY,
    &cs_domain::LEFT,
    &sms_page::TAKEN_FOR_CALL,
    &ip_version::DOWNGRADED,
];

#[derive(Default)]
pub struct Faults {
    cs_domain: cs_domain::CsDomain,
    ip_version: ip_version::IpVersion,
    rx_binding: rx_binding::RxBinding,
    slices: slices::Slices,
    sms_page: sms_page::SmsPage,
}

impl Faults {
    #[inline]
    pub fn handle_message(&mut self, seen: &Seen<'_>, cx: &mut Context<'_>) {
        match (&seen.message.body, seen.subscriber) {
            (Body::Nas(nas), Some(subscriber)) if !nas.echoed => {
                self.cs_domain.handle_nas(seen.message, nas, subscriber, cx);
                self.sms_page.handle_nas(seen.message, nas, subscriber.id, cx);
                self.ip_version.handle_nas(seen.message, nas, subscriber.id, cx);
                self.slices.handle_nas(seen.message, nas, subscriber.id);
            }
            (Body::Sgsap(sgs), Some(subscriber)) => {
                self.cs_domain.handle_sgsap(seen.message, sgs, subscriber.id);
                self.sms_page.handle_sgsap(seen.message, sgs, subscriber.id);
            }
            (Body::Ran(ran), None) => self.slices.handle_ran(seen.message, ran, cx),
            (Body::Ran(ran), Some(subscriber)) => self.cs_domain.handle_ran(seen.message, ran, subscriber.id, cx),
            (Body::Sbi(sbi), Some(subscriber)) => self.slices.handle_sbi(seen.message, sbi, subscriber.id),
            (Body::Diameter(diameter), _) => self.rx_binding.handle_diameter(seen, diameter, cx),
            _ => {}
        }
    }

    /// Adds what is known beyond the cause to the step and the records of a failure.
    pub fn explain(&mut self, seen: &Seen<'_>, step: &mut Step, records: &mut [Record]) {
        self.rx_binding.explain(seen, step);
        self.slices.explain(seen, step, records);
    }

    pub fn merge(&mut self, from: SubscriberId, into: SubscriberId) {
        self.cs_domain.merge(from, into);
        self.ip_version.merge(from, into);
        self.slices.merge(from, into);
        // SGsAP always gives the IMSI, so `sms_page` knows nothing of `from`.
    }

    pub fn forget(&mut self, subscriber: SubscriberId) {
        self.cs_domain.forget(subscriber);
        self.ip_version.forget(subscriber);
        self.slices.forget(subscriber);
        self.sms_page.forget(subscriber);
    }
}
