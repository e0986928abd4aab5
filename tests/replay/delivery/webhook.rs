//! At least once, whatever the receiver does.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

use coretap_synth::Capture;
use serde_json::Value;
use tempfile::TempDir;

use super::PATIENCE;
use super::receiver::{HANG_UP, Receiver};
use crate::support::{Records, coretap, temporary};

const VERSION_1: &str = include_str!("version-1.spool");

/// A user with a home of its own, and a receiver.
struct Site {
    home: TempDir,
    receiver: Receiver,
}

impl Site {
    fn new(status: impl Fn(usize) -> u16 + Send + Sync + 'static) -> Self {
        Self { home: tempfile::tempdir().unwrap(), receiver: Receiver::start(status) }
    }

    /// Its receiver takes `first` records, and then no more until the flag is set.
    fn with_outage(first: usize) -> (Self, Arc<AtomicBool>) {
        let is_back = Arc::new(AtomicBool::new(false));
        let seen = is_back.clone();
        (Self::new(move |before| if before < first || seen.load(SeqCst) { 200 } else { 503 }), is_back)
    }

    fn command(&self, words: &str, url: &str) -> Command {
        let mut command = coretap();
        command.env_clear().env("HOME", self.home.path()).args(words.split(' ')).args(["--json", "--webhook", url]);
        command
    }

    fn run(&self, words: &str) -> Output {
        self.command(words, &self.receiver.url()).output().unwrap()
    }

    /// A run with nothing of its own to send.
    fn send_the_rest(&self, flags: &str) -> Output {
        let empty = temporary(Capture::default().pcap());
        self.run(format!("replay {} {flags}", empty.path().display()).trim())
    }

    fn spool(&self) -> Vec<PathBuf> {
        let files = fs::read_dir(self.home.path().join(".local/state/coretap/spool")).unwrap();
        files.map(|file| file.unwrap().path()).collect()
    }

    /// A site whose spool is one file with this content, and whose receiver is up.
    fn with_spool(content: &str) -> Self {
        let (site, is_back) = Self::with_outage(0);
        assert_eq!(site.run("demo --webhook-wait 1ms").status.code(), Some(1));
        let [file] = &site.spool()[..] else { panic!("not one file") };
        fs::write(file, content).unwrap();
        is_back.store(true, SeqCst);
        site
    }

    /// What the receiver took of a spool that the test wrote. A request of the run that made room for it may come late.
    fn taken_of_sample(&self) -> Vec<Value> {
        let own = expected();
        self.receiver.taken().into_iter().filter(|record| !own.contains(record)).collect()
    }
}

/// The demo's actions and alerts.
fn expected() -> Vec<Value> {
    let records = Records::of(coretap().args(["demo", "--json", "--emit", "finding,action"]).output().unwrap());
    let wanted: Vec<_> = records.all.iter().filter(|record| record["severity"] != "info").cloned().collect();
    assert!(wanted.len() > 8 && wanted.len() < records.all.len());
    wanted
}

fn log(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

/// How many records the run gave up.
fn dropped(output: &Output) -> usize {
    let log = log(output);
    let (_, count) = log.split_once("will not reach").unwrap().1.split_once(": ").unwrap();
    count.split([';', '\n']).next().unwrap().parse().unwrap()
}

#[test]
fn with_no_other_flag_each_action_and_alert_arrives_before_replay_exits() {
    let site = Site::new(|_| 204);
    Records::of(site.run("demo --emit summary"));
    assert_eq!(site.receiver.taken(), expected());
    let head = &site.receiver.requests()[0].head;
    assert!(head.starts_with("POST /hook ") && head.contains("content-type: application/json"), "{head}");
    assert!(site.spool().is_empty());
}

#[test]
fn failures_and_redirects_are_tried_again_in_order_at_the_same_place() {
    let site = Site::new(|before| [503, HANG_UP, 200, 307, 302, 200, 429, 401].get(before).copied().unwrap_or(200));
    Records::of(site.run("demo"));
    assert_eq!(site.receiver.taken(), expected());
    assert!(site.receiver.requests().iter().all(|request| request.head.starts_with("POST /hook ")));
}

#[test]
fn a_record_that_is_always_refused_is_counted_and_does_not_hold_up_the_rest() {
    let site = Site::new(|before| if before < 3 { 422 } else { 200 });
    let output = site.run("demo");
    assert_eq!((output.status.code(), dropped(&output)), (Some(1), 1));
    assert_eq!(site.receiver.taken(), expected()[1..]);
}

#[test]
fn what_a_killed_run_left_is_private_and_is_sent_by_the_next() {
    let (site, is_back) = Site::with_outage(2);
    let mut command = site.command("demo", &site.receiver.url());
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    let (expected, started) = (expected(), Instant::now());
    let last = expected.last().unwrap()["id"].as_str().unwrap();
    let has_last = |file: &PathBuf| fs::read_to_string(file).is_ok_and(|text| text.contains(last));
    while site.receiver.requests().len() < 3 || !site.spool().iter().any(has_last) {
        assert!(started.elapsed() < PATIENCE);
        std::thread::sleep(Duration::from_millis(2));
    }
    // While its owner lives, the spool is not another's to send.
    Records::of(site.send_the_rest(""));
    child.kill().unwrap();
    child.wait().unwrap();
    let mode = |path: &std::path::Path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
    assert!(site.spool().iter().all(|file| (mode(file), mode(file.parent().unwrap())) == (0o600, 0o700)));

    is_back.store(true, SeqCst);
    let elsewhere = format!("{}/other", site.receiver.url());
    let empty = temporary(Capture::default().pcap());
    Records::of(site.command("replay", &elsewhere).arg(empty.path()).output().unwrap());
    assert!(site.receiver.requests().iter().all(|request| !request.head.contains("/other")));

    Records::of(site.send_the_rest(""));
    let mut taken = site.receiver.taken();
    taken.dedup();
    assert_eq!(taken, expected);
    assert!(site.spool().is_empty());
}

#[test]
fn a_small_spool_slows_replay_and_overflows_only_when_the_receiver_is_given_up() {
    let site = Site::new(|before| if before == 0 { 503 } else { 200 });
    Records::of(site.run("demo --spool-size 4KiB"));
    assert_eq!(site.receiver.taken(), expected());

    let site = Site::new(|_| 503);
    let output = site.run("demo --spool-size 4KiB --webhook-wait 1ms");
    let spooled: String = site.spool().iter().map(|file| fs::read_to_string(file).unwrap()).collect();
    let dropped = dropped(&output);
    assert_eq!(output.status.code(), Some(1));
    assert!(dropped > 0 && spooled.len() <= 4096);
    assert_eq!(spooled.lines().filter(|line| line.starts_with(r#"{"type""#)).count() + dropped, expected().len());
}

#[test]
fn credentials_are_sent_and_never_logged() {
    let site = Site::new(|before| if before < 2 { 503 } else { 200 });
    let url = format!("http://ops:hunter%32@{}/s3cret?key=t0ken", site.receiver.address);
    let output = site.command("demo", &url).env("CORETAP_LOG", "trace").output().unwrap();
    assert!(site.receiver.requests()[0].head.contains("authorization: Basic b3BzOmh1bnRlcjI=\r\n"));
    assert!(log(&output).contains(&format!("the webhook at {} fails", site.receiver.address)), "{}", log(&output));
    let refused = site.command("demo", &url.replace("http", "ftp")).output().unwrap();
    assert_eq!(refused.status.code(), Some(2));
    for secret in ["hunter", "b3BzOmh1", "s3cret", "t0ken"] {
        assert!(!(log(&output) + &log(&refused)).contains(secret), "{secret}");
    }

    let mut command = site.command("demo", &site.receiver.url());
    Records::of(command.env("CORETAP_WEBHOOK_AUTHORIZATION", "Bearer abc").output().unwrap());
    assert!(site.receiver.requests().last().unwrap().head.contains("authorization: Bearer abc\r\n"));
}

#[test]
fn a_spool_of_version_1_is_sent_from_where_it_stopped_and_a_cut_record_is_counted() {
    let site = Site::with_spool(&format!("{VERSION_1}{{\"type\":\"fi"));
    let output = site.send_the_rest("");
    assert_eq!(site.taken_of_sample(), [serde_json::from_str::<Value>(VERSION_1.lines().last().unwrap()).unwrap()]);
    assert_eq!(dropped(&output), 1);
}

#[test]
fn what_a_run_without_pseudonyms_left_gets_them_on_its_way() {
    let site = Site::with_spool(VERSION_1);
    Records::of(site.send_the_rest("--pseudonymize"));
    assert!(site.taken_of_sample()[0]["imsi"].as_str().unwrap().starts_with("anon-"));
}

#[test]
fn a_newer_spool_is_refused_and_a_damaged_one_set_aside() {
    let newer = VERSION_1.replacen(r#""version":1"#, r#""version":2"#, 1);
    let site = Site::with_spool(&newer);
    let output = site.send_the_rest("");
    assert_eq!(output.status.code(), Some(1));
    assert!(log(&output).contains("version 2, from a newer coretap"), "{}", log(&output));
    assert_eq!(fs::read_to_string(&site.spool()[0]).unwrap(), newer);

    fs::write(&site.spool()[0], &VERSION_1[9..]).unwrap();
    assert!(Records::of(site.send_the_rest("")).stderr.contains("set aside"));
    assert_eq!(site.spool()[0].extension().unwrap(), "damaged");
}
