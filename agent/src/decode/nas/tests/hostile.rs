use super::*;

#[test]
fn unknown_elements_are_stepped_over_by_the_format_of_their_iei() {
    let ies = [tlv(0x0f, &[0x50; 3]), tlve(0x7f, &[0x50; 300]), vec![0x85], e::assigned_guti(GUTI)];
    let accept = first(Eps, Downlink, &e::tau_accept(0, &ies));
    assert_eq!((accept.mobility.guti, accept.damaged), (Some(guti(Eps)), false));
}

#[test]
fn a_damaged_element_loses_neither_the_message_nor_those_after_it() {
    let (messages, result) =
        attempt(Eps, Downlink, &e::tau_accept(1, &[tlv(0x50, &[0xf6, 0]), e::lai(AREA), vec![0x23, 9]]));
    let accept = body(&messages[0]);
    assert_eq!((result, accept.damaged, accept.mobility.guti), (Err(Malformed), true, None));
    assert!(accept.mobility.combined_result && accept.mobility.lai.is_some());
}

#[test]
fn an_unknown_message_type_is_still_a_message() {
    let messages = all(FiveGs, Uplink, &g::mm(0x7f, &[noise(1, 9)]));
    assert_eq!((&messages[0].code, messages[0].name), (&Code::Number(0x7f), "Unknown Message"));
}

#[test]
fn a_security_header_that_is_cut_short_is_no_message() {
    let (messages, result) = attempt(FiveGs, Downlink, &[0x7e, 0x02, 0x44, 0x03, 0x00]);
    assert_eq!((messages.len(), result), (0, Err(Malformed)));
}

#[test]
fn nesting_stops_at_its_cap() {
    let deep = (0..1000).fold(registration_from_eps(), |inner, _| g::mm(0x5e, &[g::container(&inner)]));
    let (messages, result) = attempt(FiveGs, Uplink, &deep);
    assert_eq!((messages.len(), result), (MAX_DEPTH.into(), Err(Malformed)));
}

#[test]
fn no_message_allows_more_elements_than_likeness_can_count() {
    for (system, header) in [(Eps, &[0x07][..]), (Eps, &[0x52, 0]), (FiveGs, &[0x7e, 0]), (FiveGs, &[0x2e, 1, 0])] {
        let allowed = (0..=255).filter_map(|kind| Plain::split(system, &cat![header, [kind]]).unwrap().layout(None));
        assert!(allowed.map(|layout| layout.optional.len()).max().is_some_and(|most| most <= 64));
    }
}

#[test]
fn real_messages_are_convincing_only_in_their_own_direction() {
    assert!(likeness(Eps, Some(Downlink), &attach_accept()).is_convincing());
    assert!(likeness(FiveGs, Some(Downlink), &establishment_accept()).is_convincing());
    assert_eq!(likeness(Eps, Some(Uplink), &attach_accept()), Likeness::Foreign);
    assert_eq!(likeness(Eps, Some(Downlink), &cat![attach_accept(), [0x50]]), Likeness::Loose);
}

#[test]
fn mutated_messages_never_panic() {
    let seeds = [
        (Eps, Uplink, e::protected(e::INTEGRITY, 1, &attach_request())),
        (Eps, Downlink, attach_accept()),
        (FiveGs, Downlink, establishment_accept()),
        (FiveGs, Uplink, g::protected(e::INTEGRITY, 1, &cat![registration_from_eps(), g::container(&noise(1, 20))])),
    ];
    for (system, direction, seed) in seeds {
        let readable = mutations(&seed, 4_000).filter(|bytes| {
            likeness(system, Some(direction), bytes);
            options(bytes, direction, &mut Qos::default());
            !attempt(system, direction, bytes).0.is_empty()
        });
        assert!(readable.count() > 2_000, "the mutations should mostly reach past the header");
    }
}
