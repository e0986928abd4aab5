//! From payloads to messages. Wire numbers stop here.

mod diameter;
mod explain;
pub mod fields;
mod gtpv2;
pub mod most;
mod names;
pub mod nas;
mod pfcp;
mod ran;
mod reader;
mod sbi;
mod sgsap;
mod sip;

pub use explain::{Explained, Named};
pub use names::{message_names, party_named};
use reader::{Malformed, Reader};

use crate::domain::Notice;
use crate::domain::{Protocol, System, Timestamp};
use crate::message::{Cause, CauseSpace, Message};
use crate::transport::{Content, Payload};

pub struct Decoder {
    /// Whether to keep the keys in authentication vectors.
    keys: bool,
    sbi: sbi::Exchanges,
}

impl Decoder {
    pub fn new(keys: bool) -> Self {
        Self { keys, sbi: sbi::Exchanges::new(keys) }
    }

    /// Appends the messages in `payload`. Those that precede a malformed part are kept.
    pub fn decode(&mut self, payload: &Payload<'_>, out: &mut Vec<Message>) -> Result<(), Malformed> {
        let origin = &payload.origin;
        let (protocol, bytes) = match payload.content {
            Content::Http(ref http) => return self.sbi.decode(origin, http, out),
            Content::Bytes(protocol, bytes) => (protocol, bytes),
        };
        match protocol {
            Protocol::S1ap => ran::decode(System::Eps, origin, bytes, out),
            Protocol::Ngap => ran::decode(System::FiveGs, origin, bytes, out),
            Protocol::NasEps => nas::decode(System::Eps, origin, None, bytes, out),
            Protocol::Nas5gs => nas::decode(System::FiveGs, origin, None, bytes, out),
            Protocol::Sgsap => sgsap::decode(origin, bytes, out),
            Protocol::Diameter => diameter::decode(origin, bytes, self.keys, out),
            Protocol::Gtpv2 => gtpv2::decode(origin, bytes, out),
            Protocol::Pfcp => pfcp::decode(origin, bytes, out),
            Protocol::Sip => sip::decode(origin, bytes, out),
            Protocol::Sbi => Err(Malformed),
        }
    }

    /// Expires old state, and tells of any that was shed since the last call.
    pub fn handle_time(&mut self, now: Timestamp, notice: impl FnMut(Notice)) {
        self.sbi.handle_time(now, notice);
    }
}

/// Appends a message to be filled in. Unlike `push`, this makes it where it stays, and a message is large.
#[inline]
fn append(out: &mut Vec<Message>, make: impl FnOnce() -> Message) -> &mut Message {
    let place = out.len();
    out.extend(std::iter::once_with(make));
    &mut out[place]
}

/// The words that the standard has for a cause.
pub fn cause_name(cause: Cause) -> Option<&'static str> {
    use CauseSpace::*;
    match cause.space {
        S1apRadio | S1apTransport | S1apNas | S1apProtocol | S1apMisc | NgapRadio | NgapTransport | NgapNas
        | NgapProtocol | NgapMisc => ran::cause_name(cause),
        Emm | Esm | FiveGmm | FiveGsm => nas::cause_name(cause),
        Sgs | Mm => sgsap::cause_name(cause),
        DiameterResult | DiameterExperimental | RuleFailure | RxAbort | RxAction => diameter::cause_name(cause),
        Gtpv2 => gtpv2::cause_name(cause),
        Pfcp => pfcp::cause_name(cause),
        Sip => sip::cause_name(cause),
        Http => sbi::cause_name(cause),
    }
}
