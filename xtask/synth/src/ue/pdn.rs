//! PDN connections (TS 23.401 5.10), over S11, S5, Gx, Gy and Sx.

use super::{Session, Ue};
use crate::encode::ran::Cause;
use crate::encode::{diameter, gtpv2, nas_eps as nas, pfcp, qos, s1ap, when};
use crate::{Allocation, Bearer, Bytes, Network, Request, SessionType};

impl Ue {
    /// A further PDN connection. Returns its session id.
    pub fn connect_pdn(&mut self, net: &mut Network, apn: &'static str, kind: SessionType) -> u8 {
        let id = self.add_session(net, apn, kind);
        self.uplink(net, &self.pdn_request(id, true));
        self.create_session(net, id);
        self.activate_default_bearer(net, id);
        id
    }

    /// The PDN Connectivity Request. Its PTI is the session id.
    pub fn pdn_request(&self, id: u8, with_apn: bool) -> Bytes {
        let session = self.session(id);
        let ies = [when(with_apn, nas::apn(session.apn)), nas::pco(&when(self.n1_mode, qos::pco_session_id(id)))];
        nas::pdn_connectivity_request(id, session.pdn_type, &ies)
    }

    pub fn default_bearer_request(&self, id: u8) -> Bytes {
        let session = self.session(id);
        let (bearer, options) = (session.default_bearer(), nas::pco(&self.mapping(id, session.default_bearer())));
        nas::default_bearer_request(id, bearer, session.apn, session.eps_allocation(), &[options])
    }

    /// The options that map a bearer to 5GS, if the UE has any use for them.
    pub fn mapping(&self, id: u8, bearer: Bearer) -> Bytes {
        when(self.n1_mode, qos::pco_mapping(bearer, self.session(id).slice, self.home))
    }

    pub fn create_session(&mut self, net: &mut Network, id: u8) {
        let requests = self.request_session(net, id);
        self.open_credit(net, id);
        self.establish_rules(net, id);
        self.answer_session(net, id, requests, gtpv2::ACCEPTED);
    }

    /// Create Session Request on S11, and then on S5.
    pub fn request_session(&mut self, net: &mut Network, id: u8) -> [Request; 2] {
        let session = self.session(id).clone();
        let bearer = session.default_bearer();
        let wanted = gtpv2::paa(Allocation { kind: session.pdn_type, ipv4: [0; 4], ipv6: [0; 16] });
        let wanted = cat![wanted, gtpv2::pco(&when(self.n1_mode, qos::pco_session_id(id)))];
        let context = |tunnel| gtpv2::bearer_context(bearer.ebi, &[tunnel, gtpv2::bearer_qos(bearer)]);
        let pgw = gtpv2::fteid(1, gtpv2::S5C_PGW, session.smf.tunnel(0));
        let s11 = self.ask_sgw_for_session(net, id, &[pgw, wanted.clone(), context(Bytes::new())]);
        let sender = gtpv2::fteid(0, gtpv2::S5C_SGW, self.nodes.sgw.tunnel(session.s5[0]));
        let ies = [self.session_ies(&session, sender), wanted, context(gtpv2::fteid(2, gtpv2::S5U_SGW, bearer.sgw))];
        [s11, net.about(&self.imsi).gtp(self.nodes.sgw, session.smf, gtpv2::CREATE_SESSION, 0, &ies)]
    }

    /// Create Session Response on S5, and then on S11. A refused session is forgotten.
    pub fn answer_session(&mut self, net: &mut Network, id: u8, [s11, s5]: [Request; 2], cause: u8) {
        let session = self.session(id).clone();
        if cause != gtpv2::ACCEPTED {
            net.gtp_answer(s5, session.s5[0], &[gtpv2::cause(cause)]);
            net.gtp_answer(s11, self.s11[0], &[gtpv2::cause(cause)]);
            return self.forget_session(id);
        }
        let bearer = session.default_bearer();
        let pgw = gtpv2::fteid(1, gtpv2::S5C_PGW, session.smf.tunnel(session.s5[1]));
        let granted = cat![pgw, gtpv2::paa(session.eps_allocation()), gtpv2::pco(&self.mapping(id, bearer))];
        let upf = gtpv2::fteid(2, gtpv2::S5U_PGW, bearer.upf);
        let context = |sgw| gtpv2::bearer_context(bearer.ebi, &[gtpv2::accepted(), sgw, upf.clone()]);
        net.gtp_answer(s5, session.s5[0], &[gtpv2::accepted(), granted.clone(), context(Bytes::new())]);
        self.sgw_accepts_session(net, s11, &[granted, context(gtpv2::fteid(0, gtpv2::S1U_SGW, bearer.sgw))]);
    }

    /// A session comes from 5GS, so the SGW takes it on without asking the PGW.
    pub fn adopt_session(&mut self, net: &mut Network, id: u8) {
        self.session_mut(id).s5[0] = net.fresh_id();
        let session = self.session(id).clone();
        let each = |ies: &dyn Fn(Bearer) -> [Bytes; 2]| -> Bytes {
            session.bearers.iter().flat_map(|&bearer| gtpv2::bearer_context(bearer.ebi, &ies(bearer))).collect()
        };
        let pgw = gtpv2::fteid(1, gtpv2::S5C_PGW, session.smf.tunnel(session.s5[1]));
        let contexts = each(&|bearer| [gtpv2::fteid(3, gtpv2::S5U_PGW, bearer.upf), gtpv2::bearer_qos(bearer)]);
        let linked = gtpv2::ebi(0, session.default_bearer().ebi);
        let request = self.ask_sgw_for_session(net, id, &[pgw, gtpv2::paa(session.eps_allocation()), linked, contexts]);
        let contexts = each(&|bearer| [gtpv2::accepted(), gtpv2::fteid(0, gtpv2::S1U_SGW, bearer.sgw)]);
        self.sgw_accepts_session(net, request, &[contexts]);
    }

    fn ask_sgw_for_session(&mut self, net: &mut Network, id: u8, ies: &[Bytes]) -> Request {
        if self.s11[0] == 0 {
            self.s11[0] = net.fresh_id();
        }
        let sender = gtpv2::fteid(0, gtpv2::S11_MME, self.nodes.mme.tunnel(self.s11[0]));
        self.ask_sgw(net, gtpv2::CREATE_SESSION, &[self.session_ies(self.session(id), sender), ies.concat()])
    }

    fn sgw_accepts_session(&mut self, net: &mut Network, request: Request, ies: &[Bytes]) {
        if self.s11[1] == 0 {
            self.s11[1] = net.fresh_id();
        }
        let sender = gtpv2::fteid(0, gtpv2::S11_SGW, self.nodes.sgw.tunnel(self.s11[1]));
        net.gtp_answer(request, self.s11[0], &[gtpv2::accepted(), sender, ies.concat()]);
    }

    fn session_ies(&self, session: &Session, sender: Bytes) -> Bytes {
        let who = cat![gtpv2::imsi(&self.imsi), gtpv2::msisdn(&self.msisdn)];
        let place =
            cat![gtpv2::location(self.tai), gtpv2::serving_network(self.tai.plmn), gtpv2::rat_type(gtpv2::EUTRAN)];
        cat![who, place, sender, gtpv2::apn(session.apn), gtpv2::pdn_type(session.pdn_type), gtpv2::ambr()]
    }

    /// From the E-RAB Setup of a further PDN connection to the Modify Bearer.
    pub fn activate_default_bearer(&mut self, net: &mut Network, id: u8) {
        let bearer = self.session(id).default_bearer();
        self.set_up_erab(net, bearer, &self.default_bearer_request(id));
        self.uplink(net, &nas::esm(bearer.ebi, 0, nas::DEFAULT_BEARER_ACCEPT, &[]));
        self.modify_bearers(net, id);
    }

    pub fn set_up_erab(&mut self, net: &mut Network, bearer: Bearer, plain: &[u8]) {
        let request = s1ap::erab_to_set_up(bearer, &self.protect_downlink(plain));
        self.core_asks(net, s1ap::ERAB_SETUP, &[request], &[s1ap::erabs_set_up(s1ap::SET_UP, &[bearer])]);
    }

    /// Tells the SGW of the eNB's tunnels.
    pub fn modify_bearers(&self, net: &mut Network, id: u8) {
        let request = self.request_modification(net, id);
        self.answer_modification(net, id, request);
    }

    pub fn modify_all_bearers(&self, net: &mut Network) {
        self.sessions.iter().for_each(|session| self.modify_bearers(net, session.id));
    }

    /// The same after a move from 5GS, when the PGW and the UPF must learn of the SGW.
    pub fn switch_to_sgw(&self, net: &mut Network, id: u8) {
        let (session, s11) = (self.session(id), self.request_modification(net, id));
        let sender = gtpv2::fteid(0, gtpv2::S5C_SGW, self.nodes.sgw.tunnel(session.s5[0]));
        let contexts = self.bearer_contexts(id, |bearer| gtpv2::fteid(1, gtpv2::S5U_SGW, bearer.sgw));
        let s5 = self.ask_pgw(net, id, gtpv2::MODIFY_BEARER, &[gtpv2::rat_type(gtpv2::EUTRAN), sender, contexts]);
        let rules: Vec<_> = session.bearers.iter().map(|bearer| pfcp::forward(bearer.qfi, bearer.sgw)).collect();
        self.modify_rules(net, id, &rules);
        net.gtp_answer(s5, session.s5[0], &[gtpv2::accepted(), self.bearer_contexts(id, |_| gtpv2::accepted())]);
        self.answer_modification(net, id, s11);
    }

    fn request_modification(&self, net: &mut Network, id: u8) -> Request {
        let contexts = self.bearer_contexts(id, |bearer| gtpv2::fteid(0, gtpv2::S1U_ENB, bearer.ran));
        self.ask_sgw(net, gtpv2::MODIFY_BEARER, &[contexts])
    }

    fn answer_modification(&self, net: &mut Network, id: u8, request: Request) {
        net.gtp_answer(request, self.s11[0], &[gtpv2::accepted(), self.bearer_contexts(id, |_| gtpv2::accepted())]);
    }

    /// A Bearer Context for each bearer of a session.
    pub fn bearer_contexts(&self, id: u8, ies: impl Fn(Bearer) -> Bytes) -> Bytes {
        self.session(id).bearers.iter().flat_map(|&bearer| gtpv2::bearer_context(bearer.ebi, &[ies(bearer)])).collect()
    }

    pub fn disconnect_pdn(&mut self, net: &mut Network, id: u8) {
        let ebis = self.session(id).ebis();
        self.uplink(net, &nas::esm(0, id, nas::PDN_DISCONNECT_REQUEST, &[vec![ebis[0]]]));
        self.delete_session(net, id);
        self.deactivate(net, id, &ebis);
    }

    /// Releases the E-RABs, and tells the UE to deactivate the first.
    pub fn deactivate(&mut self, net: &mut Network, pti: u8, ebis: &[u8]) {
        let request = nas::esm(ebis[0], pti, nas::DEACTIVATE_BEARER_REQUEST, &[vec![nas::REGULAR_DEACTIVATION]]);
        let erabs = s1ap::erabs_with_cause(s1ap::TO_BE_RELEASED, ebis, Cause::NORMAL_RELEASE);
        let request = [erabs, s1ap::nas_pdu(&self.protect_downlink(&request))];
        self.core_asks(net, s1ap::ERAB_RELEASE, &request, &[s1ap::erabs_released(ebis)]);
        self.uplink(net, &nas::esm(ebis[0], 0, nas::DEACTIVATE_BEARER_ACCEPT, &[]));
    }

    /// Ends a session in the core. The UE is not told.
    pub fn delete_session(&mut self, net: &mut Network, id: u8) {
        let linked = gtpv2::ebi(0, self.session(id).default_bearer().ebi);
        let s11 = self.ask_sgw(net, gtpv2::DELETE_SESSION, &[linked.clone(), gtpv2::operation_indication()]);
        let s5 = self.ask_pgw(net, id, gtpv2::DELETE_SESSION, &[linked]);
        self.close_credit(net, id);
        self.delete_rules(net, id);
        net.gtp_answer(s5, self.session(id).s5[0], &[gtpv2::accepted()]);
        net.gtp_answer(s11, self.s11[0], &[gtpv2::accepted()]);
        self.forget_session(id);
    }

    /// Opens the Gx session, and for a prepaid UE the Gy one.
    pub fn open_credit(&mut self, net: &mut Network, id: u8) {
        let session = self.session(id);
        let (smf, who) = (session.smf, diameter::subscription_ids(&self.imsi, &self.msisdn));
        let avps = [who, diameter::framed_addresses(session.allocation), diameter::CALLED_STATION_ID.of(session.apn)];
        for (index, application) in [diameter::GX].into_iter().chain(self.prepaid.then_some(diameter::GY)).enumerate() {
            self.session_mut(id).credit.push((net.diameter_session(application, smf), 0));
            self.control_credit(net, id, index, diameter::INITIAL, &avps);
        }
    }

    pub fn close_credit(&mut self, net: &mut Network, id: u8) {
        for index in 0..self.session(id).credit.len() {
            self.control_credit(net, id, index, diameter::TERMINATION, &[diameter::TERMINATION_CAUSE.number(1)]);
        }
    }

    /// A Credit-Control exchange on one of `Session::credit`. Gx is the first.
    pub fn control_credit(&mut self, net: &mut Network, id: u8, index: usize, kind: u32, avps: &[Bytes]) {
        let (session, number) = self.session(id).credit[index];
        self.session_mut(id).credit[index].1 += 1;
        let online = session.application == diameter::GY;
        let counted = cat![diameter::CC_REQUEST_TYPE.number(kind), diameter::CC_REQUEST_NUMBER.number(number)];
        let avps = [when(online, diameter::SERVICE_CONTEXT_ID.of("32251@3gpp.org")), counted.clone(), avps.concat()];
        let server = if online { self.nodes.ocs } else { self.nodes.pcrf };
        let request = net.about(&self.imsi).diameter(session.client, server, session, diameter::CREDIT_CONTROL, &avps);
        net.diameter_answer(request, &[diameter::success(), counted]);
    }

    /// A request on S11 from the MME. Answer it to `self.s11[0]`.
    pub fn ask_sgw(&self, net: &mut Network, kind: u8, ies: &[Bytes]) -> Request {
        net.about(&self.imsi).gtp(self.nodes.mme, self.nodes.sgw, kind, self.s11[1], ies)
    }

    /// A request on S11 from the SGW. Answer it to `self.s11[1]`.
    pub fn ask_mme(&self, net: &mut Network, kind: u8, ies: &[Bytes]) -> Request {
        net.about(&self.imsi).gtp(self.nodes.sgw, self.nodes.mme, kind, self.s11[0], ies)
    }

    /// A request on S5 from the SGW. Answer it to the session's `s5[0]`.
    pub fn ask_pgw(&self, net: &mut Network, id: u8, kind: u8, ies: &[Bytes]) -> Request {
        let session = self.session(id);
        net.about(&self.imsi).gtp(self.nodes.sgw, session.smf, kind, session.s5[1], ies)
    }
}
