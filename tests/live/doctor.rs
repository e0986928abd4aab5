//! `coretap doctor` foresees what `coretap run` does, and touches nothing.

use std::process::Command;

use crate::support::{Agent, Host, Link, coretap, sys};

fn doctor(command: &mut Command, host: &Host, flags: &str) -> (Option<i32>, String) {
    let output = host.enter(|| command.arg("doctor").args(flags.split_whitespace()).output().unwrap());
    (output.status.code(), String::from_utf8(output.stdout).unwrap())
}

#[track_caller]
fn line<'a>(report: &'a str, subject: &str) -> &'a str {
    report.lines().find(|line| line.split_whitespace().nth(1) == Some(subject)).expect(report)
}

#[test]
fn it_names_the_hooks_that_run_then_takes_and_leaves_the_host_as_it_was() {
    needs_root!();
    let link = Link::new();
    let _device = link.near.enter(|| sys::tun("ogstun"));
    link.near.ip("link add br0 type bridge");
    let settings = || link.near.ip("link show") + &link.near.tc("qdisc show");
    let before = settings();
    let (status, report) = doctor(&mut coretap(), &link.near, "");
    assert_eq!((status, settings()), (Some(0), before), "{report}");
    assert!(line(&report, "ogstun").ends_with("it is down") && line(&report, "eth0").starts_with("ok"), "{report}");

    let agent = Agent::start(&link.near, "-i eth0 -i lo -i ogstun -i br0");
    let log = agent.stop().log;
    for name in ["eth0", "lo", "ogstun", "br0"] {
        let taken = log.lines().find_map(|line| line.split_once(&format!("capturing on {name}: "))).unwrap().1;
        let foreseen = line(&report, name);
        let cannot_know = name == "br0" && foreseen.contains("or TC in; this kernel does not say");
        assert!(foreseen.contains(taken) || cannot_know, "{report}{log}");
    }
}

#[test]
fn an_interface_that_cannot_be_watched_as_asked_fails_with_the_reason() {
    needs_root!();
    let link = Link::new();
    let _device = link.near.enter(|| sys::tun("ogstun"));
    let other = Agent::start(&link.near, "-i eth0");
    link.far.tc("qdisc add dev eth0 ingress");

    let (status, report) = doctor(&mut coretap(), &link.near, "-i eth0 -i ogstun -i eth9 --attach driver");
    assert_eq!((status, report.matches("FAILED").count()), (Some(1), 3), "{report}");
    for (name, reason) in [("eth0", "another XDP program"), ("ogstun", "no Ethernet header"), ("eth9", "no interface")]
    {
        assert!(line(&report, name).contains(reason), "{report}");
    }
    let has_tcx = other.log().contains("TCX");
    let (status, report) = doctor(&mut coretap(), &link.far, "-i eth0 --attach tc");
    assert_eq!((status == Some(0), !report.contains("ingress qdisc")), (has_tcx, has_tcx), "{report}");
}

#[test]
fn a_host_that_cannot_capture_is_told_what_it_lacks() {
    needs_root!();
    const CAP_DAC_OVERRIDE: libc::c_ulong = 1;
    let host = Host::new();
    let (status, report) = doctor(sys::with_capabilities(&mut coretap(), &[CAP_DAC_OVERRIDE]), &host, "-i lo");
    assert!(status == Some(1) && line(&report, "privileges").contains("CAP_BPF"), "{report}");
    assert!(report.ends_with("coretap cannot capture on lo.\n"), "{report}");

    let (status, report) = doctor(sys::on_an_old_kernel(&mut coretap()), &host, "--json");
    let kernel: serde_json::Value = serde_json::from_str(report.lines().next().unwrap()).unwrap();
    assert_eq!((status, &kernel["check"], &kernel["status"]), (Some(1), &"kernel".into(), &"failed".into()));
}
