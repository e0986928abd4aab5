//! Gives up, in every thread, what attaching again does not need.
//!
//! Capabilities belong to threads, and a thread can change only its own. So each of the others gets a signal whose
//! handler drops them, which is also how the C library changes the user of a whole process.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};
use std::{fs, io, thread};

use anyhow::ensure;
use rustix::fs::{Access, AtFlags, CWD, accessat};
use rustix::io::Errno;
use rustix::thread::{
    CapabilitySet, CapabilitySets, capabilities, remove_capability_from_bounding_set, set_capabilities,
    set_no_new_privs,
};

use super::host;

/// Before this, a host that disables unprivileged BPF also refuses calls on maps and programs that are open already.
const DESCRIPTORS_SUFFICE: (u32, u32) = (5, 19);

/// A thread handles its signal as soon as it runs.
const PATIENCE: Duration = Duration::from_secs(60);

/// For the signal handler.
static KEPT: AtomicU64 = AtomicU64::new(0);

/// Whether the agent goes on passing over the permissions of files, as root does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileAccess {
    Ordinary,
    Overriding,
}

impl FileAccess {
    /// What it takes to read, write and replace these files, and those in these folders.
    pub fn needed_for(paths: &[PathBuf]) -> Self {
        let reached: Vec<_> = paths.iter().flat_map(|path| surroundings(path)).collect();
        let is_barred = || {
            let _ = capabilities(None)
                .and_then(|held| set_capabilities(None, CapabilitySets { effective: CapabilitySet::empty(), ..held }));
            let both_ways = Access::READ_OK | Access::WRITE_OK;
            reached.iter().any(|path| accessat(CWD, path, both_ways, AtFlags::EACCESS) == Err(Errno::ACCESS))
        };
        // The trial costs a thread its capabilities.
        let is_barred = thread::scope(|scope| scope.spawn(is_barred).join()).unwrap_or(true);
        if is_barred { Self::Overriding } else { Self::Ordinary }
    }
}

/// A folder and what is in it, or a file and its folder.
fn surroundings(path: &Path) -> Vec<PathBuf> {
    let Ok(path) = std::path::absolute(path) else { return Vec::new() };
    let mut paths: Vec<_> = match fs::read_dir(&path) {
        Ok(entries) => entries.flatten().map(|entry| entry.path()).collect(),
        Err(_) => path.parent().map(Path::to_owned).into_iter().collect(),
    };
    paths.push(path);
    paths
}

/// The programs stay loaded, so attaching them again takes only `CAP_NET_ADMIN`.
pub fn drop_all_but_attaching(files: FileAccess) -> anyhow::Result<()> {
    let held = capabilities(None)?.permitted;
    let mut needed = CapabilitySet::NET_ADMIN;
    needed.set(CapabilitySet::DAC_OVERRIDE, files == FileAccess::Overriding);
    if host::is_older_than(DESCRIPTORS_SUFFICE) {
        needed |= if held.contains(CapabilitySet::BPF) { CapabilitySet::BPF } else { CapabilitySet::SYS_ADMIN };
    }
    let kept = held & needed;
    KEPT.store(kept.bits(), Ordering::SeqCst);
    restrict_this_thread()?;
    restrict_other_threads(kept)
}

/// Makes system calls and nothing else, so a signal handler may call it.
fn restrict_this_thread() -> Result<(), Errno> {
    let kept = CapabilitySet::from_bits_retain(KEPT.load(Ordering::SeqCst));
    for capability in (CapabilitySet::all() - kept).iter() {
        // This takes CAP_SETPCAP. Without it, the ban on new privileges has the same effect.
        let _ = remove_capability_from_bounding_set(capability);
    }
    set_no_new_privs(true)?;
    set_capabilities(None, CapabilitySets { effective: kept, permitted: kept, inheritable: CapabilitySet::empty() })
}

#[expect(unsafe_code, reason = "the standard library has no signals")]
fn restrict_other_threads(kept: CapabilitySet) -> anyhow::Result<()> {
    extern "C" fn handle(_signal: libc::c_int) {
        // A failure shows in the thread's status.
        let _ = restrict_this_thread();
    }
    // SAFETY: the handler only reads an atomic and makes system calls, through rustix, which leaves errno alone.
    unsafe { libc::signal(libc::SIGRTMIN(), handle as *const () as libc::sighandler_t) };

    let (started, mut told, mut clean_rounds) = (Instant::now(), HashSet::new(), 0);
    // A thread may start another just before it hears, and only the next round lists that one.
    while clean_rounds < 2 {
        let privileged = privileged_threads(kept)?;
        if privileged.is_empty() {
            clean_rounds += 1;
            continue;
        }
        clean_rounds = 0;
        ensure!(started.elapsed() < PATIENCE, "a thread keeps them");
        for thread in privileged.into_iter().filter(|&thread| told.insert(thread)) {
            // SAFETY: no pointer is passed.
            unsafe { libc::syscall(libc::SYS_tgkill, std::process::id(), thread, libc::SIGRTMIN()) };
        }
        thread::sleep(Duration::from_millis(1));
    }
    Ok(())
}

/// Their ids in this process's own PID namespace, which need not be that of /proc.
fn privileged_threads(kept: CapabilitySet) -> io::Result<Vec<libc::pid_t>> {
    let threads = fs::read_dir("/proc/self/task")
        .map_err(|error| io::Error::new(error.kind(), format!("cannot list the threads ({error}); mount /proc")))?;
    let privileged = threads.flatten().filter_map(|thread| {
        // It may have ended meanwhile.
        let status = fs::read_to_string(thread.path().join("status")).ok()?;
        let field = |name| status.lines().find_map(|line| line.strip_prefix(name)?.split_whitespace().next_back());
        let permitted = u64::from_str_radix(field("CapPrm:")?, 16).ok()?;
        let is_restricted = permitted & !kept.bits() == 0 && field("NoNewPrivs:") != Some("0");
        field("NSpid:").or_else(|| field("Pid:"))?.parse().ok().filter(|_| !is_restricted)
    });
    Ok(privileged.collect())
}
