//! The names of the columns.

use coretap_synth::encode::sbi::Body;
use coretap_synth::{Attach, Capture, Kind, MmeCapability, Network, Node, SessionType};

use super::captures::*;
use super::{run, trace};
use crate::support::temporary;

/// The names of the columns, and each arrow as "eNB > MME: Attach Request". Mermaid is the easiest to read back.
fn drawn(capture: &[u8], flags: &[&str]) -> (Vec<String>, Vec<String>) {
    let diagram = trace(capture, &[&["--imsi", HEALTHY, "--format", "mermaid"], flags].concat());
    let lines = || diagram.lines().map(str::trim);
    let names = lines().filter_map(|line| line.strip_prefix("participant ")?.split_once(" as ")?.1.split('<').next());
    let names: Vec<_> = names.map(String::from).collect();
    let arrows = lines().filter_map(|line| {
        let (ends, label) = line.strip_prefix('n')?.split_once(": ")?;
        let (from, to) = ends.split_once("->>n").or(ends.split_once("-xn"))?;
        let [from, to] = [from, to].map(|place| &names[place.parse::<usize>().unwrap()]);
        Some(format!("{from} > {to}: {}", label.split("<br/>").nth(1)?))
    });
    (names.clone(), arrows.collect())
}

fn volte() -> Capture {
    let mut net = Network::new();
    fall_back(&mut net.subscriber(), &mut net);
    net.finish()
}

fn five_g() -> Capture {
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.register(&mut net);
    ue.establish_session(&mut net, "internet", SessionType::Ipv4);
    net.finish()
}

/// Rewrites the address of every node but the other network's border. Each CSCF gets a port of its own, as in a lab.
fn moved(mut capture: Capture, address: fn(u8) -> [u8; 4]) -> Vec<u8> {
    let [scscf, peer] = [Kind::Scscf, Kind::Peer].map(|kind| kind as u8 * 10 + 1);
    for frame in capture.frames.iter_mut().filter(|frame| frame.bytes[12..14] == [8, 0]) {
        for (host, port) in [(26, 34), (30, 36)] {
            let [192, 0, 2, node] = frame.bytes[host..host + 4] else { continue };
            if node == scscf && frame.bytes[port..port + 2] == 5060u16.to_be_bytes() {
                frame.bytes[port..port + 2].copy_from_slice(&6060u16.to_be_bytes());
            }
            if node != peer {
                frame.bytes[host..host + 4].copy_from_slice(&address(node));
            }
        }
    }
    capture.pcap()
}

#[test]
fn the_nodes_of_volte_and_of_5gs_are_known_by_their_traffic() {
    let (names, arrows) = drawn(&volte().pcap(), &[]);
    assert_eq!(names.join(" "), "UE eNB MME HSS VLR SGW PGW UPF PCRF P-CSCF S-CSCF AS SIP");
    for arrow in ["PGW > SGW: Create Bearer Request", "SGW > MME: Create Bearer Request", "P-CSCF > S-CSCF: CANCEL"] {
        assert!(arrows.iter().any(|drawn| drawn == arrow), "{arrow} in {arrows:#?}");
    }
    assert_eq!(drawn(&five_g().pcap(), &[]).0.join(" "), "gNB AMF SMF UPF AUSF UDM");
}

#[test]
fn a_lab_on_loopback_or_on_one_address_gives_the_same_arrows() {
    for capture in [volte(), five_g()] {
        let expected = drawn(&capture.pcap(), &[]);
        assert_eq!(drawn(&moved(capture.clone(), |node| [127, 0, 0, node]), &[]), expected);
        assert_eq!(drawn(&moved(capture, |_| [192, 0, 2, 1]), &[]), expected);
    }
}

#[test]
fn a_handover_has_two_radio_nodes_and_a_move_to_eps_both_cores() {
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.register(&mut net);
    ue.establish_session(&mut net, "internet", SessionType::Ipv4);
    ue.hand_over_to_eps(&mut net, MmeCapability::default());
    ue.s1_handover(&mut net, Node::new(Kind::Enb, 2));
    let (names, arrows) = drawn(&net.finish().pcap(), &[]);
    assert!(names.contains(&"SMF/PGW".into()), "{names:?}");
    for arrow in
        ["AMF > MME: Forward Relocation Request", "eNB 1 > MME: Handover Required", "MME > eNB 2: Handover Request"]
    {
        assert!(arrows.iter().any(|drawn| drawn == arrow), "{arrow} in {arrows:#?}");
    }
}

#[test]
fn nodes_that_pass_requests_on_are_an_scp_or_a_sepp() {
    let mut net = Network::new();
    let [near, edge, far] = [1, 2, 3].map(|number| Node::new(Kind::Peer, number));
    let route = [net.nodes.amf, near, edge, far, net.nodes.udm];
    let path = format!("/nudm-sdm/v2/imsi-{HEALTHY}/am-data");
    for _ in 0..2 {
        let requests: Vec<_> = route.windows(2).map(|hop| net.sbi(hop[0], hop[1], "GET", &path, Body::NONE)).collect();
        requests.into_iter().rev().for_each(|request| net.sbi_answer(request, 200, Body::NONE));
    }
    assert_eq!(drawn(&net.finish().pcap(), &[]).0, ["AMF", "SCP 1", "SEPP", "SCP 2", "UDM"]);
}

#[test]
fn the_narrowest_entry_of_the_nodes_table_names_a_column() {
    let mut net = Network::new();
    net.subscriber().attach(&mut net, Attach::Plain);
    let capture = net.finish().pcap();
    let config = temporary(
        r#"[nodes]
        "192.0.2.0/27" = "north"
        "192.0.2.31" = "mme-east"
        "192.0.2.121:3868" = "policy"
        "#,
    );
    let flags = ["--config", config.path().to_str().unwrap()];
    assert_eq!(drawn(&capture, &flags).0.join(" "), "north mme-east HSS SGW PGW UPF policy");

    let config = temporary("[nodes]\nmme = \"192.0.2.31\"\n");
    let output = run(&capture, &["--config", config.path().to_str().unwrap()], &[]);
    let error = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(2) && error.contains(r#":2: "mme" is not an address"#), "{error}");
}
