//! Recognising Diameter, SIP and TLS, and finding their boundaries.

use super::*;

fn tls_record(kind: u8, content: &[u8]) -> Bytes {
    cat![[kind, 3, 3], (content.len() as u16).to_be_bytes(), content]
}

fn hidden(tap: &Tap) -> Vec<Protocol> {
    tap.notices(|notice| match notice {
        Notice::Undecoded { reason: Undecoded::Tls, protocol, .. } => protocol,
        other => panic!("{other:?}"),
    })
}

#[test]
fn content_decides_whatever_the_port() {
    for port in [ODD, DIAMETER, SIP, SBI, WEB] {
        for message in [diameter(1), sip(1, "hi")] {
            for (mut tap, mut tcp) in [Tap::opened(port), (Tap::new(), connection(port))] {
                tap.send(&mut tcp, Client, &message);
                assert_eq!((tap.messages(), tap.seen.notices), (vec![message.clone()], vec![]), "port {port}");
            }
        }
    }
}

#[test]
fn joining_within_a_message_finds_the_next() {
    for (port, first, second) in [(DIAMETER, diameter(0), diameter(1)), (SIP, sip(0, "hello"), sip(1, "hello"))] {
        for skipped in 1..first.len() {
            let mut tap = Tap::new();
            tap.send(&mut connection(port), Client, cat![first[skipped..], second]);
            assert_eq!((tap.messages(), tap.undecoded()), (vec![second.clone()], vec![Undecoded::Incomplete]));
        }
    }
}

#[test]
fn an_odd_port_is_picked_up_at_the_next_segment_that_begins_a_message() {
    let (mut tap, mut tcp) = Tap::opened(ODD);
    tap.send(&mut tcp, Client, "PROXY TCP4 192.0.2.7 192.0.2.2 1 2\r\n");
    tap.send(&mut tcp, Client, sip(1, ""));
    assert_eq!(tap.messages(), [sip(1, "")]);
}

#[test]
fn a_lost_segment_costs_only_the_messages_that_it_touches() {
    for (port, messages) in
        [(DIAMETER, [0, 1, 2, 3, 4, 5].map(diameter)), (SIP, [0, 1, 2, 3, 4, 5].map(|id| sip(id, "hello")))]
    {
        let (size, stream) = (messages[0].len(), messages.concat());
        for (mss, lost) in [7, 20, 64].into_iter().flat_map(|mss| (0..stream.len() / mss).map(move |lost| (mss, lost)))
        {
            let (mut tap, mut tcp) = Tap::opened(port);
            tcp.mss = mss;
            let mut frames = tcp.send(Client, &stream);
            frames.remove(lost);
            tap.see(frames);
            tap.see(tcp.close(Client));
            let mut expected = messages.to_vec();
            expected.drain(lost * mss / size..((lost + 1) * mss).div_ceil(size));
            assert_eq!(tap.messages(), expected, "port {port}, mss {mss}, segment {lost}");
            assert!(tap.gaps().len() == 1 && tap.undecoded().iter().all(|&reason| reason == Undecoded::Incomplete));
        }
    }
}

#[test]
fn rubbish_between_messages_is_counted_once_and_passed() {
    for (port, message) in [(DIAMETER, diameter(0)), (SIP, sip(0, ""))] {
        let (mut tap, mut tcp) = Tap::opened(port);
        tap.send(&mut tcp, Client, cat![message, "some rubbish\x01\x02", message]);
        assert_eq!((tap.messages(), tap.undecoded()), (vec![message; 2], vec![Undecoded::Malformed]));
    }
}

#[test]
fn an_absurd_length_is_refused_at_once() {
    let huge_sip = b"INVITE sip:b@example.org SIP/2.0\r\nl: 99999999\r\n\r\n".to_vec();
    for (port, good, huge) in [(DIAMETER, diameter(0), cat![[1, 0xff], diameter(0)[2..]]), (SIP, sip(0, ""), huge_sip)]
    {
        let (mut tap, mut tcp) = Tap::opened(port);
        tap.send(&mut tcp, Client, cat![good, huge, good]);
        assert_eq!((tap.messages(), tap.undecoded()), (vec![good; 2], vec![Undecoded::TooLarge]));
    }
}

#[test]
fn content_length_is_found_in_every_legal_spelling() {
    let spellings = ["Content-Length: 5", "CONTENT-LENGTH:5", "l: 5", "L\t : 005 ", "content-length:\r\n\t5"];
    for header in spellings {
        let message = format!("SIP/2.0 200 OK\r\nlabel: 9\r\nSubject: a\r\n l: 7\r\n{header}\r\nTo: b\r\n\r\nhello");
        let (mut tap, mut tcp) = Tap::opened(SIP);
        tap.send(&mut tcp, Server, cat![message, sip(1, "")]);
        assert_eq!(tap.messages(), [message.into(), sip(1, "")], "{header}");
    }
}

#[test]
fn a_message_without_content_length_ends_at_its_head_or_at_the_next_message() {
    let bare = "OPTIONS sip:b@example.org SIP/2.0\nTo: b\n\n";
    let typed = "INVITE sip:b@example.org SIP/2.0\r\nc: application/sdp\r\n\r\nv=0\r\n";
    let (mut tap, mut tcp) = Tap::opened(SIP);
    tap.send(&mut tcp, Client, cat![bare, typed, typed]);
    assert_eq!(tap.texts(), [bare, typed, typed]);
}

#[test]
fn line_ends_between_sip_messages_are_keep_alives() {
    let (mut tap, mut tcp) = Tap::opened(ODD);
    tap.send(&mut tcp, Client, "\r\n\r\n");
    tap.send(&mut tcp, Client, sip(1, ""));
    tap.send(&mut tcp, Server, "\r\n");
    tap.send(&mut tcp, Client, "\r\n\r\n");
    tap.finish();
    assert!(matches!(tap.seen.notices[..], [Notice::Alive { protocol: Protocol::Sip, .. }, ..]));
    assert_eq!((tap.messages(), tap.undecoded()), (vec![sip(1, "")], vec![]));
}

#[test]
fn a_sip_fragment_in_a_body_is_no_message() {
    let mut tap = Tap::new();
    tap.send(&mut connection(SIP), Client, cat!["frag\r\n\r\nSIP/2.0 200 OK\r\n", sip(1, "")]);
    assert_eq!(tap.messages(), [sip(1, "")]);
}

#[test]
fn tls_is_counted_where_it_may_hide_signalling() {
    use Protocol::*;
    let ports = [
        (5061, Some(Sip)),
        (5658, Some(Diameter)),
        (5868, Some(Diameter)),
        (29502, Some(Sbi)),
        (443, None),
        (ODD, None),
    ];
    for (port, protocol) in ports {
        for (mut tap, mut tcp) in [Tap::opened(port), (Tap::new(), connection(port))] {
            tap.send(&mut tcp, Client, tls_record(22, b"www.example.org"));
            tap.send(&mut tcp, Server, cat![tls_record(23, &[7; 3000]), tls_record(23, &[7; 30])]);
            tap.see(tcp.close(Client));
            assert_eq!(hidden(&tap), Vec::from_iter([protocol; 2].into_iter().flatten()), "port {port}");
        }
    }
}

#[test]
fn tls_to_a_network_function_by_name_is_sbi_unless_a_subscriber_sends_it() {
    for (mut tap, expected) in [(Tap::new(), vec![Protocol::Sbi]), (Tap::new().in_tunnel(), vec![])] {
        let hello = tls_record(22, b"udm.5gc.mnc001.mcc001.3gppnetwork.org");
        tap.send(&mut connection(443), Client, cat![hello, tls_record(23, &[7; 30])]);
        assert_eq!(hidden(&tap), expected);
    }
    let mut tap = Tap::new().in_tunnel();
    tap.send(&mut connection(8080), Client, tls_record(23, &[7; 30]));
    assert_eq!(hidden(&tap), []);
}

#[test]
fn diameter_may_turn_to_tls() {
    let (mut tap, mut tcp) = Tap::opened(DIAMETER);
    tap.send(&mut tcp, Client, cat![diameter(0), tls_record(22, b"hello"), tls_record(23, b"secret")]);
    assert_eq!((tap.messages(), hidden(&tap)), (vec![diameter(0)], vec![Protocol::Diameter]));
}
