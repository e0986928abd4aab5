//! GTPv2, which looks the same on S11, S5 and N26.

use std::time::Duration;

use super::Function::{Amf, Mme, Pgw, Sgw};
use super::seat::Certainty::{Hint, Likely, Sure};
use super::{End, Roles, about};
use crate::domain::System;
use crate::message::gtpv2::{Gtpv2, Procedure::*};
use crate::session::Seen;

/// An SGW passes a request on at once, or after it has told its user plane.
const RELAYING: Duration = Duration::from_millis(500);

impl Roles {
    /// Of a request.
    pub(super) fn handle_gtp(&mut self, seen: &Seen<'_>, gtp: &Gtpv2, ends: &mut [End; 2]) {
        let (origin, key) = (&seen.message.origin, about(seen, seen.message.name));
        let is_one_host = origin.src.ip() == origin.dst.ip();
        let earlier = self.arrival(key, origin.time, RELAYING).filter(|it| self.is_open(it));
        let earlier =
            earlier.filter(|earlier| (is_one_host || earlier.at.seat == ends[0].seat) && earlier.from.guess != Sgw);
        let has_user_plane = gtp.pdn.bearers.iter().any(|bearer| !bearer.tunnels.is_empty());
        let system = seen.subscriber.and_then(|subscriber| subscriber.radios.last()).map(|radio| radio.system);

        let (functions, certainty) = match (gtp.procedure, earlier) {
            (CreateSession | ModifyBearer | DeleteSession | DeleteBearerCommand, Some(_)) => ([Sgw, Pgw], Sure),
            (CreateBearer | UpdateBearer | DeleteBearer, Some(earlier)) => {
                self.seats.vote(earlier.from.seat, Pgw, Likely);
                ([Sgw, Mme], Sure)
            }
            // The SGW offers its own user plane. The MME has none, and names the PGW instead.
            (CreateSession, None) if gtp.pdn.pgw.is_none() && has_user_plane => ([Sgw, Pgw], Likely),
            (CreateSession, None) => ([Mme, Sgw], Likely),
            (ReleaseAccessBearers, _) => ([Mme, Sgw], Sure),
            (DownlinkDataNotification, _) => ([Sgw, Mme], Sure),
            (ModifyBearer | DeleteSession | DeleteBearerCommand, None) => ([Mme, Sgw], Hint),
            (CreateBearer | UpdateBearer | DeleteBearer, None) if is_one_host => ([Pgw, Sgw], Hint),
            (CreateBearer | UpdateBearer | DeleteBearer, None) => ([Sgw, Mme], Hint),
            // The node that asks is the one with which the UE last spoke.
            (Context | ContextAcknowledge | ForwardRelocation | ForwardRelocationComplete | Identification, _) => {
                match system {
                    Some(System::FiveGs) => ([Amf, Mme], Likely),
                    _ if is_one_host && self.has_5gs => ([Mme, Amf], Hint),
                    _ => ([Mme, Mme], Hint),
                }
            }
            (Other, _) if seen.message.name.contains("Indirect Data Forwarding") => ([Mme, Sgw], Hint),
            (RelocationCancel | Echo | Other, _) => return,
        };
        // On the loopback of macOS and BSD a sender takes the receiver's address, which then says nothing of it.
        if is_one_host && origin.src.port() != origin.dst.port() {
            ends[0].seat = None;
        }
        for (end, function) in ends.iter_mut().zip(functions) {
            if is_one_host {
                end.guess = function;
            } else {
                self.seats.vote(end.seat, function, certainty);
            }
        }
        self.note_arrival(key, *ends, seen.message);
    }
}
