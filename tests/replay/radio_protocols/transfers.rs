//! NGAP's transfers with every optional field present, each of which must be stepped over to reach the next.

use coretap_synth::encode::ngap;
use coretap_synth::encode::per::{Per, per};
use coretap_synth::encode::ran::{Cause, Procedure, REJECT, container, ie};
use coretap_synth::{Bytes, Network, Slice};
use serde_json::json;

use super::assert_same_numbers;
use crate::support::replay;

const PATH_SWITCH: Procedure = Procedure(25, REJECT);
const MODIFY_INDICATION: Procedure = Procedure(27, REJECT);
const NOTIFY: Procedure = Procedure(30, REJECT);

fn tunnel(per: Per) -> Per {
    per.bits(0_u8, 1).sequence(&[]).root(31, 8).octets(&[192, 0, 2, 9]).octets(&[0, 0, 0, 7])
}

fn flows(per: Per, qfis: &[u8]) -> Per {
    per.list(6, qfis, |per, &qfi| per.sequence(&[]).root(qfi, 6))
}

fn flows_of_tunnel(per: Per, qfis: &[u8]) -> Per {
    tunnel(per.sequence(&[])).list(6, qfis, |per, &qfi| per.sequence(&[true]).root(qfi, 6).root(1, 1))
}

fn additional_tunnels(per: Per, qfi: u8) -> Per {
    per.list(2, &[qfi], |per, &qfi| flows_of_tunnel(per.sequence(&[]), &[qfi]))
}

/// The cause is "release due to pre-emption", which is an extension.
fn flows_with_cause(per: Per, qfis: &[u8]) -> Per {
    per.list(6, qfis, |per, &qfi| per.sequence(&[]).root(qfi, 6).bits(0_u8, 3).extension(1))
}

fn security_result(per: Per) -> Per {
    per.sequence(&[]).root(1, 1).root(0, 1)
}

/// A flow with characteristics of its own and guaranteed rates.
fn dynamic_flow(per: Per, &qfi: &u8) -> Per {
    let wide = |per: Per, value: u16| per.bits(false, 1).octets(&value.to_be_bytes());
    let start = per.sequence(&[true]).root(qfi, 6).sequence(&[true; 3]).bits(1_u8, 2).sequence(&[true; 4]);
    let limits = start.root(19, 7).then(wide, 100).sequence(&[]).root(1, 4).root(6, 4);
    let characteristics = limits.bits(false, 1).octets(&[82]).root(0, 1).then(wide, 2000).then(wide, 255);
    let priority = characteristics.sequence(&[]).bits(7_u8, 4).root(0, 1).root(1, 1);
    let rates = (0..4).fold(priority.sequence(&[true; 3]), |per, _| per.bits(false, 1).large(3_000_000_000_000_u64, 3));
    rates.root(0, 0).then(wide, 10).then(wide, 20).root(0, 0).root(0, 0).root(5, 4)
}

fn messages() -> [Bytes; 8] {
    let list = |id, transfer: Per| [ngap::sessions(id, &[(9, transfer.done())])];
    let requested = container(&[ie(136, REJECT, per().list(6, &[1, 63], dynamic_flow))]);
    let set_up = per().sequence(&[true; 3]).then(flows_of_tunnel, &[1, 2]).then(additional_tunnels, 3);
    let modified = tunnel(tunnel(per().sequence(&[true; 5]))).then(flows, &[5]).then(additional_tunnels, 6);
    let confirmed =
        tunnel(flows(per().sequence(&[true; 2]), &[8])).list(2, &[()], |per, _| tunnel(tunnel(per.sequence(&[]))));
    let admitted = security_result(tunnel(tunnel(per().sequence(&[true, true, true, false]))));
    let admitted = admitted.list(6, &[11], |per, &qfi| per.sequence(&[true]).root(qfi, 6).root(0, 0));
    let switched = security_result(tunnel(per().sequence(&[true; 2])).root(0, 0).sequence(&[]));
    let switched = switched.sequence(&[true]).root(0, 2).root(2, 2).root(1, 1).then(flows, &[13, 14]);
    let not_switched = per().sequence(&[]).bits(1_u8, 3).root(0, 1);
    [
        ngap::RESOURCE_SETUP.request(&[ngap::sessions_to_set_up(
            ngap::TO_SET_UP,
            &[(9, Slice::sst(1), requested)],
            &[],
        )]),
        ngap::RESOURCE_SETUP.success(&list(ngap::SET_UP, security_result(set_up).then(flows_with_cause, &[4]))),
        ngap::RESOURCE_MODIFY.success(&list(ngap::MODIFIED, flows_with_cause(modified, &[7]))),
        MODIFY_INDICATION.success(&list(62, flows_with_cause(confirmed, &[9, 10]))),
        ngap::HANDOVER_RESOURCE_ALLOCATION.success(&list(ngap::ADMITTED, flows_with_cause(admitted, &[12]))),
        PATH_SWITCH.request(&[list(76, switched), [ngap::sessions(57, &[(10, not_switched.done())])]].concat()),
        NOTIFY.request(&list(66, flows_with_cause(per().sequence(&[false, true]), &[15]))),
        ngap::INITIAL_CONTEXT_SETUP.failure(&[
            ngap::sessions(132, &[(11, ngap::setup_failure_transfer(Cause::Misc(1)))]),
            ngap::cause(Cause::Radio(24)),
        ]),
    ]
}

#[test]
fn sessions_and_flows_agree_with_tshark_and_failed_ones_are_told_apart() {
    let mut net = Network::new();
    let nodes = net.subscriber().nodes;
    messages().iter().for_each(|message| net.ngap(nodes.gnb, nodes.amf, message));
    let capture = net.finish().pcap();

    let records = replay(&capture);
    let groups: [(&[_], &[_]); 2] = [
        (&["pdu_session_ids", "failed_pdu_session_ids"], &["ngap.pDUSessionID"]),
        (&["qfis", "released_qfis", "failed_qfis"], &["ngap.qosFlowIdentifier"]),
    ];
    assert_same_numbers(&capture, &records, &groups);
    assert_eq!(records.summary()["undecoded"], json!({}));
    for failed in [json!([4]), json!([7]), json!([9, 10]), json!([12])] {
        records.one(json!({"type": "message", "failed_qfis": failed, "cause_name": "Release due to pre-emption"}));
    }
    records.one(
        json!({"type": "message", "failed_pdu_session_ids": [10], "cause_name": "Transport resource unavailable"}),
    );
    records.one(json!({"type": "message", "released_qfis": [15], "item_failed": null}));
}
