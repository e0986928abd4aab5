//! Reloads and restarts.

use std::fs;
use std::net::IpAddr;
use std::process::Stdio;

use coretap_ebpf_shared::Counter;
use coretap_synth::{Attach, Direction, Network};
use etherparse::{NetSlice, SlicedPacket};
use tempfile::TempDir;

use crate::support::traffic::echo_frame;
use crate::support::{Agent, FAR, Link, NEAR, coretap, wait_until};

/// Sends what the network has done since the last call, and waits until the kernel has shipped it.
pub fn play(net: &mut Network, link: &Link, agent: &Agent) {
    net.wait(1);
    let frames = std::mem::take(&mut net.capture.frames);
    let destination = |frame: &[u8]| match SlicedPacket::from_ethernet(frame).unwrap().net {
        Some(NetSlice::Ipv4(ip)) => IpAddr::from(ip.header().destination_addr()),
        Some(NetSlice::Ipv6(ip)) => ip.header().destination_addr().into(),
        _ => panic!("not IP"),
    };
    link.near.own(frames.iter().map(|frame| destination(&frame.bytes)));
    let (port, before) = (link.far.port("eth0"), agent.count(Counter::Matched) as usize);
    frames.iter().for_each(|frame| port.send(&frame.bytes));
    agent.wait_for(Counter::Matched, before + frames.len());
}

/// Gives what the agent logged in answer.
#[track_caller]
pub fn reload(agent: &Agent) -> String {
    let before = agent.log().len();
    agent.signal(libc::SIGHUP);
    wait_until("the agent answers SIGHUP", || {
        let log = agent.log();
        log[before..].contains("reloaded") && log.ends_with('\n')
    });
    agent.log().split_off(before)
}

pub fn echo_rule(text: &str) -> String {
    format!("[[rule]]\nname = \"local/echo\"\nprotocol = \"gtpv2\"\nmessage = \"Echo Request\"\ntext = \"{text}\"\n")
}

#[test]
fn new_policy_applies_to_a_call_that_began_under_the_old() {
    needs_root!();
    const FAILED_RESOURCES_ALLOCATION: u32 = 9;
    let (link, folder, mut net) = (Link::with_mtu(9000), TempDir::new().unwrap(), Network::new());
    let config = folder.path().join("coretap.toml");
    fs::write(&config, "[voice-fallback]\nsip_status = 503\n").unwrap();
    let agent = Agent::start(&link.near, &format!("-i eth0 --config {}", config.display()));
    let mut ue = net.subscriber();
    ue.attach_for_volte(&mut net, Attach::Combined);
    let call = ue.begin_call(&mut net, Direction::Mo);
    play(&mut net, &link, &agent);
    wait_until("the call is known", || agent.report().records.iter().any(|record| record["code"] == "INVITE"));

    fs::write(&config, "[voice-fallback]\nsip_status = 380\n[ports]\nsip = [5070]\n").unwrap();
    let answer = reload(&agent);
    assert!(answer.contains("[ports] takes effect only after a restart") && !answer.contains("error"), "{answer}");
    ue.fail_voice_bearer(&mut net);
    call.report_by_rar(&mut net, FAILED_RESOURCES_ALLOCATION, &[1]);
    play(&mut net, &link, &agent);

    let report = agent.stop();
    let [redirect] = report.of_type("action")[..] else { panic!("{:?}", report.of_type("action")) };
    assert_eq!((&redirect["imsi"], &redirect["sip_status"]), (&ue.imsi.into(), &380.into()));
}

#[test]
fn rules_come_and_go_and_any_bad_file_leaves_all_the_old_ones_in_force() {
    needs_root!();
    let (link, folder) = (Link::new(), TempDir::new().unwrap());
    let agent = Agent::start(&link.near, &format!("-i eth0 --rules {}", folder.path().display()));
    let [good, bad] = ["a.toml", "b.toml"].map(|name| folder.path().join(name));
    let (port, mut sent) = (link.far.port("eth0"), 0);
    let mut reload_and_echo = || {
        let answer = reload(&agent);
        sent += 1;
        port.send(&echo_frame(FAR, NEAR, sent));
        agent.wait_for_messages(sent);
        answer
    };

    fs::write(&good, echo_rule("first")).unwrap();
    reload_and_echo();
    fs::write(&good, echo_rule("second")).unwrap();
    fs::write(&bad, "\n[[rule]\n").unwrap();
    let answer = reload_and_echo();
    assert!(answer.contains("old policy and rules stay in force") && answer.contains("b.toml:2:"), "{answer}");
    fs::remove_file(&bad).unwrap();
    reload_and_echo();
    fs::remove_file(&good).unwrap();
    reload_and_echo();

    let report = agent.stop();
    let own = report.records.iter().filter(|record| record["rule"] == "local/echo");
    assert_eq!(own.map(|finding| &finding["text"]).collect::<Vec<_>>(), ["first", "first", "second"]);
}

#[test]
fn a_configuration_from_a_pipe_is_not_replaced_by_the_defaults() {
    needs_root!();
    let link = Link::new();
    let (reader, _) = std::io::pipe().unwrap();
    let agent = Agent::start_as(coretap().stdin(Stdio::from(reader)), &link.near, "-i lo --config /proc/self/fd/0");
    assert!(reload(&agent).contains("can be read only once"));
}

#[test]
fn a_subscriber_outlasts_sigkill_by_a_periodic_snapshot_and_sigterm_by_the_last() {
    needs_root!();
    let (link, folder, mut net) = (Link::with_mtu(9000), TempDir::new().unwrap(), Network::new());
    let snapshot = folder.path().join("state");
    let start = |interval| {
        Agent::start(&link.near, &format!("-i eth0 --snapshot {} --snapshot-interval {interval}", snapshot.display()))
    };
    let [mut first, mut second, mut witness] = [(); 3].map(|()| net.subscriber());

    let agent = start("10ms");
    first.attach(&mut net, Attach::Plain);
    first.go_idle(&mut net);
    witness.attach(&mut net, Attach::Plain);
    play(&mut net, &link, &agent);
    // A snapshot that holds the later subscriber may have passed the earlier one too soon, but the next cannot have.
    let saved = || fs::read(&snapshot).unwrap_or_default();
    wait_until("a snapshot has the witness", || saved().windows(15).any(|it| it == witness.imsi.as_bytes()));
    let earlier = saved();
    wait_until("another follows", || saved() != earlier);
    agent.kill();

    let agent = start("1h");
    second.attach(&mut net, Attach::Plain);
    second.go_idle(&mut net);
    play(&mut net, &link, &agent);
    agent.stop();

    let agent = start("1h");
    first.service_request(&mut net);
    second.service_request(&mut net);
    play(&mut net, &link, &agent);
    let report = agent.stop();
    let requests = report.records.iter().filter(|record| record["name"] == "Service Request");
    assert_eq!(requests.map(|request| &request["imsi"]).collect::<Vec<_>>(), [&first.imsi, &second.imsi]);
    assert!(report.log.contains("restored 3 subscribers") && report.log.contains("capture loss"), "{}", report.log);
}

#[test]
fn a_snapshot_that_cannot_be_saved_is_reported_and_tried_again() {
    needs_root!();
    let (link, folder) = (Link::new(), TempDir::new().unwrap());
    let snapshot = folder.path().join("state");
    let agent = Agent::start(&link.near, &format!("-i lo --snapshot {} --snapshot-interval 10ms", snapshot.display()));
    let obstacle = snapshot.with_extension("new");
    wait_until("a folder takes the draft's name", || fs::create_dir(&obstacle).is_ok());
    wait_until("the agent warns", || agent.log().contains("warning: cannot save the snapshot"));
    let _ = fs::remove_file(&snapshot);
    fs::remove_dir(&obstacle).unwrap();
    wait_until("it is saved after all", || snapshot.exists());
    agent.stop();
}
