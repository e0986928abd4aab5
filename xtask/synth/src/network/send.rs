//! Any message between any two nodes.

use super::link::{Protocol, SBI_PORT, origin};
use super::{Kind, Network, Node};
use crate::encode::diameter::{self, Application};
use crate::encode::sbi::Body;
use crate::encode::{gtpv2, ngap, pfcp, s1ap, when};
use crate::wire::{Side, udp};
use crate::{Area, Bytes, Interface, Slice};

/// A request that awaits its answer. Drop it to leave it unanswered.
#[derive(Clone, Debug)]
#[must_use = "answer it, or drop it to leave it unanswered"]
pub struct Request {
    link: usize,
    answerer: Side,
    imsi: Option<String>,
    /// The command or message type.
    code: u32,
    /// The sequence number, hop-by-hop identifier or stream.
    id: u32,
    session: Option<DiameterSession>,
}

#[derive(Clone, Copy, Debug)]
pub struct DiameterSession {
    pub application: Application,
    /// The node that began it.
    pub client: Node,
    pub id: u32,
}

impl DiameterSession {
    /// Session-Id, and what else every message of the session has.
    fn header(self, sender: Node) -> Bytes {
        let kind = if matches!(self.application, diameter::GX | diameter::GY | diameter::RX) {
            diameter::AUTH_APPLICATION_ID.number(self.application.0)
        } else {
            diameter::AUTH_SESSION_STATE.number(1)
        };
        cat![diameter::SESSION_ID.of(format!("{};1;{}", self.client.host(), self.id)), kind, origin(sender)]
    }
}

impl Network {
    pub fn s1ap(&mut self, from: Node, to: Node, pdu: &[u8]) {
        self.send(Protocol::S1ap, from, to, pdu);
    }

    pub fn ngap(&mut self, from: Node, to: Node, pdu: &[u8]) {
        self.send(Protocol::Ngap, from, to, pdu);
    }

    pub fn sgsap(&mut self, from: Node, to: Node, message: &[u8]) {
        self.send(Protocol::Sgsap, from, to, message);
    }

    pub fn sip(&mut self, from: Node, to: Node, message: &[u8]) {
        let interface = if from.kind == Kind::Ue || to.kind == Kind::Ue { Interface::Gm } else { Interface::Mw };
        self.frame(interface, udp(from.port(5060), to.port(5060), message));
    }

    pub fn gtpu(&mut self, from: Node, to: Node, packet: &[u8]) {
        self.frame(Interface::N3, udp(from.port(2152), to.port(2152), packet));
    }

    /// Whether a radio node and an MME or AMF have an association. A UE's procedures set one up if not.
    pub fn is_set_up(&self, ran: Node, core: Node) -> bool {
        self.find(if ran.kind == Kind::Enb { Protocol::S1ap } else { Protocol::Ngap }, ran, core).is_some()
    }

    pub fn s1_setup(&mut self, enb: Node, mme: Node, tai: Area, dcns: &[u16]) {
        self.s1ap(enb, mme, &s1ap::S1_SETUP.request(&s1ap::enb_configuration(tai, enb.ran_id())));
        let dcns = when(!dcns.is_empty(), s1ap::served_dcns(dcns));
        let ies =
            [s1ap::mme_name(&mme.name()), s1ap::served_gummei(tai.plmn, mme.id), s1ap::relative_capacity(255), dcns];
        self.s1ap(mme, enb, &s1ap::S1_SETUP.success(&ies));
    }

    /// Both nodes support `slices`.
    pub fn ng_setup(&mut self, gnb: Node, amf: Node, tai: Area, slices: &[Slice]) {
        self.ngap(gnb, amf, &ngap::NG_SETUP.request(&ngap::gnb_configuration(tai, gnb.ran_id(), slices)));
        let (name, guamis) = (ngap::amf_name(&amf.name()), ngap::served_guamis(tai.plmn, &[amf.id]));
        let ies = [name, guamis, ngap::relative_capacity(255), ngap::plmn_support(tai.plmn, slices)];
        self.ngap(amf, gnb, &ngap::NG_SETUP.success(&ies));
    }

    pub fn diameter_session(&mut self, application: Application, client: Node) -> DiameterSession {
        DiameterSession { application, client, id: self.fresh_id() }
    }

    /// Session-Id, the origin and the destination realm are added.
    pub fn diameter(
        &mut self,
        from: Node,
        to: Node,
        session: DiameterSession,
        command: u32,
        avps: &[Bytes],
    ) -> Request {
        let avps = [session.header(from), diameter::DESTINATION_REALM.of(to.realm()), avps.concat()];
        let flags = diameter::REQUEST | diameter::PROXIABLE;
        let message = |id| diameter::message(flags, command, session.application.0, id, &avps);
        Request {
            session: Some(session),
            ..self.request(Protocol::Diameter(session.application), from, to, command, message)
        }
    }

    /// `avps` has the result, such as [`diameter::success`].
    pub fn diameter_answer(&mut self, request: Request, avps: &[Bytes]) {
        let session = request.session.expect("a Diameter request");
        let avps = [session.header(self.links[request.link].ends[request.answerer as usize]), avps.concat()];
        let message = diameter::message(diameter::PROXIABLE, request.code, session.application.0, request.id, &avps);
        self.transmit(request.link, request.answerer, request.imsi, &message);
    }

    pub fn gtp(&mut self, from: Node, to: Node, kind: u8, teid: u32, ies: &[Bytes]) -> Request {
        self.request(Protocol::Gtpv2, from, to, kind.into(), |sequence| gtpv2::message(kind, Some(teid), sequence, ies))
    }

    pub fn gtp_answer(&mut self, request: Request, teid: u32, ies: &[Bytes]) {
        let _ = self.gtp_answer_to_acknowledge(request, teid, ies);
    }

    /// An answer that is answered in turn, as a Context Response is.
    pub fn gtp_answer_to_acknowledge(&mut self, request: Request, teid: u32, ies: &[Bytes]) -> Request {
        let message = gtpv2::message(request.code as u8 + 1, Some(teid), request.id, ies);
        self.transmit(request.link, request.answerer, request.imsi.clone(), &message);
        Request { answerer: request.answerer.other(), code: request.code + 1, ..request }
    }

    pub fn pfcp(&mut self, from: Node, to: Node, kind: u8, seid: u64, ies: &[Bytes]) -> Request {
        self.request(Protocol::Pfcp, from, to, kind.into(), |sequence| pfcp::message(kind, Some(seid), sequence, ies))
    }

    pub fn pfcp_answer(&mut self, request: Request, seid: u64, ies: &[Bytes]) {
        let message = pfcp::message(request.code as u8 + 1, Some(seid), request.id, ies);
        self.transmit(request.link, request.answerer, request.imsi, &message);
    }

    pub fn sbi(&mut self, from: Node, to: Node, method: &str, path: &str, body: Body) -> Request {
        let (link, side) = self.link(Protocol::Sbi, from, to);
        let (authority, agent) = (to.port(SBI_PORT).to_string(), format!("{:?}", from.kind).to_uppercase());
        let target = [(":method", method), (":scheme", "http"), (":authority", &authority), (":path", path)];
        let (id, imsi) = (self.links[link].http2.open_stream(), self.subject.take());
        self.http2(link, side, id, imsi.clone(), &[&target[..], &[("user-agent", &agent)]].concat(), body);
        Request { link, answerer: side.other(), imsi, code: 0, id, session: None }
    }

    pub fn sbi_answer(&mut self, request: Request, status: u16, body: Body) {
        self.http2(request.link, request.answerer, request.id, request.imsi, &[(":status", &status.to_string())], body);
    }

    /// Answers 201, with the new resource's `path` in a Location.
    pub fn sbi_created(&mut self, request: Request, path: &str, body: Body) {
        let location = Self::uri(self.links[request.link].ends[request.answerer as usize], path);
        let headers = [(":status", "201"), ("location", &location)];
        self.http2(request.link, request.answerer, request.id, request.imsi, &headers, body);
    }

    /// The URI of a resource of SBI.
    pub fn uri(node: Node, path: &str) -> String {
        format!("http://{}{path}", node.port(SBI_PORT))
    }

    fn http2(
        &mut self,
        link: usize,
        from: Side,
        stream: u32,
        imsi: Option<String>,
        headers: &[(&str, &str)],
        body: Body,
    ) {
        let content_type = [("content-type", body.content_type)];
        let headers = [headers, if body.bytes.is_empty() { &[] } else { &content_type }].concat();
        let bytes = self.links[link].http2.message(from, stream, &headers, &body.bytes);
        self.transmit(link, from, imsi, &bytes);
    }

    fn send(&mut self, protocol: Protocol, from: Node, to: Node, message: &[u8]) {
        let ((link, side), imsi) = (self.link(protocol, from, to), self.subject.take());
        self.transmit(link, side, imsi, message);
    }

    fn request(
        &mut self,
        protocol: Protocol,
        from: Node,
        to: Node,
        code: u32,
        message: impl Fn(u32) -> Bytes,
    ) -> Request {
        let ((link, side), imsi) = (self.link(protocol, from, to), self.subject.take());
        let id = self.links[link].next_sequence(side);
        self.transmit(link, side, imsi.clone(), &message(id));
        Request { link, answerer: side.other(), imsi, code, id, session: None }
    }
}
