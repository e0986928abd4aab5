//! SIP, in which the count of Via headers tells the hops of a request apart.

use std::net::IpAddr;
use std::time::Duration;

use super::Function::{ApplicationServer, Icscf, Pcscf, Scscf, Ue, Unknown};
use super::seat::Certainty::{self, Hint, Likely, Sure};
use super::{End, Roles};
use crate::domain::{Digest, UeAddress};
use crate::message::sip::{Method, Party, Sip};
use crate::session::Seen;

/// A proxy may hold a request while it asks the HSS or the PCRF.
const RELAYING: Duration = Duration::from_secs(5);

/// Which end, if only one, has an address of the subscriber's.
pub fn own_end(seen: &Seen<'_>) -> Option<usize> {
    let (addresses, origin) = (&seen.subscriber?.addresses, &seen.message.origin);
    match [origin.src, origin.dst].map(|end| UeAddress::new(end.ip()).is_some_and(|own| addresses.contains(&own))) {
        [true, false] => Some(0),
        [false, true] => Some(1),
        _ => None,
    }
}

/// The key of the latest request to reach any port of a host.
pub fn at_host(address: IpAddr) -> Digest {
    Digest::of("SIP").address(address)
}

impl Roles {
    pub(super) fn handle_sip(&mut self, seen: &Seen<'_>, sip: &Sip, ends: &mut [End; 2]) {
        let origin = &seen.message.origin;
        self.is_mobile |= sip.charging_id.is_some()
            || origin.tunnel.is_some()
            || !sip.asserted.is_empty()
            || matches!(sip.private.as_ref().or(sip.from.as_ref()), Some(Party::Imsi(_)));
        if let Some(own) = own_end(seen) {
            ends[own].guess = Ue;
            self.seats.vote(ends[1 - own].seat, Pcscf, Sure);
        }
        if origin.src.ip() == origin.dst.ip() {
            for (end, socket) in ends.iter().zip([origin.src, origin.dst]) {
                let seat = self.seats.get_mut(end.seat);
                seat.into_iter().for_each(|seat| seat.instance = Digest::default().with(socket.port()));
            }
        }
        if sip.status.is_some() {
            return;
        }

        // Whoever received the request with one Via fewer has sent this one, from whatever port.
        let hop = |hops: u8| Digest::of(sip.call_id.0.as_bytes()).and(seen.message.name).with(sip.cseq).with(hops);
        let relay = self.arrival(hop(sip.hops.wrapping_sub(1)), origin.time, RELAYING).and_then(|it| it.at.seat);
        let relay = relay.map(|relay| self.seats.home(relay)).filter(|&relay| Some(relay) != ends[0].seat);
        if let Some(sender) = self.seats.get_mut(ends[0].seat).filter(|seat| !seat.listens) {
            sender.owner = sender.owner.or(relay);
        }
        self.seats.get_mut(ends[1].seat).into_iter().for_each(|seat| seat.listens = true);
        self.note_arrival(hop(sip.hops), *ends, seen.message);
        self.note_arrival(at_host(origin.dst.ip()), *ends, seen.message);

        let homes = ends.map(|end| end.seat.map(|seat| self.seats.home(seat)));
        if let ([Some(sender), Some(receiver)], true) = (homes, sip.method != Method::Register) {
            self.seats.introduce(sender, receiver);
        }
        for ((end, home), (function, certainty)) in ends.iter_mut().zip(homes).zip(opinion(seen, sip)) {
            if origin.src == origin.dst && function.is_known() {
                end.guess = function;
            } else {
                self.seats.vote(home, function, certainty);
            }
        }
    }
}

/// What a request says of its sender and its receiver (TS 24.229 5.1 to 5.4).
fn opinion(seen: &Seen<'_>, sip: &Sip) -> [(super::Function, Certainty); 2] {
    let origin = &seen.message.origin;
    let begins_call = sip.method == Method::Invite && sip.to_tag.is_none();
    // Only the network adds a charging vector.
    let from_phone = sip.contact == Some(origin.src.ip()) && sip.charging_id.is_none();
    let to_phone = (sip.target.is_some() || sip.hops > 2) && sip.target_address == Some(origin.dst.ip());
    match (sip.method, sip.hops) {
        (Method::Register, 1) if sip.from == sip.to => [(Ue, Likely), (Pcscf, Likely)],
        (Method::Register, 1) => [(Scscf, Likely), (ApplicationServer, Likely)],
        (Method::Register, 2) => [(Pcscf, Likely), (Scscf, Hint)],
        (Method::Register, 3) => [(Icscf, Likely), (Scscf, Likely)],
        (_, 1) if begins_call && from_phone => [(Ue, Hint), (Pcscf, Hint)],
        (_, 2..) if begins_call && to_phone && origin.src.ip() != origin.dst.ip() => [(Pcscf, Hint), (Ue, Hint)],
        _ => [(Unknown, Certainty::None); 2],
    }
}
