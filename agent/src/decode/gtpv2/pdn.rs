//! The elements that describe a PDN connection and its bearers.

use std::net::IpAddr;

use super::elements::{self, Element, Elements, FullTeid};
use crate::decode::{Reader, most, nas};
use crate::domain::{Apn, SessionType, UeAddress};
use crate::message::Cause;
use crate::message::gtpv2::{BearerContext, Pdn};
use crate::message::ran::Direction;

/// A UE has at most 15 bearers, and a message lists each at most twice.
pub const MOST_BEARERS: usize = 30;

/// Reads an element that means the same at the top of a message and in a PDN Connection.
#[inline]
pub fn read(pdn: &mut Pdn, Element { kind, instance, value }: Element<'_>, direction: Direction) {
    match kind {
        elements::APN if pdn.apn.is_none() && !value.is_empty() => pdn.apn = Some(Apn::from_labels(value)),
        elements::EBI if instance == 0 => pdn.linked_ebi = pdn.linked_ebi.or_else(|| elements::ebi(value)),
        elements::PDN_TYPE => pdn.session_type = elements::session_type(value).or(pdn.session_type),
        elements::ADDRESS_ALLOCATION => read_allocation(pdn, value),
        elements::OPTIONS | elements::EXTENDED_OPTIONS => {
            pdn.pdu_session_id = nas::options(value, direction, &mut pdn.qos).or(pdn.pdu_session_id);
        }
        _ => {}
    }
}

/// The content of a PDN Connection (table 7.3.6-2).
pub fn connection(group: &[u8]) -> Pdn {
    let mut pdn = Pdn::default();
    for element in Elements::new(group) {
        let value = element.value;
        match element.kind {
            // Only here is this the UE's address.
            elements::IP_ADDRESS => add_address(&mut pdn, ip_address(value)),
            elements::F_TEID => pdn.pgw = pdn.pgw.or_else(|| FullTeid::read(value)?.of_pgw()),
            elements::BEARER_CONTEXT if pdn.bearers.len() < MOST_BEARERS => {
                add_bearer(&mut pdn, value, Direction::Downlink);
            }
            _ => read(&mut pdn, element, Direction::Downlink),
        }
    }
    pdn
}

/// Whether `connection` reads every bearer of this PDN Connection.
pub fn is_whole(group: &[u8]) -> bool {
    let mut elements = Elements::new(group);
    let bearers = elements.by_ref().filter(|element| element.kind == elements::BEARER_CONTEXT).count();
    bearers <= MOST_BEARERS && elements.finish().is_ok()
}

/// Adds the content of a Bearer Context. Gives it, and its cause if that is a rejection.
pub fn add_bearer<'p>(pdn: &'p mut Pdn, group: &[u8], direction: Direction) -> (&'p mut BearerContext, Option<Cause>) {
    let place = pdn.bearers.len();
    pdn.bearers.push(BearerContext::default());
    let bearer = &mut pdn.bearers[place];
    let mut rejection = None;
    for Element { kind, value, .. } in Elements::new(group) {
        match kind {
            elements::EBI => bearer.ebi = bearer.ebi.or_else(|| elements::ebi(value)),
            elements::CAUSE => rejection = elements::cause(value).filter(|&cause| elements::is_rejection(cause)),
            // The QCI follows the octet of the allocation and retention priority (8.15).
            elements::BEARER_QOS => bearer.qci = value.get(1).copied(),
            elements::F_TEID => {
                let Some(f_teid) = FullTeid::read(value) else { continue };
                for tunnel in f_teid.tunnels() {
                    if bearer.tunnels.len() < most::GTP_TUNNELS {
                        bearer.tunnels.push(tunnel);
                    }
                }
            }
            elements::OPTIONS | elements::EXTENDED_OPTIONS => {
                nas::options(value, direction, &mut bearer.qos);
            }
            _ => {}
        }
    }
    bearer.refused = rejection.is_some();
    (bearer, rejection)
}

/// The PDN Address Allocation (8.14): the type, then any IPv6 prefix behind its length, then any IPv4 address.
fn read_allocation(pdn: &mut Pdn, value: &[u8]) {
    let Some(allocated) = elements::session_type(value) else { return };
    pdn.session_type.get_or_insert(allocated);
    let mut reader = Reader::new(value.get(1..).unwrap_or_default());
    let v6 = match allocated {
        SessionType::Ipv6 | SessionType::Ipv4v6 => match reader.array::<17>() {
            Ok([_prefix_length, address @ ..]) => Some(address.into()),
            Err(_) => return,
        },
        _ => None,
    };
    if matches!(allocated, SessionType::Ipv4 | SessionType::Ipv4v6) {
        add_address(pdn, reader.array::<4>().ok().map(IpAddr::from));
    }
    add_address(pdn, v6);
}

fn ip_address(value: &[u8]) -> Option<IpAddr> {
    <[u8; 4]>::try_from(value).map(IpAddr::from).or_else(|_| <[u8; 16]>::try_from(value).map(IpAddr::from)).ok()
}

fn add_address(pdn: &mut Pdn, address: Option<IpAddr>) {
    if pdn.addresses.len() < most::ADDRESSES {
        pdn.addresses.extend(address.and_then(UeAddress::new));
    }
}
