//! GTPv2-C: control and user-plane tunnels, PDN connections and their bearers.

use std::time::Duration;

use super::{Age, Attribution};
use crate::domain::{System, Tunnel};
use crate::message::gtpv2::{Gtpv2, Pdn, Procedure};
use crate::message::{Message, Role};
use crate::session::key::{Key, Tenure};
use crate::session::pdn::SessionState;

/// The old MME clears its SGW within this long of a move (TS 23.401 5.3.3.1 leaves the timer to the operator).
const MOVE: Duration = Duration::from_secs(60);

impl Attribution<'_> {
    pub(super) fn handle_gtpv2(&mut self, message: &Message, gtp: &Gtpv2) {
        let addressed = gtp.teid.map(|teid| Key::gtp_control(Tunnel { address: self.origin.dst.ip(), teid }));
        let inherited = self.session;
        let is_known = addressed.is_some_and(|key| self.find(key));
        // One control tunnel serves all of a UE's sessions.
        self.session = inherited;
        if let Some(guti) = gtp.guti
            && !self.find(Key::guti(guti))
            && !self.find(Key::guti(guti.mapped()))
            && gtp.imsi.is_none()
        {
            self.or_new();
            self.present_guti(guti);
        }
        self.name(gtp.imsi);
        if addressed.is_none() && gtp.control.is_empty() && self.who.is_none() {
            return;
        }
        self.or_new();
        self.learn_msisdn(gtp.msisdn);

        if let Some(key) = addressed.filter(|_| !is_known || message.role == Role::Answer || gtp.imsi.is_some()) {
            self.bind(key, Tenure::GtpControl);
        }
        for (place, &tunnel) in gtp.control.iter().enumerate() {
            self.bind(Key::gtp_control(tunnel), Tenure::GtpControl);
            // Behind NAT, or with several addresses, a node is not reached at the one that it gives.
            if place == 0 && gtp.control.iter().all(|given| given.address != self.origin.src.ip()) {
                self.bind(Key::gtp_control(Tunnel { address: self.origin.src.ip(), ..tunnel }), Tenure::GtpControl);
            }
        }

        let now = self.now;
        if let (Procedure::Context | Procedure::ForwardRelocation, Some(subscriber)) =
            (gtp.procedure, self.subscriber())
        {
            subscriber.moved = Some(now);
        }
        for connection in &gtp.connections {
            self.transfer_connection(connection, System::Eps);
        }
        self.follow_session(message, gtp);
    }

    /// A PDN connection that is being handed to another node.
    pub(super) fn transfer_connection(&mut self, pdn: &Pdn, system: System) {
        self.open_session(pdn, system);
        if let Some(session) = self.current_session() {
            session.state = SessionState::Active;
            session.bearers = pdn.bearers.iter().filter_map(|bearer| bearer.ebi).collect();
        }
        self.learn_addresses(&pdn.addresses, Tenure::Allocated.into(), Age::Any);
        self.learn_tunnels(pdn, Age::Any);
        pdn.pgw.into_iter().for_each(|pgw| self.claim(Key::gtp_control(pgw), Tenure::GtpControl, Age::Any));
    }

    fn open_session(&mut self, pdn: &Pdn, system: System) {
        let ebi = pdn.linked_ebi.or(pdn.bearers.first().and_then(|bearer| bearer.ebi));
        let session = self.lists().and_then(|lists| lists.open_session(system, ebi, pdn.pdu_session_id));
        self.session = session.map(|session| {
            // EPS calls an Ethernet session non-IP, but it remains what it was.
            session.describe(pdn.apn.as_ref(), session.session_type.or(pdn.session_type), None);
            session.serial
        });
    }

    fn learn_tunnels(&mut self, pdn: &Pdn, age: Age) {
        for &tunnel in pdn.bearers.iter().flat_map(|bearer| &bearer.tunnels) {
            let key = Key::user_plane(tunnel);
            match self.store.binding(key).map(|(_, binding)| binding.group.tenure) {
                // The eNB's end lasts only as long as the connection that holds it.
                Some(Tenure::Radio) => self.join(key, Age::Fresh),
                _ => self.claim(key, Tenure::UserPlane, age),
            }
        }
    }

    fn follow_session(&mut self, message: &Message, gtp: &Gtpv2) {
        let (pdn, now) = (&gtp.pdn, self.now);
        let answers = message.role == Role::Answer;
        let refused = message.failures.iter().any(|failure| failure.item.is_none());
        let named = pdn.linked_ebi.or(gtp.ebis.iter().next()).or(pdn.bearers.iter().find_map(|bearer| bearer.ebi));
        if gtp.procedure == Procedure::CreateSession && !answers {
            self.open_session(pdn, System::Eps);
            if self.current_session().is_some_and(|session| session.state == SessionState::Active)
                && let Some(subscriber) = self.subscriber()
            {
                subscriber.moved = Some(now);
            }
        } else if let Some(ebi) = named.filter(|_| self.session.is_none()) {
            self.select(|session| session.ebi == Some(ebi) || session.bearers.contains(ebi));
        }
        if gtp.procedure == Procedure::CreateSession && answers && !refused && self.session.is_none() {
            self.open_session(pdn, System::Eps);
        }
        self.learn_tunnels(pdn, Age::Fresh);

        // After a move, the old MME deletes only the SGW's part, unless it says otherwise.
        let moved =
            self.subscriber().and_then(|subscriber| subscriber.moved).is_some_and(|moved| now.since(moved) < MOVE);
        let accepted =
            pdn.bearers.iter().filter(|bearer| !bearer.refused && !bearer.removed).filter_map(|bearer| bearer.ebi);
        let accepted = accepted.collect();
        match (gtp.procedure, self.current_session()) {
            (Procedure::CreateSession, Some(session)) if refused && session.state == SessionState::Requested => {
                self.end_session()
            }
            (Procedure::CreateSession, session) if answers && !refused => {
                if let Some(session) = session {
                    session.state = SessionState::Active;
                    session.bearers = accepted;
                    session.describe(None, pdn.session_type, None);
                    session.apply(&pdn.qos);
                }
                self.learn_addresses(&pdn.addresses, Tenure::Allocated.into(), Age::Fresh);
            }
            (Procedure::CreateBearer, Some(session)) if answers && !refused => {
                session.bearers = session.bearers | accepted
            }
            (Procedure::DeleteBearer, Some(_)) if !answers && pdn.linked_ebi.is_some() && !moved => self.end_session(),
            (Procedure::DeleteBearer, Some(session)) if !answers => session.bearers = session.bearers - gtp.ebis,
            (Procedure::DeleteSession, Some(_)) if !answers && (gtp.operation_indication || !moved) => {
                self.end_session()
            }
            _ => {}
        }
    }
}
