//! Mobility in 5GS (TS 23.502 4.2).

use serde_json::{Value, json};

use super::{System, Ue, challenge};
use crate::encode::ran::{self, Cause};
use crate::encode::sbi::{self, Body};
use crate::encode::{hex, lv, nas_5gs as nas, ngap, noise, pfcp, tbcd, tlv, when};
use crate::{Bytes, Network, Request, Slice};

impl Ue {
    /// An initial registration by SUCI. It is allowed the slices that it requests and is subscribed to.
    pub fn register(&mut self, net: &mut Network) {
        self.request_registration(net);
        self.authenticate_5gs(net);
        self.secure(net, &self.registration_request(true));
        self.register_at_udm(net);
        self.fetch_subscription(net);
        self.accept_registration(net, &self.allowed_slices(), &[]);
    }

    /// Returns the Initial UE Message.
    pub fn request_registration(&mut self, net: &mut Network) -> Bytes {
        self.secured = false;
        self.initial_message(net, System::FiveGs, ran::MO_SIGNALLING, &self.registration_request(false), &[])
    }

    /// The initial Registration Request: in `full`, or with only the IEs that may go in clear.
    pub fn registration_request(&self, full: bool) -> Bytes {
        let (scheme, output) = if self.conceals { (1, self.concealed()) } else { (0, tbcd(self.msin())) };
        let ies = [nas::security_capability(), when(full, nas::requested_slices(&self.slices))];
        nas::registration_request(nas::INITIAL, &nas::suci(self.home, scheme, &output), &ies)
    }

    /// The SUCI as SBI writes it.
    pub fn suci(&self) -> String {
        let end =
            if self.conceals { format!("1-1-{}", hex(&self.concealed())) } else { format!("0-0-{}", self.msin()) };
        format!("suci-0-{}-{}-0-{end}", self.home.mcc, self.home.mnc)
    }

    fn msin(&self) -> &str {
        &self.imsi[3 + self.home.mnc.len()..]
    }

    /// As long as the output of profile A: a public key, the MSIN and a tag.
    fn concealed(&self) -> Bytes {
        noise(!self.number, 32 + 5 + 8)
    }

    /// 5G AKA, through the AUSF and the UDM.
    pub fn authenticate_5gs(&mut self, net: &mut Network) {
        let (nodes, [rand, autn, res]) = (self.nodes, challenge(net));
        let (suci, key) = (self.suci(), hex(&self.key()));
        let network = format!("5G:mnc{:0>3}.mcc{}.3gppnetwork.org", self.tai.plmn.mnc, self.tai.plmn.mcc);
        let (path, body) =
            ("/nausf-auth/v1/ue-authentications", json!({"supiOrSuci": suci, "servingNetworkName": network}));
        let at_ausf = net.about(&self.imsi).sbi(nodes.amf, nodes.ausf, "POST", path, Body::json(body));

        let generate = format!("/nudm-ueau/v1/{suci}/security-information/generate-auth-data");
        let body = json!({"servingNetworkName": network, "ausfInstanceId": instance_id(nodes.ausf)});
        let at_udm = net.about(&self.imsi).sbi(nodes.ausf, nodes.udm, "POST", &generate, Body::json(body));
        let vector =
            json!({"avType": "5G_HE_AKA", "rand": hex(&rand), "autn": hex(&autn), "xresStar": hex(&res), "kausf": key});
        let body = json!({"authType": "5G_AKA", "authenticationVector": vector, "supi": self.supi()});
        net.sbi_answer(at_udm, 200, Body::json(body));

        let context = format!("{path}/{}", net.fresh_id());
        let confirmation = format!("{context}/5g-aka-confirmation");
        let data = json!({"rand": hex(&rand), "autn": hex(&autn), "hxresStar": hex(&noise(net.fresh_id(), 16))});
        let links = json!({"5g-aka": {"href": Network::uri(nodes.ausf, &confirmation)}});
        net.sbi_created(
            at_ausf,
            &context,
            Body::json(json!({"authType": "5G_AKA", "5gAuthData": data, "_links": links})),
        );

        self.downlink(
            net,
            &nas::mm(nas::AUTHENTICATION_REQUEST, &[vec![0], lv(&[0, 0]), cat![[0x21], rand], tlv(0x20, &autn)]),
        );
        self.uplink(net, &nas::mm(nas::AUTHENTICATION_RESPONSE, &[tlv(0x2d, &res)]));
        let body = Body::json(json!({"resStar": hex(&res)}));
        let request = net.about(&self.imsi).sbi(nodes.amf, nodes.ausf, "PUT", &confirmation, body);
        let body = json!({"authResult": "AUTHENTICATION_SUCCESS", "supi": self.supi(), "kseaf": key});
        net.sbi_answer(request, 200, Body::json(body));
    }

    pub fn register_at_udm(&self, net: &mut Network) {
        let (amf, path) = (self.nodes.amf, format!("/nudm-uecm/v1/{}/registrations/amf-3gpp-access", self.supi()));
        let body = Body::json(json!({
            "amfInstanceId": instance_id(amf),
            "deregCallbackUri": Network::uri(amf, &format!("/namf-callback/v1/{}/dereg-notify", self.supi())),
            "guami": sbi::guami(self.tai.plmn, amf.id),
            "ratType": "NR",
        }));
        let request = self.ask_udm(net, "PUT", &path, body.clone());
        net.sbi_created(request, &path, body);
    }

    /// The first subscribed slice is the default one.
    pub fn fetch_subscription(&self, net: &mut Network) {
        let request = self.ask_udm(net, "GET", &format!("/nudm-sdm/v2/{}/am-data", self.supi()), Body::NONE);
        let slices: Vec<Value> = self.subscribed_slices.iter().copied().map(sbi::slice).collect();
        let others = if slices.len() > 1 { json!({"singleNssais": slices[1..]}) } else { Value::Null };
        let nssai = sbi::joined(json!({"defaultSingleNssais": slices[..1]}), others);
        net.sbi_answer(request, 200, Body::json(json!({"gpsis": [format!("msisdn-{}", self.msisdn)], "nssai": nssai})));
    }

    pub fn ask_udm(&self, net: &mut Network, method: &str, path: &str, body: Body) -> Request {
        net.about(&self.imsi).sbi(self.nodes.amf, self.nodes.udm, method, path, body)
    }

    /// The requested slices that are subscribed, or failing any the default one.
    pub fn allowed_slices(&self) -> Vec<Slice> {
        let both: Vec<_> = self.slices.iter().copied().filter(|slice| self.subscribed_slices.contains(slice)).collect();
        if both.is_empty() { self.subscribed_slices[..1].into() } else { both }
    }

    /// Initial Context Setup with the Accept, and the Complete. No session gets a user plane.
    pub fn accept_registration(&mut self, net: &mut Network, allowed: &[Slice], ies: &[Bytes]) {
        let accept = self.registration_accept(net, allowed, ies);
        self.set_up_5gs_context(net, allowed, &[], &accept);
        self.uplink(net, &nas::mm(nas::REGISTRATION_COMPLETE, &[]));
    }

    /// It has a new GUTI, the TAI list, the allowed slices and then `ies`. Nothing is sent.
    pub fn registration_accept(&mut self, net: &mut Network, allowed: &[Slice], ies: &[Bytes]) -> Bytes {
        let guti = nas::assigned_guti(self.reallocate_guti(net, self.nodes.amf));
        nas::registration_accept(&[guti, nas::tai_list(self.tai), nas::allowed_slices(allowed), ies.concat()])
    }

    /// Initial Context Setup, with a user plane for the sessions `ids`.
    pub fn set_up_5gs_context(&mut self, net: &mut Network, allowed: &[Slice], ids: &[u8], plain: &[u8]) {
        let request = [
            when(!ids.is_empty(), ngap::ue_ambr()),
            ngap::guami(self.tai.plmn, self.nodes.amf.id),
            self.sessions_to_set_up(ngap::TO_SET_UP_IN_CONTEXT, ids, &[]),
            ngap::allowed_slices(allowed),
            ngap::security_capabilities(),
            ngap::security_key(&self.key()),
            ngap::nas_pdu(&self.protect_downlink(plain)),
        ];
        let items: Vec<_> = ids.iter().map(|&id| (id, self.setup_response_transfer(id))).collect();
        self.core_asks(net, ngap::INITIAL_CONTEXT_SETUP, &request, &[ngap::sessions(ngap::SET_UP_IN_CONTEXT, &items)]);
    }

    /// The gNB asks for the UE's release, and gets it.
    pub fn leave_n2(&mut self, net: &mut Network, cause: Cause) {
        self.ran_sends(net, ngap::UE_CONTEXT_RELEASE_REQUEST, &[ngap::cause(cause)]);
        for session in &self.sessions {
            let state = Body::json(json!({"upCnxState": "DEACTIVATED"}));
            let request = self.ask_smf(net, session.id, "modify", state.clone());
            self.modify_rules(
                net,
                session.id,
                &session.bearers.iter().map(|flow| pfcp::buffer(flow.qfi)).collect::<Vec<_>>(),
            );
            net.sbi_answer(request, 200, state);
        }
        self.release(net, cause);
    }

    pub fn page_5gs(&self, net: &mut Network) {
        let paging = ngap::PAGING.request(&ngap::paging(self.current_guti(), self.tai));
        net.about(&self.imsi).ngap(self.nodes.amf, self.nodes.gnb, &paging);
    }

    /// An idle UE comes back, and every session gets its user plane.
    pub fn service_request_5gs(&mut self, net: &mut Network) {
        let (guti, ids) = (self.current_guti(), self.session_ids());
        let full = self.encipher(&nas::service_request(guti, &[nas::uplink_data_status(&ids)]));
        let request = self.protect_initial(&nas::service_request(guti, &[nas::container(&full)]));
        self.initial_message(net, System::FiveGs, ran::MO_DATA, &request, &[ngap::s_tmsi(guti)]);
        for &id in &ids {
            let state = json!({"upCnxState": "ACTIVATING"});
            let request = self.ask_smf(net, id, "modify", Body::json(state.clone()));
            net.sbi_answer(request, 200, self.with_setup_request(id, state));
        }
        self.set_up_5gs_context(net, &self.allowed_slices(), &ids, &nas::mm(nas::SERVICE_ACCEPT, &[]));
        ids.into_iter().for_each(|id| self.activate_user_plane(net, id));
    }

    /// Sends a NAS message that may open a connection: in an Initial UE Message if the UE is idle.
    pub fn send_5gmm(&mut self, net: &mut Network, plain: &[u8]) {
        if self.connection.is_some() {
            return self.uplink(net, plain);
        }
        let nas = self.protect_initial(plain);
        self.initial_message(net, System::FiveGs, ran::MO_SIGNALLING, &nas, &[ngap::s_tmsi(self.current_guti())]);
    }

    pub fn deregister(&mut self, net: &mut Network) {
        self.send_5gmm(net, &nas::deregistration_request(self.current_guti()));
        self.session_ids().into_iter().for_each(|id| self.release_context(net, id));
        self.downlink(net, &nas::mm(nas::DEREGISTRATION_ACCEPT, &[]));
        self.release(net, Cause::DETACH);
    }
}

pub(super) fn instance_id(node: crate::Node) -> String {
    format!("00000000-0000-4000-8000-{:010}{:02}", node.kind as u8, node.number)
}
