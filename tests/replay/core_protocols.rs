//! Diameter, GTPv2-C, PFCP, SGsAP and SIP, from a capture to records, with tshark as the second opinion.

use std::net::SocketAddr;

use coretap_synth::encode::{diameter, gtpv2, hex, lv, pfcp, sgsap, sip, sms, tbcd};
use coretap_synth::wire::{Sctp, Side, udp};
use coretap_synth::{Allocation, Area, Bearer, Bytes, Capture, Plmn, SessionType, Tunnel, cat};
use serde_json::{Value, json};

use crate::support::{Records, coretap, replay, temporary, tshark};

const IMSI: &str = "001010000000001";
const NUMBER: &str = "12025550101";
const ALLOCATION: Allocation = Allocation { kind: SessionType::Ipv4, ipv4: [203, 0, 113, 7], ipv6: [0; 16] };

const GTP_C: u16 = 2123;
const PFCP: u16 = 8805;
const SIP: u16 = 5060;
/// The port, and the payload protocol identifier.
const DIAMETER: (u16, u32) = (3868, 46);
const SGS: (u16, u32) = (29118, 0);

fn ends(port: u16) -> (SocketAddr, SocketAddr) {
    (([192, 0, 2, 1], 40_000).into(), ([192, 0, 2, 2], port).into())
}

fn over_udp(port: u16, messages: impl IntoIterator<Item = Bytes>) -> Vec<Bytes> {
    let (client, server) = ends(port);
    messages.into_iter().map(|message| udp(client, server, &message)).collect()
}

fn over_sctp((port, ppid): (u16, u32), messages: impl IntoIterator<Item = Bytes>) -> Vec<Bytes> {
    let (client, server) = ends(port);
    let mut association = Sctp::new(client, server);
    messages.into_iter().flat_map(|message| association.send(Side::Client, 0, ppid, &message)).collect()
}

fn pcap(frames: impl IntoIterator<Item = Vec<Bytes>>) -> Bytes {
    frames.into_iter().flatten().collect::<Capture>().pcap()
}

/// The named fields of each message, a line a message, in the form in which tshark writes its own.
fn columns(records: &Records, names: &[&str]) -> Vec<String> {
    fn cell(value: &Value) -> String {
        match value {
            Value::Null => String::new(),
            Value::String(text) => text.clone(),
            Value::Array(items) => items.iter().map(cell).collect::<Vec<_>>().join(","),
            other => other.to_string(),
        }
    }
    let line = |message: &Value| names.iter().map(|name| cell(&message[name])).collect::<Vec<_>>().join("\t");
    records.of_type("message").into_iter().map(line).collect()
}

/// Each of our fields, and tshark's field that must agree with it.
#[track_caller]
fn assert_agrees(capture: &[u8], filter: &str, pairs: &[(&str, &str)]) {
    let (ours, theirs): (Vec<_>, Vec<_>) = pairs.iter().copied().unzip();
    let expected = tshark(capture, &format!("{filter} and not _ws.malformed"), &theirs);
    for (column, name) in theirs.iter().enumerate() {
        let is_filled = |line: &String| line.split('\t').nth(column).is_some_and(|cell| !cell.is_empty());
        assert!(expected.iter().any(is_filled), "tshark shows no {name}");
    }
    assert_eq!(columns(&replay(capture), &ours), expected);
}

#[test]
fn diameter_fields_agree_with_tshark() {
    use diameter::*;
    let session = [subscription_ids(IMSI, NUMBER), framed_addresses(ALLOCATION), CALLED_STATION_ID.of("ims")];
    let subscription = SUBSCRIPTION_DATA.group(&[MSISDN.of(tbcd(NUMBER)), UE_USAGE_TYPE.number(130)]);
    let messages = [
        message(REQUEST, UPDATE_LOCATION, S6A.0, 1, &[USER_NAME.of(IMSI)]),
        message(0, UPDATE_LOCATION, S6A.0, 1, &[success(), subscription]),
        message(REQUEST, CREDIT_CONTROL, GX.0, 2, &session),
        message(0, CREDIT_CONTROL, GX.0, 2, &[ORIGIN_HOST.of("pcrf.example"), RESULT_CODE.number(5012)]),
        message(REQUEST, AA, RX.0, 3, &[media_component(1, "audio"), media_component(2, "video")]),
    ];
    let pairs = [
        ("frame", "frame.number"),
        ("code", "diameter.cmd.code"),
        ("stated_imsi", "e212.imsi"),
        ("msisdn", "e164.msisdn"),
        ("cause", "diameter.Result-Code"),
        ("usage_type", "diameter.UE-Usage-Type"),
        ("apn", "diameter.Called-Station-Id"),
        ("addresses", "diameter.Framed-IP-Address.IPv4"),
        ("media_components", "diameter.Media-Component-Number"),
    ];
    assert_agrees(&pcap([over_sctp(DIAMETER, messages)]), "diameter", &pairs);
}

fn voice_bearer() -> Bearer {
    let tunnel = Tunnel { address: [192, 0, 2, 9].into(), teid: 0x99 };
    Bearer { ebi: 6, qfi: 2, qci: 1, ran: tunnel, sgw: tunnel, upf: tunnel }
}

#[test]
fn gtpv2_fields_agree_with_tshark() {
    use gtpv2::*;
    let bearer = bearer_context(6, &[bearer_qos(voice_bearer())]);
    let messages = [
        message(CREATE_SESSION, Some(1), 1, &[imsi(IMSI), msisdn(NUMBER), apn("ims"), bearer]),
        message(CREATE_SESSION + 1, Some(2), 1, &[accepted(), paa(ALLOCATION)]),
        message(CREATE_BEARER + 1, Some(0xffff_ffff), 2, &[cause(UE_REFUSES)]),
        message(ECHO, None, 3, &[recovery()]),
    ];
    let pairs = [
        ("frame", "frame.number"),
        ("code", "gtpv2.message_type"),
        ("teid", "gtpv2.teid"),
        ("stated_imsi", "e212.imsi"),
        ("msisdn", "e164.msisdn"),
        ("cause", "gtpv2.cause"),
        ("apn", "gtpv2.apn"),
        ("addresses", "gtpv2.pdn_addr_and_prefix.ipv4"),
        ("ebis", "gtpv2.ebi"),
        ("qcis", "gtpv2.bearer_qos_label_qci"),
    ];
    assert_agrees(&pcap([over_udp(GTP_C, messages)]), "gtpv2", &pairs);
}

#[test]
fn pfcp_fields_agree_with_tshark() {
    use pfcp::*;
    const USER_ID: u16 = 141;
    let user = ie(USER_ID, &cat![[0x05], lv(&tbcd(IMSI)), lv(&tbcd(NUMBER))]);
    let messages = [
        message(SESSION_ESTABLISHMENT, Some(1), 1, &[create_rules(voice_bearer(), ALLOCATION), user]),
        message(SESSION_ESTABLISHMENT + 1, Some(u64::MAX), 1, &[cause(73)]),
        message(HEARTBEAT, None, 2, &[recovery_time()]),
    ];
    let pairs = [
        ("frame", "frame.number"),
        ("code", "pfcp.msg_type"),
        ("seid", "pfcp.seid"),
        ("stated_imsi", "e212.imsi"),
        ("msisdn", "e164.msisdn"),
        ("cause", "pfcp.cause"),
        ("addresses", "pfcp.ue_ip_addr_ipv4"),
        ("created_pdrs", "pfcp.pdr_id"),
    ];
    assert_agrees(&pcap([over_udp(PFCP, messages)]), "pfcp", &pairs);
}

#[test]
fn sgsap_fields_agree_with_tshark() {
    use sgsap::*;
    let messages = [
        message(LOCATION_UPDATE_ACCEPT, &[imsi(IMSI), lai(Area { plmn: Plmn::HOME, code: 100 })]),
        message(PAGING_REJECT, &[imsi("00101000000002"), cause(13)]),
    ];
    let pairs = [("frame", "frame.number"), ("stated_imsi", "e212.imsi"), ("cause", "sgsap.sgs_cause")];
    assert_agrees(&pcap([over_sctp(SGS, messages)]), "sgsap", &pairs);
}

#[test]
fn sip_fields_agree_with_tshark_in_long_and_compact_spellings() {
    let sdp = sip::sdp([203, 0, 113, 7].into(), &["audio", "video"]);
    let lines = |text: &str| text.lines().map(str::to_owned).collect::<Vec<_>>();
    let long = "Via: SIP/2.0/UDP 192.0.2.1;branch=z9hG4bK1\nFrom: <sip:12025550101@x>;tag=1\n\
                To: <sip:12025550102@x>\nCall-ID: one@x\nCSeq: 1 INVITE\nContact: <sip:203.0.113.7:5060>";
    let compact = "v: SIP/2.0/UDP 192.0.2.1;branch=z9hG4bK2\nf: \"A, B\" <sip:12025550103@x>;tag=2\n\
                   t: <sip:12025550104@x>;tag=3\ni:two@x\nCSEQ:  2 UPDATE\nm: <sip:a@203.0.113.8>";
    let messages = [sip::request("INVITE", "sip:b@x", &lines(long), &sdp), sip::response(488, &lines(compact), "")];
    let pairs = [
        ("frame", "frame.number"),
        ("method", "sip.CSeq.method"),
        ("cseq", "sip.CSeq.seq"),
        ("cause", "sip.Status-Code"),
        ("call_id", "sip.Call-ID"),
        ("from", "sip.from.user"),
        ("to", "sip.to.user"),
        ("contact", "sip.contact.host"),
        ("media", "sdp.media.media"),
    ];
    assert_agrees(&pcap([over_udp(SIP, messages)]), "sip", &pairs);
}

#[test]
fn every_message_type_that_tshark_knows_has_the_same_name() {
    // Types 4 to 7 belong to GTP', which tshark lists here too.
    let gtpv2 = (1..=u8::MAX).filter(|kind| !(4..=7).contains(kind)).map(|kind| gtpv2::message(kind, Some(1), 1, &[]));
    let pfcp = (1..=u8::MAX).map(|kind| pfcp::message(kind, Some(1), 1, &[]));
    let sgsap = (1..=sgsap::UE_UNREACHABLE).map(|kind| sgsap::message(kind, &[sgsap::imsi(IMSI)]));
    let capture = pcap([over_udp(GTP_C, gtpv2), over_udp(PFCP, pfcp), over_sctp(SGS, sgsap)]);
    let records = replay(&capture);

    let letters = |name: &str| name.to_lowercase().replace(|it: char| !it.is_ascii_alphanumeric(), "");
    let mut compared = 0;
    for line in tshark(&capture, "gtpv2 or pfcp or sgsap", &["frame.number", "_ws.col.Info"]) {
        let (frame, theirs) = line.split_once('\t').unwrap();
        if ["Reserved", "Spare", "For future use", "Unassigned", "Unknown"].iter().any(|word| theirs.contains(word)) {
            continue;
        }
        let message = records.one(json!({"type": "message", "frame": frame.parse::<u64>().unwrap()}));
        let ours = message["name"].as_str().unwrap();
        assert!(letters(theirs).contains(&letters(ours)), "{ours:?} is {theirs:?} to tshark");
        compared += 1;
    }
    assert!(compared > 130, "only {compared} types were compared");
}

#[test]
fn messages_that_share_a_datagram_are_a_record_each() {
    let flagged = |flag: u8, message: Bytes| cat![[message[0] | flag], message[1..]];
    let response = gtpv2::message(gtpv2::CREATE_SESSION + 1, Some(1), 1, &[gtpv2::accepted()]);
    let piggybacked = cat![flagged(0x10, response), gtpv2::message(gtpv2::CREATE_BEARER, Some(1), 2, &[])];
    let deletion = |seid| pfcp::message(pfcp::SESSION_DELETION, Some(seid), seid as u32, &[]);
    let following_on = cat![flagged(0x04, deletion(1)), deletion(2)];
    let capture = pcap([over_udp(GTP_C, [piggybacked]), over_udp(PFCP, [following_on])]);

    assert_eq!(tshark(&capture, "udp", &["gtpv2.message_type", "pfcp.msg_type"]), ["33,95\t", "\t54,54"]);
    assert_eq!(columns(&replay(&capture), &["frame", "code"]), ["1\t33", "1\t95", "2\t54", "2\t54"]);
}

#[test]
fn a_damaged_message_is_both_shown_and_counted() {
    let overrun = vec![71, 0, 99, 0];
    let damaged = gtpv2::message(gtpv2::CREATE_SESSION, Some(0), 1, &[gtpv2::imsi(IMSI), overrun]);
    let records = replay(&pcap([over_udp(GTP_C, [damaged])]));
    records.one(json!({"type": "message", "stated_imsi": IMSI, "damaged": true}));
    assert_eq!(records.summary()["undecoded"], json!({"malformed": 1}));
}

#[test]
fn no_key_password_or_sms_reaches_any_output() {
    use diameter::*;
    const KEY: &str = "a key of thirty-two text octets.";
    const PASSWORD: &str = "hunter-two";
    let vector = E_UTRAN_VECTOR.group(&[RAND.of([1; 16]), XRES.of(&KEY[..8]), KASME.of(KEY)]);
    let diameter = [
        message(REQUEST, AUTHENTICATION_INFORMATION, S6A.0, 1, &[USER_NAME.of(IMSI)]),
        message(0, AUTHENTICATION_INFORMATION, S6A.0, 1, &[success(), AUTHENTICATION_INFO.group(&[vector])]),
        message(REQUEST, MT_FORWARD_SHORT_MESSAGE, SGD.0, 2, &[USER_NAME.of(IMSI), SM_RP_UI.of(sms::submit())]),
    ];
    let context = [gtpv2::accepted(), gtpv2::imsi(IMSI), gtpv2::mm_context(0, KEY.as_bytes())];
    let unitdata = [sgsap::imsi(IMSI), sgsap::nas_container(&sms::exchange()[0].1)];
    let headers = format!("i: c\r\nf: <sip:a:{PASSWORD}@x>;tag=1\r\nt: <sip:b@x>\r\nv: SIP/2.0/UDP x;branch=1\r\n");
    let text = sms::TEXT;
    let sip = [
        format!("MESSAGE sip:b@x SIP/2.0\r\n{headers}CSeq: 1 MESSAGE\r\nc: text/plain\r\n\r\n{text}"),
        format!(
            "SIP/2.0 401 Unauthorized\r\n{headers}CSeq: 2 REGISTER\r\nWWW-Authenticate: Digest ck=\"{KEY}\"\r\n\r\n"
        ),
    ];
    let capture = pcap([
        over_sctp(DIAMETER, diameter),
        over_udp(GTP_C, [gtpv2::message(gtpv2::CONTEXT + 1, Some(1), 1, &context)]),
        over_sctp(SGS, [sgsap::message(sgsap::UPLINK_UNITDATA, &unitdata)]),
        over_udp(SIP, sip.map(String::into_bytes)),
    ]);
    assert_eq!(replay(&capture).of_type("message").len(), 7);

    let file = temporary(&capture);
    for flags in [&[][..], &["--json"], &["--decipher"], &["--json", "--decipher"]] {
        let everything = ["replay", "--emit", "message,subscriber,finding,action,summary"];
        let output =
            coretap().env("CORETAP_LOG", "trace").args(everything).args(flags).arg(file.path()).output().unwrap();
        let written = String::from_utf8_lossy(&cat![output.stdout, output.stderr]).to_lowercase();
        assert!(output.status.success() && written.contains("uplink unitdata"), "{written}");
        for secret in [&KEY[..8], PASSWORD, text] {
            let as_numbers = format!("{:?}", secret.as_bytes());
            for form in [secret, &hex(secret.as_bytes()), as_numbers.trim_matches(['[', ']'])] {
                assert!(!written.contains(form), "{flags:?} shows {form:?}");
            }
        }
    }
}
