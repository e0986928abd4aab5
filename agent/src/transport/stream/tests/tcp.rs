//! Order, loss, copies, and the life of a connection.

use super::*;

fn segments<const N: usize>(tcp: &mut Tcp) -> [Bytes; N] {
    std::array::from_fn(|id| tcp.send(Client, &diameter(id as u8)).remove(0))
}

fn closes(tap: &Tap) -> Vec<bool> {
    tap.notices(|notice| if let Notice::Closed { aborted, .. } = notice { Some(aborted) } else { None })
}

#[test]
fn a_message_in_one_segment_is_not_copied() {
    struct Addresses(Vec<*const u8>);
    impl PayloadSink for Addresses {
        fn handle_payload(&mut self, payload: &Payload<'_>) {
            let Content::Bytes(Protocol::Diameter, bytes) = payload.content else { panic!("{payload:?}") };
            self.0.push(bytes.as_ptr());
        }
        fn handle_notice(&mut self, _: Notice) {}
    }
    let (mut tap, mut tcp) = Tap::opened(DIAMETER);
    tap.send(&mut tcp, Client, &diameter(0)[..30]);
    let frame = tcp.send(Client, &cat![diameter(0)[30..], diameter(1)]).remove(0);
    let ([src, dst], bytes) = (tcp.ends.map(|end| end.ip()), &frame[ETHERNET_HEADER + 20..]);
    let mut addresses = Addresses(Vec::new());
    let segment = Segment { time: tap.now, frame: FrameNumber(5), src, dst, tunnel: None, bytes, cut: 0 };
    tap.streams.handle_segment(&segment, tap.now, &mut addresses);
    assert_eq!(addresses.0[1], frame[frame.len() - 48..].as_ptr());
}

#[test]
fn both_directions_share_an_id_and_differ_in_forward() {
    let (mut tap, mut tcp) = Tap::opened(DIAMETER);
    tap.send(&mut tcp, Client, diameter(1));
    tap.send(&mut tcp, Server, diameter(1));
    let [(there, _), (back, _)] = &tap.seen.payloads[..] else { panic!() };
    assert_eq!(([there.src, there.dst], [back.dst, back.src]), (tcp.ends, tcp.ends));
    assert!(there.connection == back.connection && there.connection.0 >> 63 == 1 && there.forward != back.forward);
}

#[test]
fn a_message_has_the_last_captured_of_its_frames() {
    let (mut tap, mut tcp) = Tap::opened(DIAMETER);
    tcp.mss = 60;
    let parts = tcp.send(Client, &cat![diameter(0), diameter(1), diameter(2), diameter(3), diameter(4)]);
    tap.see([0, 2, 3, 1].map(|index| &parts[index]));
    assert_eq!(tap.messages(), [0, 1, 2, 3, 4].map(diameter));
    assert_eq!(tap.frames(), [4, 7, 7, 6, 6]);
    assert_eq!((tap.gaps(), tap.undecoded()), (vec![5], vec![]));
}

#[test]
fn an_overlap_gives_only_its_new_bytes() {
    let (mut tap, mut tcp) = Tap::opened(DIAMETER);
    let stream = cat![diameter(0), diameter(1)];
    tap.send(&mut tcp.clone(), Client, &stream[..70]);
    tap.send(&mut tcp, Client, &stream);
    assert_eq!((tap.messages(), tap.undecoded()), (vec![diameter(0), diameter(1)], vec![]));
}

#[test]
fn a_connection_seen_inside_and_outside_a_tunnel_is_one() {
    let (mut tap, mut tcp) = (Tap::new().in_tunnel(), connection(SIP));
    let tunnel = tap.tunnel;
    let frames = [tcp.handshake().to_vec(), tcp.send(Client, &sip(1, "")), tcp.close(Client).to_vec()].concat();
    for frame in frames {
        for hop in [tunnel, None] {
            tap.tunnel = hop;
            tap.see([&frame]);
        }
    }
    assert_eq!((tap.messages(), tap.undecoded()), (vec![sip(1, "")], vec![Undecoded::Duplicate]));
    assert_eq!((tap.seen.payloads[0].0.tunnel, closes(&tap), tap.gaps()), (tunnel, vec![false], vec![]));
}

#[test]
fn a_retransmission_after_the_close_gives_no_second_message() {
    let (mut tap, mut tcp) = Tap::opened(DIAMETER);
    let [data] = segments(&mut tcp);
    tap.see([&data]);
    tap.see(tcp.close(Client));
    tap.see([&data]);
    assert_eq!((tap.frames(), tap.undecoded()), (vec![4], vec![Undecoded::Duplicate]));
}

#[test]
fn keep_alives_and_bare_acks_show_life_once_a_second() {
    let (mut tap, mut tcp) = Tap::opened(DIAMETER);
    tap.send(&mut tcp, Client, diameter(0));
    for _ in 0..3 {
        tap.see([tcp.ack(Server), tcp.ack(Server)]);
        tcp.next[0] = tcp.next[0].wrapping_sub(1);
        tap.send(&mut tcp, Client, [0]);
        tap.wait(Duration::from_millis(600));
    }
    tap.send(&mut tcp, Client, diameter(1));
    let alive =
        tap.notices(|notice| if let Notice::Alive { origin, .. } = notice { Some(origin.frame.0) } else { None });
    assert_eq!((alive, tap.seen.notices.len(), tap.frames().len()), (vec![5, 7, 11, 13], 4, 2));
}

#[test]
fn sequence_numbers_wrap() {
    let (mut tap, mut tcp) = (Tap::new(), connection(DIAMETER));
    tcp.next[0] = u32::MAX - 60;
    tap.see(tcp.handshake());
    let [a, b, c] = segments(&mut tcp);
    tap.see([&a, &c, &b, &a]);
    assert_eq!((tap.messages(), tap.undecoded()), ([0, 1, 2].map(diameter).to_vec(), vec![Undecoded::Duplicate]));
}

#[test]
fn reused_ports_are_a_new_connection_with_or_without_a_syn() {
    let (mut tap, mut tcp) = Tap::opened(DIAMETER);
    tap.send(&mut tcp, Client, diameter(0));
    tcp.next = tcp.next.map(|next| next.wrapping_sub(1000));
    tap.see(tcp.handshake());
    tap.send(&mut tcp, Client, diameter(1));
    tcp.next = tcp.next.map(|next| next.wrapping_sub(1 << 30));
    tap.send(&mut tcp, Client, diameter(2));
    let ids: Vec<_> = tap.seen.payloads.iter().map(|(origin, _)| origin.connection).collect();
    assert!(ids.len() == 3 && ids.is_sorted_by(|a, b| a < b), "{ids:?}");
    assert_eq!((closes(&tap), tap.gaps()), (vec![true], vec![9]));
}

#[test]
fn the_same_syn_well_after_a_close_opens_anew() {
    let mut tap = Tap::new();
    for _ in 0..2 {
        let mut tcp = connection(DIAMETER);
        tap.see(tcp.handshake());
        tap.send(&mut tcp, Client, diameter(0));
        tap.see(tcp.close(Server));
        tap.wait(Duration::from_secs(5));
    }
    assert_eq!((tap.frames(), closes(&tap)), (vec![4, 11], vec![false, false]));
}

#[test]
fn a_hole_is_given_up_on_an_ack_a_timeout_a_reset_or_the_end_of_input() {
    let endings: [fn(&mut Tap, &mut Tcp); 4] = [
        |tap, tcp| tap.see([tcp.ack(Server)]),
        |tap, _| tap.wait(Duration::from_secs(3)),
        |tap, tcp| tap.see([tcp.segment(Server, Tcp::RST, &[])]),
        |tap, _| tap.finish(),
    ];
    for end in endings {
        let (mut tap, mut tcp) = Tap::opened(DIAMETER);
        let [a, _, c] = segments(&mut tcp);
        tap.see([a, c]);
        tap.wait(Duration::from_secs(1));
        assert_eq!((tap.frames(), tap.gaps()), (vec![4], vec![5]));
        end(&mut tap, &mut tcp);
        assert_eq!((tap.messages(), tap.frames(), tap.gaps()), (vec![diameter(0), diameter(2)], vec![4, 5], vec![5]));
    }
}

#[test]
fn an_ack_of_unseen_data_is_a_gap_in_the_other_direction() {
    let (mut tap, mut tcp) = Tap::opened(DIAMETER);
    let [a] = segments(&mut tcp);
    tap.see([a]);
    let before = tap.now;
    tap.wait(Duration::from_secs(5));
    tcp.send(Client, &diameter(1));
    tap.send(&mut tcp, Server, diameter(1));
    let [Notice::Gap { origin, protocol, since }] = tap.seen.notices[..] else { panic!("{:?}", tap.seen.notices) };
    assert_eq!((origin.src, protocol, since), (tcp.ends[0], Some(Protocol::Diameter), before));
    tap.send(&mut tcp, Client, diameter(2));
    assert_eq!((tap.frames(), tap.gaps()), (vec![4, 5, 6], vec![5]));
}

#[test]
fn data_that_is_captured_after_its_ack_or_after_its_hole_was_given_up_is_read_once() {
    let (mut tap, mut tcp) = Tap::opened(DIAMETER);
    let [a, b, c] = segments(&mut tcp);
    tap.see([&tcp.ack(Server), &a, &c, &b, &b]);
    assert_eq!((tap.messages(), tap.undecoded()), ([0, 2, 1].map(diameter).to_vec(), vec![Undecoded::Duplicate]));
}

#[test]
fn a_segment_from_before_the_first_seen_is_still_read() {
    let (mut tap, [a, b]) = (Tap::new(), segments(&mut connection(DIAMETER)));
    tap.see([b, a]);
    assert_eq!((tap.messages(), tap.seen.notices), (vec![diameter(1), diameter(0)], vec![]));
}

#[test]
fn one_direction_alone_is_read_and_the_other_is_a_gap() {
    let (mut tap, mut tcp) = (Tap::new(), connection(DIAMETER));
    for id in 0..2 {
        tap.send(&mut tcp, Client, diameter(id));
        tcp.send(Server, &diameter(id));
    }
    tap.see(&tcp.close(Client)[..1]);
    assert_eq!((tap.frames(), tap.gaps(), closes(&tap)), (vec![1, 2], vec![2, 3], vec![false]));
}

#[test]
fn a_missed_fin_is_no_gap() {
    let (mut tap, mut tcp) = Tap::opened(DIAMETER);
    tap.send(&mut tcp, Client, diameter(0));
    tap.see(&tcp.close(Client)[1..]);
    assert_eq!(tap.gaps(), [0; 0]);
}

#[test]
fn a_cut_segment_costs_only_the_messages_that_were_cut() {
    let (mut tap, mut tcp) = Tap::opened(DIAMETER);
    tap.see_cut(&tcp.send(Client, &cat![diameter(0), diameter(1)])[0], 10);
    tap.send(&mut tcp, Client, diameter(2));
    assert_eq!((tap.messages(), tap.undecoded()), (vec![diameter(0), diameter(2)], vec![Undecoded::Truncated]));
    assert_eq!(tap.gaps(), [4]);
}

#[test]
fn a_snap_length_that_leaves_no_data_is_counted_on_signalling_ports_only() {
    for (port, counted) in [(SIP, 2), (ODD, 0), (WEB, 0)] {
        let (mut tap, mut tcp) = Tap::opened(port);
        tap.see_cut(&tcp.send(Client, &[b'x'; 100])[0], 100);
        tap.see_cut(&tcp.send(Client, &[b'x'; 100])[0], 112);
        assert_eq!(tap.undecoded(), vec![Undecoded::Truncated; counted]);
    }
}

#[test]
fn half_a_message_is_counted_at_the_close_after_a_stall_or_at_the_end_of_input() {
    let endings: [fn(&mut Tap, &mut Tcp); 3] =
        [|tap, tcp| tap.see(tcp.close(Client)), |tap, _| tap.wait(Duration::from_secs(40)), |tap, _| tap.finish()];
    for end in endings {
        let (mut tap, mut tcp) = Tap::opened(DIAMETER);
        tap.send(&mut tcp, Client, &diameter(0)[..40]);
        end(&mut tap, &mut tcp);
        assert_eq!(tap.undecoded(), [Undecoded::Incomplete]);
        tap.finish();
        assert_eq!(tap.undecoded().len(), 1);
    }
}
