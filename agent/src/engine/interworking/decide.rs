//! What an MME can take, which one would do better, and what a session must be when it returns.

use std::cmp::Reverse;
use std::net::IpAddr;

use serde::{Deserialize, Serialize};

use super::policy::{Mme, Policy};
use crate::domain::{Apn, SessionType};
use crate::message::gtpv2::MmeCapability;

/// The types of PDU session that are not IP.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    Ethernet,
    Unstructured,
}

/// The types of PDN connection that are not IP.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum PdnType {
    Ethernet,
    NonIp,
}

impl Kind {
    pub fn of(session_type: SessionType) -> Option<Self> {
        match session_type {
            SessionType::Ethernet => Some(Self::Ethernet),
            SessionType::Unstructured => Some(Self::Unstructured),
            SessionType::Ipv4 | SessionType::Ipv6 | SessionType::Ipv4v6 => None,
        }
    }
}

impl From<Kind> for SessionType {
    fn from(kind: Kind) -> Self {
        match kind {
            Kind::Ethernet => Self::Ethernet,
            Kind::Unstructured => Self::Unstructured,
        }
    }
}

impl PdnType {
    pub fn of(session_type: SessionType) -> Option<Self> {
        Kind::of(session_type).map(|kind| match kind {
            Kind::Ethernet => Self::Ethernet,
            Kind::Unstructured => Self::NonIp,
        })
    }

    pub fn is_taken_by(self, mme: MmeCapability) -> bool {
        match self {
            Self::Ethernet => mme.ethernet,
            Self::NonIp => mme.non_ip,
        }
    }
}

pub fn is_not_ip(session_type: Option<SessionType>) -> bool {
    session_type.and_then(Kind::of).is_some()
}

/// How a session goes to an MME, if it can. Native Ethernet comes first (TS 23.501 5.17.2.1).
pub fn export(kind: Kind, mme: MmeCapability) -> Option<PdnType> {
    match kind {
        Kind::Ethernet if mme.ethernet => Some(PdnType::Ethernet),
        _ => mme.non_ip.then_some(PdnType::NonIp),
    }
}

/// Who says what the MME can take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    ContextRequest,
    TargetMmeCap,
    Configuration,
}

/// The MME's own word, then the AMF's, then the operator's.
pub fn capability(
    declared: Option<MmeCapability>,
    told: Option<MmeCapability>,
    configured: Option<&Mme>,
) -> Option<(MmeCapability, Source)> {
    (declared.map(|declared| (declared, Source::ContextRequest)))
        .or(told.map(|told| (told, Source::TargetMmeCap)))
        .or(configured.map(|mme| (mme.capability(), Source::Configuration)))
}

/// A session in a handover.
#[derive(Clone, Copy)]
pub struct Need<'a> {
    pub kind: Kind,
    pub dnn: Option<&'a Apn>,
    /// The chosen MME cannot take it.
    pub unmet: bool,
}

/// The first MME that takes a session which the chosen one cannot. One that takes more of the sessions comes before it,
/// and then one of the DNN's dedicated core network.
pub fn better_mme<'p>(needs: &[Need<'_>], chosen: Option<IpAddr>, policy: &'p Policy) -> Option<&'p Mme> {
    let taken = |mme: &'p Mme| needs.iter().filter(|need| export(need.kind, mme.capability()).is_some());
    let is_dedicated = |mme: &'p Mme| {
        let mut dcns = taken(mme).filter(|need| need.unmet).filter_map(|need| policy.dcn_by_dnn.get(need.dnn?));
        dcns.any(|&dcn| Some(dcn) == mme.dcn)
    };
    let capable = policy.mmes.iter().filter(|mme| Some(mme.address) != chosen && taken(mme).any(|need| need.unmet));
    capable.min_by_key(|mme| Reverse((taken(mme).count(), is_dedicated(mme))))
}

/// What a non-IP PDN connection must become in 5GS. `left_as` is its type when it left 5GS as non-IP.
pub fn type_on_return(left_as: Option<Kind>, apn: Option<&Apn>, policy: &Policy) -> Option<Kind> {
    left_as.or(apn.filter(|apn| policy.ethernet_apns.contains(apn)).map(|_| Kind::Ethernet))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn policy() -> Policy {
        let text = r#"
            release_window = "30s"
            ethernet_apns = ["Factory.mnc001.mcc001.gprs"]
            dcn_by_dnn = { FACTORY = 20 }
            mmes = [
                { name = "ip", address = "192.0.2.1", dcn = 20 },
                { name = "ethernet", address = "192.0.2.2", ethernet = true },
                { name = "non-ip", address = "192.0.2.3", non_ip = true },
                { name = "dedicated", address = "2001:db8::4", non_ip = true, dcn = 20 },
            ]"#;
        toml::from_str(text).unwrap()
    }

    fn choice(needs: &[(Kind, &str)], chosen: &str) -> String {
        let dnns: Vec<_> = needs.iter().map(|(_, dnn)| Apn::new(dnn)).collect();
        let needs = needs.iter().zip(&dnns).map(|(&(kind, _), dnn)| Need { kind, dnn: Some(dnn), unmet: true });
        better_mme(&needs.collect::<Vec<_>>(), chosen.parse().ok(), &policy()).unwrap().name.clone()
    }

    #[test]
    fn the_first_capable_mme_is_chosen_unless_one_serves_the_dnns_dcn() {
        assert_eq!(choice(&[(Kind::Ethernet, "plant")], "192.0.2.1"), "ethernet");
        assert_eq!(choice(&[(Kind::Unstructured, "plant")], "192.0.2.1"), "non-ip");
        assert_eq!(choice(&[(Kind::Ethernet, "factory")], "192.0.2.1"), "dedicated");
    }

    #[test]
    fn an_mme_that_takes_every_session_comes_first() {
        assert_eq!(choice(&[(Kind::Ethernet, "plant"), (Kind::Unstructured, "meter")], "192.0.2.1"), "non-ip");
    }

    #[test]
    fn the_chosen_mme_is_no_better_than_itself() {
        assert_eq!(choice(&[(Kind::Unstructured, "plant")], "192.0.2.3"), "dedicated");
    }

    #[test]
    fn the_remembered_type_outranks_the_apn() {
        let factory = Apn::new("factory");
        assert_eq!(type_on_return(Some(Kind::Unstructured), Some(&factory), &policy()), Some(Kind::Unstructured));
        assert_eq!(type_on_return(None, Some(&factory), &policy()), Some(Kind::Ethernet));
        assert_eq!(type_on_return(None, Some(&Apn::new("meter")), &policy()), None);
    }
}
