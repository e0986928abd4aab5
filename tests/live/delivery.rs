//! Sinks that are rotated, blocked or down while capture runs.

#[path = "../replay/delivery/receiver.rs"]
mod receiver;

use std::fs::{self, File};
use std::net::TcpStream;
use std::os::unix::net::UnixDatagram;
use std::path::Path;
use std::process::{Child, Stdio};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;

use self::receiver::{HANG_UP, Receiver};
use crate::api::play_a_fallback;
use crate::support::http::{LISTENER, get, metric};
use crate::support::traffic::echo_frame;
use crate::support::{Agent, FAR, Link, NEAR, Report, coretap, sys, wait_until};

fn send_echoes(link: &Link, numbers: std::ops::Range<usize>) {
    let port = link.far.port("eth0");
    numbers.for_each(|number| port.send(&echo_frame(FAR, NEAR, number)));
}

/// The frames of the messages in a file.
fn frames(path: &Path) -> Vec<u64> {
    let report = Report::parse(&fs::read_to_string(path).unwrap_or_default(), String::new());
    report.of_type("message").iter().map(|message| message["frame"].as_u64().unwrap()).collect()
}

#[test]
fn a_file_is_followed_through_renaming_and_truncation() {
    needs_root!();
    let (link, folder) = (Link::new(), tempfile::tempdir().unwrap());
    let [path, first, second] = ["records", "records.1", "records.2"].map(|name| folder.path().join(name));
    let agent = Agent::start(&link.near, &format!("-i eth0 --output {}", path.display()));
    let next_is_alone_in_the_file = |number: usize| {
        send_echoes(&link, number..number + 1);
        wait_until("the message is in the file", || frames(&path) == [number as u64]);
    };
    next_is_alone_in_the_file(1);
    fs::rename(&path, &first).unwrap();
    next_is_alone_in_the_file(2);
    fs::rename(&path, &second).unwrap();
    File::create(&path).unwrap();
    next_is_alone_in_the_file(3);
    File::options().write(true).open(&path).unwrap().set_len(0).unwrap();
    next_is_alone_in_the_file(4);
    assert!(agent.stop().records.is_empty());
    assert_eq!([frames(&first), frames(&second)], [[1], [2]]);
}

struct Killed(Child);

impl Drop for Killed {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

#[test]
fn a_standard_output_that_nobody_reads_stalls_neither_capture_nor_the_end() {
    needs_root!();
    const SENT: usize = 1000;
    let (link, log) = (Link::new(), tempfile::NamedTempFile::new().unwrap());
    let mut command = coretap();
    command.args("run -i eth0 --listen --json --emit message".split(' '));
    let mut agent =
        Killed(link.near.enter(|| command.stdout(Stdio::piped()).stderr(log.reopen().unwrap()).spawn().unwrap()));
    wait_until("it listens", || link.near.enter(|| TcpStream::connect(LISTENER)).is_ok());
    wait_until("it captures", || get(&link.near, "/healthz").status == 200);

    send_echoes(&link, 0..SENT);
    wait_until("all is analysed", || metric(&link.near, "coretap_frames_total") == SENT as f64);
    assert!(metric(&link.near, r#"coretap_delivery_pending{sink="stdout"}"#) > 0.0);
    sys::signal(&agent.0, libc::SIGTERM);
    wait_until("it ends", || agent.0.try_wait().unwrap().is_some());
    assert!(agent.0.wait().unwrap().success());

    let written = std::io::read_to_string(agent.0.stdout.take().unwrap()).unwrap().matches('\n').count();
    let log = fs::read_to_string(&log).unwrap();
    let lost = log.lines().find_map(|line| line.split_once("did not reach stdout: ")?.1.parse::<usize>().ok());
    // The write that was under way counts as lost, though part of it may have arrived.
    assert!(lost.is_some_and(|lost| lost <= SENT && lost + written >= SENT), "{written} were written: {log}");
}

#[test]
fn what_a_journal_that_has_gone_misses_is_counted_and_one_that_returns_is_found() {
    needs_root!();
    let (link, folder) = (Link::new(), tempfile::tempdir().unwrap());
    let path = folder.path().join("socket");
    let journal = UnixDatagram::bind(&path).unwrap();
    let flags = format!("-i eth0 --listen --stdout --journald --journald-socket {}", path.display());
    let agent = Agent::start(&link.near, &flags);
    drop(journal);
    send_echoes(&link, 0..3);
    wait_until("they are dropped", || metric(&link.near, r#"coretap_delivery_dropped_total{sink="journald"}"#) == 3.0);

    fs::remove_file(&path).unwrap();
    let _journal = UnixDatagram::bind(&path).unwrap();
    send_echoes(&link, 3..4);
    wait_until("one arrives", || metric(&link.near, r#"coretap_delivery_delivered_total{sink="journald"}"#) == 1.0);
    let report = agent.stop();
    assert_eq!(report.summary()["undelivered"], serde_json::json!({"journald": 3}));
    assert!(report.log.contains("records that did not reach journald: 3"), "{}", report.log);
}

#[test]
fn an_action_outlasts_an_outage_of_the_webhook_and_a_kill() {
    needs_root!();
    let (link, spool) = (Link::with_mtu(9000), tempfile::tempdir().unwrap());
    let is_up = Arc::new(AtomicBool::new(false));
    let seen = is_up.clone();
    let receiver = link.near.enter(|| Receiver::start(move |_| if seen.load(SeqCst) { 200 } else { HANG_UP }));
    let flags = format!("-i eth0 --listen --webhook {} --spool {}", receiver.url(), spool.path().display());
    let agent = Agent::start(&link.near, &flags);
    play_a_fallback(&link, &agent);
    let action = agent.report().of_type("action")[0].clone();
    wait_until("it has tried", || receiver.requests().iter().any(|request| request.head.starts_with("POST /hook ")));
    agent.kill();

    let agent = Agent::start(&link.near, &flags);
    let pending = || metric(&link.near, r#"coretap_delivery_pending{sink="webhook"}"#);
    assert!(pending() > 0.0);
    is_up.store(true, SeqCst);
    wait_until("the spool is empty", || pending() == 0.0);
    assert!(receiver.taken().contains(&action));
    agent.stop();
    assert_eq!(fs::read_dir(&spool).unwrap().count(), 0);
}
