//! QoS flows that the UE and the network must keep in step.

mod modification;
mod registration;

use super::vocabulary::Vocabulary;
use crate::encode::nas_5gs;
use crate::{Attach, Kind, Network, Node, Scenario, SessionType, Ue};

/// Seconds: longer than the default `repair_window`.
const PAST_WINDOW: u8 = 33;
const VOICE: u8 = 1;

const RECORDS: Vocabulary = Vocabulary {
    engine: "qos-sync",
    actions: &["send-bearer-status", "delete-flow"],
    notes: &["in-sync", "repaired", "session-ended", "unverified"],
};

pub fn all() -> Vec<Scenario> {
    [registration::all(), modification::all()].concat()
}

/// The PGW deletes an idle UE's bearer, and the AMF does not tell it.
pub fn demo(net: &mut Network) {
    let mut ue = with_dedicated_bearer(net);
    ue.go_idle(net);
    ue.delete_bearer(net, 6);
    register(&mut ue, net, None, None);
    net.wait(12);
}

/// Connected in EPS. Session 1 has bearers 5 and 6, which are QFIs 1 and 2.
fn with_dedicated_bearer(net: &mut Network) -> Ue {
    let mut ue = net.subscriber();
    ue.attach(net, Attach::Plain);
    ue.create_bearer(net, 1, VOICE);
    ue
}

/// The same, and session 2, at another SMF, has bearers 7 and 8.
fn with_two_smfs(net: &mut Network) -> Ue {
    let mut ue = with_dedicated_bearer(net);
    ue.nodes.smf = Node::new(Kind::Smf, 2);
    let id = ue.connect_pdn(net, "ims", SessionType::Ipv6);
    ue.create_bearer(net, id, VOICE);
    ue
}

/// An idle move with these bitmaps in the Request and the Accept. The SMFs hear of neither.
fn register(ue: &mut Ue, net: &mut Network, request: Option<&[u8]>, accept: Option<&[u8]>) {
    ue.arrive_in_5gs(net, request);
    ue.session_ids().into_iter().for_each(|id| ue.import_session(net, id, None));
    accept_with(ue, net, accept);
}

fn accept_with(ue: &mut Ue, net: &mut Network, bitmap: Option<&[u8]>) {
    ue.accept_registration(net, &ue.allowed_slices(), bitmap.map(nas_5gs::bearer_status).as_slice());
    ue.clear_sgw(net);
}
