//! A real VLR, Osmocom's, takes the location update that coretap encodes.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::net::{Ipv4Addr, SocketAddrV4, TcpStream};
use std::process::{Child, Command, Stdio};

use coretap_synth::encode::sgsap;
use coretap_synth::{Attach, Bytes, Network, Plmn};
use serde_json::Value;
use tempfile::TempDir;

use crate::support::{Host, PATIENCE, Report, coretap, sys, wait_until};

const SGS: u16 = 29118;
const HLR_CONSOLE: u16 = 4258;
const MSC_CONSOLE: u16 = 4254;

const HLR: &str = "line vty\n no login\nhlr\n gsup\n  bind ip 127.0.0.1\n";
const MSC: &str = "line vty\n no login\nnetwork\n network country code 1\n mobile network code 1\n\
                   hlr\n remote-ip 127.0.0.1\nsgs\n local-ip 127.0.0.1\n vlr-name vlr.example\n";

struct Daemon {
    process: Child,
    console: Option<TcpStream>,
    folder: TempDir,
}

impl Daemon {
    fn start(host: &Host, program: &str, config: &str, port: u16) -> Self {
        let folder = TempDir::new().unwrap();
        fs::write(folder.path().join("config"), config).unwrap();
        let log = File::create(folder.path().join("log")).unwrap();
        let mut command = Command::new(program);
        command.args(["-c", "config"]).current_dir(&folder).stdin(Stdio::null()).stdout(Stdio::null()).stderr(log);
        let mut daemon = Self { process: host.enter(|| command.spawn().unwrap()), console: None, folder };
        host.enter(|| {
            wait_until("its console listens", || {
                assert_eq!(daemon.process.try_wait().unwrap(), None);
                daemon.console = TcpStream::connect((Ipv4Addr::LOCALHOST, port)).ok();
                daemon.console.is_some()
            });
        });
        daemon.command("enable");
        daemon
    }

    /// Gives what it prints, from its echo of the line up to the next privileged prompt.
    fn command(&mut self, line: &str) -> String {
        let console = self.console.as_mut().unwrap();
        console.set_read_timeout(Some(PATIENCE)).unwrap();
        console.write_all(format!("{line}\n").as_bytes()).unwrap();
        let (mut printed, mut byte) = (Vec::new(), [0]);
        for end in [line, "# "] {
            printed.clear();
            while !printed.ends_with(end.as_bytes()) {
                console.read_exact(&mut byte).unwrap();
                printed.extend(byte);
            }
        }
        String::from_utf8_lossy(&printed).into()
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
        if std::thread::panicking() {
            eprintln!("{}", fs::read_to_string(self.folder.path().join("log")).unwrap_or_default());
        }
    }
}

/// The `register-cs` of three SMS-only devices, under the default policy.
fn actions() -> Vec<Value> {
    let mut net = Network::new();
    for home in [Plmn::HOME, Plmn::THREE_DIGIT, Plmn::HOME] {
        let mut ue = net.subscriber().of(home);
        ue.request_attach(&mut net, Attach::SmsOnly);
        ue.authenticate(&mut net);
        ue.update_location(&mut net, false);
    }
    let capture = tempfile::NamedTempFile::new().unwrap();
    fs::write(&capture, net.finish().pcap()).unwrap();
    let output = coretap().args(["replay", "--json", "--emit", "action"]).arg(capture.path()).output().unwrap();
    Report::parse(&String::from_utf8(output.stdout).unwrap(), String::new()).records
}

/// Sends the action's encoding as it is, and gives the VLR's answer.
fn send(mut association: &TcpStream, action: &Value) -> Bytes {
    let hex = action["encoding"].as_str().unwrap();
    let bytes: Bytes = (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect();
    association.write_all(&bytes).unwrap();
    let mut answer = [0; 256];
    let length = association.read(&mut answer).unwrap();
    answer[..length].into()
}

#[test]
#[ignore = "needs a kernel with SCTP sockets, osmo-msc and osmo-hlr; `cargo xtask vm-test` runs it"]
fn osmo_msc_accepts_the_location_update_of_each_device_that_osmo_hlr_knows() {
    needs_root!();
    let [own, roamer, unknown] = <[Value; 3]>::try_from(actions()).unwrap();
    let host = Host::new();
    let mut hlr = Daemon::start(&host, "osmo-hlr", HLR, HLR_CONSOLE);
    let mut msc = Daemon::start(&host, "osmo-msc", MSC, MSC_CONSOLE);
    wait_until("the VLR has reached the HLR", || hlr.command("show gsup-connections").contains("MSC"));
    let association = host.enter(|| sys::sctp_connect(SocketAddrV4::new(Ipv4Addr::LOCALHOST, SGS)));
    association.set_read_timeout(Some(PATIENCE)).unwrap();

    for (action, msisdn) in [(own, 15550000001u64), (roamer, 15550000002)] {
        let imsi = action["imsi"].as_str().unwrap();
        hlr.command(&format!("subscriber imsi {imsi} create"));
        hlr.command(&format!("subscriber imsi {imsi} update msisdn {msisdn}"));
        let answer = send(&association, &action);
        assert!(
            answer.starts_with(&sgsap::message(sgsap::LOCATION_UPDATE_ACCEPT, &[sgsap::imsi(imsi)])),
            "{answer:02x?}"
        );
        let held = msc.command(&format!("show subscriber imsi {imsi}"));
        assert!(held.contains("SGs-ASSOCIATED") && held.contains(action["mme_name"].as_str().unwrap()), "{held}");
    }
    assert_eq!(send(&association, &unknown)[0], sgsap::LOCATION_UPDATE_REJECT);
}
