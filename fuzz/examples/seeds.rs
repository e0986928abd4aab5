//! Fills `fuzz/corpus` from the synthetic scenarios.

use std::collections::BTreeSet;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::io::Write;
use std::path::Path;
use std::time::Duration;
use std::{fs, io};

use coretap::fuzzing::{Content, Packet, Pdu, Protocol, payloads, sealed_nas};
use coretap_fuzz::story::Kind;
use coretap_fuzz::{frames, http, join, nas, story, stream};
use coretap_synth::encode::{nas_5gs, nas_eps};
use coretap_synth::wire::START;
use coretap_synth::wrap::link_type::*;
use coretap_synth::wrap::{self, Esp, Order, Pcap, PcapNg, Tunnel};
use coretap_synth::{Bytes, Capture, Frame, Interface, bystanders, cat, scenarios};
// It has the hooks that instrumented code calls, so this can share the build of the targets.
use libfuzzer_sys as _;
use ruzstd::encoding::{CompressionLevel, compress_to_vec};

/// Short seeds run fast, and leave a mutation fewer places to miss.
const FRAMES_IN_A_SEED: usize = 12;
const MESSAGES_IN_A_SEED: usize = 4;

/// With every kind of value that a question may have.
const QUESTIONS: [&str; 5] = [
    r#"["voice-fallback", {"identity": "<tel:+15550000001>", "call_id": "a", "side": "mt", "ringing": false,
        "further_media": ["video"], "profile_services": ["oip"], "pcscf": "192.0.2.9", "visited_plmn": "999-70"}]"#,
    r#"["sms-conversion", {"msisdn": "+15550000001", "sms_only": true, "tai": "001-01-1", "accepted_lai": "001-01-2",
        "vlr_refusal": "congestion"}]"#,
    r#"["qos-sync", {"imsi": "001010000000001", "ue_ebis": [5], "network_ebis": [5, 6],
        "flows": [{"pdu_session_id": 1, "qfi": 9, "ebi": 6, "default": false}], "pdu_session_id": 1, "qfi": 9}]"#,
    r#"["network-selection", {"address": "10.45.0.1", "needs": ["1"], "requested_slices": ["1", "2-000001"],
        "usage_type": 130, "network": "dcn-10", "network_services": {"dcn-10": ["1"]}, "priority": ["2"]}]"#,
    r#"["interworking", {"imsi": "imsi-001010000000001", "apn": "plant", "to": "eps", "session_type": "ethernet",
        "mme": "192.0.2.32", "non_ip": true, "handover": true}]"#,
];

include!("../../tests/samples/fleet-v1/read.rs");

#[derive(Default)]
struct Seeds(BTreeSet<(&'static str, Bytes)>);

fn main() -> io::Result<()> {
    let (mut seeds, healthy) = (Seeds::default(), bystanders(6));
    seeds.files(&healthy.frames[..8])?;
    seeds.wrappings(&healthy);
    seeds.plain_nas();
    seeds.fleet();
    seeds.messages(&healthy);
    scenarios::all().iter().for_each(|scenario| seeds.messages(&scenario.capture));
    for (target, seed) in &seeds.0 {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus").join(target);
        let name = BuildHasherDefault::<DefaultHasher>::default().hash_one(seed);
        fs::create_dir_all(&folder)?;
        fs::write(folder.join(format!("seed-{name:016x}")), seed)?;
    }
    println!("wrote {} seeds", seeds.0.len());
    Ok(())
}

impl Seeds {
    fn add(&mut self, target: &'static str, seed: Bytes) {
        self.0.insert((target, seed));
    }

    fn add_nas(&mut self, seed: Bytes) {
        self.add("nas", seed.clone());
        self.add("decipher", seed);
    }

    fn files(&mut self, frames: &[Frame]) -> io::Result<()> {
        for (order, nanoseconds) in [(Order::Little, false), (Order::Big, true)] {
            let mut pcapng = PcapNg::new(order);
            pcapng
                .interface(ETHERNET, &[(PcapNg::IF_TSRESOL, &[9]), (PcapNg::IF_TSOFFSET, &[0; 8])])
                .packet(0, 1, &frames[0].bytes, &[(PcapNg::EPB_DROPCOUNT, &[1; 8])])
                .simple_packet(&frames[1].bytes)
                .obsolete_packet(0, 1, 2, &frames[2].bytes)
                .statistics(0, 3, &[(PcapNg::ISB_IFDROP, &[2; 8])]);
            for file in [Pcap { order, nanoseconds, ..Pcap::default() }.file(frames), pcapng.bytes] {
                let mut gzip = flate2::write::GzEncoder::new(Vec::new(), Default::default());
                gzip.write_all(&file)?;
                self.add("file", gzip.finish()?);
                self.add("file", compress_to_vec(&file[..], CompressionLevel::Fastest));
                self.add("file", file);
            }
        }
        Ok(())
    }

    fn wrappings(&mut self, capture: &Capture) {
        type Wrapping = fn(&[u8]) -> Vec<Bytes>;
        let wrappings: [(u16, Wrapping); 19] = [
            (ETHERNET, |frame| vec![frame.to_vec()]),
            (ETHERNET, |frame| vec![wrap::vlan(frame, 7)]),
            (ETHERNET, |frame| vec![wrap::mpls(frame, &[16, 17])]),
            (ETHERNET, |frame| vec![wrap::pseudowire(frame, true)]),
            (ETHERNET, |frame| vec![wrap::pppoe(frame)]),
            (ETHERNET, |frame| vec![wrap::authenticated(frame)]),
            (ETHERNET, |frame| vec![Esp::default().protect(frame)]),
            (ETHERNET, |frame| vec![Esp::default().protect_in_udp(frame)]),
            (ETHERNET, |frame| vec![Tunnel::over_ipv4().gre(frame)]),
            (ETHERNET, |frame| vec![Tunnel::over_ipv4().erspan_3(frame, true)]),
            (ETHERNET, |frame| vec![Tunnel::over_ipv4().vxlan(frame, 4789)]),
            (ETHERNET, |frame| vec![Tunnel::over_ipv4().geneve(frame)]),
            (ETHERNET, |frame| vec![Tunnel::over_ipv4().gtp_u_of_flow(frame, 1, 5, true)]),
            (ETHERNET, |frame| vec![wrap::with_ipv6_options(&Tunnel::over_ipv6().ip_in_ip(frame))]),
            (ETHERNET, |frame| wrap::fragments(frame, frame.len() as u16, 64)),
            (ETHERNET, |frame| wrap::fragments(&Tunnel::over_ipv6().ip_in_ip(frame), frame.len() as u16, 64)),
            (RAW_IP, |frame| vec![wrap::raw(frame)]),
            (COOKED_V1, |frame| vec![wrap::cooked_v1(frame)]),
            (COOKED_V2, |frame| vec![wrap::cooked_v2(frame, 1)]),
        ];
        let interfaces: BTreeSet<Interface> = capture.frames.iter().map(|frame| frame.interface).collect();
        for interface in interfaces {
            let crossing = capture.frames.iter().filter(|frame| frame.interface == interface);
            for (link, wrap) in wrappings {
                let wrapped = crossing.clone().take(FRAMES_IN_A_SEED).flat_map(|frame| wrap(&frame.bytes));
                self.add("reassembly", join(wrapped.map(|frame| frames::part(Duration::ZERO, link, &frame))));
            }
        }
        self.streams();
    }

    /// What no scenario has: HTTP/1.1, SIP over TCP, and exported PDUs.
    fn streams(&mut self) {
        use coretap_synth::wire::{Side, Tcp};
        let end = |host, port| ([192, 0, 2, host], port).into();
        let sip = "OPTIONS sip:a@example.org SIP/2.0\r\nCall-ID: 1\r\nCSeq: 1 OPTIONS\r\nContent-Length: 2\r\n\r\nab";
        let request = "POST /nsmf-pdusession/v1/sm-contexts HTTP/1.1\r\nContent-Length: 2\r\n\r\n{}";
        let mut gzip = flate2::read::GzEncoder::new(&b"{}"[..], Default::default());
        let mut body = Bytes::new();
        io::copy(&mut gzip, &mut body).expect("compressing in memory");
        let head = "HTTP/1.1 201 Created\r\nTransfer-Encoding: chunked\r\nContent-Encoding: gzip\r\nLocation: /1\r\n";
        let response = cat![head, format!("\r\n{:x}\r\n", body.len()), body, "\r\n0\r\n\r\n"];
        for (port, request, response) in [(7777, request, response), (5060, sip, sip.into())] {
            let mut tcp = Tcp { mss: 60, ..Tcp::new(end(1, 40_000), end(2, port)) };
            let mut all = tcp.handshake().to_vec();
            all.extend(tcp.send(Side::Client, request.as_bytes()));
            all.extend(tcp.send(Side::Server, &response));
            all.extend(tcp.close(Side::Client));
            self.add("reassembly", join(all.iter().map(|frame| frames::part(Duration::ZERO, ETHERNET, frame))));
        }
        let exported = wrap::exported("sip", None, end(1, 5060), end(2, 5060), sip.as_bytes());
        self.add("reassembly", frames::part(Duration::ZERO, EXPORTED_PDU, &exported));
    }

    fn plain_nas(&mut self) {
        for (five_gs, bytes) in [(false, nas_eps::security_mode_command(2)), (true, nas_5gs::security_mode_command(2))]
        {
            self.add_nas(nas::part(&Pdu { five_gs, uplink: false, protection: None, bytes: &bytes }));
        }
    }

    /// The stored stream, with all but a few of its slices left empty.
    fn fleet(&mut self) {
        let messages = sample();
        for first in (0..messages.len()).step_by(MESSAGES_IN_A_SEED / 2) {
            let parts = messages.iter().enumerate().map(|(place, (subject, payload))| {
                let is_manifest = subject.ends_with("manifest");
                let is_kept = is_manifest || (first..first + MESSAGES_IN_A_SEED).contains(&place);
                stream::part(is_manifest, if is_kept { payload } else { &[] })
            });
            self.add("fleet", join(parts));
        }
    }

    /// The story as an excerpt, and then a question.
    fn with_asides(&mut self, steps: &[Bytes]) {
        let (start, ends) = (START.as_nanos(), r#"["192.0.2.1:36412","192.0.2.2:36412"]"#);
        let [begin, heard, lost, end] = [
            r#""begin","imsis":["001010000000001"],"records":["1f"]"#.into(),
            format!(r#""heard","time":{start},"protocol":"s1ap","ends":{ends}"#),
            format!(r#""lost","time":{start},"protocol":"gtpv2","ends":null"#),
            format!(r#""end","time":{}"#, start + 60_000_000_000),
        ]
        .map(|note| story::aside(Kind::Note, &format!(r#"coretap/1 {{"note":{note}}}"#)));
        let question = story::aside(Kind::Question, QUESTIONS[steps.len() % QUESTIONS.len()]);
        self.add("pipeline", join([&[begin, heard, lost], steps, &[question, end]].concat()));
    }

    fn messages(&mut self, capture: &Capture) {
        let packet = |frame: &Frame| Packet { time: frame.time, link: ETHERNET, bytes: frame.bytes.clone(), cut: 0 };
        let (mut steps, mut exchanges, mut pdus, mut time) = (Vec::new(), Vec::new(), Vec::new(), START.into());
        payloads(capture.frames.iter().map(packet), |payload| {
            steps.push(story::part(payload.origin.time.since(time), payload));
            time = payload.origin.time;
            match payload.content {
                Content::Http(message) => exchanges.push(http::part(&message)),
                Content::Bytes(Protocol::S1ap | Protocol::Ngap, bytes) => self.add("ran", bytes.into()),
                Content::Bytes(protocol, bytes) => self.add(protocol.key(), bytes.into()),
            }
            sealed_nas(payload, |pdu| {
                // Under the null cipher, the message follows the security header as it is.
                let plain = &pdu.bytes[6 + usize::from(pdu.five_gs)..];
                let (turn, count) = ((pdus.len() / 2 / MESSAGES_IN_A_SEED) as u8, pdus.len() as u16);
                let protection = Some((turn % 4, 1 + turn % 3, count));
                pdus.extend([nas::part(&pdu), nas::part(&Pdu { protection, bytes: plain, ..pdu })]);
            });
        });
        self.with_asides(&steps);
        self.add("pipeline", join(steps));
        exchanges.chunks(MESSAGES_IN_A_SEED).for_each(|parts| self.add("sbi", join(parts.to_vec())));
        pdus.chunks(2 * MESSAGES_IN_A_SEED).for_each(|parts| self.add_nas(join(parts.to_vec())));
    }
}
