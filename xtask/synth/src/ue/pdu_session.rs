//! PDU sessions (TS 23.502 4.3), over N11 and N4.

use serde_json::{Value, json};

use super::Ue;
use super::fivegs::instance_id;
use crate::encode::ran::Cause;
use crate::encode::sbi::{self, Body};
use crate::encode::{nas_5gs as nas, nas_eps, ngap, pfcp};
use crate::{Bytes, Network, Request, SessionType};

impl Ue {
    /// Returns the session's id.
    pub fn establish_session(&mut self, net: &mut Network, dnn: &'static str, kind: SessionType) -> u8 {
        let id = self.add_session(net, dnn, kind);
        self.establish(net, id);
        id
    }

    /// Establishes a session that [`Ue::add_session`] made, with the flows that it has by now.
    pub fn establish(&mut self, net: &mut Network, id: u8) {
        let request = self.request_pdu_session(net, id);
        net.sbi_created(request, &self.session(id).context_path(), Body::NONE);
        self.establish_rules(net, id);
        self.assign_ebis(net, id, &self.session(id).ebis());
        self.accept_pdu_session(net, id);
        self.activate_user_plane(net, id);
    }

    /// The UE's request, whose PTI is the session id, and the AMF's to the SMF.
    pub fn request_pdu_session(&mut self, net: &mut Network, id: u8) -> Request {
        let session = self.session(id).clone();
        let request = nas::establishment_request(id, id, session.allocation.kind);
        self.uplink(net, &nas::uplink_transport(&request, &nas::new_session(session.slice, session.apn)));
        let fields = json!({
            "pduSessionId": id,
            "dnn": session.apn,
            "sNssai": sbi::slice(session.slice),
            "requestType": "INITIAL_REQUEST",
            "n1SmMsg": sbi::n1(),
        });
        self.create_context(net, id, fields, &request)
    }

    /// Asks the SMF for an SM context, with `fields` beside those that every such request has.
    pub fn create_context(&self, net: &mut Network, id: u8, fields: Value, nas: &[u8]) -> Request {
        let amf = self.nodes.amf;
        let common = json!({
            "supi": self.supi(),
            "servingNfId": instance_id(amf),
            "servingNetwork": sbi::plmn(self.tai.plmn),
            "anType": "3GPP_ACCESS",
            "epsInterworkingInd": "WITH_N26",
            "smContextStatusUri": Network::uri(amf, &format!("/namf-callback/v1/{}/sm-context-status/{id}", self.supi())),
        });
        let value = sbi::joined(common, fields);
        let body = if nas.is_empty() { Body::json(value) } else { Body::multipart(value, nas, &[]) };
        net.about(&self.imsi).sbi(amf, self.session(id).smf, "POST", "/nsmf-pdusession/v1/sm-contexts", body)
    }

    pub fn assign_ebis(&self, net: &mut Network, id: u8, ebis: &[u8]) {
        let body = Body::json(json!({"pduSessionId": id, "arpList": vec![sbi::arp(); ebis.len()]}));
        let request = self.ask_amf(net, id, "assign-ebi", body);
        net.sbi_answer(request, 200, Body::json(json!({"pduSessionId": id, "assignedEbiList": sbi::ebi_list(ebis)})));
    }

    /// The Establishment Accept goes from the SMF to the UE, and the gNB sets the session up.
    pub fn accept_pdu_session(&mut self, net: &mut Network, id: u8) {
        let session = self.session(id);
        let accept =
            nas::establishment_accept(id, id, session.apn, session.slice, session.allocation, &session.bearers);
        self.transfer_n1_n2(net, id, &accept, "PDU_RES_SETUP_REQ", &self.setup_request_transfer(id));
        let accept = self.protect_downlink(&nas::downlink_transport(&accept, &[]));
        let answer = ngap::sessions(ngap::SET_UP, &[(id, self.setup_response_transfer(id))]);
        self.core_asks(
            net,
            ngap::RESOURCE_SETUP,
            &[self.sessions_to_set_up(ngap::TO_SET_UP, &[id], &accept)],
            &[answer],
        );
    }

    /// The SMF hands the AMF a 5GSM message and an NGAP transfer of type `n2_type`.
    pub fn transfer_n1_n2(&self, net: &mut Network, id: u8, n1: &[u8], n2_type: &str, n2: &[u8]) {
        let information = json!({"pduSessionId": id, "n2InfoContent": {"ngapIeType": n2_type, "ngapData": sbi::n2()}});
        let value = json!({
            "n1MessageContainer": {"n1MessageClass": "SM", "n1MessageContent": sbi::n1()},
            "n2InfoContainer": {"n2InformationClass": "SM", "smInfo": information},
            "pduSessionId": id,
        });
        let request = self.ask_amf(net, id, "n1-n2-messages", Body::multipart(value, n1, n2));
        net.sbi_answer(request, 200, Body::json(json!({"cause": "N1_N2_TRANSFER_INITIATED"})));
    }

    /// The SMF and the UPF learn of the gNB's tunnel.
    pub fn activate_user_plane(&self, net: &mut Network, id: u8) {
        let request =
            self.ask_smf(net, id, "modify", n2_body(json!({}), "PDU_RES_SETUP_RSP", &self.setup_response_transfer(id)));
        self.forward_to_gnb(net, id);
        net.sbi_answer(request, 200, Body::json(json!({"upCnxState": "ACTIVATED"})));
    }

    pub fn forward_to_gnb(&self, net: &mut Network, id: u8) {
        let flows = &self.session(id).bearers;
        self.modify_rules(net, id, &flows.iter().map(|flow| pfcp::forward(flow.qfi, flows[0].ran)).collect::<Vec<_>>());
    }

    /// The UE sends a 5GSM message, which the AMF passes to the SMF.
    pub fn send_5gsm(&mut self, net: &mut Network, id: u8, message: &[u8]) -> Request {
        self.uplink(net, &nas::uplink_transport(message, &[]));
        self.ask_smf(net, id, "modify", Body::multipart(json!({"n1SmMsg": sbi::n1()}), message, &[]))
    }

    /// The UE ends a session.
    pub fn release_session(&mut self, net: &mut Network, id: u8) {
        let request = self.send_5gsm(net, id, &nas::sm(id, id, nas::RELEASE_REQUEST, &[]));
        self.delete_rules(net, id);
        let command = nas::sm(id, id, nas::RELEASE_COMMAND, &[vec![nas_eps::REGULAR_DEACTIVATION]]);
        let transfer = ngap::release_command_transfer(Cause::NORMAL_RELEASE);
        let value = json!({"n1SmMsg": sbi::n1(), "n2SmInfo": sbi::n2(), "n2SmInfoType": "PDU_RES_REL_CMD"});
        net.sbi_answer(request, 200, Body::multipart(value, &command, &transfer));

        let command = ngap::nas_pdu(&self.protect_downlink(&nas::downlink_transport(&command, &[])));
        let released = ngap::sessions(ngap::RELEASED, &[(id, ngap::EMPTY_TRANSFER.into())]);
        self.core_asks(
            net,
            ngap::RESOURCE_RELEASE,
            &[command, ngap::sessions(ngap::TO_RELEASE, &[(id, transfer)])],
            &[released],
        );
        let request = self.ask_smf(net, id, "modify", n2_body(json!({}), "PDU_RES_REL_RSP", &ngap::EMPTY_TRANSFER));
        net.sbi_answer(request, 204, Body::NONE);
        let request = self.send_5gsm(net, id, &nas::sm(id, id, nas::RELEASE_COMPLETE, &[]));
        net.sbi_answer(request, 204, Body::NONE);
        self.close_credit(net, id);
        self.forget_session(id);
    }

    /// The AMF ends a session in the core. The UE is not told.
    pub fn release_context(&mut self, net: &mut Network, id: u8) {
        let request = self.ask_smf(net, id, "release", Body::json(json!({})));
        self.delete_rules(net, id);
        self.close_credit(net, id);
        net.sbi_answer(request, 204, Body::NONE);
        self.forget_session(id);
    }

    /// `operation` is `modify`, `release` or `retrieve`.
    pub fn ask_smf(&self, net: &mut Network, id: u8, operation: &str, body: Body) -> Request {
        let session = self.session(id);
        net.about(&self.imsi).sbi(
            self.nodes.amf,
            session.smf,
            "POST",
            &format!("{}/{operation}", session.context_path()),
            body,
        )
    }

    /// An operation of the session's SMF on the UE's context.
    pub fn ask_amf(&self, net: &mut Network, id: u8, operation: &str, body: Body) -> Request {
        let path = format!("/namf-comm/v1/ue-contexts/{}/{operation}", self.supi());
        net.about(&self.imsi).sbi(self.session(id).smf, self.nodes.amf, "POST", &path, body)
    }

    /// An SMF's answer of `fields`, with what the gNB needs to set the session up.
    pub fn with_setup_request(&self, id: u8, fields: Value) -> Body {
        n2_body(fields, "PDU_RES_SETUP_REQ", &self.setup_request_transfer(id))
    }

    pub fn setup_request_transfer(&self, id: u8) -> Bytes {
        ngap::setup_request_transfer(self.session(id).allocation.kind, &self.session(id).bearers)
    }

    pub fn setup_response_transfer(&self, id: u8) -> Bytes {
        ngap::setup_response_transfer(&self.session(id).bearers, &[])
    }

    pub fn sessions_to_set_up(&self, list: u16, ids: &[u8], nas: &[u8]) -> Bytes {
        let items: Vec<_> =
            ids.iter().map(|&id| (id, self.session(id).slice, self.setup_request_transfer(id))).collect();
        ngap::sessions_to_set_up(list, &items, nas)
    }
}

pub(super) fn n2_body(fields: Value, kind: &str, transfer: &[u8]) -> Body {
    Body::multipart(sbi::joined(fields, json!({"n2SmInfo": sbi::n2(), "n2SmInfoType": kind})), &[], transfer)
}
