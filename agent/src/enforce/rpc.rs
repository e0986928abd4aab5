//! JSON-RPC over datagrams, as Kamailio's jsonrpcs module serves it.
//!
//! Not over HTTP: there, Kamailio 5.6 releases a transaction twice after `tm.reply`, while it is still in use.

use std::fmt;
use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{self, UnixDatagram};
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use serde_json::{Value, json};

/// The answers to the commands that are used here take a few hundred bytes.
const LONGEST_ANSWER: usize = 4096;

/// Written as Kamailio's `dgram_socket` is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Socket {
    Unix(PathBuf),
    Udp(SocketAddr),
}

impl FromStr for Socket {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let socket = match text.strip_prefix("udp:") {
            Some(address) => address.parse().ok().filter(|address: &SocketAddr| address.port() != 0).map(Self::Udp),
            None => {
                (text.starts_with('/') && net::SocketAddr::from_pathname(text).is_ok()).then(|| Self::Unix(text.into()))
            }
        };
        socket.ok_or_else(|| {
            format!(
                "{text:?} is not a datagram socket; write a path, such as \"/run/kamailio/kamailio_rpc.sock\", \
                 or \"udp:127.0.0.1:8090\""
            )
        })
    }
}

impl fmt::Display for Socket {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unix(path) => path.display().fmt(f),
            Self::Udp(address) => write!(f, "udp:{address}"),
        }
    }
}

/// The server understood the call, and could not do it.
#[derive(Debug, serde::Deserialize)]
pub struct Fault {
    pub code: i64,
    pub message: String,
}

impl Socket {
    /// Each call has a socket of its own, so that a late answer is not taken for that of the next.
    pub fn call(&self, method: &str, parameters: Value, timeout: Duration) -> io::Result<Result<Value, Fault>> {
        let request = json!({"jsonrpc": "2.0", "method": method, "params": parameters, "id": 1}).to_string();
        let mut answer = [0; LONGEST_ANSWER];
        let length = self.exchange(request.as_bytes(), &mut answer, timeout).map_err(|error| match error.kind() {
            ErrorKind::WouldBlock => io::Error::new(ErrorKind::TimedOut, format!("no answer to {method} in time")),
            _ => error,
        })?;
        let mut answer: Value = serde_json::from_slice(&answer[..length]).unwrap_or_default();
        if let Some(result) = answer.get_mut("result") {
            return Ok(Ok(result.take()));
        }
        let fault = answer.get_mut("error").and_then(|fault| serde_json::from_value(fault.take()).ok());
        fault.map(Err).ok_or_else(|| io::Error::new(ErrorKind::InvalidData, "the answer is not JSON-RPC"))
    }

    fn exchange(&self, request: &[u8], answer: &mut [u8], timeout: Duration) -> io::Result<usize> {
        match self {
            Self::Unix(path) => {
                // An abstract name needs no file that the server may write to, but holds only in one network namespace.
                let name = format!("coretap-{:016x}", getrandom::u64().map_err(io::Error::other)?);
                let socket = UnixDatagram::bind_addr(&net::SocketAddr::from_abstract_name(name)?)?;
                socket.set_write_timeout(Some(timeout))?;
                socket.set_read_timeout(Some(timeout))?;
                socket.connect(path)?;
                uninterrupted(|| socket.send(request))?;
                uninterrupted(|| socket.recv(answer))
            }
            Self::Udp(address) => {
                let any = if address.is_ipv4() { Ipv4Addr::UNSPECIFIED.into() } else { Ipv6Addr::UNSPECIFIED.into() };
                let socket = UdpSocket::bind(SocketAddr::new(any, 0))?;
                socket.set_read_timeout(Some(timeout))?;
                socket.connect(address)?;
                socket.send(request)?;
                uninterrupted(|| socket.recv(answer))
            }
        }
    }
}

/// A call with a time limit is not restarted after a signal, such as the one that reloads policy.
fn uninterrupted(mut call: impl FnMut() -> io::Result<usize>) -> io::Result<usize> {
    loop {
        match call() {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            done => return done,
        }
    }
}
