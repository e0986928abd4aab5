//! GTPv2-C (TS 29.274).

mod causes;
mod elements;
mod pdn;
#[cfg(test)]
mod tests;
mod types;

pub use causes::cause_name;
pub(super) use elements::session_type;

use std::net::{IpAddr, SocketAddr};

use elements::{Element, Elements, FullTeid};
use types::Part;

use super::{Malformed, Reader, nas};
use crate::decode::most;
use crate::domain::{Digest, Imsi, List, Msisdn, Origin, Protocol, System, Teid};
use crate::message::gtpv2::{Gtpv2, Pdn};
use crate::message::ran::Direction;
use crate::message::{Body, Cause, Code, Failure, Item, Message};

const VERSION: u8 = 2;
const PIGGYBACK_FLAG: u8 = 0x10;
const TEID_FLAG: u8 = 0x08;

/// A UE has at most 15 bearers, and so at most as many PDN connections.
const MOST_CONNECTIONS: usize = 15;

/// The octet of the Indication IE, and the bit in it (8.12).
const OPERATION_INDICATION: (usize, u8) = (0, 0x08);
const ETHERNET_PDN_SUPPORT: (usize, u8) = (7, 0x01);
/// The same for the CIoT Optimizations Support Indication (8.125).
const SGI_NON_IP_SUPPORT: (usize, u8) = (0, 0x01);

/// Appends the message, and the one that rides piggyback on it (5.5.1).
///
/// An element that overruns its message is an error, but the message is appended with what precedes it.
pub fn decode(origin: &Origin, bytes: &[u8], out: &mut Vec<Message>) -> Result<(), Malformed> {
    let mut datagram = Reader::new(bytes);
    let first = Header::read(&mut datagram)?;
    let whole = append(origin, &first, out);
    if first.piggyback && !datagram.is_empty() {
        append(origin, &Header::read(&mut datagram)?, out)?;
    }
    whole
}

/// A whole PDN Connection IE, as `ueEpsPdnConnection` holds it.
pub fn pdn_connection(ie: &[u8]) -> Result<Pdn, Malformed> {
    match Elements::new(ie).next() {
        Some(Element { kind: elements::PDN_CONNECTION, value, .. }) if pdn::is_whole(value) => {
            Ok(pdn::connection(value))
        }
        // The IE's content without its header is understood too. It begins with the APN.
        Some(Element { kind: elements::APN, .. }) if pdn::is_whole(ie) => Ok(pdn::connection(ie)),
        _ => Err(Malformed),
    }
}

struct Header<'a> {
    code: u8,
    piggyback: bool,
    teid: Option<Teid>,
    sequence: u32,
    elements: &'a [u8],
}

impl<'a> Header<'a> {
    fn read(datagram: &mut Reader<'a>) -> Result<Self, Malformed> {
        let [flags, code] = datagram.array()?;
        if flags >> 5 != VERSION {
            return Err(Malformed);
        }
        let mut message = Reader::new(datagram.lv_e()?);
        let teid = if flags & TEID_FLAG == 0 { 0 } else { message.u32()? };
        let sequence = message.u32()? >> 8;
        let teid = (teid != 0).then_some(Teid(teid));
        Ok(Self { code, piggyback: flags & PIGGYBACK_FLAG != 0, teid, sequence, elements: message.rest() })
    }

    /// Each peer numbers its own requests (7.6), so the number means nothing without the requester.
    fn transaction(&self, part: Part, origin: &Origin) -> Digest {
        match part {
            Part::Asks | Part::Tells => transaction(origin.src, self.code, self.sequence),
            Part::Answers(request) | Part::Refuses(request) => transaction(origin.dst, request, self.sequence),
        }
    }
}

/// PFCP numbers its transactions in the same way.
pub(super) fn transaction(requester: SocketAddr, request: u8, sequence: u32) -> Digest {
    let numbers = Digest(u64::from(requester.port()) << 40 | u64::from(request) << 32 | u64::from(sequence));
    match requester.ip() {
        IpAddr::V4(address) => numbers.and(address.octets()),
        IpAddr::V6(address) => numbers.and(address.octets()),
    }
}

fn append(origin: &Origin, header: &Header<'_>, out: &mut Vec<Message>) -> Result<(), Malformed> {
    let (name, procedure, part) = types::describe(header.code);
    let transaction = Some(header.transaction(part, origin));
    let message = super::append(out, || Message {
        origin: *origin,
        protocol: Protocol::Gtpv2,
        code: Code::Number(header.code.into()),
        name,
        role: part.role(),
        transaction,
        failures: List::new(),
        body: Body::Gtpv2(Gtpv2 { procedure, teid: header.teid, ..Gtpv2::default() }),
    });
    let Body::Gtpv2(gtpv2) = &mut message.body else { return Ok(()) };
    let mut content = Content { gtpv2, refusals: List::new(), complete_request: None };
    let mut elements = Elements::new(header.elements);
    for element in &mut elements {
        content.read(header.code, element);
    }
    let Content { gtpv2, refusals, complete_request } = content;
    gtpv2.damaged |= elements.finish().is_err();
    let whole = if gtpv2.damaged { Err(Malformed) } else { Ok(()) };
    message.failures = failures(header.code, part, gtpv2.cause, refusals);
    if let Some(request) = complete_request {
        nas::decode_echo(System::Eps, origin, Direction::Uplink, request, out)?;
    }
    whole
}

/// What the top-level elements of a message say.
struct Content<'a, 'm> {
    gtpv2: &'m mut Gtpv2,
    /// One for each bearer context whose cause is a rejection.
    refusals: List<Failure, 1>,
    /// The UE's own Attach or TAU Request, passed on for its old node to verify.
    complete_request: Option<&'a [u8]>,
}

impl<'a> Content<'a, '_> {
    fn read(&mut self, code: u8, element: Element<'a>) {
        let gtpv2 = &mut *self.gtpv2;
        let Element { kind, instance, value } = element;
        let flag = |(octet, bit): (usize, u8)| value.get(octet).is_some_and(|flags| flags & bit != 0);
        match kind {
            elements::IMSI => gtpv2.imsi = gtpv2.imsi.or_else(|| Imsi::from_tbcd(value)),
            // A Forward Relocation Request has the correlation MSISDN in instance 0, and the usual one in 1.
            elements::MSISDN if instance == 1 || gtpv2.msisdn.is_none() => gtpv2.msisdn = Msisdn::from_tbcd(value),
            elements::CAUSE if instance == 0 => gtpv2.cause = gtpv2.cause.or_else(|| elements::cause(value)),
            elements::GUTI => gtpv2.guti = gtpv2.guti.or_else(|| elements::guti(value)),
            elements::INDICATION => {
                gtpv2.operation_indication = flag(OPERATION_INDICATION);
                gtpv2.capability.ethernet = flag(ETHERNET_PDN_SUPPORT);
            }
            elements::CIOT_SUPPORT => gtpv2.capability.non_ip = flag(SGI_NON_IP_SUPPORT),
            elements::EBI if !is_linked_ebi(code, instance) => {
                elements::ebi(value).into_iter().for_each(|ebi| gtpv2.ebis.insert(ebi));
            }
            elements::F_TEID => self.read_control_tunnel(element),
            elements::BEARER_CONTEXT if gtpv2.pdn.bearers.len() < pdn::MOST_BEARERS => {
                let (bearer, rejection) = pdn::add_bearer(&mut gtpv2.pdn, value, types::options_direction(code));
                bearer.removed = is_removed(code, instance, bearer.refused);
                if let Some(cause) = rejection {
                    self.refusals.push(failure(cause, bearer.ebi.map(Item::Bearer)));
                }
            }
            elements::PDN_CONNECTION if gtpv2.connections.len() < MOST_CONNECTIONS => {
                gtpv2.damaged |= !pdn::is_whole(value);
                gtpv2.connections.push(pdn::connection(value));
            }
            // One too many. Engines take a bearer that is not listed for one that is gone.
            elements::BEARER_CONTEXT | elements::PDN_CONNECTION => gtpv2.damaged = true,
            elements::COMPLETE_REQUEST => self.complete_request = value.get(1..).filter(|nas| !nas.is_empty()),
            _ => pdn::read(&mut gtpv2.pdn, element, types::options_direction(code)),
        }
    }

    fn read_control_tunnel(&mut self, element: Element<'_>) {
        let Some(f_teid) = FullTeid::read(element.value).filter(FullTeid::is_control_plane) else { return };
        let Gtpv2 { control, pdn, .. } = &mut self.gtpv2;
        pdn.pgw = pdn.pgw.or_else(|| f_teid.of_pgw());
        // The sender's is instance 0, wherever in the message it stands.
        let mut place = if element.instance == 0 { 0 } else { control.len() };
        for tunnel in f_teid.tunnels() {
            if control.len() < most::GTP_TUNNELS && !control.contains(&tunnel) {
                control.insert(place, tunnel);
                place += 1;
            }
        }
    }
}

fn is_linked_ebi(code: u8, instance: u8) -> bool {
    instance == 0 && !matches!(code, types::RELEASE_ACCESS_BEARERS_REQUEST | types::DATA_NOTIFICATION)
}

fn is_removed(code: u8, instance: u8, refused: bool) -> bool {
    match code {
        types::CREATE_SESSION_REQUEST
        | types::CREATE_SESSION_RESPONSE
        | types::MODIFY_BEARER_REQUEST
        | types::MODIFY_BEARER_RESPONSE
        | types::MODIFY_ACCESS_BEARERS_REQUEST
        | types::MODIFY_ACCESS_BEARERS_RESPONSE => instance == 1,
        types::DELETE_BEARER_COMMAND => true,
        types::DELETE_BEARER_RESPONSE => !refused,
        _ => false,
    }
}

/// The cause in a request is its reason, and no failure, whatever its number.
fn failures(code: u8, part: Part, cause: Option<Cause>, refusals: List<Failure, 1>) -> List<Failure, 1> {
    if code == types::VERSION_NOT_SUPPORTED {
        return List::from([Failure { cause: None, item: None, routine: false }]);
    }
    let gives_outcome = matches!(part, Part::Answers(_) | Part::Refuses(_))
        || matches!(code, types::CONTEXT_ACKNOWLEDGE | types::DATA_NOTIFICATION_FAILURE);
    match cause {
        _ if !gives_outcome => List::new(),
        Some(cause) if elements::is_rejection(cause) => List::from([failure(cause, None)]),
        _ => refusals,
    }
}

fn failure(cause: Cause, item: Option<Item>) -> Failure {
    /// Two procedures crossed, or the UE sleeps. The sender tries again, or has no more need to.
    const ROUTINE: [u32; 5] = [
        101, // Collision with network initiated request
        102, // Unable to page UE due to suspension
        110, // Temporarily rejected due to handover, TAU or RAU procedure in progress
        115, // UE already re-attached
        123, // UE is temporarily not reachable due to power saving
    ];
    Failure { cause: Some(cause), item, routine: ROUTINE.contains(&cause.code) }
}
