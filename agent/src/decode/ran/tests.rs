use coretap_synth::encode::per::per;
use coretap_synth::encode::ran::{Cause as Wire, IGNORE, Procedure as WireProcedure, container, ie};
use coretap_synth::encode::{nas_5gs, nas_eps, ngap, noise, s1ap};
use coretap_synth::{self as synth, Bytes, cat};

use super::*;
use crate::decode::nas::tests::{GUTI, bearer, body, mutations, names, origin};
use crate::domain::{Digest, Ebi, Imsi, PduSessionId, Qfi, SessionType, Slice, Teid};
use crate::message::ran::{CoreUeId, HandoverType, RanUeId};
use crate::message::{CauseSpace, Role};
use System::{Eps, FiveGs};

const AREA: synth::Area = synth::Area { plmn: synth::Plmn::THREE_DIGIT, code: 7 };

fn attempt(system: System, bytes: &[u8]) -> (Vec<Message>, Result) {
    let mut out = Vec::new();
    let result = decode(system, &origin(), bytes, &mut out);
    (out, result)
}

#[track_caller]
fn all(system: System, bytes: &[u8]) -> Vec<Message> {
    let (messages, result) = attempt(system, bytes);
    assert_eq!(result, Ok(()));
    messages
}

fn carrier(messages: &[Message]) -> &Ran {
    let Body::Ran(ran) = &messages[0].body else { panic!("{messages:?} has no carrier") };
    ran
}

fn failed(message: &Message) -> Vec<(Option<Item>, Option<&'static str>, bool)> {
    message.failures.iter().map(|failure| (failure.item, failure.cause.and_then(cause_name), failure.routine)).collect()
}

fn initial_ue_message() -> Bytes {
    let nas = s1ap::nas_pdu(&nas_eps::tau_request(0, GUTI, &[]));
    s1ap::INITIAL_UE_MESSAGE.request(&[s1ap::enb_ue_id(0xff_ffff), nas, s1ap::tai(AREA), s1ap::s_tmsi(GUTI)])
}

fn context_setup() -> Bytes {
    let bearers = s1ap::erabs_in_context(&[bearer(6, 2, 1), bearer(5, 1, 9)], &nas_eps::tau_accept(0, &[]));
    s1ap::INITIAL_CONTEXT_SETUP.request(&[s1ap::mme_ue_id(1), bearers, s1ap::cs_fallback_indicator()])
}

fn session_setup() -> Bytes {
    let transfer = |kind| ngap::setup_request_transfer(kind, &[bearer(6, 2, 1), bearer(5, 1, 9)]);
    let sessions = [
        (1, synth::Slice::sst(1), transfer(synth::SessionType::Ethernet)),
        (2, synth::Slice::with_sd(1, 0), transfer(synth::SessionType::NonIp)),
    ];
    let nas = nas_5gs::mm(nas_5gs::SERVICE_ACCEPT, &[]);
    ngap::RESOURCE_SETUP.request(&[ngap::amf_ue_id(1), ngap::sessions_to_set_up(ngap::TO_SET_UP, &sessions, &nas)])
}

fn partial_session_setup() -> Bytes {
    ngap::RESOURCE_SETUP.success(&[
        ngap::sessions(ngap::SET_UP, &[(1, ngap::setup_response_transfer(&[bearer(5, 1, 9)], &[2]))]),
        ngap::sessions(ngap::FAILED, &[(2, ngap::setup_failure_transfer(Wire::Radio(33)))]),
    ])
}

fn ng_setup() -> Bytes {
    let slices = [synth::Slice::sst(2), synth::Slice::with_sd(1, 0), synth::Slice::sst(2)];
    let guamis = ngap::served_guamis(AREA.plmn, &[[9, 0x01, 0x43]]);
    ngap::NG_SETUP.success(&[ngap::amf_name("amf_1"), guamis, ngap::plmn_support(AREA.plmn, &slices)])
}

#[test]
fn nas_follows_its_carrier_and_takes_its_direction() {
    let messages = all(Eps, &initial_ue_message());
    assert_eq!(names(&messages), ["Initial UE Message", "Tracking Area Update Request"]);
    let (ran, nas) = (carrier(&messages), body(&messages[1]));
    assert_eq!((ran.ran_ue_id, ran.tai), (Some(RanUeId(0xff_ffff)), "999-123-7".parse().ok()));
    assert_eq!((ran.s_tmsi, nas.direction), (nas.mobility.guti.map(|guti| guti.short()), Some(Direction::Uplink)));
}

#[test]
fn only_a_procedure_with_an_answer_has_a_request() {
    let of = |bytes: Bytes| {
        let messages = all(Eps, &bytes);
        (messages[0].role, carrier(&messages).direction)
    };
    assert_eq!(of(s1ap::UE_CONTEXT_RELEASE_REQUEST.request(&[])), (Role::Indication, Some(Direction::Uplink)));
    assert_eq!(of(s1ap::UE_CONTEXT_RELEASE.request(&[])), (Role::Request, Some(Direction::Downlink)));
    assert_eq!(of(s1ap::UE_CONTEXT_RELEASE.success(&[])), (Role::Answer, Some(Direction::Uplink)));
    assert_eq!(of(s1ap::ERROR_INDICATION.request(&[])), (Role::Indication, None));
}

#[test]
fn bearers_are_read_past_their_guaranteed_rates() {
    let messages = all(Eps, &context_setup());
    let ran = carrier(&messages);
    let bearers: Vec<_> = ran.resources.iter().map(|item| (item.id, item.qci, item.tunnel.unwrap().teid)).collect();
    let expected = [(6, 1), (5, 9)].map(|(ebi, qci)| (ResourceId::Bearer(Ebi(ebi)), Some(qci), Teid(0x200)));
    assert_eq!((&bearers[..], ran.cs_fallback_indicator, messages.len()), (&expected[..], true, 2));
}

#[test]
fn each_session_has_its_own_type_slice_flows_and_nas() {
    let messages = all(FiveGs, &session_setup());
    assert_eq!(names(&messages)[1..], ["Service Accept"; 2]);
    let sessions: Vec<_> =
        carrier(&messages).resources.iter().map(|item| (item.session_type, item.slice, item.flows)).collect();
    let expected = [(SessionType::Ethernet, None), (SessionType::Unstructured, Some(0))];
    assert_eq!(sessions, expected.map(|(kind, sd)| (Some(kind), Some(Slice::new(1, sd)), QfiSet(0b110))));
}

#[test]
fn failed_items_show_inside_a_successful_answer() {
    let lists = [
        s1ap::erabs_set_up(s1ap::SET_UP, &[bearer(5, 1, 9)]),
        s1ap::erabs_with_cause(s1ap::FAILED, &[6], s1ap::RADIO_RESOURCES_NOT_AVAILABLE),
    ];
    let no_resources = Some("Radio resources not available");
    assert_eq!(
        failed(&all(Eps, &s1ap::ERAB_SETUP.success(&lists))[0]),
        [(Some(Item::Bearer(Ebi(6))), no_resources, false)]
    );

    let flow = (Some(Item::Flow(PduSessionId(1), Qfi(2))), no_resources, false);
    let session = (Some(Item::Session(PduSessionId(2))), Some("Xn handover triggered"), true);
    assert_eq!(failed(&all(FiveGs, &partial_session_setup())[0]), [flow, session]);
}

#[test]
fn a_release_is_no_failure_unless_a_path_switch_caused_it() {
    let bearers = [s1ap::erabs_with_cause(s1ap::TO_BE_RELEASED, &[6], Wire::Transport(0))];
    let messages = all(Eps, &s1ap::ERAB_RELEASE.request(&bearers));
    assert_eq!((carrier(&messages).resources[0].change, messages[0].failures.len()), (Change::Release, 0));
    assert_eq!(all(Eps, &s1ap::PATH_SWITCH.success(&bearers))[0].failures.len(), 1);

    let messages = all(FiveGs, &ngap::UE_CONTEXT_RELEASE.request(&[ngap::ue_id_pair(7, 8), ngap::cause(Wire::DETACH)]));
    let ran = carrier(&messages);
    assert_eq!((ran.core_ue_id, ran.ran_ue_id), (Some(CoreUeId(7)), Some(RanUeId(8))));
    assert!(ran.cause.is_some() && messages[0].failures.is_empty());
}

#[test]
fn a_cause_from_a_later_release_keeps_its_number() {
    let cause = |addition| ie(2, IGNORE, per().root(0, 3).extension(addition));
    let of = |addition| all(Eps, &s1ap::S1_SETUP.failure(&[cause(addition)]))[0].failures[0].cause.unwrap();
    assert_eq!((cause_name(of(1)), cause_name(of(60))), (Some("QCI value not supported"), None));
    assert_eq!(of(60), Cause { space: CauseSpace::S1apRadio, code: 96 });
}

#[test]
fn undelivered_nas_is_a_downlink_echo() {
    let reject = s1ap::nas_pdu(&[0x07, nas_eps::TAU_REJECT, 9]);
    let messages = all(Eps, &WireProcedure(16, IGNORE).request(&[reject, s1ap::cause(Wire::Radio(21))]));
    assert_eq!(failed(&messages[0]), [(None, Some("Radio connection with UE lost"), false)]);
    let nas = body(&messages[1]);
    assert_eq!((nas.direction, nas.echoed, messages[1].failures.len()), (Some(Direction::Downlink), true, 0));
}

#[test]
fn a_rerouted_message_is_read_with_or_without_its_header() {
    let whole = initial_ue_message();
    for inner in [&whole[..], &whole[4..]] {
        let ies = [s1ap::enb_ue_id(3), s1ap::s1_message(inner), s1ap::usage_type(130)];
        let messages = all(Eps, &s1ap::REROUTE_NAS_REQUEST.request(&ies));
        assert_eq!(names(&messages), ["Reroute NAS Request", "Tracking Area Update Request"]);
        let (ran, nas) = (carrier(&messages), body(&messages[1]));
        assert_eq!((ran.ran_ue_id, ran.usage_type, ran.tai.is_some()), (Some(RanUeId(3)), Some(130), true));
        assert_eq!((nas.direction, nas.echoed), (Some(Direction::Uplink), true));
    }
}

#[test]
fn a_page_names_its_ue_and_domain() {
    let messages = all(Eps, &s1ap::PAGING.request(&s1ap::paging(GUTI, AREA, true)));
    assert_eq!((carrier(&messages).s_tmsi.unwrap().tmsi, carrier(&messages).cs_paging), (GUTI.tmsi, true));
    let by_imsi = ie(43, IGNORE, per().root(1, 1).bits(5_u8, 3).octets(&synth::encode::tbcd("001010000000001")));
    assert_eq!(carrier(&all(Eps, &s1ap::PAGING.request(&[by_imsi]))).imsi, Imsi::parse("001010000000001"));
    assert_eq!(carrier(&all(FiveGs, &ngap::PAGING.request(&ngap::paging(GUTI, AREA)))).s_tmsi.unwrap().node, 0x0203);
}

#[test]
fn both_legs_of_a_handover_between_systems_agree() {
    let required = [ngap::handover_type(ngap::Handover::FiveGsToEps), ngap::source_to_target(b"container")];
    let request = [s1ap::handover_type(s1ap::Handover::FiveGsToEps), s1ap::source_to_target(b"container")];
    let source = all(FiveGs, &ngap::HANDOVER_PREPARATION.request(&required));
    for ran in [carrier(&source), carrier(&all(Eps, &s1ap::HANDOVER_RESOURCE_ALLOCATION.request(&request)))] {
        assert_eq!(
            (ran.handover, ran.handover_container),
            (Some(HandoverType::FiveGsToEps), Some(Digest::of("container")))
        );
    }
}

#[test]
fn a_node_lists_each_slice_once_and_leaves_out_what_does_not_change() {
    let node = carrier(&all(FiveGs, &ng_setup())).node.clone().unwrap();
    let guami = node.served_guamis.unwrap()[0];
    assert_eq!((node.name.as_deref(), guami.region, guami.set, guami.pointer), (Some("amf_1"), 9, 5, 3));
    assert_eq!(node.slices, Some(vec![Slice::new(1, Some(0)), Slice::new(2, None)]));

    let dcns = |ies: &[Bytes]| {
        carrier(&all(Eps, &s1ap::MME_CONFIGURATION_UPDATE.request(ies))).node.clone().unwrap().served_dcns
    };
    assert_eq!([dcns(&[]), dcns(&[s1ap::served_dcns(&[])])], [None, Some(vec![])]);
    assert_eq!(dcns(&[s1ap::served_dcns(&[20, 300])]), Some(vec![20, 300]));
}

#[test]
fn a_damaged_reset_does_not_reset_the_whole_interface() {
    let named = |kind| {
        let (messages, _) = attempt(Eps, &WireProcedure(14, IGNORE).request(&[ie(92, IGNORE, kind)]));
        carrier(&messages).node.clone().unwrap().reset
    };
    let connection = ie(91, IGNORE, per().sequence(&[true, false]).large(7_u8, 2));
    assert_eq!(named(per().root(0, 1).root(0, 0)), None);
    assert_eq!(named(per().root(1, 1).octets(&[0]).octets(&connection)), Some(vec![(None, Some(CoreUeId(7)))]));
    assert_eq!(named(per().root(1, 1)), Some(vec![]));
}

#[test]
fn unknown_and_damaged_ies_lose_nothing_else() {
    let (unknown, short_tai) = (ie(9999, IGNORE, per().octets(&noise(1, 300))), ie(67, IGNORE, per().octets(&[0, 1])));
    let rest = s1ap::nas_pdu(&[0x07, nas_eps::TAU_COMPLETE]);
    assert!(!carrier(&all(Eps, &s1ap::UPLINK_NAS_TRANSPORT.request(&[unknown, rest.clone()]))).damaged);
    let (messages, result) = attempt(Eps, &s1ap::UPLINK_NAS_TRANSPORT.request(&[short_tai, rest]));
    assert_eq!((result, carrier(&messages).damaged, messages.len()), (Err(Malformed), true, 2));
}

#[test]
fn a_damaged_transfer_loses_no_other_session() {
    let sessions = [(1, vec![0xff]), (2, ngap::setup_response_transfer(&[bearer(5, 1, 9)], &[]))];
    let (messages, result) = attempt(FiveGs, &ngap::RESOURCE_SETUP.success(&[ngap::sessions(ngap::SET_UP, &sessions)]));
    assert_eq!((result, carrier(&messages).resources[1].flows), (Err(Malformed), QfiSet(0b10)));
}

#[test]
fn extensions_and_additions_within_an_item_are_stepped_over() {
    let extension = ie(9999, IGNORE, per().octets(&[1, 2, 3]));
    let extended =
        per().bits(1_u8, 3).bits(0b11_u8, 2).sequence(&[false]).bits(1_u8, 8).octets(&[0, 0]).octets(&extension);
    let list = extended.bits(1_u8, 8).open(&[0xff]).sequence(&[]).sequence(&[false]).bits(2_u8, 8);
    let messages = all(FiveGs, &ngap::INITIAL_CONTEXT_SETUP.request(&[ie(0, IGNORE, list)]));
    assert_eq!(carrier(&messages).allowed_slices[..], [Slice::new(1, None), Slice::new(2, None)]);
}

#[test]
fn values_of_16_kib_or_more_come_in_fragments() {
    let fragmented = |value: &[u8]| cat![[0xc1], value[..0x4000], per().open(&value[0x4000..]).done()];
    let capability = cat![[0, 74, IGNORE], fragmented(&fragmented(&noise(1, 20_000)))];
    let message = container(&[capability, s1ap::nas_pdu(&[0x07, nas_eps::DETACH_ACCEPT])]);
    assert_eq!(
        names(&all(Eps, &cat![[0, 11, IGNORE], fragmented(&message)])),
        ["Downlink NAS Transport", "Detach Accept"]
    );
}

#[test]
fn an_unknown_procedure_is_still_a_message() {
    let messages = all(FiveGs, &WireProcedure(200, IGNORE).failure(&[ngap::amf_ue_id(4)]));
    assert_eq!((&messages[0].code, messages[0].failures.len()), (&Code::Number(200), 1));
    assert_eq!(carrier(&messages).core_ue_id, Some(CoreUeId(4)));
}

#[test]
fn mutated_messages_never_panic() {
    let eps = [initial_ue_message(), context_setup()].map(|seed| (Eps, seed));
    let five_gs = [session_setup(), partial_session_setup(), ng_setup()].map(|seed| (FiveGs, seed));
    for (system, seed) in eps.into_iter().chain(five_gs) {
        let readable = mutations(&seed, 4_000).filter(|bytes| !attempt(system, bytes).0.is_empty());
        assert!(readable.count() > 2_000, "the mutations should mostly reach past the header");
    }
}

#[test]
fn random_values_of_every_ie_never_panic() {
    for (id, seed) in (0..300).flat_map(|id| (0..40).map(move |seed| (id, seed))) {
        // With few bits set, a value announces few extensions, and so is read far.
        let sparse = noise(seed, 60).into_iter().zip(noise(!seed, 60)).map(|(a, b)| a & b & a >> 1).collect::<Bytes>();
        let message = WireProcedure(seed as u8, IGNORE).request(&[ie(id, IGNORE, per().octets(&sparse))]);
        assert!([Eps, FiveGs].into_iter().all(|system| !attempt(system, &message).0.is_empty()));
    }
}
