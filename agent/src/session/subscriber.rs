//! What is known of one subscriber.

use std::net::IpAddr;
use std::num::NonZeroU32;

use crate::domain::{
    ConnectionId, FrameNumber, Guti, Imsi, List, Msisdn, Plmn, STmsi, System, Tai, Timestamp, UeAddress,
};
use crate::message::ran::{CoreUeId, RanUeId};
use crate::message::sip::{CallId, Party};

use super::pdn::Sessions;
use super::registration::Registration;
use super::security::Security;
use super::store::Bindings;

/// Names a subscriber for as long as it is held. `Subscribers::get` follows it through merges.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SubscriberId {
    pub(super) slot: u32,
    pub(super) generation: NonZeroU32,
}

impl SubscriberId {
    /// Dense, and reused once the subscriber has gone.
    pub fn index(self) -> usize {
        self.slot as usize
    }
}

#[derive(Debug)]
pub struct Subscriber {
    pub id: SubscriberId,
    /// `None` until a message shows it. It never changes afterwards.
    pub imsi: Option<Imsi>,
    pub messages: u64,
    pub first_frame: FrameNumber,
    pub last_frame: FrameNumber,
    pub msisdn: Option<Msisdn>,
    /// The latest, by `System as usize`.
    pub gutis: [Option<Guti>; 2],
    pub s_tmsi: Option<STmsi>,
    /// Those that it has had, the latest last.
    pub addresses: List<UeAddress, 1>,
    pub tai: Option<Tai>,
    /// From S6a, with the frame that said so.
    pub visited_plmn: Option<(Plmn, FrameNumber)>,
    pub registration: Registration,
    pub sessions: Sessions,
    /// Its connections to the RAN, the latest last: two during a handover, and a released one while idle.
    pub radios: List<Radio, 1>,
    pub ims: Option<Box<Ims>>,
    /// When one of its NAS messages was last unreadable.
    pub last_ciphered: Option<Timestamp>,
    /// When it last moved to another MME, AMF or SGW.
    pub(super) moved: Option<Timestamp>,
    pub(super) security: Security,
    pub(super) bindings: Bindings,
    /// When its place in the order of eviction was last renewed.
    pub(super) renewed: Timestamp,
}

/// A UE-associated logical connection on S1 or N2.
#[derive(Clone, Copy, Debug)]
pub struct Radio {
    pub system: System,
    pub link: ConnectionId,
    pub ran_id: Option<RanUeId>,
    pub core_id: Option<CoreUeId>,
    pub began: Timestamp,
    pub released: Option<Timestamp>,
    pub(super) group: super::key::Group,
    /// It began with an attach or initial registration, so its tunnels are new.
    pub(super) attaching: bool,
    /// The temporary identity that alone tied it to this subscriber, and how many messages that has brought.
    /// They go with the connection if it turns out to be another's.
    pub(super) presumed: Option<(super::key::Key, u32)>,
}

#[derive(Debug, Default)]
pub struct Ims {
    pub identities: List<Party, 0>,
    /// `None` until a REGISTER is answered.
    pub registered: Option<bool>,
    /// The P-CSCF seen at registration, and the frame that showed it.
    pub pcscf: Option<(IpAddr, FrameNumber)>,
    /// The address to which the UE sent its REGISTER.
    pub(super) access: Option<IpAddr>,
    pub calls: List<CallRecord, 0>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// Mobile originated: the caller.
    Mo,
    Mt,
}

impl Side {
    pub fn key(self) -> &'static str {
        match self {
            Self::Mo => "mo",
            Self::Mt => "mt",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum CallState {
    Calling,
    Ringing,
    Answered,
    Ended,
    Failed,
}

#[derive(Debug)]
pub struct CallRecord {
    pub call_id: CallId,
    pub side: Side,
    pub state: CallState,
}

impl Subscriber {
    pub(super) fn new(id: SubscriberId, frame: FrameNumber, now: Timestamp) -> Self {
        Self {
            id,
            imsi: None,
            messages: 0,
            first_frame: frame,
            last_frame: frame,
            msisdn: None,
            gutis: [None; 2],
            s_tmsi: None,
            addresses: List::new(),
            tai: None,
            visited_plmn: None,
            registration: Registration::default(),
            sessions: Sessions::default(),
            radios: List::new(),
            ims: None,
            last_ciphered: None,
            moved: None,
            security: Security::default(),
            bindings: Bindings::default(),
            renewed: now,
        }
    }

    /// What to call it without an IMSI. Tunnel and connection ids alone mean nothing to a reader.
    pub fn other_name(&self) -> Option<String> {
        let name = self
            .ims_identities()
            .iter()
            .find_map(|party| if let Party::Name(name) = party { Some(name) } else { None });
        (self.msisdn.map(|msisdn| format!("MSISDN {msisdn}")))
            .or_else(|| name.map(|name| format!("sip:{name}")))
            .or_else(|| self.s_tmsi.map(|s_tmsi| format!("S-TMSI {s_tmsi}")))
            .or_else(|| self.addresses.last().map(|address| format!("UE at {address}")))
    }

    /// The P-CSCF that the UE reaches at `access`. Towards the core it may go by another address, which registration showed.
    pub fn pcscf_behind(&self, access: IpAddr) -> Option<IpAddr> {
        match self.ims.as_deref() {
            Some(ims) if ims.access == Some(access) => ims.pcscf.map(|(pcscf, _)| pcscf),
            _ => Some(access),
        }
    }

    pub fn ims_identities(&self) -> &[Party] {
        self.ims.as_ref().map_or(&[], |ims| &ims.identities)
    }

    /// The association over which it last reached a core of this system.
    pub fn radio_link(&self, system: System) -> Option<ConnectionId> {
        self.latest_radio(system).map(|radio| radio.link)
    }

    /// When its latest connection to the RAN of this system began.
    pub fn connected_at(&self, system: System) -> Option<Timestamp> {
        self.latest_radio(system).map(|radio| radio.began)
    }

    fn latest_radio(&self, system: System) -> Option<&Radio> {
        self.radios.iter().rev().find(|radio| radio.system == system)
    }

    pub(super) fn ims_mut(&mut self) -> &mut Ims {
        self.ims.get_or_insert_default()
    }

    /// Takes over the single values that were learnt under another id. `Lists::absorb` moves the rest.
    pub(super) fn absorb_facts(&mut self, other: &Self) {
        self.messages += other.messages;
        self.first_frame = self.first_frame.min(other.first_frame);
        self.last_frame = self.last_frame.max(other.last_frame);
        self.msisdn = self.msisdn.or(other.msisdn);
        self.gutis = [other.gutis[0].or(self.gutis[0]), other.gutis[1].or(self.gutis[1])];
        self.s_tmsi = other.s_tmsi.or(self.s_tmsi);
        self.tai = other.tai.or(self.tai);
        self.visited_plmn = other.visited_plmn.or(self.visited_plmn);
        self.last_ciphered = self.last_ciphered.max(other.last_ciphered);
        self.moved = self.moved.max(other.moved);
        if let Some(other) = &other.ims {
            let ims = self.ims_mut();
            ims.registered = other.registered.or(ims.registered);
            ims.pcscf = other.pcscf.or(ims.pcscf);
            ims.access = other.access.or(ims.access);
        }
    }
}
