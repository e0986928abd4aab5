use coretap_synth::encode::diameter::Avp::{Ietf, Tgpp};
use coretap_synth::encode::diameter::*;
use coretap_synth::encode::{labels, tbcd};
use coretap_synth::{Plmn, cat};
use serde_json::{Value, json};

use crate::decode::Malformed;
use crate::decode::fields::testing::{self, assert_fields, assert_survives_damage, only, origin};
use crate::domain::Digest;
use crate::domain::Protocol::Diameter;
use crate::message::{Body, Message, diameter};

const IMSI: &str = "001010000000001";
const NUMBER: &str = "12025550101";
const IMPI: &str = "001010000000001@ims.mnc001.mcc001.3gppnetwork.org";
const LOCATION_INFO: u32 = 302;

fn request(application: Application, command: u32, avps: &[Vec<u8>]) -> Message {
    only(Diameter, &message(REQUEST, command, application.0, 1, avps))
}

fn answer(application: Application, command: u32, avps: &[Vec<u8>]) -> Message {
    only(Diameter, &message(0, command, application.0, 1, avps))
}

fn body(message: Message) -> diameter::Diameter {
    let Body::Diameter(diameter) = message.body else { panic!("not Diameter") };
    diameter
}

fn subscription_id(kind: u32, data: &str) -> Vec<u8> {
    SUBSCRIPTION_ID.group(&[SUBSCRIPTION_ID_DATA.of(data), SUBSCRIPTION_ID_TYPE.number(kind)])
}

fn authentication_answer() -> Vec<u8> {
    let vector = |seed| E_UTRAN_VECTOR.group(&[RAND.of([seed; 16]), KASME.of([seed + 1; 32])]);
    message(0, AUTHENTICATION_INFORMATION, S6A.0, 1, &[success(), AUTHENTICATION_INFO.group(&[vector(1), vector(3)])])
}

#[test]
fn an_update_location_tells_where_the_subscriber_is_and_what_it_has() {
    let asked = request(S6A, UPDATE_LOCATION, &[USER_NAME.of(IMSI), VISITED_PLMN_ID.of(Plmn::THREE_DIGIT.octets())]);
    let expected =
        json!({"stated_imsi": IMSI, "visited_plmn": "999-123", "registered_for_sms": null, "role": "request"});
    assert_fields(&asked, expected);

    let data = SUBSCRIPTION_DATA.group(&[MSISDN.of(tbcd(NUMBER)), UE_USAGE_TYPE.number(130)]);
    let answered = answer(S6A, UPDATE_LOCATION, &[success(), ULA_FLAGS.number(3), data]);
    let expected =
        json!({"msisdn": NUMBER, "usage_type": 130, "registered_for_sms": true, "failed": null, "cause": 2001});
    assert_fields(&answered, expected);
    assert_eq!((answered.name, answered.transaction), ("Update-Location-Answer", asked.transaction));
    assert_fields(
        &answer(S6A, UPDATE_LOCATION, &[success(), ULA_FLAGS.number(1)]),
        json!({"registered_for_sms": false}),
    );
}

#[test]
fn either_identifier_tells_transactions_apart() {
    let first = message(REQUEST, DEVICE_WATCHDOG, 0, 1, &[]);
    for place in [15, 19] {
        let mut other = first.clone();
        other[place] += 1;
        assert_ne!(only(Diameter, &first).transaction, only(Diameter, &other).transaction);
    }
}

#[test]
fn a_vector_keeps_its_key_only_on_request() {
    for keys in [false, true] {
        let mut out = Vec::new();
        super::decode(&origin(), &authentication_answer(), keys, &mut out).unwrap();
        let vectors = body(out.remove(0)).vectors;
        assert_eq!(
            vectors.iter().map(|it| it.challenge.unwrap()).collect::<Vec<_>>(),
            [[1; 16], [3; 16]].map(Digest::of)
        );
        assert_eq!(vectors[1].key.as_ref().map(|key| *key.expose()), keys.then_some([4; 32]));
    }
}

#[test]
fn the_imsi_is_found_wherever_an_application_puts_it() {
    let swx = Application(16_777_265, S6A.1);
    let in_service_information = |avp| Tgpp(873).group(&[avp]);
    let places = [
        (SGD, USER_IDENTIFIER.group(&[USER_NAME.of(IMSI)])),
        (S6A, USER_NAME.of(format!("{IMSI}\0"))),
        (swx, USER_NAME.of(format!("0{IMSI}@nai.epc.mnc001.mcc001.3gppnetwork.org"))),
        (CX, USER_NAME.of(IMPI)),
        (SH, USER_IDENTITY.group(&[PUBLIC_IDENTITY.of(format!("sip:{IMPI}"))])),
        (GX, subscription_id(1, IMSI)),
        (RX, subscription_id(2, &format!("sip:{IMPI}"))),
        (GY, in_service_information(subscription_id(1, IMSI))),
        (GY, in_service_information(Tgpp(874).group(&[Tgpp(1).of(IMSI)]))),
    ];
    for (application, avp) in places {
        assert_fields(&request(application, CREDIT_CONTROL, &[avp]), json!({"stated_imsi": IMSI}));
    }
}

#[test]
fn what_may_be_somebody_elses_identity_is_left_out() {
    let (failed_avp, associated_identities, ims_information) = (Ietf(279), Tgpp(632), Tgpp(876));
    let doubtful = [
        (GY, USER_NAME.of("12345678")),
        (GY, USER_NAME.of("web@operator.example")),
        (S6A, failed_avp.group(&[USER_NAME.of(IMSI)])),
        (CX, associated_identities.group(&[USER_NAME.of(IMPI)])),
        (GY, Tgpp(873).group(&[ims_information.group(&[subscription_id(0, NUMBER)])])),
        (SGD, SC_ADDRESS.of(tbcd(NUMBER))),
        (RX, subscription_id(1, "00101000000000123")),
        (RX, subscription_id(2, "sip:203.0.113.7:6200")),
        (RX, subscription_id(2, "sip:anonymous@anonymous.invalid")),
    ];
    for (application, avp) in doubtful {
        let nobody = json!({"stated_imsi": null, "msisdn": null, "identities": null});
        assert_fields(&request(application, CREDIT_CONTROL, &[avp]), nobody);
    }
}

#[test]
fn a_subscription_id_is_read_by_what_it_holds() {
    let read = |kind, data| request(RX, AA, &[subscription_id(kind, data)]);
    assert_fields(&read(0, "+12025550101"), json!({"msisdn": NUMBER}));
    assert_fields(&read(0, "tel:12025550101"), json!({"identities": [NUMBER]}));
    assert_fields(&read(2, "alice@IMS.example"), json!({"identities": ["alice@ims.example"]}));
}

#[test]
fn an_address_is_read_in_each_form_that_nodes_send() {
    let v6 = [0x20, 0x01, 0x0d, 0xb8, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 9];
    let (as_v4, as_v6) = (json!(["203.0.113.7"]), json!(["2001:db8:0:1::/64"]));
    let forms = [
        (FRAMED_IP_ADDRESS.of([203, 0, 113, 7]), &as_v4),
        (FRAMED_IP_ADDRESS.of([0, 1, 203, 0, 113, 7]), &as_v4),
        (FRAMED_IP_ADDRESS.of("203.0.113.7"), &as_v4),
        (FRAMED_IP_ADDRESS.of([255, 255, 255, 254]), &Value::Null),
        (FRAMED_IP_ADDRESS.of([0; 4]), &Value::Null),
        (FRAMED_IPV6_PREFIX.of(cat![[0, 64], v6[..8]]), &as_v6),
        (FRAMED_IPV6_PREFIX.of(cat![[3, 128], v6]), &as_v6),
        (FRAMED_IPV6_PREFIX.of(v6), &as_v6),
        (FRAMED_IPV6_PREFIX.of([0; 19]), &Value::Null),
        (Tgpp(873).group(&[Tgpp(874).group(&[Tgpp(1227).address(v6.into())])]), &as_v6),
    ];
    for (avp, addresses) in forms {
        assert_fields(&request(GX, CREDIT_CONTROL, &[avp]), json!({"addresses": addresses}));
    }
}

#[test]
fn an_apn_may_be_text_or_labels() {
    for apn in [b"IMS".to_vec(), labels("ims.mnc001.mcc001.gprs")] {
        let initial = request(GX, CREDIT_CONTROL, &[CC_REQUEST_TYPE.number(INITIAL), CALLED_STATION_ID.of(apn)]);
        assert_fields(&initial, json!({"apn": "ims", "credit_request": "initial", "application": "gx"}));
    }
}

#[test]
fn the_two_kinds_of_result_give_one_number_different_meanings() {
    let base = answer(S6A, UPDATE_LOCATION, &[RESULT_CODE.number(5001)]);
    assert_fields(&base, json!({"failed": true, "cause_name": "AVP unsupported"}));
    let experimental = answer(S6A, UPDATE_LOCATION, &[success(), experimental_result(5001)]);
    assert_fields(&experimental, json!({"failed": true, "routine": null, "cause_name": "User unknown"}));
    assert_fields(&answer(CX, USER_AUTHORIZATION, &[experimental_result(2001)]), json!({"failed": null}));
}

#[test]
fn absence_is_routine_only_where_it_is_normal() {
    let cases = [
        (CX, LOCATION_INFO, 5001, true),
        (CX, LOCATION_INFO, 5003, true),
        (CX, USER_AUTHORIZATION, 5001, false),
        (SH, USER_DATA, 4100, true),
        (SGD, MT_FORWARD_SHORT_MESSAGE, 5550, true),
        (RX, AA, 5065, false),
    ];
    for (application, command, code, routine) in cases {
        let failures = answer(application, command, &[experimental_result(code)]).failures;
        assert_eq!(failures.iter().map(|failure| failure.routine).collect::<Vec<_>>(), [routine], "{command} {code}");
    }
}

#[test]
fn rules_that_fail_alike_are_one_failure_and_a_mere_status_is_none() {
    let report = |avp| CHARGING_RULE_REPORT.group(&[CHARGING_RULE_NAME.of("voice"), avp]);
    let failed = request(GX, CREDIT_CONTROL, &[report(RULE_FAILURE_CODE.number(10)).repeat(2)]);
    assert_eq!(failed.failures.len(), 1);
    assert_fields(&failed, json!({"failed": null, "item_failed": true, "cause_name": "Resource allocation failure"}));
    assert!(request(GX, CREDIT_CONTROL, &[report(PCC_RULE_STATUS.number(1))]).failures.is_empty());

    let refused = answer(GX, RE_AUTH, &[report(RULE_FAILURE_CODE.number(10)), experimental_result(5142)]);
    assert_fields(&refused, json!({"failed": true, "item_failed": true, "cause": 5142}));
}

#[test]
fn credit_refused_within_a_success_is_a_failed_item() {
    let service = Ietf(456).group(&[RESULT_CODE.number(4012)]);
    let expected = json!({"failed": null, "item_failed": true, "cause_name": "Credit limit reached"});
    assert_fields(&answer(GY, CREDIT_CONTROL, &[service, success()]), expected);
}

#[test]
fn an_aa_request_describes_media_and_only_subscribes_to_failures() {
    let avps = [
        media_component(1, "video"),
        media_component(2, "audio"),
        SPECIFIC_ACTION.number(FAILED_RESOURCES_ALLOCATION),
        AF_CHARGING_IDENTIFIER.of("\"icid\""),
        Tgpp(525).of("sos.fire"),
    ];
    let aar = request(RX, AA, &avps);
    let expected = json!({"media_components": [1, 2], "audio_components": [2], "item_failed": null, "emergency": true});
    assert_fields(&aar, expected);
    assert_eq!(body(aar).rx.charging_id, Some(Digest::of("icid")));
}

#[test]
fn a_bearer_fails_by_two_actions_and_one_abort_cause() {
    let actions = |actions: &[u32]| actions.iter().flat_map(|&action| SPECIFIC_ACTION.number(action)).collect();
    let flows = FLOWS.group(&[MEDIA_COMPONENT_NUMBER.number(2)]);
    let expected = json!({"bearer_failure": true, "item_failed": true, "cause": 9, "affected_components": [2]});
    assert_fields(&request(RX, RE_AUTH, &[actions(&[4, 9, 4]), flows]), expected);
    assert_fields(&request(RX, RE_AUTH, &[actions(&[4])]), json!({"cause_name": "Release of bearer"}));
    assert_fields(&request(RX, RE_AUTH, &[actions(&[2, 8])]), json!({"bearer_failure": null}));
    for (cause, failure) in [(0, None), (2, Some(true)), (3, None)] {
        assert_fields(&request(RX, ABORT_SESSION, &[ABORT_CAUSE.number(cause)]), json!({"bearer_failure": failure}));
    }
}

#[test]
fn another_vendors_avp_is_not_mistaken_for_one_with_its_code() {
    let mut foreign = MSISDN.of(tbcd(NUMBER));
    foreign[11] += 1;
    assert_fields(&answer(S6A, UPDATE_LOCATION, &[foreign]), json!({"msisdn": null}));
}

#[test]
fn a_group_may_lack_its_last_padding() {
    let padded = USER_NAME.of(IMSI);
    let group = USER_IDENTIFIER.of(&padded[..padded.len() - 1]);
    assert_fields(&request(SGD, MO_FORWARD_SHORT_MESSAGE, &[group]), json!({"stated_imsi": IMSI}));
}

#[test]
fn what_precedes_an_avp_of_impossible_length_is_kept() {
    for length in [0, 7, 200] {
        let avps = [USER_NAME.of(IMSI), vec![0, 0, 1, 12, 0x40, 0, 0, length, 0, 0, 0, 0]];
        let (bundle, whole) = testing::decode(Diameter, origin(), &message(REQUEST, UPDATE_LOCATION, S6A.0, 1, &avps));
        assert_eq!(whole, Err(Malformed));
        assert_fields(&bundle[0], json!({"stated_imsi": IMSI, "damaged": true}));
    }
}

#[test]
fn groups_nested_without_end_are_not_followed() {
    let nested = (0..5000).fold(USER_NAME.of(IMSI), |inner, _| USER_IDENTIFIER.of(inner));
    assert_fields(&request(SGD, MO_FORWARD_SHORT_MESSAGE, &[nested]), json!({"stated_imsi": null}));
}

#[test]
fn damaged_input_never_panics() {
    let policy = [
        subscription_ids(IMSI, NUMBER),
        subscription_id(2, &format!("sip:{IMPI}")),
        FRAMED_IPV6_PREFIX.of([0, 16, 0x20, 1]),
        CALLED_STATION_ID.of("ims"),
        media_component(1, "audio"),
        SPECIFIC_ACTION.number(9),
    ];
    let profile = [USER_NAME.of(IMPI), mmtel_profile(&[("communication-diversion", true)])];
    let samples = [message(REQUEST, RE_AUTH, RX.0, 1, &policy), message(0, USER_DATA, SH.0, 1, &profile)];
    assert_survives_damage(Diameter, &[&samples[..], &[authentication_answer()]].concat());
}
