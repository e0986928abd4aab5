//! The fields that S1AP and NGAP share, and then those of each.

use super::value::{all, flag, list, set};
use crate::domain::{Ebi, PduSessionId};
use crate::message::ran::{Change, Guami, HandoverType, Ran, Resource, ResourceId};

fields! {
    Ran(ran);
    /// `uplink` or `downlink`. Absent if either side may send the message.
    direction: Text = ran.direction;
    /// The eNB UE S1AP ID or RAN UE NGAP ID.
    ran_ue_id: Number = ran.ran_ue_id.map(|id| id.0);
    /// The MME UE S1AP ID or AMF UE NGAP ID.
    core_ue_id: Number = ran.core_ue_id.map(|id| id.0);
    /// The S-TMSI or 5G-S-TMSI.
    s_tmsi: Text = ran.s_tmsi;
    /// The UE's tracking area.
    tai: Text = ran.tai;
    /// `within-system`, `5gs-to-eps`, `eps-to-5gs` or `other`.
    handover_type: Text = ran.handover.map(handover_type);
    /// The sender's ends of the user-plane tunnels.
    tunnels: Texts = list(ran.resources.iter().map(|resource| resource.tunnel));
    /// The name that the sending node gives itself.
    node_name: Text = ran.node.as_ref().and_then(|node| node.name.as_ref());
}

pub mod s1ap {
    use super::{all, bearer, flag, kept, released, set};

    fields! {
        Ran(ran);
        /// The E-RABs that are set up, modified, admitted or switched.
        ebis: Numbers = set(kept(ran).filter_map(bearer));
        /// The E-RABs that are released.
        released_ebis: Numbers = set(released(ran).filter_map(bearer));
        /// The QCIs of the E-RABs.
        qcis: Numbers = set(ran.resources.iter().filter_map(|resource| resource.qci));
        /// The page is for the CS domain.
        cs_paging: Flag = flag(ran.cs_paging);
        /// The message has the CS Fallback Indicator.
        cs_fallback: Flag = flag(ran.cs_fallback_indicator);
        /// The UE usage type.
        usage_type: Number = ran.usage_type;
        /// The dedicated core network that the UE asks for.
        dcn_id: Number = ran.dcn_id;
        /// The dedicated core networks that the MME serves.
        served_dcn_ids: Numbers = ran.node.as_ref().and_then(|node| node.served_dcns.as_ref()).map(all);
    }
}

pub mod ngap {
    use super::{all, guami, kept, list, released, session, set};

    fields! {
        Ran(ran);
        /// The PDU sessions that are set up, modified, admitted or switched.
        pdu_session_ids: Numbers = set(kept(ran).filter_map(session));
        /// The PDU sessions that are released.
        released_pdu_session_ids: Numbers = set(released(ran).filter_map(session));
        /// The types of the PDU sessions.
        session_types: Texts = list(ran.resources.iter().map(|resource| resource.session_type));
        /// The slices of the PDU sessions.
        session_slices: Texts = list(ran.resources.iter().map(|resource| resource.slice));
        /// The QoS flows that are set up or modified.
        qfis: Numbers = set(ran.resources.iter().flat_map(|resource| resource.flows.iter()));
        /// The QoS flows that are released.
        released_qfis: Numbers = set(ran.resources.iter().flat_map(|resource| resource.released_flows.iter()));
        /// The Allowed NSSAI.
        allowed_slices: Texts = list(&ran.allowed_slices);
        /// The slices that the sending node supports.
        supported_slices: Texts = ran.node.as_ref().and_then(|node| node.slices.as_ref()).map(all);
        /// The GUAMIs that the AMF serves.
        served_guamis: Texts =
            ran.node.as_ref().and_then(|node| node.served_guamis.as_ref()).map(|guamis| all(guamis.iter().map(guami)));
        /// The GUAMIs that have become unavailable.
        unavailable_guamis: Texts = list(ran.node.iter().flat_map(|node| &node.unavailable_guamis).map(guami));
    }
}

fn kept(ran: &Ran) -> impl Iterator<Item = &Resource> {
    ran.resources.iter().filter(|resource| matches!(resource.change, Change::Setup | Change::Modify))
}

fn released(ran: &Ran) -> impl Iterator<Item = &Resource> {
    ran.resources.iter().filter(|resource| resource.change == Change::Release)
}

fn bearer(resource: &Resource) -> Option<Ebi> {
    if let ResourceId::Bearer(ebi) = resource.id { Some(ebi) } else { None }
}

fn session(resource: &Resource) -> Option<PduSessionId> {
    if let ResourceId::Session(id) = resource.id { Some(id) } else { None }
}

fn guami(Guami { plmn, region, set, pointer }: &Guami) -> String {
    format!("{plmn}-{region}-{set}-{pointer}")
}

fn handover_type(handover: HandoverType) -> &'static str {
    match handover {
        HandoverType::WithinSystem => "within-system",
        HandoverType::FiveGsToEps => "5gs-to-eps",
        HandoverType::EpsToFiveGs => "eps-to-5gs",
        HandoverType::Other => "other",
    }
}
