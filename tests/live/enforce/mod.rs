//! `--enforce`, on synthetic calls and with a stand-in for the proxy. `kamailio` has the tests with the real one.

mod guards;
mod proxy;
mod tap;

use std::os::unix::net::{SocketAddr, UnixDatagram};

use coretap_synth::encode::diameter::FAILED_RESOURCES_ALLOCATION;
use coretap_synth::{Call, Direction, Network, Ue};
use serde_json::{Value, json};
use tempfile::TempDir;

pub use self::tap::Tap;
use crate::support::{Link, PATIENCE};

/// No time runs out, however loaded the host is.
pub const PATIENT: &str = "max_age = '600s'\ntimeout = '600s'\n";
/// The PCRF of the synthetic network.
pub const TRUST_THE_PCRF: &str = "diameter_peers = ['192.0.2.121']\n";

pub fn lose_bearer(call: &Call, net: &mut Network) {
    call.report_by_rar(net, FAILED_RESOURCES_ALLOCATION, &[]);
}

/// A call from `ue` whose bearer fails.
fn doomed_call(ue: &Ue, net: &mut Network) -> Call {
    let call = ue.begin_call(net, Direction::Mo);
    lose_bearer(&call, net);
    call
}

/// A JSON-RPC socket that the test answers for.
struct Proxy {
    socket: UnixDatagram,
    _folder: TempDir,
}

struct Request {
    method: String,
    parameters: Value,
    from: SocketAddr,
}

impl Proxy {
    /// `config` goes on from within the `[enforce]` table.
    fn with_agent(flags: &str, config: &str) -> (Self, Tap) {
        let folder = TempDir::new().unwrap();
        let path = folder.path().join("rpc.sock");
        let link = Link::new();
        let socket = link.near.enter(|| UnixDatagram::bind(&path).unwrap());
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        let tap = Tap::start(link, flags, &format!("[enforce]\nkamailio = {path:?}\n{config}"));
        (Self { socket, _folder: folder }, tap)
    }

    fn enforcing(config: &str) -> (Self, Tap) {
        Self::with_agent("--enforce", config)
    }

    fn try_receive(&self) -> Option<Request> {
        let mut bytes = [0; 4096];
        let (length, from) = self.socket.recv_from(&mut bytes).ok()?;
        let request: Value = serde_json::from_slice(&bytes[..length]).unwrap();
        Some(Request {
            method: request["method"].as_str().unwrap().into(),
            parameters: request["params"].clone(),
            from,
        })
    }

    /// A request that is waiting now.
    fn waiting(&self) -> Option<Request> {
        self.socket.set_nonblocking(true).unwrap();
        let request = self.try_receive();
        self.socket.set_nonblocking(false).unwrap();
        request
    }

    #[track_caller]
    fn receive(&self, method: &str) -> Request {
        let request = self.try_receive().expect("no request came");
        assert_eq!(request.method, method);
        request
    }

    fn send(&self, request: &Request, answer: impl ToString) {
        self.socket.send_to_addr(answer.to_string().as_bytes(), &request.from).unwrap();
    }

    fn refuse(&self, request: &Request, code: u16, message: &str) {
        self.send(request, json!({"jsonrpc": "2.0", "error": {"code": code, "message": message}, "id": 1}));
    }

    /// Plays a Kamailio that keeps no notes, as far as the request to answer an INVITE.
    #[track_caller]
    fn receive_reply(&self) -> Request {
        self.refuse(&self.receive("htable.get"), 500, "No such htable");
        self.receive("tm.reply_callid")
    }

    /// Lets one INVITE be answered, and gives the parameters.
    #[track_caller]
    fn accept(&self) -> Value {
        let request = self.receive_reply();
        self.send(&request, json!({"jsonrpc": "2.0", "result": {}, "id": 1}));
        request.parameters
    }

    /// Stops the agent, which must have counted these outcomes and no others, and asked for nothing more.
    #[track_caller]
    fn finish(self, tap: Tap, counts: &[&str]) {
        tap.finish(counts);
        assert_eq!(self.waiting().map(|request| request.parameters), None);
    }
}
