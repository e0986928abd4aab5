//! IP fragments.

use coretap_synth::wrap::{self, Esp, Tunnel, fragment, fragments};

use super::*;

fn in_both_versions() -> [Bytes; 2] {
    [sip_over_ipv4(&invite(3000)), sip_over_ipv6(&invite(3000))]
}

#[test]
fn overlapping_and_repeated_fragments_give_one_message() {
    for frame in in_both_versions() {
        let seen = read([2000..4000, 0..1000, 0..1000, 504..2400].map(|range| fragment(&frame, 1, range)));
        assert_eq!((seen.messages(), seen.frames()), (vec![&invite(3000)[..]], vec![4]));
        assert_eq!(seen.notices, []);
    }
}

#[test]
fn fragments_seen_again_at_another_hop_leave_nothing_incomplete() {
    for frame in in_both_versions() {
        let first = fragments(&frame, 1, 1400);
        let second: Vec<_> = first.iter().map(|part| Tunnel::over_ipv4().gtp_u(&wrap::forwarded(part), 9)).collect();
        let in_turn = read(first.iter().chain(&second));
        assert_eq!((in_turn.frames(), in_turn.undecoded()), (vec![3], vec![Undecoded::Duplicate]));
        let in_step = read(first.iter().zip(&second).flat_map(<[_; 2]>::from));
        assert_eq!((in_step.frames(), in_step.notices), (vec![5], vec![]));
    }
}

#[test]
fn fragments_within_fragments_may_be_seen_twice() {
    let inner = fragments(&Esp::default().protect(&sip_over_ipv6(&invite(3000))), 1, 1400);
    let outer = (1..).zip(&inner).flat_map(|(id, part)| fragments(&Tunnel::over_ipv4().gtp_u(part, 9), id, 800));
    let seen = read(outer.clone().chain(outer));
    assert_eq!((seen.messages(), seen.gaps()), (vec![&invite(3000)[..]], vec![]));
    assert!(!seen.undecoded().contains(&Undecoded::Incomplete));
}

#[test]
fn a_fragmented_request_that_is_repeated_counts_again_even_with_the_same_id() {
    let parts = fragments(&sip_over_ipv4(&invite(3000)), 1, 1400);
    assert_eq!(Tap::new().feed(&parts).wait(500).feed(&parts).finish().frames(), [3, 6]);
}

#[test]
fn a_lost_fragment_of_signalling_is_a_gap() {
    let parts = fragments(&sip_over_ipv4(&invite(3000)), 1, 1400);
    let mut tap = Tap::new();
    tap.feed([&parts[0], &parts[2]]).wait(6000);
    assert_eq!(tap.seen.undecoded(), [Undecoded::Incomplete]);
    assert!(matches!(tap.seen.gaps()[..], [(_, Some(Protocol::Sip), _)]));
    assert!(tap.finish().payloads.is_empty());
}

#[test]
fn a_lost_fragment_of_user_traffic_is_counted_only_if_it_was_the_first() {
    let parts = fragments(&on_odd_ports(&[0x80; 3000]), 1, 1400);
    assert_eq!(read(&parts[..2]).notices, []);
    assert_eq!(read(&parts[1..]).undecoded(), [Undecoded::Incomplete]);
}

#[test]
fn an_id_that_is_used_again_does_not_mix_two_packets() {
    let [old, new] = [2999, 3000].map(|length| fragments(&sip_over_ipv4(&invite(length)), 1, 1400));
    let seen = read(old[..2].iter().chain(&new));
    assert_eq!((seen.messages(), seen.undecoded()), (vec![&invite(3000)[..]], vec![Undecoded::Incomplete]));
}

#[test]
fn snapped_fragments_count_as_one_truncated_message() {
    let seen = read_snapped(200, fragments(&sip_over_ipv4(&invite(3000)), 1, 1400));
    assert_eq!((seen.payloads.len(), seen.undecoded()), (0, vec![Undecoded::Truncated]));
}

#[test]
fn a_flood_of_fragments_is_shed_and_later_packets_are_still_read() {
    let large = on_odd_ports(&[0x80; 65_000]);
    for (count, range) in [(20_000, 8..16), (600, 64_000..64_008)] {
        let mut tap = Tap { step: Duration::from_micros(1), ..Tap::new() };
        tap.feed((0..count).map(|id| fragment(&large, id, range.clone())));
        let seen = tap.feed(fragments(&sip_over_ipv6(&invite(3000)), 1, 1400)).finish();
        assert!(seen.has_shed("ip-fragments"));
        assert_eq!((seen.payloads.len(), seen.undecoded().len()), (1, count.into()));
    }
}
