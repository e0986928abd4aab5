//! Each file in rules/examples fires on its fault, and none on healthy traffic.

use coretap_synth::encode::diameter;
use coretap_synth::{Attach, Cipher, Direction, Network, Ue};
use serde_json::Value;

use super::{EXAMPLES, named};
use crate::support::replay_with;

/// The examples' records, for a subscriber who has attached for VoLTE under `cipher`.
fn fired(cipher: Cipher, steps: impl FnOnce(&mut Ue, &mut Network)) -> Vec<Value> {
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.cipher = cipher;
    ue.attach_for_volte(&mut net, Attach::Combined);
    steps(&mut ue, &mut net);
    net.wait(20);
    let records = replay_with(&net.finish().pcap(), &["--rules", EXAMPLES]);
    assert_eq!(records.stderr, "");
    named(&records, "example/").into_iter().cloned().collect()
}

#[track_caller]
fn only(name: &str, mut records: Vec<Value>) -> Value {
    assert_eq!(records.len(), 1, "{records:#?}");
    assert!(records[0]["rule"] == name || records[0]["action"] == name, "{records:#?}");
    records.remove(0)
}

#[test]
fn healthy_traffic_is_quiet() {
    let records = fired(Cipher::Opaque, |ue, net| {
        for direction in [Direction::Mo, Direction::Mt] {
            let call = ue.call(net, direction);
            ue.hang_up(net, call);
        }
        ue.detach(net);
        ue.register(net);
    });
    assert_eq!(records, Vec::<Value>::new());
}

#[test]
fn null_ciphering() {
    only("example/null-ciphering", fired(Cipher::Null, |_, _| {}));
}

#[test]
fn slow_attach() {
    only(
        "example/slow-attach",
        fired(Cipher::Opaque, |_, net| _ = net.subscriber().request_attach(net, Attach::Plain)),
    );
}

#[test]
fn attach_loop() {
    let records = fired(Cipher::Opaque, |ue, net| {
        for _ in 0..5 {
            ue.detach(net);
            ue.attach(net, Attach::Plain);
        }
    });
    assert_eq!(only("example/attach-loop", records)["frames"].as_array().unwrap().len(), 6);
}

#[test]
fn hss_overload() {
    const TOO_BUSY: u32 = 3004;
    let records = fired(Cipher::Opaque, |_, net| {
        for _ in 0..11 {
            let request = net.subscriber().ask_hss(net, diameter::UPDATE_LOCATION, &[]);
            net.diameter_answer(request, &[diameter::RESULT_CODE.number(TOO_BUSY)]);
        }
    });
    assert_eq!(only("example/hss-overload", records)["cause"], TOO_BUSY);
}

#[test]
fn slow_call_setup() {
    for direction in [Direction::Mo, Direction::Mt] {
        only("example/slow-call-setup", fired(Cipher::Opaque, |ue, net| _ = ue.begin_call(net, direction)));
    }
}

#[test]
fn ims_bearer_lost() {
    let mut records = fired(Cipher::Null, |ue, net| {
        let other = ue.connect_pdn(net, "mms", coretap_synth::SessionType::Ipv4);
        ue.disconnect_pdn(net, other);
        ue.disconnect_pdn(net, 2);
    });
    records.retain(|record| record["type"] == "action");
    assert_eq!(only("example/ims-bearer-lost", records)["ebi"], 6);
}
