use std::net::{IpAddr, Ipv4Addr};

use super::{Restoration, v1};
use crate::domain::{Digest, Guti, Msisdn, Seid, System, Teid, Timestamp, Tunnel, UeAddress};
use crate::message::ran::CoreUeId;
use crate::message::sip::Party;
use crate::session::key::{Key, Tenure};
use crate::session::{Change, Sessions};

const DAY: u64 = 24 * 3600 * 1_000_000_000;
const HOST: IpAddr = IpAddr::V4(Ipv4Addr::new(192, 0, 2, 1));

/// Every field is set.
fn saved(imsi: &str, last_seen: u64) -> v1::Subscriber {
    let (system, address) = (v1::System::FiveGs, v1::Address::V6Prefix([0x20, 1, 0xd, 0xb8, 0, 0, 0, 1]));
    let binding = |key, tenure, group| v1::Binding { key: [key; 8], tenure, group, session: Some(7) };
    v1::Subscriber {
        imsi: Some(imsi.into()),
        last_seen,
        msisdn: Some("15550100".into()),
        gutis: vec![v1::Guti { system, plmn: "999-001".into(), node: 1, tmsi: 2 }],
        s_tmsi: Some(v1::STmsi { system, node: 1, tmsi: 2 }),
        addresses: vec![v1::Address::V4([198, 51, 100, 1]), address],
        tai: Some("001-01-7".into()),
        visited_plmn: Some("001-02".into()),
        registration: v1::Registration {
            packet: Some((system, true)),
            cs_voice: Some((true, DAY)),
            vlr: Some(HOST),
            voice_ruled_out: true,
        },
        sessions: vec![v1::Session {
            serial: 7,
            state: v1::SessionState::Active,
            system,
            ebi: Some(5),
            pdu_session_id: Some(1),
            apn: Some("ims".into()),
            session_type: Some(v1::SessionType::Ipv6),
            slice: Some("2-0000a1".into()),
            addresses: vec![address],
            bearers: 0b110_0000,
            flows: 0b110,
        }],
        radios: vec![v1::Radio { system, ran_id: Some(3), core_id: Some(4), began: DAY, group: 9 }],
        ims: Some(v1::Ims {
            identities: vec![v1::Party::Number("15550101".into()), v1::Party::Name("a@ims.example".into())],
            registered: Some(true),
            pcscf: Some(HOST),
            access: Some(HOST),
        }),
        last_ciphered: Some(DAY),
        ciphers: [v1::Cipher::Null, v1::Cipher::Real],
        bindings: vec![binding(1, v1::Tenure::Radio, 9), binding(2, v1::Tenure::Pfcp, 11)],
    }
}

fn restored(all: impl IntoIterator<Item = v1::Subscriber>) -> Sessions {
    let mut sessions = Sessions::new(Default::default());
    let mut restoration = Restoration::new(&mut sessions);
    all.into_iter().for_each(|saved| assert!(restoration.add(saved).is_some()));
    restoration.finish();
    sessions
}

#[test]
fn what_is_restored_is_saved_again_unchanged() {
    let sessions = restored([saved("001010000000001", DAY)]);
    assert_eq!(sessions.save(sessions.subscriber_from(0).unwrap()), saved("001010000000001", DAY));
}

#[test]
fn subscribers_expire_by_when_they_were_last_seen_and_not_by_the_restart() {
    let mut sessions = restored([saved("001010000000001", 10 * DAY), saved("001010000000002", DAY)]);
    sessions.handle_time(Timestamp(16 * DAY));
    let changes = sessions.poll_changes();
    let [Change::Evicted(gone, None)] = &changes[..] else { panic!("{changes:?}") };
    assert_eq!(gone.imsi.unwrap().to_string(), "001010000000002");
}

#[test]
fn a_key_that_changed_hands_during_the_snapshot_stays_with_its_later_holder() {
    let sessions = restored([saved("001010000000001", DAY), saved("001010000000002", DAY)]);
    let held = [0, 1].map(|index| sessions.save(sessions.subscriber_from(index).unwrap()).bindings.len());
    assert_eq!(held, [0, 2]);
}

/// A change here would leave the subscribers of every stored snapshot unrecognised.
#[test]
fn keys_are_derived_as_version_1_stored_them() {
    let guti = Guti { system: System::FiveGs, plmn: "001-01".parse().unwrap(), node: 0x01_0203, tmsi: 4 };
    let (tunnel, address) = (Tunnel { address: HOST, teid: Teid(5) }, UeAddress::new(HOST).unwrap());
    let keys = [
        Key::msisdn(Msisdn::parse("15550100").unwrap()),
        Key::party(&Party::Name("a@ims.example".into())),
        Key::suci(Digest::of("suci")),
        Key::guti(guti),
        Key::s_tmsi(guti.short()).at(HOST),
        Key::core_ue(System::Eps, CoreUeId(6)).at(HOST),
        Key::address(address),
        Key::awaited_address(UeAddress::V6Prefix([1; 8])),
        Key::user_plane(tunnel),
        Key::gtp_control(tunnel),
        Key::pfcp(HOST, Seid(7)),
        Key::diameter(Digest::of("session")),
        Key::resource(Digest::of("path")),
    ];
    let all = keys.iter().fold(Digest::default(), |all, &key| all.with(key.0.0).with(Tenure::Sbi.of(key).id));
    assert_eq!(all, Digest(4_807_605_854_194_522_556));
}
