//! The system calls that the standard library lacks.

#![expect(unsafe_code, reason = "the kernel boundary")]

use std::ffi::CStr;
use std::io::{self, IoSlice};
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd};
use std::process::Child;
use std::time::Duration;

use libc::c_int;

fn checked(result: c_int) -> io::Result<c_int> {
    if result < 0 { Err(io::Error::last_os_error()) } else { Ok(result) }
}

/// User and system time of all the children that have been waited for, and of theirs.
pub fn cpu_of_children() -> Duration {
    // SAFETY: zeros are a valid `rusage`, and the pointer comes from a reference.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_CHILDREN, &raw mut usage);
        usage
    };
    let duration = |time: libc::timeval| Duration::new(time.tv_sec as u64, time.tv_usec as u32 * 1000);
    duration(usage.ru_utime) + duration(usage.ru_stime)
}

/// User and system time so far, in all its threads.
pub fn cpu_of(child: &Child) -> io::Result<Duration> {
    let (mut clock, mut time) = (0, libc::timespec { tv_sec: 0, tv_nsec: 0 });
    // SAFETY: the pointer comes from a reference.
    if let error @ 1.. = unsafe { libc::clock_getcpuclockid(child.id() as c_int, &raw mut clock) } {
        return Err(io::Error::from_raw_os_error(error));
    }
    // SAFETY: the pointer comes from a reference.
    checked(unsafe { libc::clock_gettime(clock, &raw mut time) })?;
    Ok(Duration::new(time.tv_sec as u64, time.tv_nsec as u32))
}

pub fn interrupt(child: &Child) -> io::Result<()> {
    // SAFETY: no pointer is passed.
    checked(unsafe { libc::kill(child.id() as c_int, libc::SIGINT) }).map(drop)
}

/// Makes a pipe hold as much as any user may ask for, so that its ends wake each other less.
pub fn widen(pipe: &impl AsRawFd) -> io::Result<()> {
    // SAFETY: no pointer is passed.
    checked(unsafe { libc::fcntl(pipe.as_raw_fd(), libc::F_SETPIPE_SZ, 1 << 20) }).map(drop)
}

/// For the calling thread, and what it starts.
pub fn enter_new_namespace() -> io::Result<()> {
    // SAFETY: no pointer is passed.
    checked(unsafe { libc::unshare(libc::CLONE_NEWNET) }).map(drop)
}

/// The CPUs that the calling thread may use.
pub fn cpus() -> io::Result<Vec<usize>> {
    // SAFETY: zeros are a valid set, and its size is passed with it.
    unsafe {
        let mut set: libc::cpu_set_t = std::mem::zeroed();
        checked(libc::sched_getaffinity(0, size_of_val(&set), &raw mut set))?;
        Ok((0..libc::CPU_SETSIZE as usize).filter(|&cpu| libc::CPU_ISSET(cpu, &set)).collect())
    }
}

/// For the calling thread, and what it starts. `cpu` is one of `cpus()`.
pub fn stay_on(cpu: usize) -> io::Result<()> {
    // SAFETY: zeros are a valid set, and its size is passed with it.
    unsafe {
        let mut set: libc::cpu_set_t = std::mem::zeroed();
        libc::CPU_SET(cpu, &mut set);
        checked(libc::sched_setaffinity(0, size_of_val(&set), &raw const set)).map(drop)
    }
}

/// Sends whole frames out of an interface, and receives none.
pub struct Port(OwnedFd);

impl Port {
    pub const BURST: usize = 64;

    pub fn open(interface: &CStr) -> io::Result<Self> {
        // SAFETY: the descriptor is new, zeros are a valid address, and its size is passed with it.
        unsafe {
            let socket = checked(libc::socket(libc::AF_PACKET, libc::SOCK_RAW | libc::SOCK_CLOEXEC, 0))?;
            let port = Self(OwnedFd::from_raw_fd(socket));
            let mut address: libc::sockaddr_ll = std::mem::zeroed();
            address.sll_family = libc::AF_PACKET as u16;
            address.sll_ifindex = libc::if_nametoindex(interface.as_ptr()) as c_int;
            checked(libc::bind(socket, (&raw const address).cast(), size_of_val(&address) as _))?;
            Ok(port)
        }
    }

    /// Sends the first of `frames`, at most `BURST`, and says how many.
    pub fn send(&self, frames: &[IoSlice<'_>]) -> io::Result<usize> {
        // SAFETY: zeros are a valid header.
        let mut headers: [libc::mmsghdr; Self::BURST] = unsafe { std::mem::zeroed() };
        for (header, frame) in headers.iter_mut().zip(frames) {
            header.msg_hdr.msg_iov = std::ptr::from_ref(frame).cast_mut().cast();
            header.msg_hdr.msg_iovlen = 1;
        }
        let count = frames.len().min(Self::BURST) as u32;
        // SAFETY: an `IoSlice` is an `iovec`, which the kernel only reads, and `count` headers are filled in.
        match checked(unsafe { libc::sendmmsg(self.0.as_raw_fd(), headers.as_mut_ptr(), count, 0) }) {
            // The peer's queue is full, and the frame has not gone.
            Err(error) if error.raw_os_error() == Some(libc::ENOBUFS) => Ok(0),
            sent => sent.map(|sent| sent as usize),
        }
    }
}
