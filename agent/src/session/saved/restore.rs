//! From the stored form to a subscriber.

use std::time::Duration;

use super::v1;
use crate::domain::{
    Apn, ConnectionId, Digest, Ebi, EbiSet, FrameNumber, Guti, Imsi, Msisdn, PduSessionId, QfiSet, STmsi, Timestamp,
};
use crate::message::ran::{CoreUeId, RanUeId};
use crate::message::sip::Party;
use crate::session::key::{Group, Key, Tenure};
use crate::session::latest::Lists;
use crate::session::pdn::Serial;
use crate::session::registration::Registration;
use crate::session::security::Security;
use crate::session::store::Subscribers;
use crate::session::subscriber::Radio;
use crate::session::{CsVoice, Session, Sessions, SubscriberId};

/// Restored keys are dated back by this much, so that none passes for part of a procedure under way.
const STALE: Duration = Duration::from_secs(60);

/// Fills a table that no message has reached yet.
pub struct Restoration<'a> {
    store: &'a mut Subscribers,
    last_seen: Vec<(Timestamp, SubscriberId)>,
}

impl<'a> Restoration<'a> {
    pub fn new(sessions: &'a mut Sessions) -> Self {
        Self { store: &mut sessions.subscribers, last_seen: Vec::new() }
    }

    /// Capture goes on while a snapshot is taken, so a key may be in it twice. The later holder keeps it.
    /// `None` if the IMSI is not one, or has been added already.
    pub fn add(&mut self, mut saved: v1::Subscriber) -> Option<SubscriberId> {
        let imsi = match &saved.imsi {
            Some(digits) => Some(Imsi::parse(digits).filter(|&imsi| self.store.holder(Key::imsi(imsi)).is_none())?),
            None => None,
        };
        let id = self.store.create(imsi, FrameNumber::EARLIER_RUN, Timestamp::default());
        let last_seen = Timestamp(saved.last_seen);
        for binding in std::mem::take(&mut saved.bindings) {
            let key = Key(Digest(u64::from_le_bytes(binding.key)));
            let group = Group { tenure: tenure(binding.tenure), id: binding.group };
            self.store.bind(id, key, group, binding.session.and_then(Serial::new), last_seen - STALE);
        }
        fill(self.store.lists(id)?, saved);
        self.last_seen.push((last_seen, id));
        Some(id)
    }

    /// Puts the subscribers in their order of expiry, and says how many there are.
    pub fn finish(mut self) -> usize {
        self.last_seen.sort_unstable();
        for &(time, id) in &self.last_seen {
            self.store.count(id, 0, FrameNumber::EARLIER_RUN, time);
        }
        self.last_seen.len()
    }
}

fn fill(mut lists: Lists<'_>, saved: v1::Subscriber) {
    let subscriber = &mut *lists.subscriber;
    subscriber.msisdn = saved.msisdn.and_then(Msisdn::parse);
    for guti in saved.gutis.into_iter().filter_map(guti) {
        subscriber.gutis[guti.system as usize] = Some(guti);
    }
    subscriber.s_tmsi = saved.s_tmsi.map(|id| STmsi { system: id.system.into(), node: id.node, tmsi: id.tmsi });
    subscriber.tai = saved.tai.and_then(|tai| tai.parse().ok());
    subscriber.visited_plmn = saved.visited_plmn.and_then(|plmn| plmn.parse().ok()).zip(Some(FrameNumber::EARLIER_RUN));
    register(&mut subscriber.registration, &saved.registration);
    subscriber.sessions = saved.sessions.into_iter().filter_map(session).collect();
    subscriber.last_ciphered = saved.last_ciphered.map(Timestamp);
    subscriber.security = Security::with_ciphers(saved.ciphers.map(Into::into));
    saved.addresses.into_iter().for_each(|address| lists.note_address(address.into()));
    saved.radios.iter().for_each(|saved| lists.note_radio(radio(saved)));
    if let Some(saved) = saved.ims {
        saved.identities.into_iter().filter_map(party).for_each(|party| lists.note_identity(party));
        let ims = lists.subscriber.ims_mut();
        ims.registered = saved.registered;
        ims.pcscf = saved.pcscf.zip(Some(FrameNumber::EARLIER_RUN));
        ims.access = saved.access;
    }
}

fn guti(saved: v1::Guti) -> Option<Guti> {
    Some(Guti { system: saved.system.into(), plmn: saved.plmn.parse().ok()?, node: saved.node, tmsi: saved.tmsi })
}

fn register(registration: &mut Registration, saved: &v1::Registration) {
    let cs_voice = |(registered, time)| CsVoice { registered, frame: FrameNumber::EARLIER_RUN, time: Timestamp(time) };
    registration.packet = saved.packet.map(|(system, is_there)| (system.into(), is_there));
    registration.cs = saved.cs_voice.map(cs_voice);
    registration.vlr = saved.vlr;
    registration.no_voice = saved.voice_ruled_out;
}

fn session(saved: v1::Session) -> Option<Session> {
    Some(Session {
        serial: Serial::new(saved.serial)?,
        state: saved.state.into(),
        system: saved.system.into(),
        ebi: saved.ebi.map(Ebi),
        pdu_session_id: saved.pdu_session_id.map(PduSessionId),
        apn: saved.apn.as_deref().map(Apn::new),
        session_type: saved.session_type.map(Into::into),
        slice: saved.slice.and_then(|slice| slice.parse().ok()),
        addresses: saved.addresses.into_iter().map(Into::into).collect(),
        bearers: EbiSet(saved.bearers),
        flows: QfiSet(saved.flows),
    })
}

fn radio(saved: &v1::Radio) -> Radio {
    Radio {
        system: saved.system.into(),
        link: ConnectionId::EARLIER_RUN,
        ran_id: saved.ran_id.map(RanUeId),
        core_id: saved.core_id.map(CoreUeId),
        began: Timestamp(saved.began),
        released: None,
        group: Group { tenure: Tenure::Radio, id: saved.group },
        attaching: false,
        presumed: None,
    }
}

fn party(saved: v1::Party) -> Option<Party> {
    match saved {
        v1::Party::Number(number) => Msisdn::parse(number).map(Party::Number),
        v1::Party::Name(name) => Some(Party::Name(name.into())),
    }
}

fn tenure(saved: v1::Tenure) -> Tenure {
    match saved {
        v1::Tenure::Identity => Tenure::Identity,
        v1::Tenure::Temporary => Tenure::Temporary,
        v1::Tenure::Radio => Tenure::Radio,
        v1::Tenure::Allocated => Tenure::Allocated,
        v1::Tenure::Contact => Tenure::Contact,
        v1::Tenure::UserPlane => Tenure::UserPlane,
        v1::Tenure::GtpControl => Tenure::GtpControl,
        v1::Tenure::Pfcp => Tenure::Pfcp,
        v1::Tenure::Diameter => Tenure::Diameter,
        v1::Tenure::Sbi => Tenure::Sbi,
    }
}
