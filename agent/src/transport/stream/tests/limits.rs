//! Floods and hoarding.

use super::super::table::{Connections, Limits};
use super::super::{OTHERS, sequence::MOST_HELD};
use super::*;
use crate::domain::Table;

fn from_host(host: u32, port: u16) -> Tcp {
    let client = std::net::Ipv4Addr::from_bits(0xc612_0000 + host);
    Tcp::new((client, 40000).into(), connection(port).ends[1])
}

fn shed(tap: &Tap) -> Vec<Table> {
    tap.notices(|notice| if let Notice::Shed(table) = notice { Some(table) } else { None })
}

fn with_signalling_limits(connections: usize, bytes: usize) -> Tap {
    let (mut tap, lifetime) = (Tap::new(), Duration::from_secs(60));
    tap.streams.signalling = Connections::new(Limits { name: Table("small"), connections, lifetime, bytes });
    tap
}

#[test]
fn neither_syns_nor_user_traffic_push_signalling_out() {
    let (mut tap, mut tcp) = (with_signalling_limits(1, 1 << 20), connection(DIAMETER));
    tap.send(&mut tcp, Client, &diameter(0)[..30]);
    for host in 0..OTHERS.connections as u32 + 100 {
        let mut user = from_host(host, WEB);
        tap.see([user.segment(Client, Tcp::SYN, &[])]);
        tap.send(&mut user, Client, "GET / HTTP/1.1\r\n\r\n");
    }
    assert_eq!(tap.seen.notices, []);
    tap.see((0..OTHERS.connections as u32 + 5).map(|host| from_host(host, DIAMETER).segment(Client, Tcp::SYN, &[])));
    tap.send(&mut tcp, Client, &diameter(0)[30..]);
    assert_eq!((tap.messages(), shed(&tap)), (vec![diameter(0)], vec![OTHERS.name; 5]));
}

#[test]
fn bulk_traffic_leaves_no_state() {
    for (mut tap, port) in [(Tap::new(), ODD), (Tap::new(), WEB), (Tap::new().in_tunnel(), 443)] {
        let noise: Bytes = (0..50_000u32).map(|index| (index.wrapping_mul(2_654_435_761) >> 24) as u8).collect();
        tap.send(&mut connection(port), Server, noise);
        assert_eq!(tap.streams.opened, 0);
    }
}

#[test]
fn a_full_table_sheds_its_oldest_connection_and_says_so() {
    let mut tap = with_signalling_limits(2, 1 << 20);
    for host in 0..3 {
        tap.send(&mut from_host(host, DIAMETER), Client, &diameter(0)[..30]);
    }
    assert_eq!((shed(&tap), tap.undecoded()), (vec![Table("small")], vec![Undecoded::Incomplete]));
}

#[test]
fn a_connection_that_breaks_the_memory_budget_is_shed_and_then_joined_again() {
    let (mut tap, mut tcp) = (with_signalling_limits(10, 10_000), connection(DIAMETER));
    tap.send(&mut tcp, Client, cat![[1, 0, 0x80, 0], diameter(0)[4..], [0xee; 0x8000 - 48]]);
    tap.send(&mut tcp, Client, diameter(1));
    assert_eq!((shed(&tap), tap.messages()), (vec![Table("small")], vec![diameter(1)]));
}

#[test]
fn a_hole_is_given_up_when_too_much_waits_behind_it() {
    let (mut tap, mut tcp) = Tap::opened(SIP);
    tcp.mss = 60_000;
    let message = sip(0, &"x".repeat(50_000));
    tap.send(&mut tcp, Client, &message);
    tcp.send(Client, &message);
    let count = MOST_HELD / message.len() + 1;
    (0..count).for_each(|_| tap.send(&mut tcp, Client, &message));
    assert_eq!(tap.frames().len(), count + 1);
}

#[test]
fn an_endless_head_is_refused_a_buffer_at_a_time() {
    let (mut tap, mut tcp) = Tap::opened(SIP);
    tap.send(&mut tcp, Client, "INVITE sip:b SIP/2.0\r\nTo: b\r\n".repeat(5000));
    assert_eq!(tap.undecoded(), [Undecoded::TooLarge; 2]);
}

#[test]
fn endless_open_streams_are_shed_oldest_first() {
    let ((mut tap, mut tcp), mut http) = (Tap::opened(SBI), Http2::default());
    for stream in (0..1026).map(|index| 2 * index + 1) {
        let block = http.header_block(Client, &[(":method", "POST"), (":path", CREATE)]);
        tap.send(&mut tcp, Client, http2_frame(1, 4, stream, &block));
    }
    assert_eq!((tap.frames(), shed(&tap)), (vec![4, 5], vec![Table("http2-streams"); 2]));
}

#[test]
fn a_header_that_the_table_had_no_room_for_is_counted_when_it_is_used() {
    const RESIZE_TO_1_MIB: [u8; 4] = [0x3f, 0xe1, 0xff, 0x3f];
    let (mut tap, mut tcp) = Tap::opened(SBI);
    let path = format!("{CREATE}/{}", "x".repeat(126 - CREATE.len() - 1));
    let mut streams = (1..).step_by(2);
    let mut post = |tap: &mut Tap, fields: &[u8]| {
        tap.send(&mut tcp, Client, http2_frame(1, 5, streams.next().unwrap(), &cat![[0x83], fields]));
    };
    post(&mut tap, &cat![RESIZE_TO_1_MIB, [0x44, 126], path]);
    (0..500).for_each(|_| post(&mut tap, &cat![[0x44, 126], path]));
    let [entry_300, entry_500] = [[0xff, 0xea, 0x01], [0xff, 0xb2, 0x03]];
    post(&mut tap, &entry_300);
    assert_eq!(tap.undecoded(), []);
    post(&mut tap, &entry_500);
    assert_eq!(tap.undecoded(), [Undecoded::TooLarge]);
}

#[test]
fn requests_past_the_limit_are_counted_only_if_responses_can_be_seen() {
    for (response, counted) in [("", 0), ("HTTP/1.1 204 No Content\r\n\r\n", 2)] {
        let ((mut tap, mut tcp), request) = (Tap::opened(SBI), format!("GET {CREATE} HTTP/1.1\r\n\r\n"));
        tap.send(&mut tcp, Client, &request);
        tap.send(&mut tcp, Server, response);
        tap.send(&mut tcp, Client, request.repeat(258));
        assert_eq!(tap.undecoded(), vec![Undecoded::TooLarge; counted]);
    }
}
