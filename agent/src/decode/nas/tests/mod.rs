//! Messages and helpers, of which the tests of the RAN and of security use some too.

mod eps;
mod five_gs;
mod hostile;

use coretap_synth::encode::{lv, lve, nas_5gs as g, nas_eps as e, noise, qos, tbcd, tlv, tlve};
use coretap_synth::{self as synth, Bytes, cat};

use super::*;
use crate::domain::{Apn, Digest, Ebi, EbiSet, Guti, Imsi, Qfi, STmsi, SessionType, Slice, UeAddress};
use crate::message::nas::{DetachType, MappedSlice, Operation, QosFlow, QosRule, RegistrationType, ServiceType};
use crate::message::{Cause, CauseSpace, Failure, Item};
use Direction::{Downlink, Uplink};
use System::{Eps, FiveGs};

const IMSI: &str = "999123000000042";
const PLMN: synth::Plmn = synth::Plmn::THREE_DIGIT;
const AREA: synth::Area = synth::Area { plmn: PLMN, code: 7 };
pub const GUTI: synth::Guti = synth::Guti { plmn: PLMN, node: [1, 2, 3], tmsi: 0xc000_0001 };

pub fn origin() -> Origin {
    let (src, dst) = (([192, 0, 2, 1], 1).into(), ([192, 0, 2, 2], 2).into());
    let (time, frame, connection) = Default::default();
    Origin { time, frame, src, dst, connection, forward: true, tunnel: None }
}

pub fn bearer(ebi: u8, qfi: u8, qci: u8) -> synth::Bearer {
    let end = |host, teid| synth::Tunnel { address: [192, 0, 2, host].into(), teid };
    synth::Bearer { ebi, qfi, qci, ran: end(1, 0x100), sgw: end(2, 0x200), upf: end(3, 0x300) }
}

/// Variants of `seed` with a few octets changed, cut short, or wholly random.
pub fn mutations(seed: &[u8], count: u32) -> impl Iterator<Item = Bytes> {
    (0..count).map(move |round| {
        let (dice, mut bytes) = (noise(round, 8), seed.to_vec());
        for pair in dice.chunks(2).take(1 + round as usize % 3) {
            bytes[usize::from(pair[0]) % seed.len()] = pair[1];
        }
        match round % 8 {
            0 => bytes.truncate(usize::from(dice[6]) % seed.len()),
            1 => bytes = cat![seed[..usize::from(dice[6]) % seed.len()], noise(!round, dice[7].into())],
            _ => {}
        }
        bytes
    })
}

pub fn names(messages: &[Message]) -> Vec<&'static str> {
    messages.iter().map(|message| message.name).collect()
}

pub fn body(message: &Message) -> &Nas {
    let Body::Nas(nas) = &message.body else { panic!("{message:?} is not readable NAS") };
    nas
}

fn attempt(system: System, direction: Direction, bytes: &[u8]) -> (Vec<Message>, Result<(), Malformed>) {
    let mut out = Vec::new();
    let result = decode(system, &origin(), Some(direction), bytes, &mut out);
    (out, result)
}

#[track_caller]
fn all(system: System, direction: Direction, bytes: &[u8]) -> Vec<Message> {
    let (messages, result) = attempt(system, direction, bytes);
    assert_eq!(result, Ok(()));
    messages
}

#[track_caller]
fn first(system: System, direction: Direction, bytes: &[u8]) -> Nas {
    body(&all(system, direction, bytes)[0]).clone()
}

fn guti(system: System) -> Guti {
    Guti { system, plmn: "999-123".parse().unwrap(), node: 0x01_0203, tmsi: 0xc000_0001 }
}

fn allocation(kind: synth::SessionType) -> synth::Allocation {
    synth::Allocation { kind, ipv4: [10, 45, 0, 2], ipv6: [0x20; 16] }
}

fn attach_request() -> Bytes {
    let esm =
        e::pdn_connectivity_request(3, synth::SessionType::NonIp, &[e::apn("IoT"), e::pco(&qos::pco_session_id(9))]);
    e::attach_request(e::EPS_ONLY, &e::imsi(IMSI), &esm, &[cat![[0x52], AREA.octets()], e::sms_only_requested()])
}

fn attach_accept() -> Bytes {
    let options = e::pco(&qos::pco_mapping(bearer(5, 1, 9), synth::Slice::with_sd(1, 0), PLMN));
    let esm = e::default_bearer_request(3, bearer(5, 1, 9), "ims", allocation(synth::SessionType::Ipv4v6), &[options]);
    let ies = [e::assigned_guti(GUTI), e::lai(AREA), e::ms_identity(1), e::emm_cause(18), e::sms_only_granted()];
    e::attach_accept(e::COMBINED, AREA, &esm, &[ies.concat(), e::dcn_id(20), e::sms_services_status(3)])
}

fn establishment_accept() -> Bytes {
    let flows = [bearer(5, 1, 9), bearer(6, 2, 1)];
    let accept =
        g::establishment_accept(4, 1, "lan", synth::Slice::sst(2), allocation(synth::SessionType::Ethernet), &flows);
    g::downlink_transport(&accept, &[])
}

fn registration_from_eps() -> Bytes {
    let update = e::protected(e::INTEGRITY, 9, &e::tau_request(e::TA_UPDATE, GUTI, &[]));
    g::registration_request(g::MOBILITY, &g::guti(GUTI), &[g::eps_container(&update), g::bearer_status(&[5, 8])])
}
