//! Signalling over TCP, from a capture to records, with tshark as the second opinion.

use coretap_synth::wire::Side::{self, Client, Server};
use coretap_synth::wire::{Http2, Tcp};
use coretap_synth::{Bytes, Capture, cat};
use serde_json::json;

use crate::support::{Records, replay, tshark};

const IMSI: &str = "001010000000001";
const CONTEXTS: &str = "/nsmf-pdusession/v1/sm-contexts";
const MULTIPART: &str = "multipart/related; boundary=part";

fn connection(port: u16) -> Tcp {
    Tcp::new(([192, 0, 2, 1], 40000).into(), ([192, 0, 2, 2], port).into())
}

/// A whole connection, in segments much smaller than its messages.
fn conversation(port: u16, turns: impl IntoIterator<Item = (Side, Bytes)>) -> Vec<Bytes> {
    let mut tcp = Tcp { mss: 100, ..connection(port) };
    let mut frames = tcp.handshake().to_vec();
    frames.extend(turns.into_iter().flat_map(|(side, bytes)| tcp.send(side, &bytes)));
    frames.extend(tcp.close(Client));
    frames
}

/// SM context data, and a PDU Session Establishment Request.
fn create_body() -> Bytes {
    let data = json!({"supi": format!("imsi-{IMSI}"), "pduSessionId": 5, "smContextStatusUri": "http://amf/status/1",
        "n1SmMsg": {"contentId": "n1"}});
    let nas = "\r\n--part\r\nContent-Type: application/vnd.3gpp.5gnas\r\nContent-Id: n1\r\n\r\n";
    let request = [0x2e, 5, 1, 0xc1, 0xff, 0xff, 0x91];
    cat!["--part\r\nContent-Type: application/json\r\n\r\n", data.to_string(), nas, request, "\r\n--part--\r\n"]
}

fn frames_of(records: &Records, protocols: &[&str]) -> Vec<String> {
    let messages = records.of_type("message").into_iter();
    let wanted = messages.filter(|message| protocols.iter().any(|protocol| message["protocol"] == *protocol));
    wanted.map(|message| message["frame"].to_string()).collect()
}

#[test]
fn segmented_messages_complete_on_the_frames_that_tshark_gives() {
    let origin_host = cat![[0, 0, 1, 8, 0x40, 0, 0, 108], "a".repeat(88), ".example.org"];
    let watchdog = |flags| cat![[1, 0, 0, 128, flags, 0, 1, 24], [0; 12], origin_host];
    let options = "OPTIONS sip:b@example.org SIP/2.0\r\nVia: SIP/2.0/TCP 192.0.2.1;branch=z9hG4bK1\r\n\
        From: <sip:a@example.org>;tag=1\r\nTo: <sip:b@example.org>\r\nCall-ID: 1\r\nCSeq: 1 OPTIONS\r\nl: 0\r\n\r\n";
    let length = create_body().len();
    let head = format!("POST {CONTEXTS} HTTP/1.1\r\nContent-Type: {MULTIPART}\r\nContent-Length: {length}\r\n\r\n");
    let headers = [(":method", "POST"), (":scheme", "http"), (":path", CONTEXTS), ("content-type", MULTIPART)];
    let create = Http2::default().message(Client, 1, &headers, &create_body());
    let conversations = [
        conversation(3868, [(Client, watchdog(0x80)), (Server, watchdog(0))]),
        conversation(5060, [(Client, options.repeat(2).into())]),
        conversation(80, [(Client, cat![head, create_body()])]),
        conversation(7777, Http2::opening().into_iter().chain([(Client, create)])),
    ];
    let capture = Capture::from_iter(conversations.concat()).pcap();

    let (records, expected) = (replay(&capture), tshark(&capture, "diameter or sip or nas-5gs", &["frame.number"]));
    assert_eq!(expected.len(), 6);
    assert_eq!(frames_of(&records, &["diameter", "sip", "nas-5gs"]), expected);
    assert_eq!(frames_of(&records, &["sbi"]), expected[4..]);
    assert_eq!(records.summary()["undecoded"], json!({}));
}

#[test]
fn sbi_is_read_though_the_capture_began_after_the_hpack_table_formed() {
    let (mut tcp, mut http) = (connection(7777), Http2::default());
    // The second time, the method, the path and the content type are all entries of the dynamic table.
    let first = cat![[0x42, 4], "POST", [0x86, 0x44, CONTEXTS.len() as u8], CONTEXTS, [0x5f, 32], MULTIPART];
    let mut exchange = |stream, block: &[u8]| {
        let frame = |kind, flags, payload: &[u8]| coretap_synth::wire::http2_frame(kind, flags, stream, payload);
        let request = tcp.send(Client, &cat![frame(1, 4, block), frame(0, 1, &create_body())]);
        let problem = br#"{"status":403,"cause":"DNN_NOT_SUPPORTED"}"#;
        [request, tcp.send(Server, &http.message(Server, stream, &[(":status", "403")], problem))].concat()
    };
    let (early, late) = (exchange(1, &first), exchange(3, &[0xc0, 0x86, 0xbf, 0xbe]));
    let whole = Capture::from_iter([early, late.clone()].concat()).pcap();
    assert_eq!(tshark(&whole, "http2.headers.path", &["http2.headers.path"]), [CONTEXTS; 2]);

    let records = replay(&Capture::from_iter(late).pcap());
    let name = "Nsmf_PDUSession_CreateSMContext";
    records.one(json!({"type": "message", "code": "?", "name": name, "stated_imsi": IMSI}));
    records.one(json!({"type": "message", "protocol": "nas-5gs", "code": 0xc1, "frame": 1}));
    records.one(json!({"type": "message", "code": 403, "name": name, "frame": 2}));
}

#[test]
fn web_browsing_gives_no_message_and_no_complaint() {
    let page = "HTTP/1.1 200 OK\r\nContent-Type: text/html\r\nContent-Length: 900\r\n\r\n<html>";
    let turns = [(Client, b"GET /index.html HTTP/1.1\r\nHost: example.org\r\n\r\n".into()), (Server, page.into())];
    let records = replay(&Capture::from_iter(conversation(80, turns)).pcap());
    assert_eq!((records.of_type("message").len(), &records.summary()["undecoded"]), (0, &json!({})));
}
