use super::*;
use crate::decode::nas::Likeness::Foreign;

const DETACH_ACCEPT: [u8; 2] = [0x07, e::DETACH_ACCEPT];

fn accept() -> Bytes {
    e::tau_accept(0, &[e::assigned_guti(GUTI), e::bearer_status(&[5]), e::dcn_id(1)])
}

fn sealed(sequence: u8, content: &[u8]) -> Bytes {
    e::protected(e::CIPHERED, sequence, content)
}

fn commanded(cipher: u8) -> Security {
    let mut security = Security::default();
    security.read(Eps, Downlink, &e::protected(e::INTEGRITY_NEW_CONTEXT, 0, &e::security_mode_command(cipher)));
    security
}

#[test]
fn after_a_command_for_the_null_cipher_even_short_and_unfamiliar_messages_are_read() {
    let mut security = commanded(0);
    assert_eq!(security.read(Eps, Downlink, &sealed(1, &DETACH_ACCEPT)), ["Detach Accept"]);
    assert!(security.reads(Eps, Downlink, &sealed(2, &cat![accept(), [0x0f, 1, 0]])));
}

#[test]
fn after_a_command_for_a_real_cipher_a_likeness_to_plaintext_is_not_believed() {
    let mut security = commanded(2);
    assert!(!security.reads(
        Eps,
        Uplink,
        &e::protected(e::CIPHERED_NEW_CONTEXT, 0, &[0x07, e::SECURITY_MODE_COMPLETE])
    ));
    assert!(!security.reads(Eps, Downlink, &sealed(1, &accept())));
}

#[test]
fn without_the_command_a_short_message_needs_an_earlier_one_to_vouch_for_it() {
    assert!(!Security::default().reads(Eps, Downlink, &sealed(7, &DETACH_ACCEPT)));
    let mut security = Security::default();
    assert_eq!(security.read(Eps, Downlink, &sealed(6, &accept())), ["Tracking Area Update Accept"]);
    assert!(security.reads(Eps, Downlink, &sealed(7, &DETACH_ACCEPT)));
}

#[test]
fn a_request_in_clear_vouches_for_its_own_short_answer_only() {
    let after_detach_request = |answer: &[u8]| {
        let mut security = Security::default();
        security.read(Eps, Uplink, &e::protected(e::INTEGRITY, 4, &e::detach_request(e::EPS_DETACH, GUTI)));
        security.reads(Eps, Downlink, &sealed(7, answer))
    };
    assert!(after_detach_request(&DETACH_ACCEPT) && !after_detach_request(&[0x07, e::TAU_REJECT, 9]));
}

#[test]
fn without_the_command_every_byte_must_belong() {
    for content in [cat![accept(), [0x0f, 1, 0]], cat![accept(), e::dcn_id(1)], accept()[..19].to_vec()] {
        assert!(!Security::default().reads(Eps, Downlink, &sealed(1, &content)));
    }
    assert!(!Security::default().reads(Eps, Uplink, &sealed(1, &accept())));
}

#[test]
fn a_null_cipher_in_one_system_vouches_for_a_short_message_in_the_other() {
    let mut security = Security::default();
    security.read(FiveGs, Downlink, &g::security_mode_command(0));
    assert!(security.reads(Eps, Uplink, &sealed(3, &[0x07, e::TAU_COMPLETE])));
}

#[test]
fn earlier_ciphertext_raises_the_bar() {
    let deactivate = sealed(2, &e::esm(6, 0, e::DEACTIVATE_BEARER_REQUEST, &[vec![e::REGULAR_DEACTIVATION]]));
    assert!(Security::default().reads(Eps, Downlink, &deactivate));
    let mut security = Security::default();
    security.read(Eps, Downlink, &sealed(1, &e::ciphertext(&accept(), 1)));
    assert!(!security.reads(Eps, Downlink, &deactivate));
    assert!(security.reads(Eps, Downlink, &sealed(3, &accept())));
}

#[test]
fn a_missed_command_for_a_real_cipher_ends_the_reading() {
    let mut security = commanded(0);
    security.read(Eps, Uplink, &e::protected(e::CIPHERED_NEW_CONTEXT, 0, &[0x07, e::SECURITY_MODE_COMPLETE]));
    assert!(!security.reads(Eps, Uplink, &e::protected(e::CIPHERED_NEW_CONTEXT, 0, &[0x07, 0x63, 0xff])));
    assert!(!security.reads(Eps, Downlink, &sealed(1, &DETACH_ACCEPT)));
}

#[test]
fn a_missed_command_for_the_null_cipher_is_made_up_for() {
    let after_real_cipher = || {
        let mut security = commanded(2);
        security.read(Eps, Uplink, &e::protected(e::CIPHERED_NEW_CONTEXT, 0, &[0x5d, 0x5d]));
        security
    };
    let mut security = after_real_cipher();
    assert!(security.reads(Eps, Uplink, &e::protected(e::CIPHERED_NEW_CONTEXT, 0, &[0x07, e::SECURITY_MODE_COMPLETE])));
    assert!(security.reads(Eps, Downlink, &sealed(1, &DETACH_ACCEPT)));

    let mut security = after_real_cipher();
    assert_eq!(
        [1, 2, 3, 4].map(|sequence| security.reads(Eps, Downlink, &sealed(sequence, &accept()))),
        [false, false, true, true]
    );
}

#[test]
fn a_rejected_command_changes_nothing() {
    let mut security = commanded(0);
    security.read(Eps, Uplink, &e::protected(e::CIPHERED_NEW_CONTEXT, 0, &[0x07, e::SECURITY_MODE_COMPLETE]));
    security.read(Eps, Downlink, &e::security_mode_command(2));
    security.read(Eps, Uplink, &[0x07, 0x5f, 24]);
    assert!(security.reads(Eps, Downlink, &sealed(2, &DETACH_ACCEPT)));
}

#[test]
fn a_null_ciphered_container_is_read() {
    let request = g::service_request(GUTI, &[g::container(&g::service_request(GUTI, &[g::session_status(&[1])]))]);
    assert_eq!(
        Security::default().read(FiveGs, Uplink, &g::protected(e::INTEGRITY, 5, &request)),
        ["Service Request"; 2]
    );
}

#[test]
fn on_a_merge_knowledge_outranks_a_guess_and_the_newer_the_older() {
    let merged = |mut older: Security, newer| {
        older.absorb(newer);
        older.reads(Eps, Downlink, &sealed(1, &DETACH_ACCEPT))
    };
    assert!(merged(commanded(0), Security::default()) && merged(commanded(2), commanded(0)));
    assert!(!merged(commanded(0), commanded(2)));
}

/// The share of all contents of this length that are read when nothing is known of the subscriber.
///
/// Almost every header is refused at once, so only the others are tried, each with random tails. One header stands
/// for all that differ from it only in the value of an identity.
fn false_readings(system: System, direction: Direction, length: usize) -> f64 {
    const TAILS: u32 = 300;
    let starts: &[(&[u8], u32)] = match system {
        Eps => &[
            (&[0x07], 1),
            (&[0x02, 0], 1),
            (&[0x02, 1], 255),
            (&[0x12, 0], 4),
            (&[0x52, 0], 11),
            (&[0x52, 1], 15 * 255),
        ],
        FiveGs => &[(&[0x7e, 0], 1), (&[0x7e, 1], 4), (&[0x7e, 0x10], 75)],
    };
    let headers = starts.iter().flat_map(|&(start, alike)| (0..=255).map(move |kind| (cat![start, [kind]], alike)));
    let possible = |header: &[u8]| header.len() <= length && nas::likeness(system, Some(direction), header) != Foreign;
    let shares = headers.filter(|(header, _)| possible(header)).zip(0..).map(|((header, alike), index)| {
        let read = (0..TAILS).filter(|tail| {
            let content = cat![header, noise(index * TAILS + tail, length - header.len())];
            let pdu = if system == Eps { sealed(1, &content) } else { g::protected(e::CIPHERED, 1, &content) };
            Security::default().reads(system, direction, &pdu)
        });
        read.count() as f64 / f64::from(TAILS) * f64::from(alike) / 256f64.powi(header.len() as i32)
    });
    shares.sum()
}

#[test]
fn fewer_than_five_ciphertexts_in_a_million_are_taken_for_a_message() {
    for (system, direction) in [(Eps, Uplink), (Eps, Downlink), (FiveGs, Uplink), (FiveGs, Downlink)] {
        for length in [2, 3, 4, 5, 6, 8, 16, 60] {
            let share = false_readings(system, direction, length);
            println!("{system:?} {direction:?}, {length} octets: {share:.1e}");
            assert!(share < 5e-6);
        }
    }
}

#[test]
fn a_long_run_of_ciphertext_gives_no_message() {
    for mut security in [Security::default(), commanded(0), commanded(2)] {
        let content = |seed: u32| noise(seed, 2 + seed as usize % 30);
        assert!((0..30_000).all(|seed| !security.reads(Eps, Downlink, &sealed(seed as u8, &content(seed)))));
    }
}
