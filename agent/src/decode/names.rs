//! Names as people write them: of messages in a rule, and of a subscriber in a request.

use std::collections::BTreeSet;
use std::net::Ipv4Addr;

use super::{Decoder, sbi, sip};
use crate::domain::{Origin, Protocol};
use crate::message::sip::Party;
use crate::transport::{Content, Payload};

/// From a URI, with or without a display name and angle brackets, or from `user@realm`. `None` if it names no user.
pub fn party_named(identity: &str) -> Option<Party> {
    let bracketed = identity.rsplit_once('<').and_then(|(_, rest)| rest.split_once('>'));
    let identity = bracketed.map_or(identity, |(uri, _)| uri).trim().as_bytes();
    sip::party::of_uri(identity).or_else(|| sip::party::of_private(identity, b""))
}

/// Where a protocol numbers its messages, the decoder is shown an empty one of each type and says what it is called.
pub fn message_names(protocol: Protocol) -> BTreeSet<&'static str> {
    let nowhere = (Ipv4Addr::UNSPECIFIED, 0).into();
    let (time, frame, connection) = Default::default();
    let origin = Origin { time, frame, src: nowhere, dst: nowhere, connection, forward: true, tunnel: None };
    let (mut decoder, mut messages, mut names) = (Decoder::new(false), Vec::new(), BTreeSet::new());
    for bytes in empty_messages(protocol) {
        // A message that lacks its mandatory parts is malformed, but has its name all the same.
        let _ = decoder.decode(&Payload { origin, content: Content::Bytes(protocol, &bytes) }, &mut messages);
        names.extend(messages.drain(..).map(|message| message.name));
    }
    match protocol {
        Protocol::Sip => names.extend(sip::METHODS.iter().map(|&(name, _)| name)),
        Protocol::Sbi => names.extend(sbi::operation_names()),
        _ => {}
    }
    names
}

fn empty_messages(protocol: Protocol) -> Vec<Vec<u8>> {
    /// The command codes of the IETF's range, and of the vendors' that 3GPP uses (RFC 6733 11.2.1).
    const COMMANDS: [std::ops::Range<u32>; 2] = [256..512, 8_388_608..8_388_864];
    const EPS_SERVICE_REQUEST: [u8; 4] = [0xc7, 0, 0, 0];
    let each_type =
        |before: &'static [u8], after: &'static [u8]| (0..=u8::MAX).map(move |code| [before, &[code], after].concat());
    match protocol {
        Protocol::S1ap | Protocol::Ngap => {
            let outcomes: [&[u8]; 3] = [&[0x00], &[0x20], &[0x40]];
            outcomes.into_iter().flat_map(|outcome| each_type(outcome, &[0, 3, 0, 0, 0])).collect()
        }
        Protocol::NasEps => {
            each_type(&[0x07], &[]).chain(each_type(&[0x02, 0], &[])).chain([EPS_SERVICE_REQUEST.into()]).collect()
        }
        Protocol::Nas5gs => each_type(&[0x7e, 0], &[]).chain(each_type(&[0x2e, 1, 0], &[])).collect(),
        Protocol::Sgsap => each_type(&[], &[]).collect(),
        Protocol::Gtpv2 => each_type(&[0x40], &[0, 4, 0, 0, 0, 0]).collect(),
        Protocol::Pfcp => each_type(&[0x20], &[0, 4, 0, 0, 0, 0]).collect(),
        Protocol::Diameter => {
            let header =
                |flags: u32, code: u32| [[1, 0, 0, 20], (flags | code).to_be_bytes(), [0; 4], [0; 4], [0; 4]].concat();
            COMMANDS.into_iter().flatten().flat_map(|code| [header(1 << 31, code), header(0, code)]).collect()
        }
        Protocol::Sip => (100..700).map(|status| format!("SIP/2.0 {status} -\r\n\r\n").into()).collect(),
        Protocol::Sbi => Vec::new(),
    }
}
