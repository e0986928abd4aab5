use coretap_synth::encode::tlve;
use oxirush_security::identity::Supi;
use oxirush_security::nas_5gs::{self, KAmf, KAusf, NasConnection::ThreeGpp};
use oxirush_security::nas_eps::{self, KAsme};
use oxirush_security::{CipheringAlgorithm, IntegrityAlgorithm, NasCount};

use super::*;
use crate::decode::nas::tests::mutations;

const IMSI: &str = "001010000000001";
const KEY: [u8; 32] = [1; 32];

/// Both ends of one security context.
#[derive(Clone)]
struct Peers {
    system: System,
    root: [u8; 32],
    cipher: CipheringAlgorithm,
    integrity: IntegrityAlgorithm,
    /// The next, by `Direction`.
    counts: [u32; 2],
}

fn kseaf(kausf: [u8; 32]) -> nas_5gs::KSeaf {
    nas_5gs::derive_kseaf(&KAusf::new(&kausf), b"5G:mnc070.mcc999.3gppnetwork.org").unwrap()
}

fn count(value: u32) -> NasCount {
    NasCount::new(value).unwrap()
}

impl Peers {
    /// From a KASME or a KAUSF.
    fn new(system: System, key: [u8; 32], cipher: u8, integrity: u8) -> Self {
        let root = match system {
            Eps => key,
            FiveGs => *nas_5gs::derive_kamf(&kseaf(key), &Supi::imsi(IMSI).unwrap(), &[0, 0]).unwrap().as_octets(),
        };
        Self {
            system,
            root,
            cipher: cipher.try_into().unwrap(),
            integrity: integrity.try_into().unwrap(),
            counts: [0; 2],
        }
    }

    fn inputs(&self, direction: Direction) -> (NasCount, oxirush_security::Direction) {
        (count(self.counts[direction as usize]), (direction as u8).try_into().unwrap())
    }

    fn ciphered(&self, direction: Direction, plain: &[u8]) -> Bytes {
        let ((count, way), cipher, mut text) = (self.inputs(direction), self.cipher, plain.to_vec());
        if self.system == Eps {
            nas_eps::nas_cipher(
                &nas_eps::derive_knas_enc(&KAsme::new(&self.root), cipher),
                count,
                way,
                &mut text,
                cipher,
            );
        } else {
            let key = nas_5gs::derive_knas_enc(&KAmf::new(&self.root), cipher);
            nas_5gs::nas_cipher(&key, count, ThreeGpp, way, &mut text, cipher);
        }
        text
    }

    fn signed(&mut self, direction: Direction, header: u8, content: &[u8]) -> Bytes {
        let ((count, way), integrity) = (self.inputs(direction), self.integrity);
        let signed = cat![[count.sequence_number()], content];
        self.counts[direction as usize] += 1;
        if self.system == Eps {
            let key = nas_eps::derive_knas_int(&KAsme::new(&self.root), integrity);
            cat![[header << 4 | 7], nas_eps::nas_mac(&key, count, way, &signed, integrity).to_be_bytes(), signed]
        } else {
            let key = nas_5gs::derive_knas_int(&KAmf::new(&self.root), integrity);
            cat![[0x7e, header], nas_5gs::nas_mac(&key, count, ThreeGpp, way, &signed, integrity).to_be_bytes(), signed]
        }
    }

    fn command(&mut self, security: &mut Security) {
        let parts = [vec![u8::from(self.cipher) << 4 | u8::from(self.integrity), 0, 2, 0xf0, 0x70]];
        let command = if self.system == Eps { e::emm(0x5d, &parts) } else { g::mm(0x5d, &parts) };
        security.read(self.system, Downlink, &self.signed(Downlink, e::INTEGRITY_NEW_CONTEXT, &command));
    }

    fn status(&mut self, direction: Direction) -> Bytes {
        let status = if self.system == Eps { e::emm(0x60, &[vec![111]]) } else { g::mm(0x64, &[vec![111]]) };
        self.signed(direction, e::CIPHERED, &self.ciphered(direction, &status))
    }

    /// Whether a ciphered message each way is read.
    fn are_read_by(&mut self, security: &mut Security) -> bool {
        [Uplink, Downlink]
            .map(|way| security.read(self.system, way, &self.status(way)))
            .iter()
            .all(|names| names.len() == 1 && names[0].ends_with("MM Status"))
    }
}

fn knowing(keys: &[[u8; 32]]) -> Security {
    let mut security = Security::default();
    keys.iter().for_each(|&key| security.learn_key(key));
    security.identify(Imsi::parse(IMSI), "999-70".parse().ok());
    security
}

fn established(system: System) -> (Peers, Security) {
    let (mut peers, mut security) = (Peers::new(system, KEY, 2, 2), knowing(&[KEY]));
    peers.command(&mut security);
    assert!(peers.are_read_by(&mut security));
    (peers, security)
}

#[test]
fn every_pair_of_algorithms_is_read_with_or_without_the_command() {
    for (system, seen) in [(Eps, true), (Eps, false), (FiveGs, true), (FiveGs, false)] {
        for (cipher, integrity) in (0..=3).flat_map(|cipher| (1..=3).map(move |integrity| (cipher, integrity))) {
            let (mut peers, mut security) = (Peers::new(system, KEY, cipher, integrity), knowing(&[KEY]));
            if seen {
                peers.command(&mut security);
            }
            assert!(peers.are_read_by(&mut security), "{system:?} {cipher} {integrity} {seen}");
        }
    }
}

#[test]
fn a_kseaf_serves_as_well_as_a_kausf() {
    assert!(Peers::new(FiveGs, KEY, 1, 1).are_read_by(&mut knowing(&[*kseaf(KEY).as_octets()])));
}

#[test]
fn a_5gs_key_waits_for_the_identity_that_it_is_bound_to() {
    let (mut peers, mut security) = (Peers::new(FiveGs, KEY, 2, 2), Security::default());
    security.learn_key(KEY);
    assert!((0..3).all(|_| !peers.are_read_by(&mut security)));
    security.identify(Imsi::parse(IMSI), "999-70".parse().ok());
    assert!(peers.are_read_by(&mut security));
}

#[test]
fn a_wrong_key_or_a_wrong_mac_gives_nothing() {
    assert!(!Peers::new(Eps, KEY, 2, 2).are_read_by(&mut knowing(&[[2; 32]])));
    let (mut peers, mut security) = established(Eps);
    let mut forged = peers.status(Uplink);
    forged[1] ^= 1;
    assert!(!security.reads(Eps, Uplink, &forged));
    assert!(peers.are_read_by(&mut security));
}

#[test]
fn each_authentication_may_use_any_of_the_vectors() {
    let keys = [[1; 32], [2; 32], [3; 32], [4; 32], [5; 32]];
    let mut security = knowing(&keys);
    for (key, cipher, seen) in [(keys[0], 1, true), (keys[3], 2, false), (keys[1], 3, true), (keys[4], 0, false)] {
        let mut peers = Peers::new(Eps, key, cipher, 2);
        if seen {
            peers.command(&mut security);
        }
        assert!(peers.are_read_by(&mut security));
    }
}

#[test]
fn the_context_in_use_outlives_its_vector() {
    let (mut peers, mut security) = established(Eps);
    (10..100).for_each(|key| security.learn_key([key; 32]));
    assert!(peers.are_read_by(&mut security));
    assert!(!Peers::new(Eps, [10; 32], 2, 2).are_read_by(&mut security));
}

#[test]
fn a_missed_change_of_algorithms_is_followed() {
    let (mut peers, mut security) = established(FiveGs);
    peers.cipher = CipheringAlgorithm::Zuc;
    assert!(peers.are_read_by(&mut security));
    peers.integrity = IntegrityAlgorithm::Snow3g;
    assert!(peers.are_read_by(&mut security));
}

#[test]
fn counts_overflow_in_both_directions_even_across_a_gap() {
    let (mut peers, mut security) = established(FiveGs);
    assert!((0..600).all(|_| peers.are_read_by(&mut security)));
    peers.counts = [peers.counts[0] + 1000, peers.counts[1] + 200];
    assert!(peers.are_read_by(&mut security));
}

#[test]
fn messages_may_swap_places_around_an_overflow() {
    let (mut peers, mut security) = established(Eps);
    peers.counts = [255, 255];
    let (earlier, later) = (peers.status(Downlink), peers.status(Downlink));
    assert!(security.reads(Eps, Downlink, &later) && security.reads(Eps, Downlink, &earlier));
}

#[test]
fn service_requests_move_the_count_on_through_idle_periods() {
    let (mut peers, mut security) = established(Eps);
    for _ in 0..10_000 {
        security.read(Eps, Uplink, &e::service_request(peers.counts[0] as u8));
        peers.counts[0] += 1;
    }
    assert!(peers.are_read_by(&mut security));
}

#[test]
fn the_container_of_an_initial_message_is_deciphered() {
    let (mut peers, mut security) = established(FiveGs);
    let whole = peers.ciphered(Uplink, &g::service_request(GUTI, &[g::session_status(&[1])]));
    let request = peers.signed(Uplink, e::INTEGRITY, &g::service_request(GUTI, &[g::container(&whole)]));
    assert_eq!(security.read(FiveGs, Uplink, &request), ["Service Request"; 2]);
}

#[test]
fn a_partly_ciphered_control_plane_service_request_is_deciphered() {
    const PARTLY_CIPHERED: u8 = 5;
    let (mut peers, mut security) = established(Eps);
    let data = peers.ciphered(Uplink, &e::esm(5, 0, 0xeb, &[vec![0, 2, 1, 2]]));
    let request = peers.signed(Uplink, PARTLY_CIPHERED, &e::emm(0x4d, &[vec![0], tlve(0x78, &data)]));
    assert_eq!(security.read(Eps, Uplink, &request), ["Control Plane Service Request", "ESM Data Transport"]);
}

#[test]
fn contexts_that_come_from_a_kamf_are_found() {
    let (peers, _) = established(FiveGs);
    let (kamf, [uplink, downlink]) = (KAmf::new(&peers.root), peers.counts.map(count));
    let moves = [
        (Eps, *nas_5gs::derive_mapped_kasme_idle(&kamf, uplink).as_octets(), peers.counts),
        (Eps, *nas_5gs::derive_mapped_kasme_handover(&kamf, downlink).as_octets(), peers.counts),
        (FiveGs, *nas_5gs::derive_kamf_prime_idle(&kamf, uplink).as_octets(), [0; 2]),
        (FiveGs, *nas_5gs::derive_kamf_prime_handover(&kamf, downlink).as_octets(), [0; 2]),
    ];
    for (system, root, counts) in moves {
        assert!(Peers { system, root, counts, ..peers.clone() }.are_read_by(&mut established(FiveGs).1));
    }
}

#[test]
fn contexts_that_come_from_a_kasme_are_found() {
    let kasme = KAsme::new(&KEY);
    let second_hop = nas_eps::derive_nh(&kasme, &nas_eps::derive_nh(&kasme, &nas_eps::derive_kenb(&kasme, count(9))));
    let idle = nas_5gs::derive_mapped_kamf_idle(&kasme, count(10));
    for kamf in [idle, nas_5gs::derive_mapped_kamf_handover(&kasme, &second_hop)] {
        let (peers, mut security) = established(Eps);
        security.read(Eps, Uplink, &e::service_request(9));
        assert!(Peers { system: FiveGs, root: *kamf.as_octets(), counts: [0; 2], ..peers }.are_read_by(&mut security));
    }
}

#[test]
fn under_null_integrity_the_structure_must_vouch_for_the_key() {
    for (known, read) in [(KEY, true), ([2; 32], false)] {
        let (mut peers, mut security) = (Peers::new(FiveGs, KEY, 2, 0), knowing(&[known]));
        peers.command(&mut security);
        assert_eq!(peers.are_read_by(&mut security), read);
    }
}

#[test]
fn keys_and_contexts_survive_a_merge() {
    let (mut peers, mut older) = established(Eps);
    older.absorb(knowing(&[[2; 32]]));
    assert!(peers.are_read_by(&mut older) && Peers::new(Eps, [2; 32], 2, 2).are_read_by(&mut older));
}

#[test]
fn debug_output_shows_no_key() {
    let (mut peers, mut security) = (Peers::new(Eps, [171; 32], 2, 2), knowing(&[[171; 32]]));
    assert!(peers.are_read_by(&mut security));
    let shown = format!("{security:?}");
    assert!(shown.contains("Context { counts: [0, 0], .. }") && !shown.contains("171"), "{shown}");
}

#[test]
fn mutated_messages_never_panic_nor_lose_the_context() {
    let (mut peers, mut security) = established(FiveGs);
    for bytes in mutations(&peers.status(Uplink), 3_000) {
        let mut out = Vec::new();
        let _ = nas::decode(FiveGs, &origin(), None, &bytes, &mut out);
        for message in out {
            security.open(&message, &mut Vec::new());
        }
    }
    assert!(peers.are_read_by(&mut security));
}
