//! The method itself: facts and policy in, decision out.

use std::net::IpAddr;

use super::policy::{Policy, RedirectStatus, Roaming};
use crate::config::value::Prefix;
use crate::domain::{Imsi, Plmn, Text};
use crate::session::Side;

/// What is known of one side of one call.
#[derive(Clone, Copy, Debug)]
pub struct Facts<'a> {
    pub side: Side,
    pub imsi: Option<Imsi>,
    pub emergency: bool,
    pub bearer_failed: bool,
    /// The active services in the subscriber's MMTel profile.
    pub services: &'a [Text],
    /// The media of a further INVITE that the subscriber has just sent.
    pub further_media: &'a [Text<16>],
    pub pcscf: Option<IpAddr>,
    /// As S6a gave it.
    pub visited_plmn: Option<Plmn>,
    pub cs_registered: Option<bool>,
    /// The callee's UE has had the INVITE.
    pub invited: bool,
    pub ringing: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Trigger {
    BearerFailure,
    ProfileService(Text),
    Media(Text<16>),
    Roaming(Bar, Option<Plmn>),
}

/// Why a roamer gets no VoLTE.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bar {
    PlmnNotAllowed,
    PlmnDenied,
    NoAgreement,
    PcscfNotAllowed(IpAddr),
    PcscfDenied(IpAddr),
    NoLocalVolte,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Guard {
    NotCsRegistered,
    CsStateUnknown,
    AlreadyRinging,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Decision {
    Proceed,
    Redirect { trigger: Trigger, status: RedirectStatus, cancel: bool },
    Suppress { trigger: Trigger, guard: Guard },
}

pub fn decide(facts: &Facts<'_>, policy: &Policy) -> Decision {
    let Some(trigger) = trigger(facts, policy) else {
        return Decision::Proceed;
    };
    if let Some(guard) = guard(facts, policy) {
        return Decision::Suppress { trigger, guard };
    }
    let status = match trigger {
        Trigger::Roaming(_, Some(visited)) => policy.roaming.sip_status_by_plmn.get(&visited).copied(),
        _ => None,
    };
    // After a bearer failure the terminating P-CSCF clears the UE's side itself.
    let cancel = facts.side == Side::Mt && facts.invited && trigger != Trigger::BearerFailure;
    Decision::Redirect { trigger, status: status.unwrap_or(policy.sip_status), cancel }
}

fn trigger(facts: &Facts<'_>, policy: &Policy) -> Option<Trigger> {
    if facts.bearer_failed {
        return Some(Trigger::BearerFailure);
    }
    // An emergency call is served whatever the profile or the roaming agreement says.
    if facts.emergency {
        return None;
    }
    let listed = |list: &[String], name: &str| list.iter().any(|entry| entry.eq_ignore_ascii_case(name));
    let service = facts.services.iter().find(|name| listed(&policy.unsupported_profile_services, name));
    let media = facts.further_media.iter().find(|name| listed(&policy.unsupported_media, name));
    roaming(facts, &policy.roaming)
        .or_else(|| service.cloned().map(Trigger::ProfileService))
        .or_else(|| media.cloned().map(Trigger::Media))
}

fn guard(facts: &Facts<'_>, policy: &Policy) -> Option<Guard> {
    let cs_registered = if policy.require_cs_registration { facts.cs_registered } else { Some(true) };
    match (cs_registered, facts.ringing) {
        (Some(false), _) => Some(Guard::NotCsRegistered),
        (_, true) => Some(Guard::AlreadyRinging),
        (None, false) => Some(Guard::CsStateUnknown),
        (Some(true), false) => None,
    }
}

fn roaming(facts: &Facts<'_>, policy: &Roaming) -> Option<Trigger> {
    let visited = facts.pcscf.and_then(|pcscf| network_of(pcscf, policy)).or(facts.visited_plmn);
    if visited.is_some_and(|visited| is_home(visited, facts.imsi, policy)) {
        return None;
    }
    let bar = visited.and_then(|visited| network_bar(visited, policy)).or_else(|| pcscf_bar(facts.pcscf?, policy))?;
    Some(Trigger::Roaming(bar, visited))
}

/// The longest prefix wins.
fn network_of(pcscf: IpAddr, policy: &Roaming) -> Option<Plmn> {
    let matching = policy.pcscf_plmns.iter().filter(|(prefix, _)| prefix.0.contains(&pcscf));
    matching.max_by_key(|(prefix, _)| prefix.0.prefix_len()).map(|(_, &plmn)| plmn)
}

fn is_home(visited: Plmn, imsi: Option<Imsi>, policy: &Roaming) -> bool {
    match policy.home_plmns.as_slice() {
        [] => imsi.is_some_and(|imsi| imsi.is_of(visited)),
        homes => homes.contains(&visited),
    }
}

fn network_bar(visited: Plmn, policy: &Roaming) -> Option<Bar> {
    let left_out_of = |list: &[Plmn]| !list.is_empty() && !list.contains(&visited);
    if policy.deny_plmns.contains(&visited) {
        Some(Bar::PlmnDenied)
    } else if left_out_of(&policy.allow_plmns) {
        Some(Bar::PlmnNotAllowed)
    } else if left_out_of(&policy.agreement_plmns) {
        Some(Bar::NoAgreement)
    } else {
        (!policy.local_volte).then_some(Bar::NoLocalVolte)
    }
}

fn pcscf_bar(pcscf: IpAddr, policy: &Roaming) -> Option<Bar> {
    let is_in = |list: &[Prefix]| list.iter().any(|prefix| prefix.0.contains(&pcscf));
    if is_in(&policy.deny_pcscfs) {
        Some(Bar::PcscfDenied(pcscf))
    } else {
        (!policy.allow_pcscfs.is_empty() && !is_in(&policy.allow_pcscfs)).then_some(Bar::PcscfNotAllowed(pcscf))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::{Settings, Source};

    fn policy(overrides: &str) -> Policy {
        let source = Source::new("test".into(), overrides.as_bytes()).unwrap();
        Settings::new(&source)
            .unwrap()
            .take("voice-fallback", include_str!("../../../../rules/voice-fallback.toml"))
            .unwrap()
    }

    fn roamer() -> Facts<'static> {
        Facts {
            side: Side::Mt,
            imsi: Imsi::parse("001010000000001"),
            emergency: false,
            bearer_failed: false,
            services: &[],
            further_media: &[],
            pcscf: "192.0.2.8".parse().ok(),
            visited_plmn: "999-70".parse().ok(),
            cs_registered: Some(true),
            invited: true,
            ringing: false,
        }
    }

    #[test]
    fn only_a_bearer_failure_triggers_by_default_and_it_needs_no_cancel() {
        assert_eq!(decide(&roamer(), &policy("")), Decision::Proceed);
        assert_eq!(
            decide(&Facts { bearer_failed: true, ..roamer() }, &policy("")),
            Decision::Redirect {
                trigger: Trigger::BearerFailure,
                status: RedirectStatus::ServiceUnavailable,
                cancel: false
            }
        );
    }

    #[test]
    fn an_emergency_call_is_not_barred_for_roaming() {
        let policy = policy("voice-fallback.roaming.local_volte = false");
        assert!(matches!(decide(&roamer(), &policy), Decision::Redirect { cancel: true, .. }));
        assert_eq!(decide(&Facts { emergency: true, ..roamer() }, &policy), Decision::Proceed);
    }

    #[test]
    fn without_home_plmns_the_imsi_says_where_home_is() {
        let at_home = Facts { visited_plmn: "001-01".parse().ok(), ..roamer() };
        assert_eq!(decide(&at_home, &policy("voice-fallback.roaming.local_volte = false")), Decision::Proceed);
    }

    #[test]
    fn the_longest_prefix_names_the_network_of_a_pcscf() {
        let policy = policy(
            r#"[voice-fallback.roaming]
            deny_plmns = ["999-70"]
            pcscf_plmns = { "192.0.2.0/24" = "999-70", "192.0.2.8/32" = "999-123" }"#,
        );
        assert_eq!(decide(&roamer(), &policy), Decision::Proceed);
    }

    #[test]
    fn an_unknown_network_is_on_no_list_and_off_none() {
        let unknown = Facts { visited_plmn: None, ..roamer() };
        assert_eq!(decide(&unknown, &policy(r#"voice-fallback.roaming.allow_plmns = ["999-123"]"#)), Decision::Proceed);
    }
}
