//! Mobility in EPS (TS 23.401 5.3).

use super::{System, Ue, challenge};
use crate::encode::ran::{self, Cause};
use crate::encode::{diameter, gtpv2, lv, lve, nas_eps as nas, s1ap, sgsap, tbcd, when};
use crate::{Bytes, Network, Request, SessionType};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Attach {
    Plain,
    Combined,
    /// Not combined, and asking for SMS.
    SmsOnly,
}

impl Ue {
    /// Opens session 1, on APN `internet`. An SMS-only UE is given SMS in the MME.
    pub fn attach(&mut self, net: &mut Network, kind: Attach) {
        self.request_attach(net, kind);
        self.authenticate(net);
        self.update_location(net, kind == Attach::SmsOnly);
        self.create_session(net, 1);
        match kind {
            Attach::Plain => self.accept_attach(net, nas::EPS_ONLY, &[]),
            Attach::SmsOnly => self.accept_attach(net, nas::EPS_ONLY, &[nas::sms_only_granted()]),
            Attach::Combined => {
                self.request_cs_registration(net, sgsap::IMSI_ATTACH);
                let tmsi = self.accept_cs_registration(net);
                self.accept_attach(net, nas::COMBINED, &[nas::lai(self.lai), nas::ms_identity(tmsi)]);
                self.tell_vlr(net, sgsap::TMSI_REALLOCATION_COMPLETE, &[]);
            }
        }
    }

    /// By IMSI. It asks for the first session, which is added as `internet` unless there is one. Returns the Initial UE
    /// Message.
    pub fn request_attach(&mut self, net: &mut Network, kind: Attach) -> Bytes {
        let request = self.attach_request(net, kind);
        self.initial_message(net, System::Eps, ran::MO_SIGNALLING, &request, &[])
    }

    /// The NAS message of [`Ue::request_attach`]. Nothing is sent.
    pub fn attach_request(&mut self, net: &mut Network, kind: Attach) -> Bytes {
        if self.sessions.is_empty() {
            self.add_session(net, "internet", SessionType::Ipv4);
        }
        (self.secured, self.s11) = (false, [0; 2]);
        let attach_type = if kind == Attach::Combined { nas::COMBINED } else { nas::EPS_ONLY };
        let sms_only = when(kind == Attach::SmsOnly, nas::sms_only_requested());
        nas::attach_request(
            attach_type,
            &nas::imsi(&self.imsi),
            &self.pdn_request(self.sessions[0].id, false),
            &[sms_only],
        )
    }

    /// Fetches a vector, challenges the UE and starts NAS security.
    pub fn authenticate(&mut self, net: &mut Network) {
        use diameter::{AUTHENTICATION_INFO, AUTN, E_UTRAN_VECTOR, KASME, RAND, XRES};
        let [rand, autn, res] = challenge(net);
        let request = self.ask_hss(net, diameter::AUTHENTICATION_INFORMATION, &[]);
        let vector = E_UTRAN_VECTOR.group(&[RAND.of(&rand), XRES.of(&res[..8]), AUTN.of(&autn), KASME.of(self.key())]);
        net.diameter_answer(
            request,
            &[diameter::success(), AUTHENTICATION_INFO.group(&[vector]), self.usage_type_avp()],
        );
        self.downlink(net, &nas::emm(nas::AUTHENTICATION_REQUEST, &[vec![0], rand, lv(&autn)]));
        self.uplink(net, &nas::emm(nas::AUTHENTICATION_RESPONSE, &[lv(&res[..8])]));
        self.secure(net, &[]);
    }

    pub fn update_location(&self, net: &mut Network, sms_in_mme: bool) {
        use diameter::{MSISDN, NETWORK_ACCESS_MODE, RAT_TYPE, SUBSCRIPTION_DATA, ULA_FLAGS, ULR_FLAGS};
        const EUTRAN: u32 = 1004;
        const S6A_INDICATOR: u32 = 0x02;
        let request =
            self.ask_hss(net, diameter::UPDATE_LOCATION, &[RAT_TYPE.number(EUTRAN), ULR_FLAGS.number(S6A_INDICATOR)]);
        let flags = ULA_FLAGS.number(if sms_in_mme { diameter::MME_REGISTERED_FOR_SMS } else { 0 });
        let data = [MSISDN.of(tbcd(&self.msisdn)), NETWORK_ACCESS_MODE.number(0), self.usage_type_avp()];
        net.diameter_answer(request, &[diameter::success(), flags, SUBSCRIPTION_DATA.group(&data)]);
    }

    /// An S6a request that names the subscriber and the serving network.
    pub fn ask_hss(&self, net: &mut Network, command: u32, avps: &[Bytes]) -> Request {
        let session = net.diameter_session(diameter::S6A, self.nodes.mme);
        let avps =
            [diameter::USER_NAME.of(&self.imsi), diameter::VISITED_PLMN_ID.of(self.tai.plmn.octets()), avps.concat()];
        net.about(&self.imsi).diameter(self.nodes.mme, self.nodes.hss, session, command, &avps)
    }

    fn usage_type_avp(&self) -> Bytes {
        self.usage_type.map(|usage| diameter::UE_USAGE_TYPE.number(usage)).unwrap_or_default()
    }

    /// From the Attach Accept, which has a new GUTI and then `ies`, to the Modify Bearer.
    pub fn accept_attach(&mut self, net: &mut Network, result: u8, ies: &[Bytes]) {
        let (id, ebi) = (self.sessions[0].id, self.sessions[0].default_bearer().ebi);
        let ies = [nas::assigned_guti(self.reallocate_guti(net, self.nodes.mme)), ies.concat()];
        self.set_up_context(net, &nas::attach_accept(result, self.tai, &self.default_bearer_request(id), &ies), &[]);
        self.uplink(net, &nas::emm(nas::ATTACH_COMPLETE, &[lve(&nas::esm(ebi, 0, nas::DEFAULT_BEARER_ACCEPT, &[]))]));
        self.modify_bearers(net, id);
    }

    /// Initial Context Setup for every bearer, with a NAS message unless that is empty.
    pub fn set_up_context(&mut self, net: &mut Network, plain: &[u8], ies: &[Bytes]) {
        let bearers = self.bearers();
        let erabs = s1ap::erabs_in_context(&bearers, &self.protect_downlink(plain));
        let request = [s1ap::ue_ambr(), erabs, s1ap::security_capabilities(), s1ap::security_key(&self.key())];
        let answer = s1ap::erabs_set_up(s1ap::SET_UP_IN_CONTEXT, &bearers);
        self.core_asks(net, s1ap::INITIAL_CONTEXT_SETUP, &[&request, ies].concat(), &[answer]);
    }

    /// The eNB asks for the UE's release, and gets it.
    pub fn leave_s1(&mut self, net: &mut Network, cause: Cause) {
        self.ran_sends(net, s1ap::UE_CONTEXT_RELEASE_REQUEST, &[s1ap::cause(cause)]);
        let request = self.ask_sgw(net, gtpv2::RELEASE_ACCESS_BEARERS, &[]);
        net.gtp_answer(request, self.s11[0], &[gtpv2::accepted()]);
        self.release(net, cause);
    }

    /// Downlink data arrives for an idle UE, which is paged and comes back.
    pub fn wake_for_data(&mut self, net: &mut Network) {
        let ebi = gtpv2::ebi(0, self.sessions[0].default_bearer().ebi);
        let request = self.ask_mme(net, gtpv2::DOWNLINK_DATA_NOTIFICATION, &[ebi]);
        net.gtp_answer(request, self.s11[1], &[gtpv2::accepted()]);
        self.page(net, false);
        self.service_request(net);
    }

    pub fn page(&self, net: &mut Network, cs_domain: bool) {
        let paging = s1ap::PAGING.request(&s1ap::paging(self.current_guti(), self.tai, cs_domain));
        net.about(&self.imsi).s1ap(self.nodes.mme, self.nodes.enb, &paging);
    }

    pub fn service_request(&mut self, net: &mut Network) {
        let request = nas::service_request(self.counts[0]);
        self.counts[0] = self.counts[0].wrapping_add(1);
        self.initial_message(net, System::Eps, ran::MO_DATA, &request, &[s1ap::s_tmsi(self.current_guti())]);
        self.set_up_context(net, &[], &[]);
        self.modify_all_bearers(net);
    }

    /// Sends a NAS message that may open a connection: in an Initial UE Message if the UE is idle.
    pub fn send_emm(&mut self, net: &mut Network, plain: &[u8]) {
        if self.connection.is_some() {
            return self.uplink(net, plain);
        }
        let (nas, guti) = (self.protect_initial(plain), self.current_guti());
        let s_tmsi = when(guti.node == self.nodes.mme.id, s1ap::s_tmsi(guti));
        self.initial_message(net, System::Eps, ran::MO_SIGNALLING, &nas, &[s_tmsi]);
    }

    /// A tracking area update within the MME, with a new GUTI. An idle UE is idle again after it.
    pub fn update_tracking_area(&mut self, net: &mut Network) {
        let was_idle = self.connection.is_none();
        let kind = if self.cs_registered { nas::COMBINED_UPDATE } else { nas::TA_UPDATE };
        self.request_tau(net, kind, &[nas::bearer_status(&self.ebis())]);
        self.accept_tau(net, kind, &[nas::bearer_status(&self.ebis()), when(self.cs_registered, nas::lai(self.lai))]);
        if was_idle {
            self.release(net, Cause::NORMAL_RELEASE);
        }
    }

    pub fn request_tau(&mut self, net: &mut Network, kind: u8, ies: &[Bytes]) {
        self.send_emm(net, &nas::tau_request(kind, self.current_guti(), ies));
    }

    /// The Accept, which has a new GUTI, the TAI list and then `ies`, and the Complete.
    pub fn accept_tau(&mut self, net: &mut Network, result: u8, ies: &[Bytes]) {
        let ies =
            [nas::assigned_guti(self.reallocate_guti(net, self.nodes.mme)), nas::tai_list(self.tai), ies.concat()];
        self.downlink(net, &nas::tau_accept(result, &ies));
        self.uplink(net, &nas::emm(nas::TAU_COMPLETE, &[]));
    }

    pub fn detach(&mut self, net: &mut Network) {
        self.request_detach(net);
        if self.cs_registered {
            self.detach_from_cs(net);
        }
        self.accept_detach(net);
    }

    /// The request, and the deletion of every session.
    pub fn request_detach(&mut self, net: &mut Network) {
        let kind = if self.cs_registered { nas::COMBINED_DETACH } else { nas::EPS_DETACH };
        self.send_emm(net, &nas::detach_request(kind, self.current_guti()));
        self.session_ids().into_iter().for_each(|id| self.delete_session(net, id));
    }

    pub fn accept_detach(&mut self, net: &mut Network) {
        self.downlink(net, &nas::emm(nas::DETACH_ACCEPT, &[]));
        self.release(net, Cause::DETACH);
    }
}
