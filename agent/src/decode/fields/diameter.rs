//! The fields of Diameter.

use super::value::{all, flag, list};
use crate::message::diameter::{Application, Command, CreditRequest, Diameter};

fields! {
    Diameter(diameter);
    /// `base`, `s6a`, `gx`, `rx`, `cx`, `sh`, `sgd`, `gy` or `other`.
    application: Text = application(diameter.application);
    /// The subscriber's own number.
    msisdn: Text = diameter.msisdn;
    /// The subscriber's own IMS identities, each as a party.
    identities: Texts = list(&diameter.parties);
    /// The UE's addresses.
    addresses: Texts = list(&diameter.addresses);
    /// The APN, from Called-Station-Id or Service-Selection.
    apn: Text = diameter.apn.as_ref();
    /// CC-Request-Type: `initial`, `update`, `termination` or `event`.
    credit_request: Text = diameter.credit_request.map(credit_request);
    /// Visited-PLMN-Id.
    visited_plmn: Text = diameter.visited_plmn;
    /// In a successful Update-Location-Answer: whether the MME is registered for SMS.
    registered_for_sms: Boolean = accepts_location(diameter).then_some(diameter.registered_for_sms);
    /// The UE usage type.
    usage_type: Number = diameter.usage_type;
    /// Rx: the numbers of the media components that the message describes.
    media_components: Numbers = list(diameter.rx.media.iter().map(|media| media.number));
    /// Rx: those of them that are audio.
    audio_components: Numbers =
        list(diameter.rx.media.iter().filter(|media| media.audio == Some(true)).map(|media| media.number));
    /// Rx: the media components that an event concerns. Absent means all.
    affected_components: Numbers = list(&diameter.rx.flows);
    /// Rx: the request tells that a call's bearer failed.
    bearer_failure: Flag = flag(diameter.rx.bearer_failure.is_some());
    /// Rx: the session is for an emergency service.
    emergency: Flag = flag(diameter.rx.emergency);
    /// Sh: the active services of an MMTel profile. Empty if it has none.
    mmtel_services: Texts = diameter.profile.as_ref().and_then(|profile| profile.services.as_ref()).map(all);
    /// Sh: whether the subscriber is registered in the CS domain.
    cs_registered: Boolean = diameter.profile.as_ref().and_then(|profile| profile.cs_registered);
}

fn accepts_location(diameter: &Diameter) -> bool {
    const SUCCESS: std::ops::Range<u32> = 2000..3000;
    diameter.command == Command::UpdateLocation && diameter.result.is_some_and(|result| SUCCESS.contains(&result.code))
}

fn application(application: Application) -> &'static str {
    match application {
        Application::Base => "base",
        Application::S6a => "s6a",
        Application::Gx => "gx",
        Application::Rx => "rx",
        Application::Cx => "cx",
        Application::Sh => "sh",
        Application::Sgd => "sgd",
        Application::Gy => "gy",
        Application::Other => "other",
    }
}

fn credit_request(request: CreditRequest) -> &'static str {
    match request {
        CreditRequest::Initial => "initial",
        CreditRequest::Update => "update",
        CreditRequest::Termination => "termination",
        CreditRequest::Event => "event",
    }
}
