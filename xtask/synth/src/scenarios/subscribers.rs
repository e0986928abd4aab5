//! Healthy subscribers, each of whom must stay one person through every change of identity.

use serde_json::json;

use crate::{Attach, Direction, Kind, MmeCapability, Network, Node, Plmn, Scenario, SessionType, Slice, Ue};

type Step = fn(&mut Ue, &mut Network);

pub fn all() -> Vec<Scenario> {
    vec![two_lives()]
}

/// The other modules' stories already show healthy procedures.
pub fn demo(_net: &mut Network) {}

fn two_lives() -> Scenario {
    let mut net = Network::new();
    let mut phone = Ue { prepaid: true, ..net.subscriber() };
    let slices = vec![Slice::sst(1), Slice::with_sd(2, 0xa1)];
    let mut machine = net.subscriber().of(Plmn::THREE_DIGIT);
    (machine.conceals, machine.slices, machine.subscribed_slices) = (true, slices.clone(), slices);
    for (phones, machines) in PHONE.iter().zip(MACHINE) {
        phones(&mut phone, &mut net);
        machines(&mut machine, &mut net);
        net.wait(0.5);
    }
    let about = "A phone and a machine go, by turns, through every healthy procedure of EPS, the IMS and 5GS.";
    Scenario::new("two-lives", about, net)
        .present(json!({"type": "summary", "subscribers": 2}))
        .absent(json!({"severity": "warning"}))
        .absent(json!({"severity": "critical"}))
}

const PHONE: [Step; 18] = [
    |ue, net| ue.attach_for_volte(net, Attach::Combined),
    |ue, net| call(ue, net, Direction::Mo),
    |ue, net| ue.x2_handover(net, Node::new(Kind::Enb, 2)),
    |ue, net| call(ue, net, Direction::Mt),
    |ue, net| ue.s1_handover(net, Node::new(Kind::Enb, 1)),
    Ue::send_sms,
    Ue::mo_csfb,
    Ue::update_tracking_area,
    Ue::mt_csfb,
    Ue::wake_for_data,
    |ue, net| _ = ue.create_bearer(net, 1, 7),
    Ue::go_idle,
    Ue::move_to_5gs,
    Ue::go_idle,
    Ue::service_request_5gs,
    |ue, net| ue.hand_over_to_eps(net, MmeCapability::IP_ONLY),
    |ue, net| ue.disconnect_pdn(net, 2),
    Ue::detach,
];

const MACHINE: [Step; 18] = [
    Ue::register,
    |ue, net| _ = ue.establish_session(net, "internet", SessionType::Ipv4v6),
    |ue, net| _ = ue.establish_session(net, "factory", SessionType::Ethernet),
    |ue, net| ue.receive_data(net, 1, 1),
    Ue::go_idle,
    |ue, net| ue.page_5gs(net),
    Ue::service_request_5gs,
    Ue::go_idle,
    |ue, net| ue.move_to_eps(net, MmeCapability::NON_IP),
    Ue::service_request,
    Ue::hand_over_to_5gs,
    |ue, net| ue.release_session(net, 2),
    Ue::deregister,
    |ue, net| ue.attach(net, Attach::SmsOnly),
    |ue, net| _ = ue.connect_pdn(net, "meters", SessionType::NonIp),
    |ue, net| _ = ue.connect_pdn(net, "factory", SessionType::Ethernet),
    Ue::send_sms,
    Ue::detach,
];

fn call(ue: &mut Ue, net: &mut Network, direction: Direction) {
    let call = ue.call(net, direction);
    net.wait(2);
    ue.hang_up(net, call);
}
