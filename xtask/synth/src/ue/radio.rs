//! The UE's connection and its NAS security, in either system.

use super::{Cipher, Connection, System, Ue};
use crate::encode::ran::{Cause, Procedure};
use crate::encode::{nas_5gs, nas_eps, ngap, s1ap};
use crate::{Bytes, Network, Node};

const UPLINK: usize = 0;
const DOWNLINK: usize = 1;

impl Connection {
    /// Both ids, and then `ies`.
    pub fn ids_and(self, ies: &[Bytes]) -> Vec<Bytes> {
        let ids = match self.system {
            System::Eps => [s1ap::mme_ue_id(self.core_id), s1ap::enb_ue_id(self.ran_id)],
            System::FiveGs => [ngap::amf_ue_id(self.core_id), ngap::ran_ue_id(self.ran_id)],
        };
        [&ids, ies].concat()
    }

    fn send(self, net: &mut Network, from: Node, to: Node, pdu: &[u8]) {
        if self.system == System::Eps { net.s1ap(from, to, pdu) } else { net.ngap(from, to, pdu) }
    }
}

impl Ue {
    pub fn connected(&self) -> Connection {
        self.connection.expect("a UE that is not idle")
    }

    /// Gives it new ids at the nodes in `self.nodes`, which set their interface up if they have not yet, and new
    /// tunnels at the radio node. Nothing about the UE is sent.
    pub fn connect(&mut self, net: &mut Network, system: System) -> Connection {
        let nodes = self.nodes;
        let (ran, core) = if system == System::Eps { (nodes.enb, nodes.mme) } else { (nodes.gnb, nodes.amf) };
        match system {
            _ if net.is_set_up(ran, core) => {}
            System::Eps => net.s1_setup(ran, core, self.tai, &[]),
            System::FiveGs => net.ng_setup(ran, core, self.tai, &self.subscribed_slices),
        }
        for bearer in self.sessions.iter_mut().flat_map(|session| &mut session.bearers) {
            bearer.ran = ran.tunnel(net.fresh_id());
        }
        *self.connection.insert(Connection { system, ran, ran_id: net.fresh_ue_id(), core, core_id: net.fresh_ue_id() })
    }

    /// Connects with an Initial UE Message, which it returns for a reroute. `nas` goes as it is.
    pub fn initial_message(
        &mut self,
        net: &mut Network,
        system: System,
        cause: u8,
        nas: &[u8],
        ies: &[Bytes],
    ) -> Bytes {
        let Connection { ran_id, .. } = self.connect(net, system);
        let pdu = match system {
            System::Eps => {
                let first = [s1ap::enb_ue_id(ran_id), s1ap::nas_pdu(nas), s1ap::tai(self.tai), self.cell()];
                s1ap::INITIAL_UE_MESSAGE.request(&[&first[..], &[s1ap::establishment_cause(cause)], ies].concat())
            }
            System::FiveGs => {
                let first =
                    [ngap::ran_ue_id(ran_id), ngap::nas_pdu(nas), self.cell(), ngap::establishment_cause(cause)];
                ngap::INITIAL_UE_MESSAGE.request(&[&first, ies].concat())
            }
        };
        self.send_up(net, &pdu);
        pdu
    }

    /// The E-UTRAN CGI or User Location Information IE.
    pub fn cell(&self) -> Bytes {
        let Connection { system, ran, .. } = self.connected();
        if system == System::Eps {
            s1ap::cell(self.tai.plmn, ran.ran_id())
        } else {
            ngap::location(self.tai, ran.ran_id())
        }
    }

    /// Sends an S1AP or NGAP PDU to the core.
    pub fn send_up(&self, net: &mut Network, pdu: &[u8]) {
        let on = self.connected();
        on.send(net.about(&self.imsi), on.ran, on.core, pdu);
    }

    /// Sends an S1AP or NGAP PDU to the radio node.
    pub fn send_down(&self, net: &mut Network, pdu: &[u8]) {
        let on = self.connected();
        on.send(net.about(&self.imsi), on.core, on.ran, pdu);
    }

    /// The radio node begins a procedure. Both ids are added.
    pub fn ran_sends(&self, net: &mut Network, procedure: Procedure, ies: &[Bytes]) {
        self.send_up(net, &procedure.request(&self.connected().ids_and(ies)));
    }

    /// A request of the core, and the radio node's successful answer. Both ids are added to each.
    pub fn core_asks(&self, net: &mut Network, procedure: Procedure, request: &[Bytes], answer: &[Bytes]) {
        self.send_down(net, &procedure.request(&self.connected().ids_and(request)));
        self.send_up(net, &procedure.success(&self.connected().ids_and(answer)));
    }

    /// Protects a NAS message and sends it in an Uplink NAS Transport.
    pub fn uplink(&mut self, net: &mut Network, plain: &[u8]) {
        let nas = self.seal(UPLINK, nas_eps::CIPHERED, plain);
        self.transport_up(net, &nas);
    }

    /// Protects a NAS message and sends it in a Downlink NAS Transport.
    pub fn downlink(&mut self, net: &mut Network, plain: &[u8]) {
        let nas = self.protect_downlink(plain);
        self.transport_down(net, &nas);
    }

    /// Protects a NAS message that another procedure is to carry.
    pub fn protect_downlink(&mut self, plain: &[u8]) -> Bytes {
        self.seal(DOWNLINK, nas_eps::CIPHERED, plain)
    }

    /// Protects the first message of a connection, which is never ciphered.
    pub fn protect_initial(&mut self, plain: &[u8]) -> Bytes {
        self.seal(UPLINK, nas_eps::INTEGRITY, plain)
    }

    /// Security Mode Command and Complete. In 5GS the Complete repeats `initial`, with all its IEs.
    pub fn secure(&mut self, net: &mut Network, initial: &[u8]) {
        (self.secured, self.counts) = (true, [0; 2]);
        let cipher = self.cipher as u8;
        let (command, complete) = match self.connected().system {
            System::Eps => (nas_eps::security_mode_command(cipher), nas_eps::emm(nas_eps::SECURITY_MODE_COMPLETE, &[])),
            System::FiveGs => {
                let complete = nas_5gs::mm(nas_5gs::SECURITY_MODE_COMPLETE, &[nas_5gs::container(initial)]);
                (nas_5gs::security_mode_command(cipher), complete)
            }
        };
        let command = self.seal(DOWNLINK, nas_eps::INTEGRITY_NEW_CONTEXT, &command);
        self.transport_down(net, &command);
        let complete = self.seal(UPLINK, nas_eps::CIPHERED_NEW_CONTEXT, &complete);
        self.transport_up(net, &complete);
    }

    /// UE Context Release Command and Complete.
    pub fn release(&mut self, net: &mut Network, cause: Cause) {
        let on = self.connected();
        let (procedure, ies) = match on.system {
            System::Eps => (s1ap::UE_CONTEXT_RELEASE, [s1ap::ue_id_pair(on.core_id, on.ran_id), s1ap::cause(cause)]),
            System::FiveGs => (ngap::UE_CONTEXT_RELEASE, [ngap::ue_id_pair(on.core_id, on.ran_id), ngap::cause(cause)]),
        };
        self.send_down(net, &procedure.request(&ies));
        self.send_up(net, &procedure.success(&on.ids_and(&[])));
        self.connection = None;
    }

    /// The radio node lets an inactive UE go, in either system.
    pub fn go_idle(&mut self, net: &mut Network) {
        match self.connected().system {
            System::Eps => self.leave_s1(net, Cause::USER_INACTIVITY),
            System::FiveGs => self.leave_n2(net, Cause::USER_INACTIVITY),
        }
    }

    /// Does `steps` on another connection, such as the source of a handover.
    pub fn on<T>(&mut self, connection: Connection, steps: impl FnOnce(&mut Self) -> T) -> T {
        let current = self.connection.replace(connection);
        let result = steps(self);
        self.connection = current;
        result
    }

    /// The message itself under the null cipher, or else noise.
    pub fn encipher(&self, plain: &[u8]) -> Bytes {
        if self.cipher == Cipher::Null {
            plain.into()
        } else {
            nas_eps::ciphertext(plain, self.counts[0] ^ self.counts[1])
        }
    }

    fn seal(&mut self, direction: usize, header: u8, plain: &[u8]) -> Bytes {
        if !self.secured || plain.is_empty() {
            return plain.into();
        }
        let ciphered = matches!(header, nas_eps::CIPHERED | nas_eps::CIPHERED_NEW_CONTEXT);
        let payload = if ciphered { self.encipher(plain) } else { plain.into() };
        let sequence = self.counts[direction];
        self.counts[direction] = sequence.wrapping_add(1);
        let is_5gs = plain[0] == nas_5gs::MOBILITY_MANAGEMENT;
        if is_5gs {
            nas_5gs::protected(header, sequence, &payload)
        } else {
            nas_eps::protected(header, sequence, &payload)
        }
    }

    fn transport_up(&self, net: &mut Network, nas: &[u8]) {
        match self.connected().system {
            System::Eps => {
                self.ran_sends(
                    net,
                    s1ap::UPLINK_NAS_TRANSPORT,
                    &[s1ap::nas_pdu(nas), self.cell(), s1ap::tai(self.tai)],
                );
            }
            System::FiveGs => self.ran_sends(net, ngap::UPLINK_NAS_TRANSPORT, &[ngap::nas_pdu(nas), self.cell()]),
        }
    }

    fn transport_down(&self, net: &mut Network, nas: &[u8]) {
        let on = self.connected();
        let (procedure, nas) = match on.system {
            System::Eps => (s1ap::DOWNLINK_NAS_TRANSPORT, s1ap::nas_pdu(nas)),
            System::FiveGs => (ngap::DOWNLINK_NAS_TRANSPORT, ngap::nas_pdu(nas)),
        };
        self.send_down(net, &procedure.request(&on.ids_and(&[nas])));
    }
}
