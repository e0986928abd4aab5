//! What stops the listener from starting. The live tests have the rest.

use crate::support::{coretap, temporary};

/// The listener is set up before the interface is looked for, so these need no privileges.
fn refusal(flags: &[&str], token: &str) -> (Option<i32>, String) {
    let output = coretap().args(["run", "-i", "no-such0"]).args(flags).env("CORETAP_TOKEN", token).output().unwrap();
    (output.status.code(), String::from_utf8(output.stderr).unwrap())
}

#[test]
fn beyond_loopback_it_needs_a_token() {
    for address in ["0.0.0.0:0", "[::]:0", "192.0.2.1:0"] {
        let (status, log) = refusal(&["--listen", address], "");
        assert!(status == Some(2) && log.contains("--token-file") && log.contains("CORETAP_TOKEN"), "{log}");
    }
}

#[test]
fn a_token_that_is_short_or_cannot_be_sent_is_refused_without_being_shown() {
    for token in ["hunter2", "hunter2 hunter2 hunter2"] {
        let file = temporary(token);
        let from_file = refusal(&["--listen", "0", "--token-file", file.path().to_str().unwrap()], "");
        for (status, log) in [from_file, refusal(&["--listen", "0"], token)] {
            assert!(status == Some(2) && !log.contains("hunter2"), "{log}");
        }
    }
}

#[test]
fn a_port_that_is_taken_is_a_failure_of_the_host() {
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap().to_string();
    let (status, log) = refusal(&["--listen", &address], "");
    assert!(status == Some(1) && log.contains(&format!("cannot listen on {address}")), "{log}");
}
