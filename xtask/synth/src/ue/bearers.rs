//! Dedicated bearers in EPS (TS 23.401 5.4).

use super::Ue;
use crate::encode::{diameter, gtpv2, nas_eps as nas, pfcp, s1ap, when};
use crate::{Bearer, Bytes, Network, Request};

/// A bearer whose Create Bearer Requests await their answers.
#[derive(Clone, Debug)]
pub struct PendingBearer {
    pub session: u8,
    pub bearer: Bearer,
    pub s5: Request,
    pub s11: Request,
}

impl Ue {
    pub fn create_bearer(&mut self, net: &mut Network, id: u8, qci: u8) -> Bearer {
        let pending = self.request_bearer(net, id, qci);
        let bearer = pending.bearer;
        self.set_up_erab(net, bearer, &self.dedicated_bearer_request(&pending));
        self.uplink(net, &nas::esm(bearer.ebi, 0, nas::DEDICATED_BEARER_ACCEPT, &[]));
        self.answer_bearer(net, pending, gtpv2::ACCEPTED);
        bearer
    }

    /// The same, but the eNB has no room for it.
    pub fn fail_bearer(&mut self, net: &mut Network, id: u8, qci: u8) {
        let pending = self.request_bearer(net, id, qci);
        let nas = self.protect_downlink(&self.dedicated_bearer_request(&pending));
        let failed = s1ap::erabs_with_cause(s1ap::FAILED, &[pending.bearer.ebi], s1ap::RADIO_RESOURCES_NOT_AVAILABLE);
        self.core_asks(net, s1ap::ERAB_SETUP, &[s1ap::erab_to_set_up(pending.bearer, &nas)], &[failed]);
        self.answer_bearer(net, pending, gtpv2::NO_RESOURCES_AVAILABLE);
    }

    /// The PCRF installs a rule, and Create Bearer Request goes over S5 and S11.
    pub fn request_bearer(&mut self, net: &mut Network, id: u8, qci: u8) -> PendingBearer {
        use diameter::{CHARGING_RULE_DEFINITION, CHARGING_RULE_INSTALL, QOS_CLASS_IDENTIFIER, QOS_INFORMATION};
        let bearer = self.add_bearer(net, id, qci);
        let rule = [rule_name(bearer), QOS_INFORMATION.group(&[QOS_CLASS_IDENTIFIER.number(qci.into())])];
        self.push_policy(net, id, CHARGING_RULE_INSTALL.group(&[CHARGING_RULE_DEFINITION.group(&rule)]));
        let ies = |tunnels| {
            let context =
                [gtpv2::tft(bearer), tunnels, gtpv2::bearer_qos(bearer), gtpv2::pco(&self.mapping(id, bearer))];
            [gtpv2::ebi(0, self.session(id).default_bearer().ebi), gtpv2::bearer_context(0, &context)]
        };
        let upf = gtpv2::fteid(1, gtpv2::S5U_PGW, bearer.upf);
        let s5 = self.pgw_asks(net, id, gtpv2::CREATE_BEARER, &ies(upf.clone()));
        let s11 = self.ask_mme(net, gtpv2::CREATE_BEARER, &ies(cat![gtpv2::fteid(0, gtpv2::S1U_SGW, bearer.sgw), upf]));
        PendingBearer { session: id, bearer, s5, s11 }
    }

    pub fn dedicated_bearer_request(&self, &PendingBearer { session, bearer, .. }: &PendingBearer) -> Bytes {
        let options = nas::pco(&self.mapping(session, bearer));
        nas::dedicated_bearer_request(self.session(session).default_bearer().ebi, bearer, &[options])
    }

    /// Create Bearer Response on S11 and S5. Then the UPF gets the rules, or the PCRF hears of the failure.
    pub fn answer_bearer(&mut self, net: &mut Network, pending: PendingBearer, cause: u8) {
        use diameter::{CHARGING_RULE_REPORT, PCC_RULE_STATUS, RULE_FAILURE_CODE};
        const INACTIVE: u32 = 1;
        const RESOURCE_ALLOCATION_FAILURE: u32 = 10;
        let PendingBearer { session: id, bearer, s5, s11 } = pending;
        let accepted = cause == gtpv2::ACCEPTED;
        let ies = |new, echoed| {
            [
                gtpv2::cause(cause),
                gtpv2::bearer_context(bearer.ebi, &[gtpv2::cause(cause), when(accepted, new), echoed]),
            ]
        };
        let on_s11 = ies(gtpv2::fteid(0, gtpv2::S1U_ENB, bearer.ran), gtpv2::fteid(1, gtpv2::S1U_SGW, bearer.sgw));
        net.gtp_answer(s11, self.s11[1], &on_s11);
        let on_s5 = ies(gtpv2::fteid(2, gtpv2::S5U_SGW, bearer.sgw), gtpv2::fteid(3, gtpv2::S5U_PGW, bearer.upf));
        net.gtp_answer(s5, self.session(id).s5[1], &on_s5);
        if accepted {
            self.modify_rules(net, id, &[pfcp::create_rules(bearer, self.session(id).allocation)]);
        } else {
            self.forget_bearer(bearer.ebi);
            let report = [
                rule_name(bearer),
                PCC_RULE_STATUS.number(INACTIVE),
                RULE_FAILURE_CODE.number(RESOURCE_ALLOCATION_FAILURE),
            ];
            self.control_credit(net, id, 0, diameter::UPDATE, &[CHARGING_RULE_REPORT.group(&report)]);
        }
    }

    /// The PGW deletes a dedicated bearer, or with the default one its whole session. An idle UE is not told.
    pub fn delete_bearer(&mut self, net: &mut Network, ebi: u8) {
        let (session, bearer) = self.bearer(ebi);
        let (id, ebis) = (session.id, if bearer.is_default() { session.ebis() } else { vec![ebi] });
        if !bearer.is_default() {
            self.push_policy(net, id, diameter::CHARGING_RULE_REMOVE.group(&[rule_name(bearer)]));
        }
        let named = [gtpv2::ebi((!bearer.is_default()).into(), ebi)];
        let s5 = self.pgw_asks(net, id, gtpv2::DELETE_BEARER, &named);
        let s11 = self.ask_mme(net, gtpv2::DELETE_BEARER, &named);
        if self.connection.is_some() {
            self.deactivate(net, 0, &ebis);
        }
        let deleted =
            if bearer.is_default() { gtpv2::ebi(0, ebi) } else { gtpv2::bearer_context(ebi, &[gtpv2::accepted()]) };
        let answer = [gtpv2::accepted(), deleted];
        net.gtp_answer(s11, self.s11[1], &answer);
        net.gtp_answer(s5, self.session(id).s5[1], &answer);
        if bearer.is_default() {
            self.close_credit(net, id);
            self.delete_rules(net, id);
            self.forget_session(id);
        } else {
            self.modify_rules(net, id, &[pfcp::remove_rules(bearer.qfi)]);
            self.forget_bearer(ebi);
        }
    }

    /// A Re-Auth exchange on Gx. A session born in 5GS has no Gx, and so none.
    fn push_policy(&self, net: &mut Network, id: u8, rule: Bytes) {
        if let Some(&(gx, _)) = self.session(id).credit.first() {
            let avps = [diameter::RE_AUTH_REQUEST_TYPE.number(0), rule];
            let request = net.about(&self.imsi).diameter(self.nodes.pcrf, gx.client, gx, diameter::RE_AUTH, &avps);
            net.diameter_answer(request, &[diameter::success()]);
        }
    }

    /// A request on S5 from the PGW. Answer it to the session's `s5[1]`.
    pub fn pgw_asks(&self, net: &mut Network, id: u8, kind: u8, ies: &[Bytes]) -> Request {
        let session = self.session(id);
        net.about(&self.imsi).gtp(session.smf, self.nodes.sgw, kind, session.s5[0], ies)
    }
}

fn rule_name(bearer: Bearer) -> Bytes {
    diameter::CHARGING_RULE_NAME.of(format!("flow-{}", bearer.qfi))
}
