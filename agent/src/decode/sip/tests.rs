use serde_json::{Value, json};

use super::*;
use crate::decode::fields::testing::{self, assert_fields, assert_survives_damage, only, origin, view};
use crate::domain::{Imsi, Msisdn};
use crate::message::sip::Party;

const SDP: &str =
    "v=0\r\ns=m=text 9 x\r\nm=AUDIO 4000/2 RTP/AVP 0\r\nm=video 0 RTP/AVP 99\r\nm=audio 4004 RTP/AVP 0\r\n";

const PLAIN: &str = "INVITE sip:+12025550102@ims.example;user=phone SIP/2.0\r\n\
    Via: SIP/2.0/UDP 192.0.2.1:5060;branch=z9hG4bK2\r\n\
    Via: SIP/2.0/TCP [2001:db8::7]:5060;branch=z9hG4bK1\r\n\
    Record-Route: <sip:192.0.2.2;lr>\r\n\
    Record-Route: <sip:mo@[2001:db8::1]:5060;lr>\r\n\
    From: <sip:alice@ims.example>;tag=a1\r\n\
    To: <tel:+12025550102>\r\n\
    Call-ID: call@host\r\n\
    CSeq: 7 INVITE\r\n\
    Contact: <sip:alice@[2001:db8::7]:5060>;expires=60\r\n\
    P-Asserted-Identity: <sip:alice@ims.example>\r\n\
    P-Asserted-Identity: <tel:+12025550101>\r\n\
    P-Served-User: <sip:alice@ims.example>;sescase=orig\r\n\
    P-Charging-Vector: icid-value=icid;orig-ioi=ims.example\r\n\
    Content-Type: application/sdp\r\n\r\n";

/// The same message as `PLAIN`.
const CONTORTED: &str = "\r\n\r\nINVITE  SIP:%2B1-202-555-0102@ims.example;USER=Phone  sip/2.0\r\n\
    v : SIP / 2.0 / UDP 192.0.2.1 : 5060 ; x=\"a,b;branch=no\" ;\r\n\tBRANCH = z9hG4bK2 ,\r\n \
    SIP/2.0/TCP\r\n [2001:db8::7];branch=z9hG4bK1\r\n\
    RECORD-ROUTE:<sip:a,b@192.0.2.2;lr>,,<sips:mo@[2001:DB8:0::1];lr>\r\n\
    f:\r\n \"A \\\"<sip:eve@evil>\\\\\\\", é;tag=no\" <sip:%61lice:secret@IMS.Example:5060;tag=no?h=v> ; Tag=a1\r\n\
    t:tel:1(202)555.0102;phone-context=ims.example\r\n\
    I\t:\tcall@host \r\n\
    cseq: 0007\r\n\tINVITE\r\n\
    Not a header\r\n\
    m: sip:alice@[2001:db8::7];+sip.instance=\"<urn:a,b>\";EXPIRES=60, <sip:192.0.2.99>;expires=1\r\n\
    p-asserted-identity: \"Last, First\" <sip:alice@ims.example>, tel:+12025550101\r\n\
    P-Preferred-Identity: <tel:+12025550199>\r\n\
    p-served-user: sip:alice@ims.example; SESCASE=Orig\r\n\
    p-charging-vector: orig-ioi=x; ICID-VALUE=\"icid\"\r\n\
    c: Application / SDP ; charset=utf-8\r\n\r\n";

fn read(text: &str) -> Message {
    only(Protocol::Sip, text.as_bytes())
}

fn with(start: &str, method: &str, rest: &str) -> Message {
    read(&format!("{start}\r\nVia: SIP/2.0/UDP h;branch=b\r\nCall-ID: c\r\nCSeq: 1 {method}\r\n{rest}"))
}

fn request(method: &str, rest: &str) -> Message {
    with(&format!("{method} sip:ims.example SIP/2.0"), method, rest)
}

fn response(status: u16, method: &str, rest: &str) -> Message {
    with(&format!("SIP/2.0 {status} Free text"), method, rest)
}

fn body(message: Message) -> Sip {
    let Body::Sip(sip) = message.body else { panic!("not SIP") };
    sip
}

fn multipart() -> String {
    let inner = format!("--b2\r\nContent-Type: application/sdp\r\n\r\n{SDP}--b2--\r\n");
    format!(
        "Content-Type: multipart/mixed; boundary=\"b; 1\"\r\n\r\npreamble\r\n\
         --b; 1\r\nContent-Type: text/plain\r\n\r\n\r\nm=text 9 x\r\n--b; 1x\r\n\
         --b; 1 \r\ncontent-type: multipart/alternative;boundary=b2\r\n\r\n{inner}--b; 1--\r\n"
    )
}

#[test]
fn an_invite_tells_who_calls_whom_and_by_which_way() {
    let invite = read(&[PLAIN, SDP].concat());
    let expected = json!({
        "role": "request", "method": "INVITE", "call_id": "call@host", "cseq": 7, "from": "alice@ims.example",
        "to": "12025550102", "target": "12025550102", "identities": ["alice@ims.example", "12025550101"],
        "served_user": "alice@ims.example", "session_case": "originating", "contact": "2001:db8::7", "hops": 2,
        "record_route": "192.0.2.2", "expires": 60, "media": ["audio"],
    });
    assert_eq!(view(&invite), expected);
    let sip = body(invite);
    assert_eq!((sip.first_hop, sip.bottom_record_route), ("2001:db8::7".parse().ok(), "2001:db8::1".parse().ok()));
    assert_eq!((sip.from_tag, sip.charging_id), (Some(Digest::of("a1")), Some(Digest::of("icid"))));
}

#[test]
fn every_legal_spelling_reads_the_same() {
    let plain = format!("{:?}", read(&[PLAIN, SDP].concat()));
    let contorted = [CONTORTED, SDP].concat();
    assert_eq!(format!("{:?}", read(&contorted)), plain);
    assert_eq!(format!("{:?}", read(&contorted.replace("\r\n", "\n"))), plain);
}

#[test]
fn the_spellings_of_a_number_are_one_party() {
    let number = Msisdn::from_tbcd(&[0x51, 0x55, 0x10, 0x00]).map(Party::Number);
    let uris = [
        "tel:+1-555-0100",
        "TEL:15550100;phone-context=ims.example",
        "sip:+15550100@x;user=phone",
        "sip:1-555-0100;phone-context=ims.example@x",
        "sips:%2b15550100;npdi@x",
        "sip:15550100@192.0.2.1:5060",
    ];
    for uri in uris {
        assert_eq!(party::of_uri(uri.as_bytes()), number, "{uri}");
    }
}

#[test]
fn a_user_is_an_imsi_only_in_its_own_countrys_3gpp_domain() {
    let is_imsi = |uri: &str| matches!(party::of_uri(uri.as_bytes()), Some(Party::Imsi(_)));
    let own = party::of_uri(b"sip:001010000000001@IMS.mnc001.MCC001.3gppnetwork.org:5060");
    assert_eq!(own, Imsi::parse("001010000000001").map(Party::Imsi));
    assert!(is_imsi("sip:00101000000001@ims.mnc001.mcc001.3gppnetwork.org"));
    assert!(!is_imsi("sip:62812345678901@ims.mnc001.mcc510.3gppnetwork.org"));
    assert!(!is_imsi("sip:0010100001@ims.mnc001.mcc001.3gppnetwork.org"));
    assert!(!is_imsi("sip:001010000000001@ims.mnc001.mcc001.3gppnetwork.org.example"));
    assert_eq!(
        party::of_uri(b"sip:001010000000001@ims.example"),
        Some(Party::Name("001010000000001@ims.example".into()))
    );
}

#[test]
fn a_uri_that_names_no_one_user_is_no_party() {
    let long = format!("sip:{}@x", "a".repeat(300));
    for uri in
        ["sip:192.0.2.1:5060", "sip:Anonymous@x", "sip:a@anonymous.invalid", "urn:service:sos", "tel:*21#", &long]
    {
        assert_eq!(party::of_uri(uri.as_bytes()), None, "{uri}");
    }
}

#[test]
fn a_stray_quote_or_bracket_does_not_hide_the_party() {
    let invite =
        request("INVITE", "From: \"5\" tall\" <sip:a@x>;tag=1\r\nP-Asserted-Identity: <sip:15550100@<none>>\r\n");
    assert_fields(&invite, json!({"from": "a@x", "identities": ["15550100"]}));
}

#[test]
fn a_registration_gives_the_private_identity_and_then_the_associated_ones() {
    let impi = "001010000000001@ims.mnc001.mcc001.3gppnetwork.org";
    let headers = format!(
        "Authorization: Digest realm=\"a, username=b\", USERNAME = \"{impi}\", nonce=\"\"\r\n\
         Path: <sip:192.0.2.2;lr>, <sip:term@192.0.2.1;lr>\r\nContact: *\r\nExpires: 0\r\n"
    );
    let expected = json!({"private_identity": "imsi-001010000000001", "path_address": "192.0.2.1", "expires": 0});
    assert_fields(&request("REGISTER", &headers), expected);
    let bare =
        request("REGISTER", "Authorization: Digest username=\"bob\",realm=\"IMS.example\"\r\nExpires: 99999999999\r\n");
    assert_fields(&bare, json!({"private_identity": "bob@ims.example", "expires": u32::MAX}));

    let identities =
        "P-Asserted-Identity: <sip:scscf@x>\r\nP-Associated-URI: <sip:+15550100@x>, <tel:+15550100>, <sip:b@x>\r\n";
    assert_fields(&response(200, "REGISTER", identities), json!({"identities": ["15550100", "b@x"]}));
    assert_fields(&response(200, "INVITE", identities), json!({"identities": ["scscf@x"]}));
}

#[test]
fn a_preferred_identity_stands_in_for_an_asserted_one() {
    let invite = request("INVITE", "P-Preferred-Identity: <tel:+15550100>\r\nP-Called-Party-ID: <sip:b@x>\r\n");
    assert_fields(&invite, json!({"identities": ["15550100"], "called_party": "b@x"}));
}

#[test]
fn a_transaction_is_one_request_on_one_hop() {
    let invite = request("INVITE", "").transaction;
    assert_eq!(invite, response(180, "invite", "").transaction);
    assert_ne!(invite, request("CANCEL", "").transaction);
    let plain = read(PLAIN).transaction;
    for (from, to) in [("z9hG4bK2", "z9hG4bK3"), ("CSeq: 7", "CSeq: 8"), ("call@host", "other@host")] {
        assert_ne!(plain, read(&PLAIN.replace(from, to)).transaction, "{to}");
    }
}

#[test]
fn neither_an_ack_nor_a_request_without_call_id_awaits_an_answer() {
    assert_eq!(request("ACK", "").role, Role::Indication);
    let bare = read("OPTIONS sip:x SIP/2.0\r\n\r\n");
    assert_eq!((bare.role, bare.transaction), (Role::Indication, None));
    let unknown = request("FROB", "");
    assert_eq!((unknown.role, unknown.name, unknown.code), (Role::Request, "Unknown", Code::Method("FROB".into())));
}

#[test]
fn a_response_has_the_standards_name_and_not_the_senders() {
    let ringing = response(180, "INVITE", "");
    assert_eq!((ringing.name, ringing.role, ringing.code), ("Ringing", Role::Provisional, Code::Number(180)));
    assert_eq!(response(499, "INVITE", "").name, "Request Failure");
    assert_eq!(with("SIP/2.0 200", "BYE", "").role, Role::Answer);
}

#[test]
fn challenges_and_users_choices_are_routine_and_faults_are_not() {
    let routine = |status, method| response(status, method, "").failures.first().map(|failure| failure.routine);
    for status in [302, 380, 401, 407, 422, 423, 486, 487, 491, 600, 603] {
        assert_eq!(routine(status, "INVITE"), Some(true), "{status}");
    }
    for status in [403, 404, 408, 480, 488, 500, 503, 580] {
        assert_eq!(routine(status, "INVITE"), Some(false), "{status}");
    }
    assert_eq!((routine(404, "OPTIONS"), routine(503, "OPTIONS")), (Some(true), Some(false)));
    assert_eq!(routine(202, "MESSAGE"), None);
}

#[test]
fn an_emergency_shows_in_the_request_uri_or_in_a_380() {
    let invite = |uri| body(with(&format!("INVITE {uri} SIP/2.0"), "INVITE", "")).emergency;
    assert_eq!(["urn:service:sos", "URN:Service:SOS.fire", "urn:service:sosa"].map(invite), [true, true, false]);

    let redirect = |service| {
        let xml = format!("<ims-3gpp><alternative-service>{service}</alternative-service></ims-3gpp>");
        body(response(380, "INVITE", &format!("Content-Type: application/3gpp-ims+xml\r\n\r\n{xml}"))).emergency
    };
    let services =
        ["<type>emergency</type>", "<type><emergency/></type>", "<type>x</type><reason>no emergency</reason>"];
    assert_eq!(services.map(redirect), [true, true, false]);
    assert!(body(response(380, "INVITE", "Contact: <urn:service:sos>\r\n")).emergency);
}

#[test]
fn sdp_is_found_within_nested_parts_and_nowhere_else() {
    assert_fields(&request("INVITE", &multipart()), json!({"media": ["audio"]}));
    assert_fields(&request("INVITE", &format!("Content-Type: text/plain\r\n\r\n{SDP}")), json!({"media": null}));
    let sdp = |length| format!("Content-Type: application/sdp\r\nl: {length}\r\n\r\n{SDP}");
    assert_fields(&request("INVITE", &sdp(5)), json!({"media": null}));
    assert_fields(&request("INVITE", &sdp(9999)), json!({"media": ["audio"]}));
    assert_fields(&request("MESSAGE", &sdp(SDP.len())), json!({"media": null}));
}

#[test]
fn headers_in_a_body_are_not_the_messages_own() {
    let notify = request("NOTIFY", "From: <sip:a@x>\r\nContent-Type: message/sipfrag\r\n\r\nFrom: <sip:b@x>\r\n");
    assert_fields(&notify, json!({"from": "a@x"}));
}

#[test]
fn a_keep_alive_is_nothing_and_other_text_is_malformed() {
    let outcome = |text: &str| {
        let (messages, whole) = testing::decode(Protocol::Sip, origin(), text.as_bytes());
        (messages.len(), whole)
    };
    assert_eq!(["\r\n\r\n", "\0\0\0\0", ""].map(outcome), [(0, Ok(())); 3]);
    for text in
        ["GET / HTTP/1.1\r\n\r\n", "SIP/2.0 99 Low\r\n\r\n", "SIP/2.0 2000 Long\r\n\r\n", "\x1b[0m x SIP/2.0\r\n"]
    {
        assert_eq!(outcome(text), (0, Err(Malformed)), "{text:?}");
    }
}

#[test]
fn long_values_and_lists_are_bounded() {
    let call_id = |last| body(request("INVITE", &format!("i: {}{last}\r\n", "x".repeat(5000)))).call_id;
    assert_ne!(call_id(1), call_id(2));
    assert!(call_id(1).0.len() < 300);

    let entries: String =
        (0..1000).map(|number| format!("Via: SIP/2.0/UDP h\r\nP-Asserted-Identity: <sip:u{number}@x>\r\n")).collect();
    let view = view(&request("INVITE", &entries));
    assert_eq!((&view["hops"], view["identities"].as_array().unwrap().len()), (&Value::from(255), 32));

    let nested: String =
        (0..2000).map(|level| format!("c: multipart/mixed;boundary={level}\r\n\r\n--{level}\r\n")).collect();
    let (invite, mut messages) =
        (format!("INVITE sip:a SIP/2.0\r\n{nested}c: application/sdp\r\n\r\n{SDP}"), Vec::new());
    assert_eq!(super::decode(&read(PLAIN).origin, invite.as_bytes(), &mut messages), Err(super::Malformed));
    assert_fields(&messages[0], json!({"media": null}));
}

#[test]
fn damaged_input_never_panics() {
    let register =
        "SIP/2.0 200 OK\r\nCSeq: 1 REGISTER\r\nAuthorization: Digest username=\"a\"\r\nP-Associated-URI: <tel:123>\r\n";
    let samples = [[PLAIN, SDP].concat(), [CONTORTED, SDP].concat(), [register, &multipart()].concat()];
    assert_survives_damage(Protocol::Sip, &samples.map(String::into_bytes));
}
