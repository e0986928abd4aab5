//! PFCP (TS 29.244).

mod causes;
mod elements;
mod session;
#[cfg(test)]
mod tests;

pub use causes::cause_name;

use elements::Elements;

use super::{Malformed, Reader, gtpv2};
use crate::domain::{List, Origin, Protocol, Seid};
use crate::message::pfcp::{Pfcp, Procedure};
use crate::message::{Body, Code, Failure, Message, Role};

const VERSION: u8 = 1;
const FOLLOW_ON_FLAG: u8 = 0x04;
const SEID_FLAG: u8 = 0x01;

const VERSION_NOT_SUPPORTED: u8 = 11;
const FIRST_REJECTION: u32 = 64;
const REDIRECTION_REQUESTED: u32 = 78;

/// A bundle must fit the path's MTU (6.5), and a jumbo frame holds no more session messages than this.
const MOST_BUNDLED: usize = 576;

/// Appends the message, and those that follow on in its datagram.
///
/// An element that overruns its message is an error, but the message is appended with what precedes it.
pub fn decode(origin: &Origin, bytes: &[u8], out: &mut Vec<Message>) -> Result<(), Malformed> {
    let mut datagram = Reader::new(bytes);
    let mut whole = Ok(());
    for _ in 0..MOST_BUNDLED {
        let header = Header::read(&mut datagram)?;
        whole = append(origin, &header, out).and(whole);
        if !header.follow_on || datagram.is_empty() {
            return whole;
        }
    }
    Err(Malformed)
}

struct Header<'a> {
    code: u8,
    follow_on: bool,
    seid: Option<Seid>,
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
        let seid = if flags & SEID_FLAG == 0 { 0 } else { message.u64()? };
        let sequence = message.u32()? >> 8;
        let seid = (seid != 0).then_some(Seid(seid));
        Ok(Self { code, follow_on: flags & FOLLOW_ON_FLAG != 0, seid, sequence, elements: message.rest() })
    }
}

fn append(origin: &Origin, header: &Header<'_>, out: &mut Vec<Message>) -> Result<(), Malformed> {
    let (name, procedure, role) = describe(header.code);
    // Each response has the type after its request's.
    let (requester, request) = match role {
        Role::Answer => (origin.dst, header.code.saturating_sub(1)),
        _ => (origin.src, header.code),
    };
    let transaction = Some(gtpv2::transaction(requester, request, header.sequence));
    let message = super::append(out, || Message {
        origin: *origin,
        protocol: Protocol::Pfcp,
        code: Code::Number(header.code.into()),
        name,
        role,
        transaction,
        failures: List::new(),
        body: Body::Pfcp(Pfcp { procedure, seid: header.seid, ..Pfcp::default() }),
    });
    let Body::Pfcp(pfcp) = &mut message.body else { return Ok(()) };
    let mut elements = Elements::new(header.elements);
    for (kind, value) in &mut elements {
        session::read(pfcp, kind, value);
    }
    pfcp.damaged |= elements.finish().is_err();

    let rejection = pfcp.cause.filter(|cause| role == Role::Answer && cause.code >= FIRST_REJECTION);
    if rejection.is_some() || header.code == VERSION_NOT_SUPPORTED {
        let routine = rejection.is_some_and(|cause| cause.code == REDIRECTION_REQUESTED);
        message.failures.push(Failure { cause: rejection, item: None, routine });
    }
    if pfcp.damaged { Err(Malformed) } else { Ok(()) }
}

/// Table 7.3-1.
fn describe(code: u8) -> (&'static str, Procedure, Role) {
    use Procedure::*;
    use Role::{Answer, Indication, Request};
    match code {
        1 => ("Heartbeat Request", Heartbeat, Request),
        2 => ("Heartbeat Response", Heartbeat, Answer),
        3 => ("PFD Management Request", Other, Request),
        4 => ("PFD Management Response", Other, Answer),
        5 => ("Association Setup Request", Other, Request),
        6 => ("Association Setup Response", Other, Answer),
        7 => ("Association Update Request", Other, Request),
        8 => ("Association Update Response", Other, Answer),
        9 => ("Association Release Request", Other, Request),
        10 => ("Association Release Response", Other, Answer),
        VERSION_NOT_SUPPORTED => ("Version Not Supported Response", Other, Indication),
        12 => ("Node Report Request", Other, Request),
        13 => ("Node Report Response", Other, Answer),
        14 => ("Session Set Deletion Request", Other, Request),
        15 => ("Session Set Deletion Response", Other, Answer),
        16 => ("Session Set Modification Request", Other, Request),
        17 => ("Session Set Modification Response", Other, Answer),
        50 => ("Session Establishment Request", SessionEstablishment, Request),
        51 => ("Session Establishment Response", SessionEstablishment, Answer),
        52 => ("Session Modification Request", SessionModification, Request),
        53 => ("Session Modification Response", SessionModification, Answer),
        54 => ("Session Deletion Request", SessionDeletion, Request),
        55 => ("Session Deletion Response", SessionDeletion, Answer),
        56 => ("Session Report Request", SessionReport, Request),
        57 => ("Session Report Response", SessionReport, Answer),
        _ => ("Unknown", Other, Indication),
    }
}
