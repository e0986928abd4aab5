//! S1AP and NGAP: one subscriber through connections, idle periods and handovers.

use std::net::IpAddr;
use std::time::Duration;

use super::{Age, Attribution};
use crate::domain::{ConnectionId, Digest, Imsi, System};
use crate::message::nas::{Kind, Nas, RegistrationType};
use crate::message::ran::{Change, Direction, Procedure, Ran, Resource, ResourceId};
use crate::message::{Body, Message, Role};
use crate::session::key::{Key, Tenure};
use crate::session::pdn::SessionState;
use crate::session::subscriber::{Radio, SubscriberId};

/// A complaint about a released connection follows the release at once. Later, the ids may be another's.
const AFTERMATH: Duration = Duration::from_secs(5);

impl Attribution<'_> {
    pub(super) fn handle_ran(&mut self, message: &Message, ran: &Ran, nested: &[Message]) {
        let asks = message.role == Role::Request;
        match ran.procedure {
            Procedure::Paging => return self.handle_paging(ran),
            _ if ran.ran_ue_id.is_none() && ran.core_ue_id.is_none() => return,
            Procedure::InitialUeMessage => self.begin_from_idle(ran, nested),
            Procedure::HandoverResourceAllocation if asks => self.begin_by_handover(ran),
            Procedure::PathSwitch if asks => self.begin_by_path_switch(ran),
            _ if self.find_radio(ran) => {}
            // An error about ids that nobody holds concerns nobody.
            Procedure::ErrorIndication => return,
            _ if self.resume_radio(ran, self.core_host(ran)) => {}
            _ => self.begin_unannounced(ran),
        }
        self.learn_ids(ran);

        if let (Procedure::HandoverPreparation, Some(container)) = (ran.procedure, ran.handover_container) {
            self.bind_if_unique(Key::handover(container), Tenure::Passing);
        }
        for resource in &ran.resources {
            self.handle_resource(ran, resource);
        }
        if let (Some(subscriber), Some(tai)) = (self.subscriber(), ran.tai) {
            subscriber.tai = Some(tai);
        }
        if ran.procedure == Procedure::UeContextRelease && message.role == Role::Answer {
            self.release_radio();
        }
    }

    fn core_host(&self, ran: &Ran) -> Option<IpAddr> {
        ran.direction.map(|direction| match direction {
            Direction::Uplink => self.origin.dst.ip(),
            Direction::Downlink => self.origin.src.ip(),
        })
    }

    /// The connection that the bundle came on.
    pub(super) fn radio(&mut self) -> Option<&mut Radio> {
        let group = self.group.filter(|group| group.tenure == Tenure::Radio)?;
        self.subscriber()?.radios.iter_mut().rev().find(|radio| radio.group == group)
    }

    fn handle_paging(&mut self, ran: &Ran) {
        self.name(ran.imsi);
        if let Some(s_tmsi) = ran.s_tmsi
            && !self.find_s_tmsi(s_tmsi, self.core_host(ran))
        {
            self.or_new();
            self.present_s_tmsi(s_tmsi);
        }
    }

    fn find_radio(&mut self, ran: &Ran) -> bool {
        let link = self.origin.connection;
        let by_ran_id = ran.ran_ue_id.into_iter().map(|id| Key::ran_ue(link, id));
        let by_core_id = ran.core_ue_id.into_iter().map(|id| Key::core_ue(ran.system, id).on(link));
        let lingers = matches!(
            ran.procedure,
            Procedure::ErrorIndication
                | Procedure::NasNonDelivery
                | Procedure::UeContextRelease
                | Procedure::UeContextReleaseRequest
        );
        let (now, link_lost) = (self.now, self.link_lost);
        for key in by_ran_id.chain(by_core_id) {
            self.find(key);
            if self.radio().is_some_and(|radio| {
                // The RAN's own id is reused only by an Initial UE Message, so without loss it outranks a wrong core id.
                let misquotes = ran.direction == Some(Direction::Uplink) && link_lost < Some(radio.began);
                // An error may be about the very mismatch, and a path switch may change the core's id.
                let tolerant = matches!(ran.procedure, Procedure::ErrorIndication | Procedure::PathSwitch);
                let fits = agree(radio.ran_id, ran.ran_ue_id) && (misquotes || agree(radio.core_id, ran.core_ue_id));
                // A Release Complete answers to the core's id, whatever it quotes for the RAN's.
                let completes = ran.procedure == Procedure::UeContextRelease
                    && ran.direction == Some(Direction::Uplink)
                    && radio.core_id.is_some_and(|id| ran.core_ue_id == Some(id));
                (fits || tolerant || completes)
                    && radio.released.is_none_or(|released| lingers && now.since(released) < AFTERMATH)
            }) {
                return true;
            }
            (self.who, self.session, self.group) = (None, None, None);
        }
        false
    }

    fn begin_from_idle(&mut self, ran: &Ran, nested: &[Message]) {
        let mut clear =
            nested.iter().filter_map(|message| if let Body::Nas(nas) = &message.body { Some(nas) } else { None });
        let first = clear.next();
        let presumed = self.find_presented(first, ran.s_tmsi, self.core_host(ran));
        self.begin_radio(ran);
        if let Some(radio) = self.radio() {
            radio.attaching = first.is_some_and(is_attach);
            radio.presumed = presumed.map(|key| (key, 0));
        }
        if let (Some(key), Some(group)) = (reallocation_key(ran, self.origin.src.ip()), self.group)
            && first.is_some_and(|nas| nas.kind == Kind::RegistrationRequest)
        {
            self.bind_if_unique(key, group);
        }
        if let Some(s_tmsi) = ran.s_tmsi.filter(|_| self.imsi().is_none()) {
            self.present_s_tmsi(s_tmsi);
        }
    }

    /// The connection began before the capture, or the first AMF has handed the request straight to this one
    /// (TS 23.502 4.2.2.2.3), which answers the RAN node on its own association.
    fn begin_unannounced(&mut self, ran: &Ran) {
        if let Some(key) = reallocation_key(ran, self.origin.dst.ip())
            && ran.direction == Some(Direction::Downlink)
            && self.store.fresh_binding(key, self.now).is_some()
        {
            self.find(key);
            let link = self.origin.connection;
            if self.radio().is_none_or(|radio| radio.link == link) {
                self.who = None;
            }
        }
        self.begin_radio(ran);
    }

    /// The target learns of the UE from a container that the source wrote, and from the tunnels that it already has.
    fn begin_by_handover(&mut self, ran: &Ran) {
        let container = ran.handover_container.map(Key::handover);
        let tunnels = ran.resources.iter().filter_map(|resource| resource.tunnel).map(Key::user_plane);
        let same_id = ran.core_ue_id.zip(self.core_host(ran)).map(|(id, host)| Key::core_ue(ran.system, id).at(host));
        let _ = container.into_iter().chain(tunnels).chain(same_id).any(|key| self.find(key));
        container.into_iter().for_each(|key| self.store.unbind(key));
        self.begin_radio(ran);
    }

    fn begin_by_path_switch(&mut self, ran: &Ran) {
        if let Some((id, host)) = ran.source_core_ue_id.zip(self.core_host(ran)) {
            self.find(Key::core_ue(ran.system, id).at(host));
            // The source node is told over X2 or Xn, so no release shows here.
            self.release_radio();
        }
        self.begin_radio(ran);
    }

    /// Starts a connection for the subscriber found so far, or for a nameless one.
    fn begin_radio(&mut self, ran: &Ran) {
        self.or_new();
        let link = self.origin.connection;
        let group = Tenure::Radio.of(Key(Digest(link.0).with(self.origin.frame.0)));
        self.group = Some(group);
        // One earlier connection may be the source of a handover. Any before it ended, seen or not.
        while let Some(old) = self.subscriber().and_then(|subscriber| {
            let over = subscriber.radios.iter().position(|radio| radio.released.is_some() || radio.group == group);
            over.or((subscriber.radios.len() > 2).then_some(0)).map(|place| subscriber.radios.remove(place))
        }) {
            self.release(|binding| binding.group == old.group);
        }
        let radio = Radio {
            system: ran.system,
            link,
            ran_id: None,
            core_id: None,
            began: self.now,
            released: None,
            group,
            attaching: false,
            presumed: None,
        };
        if let Some(mut lists) = self.lists() {
            lists.note_radio(radio);
        }
    }

    fn learn_ids(&mut self, ran: &Ran) {
        let host = self.core_host(ran);
        let may_misquote = |radio: &Radio| match ran.procedure {
            Procedure::ErrorIndication => true,
            Procedure::UeContextRelease => ran.direction == Some(Direction::Uplink) && radio.ran_id.is_some(),
            _ => false,
        };
        let Some(radio) = self.radio().filter(|radio| !may_misquote(radio)) else { return };
        let (link, group) = (radio.link, radio.group);
        let ran_id = ran.ran_ue_id.filter(|&id| radio.ran_id.replace(id) != Some(id));
        let may_change = radio.core_id.is_none() || ran.direction == Some(Direction::Downlink);
        let core_id =
            ran.new_core_ue_id.or(ran.core_ue_id).filter(|&id| may_change && radio.core_id.replace(id) != Some(id));
        self.session = None;
        if let Some(id) = ran_id {
            self.bind(Key::ran_ue(link, id), group);
        }
        if let Some(key) = core_id.map(|id| Key::core_ue(ran.system, id)) {
            self.bind(key.on(link), group);
            host.into_iter().for_each(|host| self.bind(key.at(host), group));
        }
    }

    /// The ids stay for the aftermath, and the link for judging what is missing while the UE is idle.
    fn release_radio(&mut self) {
        let now = self.now;
        let Some(radio) = self.radio() else { return };
        radio.released = Some(now);
        let Radio { system, link, ran_id, core_id, group, .. } = *radio;
        let kept = [ran_id.map(|id| Key::ran_ue(link, id)), core_id.map(|id| Key::core_ue(system, id).on(link))];
        self.release(|binding| binding.group == group && !kept.contains(&Some(binding.key)));
    }

    fn handle_resource(&mut self, ran: &Ran, resource: &Resource) {
        match resource.id {
            ResourceId::Bearer(ebi) => self.select(|session| session.ebi == Some(ebi) || session.bearers.contains(ebi)),
            ResourceId::Session(id) if resource.change == Change::Setup => {
                let session = self.lists().and_then(|lists| lists.open_session(System::FiveGs, None, Some(id)));
                self.session = session.map(|session| {
                    session.state = SessionState::Active;
                    session.describe(None, resource.session_type, resource.slice);
                    session.serial
                });
            }
            ResourceId::Session(id) => self.select(|session| session.pdu_session_id == Some(id)),
        }
        if let Some(session) = self.current_session().filter(|_| resource.change != Change::Failed) {
            session.flows = (session.flows | resource.flows) - resource.released_flows;
        }

        let Some(key) = resource.tunnel.map(Key::user_plane) else { return };
        match (ran.direction, self.radio().map(|radio| (radio.group, radio.attaching))) {
            (Some(Direction::Uplink), Some((group, _))) => self.bind(key, group),
            (_, radio) => {
                // The core's end of a tunnel outlasts idle periods, and so names a UE whose GUTI was ciphered.
                let resumes =
                    ran.procedure == Procedure::InitialContextSetup && radio.is_some_and(|(_, attaching)| !attaching);
                let age = if resumes { Age::Any } else { Age::Fresh };
                self.confirm_by(key, age);
                self.bind(key, Tenure::UserPlane);
            }
        }
    }

    /// The network has used something of a known subscriber's on this connection, so it takes the UE for that one.
    pub(super) fn confirm_by(&mut self, key: Key, age: Age) {
        let holder = match age {
            Age::Fresh => self.store.fresh_binding(key, self.now),
            Age::Any => self.store.binding(key),
        };
        let Some((holder, _)) = holder else { return };
        let (id, imsi) = (holder.id, holder.imsi);
        match (imsi, self.radio().and_then(|radio| radio.presumed)) {
            (Some(imsi), Some((presented, _))) if Some(id) != self.who && self.imsi().is_some() => {
                self.prove(imsi);
                self.bind(presented, Tenure::Temporary);
            }
            _ => self.unite(id),
        }
    }

    /// The UE on this connection has this IMSI, whatever its temporary identity suggested.
    pub(super) fn prove(&mut self, imsi: Imsi) {
        let before = self.who.filter(|_| self.imsi().is_some_and(|held| held != imsi));
        self.name(Some(imsi));
        if let Some(before) = before {
            self.take_radio_from(before);
        }
        if let Some(radio) = self.radio() {
            radio.presumed = None;
        }
    }

    fn take_radio_from(&mut self, mistaken: SubscriberId) {
        let (Some(who), Some(group), Some(from)) = (self.who, self.group, self.store.get_mut(mistaken)) else { return };
        let Some(place) = from.radios.iter().position(|radio| radio.group == group) else { return };
        let radio = from.radios.remove(place);
        let messages = radio.presumed.map_or(0, |(_, messages)| u64::from(messages)).min(from.messages);
        from.messages -= messages;
        self.store.transfer(mistaken, who, group);
        if let Some(mut lists) = self.lists() {
            lists.subscriber.messages += messages;
            lists.note_radio(radio);
        }
    }
}

fn reallocation_key(ran: &Ran, ran_host: IpAddr) -> Option<Key> {
    ran.ran_ue_id
        .filter(|_| ran.system == System::FiveGs)
        .map(|id| Key::ran_ue(ConnectionId::default(), id).at(ran_host))
}

fn agree<T: PartialEq>(known: Option<T>, seen: Option<T>) -> bool {
    known.zip(seen).is_none_or(|(known, seen)| known == seen)
}

fn is_attach(nas: &Nas) -> bool {
    let initial = !matches!(nas.mobility.registration, Some(RegistrationType::Mobility | RegistrationType::Periodic));
    nas.kind == Kind::AttachRequest || nas.kind == Kind::RegistrationRequest && initial
}
