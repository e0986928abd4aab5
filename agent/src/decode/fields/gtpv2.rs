//! The fields of GTPv2-C.

use super::value::{flag, list, set};
use crate::message::gtpv2::{BearerContext, Gtpv2, Pdn};
use crate::message::nas::{Operation, QosFlow};

fields! {
    Gtpv2(gtpv2);
    /// The TEID in the header, unless it is zero.
    teid: Text = gtpv2.teid;
    /// The control-plane F-TEIDs, the sender's first.
    control_tunnels: Texts = list(gtpv2.control.iter().copied().chain(gtpv2.connections.iter().filter_map(|pdn| pdn.pgw)));
    /// The subscriber's own number.
    msisdn: Text = gtpv2.msisdn;
    /// The GUTI whose context is asked for.
    guti: Text = gtpv2.guti;
    /// The APN.
    apn: Text = gtpv2.pdn.apn.as_ref();
    /// The PDN type.
    session_type: Text = gtpv2.pdn.session_type;
    /// The UE's addresses.
    addresses: Texts = list(pdns(gtpv2).flat_map(|pdn| &pdn.addresses));
    /// The PDU session id in the protocol configuration options.
    pdu_session_id: Number = gtpv2.pdn.pdu_session_id;
    /// The default bearer of the PDN connection.
    linked_ebi: Number = gtpv2.pdn.linked_ebi;
    /// The bearers that the message lists.
    ebis: Numbers = set(bearers(gtpv2).filter_map(|bearer| bearer.ebi).chain(gtpv2.ebis.iter()));
    /// The bearers whose contexts are to be removed, or have been.
    released_ebis: Numbers = set(bearers(gtpv2).filter(|bearer| bearer.removed).filter_map(|bearer| bearer.ebi));
    /// The QCIs of the bearers.
    qcis: Numbers = set(bearers(gtpv2).filter_map(|bearer| bearer.qci));
    /// The QoS flows that the protocol configuration options create or modify.
    qfis: Numbers = set(flows(gtpv2).filter(|flow| flow.operation != Operation::Delete).map(|flow| flow.qfi));
    /// The user-plane F-TEIDs.
    tunnels: Texts = list(bearers(gtpv2).flat_map(|bearer| &bearer.tunnels));
    /// The APNs of the PDN connections in a context transfer.
    transferred_apns: Texts = list(gtpv2.connections.iter().map(|pdn| pdn.apn.as_ref()));
    /// The MME declares that it takes non-IP PDN connections.
    mme_non_ip: Flag = flag(gtpv2.capability.non_ip);
    /// The MME declares that it takes Ethernet PDN connections.
    mme_ethernet: Flag = flag(gtpv2.capability.ethernet);
    /// The Operation Indication: the SGW is to pass the request on to the PGW.
    operation_indication: Flag = flag(gtpv2.operation_indication);
}

fn pdns(gtpv2: &Gtpv2) -> impl Iterator<Item = &Pdn> {
    std::iter::once(&gtpv2.pdn).chain(&gtpv2.connections)
}

fn bearers(gtpv2: &Gtpv2) -> impl Iterator<Item = &BearerContext> {
    pdns(gtpv2).flat_map(|pdn| &pdn.bearers)
}

fn flows(gtpv2: &Gtpv2) -> impl Iterator<Item = &QosFlow> {
    gtpv2.pdn.qos.flows.iter().chain(bearers(gtpv2).flat_map(|bearer| &bearer.qos.flows))
}
