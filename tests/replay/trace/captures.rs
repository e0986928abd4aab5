//! The synthetic captures that ladders and pages are tested on.

use coretap_synth::encode::{diameter, nas_eps, sip};
use coretap_synth::{Attach, Bytes, Direction, Network, SessionType, Ue};

pub const HEALTHY: &str = "001010000000001";
pub const CALLER: &str = "001010000000002";
pub const CALLERS_NUMBER: &str = "15550000002";
pub const CALLERS_ADDRESS: &str = "203.0.113.2";
pub const CALL_ID: &str = "a84b4c76e66710@phone";

/// It ends a script element, an attribute, a comment and a Mermaid statement, and clears a terminal.
pub const HOSTILE: &str = "</script><img src=x onerror=alert(1)>]]>-->\"';%%{init}$$\x1b[2J\u{202e}@@style@@";

/// One subscriber attaches. The voice bearer of a second fails, and its call falls back to CS.
pub fn fallback() -> Bytes {
    let mut net = Network::new();
    net.subscriber().attach(&mut net, Attach::Plain);
    fall_back(&mut net.subscriber(), &mut net);
    net.finish().pcap()
}

pub fn fall_back(ue: &mut Ue, net: &mut Network) {
    ue.attach_for_volte(net, Attach::Combined);
    let mut call = ue.new_call(net, Direction::Mo);
    call.call_id = CALL_ID.into();
    call.invite(net, coretap_synth::Call::ALL_HOPS);
    call.progress(net);
    ue.fail_voice_bearer(net);
    call.report_by_rar(net, diameter::FAILED_RESOURCES_ALLOCATION, &[]);
    call.abandon(net, 503);
    ue.mo_csfb(net);
    net.wait(1);
}

pub fn refuse(ue: &mut Ue, net: &mut Network, cause: u8) {
    ue.request_attach(net, Attach::Plain);
    ue.downlink(net, &nas_eps::emm(nas_eps::ATTACH_REJECT, &[vec![cause]]));
}

/// The first subscriber has `HOSTILE` as an APN and a Call-ID. A second goes by part of it.
pub fn hostile() -> Bytes {
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.attach_for_volte(&mut net, Attach::Plain);
    ue.connect_pdn(&mut net, HOSTILE, SessionType::Ipv4);
    let mut call = ue.new_call(&mut net, Direction::Mo);
    call.call_id = HOSTILE.into();
    call.invite(&mut net, coretap_synth::Call::ALL_HOPS);
    call.reject(&mut net, 500, coretap_synth::Call::ALL_HOPS);

    let (phone, name) = (net.nodes.peer, "<sip:%3Cimg%20src=x%3E%1B%5B2J%EF%BF%BF@example.com>");
    let headers = [
        sip::via(phone.address, "hostile"),
        format!("From: {name};tag=1"),
        format!("To: {name}"),
        "Call-ID: registration".into(),
        "CSeq: 1 REGISTER".into(),
    ];
    net.sip(phone, net.nodes.pcscf, &sip::request("REGISTER", "sip:example.com", &headers, ""));
    net.sip(net.nodes.pcscf, phone, &sip::response(403, &headers, ""));
    net.finish().pcap()
}
