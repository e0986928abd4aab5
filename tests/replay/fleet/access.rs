//! Credentials and TLS.

use std::fs;
use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

use super::DEMO;
use super::server::Server;
use super::support::{BATCH, PATIENT, Running};
use crate::support::{Records, temporary};

fn publish(url: &str, flags: &[&str]) -> (Option<i32>, Records) {
    let (status, records) =
        Running::start(&[&["replay", "--json", DEMO, "--publish", url], &PATIENT[2..], flags].concat()).end();
    (status.code(), records)
}

/// Both ends get in, and the demo gets through.
#[track_caller]
fn assert_admitted(url: &str, flags: &[&str]) {
    let (status, sent) = publish(url, flags);
    assert_eq!(status, Some(0), "{}", sent.stderr);
    let received =
        Running::start(&[&["correlate", "--json", "--from", url], &BATCH[..], &PATIENT, flags].concat()).finish();
    assert_eq!(received.summary()["messages"], sent.summary()["messages"]);
}

/// At once, and not after the wait for an unreachable server.
#[track_caller]
fn assert_refused(url: &str, flags: &[&str], why: &str) -> String {
    let (status, sent) = publish(url, flags);
    assert!(status == Some(1) && sent.stderr.contains(why), "{status:?}: {}", sent.stderr);
    let (status, received) = Running::start(&[&["correlate", "--from", url], flags].concat()).end();
    assert!(status.code() == Some(1) && received.stderr.contains(why), "{status}: {}", received.stderr);
    sent.stderr + &received.stderr
}

fn text(path: &Path) -> &str {
    path.to_str().unwrap()
}

#[test]
fn a_password_comes_from_the_url_or_a_file_and_is_never_shown() {
    let server = Server::configured(TempDir::new().unwrap(), "authorization { user: tap, password: \"open@sesame\" }");
    let with = |user: &str| server.url().replace("//", &format!("//{user}@"));
    assert_admitted(&with("tap:open%40sesame"), &[]);
    assert_admitted(
        &server.url(),
        &["--fleet", "second", "--nats-credentials", text(temporary("tap:open@sesame\n").path())],
    );
    assert!(!assert_refused(&with("tap:mistyped"), &[], "authorization violation").contains("mistyped"));
}

#[test]
fn an_nkey_signs_in() {
    // Made for this test, and good for nothing else.
    const SEED: &str = "SUANBM74E7YRJ7H5SN7SYV3GP57IELPJR3GNERHROIMJFXNR67K23IAEJI";
    const PUBLIC: &str = "UD6DMVMIF2SH7REBUJ7VT7MCJR6CQLD32GM4J42GKUKG6F6FXNRLQQXH";
    let server =
        Server::configured(TempDir::new().unwrap(), &format!("authorization {{ users: [{{ nkey: {PUBLIC} }}] }}"));
    assert_admitted(&server.url(), &["--nats-credentials", text(temporary(SEED).path())]);
    // With the user's JWT, which this server has no use for.
    let block = |name, content| format!("-----BEGIN {name}-----\n{content}\n------END {name}------\n\n");
    let creds = block("NATS USER JWT", "e30.e30.e30") + &block("USER NKEY SEED", SEED);
    assert_refused(&server.url(), &["--nats-credentials", text(temporary(creds).path())], "authorization violation");
}

/// `NAME.pem` and `NAME.key`, signed by `ca` unless it is an authority itself.
fn certify(folder: &Path, name: &str) {
    let mut openssl = Command::new("openssl");
    openssl.args(["req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-days", "2"]);
    openssl.args(["-subj", &format!("/CN={name}"), "-keyout", &format!("{name}.key"), "-out", &format!("{name}.pem")]);
    if !name.ends_with("ca") {
        openssl.args(["-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "subjectAltName=IP:127.0.0.1"]);
        openssl.args(["-addext", "basicConstraints=CA:FALSE"]);
    }
    let made = openssl.current_dir(folder).output().expect("openssl is missing; `cargo xtask test` installs it");
    assert!(made.status.success(), "{}", String::from_utf8_lossy(&made.stderr));
}

#[test]
fn tls_checks_both_ends() {
    let folder = TempDir::new().unwrap();
    ["ca", "other-ca", "server", "client"].into_iter().for_each(|name| certify(folder.path(), name));
    let [ca, other, cert, key] =
        ["ca.pem", "other-ca.pem", "client.pem", "client.key"].map(|it| folder.path().join(it));
    let config = "tls { cert_file: server.pem, key_file: server.key, ca_file: ca.pem, verify: true, timeout: 60 }";
    let server = Server::configured(folder, config);
    let (url, identity) =
        (server.url().replace("nats:", "tls:"), ["--nats-cert", text(&cert), "--nats-key", text(&key)]);
    assert_admitted(&url, &[&identity[..], &["--nats-ca", text(&ca)]].concat());
    assert_refused(&url, &[&identity[..], &["--nats-ca", text(&other)]].concat(), "invalid peer certificate");

    // Nothing is sent in the clear to a server that offers no TLS.
    let plain = Server::start();
    let flags = ["replay", DEMO, "--json", "--publish", &plain.url(), "--nats-ca", text(&ca), "--nats-timeout", "1s"];
    assert_eq!(Running::start(&flags).end().0.code(), Some(1));
    assert!(plain.stream().is_empty());
}

#[test]
fn bad_flags_are_bad_usage() {
    let server = Server::start();
    let (url, absent) = (server.url(), server.folder.path().join("absent"));
    let junk = server.folder.path().join("junk");
    fs::write(&junk, "two\nlines").unwrap();
    for (url, flags, why) in [
        (&*url.replace("nats:", "http:"), &[][..], "nats://HOST:PORT"),
        (&url, &["--nats-credentials", text(&absent)], "cannot read"),
        (&url, &["--nats-credentials", text(&junk)], "cannot use --nats-credentials"),
        (&url, &["--host-name", "a b"], "letters, digits"),
        (&url, &["--fleet", "a.>"], "letters, digits"),
        (&url, &["--publish-keys"], "--decipher"),
    ] {
        let (status, records) = publish(url, flags);
        assert!(status == Some(2) && records.stderr.contains(why), "{flags:?}: {status:?}: {}", records.stderr);
    }
}
