//! What live capture needs of the host, and what to say when it is lacking.

use std::ffi::CStr;
use std::io;

use anyhow::{anyhow, ensure};

/// The first with every helper that the TC programs call. Between this and 6.1, the verifier has the last word.
const OLDEST_KERNEL: (u32, u32) = (5, 11);

pub const KERNEL_ADVICE: &str = "use Linux 6.1 or later, or pipe `tcpdump -w -` into `coretap replay -`";

const PRIVILEGE_ADVICE: &str = "live capture needs privileges; run it with sudo, or grant CAP_BPF, CAP_PERFMON and \
                                CAP_NET_ADMIN (in a container, those of the host)";

const CAP_NET_ADMIN: u64 = 1 << 12;
const CAP_SYS_ADMIN: u64 = 1 << 21;
const CAP_PERFMON: u64 = 1 << 38;
const CAP_BPF: u64 = 1 << 39;

pub fn check_kernel() -> anyhow::Result<()> {
    ensure!(!is_older_than(OLDEST_KERNEL), "Linux {} is too old for live capture; {KERNEL_ADVICE}", kernel_release());
    Ok(())
}

pub fn is_older_than(series: (u32, u32)) -> bool {
    version(&kernel_release()).is_some_and(|version| version < series)
}

#[expect(unsafe_code, reason = "the standard library has no uname")]
pub fn kernel_release() -> String {
    // SAFETY: zeros are a valid utsname, and its strings end in a zero before the call and after it.
    unsafe {
        let mut names: libc::utsname = std::mem::zeroed();
        libc::uname(&raw mut names);
        CStr::from_ptr(names.release.as_ptr()).to_string_lossy().into_owned()
    }
}

fn version(release: &str) -> Option<(u32, u32)> {
    let mut numbers = release.split(|c: char| !c.is_ascii_digit()).map(str::parse);
    Some((numbers.next()?.ok()?, numbers.next()?.ok()?))
}

/// Without CAP_PERFMON the kernel does not refuse the call, but rejects the programs with a page of verifier output.
pub fn check_privileges() -> anyhow::Result<()> {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let held = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("CapEff:")?.trim(), 16).ok());
    let has = |wanted| held.is_none_or(|held| held & wanted == wanted);
    ensure!(has(CAP_NET_ADMIN) && (has(CAP_SYS_ADMIN) || has(CAP_BPF | CAP_PERFMON)), PRIVILEGE_ADVICE);
    Ok(())
}

/// The number of the system error behind `error`.
pub fn errno(error: &anyhow::Error) -> Option<i32> {
    error.chain().find_map(|cause| cause.downcast_ref::<io::Error>()?.raw_os_error())
}

/// Adds advice to the refusals that no check foresees: a user namespace, seccomp, a kernel built without BPF.
pub fn explain(error: anyhow::Error) -> anyhow::Error {
    match errno(&error) {
        Some(libc::EPERM) => anyhow!("{PRIVILEGE_ADVICE}: {}", error.root_cause()),
        Some(libc::ENOSYS) => anyhow!("this kernel was built without BPF; {KERNEL_ADVICE}"),
        _ => error,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_release_begins_with_its_version() {
        let releases = ["6.1.0-18-amd64", "6.12+deb12", "5.14.0-427.el9.x86_64", "custom"];
        assert_eq!(releases.map(version), [Some((6, 1)), Some((6, 12)), Some((5, 14)), None]);
    }

    #[test]
    fn a_refusal_by_the_kernel_says_which_privileges_to_grant() {
        let refusal = anyhow::Error::from(io::Error::from_raw_os_error(libc::EPERM)).context("cannot create a map");
        assert!(explain(refusal).to_string().contains("CAP_BPF"));
    }
}
