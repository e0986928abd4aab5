//! SBI: SUPIs, and the resources and callbacks by which later requests go.

use super::{Age, Attribution};
use crate::domain::{System, Table};
use crate::message::sbi::{Operation, Sbi};
use crate::message::{Message, Role};
use crate::session::key::{Key, Tenure};
use crate::session::pdn::SessionState;

impl Attribution<'_> {
    pub(super) fn handle_sbi(&mut self, message: &Message, sbi: &Sbi) {
        use Operation::*;
        if sbi.operation == Repository {
            return;
        }
        let asks = message.role == Role::Request;
        self.find_resource(sbi);
        if let Some(key) = sbi.suci.map(Key::suci)
            && !self.find(key)
        {
            self.or_new();
            self.bind(key, Tenure::Temporary);
        }
        let _ = sbi.guti.is_some_and(|guti| self.find(Key::guti(guti)));
        self.name(sbi.imsi);
        let _ = sbi.addresses.iter().any(|&address| self.find(Key::address(address)));
        let _ = sbi.msisdn.is_some_and(|msisdn| self.find(Key::msisdn(msisdn)));

        // A context from before the capture: its path, less the operation, ties its requests together.
        if let (None, UpdateSmContext | ReleaseSmContext | RetrieveSmContext, Some(&path)) =
            (self.who, sbi.operation, sbi.addressed.get(1))
        {
            self.or_new();
            let key = Key::resource(path).at(self.origin.dst.ip());
            self.bind(key, Tenure::Sbi.of(key));
        }
        if self.who.is_none() {
            return;
        }

        let refused = !message.failures.is_empty();
        self.follow_context(sbi, asks, refused);
        if !refused {
            self.learn_resources(sbi, asks);
            self.learn_msisdn(sbi.msisdn.filter(|_| self.imsi().is_some()));
            sbi.vector.iter().for_each(|vector| self.learn_vector(vector));
        }
        // With a SUPI beside it, an address is being reported as the subscriber's, and not looked up.
        if sbi.imsi.is_some() && !refused && !sbi.addresses.is_empty() {
            self.learn_addresses(&sbi.addresses, Tenure::Allocated.into(), Age::Fresh);
        }
    }

    fn find_resource(&mut self, sbi: &Sbi) {
        let host = self.origin.dst.ip();
        let paths = || sbi.addressed.iter().map(|&path| Key::resource(path));
        // Through a proxy, the path is all that there is to go by.
        if !paths().any(|key| self.find(key.at(host))) && self.tables.servers.get(&host).is_none() {
            let _ = paths().any(|key| self.find(key));
        }
    }

    fn learn_resources(&mut self, sbi: &Sbi, asks: bool) {
        let sender = self.origin.src.ip();
        for &(path, host) in &sbi.announced {
            let key = Key::resource(path);
            let group = Tenure::Sbi.of(key);
            let reached_at = [Some(key), host.map(|host| key.at(host)), (host != Some(sender)).then(|| key.at(sender))];
            for key in reached_at.into_iter().flatten() {
                // A server numbers its resources, but a client may give one callback for all its subscribers.
                if asks { self.bind_if_unique(key, group) } else { self.bind(key, group) }
            }
            if let Some(host) = host {
                self.tables.shed.extend(self.tables.servers.insert(host, (), self.now).map(|_| Table("sbi-servers")));
            }
        }
    }

    fn follow_context(&mut self, sbi: &Sbi, asks: bool, refused: bool) {
        use Operation::*;
        let creates = matches!(sbi.operation, CreateSmContext | CreatePduSession);
        if let Some(pdn) = sbi.eps_pdn.as_deref().filter(|_| creates) {
            self.transfer_connection(pdn, System::FiveGs);
        }
        match (sbi.pdu_session_id, self.current_session()) {
            (Some(id), Some(session)) if session.pdu_session_id.is_none_or(|held| held == id) => {
                session.pdu_session_id = Some(id)
            }
            (Some(id), _) if creates => {
                let session = self.lists().and_then(|lists| lists.open_session(System::FiveGs, None, Some(id)));
                self.session = session.map(|session| session.serial);
            }
            (Some(id), _) => self.select(|session| session.pdu_session_id == Some(id)),
            (None, _) => {}
        }
        let Some(session) = self.current_session() else { return };
        if creates {
            session.describe(sbi.dnn.as_ref(), sbi.session_type, sbi.slice);
        }
        if let Some(allocated) = sbi.allocated_ebis {
            session.ebi = session.ebi.or(allocated.iter().next());
            session.bearers = if creates { allocated } else { session.bearers | allocated };
        }
        session.bearers = session.bearers - sbi.released_ebis;
        match sbi.operation {
            _ if creates && refused && session.state == SessionState::Requested => self.end_session(),
            ReleaseSmContext | ReleasePduSession if !asks && !refused && session.system == System::FiveGs => {
                self.end_session()
            }
            _ => {}
        }
    }
}
