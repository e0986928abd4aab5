//! Hosts, the agent under test, and traffic for it.

mod agent;
mod host;
pub mod http;
pub mod sys;
pub mod traffic;

use std::io::Write;
use std::thread;
use std::time::{Duration, Instant};

pub use agent::{Agent, Report, coretap};
pub use host::{FAR, Host, Link, NEAR};

/// Only a failing test waits this long. It allows for an emulated processor on a busy host.
pub const PATIENCE: Duration = Duration::from_secs(300);

pub fn may_use_the_kernel() -> bool {
    let Err(error) = thread::spawn(sys::enter_new_namespace).join().unwrap() else { return true };
    let reason = format!("cannot make a network namespace ({error}); `cargo xtask test` uses sudo");
    assert!(std::env::var("CORETAP_REQUIRE_KERNEL").as_deref() != Ok("1"), "{reason}");
    #[expect(clippy::explicit_write, reason = "the harness would hide what eprintln writes")]
    writeln!(std::io::stderr(), "skipped {}: {reason}", thread::current().name().unwrap_or_default()).unwrap();
    false
}

#[track_caller]
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < PATIENCE, "gave up waiting until {what}");
        thread::sleep(Duration::from_millis(2));
    }
}
