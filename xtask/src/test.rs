//! Runs every test there is.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::ensure;

use crate::packages::{self, CHROMIUM, IPROUTE, NATS, OPENSSL, PYTHON, SIPP, TSHARK};
use crate::shell::{self, Built, Run, announce, root};
use crate::{debs, package, vm};

/// Makes a live test fail where it would skip.
pub const REQUIRE_KERNEL: &str = "CORETAP_REQUIRE_KERNEL";

/// Unpacked and not installed, since installing it starts a SIP proxy on the host.
const KAMAILIO: [&str; 3] = ["kamailio", "kamailio-extra-modules", "kamailio-utils-modules"];

pub fn run() -> anyhow::Result<()> {
    packages::require(
        &[[CHROMIUM, IPROUTE, NATS, OPENSSL, PYTHON, SIPP, TSHARK].as_slice(), &vm::PACKAGES, &package::PACKAGES]
            .concat(),
    )?;
    debs::unpack(&shell::scratch("kamailio"), || debs::with_dependencies(&KAMAILIO))?;
    let built = Built::for_tests()?;

    // A failure does not hide the steps after it.
    let mut failed = Vec::new();
    let mut step = |name: &'static str, run: &dyn Fn() -> anyhow::Result<()>| {
        announce(name);
        if let Err(error) = run() {
            announce(format_args!("FAILED: {name}: {error:#}"));
            failed.push(name);
        }
    };

    step("workspace tests", &workspace_tests);
    if !shell::is_root() {
        let required = format!("{REQUIRE_KERNEL}=1");
        step("live tests, through sudo", &|| shell::as_root(&[&required], built.live_tests()?).run());
    }
    step("the Debian package", &|| package::test::run(&built.agent()?));
    step("live tests in virtual machines", &|| vm::run_built(&vm::Options::default(), &built));

    let shared = root().join("../shared");
    if shared.is_dir() {
        step("comparison with tshark", &|| compare_with_tshark(&shared, &built.agent()?));
        step("shared scenarios", &|| tool(&shared, "check-scenarios", &built.agent()?).run());
    } else {
        announce("skipped the comparison with tshark and the shared scenarios: there is no ../shared folder");
    }

    ensure!(failed.is_empty(), "failed: {}", failed.join("; "));
    announce("all tests passed");
    Ok(())
}

fn workspace_tests() -> anyhow::Result<()> {
    let mut cargo = shell::cargo();
    cargo.args(["test", "--workspace", "--locked", "--no-fail-fast"]);
    // Many tests wait for a server or a child, so more threads than cores keep the cores busy.
    if std::env::var_os("RUST_TEST_THREADS").is_none() {
        cargo.env("RUST_TEST_THREADS", (2 * std::thread::available_parallelism()?.get()).to_string());
    }
    cargo.env(REQUIRE_KERNEL, if shell::is_root() { "1" } else { "0" }).run()
}

fn compare_with_tshark(shared: &Path, agent: &Path) -> anyhow::Result<()> {
    let files = fs::read_dir(shared.join("captures"))?.map(|entry| Ok(entry?.path()));
    let mut captures = files.collect::<anyhow::Result<Vec<_>>>()?;
    captures.retain(|file| file.file_name().is_some_and(|name| name.to_string_lossy().contains(".pcap")));
    captures.sort();
    ensure!(!captures.is_empty(), "../shared/captures holds no capture");
    tool(shared, "compare-tshark", agent).args(captures).run()
}

fn tool(shared: &Path, name: &str, agent: &Path) -> Command {
    let mut command = Command::new(shared.join("tools").join(name));
    command.arg(agent);
    command
}
