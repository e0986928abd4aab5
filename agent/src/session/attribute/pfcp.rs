//! PFCP, which seldom names the subscriber: its sessions join one by address or by tunnel.

use super::{Age, Attribution};
use crate::message::pfcp::{Pfcp, Procedure};
use crate::message::{Message, Role};
use crate::session::key::{Key, Tenure};

impl Attribution<'_> {
    pub(super) fn handle_pfcp(&mut self, message: &Message, pfcp: &Pfcp) {
        let addressed = pfcp.seid.map(|seid| Key::pfcp(self.origin.dst.ip(), seid));
        let own = pfcp.own.first().map(|&(_, seid)| Key::pfcp(self.origin.src.ip(), seid));
        let establishes = pfcp.procedure == Procedure::SessionEstablishment && message.role == Role::Request;
        let Some(founder) =
            (if establishes { own } else { addressed.or(own) }).or(self.group.map(|_| Key(Default::default())))
        else {
            return;
        };
        if establishes {
            self.name(pfcp.imsi);
            if self.who.is_none() {
                self.await_name(&pfcp.addresses, Tenure::Pfcp.of(founder));
            }
            self.select_served_session(&pfcp.addresses);
            self.group = None;
        } else {
            self.find(founder);
            self.name(pfcp.imsi);
            self.or_new();
        }
        let group = *self.group.get_or_insert(Tenure::Pfcp.of(founder));
        self.learn_msisdn(pfcp.msisdn);

        if let Some(key) = addressed.filter(|&key| !establishes && self.store.holder(key).is_none()) {
            self.bind(key, group);
        }
        for key in own.into_iter().chain(pfcp.own.iter().map(|&(address, seid)| Key::pfcp(address, seid))) {
            self.bind(key, group);
        }
        for &tunnel in &pfcp.tunnels {
            // The UPF is choosing this one now, so a named holder had it for an earlier session.
            let key = Key::user_plane(tunnel);
            if self.imsi().is_some() {
                self.join(key, Age::Fresh);
            }
            self.bind(key, group.with(Tenure::UserPlane));
        }
        for &peer in &pfcp.peers {
            self.join(Key::user_plane(peer), Age::Fresh);
        }
        if self.imsi().is_some() {
            self.learn_addresses(&pfcp.addresses, group.with(Tenure::Allocated), Age::Fresh);
        } else if !establishes {
            self.await_name(&pfcp.addresses, group);
        }

        if pfcp.procedure == Procedure::SessionDeletion && message.role == Role::Answer {
            self.release_group();
        }
    }
}
