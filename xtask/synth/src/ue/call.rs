//! A VoLTE call between a UE and someone in another network (TS 24.229 5.1.3, 5.1.4; TS 29.214).

use std::ops::Range;

use super::Ue;
use crate::encode::{diameter, sip};
use crate::{Allocation, Bytes, DiameterSession, Network, Node, Request};

const OTHER_PARTY: &str = "tel:+15559990100";
const VOICE_QCI: u8 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// The UE calls.
    Mo,
    /// The UE is called.
    Mt,
}

/// Hop `n` is from `route[n]` to `route[n + 1]`, so requests go up the numbers and responses down.
#[derive(Clone, Debug)]
pub struct Call {
    pub direction: Direction,
    pub imsi: String,
    pub call_id: String,
    /// From the caller to the callee: UE, P-CSCF, S-CSCF and peer, or the reverse.
    pub route: [Node; 4],
    pub caller: String,
    pub callee: String,
    /// The media types that are offered. Their components on Rx are numbered from 1.
    pub media: Vec<&'static str>,
    pub rx: DiameterSession,
    pub pcrf: Node,
    pub allocation: Allocation,
    /// The voice bearer's EBI, once there is one.
    pub ebi: Option<u8>,
}

impl Ue {
    /// A call that is set up, rings and is answered.
    pub fn call(&mut self, net: &mut Network, direction: Direction) -> Call {
        let mut call = self.begin_call(net, direction);
        self.give_voice_bearer(net, &mut call);
        call.ring(net);
        call.answer(net);
        call
    }

    /// From the INVITE to the 183 and the P-CSCF's request for a bearer.
    pub fn begin_call(&self, net: &mut Network, direction: Direction) -> Call {
        let call = self.new_call(net, direction);
        call.invite(net, Call::ALL_HOPS);
        call.progress(net);
        call
    }

    /// Nothing is sent.
    pub fn new_call(&self, net: &mut Network, direction: Direction) -> Call {
        let mut route = [self.sip_node(), self.nodes.pcscf, self.nodes.scscf, self.nodes.peer];
        let (mut caller, mut callee) = (self.public_identity(), OTHER_PARTY.to_owned());
        if direction == Direction::Mt {
            route.reverse();
            std::mem::swap(&mut caller, &mut callee);
        }
        let rx = net.diameter_session(diameter::RX, self.nodes.pcscf);
        Call {
            direction,
            imsi: self.imsi.clone(),
            call_id: format!("{:08x}@{}", rx.id, sip::host(route[0].address)),
            route,
            caller,
            callee,
            media: vec!["audio"],
            rx,
            pcrf: self.nodes.pcrf,
            allocation: self.ims_session().allocation,
            ebi: None,
        }
    }

    pub fn give_voice_bearer(&mut self, net: &mut Network, call: &mut Call) {
        call.ebi = Some(self.create_bearer(net, self.ims_session().id, VOICE_QCI).ebi);
    }

    /// The eNB refuses the voice bearer, and the PCRF hears of it. The P-CSCF does not yet.
    pub fn fail_voice_bearer(&mut self, net: &mut Network) {
        self.fail_bearer(net, self.ims_session().id, VOICE_QCI);
    }

    /// The caller hangs up.
    pub fn hang_up(&mut self, net: &mut Network, call: Call) {
        call.request(net, "BYE", Call::ALL_HOPS);
        call.respond(net, 200, "BYE", Call::ALL_HOPS);
        call.end_rx(net);
        call.ebi.into_iter().for_each(|ebi| self.delete_bearer(net, ebi));
    }
}

impl Call {
    pub const ALL_HOPS: Range<usize> = 0..3;

    /// The hops between the caller and the P-CSCF.
    pub fn before_pcscf(&self) -> Range<usize> {
        0..if self.direction == Direction::Mo { 1 } else { 2 }
    }

    /// The hops between the P-CSCF and the callee.
    pub fn after_pcscf(&self) -> Range<usize> {
        self.before_pcscf().end..Self::ALL_HOPS.end
    }

    /// Each hop answers with 100.
    pub fn invite(&self, net: &mut Network, hops: Range<usize>) {
        for hop in hops {
            self.request(net, "INVITE", hop..hop + 1);
            self.respond(net, 100, "INVITE", hop..hop + 1);
        }
    }

    /// The 183, which the P-CSCF holds while it asks the PCRF for a bearer.
    pub fn progress(&self, net: &mut Network) {
        self.respond(net, 183, "INVITE", self.after_pcscf());
        let request = self.request_media(net);
        net.diameter_answer(request, &[diameter::success()]);
        self.respond(net, 183, "INVITE", self.before_pcscf());
    }

    pub fn ring(&self, net: &mut Network) {
        self.respond(net, 180, "INVITE", Self::ALL_HOPS);
    }

    pub fn answer(&self, net: &mut Network) {
        self.respond(net, 200, "INVITE", Self::ALL_HOPS);
        self.request(net, "ACK", Self::ALL_HOPS);
    }

    /// The P-CSCF ends a call that is being set up: `status` to the caller, CANCEL to the callee, and STR.
    pub fn abandon(&self, net: &mut Network, status: u16) {
        self.reject(net, status, self.before_pcscf());
        for hop in self.after_pcscf() {
            self.hop_by_hop(net, "CANCEL", hop);
            self.respond(net, 200, "CANCEL", hop..hop + 1);
        }
        self.reject(net, 487, self.after_pcscf());
        self.end_rx(net);
    }

    /// A final response other than success, which each hop acknowledges.
    pub fn reject(&self, net: &mut Network, status: u16, hops: Range<usize>) {
        for hop in hops.rev() {
            self.respond(net, status, "INVITE", hop..hop + 1);
            self.hop_by_hop(net, "ACK", hop);
        }
    }

    /// The AA-Request.
    pub fn request_media(&self, net: &mut Network) -> Request {
        use diameter::{AF_CHARGING_IDENTIFIER, FAILED_RESOURCES_ALLOCATION, RELEASE_OF_BEARER, SPECIFIC_ACTION};
        let components = (1..).zip(&self.media).flat_map(|(number, media)| diameter::media_component(number, media));
        let wanted = [RELEASE_OF_BEARER, FAILED_RESOURCES_ALLOCATION].map(|action| SPECIFIC_ACTION.number(action));
        let charging = AF_CHARGING_IDENTIFIER.of(self.charging_id());
        let avps = [components.collect(), charging, wanted.concat(), diameter::framed_addresses(self.allocation)];
        net.about(&self.imsi).diameter(self.rx.client, self.pcrf, self.rx, diameter::AA, &avps)
    }

    /// The PCRF reports a Specific-Action for some media components, or with none for all.
    pub fn report_by_rar(&self, net: &mut Network, action: u32, components: &[u32]) {
        let flows = components
            .iter()
            .flat_map(|&number| diameter::FLOWS.group(&[diameter::MEDIA_COMPONENT_NUMBER.number(number)]));
        self.pcrf_says(net, diameter::RE_AUTH, &[diameter::SPECIFIC_ACTION.number(action), flows.collect()]);
    }

    pub fn abort_by_asr(&self, net: &mut Network, cause: u32) {
        self.pcrf_says(net, diameter::ABORT_SESSION, &[diameter::ABORT_CAUSE.number(cause)]);
    }

    pub fn end_rx(&self, net: &mut Network) {
        let avps = [diameter::TERMINATION_CAUSE.number(1)];
        let request =
            net.about(&self.imsi).diameter(self.rx.client, self.pcrf, self.rx, diameter::SESSION_TERMINATION, &avps);
        net.diameter_answer(request, &[diameter::success()]);
    }

    fn pcrf_says(&self, net: &mut Network, command: u32, avps: &[Bytes]) {
        let request = net.about(&self.imsi).diameter(self.pcrf, self.rx.client, self.rx, command, avps);
        net.diameter_answer(request, &[diameter::success()]);
    }

    /// A request of the caller that the proxies pass on.
    pub fn request(&self, net: &mut Network, method: &str, hops: Range<usize>) {
        let invite = method == "INVITE";
        for hop in hops {
            let mut headers = self.headers(method, method, 0..hop + 1, !invite);
            headers.push(format!("Max-Forwards: {}", 70 - hop));
            if invite {
                let from_ue = self.direction == Direction::Mo && hop == 0;
                headers.extend(self.record_route(hop).chain([self.contact(0)]));
                headers.push(format!(
                    "P-{}-Identity: <{}>",
                    if from_ue { "Preferred" } else { "Asserted" },
                    self.caller
                ));
                if hop != if self.direction == Direction::Mo { 0 } else { 2 } {
                    headers.push(format!("P-Charging-Vector: icid-value={}", self.charging_id()));
                }
                if self.direction == Direction::Mt && hop > 0 {
                    headers.push(format!("P-Called-Party-ID: <{}>", self.callee));
                }
            }
            let body = if invite { sip::sdp(self.route[0].address, &self.media) } else { String::new() };
            let uri = if invite { self.invited_uri(hop) } else { self.uri(3) };
            net.about(&self.imsi).sip(
                self.route[hop],
                self.route[hop + 1],
                &sip::request(method, &uri, &headers, &body),
            );
        }
    }

    /// A response that comes back over `hops`.
    pub fn respond(&self, net: &mut Network, status: u16, method: &str, hops: Range<usize>) {
        let body = if status == 183 { sip::sdp(self.route[3].address, &self.media) } else { String::new() };
        for hop in hops.rev() {
            let (branch, first) = if method == "CANCEL" { ("INVITE", hop) } else { (method, 0) };
            let mut headers = self.headers(method, branch, first..hop + 1, status != 100);
            if method == "INVITE" && (101..300).contains(&status) {
                headers.extend(self.record_route(2).chain([self.contact(3)]));
            }
            net.about(&self.imsi).sip(self.route[hop + 1], self.route[hop], &sip::response(status, &headers, &body));
        }
    }

    /// CANCEL, or the ACK of a refusal: it crosses one hop, in the INVITE's transaction.
    fn hop_by_hop(&self, net: &mut Network, method: &str, hop: usize) {
        let mut headers = self.headers(method, "INVITE", hop..hop + 1, method == "ACK");
        headers.push("Max-Forwards: 70".into());
        let request = sip::request(method, &self.invited_uri(hop), &headers, "");
        net.about(&self.imsi).sip(self.route[hop], self.route[hop + 1], &request);
    }

    fn headers(&self, method: &str, branch: &str, vias: Range<usize>, to_tag: bool) -> Vec<String> {
        let id = self.rx.id;
        let vias = vias.rev().map(|hop| sip::via(self.route[hop].address, &format!("{id:x}.{}{hop}", &branch[..1])));
        vias.chain([
            format!("From: <{}>;tag=a{id:x}", self.caller),
            format!("To: <{}>{}", self.callee, if to_tag { format!(";tag=b{id:x}") } else { String::new() }),
            format!("Call-ID: {}", self.call_id),
            format!("CSeq: {} {method}", if matches!(method, "INVITE" | "ACK" | "CANCEL") { 1 } else { 2 }),
        ])
        .collect()
    }

    /// The proxies that the INVITE has passed by `hop`, the latest first.
    fn record_route(&self, hop: usize) -> impl Iterator<Item = String> {
        (1..=hop).rev().map(|node| format!("Record-Route: <{};lr>", self.uri(node)))
    }

    /// The callee's S-CSCF puts the registered contact in place of the number.
    fn invited_uri(&self, hop: usize) -> String {
        if self.direction == Direction::Mt && hop > 0 { self.uri(3) } else { self.callee.clone() }
    }

    fn contact(&self, node: usize) -> String {
        format!("Contact: <{}>", self.uri(node))
    }

    fn uri(&self, node: usize) -> String {
        format!("sip:{}:5060", sip::host(self.route[node].address))
    }

    fn charging_id(&self) -> String {
        format!("icid{:08x}", self.rx.id)
    }
}
