//! Ethernet and Unstructured sessions that move between 5GS and EPS.

use serde_json::json;

use super::vocabulary::{Expected, Vocabulary};
use crate::SessionType::{Ethernet, Ipv4, NonIp};
use crate::encode::ran::Cause;
use crate::encode::sbi::Body;
use crate::encode::{gtpv2, ngap};
use crate::{Attach, Interface, MmeCapability, Network, Scenario, SessionType, Ue};

/// Seconds: longer than the default `release_window`.
const PAST_WINDOW: u8 = 33;
/// The sessions: one that is IP, and the one that the story is about.
const IP: u8 = 1;
const OTHER: u8 = 2;
const IP_ONLY: MmeCapability = MmeCapability::IP_ONLY;
const NON_IP: MmeCapability = MmeCapability::NON_IP;

const RECORDS: Vocabulary = Vocabulary {
    engine: "interworking",
    actions: &["export-as-non-ip", "withhold-context", "restore-type", "release-session", "select-mme"],
    notes: &["transferred", "restored"],
};

pub fn all() -> Vec<Scenario> {
    [round_trips(), left_behind(), configured()].concat()
}

/// An Ethernet session goes to EPS as non-IP, and comes back as Unstructured.
pub fn demo(net: &mut Network) {
    let mut ue = with_session(net, Ethernet);
    return_as_unstructured(&mut ue, net);
}

fn round_trips() -> Vec<Scenario> {
    let there_and_back = |kind, outcome| {
        [typed("export-as-non-ip", kind), transferred("non-ip"), typed("restore-type", kind), plain(outcome)]
    };
    let unseen_n11 = story(
        "n11-not-tapped",
        "N26 and N2 alone show an Ethernet session leave and return.",
        Ethernet,
        &[transferred("non-ip"), typed("restore-type", Ethernet), plain("restored")],
        hand_over_and_back,
    );
    vec![
        story(
            "ethernet-restored",
            "An Ethernet session is handed over as non-IP, and comes back as Ethernet.",
            Ethernet,
            &there_and_back(Ethernet, "restored"),
            hand_over_and_back,
        ),
        Scenario { capture: unseen_n11.capture.without(Interface::N11), ..unseen_n11 },
        story(
            "ethernet-type-lost",
            "An Ethernet session is handed over as non-IP, and comes back as Unstructured.",
            Ethernet,
            &there_and_back(Ethernet, "type-lost"),
            return_as_unstructured,
        ),
        story(
            "idle-round-trip",
            "An Unstructured session leaves and returns in idle mode. Its type shows at the next Service Request.",
            NonIp,
            &there_and_back(NonIp, "restored"),
            |ue, net| {
                ue.go_idle(net);
                ue.move_to_eps(net, NON_IP);
                return_idle(ue, net);
            },
        ),
        story(
            "native-ethernet",
            "An Ethernet session stays Ethernet in EPS, where it may have a dedicated bearer, and returns.",
            Ethernet,
            &[transferred("ethernet")],
            |ue, net| {
                ue.hand_over_to_eps(net, MmeCapability::ALL);
                ue.create_bearer(net, OTHER, 1);
                ue.hand_over_to_5gs(net);
            },
        ),
        story(
            "dedicated-on-non-ip",
            "In EPS, the IP and the non-IP connection each get a dedicated bearer.",
            NonIp,
            &[
                typed("export-as-non-ip", NonIp),
                transferred("non-ip"),
                ("dedicated-on-non-ip", json!({"pdu_session_id": OTHER, "ebi": 8})),
            ],
            |ue, net| {
                ue.hand_over_to_eps(net, NON_IP);
                ue.create_bearer(net, IP, 1);
                ue.create_bearer(net, OTHER, 1);
            },
        ),
    ]
}

fn left_behind() -> Vec<Scenario> {
    let withheld = || typed("withhold-context", NonIp);
    vec![
        story(
            "excluded-and-released",
            "The MME cannot take an Unstructured session, which is released.",
            NonIp,
            &[withheld(), plain("excluded")],
            |ue, net| {
                ue.hand_over_to_eps(net, IP_ONLY);
                net.wait(PAST_WINDOW);
            },
        ),
        story(
            "orphan",
            "The MME cannot take an Unstructured session, and nobody releases it.",
            NonIp,
            &[withheld(), plain("excluded"), plain("release-session"), plain("orphan")],
            |ue, net| {
                hand_over(ue, net, IP_ONLY, None, &[IP]);
                net.wait(PAST_WINDOW);
            },
        ),
        story(
            "release-not-captured",
            "The capture loses the release of a session that was left behind.",
            NonIp,
            &[withheld(), plain("excluded")],
            |ue, net| {
                hand_over(ue, net, IP_ONLY, None, &[IP]);
                net.unseen(|net| ue.release_context(net, OTHER));
                ue.go_idle(net);
                net.wait(PAST_WINDOW);
            },
        ),
        story(
            "refused-by-the-radio",
            "The eNB has no room for a non-IP connection, which is then released.",
            NonIp,
            &[typed("export-as-non-ip", NonIp)],
            |ue, net| {
                hand_over(ue, net, NON_IP, Some(NonIp), &[IP]);
                ue.release_context(net, OTHER);
                net.wait(PAST_WINDOW);
            },
        ),
        story(
            "unsupported-export",
            "The SMF exports a non-IP context, though the AMF said that the MME cannot take it.",
            NonIp,
            &[withheld(), plain("unsupported-export")],
            |ue, net| {
                hand_over(ue, net, IP_ONLY, Some(NonIp), &[IP]);
                ue.release_context(net, OTHER);
            },
        ),
        story(
            "capability-misreported",
            "The MME declares non-IP support, the AMF tells the SMF otherwise, and the session is lost.",
            NonIp,
            &[typed("export-as-non-ip", NonIp), plain("capability-misreported"), plain("excluded")],
            |ue, net| {
                ue.go_idle(net);
                let request = ue.arrive_in_eps(net, NON_IP);
                let (moving, _) = ue.retrieve_sessions(net, IP_ONLY);
                ue.give_context(net, request, &moving);
                ue.release_context(net, OTHER);
                ue.settle_in_eps(net, &moving);
            },
        ),
        story(
            "handover-cancelled",
            "A context is withheld, but the handover is cancelled and the session rightly stays.",
            NonIp,
            &[withheld()],
            |ue, net| {
                let relocation = ue.require_handover_to_eps(net);
                let (moving, _) = ue.retrieve_sessions(net, IP_ONLY);
                ue.prepare_handover_to_eps(net, &relocation, &moving, &moving);
                ue.connection = Some(relocation.source);
                ue.ran_sends(net, ngap::HANDOVER_CANCEL, &[ngap::cause(Cause::HANDOVER_DESIRABLE)]);
                let [amf, mme] = relocation.teids;
                let cancel = net.about(&ue.imsi).gtp(ue.nodes.amf, ue.nodes.mme, gtpv2::RELOCATION_CANCEL, mme, &[]);
                net.gtp_answer(cancel, amf, &[gtpv2::accepted()]);
                ue.send_down(net, &ngap::HANDOVER_CANCEL.success(&relocation.source.ids_and(&[])));
                net.wait(PAST_WINDOW);
            },
        ),
    ]
}

fn configured() -> Vec<Scenario> {
    let chosen = Network::new().subscriber().nodes.mme.address;
    let mmes = format!(
        "[interworking]\ndcn_by_dnn = {{ factory = 20 }}\nmmes = [\n  \
         {{ name = \"mme-a\", address = \"{chosen}\" }},\n  \
         {{ name = \"mme-b\", address = \"192.0.2.241\", non_ip = true, dcn = 10 }},\n  \
         {{ name = \"mme-c\", address = \"192.0.2.242\", non_ip = true, dcn = 20 }},\n]\n"
    );
    let [withheld, excluded] = [typed("withhold-context", Ethernet), plain("excluded")];
    let better = |record| (record, json!({"mme": "mme-c"}));
    vec![
        story(
            "better-mme",
            "The AMF sends no targetMmeCap, and chooses an MME that is configured as IP only.",
            Ethernet,
            &[withheld.clone(), excluded.clone(), better("select-mme"), better("better-mme")],
            |ue, net| {
                let relocation = ue.require_handover_to_eps(net);
                ue.retrieve_session(net, IP, IP_ONLY, Some(Ipv4));
                let request = ue.ask_smf(net, OTHER, "retrieve", Body::json(json!({})));
                net.sbi_answer(request, 403, Body::problem(403, "TARGET_MME_CAPABILITY"));
                ue.prepare_handover_to_eps(net, &relocation, &[IP], &[IP]);
                ue.complete_handover_to_eps(net, &relocation, &[IP]);
                ue.release_context(net, OTHER);
            },
        )
        .config(&mmes),
        story(
            "no-choice-in-idle-mode",
            "A better MME is configured, but in idle mode the eNB chooses.",
            Ethernet,
            &[withheld, excluded],
            |ue, net| {
                ue.go_idle(net);
                ue.move_to_eps(net, IP_ONLY);
            },
        )
        .config(&mmes),
        born_in_eps(),
    ]
}

fn born_in_eps() -> Scenario {
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.attach(&mut net, Attach::Plain);
    ue.connect_pdn(&mut net, "factory", NonIp);
    ue.connect_pdn(&mut net, "meter", NonIp);
    ue.session_mut(OTHER).allocation.kind = Ethernet;
    ue.go_idle(&mut net);
    return_idle(&mut ue, &mut net);
    let about = "Two non-IP connections begin in EPS and move to 5GS. One is on an Ethernet APN.";
    RECORDS
        .expecting("born-in-eps", about, net, &[typed("restore-type", Ethernet), plain("restored")])
        .config("[interworking]\nethernet_apns = [\"Factory\"]\n")
}

/// Connected in 5GS, with an IP session and one of `kind`.
fn with_session(net: &mut Network, kind: SessionType) -> Ue {
    let mut ue = net.subscriber();
    ue.register(net);
    ue.establish_session(net, "internet", Ipv4);
    ue.establish_session(net, "factory", kind);
    ue
}

/// The SMF exports the other session as `export`, and the eNB takes `admitted`. Nothing is released.
fn hand_over(ue: &mut Ue, net: &mut Network, mme: MmeCapability, export: Option<SessionType>, admitted: &[u8]) {
    let relocation = ue.require_handover_to_eps(net);
    ue.retrieve_session(net, IP, mme, Some(Ipv4));
    ue.retrieve_session(net, OTHER, mme, export);
    let offered: &[u8] = if export.is_some() { &[IP, OTHER] } else { &[IP] };
    ue.prepare_handover_to_eps(net, &relocation, offered, admitted);
    ue.complete_handover_to_eps(net, &relocation, admitted);
}

fn hand_over_and_back(ue: &mut Ue, net: &mut Network) {
    ue.hand_over_to_eps(net, NON_IP);
    net.wait(2);
    ue.hand_over_to_5gs(net);
}

fn return_as_unstructured(ue: &mut Ue, net: &mut Network) {
    ue.hand_over_to_eps(net, NON_IP);
    net.wait(2);
    ue.session_mut(OTHER).allocation.kind = NonIp;
    ue.hand_over_to_5gs(net);
}

fn return_idle(ue: &mut Ue, net: &mut Network) {
    ue.move_to_5gs(net);
    ue.go_idle(net);
    ue.service_request_5gs(net);
}

fn typed(record: &'static str, kind: SessionType) -> Expected {
    let session_type = if kind == Ethernet { "ethernet" } else { "unstructured" };
    (record, json!({"pdu_session_id": OTHER, "session_type": session_type}))
}

fn transferred(pdn_type: &str) -> Expected {
    ("transferred", json!({"pdu_session_id": OTHER, "pdn_type": pdn_type}))
}

fn plain(record: &'static str) -> Expected {
    (record, json!({"pdu_session_id": OTHER}))
}

fn story(
    name: &str,
    about: &str,
    kind: SessionType,
    records: &[Expected],
    then: fn(&mut Ue, &mut Network),
) -> Scenario {
    let mut net = Network::new();
    let mut ue = with_session(&mut net, kind);
    then(&mut ue, &mut net);
    RECORDS.expecting(name, about, net, records)
}
