//! Starts Kamailio and SIPp in a test's hosts.

use std::fs::{self, File};
use std::net::{IpAddr, SocketAddr};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use tempfile::TempDir;

use crate::support::{Host, NEAR, sys, wait_until};

pub const SIP: u16 = 5060;

pub fn shipped(file: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../deploy/kamailio").join(file)
}

/// Where `cargo xtask test` has unpacked Kamailio, or else where it is installed.
pub fn root() -> PathBuf {
    let unpacked = Path::new(env!("CARGO_TARGET_TMPDIR")).with_file_name("kamailio").join("tree");
    if unpacked.exists() { unpacked } else { "/".into() }
}

pub fn kamailio() -> Command {
    let root = root();
    let libraries = root.join("usr/lib/x86_64-linux-gnu");
    let mut command = Command::new(root.join("usr/sbin/kamailio"));
    if root != Path::new("/") {
        let folders = [libraries.join("kamailio"), root.join("lib/x86_64-linux-gnu"), libraries.clone()];
        command.env("LD_LIBRARY_PATH", std::env::join_paths(folders).unwrap());
        command.arg("-L").arg(libraries.join("kamailio/modules"));
    }
    command
}

struct Program {
    process: Child,
    folder: TempDir,
}

impl Program {
    fn start(host: &Host, command: &mut Command, folder: TempDir) -> Self {
        let log = File::create(folder.path().join("log")).unwrap();
        command.current_dir(&folder).stdin(Stdio::null()).stdout(log.try_clone().unwrap()).stderr(log);
        let process = host.enter(|| command.spawn());
        let name = command.get_program().display();
        Self {
            process: process.unwrap_or_else(|error| panic!("{name}: {error}; `cargo xtask test` installs it")),
            folder,
        }
    }

    fn read(&self, file: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.folder.path().join(file)).unwrap_or_default()).into()
    }

    fn wait_until_it_listens(&mut self, address: SocketAddr) {
        let IpAddr::V4(ip) = address.ip() else { panic!("{address} is not IPv4") };
        let entry = format!(" {:08X}:{:04X} ", u32::from_ne_bytes(ip.octets()), address.port());
        wait_until(&format!("something listens at {address}"), || {
            assert_eq!(self.process.try_wait().unwrap(), None, "{}", self.read("log"));
            fs::read_to_string(format!("/proc/{}/net/udp", self.process.id())).is_ok_and(|udp| udp.contains(&entry))
        });
    }
}

impl Drop for Program {
    /// Kamailio's workers end only if their parent has time to tell them.
    fn drop(&mut self) {
        if self.process.try_wait().is_ok_and(|status| status.is_none()) {
            sys::signal(&self.process, libc::SIGTERM);
            let _ = self.process.wait();
        }
        if std::thread::panicking() {
            eprintln!("{}{}", self.read("log"), self.read("messages"));
        }
    }
}

pub struct Kamailio(Program);

impl Kamailio {
    /// The shipped proxy, at the near address. `edit` may change its configuration.
    pub fn start(host: &Host, next_hop: IpAddr, defines: &[&str], edit: impl FnOnce(String) -> String) -> Self {
        let folder = TempDir::new().unwrap();
        for file in fs::read_dir(shipped("")).unwrap().map(Result::unwrap) {
            fs::copy(file.path(), folder.path().join(file.file_name())).unwrap();
        }
        let config = folder.path().join("kamailio.cfg");
        fs::write(&config, edit(fs::read_to_string(&config).unwrap())).unwrap();
        let own = [
            format!("SIP_SOCKET=udp:{NEAR}:{SIP}"),
            format!("NEXT_HOP=\"sip:{next_hop}:{SIP}\""),
            format!("CORETAP_RPC_SOCKET={:?}", folder.path().join("rpc.sock")),
        ];
        let mut command = kamailio();
        command.args(["-DD", "-E", "-m", "16", "-f"]).arg(config).arg("-Y").arg(folder.path());
        command.args(own.iter().map(String::as_str).chain(defines.iter().copied()).flat_map(|define| ["-A", define]));
        let mut kamailio = Self(Program::start(host, &mut command, folder));
        kamailio.0.wait_until_it_listens((NEAR, SIP).into());
        wait_until("Kamailio has its RPC socket", || kamailio.socket().exists());
        kamailio
    }

    pub fn socket(&self) -> PathBuf {
        self.0.folder.path().join("rpc.sock")
    }

    pub fn log(&self) -> String {
        self.0.read("log")
    }
}

pub struct Sipp(Program);

/// What a caller's INVITE says, and the final response that it expects.
pub struct Invite<'a> {
    pub from: &'a str,
    pub to: &'a str,
    /// Whole lines, the Call-ID among them.
    pub headers: &'a str,
    /// `%u` is the number of the call.
    pub call_id: &'a str,
    pub status: u16,
}

impl Invite<'_> {
    pub const PLAIN: Self = Self {
        from: "tel:+15559990100",
        to: "tel:+15559990101",
        headers: "Call-ID: [call_id]",
        call_id: "call-%u",
        status: 503,
    };
}

impl Sipp {
    /// Makes the calls one after another, through the near host.
    pub fn caller(host: &Host, address: IpAddr, calls: usize, invite: &Invite<'_>) -> Self {
        let scenario = include_str!("caller.xml")
            .replace("{from}", invite.from)
            .replace("{to}", invite.to)
            .replace("{headers}", invite.headers)
            .replace("{status}", &invite.status.to_string());
        let proxy = format!("{NEAR}:{SIP}");
        Self::start(host, address, calls, &scenario, &[&proxy, "-l", "1", "-r", "100", "-cid_str", invite.call_id])
    }

    /// Sends 183, and expects a CANCEL.
    pub fn callee(host: &Host, address: IpAddr, calls: usize) -> Self {
        Self::listen(host, address, calls, include_str!("callee.xml"))
    }

    pub fn listen(host: &Host, address: IpAddr, calls: usize, scenario: &str) -> Self {
        let mut sipp = Self::start(host, address, calls, scenario, &[]);
        sipp.0.wait_until_it_listens((address, SIP).into());
        sipp
    }

    fn start(host: &Host, address: IpAddr, calls: usize, scenario: &str, flags: &[&str]) -> Self {
        let folder = TempDir::new().unwrap();
        fs::write(folder.path().join("scenario.xml"), scenario).unwrap();
        host.own([address]);
        let mut command = Command::new("sipp");
        command.args(["-sf", "scenario.xml", "-nostdin", "-trace_msg", "-message_file", "messages"]).args(flags);
        command.args(["-i", &address.to_string(), "-p", &SIP.to_string(), "-m", &calls.to_string()]);
        Self(Program::start(host, &mut command, folder))
    }

    /// Every call must have gone as its scenario says. Gives the messages that were sent and received.
    #[track_caller]
    pub fn finish(mut self) -> String {
        wait_until("SIPp ends", || self.0.process.try_wait().unwrap().is_some());
        assert!(self.0.process.wait().unwrap().success(), "a call went otherwise");
        self.0.read("messages")
    }
}
