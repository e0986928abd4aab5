//! Boots a machine that has a serial console and no other device.

use std::fs::OpenOptions;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::{OnceLock, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::Context;

use crate::shell::announce;

/// Several times what emulation takes on a busy host.
const TIME_LIMIT: Duration = Duration::from_secs(15 * 60);

/// Under a KVM that works, a kernel gets to its root file system in about a second.
const PROBE_LIMIT: Duration = Duration::from_secs(10);

/// The last three turn off what is dear under emulation, and protects nothing in a machine that only runs the tests.
const KERNEL_ARGUMENTS: &str =
    "console=ttyS0 loglevel=3 panic=-1 no_timer_check mitigations=off init_on_alloc=0 cgroup_disable=memory";

/// Both of the guest's CPUs share one thread. With a thread each, one CPU can keep its translation of code that the
/// other is patching, and the guest panics on a stale `int3`. Linux patches itself at boot and when a program is attached.
const EMULATION: &str = "tcg,thread=single";

/// Shows the console with `name` before each line, and says whether `sign` appeared on it.
pub fn boot(name: &str, kernel: &Path, initramfs: &Path, sign: &str) -> anyhow::Result<bool> {
    let mut qemu = machine(kernel, kvm_works(kernel));
    let mut guest = Guest::start(qemu.arg("-initrd").arg(initramfs), TIME_LIMIT)?;
    let mut appeared = false;
    for line in &mut guest {
        println!("{name}: {line}");
        appeared |= line == sign;
    }
    if Instant::now() >= guest.deadline {
        announce(format_args!("{name} did not finish in {} seconds", TIME_LIMIT.as_secs()));
    }
    Ok(appeared)
}

/// Inside another virtual machine, /dev/kvm may open and still not run a guest. A kernel that gets far enough to miss
/// its root file system proves that it does.
fn kvm_works(kernel: &Path) -> bool {
    static WORKS: OnceLock<bool> = OnceLock::new();
    *WORKS.get_or_init(|| {
        let works = OpenOptions::new().read(true).write(true).open("/dev/kvm").is_ok()
            && Guest::start(machine(kernel, true).stderr(Stdio::null()), PROBE_LIMIT)
                .is_ok_and(|mut guest| guest.any(|line| line.contains("Unable to mount root")));
        announce(if works { "using KVM" } else { "KVM does not work here; using software emulation" });
        works
    })
}

fn machine(kernel: &Path, kvm: bool) -> Command {
    let mut qemu = Command::new("qemu-system-x86_64");
    qemu.args(if kvm { ["-accel", "kvm", "-cpu", "host"] } else { ["-accel", EMULATION, "-cpu", "qemu64"] })
        .args(["-nodefaults", "-nic", "none", "-display", "none", "-serial", "stdio", "-no-reboot"])
        .args(["-m", "1536", "-smp", "2", "-append", KERNEL_ARGUMENTS])
        .arg("-kernel")
        .arg(kernel);
    qemu
}

/// Yields the console's lines, until the machine stops or its time is up.
struct Guest {
    qemu: Child,
    lines: mpsc::Receiver<String>,
    deadline: Instant,
}

impl Guest {
    fn start(command: &mut Command, limit: Duration) -> anyhow::Result<Self> {
        let mut qemu = command.stdin(Stdio::null()).stdout(Stdio::piped()).spawn().context("cannot start QEMU")?;
        let console = BufReader::new(qemu.stdout.take().context("QEMU has no console")?);
        let (sender, lines) = mpsc::channel();
        thread::spawn(move || {
            let mut lines = console.split(b'\n').map_while(Result::ok);
            lines.try_for_each(|line| sender.send(String::from_utf8_lossy(&line).trim_end().to_owned()))
        });
        Ok(Self { qemu, lines, deadline: Instant::now() + limit })
    }
}

impl Iterator for Guest {
    type Item = String;

    fn next(&mut self) -> Option<String> {
        self.lines.recv_timeout(self.deadline.checked_duration_since(Instant::now())?).ok()
    }
}

impl Drop for Guest {
    fn drop(&mut self) {
        // It has usually ended by itself.
        let _ = self.qemu.kill();
        let _ = self.qemu.wait();
    }
}
