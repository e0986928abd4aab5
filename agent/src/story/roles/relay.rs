//! SBI and Diameter: who passes requests on, and to which node a client's connection belongs.

use std::time::Duration;

use super::seat::Certainty;
use super::{Arrival, End, Function, Roles, about, sip};
use crate::domain::Digest;
use crate::message::Message;
use crate::message::diameter::{Application, Command, Diameter};
use crate::message::sbi::{Operation, Sbi};
use crate::session::Seen;

/// A relay may first have to discover its target, or connect to it.
const RELAYING: Duration = Duration::from_secs(2);

impl Roles {
    pub(super) fn handle_sbi(&mut self, seen: &Seen<'_>, sbi: &Sbi, ends: [End; 2]) {
        let [client, server] = ends;
        let time = seen.message.origin.time;
        // Every function asks the NRF the same things.
        let path = sbi.path.as_deref().filter(|_| sbi.operation != Operation::Repository);
        let request = path.map(|path| about(seen, seen.message.name).and(path));
        let earlier = request.and_then(|key| self.arrival(key, time, RELAYING)).filter(|it| self.is_open(it));
        // Whoever began a request may ask the same again before it has its answer.
        let beginning = request.map(|key| key.and("began"));
        let asks_again = beginning
            .and_then(|key| self.arrival(key, time, RELAYING))
            .is_some_and(|first| first.from.seat == client.seat);
        let came_back = |earlier: &Arrival| earlier.from.seat.map(|seat| self.seats.home(seat)) == server.seat;
        let relay = earlier.filter(|earlier| !asks_again && !came_back(earlier) && self.was_passed_on(earlier, ends));

        let owner = if let Some(Arrival { from, at: relay, .. }) = relay {
            // A relay between two relays is the edge of a network.
            let upstream = from.seat.and_then(|seat| self.seats.get(seat).owner);
            if let Some((upstream, relay)) = upstream.zip(relay.seat) {
                self.seats.introduce(upstream, relay);
            }
            if let Some(seat) = self.seats.get_mut(relay.seat) {
                (seat.relays, seat.instance) = (true, Digest::default().with(seat.socket.port()));
            }
            relay.seat
        } else {
            // A function asks others while it serves a request of the same subscriber.
            let serving = self.arrival(about(seen, client.guess.heading()), time, RELAYING);
            let serving = serving.filter(|serving| client.guess.is_known() && self.was_passed_on(serving, ends));
            serving.and_then(|serving| serving.at.seat).filter(|&seat| !self.seats.get(seat).relays)
        };
        if let Some(seat) = self.seats.get_mut(client.seat).filter(|seat| seat.owner.is_none() || relay.is_some()) {
            seat.owner = owner;
        }
        request
            .into_iter()
            .chain(beginning.filter(|_| relay.is_none()))
            .for_each(|key| self.note_arrival(key, ends, seen.message));
        self.note_arrival(about(seen, server.guess.heading()), ends, seen.message);
    }

    pub(super) fn handle_diameter(&mut self, message: &Message, diameter: &Diameter, ends: [End; 2]) {
        let time = message.origin.time;
        if diameter.application == Application::Cx {
            let (function, certainty) = match diameter.command {
                Command::UserAuthorization | Command::LocationInfo => (Function::Icscf, Certainty::Likely),
                _ => (Function::Scscf, Certainty::Sure),
            };
            self.seats.vote(ends[0].seat, function, certainty);
            // A CSCF asks the HSS at once when a request reaches it.
            let asker = self.arrival(sip::at_host(message.origin.src.ip()), time, Duration::from_millis(100));
            self.seats.vote(asker.and_then(|asker| asker.at.seat), function, Certainty::Likely);
        }

        let Some(request) = diameter.session.map(|session| session.and(message.name)) else { return };
        let earlier = self.arrival(request, time, RELAYING).filter(|earlier| {
            let came_back = earlier.from.seat == ends[1].seat;
            let is_another = self.address(earlier.from) != self.address(ends[0]);
            self.is_open(earlier) && !came_back && is_another && self.was_passed_on(earlier, ends)
        });
        for relay in earlier.into_iter().flat_map(|earlier| [earlier.at, ends[0]]) {
            self.seats.get_mut(relay.seat).into_iter().for_each(|seat| seat.relays = true);
        }
        self.note_arrival(request, ends, message);
    }

    /// Whether the node at which `earlier` arrived can be the sender of a request to another.
    fn was_passed_on(&self, earlier: &Arrival, [client, server]: [End; 2]) -> bool {
        let Some((received, sent)) = self.address(earlier.at).zip(self.address(client)) else { return false };
        earlier.at.seat != server.seat && (received == sent || (received.is_loopback() && sent.is_loopback()))
    }
}
