//! The system calls that the standard library lacks.

#![expect(unsafe_code, reason = "the kernel boundary")]

use std::ffi::CString;
use std::fs::File;
use std::io;
use std::net::{SocketAddrV4, TcpListener, TcpStream, UdpSocket};
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command};

use libc::c_int;

fn checked(result: c_int) -> io::Result<c_int> {
    if result < 0 { Err(io::Error::last_os_error()) } else { Ok(result) }
}

/// For the calling thread only.
pub fn enter_new_namespace() -> io::Result<()> {
    // SAFETY: no pointer is passed.
    checked(unsafe { libc::unshare(libc::CLONE_NEWNET) }).map(drop)
}

pub fn enter_namespace(namespace: &File) {
    // SAFETY: no pointer is passed.
    checked(unsafe { libc::setns(namespace.as_raw_fd(), libc::CLONE_NEWNET) }).unwrap();
}

/// Frames that one thread sends from several CPUs may overtake each other.
pub fn stay_on_this_cpu() {
    // SAFETY: zeros are a valid set, and its size is passed with it.
    unsafe {
        let mut cpus: libc::cpu_set_t = std::mem::zeroed();
        libc::CPU_SET(libc::sched_getcpu() as usize, &mut cpus);
        checked(libc::sched_setaffinity(0, size_of_val(&cpus), &cpus)).unwrap();
    }
}

pub fn signal(child: &Child, signal: c_int) {
    // SAFETY: no pointer is passed.
    checked(unsafe { libc::kill(child.id() as c_int, signal) }).unwrap();
}

/// The program is told that the kernel is 2.6.
pub fn on_an_old_kernel(command: &mut Command) -> &mut Command {
    const UNAME26: libc::c_ulong = 0x002_0000;
    // SAFETY: the closure makes one system call.
    unsafe { command.pre_exec(|| checked(libc::personality(UNAME26)).map(drop)) }
}

/// The program is root, with only these capabilities.
pub fn with_capabilities<'a>(command: &'a mut Command, kept: &'static [libc::c_ulong]) -> &'a mut Command {
    // SAFETY: the closure only makes system calls. Those for numbers that the kernel does not know fail harmlessly.
    unsafe {
        command.pre_exec(move || {
            for capability in (0..64).filter(|capability| !kept.contains(capability)) {
                libc::prctl(libc::PR_CAPBSET_DROP, capability);
            }
            Ok(())
        })
    }
}

fn socket(family: c_int, kind: c_int, protocol: c_int) -> OwnedFd {
    // SAFETY: the descriptor is new, so nothing else owns it.
    unsafe { OwnedFd::from_raw_fd(checked(libc::socket(family, kind | libc::SOCK_CLOEXEC, protocol)).unwrap()) }
}

type AddressCall = unsafe extern "C" fn(c_int, *const libc::sockaddr, libc::socklen_t) -> c_int;

fn with_address<T>(call: AddressCall, socket: &OwnedFd, address: &T) {
    // SAFETY: the address's size is passed with it.
    checked(unsafe { call(socket.as_raw_fd(), std::ptr::from_ref(address).cast(), size_of::<T>() as _) }).unwrap();
}

pub fn set_option(socket: &impl AsRawFd, level: c_int, name: c_int, value: c_int) {
    // SAFETY: the value's size is passed with it.
    checked(unsafe { libc::setsockopt(socket.as_raw_fd(), level, name, (&raw const value).cast(), 4) }).unwrap();
}

/// Sends and receives whole frames. The type only lends its `send`, `recv` and time limits.
pub fn packet_socket(interface: &str) -> UdpSocket {
    let name = CString::new(interface).unwrap();
    // SAFETY: zeros are a valid address, and the name ends in a zero.
    let (mut address, index) =
        unsafe { (std::mem::zeroed::<libc::sockaddr_ll>(), libc::if_nametoindex(name.as_ptr())) };
    assert_ne!(index, 0, "no interface {interface}");
    address.sll_family = libc::AF_PACKET as u16;
    address.sll_protocol = (libc::ETH_P_ALL as u16).to_be();
    address.sll_ifindex = index as c_int;
    let socket = socket(libc::AF_PACKET, libc::SOCK_RAW, 0);
    with_address(libc::bind, &socket, &address);
    socket.into()
}

fn sctp_socket(call: AddressCall, address: SocketAddrV4) -> OwnedFd {
    let socket = socket(libc::AF_INET, libc::SOCK_STREAM, libc::IPPROTO_SCTP);
    let address = libc::sockaddr_in {
        sin_family: libc::AF_INET as u16,
        sin_port: address.port().to_be(),
        sin_addr: libc::in_addr { s_addr: address.ip().to_bits().to_be() },
        sin_zero: [0; 8],
    };
    with_address(call, &socket, &address);
    socket
}

/// One-to-one SCTP sockets are used as TCP's are. Each write is one message.
pub fn sctp_listen(address: SocketAddrV4) -> TcpListener {
    let socket = sctp_socket(libc::bind, address);
    // SAFETY: no pointer is passed.
    checked(unsafe { libc::listen(socket.as_raw_fd(), 1) }).unwrap();
    socket.into()
}

pub fn sctp_connect(address: SocketAddrV4) -> TcpStream {
    sctp_socket(libc::connect, address).into()
}

/// A TUN device, which lasts as long as the file is open. A write is a packet that arrives.
pub fn tun(name: &str) -> File {
    let file = File::options().read(true).write(true).open("/dev/net/tun").unwrap();
    // SAFETY: zeros are a valid request, and it is what this ioctl takes.
    unsafe {
        let mut request: libc::ifreq = std::mem::zeroed();
        request.ifr_name.iter_mut().zip(name.bytes()).for_each(|(to, from)| *to = from as libc::c_char);
        request.ifr_ifru.ifru_flags = (libc::IFF_TUN | libc::IFF_NO_PI) as i16;
        checked(libc::ioctl(file.as_raw_fd(), libc::TUNSETIFF, &raw mut request)).unwrap();
    }
    file
}
