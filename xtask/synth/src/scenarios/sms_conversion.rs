//! SMS for devices that register for packet service only.

use serde_json::json;

use super::vocabulary::{Expected, Vocabulary, plain};
use crate::encode::{nas_eps as nas, sgsap};
use crate::{Attach, Bytes, Cipher, Network, Scenario, Ue};

const RECORDS: Vocabulary = Vocabulary {
    engine: "sms-conversion",
    actions: &["register-cs", "inform-ue"],
    notes: &["in-mme", "converted", "refreshed", "declined", "ue-fallback", "recovered"],
};

/// Seconds: longer than the default `vlr_timeout` and `detach_window`.
const PAST_WINDOW: u8 = 13;
const CONGESTION: u8 = 22;

/// SMS services status.
const NOT_AVAILABLE: u8 = 0;
const NETWORK_FAILURE: u8 = 2;
const CONGESTED: u8 = 3;

pub fn all() -> Vec<Scenario> {
    [served(), refused(), mishandled()].concat()
}

/// One meter is converted, and the next is left without SMS and is not told.
pub fn demo(net: &mut Network) {
    net.subscriber().attach_for_sms_at_vlr(net);
    let mut ue = net.subscriber();
    ue.ask_for_sms(net);
    ue.accept_attach(net, nas::EPS_ONLY, &[]);
    net.wait(PAST_WINDOW);
}

fn served() -> Vec<Scenario> {
    let converted = [plain("register-cs"), plain("converted")];
    let in_area = |lai| ("register-cs", json!({"lai": lai}));
    vec![
        story("in-mme", "The HSS registers the MME for SMS.", &[plain("in-mme")], |ue, net| {
            ue.attach(net, Attach::SmsOnly);
            ue.send_sms(net);
        }),
        story("combined", "A phone's combined attach is none of this engine's business.", &[], |ue, net| {
            ue.attach(net, Attach::Combined);
            ue.detach(net);
        }),
        story("converted", "A meter is registered with the VLR, sends an SMS and detaches.", &converted, |ue, net| {
            ue.attach_for_sms_at_vlr(net);
            ue.send_sms(net);
            ue.request_detach(net);
            ue.detach_from_cs(net);
            ue.accept_detach(net);
        }),
        story(
            "converted-ciphered",
            "S6a and SGs show a conversion whose Accept is ciphered.",
            &converted,
            |ue, net| {
                ue.cipher = Cipher::Opaque;
                ue.attach_for_sms_at_vlr(net);
            },
        ),
        story(
            "refreshed",
            "A converted meter moves to another location area.",
            &[in_area("001-01-100"), plain("converted"), in_area("001-01-200"), plain("refreshed")],
            |ue, net| {
                ue.attach_for_sms_at_vlr(net);
                ue.go_idle(net);
                (ue.tai.code, ue.lai.code) = (8, 200);
                ue.request_tau(net, nas::TA_UPDATE, &[nas::sms_only_requested()]);
                ue.request_cs_registration(net, sgsap::NORMAL_UPDATE);
                ue.accept_cs_registration(net);
                ue.accept_tau(net, nas::TA_UPDATE, &[nas::sms_only_granted()]);
            },
        )
        .config("[sms-conversion]\nlai_by_tai = { \"001-01-7\" = \"001-01-100\", \"001-01-8\" = \"001-01-200\" }\n"),
    ]
}

fn refused() -> Vec<Scenario> {
    let congested = [plain("register-cs"), ("cs-rejected", json!({"cause": CONGESTION})), told(CONGESTED)];
    vec![
        story("vlr-congested", "The VLR refuses, and the meter is told.", &congested, |ue, net| {
            refuse(ue, net, nas::sms_services_status(CONGESTED));
        }),
        story(
            "vlr-silent",
            "The VLR never answers, and the meter is told.",
            &[plain("register-cs"), plain("vlr-timeout"), told(NETWORK_FAILURE)],
            |ue, net| {
                ue.ask_for_sms(net);
                ue.request_cs_registration(net, sgsap::IMSI_ATTACH);
                net.wait(PAST_WINDOW);
                ue.accept_attach(net, nas::EPS_ONLY, &[nas::sms_services_status(NETWORK_FAILURE)]);
            },
        ),
        story("declined", "Policy forbids conversion.", &[told(NOT_AVAILABLE), plain("declined")], |ue, net| {
            ue.ask_for_sms(net);
            ue.accept_attach(net, nas::EPS_ONLY, &[nas::sms_services_status(NOT_AVAILABLE)]);
        })
        .config("[sms-conversion]\nconvert = false\n"),
        story(
            "ue-fallback",
            "After a refusal the meter attaches again, combined.",
            &[&congested[..], &[plain("ue-fallback")]].concat(),
            |ue, net| {
                refuse(ue, net, nas::sms_services_status(CONGESTED));
                ue.detach(net);
                ue.attach(net, Attach::Combined);
            },
        ),
        story(
            "recovered",
            "After a refusal the meter tries again, and is converted.",
            &[
                ("register-cs", json!({"count": 2})),
                ("register-cs", json!({"count": 2})),
                plain("cs-rejected"),
                told(CONGESTED),
                plain("converted"),
                plain("recovered"),
            ],
            |ue, net| {
                refuse(ue, net, nas::sms_services_status(CONGESTED));
                ue.detach(net);
                ue.attach_for_sms_at_vlr(net);
            },
        ),
    ]
}

fn mishandled() -> Vec<Scenario> {
    let converted_and = |alert| [plain("register-cs"), plain("converted"), plain(alert)];
    vec![
        story(
            "silent-loss",
            "The MME tries nothing, and says nothing of SMS.",
            &[plain("register-cs"), plain("silent-loss")],
            |ue, net| {
                ue.ask_for_sms(net);
                ue.accept_attach(net, nas::EPS_ONLY, &[]);
            },
        ),
        story(
            "false-grant",
            "The VLR refuses, and the MME grants SMS all the same.",
            &[plain("register-cs"), plain("cs-rejected"), told(CONGESTED), plain("false-grant")],
            |ue, net| refuse(ue, net, nas::sms_only_granted()),
        ),
        story("exposed", "The Accept shows the meter its location area.", &converted_and("exposed"), |ue, net| {
            ue.ask_for_sms_at_vlr(net);
            ue.accept_attach(net, nas::EPS_ONLY, &[nas::lai(ue.lai), nas::sms_only_granted()]);
        }),
        story(
            "stale-association",
            "A converted meter detaches, and the VLR is not told.",
            &converted_and("stale-association"),
            |ue, net| {
                ue.attach_for_sms_at_vlr(net);
                ue.cs_registered = false;
                ue.detach(net);
            },
        ),
    ]
}

/// The VLR is congested, and the Accept says `of_sms`.
fn refuse(ue: &mut Ue, net: &mut Network, of_sms: Bytes) {
    ue.ask_for_sms(net);
    ue.request_cs_registration(net, sgsap::IMSI_ATTACH);
    ue.reject_cs_registration(net, CONGESTION);
    ue.accept_attach(net, nas::EPS_ONLY, &[of_sms]);
}

fn told(status: u8) -> Expected {
    ("inform-ue", json!({"sms_services_status": status}))
}

fn story(name: &str, about: &str, records: &[Expected], play: fn(&mut Ue, &mut Network)) -> Scenario {
    let mut net = Network::new();
    play(&mut net.subscriber(), &mut net);
    net.wait(PAST_WINDOW);
    RECORDS.expecting(name, about, net, records)
}
