//! Installs the Debian packages that a task lacks.

use std::process::Command;
use std::sync::OnceLock;

use anyhow::{Context, ensure};

use crate::shell::{self, Run, announce, as_root};

#[derive(Clone, Copy)]
pub struct Package {
    name: &'static str,
    /// Shows that the package is installed.
    program: &'static str,
}

const fn package(name: &'static str, program: &'static str) -> Package {
    Package { name, program }
}

pub const BINUTILS: Package = package("binutils", "strip");
pub const BPFTOOL: Package = package("bpftool", "bpftool");
pub const BUSYBOX: Package = package("busybox", "busybox");
pub const CHROMIUM: Package = package("chromium", "chromium");
pub const DPKG_DEV: Package = package("dpkg-dev", "dpkg-shlibdeps");
pub const IPROUTE: Package = package("iproute2", "tc");
pub const NATS: Package = package("nats-server", "nats-server");
pub const OPENSSL: Package = package("openssl", "openssl");
pub const PYTHON: Package = package("python3", "python3");
pub const QEMU: Package = package("qemu-system-x86", "qemu-system-x86_64");
pub const SIPP: Package = package("sip-tester", "sipp");
pub const TCPDUMP: Package = package("tcpdump", "tcpdump");
pub const TIME: Package = package("time", "time");
pub const TSHARK: Package = package("tshark", "tshark");
pub const VALGRIND: Package = package("valgrind", "valgrind");
pub const XZ: Package = package("xz-utils", "xz");

pub fn require(packages: &[Package]) -> anyhow::Result<()> {
    let missing = packages.iter().filter(|package| shell::find(package.program).is_none());
    let names: Vec<_> = missing.map(|package| package.name).collect();
    if names.is_empty() {
        return Ok(());
    }
    let list = names.join(" ");
    ensure!(shell::find("apt-get").is_some(), "install this system's equivalents of the Debian packages {list}");
    announce(format_args!("installing the missing packages: {list}"));
    update_lists();
    apt_get()
        .args(["install", "--yes", "--no-install-recommends"])
        .args(names)
        .run()
        .with_context(|| format!("cannot install {list}"))
}

/// Once a run. One unreachable source makes this fail although the others serve, so what follows has the last word.
pub fn update_lists() {
    static DONE: OnceLock<()> = OnceLock::new();
    DONE.get_or_init(|| {
        if let Err(error) = apt_get().args(["update", "--quiet"]).run() {
            announce(format_args!("warning: {error:#}"));
        }
    });
}

fn apt_get() -> Command {
    let mut command = as_root(&["DEBIAN_FRONTEND=noninteractive"], "apt-get");
    command.args(["--quiet", "-o", "DPkg::Lock::Timeout=300", "-o", "Dpkg::Use-Pty=0"]);
    command
}
