//! The fields that NAS has in both systems, and then those of each.

use serde_json::Value;

use super::value::{all, flag, list, set};
use crate::domain::PduSessionId;
use crate::message::nas::{DetachType, Nas, Operation, RegistrationType, ServiceType};
use crate::message::ran::Direction;

fields! {
    Nas(nas);
    /// `uplink` or `downlink`.
    direction: Text = nas.direction;
    /// The message came inside another NAS message.
    nested: Flag = flag(nas.nested);
    /// It is a copy: rerouted, returned undelivered, or passed to the UE's old node to be verified.
    echoed: Flag = flag(nas.echoed);
    /// Uplink, the GUTI or 5G-GUTI that the UE presents; downlink, the one that it is given.
    guti: Text = nas.mobility.guti;
    /// The S-TMSI or 5G-S-TMSI.
    s_tmsi: Text = nas.mobility.s_tmsi;
    /// `normal`, `combined`, `combined-with-imsi-attach`, `mobility`, `periodic` or `emergency`.
    registration_type: Text = nas.mobility.registration.map(registration_type);
    /// The algorithm in a Security Mode Command: 0 is null, and 1 to 3 are SNOW 3G, AES and ZUC.
    ciphering_algorithm: Number = nas.mobility.algorithms.map(|algorithms| algorithms.ciphering);
    /// The same for integrity protection.
    integrity_algorithm: Number = nas.mobility.algorithms.map(|algorithms| algorithms.integrity);
    /// The UE detaches or deregisters because it is switched off.
    switch_off: Flag = flag(nas.mobility.detach.is_some_and(|detach| detach.switch_off));
    /// The bearers that the EPS bearer context status marks active. Empty if it marks none.
    active_ebis: Numbers = nas.mobility.bearer_status;
    /// The procedure transaction identity, unless it is zero.
    pti: Number = nas.session.pti;
    /// The PDU session id; in EPS, from the protocol configuration options.
    pdu_session_id: Number = nas.session.pdu_session_id;
    /// The APN or DNN.
    apn: Text = nas.session.apn.as_ref();
    /// The PDN type or PDU session type that is requested or granted.
    session_type: Text = nas.session.session_type;
    /// The UE's IPv4 address. NAS does not give an IPv6 prefix.
    addresses: Texts = list(nas.session.address);
    /// The QoS flows that are created or modified, or for which rules are.
    qfis: Numbers = kept_flows(nas);
    /// The QoS flows whose descriptions are deleted.
    released_qfis: Numbers =
        set(nas.session.qos.flows.iter().filter(|flow| flow.operation == Operation::Delete).map(|flow| flow.qfi));
    /// The ids of the QoS rules that are deleted.
    removed_qos_rules: Numbers =
        set(nas.session.qos.rules.iter().filter(|rule| rule.operation == Operation::Delete).map(|rule| rule.id));
}

pub mod eps {
    use super::{detach_type, flag, list, service_type};

    fields! {
        Nas(nas);
        /// The attach or update result includes the CS domain.
        combined_result: Flag = flag(nas.mobility.combined_result);
        /// The additional update type or result is "SMS only".
        sms_only: Flag = flag(nas.mobility.sms_only);
        /// Why there is no SMS: 0 not available, 1 not in this PLMN, 2 network failure, 3 congestion.
        sms_services_status: Number = nas.mobility.sms_services_status;
        /// The location area.
        lai: Text = nas.mobility.lai;
        /// `mo-csfb`, `mt-csfb`, `mt-csfb-rejected`, `emergency-csfb` or `packet`, in an Extended Service Request.
        service_type: Text = nas.mobility.service.map(service_type);
        /// The domains that a detach leaves: `eps`, `imsi` or `combined`.
        detach_type: Text = nas.mobility.detach.map(detach_type);
        /// The dedicated core network that the UE is given.
        dcn_id: Number = nas.mobility.dcn_id;
        /// The bearer that an ESM message concerns.
        ebi: Number = nas.session.ebi;
        /// The default bearer of the PDN connection.
        linked_ebi: Number = nas.session.linked_ebi;
        /// The QCI of the bearer, as a list of one.
        qcis: Numbers = list(nas.session.qci);
    }
}

pub mod five_gs {
    use super::{Direction, active_sessions, list, set, slices};

    fields! {
        Nas(nas);
        /// The Requested NSSAI.
        requested_slices: Texts = slices(nas, Direction::Uplink);
        /// The Allowed NSSAI.
        allowed_slices: Texts = slices(nas, Direction::Downlink);
        /// The Rejected NSSAI.
        rejected_slices: Texts = list(&nas.mobility.rejected_slices);
        /// The session's slice.
        slice: Text = nas.session.slice;
        /// The sessions that the PDU session status marks active. Empty if it marks none.
        active_pdu_session_ids: Numbers = nas.mobility.session_status.map(active_sessions);
        /// The bearers to which the QoS flows are mapped.
        ebis: Numbers =
            set(nas.session.qos.flows.iter().filter_map(|flow| flow.ebi).chain(nas.session.mapped_bearers.iter()));
        /// The mapped bearers that are deleted.
        released_ebis: Numbers = list(nas.session.unmapped_bearers.iter());
    }
}

fn kept_flows(nas: &Nas) -> Option<Value> {
    let qos = &nas.session.qos;
    let described = qos.flows.iter().filter(|flow| flow.operation != Operation::Delete).map(|flow| flow.qfi);
    let ruled = qos.rules.iter().filter(|rule| rule.operation != Operation::Delete).filter_map(|rule| rule.qfi);
    set(described.chain(ruled))
}

/// The UE requests slices, and the network allows them.
fn slices(nas: &Nas, direction: Direction) -> Option<Value> {
    let slices = nas.mobility.slices.as_ref().filter(|_| nas.direction == Some(direction))?;
    Some(all(slices.iter().map(|mapped| mapped.slice)))
}

fn active_sessions(status: u16) -> Value {
    all((1..16).filter(|id| status >> id & 1 != 0).map(PduSessionId))
}

fn registration_type(registration: RegistrationType) -> &'static str {
    match registration {
        RegistrationType::Normal => "normal",
        RegistrationType::Combined => "combined",
        RegistrationType::CombinedWithImsiAttach => "combined-with-imsi-attach",
        RegistrationType::Mobility => "mobility",
        RegistrationType::Periodic => "periodic",
        RegistrationType::Emergency => "emergency",
    }
}

fn service_type(service: ServiceType) -> &'static str {
    match service {
        ServiceType::MoCsFallback => "mo-csfb",
        ServiceType::MtCsFallback => "mt-csfb",
        ServiceType::MtCsFallbackRejected => "mt-csfb-rejected",
        ServiceType::EmergencyCsFallback => "emergency-csfb",
        ServiceType::Packet => "packet",
    }
}

fn detach_type(detach: DetachType) -> &'static str {
    match (detach.packet, detach.cs) {
        (true, true) => "combined",
        (false, true) => "imsi",
        (_, false) => "eps",
    }
}
