//! Files and the journal. The webhook has a module of its own.

pub mod receiver;
mod webhook;

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixDatagram;
use std::process::Stdio;
use std::time::Duration;

use serde_json::Value;

use crate::support::{Records, coretap};

const PATIENCE: Duration = Duration::from_secs(120);

fn demo(flags: &[&str]) -> Vec<u8> {
    let output = coretap().arg("demo").args(flags).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

#[test]
fn a_file_gets_what_standard_output_would_and_is_its_owners_alone() {
    for format in [&["--json"][..], &[]] {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("records");
        let flags = [format, &["--output", path.to_str().unwrap()]].concat();
        let plain = demo(format);
        assert_eq!(demo(&flags), b"");
        assert_eq!(demo(&[&flags[..], &["--stdout"]].concat()), plain);
        assert_eq!(fs::read(&path).unwrap(), plain.repeat(2));
        assert_eq!(fs::metadata(&path).unwrap().permissions().mode() & 0o777, 0o600);
    }
}

#[test]
fn a_line_that_an_earlier_run_left_unfinished_spoils_no_record() {
    let file = crate::support::temporary(r#"{"type":"fin"#);
    demo(&["--json", "--output", file.path().to_str().unwrap()]);
    assert_eq!(fs::read(&file).unwrap(), [&b"{\"type\":\"fin\n"[..], &demo(&["--json"])].concat());
}

#[test]
fn a_sink_that_cannot_be_opened_or_written_fails_the_replay() {
    let folder = tempfile::tempdir().unwrap();
    let missing = folder.path().join("no/such");
    let missing = missing.to_str().unwrap();
    for flags in [&["--output", missing][..], &["--output", "/dev/full"], &["--journald", "--journald-socket", missing]]
    {
        let output = coretap().arg("demo").args(flags).output().unwrap();
        assert_eq!(output.status.code(), Some(1), "{flags:?}");
        assert!(String::from_utf8_lossy(&output.stderr).contains(flags[flags.len() - 1]), "{output:?}");
    }
}

/// The entries that `coretap demo` sends, up to its summary.
pub fn journal_of_demo(flags: &[&str]) -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("socket");
    let socket = UnixDatagram::bind(&path).unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    let mut command = coretap();
    command.args(["demo", "--journald", "--journald-socket"]).arg(&path).args(flags);
    let child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let (mut entries, mut buffer) = (Vec::<String>::new(), vec![0; 1 << 18]);
    while entries.last().is_none_or(|entry| !entry.contains("CORETAP_TYPE=summary\n")) {
        let length = socket.recv(&mut buffer).unwrap();
        entries.push(str::from_utf8(&buffer[..length]).unwrap().into());
    }
    assert!(Records::of(child.wait_with_output().unwrap()).all.is_empty());
    entries
}

#[test]
fn the_journal_gets_an_entry_for_each_record() {
    let records = Records::of(coretap().args(["demo", "--json"]).output().unwrap()).all;
    let entries = journal_of_demo(&[]);
    assert_eq!(entries.len(), records.len());
    for (entry, record) in entries.iter().zip(&records) {
        let field = |name: &str| entry.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix('='));
        assert_eq!(serde_json::from_str::<Value>(field("CORETAP_RECORD").unwrap()).unwrap(), *record);
        assert_eq!((field("SYSLOG_IDENTIFIER"), field("CORETAP_IMSI")), (Some("coretap"), record["imsi"].as_str()));
        assert!(field("MESSAGE").unwrap().ends_with(record["text"].as_str().unwrap_or("}")));
        assert_eq!(field("PRIORITY") == Some("4"), record["severity"] == "warning");
        assert_eq!(field("PRIORITY") == Some("5"), record["type"] == "action");
    }
}
