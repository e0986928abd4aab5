//! The method itself: facts and policy in, decision out.

use serde::{Deserialize, Serialize};

use super::policy::Policy;
use crate::domain::{Lai, Tai};

/// What is known of one attach or tracking area update.
#[derive(Clone, Copy, Debug)]
pub struct Facts {
    /// It is neither combined nor periodic, and asks for "SMS only".
    pub sms_only: bool,
    pub tai: Option<Tai>,
    /// Whether the HSS registered the MME for SMS.
    pub in_mme: bool,
    /// The conversion that is in force, if there is one.
    pub converted: Option<Conversion>,
    /// Why the VLR has not taken this registration.
    pub vlr_refusal: Option<VlrRefusal>,
}

#[derive(Clone, Copy, Debug)]
pub struct Conversion {
    pub lai: Option<Lai>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum VlrRefusal {
    Congestion,
    NetworkFailure,
    Other,
    Timeout,
}

/// The values of TS 24.301 9.9.3.4B. They tell the UE whether, and when, to ask again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SmsServicesStatus {
    NotAvailable = 0,
    NetworkFailure = 2,
    Congestion = 3,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decision {
    NotApplicable,
    ServeInMme,
    KeepAssociation,
    RegisterInCs(Option<Lai>),
    InformUe(SmsServicesStatus),
}

/// Without SMS in MME, an SMS-only UE needs a VLR registration, or must be told that it has no SMS.
pub fn decide(facts: &Facts, policy: &Policy) -> Decision {
    if !facts.sms_only {
        return Decision::NotApplicable;
    }
    if facts.in_mme {
        return Decision::ServeInMme;
    }
    let lai = facts.tai.and_then(|tai| policy.lai_by_tai.get(&tai)).copied();
    match (facts.vlr_refusal, facts.converted) {
        (Some(VlrRefusal::Congestion), _) => Decision::InformUe(SmsServicesStatus::Congestion),
        (Some(VlrRefusal::NetworkFailure | VlrRefusal::Timeout), _) => {
            Decision::InformUe(SmsServicesStatus::NetworkFailure)
        }
        (Some(VlrRefusal::Other), _) => Decision::InformUe(SmsServicesStatus::NotAvailable),
        (None, _) if !policy.convert => Decision::InformUe(SmsServicesStatus::NotAvailable),
        (None, Some(conversion)) if lai.is_none() || lai == conversion.lai => Decision::KeepAssociation,
        (None, _) => Decision::RegisterInCs(lai),
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::config::value::Window;

    fn policy(convert: bool) -> Policy {
        let window = Window(Duration::from_secs(10));
        let lai_by_tai = [("001-01-7".parse().unwrap(), "001-01-100".parse().unwrap())].into();
        Policy { convert, vlr_timeout: window, detach_window: window, lai_by_tai, mme_name: None }
    }

    fn device(tai: &str) -> Facts {
        Facts { sms_only: true, tai: tai.parse().ok(), in_mme: false, converted: None, vlr_refusal: None }
    }

    #[test]
    fn a_converted_device_registers_again_only_in_another_known_location_area() {
        let converted = |lai: &str, tai| Facts { converted: Some(Conversion { lai: lai.parse().ok() }), ..device(tai) };
        assert_eq!(decide(&converted("001-01-100", "001-01-7"), &policy(true)), Decision::KeepAssociation);
        assert_eq!(decide(&converted("001-01-200", "001-01-8"), &policy(true)), Decision::KeepAssociation);
        assert_eq!(
            decide(&converted("001-01-200", "001-01-7"), &policy(true)),
            Decision::RegisterInCs("001-01-100".parse().ok())
        );
    }

    #[test]
    fn sms_in_mme_outranks_the_policy_and_the_vlr() {
        let served = Facts { in_mme: true, vlr_refusal: Some(VlrRefusal::Other), ..device("001-01-7") };
        assert_eq!(decide(&served, &policy(false)), Decision::ServeInMme);
    }
}
