//! Runs the live tests on other kernels than the host's.

mod initramfs;
mod kernel;
mod qemu;

use std::panic::resume_unwind;
use std::path::Path;
use std::process::Command;
use std::{fs, thread};

use anyhow::ensure;

use self::initramfs::Initramfs;
use self::kernel::Kernel;
use crate::debs;
use crate::packages::{self, BINUTILS, BUSYBOX, IPROUTE, Package, QEMU, XZ};
use crate::shell::{self, Built, Run, announce};
use crate::test::REQUIRE_KERNEL;

pub const PACKAGES: [Package; 4] = [BINUTILS, BUSYBOX, QEMU, XZ];

/// Debian 12's own kernel, which has no TCX, and the newer one that it also offers.
const SERIES: [&str; 2] = ["6.1", "6.12"];

/// What the tests use. SCTP asks for its checksum by name, so nothing declares that dependency.
const MODULES: [&str; 7] = ["crc32c_generic", "sctp", "veth", "tun", "bridge", "sch_ingress", "cls_bpf"];

/// Modules of the live tests that the kernel makes no difference to, or that need programs which the guest lacks.
const HOST_ONLY: [&str; 9] =
    ["against_replay", "api", "asking", "delivery", "enforce", "evidence", "fleet", "kamailio", "operate"];

/// Each start of the agent costs seconds under emulation. These start many, and an old kernel is the one to trouble them.
const OLDEST_ONLY: [&str; 4] = ["doctor", "errors", "interfaces", "privileges"];

/// The VLR that the `osmo` tests talk to needs SCTP sockets, but of no kernel in particular.
const OSMOCOM: [&str; 2] = ["osmo-hlr", "osmo-msc"];
const OSMOCOM_SERIES: &str = SERIES[0];

const PASSED: &str = "guest: the tests passed";

#[derive(Default, clap::Args)]
pub struct Options {
    /// Boot only this kernel
    #[arg(long, value_name = "SERIES", value_parser = SERIES)]
    kernel: Option<String>,
    /// Run only the tests with this in their names
    filter: Option<String>,
}

pub fn run(options: &Options) -> anyhow::Result<()> {
    packages::require(&[[IPROUTE].as_slice(), &PACKAGES].concat())?;
    run_built(options, &Built::for_tests()?)
}

pub fn run_built(options: &Options, built: &Built) -> anyhow::Result<()> {
    ensure!(cfg!(target_arch = "x86_64"), "the virtual machines run this host's programs, so it must be x86-64");
    let mut machines = Vec::new();
    for series in SERIES.into_iter().filter(|&series| options.kernel.as_ref().is_none_or(|only| only == series)) {
        let folder = shell::scratch("vm").join(series);
        let kernel = Kernel::fetch(series, &folder)?;
        let image = folder.join("initramfs");
        fs::write(&image, guest(series, &kernel, built, options.filter.as_deref(), &folder)?)?;
        machines.push((series, kernel, image));
    }
    // An emulated machine uses one core, so they run side by side.
    let failed = thread::scope(|scope| {
        let mut running = Vec::new();
        for (series, kernel, image) in &machines {
            announce(format_args!("booting Linux {}", kernel.release));
            running.push((kernel.release.as_str(), scope.spawn(|| qemu::boot(series, &kernel.image, image, PASSED))));
        }
        let mut failed = Vec::new();
        for (release, machine) in running {
            if !machine.join().unwrap_or_else(|panic| resume_unwind(panic))? {
                failed.push(release);
            }
        }
        anyhow::Ok(failed)
    })?;
    ensure!(failed.is_empty(), "the live tests failed on Linux {}", failed.join(" and "));
    Ok(())
}

/// The guest's whole file system.
fn guest(series: &str, kernel: &Kernel, built: &Built, filter: Option<&str>, folder: &Path) -> anyhow::Result<Vec<u8>> {
    let mut files = Initramfs::default();
    for tool in ["busybox", "ip", "tc"] {
        files.add_program(&Path::new("/bin").join(tool), &shell::locate(tool)?)?;
    }
    // The tests know the agent by its path on the host. Symbols would only slow the boot.
    let (agent, stripped) = (built.agent()?, folder.join("stripped"));
    for (path, program) in [(agent.as_path(), &agent), (Path::new("/bin/live-tests"), &built.live_tests()?)] {
        Command::new("strip").arg("-o").arg(&stripped).arg(program).run()?;
        files.add_program(path, &stripped)?;
    }
    for (number, module) in kernel.modules(&MODULES)?.iter().enumerate() {
        files.add(Path::new(&format!("/modules/{number:02}.ko")), module);
    }
    let mut skipped = HOST_ONLY.to_vec();
    if series == OSMOCOM_SERIES {
        let tree = debs::unpack(&shell::scratch("vm").join("osmocom"), || debs::with_dependencies(&OSMOCOM))?;
        OSMOCOM.iter().try_for_each(|program| files.add_unpacked(&Path::new("/usr/bin").join(program), &tree))?;
    } else {
        skipped.push("osmo");
    }
    if series != SERIES[0] && filter.is_none() {
        skipped.extend(OLDEST_ONLY);
    }
    let skips = skipped.iter().map(|module| format!("--skip {module}::")).collect::<Vec<_>>().join(" ");
    files.add(Path::new("/filter"), filter.unwrap_or_default().as_bytes());
    let init = format!(
        r#"#!/bin/busybox sh
export PATH=/bin:/usr/bin {REQUIRE_KERNEL}=1
busybox mkdir -p /proc /sys /dev /tmp
busybox mount -t proc proc /proc
busybox mount -t sysfs sysfs /sys
busybox mount -t devtmpfs devtmpfs /dev
for module in /modules/*; do busybox insmod "$module"; done
live-tests --include-ignored --color never {skips} "$(busybox cat /filter)" && echo "{PASSED}"
busybox reboot -f
"#
    );
    files.add(Path::new("/init"), init.as_bytes());
    Ok(files.finish())
}
