//! Which packets are of one association.

use coretap_synth::wire::chunk;

use super::Side::{Client, Server};
use super::*;

/// The association as it stands, between other addresses.
fn on_path(association: &Sctp, client: &str, server: &str) -> Sctp {
    let mut moved = association.clone();
    moved.ends[0].set_ip(client.parse().unwrap());
    moved.ends[1].set_ip(server.parse().unwrap());
    moved
}

fn exchange(association: &mut Sctp, text: &str) -> Vec<Bytes> {
    [Client, Server].into_iter().flat_map(|from| association.send(from, 0, PPID_S1AP, text.as_bytes())).collect()
}

fn restarted(old: &Sctp) -> Sctp {
    let mut new = old.clone();
    (new.tags, new.next_tsn) = ([11, 12], [500, 600]);
    new
}

#[test]
fn both_directions_and_all_paths_are_one_connection() {
    for (client, server) in [("10.1.1.1", "10.1.0.9"), ("10.1.1.1", "10.0.0.9"), ("2001:db8::1", "2001:db8::9")] {
        for handshake in [s1().handshake().to_vec(), vec![]] {
            let mut first = s1();
            let mut tap = Tap::new();
            tap.feed(handshake).feed(exchange(&mut first, "one"));
            let seen = tap.feed(exchange(&mut on_path(&first, client, server), "two")).finish();
            assert_eq!(seen.connections(), [0; 4]);
            let directions: Vec<_> = seen.payloads.iter().map(|(origin, ..)| origin.forward).collect();
            assert_eq!(directions, [true, false, true, false]);
            assert_eq!((seen.gaps(), seen.closes()), (vec![], vec![]));
        }
    }
}

#[test]
fn a_retransmission_on_another_path_is_a_duplicate() {
    let mut second = on_path(&s1(), "10.1.1.1", "10.1.0.9");
    let seen = read([data(&mut s1(), Client, "one"), data(&mut second, Client, "one")]);
    assert_eq!((seen.frames(), seen.undecoded()), (vec![1], vec![Undecoded::Duplicate]));
}

#[test]
fn each_direction_may_keep_to_its_own_path() {
    let mut first = s1();
    let request = first.send(Client, 0, PPID_S1AP, b"request");
    let answer = on_path(&first, "10.1.1.1", "10.1.0.9").send(Server, 0, PPID_S1AP, b"answer");
    assert_eq!(read([request, answer].concat()).connections(), [0, 0]);
}

#[test]
fn a_spare_path_seen_first_joins_its_association_on_failover() {
    let mut first = s1();
    let mut tap = Tap::new();
    tap.feed(on_path(&first, "10.1.1.1", "10.0.0.9").heartbeat(Client)).feed(exchange(&mut first, "one"));
    let seen = tap.feed(exchange(&mut on_path(&first, "10.1.1.1", "10.0.0.9"), "two")).finish();
    assert_eq!((seen.connections(), seen.closes()), (vec![0; 4], vec![]));
}

#[test]
fn an_address_from_the_handshake_is_known_whatever_was_lost() {
    let first = s1();
    let mut handshake = first.handshake();
    let fields = cat![first.tags[0].to_be_bytes(), [0, 1, 0, 0, 0, 8, 0, 8], first.next_tsn[0].to_be_bytes()];
    let mut untagged = first.clone();
    untagged.tags[1] = 0;
    handshake[0] = untagged.packet(Client, &chunk(Sctp::INIT, 0, &cat![fields, [0, 5, 0, 8, 10, 1, 1, 1]]));
    let mut second = on_path(&first, "10.1.1.1", "10.0.0.9");
    second.next_tsn[0] += 1000;
    let seen =
        Tap::new().feed(handshake).feed([data(&mut s1(), Client, "one"), data(&mut second, Client, "two")]).finish();
    assert_eq!((seen.connections(), seen.gaps().len()), (vec![0, 0], 1));
}

#[test]
fn hosts_with_equal_ports_tags_and_tsns_are_not_confused() {
    for server in ["10.0.0.9", "10.0.0.10"] {
        for has_handshakes in [true, false] {
            let (mut one, mut other) = (s1(), on_path(&s1(), "10.0.1.2", server));
            let mut tap = Tap::new();
            if has_handshakes {
                tap.feed(one.handshake().into_iter().zip(other.handshake()).flat_map(<[_; 2]>::from));
            }
            tap.feed(exchange(&mut one, "one")).feed(exchange(&mut other, "other"));
            let seen = tap.feed(exchange(&mut other, "same")).feed(exchange(&mut one, "same")).finish();
            assert_eq!(seen.connections(), [0, 0, 1, 1, 1, 1, 0, 0]);
            assert_eq!((seen.undecoded(), seen.gaps(), seen.closes()), (vec![], vec![], vec![]));
        }
    }
}

#[test]
fn an_association_seen_on_both_sides_of_a_nat_is_one() {
    let (mut outside, mut inside) = (s1(), on_path(&s1(), "10.0.1.1", "172.17.0.2"));
    let [outer, inner] =
        [&mut outside, &mut inside].map(|side| [side.handshake().to_vec(), exchange(side, "one")].concat());
    let in_order = |(index, (outer, inner))| if index % 2 == 0 { [outer, inner] } else { [inner, outer] };
    let mut tap = Tap { step: Duration::from_micros(20), ..Tap::new() };
    let seen = tap.feed(outer.iter().zip(&inner).enumerate().flat_map(in_order)).finish();
    assert_eq!((seen.connections(), seen.undecoded()), (vec![0, 0], vec![Undecoded::Duplicate; 2]));
}

#[test]
fn a_restart_closes_the_old_connection_and_opens_another() {
    for has_handshake in [true, false] {
        let mut old = s1();
        let mut new = restarted(&old);
        let mut tap = Tap::new();
        tap.feed(exchange(&mut old, "old")).feed(new.handshake().into_iter().filter(|_| has_handshake));
        tap.feed(exchange(&mut new, "new")).feed([data(&mut old, Server, "straggler")]);
        let seen = tap.feed(exchange(&mut new, "more")).finish();
        assert_eq!(seen.connections(), [0, 0, 1, 1, 0, 1, 1]);
        assert_eq!((seen.closes(), seen.gaps()), (vec![(if has_handshake { 5 } else { 3 }, true)], vec![]));
    }
}

#[test]
fn a_restart_with_the_same_tags_and_tsns_is_no_retransmission() {
    let life = [s1().handshake().to_vec(), exchange(&mut s1(), "setup")].concat();
    let seen = Tap::new().feed(&life).wait(5000).feed(&life).finish();
    assert_eq!((seen.connections(), seen.closes().len()), (vec![0, 0, 1, 1], 1));
}

#[test]
fn an_init_that_leads_nowhere_ends_nothing() {
    let mut s1 = s1();
    let mut tap = Tap::new();
    tap.feed(exchange(&mut s1, "one")).feed(&restarted(&s1).handshake()[..2]);
    let seen = tap.feed(exchange(&mut s1, "two")).finish();
    assert_eq!((seen.connections(), seen.closes()), (vec![0; 4], vec![]));
}

#[test]
fn ends_that_open_at_once_make_one_association() {
    let mut s1 = s1();
    let mut mirrored = s1.clone();
    mirrored.ends.reverse();
    mirrored.tags.reverse();
    mirrored.next_tsn.reverse();
    let mut tap = Tap::new();
    tap.feed(s1.handshake().into_iter().zip(mirrored.handshake()).flat_map(<[_; 2]>::from));
    let seen = tap.feed(exchange(&mut s1, "one")).finish();
    assert_eq!((seen.connections(), seen.closes(), seen.gaps()), (vec![0, 0], vec![], vec![]));
}

#[test]
fn a_flood_of_associations_is_shed_and_a_busy_one_survives() {
    let mut busy = s1();
    let mut tap = Tap { step: Duration::from_micros(1), ..Tap::new() };
    let mut stray = s1().heartbeat(Client)[0].clone();
    for number in 0..140_000u32 {
        // Both ports.
        stray[34..38].copy_from_slice(&number.to_be_bytes());
        tap.feed([&stray]);
        if number % 20_000 == 0 {
            tap.feed([data(&mut busy, Client, "busy")]);
        }
    }
    let seen = tap.finish();
    assert!(seen.has_shed("sctp-associations"));
    assert_eq!(seen.connections(), [0; 7]);
}
