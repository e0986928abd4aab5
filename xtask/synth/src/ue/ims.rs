//! Registration in the IMS (TS 24.229 5.1.1), with Cx and Sh.

use std::net::IpAddr;

use super::{Attach, Session, Ue};
use crate::encode::{diameter, noise, sbi, sip};
use crate::{Bytes, Kind, Network, Node, SessionType};

impl Ue {
    /// Attaches, opens the `ims` PDN connection as session 2, and registers.
    pub fn attach_for_volte(&mut self, net: &mut Network, kind: Attach) {
        self.attach(net, kind);
        self.connect_pdn(net, "ims", SessionType::Ipv4);
        self.register_in_ims(net);
    }

    /// A challenged REGISTER and an accepted one, after which the application server fetches the profile.
    pub fn register_in_ims(&self, net: &mut Network) {
        use diameter::{CX_USER_DATA, SERVER_ASSIGNMENT_TYPE, SERVER_NAME, SIP_NUMBER_AUTH_ITEMS};
        let (id, server) = (net.fresh_id(), SERVER_NAME.of(format!("sip:{}", self.nodes.scscf.host())));
        self.register_once(net, id, 1, 401, |net| {
            let visited = diameter::VISITED_NETWORK_IDENTIFIER.of(self.tai.plmn.domain("ims"));
            self.ask_over_cx(net, diameter::USER_AUTHORIZATION, &[visited], server.clone());
            self.ask_over_cx(
                net,
                diameter::MULTIMEDIA_AUTH,
                &[SIP_NUMBER_AUTH_ITEMS.number(1), server.clone()],
                Bytes::new(),
            );
        });
        self.register_once(net, id, 2, 200, |net| {
            let identity = |uri| format!("<PublicIdentity><Identity>{uri}</Identity></PublicIdentity>");
            let profile = format!(
                "<?xml version=\"1.0\"?><IMSSubscription><PrivateID>{}</PrivateID><ServiceProfile>{}{}</ServiceProfile>\
                 </IMSSubscription>",
                self.private_identity(),
                identity(self.public_identity()),
                identity(self.tel()),
            );
            let avps = [server.clone(), SERVER_ASSIGNMENT_TYPE.number(1)];
            self.ask_over_cx(net, diameter::SERVER_ASSIGNMENT, &avps, CX_USER_DATA.of(profile));
        });
        self.fetch_profile(net);
    }

    /// The application server reads `self.services` over Sh.
    pub fn fetch_profile(&self, net: &mut Network) {
        use diameter::{DATA_REFERENCE, PUBLIC_IDENTITY, SERVICE_INDICATION, USER_IDENTITY};
        let session = net.diameter_session(diameter::SH, self.nodes.tas);
        let user = USER_IDENTITY.group(&[PUBLIC_IDENTITY.of(self.public_identity())]);
        let avps = [user, SERVICE_INDICATION.of("MMTEL-Services"), DATA_REFERENCE.number(0)];
        let request =
            net.about(&self.imsi).diameter(self.nodes.tas, self.nodes.hss, session, diameter::USER_DATA, &avps);
        net.diameter_answer(request, &[diameter::success(), diameter::mmtel_profile(&self.services)]);
    }

    /// One REGISTER to the S-CSCF, what that then does, and its answer.
    fn register_once(&self, net: &mut Network, id: u32, cseq: u32, status: u16, at_scscf: impl FnOnce(&mut Network)) {
        let route = [self.sip_node(), self.nodes.pcscf, self.nodes.scscf];
        let (domain, private) = (self.home.domain("ims"), self.private_identity());
        let nonce = sbi::base64(&noise(id, 32));
        let path = format!("Path: <sip:term@{}:5060;lr>", sip::host(route[1].address));
        let contact = format!("Contact: <sip:{}:5060>;expires=600000", sip::host(route[0].address));
        let common = |hop: usize, to_tag: &str| -> Vec<String> {
            let vias = (0..=hop).rev().map(|hop| sip::via(route[hop].address, &format!("{id:x}.{cseq}.{hop}")));
            let (from, to) = (format!("From: <sip:{private}>;tag={id:x}"), format!("To: <sip:{private}>{to_tag}"));
            vias.chain([
                from,
                to,
                format!("Call-ID: {id:x}@{}", sip::host(route[0].address)),
                format!("CSeq: {cseq} REGISTER"),
            ])
            .collect()
        };
        let (used, response) = if status == 401 { ("", String::new()) } else { (&*nonce, format!("{id:032x}")) };
        let authorization = format!(
            r#"Authorization: Digest username="{private}",realm="{domain}",uri="sip:{domain}",nonce="{used}",response="{response}""#
        );
        for hop in 0..2 {
            let mut headers = common(hop, "");
            headers.extend([format!("Max-Forwards: {}", 70 - hop), contact.clone(), authorization.clone()]);
            if hop == 1 {
                headers.extend([path.clone(), format!("P-Visited-Network-ID: {}", self.tai.plmn.domain("ims"))]);
            }
            let request = sip::request("REGISTER", &format!("sip:{domain}"), &headers, "");
            net.about(&self.imsi).sip(route[hop], route[hop + 1], &request);
        }
        at_scscf(net);
        let own = match status {
            401 => vec![format!(r#"WWW-Authenticate: Digest realm="{domain}",nonce="{nonce}",algorithm=AKAv1-MD5"#)],
            _ => vec![contact, path, format!("P-Associated-URI: <{}>, <{}>", self.public_identity(), self.tel())],
        };
        for hop in [1, 0] {
            let response = sip::response(status, &[common(hop, ";tag=registrar"), own.clone()].concat(), "");
            net.about(&self.imsi).sip(route[hop + 1], route[hop], &response);
        }
    }

    fn ask_over_cx(&self, net: &mut Network, command: u32, avps: &[Bytes], answer: Bytes) {
        let (session, private) = (net.diameter_session(diameter::CX, self.nodes.scscf), self.private_identity());
        let avps =
            [diameter::USER_NAME.of(&private), diameter::PUBLIC_IDENTITY.of(format!("sip:{private}")), avps.concat()];
        let request = net.about(&self.imsi).diameter(self.nodes.scscf, self.nodes.hss, session, command, &avps);
        net.diameter_answer(request, &[diameter::success(), answer]);
    }

    pub fn private_identity(&self) -> String {
        format!("{}@{}", self.imsi, self.home.domain("ims"))
    }

    pub fn public_identity(&self) -> String {
        format!("sip:+{}@{}", self.msisdn, self.home.domain("ims"))
    }

    pub fn tel(&self) -> String {
        format!("tel:+{}", self.msisdn)
    }

    pub fn ims_session(&self) -> &Session {
        self.sessions.iter().find(|session| session.apn == "ims").expect("a session on APN ims")
    }

    /// The UE as an end of SIP. With an IPv6 session, give it IMS nodes that are [`Node::at`] IPv6 addresses.
    pub fn sip_node(&self) -> Node {
        let allocation = self.ims_session().allocation;
        let ipv4 = self.nodes.pcscf.address.is_ipv4();
        Node::new(Kind::Ue, 0).at(if ipv4 { IpAddr::from(allocation.ipv4) } else { allocation.ipv6.into() })
    }
}
