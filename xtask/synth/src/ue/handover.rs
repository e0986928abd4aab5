//! Handovers within EPS (TS 23.401 5.5.1), and between EPS and 5GS (TS 23.502 4.11.1.2).

use serde_json::json;

use super::idle_moves::n26_sender;
use super::pdu_session::n2_body;
use super::{Connection, System, Ue};
use crate::encode::ran::Cause;
use crate::encode::sbi::{self, Body};
use crate::encode::{gtpv2, nas_5gs, nas_eps, ngap, s1ap, when};
use crate::{Bearer, Bytes, MmeCapability, Network, Node, Request};

/// A handover between the systems that is under way.
#[derive(Clone, Debug)]
pub struct Relocation {
    pub source: Connection,
    /// The MME or AMF that it goes to.
    pub target: Node,
    /// The N26 TEIDs of the source and the target.
    pub teids: [u32; 2],
    /// The Source to Target Transparent Container.
    pub container: Bytes,
}

impl Relocation {
    /// The F-Container. A gNB's is left out, since tshark 4.0 takes it for an eNB's and calls the frame malformed.
    fn carry(&self, container: &[u8]) -> Bytes {
        when(self.source.system == System::FiveGs, gtpv2::transparent_container(container))
    }
}

impl Ue {
    /// To another eNB of the same MME.
    pub fn s1_handover(&mut self, net: &mut Network, enb: Node) {
        let (source, kind) = (self.connected(), s1ap::Handover::IntraLte);
        let container = s1ap::container_for_enb(self.tai.plmn, enb.ran_id(), source.ran_id);
        self.enb_requires_handover(net, kind, s1ap::target_enb(self.tai, enb.ran_id()), &container);
        self.nodes.enb = enb;
        self.prepare_enb(net, kind, &container, &self.session_ids(), &self.session_ids());
        self.command_enb(net, source, kind, &s1ap::container_from_enb());
        self.ran_sends(net, s1ap::HANDOVER_NOTIFICATION, &[self.cell(), s1ap::tai(self.tai)]);
        self.modify_all_bearers(net);
        self.on(source, |ue| ue.release(net, Cause::SUCCESSFUL_HANDOVER));
    }

    /// The core sees only the Path Switch.
    pub fn x2_handover(&mut self, net: &mut Network, enb: Node) {
        let core_id = self.connected().core_id;
        self.nodes.enb = enb;
        let target = Connection { core_id, ..self.connect(net, System::Eps) };
        self.connection = Some(target);
        let erabs = s1ap::erabs_set_up(s1ap::TO_BE_SWITCHED, &self.bearers());
        let (ids, tai) =
            ([s1ap::enb_ue_id(target.ran_id), erabs, s1ap::source_mme_ue_id(core_id)], s1ap::tai(self.tai));
        self.send_up(
            net,
            &s1ap::PATH_SWITCH.request(&[ids, [self.cell(), tai, s1ap::security_capabilities()]].concat()),
        );
        self.modify_all_bearers(net);
        self.send_down(net, &s1ap::PATH_SWITCH.success(&target.ids_and(&[s1ap::security_context(&self.key())])));
    }

    /// Sessions that the MME cannot take are released.
    pub fn hand_over_to_eps(&mut self, net: &mut Network, mme: MmeCapability) {
        let relocation = self.require_handover_to_eps(net);
        let (moving, left) = self.retrieve_sessions(net, mme);
        self.prepare_handover_to_eps(net, &relocation, &moving, &moving);
        self.complete_handover_to_eps(net, &relocation, &moving);
        left.into_iter().for_each(|id| self.release_context(net, id));
    }

    pub fn require_handover_to_eps(&self, net: &mut Network) -> Relocation {
        let (source, enb) = (self.connected(), self.nodes.enb.ran_id());
        let container = s1ap::container_for_enb(self.tai.plmn, enb, source.ran_id);
        let sessions: Vec<_> = self.sessions.iter().map(|session| (session.id, ngap::EMPTY_TRANSFER.into())).collect();
        let ies = [
            ngap::handover_type(ngap::Handover::FiveGsToEps),
            ngap::cause(Cause::HANDOVER_DESIRABLE),
            ngap::target_enb(self.tai, enb),
            ngap::sessions(ngap::HANDOVER_REQUIRED, &sessions),
            ngap::source_to_target(&container),
        ];
        self.ran_sends(net, ngap::HANDOVER_PREPARATION, &ies);
        Relocation { source, target: self.nodes.mme, teids: [net.fresh_id(), net.fresh_id()], container }
    }

    /// From the Forward Relocation Request, with the sessions `offered`, to the Handover Command. The eNB takes those
    /// that are `admitted`.
    pub fn prepare_handover_to_eps(
        &mut self,
        net: &mut Network,
        relocation: &Relocation,
        offered: &[u8],
        admitted: &[u8],
    ) {
        let target = gtpv2::target_enb(self.tai, self.nodes.enb.ran_id());
        let request = self.forward_relocation(net, relocation, offered, target);
        offered.iter().for_each(|&id| self.adopt_session(net, id));
        self.prepare_enb(net, s1ap::Handover::FiveGsToEps, &relocation.container, offered, admitted);
        let container = s1ap::container_from_enb();
        self.accept_relocation(net, relocation, request, admitted, &container);
        let ies = [ngap::handover_type(ngap::Handover::FiveGsToEps), ngap::target_to_source(&container)];
        self.on(relocation.source, |ue| {
            ue.send_down(net, &ngap::HANDOVER_PREPARATION.success(&relocation.source.ids_and(&ies)))
        });
    }

    /// From the Handover Notify to the tracking area update, and the release of the gNB.
    pub fn complete_handover_to_eps(&mut self, net: &mut Network, relocation: &Relocation, ids: &[u8]) {
        self.ran_sends(net, s1ap::HANDOVER_NOTIFICATION, &[self.cell(), s1ap::tai(self.tai)]);
        self.complete_relocation(net, relocation);
        ids.iter().for_each(|&id| self.switch_to_sgw(net, id));
        self.request_tau(net, nas_eps::TA_UPDATE, &[nas_eps::registered_in_5gs()]);
        self.update_location(net, false);
        self.accept_tau(net, nas_eps::TA_UPDATE, &[nas_eps::bearer_status(&self.ebis_of(ids))]);
        self.on(relocation.source, |ue| ue.release(net, Cause::SUCCESSFUL_HANDOVER));
    }

    pub fn hand_over_to_5gs(&mut self, net: &mut Network) {
        let relocation = self.prepare_handover_to_5gs(net);
        self.complete_handover_to_5gs(net, &relocation);
    }

    /// From Handover Required to Handover Command. The gNB is given each session's `allocation.kind`.
    pub fn prepare_handover_to_5gs(&mut self, net: &mut Network) -> Relocation {
        let (source, gnb, ids) = (self.connected(), self.nodes.gnb.ran_id(), self.session_ids());
        let container = ngap::container_for_gnb(self.tai.plmn, gnb, source.ran_id);
        self.enb_requires_handover(net, s1ap::Handover::EpsTo5gs, s1ap::target_gnb(self.tai, gnb), &container);
        let relocation =
            Relocation { source, target: self.nodes.amf, teids: [net.fresh_id(), net.fresh_id()], container };
        let request = self.forward_relocation(net, &relocation, &ids, gtpv2::target_gnb(self.tai, gnb));
        for &id in &ids {
            let state = json!({"hoState": "PREPARING"});
            let request = self.request_context_for_pdn(net, id, state.clone());
            let answer = self.with_setup_request(id, sbi::joined(self.imported(id), state));
            net.sbi_created(request, &self.session(id).context_path(), answer);
        }
        for (id, transfer) in self.prepare_gnb(net, &relocation.container) {
            let request =
                self.ask_smf(net, id, "modify", n2_body(json!({"hoState": "PREPARED"}), "HANDOVER_REQ_ACK", &transfer));
            let set_up = self.session(id).ebis().into_iter().map(|ebi| sbi::base64(&gtpv2::bearer_context(ebi, &[])));
            net.sbi_answer(
                request,
                200,
                Body::json(json!({"hoState": "PREPARED", "epsBearerSetup": set_up.collect::<Vec<_>>()})),
            );
        }
        self.accept_relocation(net, &relocation, request, &ids, &ngap::container_from_gnb());
        self.command_enb(net, source, s1ap::Handover::EpsTo5gs, &ngap::container_from_gnb());
        relocation
    }

    /// From the Handover Notify to the registration, and the clearing of EPS.
    pub fn complete_handover_to_5gs(&mut self, net: &mut Network, relocation: &Relocation) {
        self.ran_sends(net, ngap::HANDOVER_NOTIFICATION, &[self.cell()]);
        self.complete_relocation(net, relocation);
        for id in self.session_ids() {
            let state = Body::json(json!({"hoState": "COMPLETED"}));
            let request = self.ask_smf(net, id, "modify", state.clone());
            self.forward_to_gnb(net, id);
            net.sbi_answer(request, 200, state);
        }
        let ies =
            [nas_5gs::security_capability(), nas_5gs::requested_slices(&self.slices), nas_5gs::registered_in_eps()];
        self.uplink(net, &nas_5gs::registration_request(nas_5gs::MOBILITY, &nas_5gs::guti(self.current_guti()), &ies));
        self.register_at_udm(net);
        self.fetch_subscription(net);
        let accept = self.registration_accept(net, &self.allowed_slices(), &[]);
        self.downlink(net, &accept);
        self.uplink(net, &nas_5gs::mm(nas_5gs::REGISTRATION_COMPLETE, &[]));
        self.clear_sgw(net);
        self.on(relocation.source, |ue| ue.release(net, Cause::SUCCESSFUL_HANDOVER));
    }

    fn enb_requires_handover(&self, net: &mut Network, kind: s1ap::Handover, target: Bytes, container: &[u8]) {
        let ies = [
            s1ap::handover_type(kind),
            s1ap::cause(Cause::HANDOVER_DESIRABLE),
            target,
            s1ap::source_to_target(container),
        ];
        self.ran_sends(net, s1ap::HANDOVER_PREPARATION, &ies);
    }

    /// Handover Request and its acknowledgement. The UE's connection is then the one at the target.
    fn prepare_enb(
        &mut self,
        net: &mut Network,
        kind: s1ap::Handover,
        container: &[u8],
        offered: &[u8],
        admitted: &[u8],
    ) {
        let target = self.connect(net, System::Eps);
        let bearers =
            |ids: &[u8]| -> Vec<Bearer> { ids.iter().flat_map(|&id| self.session(id).bearers.clone()).collect() };
        let ies = [
            s1ap::mme_ue_id(target.core_id),
            s1ap::handover_type(kind),
            s1ap::cause(Cause::HANDOVER_DESIRABLE),
            s1ap::ue_ambr(),
            s1ap::erabs_to_hand_over(&bearers(offered)),
            s1ap::source_to_target(container),
            s1ap::security_capabilities(),
            s1ap::security_context(&self.key()),
        ];
        self.send_down(net, &s1ap::HANDOVER_RESOURCE_ALLOCATION.request(&ies));
        let refused: Vec<u8> = offered.iter().copied().filter(|id| !admitted.contains(id)).collect();
        let ies = [
            s1ap::erabs_admitted(&bearers(admitted)),
            s1ap::erabs_with_cause(
                s1ap::FAILED_IN_HANDOVER,
                &self.ebis_of(&refused),
                s1ap::RADIO_RESOURCES_NOT_AVAILABLE,
            ),
            s1ap::target_to_source(&s1ap::container_from_enb()),
        ];
        self.send_up(net, &s1ap::HANDOVER_RESOURCE_ALLOCATION.success(&target.ids_and(&ies)));
    }

    /// The same at a gNB, which takes every session. Returns its transfer for each.
    fn prepare_gnb(&mut self, net: &mut Network, container: &[u8]) -> Vec<(u8, Bytes)> {
        let target = self.connect(net, System::FiveGs);
        let ies = [
            ngap::amf_ue_id(target.core_id),
            ngap::handover_type(ngap::Handover::EpsTo5gs),
            ngap::cause(Cause::HANDOVER_DESIRABLE),
            ngap::ue_ambr(),
            ngap::security_capabilities(),
            ngap::security_context(&self.key()),
            self.sessions_to_set_up(ngap::TO_HAND_OVER, &self.session_ids(), &[]),
            ngap::allowed_slices(&self.allowed_slices()),
            ngap::source_to_target(container),
            ngap::guami(self.tai.plmn, target.core.id),
        ];
        self.send_down(net, &ngap::HANDOVER_RESOURCE_ALLOCATION.request(&ies));
        let admitted: Vec<_> = self
            .sessions
            .iter()
            .map(|session| (session.id, ngap::handover_acknowledge_transfer(&session.bearers)))
            .collect();
        let ies = [ngap::sessions(ngap::ADMITTED, &admitted), ngap::target_to_source(&ngap::container_from_gnb())];
        self.send_up(net, &ngap::HANDOVER_RESOURCE_ALLOCATION.success(&target.ids_and(&ies)));
        admitted
    }

    fn command_enb(&mut self, net: &mut Network, source: Connection, kind: s1ap::Handover, container: &[u8]) {
        let ies = source.ids_and(&[s1ap::handover_type(kind), s1ap::target_to_source(container)]);
        self.on(source, |ue| ue.send_down(net, &s1ap::HANDOVER_PREPARATION.success(&ies)));
    }

    fn forward_relocation(&self, net: &mut Network, relocation: &Relocation, ids: &[u8], target: Bytes) -> Request {
        let (old, new) = (relocation.source.core, relocation.target);
        let ies = [self.context_ies(old, relocation.teids[0], ids), relocation.carry(&relocation.container), target];
        net.about(&self.imsi).gtp(old, new, gtpv2::FORWARD_RELOCATION, 0, &ies)
    }

    fn accept_relocation(
        &self,
        net: &mut Network,
        relocation: &Relocation,
        request: Request,
        ids: &[u8],
        container: &[u8],
    ) {
        let set_up = ids.iter().flat_map(|&id| self.bearer_contexts(id, |_| Bytes::new())).collect();
        let sender = n26_sender(relocation.target, relocation.teids[1]);
        net.gtp_answer(request, relocation.teids[0], &[gtpv2::accepted(), sender, set_up, relocation.carry(container)]);
    }

    fn complete_relocation(&self, net: &mut Network, &Relocation { source, target, teids, .. }: &Relocation) {
        let request = net.about(&self.imsi).gtp(target, source.core, gtpv2::FORWARD_RELOCATION_COMPLETE, teids[0], &[]);
        net.gtp_answer(request, teids[1], &[gtpv2::accepted()]);
    }
}
