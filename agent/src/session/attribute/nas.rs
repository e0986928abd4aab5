//! NAS: permanent and temporary identities, and the sessions that the UE is told of.

use std::net::IpAddr;

use super::{Age, Attribution};
use crate::domain::{Guti, STmsi, System};
use crate::message::nas::{Kind, Mobility, Nas};
use crate::message::ran::Direction;
use crate::message::{Body, Message};
use crate::session::key::{Key, Tenure};
use crate::session::pdn::SessionState;

impl Attribution<'_> {
    /// A NAS log without S1AP or NGAP is one UE's, so its link stands for the connection.
    pub(super) fn handle_bare_nas(&mut self, bundle: &[Message]) {
        let link = Key(Default::default()).on(self.origin.connection);
        if let Some(Body::Nas(nas)) = bundle.first().map(|message| &message.body) {
            self.name(nas.mobility.imsi);
        }
        self.find(link);
        self.or_new();
        self.bind(link, Tenure::Radio);
    }

    /// Looks up whom a UE says it is. Returns the key if that was only a temporary identity.
    pub(super) fn find_presented(
        &mut self,
        nas: Option<&Nas>,
        s_tmsi: Option<STmsi>,
        core: Option<IpAddr>,
    ) -> Option<Key> {
        if let Some(mobility) = nas.map(|nas| &nas.mobility) {
            self.name(mobility.imsi);
            if self.who.is_some() {
                return None;
            }
            let mut keys = mobility.suci.map(Key::suci).into_iter().chain(presented_gutis(mobility).map(Key::guti));
            if let Some(key) = keys.find(|&key| self.find(key)) {
                return Some(key);
            }
            // An unknown GUTI of another pool may end in the S-TMSI of one of ours.
            if let Some(guti) = mobility.guti {
                let is_whole = |known: &Option<Guti>| known.is_some_and(|known| known.short() == guti.short());
                let key = Key::s_tmsi(guti.short());
                let foreign = self.store.holder(key).is_some_and(|holder| holder.gutis.iter().any(is_whole));
                return (!foreign && self.find(key)).then_some(key);
            }
        }
        let s_tmsi = s_tmsi.or(nas?.mobility.s_tmsi)?;
        self.find_s_tmsi(s_tmsi, core).then(|| Key::s_tmsi(s_tmsi))
    }

    /// An S-TMSI is unique only within a pool, so the node that gave it out is asked first.
    pub(super) fn find_s_tmsi(&mut self, s_tmsi: STmsi, core: Option<IpAddr>) -> bool {
        let key = Key::s_tmsi(s_tmsi);
        core.is_some_and(|core| self.find(key.at(core))) || self.find(key)
    }

    /// An identity that is merely presented may be stale, so it is taken from nobody.
    pub(super) fn present_s_tmsi(&mut self, s_tmsi: STmsi) {
        if self.store.holder(Key::s_tmsi(s_tmsi)).is_none() {
            self.bind(Key::s_tmsi(s_tmsi), Tenure::Temporary);
            if let Some(subscriber) = self.subscriber() {
                subscriber.s_tmsi = Some(s_tmsi);
            }
        }
    }

    pub(super) fn present_guti(&mut self, guti: Guti) {
        if self.store.holder(Key::guti(guti)).is_none() {
            self.bind(Key::guti(guti), Tenure::Temporary);
            self.present_s_tmsi(guti.short());
            if let Some(subscriber) = self.subscriber() {
                subscriber.gutis[guti.system as usize] = Some(guti);
            }
        }
    }

    /// The old GUTI stays valid until the UE confirms the new one (TS 24.301 5.4.1.6), and those before it go.
    fn allocate_guti(&mut self, guti: Guti) {
        let core = self.origin.src.ip();
        let keys = |guti: Guti| [Key::guti(guti), Key::s_tmsi(guti.short()), Key::s_tmsi(guti.short()).at(core)];
        let Some(subscriber) = self.subscriber() else { return };
        let kept = subscriber.gutis.map(|old| old.map(keys));
        subscriber.gutis[guti.system as usize] = Some(guti);
        subscriber.s_tmsi = Some(guti.short());
        self.release(|binding| {
            binding.group.tenure == Tenure::Temporary && !kept.iter().flatten().any(|keys| keys.contains(&binding.key))
        });
        keys(guti).into_iter().for_each(|key| self.bind(key, Tenure::Temporary));
    }

    /// A readable NAS message within `carrier`.
    pub fn handle_nas(&mut self, message: &Message, nas: &Nas, carrier: &Message) {
        let over_the_air = matches!(carrier.body, Body::Ran(_) | Body::Nas(_) | Body::SealedNas(_));
        // A request of the other system's, inside this one's, only vouches for the UE.
        let vouches = matches!(&carrier.body, Body::Ran(ran) if ran.system != nas.system);
        if over_the_air && !vouches && !nas.echoed {
            self.handle_identities(nas);
            if let Some(subscriber) = self.subscriber() {
                subscriber.security.identify(subscriber.imsi, subscriber.tai.map(|tai| tai.plmn));
                subscriber.security.observe(nas);
                subscriber.registration.handle_nas(nas, &message.origin);
            }
        }
        if !vouches && !nas.echoed && !matches!(carrier.body, Body::Gtpv2(_)) {
            self.handle_sessions(nas);
        }
    }

    fn handle_identities(&mut self, nas: &Nas) {
        let mobility = &nas.mobility;
        if let Some(imsi) = mobility.imsi {
            self.prove(imsi);
        }
        if let Some(suci) = mobility.suci {
            self.claim(Key::suci(suci), Tenure::Temporary, Age::Any);
        }
        if let Some(key) = mobility.challenge.map(Key::challenge) {
            self.confirm_by(key, Age::Any);
            self.store.unbind(key);
        }
        let gives = nas.direction == Some(Direction::Downlink)
            || matches!(
                nas.kind,
                Kind::AttachAccept | Kind::TauAccept | Kind::RegistrationAccept | Kind::GutiReallocationCommand
            );
        if gives {
            mobility.guti.into_iter().for_each(|guti| self.allocate_guti(guti));
        } else {
            let native = mobility.guti.map(|guti| if mobility.guti_is_mapped { guti.mapped() } else { guti });
            for guti in native.into_iter().chain(mobility.additional_guti) {
                // On a connection that began before the capture, this is the first sign of who it is.
                if self.imsi().is_none() {
                    self.join(Key::guti(guti), Age::Any);
                }
                self.present_guti(guti);
            }
        }
    }

    fn handle_sessions(&mut self, nas: &Nas) {
        let told = &nas.session;
        match nas.kind {
            Kind::SessionEstablishmentRequest
            | Kind::SessionEstablishmentAccept
            | Kind::ActivateDefaultBearerRequest => {
                let ebi = told.ebi.filter(|_| nas.system == System::Eps);
                let Some(session) = self.lists().and_then(|it| it.open_session(nas.system, ebi, told.pdu_session_id))
                else {
                    return;
                };
                session.describe(told.apn.as_ref(), told.session_type, told.slice);
                if nas.kind != Kind::SessionEstablishmentRequest {
                    session.state = SessionState::Active;
                    session.bearers = ebi.into_iter().collect();
                    session.flows = Default::default();
                    session.apply(&told.qos);
                }
                self.session = Some(session.serial);
                self.learn_addresses(told.address.as_slice(), Tenure::Allocated.into(), Age::Fresh);
                return;
            }
            Kind::DetachRequest if nas.mobility.detach.is_none_or(|detach| detach.packet) => {
                return self.end_sessions(nas.system);
            }
            _ => {}
        }

        match (told.linked_ebi.or(told.ebi), told.pdu_session_id) {
            (Some(ebi), _) if nas.system == System::Eps => {
                self.select(|it| it.ebi == Some(ebi) || it.bearers.contains(ebi))
            }
            (_, Some(id)) => self.select(|session| session.pdu_session_id == Some(id)),
            _ => return,
        }
        let Some(session) = self.current_session() else { return };
        match (nas.kind, told.ebi) {
            (Kind::ActivateDedicatedBearerRequest, Some(ebi)) => {
                session.bearers.insert(ebi);
                session.apply(&told.qos);
            }
            (Kind::ModifyBearerRequest | Kind::SessionModificationCommand, _) => session.apply(&told.qos),
            (Kind::DeactivateBearerRequest | Kind::ActivateDedicatedBearerReject, Some(ebi))
                if session.ebi != Some(ebi) =>
            {
                session.bearers.remove(ebi);
            }
            (Kind::DeactivateBearerRequest | Kind::ActivateDefaultBearerReject | Kind::SessionReleaseCommand, _) => {
                self.end_session()
            }
            (Kind::SessionEstablishmentReject, _) if session.state == SessionState::Requested => self.end_session(),
            _ => {}
        }
    }

    fn end_sessions(&mut self, system: System) {
        loop {
            self.select(|session| session.system == system);
            if self.session.is_none() {
                break;
            }
            self.end_session();
        }
        // Under ciphering, tunnels are known that belong to no known session.
        self.release(|binding| binding.group == Tenure::UserPlane.into() && binding.session.is_none());
    }
}

/// The GUTIs under which the UE may be known. Not every UE says that its GUTI is mapped, so both readings are tried.
fn presented_gutis(mobility: &Mobility) -> impl Iterator<Item = Guti> {
    let readings =
        mobility.guti.map(|guti| if mobility.guti_is_mapped { [guti.mapped(), guti] } else { [guti, guti.mapped()] });
    readings.into_iter().flatten().chain(mobility.additional_guti)
}
