use super::*;

#[test]
fn a_null_scheme_suci_gives_the_imsi_and_any_other_a_digest() {
    let presented = |scheme, output: &[u8]| {
        let request = first(FiveGs, Uplink, &g::registration_request(g::INITIAL, &g::suci(PLMN, scheme, output), &[]));
        (request.mobility.imsi, request.mobility.suci)
    };
    assert_eq!(presented(0, &tbcd("000000042")), (Imsi::parse(IMSI), None));
    assert_eq!(presented(1, &noise(1, 45)), (None, Some(Digest::of(noise(1, 45)))));
}

#[test]
fn a_service_request_gives_the_short_form_of_the_guti() {
    let request = first(FiveGs, Uplink, &g::service_request(GUTI, &[g::session_status(&[1, 9])])).mobility;
    assert_eq!(request.s_tmsi, Some(STmsi { system: FiveGs, node: 0x0203, tmsi: 0xc000_0001 }));
    assert_eq!((request.s_tmsi, request.session_status), (Some(guti(FiveGs).short()), Some(1 << 1 | 1 << 9)));
}

#[test]
fn both_systems_name_a_challenge_by_its_rand() {
    let (rand, autn) = (noise(1, 16), noise(2, 16));
    let eps = first(Eps, Downlink, &e::emm(0x52, &[cat![[0], rand, lv(&autn)]])).mobility;
    let five =
        first(FiveGs, Downlink, &g::mm(0x56, &[cat![[0], lv(&[0, 1]), [0x21], rand, tlv(0x20, &autn)]])).mobility;
    assert_eq!([eps.challenge, five.challenge], [Some(Digest::of(rand)); 2]);
    assert_eq!(five.abba, Some([0, 1]));
}

#[test]
fn a_roamers_slices_come_with_their_home_values() {
    let nssai = cat![lv(&[1]), lv(&[1, 2]), lv(&[1, 0, 0, 0, 3]), lv(&[1, 0, 0, 9, 4, 0, 0, 8])];
    let accept = first(FiveGs, Downlink, &g::registration_accept(&[tlv(0x15, &nssai)]));
    let pair = |slice: &str, home: &str| MappedSlice { slice: slice.parse().unwrap(), home: home.parse().ok() };
    let expected = [pair("1", ""), pair("1", "2"), pair("1-000000", "3"), pair("1-000009", "4-000008")];
    assert_eq!(accept.mobility.slices.unwrap()[..], expected);
}

#[test]
fn rejected_slices_come_from_the_plain_and_the_extended_list() {
    let extended = tlv(0x68, &[0x00, 0x11, 3, 0x11, 0x21, 0x13, 4, 0x43, 5, 0, 0, 1]);
    let reject =
        g::mm(g::REGISTRATION_REJECT, &[vec![62], g::rejected_slices(0x69, &[synth::Slice::sst(2)]), extended]);
    let rejected = first(FiveGs, Downlink, &reject).mobility.rejected_slices;
    assert_eq!(rejected.iter().map(Slice::to_string).collect::<Vec<_>>(), ["2", "3", "4", "5-000001"]);
}

#[test]
fn containers_are_opened_to_any_real_depth_and_across_systems() {
    let messages = all(FiveGs, Uplink, &g::mm(g::SECURITY_MODE_COMPLETE, &[g::container(&registration_from_eps())]));
    assert_eq!(names(&messages), ["Security Mode Complete", "Registration Request", "Tracking Area Update Request"]);
    let (request, update) = (&body(&messages[1]).mobility, body(&messages[2]));
    assert_eq!((request.guti_is_mapped, request.bearer_status), (true, Some(EbiSet(1 << 5 | 1 << 8))));
    assert_eq!((messages[2].protocol, update.system, update.sequence), (Protocol::NasEps, Eps, Some(9)));
}

#[test]
fn the_container_of_a_protected_initial_message_is_sealed() {
    let secret = noise(3, 30);
    let request = g::protected(e::INTEGRITY, 2, &g::service_request(GUTI, &[g::container(&secret)]));
    let messages = all(FiveGs, Uplink, &request);
    let [clear, Message { body: Body::SealedNas(sealed), .. }] = &messages[..] else { panic!("{messages:?}") };
    assert!(body(clear).mobility.has_container);
    assert_eq!((&sealed.bytes[..], &sealed.bytes[sealed.container.clone().unwrap()]), (&request[..], &secret[..]));
}

#[test]
fn an_establishment_accept_maps_each_flow_to_its_bearer() {
    let messages = all(FiveGs, Downlink, &establishment_accept());
    let session = &body(&messages[1]).session;
    assert_eq!(messages.iter().map(|m| body(m).session.pdu_session_id).collect::<Vec<_>>(), [Some(PduSessionId(4)); 2]);
    assert_eq!((session.session_type, session.slice), (Some(SessionType::Ethernet), Some(Slice::new(2, None))));
    let rules: Vec<_> = session.qos.rules.iter().map(|rule| (rule.qfi.unwrap().0, rule.default)).collect();
    let flows: Vec<_> = session.qos.flows.iter().map(|flow| (flow.qfi.0, flow.ebi.unwrap().0)).collect();
    assert_eq!((rules, flows), (vec![(1, true), (2, false)], vec![(1, 5), (2, 6)]));
    assert_eq!(session.mapped_bearers, EbiSet(1 << 5 | 1 << 6));
}

#[test]
fn a_modification_may_delete_rules_filters_flows_and_bearers() {
    let fewer_filters = tlve(3, &[5 << 5 | 2, 1, 2, 10, 4]);
    let rules = g::rules(&cat![qos::delete_rule(2), fewer_filters]);
    let ies =
        [g::sm_cause(36), rules, g::flow_descriptions(&qos::delete_flow(2)), g::mapped_bearers(&tlve(0x60, &[0x80]))];
    let messages = all(FiveGs, Uplink, &g::sm(1, 2, g::MODIFICATION_REQUEST, &ies));
    let session = &body(&messages[0]).session;
    let rules: Vec<_> = session.qos.rules.iter().map(|rule| (rule.id, rule.operation, rule.qfi)).collect();
    assert_eq!(rules, [(2, Operation::Delete, None), (3, Operation::Modify, Some(Qfi(4)))]);
    assert_eq!((session.qos.flows[0].operation, session.unmapped_bearers), (Operation::Delete, EbiSet(1 << 6)));
    assert!(messages[0].failures.is_empty());
}

#[test]
fn a_payload_that_was_not_forwarded_is_a_failure_and_no_new_request() {
    let request = g::establishment_request(1, 1, synth::SessionType::Ipv4);
    let messages = all(FiveGs, Downlink, &g::downlink_transport(&request, &[vec![0x58, 90]]));
    assert_eq!(cause_name(messages[0].failures[0].cause.unwrap()), Some("Payload was not forwarded"));
    let returned = body(&messages[1]);
    assert_eq!((returned.echoed, returned.direction, messages[1].role), (true, Some(Uplink), Role::Indication));
}

#[test]
fn a_session_that_could_not_be_reactivated_is_a_failed_item() {
    let messages = all(FiveGs, Downlink, &g::mm(g::SERVICE_ACCEPT, &[tlve(0x72, &[5, 92])]));
    let cause = Some(Cause { space: CauseSpace::FiveGmm, code: 92 });
    assert_eq!(
        messages[0].failures[..],
        [Failure { cause, item: Some(Item::Session(PduSessionId(5))), routine: false }]
    );
}

#[test]
fn session_messages_are_found_among_multiple_payloads() {
    let release = g::sm(1, 2, g::RELEASE_REQUEST, &[]);
    let entries = cat![[2], lve(&cat![[0x02], "an SMS"]), lve(&cat![[0x11], tlv(0x12, &[1]), release])];
    let messages = all(FiveGs, Uplink, &g::mm(0x67, &[vec![15], lve(&entries)]));
    assert_eq!(names(&messages), ["UL NAS Transport", "PDU Session Release Request"]);
}

#[test]
fn a_configuration_update_is_a_request_only_if_it_asks_to_be_acknowledged() {
    let role = |ies: &[Bytes]| all(FiveGs, Downlink, &g::mm(0x54, ies))[0].role;
    assert_eq!(
        [role(&[]), role(&[vec![0xd2]]), role(&[vec![0xd1]])],
        [Role::Indication, Role::Indication, Role::Request]
    );
}

#[test]
fn a_header_type_repeated_within_the_protected_message_is_overlooked() {
    let mut accept = g::registration_accept(&[g::assigned_guti(GUTI)]);
    accept[1] = e::CIPHERED;
    assert!(likeness(FiveGs, Some(Downlink), &accept).is_convincing());
    assert_eq!(first(FiveGs, Downlink, &g::protected(e::INTEGRITY, 1, &accept)).mobility.guti, Some(guti(FiveGs)));
}
