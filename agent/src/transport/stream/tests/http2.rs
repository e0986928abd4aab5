//! HTTP/2, and what survives the loss of its header tables.

use super::*;

const DATA: u8 = 0;
const HEADERS: u8 = 1;
const END_STREAM: u8 = 0x01;
const END_HEADERS: u8 = 0x04;
const PADDED: u8 = 0x08;

fn opened(port: u16) -> (Tap, Tcp, Http2) {
    let (mut tap, mut tcp) = Tap::opened(port);
    for (side, bytes) in Http2::opening() {
        tap.send(&mut tcp, side, bytes);
    }
    (tap, tcp, Http2::default())
}

fn post_block(http: &mut Http2) -> Bytes {
    http.header_block(Client, &[(":method", "POST"), (":scheme", "http"), (":path", CREATE), ("user-agent", "AMF")])
}

fn posted(stream: u32, body: &str) -> String {
    format!("{stream} POST {CREATE} {body}").trim_end().into()
}

#[test]
fn padding_priority_continuation_and_trailers_are_undone() {
    let (mut tap, mut tcp, mut http) = opened(ODD);
    let block = post_block(&mut http);
    let frames = [
        http2_frame(HEADERS, PADDED | 0x20, 1, &cat![[3], [0, 0, 0, 0, 16], block[..9], [0; 3]]),
        http2_frame(9, 0, 1, &block[9..20]),
        http2_frame(9, END_HEADERS, 1, &block[20..]),
        http2_frame(DATA, PADDED, 1, &cat![[2], "{", [0; 2]]),
        http2_frame(0x10, 0, 0, b"an extension"),
        http2_frame(DATA, 0, 1, b"}"),
        http2_frame(HEADERS, END_HEADERS | END_STREAM, 1, &http.header_block(Client, &[("etag", "1")])),
    ];
    tap.send(&mut tcp, Client, frames.concat());
    assert_eq!((tap.texts(), tap.undecoded()), (vec![posted(1, "{}")], vec![]));
}

#[test]
fn interleaved_streams_keep_their_own_bodies() {
    let (mut tap, mut tcp, mut http) = opened(SBI);
    for stream in [1, 3] {
        tap.send(&mut tcp, Client, http2_frame(HEADERS, END_HEADERS, stream, &post_block(&mut http)));
    }
    for (stream, flags, data) in
        [(1, 0, "[1,"), (3, 0, "[3,"), (3, END_STREAM, "4]"), (1, 0, "2]"), (1, END_STREAM, "")]
    {
        tap.send(&mut tcp, Client, http2_frame(DATA, flags, stream, data.as_bytes()));
    }
    assert_eq!((tap.texts(), tap.frames()), (vec![posted(3, "[3,4]"), posted(1, "[1,2]")], vec![11, 13]));
}

#[test]
fn interim_responses_and_pushes_change_the_table_but_are_no_messages() {
    let (mut tap, mut tcp, mut http) = opened(SBI);
    tap.send(&mut tcp, Client, http2_request(&mut http, 1, "POST", CREATE, ""));
    let frames = [
        http2_frame(HEADERS, END_HEADERS, 1, &http.header_block(Server, &[(":status", "100")])),
        http2_frame(5, END_HEADERS, 1, &cat![[0, 0, 0, 2], http.header_block(Server, &[(":method", "HEAD")])]),
        http2_response(&mut http, 2, "201", "{}"),
        http2_response(&mut http, 1, "201", ""),
    ];
    tap.send(&mut tcp, Server, frames.concat());
    assert_eq!(tap.texts(), [posted(1, ""), "1 201 -".into()]);
}

#[test]
fn a_request_whose_end_never_comes_is_delivered_once_and_counted() {
    let endings: [fn(&mut Tap, &mut Tcp); 6] = [
        |tap, tcp| tap.send(tcp, Server, http2_frame(3, 0, 1, &[0, 0, 0, 8])),
        |tap, tcp| tap.send(tcp, Server, http2_frame(7, 0, 0, &[0; 8])),
        |tap, tcp| tap.send(tcp, Server, http2_response(&mut Http2::default(), 1, "400", "")),
        |tap, tcp| tap.see([tcp.segment(Server, Tcp::RST, &[])]),
        |tap, _| tap.wait(Duration::from_secs(40)),
        |tap, _| tap.finish(),
    ];
    for end in endings {
        let (mut tap, mut tcp, mut http) = opened(SBI);
        tap.send(&mut tcp, Client, http2_frame(HEADERS, END_HEADERS, 1, &post_block(&mut http)));
        end(&mut tap, &mut tcp);
        assert_eq!(
            (&tap.texts()[0], tap.frames()[0], tap.undecoded()),
            (&posted(1, ""), 7, vec![Undecoded::Incomplete])
        );
    }
}

#[test]
fn data_that_crosses_a_reset_is_no_second_request() {
    let (mut tap, mut tcp, mut http) = opened(SBI);
    tap.send(&mut tcp, Client, http2_frame(HEADERS, END_HEADERS, 1, &post_block(&mut http)));
    tap.send(&mut tcp, Server, http2_frame(3, 0, 1, &[0, 0, 0, 7]));
    tap.send(&mut tcp, Client, http2_frame(DATA, END_STREAM, 1, JSON.as_bytes()));
    assert_eq!(tap.texts(), [posted(1, "")]);
}

#[test]
fn a_ping_shows_life() {
    let (mut tap, mut tcp, mut http) = opened(SBI);
    tap.send(&mut tcp, Client, http2_request(&mut http, 1, "POST", CREATE, ""));
    tap.send(&mut tcp, Client, &Http2::ping()[0].1);
    assert!(matches!(tap.seen.notices[..], [Notice::Alive { protocol: Protocol::Sbi, .. }]));
}

#[test]
fn joining_late_loses_only_the_old_entries() {
    for port in [SBI, WEB, ODD] {
        let (mut tap, mut tcp, mut http) = (Tap::new(), connection(port), Http2::default());
        http2_request(&mut http, 1, "PUT", CREATE, JSON);
        http2_response(&mut http, 1, "201", "");
        for (stream, method, status) in [(3, "PUT", "201"), (5, "PATCH", "403"), (7, "PATCH", "403")] {
            tap.send(&mut tcp, Client, http2_request(&mut http, stream, method, CREATE, ""));
            tap.send(&mut tcp, Server, http2_response(&mut http, stream, status, ""));
        }
        let texts = tap.texts().join(", ").replace(CREATE, "P");
        assert_eq!(texts, "3 ? P, 3 ? -, 5 PATCH P, 5 403 -, 7 PATCH P, 7 403 -", "port {port}");
    }
}

#[test]
fn with_every_header_lost_the_direction_tells_request_from_response() {
    for port in [SBI, WEB, ODD] {
        let (mut tap, mut tcp) = (Tap::new(), connection(port));
        for side in [Client, Server] {
            let head = http2_frame(HEADERS, END_HEADERS, 9, &[0xc1, 0xc0, 0xbf, 0xbe]);
            tap.send(&mut tcp, side, cat![head, http2_frame(DATA, END_STREAM, 9, JSON.as_bytes())]);
        }
        assert_eq!(tap.texts(), [format!("9 ? ? {JSON}"), format!("9 ? - {JSON}")], "port {port}");
    }
}

#[test]
fn after_a_gap_no_header_comes_from_a_stale_entry() {
    let (mut tap, mut tcp, mut http) = opened(SBI);
    tap.send(&mut tcp, Server, http2_response(&mut http, 1, "201", ""));
    tcp.send(Server, &http.message(Server, 3, &[(":status", "403"), ("date", "today")], b""));
    tap.send(&mut tcp, Server, http2_response(&mut http, 5, "403", ""));
    tap.see([tcp.ack(Client)]);
    assert_eq!(tap.texts(), ["1 201 -", "5 ? -"]);
}

#[test]
fn a_gap_within_data_or_of_an_empty_frame_keeps_the_table() {
    let (mut tap, mut tcp, mut http) = opened(SBI);
    let request = http2_request(&mut http, 1, "PUT", CREATE, JSON);
    let (head, tail) = request.split_at(request.len() - JSON.len() + 7);
    tap.send(&mut tcp, Client, head);
    tcp.send(Client, &tail[..10]);
    tap.send(&mut tcp, Client, &tail[10..]);
    tcp.send(Client, &http2_frame(4, 1, 0, &[]));
    tap.send(&mut tcp, Client, http2_request(&mut http, 3, "PUT", CREATE, ""));
    tap.finish();
    assert_eq!(tap.texts(), [format!("1 PUT {CREATE} {{\"supi\""), format!("3 PUT {CREATE}")]);
    assert_eq!(tap.undecoded(), [Undecoded::Incomplete]);
}

#[test]
fn a_body_whose_headers_were_lost_is_still_a_request() {
    let (mut tap, mut tcp, mut http) = opened(SBI);
    tcp.send(Client, &http2_frame(HEADERS, END_HEADERS, 1, &post_block(&mut http)));
    tap.send(&mut tcp, Client, http2_frame(DATA, END_STREAM, 1, JSON.as_bytes()));
    tap.send(&mut tcp, Server, http2_response(&mut http, 1, "201", ""));
    assert_eq!(tap.texts(), [format!("1 ? ? {JSON}"), "1 201 -".into()]);
}

#[test]
fn a_body_is_not_joined_across_a_gap() {
    let (mut tap, mut tcp, mut http) = opened(SBI);
    let data = |flags, text: &str| http2_frame(DATA, flags, 1, text.as_bytes());
    tap.send(&mut tcp, Client, cat![http2_frame(HEADERS, END_HEADERS, 1, &post_block(&mut http)), data(0, "[1")]);
    tcp.send(Client, &data(0, "],"));
    tap.send(&mut tcp, Client, data(END_STREAM, "[2]"));
    tap.finish();
    assert_eq!((tap.texts(), tap.undecoded()), (vec![posted(1, "[1")], vec![Undecoded::Incomplete]));
}

#[test]
fn joining_at_any_byte_finds_the_next_request() {
    let mut http = Http2::default();
    let [first, second] = [1, 3].map(|stream| http2_request(&mut http, stream, "POST", CREATE, JSON));
    for skipped in 0..first.len() {
        let mut tap = Tap::new();
        tap.send(&mut connection(SBI), Client, cat![first[skipped..], second]);
        assert_eq!(tap.texts().last(), Some(&posted(3, JSON)), "from byte {skipped}");
    }
}

#[test]
fn grpc_is_not_sbi() {
    for port in [8080, SBI, ODD] {
        let (mut tap, mut tcp, mut http) = opened(port);
        for stream in [1, 3] {
            let headers = [(":method", "POST"), (":path", "/etcd.KV/Range"), ("content-type", "application/grpc")];
            tap.send(&mut tcp, Client, http.message(Client, stream, &headers, b"\0\0\0\0\x02hi"));
            tap.send(&mut tcp, Server, http2_response(&mut http, stream, "200", "\0\0\0\0\0"));
        }
        tap.see(tcp.close(Client));
        assert_eq!((tap.texts(), tap.seen.notices), (vec![], vec![]));
    }
}
