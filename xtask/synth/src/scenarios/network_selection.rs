//! UEs that land on the right network, or on the wrong one.

use serde_json::json;

use super::vocabulary::{Expected, Vocabulary, plain};
use crate::encode::{nas_5gs, nas_eps, ngap};
use crate::{Attach, Cipher, Kind, Network, Node, Nodes, Scenario, Slice, Ue};

const RECORDS: Vocabulary = Vocabulary {
    engine: "network-selection",
    actions: &["reroute"],
    notes: &["matched", "table-changed", "unverified"],
};

const BROADBAND: Slice = Slice::sst(1);
const LOW_LATENCY: Slice = Slice::sst(2);
const METERING: Slice = Slice::with_sd(3, 0xa1);

const GNB: Node = Node::new(Kind::Gnb, 4);
/// It offers broadband and low latency.
const GENERAL: Node = Node::new(Kind::Amf, 4);
const GENERAL_SET: &str = "amf-set-2-4";
/// It offers metering.
const IOT: Node = Node::new(Kind::Amf, 5);
const IOT_SET: &str = "amf-set-2-5";

pub fn all() -> Vec<Scenario> {
    [slices(), table_changes(), dedicated_cores()].concat()
}

/// A meter lands on the general AMF, and is sent on to the one with its slice.
pub fn demo(net: &mut Network) {
    advertise(net);
    register_by_reroute(&mut needing(net, &[METERING]), net);
}

fn slices() -> Vec<Scenario> {
    const ALL: [Slice; 3] = [BROADBAND, LOW_LATENCY, METERING];
    let worse = ("suboptimal", json!({"network": GENERAL_SET, "best": [IOT_SET]}));
    vec![
        story("matched", "The AMF offers most of what the UE needs.", &[matched(GENERAL_SET, &["3-0000a1"])], |net| {
            register(&mut needing(net, &ALL), net, &ALL[..2]);
        }),
        story(
            "rerouted",
            "A meter is sent on to the AMF with its slice.",
            &[to(IOT_SET), matched(IOT_SET, &[])],
            |net| {
                register_by_reroute(&mut needing(net, &[METERING]), net);
            },
        ),
        story("priority", "Metering outranks two other slices, and the UE is kept.", &[to(IOT_SET), worse], |net| {
            register(&mut needing(net, &ALL), net, &ALL[..2]);
        })
        .config("[network-selection]\nmode = \"priority\"\npriority = [\"3-0000a1\", \"1\"]\n"),
        story("no-match", "No AMF offers the UE's slice. SD 0 is not an absent SD.", &[plain("no-match")], |net| {
            const NO_SLICES_AVAILABLE: u8 = 62;
            let mut ue = needing(net, &[Slice::with_sd(1, 0)]);
            reveal_needs(&mut ue, net);
            ue.downlink(net, &nas_5gs::mm(nas_5gs::REGISTRATION_REJECT, &[vec![NO_SLICES_AVAILABLE]]));
        }),
        story("not-subscribed", "The UE also asks for what it may not have.", &[matched(GENERAL_SET, &[])], |net| {
            let mut ue = Ue { subscribed_slices: vec![BROADBAND], ..needing(net, &[BROADBAND, METERING]) };
            register(&mut ue, net, &[BROADBAND]);
        }),
        story("ciphered", "What the UE requests cannot be read.", &[plain("unverified")], |net| {
            register(&mut Ue { cipher: Cipher::Opaque, ..needing(net, &[BROADBAND]) }, net, &[BROADBAND]);
        }),
        storm(),
    ]
}

fn storm() -> Scenario {
    let mut net = Network::new();
    advertise(&mut net);
    let mut records = vec![plain("storm")];
    for _ in 0..4 {
        let mut ue = needing(&mut net, &[METERING]);
        register_by_reroute(&mut ue, &mut net);
        records.extend(["reroute", "matched"].map(|record| (record, json!({"imsi": ue.imsi}))));
    }
    RECORDS
        .expecting("storm", "Four reroutes at once are one storm.", net, &records)
        .config("[network-selection]\nstorm_reroutes = 2\n")
}

fn table_changes() -> Vec<Scenario> {
    let changed = |network| ("table-changed", json!({"network": network, "imsi": null}));
    vec![
        story(
            "withdrawn-granted",
            "An AMF withdraws a slice, and then allows it.",
            &[changed(GENERAL_SET), matched(GENERAL_SET, &["2"]), ("withdrawn-granted", json!({"slice": "2"}))],
            |net| {
                let mut ue = needing(net, &[BROADBAND, LOW_LATENCY]);
                let update = ngap::AMF_CONFIGURATION_UPDATE;
                net.ngap(GENERAL, GNB, &update.request(&[ngap::plmn_support(ue.tai.plmn, &[BROADBAND])]));
                net.ngap(GNB, GENERAL, &update.success(&[]));
                register(&mut ue, net, &[BROADBAND, LOW_LATENCY]);
            },
        ),
        story(
            "amf-lost",
            "The AMF for meters goes away, so the general one is the best that is left.",
            &[changed(IOT_SET), matched(GENERAL_SET, &["3-0000a1"])],
            |net| {
                net.abort(IOT, GNB);
                register(&mut needing(net, &[BROADBAND, METERING]), net, &[BROADBAND]);
            },
        ),
    ]
}

fn dedicated_cores() -> Vec<Scenario> {
    const POLICY: &str = "[network-selection]\nusage_type_services = { \"130\" = [\"iot\"] }\n\
                          network_services = { \"dcn-10\" = [\"voice\"], \"dcn-20\" = [\"iot\"] }\n";
    let attach = |name, about, usage, mme, records: &[Expected]| {
        let mut net = Network::new();
        let mut ue = Ue { usage_type: Some(usage), ..net.subscriber() };
        for number in [1, 2] {
            net.s1_setup(ue.nodes.enb, Node::new(Kind::Mme, number), ue.tai, &[10 * u16::from(number)]);
        }
        ue.nodes.mme = Node::new(Kind::Mme, mme);
        ue.request_attach(&mut net, Attach::Plain);
        ue.authenticate(&mut net);
        ue.update_location(&mut net, false);
        ue.create_session(&mut net, 1);
        ue.accept_attach(&mut net, nas_eps::EPS_ONLY, &[nas_eps::dcn_id(10 * u16::from(mme))]);
        net.wait(3);
        RECORDS.expecting(name, about, net, records).config(POLICY)
    };
    let worse = ("suboptimal", json!({"network": "dcn-10", "best": ["dcn-20"]}));
    vec![
        attach("dcn-matched", "A meter attaches to the core for meters.", 130, 2, &[matched("dcn-20", &[])]),
        attach("dcn-suboptimal", "A meter is kept on the core for phones.", 130, 1, &[to("dcn-20"), worse]),
        attach("dcn-unknown-usage", "The policy does not know the usage type.", 131, 1, &[plain("unverified")]),
    ]
}

fn advertise(net: &mut Network) {
    let tai = Network::new().subscriber().tai;
    net.ng_setup(GNB, GENERAL, tai, &[BROADBAND, LOW_LATENCY]);
    net.ng_setup(GNB, IOT, tai, &[METERING]);
}

/// A UE that requests these slices and is subscribed to them. The gNB sends it to the general AMF.
fn needing(net: &mut Network, slices: &[Slice]) -> Ue {
    let ue = net.subscriber();
    let nodes = Nodes { gnb: GNB, amf: GENERAL, ..ue.nodes };
    Ue { nodes, slices: slices.into(), subscribed_slices: slices.into(), ..ue }
}

/// A registration, until both the request and the subscription have shown. Returns the Initial UE Message.
fn reveal_needs(ue: &mut Ue, net: &mut Network) -> Vec<u8> {
    let initial = ue.request_registration(net);
    ue.authenticate_5gs(net);
    ue.secure(net, &ue.registration_request(true));
    ue.fetch_subscription(net);
    initial
}

fn register(ue: &mut Ue, net: &mut Network, allowed: &[Slice]) {
    reveal_needs(ue, net);
    ue.accept_registration(net, allowed, &[]);
}

fn register_by_reroute(ue: &mut Ue, net: &mut Network) {
    let initial = reveal_needs(ue, net);
    let connection = ue.connected();
    let ids = [ngap::ran_ue_id(connection.ran_id), ngap::amf_ue_id(connection.core_id)];
    let ies = [&ids[..], &[ngap::ngap_message(&initial), ngap::amf_set(IOT.number.into())]].concat();
    ue.send_down(net, &ngap::REROUTE_NAS_REQUEST.request(&ies));
    ue.nodes.amf = IOT;
    register(ue, net, &[METERING]);
}

fn to(network: &str) -> Expected {
    ("reroute", json!({"network": network}))
}

fn matched(network: &str, unserved: &[&str]) -> Expected {
    ("matched", json!({"network": network, "unserved": unserved}))
}

fn story(name: &str, about: &str, records: &[Expected], play: fn(&mut Network)) -> Scenario {
    let mut net = Network::new();
    advertise(&mut net);
    play(&mut net);
    net.wait(3);
    RECORDS.expecting(name, about, net, records)
}
