//! The engine's records, in words.

use std::net::IpAddr;

use super::decide::{Kind, PdnType, Source};
use super::policy::Mme;
use super::session::Tracked;
use crate::config::value::Window;
use crate::domain::{Ebi, SessionType};
use crate::engine::Severity::{Critical, Info, Warning};
use crate::engine::encoding::ngap::{self, PduSessionType};
use crate::engine::encoding::{Encode, gtpv2};
use crate::engine::{Record, Rule};
use crate::message::gtpv2::MmeCapability;
use crate::session::SubscriberId;

static EXPORT: Rule = Rule::action("interworking/export-as-non-ip", "Give this session to the MME as non-IP.");
static WITHHOLD: Rule =
    Rule::action("interworking/withhold-context", "Keep this session from an MME that cannot take it.");
static RESTORE: Rule = Rule::action("interworking/restore-type", "Give a non-IP connection its right type in 5GS.");
static RELEASE: Rule = Rule::action("interworking/release-session", "Release a session that a move left behind.");
static SELECT_MME: Rule = Rule::action("interworking/select-mme", "Hand over to an MME that can take the session.");
static TRANSFERRED: Rule = Rule::finding("interworking/transferred", Info, "A session that is not IP moved to EPS.");
static EXCLUDED: Rule =
    Rule::finding("interworking/excluded", Warning, "A session was left behind because of the MME.");
static RESTORED: Rule = Rule::finding("interworking/restored", Info, "A session returned to 5GS with the right type.");
static TYPE_LOST: Rule =
    Rule::finding("interworking/type-lost", Critical, "A session returned to 5GS with the wrong type.");
static UNSUPPORTED: Rule =
    Rule::finding("interworking/unsupported-export", Critical, "A session went to an MME that cannot take it.");
static MISREPORTED: Rule =
    Rule::finding("interworking/capability-misreported", Warning, "The AMF told the SMF other than the MME declared.");
static ORPHAN: Rule = Rule::finding("interworking/orphan", Warning, "A session that was left behind is still held.");
static DEDICATED: Rule =
    Rule::finding("interworking/dedicated-on-non-ip", Warning, "A non-IP PDN connection was given a dedicated bearer.");
static BETTER_MME: Rule = Rule::finding(
    "interworking/better-mme",
    Warning,
    "Another MME could have taken a session that the chosen one cannot.",
);

pub static RULES: [&Rule; 14] = [
    &EXPORT,
    &WITHHOLD,
    &RESTORE,
    &RELEASE,
    &SELECT_MME,
    &TRANSFERRED,
    &EXCLUDED,
    &RESTORED,
    &TYPE_LOST,
    &UNSUPPORTED,
    &MISREPORTED,
    &ORPHAN,
    &DEDICATED,
    &BETTER_MME,
];

impl Kind {
    pub fn in_ngap(self) -> Vec<u8> {
        ngap::pdu_session_type(match self {
            Self::Ethernet => PduSessionType::Ethernet,
            Self::Unstructured => PduSessionType::Unstructured,
        })
    }

    fn key(self) -> &'static str {
        match self {
            Self::Ethernet => "ethernet",
            Self::Unstructured => "unstructured",
        }
    }

    pub fn word(self) -> &'static str {
        match self {
            Self::Ethernet => "Ethernet",
            Self::Unstructured => "Unstructured",
        }
    }
}

impl PdnType {
    fn key(self) -> &'static str {
        match self {
            Self::Ethernet => "ethernet",
            Self::NonIp => "non-ip",
        }
    }

    fn word(self) -> &'static str {
        match self {
            Self::Ethernet => "native Ethernet",
            Self::NonIp => "non-IP",
        }
    }
}

impl Source {
    fn words(self) -> &'static str {
        match self {
            Self::ContextRequest => "its Context Request",
            Self::TargetMmeCap => "the AMF's targetMmeCap",
            Self::Configuration => "its entry in mmes",
        }
    }
}

/// "Ethernet session 2 (factory)". It can begin a sentence.
fn name(session: &Tracked) -> String {
    let noun = session.kind.map_or("PDU", |(kind, _)| kind.word());
    let apn = session.apn.as_ref().map_or(String::new(), |apn| format!(" ({apn})"));
    match (session.id, session.ebi) {
        (Some(id), _) => format!("{noun} session {id}{apn}"),
        (None, Some(ebi)) => format!("{noun} session with bearer {ebi}{apn}"),
        (None, None) => format!("{noun} session{apn}"),
    }
}

fn the_mme(address: Option<IpAddr>) -> String {
    address.map_or("the MME".into(), |address| format!("the MME at {address}"))
}

fn about(rule: &Rule, who: SubscriberId, session: &Tracked, text: String) -> Record {
    rule.record(who, text).field("pdu_session_id", session.id.map(|id| id.0))
}

pub fn export_as_non_ip(who: SubscriberId, session: &Tracked, kind: Kind, source: Source) -> Record {
    let text = format!(
        "{} is going to an MME that supports non-IP, by {}. Export it as a non-IP PDN connection, and remember its type.",
        name(session),
        source.words()
    );
    about(&EXPORT, who, session, text).field("session_type", kind.key()).encoding(gtpv2::non_ip_pdn_type())
}

pub fn withhold_context(who: SubscriberId, session: &Tracked, kind: Kind, source: Source) -> Record {
    let text = format!(
        "{} is being fetched for an MME that cannot take it, by {}. Withhold its context.",
        name(session),
        source.words()
    );
    about(&WITHHOLD, who, session, text).field("session_type", kind.key())
}

pub fn misreported(who: SubscriberId, session: &Tracked, declared: MmeCapability, told: MmeCapability) -> Record {
    let words = |mme: MmeCapability| match (mme.non_ip, mme.ethernet) {
        (true, true) => "non-IP and Ethernet",
        (true, false) => "non-IP but not Ethernet",
        (false, true) => "Ethernet but not non-IP",
        (false, false) => "neither non-IP nor Ethernet",
    };
    let text = format!(
        "The MME declared on N26 that it supports {}, but for {} the AMF told the SMF {}. \
         Check how the AMF fills in targetMmeCap.",
        words(declared),
        name(session),
        words(told)
    );
    about(&MISREPORTED, who, session, text)
}

pub fn unsupported_export(who: SubscriberId, session: &Tracked, sent: PdnType, mme: IpAddr, source: Source) -> Record {
    let text = format!(
        "{} went as {} to {}, which cannot take that, by {}. Check that the SMF is told so, and heeds it.",
        name(session),
        sent.word(),
        the_mme(Some(mme)),
        source.words()
    );
    about(&UNSUPPORTED, who, session, text).field("pdn_type", sent.key())
}

pub fn transferred(who: SubscriberId, session: &Tracked, pdn_type: PdnType) -> Record {
    let text = format!("{} moved to EPS as a {} PDN connection.", name(session), pdn_type.word());
    about(&TRANSFERRED, who, session, text).field("pdn_type", pdn_type.key())
}

pub fn excluded(who: SubscriberId, session: &Tracked, mme: Option<IpAddr>, misreported: bool) -> Record {
    let why = match misreported {
        true => "was wrongly said to be unable to take it. Check how the AMF fills in targetMmeCap",
        false => "was held unable to take it. Enable non-IP on that MME, or steer the UE to another",
    };
    let text = format!("{} was lost in the move to EPS, because {} {why}.", name(session), the_mme(mme));
    about(&EXCLUDED, who, session, text)
}

/// The action and its finding.
pub fn better_mme(who: SubscriberId, saved: &[&Tracked], chosen: Option<IpAddr>, better: &Mme) -> [Record; 2] {
    let sessions = saved.iter().map(|session| name(session)).collect::<Vec<_>>().join(" and ");
    let (chosen, Mme { name, address, .. }) = (the_mme(chosen), better);
    let action = format!("Hand over to {name} at {address}, which can take {sessions}; {chosen} cannot.");
    let finding = format!(
        "The AMF chose {chosen}, which cannot take {sessions}, though {name} can. Check the AMF's MME selection."
    );
    [(&SELECT_MME, action), (&BETTER_MME, finding)]
        .map(|(rule, text)| rule.record(who, text).field("mme", name.as_str()))
}

/// The action and its finding.
pub fn orphan(who: SubscriberId, session: &Tracked, window: Window) -> [Record; 2] {
    let name = name(session);
    let action = format!("{name} did not move to EPS with the UE. Release its SM context and its PFCP session.");
    let finding = format!(
        "{name} is still held {window} after the UE moved to EPS without it. \
         Check that the AMF releases the sessions that it does not transfer."
    );
    [(&RELEASE, action), (&ORPHAN, finding)].map(|(rule, text)| about(rule, who, session, text))
}

pub fn restore_type(who: SubscriberId, session: &Tracked, kind: Kind) -> Record {
    let why = if session.kind.is_some() { "which it was before" } else { "since its APN is in ethernet_apns" };
    let text = format!("{} is arriving in 5GS as non-IP. Make it {}, {why}.", name(session), kind.word());
    about(&RESTORE, who, session, text).field("session_type", kind.key()).encoding(kind.in_ngap())
}

pub fn restored(who: SubscriberId, session: &Tracked, kind: Kind) -> Record {
    let text = format!("{} was non-IP in EPS, and is rightly {} in 5GS.", name(session), kind.word());
    about(&RESTORED, who, session, text).field("session_type", kind.key())
}

pub fn type_lost(who: SubscriberId, session: &Tracked, kind: Kind, sent: SessionType) -> Record {
    let text = format!(
        "{} came from EPS and should be {}, but the RAN was told {}, so its traffic may fail. \
         Check that the SMF keeps the type through the stay in EPS.",
        name(session),
        kind.word(),
        Kind::of(sent).map_or(sent.name(), Kind::word)
    );
    about(&TYPE_LOST, who, session, text).field("session_type", kind.key()).field("sent_type", sent.name())
}

pub fn dedicated_on_non_ip(who: SubscriberId, session: &Tracked, ebi: Ebi) -> Record {
    let text = format!(
        "{} is non-IP in EPS, yet was given dedicated bearer {ebi}, to which no packet filter can steer traffic. \
         Check the policy for this APN.",
        name(session)
    );
    about(&DEDICATED, who, session, text).field("ebi", ebi.0)
}
