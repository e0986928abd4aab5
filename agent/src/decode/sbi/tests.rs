use base64::Engine;
use coretap_synth::cat;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

use super::*;
use crate::domain::{Apn, Ebi, EbiSet, FrameNumber, Imsi, Msisdn, PduSessionId, SessionType, Slice};
use crate::message::gtpv2::MmeCapability;
use crate::message::sbi::HandoverState;

const SUPI: &str = "imsi-001010000000001";
const CREATE: &str = "POST /nsmf-pdusession/v1/sm-contexts";
const MODIFY: &str = "POST /nsmf-pdusession/v1/sm-contexts/7/modify";
const KEY: &str = "000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f";
const ESTABLISHMENT_REQUEST: [u8; 7] = [0x2e, 5, 1, 0xc1, 0xff, 0xff, 0x91];

fn imsi() -> Option<Imsi> {
    Imsi::parse(&SUPI[5..])
}

fn origin(forward: bool) -> Origin {
    let (src, dst) = (([192, 0, 2, 1], 1).into(), ([192, 0, 2, 2], 2).into());
    Origin { time: Timestamp(0), frame: FrameNumber(1), src, dst, connection: ConnectionId(1), forward, tunnel: None }
}

/// `line` is a method and a path, or a status and a Location. `?` stands for what is lost or absent.
fn http<'a>(exchange: u32, is_request: bool, line: &'a str, body: &'a [u8]) -> Http<'a> {
    let (first, second) = line.split_once(' ').unwrap_or((line, "?"));
    let known = |word: &'a str| (word != "?").then_some(word.as_bytes());
    let (start, location) = match is_request {
        true => (HttpStart::Request { method: known(first), path: known(second) }, None),
        false => (HttpStart::Response { status: first.parse().ok() }, known(second)),
    };
    Http { exchange, start, content_type: None, location, body }
}

fn decode(exchanges: &mut Exchanges, http: Http<'_>) -> Vec<Message> {
    let mut out = Vec::new();
    exchanges.decode(&origin(matches!(http.start, HttpStart::Request { .. })), &http, &mut out).unwrap();
    out
}

fn sbi(message: &Message) -> Sbi {
    let Body::Sbi(sbi) = &message.body else { panic!("{message:?}") };
    sbi.clone()
}

fn request(line: &str, body: &str) -> Sbi {
    sbi(&decode(&mut Exchanges::new(false), http(1, true, line, body.as_bytes()))[0])
}

fn exchange((request, request_body): (&str, &str), (response, body): (&str, &str), keys: bool) -> [Message; 2] {
    let exchanges = &mut Exchanges::new(keys);
    [http(1, true, request, request_body.as_bytes()), http(1, false, response, body.as_bytes())]
        .map(|http| decode(exchanges, http).remove(0))
}

fn response(request: &str, line: &str, body: &str) -> Sbi {
    sbi(&exchange((request, ""), (line, body), false)[1])
}

fn multipart(json: &str, nas: &[u8]) -> Vec<u8> {
    let part = |kind, content: &[u8]| cat!["--b\r\ncontent-type: application/", kind, "\r\n\r\n", content, "\r\n"];
    cat![part("json", json.as_bytes()), part("vnd.3gpp.ngap", b"\x2e--b"), part("vnd.3gpp.5gnas", nas), "--b--\r\n"]
}

fn ebis(ids: &[u8]) -> EbiSet {
    ids.iter().copied().map(Ebi).collect()
}

#[test]
fn a_response_has_the_operation_name_and_transaction_of_its_request() {
    use Operation::*;
    let cases = [
        (CREATE, CreateSmContext, "Nsmf_PDUSession_CreateSMContext"),
        (
            "POST /root/nsmf-pdusession/v1/sm-contexts/7/retrieve/",
            RetrieveSmContext,
            "Nsmf_PDUSession_RetrieveSMContext",
        ),
        ("POST /nsmf-pdusession/v1/vsmf-pdu-session/1/modify", UpdatePduSession, "Nsmf_PDUSession_Update"),
        ("POST /namf-comm/v1/ue-contexts/x/assign-ebi", AssignEbi, "Namf_Communication_EBIAssignment"),
        ("GET /nudm-sdm/v2/x/nssai?plmn-id=1", SubscribedSlices, "Nudm_SDM_Get"),
        ("GET /nudm-sdm/v2/x/sm-data", Other, "Nudm_SDM_Get"),
        ("PATCH /nnrf-nfm/v1/nf-instances/1", Repository, "Nnrf_NFManagement_NFUpdate"),
        ("? /nsmf-pdusession/v1/sm-contexts/7/release", ReleaseSmContext, "Nsmf_PDUSession_ReleaseSMContext"),
    ];
    for (line, operation, name) in cases {
        let [asked, answer] = exchange((line, ""), ("200", ""), false);
        assert_eq!((sbi(&asked).operation, asked.name, asked.role), (operation, name, Role::Request));
        assert_eq!((sbi(&answer).operation, answer.name, answer.role), (operation, name, Role::Answer));
        assert_eq!((answer.transaction, sbi(&answer).service), (asked.transaction, sbi(&asked).service));
        assert_eq!(
            (asked.code, answer.code),
            (Code::Method(line.split(' ').next().unwrap().into()), Code::Number(200))
        );
    }
}

#[test]
fn an_unknown_operation_is_named_by_method_and_reason() {
    let [asked, answer] = exchange(("POST /nxyz-new/v1/things", ""), ("201", ""), false);
    assert_eq!((asked.name, answer.name, sbi(&answer).service.as_deref()), ("POST", "Created", Some("nxyz-new")));
}

#[test]
fn a_lost_path_is_made_up_for_by_the_body() {
    let create = format!(r#"{{"n1SmMsg":{{}},"supi":"{SUPI}","smContextStatusUri":"/cb/1"}}"#);
    let [asked, answer] = exchange(("? ?", &create), ("? http://smf/nsmf-pdusession/v1/sm-contexts/7", ""), false);
    assert_eq!((asked.code.clone(), sbi(&asked).imsi), (Code::Method("?".into()), imsi()));
    assert_eq!((answer.code.clone(), sbi(&answer).operation), (Code::None, Operation::CreateSmContext));
    assert_eq!(sbi(&answer).announced.len(), 1);
    assert_eq!(request("? ?", r#"{"targetMmeCap":{}}"#).operation, Operation::RetrieveSmContext);
    assert_eq!(response("? ?", "200", r#"{"defaultSingleNssais":[]}"#).operation, Operation::SubscribedSlices);
    assert_eq!(response(CREATE, "?", r#"{"error":{"status":403}}"#).status, Some(403));
}

#[test]
fn the_subscriber_is_found_wherever_it_is_named() {
    let found = [
        request(&format!("GET /nudm-sdm/v2/{SUPI}/am-data"), ""),
        request("GET /nudm-sdm/v2/imsi%2D001010000000001/am-data", ""),
        request("GET /nudm-sdm/v2/001010000000001/am-data", ""),
        request("GET /nudr-dr/v1/subscription-data/001010000000001/x", ""),
        request("POST /nudm-ueau/v1/suci-0-001-01-0-0-0-0000000001/x", ""),
        request(&format!("POST /npcf-smpolicycontrol/v1/sm-policies/{SUPI}-5/update"), ""),
        request(&format!("GET /nnrf-disc/v1/nf-instances?a=b&supi={SUPI}"), ""),
        request(CREATE, &format!("{{\n\t\"a\":\t[\"}}\\\"\", {{}}],\n\t\"supi\":\t\"{SUPI}\"\n}}")),
        request(CREATE, r#"{"supiOrSuci":"suci-0-001-010-0000-0-0-000000001"}"#),
        request(CREATE, &format!(r#"{{"ascReqData":{{"supi":"{SUPI}"}}}}"#)),
        response(CREATE, "200", &format!(r#"{{"ueId":"{SUPI}"}}"#)),
        response(CREATE, &format!("201 http://udm/nudm-uecm/v1/{SUPI}/registrations/x"), ""),
    ];
    for (index, sbi) in found.iter().enumerate() {
        assert_eq!(sbi.imsi, imsi(), "case {index}");
    }
}

#[test]
fn no_one_else_is_taken_for_the_subscriber() {
    let other = r#"{"supi":"imsi-001010000000002"}"#;
    assert_eq!(request(&format!("PUT /nudm-uecm/v1/{SUPI}/registrations/x"), other).imsi, imsi());
    assert_eq!(request("POST /cb", &format!(r#"{{"reportList":[{other}],"peer":{other}}}"#)).imsi, None);
    assert_eq!(request("PUT /nnrf-nfm/v1/nf-instances/1", other).imsi, None);
    assert_eq!(request("POST /nsmf-pdusession/v1/sm-contexts/123456789012345/modify", "").imsi, None);
    let node = r#"{"ipv4Addr":"192.0.2.1","vcnTunnelInfo":{"ipv4Addr":"192.0.2.1"}}"#;
    assert!(request(MODIFY, node).addresses.is_empty());
}

#[test]
fn other_identities_and_addresses_are_read() {
    let concealed = request(CREATE, r#"{"supiOrSuci":"suci-0-001-01-0-1-2-A1b2c3","gpsi":"msisdn-12025550111"}"#);
    assert_eq!((concealed.imsi, concealed.suci), (None, Some(Digest::of([0xa1, 0xb2, 0xc3]))));
    assert_eq!(concealed.msisdn, Msisdn::parse("12025550111"));
    let guti = request("POST /namf-comm/v1/ue-contexts/5g-guti-001001020040c0000001/transfer", "").guti;
    assert_eq!(guti.unwrap().to_string(), "001-001-020040-c0000001");
    let policy = r#"{"ipv4Address":"198.51.100.7","ipv6AddressPrefix":"2001:db8:0:1::\/64"}"#;
    let addresses = request("POST /npcf-smpolicycontrol/v1/sm-policies", policy).addresses;
    assert_eq!(Vec::from_iter(addresses.iter().map(|a| a.to_string())), ["198.51.100.7", "2001:db8:0:1::/64"]);
}

#[test]
fn session_fields_are_read_and_a_bad_one_costs_only_itself() {
    let body = r#"{"gpsi":7,"pduSessionId":5,"dnn":"IMS.5gc.mnc001.mcc001.3gppnetwork.org","sNssai":{"sd":"00000A","sst":2},
        "pduSessionType":"ETHERNET","hoState":"PREPARED","epsBearerCtxStatus":"6001","notToTransferEbiList":[7],
        "targetMmeCap":{"nonIpSupported":true,"ethernetSupported":false},"releaseEbiList":[6,99,"x",8]}"#;
    let sbi = request(MODIFY, body);
    assert_eq!((sbi.pdu_session_id, sbi.dnn), (Some(PduSessionId(5)), Some(Apn::new("ims"))));
    assert_eq!((sbi.slice, sbi.session_type), (Some(Slice::new(2, Some(10))), Some(SessionType::Ethernet)));
    assert_eq!((sbi.handover, sbi.bearer_status), (Some(HandoverState::Prepared), Some(ebis(&[5, 6, 8]))));
    assert_eq!((sbi.withheld_ebis, sbi.released_ebis, sbi.allocated_ebis), (ebis(&[7]), ebis(&[6, 8]), None));
    assert_eq!(sbi.target_mme, Some(MmeCapability { non_ip: true, ethernet: false }));
    assert_eq!(request(CREATE, r#"{"dnn":"\u0003ims"}"#).dnn, Some(Apn::new("ims")));
}

#[test]
fn allocated_bearers_have_three_spellings_and_may_be_none() {
    let lists = [
        r#""allocatedEbiList":[{"arp":{},"epsBearerId":5}]"#,
        r#""assignedEbiList":[{"epsBearerId":5}]"#,
        r#""epsBearerInfo":[{"ebi":5}]"#,
    ];
    for list in lists {
        assert_eq!(response(CREATE, "201", &format!("{{{list}}}")).allocated_ebis, Some(ebis(&[5])));
    }
    assert_eq!(response(CREATE, "201", r#"{"allocatedEbiList":[]}"#).allocated_ebis, Some(ebis(&[])));
}

#[test]
fn the_eps_pdn_connection_is_base64() {
    let ie = base64::prelude::BASE64_STANDARD.encode([109, 0, 5, 0, 73, 0, 1, 0, 6]);
    let pdn = request(CREATE, &format!(r#"{{"ueEpsPdnConnection":"{ie}"}}"#)).eps_pdn;
    assert_eq!(pdn.unwrap().linked_ebi, Some(Ebi(6)));
}

#[test]
fn subscribed_slices_come_only_from_the_subscription() {
    let nssai = r#"{"defaultSingleNssais":[{"sst":1}],"singleNssais":[{"sst":1},{"sst":2,"sd":"000000"}]}"#;
    let am_data = format!(r#"{{"nssai":{nssai}}}"#);
    for (path, body) in
        [("nssai", nssai), ("am-data", &am_data), ("?dataset-names=AM", &format!(r#"{{"amData":{am_data}}}"#))]
    {
        let slices = response(&format!("GET /nudm-sdm/v2/{SUPI}/{path}"), "200", body).subscribed_slices;
        assert_eq!(slices.unwrap()[..], [Slice::new(1, None), Slice::new(2, Some(0))]);
    }
    assert_eq!(response("GET /nudm-sdm/v2/x/am-data", "200", "{}").subscribed_slices, None);
    assert_eq!(response(CREATE, "200", nssai).subscribed_slices, None);
}

#[test]
fn a_key_is_kept_only_on_request_and_never_shown() {
    let body = format!(r#"{{"authenticationVector":{{"rand":"{}","kausf":"{KEY}"}}}}"#, &KEY[..32]);
    for keys in [false, true] {
        let [_, answer] =
            exchange(("POST /nudm-ueau/v1/x/security-information/generate-auth-data", ""), ("200", &body), keys);
        let vector = sbi(&answer).vector.unwrap();
        assert_eq!(vector.challenge, Some(Digest::of(Vec::from_iter(0..16))));
        assert_eq!(vector.key.map(|key| key.expose()[31]), keys.then_some(0x1f));
    }
    assert_eq!(request(&format!("GET /a/{KEY}/\x1b?k={KEY}"), "").path.as_deref(), Some("/a/*/?"));
    assert_eq!(response(CREATE, "500", &format!(r#"{{"cause":"BAD_{KEY}"}}"#)).problem.as_deref(), Some("BAD_*"));
    assert_eq!(request(&format!("GET {}", "/x".repeat(900)), "").path.unwrap().len(), 160);
}

#[test]
fn a_later_request_addresses_what_was_announced() {
    let host = Some([192, 0, 2, 2].into());
    let locations = [
        ("http://192.0.2.2:7777/nsmf-pdusession/v1/sm-contexts/urn:x", host),
        ("192.0.2.2:80/nsmf-pdusession/v1/sm-contexts/urn%3Ax", host),
        ("https://smf.example.org/nsmf-pdusession/v1/sm-contexts/urn:x/", None),
        ("urn:x", None),
    ];
    let addressed = request("POST /nsmf-pdusession/v1/sm-contexts/urn%3Ax/modify?a=b", "").addressed;
    let paths = ["/urn:x/modify", "/urn:x", ""].map(|end| Digest::of(format!("/nsmf-pdusession/v1/sm-contexts{end}")));
    assert_eq!(addressed[..], paths);
    for (location, host) in locations {
        assert_eq!(response(CREATE, &format!("201 {location}"), "").announced[..], [(paths[1], host)], "{location}");
    }
    let callback = request(CREATE, r#"{"smContextStatusUri":"http://[2001:db8::1]/cb/status/12"}"#).announced;
    assert_eq!(callback[..], [(Digest::of("/cb/status/12"), "2001:db8::1".parse().ok())]);
}

#[test]
fn what_subscribers_share_is_not_announced() {
    let shared = [
        response("POST /nnrf-nfm/v1/subscriptions", "201 /nnrf-nfm/v1/subscriptions/1", ""),
        response("POST /namf-comm/v1/subscriptions", "201 /namf-comm/v1/subscriptions/1", ""),
        response(CREATE, "307 http://other/nsmf-pdusession/v1/sm-contexts/1", ""),
        response(CREATE, "201 /nsmf-pdusession/v1/sm-contexts", ""),
        request(CREATE, r#"{"notificationUri":"http://amf/namf-callback/v1/n1-n2/am-policy/"}"#),
        request("POST /namf-evts/v1/subscriptions", r#"{"notifUri":"http://nef/events/1"}"#),
    ];
    for (index, sbi) in shared.iter().enumerate() {
        assert!(sbi.announced.is_empty(), "case {index}");
    }
}

#[test]
fn failures_have_their_problem_and_some_are_routine() {
    let cases = [
        (CREATE, 403, "DNN_NOT_SUPPORTED", false),
        (CREATE, 403, "DEFAULT_EPS_BEARER_INACTIVE", true),
        (MODIFY, 404, "CONTEXT_NOT_FOUND", false),
        ("POST /nsmf-pdusession/v1/sm-contexts/7/release", 404, "CONTEXT_NOT_FOUND", true),
        ("POST /namf-callback/v1/status/1", 404, "CONTEXT_NOT_FOUND", true),
        ("GET /nudr-dr/v1/subscription-data/x/context-data/smf-registrations", 404, "DATA_NOT_FOUND", true),
        ("GET /nudr-dr/v1/subscription-data/x/authentication-data/authentication-subscription", 404, "X", false),
        ("GET /nudm-sdm/v2/x/sms-data", 404, "USER_NOT_FOUND", false),
        ("GET /nnrf-disc/v1/nf-instances", 500, "SYSTEM_FAILURE", false),
    ];
    for (line, status, problem, routine) in cases {
        for body in [format!(r#"{{"cause":"{problem}"}}"#), format!(r#"{{"error":{{"cause":"{problem}"}}}}"#)] {
            let [_, answer] = exchange((line, ""), (&status.to_string(), &body), false);
            let cause = Cause { space: CauseSpace::Http, code: status };
            assert_eq!(answer.failures[..], [Failure { cause: Some(cause), item: None, routine }], "{line}");
            assert_eq!((sbi(&answer).problem.as_deref(), cause_name(cause).is_some()), (Some(problem), true));
        }
    }
    let [_, fine] = exchange((CREATE, ""), ("200", r#"{"cause":"N1_N2_TRANSFER_INITIATED"}"#), false);
    assert_eq!((fine.failures.len(), sbi(&fine).problem), (0, None));
}

#[test]
fn nas_parts_follow_their_carrier_with_or_without_a_content_type() {
    let body = multipart(r#"{"pduSessionId":5}"#, &ESTABLISHMENT_REQUEST);
    let with_preamble = cat!["a preamble\r\n", body];
    for (content_type, body) in
        [(None, &body), (Some(&b"multipart/related; Boundary=\"b\"; type=x"[..]), &with_preamble)]
    {
        let bundle = decode(&mut Exchanges::new(false), Http { content_type, ..http(1, true, CREATE, body) });
        let [carrier, nas] = &bundle[..] else { panic!("{bundle:?}") };
        assert_eq!((sbi(carrier).pdu_session_id, &nas.code), (Some(PduSessionId(5)), &Code::Number(0xc1)));
    }
    let positioning = multipart("{}", &[0x90, 0x02]);
    for body in [&positioning[..], &body[..body.len() - 12]] {
        assert_eq!(decode(&mut Exchanges::new(false), http(1, true, CREATE, body)).len(), 1);
    }
}

#[test]
fn broken_json_is_malformed_and_cut_json_is_not_but_both_keep_what_came_first() {
    for (rest, result) in [(r#" "dnn":"ims"}"#, Err(Malformed)), (r#","pduSessionId":1"#, Ok(()))] {
        let (body, mut out) = (format!(r#"{{"supi":"{SUPI}"{rest}"#), Vec::new());
        let read = Exchanges::new(false).decode(&origin(true), &http(1, true, CREATE, body.as_bytes()), &mut out);
        assert_eq!((read, sbi(&out[0]).imsi, sbi(&out[0]).pdu_session_id), (result, imsi(), None));
    }
    let deep = format!(r#"{{"a":{}{},"supi":"{SUPI}"}}"#, "[".repeat(100_000), "]".repeat(100_000));
    assert_eq!(request(CREATE, &deep).imsi, imsi());
}

#[test]
fn unanswered_requests_expire_and_a_full_table_says_so() {
    let mut exchanges = Exchanges { open: BoundedMap::new(2, EXCHANGE_LIFETIME), ..Exchanges::new(false) };
    let mut notices = Vec::new();
    (1..=3).for_each(|number| _ = decode(&mut exchanges, http(number, true, CREATE, b"")));
    exchanges.handle_time(Timestamp(1), |notice| notices.push(notice));
    assert_eq!(decode(&mut exchanges, http(1, false, "201", b""))[0].name, "Created");
    assert_eq!(decode(&mut exchanges, http(2, false, "201", b""))[0].name, "Nsmf_PDUSession_CreateSMContext");
    exchanges.handle_time(Timestamp(2) + EXCHANGE_LIFETIME, |notice| notices.push(notice));
    assert_eq!(decode(&mut exchanges, http(3, false, "201", b""))[0].name, "Created");
    assert_eq!(notices, [Notice::Shed(EXCHANGES)]);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn damaged_input_still_gives_its_carrier(
        changes in proptest::collection::vec((any::<Index>(), prop_oneof![any::<u8>(), proptest::sample::select(&b"\"\\{}[]%/-\r\nb"[..])]), 1..8),
        end: Index,
    ) {
        let json = r#"{"supiOrSuci":"suci-0-001-01-0-1-1-aabb","dnn":"\u0003ims","sNssai":{"sst":1,"sd":"0a"},"rand":"00",
            "ueEpsPdnConnection":"bQAFAEkAAQAG","_links":{"a":{"href":"http://[::1]:1/a-b/v1/1"}},"releaseEbiList":[5]}"#;
        let path = "/namf-comm/v1/ue-contexts/5g-guti-00101020040c0000001/a%2fb?snssai=%7B%22sst%22:1%7D";
        let mut parts = [path.into(), multipart(json, &ESTABLISHMENT_REQUEST), b"x; boundary=\"b\"".to_vec()];
        for (turn, (at, byte)) in changes.into_iter().enumerate() {
            *at.get_mut(&mut parts[[1, 0, 1, 2][turn % 4]]) = byte;
        }
        let ([path, body, content_type], mut exchanges) = (&parts, Exchanges::new(true));
        let starts = [HttpStart::Request { method: None, path: Some(path) }, HttpStart::Response { status: None }];
        for (start, body) in starts.into_iter().zip([&body[..], &body[..end.index(body.len())]]) {
            let (http, mut out) = (Http { exchange: 1, start, content_type: Some(content_type), location: Some(path), body }, Vec::new());
            exchanges.decode(&origin(true), &http, &mut out).ok();
            prop_assert_eq!(out[0].protocol, Protocol::Sbi);
        }
    }
}
