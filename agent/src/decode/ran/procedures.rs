//! The elementary procedures of S1AP (TS 36.413 8.1) and NGAP (TS 38.413 8.1), as of Release 19.

use crate::domain::System;
use crate::message::Role;
use crate::message::ran::Direction;
use crate::message::ran::Procedure::{self, *};

/// Which of a procedure's messages a PDU holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Initiating,
    Successful,
    Unsuccessful,
}

pub struct Entry {
    code: u8,
    pub procedure: Procedure,
    /// Of the initiating message.
    direction: Option<Direction>,
    /// In the order of `Outcome`. A procedure with one name has no answer.
    names: &'static [&'static str],
    tells_of_failure: bool,
}

pub fn find(system: System, code: u8) -> &'static Entry {
    static UNKNOWN: Entry = entry(u8::MAX, Other, EITHER, &[]);
    let table: &[Entry] = match system {
        System::Eps => &S1AP,
        System::FiveGs => &NGAP,
    };
    table.get(usize::from(code)).unwrap_or(&UNKNOWN)
}

impl Entry {
    pub fn name(&self, outcome: Outcome) -> &'static str {
        let unknown = match outcome {
            Outcome::Initiating => "Unknown Initiating Message",
            Outcome::Successful => "Unknown Successful Outcome",
            Outcome::Unsuccessful => "Unknown Unsuccessful Outcome",
        };
        self.names.get(outcome as usize).copied().unwrap_or(unknown)
    }

    pub fn role(&self, outcome: Outcome) -> Role {
        match outcome {
            Outcome::Initiating if self.names.len() > 1 => Role::Request,
            Outcome::Initiating => Role::Indication,
            Outcome::Successful | Outcome::Unsuccessful => Role::Answer,
        }
    }

    pub fn direction(&self, outcome: Outcome) -> Option<Direction> {
        self.direction.map(|direction| match (outcome, direction) {
            (Outcome::Initiating, _) => direction,
            (_, Direction::Uplink) => Direction::Downlink,
            (_, Direction::Downlink) => Direction::Uplink,
        })
    }

    pub fn is_failure(&self, outcome: Outcome) -> bool {
        self.tells_of_failure || outcome == Outcome::Unsuccessful
    }

    /// Its IEs are a vendor's own, in another kind of container.
    pub fn is_private(&self) -> bool {
        self.names == [PRIVATE]
    }

    const fn tells_of_failure(self) -> Self {
        Self { tells_of_failure: true, ..self }
    }
}

const fn entry(code: u8, procedure: Procedure, direction: Option<Direction>, names: &'static [&'static str]) -> Entry {
    Entry { code, procedure, direction, names, tells_of_failure: false }
}

/// Fails the build unless each entry stands at the index of its code.
const fn numbered<const N: usize>(table: [Entry; N]) -> [Entry; N] {
    let mut index = 0;
    while index < N {
        assert!(table[index].code as usize == index);
        index += 1;
    }
    table
}

// Who begins a procedure.
const RAN: Option<Direction> = Some(Direction::Uplink);
const CORE: Option<Direction> = Some(Direction::Downlink);
const EITHER: Option<Direction> = None;

const PRIVATE: &str = "Private Message";

#[rustfmt::skip]
static S1AP: [Entry; 68] = numbered([
    entry(0, HandoverPreparation, RAN, &["Handover Required", "Handover Command", "Handover Preparation Failure"]),
    entry(1, HandoverResourceAllocation, CORE, &[
        "Handover Request", "Handover Request Acknowledge", "Handover Failure",
    ]),
    entry(2, HandoverNotification, RAN, &["Handover Notify"]),
    entry(3, PathSwitch, RAN, &[
        "Path Switch Request", "Path Switch Request Acknowledge", "Path Switch Request Failure",
    ]),
    entry(4, HandoverCancel, RAN, &["Handover Cancel", "Handover Cancel Acknowledge"]),
    entry(5, ResourceSetup, CORE, &["E-RAB Setup Request", "E-RAB Setup Response"]),
    entry(6, ResourceModify, CORE, &["E-RAB Modify Request", "E-RAB Modify Response"]),
    entry(7, ResourceRelease, CORE, &["E-RAB Release Command", "E-RAB Release Response"]),
    entry(8, ResourceNotify, RAN, &["E-RAB Release Indication"]),
    entry(9, InitialContextSetup, CORE, &[
        "Initial Context Setup Request", "Initial Context Setup Response", "Initial Context Setup Failure",
    ]),
    entry(10, Paging, CORE, &["Paging"]),
    entry(11, DownlinkNasTransport, CORE, &["Downlink NAS Transport"]),
    entry(12, InitialUeMessage, RAN, &["Initial UE Message"]),
    entry(13, UplinkNasTransport, RAN, &["Uplink NAS Transport"]),
    entry(14, Reset, EITHER, &["Reset", "Reset Acknowledge"]),
    entry(15, ErrorIndication, EITHER, &["Error Indication"]).tells_of_failure(),
    entry(16, NasNonDelivery, RAN, &["NAS Non Delivery Indication"]).tells_of_failure(),
    entry(17, Setup, RAN, &["S1 Setup Request", "S1 Setup Response", "S1 Setup Failure"]),
    entry(18, UeContextReleaseRequest, RAN, &["UE Context Release Request"]),
    entry(19, Other, CORE, &["Downlink S1 CDMA2000 Tunnelling"]),
    entry(20, Other, RAN, &["Uplink S1 CDMA2000 Tunnelling"]),
    entry(21, UeContextModification, CORE, &[
        "UE Context Modification Request", "UE Context Modification Response", "UE Context Modification Failure",
    ]),
    entry(22, Other, RAN, &["UE Capability Info Indication"]),
    entry(23, UeContextRelease, CORE, &["UE Context Release Command", "UE Context Release Complete"]),
    entry(24, Other, RAN, &["eNB Status Transfer"]),
    entry(25, Other, CORE, &["MME Status Transfer"]),
    entry(26, Other, CORE, &["Deactivate Trace"]),
    entry(27, Other, CORE, &["Trace Start"]),
    entry(28, Other, RAN, &["Trace Failure Indication"]).tells_of_failure(),
    entry(29, RanConfigurationUpdate, RAN, &[
        "eNB Configuration Update", "eNB Configuration Update Acknowledge", "eNB Configuration Update Failure",
    ]),
    entry(30, CoreConfigurationUpdate, CORE, &[
        "MME Configuration Update", "MME Configuration Update Acknowledge", "MME Configuration Update Failure",
    ]),
    entry(31, Other, CORE, &["Location Reporting Control"]),
    entry(32, Other, RAN, &["Location Reporting Failure Indication"]).tells_of_failure(),
    entry(33, Other, RAN, &["Location Report"]),
    entry(34, OverloadStart, CORE, &["Overload Start"]),
    entry(35, OverloadStop, CORE, &["Overload Stop"]),
    entry(36, Other, CORE, &["Write-Replace Warning Request", "Write-Replace Warning Response"]),
    entry(37, Other, RAN, &["eNB Direct Information Transfer"]),
    entry(38, Other, CORE, &["MME Direct Information Transfer"]),
    entry(39, Other, EITHER, &[PRIVATE]),
    entry(40, Other, RAN, &["eNB Configuration Transfer"]),
    entry(41, Other, CORE, &["MME Configuration Transfer"]),
    entry(42, Other, RAN, &["Cell Traffic Trace"]),
    entry(43, Other, CORE, &["Kill Request", "Kill Response"]),
    entry(44, Other, CORE, &["Downlink UE Associated LPPa Transport"]),
    entry(45, Other, RAN, &["Uplink UE Associated LPPa Transport"]),
    entry(46, Other, CORE, &["Downlink Non UE Associated LPPa Transport"]),
    entry(47, Other, RAN, &["Uplink Non UE Associated LPPa Transport"]),
    entry(48, Other, CORE, &["UE Radio Capability Match Request", "UE Radio Capability Match Response"]),
    entry(49, Other, RAN, &["PWS Restart Indication"]),
    entry(50, Other, RAN, &["E-RAB Modification Indication", "E-RAB Modification Confirm"]),
    entry(51, Other, RAN, &["PWS Failure Indication"]).tells_of_failure(),
    entry(52, RerouteNasRequest, CORE, &["Reroute NAS Request"]),
    entry(53, Other, RAN, &["UE Context Modification Indication", "UE Context Modification Confirm"]),
    entry(54, Other, CORE, &["Connection Establishment Indication"]),
    entry(55, Other, RAN, &["UE Context Suspend Request", "UE Context Suspend Response"]),
    entry(56, Other, RAN, &["UE Context Resume Request", "UE Context Resume Response", "UE Context Resume Failure"]),
    entry(57, Other, RAN, &["NAS Delivery Indication"]),
    entry(58, Other, RAN, &["Retrieve UE Information"]),
    entry(59, Other, CORE, &["UE Information Transfer"]),
    entry(60, Other, RAN, &["eNB CP Relocation Indication"]),
    entry(61, Other, CORE, &["MME CP Relocation Indication"]),
    entry(62, Other, RAN, &["Secondary RAT Data Usage Report"]),
    entry(63, Other, RAN, &["UE Radio Capability ID Mapping Request", "UE Radio Capability ID Mapping Response"]),
    entry(64, Other, CORE, &["Handover Success"]),
    entry(65, Other, RAN, &["eNB Early Status Transfer"]),
    entry(66, Other, CORE, &["MME Early Status Transfer"]),
    entry(67, Other, RAN, &["S1 Removal Request", "S1 Removal Response", "S1 Removal Failure"]),
]);

#[rustfmt::skip]
static NGAP: [Entry; 87] = numbered([
    entry(0, CoreConfigurationUpdate, CORE, &[
        "AMF Configuration Update", "AMF Configuration Update Acknowledge", "AMF Configuration Update Failure",
    ]),
    entry(1, AmfStatusIndication, CORE, &["AMF Status Indication"]),
    entry(2, Other, RAN, &["Cell Traffic Trace"]),
    entry(3, Other, CORE, &["Deactivate Trace"]),
    entry(4, DownlinkNasTransport, CORE, &["Downlink NAS Transport"]),
    entry(5, Other, CORE, &["Downlink Non UE Associated NRPPa Transport"]),
    entry(6, Other, CORE, &["Downlink RAN Configuration Transfer"]),
    entry(7, Other, CORE, &["Downlink RAN Status Transfer"]),
    entry(8, Other, CORE, &["Downlink UE Associated NRPPa Transport"]),
    entry(9, ErrorIndication, EITHER, &["Error Indication"]).tells_of_failure(),
    entry(10, HandoverCancel, RAN, &["Handover Cancel", "Handover Cancel Acknowledge"]),
    entry(11, HandoverNotification, RAN, &["Handover Notify"]),
    entry(12, HandoverPreparation, RAN, &["Handover Required", "Handover Command", "Handover Preparation Failure"]),
    entry(13, HandoverResourceAllocation, CORE, &[
        "Handover Request", "Handover Request Acknowledge", "Handover Failure",
    ]),
    entry(14, InitialContextSetup, CORE, &[
        "Initial Context Setup Request", "Initial Context Setup Response", "Initial Context Setup Failure",
    ]),
    entry(15, InitialUeMessage, RAN, &["Initial UE Message"]),
    entry(16, Other, CORE, &["Location Reporting Control"]),
    entry(17, Other, RAN, &["Location Reporting Failure Indication"]).tells_of_failure(),
    entry(18, Other, RAN, &["Location Report"]),
    entry(19, NasNonDelivery, RAN, &["NAS Non Delivery Indication"]).tells_of_failure(),
    entry(20, Reset, EITHER, &["NG Reset", "NG Reset Acknowledge"]),
    entry(21, Setup, RAN, &["NG Setup Request", "NG Setup Response", "NG Setup Failure"]),
    entry(22, OverloadStart, CORE, &["Overload Start"]),
    entry(23, OverloadStop, CORE, &["Overload Stop"]),
    entry(24, Paging, CORE, &["Paging"]),
    entry(25, PathSwitch, RAN, &[
        "Path Switch Request", "Path Switch Request Acknowledge", "Path Switch Request Failure",
    ]),
    entry(26, ResourceModify, CORE, &["PDU Session Resource Modify Request", "PDU Session Resource Modify Response"]),
    entry(27, Other, RAN, &["PDU Session Resource Modify Indication", "PDU Session Resource Modify Confirm"]),
    entry(28, ResourceRelease, CORE, &[
        "PDU Session Resource Release Command", "PDU Session Resource Release Response",
    ]),
    entry(29, ResourceSetup, CORE, &["PDU Session Resource Setup Request", "PDU Session Resource Setup Response"]),
    entry(30, ResourceNotify, RAN, &["PDU Session Resource Notify"]),
    entry(31, Other, EITHER, &[PRIVATE]),
    entry(32, Other, CORE, &["PWS Cancel Request", "PWS Cancel Response"]),
    entry(33, Other, RAN, &["PWS Failure Indication"]).tells_of_failure(),
    entry(34, Other, RAN, &["PWS Restart Indication"]),
    entry(35, RanConfigurationUpdate, RAN, &[
        "RAN Configuration Update", "RAN Configuration Update Acknowledge", "RAN Configuration Update Failure",
    ]),
    entry(36, RerouteNasRequest, CORE, &["Reroute NAS Request"]),
    entry(37, Other, RAN, &["RRC Inactive Transition Report"]),
    entry(38, Other, RAN, &["Trace Failure Indication"]).tells_of_failure(),
    entry(39, Other, CORE, &["Trace Start"]),
    entry(40, UeContextModification, CORE, &[
        "UE Context Modification Request", "UE Context Modification Response", "UE Context Modification Failure",
    ]),
    entry(41, UeContextRelease, CORE, &["UE Context Release Command", "UE Context Release Complete"]),
    entry(42, UeContextReleaseRequest, RAN, &["UE Context Release Request"]),
    entry(43, Other, CORE, &["UE Radio Capability Check Request", "UE Radio Capability Check Response"]),
    entry(44, Other, RAN, &["UE Radio Capability Info Indication"]),
    entry(45, Other, CORE, &["UE TNLA Binding Release Request"]),
    entry(46, UplinkNasTransport, RAN, &["Uplink NAS Transport"]),
    entry(47, Other, RAN, &["Uplink Non UE Associated NRPPa Transport"]),
    entry(48, Other, RAN, &["Uplink RAN Configuration Transfer"]),
    entry(49, Other, RAN, &["Uplink RAN Status Transfer"]),
    entry(50, Other, RAN, &["Uplink UE Associated NRPPa Transport"]),
    entry(51, Other, CORE, &["Write-Replace Warning Request", "Write-Replace Warning Response"]),
    entry(52, Other, RAN, &["Secondary RAT Data Usage Report"]),
    entry(53, Other, RAN, &["Uplink RIM Information Transfer"]),
    entry(54, Other, CORE, &["Downlink RIM Information Transfer"]),
    entry(55, Other, RAN, &["Retrieve UE Information"]),
    entry(56, Other, CORE, &["UE Information Transfer"]),
    entry(57, Other, RAN, &["RAN CP Relocation Indication"]),
    entry(58, Other, RAN, &["UE Context Resume Request", "UE Context Resume Response", "UE Context Resume Failure"]),
    entry(59, Other, RAN, &["UE Context Suspend Request", "UE Context Suspend Response", "UE Context Suspend Failure"]),
    entry(60, Other, RAN, &["UE Radio Capability ID Mapping Request", "UE Radio Capability ID Mapping Response"]),
    entry(61, Other, CORE, &["Handover Success"]),
    entry(62, Other, RAN, &["Uplink RAN Early Status Transfer"]),
    entry(63, Other, CORE, &["Downlink RAN Early Status Transfer"]),
    entry(64, Other, CORE, &["AMF CP Relocation Indication"]),
    entry(65, Other, CORE, &["Connection Establishment Indication"]),
    entry(66, Other, CORE, &[
        "Broadcast Session Modification Request",
        "Broadcast Session Modification Response",
        "Broadcast Session Modification Failure",
    ]),
    entry(67, Other, CORE, &["Broadcast Session Release Request", "Broadcast Session Release Response"]),
    entry(68, Other, CORE, &[
        "Broadcast Session Setup Request", "Broadcast Session Setup Response", "Broadcast Session Setup Failure",
    ]),
    entry(69, Other, RAN, &["Distribution Setup Request", "Distribution Setup Response", "Distribution Setup Failure"]),
    entry(70, Other, RAN, &["Distribution Release Request", "Distribution Release Response"]),
    entry(71, Other, CORE, &[
        "Multicast Session Activation Request",
        "Multicast Session Activation Response",
        "Multicast Session Activation Failure",
    ]),
    entry(72, Other, CORE, &["Multicast Session Deactivation Request", "Multicast Session Deactivation Response"]),
    entry(73, Other, CORE, &[
        "Multicast Session Update Request", "Multicast Session Update Response", "Multicast Session Update Failure",
    ]),
    entry(74, Other, CORE, &["Multicast Group Paging"]),
    entry(75, Other, RAN, &["Broadcast Session Release Required"]),
    entry(76, Other, CORE, &[
        "Timing Synchronisation Status Request",
        "Timing Synchronisation Status Response",
        "Timing Synchronisation Status Failure",
    ]),
    entry(77, Other, RAN, &["Timing Synchronisation Status Report"]),
    entry(78, Other, RAN, &[
        "MT Communication Handling Request", "MT Communication Handling Response", "MT Communication Handling Failure",
    ]),
    entry(79, Other, CORE, &["RAN Paging Request"]),
    entry(80, Other, RAN, &[
        "Broadcast Session Transport Request",
        "Broadcast Session Transport Response",
        "Broadcast Session Transport Failure",
    ]),
    entry(81, Other, RAN, &["NG Removal Request", "NG Removal Response", "NG Removal Failure"]),
    entry(82, Other, CORE, &["Inventory Request", "Inventory Response", "Inventory Failure"]),
    entry(83, Other, RAN, &["Inventory Report"]),
    entry(84, Other, CORE, &["Command Request", "Command Response", "Command Failure"]),
    entry(85, Other, CORE, &["A-IoT Session Release Command", "A-IoT Session Release Complete"]),
    entry(86, Other, RAN, &["A-IoT Session Release Request"]),
]);
