//! The CS domain as EPS reaches it: SGs, CS fallback and SMS (TS 23.272).

use super::Ue;
use crate::encode::{diameter, lv, nas_eps as nas, s1ap, sgsap, sms, tbcd};
use crate::{Attach, Bytes, Network};

impl Ue {
    /// An attach for SMS only, up to the point where the MME must choose. The HSS does not register it for SMS.
    pub fn ask_for_sms(&mut self, net: &mut Network) {
        self.request_attach(net, Attach::SmsOnly);
        self.authenticate(net);
        self.update_location(net, false);
        self.create_session(net, 1);
    }

    /// The same, and the MME registers it with the VLR.
    pub fn ask_for_sms_at_vlr(&mut self, net: &mut Network) {
        self.ask_for_sms(net);
        self.request_cs_registration(net, sgsap::IMSI_ATTACH);
        self.accept_cs_registration(net);
    }

    /// The same, and the Accept grants SMS.
    pub fn attach_for_sms_at_vlr(&mut self, net: &mut Network) {
        self.ask_for_sms_at_vlr(net);
        self.accept_attach(net, nas::EPS_ONLY, &[nas::sms_only_granted()]);
    }

    /// An SGsAP message from the MME. The IMSI is added.
    pub fn tell_vlr(&self, net: &mut Network, kind: u8, ies: &[Bytes]) {
        let message = sgsap::message(kind, &[sgsap::imsi(&self.imsi), ies.concat()]);
        net.about(&self.imsi).sgsap(self.nodes.mme, self.nodes.vlr, &message);
    }

    /// An SGsAP message from the VLR. The IMSI is added.
    pub fn vlr_says(&self, net: &mut Network, kind: u8, ies: &[Bytes]) {
        let message = sgsap::message(kind, &[sgsap::imsi(&self.imsi), ies.concat()]);
        net.about(&self.imsi).sgsap(self.nodes.vlr, self.nodes.mme, &message);
    }

    pub fn request_cs_registration(&self, net: &mut Network, update_type: u8) {
        let ies = [self.mme_name(), sgsap::update_type(update_type), sgsap::lai(self.lai)];
        self.tell_vlr(net, sgsap::LOCATION_UPDATE_REQUEST, &ies);
    }

    /// Returns the TMSI that the VLR gave.
    pub fn accept_cs_registration(&mut self, net: &mut Network) -> u32 {
        let tmsi = net.fresh_id() >> 2;
        self.vlr_says(net, sgsap::LOCATION_UPDATE_ACCEPT, &[sgsap::lai(self.lai), sgsap::new_tmsi(tmsi)]);
        self.cs_registered = true;
        tmsi
    }

    pub fn reject_cs_registration(&mut self, net: &mut Network, cause: u8) {
        self.vlr_says(net, sgsap::LOCATION_UPDATE_REJECT, &[sgsap::reject_cause(cause)]);
        self.cs_registered = false;
    }

    pub fn detach_from_cs(&mut self, net: &mut Network) {
        self.tell_vlr(net, sgsap::IMSI_DETACH_INDICATION, &[self.mme_name(), sgsap::imsi_detach_type()]);
        self.vlr_says(net, sgsap::IMSI_DETACH_ACK, &[]);
        self.cs_registered = false;
    }

    pub fn mme_name(&self) -> Bytes {
        sgsap::mme_name(self.tai.plmn, self.nodes.mme.id)
    }

    /// The UE dials over CS, and is idle in EPS afterwards.
    pub fn mo_csfb(&mut self, net: &mut Network) {
        let was_idle = self.connection.is_none();
        self.request_fallback(net, nas::MO_CS_FALLBACK);
        self.tell_vlr(net, sgsap::MO_CSFB_INDICATION, &[]);
        self.grant_fallback(net, was_idle);
    }

    /// The UE is called over CS, and is idle in EPS afterwards.
    pub fn mt_csfb(&mut self, net: &mut Network) {
        let was_idle = self.connection.is_none();
        self.vlr_pages(net, sgsap::CS_CALL);
        if was_idle {
            self.page(net, true);
        } else {
            const PAGED_BY_TMSI: u8 = 1;
            self.downlink(net, &nas::emm(nas::CS_SERVICE_NOTIFICATION, &[vec![PAGED_BY_TMSI]]));
        }
        self.request_fallback(net, nas::MT_CS_FALLBACK);
        self.tell_vlr(
            net,
            sgsap::SERVICE_REQUEST,
            &[sgsap::service_indicator(sgsap::CS_CALL), sgsap::emm_mode(!was_idle)],
        );
        self.grant_fallback(net, was_idle);
    }

    pub fn vlr_pages(&self, net: &mut Network, service: u8) {
        let ies = [sgsap::vlr_name(&self.nodes.vlr.host()), sgsap::service_indicator(service), sgsap::lai(self.lai)];
        self.vlr_says(net, sgsap::PAGING_REQUEST, &ies);
    }

    /// The Extended Service Request.
    pub fn request_fallback(&mut self, net: &mut Network, service: u8) {
        self.send_emm(net, &nas::extended_service_request(service, self.current_guti().tmsi));
    }

    /// The MME gives the eNB the CS Fallback Indicator, and the eNB sends the UE away.
    pub fn grant_fallback(&mut self, net: &mut Network, was_idle: bool) {
        if was_idle {
            self.set_up_context(net, &[], &[s1ap::cs_fallback_indicator()]);
        } else {
            self.core_asks(net, s1ap::UE_CONTEXT_MODIFICATION, &[s1ap::cs_fallback_indicator()], &[]);
        }
        self.leave_s1(net, s1ap::CS_FALLBACK_TRIGGERED);
    }

    /// Over SGs if the UE has an association, or else over SGd.
    pub fn send_sms(&mut self, net: &mut Network) {
        for (step, (uplink, message)) in sms::exchange().into_iter().enumerate() {
            if uplink {
                self.uplink(net, &nas::emm(nas::UPLINK_NAS_TRANSPORT, &[lv(&message)]));
            }
            match (self.cs_registered, uplink) {
                (true, true) => self.tell_vlr(net, sgsap::UPLINK_UNITDATA, &[sgsap::nas_container(&message)]),
                (true, false) => self.vlr_says(net, sgsap::DOWNLINK_UNITDATA, &[sgsap::nas_container(&message)]),
                (false, _) if step == 0 => self.forward_sms(net),
                (false, _) => {}
            }
            if !uplink {
                self.downlink(net, &nas::emm(nas::DOWNLINK_NAS_TRANSPORT, &[lv(&message)]));
            }
        }
    }

    fn forward_sms(&self, net: &mut Network) {
        use diameter::{MO_FORWARD_SHORT_MESSAGE, SC_ADDRESS, SM_RP_UI, USER_IDENTIFIER, USER_NAME};
        let session = net.diameter_session(diameter::SGD, self.nodes.mme);
        let sender = USER_IDENTIFIER.group(&[USER_NAME.of(&self.imsi)]);
        let avps = [SC_ADDRESS.of(tbcd(sms::SERVICE_CENTRE)), sender, SM_RP_UI.of(sms::submit())];
        let request =
            net.about(&self.imsi).diameter(self.nodes.mme, self.nodes.smsc, session, MO_FORWARD_SHORT_MESSAGE, &avps);
        net.diameter_answer(request, &[diameter::success()]);
    }
}
