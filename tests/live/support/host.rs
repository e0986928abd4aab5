//! Hosts and the links between them. Nothing has a name outside the test, so nothing outlives it.

use std::fs::{self, File};
use std::io::Write;
use std::net::{IpAddr, Ipv4Addr, UdpSocket};
use std::os::fd::AsRawFd;
use std::process::{Command, Stdio};
use std::thread;

use super::{PATIENCE, sys};

pub const NEAR: Ipv4Addr = Ipv4Addr::new(192, 0, 2, 1);
pub const FAR: Ipv4Addr = Ipv4Addr::new(192, 0, 2, 2);

pub struct Host {
    namespace: File,
}

impl Host {
    /// It speaks IPv6 only on loopback, so that no frame appears unasked.
    pub fn new() -> Self {
        let namespace = thread::spawn(|| {
            sys::enter_new_namespace().unwrap();
            fs::write("/proc/sys/net/ipv6/conf/default/disable_ipv6", "1").unwrap();
            File::open("/proc/thread-self/ns/net").unwrap()
        });
        let host = Self { namespace: namespace.join().unwrap() };
        host.ip("link set lo up");
        host
    }

    /// The sockets and processes that `work` makes belong to this host.
    pub fn enter<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        thread::scope(|scope| {
            let inside = scope.spawn(|| {
                sys::enter_namespace(&self.namespace);
                work()
            });
            inside.join().unwrap()
        })
    }

    /// As `ip` names it.
    pub fn namespace(&self) -> String {
        format!("/proc/{}/fd/{}", std::process::id(), self.namespace.as_raw_fd())
    }

    /// One command a line.
    pub fn ip(&self, commands: &str) -> String {
        self.batch("ip", commands)
    }

    pub fn tc(&self, commands: &str) -> String {
        self.batch("tc", commands)
    }

    fn batch(&self, tool: &str, commands: &str) -> String {
        let mut command = Command::new(tool);
        command.args(["-batch", "-"]).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = self.enter(|| command.spawn()).expect("iproute2 is missing; `cargo xtask test` installs it");
        writeln!(child.stdin.take().unwrap(), "{commands}").unwrap();
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success(), "{tool} {commands}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    /// Gives the host the addresses that replayed frames carry.
    pub fn own(&self, addresses: impl IntoIterator<Item = IpAddr>) {
        self.ip(&addresses
            .into_iter()
            .map(|address| format!("address replace {address} dev lo\n"))
            .collect::<String>());
    }

    /// Ties the calling thread to its CPU, so that frames arrive in the order of sending.
    pub fn port(&self, interface: &str) -> Port {
        sys::stay_on_this_cpu();
        let socket = self.enter(|| sys::packet_socket(interface));
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        Port(socket)
    }
}

/// Two hosts and a veth pair. Each end is `eth0`, and the agent runs on the near one.
pub struct Link {
    pub near: Host,
    pub far: Host,
}

impl Link {
    pub fn new() -> Self {
        Self::with_mtu(1500)
    }

    pub fn with_mtu(mtu: u32) -> Self {
        let (near, far) = (Host::new(), Host::new());
        let far_namespace = far.namespace();
        near.ip(&format!("link add eth0 mtu {mtu} type veth peer name eth0 mtu {mtu} netns {far_namespace}"));
        for (host, address) in [(&near, NEAR), (&far, FAR)] {
            host.ip(&format!("address add {address}/24 dev eth0\nlink set eth0 up"));
        }
        // Until the kernel has noticed the carrier, it discards what is sent.
        for host in [&near, &far] {
            super::wait_until("the link is up", || host.ip("link show eth0").contains("state UP"));
        }
        Self { near, far }
    }
}

/// Whole frames, out of an interface and in.
pub struct Port(UdpSocket);

impl Port {
    #[track_caller]
    pub fn send(&self, frame: &[u8]) {
        // The peer's queue may be full, and then the frame has not gone.
        super::wait_until("the frame is sent", || match self.0.send(frame) {
            Err(error) if error.raw_os_error() == Some(libc::ENOBUFS) => false,
            sent => sent.unwrap() == frame.len(),
        });
    }

    pub fn receive(&self) -> Vec<u8> {
        let mut frame = vec![0; 1 << 16];
        let length = self.0.recv(&mut frame).unwrap();
        frame.truncate(length);
        frame
    }
}
