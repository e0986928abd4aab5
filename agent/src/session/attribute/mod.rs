//! Ties one message to its subscriber, and learns the identifiers that it introduces.
//!
//! Three rules keep people apart. An IMSI outranks every other key. A key that a message introduces is never looked
//! up, only taken from whoever had it. And only a subscriber without an IMSI is ever merged into another.

mod diameter;
mod gtpv2;
mod nas;
mod pfcp;
mod ran;
mod restored;
mod sbi;
mod sip;

pub use sip::Call;

use std::net::IpAddr;
use std::time::Duration;

use super::Limits;
use super::key::{Group, Key, Tenure};
use super::latest::Lists;
use super::pdn::{Serial, Session, SessionState};
use super::security::Security;
use super::store::{Binding, Subscribers};
use super::subscriber::{Subscriber, SubscriberId};
use super::transaction::Context;
use crate::domain::{BoundedMap, Digest, Imsi, List, Msisdn, Notice, Origin, Table, Timestamp, UeAddress};
use crate::message::sip::Party;
use crate::message::{AuthVector, Body, Message};

/// The tables that attribution keeps beside the subscribers.
pub struct Tables {
    /// Keys that should be unique but that two subscribers showed at once, as test networks with one RAND do.
    ambiguous: BoundedMap<Key, ()>,
    /// Hosts that are known to hold SBI resources themselves, and so are no proxies.
    servers: BoundedMap<IpAddr, ()>,
    calls: sip::Calls,
    shed: Vec<Table>,
}

impl Tables {
    pub fn new(limits: Limits) -> Self {
        Self {
            ambiguous: BoundedMap::new(100_000, Duration::from_secs(10)),
            servers: BoundedMap::new(100_000, Duration::from_secs(24 * 3600)),
            calls: sip::Calls::new(limits),
            shed: Vec::new(),
        }
    }

    pub fn call(&self, id: Digest) -> Option<&Call> {
        self.calls.get(id)
    }

    pub fn handle_time(&mut self, now: Timestamp, notices: &mut Vec<Notice>) {
        while self.ambiguous.pop_expired(now).is_some() {}
        while self.servers.pop_expired(now).is_some() {}
        self.calls.handle_time(now);
        notices.extend(self.shed.drain(..).map(Notice::Shed));
    }
}

/// How old a key may be and still show that two subscribers are one.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Age {
    /// The key is being allocated, so only the procedure under way can share it.
    Fresh,
    Any,
}

/// The work on one bundle.
pub struct Attribution<'a> {
    store: &'a mut Subscribers,
    tables: &'a mut Tables,
    origin: Origin,
    now: Timestamp,
    who: Option<SubscriberId>,
    session: Option<Serial>,
    /// The group of the key by which the subscriber was found, or that the request founded.
    group: Option<Group>,
    /// When the link that the bundle came on last lost something.
    pub link_lost: Option<Timestamp>,
    /// Of the Call-ID, if the message belongs to a call.
    pub call: Option<Digest>,
}

impl<'a> Attribution<'a> {
    /// `inherited` comes from the request, if this is its answer.
    pub fn new(
        store: &'a mut Subscribers,
        tables: &'a mut Tables,
        origin: Origin,
        inherited: Context,
        now: Timestamp,
    ) -> Self {
        let who = inherited.subscriber.and_then(|id| store.get(id)).map(|subscriber| subscriber.id);
        // A merge renumbers sessions.
        let session = inherited.session.filter(|_| who == inherited.subscriber);
        Self { store, tables, origin, now, who, session, group: inherited.group, link_lost: None, call: None }
    }

    pub fn context(&self) -> Context {
        Context::new(self.who, self.session, self.group)
    }

    /// The first message of the bundle.
    pub fn handle_carrier(&mut self, bundle: &[Message]) {
        let Some((message, nested)) = bundle.split_first() else { return };
        match &message.body {
            Body::Ran(ran) => self.handle_ran(message, ran, nested),
            Body::Nas(_) | Body::SealedNas(_) => self.handle_bare_nas(bundle),
            Body::Diameter(diameter) => self.handle_diameter(message, diameter),
            Body::Gtpv2(gtp) => self.handle_gtpv2(message, gtp),
            Body::Pfcp(pfcp) => self.handle_pfcp(message, pfcp),
            Body::Sip(sip) => self.handle_sip(message, sip),
            Body::Sbi(sbi) => self.handle_sbi(message, sbi),
            Body::Sgsap(sgsap) => {
                self.name(sgsap.imsi);
                if let Some(subscriber) = self.subscriber() {
                    subscriber.registration.handle_sgsap(sgsap.kind, &message.origin);
                }
            }
        }
    }

    /// Counts the bundle's readable messages towards the subscriber.
    pub fn finish(&mut self, messages: usize) {
        let Some(who) = self.who else { return };
        self.store.count(who, messages as u64, self.origin.frame, self.now);
        if let Some((_, presumed)) = self.radio().and_then(|radio| radio.presumed.as_mut()) {
            *presumed = presumed.saturating_add(messages as u32);
        }
    }

    /// Appends the content of sealed NAS. False if it stays ciphertext.
    pub fn open(&mut self, sealed: &Message, out: &mut Vec<Message>) -> bool {
        let now = self.now;
        let Some(subscriber) = self.subscriber() else { return Security::default().open(sealed, out) };
        subscriber.security.identify(subscriber.imsi, subscriber.tai.map(|tai| tai.plmn));
        let opened = subscriber.security.open(sealed, out);
        if !opened {
            subscriber.last_ciphered = Some(now);
        }
        opened
    }

    fn subscriber(&mut self) -> Option<&mut Subscriber> {
        self.store.get_mut(self.who?)
    }

    fn lists(&mut self) -> Option<Lists<'_>> {
        self.store.lists(self.who?)
    }

    fn current_session(&mut self) -> Option<&mut Session> {
        let serial = self.session?;
        self.subscriber()?.sessions.get_mut(serial)
    }

    fn imsi(&self) -> Option<Imsi> {
        self.store.get(self.who?)?.imsi
    }

    /// Takes the holder of `key` for the subscriber, unless there is one already. True if there is one now.
    fn find(&mut self, key: Key) -> bool {
        if self.who.is_none()
            && let Some((holder, binding)) = self.store.binding(key)
        {
            (self.who, self.session, self.group) = (Some(holder.id), binding.session, Some(binding.group));
        }
        self.who.is_some()
    }

    fn find_party(&mut self, party: &Party) -> bool {
        if let (None, Party::Imsi(imsi)) = (self.who, party) {
            self.name(Some(*imsi));
        }
        self.find(Key::party(party))
    }

    /// Starts a nameless subscriber if none was found.
    fn or_new(&mut self) {
        if self.who.is_none() {
            self.who = Some(self.store.create(None, self.origin.frame, self.now));
        }
    }

    /// The message says whose it is.
    fn name(&mut self, imsi: Option<Imsi>) {
        let Some(imsi) = imsi.filter(|&imsi| Some(imsi) != self.imsi()) else { return };
        let known = self.store.with_imsi(imsi).map(|holder| holder.id);
        match (self.who.filter(|_| self.imsi().is_none()), known) {
            (Some(nameless), None) => self.store.name(nameless, imsi, self.now),
            (Some(_), Some(known)) => self.unite(known),
            (None, known) => {
                self.who = Some(known.unwrap_or_else(|| self.store.create(Some(imsi), self.origin.frame, self.now)));
                self.session = None;
            }
        }
    }

    /// Makes one subscriber of the current one and `other`, unless both have an IMSI.
    fn unite(&mut self, other: SubscriberId) {
        let Some(who) = self.who.filter(|&who| who != other) else { return };
        if self.store.get(other).is_some_and(|other| other.imsi.is_none()) {
            self.store.merge(other, who, self.session, self.now);
        } else if self.imsi().is_none() {
            let ids = self.current_session().map(|session| (session.ebi, session.pdu_session_id));
            self.store.merge(who, other, None, self.now);
            self.who = Some(other);
            self.select(|session| {
                Some((session.ebi, session.pdu_session_id)) == ids
                    || ids.is_some_and(|ids| ids.0.is_some() && ids.0 == session.ebi)
            });
        }
    }

    /// Makes the latest session that `wanted` picks the current one, or none.
    fn select(&mut self, wanted: impl Fn(&Session) -> bool) {
        self.session =
            self.subscriber().and_then(|subscriber| subscriber.sessions.current(wanted)).map(|session| session.serial);
    }

    fn bind(&mut self, key: Key, group: impl Into<Group>) {
        let group = group.into();
        let lasts_a_session = !matches!(group.tenure, Tenure::Identity | Tenure::Temporary | Tenure::Passing);
        if let Some(who) = self.who {
            self.store.bind(who, key, group, self.session.filter(|_| lasts_a_session), self.now);
        }
    }

    /// Whoever holds `key` is this subscriber too, if one of the two is nameless.
    fn join(&mut self, key: Key, age: Age) {
        let holder = match age {
            Age::Fresh => self.store.fresh_binding(key, self.now),
            Age::Any => self.store.binding(key),
        };
        if let Some((holder, _)) = holder {
            self.unite(holder.id);
        }
    }

    fn claim(&mut self, key: Key, group: impl Into<Group>, age: Age) {
        self.join(key, age);
        self.bind(key, group);
    }

    /// Binds a key that ought to be unique. If another subscriber has just shown it too, it names nobody.
    fn bind_if_unique(&mut self, key: Key, group: impl Into<Group>) {
        let contested = self.store.fresh_binding(key, self.now).is_some_and(|(holder, _)| Some(holder.id) != self.who);
        if contested || self.tables.ambiguous.get(&key).is_some() {
            self.store.unbind(key);
            self.tables.shed.extend(self.tables.ambiguous.insert(key, (), self.now).map(|_| Table("ambiguous-ids")));
        } else {
            self.bind(key, group);
        }
    }

    fn release(&mut self, is_over: impl Fn(&Binding) -> bool) {
        if let Some(who) = self.who {
            self.store.release(who, is_over);
        }
    }

    fn release_group(&mut self) {
        if let Some(group) = self.group {
            self.release(|binding| binding.group.goes_with(group));
        }
    }

    /// The network says that this is one of the subscriber's numbers or IMS identities.
    fn learn_party(&mut self, party: &Party) {
        if let Party::Imsi(_) = party {
            return;
        }
        let key = Key::party(party);
        // Two nameless subscribers may share a group number.
        if self.imsi().is_some() {
            self.join(key, Age::Any);
        }
        self.bind(key, Tenure::Identity);
        if let Some(mut lists) = self.lists() {
            lists.note_party(party);
        }
    }

    fn learn_msisdn(&mut self, msisdn: Option<Msisdn>) {
        if let Some(msisdn) = msisdn {
            self.learn_party(&Party::Number(msisdn));
        }
    }

    fn learn_vector(&mut self, vector: &AuthVector) {
        if let Some(challenge) = vector.challenge {
            self.bind_if_unique(Key::challenge(challenge), Tenure::Passing);
        }
        if let Some(mut lists) = self.lists() {
            lists.note_vector(vector);
        }
    }

    /// The network has given the subscriber these addresses, for the current session if there is one.
    fn learn_addresses(&mut self, addresses: &[UeAddress], group: Group, age: Age) {
        for &address in addresses {
            if self.imsi().is_some() {
                self.join(Key::awaited_address(address), Age::Fresh);
                self.store.unbind(Key::awaited_address(address));
            }
            // A nameless session that is given a named subscriber's old address is not that subscriber's.
            self.claim(Key::address(address), group, if self.imsi().is_some() { age } else { Age::Fresh });
            if let Some(mut lists) = self.lists() {
                lists.note_address(address);
            }
            let Some(session) = self.current_session().filter(|session| !session.addresses.contains(&address)) else {
                continue;
            };
            let same_family = |held: &UeAddress| std::mem::discriminant(held) == std::mem::discriminant(&address);
            let replaced = session.addresses.iter().position(same_family).map(|place| session.addresses.remove(place));
            session.addresses.push(address);
            if let Some(replaced) = replaced.map(Key::address) {
                self.release(|binding| binding.key == replaced);
            }
        }
    }

    /// A session is being set up by a message that gives its addresses but no name.
    ///
    /// An address that was shown just now names the subscriber. An older holder may have lost it unseen, or may be
    /// moving to another gateway, so it keeps the address until a message with a name settles the matter.
    fn await_name(&mut self, addresses: &[UeAddress], group: Group) {
        let keys = || addresses.iter().flat_map(|&address| [Key::awaited_address(address), Key::address(address)]);
        if let Some(key) = keys().find(|&key| self.store.fresh_binding(key, self.now).is_some()) {
            self.find(key);
        }
        self.or_new();
        for &address in addresses.iter().filter(|_| self.imsi().is_none()).collect::<List<_, 2>>() {
            self.bind(Key::awaited_address(address), group);
            if self.store.holder(Key::address(address)).is_none() {
                self.learn_addresses(&[address], group.with(Tenure::Allocated), Age::Fresh);
            }
        }
    }

    /// Picks the session that a PFCP or Gx session being set up serves.
    fn select_served_session(&mut self, addresses: &[UeAddress]) {
        self.select(|session| session.addresses.iter().any(|address| addresses.contains(address)));
        if self.session.is_none() {
            self.select(|session| session.state == SessionState::Requested);
        }
    }

    /// Ends the current session. Its control-plane keys stay, since the messages that clear up still use them.
    fn end_session(&mut self) {
        let Some(session) = self.current_session() else { return };
        session.state = SessionState::Ended;
        let serial = Some(session.serial);
        self.release(|binding| {
            binding.session == serial && matches!(binding.group.tenure, Tenure::Allocated | Tenure::UserPlane)
        });
    }
}
