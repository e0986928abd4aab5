//! From a subscriber to its stored form.

use super::v1;
use crate::message::sip::Party;
use crate::session::key::{Key, Tenure};
use crate::session::pdn::Serial;
use crate::session::store::Binding;
use crate::session::subscriber::{Ims, Radio};
use crate::session::{Session, Sessions, Subscriber};

impl Sessions {
    /// The first subscriber whose `id.index()` is at least `index`. Nobody's index changes, so a walk may pause.
    pub fn subscriber_from(&self, index: usize) -> Option<&Subscriber> {
        self.subscribers.first_from(index)
    }

    pub fn save(&self, subscriber: &Subscriber) -> v1::Subscriber {
        let registration = &subscriber.registration;
        let gutis = subscriber.gutis.iter().flatten().map(|guti| v1::Guti {
            system: guti.system.into(),
            plmn: guti.plmn.to_string(),
            node: guti.node,
            tmsi: guti.tmsi,
        });
        v1::Subscriber {
            imsi: subscriber.imsi.map(|imsi| imsi.to_string()),
            last_seen: subscriber.renewed.0,
            msisdn: subscriber.msisdn.map(|msisdn| msisdn.to_string()),
            gutis: gutis.collect(),
            s_tmsi: subscriber.s_tmsi.map(|id| v1::STmsi { system: id.system.into(), node: id.node, tmsi: id.tmsi }),
            addresses: subscriber.addresses.iter().map(Into::into).collect(),
            tai: subscriber.tai.map(|tai| tai.to_string()),
            visited_plmn: subscriber.visited_plmn.map(|(plmn, _)| plmn.to_string()),
            registration: v1::Registration {
                packet: registration.packet.map(|(system, is_there)| (system.into(), is_there)),
                // SGs resets are not stored, so what they have put in doubt is not either.
                cs_voice: self.cs_voice(subscriber).map(|cs| (cs.registered, cs.time.0)),
                vlr: registration.vlr,
                voice_ruled_out: registration.no_voice,
            },
            sessions: subscriber.sessions.iter().map(session).collect(),
            radios: connections(subscriber).map(radio).collect(),
            ims: subscriber.ims.as_deref().map(ims),
            last_ciphered: subscriber.last_ciphered.map(|time| time.0),
            ciphers: subscriber.security.ciphers().map(Into::into),
            bindings: subscriber.bindings.iter().filter_map(|held| binding(held, subscriber)).collect(),
        }
    }
}

fn session(session: &Session) -> v1::Session {
    v1::Session {
        serial: session.serial.number(),
        state: session.state.into(),
        system: session.system.into(),
        ebi: session.ebi.map(|ebi| ebi.0),
        pdu_session_id: session.pdu_session_id.map(|id| id.0),
        apn: session.apn.as_ref().map(ToString::to_string),
        session_type: session.session_type.map(Into::into),
        slice: session.slice.map(|slice| slice.to_string()),
        addresses: session.addresses.iter().map(Into::into).collect(),
        bearers: session.bearers.0,
        flows: session.flows.0,
    }
}

fn connections(subscriber: &Subscriber) -> impl Iterator<Item = &Radio> {
    subscriber.radios.iter().filter(|radio| radio.released.is_none())
}

fn radio(radio: &Radio) -> v1::Radio {
    v1::Radio {
        system: radio.system.into(),
        ran_id: radio.ran_id.map(|id| id.0),
        core_id: radio.core_id.map(|id| id.0),
        began: radio.began.0,
        group: radio.group.id,
    }
}

fn ims(ims: &Ims) -> v1::Ims {
    let identities = ims.identities.iter().filter_map(|party| match party {
        Party::Imsi(_) => None,
        Party::Number(number) => Some(v1::Party::Number(number.to_string())),
        Party::Name(name) => Some(v1::Party::Name(name.to_string())),
    });
    v1::Ims {
        identities: identities.collect(),
        registered: ims.registered,
        pcscf: ims.pcscf.map(|(address, _)| address),
        access: ims.access,
    }
}

fn binding(binding: &Binding, holder: &Subscriber) -> Option<v1::Binding> {
    let tenure = match binding.group.tenure {
        Tenure::Passing | Tenure::Alias => return None,
        Tenure::Radio if !outlasts_the_run(binding, holder) => return None,
        Tenure::Radio => v1::Tenure::Radio,
        Tenure::Identity => v1::Tenure::Identity,
        Tenure::Temporary => v1::Tenure::Temporary,
        Tenure::Allocated => v1::Tenure::Allocated,
        Tenure::Contact => v1::Tenure::Contact,
        Tenure::UserPlane => v1::Tenure::UserPlane,
        Tenure::GtpControl => v1::Tenure::GtpControl,
        Tenure::Pfcp => v1::Tenure::Pfcp,
        Tenure::Diameter => v1::Tenure::Diameter,
        Tenure::Sbi => v1::Tenure::Sbi,
    };
    let (key, session) = (binding.key.0.0.to_le_bytes(), binding.session.map(Serial::number));
    Some(v1::Binding { key, tenure, group: binding.group.id, session })
}

/// The next run gives an association's number to another, so a key that rests on one would name a stranger.
fn outlasts_the_run(binding: &Binding, holder: &Subscriber) -> bool {
    connections(holder).find(|radio| radio.group == binding.group).is_some_and(|radio| {
        radio.ran_id.is_none_or(|id| binding.key != Key::ran_ue(radio.link, id))
            && radio.core_id.is_none_or(|id| binding.key != Key::core_ue(radio.system, id).on(radio.link))
    })
}
