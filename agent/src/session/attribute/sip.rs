//! SIP: registrations, and the two sides of each call.

use std::net::IpAddr;
use std::time::Duration;

use super::{Age, Attribution};
use crate::domain::{BoundedMap, Digest, List, Table, Timestamp, UeAddress};
use crate::message::sip::{Method, Party, SessionCase, Sip};
use crate::message::{Message, Role};
use crate::session::Limits;
use crate::session::key::{Key, Tenure};
use crate::session::subscriber::{CallRecord, CallState, Side, SubscriberId};

/// Without session timers, nothing shows between the answer and the BYE.
const CALL_LIFETIME: Duration = Duration::from_secs(12 * 3600);
/// The last ACKs and repeats follow the end of a call within this long (RFC 3261 timer H).
const CLOSING: Duration = Duration::from_secs(32);
/// A call passes fewer nodes on the callee's side.
const MOST_HOPS: usize = 8;

#[derive(Debug)]
pub struct Call {
    /// Those of the two parties who are subscribers here.
    pub caller: Option<SubscriberId>,
    pub callee: Option<SubscriberId>,
    pub state: CallState,
    /// The first INVITE seen, whose final answer is the call's: a failure on one fork is not.
    invite: Option<Digest>,
    /// The pairs of hosts between which the INVITE travelled on the callee's side.
    terminating_hops: List<Digest, 2>,
}

pub struct Calls {
    open: BoundedMap<Digest, Call>,
    closing: BoundedMap<Digest, Call>,
}

impl Calls {
    pub fn new(limits: Limits) -> Self {
        Self { open: BoundedMap::new(limits.calls(), CALL_LIFETIME), closing: BoundedMap::new(limits.calls(), CLOSING) }
    }

    pub fn get(&self, id: Digest) -> Option<&Call> {
        self.open.get(&id).or_else(|| self.closing.get(&id))
    }

    fn take(&mut self, id: Digest) -> Option<Call> {
        self.open.remove(&id).or_else(|| self.closing.remove(&id))
    }

    fn put(&mut self, id: Digest, call: Call, now: Timestamp) -> Option<Table> {
        let table = if call.state >= CallState::Ended { &mut self.closing } else { &mut self.open };
        table.insert(id, call, now).map(|_| Table("calls"))
    }

    pub fn handle_time(&mut self, now: Timestamp) {
        while self.open.pop_expired(now).is_some() || self.closing.pop_expired(now).is_some() {}
    }
}

impl Attribution<'_> {
    pub(super) fn handle_sip(&mut self, message: &Message, sip: &Sip) {
        if sip.method == Method::Register {
            return self.handle_register(message, sip);
        }
        let id = Digest::of(sip.call_id.0.as_bytes());
        let invites = sip.method == Method::Invite && sip.status.is_none() && sip.to_tag.is_none();
        let new = Call {
            caller: None,
            callee: None,
            state: CallState::Calling,
            invite: message.transaction,
            terminating_hops: List::new(),
        };
        // After a challenge or a redirection, the caller tries again under the same Call-ID.
        let known =
            self.tables.calls.take(id).filter(|call| !(invites && call.state == CallState::Failed && sip.hops <= 1));
        let Some(mut call) = known.or(invites.then_some(new)) else {
            return self.find_outside_call(sip);
        };

        for party in [&mut call.caller, &mut call.callee] {
            *party = party.and_then(|id| self.store.get(id)).map(|subscriber| subscriber.id);
        }
        let before = (call.caller, call.callee, call.state);
        if invites {
            self.learn_parties(&mut call, sip);
        }
        self.who = self.who.or_else(|| self.side_of(&call));
        call.state = next_state(&call, message, sip);
        if before != (call.caller, call.callee, call.state) {
            self.record_call(&call, sip);
        }
        self.call = Some(id);
        self.tables.shed.extend(self.tables.calls.put(id, call, self.now));
    }

    fn at_address(&self, address: IpAddr) -> Option<(SubscriberId, Tenure)> {
        let (holder, binding) = self.store.binding(Key::address(UeAddress::new(address)?))?;
        Some((holder.id, binding.group.tenure))
    }

    /// An address that the network allocated outranks a name. One that only SIP showed may be a host with many users.
    fn resolve<'p>(&self, address: Option<IpAddr>, names: impl IntoIterator<Item = &'p Party>) -> Option<SubscriberId> {
        let at_address = address.and_then(|address| self.at_address(address));
        let allocated = at_address.filter(|&(_, tenure)| tenure != Tenure::Contact).map(|(id, _)| id);
        let named = || names.into_iter().find_map(|party| self.store.with_party(party)).map(|holder| holder.id);
        allocated.or_else(named).or(at_address.map(|(id, _)| id))
    }

    fn hop(&self) -> Digest {
        let (a, b) = (self.origin.src.ip(), self.origin.dst.ip());
        Digest::default().address(a.min(b)).address(a.max(b))
    }

    fn learn_parties(&mut self, call: &mut Call, sip: &Sip) {
        let (src, dst) = (self.origin.src.ip(), self.origin.dst.ip());
        let served = |case| sip.served.as_ref().filter(|served| served.1 == Some(case)).map(|served| &served.0);
        if call.caller.is_none() {
            let address = if sip.hops <= 1 { Some(src) } else { sip.first_hop };
            call.caller = self
                .resolve(address, served(SessionCase::Originating).into_iter().chain(&sip.asserted).chain(&sip.from));
            // Only the network adds a charging vector, so an INVITE without one comes straight from a UE.
            if call.caller.is_none() && sip.hops <= 1 && sip.contact == Some(src) && sip.charging_id.is_none() {
                call.caller = self.stranger_at(src, sip.from.as_ref());
            }
        }

        // Each hop knows better than the last who is being called, since the call may have been forwarded.
        let terminating = served(SessionCase::Terminating).or(sip.called.as_ref());
        let reaches_ue = self.at_address(dst).map(|_| dst).or(sip.target_address);
        let mut callee = self.resolve(reaches_ue, terminating.into_iter().chain(&sip.target));
        if callee.is_none() && sip.target_address.is_some() {
            callee = call.callee.or_else(|| self.resolve(None, &sip.to));
            if callee.is_none()
                && sip.target_address == Some(dst)
                && (sip.called.is_some() || self.origin.tunnel.is_some() || sip.hops > 2)
            {
                // A contact may have any user, or none. What was dialled is then the better name.
                let contact =
                    sip.target.as_ref().filter(|target| !matches!(target, Party::Name(_)) || sip.to.is_none());
                callee = self.stranger_at(dst, sip.called.as_ref().or(contact).or(sip.to.as_ref()));
            }
        }
        // A lab's UEs may share one host, which then says nothing of the side.
        call.callee = callee.filter(|&callee| Some(callee) != call.caller).or(call.callee);
        if (terminating.is_some() || reaches_ue.is_some_and(|address| self.at_address(address).is_some()))
            && call.callee.is_some()
        {
            if call.terminating_hops.len() < MOST_HOPS && !call.terminating_hops.contains(&self.hop()) {
                call.terminating_hops.push(self.hop());
            }
            self.who = call.callee;
        } else {
            self.who = call.caller.or(call.callee);
        }
    }

    /// A UE that registered before the capture began. The name that it goes by is shown, but ties nothing to it.
    fn stranger_at(&mut self, address: IpAddr, name: Option<&Party>) -> Option<SubscriberId> {
        let address = UeAddress::new(address).filter(|_| self.tells_ends_apart())?;
        self.who = None;
        let _ = self.origin.tunnel.is_some_and(|tunnel| self.find(Key::user_plane(tunnel)));
        self.or_new();
        self.learn_contact(address);
        if let (Some(mut lists), Some(name)) = (self.lists().filter(|it| it.subscriber.imsi.is_none()), name) {
            lists.note_party(name);
        }
        self.who.take()
    }

    /// False on loopback, and where a lab's UEs share a /64 with its core.
    fn tells_ends_apart(&self) -> bool {
        UeAddress::new(self.origin.src.ip()) != UeAddress::new(self.origin.dst.ip())
    }

    pub(super) fn learn_contact(&mut self, address: UeAddress) {
        self.bind(Key::address(address), Tenure::Contact);
        if let Some(mut lists) = self.lists() {
            lists.note_address(address);
        }
    }

    fn side_of(&self, call: &Call) -> Option<SubscriberId> {
        let ends = [self.origin.src.ip(), self.origin.dst.ip()];
        let mut at_an_end = ends.into_iter().filter_map(|address| self.at_address(address)).map(|(id, _)| Some(id));
        let party = at_an_end.find(|&id| id == call.caller || id == call.callee).flatten();
        let on_callees_side = call.callee.filter(|_| call.terminating_hops.contains(&self.hop()));
        party.or(on_callees_side).or(call.caller).or(call.callee)
    }

    fn record_call(&mut self, call: &Call, sip: &Sip) {
        for (party, side) in [(call.caller, Side::Mo), (call.callee, Side::Mt)] {
            let Some(mut party) = party.and_then(|id| self.store.lists(id)) else { continue };
            match party.subscriber.ims_mut().calls.iter_mut().find(|record| record.call_id == sip.call_id) {
                Some(record) => record.state = call.state,
                None => party.note_call(CallRecord { call_id: sip.call_id.clone(), side, state: call.state }),
            }
        }
    }

    /// Subscriptions, short messages, and calls whose start was not captured.
    fn find_outside_call(&mut self, sip: &Sip) {
        let (asker, asked) =
            if sip.status.is_none() { (self.origin.src, self.origin.dst) } else { (self.origin.dst, self.origin.src) };
        let to_ue = self
            .at_address(asked.ip())
            .map(|_| asked.ip())
            .or(sip.target_address.filter(|&it| self.at_address(it).is_some()));
        let receiver = || self.resolve(to_ue, sip.called.iter().chain(&sip.target).chain(&sip.to));
        let sender = || self.resolve(Some(asker.ip()), sip.asserted.iter().chain(&sip.from));
        let from_ue = self.at_address(asker.ip()).is_some();
        self.who =
            self.who.or_else(|| if to_ue.is_some() && !from_ue { receiver() } else { sender().or_else(receiver) });
        for party in sip.from.iter().chain(&sip.to).filter(|party| matches!(party, Party::Imsi(_))) {
            self.find_party(party);
        }
    }

    fn handle_register(&mut self, message: &Message, sip: &Sip) {
        let own = || sip.private.iter().chain(&sip.to);
        self.name(own().find_map(|party| if let Party::Imsi(imsi) = party { Some(*imsi) } else { None }));
        if !own().any(|party| self.find_party(party)) && sip.to.is_some() {
            self.or_new();
        }
        // The S-CSCF also registers a user with application servers, in its own name.
        let by_the_ue = sip.from == sip.to;
        if message.role == Role::Request && by_the_ue {
            self.learn_registrant(sip);
        }

        let accepted = sip.status.is_some_and(|status| (200..300).contains(&status));
        for party in own().chain(sip.asserted.iter().filter(|_| accepted)) {
            // Until the registrar agrees, an identity is only the UE's claim.
            if accepted || self.store.with_party(party).is_none_or(|holder| holder.imsi.is_none()) {
                self.learn_party(party);
            }
        }
        if let (true, Some(subscriber)) = (accepted && by_the_ue, self.subscriber()) {
            subscriber.ims_mut().registered = Some(sip.expires.map_or(sip.contact.is_some(), |expires| expires > 0));
        }
    }

    /// Where the UE is, and which P-CSCF serves it.
    fn learn_registrant(&mut self, sip: &Sip) {
        let origin = self.origin;
        let direct = sip.hops <= 1;
        let pcscf = if direct { Some(origin.dst.ip()) } else { sip.path.or((sip.hops == 2).then(|| origin.src.ip())) };
        if let (Some(pcscf), Some(subscriber)) = (pcscf, self.subscriber()) {
            let ims = subscriber.ims_mut();
            ims.pcscf = Some((pcscf, origin.frame));
            ims.access = if direct { Some(pcscf) } else { ims.access };
        }

        // On S1-U alone, with NAS ciphered, the tunnel is all that ties the UE's SIP to its bearers.
        if let Some(tunnel) = origin.tunnel.filter(|_| direct) {
            self.join(Key::user_plane(tunnel), Age::Any);
        }
        let address = if direct { Some(origin.src.ip()).filter(|_| self.tells_ends_apart()) } else { sip.contact };
        let is_a_node = |address| [origin.src.ip(), origin.dst.ip()].map(UeAddress::new).contains(&Some(address));
        let Some(address) = address.and_then(UeAddress::new).filter(|&address| direct || !is_a_node(address)) else {
            return;
        };
        match self.store.binding(Key::address(address)) {
            Some((holder, _)) if Some(holder.id) == self.who => return,
            // Another user who registered from this host is another person.
            Some((holder, binding)) if binding.group.tenure == Tenure::Contact => {
                let is_nameless =
                    holder.imsi.is_none() && holder.msisdn.is_none() && holder.ims_identities().is_empty();
                if is_nameless {
                    self.unite(holder.id);
                }
            }
            Some((holder, _)) => self.unite(holder.id),
            None => {}
        }
        self.learn_contact(address);
    }
}

fn next_state(call: &Call, message: &Message, sip: &Sip) -> CallState {
    let reached = match (sip.method, sip.status) {
        (Method::Invite, Some(180)) => CallState::Ringing,
        (Method::Invite, Some(200..300)) => CallState::Answered,
        (Method::Invite, Some(300..)) if message.transaction == call.invite && call.state < CallState::Answered => {
            CallState::Failed
        }
        (Method::Bye, None) => CallState::Ended,
        _ => CallState::Calling,
    };
    call.state.max(reached)
}
