//! The fields of SBI.

use super::value::{all, flag, list};
use crate::message::sbi::HandoverState;

fields! {
    Sbi(sbi);
    /// The API, such as `nsmf-pdusession`; in a response, that of its request.
    service: Text = sbi.service.as_ref();
    /// A request's path, without the query.
    path: Text = sbi.path.as_ref();
    /// The `cause` in the problem details, such as `DNN_NOT_SUPPORTED`.
    problem: Text = sbi.problem.as_ref();
    /// The 5G-GUTI.
    guti: Text = sbi.guti;
    /// The subscriber's own number.
    msisdn: Text = sbi.msisdn;
    /// The UE's addresses.
    addresses: Texts = list(&sbi.addresses);
    /// The PDU session id.
    pdu_session_id: Number = sbi.pdu_session_id;
    /// The DNN.
    apn: Text = sbi.dnn.as_ref();
    /// The session's slice.
    slice: Text = sbi.slice;
    /// The PDU session type.
    session_type: Text = sbi.session_type;
    /// The slices in the subscription, default or not.
    subscribed_slices: Texts = sbi.subscribed_slices.as_ref().map(all);
    /// The bearers that `epsBearerCtxStatus` marks active. Empty if it marks none.
    active_ebis: Numbers = sbi.bearer_status;
    /// The bearers that are allocated to the session.
    ebis: Numbers = sbi.allocated_ebis;
    /// The bearers that are to be released, or have been.
    released_ebis: Numbers = list(sbi.released_ebis.iter());
    /// The bearers in `notToTransferEbiList`.
    withheld_ebis: Numbers = list(sbi.withheld_ebis.iter());
    /// The APN of the PDN connection in `ueEpsPdnConnection`.
    transferred_apns: Texts = list(sbi.eps_pdn.iter().map(|pdn| pdn.apn.as_ref()));
    /// `targetMmeCap` says that the MME takes non-IP PDN connections.
    mme_non_ip: Flag = flag(sbi.target_mme.is_some_and(|mme| mme.non_ip));
    /// `targetMmeCap` says that the MME takes Ethernet PDN connections.
    mme_ethernet: Flag = flag(sbi.target_mme.is_some_and(|mme| mme.ethernet));
    /// `preparing`, `prepared`, `completed` or `cancelled`.
    handover_state: Text = sbi.handover.map(handover_state);
}

fn handover_state(state: HandoverState) -> &'static str {
    match state {
        HandoverState::Preparing => "preparing",
        HandoverState::Prepared => "prepared",
        HandoverState::Completed => "completed",
        HandoverState::Cancelled => "cancelled",
    }
}
