//! An idle UE moves between EPS and 5GS over N26 (TS 23.502 4.11.1.3), and the steps that handovers share.

use serde_json::{Value, json};

use super::{System, Ue};
use crate::encode::ran::{self, Cause};
use crate::encode::sbi::{self, Body};
use crate::encode::{bitmap, gtpv2, hex, nas_5gs, nas_eps, pfcp, when};
use crate::{Bytes, Kind, MmeCapability, Network, Node, Request, SessionType};

impl Ue {
    /// Afterwards the UE is connected, and its sessions have no user plane.
    pub fn move_to_5gs(&mut self, net: &mut Network) {
        self.arrive_in_5gs(net, None);
        self.session_ids().into_iter().for_each(|id| self.import_session(net, id, None));
        self.accept_registration(net, &self.allowed_slices(), &[nas_5gs::bearer_status(&self.ebis())]);
        self.clear_sgw(net);
    }

    /// From the Registration Request, with the UE's EPS bearer context status if given, to the UDM.
    pub fn arrive_in_5gs(&mut self, net: &mut Network, status: Option<&[u8]>) {
        let guti = self.current_guti();
        let tau = self.protect_initial(&nas_eps::tau_request(nas_eps::TA_UPDATE, guti, &[]));
        let [clear, full] = [false, true].map(|full| {
            let slices = when(full, nas_5gs::requested_slices(&self.slices));
            let status = status.filter(|_| full).map(nas_5gs::bearer_status).unwrap_or_default();
            let ies = [
                nas_5gs::security_capability(),
                slices,
                nas_5gs::registered_in_eps(),
                nas_5gs::eps_container(&tau),
                status,
            ];
            nas_5gs::registration_request(nas_5gs::MOBILITY, &nas_5gs::guti(guti), &ies)
        });
        self.initial_message(net, System::FiveGs, ran::MO_SIGNALLING, &clear, &[]);
        let request = self.request_context(net, self.nodes.amf, self.nodes.mme, &[gtpv2::complete_tau_request(&tau)]);
        self.give_context(net, request, &self.session_ids());
        self.secure(net, &full);
        self.register_at_udm(net);
        self.fetch_subscription(net);
    }

    /// The SMF makes an SM context of a PDN connection, and answers with the bearers that the session has now.
    pub fn import_session(&mut self, net: &mut Network, id: u8, status: Option<&[u8]>) {
        let request = self.request_import(net, id, status);
        self.modify_rules(
            net,
            id,
            &self.session(id).bearers.iter().map(|flow| pfcp::buffer(flow.qfi)).collect::<Vec<_>>(),
        );
        self.answer_import(net, id, request);
    }

    /// `status` is the UE's EPS bearer context status.
    pub fn request_import(&mut self, net: &mut Network, id: u8, status: Option<&[u8]>) -> Request {
        let status = status.map_or(Value::Null, |ebis| json!({"epsBearerCtxStatus": hex(&bitmap(ebis))}));
        self.request_context_for_pdn(net, id, status)
    }

    pub fn answer_import(&self, net: &mut Network, id: u8, request: Request) {
        net.sbi_created(request, &self.session(id).context_path(), Body::json(self.imported(id)));
    }

    pub(super) fn request_context_for_pdn(&mut self, net: &mut Network, id: u8, fields: Value) -> Request {
        self.session_mut(id).context = net.fresh_id();
        let connection = json!({"ueEpsPdnConnection": sbi::base64(&self.pdn_connection(id))});
        self.create_context(net, id, sbi::joined(connection, fields), &[])
    }

    pub(super) fn imported(&self, id: u8) -> Value {
        let session = self.session(id);
        json!({"pduSessionId": id, "sNssai": sbi::slice(session.slice), "allocatedEbiList": sbi::ebi_list(&session.ebis())})
    }

    /// After a move to 5GS the MME clears the SGW, which does not tell the PGW, and leaves the VLR.
    pub fn clear_sgw(&mut self, net: &mut Network) {
        for session in &self.sessions {
            let request = self.ask_sgw(net, gtpv2::DELETE_SESSION, &[gtpv2::ebi(0, session.default_bearer().ebi)]);
            net.gtp_answer(request, self.s11[0], &[gtpv2::accepted()]);
        }
        self.s11 = [0; 2];
        if self.cs_registered {
            self.detach_from_cs(net);
        }
    }

    /// Sessions that the MME cannot take are released. Afterwards the UE is idle.
    pub fn move_to_eps(&mut self, net: &mut Network, mme: MmeCapability) {
        let request = self.arrive_in_eps(net, mme);
        let (moving, left) = self.retrieve_sessions(net, mme);
        self.give_context(net, request, &moving);
        left.into_iter().for_each(|id| self.release_context(net, id));
        self.settle_in_eps(net, &moving);
    }

    /// The Tracking Area Update Request, and the Context Request in which the MME declares what it can take.
    pub fn arrive_in_eps(&mut self, net: &mut Network, mme: MmeCapability) -> ContextRequest {
        let tau = nas_eps::tau_request(nas_eps::TA_UPDATE, self.current_guti(), &[nas_eps::registered_in_5gs()]);
        let tau = self.protect_initial(&tau);
        self.initial_message(net, System::Eps, ran::MO_SIGNALLING, &tau, &[]);
        self.request_context(
            net,
            self.nodes.mme,
            self.nodes.amf,
            &[gtpv2::complete_tau_request(&tau), gtpv2::capability(mme)],
        )
    }

    /// Asks the SMFs for every session. Returns the ids of those that they gave, and of those that they withheld.
    pub fn retrieve_sessions(&mut self, net: &mut Network, mme: MmeCapability) -> (Vec<u8>, Vec<u8>) {
        self.session_ids().into_iter().partition(|&id| {
            let pdn_type = match self.session(id).allocation.kind {
                SessionType::Ethernet if mme.ethernet => Some(SessionType::Ethernet),
                SessionType::Ethernet | SessionType::NonIp => mme.non_ip.then_some(SessionType::NonIp),
                ip => Some(ip),
            };
            self.retrieve_session(net, id, mme, pdn_type);
            pdn_type.is_some()
        })
    }

    /// The AMF says what the MME can take. The SMF exports the session as `pdn_type`, or with none withholds it.
    pub fn retrieve_session(&mut self, net: &mut Network, id: u8, mme: MmeCapability, pdn_type: Option<SessionType>) {
        let capability = json!({"targetMmeCap": {"nonIpSupported": mme.non_ip, "ethernetSupported": mme.ethernet}});
        let request = self.ask_smf(net, id, "retrieve", Body::json(capability));
        let Some(pdn_type) = pdn_type else {
            return net.sbi_answer(request, 403, Body::problem(403, "TARGET_MME_CAPABILITY"));
        };
        self.session_mut(id).pdn_type = pdn_type;
        net.sbi_answer(request, 200, Body::json(json!({"ueEpsPdnConnection": sbi::base64(&self.pdn_connection(id))})));
    }

    /// From the Create Session for each of `ids` to the release that ends the tracking area update.
    pub fn settle_in_eps(&mut self, net: &mut Network, ids: &[u8]) {
        for &id in ids {
            self.adopt_session(net, id);
            self.switch_to_sgw(net, id);
        }
        self.update_location(net, false);
        self.accept_tau(net, nas_eps::TA_UPDATE, &[nas_eps::bearer_status(&self.ebis_of(ids))]);
        self.release(net, Cause::NORMAL_RELEASE);
    }

    pub fn ebis_of(&self, ids: &[u8]) -> Vec<u8> {
        ids.iter().flat_map(|&id| self.session(id).ebis()).collect()
    }

    /// The Context Request, by the UE's GUTI.
    pub fn request_context(&self, net: &mut Network, new: Node, old: Node, ies: &[Bytes]) -> ContextRequest {
        let (teid, rat) = (net.fresh_id(), if new.kind == Kind::Amf { gtpv2::NR } else { gtpv2::EUTRAN });
        let ies = [gtpv2::guti(self.current_guti()), n26_sender(new, teid), gtpv2::rat_type(rat), ies.concat()];
        ContextRequest { request: net.about(&self.imsi).gtp(new, old, gtpv2::CONTEXT, 0, &ies), teid, old }
    }

    /// The Context Response with the sessions `ids`, and its acknowledgement.
    pub fn give_context(&self, net: &mut Network, ContextRequest { request, teid, old }: ContextRequest, ids: &[u8]) {
        let own = net.fresh_id();
        let response =
            net.gtp_answer_to_acknowledge(request, teid, &[gtpv2::accepted(), self.context_ies(old, own, ids)]);
        net.gtp_answer(response, own, &[gtpv2::accepted()]);
    }

    /// What the old node hands over, in a Context Response or a Forward Relocation Request.
    pub fn context_ies(&self, old: Node, teid: u32, ids: &[u8]) -> Bytes {
        let connections: Bytes = ids.iter().flat_map(|&id| self.pdn_connection(id)).collect();
        let sgw = when(old.kind == Kind::Mme, gtpv2::fteid(1, gtpv2::S11_SGW, self.nodes.sgw.tunnel(self.s11[1])));
        cat![
            gtpv2::imsi(&self.imsi),
            gtpv2::mm_context(self.cipher as u8, &self.key()),
            connections,
            n26_sender(old, teid),
            sgw
        ]
    }

    /// The PDN Connection IE.
    pub fn pdn_connection(&self, id: u8) -> Bytes {
        let session = self.session(id);
        gtpv2::pdn_connection(&[
            gtpv2::apn(&format!("{}.mnc{:0>3}.mcc{}.gprs", session.apn, self.home.mnc, self.home.mcc)),
            gtpv2::addresses(session.eps_allocation()),
            gtpv2::ebi(0, session.default_bearer().ebi),
            gtpv2::fteid(0, gtpv2::S5C_PGW, session.smf.tunnel(session.s5[1])),
            self.bearer_contexts(id, |bearer| {
                let tunnels =
                    cat![gtpv2::fteid(0, gtpv2::S1U_SGW, bearer.sgw), gtpv2::fteid(1, gtpv2::S5U_PGW, bearer.upf)];
                cat![when(!bearer.is_default(), gtpv2::tft(bearer)), tunnels, gtpv2::bearer_qos(bearer)]
            }),
            gtpv2::ambr(),
            when(!session.pdn_type.is_ip(), gtpv2::pdn_type(session.pdn_type)),
        ])
    }
}

/// A Context Request that awaits its answer.
#[derive(Clone, Debug)]
pub struct ContextRequest {
    pub request: Request,
    /// The new node's.
    pub teid: u32,
    pub old: Node,
}

pub(super) fn n26_sender(node: Node, teid: u32) -> Bytes {
    gtpv2::fteid(0, if node.kind == Kind::Amf { gtpv2::N26_AMF } else { gtpv2::N26_MME }, node.tunnel(teid))
}
