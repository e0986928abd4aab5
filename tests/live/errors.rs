//! A host that cannot capture gets one line that says what to do.

use std::process::{Command, Output};

use crate::support::traffic::echo_frame;
use crate::support::{Agent, FAR, Host, Link, NEAR, coretap, sys};

const CAP_DAC_OVERRIDE: libc::c_ulong = 1;
const CAP_NET_ADMIN: libc::c_ulong = 12;
const CAP_PERFMON: libc::c_ulong = 38;
const CAP_BPF: libc::c_ulong = 39;

#[track_caller]
pub fn assert_one_line(output: &Output, status: i32, words: &[&str]) {
    let log = String::from_utf8_lossy(&output.stderr);
    assert_eq!((output.status.code(), log.lines().count(), output.stdout.len()), (Some(status), 1, 0), "{log}");
    assert!(words.iter().all(|word| log.contains(word)), "{log}");
}

fn run(command: &mut Command, interface: &str) -> Output {
    Host::new().enter(|| command.args(["run", "-i", interface]).output().unwrap())
}

#[test]
fn an_unknown_interface_gets_the_names_of_those_there_are() {
    needs_root!();
    for name in ["eth9", "any", "", "a-name-too-long-for-any-interface"] {
        assert_one_line(&run(&mut coretap(), name), 1, &[&format!("no interface {name};"), "-i", "lo"]);
    }
}

#[test]
fn missing_privileges_are_named() {
    needs_root!();
    // The first lets root run a program in another user's home.
    let too_few: [&[_]; 3] =
        [&[CAP_DAC_OVERRIDE], &[CAP_DAC_OVERRIDE, CAP_BPF, CAP_PERFMON], &[CAP_DAC_OVERRIDE, CAP_BPF, CAP_NET_ADMIN]];
    for held in too_few {
        let output = run(sys::with_capabilities(&mut coretap(), held), "lo");
        assert_one_line(&output, 1, &["sudo", "CAP_BPF", "CAP_PERFMON", "CAP_NET_ADMIN"]);
    }
}

#[test]
fn the_privileges_that_are_named_suffice() {
    needs_root!();
    let link = Link::new();
    let held = &[CAP_DAC_OVERRIDE, CAP_BPF, CAP_PERFMON, CAP_NET_ADMIN];
    let agent = Agent::start_as(sys::with_capabilities(&mut coretap(), held), &link.near, "-i eth0");
    link.far.port("eth0").send(&echo_frame(FAR, NEAR, 1));
    link.near.port("eth0").send(&echo_frame(NEAR, FAR, 2));
    agent.wait_for_messages(2);
    assert!(agent.stop().log.contains("driver XDP"));
}

#[test]
fn an_old_kernel_is_told_which_to_use() {
    needs_root!();
    assert_one_line(&run(sys::on_an_old_kernel(&mut coretap()), "lo"), 1, &["Linux 2.6", "too old", "6.1", "replay"]);
}
