//! The engine's records, in words.

use super::decide::{SmsServicesStatus, VlrRefusal};
use super::device::{Accept, Association, Attempt, Detach, Refusal, Sighting, Vlr};
use crate::config::value::Window;
use crate::decode::{Explained, cause_name};
use crate::domain::{FrameNumber, Lai};
use crate::engine::Severity::{Critical, Info, Warning};
use crate::engine::encoding::{Encode, nas};
use crate::engine::{Record, Rule};
use crate::message::Message;
use crate::session::SubscriberId;

static REGISTER_CS: Rule =
    Rule::action("sms-conversion/register-cs", "Send the VLR a location update for this SMS-only device.");
static INFORM_UE: Rule = Rule::action("sms-conversion/inform-ue", "Tell this SMS-only device that it has no SMS.");
static IN_MME: Rule = Rule::finding("sms-conversion/in-mme", Info, "The MME serves the device's SMS itself.");
static CONVERTED: Rule =
    Rule::finding("sms-conversion/converted", Info, "The VLR accepted a registration that was not combined.");
static REFRESHED: Rule = Rule::finding("sms-conversion/refreshed", Info, "The VLR accepted a converted device again.");
static CS_REJECTED: Rule = Rule::finding("sms-conversion/cs-rejected", Warning, "The VLR refused a conversion.");
static VLR_TIMEOUT: Rule = Rule::finding("sms-conversion/vlr-timeout", Warning, "The VLR did not answer a conversion.");
static DECLINED: Rule =
    Rule::finding("sms-conversion/declined", Info, "The MME tried no conversion, and said that there is no SMS.");
static UE_FALLBACK: Rule = Rule::finding(
    "sms-conversion/ue-fallback",
    Info,
    "After a refusal the device made a combined request, or went elsewhere.",
);
static RECOVERED: Rule = Rule::finding("sms-conversion/recovered", Info, "A conversion succeeded after a refusal.");
static FALSE_GRANT: Rule =
    Rule::finding("sms-conversion/false-grant", Critical, "An Accept grants SMS, though no route exists.");
static SILENT_LOSS: Rule =
    Rule::finding("sms-conversion/silent-loss", Critical, "No SMS route exists, and the Accept does not say so.");
static EXPOSED: Rule =
    Rule::finding("sms-conversion/exposed", Warning, "An Accept shows the device its CS registration.");
static STALE_ASSOCIATION: Rule = Rule::finding(
    "sms-conversion/stale-association",
    Warning,
    "A converted device detached, and the VLR was not told.",
);

pub static RULES: [&Rule; 14] = [
    &REGISTER_CS,
    &INFORM_UE,
    &IN_MME,
    &CONVERTED,
    &REFRESHED,
    &CS_REJECTED,
    &VLR_TIMEOUT,
    &DECLINED,
    &UE_FALLBACK,
    &RECOVERED,
    &FALSE_GRANT,
    &SILENT_LOSS,
    &EXPOSED,
    &STALE_ASSOCIATION,
];

/// The records about one attempt. Each cites its request, and the HSS's answer if there was one.
pub struct About<'a> {
    pub who: SubscriberId,
    pub attempt: &'a Attempt,
    pub hss: Option<Sighting>,
}

impl About<'_> {
    fn record(&self, rule: &Rule, text: impl Into<String>) -> Record {
        let vlr = match self.attempt.vlr {
            Vlr::Asked { request: sighting, .. } | Vlr::Refused(_, sighting) => Some(sighting),
            Vlr::NotAsked | Vlr::Accepted | Vlr::Unknown => None,
        };
        rule.record(self.who, text)
            .frames([self.attempt.request].into_iter().chain(self.hss).chain(vlr).map(|seen| seen.frame))
    }

    fn unserved(&self) -> String {
        format!("The {} asks for SMS only, and the HSS did not register the MME for SMS", self.attempt.name)
    }

    pub fn in_mme(&self) -> Record {
        let text = format!(
            "The {} asks for SMS only, and the HSS registered the MME for SMS. No conversion is needed.",
            self.attempt.name
        );
        self.record(&IN_MME, text)
    }

    pub fn register_cs(&self, lai: Option<Lai>) -> Record {
        let area = lai.map_or(String::new(), |lai| format!(" for location area {lai}"));
        let record = self.record(&REGISTER_CS, format!("{}. Send the VLR a location update{area}.", self.unserved()));
        lai.into_iter().fold(record, |record, lai| record.field("lai", lai.to_string()))
    }

    pub fn inform_ue(&self, status: SmsServicesStatus) -> Record {
        let why = match self.attempt.vlr {
            Vlr::Refused(VlrRefusal::Timeout, _) => "The VLR did not answer",
            Vlr::Refused(..) => "The VLR refused the device",
            _ => "Policy forbids conversion",
        };
        let text =
            format!("{}. {why}, so accept it with SMS services status {}.", self.unserved(), status_name(status as u8));
        self.record(&INFORM_UE, text)
            .field("sms_services_status", status as u8)
            .encoding(nas::sms_services_status(status as u8))
    }

    pub fn converted(&self, association: &Association, again: bool) -> Record {
        let area = association.lai.map_or(String::new(), |lai| format!(" in location area {lai}"));
        let record = if again {
            self.record(&REFRESHED, format!("The VLR accepted the converted device again{area}."))
        } else {
            let name = self.attempt.name;
            self.record(
                &CONVERTED,
                format!("The {name} was not combined, yet the VLR registered the device{area}. SMS goes over SGs."),
            )
        };
        record.frames([association.accepted.frame])
    }

    pub fn recovered(&self, refusal: &Refusal, accepted: Sighting) -> Record {
        self.record(&RECOVERED, "The device, which had been refused SMS, now has it over SGs.")
            .frames([refusal.frame, accepted.frame])
    }

    pub fn cs_rejected(&self, reject: &Message) -> Record {
        let cause = reject.failures.iter().find_map(|failure| failure.cause);
        let text = format!(
            "The VLR at {} refused the conversion: {}. The device has no SMS over SGs.",
            reject.origin.src.ip(),
            Explained(reject)
        );
        self.record(&CS_REJECTED, text)
            .frames([reject.origin.frame])
            .field("cause", cause.map(|cause| cause.code))
            .field("cause_name", cause.and_then(cause_name))
    }

    pub fn vlr_timeout(&self, window: Window) -> Record {
        let text = format!(
            "The VLR did not answer the location update within {window}. The device has no SMS over SGs; check the VLR."
        );
        self.record(&VLR_TIMEOUT, text)
    }

    pub fn declined(&self, accept: &Accept, status: u8) -> Record {
        let text = format!(
            "The MME tried no location update, and its {} gave SMS services status {}.",
            accept.name,
            status_name(status)
        );
        self.record(&DECLINED, text).frames([accept.frame]).field("sms_services_status", status)
    }

    fn no_route(&self) -> &'static str {
        match self.attempt.vlr {
            Vlr::Refused(VlrRefusal::Timeout, _) => {
                "the HSS did not register the MME for SMS and the VLR did not answer"
            }
            Vlr::Refused(..) => "the HSS did not register the MME for SMS and the VLR refused the device",
            _ => "the HSS did not register the MME for SMS and there is no SGs association",
        }
    }

    pub fn false_grant(&self, accept: &Accept) -> Record {
        let text = format!(
            "The {} grants SMS, though {}. The device believes that it has SMS, and its messages will fail.",
            accept.name,
            self.no_route()
        );
        self.record(&FALSE_GRANT, text).frames([accept.frame])
    }

    pub fn silent_loss(&self, accept: &Accept) -> Record {
        let text = format!(
            "The device asked for SMS only, but {}. The {} says nothing of SMS, so the device cannot know. \
             The MME should register it with a VLR, or send SMS services status.",
            self.no_route(),
            accept.name
        );
        self.record(&SILENT_LOSS, text).frames([accept.frame])
    }

    /// `None` if the Accept keeps the conversion to itself.
    pub fn exposed(&self, accept: &Accept, association: &Association) -> Option<Record> {
        let leaks = [(accept.combined, "a combined result"), (accept.lai, "the LAI"), (accept.tmsi, "the TMSI")];
        let leaks: Vec<_> = leaks.into_iter().filter_map(|(leaked, what)| leaked.then_some(what)).collect();
        let text = format!(
            "The {} after a conversion carries {}. The device never asked for the CS domain, so the MME should keep that to itself.",
            accept.name,
            leaks.join(" and ")
        );
        (!leaks.is_empty()).then(|| self.record(&EXPOSED, text).frames([association.accepted.frame, accept.frame]))
    }
}

pub fn status_name(status: u8) -> String {
    let name = ["SMS not available", "SMS not available in this PLMN", "network failure", "congestion"]
        .get(usize::from(status));
    format!("{} ({status})", name.unwrap_or(&"unknown"))
}

/// `how` completes "the device ...".
pub fn ue_fallback(who: SubscriberId, refusal: &Refusal, how: &str, frame: FrameNumber) -> Record {
    UE_FALLBACK.record(who, format!("After being refused SMS, the device {how}.")).frames([refusal.frame, frame])
}

pub fn stale_association(who: SubscriberId, detach: &Detach, window: Window) -> Record {
    let text = format!(
        "The converted device detached, and the MME sent the VLR no detach indication within {window}. \
         The VLR will go on paging it for SMS."
    );
    STALE_ASSOCIATION.record(who, text).frames([detach.association.accepted.frame, detach.request.frame])
}
