use super::*;

#[test]
fn an_attach_request_is_followed_by_its_esm_message() {
    let messages = all(Eps, Uplink, &e::protected(e::INTEGRITY, 4, &attach_request()));
    assert_eq!(names(&messages), ["Attach Request", "PDN Connectivity Request"]);
    assert_eq!((&messages[0].code, messages[0].role), (&Code::Number(0x41), Role::Request));
    let (attach, pdn) = (body(&messages[0]), body(&messages[1]));
    assert_eq!((attach.mobility.imsi, attach.sequence, attach.nested), (Imsi::parse(IMSI), Some(4), false));
    assert_eq!((attach.mobility.registration, attach.mobility.sms_only), (Some(RegistrationType::Normal), true));
    assert_eq!((pdn.nested, pdn.session.pti, pdn.session.ebi), (true, Some(3), None));
    assert_eq!((&pdn.session.apn, pdn.session.pdu_session_id), (&Some(Apn::new("iot")), Some(PduSessionId(9))));
    assert_eq!(pdn.session.session_type, Some(SessionType::Unstructured));
}

#[test]
fn a_cause_in_an_accept_is_no_failure() {
    let messages = all(Eps, Downlink, &attach_accept());
    assert_eq!(body(&messages[0]).cause, Some(Cause { space: CauseSpace::Emm, code: 18 }));
    assert!(messages.iter().all(|message| message.failures.is_empty()));
}

#[test]
fn an_attach_accept_tells_what_the_ue_is_given() {
    let messages = all(Eps, Downlink, &attach_accept());
    let (given, session) = (&body(&messages[0]).mobility, &body(&messages[1]).session);
    assert_eq!((given.guti, given.lai), (Some(guti(Eps)), "999-123-7".parse().ok()));
    assert!(given.combined_result && given.ms_identity && given.sms_only);
    assert_eq!((given.dcn_id, given.sms_services_status), (Some(20), Some(3)));
    assert_eq!((session.ebi, session.qci, session.address), (Some(Ebi(5)), Some(9), UeAddress::new([10, 45, 0, 2])));
    assert_eq!((session.session_type, session.slice), (Some(SessionType::Ipv4v6), Some(Slice::new(1, Some(0)))));
    assert_eq!(
        session.qos.rules[..],
        [QosRule { id: 1, operation: Operation::Create, default: true, qfi: Some(Qfi(1)) }]
    );
}

#[test]
fn a_ue_that_is_registered_in_5gs_presents_a_mapped_guti() {
    let native = synth::Guti { tmsi: 5, ..GUTI };
    let ies = [e::assigned_guti(native), e::bearer_status(&[5, 15]), e::registered_in_5gs()];
    let update = first(Eps, Uplink, &e::tau_request(e::COMBINED_WITH_IMSI_ATTACH | 0x08, GUTI, &ies)).mobility;
    assert_eq!((update.guti, update.guti_is_mapped), (Some(guti(Eps)), true));
    assert_eq!((update.additional_guti.unwrap().tmsi, update.bearer_status), (5, Some(EbiSet(1 << 5 | 1 << 15))));
    assert_eq!(update.registration, Some(RegistrationType::CombinedWithImsiAttach));
    assert!(!first(Eps, Uplink, &e::tau_request(e::TA_UPDATE, GUTI, &[])).mobility.guti_is_mapped);
}

#[test]
fn the_service_request_has_no_code() {
    let messages = all(Eps, Uplink, &e::service_request(0x25));
    assert_eq!((&messages[0].code, messages[0].name), (&Code::None, "Service Request"));
    assert_eq!((body(&messages[0]).kind, body(&messages[0]).sequence), (Kind::ServiceRequest, Some(5)));
}

#[test]
fn a_ue_may_refuse_the_call_that_it_was_paged_for() {
    let service =
        |response: u8| first(Eps, Uplink, &e::emm(0x4c, &[vec![1], lv(&e::tmsi(1)), vec![response]])).mobility.service;
    assert_eq!(
        [service(0xb1), service(0xb0)],
        [Some(ServiceType::MtCsFallback), Some(ServiceType::MtCsFallbackRejected)]
    );
}

#[test]
fn a_detach_type_means_one_thing_from_the_ue_and_another_from_the_network() {
    let leaves = |packet, cs| Some(DetachType { packet, cs, switch_off: false });
    assert_eq!(first(Eps, Uplink, &e::detach_request(3, GUTI)).mobility.detach, leaves(true, true));
    assert_eq!(first(Eps, Downlink, &[0x07, 0x45, 3]).mobility.detach, leaves(false, true));
    assert_eq!(first(Eps, Downlink, &[0x07, 0x45, 2]).mobility.detach, leaves(true, false));
    assert_eq!(first(Eps, Downlink, &[0x07, 0x45, 2, 0x53, 2]).mobility.detach, leaves(false, true));
}

#[test]
fn a_switch_off_wants_no_answer() {
    let role = |kind| all(Eps, Uplink, &e::detach_request(kind, GUTI))[0].role;
    assert_eq!([role(e::EPS_DETACH), role(e::EPS_DETACH | 0x08)], [Role::Request, Role::Indication]);
}

#[test]
fn without_a_carrier_the_message_tells_its_direction() {
    let mut out = Vec::new();
    for bytes in [e::detach_request(1, GUTI), vec![0x07, 0x45, 1, 0x53, 7], vec![0x07, 0x46]] {
        decode(Eps, &origin(), None, &bytes, &mut out).unwrap();
    }
    let directions: Vec<_> = out.iter().map(|message| body(message).direction).collect();
    assert_eq!(directions, [Some(Uplink), Some(Downlink), None]);
}

#[test]
fn a_reject_and_the_reject_within_it_each_give_their_cause() {
    let esm = e::esm(0, 1, e::PDN_CONNECTIVITY_REJECT, &[vec![27]]);
    let messages = all(Eps, Downlink, &e::emm(e::ATTACH_REJECT, &[vec![19], tlve(0x78, &esm)]));
    let causes: Vec<_> = messages.iter().map(|message| cause_name(message.failures[0].cause.unwrap())).collect();
    assert_eq!(causes, [Some("ESM failure"), Some("Missing or unknown APN")]);
}

#[test]
fn only_a_synchronisation_failure_is_routine() {
    let routine = |cause| all(Eps, Uplink, &[0x07, 0x5c, cause])[0].failures[0].routine;
    assert_eq!([routine(21), routine(20)], [true, false]);
    assert_eq!(
        all(Eps, Downlink, &[0x07, 0x54])[0].failures[..],
        [Failure { cause: None, item: None, routine: false }]
    );
}

#[test]
fn a_replayed_request_follows_the_security_mode_complete() {
    let messages = all(Eps, Uplink, &e::emm(e::SECURITY_MODE_COMPLETE, &[tlve(0x79, &attach_request())]));
    assert_eq!(names(&messages), ["Security Mode Complete", "Attach Request", "PDN Connectivity Request"]);
}

#[test]
fn an_sms_is_never_kept() {
    let text = b"meet me at noon";
    let transport = e::emm(e::UPLINK_NAS_TRANSPORT, &[lv(text)]);
    let service = e::protected(5, 1, &e::emm(0x4d, &[vec![0], tlv(0x67, text)]));
    for (system, bytes) in [(Eps, transport), (Eps, service), (FiveGs, g::mm(0x67, &[vec![2], lve(text)]))] {
        let messages = all(system, Uplink, &bytes);
        assert!(matches!(messages[..], [Message { body: Body::Nas(_), .. }]), "{messages:?}");
    }
}

#[test]
fn options_towards_the_ue_may_have_lengths_of_two_octets() {
    let (rule, flow) = (qos::rule(bearer(6, 2, 1)), qos::flow(bearer(6, 2, 1)));
    let mut found = Qos::default();
    options(
        &cat![[0x80, 0], tlve(0x30, &[1; 300]), [0], tlve(0x23, &rule), [0], tlve(0x24, &flow)],
        Downlink,
        &mut found,
    );
    assert_eq!(found.rules[0].qfi, Some(Qfi(2)));
    assert_eq!(found.flows[..], [QosFlow { qfi: Qfi(2), operation: Operation::Create, ebi: Some(Ebi(6)) }]);

    let supported = qos::pco(&[(0x23, &[]), (0x24, &[]), (0x1a, &[7])]);
    assert_eq!(options(&supported, Uplink, &mut found), Some(PduSessionId(7)));
}
