//! HTTP/1.1, and telling SBI from the web.

use std::io::Write;

use super::*;

const NO_CONTENT: &str = "HTTP/1.1 204 No Content\r\n\r\n";

fn get(name: &str) -> String {
    format!("GET /nudm-sdm/v2/{name} HTTP/1.1\r\nHost: udm\r\n\r\n")
}

fn ok(body: impl AsRef<[u8]>) -> Bytes {
    cat![format!("HTTP/1.1 200 OK\r\ncontent-length: {}\r\n\r\n", body.as_ref().len()), body]
}

fn gzip(plain: &[u8]) -> Bytes {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(plain).unwrap();
    encoder.finish().unwrap()
}

/// What a GET and its response, and then the close, give after the request.
fn answered(response: impl AsRef<[u8]>) -> (Vec<String>, Vec<Undecoded>) {
    let (mut tap, mut tcp) = Tap::opened(WEB);
    tap.send(&mut tcp, Client, get("a"));
    tap.send(&mut tcp, Server, response);
    tap.see(tcp.close(Server));
    (tap.texts().split_off(1), tap.undecoded())
}

#[test]
fn a_body_ends_by_length_by_chunks_or_by_the_close() {
    let chunked =
        "HTTP/1.1 200 OK\r\nTransfer-Encoding: Chunked\r\n\r\n2;x=y\r\n{\"\r\n5\r\na\":1}\r\n0\r\nEtag: 1\r\n\r\n";
    for response in [ok(r#"{"a":1}"#), chunked.into(), b"HTTP/1.0 200 OK\r\n\r\n{\"a\":1}".into()] {
        assert_eq!(answered(response), (vec![r#"1 200 - {"a":1}"#.into()], vec![]));
    }
}

#[test]
fn pipelined_responses_pair_in_order_and_some_have_no_body() {
    let (mut tap, mut tcp) = Tap::opened(ODD);
    tap.send(&mut tcp, Client, cat![get("a"), get("b").replace("GET", "HEAD"), get("c"), get("d"), get("e")]);
    let headed = "HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nHTTP/1.1 304 Not Modified\r\nContent-Length: 9\r\n\r\n";
    let unmeasured = "HTTP/1.1 201 Created\r\nlocation: /x\r\n\r\n";
    tap.send(&mut tcp, Server, cat![NO_CONTENT, headed, unmeasured, ok("{}")]);
    assert_eq!(tap.texts()[5..], ["1 204 -", "2 200 -", "3 304 -", "4 201 /x", "5 200 - {}"]);
}

#[test]
fn a_body_after_no_content_is_passed_over() {
    assert_eq!(answered("HTTP/1.1 204 No Content\r\nContent-Length: 4\r\n\r\nnull"), (vec!["1 204 -".into()], vec![]));
}

#[test]
fn continue_is_no_response() {
    let (mut tap, mut tcp) = Tap::opened(WEB);
    tap.send(&mut tcp, Client, format!("POST {CREATE} HTTP/1.1\r\nExpect: 100-continue\r\nContent-Length: 2\r\n\r\n"));
    tap.send(&mut tcp, Server, "HTTP/1.1 100 Continue\r\n\r\n");
    tap.send(&mut tcp, Client, "{}");
    tap.send(&mut tcp, Server, NO_CONTENT);
    assert_eq!((tap.texts(), tap.frames()), (vec![format!("1 POST {CREATE} {{}}"), "1 204 -".into()], vec![6, 7]));
}

#[test]
fn a_target_may_be_absolute_or_hold_spaces() {
    let (mut tap, mut tcp) = Tap::opened(ODD);
    tap.send(&mut tcp, Client, "GET http://nssf:80/nnssf-nsselection/v1/x?s={\"sst\": 1} HTTP/1.1\r\n\r\n");
    assert_eq!(tap.texts(), ["1 GET /nnssf-nsselection/v1/x?s={\"sst\": 1}"]);
}

#[test]
fn an_upgrade_is_answered_on_stream_one() {
    let ((mut tap, mut tcp), mut http) = (Tap::opened(WEB), Http2::default());
    tap.send(&mut tcp, Client, get("a").replace("Host: udm", "Upgrade: h2c"));
    let switch = "HTTP/1.1 101 Switching Protocols\r\nUpgrade: h2c\r\n\r\n";
    tap.send(&mut tcp, Server, cat![switch, http2_frame(4, 0, 0, &[]), http2_response(&mut http, 1, "200", "{}")]);
    tap.send(&mut tcp, Client, cat![Http2::opening()[0].1, http2_request(&mut http, 3, "POST", CREATE, "")]);
    assert_eq!(tap.texts(), ["1 GET /nudm-sdm/v2/a", "1 200 - {}", &format!("3 POST {CREATE}")]);
    assert_eq!(tap.undecoded(), []);
}

#[test]
fn gzip_is_undone_up_to_a_cap() {
    assert_eq!(answered(ok(gzip(JSON.as_bytes()))), (vec![format!("1 200 - {JSON}")], vec![]));
    let (texts, undecoded) = answered(ok(gzip(&vec![b'['; 4 << 20])));
    assert!(texts[0].len() < 1 << 20);
    assert_eq!(undecoded, [Undecoded::TooLarge]);
}

#[test]
fn a_response_whose_end_never_comes_is_delivered_and_counted() {
    let response = ok(r#"{"a":1}"#);
    assert_eq!(
        answered(&response[..response.len() - 3]),
        (vec![r#"1 200 - {"a""#.into()], vec![Undecoded::Incomplete])
    );
}

#[test]
fn a_lost_request_or_response_does_not_shift_later_pairs() {
    let (mut tap, mut tcp) = Tap::opened(WEB);
    tap.send(&mut tcp, Client, get("a"));
    tcp.send(Server, &ok("[1]"));
    tap.send(&mut tcp, Client, get("b"));
    tap.send(&mut tcp, Server, ok("[2]"));
    tcp.send(Client, get("c").as_bytes());
    tap.send(&mut tcp, Server, ok("[3]"));
    tap.send(&mut tcp, Client, get("d"));
    tap.send(&mut tcp, Server, ok("[4]"));
    let expected = ["2 GET /nudm-sdm/v2/b", "2 200 - [2]", "3 200 - [3]", "4 GET /nudm-sdm/v2/d", "4 200 - [4]"];
    assert_eq!(tap.texts()[1..], expected);
}

#[test]
fn a_callback_with_any_path_is_known_by_its_body_or_headers() {
    let marked = "POST /cb/7 HTTP/1.1\r\n3gpp-Sbi-Callback: x\r\n\r\n".to_owned();
    for (port, request) in
        [(WEB, http1_post("/cb/7", r#"{"statusInfo":{"resourceStatus":"RELEASED"}}"#)), (ODD, marked)]
    {
        let (mut tap, mut tcp) = Tap::opened(port);
        tap.send(&mut tcp, Client, request);
        tap.send(&mut tcp, Server, NO_CONTENT);
        assert_eq!(tap.frames(), [4, 5]);
    }
}

#[test]
fn other_uses_of_http_give_nothing_at_all() {
    let requests = [
        "GET /metrics HTTP/1.1\r\n\r\n".to_owned(),
        "GET /ue-info HTTP/1.1\r\n\r\n".to_owned(),
        http1_post("/news-feed/v1/items", r#"{"text":"hello"}"#),
        "\x3a\0\0\0\x07\0\0\0 a database".to_owned(),
    ];
    for (port, request) in [WEB, SBI, ODD].into_iter().flat_map(|port| requests.iter().map(move |text| (port, text))) {
        for mut tap in [Tap::new(), Tap::new().in_tunnel()] {
            let mut tcp = connection(port);
            tap.see(tcp.handshake());
            tap.send(&mut tcp, Client, request);
            tap.send(&mut tcp, Server, if request.starts_with(':') { request.clone().into() } else { ok(JSON) });
            tap.see(tcp.close(Client));
            tap.finish();
            assert_eq!((tap.texts(), tap.seen.notices), (vec![], vec![]), "{port} {request}");
        }
    }
}

#[test]
fn a_health_check_neither_hides_sbi_nor_passes_for_it() {
    let (mut tap, mut tcp) = Tap::opened(WEB);
    for _ in 0..2 {
        tap.send(&mut tcp, Client, "GET /health HTTP/1.1\r\n\r\n");
        tap.send(&mut tcp, Server, ok("{}"));
        tap.send(&mut tcp, Client, get("a"));
        tap.send(&mut tcp, Server, NO_CONTENT);
    }
    assert_eq!(tap.frames(), [6, 7, 10, 11]);
}
