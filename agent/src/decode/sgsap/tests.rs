use coretap_synth::encode::sgsap::{self as build, message};
use coretap_synth::encode::tlv;
use coretap_synth::{Area, Plmn, cat};
use serde_json::json;

use crate::decode::Malformed;
use crate::decode::fields::testing::{assert_fields, assert_survives_damage, decode, only, origin};
use crate::domain::Protocol::Sgsap;

const IMSI: &str = "001010000000001";

fn location_update() -> Vec<u8> {
    let [new, old] = [100, 7].map(|code| build::lai(Area { plmn: Plmn::THREE_DIGIT, code }));
    message(build::LOCATION_UPDATE_REQUEST, &[build::imsi(IMSI), tlv(0xee, b"unknown"), new, old])
}

#[test]
fn a_location_update_gives_the_new_area_and_not_the_old() {
    let expected = json!({"role": "request", "stated_imsi": IMSI, "lai": "999-123-100"});
    assert_fields(&only(Sgsap, &location_update()), expected);
}

#[test]
fn an_imsi_may_have_an_even_number_of_digits() {
    let ack = message(build::EPS_DETACH_ACK, &[build::imsi("00101000000001")]);
    assert_fields(&only(Sgsap, &ack), json!({"role": "answer", "stated_imsi": "00101000000001"}));
}

#[test]
fn a_page_awaits_no_answer_and_is_for_a_call_unless_it_says_sms() {
    for (indicator, service) in [(build::CS_CALL, "call"), (build::SMS, "sms"), (9, "call")] {
        let page = message(build::PAGING_REQUEST, &[build::service_indicator(indicator)]);
        assert_fields(&only(Sgsap, &page), json!({"role": "indication", "cs_service": service}));
    }
}

#[test]
fn a_refused_location_update_has_a_cause_of_the_cs_domain() {
    let reject = message(build::LOCATION_UPDATE_REJECT, &[build::imsi(IMSI), build::reject_cause(22)]);
    let expected =
        json!({"failed": true, "routine": null, "cause": 22, "cause_name": "Congestion", "cause_type": "mm"});
    assert_fields(&only(Sgsap, &reject), expected);
}

#[test]
fn a_call_that_the_user_refuses_is_routine_and_an_unreachable_ue_is_not() {
    let refused = message(build::PAGING_REJECT, &[build::cause(13)]);
    assert_fields(&only(Sgsap, &refused), json!({"failed": true, "routine": true}));
    let unreachable = message(build::UE_UNREACHABLE, &[build::cause(6)]);
    assert_fields(&only(Sgsap, &unreachable), json!({"failed": true, "routine": null, "cause_name": "UE unreachable"}));
}

#[test]
fn the_cause_in_a_release_request_is_no_failure() {
    let release = message(super::RELEASE_REQUEST, &[build::cause(3)]);
    assert_fields(&only(Sgsap, &release), json!({"failed": null, "cause": 3}));
}

#[test]
fn a_status_is_not_about_the_message_that_it_quotes() {
    const ERRONEOUS_MESSAGE: u8 = 0x1b;
    let status = message(super::STATUS, &[build::cause(8), tlv(ERRONEOUS_MESSAGE, &location_update())]);
    assert_fields(&only(Sgsap, &status), json!({"failed": true, "cause": 8, "stated_imsi": null, "lai": null}));
}

#[test]
fn what_precedes_an_overrunning_element_is_kept() {
    let (messages, whole) = decode(Sgsap, origin(), &cat![location_update(), [0x20, 9, 1]]);
    assert_eq!(whole, Err(Malformed));
    assert_fields(&messages[0], json!({"stated_imsi": IMSI, "damaged": true}));
}

#[test]
fn damaged_input_never_panics() {
    assert_survives_damage(Sgsap, &[location_update(), message(build::PAGING_REJECT, &[build::cause(13)])]);
}
